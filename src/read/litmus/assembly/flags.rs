//! Condition flags, each in a hidden register of its own that starts at 0.
//!
//! An instruction leaves a rule for the flags that it sets. At the end of the table the rule is
//! applied to those that its thread reads, and no others are computed. A flag that has no value,
//! as the sign of the difference of two pointers, does no harm to the rest.

use BinaryOp::{Add, And, Equal, Less, LessUnsigned, Or, Sub, Xor};

use super::arithmetic::{arithmetic, is_negative};
use super::assembler::Assembler;
use super::splice::Replacement;
use crate::program::{BinaryOp, Expr, IntType, Op, Register};

/// Arm and x86 have the four below. Power numbers its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flag(pub u8);

pub const N: Flag = Flag(3);
pub const Z: Flag = Flag(2);
pub const C: Flag = Flag(1);
pub const V: Flag = Flag(0);

/// A flag's new value, 0 or 1, given its old one. `None` leaves it as it is.
type Rule = Box<dyn Fn(Flag, Expr) -> Option<Expr>>;

#[derive(Default)]
pub struct PendingFlags {
    /// The flags that are read, with their thread.
    registers: Vec<(usize, Flag, Register)>,
    /// The thread and index of each statement that sets flags.
    writes: Vec<(usize, usize, Rule)>,
}

/// `left op right` on the low `bits`.
#[derive(Clone)]
pub struct Calculation {
    pub op: BinaryOp,
    pub left: Expr,
    pub right: Expr,
    pub bits: u8,
    /// A carry to add or a borrow to subtract, 0 or 1.
    pub extra: Option<Expr>,
}

impl Calculation {
    pub fn of(op: BinaryOp, left: Expr, right: Expr, bits: u8) -> Calculation {
        Calculation { op, left, right, bits, extra: None }
    }

    /// The bits above `bits` come out dirty.
    pub fn result(&self) -> Expr {
        let plain = arithmetic(self.op, self.left.clone(), self.right.clone());
        self.extra.iter().fold(plain, |plain, extra| Expr::binary(self.op, plain, extra.clone()))
    }

    /// As Arm defines it: after a subtraction, C is the opposite of the borrow. An operation
    /// that is no sum or difference clears C and V.
    pub fn flag(&self, flag: Flag) -> Expr {
        let signed = IntType::signed(self.bits);
        let left = || self.left.clone().cast(signed);
        let right = || self.right.clone().cast(signed);
        let result = || self.result().cast(signed);
        // With a carry or a borrow, a tie goes the other way.
        let below = |less, low: Expr, high: Expr| match &self.extra {
            None => Expr::binary(less, low, high),
            Some(extra) => {
                let tie = Expr::binary(Equal, low.clone(), high.clone());
                Expr::binary(
                    Or,
                    Expr::binary(less, low, high),
                    Expr::binary(And, tie, extra.clone()),
                )
            }
        };
        let is_comparison = self.op == Sub && self.extra.is_none();
        match (flag, self.op) {
            // Tests make control dependencies this way, and the outcome is known at once.
            (Z | C, _) if is_comparison && self.left == self.right => left().zeroed().equals_zero(),
            _ if is_comparison && self.left == self.right => left().zeroed(),
            (N, _) => is_negative(result()),
            (Z, _) if is_comparison => Expr::binary(Equal, left(), right()),
            (Z, _) => result().equals_zero(),
            (C, Sub) => below(LessUnsigned, left(), right()).equals_zero(),
            (C, Add) => below(LessUnsigned, result(), left()),
            (V, Sub) => Expr::binary(Xor, is_negative(result()), below(Less, left(), right())),
            (V, Add) => Expr::binary(Xor, is_negative(right()), below(Less, result(), left())),
            _ => result().zeroed(),
        }
    }
}

impl PendingFlags {
    pub fn resolve(&self) -> impl Iterator<Item = Replacement> {
        self.writes.iter().filter_map(|&(thread, statement, ref rule)| {
            let read = self.registers.iter().filter(|(owner, ..)| *owner == thread);
            let assignments = read.filter_map(|&(_, flag, target)| {
                Some(Op::Assign { target, value: rule(flag, target.into())? })
            });
            let ops: Vec<Op> = assignments.collect();
            (!ops.is_empty()).then_some(Replacement { thread, statement, ops })
        })
    }
}

impl Assembler<'_, '_> {
    /// Call it before the result overwrites an operand. The flags are set one after another, so a
    /// rule that needs another flag reads a copy of it.
    pub fn set_flags(&mut self, rule: impl Fn(Flag, Expr) -> Option<Expr> + 'static) {
        let statement = self.here();
        self.flags.writes.push((self.thread, statement, Box::new(rule)));
        self.keep("flags", Expr::int(0));
    }

    /// Sets all four of Arm's flags.
    pub fn set_flags_of(&mut self, calculation: Calculation) {
        self.set_flags(move |flag, _| Some(calculation.flag(flag)));
    }

    pub fn flag(&mut self, flag: Flag) -> Expr {
        let (thread, registers) = (self.thread, &mut self.flags.registers);
        if let Some(&(.., register)) = registers.iter().find(|own| (own.0, own.1) == (thread, flag))
        {
            return register.into();
        }
        let register = self.draft.program.threads[thread].add_hidden_register("flag");
        registers.push((thread, flag, register));
        register.into()
    }

    /// What a sum adds, or a difference subtracts, when it carries on from `flag`. Arm and Power
    /// clear the flag for a borrow.
    pub fn carry_into(&mut self, op: BinaryOp, flag: Flag) -> Expr {
        let carry = self.flag(flag);
        let copy = self.keep("carry", carry);
        if op == Sub { copy.equals_zero() } else { copy }
    }

    /// 1 if the condition holds, given by Arm's name for it.
    pub fn condition(&mut self, name: &str) -> Option<Expr> {
        let less = |assembler: &mut Self| Expr::binary(Xor, assembler.flag(N), assembler.flag(V));
        let basic = match name {
            "eq" | "ne" => self.flag(Z),
            "cs" | "hs" | "cc" | "lo" => self.flag(C),
            "mi" | "pl" => self.flag(N),
            "vs" | "vc" => self.flag(V),
            "hi" | "ls" => Expr::binary(And, self.flag(C), self.flag(Z).equals_zero()),
            "lt" | "ge" => less(self),
            "le" | "gt" => Expr::binary(Or, less(self), self.flag(Z)),
            // They always hold, and still read the flags.
            "al" | "nv" => self.flag(Z).zeroed().equals_zero(),
            _ => return None,
        };
        let negated = matches!(name, "ne" | "cc" | "lo" | "pl" | "vc" | "ls" | "ge" | "gt");
        Some(if negated { basic.equals_zero() } else { basic })
    }
}
