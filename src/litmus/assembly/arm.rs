//! 32-bit Arm. Any instruction may carry a condition, as in `MOVEQ`. As in herd7, only a
//! branch makes a dependency of it.

use super::arithmetic::{add, arithmetic, cell, insert_bits, invert, rotate_right, with_constant};
use super::assembler::Assembler;
use super::exclusive::Exclusive;
use super::flags::{C, Flags, V};
use super::ordering::Ordering;
use super::{lowercase, numbered, read_table};
use crate::litmus::draft::{Dialect, RegisterNames};
use crate::program::{BinaryOp, Expr, IntType, Register, Tags, portable};
use crate::source::{Error, Result};

pub static ARM: Dialect = Dialect {
    name: "arm",
    default_model: "armv7",
    word: 32,
    registers: Some(RegisterNames {
        number,
        name: |number| match number.checked_sub(13) {
            Some(special) => SPECIAL[usize::from(special)].into(),
            None => format!("R{number}").into(),
        },
    }),
    read_code: |scanner, draft| read_table(scanner, draft, lower),
};

/// Those after R12. As in herd7, FP is a register of its own.
const SPECIAL: [&str; 3] = ["SP", "LR", "FP"];
const LINK: u8 = 14;
const WORD: IntType = IntType::I32;

fn number(name: &str) -> Option<u8> {
    let special = || SPECIAL.iter().position(|known| known.eq_ignore_ascii_case(name));
    numbered(name, 'r', 15)
        .or_else(|| special().map(|at| 13 + at as u8))
        .or(name.eq_ignore_ascii_case("ip").then_some(12))
}

#[derive(Clone, Copy)]
enum Kind {
    Nop,
    Move {
        inverts: bool,
        sets_flags: bool,
    },
    MoveTop,
    Binary {
        op: BinaryOp,
        sets_flags: bool,
    },
    BitClear,
    Shift,
    Compare(BinaryOp),
    Load(IntType, Ordering),
    Store(IntType, Ordering),
    LoadDouble,
    StoreDouble,
    /// With the offset of the first word.
    LoadMultiple(i64),
    LoadExclusive(Ordering),
    StoreExclusive(Ordering),
    ClearExclusive,
    Barrier,
    Branch,
    BranchOnZero(bool),
    Call,
    BranchThrough,
}

fn kind(stem: &str) -> Option<Kind> {
    use {BinaryOp::*, Kind::*, Ordering::*};
    let sets_flags = stem.ends_with('s');
    Some(match stem {
        "nop" => Nop,
        "mov" | "movs" | "movw" | "mvn" => Move { inverts: stem == "mvn", sets_flags },
        "movt" => MoveTop,
        "add" | "adds" => Binary { op: Add, sets_flags },
        "sub" | "subs" => Binary { op: Sub, sets_flags },
        "and" | "ands" => Binary { op: And, sets_flags },
        "orr" | "orrs" => Binary { op: Or, sets_flags },
        "eor" | "eors" | "xor" => Binary { op: Xor, sets_flags },
        "mul" => Binary { op: Mul, sets_flags },
        "bic" => BitClear,
        "lsl" | "lsr" | "asr" | "ror" => Shift,
        "cmp" => Compare(Sub),
        "cmn" => Compare(Add),
        "tst" => Compare(And),
        "teq" => Compare(Xor),
        "ldr" => Load(WORD, Plain),
        "ldrb" | "ldrsb" => Load(IntType { bits: 8, signed: stem == "ldrsb" }, Plain),
        "ldrh" | "ldrsh" => Load(IntType { bits: 16, signed: stem == "ldrsh" }, Plain),
        "lda" => Load(WORD, Acquire),
        "str" => Store(WORD, Plain),
        "strb" => Store(IntType::unsigned(8), Plain),
        "strh" => Store(IntType::unsigned(16), Plain),
        "stl" => Store(WORD, Release),
        "ldrd" => LoadDouble,
        "strd" => StoreDouble,
        "ldm" | "ldmia" => LoadMultiple(0),
        "ldmib" => LoadMultiple(4),
        "ldrex" => LoadExclusive(Plain),
        "ldaex" => LoadExclusive(Acquire),
        "strex" => StoreExclusive(Plain),
        "stlex" => StoreExclusive(Release),
        "clrex" => ClearExclusive,
        "dmb" | "dsb" | "isb" => Barrier,
        "b" => Branch,
        "cbz" | "cbnz" => BranchOnZero(stem == "cbz"),
        "bl" => Call,
        "bx" => BranchThrough,
        _ => return None,
    })
}

