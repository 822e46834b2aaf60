//! What a name stands for.
//!
//! Declarations have C's block scope. The initial state and the condition know one variable of each
//! name in a thread, so a declaration takes that one's register unless it would hide it. As in
//! herd7, that variable needs no declaration, and outlives the block that declares it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lowering::Lowering;
use super::operand::Operand;
use super::types::{Base, Type};
use crate::program::{Expr, IntType, Register};
use crate::read::litmus::draft::RegisterName;
use crate::source::{Error, Result};

#[derive(Clone, Copy)]
pub struct Local {
    pub register: Register,
    pub ty: Type,
}

#[derive(Clone, Copy)]
pub enum Binding {
    Variable(Local),
    /// A pointer that was initialised with `&local`. A local has no address, so it is an alias.
    PointerTo(Local),
    /// Likewise a variable that was initialised with this entry of the memory orders.
    Order(usize),
}

struct Declared<'a> {
    name: &'a str,
    binding: Binding,
    /// The declaration of the same name that it hides.
    hidden: Option<usize>,
}

#[derive(Default)]
pub struct Variables<'a> {
    /// The declarations of the open blocks, the outermost first.
    declared: Vec<Declared<'a>>,
    /// For each name, the index of its innermost declaration.
    innermost: FxHashMap<&'a str, usize>,
    /// Where those of the innermost block start, unless that is the thread's body.
    block: Option<usize>,
    /// Where those of the called function start, if the code is inside one.
    frame: Option<usize>,
    /// The number of the thread's parameters, which are the first declarations.
    parameters: usize,
    /// The variables that the condition can name.
    observable: FxHashMap<&'a str, Local>,
    undeclared: FxHashSet<&'a str>,
}

impl<'a> Variables<'a> {
    fn position(&self, name: &str) -> Option<usize> {
        self.innermost.get(name).copied().filter(|&at| Some(at) >= self.frame)
    }

    pub fn visible(&self, name: &str) -> Option<Binding> {
        self.position(name).map(|at| self.declared[at].binding)
    }

    /// Whether a declaration hides the shared variable of this name.
    pub fn hides(&self, name: &str) -> bool {
        self.position(name).is_some_and(|at| at >= self.parameters)
    }

    pub fn bind(&mut self, name: &'a str, binding: Binding) {
        let hidden = self.innermost.insert(name, self.declared.len());
        self.declared.push(Declared { name, binding, hidden });
    }

