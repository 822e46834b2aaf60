//! The x86 instructions that move a value and leave the flags.

use super::instruction::{Instruction, Lower};
use super::operands::{Operand, accumulator, operands};
use super::registers::{RBP, RDX, RSP, general, is_64_bit};
use super::{exactly, suffix_bits};
use crate::program::{BinaryOp, Expr, IntType, Tags};
use crate::read::litmus::assembly::arithmetic::{add, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::source::{Error, Result};

pub fn named(stem: &str) -> Option<Lower> {
    Some(match stem {
        "mov" | "movabs" => copy,
        "lea" => load_address,
        "push" => push,
        "pop" => pop,
        _ => return None,
    })
}

fn copy(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let [target, source] = exactly(operands(assembler)?)?;
    let mut copy = Instruction::new(assembler, target, source, bits)?;
    if let (32.., &Operand::Register(target, _), Operand::Memory(address, _)) =
        (copy.integer.bits, &copy.target, &copy.source)
    {
        copy.assembler.load(target, address.clone(), copy.integer, Tags::NONE);
        return Ok(());
    }
    let value = copy.read_source();
    copy.write_target(value)
}

fn load_address(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let [target, Operand::Memory(address, _)] = exactly(operands(assembler)?)? else {
        return Err(Error::input("`lea` needs an address"));
    };
    let mut lea = Instruction::new(assembler, target, Operand::Immediate(address), bits)?;
    let value = lea.read_source().cast(lea.integer);
    lea.write_target(value)
}

/// Moves the stack pointer by so many words, and gives the lower of the two places.
fn step_stack(assembler: &mut Assembler, words: i64) -> Operand {
    let (pointer, bits) = (general(assembler, RSP), assembler.draft.dialect.word);
    assembler.use_stack(pointer);
    let old = assembler.keep("address", pointer.into());
    assembler.assign(pointer, add(old.clone(), Expr::int(words * i64::from(bits / 8))));
    Operand::Memory(if words < 0 { pointer.into() } else { old }, bits)
}

fn stack_operand<'i, 'r, 'a>(
    assembler: &'i mut Assembler<'r, 'a>,
    bits: u8,
) -> Result<Instruction<'i, 'r, 'a>> {
    let [operand] = exactly(operands(assembler)?)?;
    let instruction = Instruction::new(assembler, operand, Operand::Immediate(Expr::int(0)), bits)?;
    match instruction.integer.bits == instruction.assembler.draft.dialect.word {
        true => Ok(instruction),
        false => Err(instruction.assembler.refuse("less than a word on the stack")),
    }
}

fn push(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let mut push = stack_operand(assembler, bits)?;
    let value = push.value(push.target.clone());
    let value = push.assembler.keep("old", value);
    let top = step_stack(push.assembler, -1);
    push.write(top, value)
}

fn pop(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let mut pop = stack_operand(assembler, bits)?;
    let top = step_stack(pop.assembler, 1);
    let value = pop.value(top);
    pop.write_target(value)
}

pub fn leave(assembler: &mut Assembler) -> Result<()> {
    let (stack, frame) = (general(assembler, RSP), general(assembler, RBP));
    assembler.assign(stack, frame.into());
    let top = step_stack(assembler, 1);
    let mut pop = Instruction::new(assembler, Operand::Register(frame, 0), top, 0)?;
    let value = pop.read_source();
    pop.write_target(value)
}

pub fn set_if(assembler: &mut Assembler, holds: Expr) -> Result<()> {
    let [target] = exactly(operands(assembler)?)?;
    // herd7's X86 has no byte registers, and sets a whole word.
    let bits = if is_64_bit(assembler) { 8 } else { 0 };
    Instruction::new(assembler, target, Operand::Immediate(Expr::int(0)), bits)?.write_target(holds)
}

pub fn move_if(assembler: &mut Assembler, holds: Expr, bits: u8) -> Result<()> {
    let [mut target, mut source] = exactly(operands(assembler)?)?;
    if target.is_in_memory() {
        // herd7 has X86_64's operands the other way round here, and only a register is written.
        std::mem::swap(&mut target, &mut source);
    }
    let mut cmov = Instruction::new(assembler, target, source, bits)?;
    let (new, old) = (cmov.read_source(), cmov.value(cmov.target.clone()));
    cmov.write_target(Expr::select(holds, new, old))
}

/// A move into a wider register.
#[derive(Clone, Copy)]
pub struct Extension {
    signed: bool,
    /// The widths, or 0 if they are left to the operands.
    from: u8,
    to: u8,
}

impl Extension {
    /// `movzx`, `movsxd`, or AT&T's `movzbl` and its like.
    pub fn named(mnemonic: &str) -> Option<Extension> {
        let (sign, sizes) = mnemonic.strip_prefix("mov")?.split_at_checked(1)?;
        let (from, to) = match sizes {
            "x" => (0, 0),
            "xd" => (32, 64),
            _ => sizes
                .split_at_checked(1)
                .and_then(|(from, to)| suffix_bits(from).zip(suffix_bits(to)))?,
        };
        matches!(sign, "s" | "z").then_some(Extension { signed: sign == "s", from, to })
    }

    pub fn lower(self, assembler: &mut Assembler) -> Result<()> {
        let [target, source] = exactly(operands(assembler)?)?;
        if self.from == 0 && source.bits() == 0 {
            return Err(Error::input("the width of the source is not given"));
        }
        self.apply(assembler, target, source)
    }

    fn apply(self, assembler: &mut Assembler, target: Operand, source: Operand) -> Result<()> {
        let mut narrow =
            Instruction::new(assembler, source, Operand::Immediate(Expr::int(0)), self.from)?;
        let integer = IntType { bits: narrow.integer.bits, signed: self.signed };
        let value = narrow.value(narrow.target.clone()).cast(integer);
        Instruction::new(assembler, target, Operand::Immediate(Expr::int(0)), self.to)?
            .write_target(value)
    }
}

/// `cltq` and its kin, which extend the sign of the accumulator's lower half to `bits`.
pub fn widen_accumulator(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let register = accumulator(assembler);
    Extension { signed: true, from: bits / 2, to: bits }.apply(
        assembler,
        register.clone(),
        register,
    )
}

/// `cltd` and its kin, which fill the D register with the accumulator's sign.
pub fn spread_sign(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let (target, source) = (Operand::Register(general(assembler, RDX), 0), accumulator(assembler));
    let mut spread = Instruction::new(assembler, target, source, bits)?;
    let value = spread.read_source().cast(IntType::signed(bits));
    spread.write_target(with_constant(BinaryOp::ShiftRight, value, 63))
}
