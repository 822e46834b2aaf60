//! What can be assigned to, and plain accesses to it.

use super::lowering::Lowering;
use super::macros::Scope;
use super::operand::Operand;
use super::syntax::Expression;
use super::types::Type;
use super::variables::{Binding, Local, address_of_local};
use crate::program::{Expr, Op, Tags};
use crate::source::{Error, Result};

#[derive(Clone)]
pub enum Place {
    Local(Local),
    /// What this pointer points to.
    Shared(Operand),
}

impl Place {
    pub fn ty(&self) -> Type {
        match self {
            Place::Local(local) => local.ty,
            Place::Shared(pointer) => pointer.ty.pointee(),
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    pub fn place(&mut self, expression: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Place> {
        match scope.resolve(expression) {
            (Expression::Name(name), _) => self.variable(name, None).map(Place::Local),
            (Expression::Dereference(pointer), scope) => self.target(pointer, scope),
            _ => Err(Error::input("expected a variable or `*pointer`")),
        }
    }

    /// What `pointer` points to.
    pub fn target(&mut self, pointer: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Place> {
        match self.local_behind(pointer, scope)? {
            Some(local) => Ok(Place::Local(local)),
            None => self.value(pointer, scope).map(Place::Shared),
        }
    }

    /// The local variable that `pointer` is the address of, if it is one's.
    pub fn local_behind(
        &mut self,
        pointer: &Expression<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Local>> {
        match scope.resolve(pointer) {
            (Expression::Name(name), _) => Ok(match self.variables.visible(name) {
                Some(Binding::PointerTo(local)) => Some(local),
                _ => None,
            }),
            (Expression::AddressOf(inner), scope)
                if let (Expression::Name(name), _) = scope.resolve(inner)
                    && self.shared_address(name)?.is_none() =>
            {
                self.variable(name, None).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub fn address_of(&mut self, inner: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Operand> {
        if let (Expression::Name(name), _) = scope.resolve(inner)
            && let Some(address) = self.shared_address(name)?
        {
            return Ok(address);
        }
        match self.place(inner, scope)? {
            Place::Shared(pointer) => Ok(pointer),
            Place::Local(_) => Err(address_of_local()),
        }
    }

    pub fn read(&mut self, place: Place) -> Result<Operand> {
        Ok(match place {
            Place::Local(Local { register, ty }) => Operand::new(register, ty),
            Place::Shared(pointer) => {
                self.plain(&pointer).map(|plain| self.load(pointer, plain))?
            }
        })
    }

    /// Gives the value written.
    pub fn write(&mut self, place: Place, value: Operand) -> Result<Operand> {
        let mut value = self.convert(value, place.ty());
        match place {
            Place::Local(Local { register: target, ty }) => {
                // As in herd7, what a condition assigns carries it into later conditions.
                if let Some(guard) = self.guard {
                    value.expr = value.expr.depending_on(Expr::from(guard).picked());
                }
                self.emit(Op::Assign { target, value: value.expr });
                Ok(Operand::new(target, ty))
            }
            Place::Shared(pointer) => {
                let (plain, value) = (self.plain(&pointer)?, self.kept(value));
                self.store(pointer, value.clone(), plain);
                Ok(value)
            }
        }
    }

    fn plain(&mut self, pointer: &Operand) -> Result<Tags> {
        if pointer.ty.pointee().is_atomic() {
            let warning = "as in herd7, this access is plain although its type is `_Atomic`: \
                           for C's meaning, call `atomic_load` or `atomic_store`";
            self.warn(warning.to_owned());
        }
        self.tag("na")
    }
}
