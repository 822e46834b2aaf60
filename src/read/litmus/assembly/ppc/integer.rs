//! Power's arithmetic. A final `.` also compares the result with 0.

use BinaryOp::*;

use super::conditions::{CARRY, record};
use super::operands::{
    base_and_comma, displacement, register, register_and_comma, relocation, upper_half,
};
use super::rotates::Rotate;
use crate::program::{BinaryOp, Expr, IntType};
use crate::read::litmus::assembly::arithmetic::{
    add, arithmetic, field, high_product, invert, is_negative, leading_zeros, negate, population,
    trailing_zeros, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, Calculation};
use crate::source::Result;

const WORD: IntType = IntType::I32;
const UNSIGNED: IntType = IntType::unsigned(32);

/// The operands after an instruction's target, and what it makes of them.
enum Form {
    Unary(fn(Expr) -> Expr),
    Binary(fn(Expr, Expr) -> Expr),
    /// A register, and an immediate times a factor.
    Immediate(BinaryOp, i64),
    Rotate(Rotate),
    Other(fn(&mut Assembler, &str) -> Result<Expr>),
}

pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let stem = mnemonic.strip_suffix('.').unwrap_or(mnemonic);
    let Some(form) = form(stem) else { return Err(assembler.unknown()) };
    let target = register_and_comma(assembler)?;
    let value = match form {
        Form::Unary(apply) => apply(register(assembler)?.into()),
        Form::Binary(apply) => {
            apply(register_and_comma(assembler)?.into(), register(assembler)?.into())
        }
        Form::Immediate(op, factor) => {
            let left = register_and_comma(assembler)?;
            with_constant(op, left.into(), assembler.immediate()?.wrapping_mul(factor))
        }
        Form::Rotate(rotate) => rotate.lower(assembler, target)?,
        Form::Other(compute) => compute(assembler, stem)?,
    };
    assembler.assign(target, value);
    if stem != mnemonic {
        record(assembler, 0, Less, target.into(), Expr::int(0));
    }
    Ok(())
}

fn form(stem: &str) -> Option<Form> {
    use Form::{Binary, Immediate, Other, Unary};
    Some(match stem {
        "li" | "lis" | "addi" | "addis" | "subi" => Other(add_immediate),
        "mr" => Unary(|a| a),
        "not" => Unary(invert),
        "neg" => Unary(negate),
        "extsb" => Unary(|a| a.cast(IntType::signed(8))),
        "extsh" => Unary(|a| a.cast(IntType::signed(16))),
        "extsw" => Unary(|a| a.cast(WORD)),
        "cntlzw" => Unary(|a| leading_zeros(a, 32)),
        "cntlzd" => Unary(|a| leading_zeros(a, 64)),
        "cnttzw" => Unary(|a| trailing_zeros(a, 32)),
        "cnttzd" => Unary(|a| trailing_zeros(a, 64)),
        "popcntd" => Unary(|a| population(a, 64)),
        "popcntw" => Unary(|a| {
            let upper = population(field(a.clone(), 32, UNSIGNED), 32);
            add(with_constant(ShiftLeft, upper, 32), population(a, 32))
        }),
        "add" => Binary(add),
        "sub" => Binary(|a, b| arithmetic(Sub, a, b)),
        "subf" => Binary(|a, b| arithmetic(Sub, b, a)),
        "and" => Binary(|a, b| arithmetic(And, a, b)),
        "andc" => Binary(|a, b| arithmetic(And, a, invert(b))),
        "nand" => Binary(|a, b| invert(arithmetic(And, a, b))),
        "or" => Binary(|a, b| arithmetic(Or, a, b)),
        "orc" => Binary(|a, b| arithmetic(Or, a, invert(b))),
        "nor" => Binary(|a, b| invert(arithmetic(Or, a, b))),
        "xor" => Binary(|a, b| arithmetic(Xor, a, b)),
        "eqv" => Binary(|a, b| invert(arithmetic(Xor, a, b))),
        "mullw" => Binary(|a, b| Expr::binary(Mul, a.cast(WORD), b.cast(WORD))),
        "mulld" => Binary(|a, b| Expr::binary(Mul, a, b)),
        "mulhw" => Binary(|a, b| high_product(a, b, WORD)),
        "mulhwu" => Binary(|a, b| high_product(a, b, UNSIGNED)),
        "mulhd" => Binary(|a, b| high_product(a, b, IntType::I64)),
        "mulhdu" => Binary(|a, b| high_product(a, b, IntType::unsigned(64))),
        "divw" => Binary(|a, b| Expr::binary(Div, a.cast(WORD), b.cast(WORD))),
        "divwu" => Binary(|a, b| Expr::binary(Div, a.cast(UNSIGNED), b.cast(UNSIGNED))),
        "divd" => Binary(|a, b| Expr::binary(Div, a, b)),
        "divdu" => Binary(|a, b| Expr::binary(DivUnsigned, a, b)),
        "slw" => Binary(|a, b| Expr::binary(ShiftLeft, a, amount(b, 32)).cast(UNSIGNED)),
        "sld" => Binary(|a, b| Expr::binary(ShiftLeft, a, amount(b, 64))),
        "srw" => Binary(|a, b| Expr::binary(ShiftRight, a.cast(UNSIGNED), amount(b, 32))),
        "srd" => Binary(|a, b| Expr::binary(ShiftRightUnsigned, a, amount(b, 64))),
        "sraw" | "srawi" | "srad" | "sradi" => Other(shift_with_sign),
        "addc" | "addic" | "adde" | "addze" | "addme" | "subc" | "subic" | "subfc" | "subfic"
        | "subfe" | "subfze" => Other(carrying),
        "andi" => Immediate(And, 1),
        "andis" => Immediate(And, 1 << 16),
        "ori" => Immediate(Or, 1),
        "oris" => Immediate(Or, 1 << 16),
        "xori" => Immediate(Xor, 1),
        "xoris" => Immediate(Xor, 1 << 16),
        "mulli" => Immediate(Mul, 1),
        _ => Form::Rotate(Rotate::named(stem)?),
    })
}

