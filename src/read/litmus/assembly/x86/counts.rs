//! The x86 instructions that find or count bits. Undefined flags keep their values.

use super::exactly;
use super::instruction::{Instruction, Lower};
use super::operands::operands;
use crate::program::{BinaryOp, Expr, IntType};
use crate::read::litmus::assembly::arithmetic::{
    arithmetic, leading_zeros, population, trailing_zeros,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, Z};
use crate::source::Result;

/// A way to count bits, given a value and its width.
type Count = fn(Expr, u8) -> Expr;

pub fn named(stem: &str) -> Option<Lower> {
    Some(match stem {
        "bsf" => |assembler, bits| scan(assembler, bits, trailing_zeros),
        "bsr" => |assembler, bits| scan(assembler, bits, highest_one),
        "tzcnt" => count_trailing_zeros,
        "lzcnt" => |assembler, bits| count_zeros(assembler, bits, leading_zeros),
        "popcnt" => count_ones,
        _ => return None,
    })
}

fn highest_one(value: Expr, bits: u8) -> Expr {
    arithmetic(BinaryOp::Sub, Expr::int(i64::from(bits) - 1), leading_zeros(value, bits))
}

/// Gives the instruction, the count, and whether the source is 0.
fn read<'i, 'r, 'a>(
    assembler: &'i mut Assembler<'r, 'a>,
    bits: u8,
    count: Count,
) -> Result<(Instruction<'i, 'r, 'a>, Expr, Expr)> {
    let [target, source] = exactly(operands(assembler)?)?;
    let mut instruction = Instruction::new(assembler, target, source, bits)?;
    let bits = instruction.integer.bits;
    let value = instruction.read_source().cast(IntType::unsigned(bits));
    Ok((instruction, count(value.clone(), bits), value.equals_zero()))
}

/// A source of 0 leaves the target as it is.
fn scan(assembler: &mut Assembler, bits: u8, find: Count) -> Result<()> {
    let (mut scan, index, is_zero) = read(assembler, bits, find)?;
    let zero_flag = is_zero.clone();
    scan.assembler.set_flags(move |flag, _| (flag == Z).then(|| zero_flag.clone()));
    scan.write_unless(is_zero, scan.target.clone(), index)
}

pub fn count_trailing_zeros(assembler: &mut Assembler, bits: u8) -> Result<()> {
    count_zeros(assembler, bits, trailing_zeros)
}

fn count_zeros(assembler: &mut Assembler, bits: u8, count: Count) -> Result<()> {
    let (mut instruction, zeros, is_zero) = read(assembler, bits, count)?;
    let result = zeros.clone();
    instruction.assembler.set_flags(move |flag, _| match flag {
        C => Some(is_zero.clone()),
        Z => Some(zeros.clone().equals_zero()),
        _ => None,
    });
    instruction.write_target(result)
}

fn count_ones(assembler: &mut Assembler, bits: u8) -> Result<()> {
    let (mut instruction, ones, is_zero) = read(assembler, bits, population)?;
    let flags = move |flag, _| Some(if flag == Z { is_zero.clone() } else { Expr::int(0) });
    instruction.assembler.set_flags(flags);
    instruction.write_target(ones)
}
