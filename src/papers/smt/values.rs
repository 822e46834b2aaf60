//! Symbolic values, with the arithmetic of `program::Value`.

use std::collections::BTreeSet;

use super::terms::{FALSE, SmtTerm, SmtTerms, Sort, TRUE};
use crate::program::{
    BinaryOp, IntType, NULL_PAGE, TAG_BITS, TAG_MASK, UnaryOp, Value, VariableId,
};

/// An integer or an address. Where no address can arise, all but `bits` folds away.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbolic {
    /// 0 for an integer; for an address, its variable's number plus 1.
    pub base: SmtTerm,
    /// The integer, or the address's offset.
    pub bits: SmtTerm,
    /// It comes from an operation without meaning, such as a division by zero.
    pub illegal: SmtTerm,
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

impl SmtTerms {
    fn integer(&self, bits: SmtTerm) -> Symbolic {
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

    pub fn same(&self, left: &Symbolic, right: &Symbolic) -> SmtTerm {
        self.and([self.equal(left.base, right.base), self.equal(left.bits, right.bits)])
    }

    pub fn is(&self, value: &Symbolic, constant: Value) -> SmtTerm {
        self.same(value, &self.value(constant))
    }

    pub fn is_true(&self, value: &Symbolic) -> SmtTerm {
        self.not(self.is(value, Value::ZERO))
    }

    fn is_integer(&self, value: &Symbolic) -> SmtTerm {
        self.equal(value.base, self.constant(Sort::Int, 0))
    }

    /// Whether it is an integer, or an address whose low bits are free for a tag.
    fn has_low_bits(&self, value: &Symbolic) -> SmtTerm {
        let arrays = value.targets.iter().filter(|variable| variable.counts_cells());
        let bases = arrays.map(|&array| self.value(Value::Address(array, 0)).base);
        self.not(self.or(bases.map(|base| self.equal(value.base, base))))
    }

    pub fn choose(&self, condition: SmtTerm, then: &Symbolic, otherwise: &Symbolic) -> Symbolic {
        Symbolic {
            base: self.ite(condition, then.base, otherwise.base),
            bits: self.ite(condition, then.bits, otherwise.bits),
            illegal: self.ite(condition, then.illegal, otherwise.illegal),
            targets: &then.targets | &otherwise.targets,
        }
    }

    /// As [`IntType::cast`], which leaves an address as it is.
    pub fn cast_if_integer(&self, integer: IntType, operand: &Symbolic) -> Symbolic {
        if let Some(known) = self.known_value(operand) {
            return self.value(integer.cast(known));
        }
        let cast = self.cast(integer, operand.bits);
        Symbolic { bits: self.ite(self.is_integer(operand), cast, operand.bits), ..operand.clone() }
    }

    pub fn unary(&self, op: UnaryOp, operand: &Symbolic) -> Symbolic {
        if let Some(known) = self.known_value(operand).and_then(|known| op.apply(known)) {
            return self.value(known);
        }
        let (bits, is_integer) = (operand.bits, self.is_integer(operand));
        let result = match op {
            UnaryOp::Cast(integer) if integer.bits <= TAG_BITS => {
                let illegal = self.or([operand.illegal, self.not(self.has_low_bits(operand))]);
                return Symbolic { illegal, ..self.integer(self.cast(integer, bits)) };
            }
            UnaryOp::Cast(integer) if !integer.holds_address() => self.cast(integer, bits),
            UnaryOp::Cast(integer) => return self.cast_if_integer(integer, operand),
            UnaryOp::LeadingZeros => (0..64).fold(self.word(64), |fewer, bit| {
                let is_below = self.apply(Sort::Bool, "bvult", &[bits, self.word(1 << bit)]);
                self.ite(is_below, fewer, self.word(63 - bit))
            }),
            UnaryOp::ReverseBits => self.reverse(bits, &[1, 2, 4, 8, 16, 32]),
            UnaryOp::Offset => unreachable!("bmc refuses system-level tests"),
            UnaryOp::ReverseBytes => self.reverse(bits, &[8, 16, 32]),
        };
        Symbolic {
            illegal: self.or([operand.illegal, self.not(is_integer)]),
            ..self.integer(result)
        }
    }

    fn with_constant(&self, function: &'static str, bits: SmtTerm, constant: i64) -> SmtTerm {
        self.apply(Sort::Word, function, &[bits, self.word(constant)])
    }

    fn cast(&self, integer: IntType, bits: SmtTerm) -> SmtTerm {
        let spare = 64 - i64::from(integer.bits.clamp(1, 64));
        let back = if integer.signed { "bvashr" } else { "bvlshr" };
        match spare {
            0 => bits,
            _ => self.with_constant(back, self.with_constant("bvshl", bits, spare), spare),
        }
    }

    /// Swaps neighbouring groups of bits, for each of these widths.
    fn reverse(&self, bits: SmtTerm, widths: &[i64]) -> SmtTerm {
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
        let is_zero = |side| self.is(side, Value::ZERO);
        // False dependencies fold, so that the addresses made from them are known.
        match op {
            Xor | Sub | Less | LessUnsigned if left == right => return self.value(Value::ZERO),
            And | Mul if is_zero(left) == TRUE || is_zero(right) == TRUE => {
                return self.value(Value::ZERO);
            }
            _ => {}
        }
        let divides = matches!(op, Div | DivUnsigned | Rem | RemUnsigned);
        let mut result = Symbolic {
            illegal: if divides { is_zero(right) } else { FALSE },
            ..self.integer(self.binary_bits(op, [left.bits, right.bits], self.same(left, right)))
        };
        let integers = self.and([self.is_integer(left), self.is_integer(right)]);
        if integers != TRUE && !matches!(op, Equal | NotEqual) {
            let meaningless = Symbolic { illegal: TRUE, ..result.clone() };
            let cases = self.address_cases(op, [left, right], result.bits).into_iter().rev();
            let on_addresses = cases
                .fold(meaningless, |rest, (applies, value)| self.choose(applies, &value, &rest));
            result = self.choose(integers, &result, &on_addresses);
        }
        Symbolic { illegal: self.or([left.illegal, right.illegal, result.illegal]), ..result }
    }

    /// The results that an operation can have if an operand is an address, each with its condition.
    /// The first that applies counts. `bits` is the operation on the offsets.
    fn address_cases(
        &self,
        op: BinaryOp,
        [left, right]: [&Symbolic; 2],
        bits: SmtTerm,
    ) -> Vec<(SmtTerm, Symbolic)> {
        use BinaryOp::*;
        let (same, same_base) = (self.same(left, right), self.equal(left.base, right.base));
        let moved = |address: &Symbolic, bits| Symbolic { bits, ..address.clone() };
        let less = |a, b| self.integer(self.binary_bits(Less, [a, b], FALSE));
        let mut cases = match op {
            Sub => vec![(same_base, self.integer(bits))],
            Less | LessUnsigned => vec![(same_base, less(left.bits, right.bits))],
            And | Or => vec![(same, left.clone())],
            Xor => vec![(same, self.value(Value::ZERO))],
            _ => Vec::new(),
        };
        for (address, integer, is_first) in [(left, right, true), (right, left, false)] {
            let is = |constant| self.is(integer, Value::Int(constant));
            let is_integer = self.is_integer(integer);
            let on_tag = |mask_fits| self.and([is_integer, self.has_low_bits(address), mask_fits]);
            let filled = self.with_constant("bvor", integer.bits, TAG_MASK);
            let fills_to = |all| on_tag(self.equal(filled, self.word(all)));
            let masked = |mask| self.apply(Sort::Word, "bvand", &[address.bits, mask]);
            match op {
                Add => cases.push((is_integer, moved(address, bits))),
                Sub if is_first => cases.push((is_integer, moved(address, bits))),
                Mul => cases.push((is(0), self.value(Value::ZERO))),
                Or | Xor => {
                    cases.push((self.or([is(0), fills_to(TAG_MASK)]), moved(address, bits)))
                }
                And => cases.extend([
                    (self.or([is(0), fills_to(TAG_MASK)]), self.integer(bits)),
                    (
                        self.or([is(-1), fills_to(-1), fills_to(0xffff_ffff)]),
                        moved(address, masked(self.with_constant("bvor", integer.bits, !TAG_MASK))),
                    ),
                ]),
                ShiftLeft | ShiftRight | ShiftRightUnsigned if is_first => {
                    cases.push((is(0), address.clone()));
                }
                RemUnsigned if is_first => {
                    let divides_alignment = self.or((0..=TAG_BITS).map(|power| is(1 << power)));
                    cases.push((on_tag(divides_alignment), self.integer(bits)));
                }
                LessUnsigned => {
                    let raised = self.with_constant("bvadd", integer.bits, NULL_PAGE);
                    let near = self.apply(Sort::Bool, "bvult", &[raised, self.word(2 * NULL_PAGE)]);
                    let result = match is_first {
                        true => less(integer.bits, self.word(0)),
                        false => less(self.word(-1), integer.bits),
                    };
                    cases.push((self.and([is_integer, near]), result));
                }
                _ => {}
            }
        }
        cases
    }

    fn binary_bits(&self, op: BinaryOp, operands: [SmtTerm; 2], same: SmtTerm) -> SmtTerm {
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
