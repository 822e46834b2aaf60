//! Values, and the arithmetic that every semantics shares.

use super::VariableId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Int(i64),
    /// A variable's address, plus an offset in bytes.
    Address(VariableId, i64),
}

impl Value {
    pub const ZERO: Value = Value::Int(0);

    pub fn is_true(self) -> bool {
        self != Value::ZERO
    }
}

impl Default for Value {
    fn default() -> Self {
        Value::ZERO
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Value::Int(i64::from(truth))
    }
}

/// A width, from 1 to 64 bits, and how a value of that width extends to 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntType {
    pub bits: u8,
    pub signed: bool,
}

impl IntType {
    pub const I32: IntType = IntType::signed(32);
    pub const I64: IntType = IntType::signed(64);

    pub const fn signed(bits: u8) -> IntType {
        IntType { bits, signed: true }
    }

    pub const fn unsigned(bits: u8) -> IntType {
        IntType { bits, signed: false }
    }

    /// Truncates and extends an integer. An address fits any width, as in herd7.
    pub fn cast(self, value: Value) -> Value {
        let spare = 64 - u32::from(self.bits.clamp(1, 64));
        match value {
            Value::Int(bits) if self.signed => Value::Int(bits << spare >> spare),
            Value::Int(bits) => Value::Int(((bits as u64) << spare >> spare) as i64),
            address => address,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Cast(IntType),
    LeadingZeros,
    ReverseBits,
    ReverseBytes,
}

impl UnaryOp {
    /// `None` if the operation has no meaning on this value.
    pub fn apply(self, operand: Value) -> Option<Value> {
        Some(match (self, operand) {
            (UnaryOp::Cast(integer), _) => integer.cast(operand),
            (_, Value::Address(..)) => return None,
            (UnaryOp::LeadingZeros, Value::Int(bits)) => Value::Int(bits.leading_zeros().into()),
            (UnaryOp::ReverseBits, Value::Int(bits)) => Value::Int(bits.reverse_bits()),
            (UnaryOp::ReverseBytes, Value::Int(bits)) => Value::Int(bits.swap_bytes()),
        })
    }
}

/// Wrapping 64-bit operations. Comparisons give 0 or 1. A shift by 64 or more shifts all out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    DivUnsigned,
    Rem,
    RemUnsigned,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightUnsigned,
    Equal,
    NotEqual,
    Less,
    LessUnsigned,
}

impl BinaryOp {
    /// `None` if the operation has no meaning on these values, as in a division by zero or a
    /// product of addresses.
    pub fn apply(self, left: Value, right: Value) -> Option<Value> {
        use BinaryOp::*;
        use Value::{Address, Int};
        Some(match (self, left, right) {
            (Equal, ..) => (left == right).into(),
            (NotEqual, ..) => (left != right).into(),
            (_, Int(left), Int(right)) => Int(self.on_integers(left, right)?),
            (Add, Address(base, offset), Int(step)) | (Add, Int(step), Address(base, offset)) => {
                Address(base, offset.wrapping_add(step))
            }
            (Sub, Address(base, offset), Int(step)) => Address(base, offset.wrapping_sub(step)),
            (Sub | Less | LessUnsigned, Address(a, left), Address(b, right)) if a == b => {
                Int(self.on_integers(left, right)?)
            }
            (Xor, ..) if left == right => Value::ZERO,
            (And | Or, ..) if left == right => left,
            (And | Mul, Int(0), _) | (And | Mul, _, Int(0)) => Value::ZERO,
            (Or | Xor, Int(0), kept) | (And, Int(-1), kept) | (And, kept, Int(-1)) => kept,
            (Or | Xor | ShiftLeft | ShiftRight | ShiftRightUnsigned, kept, Int(0)) => kept,
            _ => return None,
        })
    }

    fn on_integers(self, left: i64, right: i64) -> Option<i64> {
        use BinaryOp::*;
        let (unsigned_left, unsigned_right) = (left as u64, right as u64);
        let shift = unsigned_right.min(64) as u32;
        Some(match self {
            Add => left.wrapping_add(right),
            Sub => left.wrapping_sub(right),
            Mul => left.wrapping_mul(right),
            Div | DivUnsigned | Rem | RemUnsigned if right == 0 => return None,
            Div => left.wrapping_div(right),
            DivUnsigned => (unsigned_left / unsigned_right) as i64,
            Rem => left.wrapping_rem(right),
            RemUnsigned => (unsigned_left % unsigned_right) as i64,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            ShiftLeft => left.checked_shl(shift).unwrap_or(0),
            ShiftRight => left >> shift.min(63),
            ShiftRightUnsigned => unsigned_left.checked_shr(shift).unwrap_or(0) as i64,
            Equal => (left == right).into(),
            NotEqual => (left != right).into(),
            Less => (left < right).into(),
            LessUnsigned => (unsigned_left < unsigned_right).into(),
        })
    }
}
