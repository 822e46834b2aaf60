//! 32-bit Arm's registers, shifted operands and addressing modes.
//!
//! A register holds its 32 bits sign-extended.

use std::borrow::Cow;

use BinaryOp::{And, Or, ShiftRight, Sub};

use crate::program::{BinaryOp, Expr, IntType, Register, Value};
use crate::read::litmus::assembly::arithmetic::{
    add, arithmetic, bit, negate, rotate_right, shift_left, with_constant,
};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::flags::C;
use crate::read::litmus::assembly::words::{lowercase, numbered, numbered_name};
use crate::source::{Error, Result};

/// Those after R12. As in herd7, FP is a register of its own.
const SPECIAL: [&str; 3] = ["SP", "LR", "FP"];
const ALIASES: [(&str, u8); 3] = [("SB", 9), ("SL", 10), ("IP", 12)];
pub const STACK: u8 = 13;
pub const LINK: u8 = 14;
pub const FRAME: u8 = 15;

pub const WORD: IntType = IntType::I32;
pub const UNSIGNED: IntType = IntType::unsigned(32);

pub fn number(name: &str) -> Option<u8> {
    let mut others = SPECIAL.into_iter().zip(STACK..).chain(ALIASES);
    let other = || others.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|found| found.1);
    numbered(name, 'r', 15).or_else(other)
}

pub fn name(number: u8) -> Cow<'static, str> {
    match number.checked_sub(STACK) {
        Some(special) => SPECIAL[usize::from(special)].into(),
        None => numbered_name!("R", number),
    }
}

/// Takes an immediate or a register.
pub fn source(assembler: &mut Assembler) -> Result<Expr> {
    Ok(match assembler.at_immediate() {
        true => Expr::int(assembler.immediate()?).cast(WORD),
        false => assembler.register()?.0.into(),
    })
}

/// What the shifter makes of an operand.
pub struct Shifted {
    pub value: Expr,
    /// When the carry changes, and the bit that it becomes.
    pub carry: Option<(Expr, Expr)>,
}

/// Takes an immediate, or a register with an optional shift.
pub fn operand(assembler: &mut Assembler) -> Result<Shifted> {
    let value = source(assembler)?;
    if !assembler.scanner.eat(",") {
        return Ok(Shifted { carry: immediate_carry(&value), value });
    }
    let kind = assembler.scanner.expect_word("a shift")?;
    lowercase(kind, |kind| shift(assembler, kind, value))
}

pub fn at_shift(assembler: &Assembler) -> bool {
    lowercase(assembler.scanner.peek_word(), is_shift)
}

pub fn is_shift(word: &str) -> bool {
    matches!(word, "lsl" | "asl" | "lsr" | "asr" | "ror" | "rrx")
}

/// An immediate is a rotated byte, and the rotation carries. If it is no such byte, the assembler
/// takes the instruction that inverts it.
fn immediate_carry(value: &Expr) -> Option<(Expr, Expr)> {
    let &Expr::Constant(Value::Int(bits)) = value else { return None };
    let is_byte = |bits: &u32| (0..32).any(|rotation| bits.rotate_left(rotation) < 256);
    let encoded = [bits as u32, !bits as u32].into_iter().find(is_byte)?;
    (encoded >= 256).then(|| (Expr::int(1), Expr::int((encoded >> 31).into())))
}

/// Takes the amount by which to shift `value`.
pub fn shift(assembler: &mut Assembler, kind: &str, value: Expr) -> Result<Shifted> {
    let unsigned = value.clone().cast(UNSIGNED);
    if kind == "rrx" {
        let top = with_constant(BinaryOp::ShiftLeft, assembler.carry_into(BinaryOp::Add, C), 31);
        let shifted = Expr::binary(Or, top, with_constant(ShiftRight, unsigned, 1));
        let carry = Some((Expr::int(1), bit(value, Expr::int(0))));
        return Ok(Shifted { value: shifted.cast(WORD), carry });
    }
    if !is_shift(kind) {
        return Err(Error::input("expected `LSL`, `LSR`, `ASR`, `ROR` or `RRX`"));
    }
    let amount = source(assembler)?.cast(IntType::unsigned(8));
    let last = with_constant(Sub, amount.clone(), 1);
    let (shifted, out) = match kind {
        "lsr" => (Expr::binary(ShiftRight, unsigned.clone(), amount.clone()), bit(unsigned, last)),
        "asr" => (
            Expr::binary(ShiftRight, value.clone(), amount.clone()),
            with_constant(And, Expr::binary(ShiftRight, value, last), 1),
        ),
        "ror" => (
            rotate_right(value, with_constant(And, amount.clone(), 31), 32),
            bit(unsigned, with_constant(And, last, 31)),
        ),
        _ => (
            shift_left(value, amount.clone(), 32),
            bit(unsigned, arithmetic(Sub, Expr::int(32), amount.clone())),
        ),
    };
    Ok(Shifted { value: shifted.cast(WORD), carry: Some((amount, out)) })
}

pub struct Address {
    pub accessed: Expr,
    /// The base register, and what it holds after the access.
    pub write_back: Option<(Register, Expr)>,
}

/// Takes the register that an address starts from.
pub fn base(assembler: &mut Assembler) -> Result<Register> {
    let (register, number) = assembler.register()?;
    if number == Some(STACK) {
        assembler.use_stack(register);
    }
    Ok(register)
}

/// `[R1]`, `[R1,#4]`, `[R1,-R2,LSL #2]`, `[R1,#4]!`, `[R1],#4`, or the older bare `R1`.
pub fn address(assembler: &mut Assembler) -> Result<Address> {
    if assembler.scanner.peek() == b'.' {
        return Err(assembler.compiler_symbol());
    }
    let bracketed = assembler.scanner.eat("[");
    let base = base(assembler)?;
    let mut accessed = Expr::from(base);
    if !bracketed {
        return Ok(Address { accessed, write_back: None });
    }
    if assembler.scanner.eat(",") {
        accessed = add(accessed, offset(assembler)?);
    }
    assembler.scanner.expect("]")?;
    let after = if assembler.scanner.eat("!") {
        accessed.clone()
    } else if assembler.scanner.eat(",") {
        add(base.into(), offset(assembler)?)
    } else {
        return Ok(Address { accessed, write_back: None });
    };
    let write_back = Some((base, assembler.keep("write_back", after.cast(WORD))));
    Ok(Address { accessed, write_back })
}

fn offset(assembler: &mut Assembler) -> Result<Expr> {
    let subtracts = !assembler.at_immediate() && assembler.scanner.eat("-");
    let value = operand(assembler)?.value;
    Ok(if subtracts { negate(value) } else { value })
}

/// The address of an exclusive access, which has no write-back.
pub fn plain_address(assembler: &mut Assembler) -> Result<Expr> {
    match address(assembler)? {
        Address { accessed, write_back: None } => Ok(accessed),
        _ => Err(Error::input("this instruction has no write-back")),
    }
}
