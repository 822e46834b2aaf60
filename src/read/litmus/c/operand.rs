//! Typed values, with C's conversions and arithmetic.
//!
//! An operand's expression always lies in the range of its type, extended to 64 bits. Signed
//! overflow wraps. As in herd7, an address passes unchanged through a conversion to 32 or 64 bits.

use super::syntax::Operator;
use super::types::{Base, Type};
use crate::program::{BinaryOp, Expr, IntType, Value};

#[derive(Clone)]
pub struct Operand {
    pub expr: Expr,
    pub ty: Type,
}

impl Operand {
    pub fn new(expr: impl Into<Expr>, ty: Type) -> Operand {
        Operand { expr: expr.into(), ty }
    }

    pub fn int(number: i64) -> Operand {
        Operand::new(Expr::int(number), Type::INT)
    }

    pub fn constant(&self) -> Option<i64> {
        if let Expr::Constant(Value::Int(number)) = self.expr { Some(number) } else { None }
    }

    pub fn converted(self, ty: Type) -> Operand {
        let (from, to) = (self.ty.integer(), ty.integer());
        let fits = from == to || from.bits < to.bits && (to.signed || !from.signed);
        let expr = match ty.is(Base::Bool) && !self.ty.is(Base::Bool) {
            true => folded(BinaryOp::NotEqual, self.expr, Expr::int(0)),
            false if fits => self.expr,
            false => self.expr.cast(to),
        };
        Operand { expr, ty }
    }

    /// What a location of type `ty` holds once this is stored to it.
    ///
    /// Memory has 32-bit values with their sign, so that an `int` needs no cast either way,
    /// whether or not another access takes the location for unsigned.
    pub fn stored_as(self, ty: Type) -> Expr {
        self.converted(if ty.integer().bits == 32 { Type::INT } else { ty }).expr
    }

    /// The value that an access of type `ty` sees in a location which holds `held`.
    pub fn loaded(held: impl Into<Expr>, ty: Type) -> Operand {
        let held = held.into();
        Operand::new(if ty.integer() == IntType::I32 { held } else { held.cast(ty.integer()) }, ty)
    }

    /// A pointer as the integer that it is, so that arithmetic on it counts bytes.
    pub fn unscaled(self) -> Operand {
        if self.ty.is_pointer() { Operand { ty: Type::LONG, ..self } } else { self }
    }
}

/// An operator on two values that are both evaluated.
pub fn apply(operator: Operator, left: Operand, right: Operand) -> Operand {
    let step = |pointer: &Operand| Expr::int(pointer.ty.pointee().bytes());
    match (operator, left.ty.is_pointer(), right.ty.is_pointer()) {
        (Operator::Add, false, true) => apply(operator, right, left),
        (Operator::Add | Operator::Subtract, true, false) => {
            let op = if operator == Operator::Add { BinaryOp::Add } else { BinaryOp::Sub };
            let distance = folded(BinaryOp::Mul, right.expr, step(&left));
            Operand::new(folded(op, left.expr, distance), left.ty)
        }
        (Operator::Subtract, true, true) => {
            let (step, distance) = (step(&left), folded(BinaryOp::Sub, left.expr, right.expr));
            Operand::new(folded(BinaryOp::Div, distance, step), Type::LONG)
        }
        _ => on_integers(operator, left, right),
    }
}

fn on_integers(operator: Operator, left: Operand, right: Operand) -> Operand {
    use BinaryOp::*;
    let is_shift = matches!(operator, Operator::ShiftLeft | Operator::ShiftRight);
    let integer = if is_shift { left.ty.promoted() } else { left.ty.common(right.ty) };
    let ty = Type::integral(integer);
    let (a, b) = (left.converted(ty).expr, if is_shift { right } else { right.converted(ty) }.expr);

    // A narrower unsigned value is not negative in 64 bits, so the signed operations serve it.
    let by_sign = |signed, unsigned| if ty == Type::SIZE { unsigned } else { signed };
    let less = |a, b| folded(by_sign(Less, LessUnsigned), a, b);
    let not = |truth| folded(Equal, truth, Expr::int(0));
    let exact = |op, a, b| Operand::new(folded(op, a, b), ty);
    let wrapping = |op, a, b| Operand::new(folded(op, a, b).cast(integer), ty);
    let truth = |expr| Operand::new(expr, Type::INT);
    match operator {
        Operator::Multiply => wrapping(Mul, a, b),
        Operator::Divide => wrapping(by_sign(Div, DivUnsigned), a, b),
        Operator::Remainder => exact(by_sign(Rem, RemUnsigned), a, b),
        Operator::Add => wrapping(Add, a, b),
        Operator::Subtract => wrapping(Sub, a, b),
        Operator::ShiftLeft => wrapping(ShiftLeft, a, b),
        Operator::ShiftRight => exact(by_sign(ShiftRight, ShiftRightUnsigned), a, b),
        Operator::Less => truth(less(a, b)),
        Operator::LessOrEqual => truth(not(less(b, a))),
        Operator::Greater => truth(less(b, a)),
        Operator::GreaterOrEqual => truth(not(less(a, b))),
        Operator::Equal => truth(folded(Equal, a, b)),
        Operator::NotEqual => truth(folded(NotEqual, a, b)),
        Operator::And => exact(And, a, b),
        Operator::AndNot => exact(And, a, folded(Xor, b, Expr::int(-1))),
        Operator::Xor => exact(Xor, a, b),
        Operator::Or => exact(Or, a, b),
        Operator::LogicalAnd => truth(not(folded(Or, not(a), not(b)))),
        Operator::LogicalOr => truth(not(folded(And, not(a), not(b)))),
    }
}

/// A `case` and a loop's condition have to be known as constants while the code is lowered.
fn folded(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match (&left, &right) {
        (Expr::Constant(a), Expr::Constant(b)) if let Some(value) = op.apply(*a, *b) => {
            Expr::Constant(value)
        }
        _ => Expr::binary(op, left, right),
    }
}
