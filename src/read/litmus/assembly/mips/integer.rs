//! MIPS's arithmetic. A mnemonic that starts with `d` works on 64 bits. Most others work on 32, and
//! extend the sign of their result.

use crate::program::{BinaryOp, Expr, IntType, Register, UnaryOp};
use crate::read::litmus::assembly::arithmetic::{
    arithmetic, divide, field, high_product, insert_bits, invert, leading_zeros, negate, ones,
    rotate_right, shift_left, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::operands::{
    LOWER, UPPER, immediate, source, source_and_comma, target,
};
use crate::source::{Error, Result};

pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (stem, bits) = match mnemonic.strip_prefix('d') {
        Some(stem) if !matches!(mnemonic, "div" | "divu") => (stem, 64),
        _ => (mnemonic, 32),
    };
    let (target, value) = match (stem, bits) {
        ("mult" | "multu" | "div" | "divu", _) => return into_hi_and_lo(assembler, stem, bits),
        ("madd" | "maddu" | "msub" | "msubu", 32) => return accumulate(assembler, stem),
        ("wsbh", 32) | ("sbh" | "shd", 64) => {
            (target(assembler)?, swapped(source(assembler)?, stem).cast(IntType::signed(bits)))
        }
        ("mthi" | "mtlo", 32) => (assembler.hidden(half(stem)), source(assembler)?),
        ("mfhi" | "mflo", 32) => {
            let (register, number) = assembler.register()?;
            let target = if number == Some(0) { assembler.hidden("discarded") } else { register };
            (target, assembler.hidden(half(stem)).into())
        }
        ("li" | "la", _) | ("lui", 32) => (target(assembler)?, constant(assembler, stem, bits)?),
        ("movn" | "movz", 32) => {
            let (target, old) = target_and_its_value(assembler)?;
            let (new, tested) = (source_and_comma(assembler)?, source(assembler)?);
            (
                target,
                Expr::select(if stem == "movz" { tested.equals_zero() } else { tested }, new, old),
            )
        }
        ("ext" | "ins", _) | ("extm" | "extu" | "insm" | "insu", 64) => {
            bit_field(assembler, stem, bits)?
        }
        ("negu" | "clz", _) | ("move" | "not" | "seb" | "seh", 32) => {
            let (target, value) = (target(assembler)?, source(assembler)?);
            let value = match stem {
                "negu" => negate(value).cast(IntType::signed(bits)),
                "clz" => leading_zeros(value, bits),
                "not" => invert(value),
                "seb" => value.cast(IntType::signed(8)),
                "seh" => value.cast(IntType::signed(16)),
                _ => value,
            };
            (target, value)
        }
        _ if ["sll", "srl", "sra", "rotr"].iter().any(|shift| stem.starts_with(shift)) => {
            shift(assembler, stem, bits)?
        }
        _ => binary(assembler, stem, bits)?,
    };
    assembler.assign(target, value);
    Ok(())
}

/// `wsbh` and `dsbh` swap the bytes of each half word, and `dshd` reverses the half words.
fn swapped(value: Expr, stem: &str) -> Expr {
    const LOW_BYTES: i64 = 0x00ff_00ff_00ff_00ff;
    let value = if stem == "shd" { Expr::unary(UnaryOp::ReverseBytes, value) } else { value };
    let raised = with_constant(BinaryOp::ShiftLeft, value.clone(), 8);
    insert_bits(raised, with_constant(BinaryOp::ShiftRightUnsigned, value, 8), LOW_BYTES)
}

fn half(mnemonic: &str) -> &'static str {
    if mnemonic.ends_with("hi") { "hi" } else { "lo" }
}

/// Takes a register that is read and then written, and the comma after it.
pub fn target_and_its_value(assembler: &mut Assembler) -> Result<(Register, Expr)> {
    let start = assembler.scanner.clone();
    let value = source(assembler)?;
    *assembler.scanner = start;
    Ok((target(assembler)?, value))
}

