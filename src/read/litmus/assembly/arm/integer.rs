//! 32-bit Arm's integer instructions: data processing, products and bit fields.

use BinaryOp::{Add, And, Mul, Or, ShiftLeft, Sub, Xor};

use super::operands::{Shifted, UNSIGNED, WORD, at_shift, operand, shift, source};
use crate::program::{BinaryOp, Expr, IntType, Register, UnaryOp};
use crate::read::litmus::assembly::arithmetic::{
    divide, field, insert_bits, invert, leading_zeros, ones, reversed, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, Calculation, V};
use crate::source::Result;

/// Takes the operands after the first register, and gives the value to write there.
type Compute = fn(&mut Assembler, Operation, Register) -> Result<Expr>;

#[derive(Clone, Copy)]
pub struct Operation {
    /// Without the `s` that sets the flags.
    name: &'static str,
    sets_flags: bool,
    compute: Compute,
}

const COMPARISONS: &[&str] = &["cmp", "cmn", "tst", "teq"];

/// Each family's names, whether they take `s`, and what they compute.
const FAMILIES: [(&[&str], bool, Compute); 12] = [
    (&["mov", "mvn"], true, moved),
    (&["add", "sub", "rsb", "adc", "sbc", "rsc", "neg"], true, binary),
    (&["and", "orr", "eor", "xor", "bic", "orn", "mul"], true, binary),
    (COMPARISONS, false, binary),
    (&["addw", "subw"], false, binary),
    (&["lsl", "lsr", "asr", "ror", "rrx"], true, shifted),
    (&["movw", "movt"], false, half_word),
    (&["mla", "mls"], false, accumulate),
    (&["umull", "smull"], false, long_product),
    (&["sdiv", "udiv"], false, quotient),
    (&["clz", "rbit", "rev", "sxtb", "sxth", "uxtb", "uxth"], false, unary),
    (&["ubfx", "sbfx", "bfi", "bfc"], false, bit_field),
];

impl Operation {
    pub fn named(stem: &str) -> Option<Operation> {
        FAMILIES.iter().find_map(|&(names, takes_s, compute)| {
            let bare = stem.strip_suffix('s').filter(|_| takes_s).unwrap_or(stem);
            let name = *names.iter().find(|name| **name == bare)?;
            Some(Operation { name, sets_flags: bare != stem || names == COMPARISONS, compute })
        })
    }

    pub fn lower(self, assembler: &mut Assembler) -> Result<()> {
        let target = assembler.register_and_comma()?;
        let value = (self.compute)(assembler, self, target)?;
        if !COMPARISONS.contains(&self.name) {
            assembler.assign(target, value);
        }
        Ok(())
    }

    /// Sets any flags, and gives the result. A logical operation takes C from the shifter, and
    /// leaves V.
    fn finish(
        self,
        assembler: &mut Assembler,
        calculation: Calculation,
        carry: Option<(Expr, Expr)>,
    ) -> Expr {
        let result = calculation.result().cast(WORD);
        if self.sets_flags {
            assembler.set_flags(move |flag, old| match flag {
                _ if matches!(calculation.op, Add | Sub) => Some(calculation.flag(flag)),
                C => carry.clone().map(|(changes, out)| match changes {
                    Expr::Constant(known) if known.is_true() => out,
                    _ => Expr::select(changes, out, old),
                }),
                V => None,
                _ => Some(calculation.flag(flag)),
            });
        }
        result
    }

    fn finish_move(self, assembler: &mut Assembler, Shifted { value, carry }: Shifted) -> Expr {
        match self.sets_flags {
            true => self.finish(assembler, Calculation::of(Or, value, Expr::int(0), 32), carry),
            false => value,
        }
    }
}

/// Takes the first of two sources. It is the target if it is left out, as in `ADDS R1,#1`.
fn first_source(assembler: &mut Assembler, target: Register) -> Result<Expr> {
    let start = assembler.scanner.clone();
    if !assembler.at_immediate() {
        let (register, _) = assembler.register()?;
        if assembler.scanner.eat(",") && !at_shift(assembler) {
            return Ok(register.into());
        }
    }
    *assembler.scanner = start;
    Ok(target.into())
}

fn moved(assembler: &mut Assembler, operation: Operation, _: Register) -> Result<Expr> {
    let Shifted { value, carry } = operand(assembler)?;
    let value = if operation.name == "mvn" { invert(value) } else { value };
    Ok(operation.finish_move(assembler, Shifted { value, carry }))
}

fn shifted(assembler: &mut Assembler, operation: Operation, target: Register) -> Result<Expr> {
    let value =
        if operation.name == "rrx" { source(assembler)? } else { first_source(assembler, target)? };
    let shifted = shift(assembler, operation.name, value)?;
    Ok(operation.finish_move(assembler, shifted))
}

