//! The program's memory: a variable for each object, with a location for each scalar in it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::Module;
use super::types::{Leaf, Type};
use crate::program::{Field, Memory, Value, VariableId};
use crate::source::{Error, Result, limits};

pub struct Objects<'a> {
    pub memory: Memory,
    /// What memory holds before it is written. It is an address, so no integer equals it.
    pub uninitialised: Value,
    /// Globals and functions, with the owner of a thread-local one.
    pub named: FxHashMap<(&'a str, Option<usize>), Value>,
    /// The local arrays whose address no other thread can learn.
    pub unshared: FxHashSet<VariableId>,
    allocations: usize,
}

/// What `malloc` or `calloc` gives.
#[derive(Clone)]
pub struct Allocation {
    pub ty: Type,
    pub is_zeroed: bool,
}

impl Allocation {
    /// Memory from `malloc` has no type, so this guesses one from its size: a struct of the
    /// program, an array of those, or scalars. An access that does not fit the guess is refused.
    pub fn of_size(module: &Module, bytes: u64, is_zeroed: bool) -> Result<Allocation> {
        let structs = || module.structs.iter().cloned();
        let scalars = [64, 32, 16, 8].map(Type::scalar);
        let exact = structs().chain(scalars.clone()).find(|ty| u64::from(ty.bytes) == bytes);
        let divides = |ty: &Type| ty.bytes > 0 && bytes.is_multiple_of(ty.bytes.into());
        let element = exact.filter(divides).or_else(|| structs().chain(scalars).find(divides));
        let element = element.expect("a byte divides every size");
        Ok(Allocation { ty: Type::array(bytes / u64::from(element.bytes), element)?, is_zeroed })
    }
}

impl<'a> Objects<'a> {
    pub fn new() -> Self {
        let mut memory = Memory::default();
        let uninitialised = memory.declare_label("uninitialised".to_owned());
        let (named, unshared, allocations) = Default::default();
        Objects { memory, uninitialised, named, unshared, allocations }
    }

    /// `path` gives the rest of a scalar's name from its offset, where that is known.
    pub fn declare(
        &mut self,
        name: &str,
        ty: &Type,
        initial: Value,
        path: impl Fn(u32) -> Option<String>,
    ) -> Result<VariableId> {
        let leaves = ty.leaves()?;
        if leaves.is_empty() {
            return Err(Error::unsupported(format!(
                "`{name}` has no size, which is not supported"
            )));
        }
        let field = |&(offset, bytes): &Leaf| {
            let numbered = || if leaves.len() > 1 { format!("+{offset}") } else { String::new() };
            Field {
                offset,
                bytes,
                name: format!("{name}{}", path(offset).unwrap_or_else(numbered)),
            }
        };
        let id = self.memory.declare_object(name, ty.bytes, leaves.iter().map(field).collect())?;
        self.memory.cells(id).for_each(|cell| self.memory.set_initial(cell, initial));
        Ok(id)
    }

    pub fn allocate(&mut self, allocation: &Allocation) -> Result<Value> {
        self.allocations += 1;
        let initial = if allocation.is_zeroed { Value::ZERO } else { self.uninitialised };
        let name = format!("heap{}", self.allocations);
        Ok(Value::Address(self.declare(&name, &allocation.ty, initial, |_| None)?, 0))
    }

    /// A thread's `pthread_t` is the address of these words: [`FINISHED`], [`RESULT`] and [`STARTED`].
    pub fn declare_thread(&mut self, number: usize) -> Result<VariableId> {
        limits::THREADS.check(number + 1)?;
        let path =
            |offset| Some([".finished", ".result", ".started"][offset as usize / 8].to_owned());
        self.declare(&format!("P{number}"), &Type::array(3, Type::scalar(64))?, Value::ZERO, path)
    }

    pub fn function_at(&self, address: Value) -> Option<&'a str> {
        self.named.iter().find(|(_, known)| **known == address).map(|((name, _), _)| *name)
    }

    pub fn has_uninitialised(&self) -> bool {
        self.memory.locations().any(|location| self.memory.initial(location) == self.uninitialised)
    }
}

pub const FINISHED: i64 = 0;
pub const RESULT: i64 = 8;
pub const STARTED: i64 = 16;
