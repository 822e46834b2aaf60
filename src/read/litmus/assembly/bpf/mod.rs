//! BPF, in the C-like syntax of LLVM and herd7. The instructions mean what RFC 9669 says, on a
//! little-endian machine.

mod overhang;

use super::arithmetic::{add, arithmetic, divide, negate, reversed, shift_left, with_constant};
use super::assembler::{Assembler, access};
use super::read_table;
use super::words::{lowercase, numbered};
use crate::program::{
    BinaryOp, Expr, Guard, IntType, Op, Register, Tags, UnaryOp, Update, portable,
};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};

pub static BPF: Dialect = Dialect {
    name: "bpf",
    architecture: "bpf",
    default_model: "bpf",
    word: 64,
    is_big_endian: false,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames {
        number,
        name: |number| {
            if number == FRAME_POINTER { "fp".into() } else { format!("r{number}").into() }
        },
    }),
    cat_sets: &[("SC", "sc"), ("AQ", "aq"), ("RL", "rel")],
    read_code: |scanner, draft| {
        read_table(scanner, draft, "#", &mut lower)?;
        overhang::trim(draft);
        Ok(())
    },
};

const FRAME_POINTER: u8 = 10;

#[rustfmt::skip]
const OPERATORS: [(&str, BinaryOp); 13] = {
    use BinaryOp::*;
    [
        ("+=", Add), ("-=", Sub), ("*=", Mul), ("&=", And), ("|=", Or), ("^=", Xor),
        ("/=", DivUnsigned), ("s/=", Div), ("%=", RemUnsigned), ("s%=", Rem),
        ("<<=", ShiftLeft), (">>=", ShiftRightUnsigned), ("s>>=", ShiftRight),
    ]
};

fn number(name: &str) -> Option<u8> {
    numbered(name, 'r', FRAME_POINTER + 1)
        .or(name.eq_ignore_ascii_case("fp").then_some(FRAME_POINTER))
}

/// `r1`, or its low half `w1`. Writing the half clears the rest.
#[derive(Clone, Copy, PartialEq)]
struct Named {
    number: u8,
    register: Register,
    bits: u8,
}

impl Named {
    fn from(assembler: &mut Assembler, name: &str) -> Option<Named> {
        let half = || numbered(name, 'w', FRAME_POINTER + 1).map(|number| (number, 32));
        let (number, bits) = number(name).map(|number| (number, 64)).or_else(half)?;
        Some(Named { number, register: assembler.numbered(number), bits })
    }

    fn take(assembler: &mut Assembler) -> Result<Named> {
        let name = assembler.scanner.peek_word();
        let named =
            Named::from(assembler, name).ok_or_else(|| assembler.scanner.expected("a register"))?;
        assembler.scanner.take(name.len());
        Ok(named)
    }

    fn write(self, assembler: &mut Assembler, value: Expr) {
        assembler.assign(self.register, value.cast(IntType::unsigned(self.bits)));
    }
}

/// A register or a number.
fn operand(assembler: &mut Assembler) -> Result<Expr> {
    match assembler.scanner.eat("+") || assembler.scanner.at_number() {
        true => assembler.scanner.number().map(Expr::int),
        false => Named::take(assembler).map(|named| named.register.into()),
    }
}

/// `u32` or `s8`.
fn integer_type(name: &str) -> Option<IntType> {
    let bits = name
        .strip_prefix(['u', 's'])?
        .parse()
        .ok()
        .filter(|bits| matches!(bits, 8 | 16 | 32 | 64))?;
    Some(IntType { bits, signed: name.starts_with('s') })
}

fn take_type(scanner: &mut Scanner) -> Result<IntType> {
    let integer = integer_type(scanner.peek_word())
        .ok_or_else(|| scanner.expected("a type, such as `u32`"))?;
    scanner.word();
    Ok(integer)
}

