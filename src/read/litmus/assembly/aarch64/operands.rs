//! AArch64's registers, shifted and extended operands, and addressing modes.

use std::borrow::Cow;

use super::system::{ELR, TFSR};
use crate::program::{BinaryOp, Expr, IntType, Register};
use crate::read::litmus::assembly::arithmetic::{add, rotate_right, shift_left};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::{lowercase, numbered, numbered_name};
use crate::source::{Error, Result};

/// The zero register is number 0, and Xn is number n + 1.
const ZERO: u8 = 0;
pub const LINK: u8 = 31;
const STACK: u8 = 32;

pub fn number_and_bits(name: &str) -> Option<(u8, u8)> {
    let general = |prefix, bits| numbered(name, prefix, 31).map(|number| (number + 1, bits));
    general('x', 64).or_else(|| general('w', 32)).or_else(|| {
        lowercase(name, |name| match name {
            "xzr" => Some((ZERO, 64)),
            "wzr" => Some((ZERO, 32)),
            "sp" => Some((STACK, 64)),
            "wsp" => Some((STACK, 32)),
            "lr" => Some((LINK, 64)),
            "elr_el1" => Some((ELR, 64)),
            "tfsr_elx" => Some((TFSR, 64)),
            "fp" => Some((LINK - 1, 64)),
            _ => None,
        })
    })
}

pub fn name(number: u8) -> Cow<'static, str> {
    match number {
        ZERO => "XZR".into(),
        STACK => "SP".into(),
        ELR => "ELR_EL1".into(),
        TFSR => "TFSR_ELx".into(),
        _ => numbered_name!("X", number - 1),
    }
}

/// A register as an instruction names it.
#[derive(Clone, Copy)]
pub struct Named {
    /// `None` for the zero register.
    pub register: Option<Register>,
    pub bits: u8,
}

impl Named {
    /// All 64 bits, for an operation on whose result the upper half has no bearing.
    pub fn value(self) -> Expr {
        self.register.map_or(Expr::int(0), Expr::from)
    }

    pub fn unsigned(self) -> Expr {
        self.value().cast(IntType::unsigned(self.bits))
    }

    pub fn signed(self) -> Expr {
        self.value().cast(IntType::signed(self.bits))
    }

    /// Writing the lower half clears the upper.
    pub fn write(self, assembler: &mut Assembler, value: Expr) {
        if let Some(register) = self.register {
            assembler.assign(register, value.cast(IntType::unsigned(self.bits)));
        }
    }

    /// The register for a load to write.
    pub fn target(self, assembler: &mut Assembler) -> Register {
        self.register.unwrap_or_else(|| assembler.hidden("discarded"))
    }
}

pub fn register(assembler: &mut Assembler) -> Result<Named> {
    // A symbolic register is `%name`, `X%name` or `W%name`.
    let prefix = assembler.scanner.word().unwrap_or("");
    if let Some((number, bits)) = number_and_bits(prefix) {
        return Ok(Named { register: (number != ZERO).then(|| assembler.numbered(number)), bits });
    }
    if matches!(prefix, "" | "X" | "x" | "W" | "w")
        && let Some(symbolic) = assembler.symbolic_register()?
    {
        let bits = if prefix.eq_ignore_ascii_case("w") { 32 } else { 64 };
        return Ok(Named { register: Some(symbolic), bits });
    }
    let is = |letters: &str| letters.chars().any(|letter| numbered(prefix, letter, 32).is_some());
    Err(match prefix {
        "" if assembler.scanner.peek() != b'{' => assembler.scanner.expected("a register"),
        _ if prefix.is_empty() || is("vqdshbzp") => assembler.refuse("vector registers"),
        _ if is("c") => assembler.refuse("capability registers (Morello)"),
        _ => Error::input(format!("`{prefix}` is not a general-purpose register")),
    })
}

pub fn register_and_comma(assembler: &mut Assembler) -> Result<Named> {
    let named = register(assembler)?;
    assembler.comma()?;
    Ok(named)
}

/// Takes a register or an immediate.
pub fn source(assembler: &mut Assembler) -> Result<Expr> {
    match assembler.at_immediate() {
        true => assembler.immediate().map(Expr::int),
        false => register(assembler).map(Named::value),
    }
}

