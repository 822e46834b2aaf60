//! x86's registers and operands, in Intel's spelling and in AT&T's.

use std::borrow::Cow;

use crate::litmus::assembly::arithmetic::{add, with_constant};
use crate::litmus::assembly::assembler::Assembler;
use crate::litmus::assembly::lowercase;
use crate::litmus::draft::RegisterName;
use crate::program::{BinaryOp, Expr, Register};
use crate::source::Result;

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
const RAX: u8 = 2;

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

pub fn name_64(number: u8) -> Cow<'static, str> {
    NAMES_64[usize::from(number)][0].into()
}

#[derive(Clone)]
pub enum Operand {
    Immediate(i64),
    /// The low bits of a register; 0 bits if the name does not say.
    Register(Register, u8),
    Memory(Expr),
}

pub fn is_64_bit(assembler: &Assembler) -> bool {
    assembler.draft.dialect.word == 64
}

pub fn accumulator(assembler: &mut Assembler, bits: u8) -> Operand {
    Operand::Register(assembler.numbered(if is_64_bit(assembler) { RAX } else { 0 }), bits)
}

pub fn operand(assembler: &mut Assembler) -> Result<Operand> {
    if assembler.scanner.eat("$") {
        return assembler.scanner.number().map(Operand::Immediate);
    }
    if let Some((register, bits)) = register(assembler)? {
        // Segments are flat, so an override changes nothing.
        if !assembler.scanner.eat(":") {
            return Ok(Operand::Register(register, bits));
        }
    }
    let offset = assembler.scanner.at_number().then(|| assembler.scanner.number()).transpose()?;
    let closing = match (assembler.scanner.peek(), offset) {
        (b'(', _) => ")",
        (b'[', _) => "]",
        (_, Some(immediate)) => return Ok(Operand::Immediate(immediate)),
        _ => return Err(assembler.scanner.expected("a register, a number or an address")),
    };
    assembler.scanner.take(1);
    let mut address = match register(assembler)? {
        Some((base, _)) => base.into(),
        None => {
            let name = assembler.scanner.expect_word("a register or a variable")?;
            Expr::Constant(assembler.draft.address(name)?)
        }
    };
    if assembler.scanner.eat(",") {
        let index = register(assembler)?.ok_or_else(|| assembler.scanner.expected("a register"))?;
        let scale = if assembler.scanner.eat(",") { assembler.scanner.number()? } else { 1 };
        address = add(address, with_constant(BinaryOp::Mul, index.0.into(), scale));
    }
    assembler.scanner.expect(closing)?;
    Ok(Operand::Memory(add(address, Expr::int(offset.unwrap_or(0)))))
}

fn register(assembler: &mut Assembler) -> Result<Option<(Register, u8)>> {
    let marked = assembler.scanner.eat("%");
    let name = assembler.scanner.peek_word();
    let known = match is_64_bit(assembler) {
        true => part_64(name),
        false => number_32(name).map(|number| (number, 32)),
    };
    if let Some((number, bits)) = known {
        assembler.scanner.take(name.len());
        return Ok(Some((assembler.numbered(number), bits)));
    }
    if !marked {
        return Ok(None);
    }
    lowercase(name, |lower| match lower {
        "ah" | "bh" | "ch" | "dh" => Err(assembler.scanner.unsupported("high-byte registers")),
        _ if lower.get(1..3) == Some("mm") => {
            Err(assembler.scanner.unsupported("vector registers"))
        }
        _ => Ok(()),
    })?;
    let name = RegisterName::Symbolic(assembler.scanner.expect_word("a register's name")?);
    Ok(Some((assembler.draft.register(assembler.thread, name), 0)))
}