/// `r1 + 8`.
fn address(assembler: &mut Assembler) -> Result<Expr> {
    let base = Named::take(assembler)?;
    if base.number == FRAME_POINTER {
        assembler.use_stack(base.register);
    }
    let scanner = &mut *assembler.scanner;
    let offset =
        if scanner.eat("-") { scanner.number()?.wrapping_neg() } else { scanner.offset()? };
    let offset =
        i16::try_from(offset).map_err(|_| Error::input("an offset has 16 bits and a sign"))?;
    Ok(add(base.register.into(), Expr::int(offset.into())))
}

/// `(u32 *)(r1 + 8)`.
fn pointer(assembler: &mut Assembler) -> Result<(Expr, IntType)> {
    assembler.scanner.expect("(")?;
    let integer = take_type(assembler.scanner)?;
    ["*", ")", "("].into_iter().try_for_each(|sign| assembler.scanner.expect(sign))?;
    let address = address(assembler)?;
    assembler.scanner.expect(")")?;
    Ok((address, integer))
}

fn lower(assembler: &mut Assembler, word: &str) -> Result<()> {
    match word {
        "" if assembler.scanner.eat("*") => {
            let (address, integer) = pointer(assembler)?;
            assembler.scanner.expect("=")?;
            let value = operand(assembler)?;
            assembler.store(address, value, integer, Tags::NONE);
        }
        "store_release" => {
            assembler.scanner.expect("(")?;
            let (address, integer) = pointer(assembler)?;
            let (value, tags) =
                (last_argument(assembler)?, assembler.tag("rel")? | portable::RELEASE);
            assembler.store(address, value.register.into(), integer, tags);
        }
        "lock" => {
            assembler.scanner.expect("*")?;
            let (address, integer) = pointer(assembler)?;
            let (op, operand) = (operator(assembler)?, Named::take(assembler)?);
            if !matches!(op, BinaryOp::Add | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
                return Err(Error::input("an atomic operator is `+=`, `&=`, `|=` or `^=`"));
            }
            let tags = assembler.tag("x")?;
            update(assembler, address, integer, tags, Change::Apply(op), operand)?;
        }
        "goto" | "gotol" => jump(assembler, Expr::int(1))?,
        "if" => {
            let condition = comparison(assembler)?;
            assembler.scanner.expect("goto")?;
            jump(assembler, condition)?;
        }
        "exit" => assembler.leave(Expr::int(1)),
        "nop" => {}
        _ => {
            let target = Named::from(assembler, word).ok_or_else(|| assembler.unknown())?;
            return if assembler.scanner.eat("=") {
                assign(assembler, target)
            } else {
                compute(assembler, target)
            };
        }
    }
    Ok(())
}

/// `, r2)`.
fn last_argument(assembler: &mut Assembler) -> Result<Named> {
    assembler.comma()?;
    let named = Named::take(assembler)?;
    assembler.scanner.expect(")")?;
    Ok(named)
}

fn operator(assembler: &mut Assembler) -> Result<BinaryOp> {
    let found = OPERATORS.into_iter().find(|(sign, _)| assembler.scanner.eat(sign));
    found.map(|(_, op)| op).ok_or_else(|| assembler.scanner.expected("an operator, such as `+=`"))
}

/// `r1 += r2` and its like.
fn compute(assembler: &mut Assembler, target: Named) -> Result<()> {
    use BinaryOp::*;
    let (op, left, right) =
        (operator(assembler)?, Expr::from(target.register), operand(assembler)?);
    let integer = IntType { bits: target.bits, signed: matches!(op, Div | Rem | ShiftRight) };
    let amount = |count| with_constant(And, count, i64::from(target.bits) - 1);
    let value = match op {
        ShiftLeft => shift_left(left, amount(right), target.bits),
        ShiftRight | ShiftRightUnsigned => Expr::binary(op, left.cast(integer), amount(right)),
        Div | DivUnsigned => divide(op, left.cast(integer), right.cast(integer), Expr::int(0)),
        Rem | RemUnsigned => divide(op, left.clone().cast(integer), right.cast(integer), left),
        _ => arithmetic(op, left, right),
    };
    target.write(assembler, value);
    Ok(())
}

