//! Power's condition register, and the comparisons, branches and selects that use it.
//!
//! Its 32 bits are flags with the manual's numbers: eight fields of LT, GT, EQ and SO. No
//! instruction here records an overflow, so a comparison clears SO.

use BinaryOp::{And, Equal, Less, LessUnsigned, Or, ShiftLeft, Xor};

use super::operands::{base_and_comma, operands_left, register, register_and_comma};
use crate::program::{BinaryOp, Expr, IntType};
use crate::read::litmus::assembly::Lower;
use crate::read::litmus::assembly::arithmetic::{add, arithmetic, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::Flag;
use crate::read::litmus::assembly::words::lowercase;
use crate::source::Result;

const BITS: [&str; 4] = ["lt", "gt", "eq", "so"];
const LT: u8 = 0;
const GT: u8 = 1;
const EQ: u8 = 2;
pub const CARRY: Flag = Flag(32);

pub fn instruction(mnemonic: &str) -> Option<Lower> {
    Some(match mnemonic {
        "mfcr" | "mfocrf" => read_fields,
        "mtctr" | "mfctr" => move_count,
        _ if mnemonic.starts_with('b') => branch,
        _ if mnemonic.starts_with("cmp") => compare,
        _ if mnemonic.starts_with("cr") => combine,
        _ if mnemonic.starts_with("isel") => select,
        _ => return None,
    })
}

/// Sets a field to what `rule` gives for each of its bits.
fn set_field(assembler: &mut Assembler, field: u8, rule: impl Fn(u8) -> Expr + 'static) {
    assembler.set_flags(move |Flag(bit), _| (bit / 4 == field).then(|| rule(bit % 4)));
}

pub fn record(assembler: &mut Assembler, field: u8, less: BinaryOp, left: Expr, right: Expr) {
    set_field(assembler, field, move |bit| match bit {
        // Tests make control dependencies this way, and the outcome is known at once.
        EQ if left == right => left.clone().zeroed().equals_zero(),
        EQ => Expr::binary(Equal, left.clone(), right.clone()),
        LT if left != right => Expr::binary(less, left.clone(), right.clone()),
        GT if left != right => Expr::binary(less, right.clone(), left.clone()),
        _ => left.clone().depending_on(right.clone()).zeroed(),
    });
}

/// A store-conditional sets EQ if it succeeds, and clears the rest of CR0 either way.
pub fn record_store(assembler: &mut Assembler, failed: Expr) {
    set_field(assembler, 0, move |bit| match bit {
        EQ => failed.clone().equals_zero(),
        _ => failed.clone().zeroed(),
    });
}

/// Takes `cr1` or `1`.
fn field(assembler: &mut Assembler) -> Result<u8> {
    assembler.scanner.eat("%");
    if assembler.scanner.peek_word().get(..2).is_some_and(|cr| cr.eq_ignore_ascii_case("cr")) {
        assembler.scanner.take(2);
    }
    assembler.immediate_below(8)
}

/// Takes the field that may stand before `others` more operands, and is CR0 if it does not.
fn optional_field(assembler: &mut Assembler, others: usize) -> Result<u8> {
    if operands_left(assembler) <= others {
        return Ok(0);
    }
    let field = field(assembler)?;
    if others > 0 {
        assembler.comma()?;
    }
    Ok(field)
}

/// Takes `6`, `4*cr1+eq` or `eq`.
fn condition_bit(assembler: &mut Assembler) -> Result<Flag> {
    let mut first = 0;
    if assembler.scanner.eat("4*") {
        first = 4 * field(assembler)?;
        assembler.scanner.expect("+")?;
    } else if assembler.scanner.at_number() {
        return assembler.immediate_below(32).map(Flag);
    }
    let bit = lowercase(assembler.scanner.peek_word(), bit_named);
    let bit = bit.ok_or_else(|| assembler.scanner.expected("a bit of the condition register"))?;
    assembler.scanner.word();
    Ok(Flag(first + bit))
}

fn bit_named(name: &str) -> Option<u8> {
    BITS.iter().position(|known| *known == name).map(|bit| bit as u8)
}

fn compare(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let kind = &mnemonic["cmp".len()..];
    let (kind, immediate) = kind.strip_suffix('i').map_or((kind, false), |kind| (kind, true));
    let integer = match kind {
        "w" | "lw" => IntType { bits: 32, signed: kind == "w" },
        "d" | "ld" => IntType { bits: 64, signed: kind == "d" },
        _ => return Err(assembler.unknown()),
    };
    let (field, left) = (optional_field(assembler, 2)?, register_and_comma(assembler)?);
    let right = match immediate.then(|| assembler.immediate()).transpose()? {
        Some(half @ -0x8000..0) if !integer.signed => Expr::int(half & 0xffff),
        Some(number) => Expr::int(number),
        None => register(assembler)?.into(),
    };
    let less = if integer.signed { Less } else { LessUnsigned };
    record(assembler, field, less, Expr::from(left).cast(integer), right.cast(integer));
    Ok(())
}

fn branch(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    // `+` and `-` hint at whether it is taken.
    if assembler.scanner.gap().is_empty() && !assembler.scanner.eat("+") {
        assembler.scanner.eat("-");
    }
    let test = &mnemonic[1..];
    let (test, returns) = test.strip_suffix("lr").map_or((test, false), |test| (test, true));
    let holds = match test {
        "" => Expr::int(1),
        "dnz" | "dz" => count_down(assembler, test == "dz"),
        "c" => {
            let options = assembler.immediate_below(32)?;
            assembler.comma()?;
            let bit = condition_bit(assembler)?;
            if assembler.scanner.eat(",") && returns {
                assembler.immediate_below(4)?;
            }
            by_options(assembler, options, bit)
        }
        _ => {
            let (name, wanted) = match test {
                "ge" | "nl" => ("lt", false),
                "le" | "ng" => ("gt", false),
                "ne" => ("eq", false),
                "ns" => ("so", false),
                _ => (test, true),
            };
            let bit = bit_named(name).ok_or_else(|| assembler.unknown())?;
            let field = optional_field(assembler, usize::from(!returns))?;
            is(assembler.flag(Flag(4 * field + bit)), wanted)
        }
    };
    // No instruction here sets the link register.
    if returns {
        assembler.leave(holds);
        return Ok(());
    }
    assembler.branch(holds)
}

/// The condition of `bc`, by its BO field.
fn by_options(assembler: &mut Assembler, options: u8, bit: Flag) -> Expr {
    let tested = (options & 16 == 0).then(|| is(assembler.flag(bit), options & 8 != 0));
    let counted = (options & 4 == 0).then(|| count_down(assembler, options & 2 != 0));
    let both = tested.into_iter().chain(counted).reduce(|one, other| Expr::binary(And, one, other));
    both.unwrap_or(Expr::int(1))
}

fn is(truth: Expr, wanted: bool) -> Expr {
    if wanted { truth } else { truth.equals_zero() }
}

fn count_down(assembler: &mut Assembler, wants_zero: bool) -> Expr {
    let count = assembler.hidden("count");
    is(assembler.keep("count", add(count.into(), Expr::int(-1))).equals_zero(), wants_zero)
}

fn move_count(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (count, general) = (assembler.hidden("count"), register(assembler)?);
    let (target, source) = if mnemonic == "mtctr" { (count, general) } else { (general, count) };
    assembler.assign(target, source.into());
    Ok(())
}

/// `cror` and its kin.
fn combine(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    // The operation, how many sources it names, and whether the second and the result are kept as they are.
    let (op, sources, second_is, result_is) = match &mnemonic["cr".len()..] {
        name @ ("and" | "andc" | "nand") => (And, 2, name != "andc", name != "nand"),
        name @ ("or" | "orc" | "nor") => (Or, 2, name != "orc", name != "nor"),
        name @ ("xor" | "eqv") => (Xor, 2, true, name == "xor"),
        name @ ("move" | "not") => (Or, 1, true, name == "move"),
        name @ ("clr" | "set") => (Xor, 0, true, name == "clr"),
        _ => return Err(assembler.unknown()),
    };
    let mut bits = [condition_bit(assembler)?; 3];
    for next in 1..=sources {
        assembler.comma()?;
        bits[next..].fill(condition_bit(assembler)?);
    }
    let (left, right) = (assembler.flag(bits[1]), is(assembler.flag(bits[2]), second_is));
    let result = is(arithmetic(op, left, right), result_is);
    assembler.set_flags(move |flag, _| (flag == bits[0]).then(|| result.clone()));
    Ok(())
}

fn select(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let named = match &mnemonic["isel".len()..] {
        "" => None,
        name => Some(bit_named(name).ok_or_else(|| assembler.unknown())?),
    };
    let target = register_and_comma(assembler)?;
    let (first, second) = (base_and_comma(assembler)?, register(assembler)?);
    let bit = match named {
        Some(bit) => Flag(bit),
        None => assembler.comma().and_then(|()| condition_bit(assembler))?,
    };
    let holds = assembler.flag(bit);
    assembler.assign(target, Expr::select(holds, first, second.into()));
    Ok(())
}

/// `mfcr`, with an optional mask of fields. Those outside it read as 0.
fn read_fields(assembler: &mut Assembler, _: &str) -> Result<()> {
    let target = register(assembler)?;
    let fields = if assembler.scanner.eat(",") { assembler.immediate()? } else { 0xff };
    let mut value = Expr::int(0);
    for bit in (0..32).filter(|bit| fields & (0x80 >> (bit / 4)) != 0) {
        value = add(value, with_constant(ShiftLeft, assembler.flag(Flag(bit)), (31 - bit).into()));
    }
    assembler.assign(target, value);
    Ok(())
}
