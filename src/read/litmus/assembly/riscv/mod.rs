//! RISC-V: RV64I with the extensions M, A, Zabha, Zacas and Zalasr.

mod atomics;

use super::arithmetic::{
    add, arithmetic, divide, high_product, invert, is_negative, negate, shift_left, with_constant,
};
use super::assembler::Assembler;
use super::operands::{LOWER, UPPER, address, immediate, source, source_and_comma, target};
use super::read_table;
use super::words::{lowercase, numbered, numbered_name, width};
use crate::program::{BinaryOp, Expr, IntType, Tags, portable};
use crate::read::litmus::dialect::{Dialect, RegisterNames};
use crate::read::litmus::scanner::Scanner;
use crate::source::{Error, Result};
use atomics::ordering;

pub static RISCV: Dialect = Dialect {
    name: "riscv",
    architecture: "riscv",
    default_model: "riscv",
    word: 64,
    is_big_endian: false,
    has_atomic_misaligned: false,
    registers: Some(RegisterNames { number, name: |number| numbered_name!("x", number) }),
    cat_sets: &[],
    read_code: |scanner, draft| read_table(scanner, draft, "#", &mut lower),
};

const ABI_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4",
    "a5", "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4",
    "t5", "t6",
];

/// The tag of a fence, by its predecessor set and its successor set: r, w or rw.
const FENCES: [[&str; 3]; 3] = [
    ["fence_r_r", "fence_r_w", "fence_r_rw"],
    ["fence_w_r", "fence_w_w", "fence_w_rw"],
    ["fence_rw_r", "fence_rw_w", "fence_rw_rw"],
];

const RETURN_ADDRESS: u8 = 1;

fn number(name: &str) -> Option<u8> {
    numbered(name, 'x', 32).or_else(|| {
        let name = if name.eq_ignore_ascii_case("fp") { "s0" } else { name };
        ABI_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)).map(|at| at as u8)
    })
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (stem, suffixes) = mnemonic.split_at(mnemonic.find('.').unwrap_or(mnemonic.len()));
    match (stem, suffixes) {
        ("nop" | "pause", "") => Ok(()),
        ("ret" | "jr" | "jalr", "") => jump_through_register(assembler, stem),
        ("fence", "") => fence(assembler),
        ("fence", ".i") => assembler.fence("fence_i", Tags::NONE),
        ("fence", ".tso") => {
            assembler.fence("fence_tso", portable::LD_LD | portable::LD_ST | portable::ST_ST)
        }
        ("lb" | "lh" | "lw" | "ld" | "lbu" | "lhu" | "lwu", _) => {
            let tags = ordering(assembler, suffixes)?;
            let integer = IntType { bits: width(&stem[1..2]), signed: stem.len() == 2 };
            let (target, address) = (target(assembler)?, address(assembler)?);
            assembler.load(target, address, integer, tags);
            Ok(())
        }
        ("sb" | "sh" | "sw" | "sd", _) => {
            let tags = ordering(assembler, suffixes)?;
            let (value, address) = (source_and_comma(assembler)?, address(assembler)?);
            assembler.store(address, value, IntType::signed(width(&stem[1..])), tags);
            Ok(())
        }
        _ if matches!(stem, "lr" | "sc") || stem.starts_with("amo") => {
            atomics::lower(assembler, stem, suffixes)
        }
        ("j" | "tail", "") => assembler.branch(Expr::int(1)),
        ("jal" | "call", "") => call(assembler),
        (_, "") if stem.starts_with('b') => branch(assembler, &stem[1..]),
        _ => compute(assembler, mnemonic),
    }
}

