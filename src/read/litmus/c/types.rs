//! C's types, as on a 64-bit Linux: `int` has 32 bits, `long` and pointers 64, and `char` is signed.

use crate::program::IntType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub base: Base,
    /// How many stars follow the base.
    pub pointers: u32,
    /// After how many of the stars `_Atomic` stands, if it does.
    pub atomic: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Void,
    Bool,
    Integer(IntType),
    Lock,
    /// A structure, or a type whose definition the test lacks. It holds an `int`.
    Opaque,
}

impl Type {
    pub const VOID: Type = Type::of(Base::Void);
    pub const BOOL: Type = Type::of(Base::Bool);
    pub const INT: Type = Type::integral(IntType::I32);
    pub const LONG: Type = Type::integral(IntType::I64);
    pub const SIZE: Type = Type::integral(IntType::unsigned(64));

    pub const fn of(base: Base) -> Type {
        Type { base, pointers: 0, atomic: None }
    }

    pub const fn integral(integer: IntType) -> Type {
        Type::of(Base::Integer(integer))
    }

    /// The type that the standard headers or the kernel's give this name.
    pub fn named(name: &str) -> Option<Type> {
        let (signed, unsigned) = (IntType::signed, IntType::unsigned);
        Some(Type::integral(match name {
            "bool" | "_Bool" => return Some(Type::BOOL),
            "spinlock_t" | "raw_spinlock_t" => return Some(Type::of(Base::Lock)),
            "int8_t" | "s8" | "__s8" => signed(8),
            "uint8_t" | "u8" | "__u8" => unsigned(8),
            "int16_t" | "s16" | "__s16" => signed(16),
            "uint16_t" | "u16" | "__u16" => unsigned(16),
            "int32_t" | "s32" | "__s32" | "atomic_t" | "memory_order" => signed(32),
            "uint32_t" | "u32" | "__u32" => unsigned(32),
            "int64_t" | "s64" | "__s64" | "intptr_t" | "ssize_t" | "ptrdiff_t" | "intmax_t"
            | "atomic64_t" | "atomic_long_t" => signed(64),
            "uint64_t" | "u64" | "__u64" | "uintptr_t" | "size_t" | "uintmax_t" => unsigned(64),
            _ => return Type::under_atomic(name.strip_prefix("atomic_")?).map(Type::made_atomic),
        }))
    }

    /// What `atomic_NAME` is the atomic form of.
    fn under_atomic(name: &str) -> Option<Type> {
        let (signed, unsigned) = (IntType::signed, IntType::unsigned);
        Some(Type::integral(match name {
            "bool" | "flag" => return Some(Type::BOOL),
            "char" | "schar" => signed(8),
            "uchar" => unsigned(8),
            "short" => signed(16),
            "ushort" => unsigned(16),
            "int" => signed(32),
            "uint" => unsigned(32),
            "long" | "llong" => signed(64),
            "ulong" | "ullong" => unsigned(64),
            _ if name.ends_with("_t") && !name.starts_with("atomic") => return Type::named(name),
            _ => return None,
        }))
    }

    pub fn made_atomic(self) -> Type {
        Type { atomic: Some(self.pointers), ..self }
    }

    pub fn is_atomic(self) -> bool {
        self.atomic == Some(self.pointers)
    }

    pub fn is_pointer(self) -> bool {
        self.pointers > 0
    }

    pub fn is(self, base: Base) -> bool {
        !self.is_pointer() && self.base == base
    }

    pub fn pointer(self) -> Type {
        Type { pointers: self.pointers + 1, ..self }
    }

    /// As in herd7, an integer may be used as a pointer. It then points to an `int`.
    pub fn pointee(self) -> Type {
        self.pointers.checked_sub(1).map_or(Type::INT, |pointers| Type { pointers, ..self })
    }

    /// The width and sign of its values.
    pub fn integer(self) -> IntType {
        match self.base {
            _ if self.is_pointer() => IntType::I64,
            Base::Bool => IntType::unsigned(8),
            Base::Integer(integer) => integer,
            Base::Void | Base::Lock | Base::Opaque => IntType::I32,
        }
    }

    /// How far apart two cells of an array are. As in GCC, `void` takes one byte.
    pub fn bytes(self) -> i64 {
        if self.is(Base::Void) { 1 } else { i64::from(self.integer().bits / 8) }
    }

    /// The type after C's integer promotions.
    pub fn promoted(self) -> IntType {
        Some(self.integer()).filter(|integer| integer.bits >= 32).unwrap_or(IntType::I32)
    }

    /// The usual arithmetic conversions: the wider type wins, and at one width the unsigned one.
    pub fn common(self, other: Type) -> IntType {
        let strength = |integer: &IntType| (integer.bits, !integer.signed);
        std::cmp::max_by_key(self.promoted(), other.promoted(), strength)
    }

    /// Whether both are integers, of two widths.
    pub fn differs_in_width(self, other: Type) -> bool {
        let is_integer =
            |ty: Type| !ty.is_pointer() && matches!(ty.base, Base::Bool | Base::Integer(_));
        is_integer(self) && is_integer(other) && self.bytes() != other.bytes()
    }
}