/// What follows `r1 =`.
fn assign(assembler: &mut Assembler, target: Named) -> Result<()> {
    let scanner = &mut *assembler.scanner;
    let value = if scanner.eat("*") {
        let (address, integer) = pointer(assembler)?;
        load(assembler, target, address, integer, Tags::NONE);
        return Ok(());
    } else if scanner.eat("(") {
        let integer = take_type(scanner)?;
        scanner.expect(")")?;
        Expr::from(Named::take(assembler)?.register).cast(integer)
    } else if !scanner.at_number() && scanner.eat("-") {
        negate(operand(assembler)?)
    } else if is_wide_constant(scanner) {
        let value = assembler.literal()?;
        assembler.scanner.word();
        target.write(assembler, value);
        // It takes the room of two instructions, which a jump's distance counts.
        assembler.start_instruction();
        return Ok(());
    } else if let word = scanner.peek_word()
        && !word.is_empty()
        && Named::from(assembler, word).is_none()
    {
        assembler.scanner.word();
        assembler.mnemonic = (word, assembler.scanner.last());
        return lowercase(word, |name| function(assembler, target, name));
    } else {
        operand(assembler)?
    };
    target.write(assembler, value);
    Ok(())
}

/// Whether `1 ll` or `x ll` comes next.
fn is_wide_constant(scanner: &Scanner) -> bool {
    let mut ahead = scanner.clone();
    let has_value = if ahead.at_number() {
        ahead.number().is_ok()
    } else {
        ahead.word().is_some() && ahead.offset().is_ok()
    };
    has_value && ahead.eat_keyword("ll")
}

fn load(assembler: &mut Assembler, target: Named, address: Expr, integer: IntType, tags: Tags) {
    assembler.load(target.register, address, integer, tags);
    if integer.signed {
        assembler.extend(target.register, IntType::unsigned(target.bits));
    }
}

/// What follows `r1 = name`.
fn function(assembler: &mut Assembler, target: Named, name: &str) -> Result<()> {
    let width = |bits: &str| integer_type(&format!("u{bits}")).filter(|integer| integer.bits > 8);
    if let Some(integer) =
        ["be", "le", "bswap"].iter().find_map(|order| width(name.strip_prefix(order)?))
    {
        let value = Expr::from(Named::take(assembler)?.register);
        let value = match name.starts_with("le") {
            true => value.cast(integer),
            false => reversed(UnaryOp::ReverseBytes, value, integer.bits),
        };
        assembler.assign(target.register, value);
        return Ok(());
    }
    let (change, bits) = match name {
        "load_acquire" => {
            assembler.scanner.expect("(")?;
            let ((address, integer), tags) = (pointer(assembler)?, assembler.tag("aq")?);
            load(assembler, target, address, integer, tags | portable::ACQUIRE);
            return assembler.scanner.expect(")");
        }
        "atomic_fetch_add" => (Change::Apply(BinaryOp::Add), None),
        "atomic_fetch_and" => (Change::Apply(BinaryOp::And), None),
        "atomic_fetch_or" => (Change::Apply(BinaryOp::Or), None),
        "atomic_fetch_xor" => (Change::Apply(BinaryOp::Xor), None),
        "xchg_64" => (Change::Replace, Some(64)),
        "xchg32_32" | "xchg_32_32" => (Change::Replace, Some(32)),
        "cmpxchg_64" => (Change::ReplaceIfEqual, Some(64)),
        "cmpxchg32_32" => (Change::ReplaceIfEqual, Some(32)),
        _ => return Err(assembler.unknown()),
    };
    assembler.scanner.expect("(")?;
    let (address, integer) = match bits {
        Some(bits) => (address(assembler)?, IntType::unsigned(bits)),
        None => pointer(assembler)?,
    };
    if change == Change::ReplaceIfEqual {
        assembler.comma()?;
        if Named::take(assembler)?.number != 0 || target.number != 0 {
            return Err(Error::input(
                "a compare-exchange has its expected value and its result in r0",
            ));
        }
    }
    let operand = last_argument(assembler)?;
    let result = if change == Change::ReplaceIfEqual { target } else { operand };
    if result.number != target.number {
        let message =
            "as in herd7, the result replaces the operand, and not the register before `=`";
        let warning = assembler.scanner.error(assembler.mnemonic.1, message);
        assembler.draft.warn_once(warning.with_help("BPF has one register for both"));
    }
    let tags = assembler.tag("x")? | assembler.tag("sc")? | portable::LOCKED;
    let old = update(assembler, address, integer, tags, change, operand)?;
    assembler.assign(result.register, old);
    Ok(())
}

