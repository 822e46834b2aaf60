//! The expressions that several dialects build their instructions from.

use crate::program::{BinaryOp, Expr, IntType};

/// `left op right`. Tests make dependencies from `r xor r`, whose value is known at once.
pub fn arithmetic(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match op {
        BinaryOp::Xor | BinaryOp::Sub if left == right => left.zeroed(),
        BinaryOp::And | BinaryOp::Mul if right == Expr::int(0) => left.zeroed(),
        BinaryOp::And | BinaryOp::Mul if left == Expr::int(0) => right.zeroed(),
        BinaryOp::Add | BinaryOp::ShiftLeft if right == Expr::int(0) => left,
        _ => Expr::binary(op, left, right),
    }
}

pub fn add(left: Expr, right: Expr) -> Expr {
    arithmetic(BinaryOp::Add, left, right)
}

pub fn with_constant(op: BinaryOp, left: Expr, right: i64) -> Expr {
    arithmetic(op, left, Expr::int(right))
}

pub fn invert(value: Expr) -> Expr {
    with_constant(BinaryOp::Xor, value, -1)
}

/// Rotates the low `bits` of `value` to the right. The bits above them come out dirty.
pub fn rotate_right(value: Expr, amount: Expr, bits: u8) -> Expr {
    let value = value.cast(IntType::unsigned(bits));
    let rest = Expr::binary(BinaryOp::Sub, Expr::int(bits.into()), amount.clone());
    let low = Expr::binary(BinaryOp::ShiftRightUnsigned, value.clone(), amount);
    Expr::binary(BinaryOp::Or, low, Expr::binary(BinaryOp::ShiftLeft, value, rest))
}

/// `new` where `mask` has a 1, and `old` elsewhere.
pub fn insert_bits(old: Expr, new: Expr, mask: i64) -> Expr {
    let kept = with_constant(BinaryOp::And, old, !mask);
    Expr::binary(BinaryOp::Or, kept, with_constant(BinaryOp::And, new, mask))
}

/// The greater or the lesser of two values of type `integer`.
pub fn extreme(greater: bool, left: Expr, right: Expr, integer: IntType) -> Expr {
    let less = if integer.signed { BinaryOp::Less } else { BinaryOp::LessUnsigned };
    let is_less = Expr::binary(less, left.clone().cast(integer), right.clone().cast(integer));
    if greater { Expr::select(is_less, right, left) } else { Expr::select(is_less, left, right) }
}

/// A division or remainder that gives `by_zero` instead of failing.
pub fn divide(op: BinaryOp, left: Expr, right: Expr, by_zero: Expr) -> Expr {
    let safe = Expr::binary(BinaryOp::Or, right.clone(), right.clone().equals_zero());
    Expr::select(right, Expr::binary(op, left, safe), by_zero)
}

/// The address of one of the consecutive cells that an instruction accesses.
pub fn cell(first: &Expr, integer: IntType, index: usize) -> Expr {
    add(first.clone(), Expr::int(index as i64 * i64::from(integer.bits / 8)))
}
