//! Values, and the arithmetic that every semantics shares.
//!
//! A variable has no numeric address. An operation on one has a result only if that is the same
//! wherever the variable lies, given that it is aligned and far from 0. So `(x + 3) & 1` is 1 and
//! `(x + 3) & -2` is `x + 2`, but `x & 64` and `x < y` have no meaning.

/// Variables are aligned to 16 bytes, which leaves these bits of an address free for a tag.
pub const TAG_BITS: u8 = 4;
pub const TAG_MASK: i64 = (1 << TAG_BITS) - 1;

/// The bits around the output address of a page-table entry.
pub const FIELD_MASK: i64 = !(((1 << 48) - 1) & !0xfff);

/// No address is nearer to 0 than this, on either side: null and error codes live there.
pub const NULL_PAGE: i64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub u32);

impl VariableId {
    /// Set in the number itself, since arithmetic on addresses sees no `Memory`.
    pub(super) const COUNTS_CELLS: u32 = 1 << 31;

    pub(super) const HAS_FIELDS: u32 = 1 << 30;

    pub fn index(self) -> usize {
        (self.0 & !(Self::COUNTS_CELLS | Self::HAS_FIELDS)) as usize
    }

    /// Whether its addresses have all of [`FIELD_MASK`] free, as page-table entries do.
    pub fn has_fields(self) -> bool {
        self.0 & Self::HAS_FIELDS != 0
    }

    /// Whether it is an array whose offsets count cells, and so have no bits free for a tag.
    pub fn counts_cells(self) -> bool {
        self.0 & Self::COUNTS_CELLS != 0
    }
}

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

    /// As in herd7, an address fits 32 bits. Which of its bits a narrower cast keeps depends on
    /// where the variable lies.
    pub fn holds_address(self) -> bool {
        matches!(self.bits, 32 | 64)
    }

    /// Truncates and extends an integer, and leaves an address as it is.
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
    /// How far an address is from the start of its variable. 0 for an integer.
    Offset,
}

impl UnaryOp {
    /// `None` if the operation has no meaning on this value.
    pub fn apply(self, operand: Value) -> Option<Value> {
        Some(match (self, operand) {
            (UnaryOp::Cast(integer), Value::Address(base, offset))
                if integer.bits <= TAG_BITS && !base.counts_cells() =>
            {
                integer.cast(Value::Int(offset))
            }
            (UnaryOp::Cast(integer), Value::Address(..)) if !integer.holds_address() => {
                return None;
            }
            (UnaryOp::Cast(integer), _) => integer.cast(operand),
            (UnaryOp::Offset, Value::Address(_, offset)) => Value::Int(offset),
            (UnaryOp::Offset, Value::Int(_)) => Value::ZERO,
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
            (Sub, Address(a, left), Address(b, right)) if a == b => Int(left.wrapping_sub(right)),
            (Less | LessUnsigned, Address(a, left), Address(b, right)) if a == b => {
                (left < right).into()
            }
            (LessUnsigned, Int(small), Address(..)) if is_near_null(small) => (small >= 0).into(),
            (LessUnsigned, Address(..), Int(small)) if is_near_null(small) => (small < 0).into(),
            (Xor, ..) if left == right => Value::ZERO,
            (And | Or, ..) if left == right => left,
            (And | Mul, Int(0), _) | (And | Mul, _, Int(0)) => Value::ZERO,
            (Or | Xor, Int(0), kept) | (And, Int(-1), kept) | (And, kept, Int(-1)) => kept,
            (Or | Xor | ShiftLeft | ShiftRight | ShiftRightUnsigned, kept, Int(0)) => kept,
            (And | Or | Xor, Int(mask), Address(base, offset))
            | (_, Address(base, offset), Int(mask)) => self.on_tag(base, offset, mask)?,
            _ => return None,
        })
    }

    /// Reads, sets or clears the low bits of an address.
    fn on_tag(self, base: VariableId, offset: i64, mask: i64) -> Option<Value> {
        use BinaryOp::*;
        let free = if base.has_fields() { FIELD_MASK } else { TAG_MASK };
        let within_tag = mask & !free == 0;
        // A mask of 32 bits keeps an address, as a cast to 32 bits does.
        let keeps_base = matches!(mask | free, -1 | 0xffff_ffff);
        Some(match self {
            _ if base.counts_cells() => return None,
            And if within_tag => Value::Int(offset & mask),
            And if keeps_base => Value::Address(base, offset & (mask | !free)),
            Or | Xor if within_tag => Value::Address(base, self.on_integers(offset, mask)?),
            RemUnsigned if mask > 0 && (TAG_MASK + 1) % mask == 0 => {
                Value::Int(offset & (mask - 1))
            }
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

fn is_near_null(bits: i64) -> bool {
    (-NULL_PAGE..NULL_PAGE).contains(&bits)
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::BinaryOp::*;
    use super::*;

    #[test]
    fn a_result_on_addresses_holds_wherever_the_variables_lie() {
        let addresses = iproduct!(0..2, [-4, 0, 1, 3, 8, 21])
            .map(|(variable, offset)| Value::Address(VariableId(variable), offset));
        let integers = [0, 1, 2, 3, 15, 16, 17, 4095, -1, -2, -16, -32, -4095, 0xffff_fffc];
        let values: Vec<_> = addresses.chain(integers.map(Value::Int)).collect();
        let ops = [Add, Sub, Mul, RemUnsigned, And, Or, Xor, ShiftRight, Equal, Less, LessUnsigned];
        let layouts = [[0x2010, 0x7fff_fff0 - 32], [0x1234_5670, 0x4000]];
        for (op, &left, &right, layout) in iproduct!(ops, &values, &values, layouts) {
            let placed = |value| match value {
                Value::Address(variable, offset) => layout[variable.index()] + offset,
                Value::Int(bits) => bits,
            };
            if let Some(result) = op.apply(left, right) {
                let real = op.on_integers(placed(left), placed(right));
                assert_eq!(Some(placed(result)), real, "{left:?} {op:?} {right:?}");
            }
        }
    }
}
