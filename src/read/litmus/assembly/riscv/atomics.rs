//! RISC-V's reservations and AMOs. An AMO is one event that reads and writes.

use crate::program::{BinaryOp, Expr, Guard, IntType, Op, Register, Tags, Update, portable};
use crate::read::litmus::assembly::arithmetic::{add, cell, extreme};
use crate::read::litmus::assembly::assembler::{Assembler, access};
use crate::read::litmus::assembly::exclusive::{Exclusive, Reservation};
use crate::read::litmus::assembly::operands::{address, source_and_comma, target};
use crate::read::litmus::assembly::words::width;
use crate::source::{Error, Result};

pub fn ordering(assembler: &mut Assembler, suffixes: &str) -> Result<Tags> {
    Ok(match suffixes {
        "" => Tags::NONE,
        ".aq" => assembler.tag("acq")? | portable::ACQUIRE,
        ".rl" => assembler.tag("rel")? | portable::RELEASE,
        ".aqrl" | ".aq.rl" => assembler.tag("acqrel")? | portable::ACQUIRE | portable::RELEASE,
        _ => return Err(assembler.unknown()),
    })
}

pub fn lower(assembler: &mut Assembler, stem: &str, suffixes: &str) -> Result<()> {
    let (size, suffixes) = match suffixes.split_at_checked(2) {
        Some(parts @ (".w" | ".d", _)) => parts,
        Some(parts @ (".b" | ".h", _)) if stem.starts_with("amo") => parts,
        Some(parts @ (".q", _)) if stem == "amocas" => parts,
        _ => return Err(assembler.unknown()),
    };
    let integer = IntType::signed(width(&size[1..]));
    if stem == "amocas" {
        return compare_and_swap(assembler, integer, if size == ".q" { 2 } else { 1 }, suffixes);
    }
    // The specification promises no order for these two.
    let ignored = matches!((stem, suffixes), ("lr", ".rl") | ("sc", ".aq"));
    let tags = ordering(assembler, if ignored { "" } else { suffixes })? | assembler.tag("x")?;
    let target = target(assembler)?;
    if stem == "lr" {
        let address = address(assembler)?;
        assembler.load_reserve(&[target], Exclusive { address, integer, tags });
        return Ok(());
    }
    let (operand, address) = (source_and_comma(assembler)?, address(assembler)?);
    if stem == "sc" {
        let place = Exclusive { address, integer, tags };
        let status = assembler.store_conditional(&[operand], place, Reservation::Doubleword);
        assembler.assign(target, status);
        return Ok(());
    }
    let old = assembler.hidden("old");
    let unsigned = IntType::unsigned(integer.bits);
    let value = match stem {
        "amoswap" => operand,
        "amoadd" => add(old.into(), operand),
        "amoand" => Expr::binary(BinaryOp::And, old.into(), operand),
        "amoor" => Expr::binary(BinaryOp::Or, old.into(), operand),
        "amoxor" => Expr::binary(BinaryOp::Xor, old.into(), operand),
        "amomax" | "amomin" => extreme(stem == "amomax", old.into(), operand, integer),
        "amomaxu" | "amominu" => extreme(stem == "amomaxu", old.into(), operand, unsigned),
        _ => return Err(assembler.unknown()),
    };
    assembler.emit(Op::Update(Box::new(Update {
        old,
        access: access(address, integer, tags),
        value: assembler.narrowed(value, integer),
        write_tags: tags,
        guard: None,
        single_event: true,
    })));
    assembler.assign(target, Expr::from(old).cast(integer));
    Ok(())
}

/// `amocas`, on one cell or on two. If it fails, it keeps `.aq` and loses `.rl`. It may then write
/// the old value back, but that only adds constraints, so it is left out.
fn compare_and_swap(
    assembler: &mut Assembler,
    integer: IntType,
    cells: usize,
    suffixes: &str,
) -> Result<()> {
    let mut own = assembler.tag("x")? | assembler.tag("cas")?;
    if cells == 2 {
        own |= assembler.tag("pair")?;
    }
    let tags = own | ordering(assembler, suffixes)?;
    let failed_tags = own | ordering(assembler, if suffixes.contains("aq") { ".aq" } else { "" })?;
    let (expected, new) = (registers(assembler, cells)?, registers(assembler, cells)?);
    let value = |register: &Option<Register>| register.map_or(Expr::int(0), Expr::from);
    // Failed or not, it waits for all its operands. A lone read can show that only on its address.
    let operands = expected.iter().chain(&new).map(value);
    let address = operands
        .fold(address(assembler)?, |address, operand| address.depending_on(operand.picked()));
    let olds = ["old", "old_high"].map(|name| assembler.hidden(name));
    let matches = |at: usize| {
        let unsigned = IntType::unsigned(integer.bits);
        Expr::binary(
            BinaryOp::Equal,
            Expr::from(olds[at]).cast(unsigned),
            value(&expected[at]).cast(unsigned),
        )
    };
    let update = |assembler: &mut Assembler, at: usize, guard| {
        let written = value(&new[at]).depending_on(value(&expected[at]));
        assembler.emit(Op::Update(Box::new(Update {
            old: olds[at],
            access: access(cell(&address, integer, at), integer, tags),
            value: assembler.narrowed(written, integer),
            write_tags: tags,
            guard,
            single_event: true,
        })));
    };
    if cells == 1 {
        update(assembler, 0, Some(Guard { condition: matches(0), failed_tags: Some(failed_tags) }));
    } else {
        let both_match = Expr::binary(BinaryOp::And, matches(0), matches(1));
        let failure = assembler.may_skip();
        (0..cells).for_each(|at| update(assembler, at, None));
        assembler.emit(Op::Assume { condition: both_match.clone() });
        let success = assembler.skip();
        assembler.land(failure);
        (0..cells).for_each(|at| {
            assembler.load(olds[at], cell(&address, integer, at), integer, failed_tags)
        });
        assembler.emit(Op::Assume { condition: both_match.equals_zero() });
        assembler.land(success);
    }
    for (target, old) in expected.iter().zip(olds) {
        if let Some(target) = *target {
            assembler.assign(target, Expr::from(old).cast(integer));
        }
    }
    Ok(())
}

/// Takes a register, or the first of a pair, and the comma. `None` is x0, which pairs with itself.
fn registers(assembler: &mut Assembler, count: usize) -> Result<Vec<Option<Register>>> {
    let registers = match assembler.register()? {
        (_, Some(0)) => vec![None; count],
        (only, _) if count == 1 => vec![Some(only)],
        (low, Some(number)) if number % 2 == 0 => {
            vec![Some(low), Some(assembler.numbered(number + 1))]
        }
        _ => return Err(Error::input("a pair of registers starts with an even one")),
    };
    assembler.comma()?;
    Ok(registers)
}
