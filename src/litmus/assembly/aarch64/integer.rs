//! AArch64's integer instructions: moves, arithmetic, bit fields and conditional selects.

use BinaryOp::{Add, And, Mul, Or, ShiftLeft, ShiftRightUnsigned, Sub, Xor};

use super::operands::{Named, extension, operand, register, register_and_comma, shift, source};
use crate::litmus::assembly::arithmetic::{
    add, arithmetic, divide, insert_bits, invert, with_constant,
};
use crate::litmus::assembly::assembler::Assembler;
use crate::litmus::assembly::flags::{C, Flags, N, V, Z};
use crate::litmus::assembly::lowercase;
use crate::program::{BinaryOp, Expr, IntType, UnaryOp};
use crate::source::{Error, Result};

/// Takes the operands after the target, and gives the value to write there.
type Compute = fn(&mut Assembler, &str, Named) -> Result<Expr>;

pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let compute: Compute = match mnemonic {
        "mov" | "movz" => |assembler, _, target| operand(assembler, target.bits),
        "mvn" | "movn" => |assembler, _, target| operand(assembler, target.bits).map(invert),
        "movk" => move_and_keep,
        "adr" => |assembler, _, _| assembler.label_address(),
        "mrs" => read_flags,
        "add" | "adds" | "sub" | "subs" | "and" | "ands" | "bic" | "bics" | "orr" | "orn"
        | "eor" | "eon" | "neg" | "negs" | "cmp" | "cmn" | "tst" => binary,
        "lsl" | "lsr" | "asr" | "ror" | "lslv" | "lsrv" | "asrv" | "rorv" => shifted,
        "mul" | "mneg" | "madd" | "msub" | "smull" | "smnegl" | "smaddl" | "smsubl" | "umull"
        | "umnegl" | "umaddl" | "umsubl" => multiply,
        "sdiv" | "udiv" => quotient,
        "abs" | "clz" | "rbit" | "rev" | "rev16" | "rev32" | "rev64" => unary,
        "sbfm" | "ubfm" | "sbfx" | "ubfx" => bit_field,
        "extr" => extract,
        "csel" | "csinc" | "csinv" | "csneg" | "cset" | "csetm" | "cinc" | "cinv" | "cneg" => {
            select
        }
        _ if extension(mnemonic).is_some() => unary,
        _ => return Err(assembler.unknown()),
    };
    let target = register_and_comma(assembler)?;
    let value = compute(assembler, mnemonic, target)?;
    if !matches!(mnemonic, "cmp" | "cmn" | "tst") {
        target.write(assembler, value);
    }
    Ok(())
}

fn negate(value: Expr) -> Expr {
    Expr::binary(Sub, Expr::int(0), value)
}

fn move_and_keep(assembler: &mut Assembler, _: &str, target: Named) -> Result<Expr> {
    let (half_word, mut amount) = (assembler.immediate()?, 0);
    if assembler.scanner.eat(",") {
        if !assembler.scanner.eat_keyword("lsl") {
            return Err(assembler.scanner.expected("`LSL`"));
        }
        amount = assembler.immediate_below(target.bits)?;
    }
    Ok(insert_bits(target.value(), Expr::int(half_word << amount), 0xffff << amount))
}

fn read_flags(assembler: &mut Assembler, _: &str, _: Named) -> Result<Expr> {
    if !assembler.scanner.eat_keyword("nzcv") {
        return Err(assembler.scanner.unsupported("system registers other than NZCV"));
    }
    Ok(with_constant(ShiftLeft, assembler.any_flag(N | Z | C | V), 28))
}

fn binary(assembler: &mut Assembler, mnemonic: &str, target: Named) -> Result<Expr> {
    let compares = matches!(mnemonic, "cmp" | "cmn" | "tst");
    let left = match &mnemonic[..3] {
        _ if compares => target.value(),
        "neg" => Expr::int(0),
        _ => register_and_comma(assembler)?.value(),
    };
    let right = operand(assembler, target.bits)?;
    let (op, right) = match &mnemonic[..3] {
        "add" | "cmn" => (Add, right),
        "sub" | "neg" | "cmp" => (Sub, right),
        "and" | "tst" => (And, right),
        "bic" => (And, invert(right)),
        "orr" => (Or, right),
        "orn" => (Or, invert(right)),
        "eor" => (Xor, right),
        _ => (Xor, invert(right)),
    };
    if compares || mnemonic.ends_with('s') {
        assembler.set_flags(Flags::of(op, left.clone(), right.clone(), target.bits));
    }
    Ok(arithmetic(op, left, right))
}

fn shifted(assembler: &mut Assembler, mnemonic: &str, target: Named) -> Result<Expr> {
    let value = register_and_comma(assembler)?.value();
    let amount = with_constant(And, source(assembler)?, i64::from(target.bits) - 1);
    shift(&mnemonic[..3], value, amount, target.bits).ok_or_else(|| assembler.unknown())
}

