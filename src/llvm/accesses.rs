//! The events: loads, stores, updates and fences. They have the tags that a C litmus test gives them.

use super::lowering::Lowering;
use super::syntax::{Order, Typed};
use super::values::{Binding, arithmetic, binary};
use crate::program::portable::{ACQUIRE, FULL_FENCE, LD_LD, LD_ST, RELEASE, ST_ST, STRONG};
use crate::program::{Access, BinaryOp, Expr, Guard, Op, Register, TagNames, Tags, Update};
use crate::source::{Error, Result};

/// The order's own tag, and its portable tags on an access and on a fence.
fn tags_of(order: Order) -> (&'static str, Tags, Tags) {
    match order {
        Order::Plain => ("na", Tags::NONE, Tags::NONE),
        Order::Relaxed => ("rlx", Tags::NONE, Tags::NONE),
        Order::Acquire => ("acq", ACQUIRE, LD_LD | LD_ST),
        Order::Release => ("rel", RELEASE, LD_ST | ST_ST),
        Order::AcquireRelease => ("acq_rel", ACQUIRE | RELEASE, LD_LD | LD_ST | ST_ST),
        Order::Sequential => ("sc", STRONG, FULL_FENCE),
    }
}

pub fn access(names: &mut TagNames, address: Expr, bits: u8, order: Order) -> Result<Access> {
    let (own, portable, _) = tags_of(order);
    Ok(Access { address, bytes: bits.div_ceil(8), tags: names.intern(own)? | portable })
}

impl<'a> Lowering<'_, 'a> {
    pub fn fence(&mut self, order: Order) -> Result<()> {
        let (own, _, portable) = tags_of(order);
        let tags = self.pass.tags.intern(own)? | portable;
        self.emit(Op::Fence { tags, addresses: Vec::new() });
        Ok(())
    }

    pub fn load_memory(&mut self, address: Expr, bits: u8, order: Order) -> Result<Expr> {
        let (target, access) =
            (self.register(), access(&mut self.pass.tags, address.clone(), bits, order)?);
        self.emit(Op::Load { target, access, reserves: false });
        self.check_initialised(&address, target);
        Ok(target.into())
    }

    pub fn store_memory(
        &mut self,
        address: Expr,
        value: Expr,
        bits: u8,
        order: Order,
    ) -> Result<()> {
        let access = access(&mut self.pass.tags, address, bits, order)?;
        self.emit(Op::Store { access, value, paired: false, token: None });
        Ok(())
    }

    /// Waits until the word at `address` is set, and synchronises with whoever set it.
    pub fn await_flag(&mut self, address: Expr) -> Result<()> {
        let (target, access) =
            (self.register(), access(&mut self.pass.tags, address, 64, Order::Acquire)?);
        self.emit(Op::Load { target, access, reserves: false });
        self.emit(Op::Await { condition: target.into() });
        Ok(())
    }

    fn check_initialised(&mut self, address: &Expr, read: Register) {
        let (memory, unset) = (&self.pass.objects.memory, self.pass.objects.uninitialised);
        let may_be_unset = match address {
            Expr::Constant(address) => {
                memory.locate(*address).is_some_and(|it| memory.initial(it) == unset)
            }
            _ => self.pass.findings.has_uninitialised,
        };
        if may_be_unset {
            let is_set = binary(BinaryOp::NotEqual, read.into(), Expr::Constant(unset));
            self.refuse_unless(is_set, "the code reads uninitialised memory");
        }
    }

    pub fn emit_update(
        &mut self,
        old: Register,
        access: Access,
        value: Expr,
        guard: Option<Guard>,
    ) -> Result<()> {
        let write_tags = self.pass.tags.intern("rmw")?;
        self.emit(Op::Update(Box::new(Update {
            old,
            access,
            value,
            write_tags,
            guard,
            single_event: true,
        })));
        Ok(())
    }

    pub fn update(
        &mut self,
        change: &str,
        pointer: &Typed<'a>,
        operand: &Typed<'a>,
        order: Order,
    ) -> Result<Binding> {
        let (pointer, bits, old) = (self.binding(pointer)?, operand.ty.bits()?, self.register());
        let (address, operand) = (self.address(&pointer)?, self.value(operand)?);
        let apply = |opcode| arithmetic(opcode, old.into(), operand.clone(), bits);
        let keep_if =
            |predicate| apply(predicate).map(|it| Expr::select(it, old.into(), operand.clone()));
        let value = match change {
            "xchg" => operand.clone(),
            "add" | "sub" | "and" | "or" | "xor" => apply(change)?,
            "nand" => binary(BinaryOp::Xor, apply("and")?, Expr::int(-1)),
            "max" => keep_if("sgt")?,
            "min" => keep_if("slt")?,
            "umax" => keep_if("ugt")?,
            "umin" => keep_if("ult")?,
            _ => return Err(Error::unsupported(format!("an atomic `{change}` is not supported"))),
        };
        let access = access(&mut self.pass.tags, address.clone(), bits, order)?;
        self.emit_update(old, access, value, None)?;
        self.check_initialised(&address, old);
        Ok(Binding::Value(old.into()))
    }

    /// A weak one may fail on equal values too.
    pub fn compare_exchange(
        &mut self,
        [pointer, expected, new]: &[Typed<'a>; 3],
        [success, failure]: [Order; 2],
        is_weak: bool,
    ) -> Result<Binding> {
        let (pointer, bits, old) = (self.binding(pointer)?, new.ty.bits()?, self.register());
        let (address, expected, new) =
            (self.address(&pointer)?, self.value(expected)?, self.value(new)?);
        // IMM orders the access after whatever gave its expected value.
        let (ordered, tags) =
            (address.clone().depending_on(expected.clone().picked()), &mut self.pass.tags);
        let mut success = access(tags, ordered.clone(), bits, success)?;
        let mut failure = access(tags, ordered, bits, failure)?;
        failure.tags |= tags.intern("cas")?;
        let equal = binary(BinaryOp::Equal, old.into(), expected);
        let has_written = if is_weak {
            let (target, fails) = (self.register(), self.emit(Op::Choose { target: 0 }));
            self.emit_update(old, success, new, None)?;
            self.emit(Op::Assume { condition: equal });
            self.emit(Op::Assign { target, value: Expr::int(1).depending_on(old.into()) });
            let done = self.emit(Op::jump(0));
            self.thread.land(fails);
            self.emit(Op::Load { target: old, access: failure, reserves: false });
            self.emit(Op::Assign { target, value: Expr::int(0).depending_on(old.into()) });
            self.thread.land(done);
            target.into()
        } else {
            success.tags |= tags.intern("strong_cas")?;
            let guard = Guard { condition: equal.clone(), failed_tags: Some(failure.tags) };
            self.emit_update(old, success, new, Some(guard))?;
            self.assigned(equal)
        };
        self.check_initialised(&address, old);
        Ok(Binding::Pair([old.into(), has_written]))
    }
}