fn binary(assembler: &mut Assembler, operation: Operation, target: Register) -> Result<Expr> {
    let first = match operation.name {
        "neg" => Expr::int(0),
        name if COMPARISONS.contains(&name) => target.into(),
        _ => first_source(assembler, target)?,
    };
    let Shifted { value: second, carry } = operand(assembler)?;
    let (op, left, right) = match operation.name {
        "add" | "addw" | "adc" | "cmn" => (Add, first, second),
        "sub" | "subw" | "sbc" | "cmp" | "neg" => (Sub, first, second),
        "rsb" | "rsc" => (Sub, second, first),
        "and" | "tst" => (And, first, second),
        "bic" => (And, first, invert(second)),
        "orr" => (Or, first, second),
        "orn" => (Or, first, invert(second)),
        "mul" => (Mul, first, second),
        _ => (Xor, first, second),
    };
    let extra =
        matches!(operation.name, "adc" | "sbc" | "rsc").then(|| assembler.carry_into(op, C));
    Ok(operation.finish(assembler, Calculation { op, left, right, bits: 32, extra }, carry))
}

/// `MOVW` and `MOVT`. The lower half of a variable's address stands for all of it.
fn half_word(assembler: &mut Assembler, operation: Operation, target: Register) -> Result<Expr> {
    let is_top = operation.name == "movt";
    let half = if is_top { ":upper16:" } else { ":lower16:" };
    if assembler.scanner.eat(half) || assembler.scanner.eat(&format!("#{half}")) {
        let address = assembler.symbol_address()?;
        return Ok(if is_top { target.into() } else { address });
    }
    let value = operand(assembler)?.value;
    Ok(match is_top {
        true => insert_bits(target.into(), with_constant(ShiftLeft, value, 16).cast(WORD), !0xffff),
        false => value,
    })
}

fn accumulate(assembler: &mut Assembler, operation: Operation, _: Register) -> Result<Expr> {
    let (left, right) = (assembler.register_and_comma()?, assembler.register_and_comma()?);
    let product = Expr::binary(Mul, left.into(), right.into());
    let op = if operation.name == "mla" { Add } else { Sub };
    Ok(Expr::binary(op, source(assembler)?, product).cast(WORD))
}

fn long_product(assembler: &mut Assembler, operation: Operation, _: Register) -> Result<Expr> {
    let factor = if operation.name == "smull" { WORD } else { UNSIGNED };
    let (high, left) = (assembler.register_and_comma()?, assembler.register_and_comma()?);
    let product = Expr::binary(Mul, Expr::from(left).cast(factor), source(assembler)?.cast(factor));
    let product = assembler.keep("product", product);
    assembler.assign(high, field(product.clone(), 32, WORD));
    Ok(product.cast(WORD))
}

fn quotient(assembler: &mut Assembler, operation: Operation, target: Register) -> Result<Expr> {
    let (op, integer) = match operation.name {
        "sdiv" => (BinaryOp::Div, WORD),
        _ => (BinaryOp::DivUnsigned, UNSIGNED),
    };
    let (left, right) = (first_source(assembler, target)?, source(assembler)?);
    Ok(divide(op, left.cast(integer), right.cast(integer), Expr::int(0)).cast(WORD))
}

fn unary(assembler: &mut Assembler, operation: Operation, _: Register) -> Result<Expr> {
    let value = operand(assembler)?.value;
    Ok(match operation.name {
        "clz" => leading_zeros(value, 32),
        "rbit" => reversed(UnaryOp::ReverseBits, value, 32).cast(WORD),
        "rev" => reversed(UnaryOp::ReverseBytes, value, 32).cast(WORD),
        name => {
            let bits = if name.ends_with('b') { 8 } else { 16 };
            value.cast(IntType { bits, signed: name.starts_with('s') })
        }
    })
}

fn bit_field(assembler: &mut Assembler, operation: Operation, target: Register) -> Result<Expr> {
    let value = match operation.name {
        "bfc" => Expr::int(0),
        _ => assembler.register_and_comma()?.into(),
    };
    let lowest = assembler.immediate_below(32)?;
    assembler.comma()?;
    let bits = assembler.immediate_below(33 - lowest)?.max(1);
    let result = match operation.name {
        "ubfx" | "sbfx" => field(value, lowest, IntType { bits, signed: operation.name == "sbfx" }),
        _ => {
            let moved = with_constant(ShiftLeft, value, lowest.into());
            insert_bits(target.into(), moved, ones(bits) << lowest)
        }
    };
    Ok(result.cast(WORD))
}