/// Takes `$1,$2,` of `$1,$2,$3`. As for assemblers, `$1,$3` is short for `$1,$1,$3`.
fn target_and_left(assembler: &mut Assembler) -> Result<(Register, Expr)> {
    let (target, own) = target_and_its_value(assembler)?;
    let rest = assembler.scanner.peek_while(|byte| !b",|;#\n".contains(&byte));
    let has_three = assembler.scanner.rest()[rest.len()..].starts_with(',');
    Ok((target, if has_three { source_and_comma(assembler)? } else { own }))
}

fn constant(assembler: &mut Assembler, stem: &str, bits: u8) -> Result<Expr> {
    Ok(match stem {
        "la" => assembler.label_address()?,
        "lui" if assembler.scanner.peek() == b'%' => immediate(assembler, UPPER)?,
        "lui" => Expr::int(short(assembler, false)? << 16).cast(IntType::I32),
        _ => match assembler.immediate()? {
            number if bits == 64 || (i32::MIN.into()..=u32::MAX.into()).contains(&number) => {
                Expr::int(number).cast(IntType::signed(bits))
            }
            _ => return Err(Error::input("`li` takes 32 bits, and `dli` 64")),
        },
    })
}

/// Takes the 16 bits of an instruction's immediate, written with or without a sign.
fn short(assembler: &mut Assembler, signed: bool) -> Result<i64> {
    match assembler.immediate()? {
        number @ -0x8000..=0xffff => {
            Ok(if signed { (number as i16).into() } else { number & 0xffff })
        }
        _ => Err(Error::input("this immediate has more than 16 bits")),
    }
}

fn binary(assembler: &mut Assembler, stem: &str, bits: u8) -> Result<(Register, Expr)> {
    use BinaryOp::*;
    let (op, has_immediate) = match (stem, bits) {
        ("addu", _) | ("add", 32) => (Add, false),
        ("addiu", _) | ("addi", 32) => (Add, true),
        ("subu", _) | ("sub", 32) => (Sub, false),
        ("subi" | "subiu", 32) => (Sub, true),
        ("mul", 32) => (Mul, false),
        ("and" | "andi", 32) => (And, stem == "andi"),
        ("or" | "ori" | "nor", 32) => (Or, stem == "ori"),
        ("xor" | "xori", 32) => (Xor, stem == "xori"),
        ("slt" | "slti", 32) => (Less, stem == "slti"),
        ("sltu" | "sltiu", 32) => (LessUnsigned, stem == "sltiu"),
        _ => return Err(assembler.unknown()),
    };
    let (target, left) = target_and_left(assembler)?;
    let right = match (has_immediate, assembler.at_immediate()) {
        (true, true) => Expr::int(short(assembler, !matches!(op, And | Or | Xor))?),
        // Assemblers make several instructions of `addu $2,$2,100000`.
        (true, false) | (false, true) => immediate(assembler, LOWER)?,
        (false, false) => source(assembler)?,
    };
    if !matches!(op, Add | Sub | Mul) {
        let value = arithmetic(op, left, right);
        return Ok((target, if stem == "nor" { invert(value) } else { value }));
    }
    let word = IntType::signed(bits);
    if matches!(stem, "add" | "addi" | "sub" | "subi") {
        let exact = arithmetic(op, left.clone().cast(word), right.clone().cast(word));
        let overflows = Expr::binary(NotEqual, exact.clone().cast(word), exact);
        assembler.refuse_if(overflows, "the trap on an overflow");
    }
    Ok((target, arithmetic(op, left, right).cast(word)))
}

