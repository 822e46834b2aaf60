//! X86, whose destination comes first, and X86_64, whose destination comes last.
//!
//! Takes a mnemonic and its operands; gives operations, through the `Assembler`. Uses the rest of
//! `assembly`.

mod instruction;
mod operands;

use instruction::{Instruction, Operation};
use operands::{is_64_bit, operand};

use super::assembler::Assembler;
use super::{dotted_word, lowercase, read_table};
use crate::litmus::draft::{Dialect, RegisterNames};
use crate::program::{BinaryOp, Expr, portable};
use crate::source::Result;

pub static X86: Dialect = Dialect {
    name: "x86",
    default_model: "tso",
    word: 32,
    registers: Some(RegisterNames { number: operands::number_32, name: operands::name_32 }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

pub static X86_64: Dialect = Dialect {
    name: "x86_64",
    default_model: "tso",
    word: 64,
    registers: Some(RegisterNames {
        number: |name| Some(operands::part_64(name)?.0),
        name: operands::name_64,
    }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

fn operation(stem: &str) -> Option<Operation> {
    use {BinaryOp::*, Operation::*};
    Some(match stem {
        "mov" => Move,
        "add" => Binary(Add),
        "sub" => Binary(Sub),
        "and" => Binary(And),
        "or" => Binary(Or),
        "xor" => Binary(Xor),
        "shl" | "sal" => Binary(ShiftLeft),
        "cmp" => Compare(Sub),
        "test" => Compare(And),
        "inc" => Step(Add),
        "dec" => Step(Sub),
        "neg" => Negate,
        "not" => Not,
        "xchg" => Exchange,
        "xadd" => ExchangeAdd,
        "cmpxchg" => CompareExchange,
        _ => return None,
    })
}

/// Splits `movl` into what `find` makes of `mov`, and 32 bits; 0 bits without a suffix.
fn sized<T>(mnemonic: &str, mut find: impl FnMut(&str) -> Option<T>) -> Option<(T, u8)> {
    find(mnemonic).map(|found| (found, 0)).or_else(|| {
        let (stem, suffix) = mnemonic.split_at_checked(mnemonic.len().checked_sub(1)?)?;
        let bits = 8 << ["b", "w", "l", "q"].iter().position(|known| *known == suffix)?;
        Some((find(stem)?, bits))
    })
}

fn condition(assembler: &mut Assembler, suffix: &str) -> Option<Expr> {
    assembler.condition(match suffix {
        "e" | "z" => "eq",
        "ne" | "nz" => "ne",
        "b" | "c" | "nae" => "lo",
        "ae" | "nb" | "nc" => "hs",
        "a" | "nbe" => "hi",
        "be" | "na" => "ls",
        "l" | "lt" | "nge" => "lt",
        "ge" | "nl" => "ge",
        "g" | "gt" | "nle" => "gt",
        "le" | "ng" => "le",
        "s" => "mi",
        "ns" => "pl",
        "o" => "vs",
        "no" => "vc",
        _ => return None,
    })
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    if let Some((operation, bits)) = sized(mnemonic, operation) {
        return Instruction::read(assembler, operation, bits)?.lower(operation, false);
    }
    match mnemonic {
        "mfence" => assembler.fence("mfence", portable::FULL_FENCE),
        "sfence" => assembler.fence("sfence", portable::ST_ST),
        "lfence" => assembler.fence("lfence", portable::LD_LD | portable::LD_ST),
        "nop" | "pause" | "endbr64" => Ok(()),
        "nopl" | "nopw" => operand(assembler).map(drop),
        "jmp" => assembler.branch(Expr::int(1)),
        "lock" => {
            assembler.scanner.eat(";");
            let word = dotted_word(assembler.scanner, "an instruction to lock")?;
            assembler.mnemonic = (word, assembler.scanner.last());
            let found = lowercase(word, |mnemonic| sized(mnemonic, operation));
            let (operation, bits) = found.ok_or_else(|| assembler.unknown())?;
            Instruction::read(assembler, operation, bits)?.lower(operation, true)
        }
        _ => lower_conditional(assembler, mnemonic),
    }
}

fn lower_conditional(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let mut conditional =
        |stem| sized(mnemonic.strip_prefix(stem)?, |suffix| condition(assembler, suffix));
    if let Some((holds, 0)) = conditional("j") {
        assembler.branch(holds)
    } else if let Some((holds, 0)) = conditional("set") {
        let bits = if is_64_bit(assembler) { 8 } else { 32 };
        Instruction::read(assembler, Operation::Not, bits)?.set_if(holds)
    } else if let Some((holds, bits)) = conditional("cmov") {
        Instruction::read(assembler, Operation::Move, bits)?.move_if(holds)
    } else {
        Err(assembler.unknown())
    }
}
