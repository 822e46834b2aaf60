//! 32-bit Arm. Any instruction may carry a condition, as in `MOVEQ`. As in herd7, only a
//! branch makes a dependency of it.
//!
//! Takes a mnemonic and its operands; gives operations, through the `Assembler`. Uses the rest of
//! `assembly`.

mod integer;
mod operands;
mod transfers;

use operands::{LINK, source};

use super::assembler::Assembler;
use super::read_table;
use crate::program::{Expr, Tags, portable};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::source::{Error, Result};

pub static ARM: Dialect = Dialect {
    name: "arm",
    architecture: "arm",
    default_model: "armv7",
    word: 32,
    is_big_endian: false,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames { number: operands::number, name: operands::name }),
    cat_sets: &[],
    read_code: |scanner, draft| read_table(scanner, draft, "@", &mut lower),
};

/// What a mnemonic without its condition names.
#[derive(Clone, Copy)]
enum Kind {
    Integer(integer::Operation),
    Transfer(transfers::Transfer),
    Branch,
    Other(fn(&mut Assembler, &str) -> Result<()>),
}

fn kind(stem: &str) -> Option<Kind> {
    Some(match stem {
        "b" | "bl" | "bx" | "blx" | "cbz" | "cbnz" => Kind::Branch,
        // A wait for an event may always end at once.
        "nop" | "yield" | "wfe" | "sev" | "sevl" => Kind::Other(|_, _| Ok(())),
        "pld" | "pldw" => Kind::Other(|assembler, _| operands::plain_address(assembler).map(drop)),
        "dmb" | "dsb" | "isb" => Kind::Other(barrier),
        "clrex" => Kind::Other(|assembler, _| {
            assembler.clear_reservation();
            Ok(())
        }),
        // Thumb's `IT` only announces the conditions of the next instructions.
        _ if stem
            .strip_prefix("it")
            .is_some_and(|rest| rest.trim_matches(['t', 'e']).is_empty()) =>
        {
            Kind::Other(|assembler, _| assembler.scanner.expect_word("a condition").map(drop))
        }
        _ => {
            let transfer = || transfers::Transfer::named(stem).map(Kind::Transfer);
            integer::Operation::named(stem).map(Kind::Integer).or_else(transfer)?
        }
    })
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    // `.w` and `.n` choose among Thumb's encodings.
    let mnemonic = mnemonic.strip_suffix(".w").or(mnemonic.strip_suffix(".n")).unwrap_or(mnemonic);
    if let Some(kind) = kind(mnemonic) {
        return kind.lower(assembler, mnemonic);
    }
    let (stem, suffix) = mnemonic.split_at(mnemonic.len().saturating_sub(2));
    let (kind, holds) = match (kind(stem), suffix) {
        (Some(kind), "al") => return kind.lower(assembler, stem),
        (Some(kind), _)
            if suffix != "nv"
                && let Some(holds) = assembler.condition(suffix) =>
        {
            (kind, holds)
        }
        _ => return Err(assembler.unknown()),
    };
    let skip = match kind {
        _ if stem == "b" => return assembler.branch(holds),
        Kind::Branch => assembler.skip_branch_if(holds.equals_zero()),
        Kind::Transfer(transfer) if transfer.returns(assembler) => {
            assembler.skip_branch_if(holds.equals_zero())
        }
        _ => assembler.skip_if(holds.equals_zero().picked()),
    };
    kind.lower(assembler, stem)?;
    assembler.land(skip);
    Ok(())
}

impl Kind {
    fn lower(self, assembler: &mut Assembler, stem: &str) -> Result<()> {
        match self {
            Kind::Integer(operation) => operation.lower(assembler),
            Kind::Transfer(transfer) => transfer.lower(assembler),
            Kind::Branch => branch(assembler, stem),
            Kind::Other(lower) => lower(assembler, stem),
        }
    }
}

fn branch(assembler: &mut Assembler, stem: &str) -> Result<()> {
    match stem {
        "b" => assembler.branch(Expr::int(1)),
        "bl" => assembler.call(LINK, |assembler| assembler.branch(Expr::int(1))),
        "blx" => source(assembler).and_then(|address| assembler.call_through(LINK, address)),
        "bx" => {
            let address = source(assembler)?;
            match address == assembler.numbered(LINK).into() {
                true => assembler.return_to(address),
                false => assembler.branch_through(address),
            }
            Ok(())
        }
        _ => {
            let value = Expr::from(assembler.register_and_comma()?);
            assembler.branch(if stem == "cbz" { value.equals_zero() } else { value })
        }
    }
}

fn barrier(assembler: &mut Assembler, stem: &str) -> Result<()> {
    let option = assembler.scanner.word().unwrap_or("sy").to_ascii_lowercase();
    let ordered = match &option[..] {
        "sy" if stem == "isb" => Tags::NONE,
        _ if stem == "isb" => return Err(Error::input("expected `SY`")),
        "sy" | "ish" | "osh" => portable::FULL_FENCE,
        "st" | "ishst" | "oshst" => portable::ST_ST,
        "nsh" | "nshst" => Tags::NONE,
        "ld" | "ishld" | "oshld" | "nshld" => {
            return Err(assembler.refuse("ARMv8's load barriers in an ARM test"));
        }
        _ => return Err(Error::input(format!("`{option}` is not an option of a barrier"))),
    };
    let name = if option == "sy" { stem.to_owned() } else { format!("{stem}_{option}") };
    assembler.fence(name, ordered)
}