/// `sll` and its like. With `v` the amount is in a register, and with `32` it is 32 more.
fn shift(assembler: &mut Assembler, stem: &str, bits: u8) -> Result<(Register, Expr)> {
    let (kind, suffix) = stem.split_at(if stem.starts_with("rotr") { 4 } else { 3 });
    if !matches!((suffix, bits), ("" | "v", _) | ("32", 64)) {
        return Err(assembler.unknown());
    }
    let (target, value) = target_and_left(assembler)?;
    let amount = match suffix {
        "32" => Expr::int(i64::from(assembler.immediate_below(32)?) + 32),
        "" if assembler.at_immediate() => Expr::int(assembler.immediate_below(bits)?.into()),
        _ => with_constant(BinaryOp::And, source(assembler)?, i64::from(bits) - 1),
    };
    let shifted = match kind {
        "sll" => shift_left(value, amount, bits),
        "srl" => {
            Expr::binary(BinaryOp::ShiftRightUnsigned, value.cast(IntType::unsigned(bits)), amount)
        }
        "sra" => Expr::binary(BinaryOp::ShiftRight, value.cast(IntType::signed(bits)), amount),
        _ => rotate_right(value, amount, bits),
    };
    Ok((target, shifted.cast(IntType::signed(bits))))
}

/// `ext $1,$2,lowest,size`, and `ins` likewise.
fn bit_field(assembler: &mut Assembler, stem: &str, bits: u8) -> Result<(Register, Expr)> {
    let ((target, old), value) = (target_and_its_value(assembler)?, source_and_comma(assembler)?);
    let lowest = assembler.immediate_below(bits)?;
    assembler.comma()?;
    let size = assembler.immediate_below(bits - lowest + 1)?;
    if size == 0 {
        return Err(Error::input("a bit field has at least one bit"));
    }
    let value = match stem.starts_with("ext") {
        true => field(value, lowest, IntType::unsigned(size)),
        false => {
            insert_bits(old, shift_left(value, Expr::int(lowest.into()), 64), ones(size) << lowest)
        }
    };
    Ok((target, value.cast(IntType::signed(bits))))
}

/// A product leaves its halves in `hi` and `lo`, and a division its remainder and quotient.
fn into_hi_and_lo(assembler: &mut Assembler, stem: &str, bits: u8) -> Result<()> {
    use BinaryOp::*;
    let integer = IntType { bits, signed: !stem.ends_with('u') };
    let (mut left, mut right) = (source_and_comma(assembler)?, source(assembler)?);
    // Assemblers spell the bare instruction `div $0,$1,$2`, and make a macro of any other form.
    if stem.starts_with("div") {
        if left != Expr::int(0) || !assembler.scanner.eat(",") {
            return Err(assembler.refuse("a division in any form but `div $0,$1,$2`"));
        }
        (left, right) = (right, source(assembler)?);
    }
    let (left, right) = (left.cast(integer), right.cast(integer));
    let divided = |op| divide(op, left.clone(), right.clone(), Expr::int(0));
    let (high, low) = match stem {
        "div" => (divided(Rem), divided(Div)),
        "divu" => (divided(RemUnsigned), divided(DivUnsigned)),
        _ => (high_product(left.clone(), right.clone(), integer), Expr::binary(Mul, left, right)),
    };
    assembler.keep("hi", high.cast(IntType::signed(bits)));
    assembler.keep("lo", low.cast(IntType::signed(bits)));
    Ok(())
}

/// Adds a product to the 64 bits whose halves are in `hi` and `lo`, or subtracts it.
fn accumulate(assembler: &mut Assembler, stem: &str) -> Result<()> {
    let word = IntType { bits: 32, signed: !stem.ends_with('u') };
    let (left, right) = (source_and_comma(assembler)?.cast(word), source(assembler)?.cast(word));
    let high = with_constant(BinaryOp::ShiftLeft, assembler.hidden("hi").into(), 32);
    let old = insert_bits(high, assembler.hidden("lo").into(), ones(32));
    let op = if stem.starts_with("madd") { BinaryOp::Add } else { BinaryOp::Sub };
    let sum = assembler.keep("lo", Expr::binary(op, old, Expr::binary(BinaryOp::Mul, left, right)));
    assembler.keep("hi", field(sum.clone(), 32, IntType::I32));
    assembler.keep("lo", sum.cast(IntType::I32));
    Ok(())
}
