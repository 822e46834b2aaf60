//! Symbolic values, with the arithmetic of `program::Value`.

use std::collections::BTreeSet;

use super::terms::{FALSE, Sort, TRUE, Term, Terms};
use crate::program::{BinaryOp, IntType, UnaryOp, Value, VariableId};

/// An integer or an address. Where no address can arise, all but `bits` folds away.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbolic {
    /// 0 for an integer; for an address, its variable's number plus 1.
    pub base: Term,
    /// The integer, or the address's offset.
    pub bits: Term,
    /// It comes from an operation without meaning, such as a division by zero.
    pub illegal: Term,
    /// The variables that it may point into.
    pub targets: BTreeSet<VariableId>,
}

/// The value that has this `base` and these `bits`.
pub fn decode(base: i64, bits: i64) -> Value {
    match u32::try_from(base.wrapping_sub(1)) {
        Ok(variable) => Value::Address(VariableId(variable), bits),
        Err(_) => Value::Int(bits),
    }
}

impl Terms {
    fn integer(&self, bits: Term) -> Symbolic {
        Symbolic {
            base: self.constant(Sort::Int, 0),
            bits,
            illegal: FALSE,
            targets: BTreeSet::new(),
        }
    }

    pub fn value(&self, value: Value) -> Symbolic {
        match value {
            Value::Int(bits) => self.integer(self.word(bits)),
            Value::Address(variable, offset) => Symbolic {
                base: self.constant(Sort::Int, i64::from(variable.0) + 1),
                targets: BTreeSet::from([variable]),
                ..self.integer(self.word(offset))
            },
        }
    }

    /// What the read of this number returns.
    pub fn unknown(&self, event: usize, targets: &BTreeSet<VariableId>) -> Symbolic {
        let mut value = self.integer(self.variable(Sort::Word, format!("value{event}")));
        if !targets.is_empty() {
            value.base = self.variable(Sort::Int, format!("base{event}"));
            value.targets = targets.clone();
        }
        value
    }

    pub fn known_value(&self, value: &Symbolic) -> Option<Value> {
        let known = decode(self.known(value.base)?, self.known(value.bits)?);
        (value.illegal == FALSE).then_some(known)
    }

    pub fn same(&self, left: &Symbolic, right: &Symbolic) -> Term {
        self.and([self.equal(left.base, right.base), self.equal(left.bits, right.bits)])
    }

    pub fn is(&self, value: &Symbolic, constant: Value) -> Term {
        self.same(value, &self.value(constant))
    }

    pub fn is_true(&self, value: &Symbolic) -> Term {
        self.not(self.is(value, Value::ZERO))
    }

    fn is_integer(&self, value: &Symbolic) -> Term {
        self.equal(value.base, self.constant(Sort::Int, 0))
    }

    pub fn choose(&self, condition: Term, then: &Symbolic, otherwise: &Symbolic) -> Symbolic {
        Symbolic {
            base: self.ite(condition, then.base, otherwise.base),
            bits: self.ite(condition, then.bits, otherwise.bits),
            illegal: self.ite(condition, then.illegal, otherwise.illegal),
            targets: &then.targets | &otherwise.targets,
        }
    }

    pub fn unary(&self, op: UnaryOp, operand: &Symbolic) -> Symbolic {
        if let Some(known) = self.known_value(operand).and_then(|known| op.apply(known)) {
            return self.value(known);
        }
        let (bits, is_integer) = (operand.bits, self.is_integer(operand));
        let result = match op {
            UnaryOp::Cast(integer) => {
                let bits = self.ite(is_integer, self.cast(integer, bits), bits);
                return Symbolic { bits, ..operand.clone() };
            }
            UnaryOp::LeadingZeros => (0..64).fold(self.word(64), |fewer, bit| {
                let is_below = self.apply(Sort::Bool, "bvult", &[bits, self.word(1 << bit)]);
                self.ite(is_below, fewer, self.word(63 - bit))
            }),
            UnaryOp::ReverseBits => self.reverse(bits, &[1, 2, 4, 8, 16, 32]),
            UnaryOp::ReverseBytes => self.reverse(bits, &[8, 16, 32]),
        };
        Symbolic {
            illegal: self.or([operand.illegal, self.not(is_integer)]),
            ..self.integer(result)
        }
    }

    fn with_constant(&self, function: &'static str, bits: Term, constant: i64) -> Term {
        self.apply(Sort::Word, function, &[bits, self.word(constant)])
    }

