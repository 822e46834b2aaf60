//! x86's registers, and the names of their parts.

use std::borrow::Cow;

use crate::program::Register;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::lowercase;

const NAMES_32: [&str; 8] = ["EAX", "EBX", "ECX", "EDX", "ESI", "EDI", "EBP", "ESP"];

/// Each register's names at 64, 32, 16 and 8 bits.
#[rustfmt::skip]
const NAMES_64: [[&str; 4]; 18] = [
    ["rip", "", "", ""], ["cs", "", "", ""],
    ["rax", "eax", "ax", "al"], ["rbx", "ebx", "bx", "bl"], ["rcx", "ecx", "cx", "cl"],
    ["rdx", "edx", "dx", "dl"], ["rsi", "esi", "si", "sil"], ["rdi", "edi", "di", "dil"],
    ["rbp", "ebp", "bp", "bpl"], ["rsp", "esp", "sp", "spl"], ["r8", "r8d", "r8w", "r8b"],
    ["r9", "r9d", "r9w", "r9b"], ["r10", "r10d", "r10w", "r10b"], ["r11", "r11d", "r11w", "r11b"],
    ["r12", "r12d", "r12w", "r12b"], ["r13", "r13d", "r13w", "r13b"],
    ["r14", "r14d", "r14w", "r14b"], ["r15", "r15d", "r15w", "r15b"],
];
/// X86 numbers the same registers without the first two.
const FIRST_OF_X86: u8 = 2;
pub const RAX: u8 = 2;
pub const RDX: u8 = 5;
pub const RBP: u8 = 8;
pub const RSP: u8 = 9;

pub fn number_32(name: &str) -> Option<u8> {
    NAMES_32.iter().position(|known| known.eq_ignore_ascii_case(name)).map(|at| at as u8)
}

pub fn name_32(number: u8) -> Cow<'static, str> {
    NAMES_32[usize::from(number)].into()
}

/// A register's number, and the bits of it that this name covers.
pub fn part_64(name: &str) -> Option<(u8, u8)> {
    let find = |name: &str| NAMES_64.as_flattened().iter().position(|known| *known == name);
    let at = lowercase(name, |name| if name.is_empty() { None } else { find(name) })?;
    Some(((at / 4) as u8, 64 >> (at % 4)))
}

/// The number of the register whose second byte this is.
pub fn high_byte(name: &str) -> Option<u8> {
    let index = ["ah", "bh", "ch", "dh"].iter().position(|high| high.eq_ignore_ascii_case(name))?;
    Some(RAX + index as u8)
}

pub fn is_name(name: &str) -> bool {
    part_64(name).is_some() || high_byte(name).is_some()
}

pub fn name_64(number: u8) -> Cow<'static, str> {
    NAMES_64[usize::from(number)][0].into()
}

pub fn is_64_bit(assembler: &Assembler) -> bool {
    assembler.draft.dialect.word == 64
}

/// The register of this number in X86_64, in either dialect.
pub fn general(assembler: &mut Assembler, number: u8) -> Register {
    assembler.numbered(if is_64_bit(assembler) { number } else { number - FIRST_OF_X86 })
}

/// The register that `name` is a part of in this dialect, and the bits of that part.
pub fn named(assembler: &mut Assembler, name: &str) -> Option<(Register, u8)> {
    let (number, bits) = part_64(name)?;
    let exists = is_64_bit(assembler) || (bits < 64 && (RAX..=RSP).contains(&number));
    exists.then(|| (general(assembler, number), bits))
}