    fn close(&mut self, start: usize) {
        for Declared { name, hidden, .. } in self.declared.drain(start..).rev() {
            match hidden {
                Some(outer) => self.innermost.insert(name, outer),
                None => self.innermost.remove(name),
            };
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    pub fn in_block<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let start = self.variables.declared.len();
        let outer = self.variables.block.replace(start);
        let result = lower(self);
        self.variables.close(start);
        self.variables.block = outer;
        result
    }

    /// A block that sees none of the variables around it.
    pub fn in_frame<T>(&mut self, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.variables.frame.replace(self.variables.declared.len());
        let result = self.in_block(lower);
        self.variables.frame = outer;
        result
    }

    /// Makes a parameter of the thread point to the shared variable of its name.
    pub fn share(&mut self, name: &'a str, ty: Type) -> Result<()> {
        let mut pointee = if ty.is_pointer() { ty.pointee() } else { ty };
        let says_what = !pointee.is(Base::Void);
        let (variable, shape) = match says_what {
            true => self.draft.typed_variable(name, pointee.integer())?,
            false => self.draft.variable(name)?,
        };
        let own = Type::integral(shape.integer);
        // Published tests declare a pointer, and then take it for an `int`.
        let holds_pointers = shape.integer == IntType::I64 && pointee.integer() == IntType::I32;
        if own.differs_in_width(pointee) && !holds_pointers {
            self.warn_of_widths(&format!("`{name}`"), own, pointee);
        }
        if !says_what || shape.cells.is_some() && own.bytes() != pointee.bytes() {
            pointee = own;
        }
        if pointee.is(Base::Lock) {
            self.findings.locks.push((variable, self.span));
        }
        let (address, local) =
            (self.draft.address(name)?, self.declare(name, pointee.pointer(), false));
        self.draft.program.threads[self.thread].registers[local.register.index()].1 = address;
        self.variables.parameters = self.variables.declared.len();
        Ok(())
    }

    pub fn warn_of_widths(&mut self, what: &str, own: Type, other: Type) {
        let [own, other] = [own, other].map(|ty| ty.integer().bits);
        self.warn(format!(
            "{what} has a type of {own} bits, and here one of {other}: \
             drover takes each access for one of the whole variable"
        ));
    }

    /// A variable that a macro declares `is_private`: the condition cannot name it.
    pub fn declare(&mut self, name: &'a str, ty: Type, is_private: bool) -> Local {
        let variables = &self.variables;
        let position = variables.position(name);
        let is_in_use = position.is_some() || variables.undeclared.contains(name);
        let would_hide = variables.block.is_some() && is_in_use;
        let local = match variables.visible(name) {
            _ if !is_private && variables.frame.is_none() && !would_hide => self.observe(name, ty),
            // herd7 lets a block declare a variable twice.
            Some(Binding::Variable(same)) if position >= variables.block => Local { ty, ..same },
            _ => Local { register: self.temporary(), ty },
        };
        self.variables.bind(name, Binding::Variable(local));
        local
    }

    fn observe(&mut self, name: &'a str, ty: Type) -> Local {
        let (register, shown_as) =
            self.draft.typed_register(self.thread, RegisterName::Local(name));
        *shown_as = ty.integer();
        let local = Local { register: *register, ty };
        self.variables.observable.insert(name, local);
        local
    }

    /// The variable of this name. If it has no declaration, its type is that of the value which is
    /// first `assigned` to it.
    pub fn variable(&mut self, name: &'a str, assigned: Option<Type>) -> Result<Local> {
        match self.variables.visible(name) {
            Some(Binding::Variable(local)) => return Ok(local),
            Some(Binding::PointerTo(_)) => return Err(address_of_local()),
            Some(Binding::Order(_)) => return Err(Error::input("a memory order is no value here")),
            None if self.variables.frame.is_some() => {
                return Err(Error::input(format!("`{name}` is not declared in this function")));
            }
            None => {}
        }
        if let Some(&local) = self.variables.observable.get(name) {
            return Ok(local);
        }
        let initialised = self.draft.register_type(self.thread, RegisterName::Local(name));
        if initialised.is_none() && self.draft.has_variable(name) {
            self.warn(format!("`{name}` is no parameter here, so it is a local variable"));
        } else if initialised.is_none() && assigned.is_none() {
            self.warn(format!(
                "`{name}` is not declared, so it is a local variable and starts at 0"
            ));
        }
        let ty = match (initialised.filter(|&integer| integer != IntType::I32), assigned) {
            (Some(integer), _) => Type::integral(integer),
            (None, Some(ty)) if ty.is_pointer() => ty,
            (None, ty) => ty.map_or(Type::INT, |ty| Type::integral(ty.promoted())),
        };
        self.variables.undeclared.insert(name);
        Ok(self.observe(name, ty))
    }

    /// `&name`, if that is the address of a shared variable. As in herd7, it is for a parameter.
    pub fn shared_address(&mut self, name: &'a str) -> Result<Option<Operand>> {
        if !self.draft.has_variable(name) || self.variables.hides(name) {
            return Ok(None);
        }
        let ty = match self.variables.visible(name) {
            Some(Binding::Variable(parameter)) => parameter.ty,
            _ => Type::integral(self.draft.variable(name)?.1.integer).pointer(),
        };
        Ok(Some(Operand::new(Expr::Constant(self.draft.address(name)?), ty)))
    }
}

pub fn address_of_local() -> Error {
    Error::unsupported("drover does not support the address of a local variable here")
        .with_help("it may be the expected value of a compare-exchange, or a function's argument")
}