    fn cast(&self, integer: IntType, bits: Term) -> Term {
        let spare = 64 - i64::from(integer.bits.clamp(1, 64));
        let back = if integer.signed { "bvashr" } else { "bvlshr" };
        match spare {
            0 => bits,
            _ => self.with_constant(back, self.with_constant("bvshl", bits, spare), spare),
        }
    }

    /// Swaps neighbouring groups of bits, for each of these widths.
    fn reverse(&self, bits: Term, widths: &[i64]) -> Term {
        widths.iter().fold(bits, |bits, &width| {
            let lower_groups = (u64::MAX / ((1 << width) + 1)) as i64;
            let lower = |bits| self.with_constant("bvand", bits, lower_groups);
            let raised = self.with_constant("bvshl", lower(bits), width);
            let lowered = lower(self.with_constant("bvlshr", bits, width));
            self.apply(Sort::Word, "bvor", &[raised, lowered])
        })
    }

    pub fn binary(&self, op: BinaryOp, left: &Symbolic, right: &Symbolic) -> Symbolic {
        use BinaryOp::*;
        let known = self.known_value(left).zip(self.known_value(right));
        if let Some(known) = known.and_then(|(left, right)| op.apply(left, right)) {
            return self.value(known);
        }
        let [left_zero, right_zero] = [left, right].map(|side| self.is(side, Value::ZERO));
        let (zero, same) = (self.or([left_zero, right_zero]), self.same(left, right));
        // False dependencies fold, so that the addresses made from them are known.
        match op {
            Xor | Sub | Less | LessUnsigned if left == right => return self.value(Value::ZERO),
            And | Mul if zero == TRUE => return self.value(Value::ZERO),
            _ => {}
        }

        let [left_integer, right_integer] = [left, right].map(|side| self.is_integer(side));
        let (integers, no_base) =
            (self.and([left_integer, right_integer]), self.constant(Sort::Int, 0));
        let either_base = self.ite(left_integer, right.base, left.base);
        let same_base = self.equal(left.base, right.base);
        let (legal, base) = match op {
            Equal | NotEqual => (TRUE, no_base),
            Add => (self.or([left_integer, right_integer]), either_base),
            Sub => {
                (self.or([right_integer, same_base]), self.ite(right_integer, left.base, no_base))
            }
            Less | LessUnsigned => (same_base, no_base),
            Mul => (self.or([integers, zero]), no_base),
            Div | DivUnsigned | Rem | RemUnsigned => {
                (self.and([integers, self.not(right_zero)]), no_base)
            }
            Or => (self.or([integers, same, zero]), either_base),
            Xor => (self.or([integers, same, zero]), self.ite(same, no_base, either_base)),
            And => {
                let [left_ones, right_ones] =
                    [left, right].map(|side| self.is(side, Value::Int(-1)));
                (
                    self.or([integers, same, zero, left_ones, right_ones]),
                    self.ite(zero, no_base, either_base),
                )
            }
            ShiftLeft | ShiftRight | ShiftRightUnsigned => {
                (self.or([integers, right_zero]), left.base)
            }
        };
        Symbolic {
            base,
            bits: self.binary_bits(op, [left.bits, right.bits], same),
            illegal: self.or([left.illegal, right.illegal, self.not(legal)]),
            targets: if base == no_base { BTreeSet::new() } else { &left.targets | &right.targets },
        }
    }

    fn binary_bits(&self, op: BinaryOp, operands: [Term; 2], same: Term) -> Term {
        use BinaryOp::*;
        let word = |function| self.apply(Sort::Word, function, &operands);
        let truth = |condition| self.ite(condition, self.word(1), self.word(0));
        match op {
            Add => word("bvadd"),
            Sub => word("bvsub"),
            Mul => word("bvmul"),
            Div => word("bvsdiv"),
            DivUnsigned => word("bvudiv"),
            Rem => word("bvsrem"),
            RemUnsigned => word("bvurem"),
            And => word("bvand"),
            Or => word("bvor"),
            Xor => word("bvxor"),
            ShiftLeft => word("bvshl"),
            ShiftRight => word("bvashr"),
            ShiftRightUnsigned => word("bvlshr"),
            Equal => truth(same),
            NotEqual => truth(self.not(same)),
            Less => truth(self.apply(Sort::Bool, "bvslt", &operands)),
            LessUnsigned => truth(self.apply(Sort::Bool, "bvult", &operands)),
        }
    }
}