fn fence(assembler: &mut Assembler) -> Result<()> {
    // Bit 0 is r and bit 1 is w. No location here is a device, so i and o add nothing.
    let set = |assembler: &mut Assembler| {
        let word = assembler.scanner.expect_word("`r`, `w` or `rw`")?;
        lowercase(word, |word| match word.trim_start_matches('i').trim_start_matches('o') {
            "" if !word.is_empty() => Ok(0),
            "r" => Ok(1),
            "w" => Ok(2),
            "rw" => Ok(3),
            _ => Err(Error::input("expected `r`, `w` or `rw`")),
        })
    };
    let (mut before, mut after): (usize, usize) = (3, 3);
    if !assembler.at_end_of_cell() {
        before = set(assembler)?;
        assembler.comma()?;
        after = set(assembler)?;
    }
    if before == 0 || after == 0 {
        return Ok(());
    }
    use portable::{LD_LD, LD_ST, ST_LD, ST_ST};
    let pairs = [(1, 1, LD_LD), (1, 2, LD_ST), (2, 1, ST_LD), (2, 2, ST_ST)];
    let ordered = pairs.iter().filter(|pair| before & pair.0 != 0 && after & pair.1 != 0);
    assembler
        .fence(FENCES[before - 1][after - 1], ordered.fold(Tags::NONE, |all, pair| all | pair.2))
}

/// `jal f`, or `jal t0,f` with another link register.
fn call(assembler: &mut Assembler) -> Result<()> {
    let mut ahead = assembler.scanner.clone();
    let mut link = RETURN_ADDRESS;
    if let Some(named) = ahead.word().and_then(number)
        && ahead.eat(",")
    {
        (*assembler.scanner, link) = (ahead, named);
    }
    let jump = |assembler: &mut Assembler| assembler.branch(Expr::int(1));
    if link == 0 { jump(assembler) } else { assembler.call(link, jump) }
}

/// `ret`, `jr t0`, `jalr t0`, `jalr ra,8(t0)` or `jalr ra,t0,8`.
fn jump_through_register(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let return_address: Expr = assembler.numbered(RETURN_ADDRESS).into();
    let mut link = if mnemonic == "jalr" { RETURN_ADDRESS } else { 0 };
    let mut ahead = assembler.scanner.clone();
    if let Some(named) = ahead.word().and_then(number).filter(|_| mnemonic == "jalr")
        && ahead.eat(",")
        && (!ahead.at_number() || has_base(&ahead))
    {
        (*assembler.scanner, link) = (ahead, named);
    }
    let destination = if mnemonic == "ret" {
        return_address.clone()
    } else if assembler.scanner.peek_word().is_empty() && !is_symbolic(assembler) {
        address(assembler)?
    } else {
        let base = source(assembler)?;
        if assembler.scanner.eat(",") { add(base, immediate(assembler, LOWER)?) } else { base }
    };
    match link {
        0 if destination == return_address => assembler.return_to(destination),
        0 => assembler.branch_through(destination),
        _ => assembler.call_through(link, destination)?,
    }
    Ok(())
}

/// Whether the number that comes next is the offset in `8(t0)`.
fn has_base(scanner: &Scanner) -> bool {
    let mut ahead = scanner.clone();
    ahead.number().is_ok() && ahead.peek() == b'('
}

/// Whether `%name` comes next, and not a relocation such as `%lo(x)`.
fn is_symbolic(assembler: &Assembler) -> bool {
    let mut ahead = assembler.scanner.clone();
    ahead.eat("%") && ahead.word().is_some() && ahead.peek() != b'('
}

fn branch(assembler: &mut Assembler, test: &str) -> Result<()> {
    use BinaryOp::{Equal, Less, LessUnsigned};
    let (test, with_zero) = test.strip_suffix('z').map_or((test, false), |test| (test, true));
    let (op, swapped, negated) = match test {
        "eq" | "ne" => (Equal, false, test == "ne"),
        "lt" | "ge" => (Less, false, test == "ge"),
        "gt" | "le" => (Less, true, test == "le"),
        "ltu" | "geu" => (LessUnsigned, false, test == "geu"),
        "gtu" | "leu" => (LessUnsigned, true, test == "leu"),
        _ => return Err(assembler.unknown()),
    };
    let left = source_and_comma(assembler)?;
    let right = if with_zero { Expr::int(0) } else { source_and_comma(assembler)? };
    let holds = if swapped { Expr::binary(op, right, left) } else { Expr::binary(op, left, right) };
    assembler.branch(if negated { holds.equals_zero() } else { holds })
}

