//! Lowers C's expressions: what they do becomes statements, and what remains is their value.

use super::lowering::Lowering;
use super::macros::Scope;
use super::operand::{Operand, apply};
use super::places::Place;
use super::syntax::{Expression, Kind, Operator, Statement, TypeName};
use super::types::{Base, Type};
use crate::program::{Expr, Op};
use crate::read::litmus::refusal;
use crate::source::{Error, Result};

impl<'a> Lowering<'_, 'a> {
    pub fn value(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Operand> {
        self.effect(expression, scope)?.ok_or_else(|| Error::input("this gives no value"))
    }

    /// The values of operands that C evaluates in no particular order.
    pub fn values<const N: usize>(
        &mut self,
        expressions: [&Expression<'a>; N],
        scope: Scope<'_, 'a>,
    ) -> Result<[Operand; N]> {
        let mut values = std::array::from_fn(|_| Operand::int(0));
        self.each_operand(0..N, |this, at| {
            this.value(expressions[at], scope).map(|value| values[at] = value)
        })?;
        Ok(values)
    }

    /// Lowers each of `operands`, and leaves the events of any two unordered.
    pub fn each_operand<T>(
        &mut self,
        operands: impl IntoIterator<Item = T>,
        mut lower: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let first = self.mark();
        operands.into_iter().try_for_each(|operand| {
            let next = self.mark();
            lower(self, operand)?;
            self.unorder(first, next)
        })
    }

    /// `None` for an expression of type `void`.
    pub fn effect(
        &mut self,
        expression: &Expression<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        let (expression, scope) = scope.resolve(expression);
        self.nested(|this| match expression {
            Expression::Call(call) => this.call(call, scope),
            Expression::Name(name) if let Some(value) = this.definitions.constants.get(name) => {
                this.effect(value, Scope::default())
            }
            Expression::Comma(sides) => {
                this.effect(&sides[0], scope)?;
                this.effect(&sides[1], scope)
            }
            Expression::Conditional(parts) => {
                let condition = this.value(&parts[0], scope)?;
                this.choose(condition, |this, taken| {
                    this.effect(&parts[2 - usize::from(taken)], scope)
                })
            }
            Expression::Cast(ty, inner) => match this.resolve_type(ty, scope)? {
                ty if ty.is(Base::Void) => this.effect(inner, scope).map(|_| None),
                ty => this.value(inner, scope).map(|value| Some(this.convert(value, ty))),
            },
            Expression::Block(block) => this.in_block(|this| this.block_value(block, scope)),
            _ => this.operation(expression, scope).map(Some),
        })
    }

    fn operation(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Operand> {
        Ok(match expression {
            Expression::Number(number, ty) => Operand::new(Expr::int(*number), *ty),
            Expression::Name(_) | Expression::Dereference(_) => {
                let place = self.place(expression, scope)?;
                self.read(place)?
            }
            Expression::AddressOf(inner) => self.address_of(inner, scope)?,
            Expression::Binary(operator, sides) => self.binary(*operator, sides, scope)?,
            Expression::Assign(operator, sides) => self.assign(*operator, sides, scope)?,
            Expression::PostStep(operator, place) => {
                let place = self.place(place, scope)?;
                let old = self.read(place.clone())?;
                let old = self.kept(old);
                self.write(place, apply(*operator, old.clone(), Operand::int(1)))?;
                old
            }
            Expression::SizeOf(ty) => match self.resolve_type(ty, scope)? {
                ty if ty.is(Base::Opaque) || ty.is(Base::Lock) => {
                    return Err(refusal("the size of this type"));
                }
                ty => Operand::new(Expr::int(ty.bytes()), Type::SIZE),
            },
            _ => return Err(Error::input("expected a value, found an operator")),
        })
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expression<'a>; 2],
        scope: Scope<'_, 'a>,
    ) -> Result<Operand> {
        if !matches!(operator, Operator::LogicalAnd | Operator::LogicalOr) {
            let [left, right] = self.values([left, right], scope)?;
            return Ok(apply(operator, left, right));
        }
        let (left, goes_on) = (self.value(left, scope)?, operator == Operator::LogicalAnd);
        let truth = self.choose(left, |this, taken| {
            Ok(Some(match taken == goes_on {
                true => apply(Operator::NotEqual, this.value(right, scope)?, Operand::int(0)),
                false => Operand::int(taken.into()),
            }))
        })?;
        Ok(truth.expect("both arms have a value"))
    }

    fn assign(
        &mut self,
        operator: Option<Operator>,
        [target, source]: &[Expression<'a>; 2],
        scope: Scope<'_, 'a>,
    ) -> Result<Operand> {
        if let (None, (Expression::Name(name), _)) = (operator, scope.resolve(target)) {
            let value = self.value(source, scope)?;
            let local = self.variable(name, Some(value.ty))?;
            return self.write(Place::Local(local), value);
        }
        let (first, place) = (self.mark(), self.place(target, scope)?);
        let old = operator.map(|_| self.read(place.clone())).transpose()?;
        let (second, mut value) = (self.mark(), self.value(source, scope)?);
        self.unorder(first, second)?;
        if let Some((operator, old)) = operator.zip(old) {
            value = apply(operator, old, value);
        }
        self.write(place, value)
    }

    /// The value of `arm(true)` or of `arm(false)`, only one of which runs. It depends on the
    /// condition as it would on an operand.
    fn choose(
        &mut self,
        condition: Operand,
        mut arm: impl FnMut(&mut Self, bool) -> Result<Option<Operand>>,
    ) -> Result<Option<Operand>> {
        let (condition, target) = (self.keep(condition.expr), self.temporary());
        let mut types = Vec::with_capacity(2);
        self.branch(condition.into(), |this, taken| {
            if let Some(Operand { expr, ty }) = arm(this, taken)? {
                types.push(ty);
                this.emit(Op::Assign { target, value: expr.depending_on(condition.into()) });
            }
            Ok(())
        })?;
        let [then, otherwise] = types[..] else { return Ok(None) };
        let pointers = [then, otherwise].into_iter().filter(|ty| ty.is_pointer());
        if let Some(pointer) = pointers.min_by_key(|ty| ty.pointee().is(Base::Void)) {
            return Ok(Some(Operand::new(target, pointer)));
        }
        let common = then.common(otherwise);
        let chosen = if common.signed { target.into() } else { Expr::from(target).cast(common) };
        Ok(Some(Operand::new(chosen, Type::integral(common))))
    }

    fn block_value(
        &mut self,
        block: &[Statement<'a>],
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        let span = self.span;
        let value = match block {
            [before @ .., Statement { kind: Kind::Expression(last), span }] => {
                self.statements(before, scope)?;
                self.move_to(*span, scope);
                self.effect(last, scope)?.map(|value| self.kept(value))
            }
            _ => self.statements(block, scope).map(|()| None)?,
        };
        self.span = span;
        Ok(value)
    }

    /// A cast or an assignment, which may take a location for one of another width.
    pub fn convert(&mut self, value: Operand, ty: Type) -> Operand {
        let (own, other) = (value.ty.pointee(), ty.pointee());
        if value.ty.is_pointer() && ty.is_pointer() && own.differs_in_width(other) {
            self.warn_of_widths("what this points to", own, other);
        }
        value.converted(ty)
    }

    pub fn resolve_type(&mut self, ty: &TypeName<'a>, scope: Scope<'_, 'a>) -> Result<Type> {
        match ty {
            TypeName::Known(ty) => Ok(*ty),
            TypeName::Of(expression, stars) => self
                .type_of(expression, scope)
                .map(|ty| Type { pointers: ty.pointers + stars, ..ty }),
            TypeName::Inferred => Err(Error::input("there is no value to take this type from")),
        }
    }

    pub fn type_of(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Type> {
        if let Some(local) = self.local_behind(expression, scope)? {
            return Ok(local.ty.pointer());
        }
        self.unevaluated(|this| match scope.resolve(expression) {
            (Expression::Dereference(pointer), scope) => Ok(this.target(pointer, scope)?.ty()),
            _ => Ok(this.effect(expression, scope)?.map_or(Type::VOID, |value| value.ty)),
        })
    }
}
