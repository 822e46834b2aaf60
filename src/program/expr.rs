//! The values that a thread computes from its registers, with the dependencies that they carry.

use super::{BinaryOp, IntType, Register, TAG_MASK, UnaryOp, Value};

/// Readers keep its depth within `limits::NESTING`, give or take a few levels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr {
    Constant(Value),
    Register(Register),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// The second if the first is not 0, else the third. It depends on all three.
    Select(Box<[Expr; 3]>),
    /// The same value, with no dependencies.
    Untracked(Box<Expr>),
    /// The same value, with each dependency weakened to a pick dependency.
    Picked(Box<Expr>),
    /// The first one's value, with the dependencies of both.
    Depending(Box<[Expr; 2]>),
    /// 0, with the operand's dependencies, as `r xor r` is. The operand has no part in the value,
    /// so a loop may count from it.
    Zeroed(Box<Expr>),
}

impl Expr {
    pub fn int(bits: i64) -> Expr {
        Expr::Constant(Value::Int(bits))
    }

    pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
        Expr::Unary(op, Box::new(operand))
    }

    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        let [left, right] = match op {
            BinaryOp::And => [left.uncast_under(&right), right],
            _ => [left, right],
        };
        Expr::Binary(op, Box::new([left, right]))
    }

    /// Drops a narrow cast from an operand of `&` whose `mask` keeps only a tag. The low byte of
    /// an address has no value but its tag has one, as in `(unsigned char)p & 1`.
    fn uncast_under(self, mask: &Expr) -> Expr {
        let keeps_only_tag = matches!(mask, Expr::Constant(Value::Int(0..=TAG_MASK)));
        match self {
            Expr::Unary(UnaryOp::Cast(IntType { bits: 8 | 16, .. }), whole) if keeps_only_tag => {
                whole.uncast_under(mask)
            }
            other => other,
        }
    }

    pub fn select(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        Expr::Select(Box::new([condition, then, otherwise]))
    }

    pub fn cast(self, integer: IntType) -> Expr {
        match self {
            _ if integer.bits >= 64 => self,
            Expr::Constant(value) if let Some(cast) = UnaryOp::Cast(integer).apply(value) => {
                Expr::Constant(cast)
            }
            _ => Expr::unary(UnaryOp::Cast(integer), self),
        }
    }

    /// 1 if this is 0, else 0.
    pub fn equals_zero(self) -> Expr {
        Expr::binary(BinaryOp::Equal, self, Expr::int(0))
    }

    pub fn untracked(self) -> Expr {
        Expr::Untracked(Box::new(self))
    }

    pub fn picked(self) -> Expr {
        Expr::Picked(Box::new(self))
    }

    pub fn depending_on(self, other: Expr) -> Expr {
        Expr::Depending(Box::new([self, other]))
    }

    pub fn zeroed(self) -> Expr {
        Expr::Zeroed(Box::new(self))
    }

    /// Its value, if it is a constant with or without dependencies.
    pub fn constant(&self) -> Option<Value> {
        match self {
            Expr::Constant(value) => Some(*value),
            Expr::Depending(pair) => pair[0].constant(),
            _ => None,
        }
    }

    /// Its value, from those of the registers that have one.
    pub fn evaluate(&self, registers: &[Option<Value>]) -> Option<Value> {
        let operand = |at: usize| self.operands()[at].evaluate(registers);
        match self {
            Expr::Constant(value) => Some(*value),
            Expr::Register(register) => registers[register.index()],
            Expr::Unary(op, _) => op.apply(operand(0)?),
            Expr::Binary(op, _) => op.apply(operand(0)?, operand(1)?),
            Expr::Select(_) => operand(if operand(0)?.is_true() { 1 } else { 2 }),
            Expr::Untracked(_) | Expr::Picked(_) | Expr::Depending(_) => operand(0),
            Expr::Zeroed(_) => Some(Value::ZERO),
        }
    }

    pub fn for_each_register(&self, visit: &mut dyn FnMut(Register)) {
        match self {
            Expr::Register(register) => visit(*register),
            _ => self.operands().iter().for_each(|operand| operand.for_each_register(visit)),
        }
    }

    /// Leaves out the registers that only give it a dependency.
    pub fn for_each_value_register(&self, visit: &mut dyn FnMut(Register)) {
        match self {
            Expr::Register(register) => visit(*register),
            _ => self.value_operands().iter().for_each(|it| it.for_each_value_register(visit)),
        }
    }

    /// The operands that have a part in its value.
    pub fn value_operands(&self) -> &[Expr] {
        match self {
            Expr::Depending(two) => &two[..1],
            Expr::Zeroed(_) => &[],
            _ => self.operands(),
        }
    }

    pub fn operands(&self) -> &[Expr] {
        match self {
            Expr::Constant(_) | Expr::Register(_) => &[],
            Expr::Unary(_, one) | Expr::Untracked(one) | Expr::Picked(one) | Expr::Zeroed(one) => {
                std::slice::from_ref(one)
            }
            Expr::Binary(_, two) | Expr::Depending(two) => &two[..],
            Expr::Select(three) => &three[..],
        }
    }
}

impl From<Register> for Expr {
    fn from(register: Register) -> Self {
        Expr::Register(register)
    }
}
