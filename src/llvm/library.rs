//! Calls, and the functions of the C library that drover knows.

use itertools::Itertools;

use super::accesses::access;
use super::lowering::{Lowering, Request};
use super::objects::{Allocation, FINISHED, RESULT};
use super::syntax::{Operand, Order, Typed};
use super::types::Leaf;
use super::values::{Binding, held_as, moved, sum};
use crate::program::{Expr, Guard, Op, Value};
use crate::source::{Error, Result};

/// A mutex is the `int` that it starts with, which is 1 while it is held.
const MUTEX_BITS: u8 = 32;

impl<'a> Lowering<'_, 'a> {
    pub fn call(&mut self, callee: &Typed<'a>, arguments: &[Typed<'a>]) -> Result<Option<Binding>> {
        let name = match callee.operand {
            Operand::Global(name) => Some(name),
            _ => match self.value(callee)? {
                Expr::Constant(address) => self.pass.objects.function_at(address),
                _ => None,
            },
        };
        let unknown = "a call through a pointer that is not a constant is not supported";
        let name = name.ok_or_else(|| Error::unsupported(unknown))?;
        let Some(function) = self.pass.module.functions.get(name) else {
            return self.library_call(name, arguments);
        };
        let function = function.as_ref().map_err(Error::clone)?;
        let arguments = arguments.iter().map(|it| self.binding(it)).try_collect()?;
        Ok(Some(Binding::Value(self.inline(function, arguments)?.into())))
    }

    fn library_call(&mut self, name: &str, arguments: &[Typed<'a>]) -> Result<Option<Binding>> {
        // An intrinsic's name goes on with its types.
        let stem =
            name.strip_prefix("llvm.").map_or(name, |rest| rest.split('.').next().unwrap_or(rest));
        match (stem, arguments) {
            ("__assert_fail" | "__assert_rtn" | "abort", _) => {
                self.emit(Op::FailAssertion);
                self.exit_thread();
            }
            ("__VERIFIER_assume", [condition]) => {
                let condition = self.value(condition)?;
                self.emit(Op::Assume { condition });
            }
            ("expect" | "threadlocal", [value, ..]) if stem != name => {
                return self.binding(value).map(Some);
            }
            ("lifetime", _) if stem != name => {}
            ("printf" | "puts" | "putchar", _) => return Ok(None),
            ("sched_yield", []) => {}
            _ if name == "llvm.x86.sse2.pause" => {}
            ("pthread_create", [handle, attributes, function, argument]) => {
                self.expect_null(attributes, "attributes of a thread")?;
                self.create(handle, function, argument)?;
            }
            ("pthread_join", [handle, result]) => self.join(handle, result)?,
            ("pthread_exit", [result]) => {
                let value = self.value(result)?;
                self.emit(Op::Assign { target: self.result, value });
                self.exit_thread();
            }
            ("pthread_mutex_init", [mutex, attributes]) => {
                self.expect_null(attributes, "attributes of a mutex")?;
                self.set_free(mutex, Order::Plain)?;
            }
            ("pthread_mutex_destroy", [mutex]) => self.set_free(mutex, Order::Plain)?,
            ("pthread_mutex_unlock", [mutex]) => self.set_free(mutex, Order::Release)?,
            ("pthread_mutex_lock", [mutex]) => {
                let (address, old) = (self.value(mutex)?, self.register());
                let access = access(&mut self.pass.tags, address, MUTEX_BITS, Order::Acquire)?;
                let guard = Guard { condition: Expr::from(old).equals_zero(), failed_tags: None };
                self.emit_update(old, access, Expr::int(1), Some(guard))?;
            }
            ("malloc", [bytes]) => {
                let bytes = self.size(bytes)?;
                return self.allocate(bytes, false).map(Some);
            }
            ("calloc", [count, bytes]) => {
                let bytes = self.size(count)?.saturating_mul(self.size(bytes)?);
                return self.allocate(bytes, true).map(Some);
            }
            ("memset", [to, byte, bytes, _]) => self.fill(to, byte, bytes)?,
            ("memcpy" | "memmove", [to, from, bytes, _]) => self.copy(to, from, bytes)?,
            _ => return Err(Error::unsupported(format!("the function `{name}` is not supported"))),
        }
        Ok(Some(Binding::Value(Expr::int(0))))
    }

    fn exit_thread(&mut self) {
        let exit = self.emit(Op::jump(0));
        self.exits.push(exit);
    }

    fn create(
        &mut self,
        pointer: &Typed<'a>,
        function: &Typed<'a>,
        argument: &Typed<'a>,
    ) -> Result<()> {
        let (function, argument, handle) =
            (self.value(function)?, self.value(argument)?, self.register());
        self.requests
            .insert(self.thread.code.len(), Request::Create { function, argument, handle });
        self.refuse(
            "`pthread_create` is supported only in `main`, before it branches on what another thread may write",
        );
        let pointer = self.binding(pointer)?;
        self.store(&pointer, Binding::Value(handle.into()), 64, Order::Plain)
    }

    fn join(&mut self, handle: &Typed<'a>, result: &Typed<'a>) -> Result<()> {
        let (handle, pointer) = (self.value(handle)?, self.binding(result)?);
        self.pass.findings.joins = true;
        self.await_flag(sum(handle.clone(), Expr::int(FINISHED)))?;
        if !matches!(pointer, Binding::Value(Expr::Constant(Value::ZERO))) {
            self.pass.findings.takes_results = true;
            if let Binding::Value(pointer) = &pointer {
                self.refuse_unless(
                    pointer.clone(),
                    "`pthread_join` is supported only with a constant null pointer",
                );
            }
            let result = self.load_memory(sum(handle, Expr::int(RESULT)), 64, Order::Plain)?;
            self.store(&pointer, Binding::Value(result), 64, Order::Plain)?;
        }
        Ok(())
    }

    fn set_free(&mut self, mutex: &Typed<'a>, order: Order) -> Result<()> {
        let address = self.value(mutex)?;
        self.store_memory(address, Expr::int(0), MUTEX_BITS, order)
    }

    /// Each inlined call has one object. Only `setup` can make more.
    fn allocate(&mut self, bytes: u64, is_zeroed: bool) -> Result<Binding> {
        let allocation = Allocation::of_size(self.pass.module, bytes, is_zeroed)?;
        let (first, leaves) = (self.pass.objects.allocate(&allocation)?, allocation.ty.leaves()?);
        let (pointer, next) = (self.register(), self.register());
        self.thread.registers[next.index()].1 = first;
        self.requests
            .insert(self.thread.code.len() + 1, Request::Allocate { allocation, pointer: next });
        self.refuse_unless(
            next.into(),
            "allocating in a loop is supported only in `main`, as it sets up",
        );
        self.emit(Op::Assign { target: pointer, value: next.into() });
        self.emit(Op::Assign { target: next, value: Expr::int(0) });
        // These writes race with any access that the allocation does not happen before.
        let initial = if is_zeroed { Value::ZERO } else { self.pass.objects.uninitialised };
        for (offset, bytes) in leaves {
            let address = sum(pointer.into(), Expr::int(offset.into()));
            self.store_memory(address, Expr::Constant(initial), 8 * bytes, Order::Plain)?;
        }
        Ok(Binding::Value(pointer.into()))
    }

    fn fill(&mut self, to: &Typed<'a>, byte: &Typed<'a>, bytes: &Typed<'a>) -> Result<()> {
        let (to, bytes) = (self.binding(to)?, self.size(bytes)?);
        let pattern = Value::Int(i64::from_ne_bytes([self.size(byte)? as u8; 8]));
        for (offset, bytes) in self.leaves_at(&to, bytes).ok_or_else(unknown_layout)? {
            let value = Binding::Value(Expr::Constant(held_as(8 * bytes).cast(pattern)));
            self.store(&moved(&to, Expr::int(offset.into()))?, value, 8 * bytes, Order::Plain)?;
        }
        Ok(())
    }

    fn copy(&mut self, to: &Typed<'a>, from: &Typed<'a>, bytes: &Typed<'a>) -> Result<()> {
        let (to, from, bytes) = (self.binding(to)?, self.binding(from)?, self.size(bytes)?);
        let leaves = self.leaves_at(&to, bytes).or_else(|| self.leaves_at(&from, bytes));
        let mut values = Vec::new();
        for (offset, bytes) in leaves.ok_or_else(unknown_layout)? {
            let offset = Expr::int(offset.into());
            values.push((
                self.load(&moved(&from, offset.clone())?, 8 * bytes, Order::Plain)?,
                offset,
                bytes,
            ));
        }
        values.into_iter().try_for_each(|(value, offset, bytes)| {
            self.store(&moved(&to, offset)?, value, 8 * bytes, Order::Plain)
        })
    }

    /// The scalars in so many bytes from `pointer` on, if it is known and they are whole.
    fn leaves_at(&self, pointer: &Binding, bytes: u64) -> Option<Vec<Leaf>> {
        let (leaves, size, start) = match pointer {
            Binding::Local(local, Expr::Constant(Value::Int(start))) => {
                (self.locals[*local].leaves.clone(), self.locals[*local].bytes, *start)
            }
            Binding::Value(Expr::Constant(Value::Address(id, start))) => {
                let variable = self.pass.objects.memory.variable(*id);
                (
                    variable.fields.iter().map(|it| (it.offset, it.bytes)).collect(),
                    variable.bytes(),
                    *start,
                )
            }
            _ => return None,
        };
        let start = u32::try_from(start).ok()?;
        let end = start.checked_add(u32::try_from(bytes).ok()?).filter(|&end| end <= size)?;
        let touched = leaves
            .into_iter()
            .filter(|&(offset, bytes)| offset < end && start < offset + u32::from(bytes));
        let whole = |(offset, bytes): Leaf| {
            (start <= offset && offset + u32::from(bytes) <= end).then(|| (offset - start, bytes))
        };
        touched.map(whole).collect()
    }

    fn size(&mut self, operand: &Typed<'a>) -> Result<u64> {
        match self.value(operand)? {
            Expr::Constant(Value::Int(number)) => Ok(number as u64),
            _ => Err(Error::unsupported(
                "a size or a filler that is not a constant is not supported",
            )),
        }
    }

    fn expect_null(&mut self, operand: &Typed<'a>, what: &str) -> Result<()> {
        match self.value(operand)? {
            Expr::Constant(Value::ZERO) => Ok(()),
            _ => Err(Error::unsupported(format!("{what} are not supported"))),
        }
    }
}

fn unknown_layout() -> Error {
    Error::unsupported(
        "`memcpy` and `memset` are supported only on whole fields of a named variable",
    )
}
