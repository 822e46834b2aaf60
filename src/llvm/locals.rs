//! Local variables. One whose address stays in its thread lives in registers, and makes no events.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::lowering::Lowering;
use super::syntax::{Function, Operand, Operation, Order, Typed};
use super::types::{Leaf, Type};
use super::values::{Binding, sum};
use crate::program::{Expr, Op, Register, Value, VariableId};
use crate::source::{Error, Result};

/// The names of a function and of one of its locals.
pub type LocalName<'a> = (&'a str, &'a str);

pub struct Local<'a> {
    pub name: LocalName<'a>,
    pub leaves: Vec<Leaf>,
    pub bytes: u32,
    storage: Storage,
    /// How many calls were active when it was declared.
    depth: usize,
}

enum Storage {
    /// It only ever holds one parameter, so a pointer or a constant passes through it as it is.
    Fixed(Option<Binding>),
    /// One for each leaf.
    Registers(Vec<Slot>),
    Memory(VariableId),
}

#[derive(Clone, Copy)]
struct Slot {
    value: Register,
    /// Holds whether it has been written, where that is in doubt.
    is_set: Option<Register>,
    /// Whether the first block of its function has written it.
    is_always_set: bool,
}

impl<'a> Lowering<'_, 'a> {
    pub fn alloca(&mut self, own_name: &'a str, ty: &Type) -> Result<Binding> {
        let (name, leaves) = ((self.frame().function.name, own_name), ty.leaves()?);
        if self.frame().block != 0 {
            return Err(Error::unsupported("`alloca` is not supported"));
        }
        self.pass.work += leaves.len();
        let storage = if self.pass.findings.in_memory.contains(&name) {
            let (objects, shown) = (&mut self.pass.objects, format!("P{}:{own_name}", self.number));
            let id = objects.declare(&shown, ty, objects.uninitialised, |_| None)?;
            objects.unshared.extend((!self.pass.findings.shared.contains(&name)).then_some(id));
            Storage::Memory(id)
        } else if self.frame().fixed.contains(own_name) && leaves.len() == 1 {
            Storage::Fixed(None)
        } else {
            let is_checked = self.pass.findings.maybe_unset.contains(&name);
            let slot = |_| {
                let (value, is_set) = (self.register(), is_checked.then(|| self.register()));
                is_set.map(|target| self.emit(Op::Assign { target, value: Expr::int(0) }));
                Slot { value, is_set, is_always_set: false }
            };
            Storage::Registers(leaves.iter().map(slot).collect())
        };
        self.locals.push(Local {
            name,
            leaves,
            bytes: ty.bytes,
            storage,
            depth: self.frames.len(),
        });
        Ok(Binding::Local(self.locals.len() - 1, Expr::int(0)))
    }

    /// Lets the address of a local be used as a value. Nothing would notice a use after its
    /// function has returned, so it has to be one of `main`.
    pub fn share(&mut self, local: usize) -> Result<()> {
        let Local { name, depth, .. } = self.locals[local];
        if self.number > 0 || depth > 1 {
            let cause = format!(
                "keeping the address of `{}`, a local outside `main`, is not supported",
                name.1
            );
            return Err(Error::unsupported(cause));
        }
        self.pass.findings.shared.insert(name);
        Ok(())
    }

    /// The address for an access to memory, which does not make a local escape.
    pub fn address(&mut self, pointer: &Binding) -> Result<Expr> {
        let Binding::Local(local, offset) = pointer else { return self.as_value(pointer.clone()) };
        let Local { name, storage, .. } = &self.locals[*local];
        self.pass.findings.in_memory.insert(*name);
        Ok(match storage {
            Storage::Memory(id) => sum(Expr::Constant(Value::Address(*id, 0)), offset.clone()),
            // This pass has a new finding, so its code is never run.
            _ => Expr::int(0),
        })
    }

    /// The numbers of the local and the leaf, if `pointer` is known to point at all of one.
    fn leaf(&self, pointer: &Binding, bits: u8) -> Option<(usize, usize)> {
        let Binding::Local(local, Expr::Constant(Value::Int(offset))) = pointer else {
            return None;
        };
        let leaf = (u32::try_from(*offset).ok()?, bits.div_ceil(8));
        Some((*local, self.locals[*local].leaves.binary_search(&leaf).ok()?))
    }

    pub fn load(&mut self, pointer: &Binding, bits: u8, order: Order) -> Result<Binding> {
        // An atomic access is always an event, since even a private one may order others.
        if let Some((local, leaf)) = self.leaf(pointer, bits).filter(|_| order == Order::Plain) {
            let name = self.locals[local].name;
            match &self.locals[local].storage {
                Storage::Fixed(Some(parameter)) => return Ok(parameter.clone()),
                Storage::Registers(slots) => {
                    return Ok(Binding::Value(self.read_slot(name, slots[leaf])));
                }
                _ => {}
            }
        }
        let address = self.address(pointer)?;
        self.load_memory(address, bits, order).map(Binding::Value)
    }

    fn read_slot(&mut self, name: LocalName<'a>, slot: Slot) -> Expr {
        if let Some(value) = self.held.get(&slot.value) {
            return value.clone();
        }
        match slot.is_set {
            // A function may end without `return`, as that of a thread often does.
            _ if slot.is_always_set || name.1 == "retval" => {}
            Some(is_set) => {
                self.refuse_unless(
                    is_set.into(),
                    &format!("`{}` is read before it is written", name.1),
                );
            }
            None => _ = self.pass.findings.maybe_unset.insert(name),
        }
        let value = self.assigned(slot.value.into());
        self.held.insert(slot.value, value.clone());
        value
    }

    pub fn store(
        &mut self,
        pointer: &Binding,
        value: Binding,
        bits: u8,
        order: Order,
    ) -> Result<()> {
        if let Some((local, leaf)) = self.leaf(pointer, bits).filter(|_| order == Order::Plain) {
            let is_first_block =
                self.frame().block == 0 && self.locals[local].depth == self.frames.len();
            match &mut self.locals[local].storage {
                Storage::Fixed(parameter) => {
                    *parameter = Some(value);
                    return Ok(());
                }
                Storage::Registers(slots) => {
                    slots[leaf].is_always_set |= is_first_block;
                    let (slot, value) = (slots[leaf], self.as_value(value)?);
                    slot.is_set.map(|target| self.emit(Op::Assign { target, value: Expr::int(1) }));
                    self.held.insert(slot.value, value.clone());
                    self.emit(Op::Assign { target: slot.value, value });
                    return Ok(());
                }
                Storage::Memory(_) => {}
            }
        }
        let (address, value) = (self.address(pointer)?, self.as_value(value)?);
        self.store_memory(address, value, bits, order)
    }
}

/// The locals that the first block stores a parameter in, and that are otherwise only loaded.
pub fn fixed_parameters<'a>(function: &Function<'a>) -> FxHashSet<&'a str> {
    let is_load = |operation: &Result<Operation>| matches!(operation, Ok(Operation::Load { .. }));
    let others = function.instructions().filter(|it| !is_load(&it.operation));
    let uses = others.flat_map(|it| &it.mentions).counts();
    let stores = function.blocks[0].instructions.iter().filter_map(|it| match &it.operation {
        Ok(Operation::Store {
            value: Typed { operand: Operand::Local(value), .. },
            pointer: Typed { operand: Operand::Local(local), .. },
            ..
        }) if function.parameters.contains(value) && uses.get(local) == Some(&1) => Some(*local),
        _ => None,
    });
    stores.collect()
}
