//! 64-bit Power.

use super::arithmetic::{add, arithmetic, insert_bits, invert, rotate_right, with_constant};
use super::assembler::Assembler;
use super::exclusive::Exclusive;
use super::{lowercase, numbered, read_table};
use crate::litmus::draft::{Dialect, RegisterNames};
use crate::program::{BinaryOp, Expr, IntType, Register, Tags, portable};
use crate::source::Result;

pub static PPC: Dialect = Dialect {
    name: "ppc",
    default_model: "power",
    word: 64,
    registers: Some(RegisterNames {
        number: |name| numbered(name, 'r', 32).or(name.eq_ignore_ascii_case("sp").then_some(1)),
        name: |number| format!("r{number}").into(),
    }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

/// A condition field is kept as the two values that were compared, in signed order.
const FIELDS: [[&str; 2]; 8] = [
    ["cr0", "cr0_right"],
    ["cr1", "cr1_right"],
    ["cr2", "cr2_right"],
    ["cr3", "cr3_right"],
    ["cr4", "cr4_right"],
    ["cr5", "cr5_right"],
    ["cr6", "cr6_right"],
    ["cr7", "cr7_right"],
];

fn register(assembler: &mut Assembler) -> Result<Register> {
    Ok(assembler.register()?.0)
}

/// Takes the base of a sum, where `r0` and `0` both stand for zero.
fn base(assembler: &mut Assembler) -> Result<Expr> {
    if assembler.scanner.eat("0") {
        return Ok(Expr::int(0));
    }
    let (register, number) = assembler.register()?;
    Ok(if number == Some(0) { Expr::int(0) } else { register.into() })
}

/// `rA,rB` if `indexed`, else `8(rA)` or `8,rA`. Gives the base and the address.
fn address(assembler: &mut Assembler, indexed: bool) -> Result<(Expr, Expr)> {
    if indexed {
        let base = base(assembler)?;
        assembler.comma()?;
        return Ok((base.clone(), add(register(assembler)?.into(), base)));
    }
    let offset = Expr::int(assembler.scanner.number()?);
    let enclosed = assembler.scanner.eat("(");
    if !enclosed {
        assembler.comma()?;
    }
    let base = Expr::from(register(assembler)?);
    if enclosed {
        assembler.scanner.expect(")")?;
    }
    Ok((base.clone(), add(base, offset)))
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    use portable::{FULL_FENCE, LD_LD, LD_ST, ST_ST};
    match mnemonic {
        "nop" => Ok(()),
        "sync" | "hwsync" => assembler.fence("sync", FULL_FENCE),
        "lwsync" => assembler.fence("lwsync", LD_LD | LD_ST | ST_ST),
        "eieio" => assembler.fence("eieio", ST_ST),
        "isync" => assembler.fence("isync", Tags::NONE),
        "dcbf" => address(assembler, true).map(drop),
        "lwarx" | "ldarx" | "stwcx." | "stdcx." => exclusive(assembler, mnemonic),
        "b" => assembler.branch(Expr::int(1)),
        "beq" | "bne" | "blt" | "bge" | "bnl" | "bgt" | "ble" | "bng" => {
            branch(assembler, mnemonic)
        }
        _ if mnemonic.starts_with("cmp") => compare(assembler, &mnemonic[3..]),
        "li" | "lis" => compute(assembler, mnemonic),
        _ if mnemonic.starts_with('l') || mnemonic.starts_with("st") => {
            transfer(assembler, mnemonic)
        }
        _ => compute(assembler, mnemonic),
    }
}

fn transfer(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let (stem, indexed) = mnemonic.strip_suffix('x').map_or((mnemonic, false), |stem| (stem, true));
    let (stem, updates) = stem.strip_suffix('u').map_or((stem, false), |stem| (stem, true));
    let integer = match stem {
        "lbz" | "stb" => IntType::unsigned(8),
        "lhz" | "sth" => IntType::unsigned(16),
        "lwz" | "stw" => IntType::unsigned(32),
        "lha" => IntType::signed(16),
        "lwa" => IntType::I32,
        "ld" | "std" => IntType::I64,
        _ => return Err(assembler.unknown()),
    };
    let data = assembler.register_and_comma()?;
    let (base, mut address) = address(assembler, indexed)?;
    if updates {
        address = assembler.keep("address", address);
    }
    let update = updates.then(|| address.clone());
    let is_load = stem.starts_with('l');
    match is_load {
        true => assembler.load(data, address, integer, Tags::NONE),
        false => assembler.store(address, data.into(), integer, Tags::NONE),
    }
    if let (Some(address), Expr::Register(base)) = (update, base)
        && !(is_load && base == data)
    {
        assembler.assign(base, address);
    }
    Ok(())
}

fn exclusive(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let integer = IntType::unsigned(if mnemonic.contains('w') { 32 } else { 64 });
    let (data, (_, address)) = (assembler.register_and_comma()?, address(assembler, true)?);
    let place = Exclusive { address: address.clone(), integer, tags: assembler.tag("x")? };
    if mnemonic.starts_with('l') {
        assembler.load_reserve(&[data], place);
    } else {
        let status = assembler.store_conditional(&[data.into()], place, false);
        let status = status.depending_on(data.into()).depending_on(address);
        set_field(assembler, 0, status, Expr::int(0));
    }
    Ok(())
}

fn set_field(assembler: &mut Assembler, field: usize, left: Expr, right: Expr) {
    assembler.keep(FIELDS[field][0], left);
    assembler.keep(FIELDS[field][1], right);
}

/// Takes `cr1,` if it comes next.
fn field(assembler: &mut Assembler) -> Result<usize> {
    let word = assembler.scanner.peek_word();
    let Some(field) = lowercase(word, |word| FIELDS.iter().position(|known| known[0] == word))
    else {
        return Ok(0);
    };
    assembler.scanner.take(word.len());
    assembler.comma()?;
    Ok(field)
}

fn compare(assembler: &mut Assembler, kind: &str) -> Result<()> {
    let (kind, immediate) = kind.strip_suffix('i').map_or((kind, false), |kind| (kind, true));
    let operand: fn(Expr) -> Expr = match kind {
        "w" => |value| value.cast(IntType::I32),
        "lw" => |value| value.cast(IntType::unsigned(32)),
        "d" => |value| value,
        "ld" => |value| with_constant(BinaryOp::Add, value, i64::MIN),
        _ => return Err(assembler.unknown()),
    };
    let (field, left) = (field(assembler)?, assembler.register_and_comma()?);
    let right =
        if immediate { Expr::int(assembler.immediate()?) } else { register(assembler)?.into() };
    match right == left.into() {
        // Tests make control dependencies this way, and the outcome is known at once.
        true => set_field(assembler, field, Expr::int(0).depending_on(right), Expr::int(0)),
        false => set_field(assembler, field, operand(left.into()), operand(right)),
    }
    Ok(())
}

fn branch(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let [left, right] = FIELDS[field(assembler)?].map(|name| Expr::from(assembler.hidden(name)));
    let holds = match mnemonic {
        "beq" | "bne" => Expr::binary(BinaryOp::Equal, left, right),
        "blt" | "bge" | "bnl" => Expr::binary(BinaryOp::Less, left, right),
        _ => Expr::binary(BinaryOp::Less, right, left),
    };
    assembler.branch(if matches!(mnemonic, "beq" | "blt" | "bgt") {
        holds
    } else {
        holds.equals_zero()
    })
}

/// Arithmetic. A final `.` also compares the result with 0.
fn compute(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let stem = mnemonic.strip_suffix('.').unwrap_or(mnemonic);
    let Some(form) = form(stem) else { return Err(assembler.unknown()) };
    let target = assembler.register_and_comma()?;
    let value = match form {
        Form::Constant(shift) => Expr::int(assembler.immediate()? << shift),
        Form::Unary(apply) => apply(register(assembler)?.into()),
        Form::Binary(apply) => {
            apply(assembler.register_and_comma()?.into(), register(assembler)?.into())
        }
        Form::Immediate(op, factor) => {
            let left =
                if op == BinaryOp::Add { base(assembler)? } else { register(assembler)?.into() };
            assembler.comma()?;
            with_constant(op, left, assembler.immediate()?.wrapping_mul(factor))
        }
        Form::Bits(apply) => {
            apply(assembler.register_and_comma()?.into(), assembler.immediate_below(64)?.into())
        }
        Form::Rotate { inserts } => {
            let old = if inserts { target.into() } else { Expr::int(0) };
            rotate_and_mask(assembler, old)?
        }
    };
    assembler.assign(target, value);
    if stem != mnemonic {
        set_field(assembler, 0, target.into(), Expr::int(0));
    }
    Ok(())
}

/// The operands after an arithmetic instruction's target, and what it makes of them.
enum Form {
    /// An immediate, shifted left.
    Constant(u8),
    Unary(fn(Expr) -> Expr),
    Binary(fn(Expr, Expr) -> Expr),
    /// A register, and an immediate times a factor.
    Immediate(BinaryOp, i64),
    /// A register and a number of bits.
    Bits(fn(Expr, i64) -> Expr),
    Rotate {
        inserts: bool,
    },
}

fn form(stem: &str) -> Option<Form> {
    use BinaryOp::*;
    use Form::*;
    const WORD: IntType = IntType::I32;
    const UNSIGNED: IntType = IntType::unsigned(32);
    Some(match stem {
        "li" => Constant(0),
        "lis" => Constant(16),
        "mr" => Unary(|a| a),
        "not" => Unary(invert),
        "neg" => Unary(|a| Expr::binary(Sub, Expr::int(0), a)),
        "extsb" => Unary(|a| a.cast(IntType::signed(8))),
        "extsh" => Unary(|a| a.cast(IntType::signed(16))),
        "extsw" => Unary(|a| a.cast(WORD)),
        "add" => Binary(add),
        "sub" => Binary(|a, b| arithmetic(Sub, a, b)),
        "subf" => Binary(|a, b| arithmetic(Sub, b, a)),
        "and" => Binary(|a, b| arithmetic(And, a, b)),
        "or" => Binary(|a, b| arithmetic(Or, a, b)),
        "xor" => Binary(|a, b| arithmetic(Xor, a, b)),
        "nor" => Binary(|a, b| invert(arithmetic(Or, a, b))),
        "mullw" => Binary(|a, b| Expr::binary(Mul, a.cast(WORD), b.cast(WORD))),
        "mulld" => Binary(|a, b| Expr::binary(Mul, a, b)),
        "divw" => Binary(|a, b| Expr::binary(Div, a.cast(WORD), b.cast(WORD))),
        "divd" => Binary(|a, b| Expr::binary(Div, a, b)),
        "slw" => {
            Binary(|a, b| Expr::binary(ShiftLeft, a, with_constant(And, b, 63)).cast(UNSIGNED))
        }
        "srw" => {
            Binary(|a, b| Expr::binary(ShiftRight, a.cast(UNSIGNED), with_constant(And, b, 63)))
        }
        "sraw" => Binary(|a, b| Expr::binary(ShiftRight, a.cast(WORD), with_constant(And, b, 63))),
        "addi" => Immediate(Add, 1),
        "subi" => Immediate(Add, -1),
        "addis" => Immediate(Add, 1 << 16),
        "andi" => Immediate(And, 1),
        "ori" => Immediate(Or, 1),
        "oris" => Immediate(Or, 1 << 16),
        "xori" => Immediate(Xor, 1),
        "mulli" => Immediate(Mul, 1),
        "slwi" => Bits(|a, count| with_constant(ShiftLeft, a, count).cast(UNSIGNED)),
        "sldi" => Bits(|a, count| with_constant(ShiftLeft, a, count)),
        "srawi" => Bits(|a, count| with_constant(ShiftRight, a.cast(WORD), count)),
        "clrldi" => Bits(|a, count| a.cast(IntType::unsigned(64 - count as u8))),
        "rlwinm" | "rlwimi" => Rotate { inserts: stem == "rlwimi" },
        _ => return None,
    })
}

/// `rS,SH,MB,ME`. Power numbers bits from the top, and a mask may wrap around.
fn rotate_and_mask(assembler: &mut Assembler, old: Expr) -> Result<Expr> {
    let source = register(assembler)?;
    let mut next = || assembler.comma().and_then(|()| assembler.immediate_below(32));
    let (shift, first, last) = (next()?, next()?, next()?);
    let (from_first, up_to_last) = (0xffff_ffff_i64 >> first, -1_i64 << (31 - last));
    let mask = if first <= last { from_first & up_to_last } else { from_first | up_to_last };
    let rotated = rotate_right(source.into(), Expr::int(32 - i64::from(shift)), 32);
    let doubled = with_constant(BinaryOp::Mul, rotated.cast(IntType::unsigned(32)), 1 << 32 | 1);
    Ok(insert_bits(old, doubled, mask))
}