fn compute(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let unary: fn(Expr) -> Expr = match mnemonic {
        "li" | "lui" | "auipc" | "la" | "lla" => return constant(assembler, mnemonic),
        "mv" => |value| value,
        "not" => invert,
        "neg" => negate,
        "negw" => |value| negate(value).cast(IntType::I32),
        "sltz" => is_negative,
        "sgtz" => |value| Expr::binary(BinaryOp::Less, Expr::int(0), value),
        "sext.b" => |value| value.cast(IntType::signed(8)),
        "sext.h" => |value| value.cast(IntType::signed(16)),
        "zext.b" => |value| value.cast(IntType::unsigned(8)),
        "zext.h" => |value| value.cast(IntType::unsigned(16)),
        "zext.w" => |value| value.cast(IntType::unsigned(32)),
        "seqz" => Expr::equals_zero,
        "snez" => |value| value.equals_zero().equals_zero(),
        "sext.w" => |value| value.cast(IntType::I32),
        _ => return binary(assembler, mnemonic),
    };
    let (target, value) = (target(assembler)?, source(assembler)?);
    assembler.assign(target, unary(value));
    Ok(())
}

fn constant(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let target = target(assembler)?;
    let value = match mnemonic {
        "li" => Expr::int(assembler.immediate()?),
        "lui" if assembler.scanner.peek() == b'%' => immediate(assembler, UPPER)?,
        "lui" => Expr::int(assembler.immediate()? << 12).cast(IntType::I32),
        "auipc" if assembler.scanner.eat("%pcrel_hi(") => {
            let address = assembler.symbol_address()?;
            assembler.scanner.expect(")")?;
            address
        }
        "auipc" if assembler.at_immediate() => {
            let offset = Expr::int(assembler.immediate()? << 12).cast(IntType::I32);
            add(assembler.own_address()?, offset)
        }
        "auipc" => {
            return Err(assembler.refuse("`auipc` with anything but a number or `%pcrel_hi`"));
        }
        _ => assembler.symbol_address()?,
    };
    assembler.assign(target, value);
    Ok(())
}

fn binary(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    use BinaryOp::*;
    let (stem, bits) = mnemonic.strip_suffix('w').map_or((mnemonic, 64), |stem| (stem, 32));
    let (stem, has_immediate) = match stem {
        "sltiu" => ("sltu", true),
        _ => stem.strip_suffix('i').map_or((stem, false), |stem| (stem, true)),
    };
    let op = match stem {
        "add" => Add,
        "sub" => Sub,
        "and" => And,
        "or" => Or,
        "xor" => Xor,
        "slt" | "sgt" => Less,
        "sltu" | "sgtu" => LessUnsigned,
        "sll" => ShiftLeft,
        "srl" => ShiftRightUnsigned,
        "sra" => ShiftRight,
        "mul" => Mul,
        "mulh" | "mulhu" if bits == 64 => Mul,
        "div" => Div,
        "divu" => DivUnsigned,
        "rem" => Rem,
        "remu" => RemUnsigned,
        _ => return Err(assembler.unknown()),
    };
    let (target, left) = (target(assembler)?, source_and_comma(assembler)?);
    // Assemblers take `add a0,a0,1` for `addi`.
    let right = match has_immediate || assembler.at_immediate() {
        true => immediate(assembler, LOWER)?,
        false => source(assembler)?,
    };
    let signed = !matches!(op, ShiftRightUnsigned | DivUnsigned | RemUnsigned);
    let operand = IntType { bits, signed };
    let amount = |count| with_constant(And, count, i64::from(bits) - 1);
    let value = match op {
        _ if stem.starts_with("sgt") => Expr::binary(op, right, left),
        Mul if stem != "mul" => high_product(left, right, IntType { bits, signed: stem == "mulh" }),
        ShiftLeft => shift_left(left, amount(right), bits),
        ShiftRight | ShiftRightUnsigned => Expr::binary(op, left.cast(operand), amount(right)),
        Div | DivUnsigned => divide(op, left.cast(operand), right.cast(operand), Expr::int(-1)),
        Rem | RemUnsigned => divide(op, left.clone().cast(operand), right.cast(operand), left),
        _ => arithmetic(op, left, right),
    };
    assembler.assign(target, value.cast(IntType::signed(bits)));
    Ok(())
}
