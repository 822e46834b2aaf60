//! Power's registers, immediates and addresses. Compilers write a register as a bare number.

use crate::program::{Expr, IntType, Register};
use crate::read::litmus::assembly::arithmetic::add;
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::{dotted_word, numbered};
use crate::source::Result;

/// Takes `r3`, `%r3`, `3` or a symbolic register, and gives its number unless it is symbolic.
fn register_and_number(assembler: &mut Assembler) -> Result<(Register, Option<u8>)> {
    if assembler.scanner.at_number() {
        let number = assembler.immediate_below(32)?;
        return Ok((assembler.numbered(number), Some(number)));
    }
    let mut ahead = assembler.scanner.clone();
    if ahead.eat("%")
        && numbered(ahead.peek_word(), 'r', 32).is_some()
        && !assembler.draft.is_symbolic(assembler.thread, ahead.peek_word())
    {
        *assembler.scanner = ahead;
    }
    assembler.register()
}

pub fn register(assembler: &mut Assembler) -> Result<Register> {
    Ok(register_and_number(assembler)?.0)
}

pub fn register_and_comma(assembler: &mut Assembler) -> Result<Register> {
    let register = register(assembler)?;
    assembler.comma()?;
    Ok(register)
}

/// Takes the base of a sum and the comma after it. `r0` stands for zero there.
pub fn base_and_comma(assembler: &mut Assembler) -> Result<Expr> {
    let (register, number) = register_and_number(assembler)?;
    assembler.comma()?;
    Ok(if number == Some(0) { Expr::int(0) } else { register.into() })
}

/// Takes the upper half of a constant. Assemblers let its 16 signed bits be written unsigned.
pub fn upper_half(assembler: &mut Assembler) -> Result<Expr> {
    Ok(match assembler.immediate()? {
        half @ 0..=0xffff => Expr::int(half << 16).cast(IntType::I32),
        other => Expr::int(other << 16),
    })
}

/// Takes `x+4@toc@ha` or `x+4@l`, with `part` last, and gives the address and the offset. The upper
/// part stands for the variable's whole address, which leaves the offset to the lower.
pub fn relocation(assembler: &mut Assembler, part: &str) -> Result<(Expr, Expr)> {
    let symbol = if assembler.scanner.eat(".TOC.") {
        // A function's global entry finds the table of contents, which lies at 0 here.
        if assembler.scanner.eat("-") {
            dotted_word(assembler.scanner, "a label")?;
        }
        (Expr::int(0), Expr::int(0))
    } else {
        assembler.symbol()?
    };
    assembler.scanner.eat("@toc");
    assembler.scanner.expect("@")?;
    match assembler.scanner.eat_word(part) {
        true => Ok(symbol),
        false => Err(assembler.scanner.unsupported("this relocation")),
    }
}

/// Takes a number, or the lower part of an address.
pub fn displacement(assembler: &mut Assembler) -> Result<Expr> {
    match assembler.at_immediate() {
        true => assembler.immediate().map(Expr::int),
        false => Ok(relocation(assembler, "l")?.1),
    }
}

/// `rA,rB` if `indexed`, else `8(rA)` or `8,rA`. Gives the base and the address.
pub fn address(assembler: &mut Assembler, indexed: bool) -> Result<(Expr, Expr)> {
    if indexed {
        let base = base_and_comma(assembler)?;
        return Ok((base.clone(), add(register(assembler)?.into(), base)));
    }
    let offset = displacement(assembler)?;
    let enclosed = assembler.scanner.eat("(");
    if !enclosed {
        assembler.comma()?;
    }
    // To herd7's tests, `r1` is a register like any other.
    let is_stack = assembler.scanner.rest().starts_with("1)");
    let base = register(assembler)?;
    if is_stack {
        assembler.use_stack(base);
    }
    if enclosed {
        assembler.scanner.expect(")")?;
    }
    Ok((base.into(), add(base.into(), offset)))
}

/// How many operands are left in the cell. Some instructions may leave out their first.
pub fn operands_left(assembler: &Assembler) -> usize {
    let (mut ahead, mut count) = (assembler.scanner.clone(), 0);
    while let Some(next) = ahead.rest().chars().next().filter(|next| !matches!(next, '|' | ';')) {
        count = count.max(1) + usize::from(next == ',');
        ahead.take(next.len_utf8());
    }
    count
}
