//! x86's operands, in Intel's spelling and in AT&T's.

use super::registers::{self, RAX, RSP, general, is_64_bit};
use super::syntax::{self, Syntax};
use crate::program::{BinaryOp, Expr, IntType, Register};
use crate::read::litmus::assembly::arithmetic::{add, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::read::litmus::assembly::words::lowercase;
use crate::read::litmus::draft::RegisterName;
use crate::source::{Error, Result};

/// An address has a base, an index and a displacement, which may be a variable and a number.
const MOST_TERMS: usize = 4;

/// The bits are 0 where the operand does not give them.
#[derive(Clone)]
pub enum Operand {
    Immediate(Expr),
    /// The low bits of a register.
    Register(Register, u8),
    /// Bits 8 to 15 of a register, as `ah` is.
    HighByte(Register),
    /// So many bits at an address.
    Memory(Expr, u8),
}

impl Operand {
    pub fn bits(&self) -> u8 {
        match *self {
            Operand::Immediate(_) => 0,
            Operand::HighByte(_) => 8,
            Operand::Register(_, bits) | Operand::Memory(_, bits) => bits,
        }
    }

    pub fn is_in_memory(&self) -> bool {
        matches!(self, Operand::Memory(..))
    }
}

pub fn accumulator(assembler: &mut Assembler) -> Operand {
    Operand::Register(general(assembler, RAX), 0)
}

/// Takes up to three operands, and gives them with the destination first.
pub fn operands(assembler: &mut Assembler) -> Result<Vec<Operand>> {
    let start = assembler.scanner.rest();
    let mut all = vec![operand(assembler)?];
    while all.len() < 3 && assembler.scanner.eat(",") {
        all.push(operand(assembler)?);
    }
    if assembler.scanner.peek() == b'@' {
        return Err(assembler.scanner.unsupported("this relocation"));
    }
    let written =
        &start[..start.len() - assembler.scanner.rest().len() - assembler.scanner.gap().len()];
    if all.len() > 1 && syntax::of(assembler, written, &all)? == Syntax::Att {
        if all.iter().any(|operand| operand.is_in_memory() && operand.bits() > 0) {
            let error =
                Error::input("`PTR` is Intel's syntax, but here the destination comes last");
            return Err(error.with_help("put `.intel_syntax` at the top of the column"));
        }
        all.reverse();
    }
    Ok(all)
}

fn operand(assembler: &mut Assembler) -> Result<Operand> {
    if assembler.scanner.eat("$") || assembler.scanner.eat_keyword("offset") {
        assembler.scanner.eat("FLAT:");
        return assembler.literal().map(Operand::Immediate);
    }
    let bits = pointer_size(assembler);
    if let Some(high) = high_byte(assembler) {
        return Ok(high);
    }
    if let Some(address) = offset_table_entry(assembler)? {
        return Ok(Operand::Immediate(address));
    }
    if let Some((register, bits)) = register(assembler, false)? {
        // The segments that `register` lets through are flat, so an override changes nothing.
        if !assembler.scanner.eat(":") {
            return Ok(Operand::Register(register, bits));
        }
    }
    let mut address = Address::default();
    let (start, name) = (assembler.scanner.clone(), assembler.scanner.peek_word());
    let number = assembler.scanner.at_number().then(|| assembler.scanner.number()).transpose()?;
    address.offset = number.unwrap_or(0);
    if !name.is_empty() || assembler.scanner.eat("+") || assembler.scanner.peek() == b'.' {
        let is_variable = bits > 0 || assembler.draft.has_variable(name);
        address.add(assembler.symbol_address()?)?;
        if !matches!(assembler.scanner.peek(), b'(' | b'[') {
            return match is_variable {
                true => Ok(Operand::Memory(address.sum(), bits)),
                false => Err(start.expected("a register, a number or an address")),
            };
        }
    }
    let closing = match (assembler.scanner.peek(), number) {
        (b'(', _) => ")",
        (b'[', _) => "]",
        (_, Some(number)) => {
            return Ok(Operand::Immediate(Expr::Constant(assembler.draft.word(number))));
        }
        _ => return Err(assembler.scanner.expected("a register, a number or an address")),
    };
    assembler.scanner.take(1);
    address.read(assembler)?;
    assembler.scanner.expect(closing)?;
    Ok(Operand::Memory(address.sum(), bits))
}

fn high_byte(assembler: &mut Assembler) -> Option<Operand> {
    let mut ahead = assembler.scanner.clone();
    let (marked, name) = (ahead.eat("%"), ahead.word()?);
    let number = registers::high_byte(name)?;
    if marked && assembler.draft.is_symbolic(assembler.thread, name) {
        return None;
    }
    *assembler.scanner = ahead;
    Some(Operand::HighByte(general(assembler, number)))
}

/// Takes `x@GOTPCREL(%rip)` in any spelling, and gives what the linker stores there: the address.
fn offset_table_entry(assembler: &mut Assembler) -> Result<Option<Expr>> {
    let mut ahead = assembler.scanner.clone();
    let is_enclosed = ahead.eat("[") && ahead.eat_word("rip") && ahead.eat("+");
    let Some(name) = ahead.word().filter(|_| ahead.eat("@GOTPCREL")) else { return Ok(None) };
    *assembler.scanner = ahead;
    if !assembler.scanner.eat("[rip]") {
        assembler.scanner.expect(if is_enclosed { "]" } else { "(%rip)" })?;
    }
    Ok(Some(Expr::Constant(assembler.draft.address(name)?)))
}

/// Takes `DWORD PTR` or its like, if it comes next.
fn pointer_size(assembler: &mut Assembler) -> u8 {
    let word = assembler.scanner.peek_word();
    let sizes = ["byte", "word", "dword", "qword"];
    let Some(size) = sizes.iter().position(|size| size.eq_ignore_ascii_case(word)) else {
        return 0;
    };
    let mut ahead = assembler.scanner.clone();
    ahead.word();
    if !ahead.eat_keyword("ptr") && ahead.peek() != b'[' {
        return 0;
    }
    *assembler.scanner = ahead;
    8 << size
}

#[derive(Default)]
struct Address {
    terms: Vec<Expr>,
    offset: i64,
    /// It is made of 32-bit registers in 64-bit code, and so wraps around.
    is_narrow: bool,
}

impl Address {
    fn add(&mut self, term: Expr) -> Result<()> {
        self.terms.push(term);
        match self.terms.len() <= MOST_TERMS {
            true => Ok(()),
            false => Err(Error::input("this address has too many parts")),
        }
    }

    fn sum(self) -> Expr {
        let sum =
            add(self.terms.into_iter().reduce(add).unwrap_or(Expr::int(0)), Expr::int(self.offset));
        if self.is_narrow { sum.cast(IntType::unsigned(32)) } else { sum }
    }

    /// What stands between the brackets: `%rax,%rbx,4` or `rax+4*rbx-8`.
    fn read(&mut self, assembler: &mut Assembler) -> Result<()> {
        if assembler.scanner.peek() != b',' {
            self.read_term(assembler)?;
            while assembler.scanner.eat("+") || assembler.scanner.peek() == b'-' {
                self.read_term(assembler)?;
            }
        }
        if assembler.scanner.eat(",") {
            let index = self.expect_register(assembler)?;
            let scale = if assembler.scanner.eat(",") { assembler.scanner.number()? } else { 1 };
            self.add(scaled(index, scale))?;
        }
        Ok(())
    }

    fn read_term(&mut self, assembler: &mut Assembler) -> Result<()> {
        let sign = if assembler.scanner.eat("-") { -1 } else { 1 };
        if sign < 0 || assembler.scanner.at_number() {
            let number = assembler.scanner.number()?.wrapping_mul(sign);
            if assembler.scanner.eat("*") {
                let index = self.expect_register(assembler)?;
                return self.add(scaled(index, number));
            }
            self.offset = self.offset.wrapping_add(number);
            return Ok(());
        }
        let term = match self.register(assembler)? {
            Some(index) if assembler.scanner.eat("*") => scaled(index, assembler.scanner.number()?),
            Some(base) => base,
            None => {
                let name = assembler.scanner.expect_word("a register or a variable")?;
                Expr::Constant(assembler.draft.address(name)?)
            }
        };
        self.add(term)
    }

    fn expect_register(&mut self, assembler: &mut Assembler) -> Result<Expr> {
        self.register(assembler)?.ok_or_else(|| assembler.scanner.expected("a register"))
    }

    /// RIP is 0 unless the test sets it, which makes `x(%rip)` the address of `x`.
    fn register(&mut self, assembler: &mut Assembler) -> Result<Option<Expr>> {
        let Some((register, bits)) = register(assembler, true)? else { return Ok(None) };
        self.is_narrow |= bits == 32 && is_64_bit(assembler);
        if register == general(assembler, RSP) {
            assembler.use_stack(register);
        }
        Ok(Some(register.into()))
    }
}

fn scaled(index: Expr, scale: i64) -> Expr {
    if scale == 1 { index } else { with_constant(BinaryOp::Mul, index, scale) }
}

/// In an X86 address, a name such as `ax` or `dl` is a variable's.
fn register(assembler: &mut Assembler, in_address: bool) -> Result<Option<(Register, u8)>> {
    let marked = assembler.scanner.eat("%");
    let name = assembler.scanner.peek_word();
    let may_be_variable = in_address && !marked;
    if (!may_be_variable || is_64_bit(assembler) || registers::number_32(name).is_some())
        && !(marked && assembler.draft.is_symbolic(assembler.thread, name))
        && let Some(known) = registers::named(assembler, name)
    {
        assembler.scanner.take(name.len());
        return Ok(Some(known));
    }
    let refused = lowercase(name, |lower| match lower {
        _ if may_be_variable => None,
        "ah" | "bh" | "ch" | "dh" => Some("a high byte in an address"),
        "fs" | "gs" => Some("thread-local segments"),
        _ => (lower.get(1..3) == Some("mm")).then_some("vector registers"),
    });
    if let Some(what) = refused {
        return Err(assembler.scanner.unsupported(what));
    }
    if !marked {
        return Ok(None);
    }
    let name = RegisterName::Symbolic(assembler.scanner.expect_word("a register's name")?);
    Ok(Some((assembler.draft.register(assembler.thread, name), 0)))
}