/// What an atomic does with its operand.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    Apply(BinaryOp),
    Replace,
    /// Only if the old value is that of r0. Otherwise it is a plain load, which orders nothing.
    ReplaceIfEqual,
}

/// Gives the old value.
fn update(
    assembler: &mut Assembler,
    address: Expr,
    integer: IntType,
    tags: Tags,
    change: Change,
    operand: Named,
) -> Result<Expr> {
    if integer.bits < 32 || integer.signed {
        return Err(Error::input("an atomic works on a `u32` or a `u64`"));
    }
    let (old, operand) = (assembler.hidden("old"), Expr::from(operand.register));
    let read = Expr::from(old).cast(integer);
    let guard = (change == Change::ReplaceIfEqual).then(|| {
        let expected = Expr::from(assembler.numbered(0)).cast(integer);
        Guard {
            condition: Expr::binary(BinaryOp::Equal, read.clone(), expected),
            failed_tags: Some(Tags::NONE),
        }
    });
    let value = if let Change::Apply(op) = change {
        Expr::binary(op, old.into(), operand)
    } else {
        operand
    };
    assembler.emit(Op::Update(Box::new(Update {
        old,
        access: access(address, integer, tags),
        value: assembler.narrowed(value, integer),
        write_tags: tags,
        single_event: guard.is_none(),
        guard,
    })));
    Ok(read)
}

/// `r1 s>= r2` and its like. Without the `s`, an order is unsigned.
fn comparison(assembler: &mut Assembler) -> Result<Expr> {
    use BinaryOp::{And, Equal, Less, LessUnsigned, NotEqual};
    let left = Named::take(assembler)?;
    let signed = assembler.scanner.eat_word("s");
    let signs = ["<=", ">=", "<", ">", "==", "!=", "&"];
    let mut signs = signs[..if signed { 4 } else { signs.len() }].iter();
    let sign = signs.find(|sign| assembler.scanner.eat(sign));
    let sign = sign.ok_or_else(|| assembler.scanner.expected("a comparison, such as `==`"))?;
    let (integer, less) =
        (IntType { bits: left.bits, signed }, if signed { Less } else { LessUnsigned });
    let [left, right] =
        [left.register.into(), operand(assembler)?].map(|side: Expr| side.cast(integer));
    Ok(match *sign {
        "<" => Expr::binary(less, left, right),
        ">" => Expr::binary(less, right, left),
        "<=" => Expr::binary(less, right, left).equals_zero(),
        ">=" => Expr::binary(less, left, right).equals_zero(),
        "==" => Expr::binary(Equal, left, right),
        "!=" => Expr::binary(NotEqual, left, right),
        _ => Expr::binary(And, left, right),
    })
}

/// Takes a label, or a distance such as `+2`, which counts from the next instruction.
fn jump(assembler: &mut Assembler, condition: Expr) -> Result<()> {
    if !matches!(assembler.scanner.peek(), b'+' | b'-') {
        return assembler.branch(condition);
    }
    let distance = assembler.scanner.offset()?;
    assembler.branch_by(distance.saturating_add(1), condition);
    Ok(())
}
