//! AArch64's integer instructions: moves, arithmetic, bit fields and conditional selects.

use BinaryOp::{Add, And, Mul, Or, ShiftLeft, ShiftRightUnsigned, Sub, Xor};

use super::operands::{Named, extension, operand, register, register_and_comma, shift, source};
use crate::program::{BinaryOp, Expr, IntType, UnaryOp};
use crate::read::litmus::assembly::arithmetic::{
    add, divide, field, high_product, insert_bits, invert, is_negative, leading_zeros, negate,
    ones, reversed, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::{C, Calculation, Flag, N, V, Z};
use crate::read::litmus::assembly::words::lowercase;
use crate::source::{Error, Result};

/// Takes the operands after the target, and gives the value to write there.
type Compute = fn(&mut Assembler, &str, Named) -> Result<Expr>;

pub fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let compute: Compute = match mnemonic {
        "mov" | "movz" => |assembler, _, target| operand(assembler, target.bits),
        "mvn" | "movn" => |assembler, _, target| operand(assembler, target.bits).map(invert),
        "movk" => move_and_keep,
        "adr" => |assembler, _, _| assembler.label_address(),
        "adrp" => page,
        "ccmp" | "ccmn" => return compare_if(assembler, mnemonic),
        "mrs" => read_flags,
        "add" | "adds" | "sub" | "subs" | "and" | "ands" | "bic" | "bics" | "orr" | "orn"
        | "eor" | "eon" | "neg" | "negs" | "cmp" | "cmn" | "tst" | "adc" | "adcs" | "sbc"
        | "sbcs" => binary,
        "lsl" | "lsr" | "asr" | "ror" | "lslv" | "lsrv" | "asrv" | "rorv" => shifted,
        "mul" | "mneg" | "madd" | "msub" | "smull" | "smnegl" | "smaddl" | "smsubl" | "umull"
        | "umnegl" | "umaddl" | "umsubl" => multiply,
        "smulh" | "umulh" => multiply_high,
        "sdiv" | "udiv" => quotient,
        "abs" | "clz" | "rbit" | "rev" | "rev16" | "rev32" | "rev64" => unary,
        "sbfm" | "ubfm" | "bfm" | "sbfx" | "ubfx" | "bfxil" | "sbfiz" | "ubfiz" | "bfi" => {
            bit_field
        }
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

/// A variable's page stands for its whole address, and so does its page in the global offset table.
fn page(assembler: &mut Assembler, _: &str, _: Named) -> Result<Expr> {
    assembler.scanner.eat(":got:");
    Ok(assembler.symbol()?.0)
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
    let placed = |flag: Flag| with_constant(ShiftLeft, assembler.flag(flag), (28 + flag.0).into());
    Ok([N, Z, C, V].map(placed).into_iter().fold(Expr::int(0), add))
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
        "add" | "adc" | "cmn" => (Add, right),
        "sub" | "sbc" | "neg" | "cmp" => (Sub, right),
        "and" | "tst" => (And, right),
        "bic" => (And, invert(right)),
        "orr" => (Or, right),
        "orn" => (Or, invert(right)),
        "eor" => (Xor, right),
        _ => (Xor, invert(right)),
    };
    let extra = matches!(&mnemonic[..3], "adc" | "sbc").then(|| assembler.carry_into(op, C));
    let calculation = Calculation { op, left, right, bits: target.bits, extra };
    let result = calculation.result();
    if compares || mnemonic.ends_with('s') {
        assembler.set_flags_of(calculation);
    }
    Ok(result)
}

/// Compares if the condition holds, and else sets the flags to an immediate. It has the
/// dependencies of a select.
fn compare_if(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (left, right) = (register_and_comma(assembler)?, source(assembler)?);
    assembler.comma()?;
    let otherwise = assembler.immediate_below(16)?;
    assembler.comma()?;
    let holds = picked_condition(assembler)?;
    let holds = assembler.keep("comparison", holds);
    let op = if mnemonic == "ccmp" { Sub } else { Add };
    let calculation = Calculation::of(op, left.value(), right, left.bits);

    let picked = holds.clone();
    assembler.set_flags(move |flag, _| {
        Some(Expr::int((otherwise >> flag.0 & 1).into()).depending_on(picked.clone()))
    });
    let skip = assembler.skip_if(holds.clone().equals_zero());
    assembler.set_flags(move |flag, _| Some(calculation.flag(flag).depending_on(holds.clone())));
    assembler.land(skip);
    Ok(())
}

fn picked_condition(assembler: &mut Assembler) -> Result<Expr> {
    let name = assembler.scanner.expect_word("a condition")?;
    let holds = lowercase(name, |name| assembler.condition(name));
    holds.map(Expr::picked).ok_or_else(|| Error::input(format!("`{name}` is not a condition")))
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

fn multiply_high(assembler: &mut Assembler, mnemonic: &str, _: Named) -> Result<Expr> {
    let (left, right) = (register_and_comma(assembler)?, register(assembler)?);
    Ok(high_product(left.value(), right.value(), IntType { bits: 64, signed: mnemonic == "smulh" }))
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
    let swap = |value: Expr, bits: i64, low: i64| {
        let up = with_constant(ShiftLeft, value.clone(), bits);
        insert_bits(up, with_constant(ShiftRightUnsigned, value, bits), low)
    };
    Ok(match mnemonic {
        "abs" => {
            Expr::select(is_negative(operand.signed()), negate(operand.value()), operand.value())
        }
        "clz" => leading_zeros(operand.value(), target.bits),
        "rbit" => reversed(UnaryOp::ReverseBits, operand.value(), target.bits),
        "rev" | "rev64" => reversed(UnaryOp::ReverseBytes, operand.value(), target.bits),
        "rev16" => swap(operand.value(), 8, 0x00ff_00ff_00ff_00ff),
        "rev32" => swap(Expr::unary(UnaryOp::ReverseBytes, operand.value()), 32, 0xffff_ffff),
        _ => operand.value().cast(extension(mnemonic).expect("the rest are extensions")),
    })
}

/// Moves `width` bits from bit `from` of the source to bit `to` of the target.
fn bit_field(assembler: &mut Assembler, mnemonic: &str, target: Named) -> Result<Expr> {
    let value = register_and_comma(assembler)?.value();
    let first = assembler.immediate_below(target.bits)?;
    assembler.comma()?;
    let (from, to, width) = if mnemonic.ends_with('m') {
        match assembler.immediate_below(target.bits)? {
            top if top >= first => (first, 0, top - first + 1),
            top => (0, target.bits - first, top + 1),
        }
    } else {
        let width = assembler.immediate_below(target.bits - first + 1)?.max(1);
        if mnemonic.contains('x') { (first, 0, width) } else { (0, first, width) }
    };
    let cut = field(value, from, IntType { bits: width, signed: mnemonic.starts_with('s') });
    let moved = with_constant(ShiftLeft, cut, to.into());
    Ok(match mnemonic.starts_with('b') {
        true => insert_bits(target.value(), moved, ones(width) << to),
        false => moved,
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
    let holds = picked_condition(assembler)?;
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