fn multiply(assembler: &mut Assembler, mnemonic: &str, _: Named) -> Result<Expr> {
    let factor = if mnemonic.starts_with('s') { Named::signed } else { Named::unsigned };
    let product =
        Expr::binary(Mul, factor(register_and_comma(assembler)?), factor(register(assembler)?));
    let mut start = Expr::int(0);
    if mnemonic.contains("add") || mnemonic.contains("sub") {
        assembler.comma()?;
        start = register(assembler)?.value();
    }
    let subtracts = mnemonic.contains("sub") || mnemonic.contains("neg");
    Ok(Expr::binary(if subtracts { Sub } else { Add }, start, product))
}

fn quotient(assembler: &mut Assembler, mnemonic: &str, _: Named) -> Result<Expr> {
    let (left, right) = (register_and_comma(assembler)?, register(assembler)?);
    Ok(match mnemonic {
        "sdiv" => divide(BinaryOp::Div, left.signed(), right.signed(), Expr::int(0)),
        _ => divide(BinaryOp::DivUnsigned, left.unsigned(), right.unsigned(), Expr::int(0)),
    })
}

fn unary(assembler: &mut Assembler, mnemonic: &str, target: Named) -> Result<Expr> {
    let operand = register(assembler)?;
    let spare = 64 - i64::from(target.bits);
    let reversed = |op| with_constant(ShiftRightUnsigned, Expr::unary(op, operand.value()), spare);
    let swap = |value: Expr, bits: i64, low: i64| {
        let up = with_constant(ShiftLeft, value.clone(), bits);
        insert_bits(up, with_constant(ShiftRightUnsigned, value, bits), low)
    };
    Ok(match mnemonic {
        "abs" => {
            let is_negative = with_constant(BinaryOp::Less, operand.signed(), 0);
            Expr::select(is_negative, negate(operand.value()), operand.value())
        }
        "clz" => with_constant(Sub, Expr::unary(UnaryOp::LeadingZeros, operand.unsigned()), spare),
        "rbit" => reversed(UnaryOp::ReverseBits),
        "rev" | "rev64" => reversed(UnaryOp::ReverseBytes),
        "rev16" => swap(operand.value(), 8, 0x00ff_00ff_00ff_00ff),
        "rev32" => swap(Expr::unary(UnaryOp::ReverseBytes, operand.value()), 32, 0xffff_ffff),
        _ => operand.value().cast(extension(mnemonic).unwrap_or(IntType::I64)),
    })
}

fn bit_field(assembler: &mut Assembler, mnemonic: &str, target: Named) -> Result<Expr> {
    let value = register_and_comma(assembler)?.value();
    let rotation = assembler.immediate_below(target.bits)?;
    assembler.comma()?;
    let top = match mnemonic.ends_with('x') {
        true => (rotation + assembler.immediate_below(target.bits - rotation + 1)?.max(1)) - 1,
        false => assembler.immediate_below(target.bits)?,
    };
    let field = |bits| IntType { bits, signed: mnemonic.starts_with('s') };
    Ok(match top.checked_sub(rotation) {
        Some(rest) => {
            with_constant(ShiftRightUnsigned, value, rotation.into()).cast(field(rest + 1))
        }
        None => {
            with_constant(ShiftLeft, value.cast(field(top + 1)), (target.bits - rotation).into())
        }
    })
}

fn extract(assembler: &mut Assembler, _: &str, target: Named) -> Result<Expr> {
    let (high, low) = (register_and_comma(assembler)?, register_and_comma(assembler)?);
    let lowest = assembler.immediate_below(target.bits)?;
    let high = with_constant(ShiftLeft, high.value(), (target.bits - lowest).into());
    Ok(Expr::binary(Or, high, with_constant(ShiftRightUnsigned, low.unsigned(), lowest.into())))
}

/// The result depends on the operand chosen, and has a pick dependency on the flags.
fn select(assembler: &mut Assembler, mnemonic: &str, _: Named) -> Result<Expr> {
    let mut operand = || register_and_comma(assembler).map(Named::value);
    let (first, second) = match mnemonic {
        "cset" | "csetm" => (Expr::int(0), Expr::int(0)),
        "cinc" | "cinv" | "cneg" => operand().map(|only| (only.clone(), only))?,
        _ => (operand()?, operand()?),
    };
    let depend_alike = first == second;
    let second = match mnemonic {
        "csel" => second,
        "csinc" | "cinc" | "cset" => add(second, Expr::int(1)),
        "csinv" | "cinv" | "csetm" => invert(second),
        _ => negate(second),
    };
    let name = assembler.scanner.expect_word("a condition")?;
    let holds = lowercase(name, |name| assembler.condition(name));
    let holds = holds.ok_or_else(|| Error::input(format!("`{name}` is not a condition")))?.picked();
    let is_alias = !matches!(mnemonic, "csel" | "csinc" | "csinv" | "csneg");
    let (first, second) = if is_alias { (second, first) } else { (first, second) };
    if depend_alike {
        return Ok(Expr::select(holds, first, second));
    }
    assembler.keep("selected", first);
    let skip = assembler.skip_if(holds.clone());
    let selected = assembler.keep("selected", second);
    assembler.land(skip);
    Ok(selected.depending_on(holds))
}
