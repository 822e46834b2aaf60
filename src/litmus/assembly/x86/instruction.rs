//! The x86 instructions that compute on registers and memory.
//!
//! C holds the opposite of x86's carry flag, so that conditions mean what they do on Arm.

use super::operands::{Operand, accumulator, is_64_bit, operand};
use crate::litmus::assembly::arithmetic::{arithmetic, invert, with_constant};
use crate::litmus::assembly::assembler::{Assembler, access};
use crate::litmus::assembly::flags::{C, Flags};
use crate::program::{BinaryOp, Expr, Guard, IntType, Op, Tags, Update, portable};
use crate::source::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Move,
    Binary(BinaryOp),
    /// Sets the flags and writes nothing.
    Compare(BinaryOp),
    /// Adds or subtracts 1, and keeps the carry.
    Step(BinaryOp),
    Negate,
    Not,
    Exchange,
    ExchangeAdd,
    CompareExchange,
}

/// An instruction's operands, and the width it works at.
pub struct Instruction<'i, 'r, 'a> {
    assembler: &'i mut Assembler<'r, 'a>,
    target: Operand,
    source: Operand,
    integer: IntType,
}

impl<'i, 'r, 'a> Instruction<'i, 'r, 'a> {
    pub fn read(
        assembler: &'i mut Assembler<'r, 'a>,
        operation: Operation,
        bits: u8,
    ) -> Result<Self> {
        use Operation::*;
        let (mut target, mut source) = (operand(assembler)?, Operand::Immediate(1));
        if !matches!(operation, Step(_) | Negate | Not) {
            assembler.comma()?;
            source = operand(assembler)?;
            let swapped = match operation {
                // The operand in memory is the target, on whichever side it stands.
                Exchange | ExchangeAdd | CompareExchange
                    if matches!(target, Operand::Memory(_)) =>
                {
                    false
                }
                Exchange => true,
                _ => is_64_bit(assembler),
            };
            if swapped {
                std::mem::swap(&mut target, &mut source);
            }
        }
        if matches!((&target, &source), (Operand::Memory(_), Operand::Memory(_))) {
            return Err(Error::input("only one operand can be in memory"));
        }
        let named = [&target, &source].map(|operand| match operand {
            Operand::Register(_, bits) => *bits,
            _ => 0,
        });
        let word = assembler.draft.dialect.word;
        let bits = [bits, named[0], named[1]].into_iter().find(|&bits| bits > 0).unwrap_or(word);
        if bits > word {
            return Err(assembler.refuse("64-bit operands in an X86 test"));
        }
        let integer = IntType { bits, signed: bits == word };
        Ok(Instruction { assembler, target, source, integer })
    }

    fn value(&mut self, operand: Operand) -> Expr {
        match operand {
            Operand::Immediate(bits) => Expr::Constant(self.assembler.draft.word(bits)),
            Operand::Register(register, _) => register.into(),
            Operand::Memory(address) => {
                let loaded = self.assembler.hidden("loaded");
                self.assembler.load(loaded, address, self.integer, Tags::NONE);
                loaded.into()
            }
        }
    }

    fn write(&mut self, operand: Operand, value: Expr) -> Result<()> {
        match operand {
            Operand::Immediate(_) => return Err(Error::input("a number cannot be written to")),
            Operand::Memory(address) => {
                self.assembler.store(address, value, self.integer, Tags::NONE);
            }
            Operand::Register(register, _) => {
                let mut value = if self.integer.signed { value } else { value.cast(self.integer) };
                if self.integer.bits < 32 {
                    let kept =
                        with_constant(BinaryOp::And, register.into(), -1 << self.integer.bits);
                    value = Expr::binary(BinaryOp::Or, kept, value);
                }
                self.assembler.assign(register, value);
            }
        }
        Ok(())
    }

    pub fn set_if(mut self, holds: Expr) -> Result<()> {
        self.write(self.target.clone(), holds.equals_zero().equals_zero())
    }

