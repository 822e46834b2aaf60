//! AArch64. What lies beyond user level is in `system`.
//!
//! Takes a mnemonic and its operands; gives operations, through the `Assembler`. Uses the rest of
//! `assembly`.

mod atomics;
mod integer;
mod operands;
pub mod system;
mod transfers;

use operands::{LINK, plain_address, register, source};

use super::arithmetic::with_constant;
use super::assembler::Assembler;
use super::read_table;
use crate::program::{BinaryOp, Expr, Tags, portable};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::source::{Error, Result};

pub static AARCH64: Dialect = Dialect {
    name: "aarch64",
    architecture: "aarch64",
    default_model: "aarch64",
    word: 64,
    is_big_endian: false,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames {
        number: |name| Some(operands::number_and_bits(name)?.0),
        name: operands::name,
    }),
    cat_sets: &[],
    read_code: |scanner, draft| match draft.system {
        Some(_) => system::read_table(scanner, draft),
        None => read_table(scanner, draft, "//", &mut lower),
    },
};

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    if let Some(lowered) = system::lower(assembler, mnemonic) {
        return lowered;
    }
    if let Some(feature) = missing_feature(mnemonic) {
        return Err(assembler.refuse(&format!("{feature} (`{}`)", assembler.mnemonic.0)));
    }
    match mnemonic {
        // A wait for an event may always end at once.
        "nop" | "yield" | "wfe" | "sev" | "sevl" | "csdb" | "paciasp" | "autiasp" => {}
        "bti" => drop(assembler.scanner.word()),
        "prfm" | "prfum" => {
            assembler.scanner.expect_word("a kind of prefetch")?;
            assembler.comma()?;
            plain_address(assembler)?;
        }
        "hint" => drop(assembler.immediate()?),
        "dmb" | "dsb" => barrier(assembler, mnemonic)?,
        "isb" => {
            assembler.scanner.eat_keyword("sy");
            assembler.fence("isb", Tags::NONE)?;
        }
        "clrex" => assembler.clear_reservation(),
        "b" => assembler.branch(Expr::int(1))?,
        "bl" => assembler.call(LINK, |assembler| assembler.branch(Expr::int(1)))?,
        "br" | "blr" | "ret" => branch_through(assembler, mnemonic)?,
        "cbz" | "cbnz" | "tbz" | "tbnz" => {
            let tested = register(assembler)?;
            assembler.comma()?;
            let mut value = tested.unsigned();
            if mnemonic.starts_with('t') {
                let bit = assembler.immediate_below(tested.bits)?;
                assembler.comma()?;
                value = with_constant(BinaryOp::And, value, 1 << bit);
            }
            assembler.branch(if mnemonic.ends_with("nz") { value } else { value.equals_zero() })?;
        }
        _ if let Some(name) = mnemonic.strip_prefix("b.").or(mnemonic.strip_prefix('b'))
            && let Some(holds) = assembler.condition(name) =>
        {
            assembler.branch(holds)?;
        }
        _ => match (transfers::Transfer::named(mnemonic), mnemonic.get(..2)) {
            (Some(transfer), _) => transfer.lower(assembler)?,
            (None, Some("ld" | "st" | "sw" | "ca")) => atomics::lower(assembler, mnemonic)?,
            _ => integer::lower(assembler, mnemonic)?,
        },
    }
    Ok(())
}

fn missing_feature(mnemonic: &str) -> Option<&'static str> {
    Some(match mnemonic {
        "at" => "address translation instructions",
        "irg" | "addg" | "subg" | "gmi" => "arithmetic on tags",
        "hlt" | "hvc" | "smc" | "brk" => "exceptions to a debugger or to a higher level",
        "msr" => "system registers",
        "movi" | "dup" | "fmov" | "addv" | "ptrue" | "index" | "smstart" => "vector registers",
        _ if matches!(
            mnemonic.as_bytes(),
            [b'l', b'd', b'1'..=b'4', ..] | [b's', b't', b'1'..=b'4', ..]
        ) =>
        {
            "vector registers"
        }
        _ => return None,
    })
}

fn barrier(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    use portable::{FULL_FENCE, LD_LD, LD_ST, ST_LD, ST_ST};
    let option = assembler.scanner.expect_word("an option, such as `SY`")?.to_ascii_lowercase();
    let ordered = match &option[..] {
        "sy" | "ish" | "osh" => FULL_FENCE,
        "ld" | "ishld" | "oshld" => LD_LD | LD_ST,
        "st" | "ishst" | "oshst" if mnemonic == "dsb" => ST_ST | ST_LD,
        "st" | "ishst" | "oshst" => ST_ST,
        "nsh" | "nshld" | "nshst" => Tags::NONE,
        _ => return Err(Error::input(format!("`{option}` is not an option of a barrier"))),
    };
    assembler.fence([mnemonic, "_", &option].concat(), ordered)
}

fn branch_through(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let address = match mnemonic == "ret" && assembler.at_end_of_cell() {
        true => assembler.numbered(LINK).into(),
        false => source(assembler)?,
    };
    match mnemonic {
        "ret" => assembler.return_to(address),
        "br" => assembler.branch_through(address),
        _ => assembler.call_through(LINK, address)?,
    }
    Ok(())
}
