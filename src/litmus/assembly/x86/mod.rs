//! X86, whose destination comes first, and X86_64, whose destination comes last.
//!
//! C holds the opposite of x86's carry flag, so that conditions mean what they do on Arm.

mod operands;

use operands::{Operand, accumulator, is_64_bit, operand};

use super::assembler::{Assembler, access, arithmetic, invert, with_constant};
use super::flags::{C, Flags};
use super::{dotted_word, lowercase, read_table};
use crate::litmus::draft::{Dialect, RegisterNames};
use crate::program::{BinaryOp, Expr, Guard, IntType, Op, Tags, Update, portable};
use crate::source::{Error, Result};

pub static X86: Dialect = Dialect {
    name: "x86",
    default_model: "tso",
    word: 32,
    registers: Some(RegisterNames { number: operands::number_32, name: operands::name_32 }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

pub static X86_64: Dialect = Dialect {
    name: "x86_64",
    default_model: "tso",
    word: 64,
    registers: Some(RegisterNames {
        number: |name| Some(operands::part_64(name)?.0),
        name: operands::name_64,
    }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

#[derive(Clone, Copy, PartialEq)]
enum Operation {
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

fn operation(stem: &str) -> Option<Operation> {
    use {BinaryOp::*, Operation::*};
    Some(match stem {
        "mov" => Move,
        "add" => Binary(Add),
        "sub" => Binary(Sub),
        "and" => Binary(And),
        "or" => Binary(Or),
        "xor" => Binary(Xor),
        "shl" | "sal" => Binary(ShiftLeft),
        "cmp" => Compare(Sub),
        "test" => Compare(And),
        "inc" => Step(Add),
        "dec" => Step(Sub),
        "neg" => Negate,
        "not" => Not,
        "xchg" => Exchange,
        "xadd" => ExchangeAdd,
        "cmpxchg" => CompareExchange,
        _ => return None,
    })
}

/// Splits `movl` into what `find` makes of `mov`, and 32 bits; 0 bits without a suffix.
fn sized<T>(mnemonic: &str, mut find: impl FnMut(&str) -> Option<T>) -> Option<(T, u8)> {
    find(mnemonic).map(|found| (found, 0)).or_else(|| {
        let (stem, suffix) = mnemonic.split_at_checked(mnemonic.len().checked_sub(1)?)?;
        let bits = 8 << ["b", "w", "l", "q"].iter().position(|known| *known == suffix)?;
        Some((find(stem)?, bits))
    })
}

fn condition(assembler: &mut Assembler, suffix: &str) -> Option<Expr> {
    assembler.condition(match suffix {
        "e" | "z" => "eq",
        "ne" | "nz" => "ne",
        "b" | "c" | "nae" => "lo",
        "ae" | "nb" | "nc" => "hs",
        "a" | "nbe" => "hi",
        "be" | "na" => "ls",
        "l" | "lt" | "nge" => "lt",
        "ge" | "nl" => "ge",
        "g" | "gt" | "nle" => "gt",
        "le" | "ng" => "le",
        "s" => "mi",
        "ns" => "pl",
        "o" => "vs",
        "no" => "vc",
        _ => return None,
    })
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    if let Some((operation, bits)) = sized(mnemonic, operation) {
        return Instruction::read(assembler, operation, bits)?.lower(operation, false);
    }
    match mnemonic {
        "mfence" => assembler.fence("mfence", portable::FULL_FENCE),
        "sfence" => assembler.fence("sfence", portable::ST_ST),
        "lfence" => assembler.fence("lfence", portable::LD_LD | portable::LD_ST),
        "nop" | "pause" | "endbr64" => Ok(()),
        "nopl" | "nopw" => operand(assembler).map(drop),
        "jmp" => assembler.branch(Expr::int(1)),
        "lock" => {
            assembler.scanner.eat(";");
            let word = dotted_word(assembler.scanner, "an instruction to lock")?;
            assembler.mnemonic = (word, assembler.scanner.last());
            let found = lowercase(word, |mnemonic| sized(mnemonic, operation));
            let (operation, bits) = found.ok_or_else(|| assembler.unknown())?;
            Instruction::read(assembler, operation, bits)?.lower(operation, true)
        }
        _ => lower_conditional(assembler, mnemonic),
    }
}

fn lower_conditional(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    let mut conditional =
        |stem| sized(mnemonic.strip_prefix(stem)?, |suffix| condition(assembler, suffix));
    if let Some((holds, 0)) = conditional("j") {
        assembler.branch(holds)
    } else if let Some((holds, 0)) = conditional("set") {
        let bits = if is_64_bit(assembler) { 8 } else { 32 };
        let mut set = Instruction::read(assembler, Operation::Not, bits)?;
        set.write(set.target.clone(), holds.equals_zero().equals_zero())
    } else if let Some((holds, bits)) = conditional("cmov") {
        let mut copy = Instruction::read(assembler, Operation::Move, bits)?;
        if let Operand::Memory(_) = copy.target {
            // herd7 has X86_64's operands the other way round here, and only a register is written.
            std::mem::swap(&mut copy.target, &mut copy.source);
        }
        let (new, old) = (copy.value(copy.source.clone()), copy.value(copy.target.clone()));
        copy.write(copy.target.clone(), Expr::select(holds, new, old))
    } else {
        Err(assembler.unknown())
    }
}

/// An instruction's operands, and the width it works at.
struct Instruction<'i, 'r, 'a> {
    assembler: &'i mut Assembler<'r, 'a>,
    target: Operand,
    source: Operand,
    integer: IntType,
}

impl<'i, 'r, 'a> Instruction<'i, 'r, 'a> {
    fn read(assembler: &'i mut Assembler<'r, 'a>, operation: Operation, bits: u8) -> Result<Self> {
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

    fn lower(mut self, operation: Operation, locked: bool) -> Result<()> {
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
