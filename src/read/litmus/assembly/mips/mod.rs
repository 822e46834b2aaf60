//! MIPS64, release 2, with herd7's names for the registers.

mod branches;
mod integer;

use std::borrow::Cow;

use super::assembler::Assembler;
use super::directives;
use super::exclusive::{Exclusive, Reservation};
use super::operands::{address, source, source_and_comma, target};
use super::words::{lowercase, width};
use super::{InstructionSet, read_table};
use crate::program::portable::{FULL_FENCE, LD_LD, LD_ST, ST_ST};
use crate::program::{BinaryOp, Expr, IntType, Tags};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::source::Result;
use branches::DelaySlots;

pub static MIPS: Dialect = Dialect {
    name: "mips",
    architecture: "mips",
    default_model: "mips",
    word: 64,
    is_big_endian: true,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames { number, name }),
    cat_sets: &[("SYNC", "sync")],
    read_code: |scanner, draft| read_table(scanner, draft, "#", &mut DelaySlots::default()),
};

/// Those of the o32 ABI. As in herd7, a4 to a7 are four further registers, without numbers.
const ABI_NAMES: [&str; 36] = [
    "zero", "at", "v0", "v1", "a0", "a1", "a2", "a3", "t0", "t1", "t2", "t3", "t4", "t5", "t6",
    "t7", "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "t8", "t9", "k0", "k1", "gp", "sp", "fp",
    "ra", "a4", "a5", "a6", "a7",
];
const NUMBERED: u8 = 32;

/// The number, mnemonic and meaning of each kind of `sync`.
const FENCES: [(i64, &str, Tags); 6] = [
    (0x00, "sync", FULL_FENCE),
    (0x04, "sync_wmb", ST_ST),
    (0x10, "sync_mb", FULL_FENCE),
    (0x11, "sync_acquire", LD_LD.with(LD_ST)),
    (0x12, "sync_release", LD_ST.with(ST_ST)),
    (0x13, "sync_rmb", LD_LD),
];

/// They describe the function or the object file.
const DIRECTIVES_WITHOUT_EFFECT: [&str; 11] = [
    ".abicalls",
    ".end",
    ".ent",
    ".fmask",
    ".frame",
    ".gnu_attribute",
    ".insn",
    ".mask",
    ".module",
    ".nan",
    ".previous",
];

fn number(name: &str) -> Option<u8> {
    let bare = name.strip_prefix('$');
    let numbered = bare.and_then(|digits| digits.parse().ok()).filter(|&number| number < NUMBERED);
    let is_it = |known: &&str| known.eq_ignore_ascii_case(bare.unwrap_or(name));
    numbered.or_else(|| ABI_NAMES.iter().position(is_it).map(|at| at as u8))
}

fn name(number: u8) -> Cow<'static, str> {
    match number < NUMBERED {
        true => format!("${number}").into(),
        false => format!("${}", ABI_NAMES[usize::from(number)]).into(),
    }
}

impl<'a> InstructionSet<'a> for DelaySlots<'a> {
    fn instruction(&mut self, assembler: &mut Assembler<'_, 'a>, mnemonic: &str) -> Result<()> {
        if mnemonic.starts_with(['b', 'j']) {
            return self.branch(assembler, mnemonic);
        }
        lower(assembler, mnemonic)?;
        self.fill(assembler);
        Ok(())
    }

    fn directive(&mut self, assembler: &mut Assembler<'_, 'a>, name: &str) -> Result<()> {
        let is_known = match name {
            ".set" => lowercase(assembler.scanner.peek_word(), |option| {
                self.set(assembler.thread, option)
            })?,
            _ => DIRECTIVES_WITHOUT_EFFECT.contains(&name),
        };
        if !is_known {
            return directives::lower(assembler, name);
        }
        directives::skip_arguments(assembler);
        Ok(())
    }

    fn boundary(&mut self, thread: usize) -> Result<()> {
        self.check_filled(thread)
    }
}

/// Any instruction but a branch.
fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let reserved_width = || IntType::signed(if mnemonic.ends_with('d') { 64 } else { 32 });
    match mnemonic {
        "nop" | "ssnop" | "ehb" | "pause" => {}
        "pref" => {
            assembler.immediate()?;
            assembler.comma()?;
            address(assembler)?;
        }
        "lb" | "lh" | "lw" | "ld" | "lbu" | "lhu" | "lwu" => {
            let integer = IntType { bits: width(&mnemonic[1..2]), signed: mnemonic.len() == 2 };
            let (target, address) = (target(assembler)?, address(assembler)?);
            assembler.load(target, address, integer, Tags::NONE);
        }
        "sb" | "sh" | "sw" | "sd" => {
            let (value, address) = (source_and_comma(assembler)?, address(assembler)?);
            assembler.store(address, value, IntType::signed(width(&mnemonic[1..])), Tags::NONE);
        }
        "ll" | "lld" => {
            let (target, address, tags) =
                (target(assembler)?, address(assembler)?, assembler.tag("x")?);
            assembler
                .load_reserve(&[target], Exclusive { address, integer: reserved_width(), tags });
        }
        "sc" | "scd" => {
            let (target, value) = integer::target_and_its_value(assembler)?;
            let place = Exclusive {
                address: address(assembler)?,
                integer: reserved_width(),
                tags: assembler.tag("x")?,
            };
            let failed = assembler.store_conditional(&[value], place, Reservation::Exact);
            assembler.assign(target, failed.equals_zero());
        }
        "teq" | "tne" => {
            let (left, right) = (source_and_comma(assembler)?, source(assembler)?);
            if assembler.scanner.eat(",") {
                assembler.immediate()?;
            }
            let equal = Expr::binary(BinaryOp::Equal, left, right);
            assembler
                .refuse_if(if mnemonic == "teq" { equal } else { equal.equals_zero() }, "traps");
        }
        _ if mnemonic.starts_with("sync") => return fence(assembler, mnemonic),
        _ => return integer::lower(assembler, mnemonic),
    }
    Ok(())
}

/// `sync`, `sync 0x11` or `sync_acquire`.
fn fence(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let found = if mnemonic == "sync" && assembler.at_immediate() {
        let kind = assembler.immediate()?;
        FENCES
            .iter()
            .find(|fence| fence.0 == kind)
            .ok_or_else(|| assembler.refuse(&format!("`sync {kind}`")))
    } else {
        FENCES.iter().find(|fence| fence.1 == mnemonic).ok_or_else(|| assembler.unknown())
    };
    let &(_, name, portable) = found?;
    assembler.fence(name, portable)
}