/// A shift by a register goes up to twice the width.
fn amount(register: Expr, bits: u8) -> Expr {
    with_constant(And, register, 2 * i64::from(bits) - 1)
}

fn add_immediate(assembler: &mut Assembler, stem: &str) -> Result<Expr> {
    let base = if stem.starts_with("li") { Expr::int(0) } else { base_and_comma(assembler)? };
    Ok(match stem {
        "lis" | "addis" if assembler.at_immediate() => add(base, upper_half(assembler)?),
        // The base is the table of contents, which the relocation takes away again.
        "lis" | "addis" => relocation(assembler, "ha")?.0,
        "addi" => add(base, displacement(assembler)?),
        "subi" => add(base, Expr::int(assembler.immediate()?.wrapping_neg())),
        _ => Expr::int(assembler.immediate()?),
    })
}

fn set_carry(assembler: &mut Assembler, carry: Expr) {
    assembler.set_flags(move |flag, _| (flag == CARRY).then(|| carry.clone()));
}

/// The carry says that a negative number has lost a 1.
fn shift_with_sign(assembler: &mut Assembler, stem: &str) -> Result<Expr> {
    let bits = if stem.contains('w') { 32 } else { 64 };
    let value = Expr::from(register_and_comma(assembler)?).cast(IntType::signed(bits));
    let amount = match stem.ends_with('i') {
        true => Expr::int(assembler.immediate_below(64)?.into()),
        false => amount(register(assembler)?.into(), bits),
    };
    let shifted = Expr::binary(ShiftRight, value.clone(), amount.clone());
    let lost =
        Expr::binary(NotEqual, Expr::binary(ShiftLeft, shifted.clone(), amount), value.clone());
    set_carry(assembler, Expr::binary(And, is_negative(value), lost));
    Ok(shifted)
}

fn carrying(assembler: &mut Assembler, stem: &str) -> Result<Expr> {
    let first = Expr::from(register(assembler)?);
    let second = if stem.ends_with("ze") || stem.ends_with("me") {
        Expr::int(if stem == "addme" { -1 } else { 0 })
    } else {
        assembler.comma()?;
        if stem.ends_with("ic") {
            Expr::int(assembler.immediate()?)
        } else {
            register(assembler)?.into()
        }
    };
    let (op, left, right) = match stem {
        "subic" => (Add, first, negate(second)),
        "subc" => (Sub, first, second),
        _ if stem.starts_with("subf") => (Sub, second, first),
        _ => (Add, first, second),
    };
    let extra = stem.ends_with('e').then(|| assembler.carry_into(op, CARRY));
    let calculation = Calculation { op, left, right, bits: 64, extra };
    set_carry(assembler, calculation.flag(C));
    Ok(calculation.result())
}
