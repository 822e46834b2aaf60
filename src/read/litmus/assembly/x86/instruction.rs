//! An x86 instruction's operands at the width it works at: how they are read and written.

use super::operands::Operand;
use crate::program::{BinaryOp, Expr, IntType, Tags};
use crate::read::litmus::assembly::arithmetic::{field, insert_bits, with_constant};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::source::{Error, Result};

/// Lowers an instruction whose mnemonic gives these bits, or 0.
pub type Lower = fn(&mut Assembler, u8) -> Result<()>;

pub struct Instruction<'i, 'r, 'a> {
    pub assembler: &'i mut Assembler<'r, 'a>,
    pub target: Operand,
    pub source: Operand,
    /// How a register holds a value of this width.
    pub integer: IntType,
}

impl<'i, 'r, 'a> Instruction<'i, 'r, 'a> {
    /// `bits` is the mnemonic's width, or 0 if that is left to the operands.
    pub fn new(
        assembler: &'i mut Assembler<'r, 'a>,
        target: Operand,
        source: Operand,
        bits: u8,
    ) -> Result<Self> {
        if target.is_in_memory() && source.is_in_memory() {
            return Err(Error::input("only one operand can be in memory"));
        }
        let word = assembler.draft.dialect.word;
        let given = [bits, target.bits(), source.bits()].into_iter().find(|&bits| bits > 0);
        let bits = given.unwrap_or(word);
        if bits > word {
            return Err(assembler.refuse("64-bit operands in an X86 test"));
        }
        Ok(Instruction {
            assembler,
            target,
            source,
            integer: IntType { bits, signed: bits == word },
        })
    }

    /// The bits above the width come out dirty, unless they are a part of a register's low half.
    pub fn value(&mut self, operand: Operand) -> Expr {
        match operand {
            Operand::Immediate(value) => value,
            Operand::Register(register, _) if self.integer.bits < 32 => {
                Expr::from(register).cast(self.integer)
            }
            Operand::Register(register, _) => register.into(),
            Operand::HighByte(register) => field(register.into(), 8, self.integer),
            Operand::Memory(address, _) => {
                let loaded = self.assembler.hidden("loaded");
                self.assembler.load(loaded, address, self.integer, Tags::NONE);
                loaded.into()
            }
        }
    }

    pub fn read_source(&mut self) -> Expr {
        self.value(self.source.clone())
    }

    /// Writing 32 bits of a register clears those above. Writing fewer keeps them.
    pub fn write(&mut self, operand: Operand, value: Expr) -> Result<()> {
        match operand {
            Operand::Immediate(_) => return Err(Error::input("a number cannot be written to")),
            Operand::Memory(address, _) => {
                self.assembler.store(address, value, self.integer, Tags::NONE);
            }
            Operand::HighByte(register) => {
                let moved = with_constant(BinaryOp::ShiftLeft, value, 8);
                self.assembler.assign(register, insert_bits(register.into(), moved, 0xff00));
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

    pub fn write_target(&mut self, value: Expr) -> Result<()> {
        self.write(self.target.clone(), value)
    }

    pub fn write_unless(&mut self, condition: Expr, operand: Operand, value: Expr) -> Result<()> {
        let branch = self.assembler.skip_if(condition);
        self.write(operand, value)?;
        self.assembler.land(branch);
        Ok(())
    }
}
