//! The operands that RISC-V and MIPS spell alike. On both, register 0 is always 0.

use super::arithmetic::add;
use super::assembler::Assembler;
use super::words::dotted_word;
use crate::program::{Expr, Register};
use crate::source::Result;

pub const UPPER: &str = "%hi(";
pub const LOWER: &str = "%lo(";

/// Takes a register to read.
pub fn source(assembler: &mut Assembler) -> Result<Expr> {
    let (register, number) = assembler.register()?;
    Ok(if number == Some(0) { Expr::int(0) } else { register.into() })
}

pub fn source_and_comma(assembler: &mut Assembler) -> Result<Expr> {
    let value = source(assembler)?;
    assembler.comma()?;
    Ok(value)
}

/// Takes a register to write, and the comma after it.
pub fn target(assembler: &mut Assembler) -> Result<Register> {
    let (register, number) = assembler.register()?;
    assembler.comma()?;
    Ok(if number == Some(0) { assembler.hidden("discarded") } else { register })
}

/// Takes a number, `%hi(x)` or `%lo(x+4)`. The upper part stands for the variable's whole address,
/// which leaves the offset to the lower.
pub fn immediate(assembler: &mut Assembler, relocation: &str) -> Result<Expr> {
    // `auipc` has given the address with its offset. The label only says which `auipc`.
    if relocation == LOWER && assembler.scanner.eat("%pcrel_lo(") {
        dotted_word(assembler.scanner, "a label")?;
        return assembler.scanner.expect(")").map(|()| Expr::int(0));
    }
    if !assembler.scanner.eat(relocation) {
        return assembler.immediate().map(Expr::int);
    }
    let (variable, offset) = assembler.symbol()?;
    assembler.scanner.expect(")")?;
    Ok(if relocation == UPPER { variable } else { offset })
}

/// `8(x5)` or `($5)`.
pub fn address(assembler: &mut Assembler) -> Result<Expr> {
    let offset = match assembler.scanner.peek() {
        b'(' => Expr::int(0),
        _ => immediate(assembler, LOWER)?,
    };
    assembler.scanner.expect("(")?;
    let is_stack = matches!(assembler.scanner.clone().register_word(), Ok("sp" | "$sp" | "$29"));
    let base = source(assembler)?;
    if let (true, &Expr::Register(pointer)) = (is_stack, &base) {
        assembler.use_stack(pointer);
    }
    assembler.scanner.expect(")")?;
    Ok(add(base, offset))
}
