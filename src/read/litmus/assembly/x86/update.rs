//! The x86 instructions that read their destination and write it back, with or without `lock`.

use super::computation::{Computation, Operation};
use super::exactly;
use super::instruction::Instruction;
use super::operands::{Operand, accumulator, operands};
use crate::program::{BinaryOp, Expr, Guard, IntType, Op, Register, Update, portable};
use crate::read::litmus::assembly::arithmetic::{add, with_constant};
use crate::read::litmus::assembly::assembler::{Assembler, access};
use crate::source::{Error, Result};

pub fn lower(
    assembler: &mut Assembler,
    operation: Operation,
    bits: u8,
    locked: bool,
) -> Result<()> {
    use Operation::*;
    let mut update = read(assembler, operation, bits)?;
    let (in_memory, bits) = (update.target.is_in_memory(), update.integer.bits);
    if locked
        && (!in_memory || !operation.writes() || matches!(operation, Shift(_) | Rotate { .. }))
    {
        return Err(Error::input("`lock` needs an instruction that updates memory"));
    }
    let (source, old) = (update.read_source(), update.assembler.hidden("old"));
    let locked = locked || (in_memory && operation == Exchange);
    if operation == CompareExchange {
        return compare_exchange(update, source, old, locked);
    }
    if let (Bit(_), Operand::Memory(address, _), Operand::Register(..)) =
        (operation, &mut update.target, &update.source)
    {
        *address = add(address.clone(), offset_of_bit(source.clone(), bits));
    }
    // `xor %eax,%eax` is 0 whatever the register holds, which shows only if both sides are alike.
    let held = match (&update.target, &update.source) {
        (Operand::Register(one, _), Operand::Register(other, _)) if one == other => source.clone(),
        // A mask applies before the cut to `bits`, so that `testb $1,%al` reads a pointer's tag.
        (Operand::Register(register, _), Operand::Immediate(_))
            if matches!(operation, Binary(BinaryOp::And) | Compare(BinaryOp::And)) =>
        {
            Expr::from(*register)
        }
        _ => old.into(),
    };
    let Computation { result, flags } = operation.compute(update.assembler, held, source, bits);
    let result = if operation == Exchange { result } else { result.cast(IntType::signed(bits)) };
    read_destination(&mut update, old, locked.then(|| (result.clone(), None)))?;
    update.assembler.set_flags(flags);
    let exchanges = matches!(operation, Exchange | ExchangeAdd);
    if exchanges && !in_memory {
        // If both are one register, it ends with the destination's value.
        let result = update.assembler.keep("result", result);
        update.write(update.source.clone(), old.into())?;
        return update.write_target(result);
    }
    if !locked && operation.writes() {
        update.write_target(result)?;
    }
    if exchanges { update.write(update.source.clone(), old.into()) } else { Ok(()) }
}

fn read<'i, 'r, 'a>(
    assembler: &'i mut Assembler<'r, 'a>,
    operation: Operation,
    bits: u8,
) -> Result<Instruction<'i, 'r, 'a>> {
    use Operation::*;
    let mut all = operands(assembler)?;
    let shifts = matches!(operation, Shift(_) | Rotate { .. });
    if matches!(operation, Step(_) | Negate | Not) || (shifts && all.len() == 1) {
        all.push(Operand::Immediate(Expr::int(1)));
    }
    let [mut target, mut source] = exactly(all)?;
    match (operation, &mut source) {
        // The operand in memory is the target, on whichever side it stands.
        (Exchange | ExchangeAdd | CompareExchange, Operand::Memory(..)) => {
            std::mem::swap(&mut target, &mut source);
        }
        // The count in CL says nothing about the width.
        (_, Operand::Register(_, bits @ 8)) if shifts => *bits = 0,
        _ => {}
    }
    Instruction::new(assembler, target, source, bits)
}

/// A register can number a bit beyond the operand, or before it.
fn offset_of_bit(index: Expr, bits: u8) -> Expr {
    let index = index.cast(IntType::signed(bits));
    let cells = with_constant(BinaryOp::ShiftRight, index, bits.ilog2().into());
    with_constant(BinaryOp::Mul, cells, i64::from(bits / 8))
}

/// Puts the destination in `old`. A locked instruction at once writes a new value, if any
/// condition holds.
fn read_destination(
    update: &mut Instruction,
    old: Register,
    locked: Option<(Expr, Option<Expr>)>,
) -> Result<()> {
    let (Operand::Memory(address, _), Some((new, condition))) = (&update.target, locked) else {
        let current = update.value(update.target.clone());
        update.assembler.assign(old, current);
        return Ok(());
    };
    let tags = update.assembler.tag("x")? | portable::LOCKED;
    update.assembler.emit(Op::Update(Box::new(Update {
        old,
        access: access(address.clone(), update.integer, tags),
        value: update.assembler.narrowed(new, update.integer),
        write_tags: tags,
        guard: condition.map(|condition| Guard { condition, failed_tags: Some(tags) }),
        single_event: false,
    })));
    Ok(())
}

fn compare_exchange(mut update: Instruction, new: Expr, old: Register, locked: bool) -> Result<()> {
    let (accumulator, bits) = (accumulator(update.assembler), update.integer.bits);
    let (expected, signed) = (update.value(accumulator.clone()), IntType::signed(bits));
    let equal =
        Expr::binary(BinaryOp::Equal, Expr::from(old).cast(signed), expected.clone().cast(signed));
    read_destination(&mut update, old, locked.then(|| (new.clone(), Some(equal.clone()))))?;
    let comparison =
        Operation::CompareExchange.compute(update.assembler, old.into(), expected, bits);
    update.assembler.set_flags(comparison.flags);
    let equal = update.assembler.keep("comparison", equal);
    match update.target.clone() {
        _ if locked => {}
        // If it fails it writes the old value back, which can undo another thread's store.
        Operand::Memory(..) => update.write_target(Expr::select(equal.clone(), new, old.into()))?,
        register => update.write_unless(equal.clone().equals_zero(), register, new)?,
    }
    update.write_unless(equal, accumulator, old.into())
}