/// Takes a register or an immediate, with any shift or extension, for an operation on `bits`.
pub fn operand(assembler: &mut Assembler, bits: u8) -> Result<Expr> {
    // `ADRP` has given the variable's whole address, which leaves the offset.
    if assembler.scanner.eat(":lo12:") || assembler.scanner.eat("#:lo12:") {
        return Ok(assembler.symbol()?.1);
    }
    let value = match assembler.at_immediate() {
        true => Expr::int(assembler.immediate()?),
        false => match register(assembler)? {
            narrow if narrow.bits < bits => narrow.unsigned(),
            named => named.value(),
        },
    };
    if !assembler.scanner.eat(",") {
        return Ok(value);
    }
    let modifier = assembler.scanner.expect_word("a shift or an extension")?;
    let amount = if assembler.at_immediate() { assembler.immediate_below(64)? } else { 0 };
    let amount = Expr::int(amount.into());
    let modified = lowercase(modifier, |modifier| match extension(modifier) {
        Some(integer) => shift("lsl", value.cast(integer), amount, bits),
        None => shift(modifier, value, amount, bits),
    });
    modified.ok_or_else(|| Error::input(format!("`{modifier}` is no shift or extension")))
}

/// The type that `uxtb`, `sxtw` and their kin extend from.
pub fn extension(name: &str) -> Option<IntType> {
    let [sign @ (b's' | b'u'), b'x', b't', size] = name.as_bytes() else { return None };
    let bits = 8 << b"bhwx".iter().position(|known| known == size)?;
    Some(IntType { bits, signed: *sign == b's' })
}

pub fn shift(kind: &str, value: Expr, amount: Expr, bits: u8) -> Option<Expr> {
    Some(match kind {
        "lsl" => shift_left(value, amount, bits),
        "lsr" => {
            Expr::binary(BinaryOp::ShiftRightUnsigned, value.cast(IntType::unsigned(bits)), amount)
        }
        "asr" => Expr::binary(BinaryOp::ShiftRight, value.cast(IntType::signed(bits)), amount),
        "ror" => rotate_right(value, amount, bits),
        _ => return None,
    })
}

/// Takes `=x`, `=1` or `[X0,:got_lo12:x]` if it comes next: a load of what the linker has stored.
pub fn linked_constant(assembler: &mut Assembler) -> Result<Option<Expr>> {
    if assembler.scanner.eat("=") {
        return assembler.literal().map(Some);
    }
    let mut ahead = assembler.scanner.clone();
    let has_base = ahead.eat("[") && ahead.word().is_some() && ahead.eat(",");
    if !(has_base && (ahead.eat(":got_lo12:") || ahead.eat("#:got_lo12:"))) {
        return Ok(None);
    }
    *assembler.scanner = ahead;
    let address = assembler.symbol_address()?;
    assembler.scanner.expect("]")?;
    Ok(Some(address))
}

pub struct Address {
    pub accessed: Expr,
    /// The base register, and what it holds after the access.
    pub write_back: Option<(Named, Expr)>,
}

/// `[X1]`, `[X1,#8]`, `[X1,W2,SXTW]`, `[X1,#8]!` or `[X1],#8`.
pub fn address(assembler: &mut Assembler) -> Result<Address> {
    assembler.scanner.expect("[")?;
    let is_stack = assembler.scanner.peek_word().eq_ignore_ascii_case("sp");
    let base = register(assembler)?;
    if let (true, Some(pointer)) = (is_stack, base.register) {
        assembler.use_stack(pointer);
    }
    let mut accessed = base.value();
    if assembler.scanner.eat(",") {
        accessed = add(accessed, operand(assembler, 64)?);
    }
    assembler.scanner.expect("]")?;
    let after = if assembler.scanner.eat("!") {
        accessed.clone()
    } else if assembler.scanner.eat(",") {
        add(base.value(), source(assembler)?)
    } else {
        return Ok(Address { accessed, write_back: None });
    };
    Ok(Address { accessed, write_back: Some((base, assembler.keep("write_back", after))) })
}

/// The address of an exclusive or atomic access, which has no write-back.
pub fn plain_address(assembler: &mut Assembler) -> Result<Expr> {
    match address(assembler)? {
        Address { accessed, write_back: None } => Ok(accessed),
        _ => Err(Error::input("this instruction has no write-back")),
    }
}
