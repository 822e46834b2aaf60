//! The C types that declare the width and sign of a location or register.

use super::refusal;
use crate::program::IntType;
use crate::source::Result;

/// What an undeclared location or register is shown as.
pub const DEFAULT: IntType = IntType::I32;

/// The type of this name on a machine whose pointers have `word` bits. As in herd7, `long` has 32.
pub fn named(name: &str, word: u8) -> Result<IntType> {
    Ok(match name {
        "char" | "int8_t" | "s8" => IntType::signed(8),
        "uint8_t" | "u8" => IntType::unsigned(8),
        "short" | "int16_t" | "s16" => IntType::signed(16),
        "uint16_t" | "u16" => IntType::unsigned(16),
        "int" | "long" | "int32_t" | "s32" | "bool" | "atomic_int" | "atomic_t" | "spinlock_t" => {
            IntType::I32
        }
        "uint32_t" | "u32" | "unsigned" => IntType::unsigned(32),
        "int64_t" | "s64" => IntType::I64,
        "uint64_t" | "u64" => IntType::unsigned(64),
        "intptr_t" => IntType::signed(word),
        "uintptr_t" => IntType::unsigned(word),
        "ins_t" => IntType::unsigned(32),
        "pteval_t" => IntType::unsigned(64),
        _ => return Err(refusal(&format!("the type `{name}`"))),
    })
}
