//! The expressions that several dialects build their instructions from.

use crate::program::{BinaryOp, Expr, IntType, TAG_BITS, UnaryOp, Value};

/// `left op right`. Tests make dependencies from `r xor r`, whose value is known at once.
pub fn arithmetic(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match op {
        _ if let (Expr::Constant(left), Expr::Constant(right)) = (&left, &right)
            && let Some(known) = op.apply(*left, *right) =>
        {
            Expr::Constant(known)
        }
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

pub fn negate(value: Expr) -> Expr {
    Expr::binary(BinaryOp::Sub, Expr::int(0), value)
}

pub fn is_negative(value: Expr) -> Expr {
    with_constant(BinaryOp::Less, value, 0)
}

/// The number whose low `bits` are 1, for 1 to 64 bits.
pub fn ones(bits: u8) -> i64 {
    (u64::MAX >> (64 - bits)) as i64
}

/// Bit `index` of `value`, or 0 if there is none.
pub fn bit(value: Expr, index: Expr) -> Expr {
    match index {
        Expr::Constant(Value::Int(lowest @ 0..64)) => {
            field(value, lowest as u8, IntType::unsigned(1))
        }
        _ => with_constant(
            BinaryOp::And,
            Expr::binary(BinaryOp::ShiftRightUnsigned, value, index),
            1,
        ),
    }
}

/// The bit field from `lowest` up. An address cannot be shifted, so its tag is cut out first.
pub fn field(value: Expr, lowest: u8, integer: IntType) -> Expr {
    let top = lowest + integer.bits;
    let value = if top <= TAG_BITS { value.cast(IntType::unsigned(top)) } else { value };
    with_constant(BinaryOp::ShiftRightUnsigned, value, lowest.into()).cast(integer)
}

/// Shifts within `bits`, and leaves the bits above them dirty. Like [`field`], it can move a tag.
pub fn shift_left(value: Expr, amount: Expr, bits: u8) -> Expr {
    let value = match amount {
        Expr::Constant(Value::Int(amount))
            if (1..=TAG_BITS.into()).contains(&(i64::from(bits).wrapping_sub(amount))) =>
        {
            value.cast(IntType::unsigned(bits - amount as u8))
        }
        _ => value,
    };
    arithmetic(BinaryOp::ShiftLeft, value, amount)
}

pub fn leading_zeros(value: Expr, bits: u8) -> Expr {
    let zeros = Expr::unary(UnaryOp::LeadingZeros, value.cast(IntType::unsigned(bits)));
    with_constant(BinaryOp::Sub, zeros, 64 - i64::from(bits))
}

/// The number of zeros below the lowest 1, or `bits` if the low `bits` are all 0.
pub fn trailing_zeros(value: Expr, bits: u8) -> Expr {
    leading_zeros(reversed(UnaryOp::ReverseBits, value, bits), bits)
}

/// How many of the low `bits` are 1.
pub fn population(value: Expr, bits: u8) -> Expr {
    // Each byte of a lane counts its own bit, and the product sums the bytes in the top one.
    const LOWEST_OF_EACH_BYTE: i64 = 0x0101_0101_0101_0101;
    let value = value.cast(IntType::unsigned(bits));
    let lane = |shift| {
        let shifted = with_constant(BinaryOp::ShiftRightUnsigned, value.clone(), shift);
        with_constant(BinaryOp::And, shifted, LOWEST_OF_EACH_BYTE)
    };
    let counts = (1..8).map(lane).fold(lane(0), add);
    field(with_constant(BinaryOp::Mul, counts, LOWEST_OF_EACH_BYTE), 56, IntType::unsigned(8))
}

/// The upper half of the double-width product of two values of type `integer`.
pub fn high_product(left: Expr, right: Expr, integer: IntType) -> Expr {
    let times = |left, right| Expr::binary(BinaryOp::Mul, left, right);
    if integer.bits < 64 {
        return field(times(left.cast(integer), right.cast(integer)), integer.bits, integer);
    }
    // Long multiplication, with digits of 32 bits.
    let low = |value: &Expr| field(value.clone(), 0, IntType::unsigned(32));
    let high = |value: &Expr| field(value.clone(), 32, IntType::unsigned(32));
    let first = add(times(high(&left), low(&right)), high(&times(low(&left), low(&right))));
    let second = add(times(low(&left), high(&right)), low(&first));
    let unsigned = add(times(high(&left), high(&right)), add(high(&first), high(&second)));
    if !integer.signed {
        return unsigned;
    }
    // Read as unsigned, a negative factor is too large by 2^64.
    let excess =
        add(times(is_negative(left.clone()), right.clone()), times(is_negative(right), left));
    Expr::binary(BinaryOp::Sub, unsigned, excess)
}

/// The low `bits` of `value`, with their bits or bytes reversed by `op`.
pub fn reversed(op: UnaryOp, value: Expr, bits: u8) -> Expr {
    with_constant(BinaryOp::ShiftRightUnsigned, Expr::unary(op, value), 64 - i64::from(bits))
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