fn lower(assembler: &mut Assembler, mnemonic: &str) -> Result<()> {
    if let Some(kind) = kind(mnemonic) {
        return Instruction { assembler }.lower(kind, mnemonic);
    }
    let (stem, suffix) = mnemonic.split_at(mnemonic.len().saturating_sub(2));
    let (Some(kind), Some(holds)) = (kind(stem), assembler.condition(suffix)) else {
        return Err(assembler.unknown());
    };
    if let Kind::Branch = kind {
        return assembler.branch(holds);
    }
    let skip = assembler.skip_if(holds.equals_zero());
    Instruction { assembler }.lower(kind, stem)?;
    assembler.land(skip);
    Ok(())
}

struct Instruction<'i, 'r, 'a> {
    assembler: &'i mut Assembler<'r, 'a>,
}

impl Instruction<'_, '_, '_> {
    fn lower(mut self, kind: Kind, stem: &str) -> Result<()> {
        match kind {
            Kind::Nop => {}
            Kind::Move { inverts, sets_flags } => {
                let (target, value) = (self.assembler.register_and_comma()?, self.operand()?);
                self.assembler.assign(target, if inverts { invert(value) } else { value });
                if sets_flags {
                    self.set_flags(BinaryOp::Or, target.into(), Expr::int(0));
                }
            }
            Kind::MoveTop => {
                let (target, top) = (self.assembler.register_and_comma()?, self.operand()?);
                let top = with_constant(BinaryOp::ShiftLeft, top, 16).cast(WORD);
                self.assembler.assign(target, insert_bits(target.into(), top, !0xffff));
            }
            Kind::Binary { op, sets_flags } => {
                let (target, left, right) =
                    (self.assembler.register_and_comma()?, self.first()?, self.operand()?);
                if sets_flags {
                    self.set_flags(op, left.clone(), right.clone());
                }
                self.assembler.assign(target, arithmetic(op, left, right).cast(WORD));
            }
            Kind::BitClear => {
                let (target, left, right) =
                    (self.assembler.register_and_comma()?, self.first()?, self.operand()?);
                self.assembler.assign(target, Expr::binary(BinaryOp::And, left, invert(right)));
            }
            Kind::Shift => {
                let (target, value) = (self.assembler.register_and_comma()?, self.first()?);
                let shifted = self.shifted(stem, value)?;
                self.assembler.assign(target, shifted);
            }
            Kind::Compare(op) => {
                let (left, right) = (self.first()?, self.operand()?);
                self.set_flags(op, left, right);
            }
            Kind::Barrier => self.barrier(stem)?,
            Kind::Branch => self.assembler.branch(Expr::int(1))?,
            Kind::BranchOnZero(zero) => {
                let value = self.first()?;
                self.assembler.branch(if zero { value.equals_zero() } else { value })?;
            }
            Kind::Call => self.assembler.call(LINK, |assembler| assembler.branch(Expr::int(1)))?,
            Kind::BranchThrough => {
                let address = self.source()?;
                self.assembler.branch_through(address);
            }
            Kind::ClearExclusive => self.assembler.clear_reservation(),
            _ => self.transfer(kind)?,
        }
        Ok(())
    }

    fn transfer(&mut self, kind: Kind) -> Result<()> {
        let (first, number) = self.assembler.register()?;
        self.assembler.comma()?;
        match kind {
            Kind::Load(integer, ordering) => {
                let (address, tags) = (self.address()?, ordering.tags(self.assembler)?);
                self.assembler.load(first, address, integer, tags);
            }
            Kind::Store(integer, ordering) => {
                let value = Expr::from(first);
                let (address, tags) = (self.address()?, ordering.tags(self.assembler)?);
                self.assembler.store(address, value, integer, tags);
            }
            Kind::LoadDouble | Kind::StoreDouble => {
                let second = match (self.assembler.scanner.peek(), number) {
                    (b'[', Some(number @ 0..12)) => self.assembler.numbered(number + 1),
                    _ => self.assembler.register_and_comma()?,
                };
                let address = self.address()?;
                self.words(&[first, second], address, matches!(kind, Kind::LoadDouble));
            }
            Kind::LoadMultiple(offset) => {
                self.assembler.scanner.expect("{")?;
                let mut targets = vec![self.assembler.register()?.0];
                while !self.assembler.scanner.eat("}") {
                    self.assembler.comma()?;
                    targets.push(self.assembler.register()?.0);
                }
                self.words(&targets, add(Expr::from(first), Expr::int(offset)), true);
            }
            Kind::LoadExclusive(ordering) => {
                let place = self.exclusive(ordering)?;
                self.assembler.load_reserve(&[first], place);
            }
            Kind::StoreExclusive(ordering) => {
                let (value, place) = (self.first()?, self.exclusive(ordering)?);
                let operands = value.clone().depending_on(place.address.clone());
                let status = self.assembler.store_conditional(&[value], place, false);
                self.assembler.assign(first, status.depending_on(operands));
            }
            _ => return Err(self.assembler.unknown()),
        }
        Ok(())
    }

    fn words(&mut self, registers: &[Register], address: Expr, loads: bool) {
        let start = self.assembler.keep("address", address);
        for (index, &register) in registers.iter().enumerate() {
            let address = cell(&start, WORD, index);
            let value = Expr::from(register);
            match loads {
                true => self.assembler.load(register, address, WORD, Tags::NONE),
                false => self.assembler.store(address, value, WORD, Tags::NONE),
            }
        }
    }

    fn exclusive(&mut self, ordering: Ordering) -> Result<Exclusive> {
        let tags = ordering.tags(self.assembler)? | self.assembler.tag("x")?;
        Ok(Exclusive { address: self.address()?, integer: WORD, tags })
    }

    fn barrier(&mut self, stem: &str) -> Result<()> {
        let option = self.assembler.scanner.word().unwrap_or("sy").to_ascii_lowercase();
        let ordered = match &option[..] {
            "sy" if stem == "isb" => Tags::NONE,
            _ if stem == "isb" => return Err(Error::input("expected `SY`")),
            "sy" | "ish" | "osh" => portable::FULL_FENCE,
            "st" | "ishst" | "oshst" => portable::ST_ST,
            "nsh" | "nshst" => Tags::NONE,
            _ => return Err(Error::input(format!("`{option}` is not an option of a barrier"))),
        };
        let name = if option == "sy" { stem.to_owned() } else { format!("{stem}_{option}") };
        self.assembler.fence(name, ordered)
    }

    fn set_flags(&mut self, op: BinaryOp, left: Expr, right: Expr) {
        let kept = if matches!(op, BinaryOp::Add | BinaryOp::Sub) { 0 } else { C | V };
        self.assembler.set_flags(Flags { kept, ..Flags::of(op, left, right, 32) });
    }

    /// Takes a register to read, and the comma after it.
    fn first(&mut self) -> Result<Expr> {
        self.assembler.register_and_comma().map(Expr::from)
    }

    /// Takes an immediate or a register.
    fn source(&mut self) -> Result<Expr> {
        let value = match self.assembler.at_immediate() {
            true => Expr::int(self.assembler.immediate()?).cast(WORD),
            false => self.assembler.register()?.0.into(),
        };
        Ok(value)
    }

    /// Takes an immediate, or a register with an optional shift.
    fn operand(&mut self) -> Result<Expr> {
        let value = self.source()?;
        if !self.assembler.scanner.eat(",") {
            return Ok(value);
        }
        let shift = self.assembler.scanner.expect_word("a shift")?;
        lowercase(shift, |shift| self.shifted(shift, value))
    }

    fn shifted(&mut self, shift: &str, value: Expr) -> Result<Expr> {
        let amount = self.source()?.cast(IntType::unsigned(8));
        let shifted = match shift {
            "lsl" => Expr::binary(BinaryOp::ShiftLeft, value, amount),
            "lsr" => Expr::binary(BinaryOp::ShiftRight, value.cast(IntType::unsigned(32)), amount),
            "asr" => Expr::binary(BinaryOp::ShiftRight, value, amount),
            "ror" => rotate_right(value, with_constant(BinaryOp::And, amount, 31), 32),
            _ => return Err(Error::input("expected `LSL`, `LSR`, `ASR` or `ROR`")),
        };
        Ok(shifted.cast(WORD))
    }

    /// `[R1]`, `[R1,#4]`, `[R1,R2,LSL #2]`, or the older bare `R1`.
    fn address(&mut self) -> Result<Expr> {
        let bracketed = self.assembler.scanner.eat("[");
        let base = self.assembler.register()?.0;
        let mut address = Expr::from(base);
        if bracketed {
            if self.assembler.scanner.eat(",") {
                address = add(address, self.operand()?);
            }
            self.assembler.scanner.expect("]")?;
        }
        match self.assembler.scanner.peek() {
            b'!' | b',' => Err(self.assembler.scanner.unsupported("write-back in an ARM test")),
            _ => Ok(address),
        }
    }
}