    pub fn move_if(mut self, holds: Expr) -> Result<()> {
        if let Operand::Memory(_) = self.target {
            // herd7 has X86_64's operands the other way round here, and only a register is written.
            std::mem::swap(&mut self.target, &mut self.source);
        }
        let (new, old) = (self.value(self.source.clone()), self.value(self.target.clone()));
        self.write(self.target.clone(), Expr::select(holds, new, old))
    }

    pub fn lower(mut self, operation: Operation, locked: bool) -> Result<()> {
        use Operation::*;
        let in_memory = matches!(self.target, Operand::Memory(_));
        if locked && (!in_memory || matches!(operation, Move | Compare(_))) {
            return Err(Error::input("`lock` needs an instruction that updates memory"));
        }
        if let (Move, true, &Operand::Register(target, _), Operand::Memory(address)) =
            (operation, self.integer.bits >= 32, &self.target, &self.source)
        {
            self.assembler.load(target, address.clone(), self.integer, Tags::NONE);
            return Ok(());
        }
        let source = self.value(self.source.clone());
        if operation == Move {
            let target = std::mem::replace(&mut self.target, Operand::Immediate(0));
            return self.write(target, source);
        }
        let old = self.assembler.hidden("old");
        let accumulator = accumulator(self.assembler, self.integer.bits);
        let expected = self.value(accumulator.clone());
        let narrow = IntType::signed(self.integer.bits);
        let (op, left, right) = match operation {
            Binary(BinaryOp::ShiftLeft) => {
                let count = i64::from(self.integer.bits.max(32)) - 1;
                (
                    BinaryOp::ShiftLeft,
                    old.into(),
                    with_constant(BinaryOp::And, source.clone(), count),
                )
            }
            Binary(op) | Compare(op) | Step(op) => (op, old.into(), source.clone()),
            Negate => (BinaryOp::Sub, Expr::int(0), old.into()),
            CompareExchange => (BinaryOp::Sub, expected.clone(), old.into()),
            _ => (BinaryOp::Add, old.into(), source.clone()),
        };
        let differs =
            Expr::binary(BinaryOp::NotEqual, expected.cast(narrow), Expr::from(old).cast(narrow));
        let new = match operation {
            Exchange | CompareExchange => source,
            Not => invert(old.into()).cast(narrow),
            _ => arithmetic(op, left.clone(), right.clone()).cast(narrow),
        };
        let guard = (operation == CompareExchange).then(|| differs.clone().equals_zero());
        match &self.target {
            Operand::Memory(address) if locked || operation == Exchange => {
                let tags = self.assembler.tag("x")? | portable::LOCKED;
                self.assembler.emit(Op::Update(Box::new(Update {
                    old,
                    access: access(address.clone(), self.integer, tags),
                    value: self.assembler.narrowed(new, self.integer),
                    write_tags: tags,
                    guard: guard.map(|condition| Guard { condition, failed_tags: Some(tags) }),
                    single_event: false,
                })));
                self.set_flags(operation, op, left, right);
            }
            _ => {
                let current = self.value(self.target.clone());
                self.assembler.assign(old, current);
                self.set_flags(operation, op, left, right);
                match operation {
                    Compare(_) => {}
                    CompareExchange => {
                        self.write_unless(differs.clone(), self.target.clone(), new)?
                    }
                    _ => self.write(self.target.clone(), new)?,
                }
            }
        }
        match operation {
            Exchange | ExchangeAdd => self.write(self.source.clone(), old.into()),
            CompareExchange => self.write_unless(differs.equals_zero(), accumulator, old.into()),
            _ => Ok(()),
        }
    }

    fn write_unless(&mut self, condition: Expr, operand: Operand, value: Expr) -> Result<()> {
        let branch = self.assembler.skip_if(condition);
        self.write(operand, value)?;
        self.assembler.land(branch);
        Ok(())
    }

    fn set_flags(&mut self, operation: Operation, op: BinaryOp, left: Expr, right: Expr) {
        if !matches!(operation, Operation::Exchange | Operation::Not) {
            self.assembler.set_flags(Flags {
                kept: if matches!(operation, Operation::Step(_)) { C } else { 0 },
                inverts_carry: op != BinaryOp::Sub,
                ..Flags::of(op, left, right, self.integer.bits)
            });
        }
    }
}
