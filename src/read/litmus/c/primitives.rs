//! The core primitives that herd's `.def` files are written over.

use super::lowering::{Lowering, access};
use super::macros::Scope;
use super::operand::{Operand, apply};
use super::places::Place;
use super::syntax::{Call, Expression, Operator};
use super::types::Type;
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

pub fn is_core(name: &str) -> bool {
    matches!(
        name.strip_prefix("__"),
        Some("load" | "store" | "fence" | "srcu" | "lock" | "unlock" | "trylock" | "islocked")
            | Some("xchg" | "cmpxchg" | "atomic_add_unless")
            | Some("atomic_op" | "atomic_op_return" | "atomic_fetch_op")
    )
}

impl<'a> Lowering<'_, 'a> {
    pub fn core_primitive(
        &mut self,
        call: &Call<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        let tags = self.annotations(call)?;
        match (call.name, &call.arguments[..]) {
            ("__load", [place]) => {
                let pointer = self.shared(place, scope)?;
                return Ok(Some(self.load(pointer, tags)));
            }
            ("__store", [place, value]) => {
                let (first, pointer) = (self.mark(), self.shared(place, scope)?);
                let (second, value) = (self.mark(), self.value(value, scope)?);
                self.unorder(first, second)?;
                self.store(pointer, value, tags);
            }
            ("__fence", []) | ("__srcu", [_]) => {
                let pointers = call.arguments.iter().map(|pointer| self.value(pointer, scope));
                let addresses = pointers.map(|pointer| Ok(pointer?.expr)).collect::<Result<_>>()?;
                let known =
                    FENCES.iter().filter(|(name, _)| call.tags.iter().any(|tag| tag == name));
                let tags = known.fold(tags, |all, (_, portable)| all | *portable);
                self.emit(Op::Fence { tags, addresses });
            }
            ("__lock" | "__unlock" | "__trylock" | "__islocked", [pointer]) => {
                let address = self.value(pointer, scope)?.expr;
                let lock = self.named_variable(&address);
                self.findings.locks.extend(lock.map(|lock| (lock, self.span)));
                let truth = self.lock_primitive(call.name, address)?;
                return Ok(truth.map(|truth| Operand::new(truth, Type::INT)));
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

    fn shared(&mut self, place: &Expression<'a>, scope: Scope<'_, 'a>) -> Result<Operand> {
        match self.place(place, scope)? {
            Place::Shared(pointer) => Ok(pointer),
            Place::Local(_) => Err(Error::input("expected a shared variable, such as `*x`")),
        }
    }

    /// A read and a write related by `rmw`, or a lone read if a condition fails.
    fn atomic_primitive(
        &mut self,
        call: &Call<'a>,
        tags: Tags,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        let (mut operator, mut values) = (None, Vec::with_capacity(3));
        self.each_operand(&call.arguments, |this, argument| {
            match scope.resolve(argument) {
                (Expression::Operator(given), _) => operator = Some(*given),
                _ => values.push(this.value(argument, scope)?),
            }
            Ok(())
        })?;
        let Some((pointer, operands)) = values.split_first() else { return Err(call.unknown()) };
        let (register, ty) = (self.temporary(), pointer.ty.pointee());
        let old = Operand::loaded(register, ty);
        let with_old = |operator, operand: &Operand| {
            apply(operator, old.clone().unscaled(), operand.clone().converted(ty).unscaled())
        };
        let (new, condition, result) = match (call.name, operator, operands) {
            ("__xchg", None, [new]) => (new.clone(), None, Some(old)),
            ("__cmpxchg", None, [expected, new]) => {
                (new.clone(), Some(with_old(Operator::Equal, expected).expr), Some(old))
            }
            ("__atomic_add_unless", None, [step, limit]) => {
                let adds = with_old(Operator::NotEqual, limit);
                (with_old(Operator::Add, step), Some(adds.expr.clone()), Some(adds))
            }
            ("__atomic_op", Some(op), [operand]) => (with_old(op, operand), None, None),
            ("__atomic_op_return", Some(op), [operand]) => {
                (with_old(op, operand), None, Some(with_old(op, operand).converted(ty)))
            }
            ("__atomic_fetch_op", Some(op), [operand]) => {
                let result = Operand::new(old.expr.clone().depending_on(operand.expr.clone()), ty);
                (with_old(op, operand), None, Some(result))
            }
            _ => return Err(call.unknown()),
        };
        let (at, new) = (pointer.expr.clone(), new.stored_as(ty));
        let tags = if tags == Tags::NONE { self.tag("noreturn")? } else { tags };
        if self.draft.kernel.fenced_updates {
            self.fenced_update(register, at, new, tags, condition)?;
            return Ok(result.map(|result| self.kept(result)));
        }
        let failed_tags = tags | self.tag("rmw")?;
        let is_fence = call.tags.iter().any(|tag| tag == "mb");
        let tags = if is_fence { failed_tags | portable::LOCKED } else { failed_tags };
        let guard = condition.map(|condition| Guard { condition, failed_tags: Some(failed_tags) });
        self.update(register, at, new, [tags, tags], guard);
        Ok(result.map(|result| self.kept(result)))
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
        fence().map(|fence| self.emit(fence));
        self.update(old, at.clone(), value, halves, None);
        fence().map(|fence| self.emit(fence));
        if let Some((fails, condition)) = fails.zip(condition) {
            self.emit(Op::Assume { condition: condition.clone() });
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
            self.store(Operand::new(address, Type::INT.pointer()), Operand::int(0), tags);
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

    /// Lowers `spin_is_locked`. The tag of its read says whether it found the lock held.
    fn is_locked(&mut self, address: Expr) -> Result<Expr> {
        let result = self.temporary();
        let mut pending = self.emit(Op::Choose { target: 0 });
        for (tag, locked) in [("rl", true), ("ru", false)] {
            let tags = self.tag(tag)?;
            let seen = self.load(Operand::new(address.clone(), Type::INT.pointer()), tags).expr;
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
