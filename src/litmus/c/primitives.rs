//! Calls: macros, and the core primitives that herd's `.def` files are written over.

use super::expressions::{Lowering, Place, access, apply};
use super::macros::{self, Body, Expansion, Macro, Scope};
use super::syntax::{Call, Expression, Operator};
use crate::program::{Expr, Guard, Op, Register, Tags, Update, portable};
use crate::source::{Error, Result};

/// The portable tags of each kernel fence that has some.
const FENCES: [(&str, Tags); 5] = [
    ("mb", portable::FULL_FENCE),
    ("rmb", portable::LD_LD),
    ("wmb", portable::ST_ST),
    ("sync_rcu", portable::FULL_FENCE),
    ("sync_srcu", portable::FULL_FENCE),
];

impl<'a> Lowering<'_, 'a> {
    pub fn call(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<Option<Expr>> {
        if call.name.starts_with("__") {
            self.usage.kernel = true;
            return self.core_primitive(call, scope);
        }
        if call.name.ends_with("_explicit") || call.name == "atomic_thread_fence" {
            self.usage.c11 = true;
            return self.c11_primitive(call, scope);
        }
        let Macro { parameters, body } = self.definition(call, scope)?;
        if parameters.len() != call.arguments.len() {
            return Err(wrong_arguments(call, parameters.len()));
        }
        let expansion = Expansion { parameters, arguments: &call.arguments, caller: scope };
        match body {
            Body::Value(value) => self.effect(value, Scope(Some(&expansion))),
            Body::Block(block) => self.statement(block, Scope(Some(&expansion))).map(|()| None),
        }
    }

    /// C11 and the kernel both have `atomic_fetch_add`, with the pointer first and last.
    fn definition(&self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<&'a Macro<'a>> {
        let is_parameter = |argument: Option<&Expression<'a>>| {
            let resolved = argument.map(|argument| scope.resolve(argument).0);
            matches!(resolved, Some(Expression::Name(name)) if self.parameters.contains(name))
        };
        let prefers_c11 =
            match (is_parameter(call.arguments.first()), is_parameter(call.arguments.last())) {
                (first, last) if first != last => first,
                _ => self.usage.c11,
            };
        let mut tables = [self.draft.kernel.macros.unwrap_or(&macros::KERNEL), &macros::C11];
        // herd7 has this one built in, and older .def files leave it out.
        if call.name == "atomic_add_unless" && !tables[0].contains_key(call.name) {
            tables[0] = &macros::KERNEL;
        }
        if prefers_c11 && call.name.starts_with("atomic_") {
            tables.reverse();
        }
        tables.iter().find_map(|table| table.get(call.name)).ok_or_else(|| {
            unknown(call)
                .suggesting(call.name, tables.iter().flat_map(|table| table.keys().copied()))
        })
    }

    fn core_primitive(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<Option<Expr>> {
        let tags = self.annotations(call)?;
        match (call.name, &call.arguments[..]) {
            ("__load", [place]) => {
                let address = self.shared(place, scope)?;
                return Ok(Some(self.load(address, tags)));
            }
            ("__store", [place, value]) => {
                let (address, value) = (self.shared(place, scope)?, self.value(value, scope)?);
                self.store(address, value, tags);
            }
            ("__fence", []) | ("__srcu", [_]) => {
                let pointers = call.arguments.iter().map(|pointer| self.value(pointer, scope));
                let addresses = pointers.collect::<Result<_>>()?;
                let known =
                    FENCES.iter().filter(|(name, _)| call.tags.iter().any(|tag| tag == name));
                let tags = known.fold(tags, |all, (_, portable)| all | *portable);
                self.emit(Op::Fence { tags, addresses });
            }
            ("__lock" | "__unlock" | "__trylock" | "__islocked", [pointer]) => {
                let address = self.value(pointer, scope)?;
                return self.lock_primitive(call.name, address);
            }
            _ => return self.atomic_primitive(call, tags, scope),
        }
        Ok(None)
    }

    fn annotations(&mut self, call: &Call) -> Result<Tags> {
        let names = &mut self.draft.program.tags;
        call.tags.iter().try_fold(Tags::NONE, |all, name| match names.find(name) {
            Tags::NONE => Ok(all | names.intern(name.clone())?),
            known => Ok(all | known),
        })
    }

    fn shared(&mut self, place: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Expr> {
        match self.place(place, scope)? {
            Place::Shared(address) => Ok(address),
            Place::Local(_) => Err(Error::input("expected a shared variable, such as `*x`")),
        }
    }

    /// A read and a write related by `rmw`, or a lone read if a condition fails.
    fn atomic_primitive(
        &mut self,
        call: &Call<'a>,
        tags: Tags,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Expr>> {
        let old = self.temporary();
        let (mut operator, mut values) = (None, Vec::with_capacity(3));
        for argument in &call.arguments {
            match scope.resolve(argument) {
                (Expression::Operator(given), _) => operator = Some(*given),
                _ => values.push(self.value(argument, scope)?),
            }
        }
        let with_old = |operator, operand: &Expr| apply(operator, old.into(), operand.clone());
        let (new, condition, result) = match (call.name, operator, &values[..]) {
            ("__xchg", None, [_, new]) => (new.clone(), None, Some(old.into())),
            ("__cmpxchg", None, [_, expected, new]) => {
                (new.clone(), Some(with_old(Operator::Equal, expected)), Some(old.into()))
            }
            ("__atomic_add_unless", None, [_, step, limit]) => {
                let adds = with_old(Operator::NotEqual, limit);
                (with_old(Operator::Add, step), Some(adds.clone()), Some(adds))
            }
            ("__atomic_op", Some(op), [_, operand]) => (with_old(op, operand), None, None),
            ("__atomic_op_return", Some(op), [_, operand]) => {
                (with_old(op, operand), None, Some(with_old(op, operand)))
            }
            ("__atomic_fetch_op", Some(op), [_, operand]) => {
                (with_old(op, operand), None, Some(Expr::from(old).depending_on(operand.clone())))
            }
            _ => return Err(unknown(call)),
        };
        let tags = if tags == Tags::NONE { self.tag("noreturn")? } else { tags };
        if self.draft.kernel.fenced_updates {
            self.fenced_update(old, values.swap_remove(0), new, tags, condition)?;
            return Ok(result.map(|result| self.keep(result).into()));
        }
        let failed_tags = tags | self.tag("rmw")?;
        let is_fence = call.tags.iter().any(|tag| tag == "mb");
        let tags = if is_fence { failed_tags | portable::LOCKED } else { failed_tags };
        let guard = condition.map(|condition| Guard { condition, failed_tags: Some(failed_tags) });
        self.update(old, values.swap_remove(0), new, [tags, tags], guard);
        Ok(result.map(|result| self.keep(result).into()))
    }

    /// An update as herd7's variant lkmmv1 has it. Each half is `once` unless the annotation is
    /// about that half, and `mb` puts a fence on both sides. One that fails is a lone `once` read.
    fn fenced_update(
        &mut self,
        old: Register,
        at: Expr,
        value: Expr,
        tags: Tags,
        condition: Option<Expr>,
    ) -> Result<()> {
        let (common, once, mb) =
            (self.tag("rmw")? | self.tag("lkmmv1")?, self.tag("once")?, self.tag("mb")?);
        let half = |own: Tags| common | if tags.intersects(own) { tags } else { once };
        let halves = [half(portable::ACQUIRE | self.tag("noreturn")?), half(portable::RELEASE)];
        let fence = || {
            tags.intersects(mb)
                .then(|| Op::Fence { tags: mb | portable::FULL_FENCE, addresses: Vec::new() })
        };

        let fails = condition.is_some().then(|| self.emit(Op::Choose { target: 0 }));
        let guard = condition.clone().map(|condition| Guard { condition, failed_tags: None });
        fence().map(|fence| self.emit(fence));
        self.update(old, at.clone(), value, halves, guard);
        fence().map(|fence| self.emit(fence));
        if let Some((fails, condition)) = fails.zip(condition) {
            let done = self.emit(Op::jump(0));
            self.land(&[fails]);
            self.emit(Op::Load { target: old, access: access(at, common | once), reserves: false });
            self.emit(Op::Assume { condition: condition.equals_zero() });
            self.land(&[done]);
        }
        Ok(())
    }

    fn update(
        &mut self,
        old: Register,
        at: Expr,
        value: Expr,
        tags: [Tags; 2],
        guard: Option<Guard>,
    ) {
        let (access, write_tags) = (access(at, tags[0]), tags[1]);
        let update = Update { old, access, value, write_tags, guard, single_event: false };
        self.emit(Op::Update(Box::new(update)));
    }

    /// A lock holds 1 while it is taken, so the search finds the orders of its critical sections.
    fn lock_primitive(&mut self, name: &str, address: Expr) -> Result<Option<Expr>> {
        if name == "__unlock" {
            let tags = self.tag("ul")? | portable::RELEASE;
            self.store(address, Expr::int(0), tags);
            return Ok(None);
        }
        if name == "__islocked" {
            return self.is_locked(address).map(Some);
        }
        let old = self.temporary();
        let tags = [self.tag("lkr")? | portable::ACQUIRE, self.tag("lkw")?];
        let failed_tags = (name == "__trylock").then(|| self.tag("lf")).transpose()?;
        let was_free = Expr::from(old).equals_zero();
        let guard = Guard { condition: was_free.clone(), failed_tags };
        self.update(old, address, Expr::int(1), tags, Some(guard));
        Ok(failed_tags.map(|_| was_free))
    }

    /// The read's tag tells what it saw.
    fn is_locked(&mut self, address: Expr) -> Result<Expr> {
        let result = self.temporary();
        let mut pending = self.emit(Op::Choose { target: 0 });
        for (tag, locked) in [("rl", true), ("ru", false)] {
            let tags = self.tag(tag)?;
            let seen = self.load(address.clone(), tags);
            let is_free = seen.clone().equals_zero();
            self.emit(Op::Assume { condition: if locked { seen.clone() } else { is_free } });
            let value = Expr::int(locked.into()).depending_on(seen);
            self.emit(Op::Assign { target: result, value });
            let other = pending;
            if locked {
                pending = self.emit(Op::jump(0));
            }
            self.land(&[other]);
        }
        Ok(result.into())
    }
}

pub fn unknown(call: &Call) -> Error {
    let (name, count) = (call.name, call.arguments.len());
    Error::unsupported(format!("drover knows no primitive `{name}` with {count} arguments"))
}

fn wrong_arguments(call: &Call, expected: usize) -> Error {
    let (name, count) = (call.name, call.arguments.len());
    Error::input(format!("`{name}` takes {expected} arguments, not {count}"))
}
