//! RISC-V: RV64I with the M and A extensions.

use super::arithmetic::{
    add, arithmetic, divide, extreme, high_product, invert, is_negative, negate, shift_left,
    with_constant,
};
use super::assembler::{Assembler, access};
use super::exclusive::Exclusive;
use super::read_table;
use super::words::{dotted_word, lowercase, numbered, width};
use crate::litmus::draft::{Dialect, RegisterNames};
use crate::program::{BinaryOp, Expr, IntType, Op, Register, Tags, Update, portable};
use crate::source::{Error, Result};

pub static RISCV: Dialect = Dialect {
    name: "riscv",
    architecture: "riscv",
    default_model: "riscv",
    word: 64,
    registers: Some(RegisterNames { number, name: |number| format!("x{number}").into() }),
    read_code: |scanner, draft| read_table(scanner, draft, "#", lower),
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

const UPPER: &str = "%hi(";
const LOWER: &str = "%lo(";
const RETURN_ADDRESS: u8 = 1;

fn number(name: &str) -> Option<u8> {
    numbered(name, 'x', 32).or_else(|| {
        let name = if name.eq_ignore_ascii_case("fp") { "s0" } else { name };
        ABI_NAMES.iter().position(|known| known.eq_ignore_ascii_case(name)).map(|at| at as u8)
    })
}

/// Takes a register to read.
fn source(assembler: &mut Assembler) -> Result<Expr> {
    let (register, number) = assembler.register()?;
    Ok(if number == Some(0) { Expr::int(0) } else { register.into() })
}

fn source_and_comma(assembler: &mut Assembler) -> Result<Expr> {
    let value = source(assembler)?;
    assembler.comma()?;
    Ok(value)
}

/// Takes a register to write, and the comma after it.
fn target(assembler: &mut Assembler) -> Result<Register> {
    let (register, number) = assembler.register()?;
    assembler.comma()?;
    Ok(if number == Some(0) { assembler.hidden("discarded") } else { register })
}

/// Takes a number, `%hi(x)` or `%lo(x+4)`. The upper part stands for the variable's whole address,
/// which leaves the offset to the lower.
fn immediate(assembler: &mut Assembler, relocation: &str) -> Result<Expr> {
    // `auipc` has given the address with its offset. The label only says which `auipc`.
    if relocation == LOWER && assembler.scanner.eat("%pcrel_lo(") {
        dotted_word(assembler.scanner, "a label")?;
        return assembler.scanner.expect(")").map(|()| Expr::int(0));
    }
    if !assembler.scanner.eat(relocation) {
        return assembler.immediate().map(Expr::int);
    }
    let (variable, offset) = assembler.symbol()?;
    assembler.scanner.expect(")")?;
    Ok(if relocation == UPPER { variable } else { offset })
}

/// `8(x5)` or `(x5)`.
fn address(assembler: &mut Assembler) -> Result<Expr> {
    let offset = match assembler.scanner.peek() {
        b'(' => Expr::int(0),
        _ => immediate(assembler, LOWER)?,
    };
    assembler.scanner.expect("(")?;
    let is_stack = assembler.scanner.peek_word() == "sp";
    let base = source(assembler)?;
    if let (true, &Expr::Register(pointer)) = (is_stack, &base) {
        assembler.use_stack(pointer);
    }
    assembler.scanner.expect(")")?;
    Ok(add(base, offset))
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (stem, suffixes) = mnemonic.split_at(mnemonic.find('.').unwrap_or(mnemonic.len()));
    match (stem, suffixes) {
        ("nop" | "pause", "") => Ok(()),
        ("ret" | "jr", "") => {
            let address = match stem {
                "ret" => assembler.numbered(RETURN_ADDRESS).into(),
                _ => source(assembler)?,
            };
            match address == assembler.numbered(RETURN_ADDRESS).into() {
                true => assembler.return_to(address),
                false => assembler.branch_through(address),
            }
            Ok(())
        }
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
        _ if matches!(stem, "lr" | "sc") || (stem.starts_with("amo") && stem != "amocas") => {
            atomic(assembler, stem, suffixes)
        }
        ("j" | "tail", "") => assembler.branch(Expr::int(1)),
        ("jal" | "call", "") => call(assembler),
        (_, "") if stem.starts_with('b') => branch(assembler, &stem[1..]),
        _ => compute(assembler, mnemonic),
    }
}

fn ordering(assembler: &mut Assembler, suffixes: &str) -> Result<Tags> {
    Ok(match suffixes {
        "" => Tags::NONE,
        ".aq" => assembler.tag("acq")? | portable::ACQUIRE,
        ".rl" => assembler.tag("rel")? | portable::RELEASE,
        ".aqrl" | ".aq.rl" => assembler.tag("acqrel")? | portable::ACQUIRE | portable::RELEASE,
        _ => return Err(assembler.unknown()),
    })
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

fn atomic(assembler: &mut Assembler, stem: &str, suffixes: &str) -> Result<()> {
    let Some((size @ (".w" | ".d"), suffixes)) = suffixes.split_at_checked(2) else {
        return Err(assembler.unknown());
    };
    let integer = IntType::signed(width(&size[1..]));
    // The specification promises no order for these two.
    let ignored = matches!((stem, suffixes), ("lr", ".rl") | ("sc", ".aq"));
    let tags = ordering(assembler, if ignored { "" } else { suffixes })? | assembler.tag("x")?;
    let target = target(assembler)?;
    if stem == "lr" {
        let address = address(assembler)?;
        assembler.load_reserve(&[target], Exclusive { address, integer, tags });
        return Ok(());
    }
    let (operand, address) = (source_and_comma(assembler)?, address(assembler)?);
    if stem == "sc" {
        let place = Exclusive { address, integer, tags };
        let status = assembler.store_conditional(&[operand], place, true);
        assembler.assign(target, status);
        return Ok(());
    }
    let old = assembler.hidden("old");
    let unsigned = IntType::unsigned(integer.bits);
    let value = match stem {
        "amoswap" => operand,
        "amoadd" => add(old.into(), operand),
        "amoand" => Expr::binary(BinaryOp::And, old.into(), operand),
        "amoor" => Expr::binary(BinaryOp::Or, old.into(), operand),
        "amoxor" => Expr::binary(BinaryOp::Xor, old.into(), operand),
        "amomax" | "amomin" => extreme(stem == "amomax", old.into(), operand, integer),
        "amomaxu" | "amominu" => extreme(stem == "amomaxu", old.into(), operand, unsigned),
        _ => return Err(assembler.unknown()),
    };
    assembler.emit(Op::Update(Box::new(Update {
        old,
        access: access(address, integer, tags),
        value: assembler.narrowed(value, integer),
        write_tags: tags,
        guard: None,
        single_event: true,
    })));
    assembler.assign(target, Expr::from(old).cast(integer));
    Ok(())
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
        "auipc" => {
            if !assembler.scanner.eat("%pcrel_hi(") {
                return Err(assembler.refuse("`auipc` with anything but `%pcrel_hi`"));
            }
            let address = assembler.symbol_address()?;
            assembler.scanner.expect(")")?;
            address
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
