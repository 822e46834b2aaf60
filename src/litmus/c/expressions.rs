//! Lowers C's expressions: what they do becomes statements, and what remains is their value.

use super::Usage;
use super::macros::Scope;
use super::statements::Exits;
use super::syntax::{Expression, Operator};
use crate::litmus::draft::{Draft, RegisterName};
use crate::litmus::types;
use crate::program::{Access, BinaryOp, Expr, IntType, Op, Register, Statement, Tags};
use crate::source::{Error, Result, Span, limits};

pub struct Lowering<'r, 'a> {
    pub draft: &'r mut Draft<'a>,
    pub thread: usize,
    pub parameters: &'r [&'a str],
    pub usage: &'r mut Usage,
    /// The statement of the test that is being lowered.
    pub span: Span,
    /// The register that holds the condition of the innermost `if` or loop.
    pub guard: Option<Register>,
    pub exits: Exits,
    depth: usize,
}

/// What can be assigned to.
#[derive(Clone)]
pub enum Place {
    Local(Register),
    Shared(Expr),
}

impl<'r, 'a> Lowering<'r, 'a> {
    pub fn new(
        draft: &'r mut Draft<'a>,
        thread: usize,
        parameters: &'r [&'a str],
        usage: &'r mut Usage,
    ) -> Self {
        let (span, exits) = (Span::default(), Exits::default());
        Lowering { draft, thread, parameters, usage, span, guard: None, exits, depth: 0 }
    }

    pub fn code(&mut self) -> &mut Vec<Statement> {
        &mut self.draft.program.threads[self.thread].code
    }

    /// Gives the statement's index.
    pub fn emit(&mut self, op: Op) -> usize {
        self.draft.program.threads[self.thread].emit(op, self.span)
    }

    pub fn temporary(&mut self) -> Register {
        self.draft.program.threads[self.thread].add_register("temporary")
    }

    pub fn keep(&mut self, value: Expr) -> Register {
        let target = self.temporary();
        self.emit(Op::Assign { target, value });
        target
    }

    pub fn tag(&mut self, name: &'static str) -> Result<Tags> {
        self.draft.program.tags.intern(name)
    }

    pub fn load(&mut self, address: Expr, tags: Tags) -> Expr {
        let target = self.temporary();
        self.emit(Op::Load { target, access: access(address, tags), reserves: false });
        target.into()
    }

    pub fn store(&mut self, address: Expr, value: Expr, tags: Tags) {
        self.emit(Op::Store { access: access(address, tags), value, paired: false, token: None });
    }

    /// Bounds the nesting, which macros add to, and the code, which they can multiply.
    pub fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        limits::NESTING.check(self.depth)?;
        self.draft.count_operations(1)?;
        limits::STEPS.check(self.code().len())?;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    pub fn value(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Expr> {
        self.effect(expression, scope)?.ok_or_else(|| Error::input("this primitive gives no value"))
    }

    /// `None` for a call that gives no value.
    pub fn effect(
        &mut self,
        expression: &Expression<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Expr>> {
        let (expression, scope) = scope.resolve(expression);
        self.nested(|this| match expression {
            Expression::Call(call) => this.call(call, scope),
            _ => this.operation(expression, scope).map(Some),
        })
    }

    fn operation(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Expr> {
        Ok(match expression {
            Expression::Number(bits) => Expr::Constant(self.draft.checked_word(*bits)?),
            Expression::Name(_) | Expression::Dereference(_) => {
                let place = self.place(expression, scope)?;
                self.read(place)?
            }
            Expression::AddressOf(inner) => self.address_of(inner, scope)?,
            Expression::Binary(operator, sides) => self.binary(*operator, sides, scope)?,
            Expression::Conditional(parts) => {
                let condition = self.value(&parts[0], scope)?;
                self.choose(condition, |this, taken| {
                    this.value(&parts[2 - usize::from(taken)], scope)
                })?
            }
            Expression::Assign(operator, sides) => {
                let (place, mut value) =
                    (self.place(&sides[0], scope)?, self.value(&sides[1], scope)?);
                if let Some(operator) = operator {
                    value = apply(*operator, self.read(place.clone())?, value);
                }
                self.write(place, value)?
            }
            Expression::PostStep(operator, place) => {
                let place = self.place(place, scope)?;
                let old = self.read(place.clone())?;
                let old = self.keep(old);
                self.write(place, apply(*operator, old.into(), Expr::int(1)))?;
                old.into()
            }
            _ => return Err(Error::input("expected a value, found an operator")),
        })
    }

    pub fn place(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Place> {
        match scope.resolve(expression) {
            (Expression::Name(name), _) => {
                Ok(Place::Local(self.draft.register(self.thread, RegisterName::Local(name))))
            }
            (Expression::Dereference(pointer), scope) => self.target(pointer, scope),
            _ => Err(Error::input("expected a variable or `*pointer`")),
        }
    }

    /// What `pointer` points to.
    pub fn target(&mut self, pointer: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Place> {
        if let (Expression::AddressOf(inner), scope) = scope.resolve(pointer)
            && let (Expression::Name(name), _) = scope.resolve(inner)
            && !self.draft.has_variable(name)
        {
            return self.place(inner, scope);
        }
        self.value(pointer, scope).map(Place::Shared)
    }

    fn address_of(&mut self, inner: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Expr> {
        match scope.resolve(inner) {
            (Expression::Name(name), _) if self.draft.has_variable(name) => {
                self.draft.address(name).map(Expr::Constant)
            }
            _ => match self.place(inner, scope)? {
                Place::Shared(address) => Ok(address),
                Place::Local(_) => Err(types::refusal("the address of a local variable")),
            },
        }
    }

    pub fn read(&mut self, place: Place) -> Result<Expr> {
        Ok(match place {
            Place::Local(register) => register.into(),
            Place::Shared(address) => self.tag("na").map(|plain| self.load(address, plain))?,
        })
    }

    /// Gives the value written.
    pub fn write(&mut self, place: Place, mut value: Expr) -> Result<Expr> {
        match place {
            Place::Local(target) => {
                // As in herd7, what a condition assigns carries it into later conditions.
                if let Some(guard) = self.guard {
                    value = value.depending_on(Expr::from(guard).picked());
                }
                self.emit(Op::Assign { target, value });
                Ok(target.into())
            }
            Place::Shared(address) => {
                let (plain, value) = (self.tag("na")?, self.keep(value));
                self.store(address, value.into(), plain);
                Ok(value.into())
            }
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expression<'a>; 2],
        scope: Scope<'_, 'a>,
    ) -> Result<Expr> {
        let first = self.code().len();
        let left = self.value(left, scope)?;
        if let Operator::LogicalAnd | Operator::LogicalOr = operator {
            let goes_on = operator == Operator::LogicalAnd;
            return self.choose(left, |this, taken| match taken == goes_on {
                true => Ok(this.value(right, scope)?.equals_zero().equals_zero()),
                false => Ok(Expr::int(taken.into())),
            });
        }
        let second = self.code().len();
        let right = self.value(right, scope)?;
        if first < second && second < self.code().len() {
            self.mark_unsequenced(first)?;
        }
        Ok(apply(operator, left, right))
    }

    /// C does not order the two operands of an operator.
    fn mark_unsequenced(&mut self, first: usize) -> Result<()> {
        let unsequenced = self.tag("unsequenced")?;
        for statement in &mut self.code()[first..] {
            if let Op::Load { access, .. } = &mut statement.op {
                access.tags |= unsequenced;
            }
        }
        Ok(())
    }

    /// The value of `arm(true)` or of `arm(false)`, only one of which runs.
    pub fn choose(
        &mut self,
        condition: Expr,
        mut arm: impl FnMut(&mut Self, bool) -> Result<Expr>,
    ) -> Result<Expr> {
        let result = self.temporary();
        self.branch(condition, |this, taken| {
            let value = arm(this, taken)?;
            this.write(Place::Local(result), value).map(drop)
        })?;
        Ok(result.into())
    }
}

pub fn access(address: Expr, tags: Tags) -> Access {
    Access { address, bytes: 0, tags }
}

pub fn apply(operator: Operator, left: Expr, right: Expr) -> Expr {
    use BinaryOp::*;
    let wrapping = |op, left, right| Expr::binary(op, left, right).cast(IntType::I32);
    match operator {
        Operator::Multiply => wrapping(Mul, left, right),
        Operator::Divide => wrapping(Div, left, right),
        Operator::Remainder => Expr::binary(Rem, left, right),
        Operator::Add => wrapping(Add, left, right),
        Operator::Subtract => wrapping(Sub, left, right),
        Operator::ShiftLeft => wrapping(ShiftLeft, left, right),
        Operator::ShiftRight => Expr::binary(ShiftRight, left, right),
        Operator::Less => Expr::binary(Less, left, right),
        Operator::LessOrEqual => Expr::binary(Less, right, left).equals_zero(),
        Operator::Greater => Expr::binary(Less, right, left),
        Operator::GreaterOrEqual => Expr::binary(Less, left, right).equals_zero(),
        Operator::Equal => Expr::binary(Equal, left, right),
        Operator::NotEqual => Expr::binary(NotEqual, left, right),
        Operator::And => Expr::binary(And, left, right),
        Operator::AndNot => Expr::binary(And, left, Expr::binary(Xor, right, Expr::int(-1))),
        Operator::Xor => Expr::binary(Xor, left, right),
        Operator::Or => Expr::binary(Or, left, right),
        Operator::LogicalAnd => {
            Expr::binary(Or, left.equals_zero(), right.equals_zero()).equals_zero()
        }
        Operator::LogicalOr => {
            Expr::binary(And, left.equals_zero(), right.equals_zero()).equals_zero()
        }
    }
}
