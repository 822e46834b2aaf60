//! 64-bit Power.
//!
//! Takes a mnemonic and its operands; gives operations, through the `Assembler`. Uses the rest of
//! `assembly`.

mod conditions;
mod integer;
mod operands;
mod rotates;

use operands::{address, register_and_comma};

use super::assembler::Assembler;
use super::exclusive::{Exclusive, Reservation};
use super::read_table;
use super::words::{numbered, numbered_name, width};
use crate::program::{Expr, IntType, Tags, portable};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::source::Result;

pub static PPC: Dialect = Dialect {
    name: "ppc",
    architecture: "ppc",
    default_model: "power",
    word: 64,
    is_big_endian: true,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames {
        number: |name| numbered(name, 'r', 32).or(name.eq_ignore_ascii_case("sp").then_some(1)),
        name: |number| numbered_name!("r", number),
    }),
    cat_sets: &[],
    read_code: |scanner, draft| read_table(scanner, draft, "#", &mut lower),
};

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    use portable::{FULL_FENCE, LD_LD, LD_ST, ST_ST};
    match mnemonic {
        "nop" => Ok(()),
        "sync" if !assembler.at_end_of_cell() => {
            let kind = ["hwsync", "lwsync"][usize::from(assembler.immediate_below(2)?)];
            lower(assembler, kind)
        }
        "sync" | "hwsync" => assembler.fence("sync", FULL_FENCE),
        "lwsync" => assembler.fence("lwsync", LD_LD | LD_ST | ST_ST),
        "eieio" => assembler.fence("eieio", ST_ST),
        "isync" => assembler.fence("isync", Tags::NONE),
        "dcbf" | "dcbt" | "dcbtst" => address(assembler, true).map(drop),
        "lbarx" | "lharx" | "lwarx" | "ldarx" => exclusive(assembler, &mnemonic[1..2], true),
        "stbcx." | "sthcx." | "stwcx." | "stdcx." => exclusive(assembler, &mnemonic[2..3], false),
        "li" | "lis" => integer::lower(assembler, mnemonic),
        _ if mnemonic.starts_with('l') || mnemonic.starts_with("st") => {
            transfer(assembler, mnemonic)
        }
        _ => match conditions::instruction(mnemonic) {
            Some(lower) => lower(assembler, mnemonic),
            None => integer::lower(assembler, mnemonic),
        },
    }
}

fn transfer(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (stem, indexed) = mnemonic.strip_suffix('x').map_or((mnemonic, false), |stem| (stem, true));
    let (stem, updates) = stem.strip_suffix('u').map_or((stem, false), |stem| (stem, true));
    let integer = match stem {
        "lbz" | "stb" => IntType::unsigned(8),
        "lhz" | "sth" => IntType::unsigned(16),
        "lwz" | "stw" => IntType::unsigned(32),
        "lha" => IntType::signed(16),
        "lwa" => IntType::I32,
        "ld" | "std" => IntType::I64,
        _ => return Err(assembler.unknown()),
    };
    let data = register_and_comma(assembler)?;
    let (base, mut address) = address(assembler, indexed)?;
    if updates {
        address = assembler.keep("address", address);
    }
    let update = updates.then(|| address.clone());
    let is_load = stem.starts_with('l');
    match is_load {
        true => assembler.load(data, address, integer, Tags::NONE),
        false => assembler.store(address, data.into(), integer, Tags::NONE),
    }
    if let (Some(address), Expr::Register(base)) = (update, base)
        && !(is_load && base == data)
    {
        assembler.assign(base, address);
    }
    Ok(())
}

fn exclusive(assembler: &mut Assembler, size: &str, loads: bool) -> Result<()> {
    let integer = IntType::unsigned(width(size));
    let (data, (_, address)) = (register_and_comma(assembler)?, address(assembler, true)?);
    let place = Exclusive { address: address.clone(), integer, tags: assembler.tag("x")? };
    if loads {
        // A fourth operand hints that a lock is being taken.
        if assembler.scanner.eat(",") {
            assembler.immediate_below(2)?;
        }
        assembler.load_reserve(&[data], place);
    } else {
        let status = assembler.store_conditional(&[data.into()], place, Reservation::Exact);
        conditions::record_store(assembler, status.depending_on(data.into()).depending_on(address));
    }
    Ok(())
}
