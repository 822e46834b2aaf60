//! The condition flags N, Z, C and V, as bits of one hidden register.
//!
//! Only the flags that some instruction of the test reads are computed. Comparing two addresses
//! for equality is then no error, although their difference has no sign.

use BinaryOp::{And, Equal, Less, LessUnsigned, Or, ShiftLeft, ShiftRight, Xor};

use super::arithmetic::with_constant;
use super::assembler::Assembler;
use crate::program::{BinaryOp, Expr, IntType, Op, Register, Thread};

pub const N: u8 = 8;
pub const Z: u8 = 4;
pub const C: u8 = 2;
pub const V: u8 = 1;

/// The flags that an operation leaves.
pub struct Flags {
    pub op: BinaryOp,
    pub left: Expr,
    pub right: Expr,
    pub bits: u8,
    /// Those that keep their old value.
    pub kept: u8,
    /// Whether C is the opposite of Arm's.
    pub inverts_carry: bool,
}

#[derive(Default)]
pub struct PendingFlags {
    read: u8,
    /// The thread and index of each statement that sets flags.
    writes: Vec<(usize, usize, Flags)>,
}

impl Flags {
    pub fn of(op: BinaryOp, left: Expr, right: Expr, bits: u8) -> Flags {
        Flags { op, left, right, bits, kept: 0, inverts_carry: false }
    }

    fn bit(&self, flag: u8, register: Register) -> Expr {
        let signed = IntType::signed(self.bits);
        let left = || self.left.clone().cast(signed);
        let right = || self.right.clone().cast(signed);
        let result = || Expr::binary(self.op, self.left.clone(), self.right.clone()).cast(signed);
        let negative = |value| with_constant(Less, value, 0);
        let bit = match (flag, self.op) {
            _ if self.kept & flag != 0 => return extract(register, flag).untracked(),
            // Tests make control dependencies this way, and the outcome is known at once.
            (_, BinaryOp::Sub) if self.left == self.right => {
                Expr::int((flag & (Z | C) != 0).into()).depending_on(left())
            }
            (N, _) => negative(result()),
            (Z, BinaryOp::Sub) => Expr::binary(Equal, left(), right()),
            (Z, _) => result().equals_zero(),
            (C, BinaryOp::Sub) => Expr::binary(LessUnsigned, left(), right()).equals_zero(),
            (C, BinaryOp::Add) => Expr::binary(LessUnsigned, result(), left()),
            (V, BinaryOp::Sub) => {
                Expr::binary(Xor, negative(result()), Expr::binary(Less, left(), right()))
            }
            (V, BinaryOp::Add) => {
                Expr::binary(Xor, negative(right()), Expr::binary(Less, result(), left()))
            }
            _ => Expr::int(0).depending_on(result()),
        };
        if flag == C && self.inverts_carry { bit.equals_zero() } else { bit }
    }
}

fn extract(register: Register, flag: u8) -> Expr {
    let shifted = with_constant(ShiftRight, register.into(), flag.trailing_zeros().into());
    with_constant(And, shifted, 1)
}

impl PendingFlags {
    pub fn resolve(&self, threads: &mut [Thread]) {
        for (thread, statement, flags) in &self.writes {
            if let Op::Assign { target, value } = &mut threads[*thread].code[*statement].op {
                let wanted = [N, Z, C, V].into_iter().filter(|flag| self.read & flag != 0);
                let placed = wanted.map(|flag| {
                    with_constant(ShiftLeft, flags.bit(flag, *target), flag.trailing_zeros().into())
                });
                *value =
                    placed.reduce(|all, bit| Expr::binary(Or, all, bit)).unwrap_or(Expr::int(0));
            }
        }
    }
}

impl Assembler<'_, '_> {
    /// Call it before the operation's result overwrites an operand.
    pub fn set_flags(&mut self, flags: Flags) {
        let statement = self.here();
        self.flags.writes.push((self.thread, statement, flags));
        self.keep("flags", Expr::int(0));
    }

    /// Not 0 if one of `flags` is set.
    pub fn any_flag(&mut self, flags: u8) -> Expr {
        self.flags.read |= flags;
        with_constant(And, self.hidden("flags").into(), flags.into())
    }

    /// Not 0 if the condition holds, given by Arm's name for it.
    pub fn condition(&mut self, name: &str) -> Option<Expr> {
        let less = |assembler: &mut Self| {
            let (n, v) = (assembler.any_flag(N).equals_zero(), assembler.any_flag(V).equals_zero());
            Expr::binary(Xor, n, v)
        };
        let basic = match name {
            "eq" | "ne" => self.any_flag(Z),
            "cs" | "hs" | "cc" | "lo" => self.any_flag(C),
            "mi" | "pl" => self.any_flag(N),
            "vs" | "vc" => self.any_flag(V),
            "hi" | "ls" => with_constant(Equal, self.any_flag(C | Z), C.into()),
            "lt" | "ge" => less(self),
            "le" | "gt" => Expr::binary(Or, less(self), self.any_flag(Z)),
            "al" | "nv" => Expr::int(1),
            _ => return None,
        };
        let negated = matches!(name, "ne" | "cc" | "lo" | "pl" | "vc" | "ls" | "ge" | "gt");
        Some(if negated { basic.equals_zero() } else { basic })
    }
}
