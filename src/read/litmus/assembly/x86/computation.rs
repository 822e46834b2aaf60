//! What x86's arithmetic makes of its operands: the result and the flags.
//!
//! A flag that the manual leaves undefined keeps its value, or follows the rule for a shift by 1.

use BinaryOp::*;

use crate::program::{BinaryOp, Expr, IntType};
use crate::read::litmus::assembly::arithmetic::{
    arithmetic, bit, invert, is_negative, rotate_right, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, Calculation, Flag, V};

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Binary(BinaryOp),
    /// `adc` and `sbb`.
    Carrying(BinaryOp),
    /// Sets the flags and writes nothing.
    Compare(BinaryOp),
    /// Adds or subtracts 1, and keeps the carry.
    Step(BinaryOp),
    Shift(BinaryOp),
    Rotate {
        left: bool,
    },
    /// Copies a bit to the carry, and then applies a mask of that bit, unless it is `bt`.
    Bit(Option<BinaryOp>),
    Negate,
    Not,
    Exchange,
    ExchangeAdd,
    CompareExchange,
}

pub struct Computation {
    /// The bits above the operation's width are arbitrary, so whoever uses it has to cast it.
    pub result: Expr,
    pub flags: Box<dyn Fn(Flag, Expr) -> Option<Expr>>,
}

impl Operation {
    pub fn named(stem: &str) -> Option<Operation> {
        use Operation::*;
        Some(match stem {
            "add" => Binary(Add),
            "sub" => Binary(Sub),
            "and" => Binary(And),
            "or" => Binary(Or),
            "xor" => Binary(Xor),
            "adc" => Carrying(Add),
            "sbb" => Carrying(Sub),
            "cmp" => Compare(Sub),
            "test" => Compare(And),
            "inc" => Step(Add),
            "dec" => Step(Sub),
            "shl" | "sal" => Shift(ShiftLeft),
            "shr" => Shift(ShiftRightUnsigned),
            "sar" => Shift(ShiftRight),
            "rol" | "ror" => Rotate { left: stem == "rol" },
            "bt" => Bit(None),
            "bts" => Bit(Some(Or)),
            "btr" => Bit(Some(And)),
            "btc" => Bit(Some(Xor)),
            "neg" => Negate,
            "not" => Not,
            "xchg" => Exchange,
            "xadd" => ExchangeAdd,
            "cmpxchg" => CompareExchange,
            _ => return None,
        })
    }

    pub fn writes(self) -> bool {
        !matches!(self, Operation::Compare(_) | Operation::Bit(None))
    }

    /// `old` is what the destination holds. For `cmpxchg`, `source` is the accumulator.
    pub fn compute(
        self,
        assembler: &mut Assembler,
        old: Expr,
        source: Expr,
        bits: u8,
    ) -> Computation {
        use Operation::*;
        let without_flags = |result| Computation { result, flags: Box::new(|_, _| None) };
        let calculation = match self {
            Binary(op) | Compare(op) | Step(op) => Calculation::of(op, old, source, bits),
            Carrying(op) => {
                let extra = Some(assembler.carry_into(Add, C));
                Calculation { op, left: old, right: source, bits, extra }
            }
            ExchangeAdd => Calculation::of(Add, old, source, bits),
            Negate => Calculation::of(Sub, Expr::int(0), old, bits),
            CompareExchange => Calculation::of(Sub, source, old, bits),
            Shift(op) => return shift(op, old, count(source, bits), bits),
            Rotate { left } => return rotate(left, old, count(source, bits), bits),
            Bit(change) => return change_bit(change, old, source, bits),
            Not => return without_flags(invert(old)),
            Exchange => return without_flags(source),
        };
        let result = calculation.result();
        let flags = move |flag, _| match flag {
            C if matches!(self, Step(_)) => None,
            // x86 sets the carry for a borrow.
            C if calculation.op == Sub => Some(calculation.flag(C).equals_zero()),
            _ => Some(calculation.flag(flag)),
        };
        Computation { result, flags: Box::new(flags) }
    }
}

fn count(source: Expr, bits: u8) -> Expr {
    with_constant(And, source.cast(IntType::unsigned(8)), i64::from(bits.max(32)) - 1)
}

fn sign(value: Expr, bits: u8) -> Expr {
    is_negative(value.cast(IntType::signed(bits)))
}

/// A shift or a rotation by 0 leaves the flags.
fn unless_zero(count: &Expr, new: Expr, old: Expr) -> Expr {
    match count {
        Expr::Constant(known) if known.is_true() => new,
        _ => Expr::select(count.clone(), new, old),
    }
}

fn shift(op: BinaryOp, value: Expr, count: Expr, bits: u8) -> Computation {
    let value = value.cast(IntType { bits, signed: op == ShiftRight });
    let calculation = Calculation::of(op, value.clone(), count.clone(), bits);
    let result = calculation.result();
    let flags = move |flag, old| {
        let out = || match op {
            ShiftLeft => bit(value.clone(), arithmetic(Sub, Expr::int(bits.into()), count.clone())),
            _ => bit(value.clone(), with_constant(Sub, count.clone(), 1)),
        };
        let new = match flag {
            C => out(),
            V => Expr::binary(Xor, sign(value.clone(), bits), sign(calculation.result(), bits)),
            _ => calculation.flag(flag),
        };
        Some(unless_zero(&count, new, old))
    };
    Computation { result, flags: Box::new(flags) }
}

fn rotate(left: bool, value: Expr, count: Expr, bits: u8) -> Computation {
    let right = if left { arithmetic(Sub, Expr::int(0), count.clone()) } else { count.clone() };
    let result = rotate_right(value.clone(), with_constant(And, right, i64::from(bits) - 1), bits);
    let rotated = result.clone();
    let flags = move |flag, old| {
        let new = match flag {
            C => bit(rotated.clone(), Expr::int(if left { 0 } else { i64::from(bits) - 1 })),
            V => Expr::binary(Xor, sign(value.clone(), bits), sign(rotated.clone(), bits)),
            _ => return None,
        };
        Some(unless_zero(&count, new, old))
    };
    Computation { result, flags: Box::new(flags) }
}

fn change_bit(change: Option<BinaryOp>, old: Expr, index: Expr, bits: u8) -> Computation {
    let index = with_constant(And, index, i64::from(bits) - 1);
    let mask = arithmetic(ShiftLeft, Expr::int(1), index.clone());
    let result = match change {
        None => old.clone(),
        Some(op) => Expr::binary(op, old.clone(), if op == And { invert(mask) } else { mask }),
    };
    let flags = move |flag, _| (flag == C).then(|| bit(old.clone(), index.clone()));
    Computation { result, flags: Box::new(flags) }
}
