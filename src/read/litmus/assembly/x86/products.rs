//! x86's multiplication and division. Flags that the manual leaves undefined keep their values.

use BinaryOp::*;

use super::exactly;
use super::instruction::{Instruction, Lower};
use super::operands::{Operand, accumulator, operands};
use super::registers::{RDX, general};
use crate::program::{BinaryOp, Expr, IntType};
use crate::read::litmus::assembly::arithmetic::{high_product, insert_bits, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, V};
use crate::source::{Error, Result};

pub fn named(stem: &str) -> Option<Lower> {
    Some(match stem {
        "mul" => |assembler, bits| multiply(assembler, bits, false),
        "imul" => |assembler, bits| multiply(assembler, bits, true),
        "div" => |assembler, bits| divide(assembler, bits, false),
        "idiv" => |assembler, bits| divide(assembler, bits, true),
        _ => return None,
    })
}

/// An instruction with one operand, its source, that works on the pair of D and A.
fn on_pair<'i, 'r, 'a>(
    assembler: &'i mut Assembler<'r, 'a>,
    all: Vec<Operand>,
    bits: u8,
) -> Result<(Instruction<'i, 'r, 'a>, Operand)> {
    let ([source], low) = (exactly(all)?, accumulator(assembler));
    let high = Operand::Register(general(assembler, RDX), 0);
    let instruction = Instruction::new(assembler, low, source, bits)?;
    match instruction.integer.bits {
        8 => Err(instruction.assembler.refuse("products and quotients of bytes")),
        _ => Ok((instruction, high)),
    }
}

/// The upper half of a number that fits its lower half.
fn extension(low: Expr, integer: IntType) -> Expr {
    if integer.signed { with_constant(ShiftRight, low.cast(integer), 63) } else { Expr::int(0) }
}

fn multiply(assembler: &mut Assembler, bits: u8, signed: bool) -> Result<()> {
    let mut all = operands(assembler)?;
    let (mut product, factor, high_target) = if signed && all.len() > 1 {
        let factor = if all.len() == 2 { all[0].clone() } else { all.remove(2) };
        let [target, source] = exactly(all)?;
        if target.is_in_memory() || factor.is_in_memory() {
            return Err(Error::input("only the source of `imul` can be in memory"));
        }
        (Instruction::new(assembler, target, source, bits)?, factor, None)
    } else {
        let (product, high) = on_pair(assembler, all, bits)?;
        let factor = product.target.clone();
        (product, factor, Some(high))
    };
    let integer = IntType { bits: product.integer.bits, signed };
    let (left, right) = (product.read_source(), product.value(factor));
    let low = Expr::binary(Mul, left.clone(), right.clone()).cast(product.integer);
    let high = high_product(left, right, integer);
    let overflows = Expr::binary(NotEqual, high.clone(), extension(low.clone(), integer));
    product.assembler.set_flags(move |flag, _| matches!(flag, C | V).then(|| overflows.clone()));
    let low = product.assembler.keep("result", low);
    if let Some(target) = high_target {
        product.write(target, high.cast(product.integer))?;
    }
    product.write_target(low)
}

fn divide(assembler: &mut Assembler, bits: u8, signed: bool) -> Result<()> {
    let all = operands(assembler)?;
    let (mut division, high_target) = on_pair(assembler, all, bits)?;
    let integer = IntType { bits: division.integer.bits, signed };
    let divisor = division.read_source().cast(integer);
    let low = division.value(division.target.clone());
    let high = division.value(high_target.clone()).cast(integer);
    let dividend = if integer.bits == 64 {
        let is_wide = Expr::binary(NotEqual, high.clone(), extension(low.clone(), integer));
        division.assembler.refuse_if(is_wide, "a dividend of more than 64 bits");
        low.depending_on(high)
    } else {
        insert_bits(low, with_constant(ShiftLeft, high, integer.bits.into()), -1 << integer.bits)
    };
    let (quotient, remainder) = if signed { (Div, Rem) } else { (DivUnsigned, RemUnsigned) };
    let quotient = Expr::binary(quotient, dividend.clone(), divisor.clone());
    let overflows = match integer {
        IntType::I64 => Expr::binary(
            And,
            with_constant(Equal, dividend.clone(), i64::MIN),
            with_constant(Equal, divisor.clone(), -1),
        ),
        _ => Expr::binary(NotEqual, quotient.clone(), quotient.clone().cast(integer)),
    };
    division.assembler.refuse_if(overflows, "the exception of a quotient that does not fit");
    let quotient = division.assembler.keep("result", quotient.cast(division.integer));
    division
        .write(high_target, Expr::binary(remainder, dividend, divisor).cast(division.integer))?;
    division.write_target(quotient)
}
