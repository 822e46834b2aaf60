//! X86, whose destination comes first, and X86_64, whose destination comes last.
//!
//! Takes a mnemonic and its operands; gives operations, through the `Assembler`. Uses the rest of
//! `assembly`.

mod computation;
mod counts;
mod instruction;
mod moves;
mod operands;
mod products;
mod registers;
pub mod syntax;
mod update;

use computation::Operation;
use operands::{Operand, operands};

use super::assembler::Assembler;
use super::flags::{C, Z};
use super::read_table;
use super::words::{dotted_word, lowercase};
use crate::program::{BinaryOp, Expr, portable};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::source::{Error, Result};

pub static X86: Dialect = Dialect {
    name: "x86",
    architecture: "x86",
    default_model: "tso",
    word: 32,
    is_big_endian: false,
    has_atomic_misaligned: true,
    registers: Some(RegisterNames { number: registers::number_32, name: registers::name_32 }),
    cat_sets: &[],
    read_code: |scanner, draft| read_table(scanner, draft, "#", &mut lower),
};

pub static X86_64: Dialect = Dialect {
    name: "x86_64",
    architecture: "x86",
    default_model: "tso",
    word: 64,
    is_big_endian: false,
    has_atomic_misaligned: true,
    registers: Some(RegisterNames {
        number: |name| Some(registers::part_64(name)?.0),
        name: registers::name_64,
    }),
    cat_sets: &[],
    read_code: |scanner, draft| read_table(scanner, draft, "#", &mut lower),
};

fn suffix_bits(suffix: &str) -> Option<u8> {
    Some(8 << ["b", "w", "l", "q"].iter().position(|known| *known == suffix)?)
}

fn exactly<const COUNT: usize>(operands: Vec<Operand>) -> Result<[Operand; COUNT]> {
    operands.try_into().map_err(|_| Error::input("this is the wrong number of operands"))
}

/// Splits `movl` into what `find` makes of `mov`, and 32 bits; 0 bits without a suffix.
fn sized<T>(mnemonic: &str, mut find: impl FnMut(&str) -> Option<T>) -> Option<(T, u8)> {
    find(mnemonic).map(|found| (found, 0)).or_else(|| {
        let (stem, suffix) = mnemonic.split_at_checked(mnemonic.len().checked_sub(1)?)?;
        let bits = suffix_bits(suffix)?;
        Some((find(stem)?, bits))
    })
}

fn condition(assembler: &mut Assembler, suffix: &str) -> Option<Expr> {
    if let "be" | "na" | "a" | "nbe" = suffix {
        let at_most = Expr::binary(BinaryOp::Or, assembler.flag(C), assembler.flag(Z));
        return Some(if matches!(suffix, "be" | "na") { at_most } else { at_most.equals_zero() });
    }
    assembler.condition(match suffix {
        "e" | "z" => "eq",
        "ne" | "nz" => "ne",
        "b" | "c" | "nae" => "cs",
        "ae" | "nb" | "nc" => "cc",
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
    let named = |stem: &str| moves::named(stem).or(products::named(stem)).or(counts::named(stem));
    if let Some((lower, bits)) = sized(mnemonic, named) {
        return lower(assembler, bits);
    }
    if let Some((operation, bits)) = sized(mnemonic, Operation::named) {
        return update::lower(assembler, operation, bits, false);
    }
    match mnemonic {
        "mfence" => assembler.fence("mfence", portable::FULL_FENCE),
        "sfence" => assembler.fence("sfence", portable::ST_ST),
        "lfence" => assembler.fence("lfence", portable::LD_LD | portable::LD_ST),
        "nop" | "pause" | "endbr32" | "endbr64" => Ok(()),
        "nopl" | "nopw" | "prefetchw" | "prefetcht0" | "prefetchnta" => {
            operands(assembler).map(drop)
        }
        "jmp" => assembler.branch(Expr::int(1)),
        // No instruction here calls, so the return address lies outside the thread.
        "ret" | "retl" | "retq" => {
            assembler.leave(Expr::int(1));
            Ok(())
        }
        "leave" => moves::leave(assembler),
        "cwtl" | "cwde" => moves::widen_accumulator(assembler, 32),
        "cltq" | "cdqe" => moves::widen_accumulator(assembler, 64),
        "cltd" | "cdq" => moves::spread_sign(assembler, 32),
        "cqto" | "cqo" => moves::spread_sign(assembler, 64),
        "lock" | "rep" | "repz" => prefixed(assembler, mnemonic == "lock"),
        _ if let Some(extension) = moves::Extension::named(mnemonic) => extension.lower(assembler),
        _ => lower_conditional(assembler, mnemonic),
    }
}

/// `rep` is known only where it repeats nothing: `rep nop` is `pause`, `rep bsf` is `tzcnt`, and
/// `rep ret` returns.
fn prefixed(assembler: &mut Assembler, locks: bool) -> Result<()> {
    assembler.scanner.eat(";");
    let word = dotted_word(assembler.scanner, "an instruction after the prefix")?;
    assembler.mnemonic = (word, assembler.scanner.last());
    lowercase(word, |mnemonic| match sized(mnemonic, Operation::named) {
        Some((operation, bits)) if locks => update::lower(assembler, operation, bits, true),
        None if !locks && matches!(mnemonic, "nop" | "ret" | "retq") => lower(assembler, mnemonic),
        None if !locks
            && let Some(("bsf", bits)) =
                sized(mnemonic, |stem| (stem == "bsf").then_some("bsf")) =>
        {
            counts::count_trailing_zeros(assembler, bits)
        }
        _ => Err(assembler.refuse(&format!("the instruction `{word}` with this prefix"))),
    })
}

fn lower_conditional(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let mut conditional =
        |stem| sized(mnemonic.strip_prefix(stem)?, |suffix| condition(assembler, suffix));
    if let Some((holds, 0)) = conditional("j") {
        assembler.branch(holds)
    } else if let Some((holds, 0)) = conditional("set") {
        moves::set_if(assembler, holds)
    } else if let Some((holds, bits)) = conditional("cmov") {
        moves::move_if(assembler, holds, bits)
    } else {
        Err(assembler.unknown())
    }
}
