//! C11's atomic operations with explicit memory orders, and GCC's. An update is one event.

use super::lowering::{Lowering, access};
use super::macros::Scope;
use super::operand::{Operand, apply};
use super::places::Place;
use super::syntax::{Call, Expression, Operator};
use super::types::Type;
use super::variables::Binding;
use crate::program::portable::{ACQUIRE, FULL_FENCE, LD_LD, LD_ST, RELEASE, ST_ST, STRONG};
use crate::program::{Expr, Op, Register, Tags, Update};
use crate::source::{Error, Result};

/// Each order's name and tag, and its portable tags on an access and on a fence.
const ORDERS: [(&str, &str, Tags, Tags); 6] = [
    ("memory_order_relaxed", "rlx", Tags::NONE, Tags::NONE),
    ("memory_order_consume", "con", Tags::NONE, Tags::NONE),
    ("memory_order_acquire", "acq", ACQUIRE, LD_LD.with(LD_ST)),
    ("memory_order_release", "rel", RELEASE, LD_ST.with(ST_ST)),
    ("memory_order_acq_rel", "acq_rel", ACQUIRE.with(RELEASE), LD_LD.with(LD_ST).with(ST_ST)),
    ("memory_order_seq_cst", "sc", STRONG, FULL_FENCE),
];

#[derive(Clone, Copy)]
pub enum Atomic {
    Fence,
    Init,
    Load,
    Store,
    CompareExchange { weak: bool },
    Update { change: Change, counts_bytes: bool, gives_new: bool },
}

/// What an update makes of the old value and its operand.
#[derive(Clone, Copy)]
pub enum Change {
    Replace,
    Apply(Operator),
    Nand,
    /// The operand if the old value compares so with it, and else the old value.
    ReplaceIf(Operator),
}

impl Atomic {
    pub fn named(name: &str) -> Option<Atomic> {
        // On a pointer, GCC's arithmetic counts bytes, and C11's counts cells.
        if let Some(builtin) = name.strip_prefix("__atomic_") {
            let after = builtin.strip_suffix("_fetch");
            let change = Change::named(after.or(builtin.strip_prefix("fetch_"))?)?;
            return Some(Atomic::Update { change, counts_bytes: true, gives_new: after.is_some() });
        }
        let update = |change| Atomic::Update { change, counts_bytes: false, gives_new: false };
        Some(match name.strip_prefix("atomic_")? {
            "thread_fence" => Atomic::Fence,
            "init" => Atomic::Init,
            "load_explicit" => Atomic::Load,
            "store_explicit" => Atomic::Store,
            "exchange_explicit" => update(Change::Replace),
            "compare_exchange_strong_explicit" => Atomic::CompareExchange { weak: false },
            "compare_exchange_weak_explicit" => Atomic::CompareExchange { weak: true },
            other => {
                update(Change::named(other.strip_prefix("fetch_")?.strip_suffix("_explicit")?)?)
            }
        })
    }
}

impl Change {
    fn named(name: &str) -> Option<Change> {
        Some(match name {
            "add" => Change::Apply(Operator::Add),
            "sub" => Change::Apply(Operator::Subtract),
            "and" => Change::Apply(Operator::And),
            "or" => Change::Apply(Operator::Or),
            "xor" => Change::Apply(Operator::Xor),
            "nand" => Change::Nand,
            "max" => Change::ReplaceIf(Operator::Less),
            "min" => Change::ReplaceIf(Operator::Greater),
            _ => return None,
        })
    }

    fn new_value(self, old: Operand, operand: Operand) -> Operand {
        match self {
            Change::Replace => operand,
            Change::Apply(operator) => apply(operator, old, operand),
            Change::Nand => {
                apply(Operator::Xor, apply(Operator::And, old, operand), Operand::int(-1))
            }
            Change::ReplaceIf(comparison) => {
                let operand = operand.converted(old.ty);
                let replaces = apply(comparison, old.clone(), operand.clone());
                Operand::new(Expr::select(replaces.expr, operand.expr, old.expr), old.ty)
            }
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    pub fn c11_primitive(
        &mut self,
        atomic: Atomic,
        call: &Call<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Operand>> {
        Ok(match (atomic, &call.arguments[..]) {
            (Atomic::Fence, [order]) => {
                let tags = self.order(order, scope, true)?;
                self.emit(Op::Fence { tags, addresses: Vec::new() });
                None
            }
            (Atomic::Load, [object, order]) => {
                let (pointer, tags) =
                    (self.value(object, scope)?, self.order(order, scope, false)?);
                Some(self.load(pointer, tags))
            }
            (Atomic::Init, [object, value]) => {
                let ([pointer, value], plain) =
                    (self.values([object, value], scope)?, self.tag("na")?);
                self.store(pointer, value, plain);
                None
            }
            (Atomic::Store, [object, value, order]) => {
                let [pointer, value] = self.values([object, value], scope)?;
                let tags = self.order(order, scope, false)?;
                self.store(pointer, value, tags);
                None
            }
            (Atomic::Update { change, counts_bytes, gives_new }, [object, operand, order]) => {
                let [pointer, operand] = self.values([object, operand], scope)?;
                let (register, ty) = (self.temporary(), pointer.ty.pointee());
                let (old, tags) = (Operand::loaded(register, ty), self.order(order, scope, false)?);
                let counted = if counts_bytes { old.clone().unscaled() } else { old.clone() };
                let new = change.new_value(counted, operand).converted(ty);
                self.single_update(register, pointer.expr, new.clone().stored_as(ty), tags)?;
                Some(if gives_new { self.kept(new) } else { old })
            }
            (Atomic::CompareExchange { weak }, [object, expected, desired, success, failure]) => {
                let (first, [pointer, desired]) =
                    (self.mark(), self.values([object, desired], scope)?);
                let (second, expected) = (self.mark(), self.target(expected, scope)?);
                self.unorder(first, second)?;
                let success = self.order(success, scope, false)?;
                let failure = self.order(failure, scope, false)?;
                let exchange =
                    CompareExchange { pointer, expected, desired, success, failure, weak };
                Some(self.compare_exchange(exchange)?)
            }
            _ => return Err(call.unknown()),
        })
    }

    /// The entry of `ORDERS` that `order` names, in C11's spelling or GCC's.
    pub fn memory_order(&self, order: &Expression<'a>, scope: Scope<'_, 'a>) -> Option<usize> {
        let (Expression::Name(name), _) = scope.resolve(order) else { return None };
        if let Some(binding) = self.variables.visible(name) {
            return if let Binding::Order(entry) = binding { Some(entry) } else { None };
        }
        let name = match self.definitions.constants.get(name) {
            Some(Expression::Name(defined)) => defined,
            _ => name,
        };
        let own = name.strip_prefix("memory_order_").or(name.strip_prefix("__ATOMIC_"))?;
        ORDERS.iter().position(|known| known.0["memory_order_".len()..].eq_ignore_ascii_case(own))
    }

    fn order(&mut self, order: &Expression<'a>, scope: Scope<'_, 'a>, fence: bool) -> Result<Tags> {
        let Some(entry) = self.memory_order(order, scope) else {
            let name =
                if let (Expression::Name(name), _) = scope.resolve(order) { name } else { "" };
            let error = Error::input("expected a memory order, such as `memory_order_relaxed`");
            return Err(error.suggesting(name, ORDERS.map(|known| known.0)));
        };
        let (_, tag, on_access, on_fence) = ORDERS[entry];
        Ok(self.tag(tag)? | if fence { on_fence } else { on_access })
    }

    fn single_update(
        &mut self,
        old: Register,
        address: Expr,
        value: Expr,
        tags: Tags,
    ) -> Result<()> {
        let (access, write_tags) = (access(address, tags), self.tag("rmw")?);
        let update = Update { old, access, value, write_tags, guard: None, single_event: true };
        self.emit(Op::Update(Box::new(update)));
        Ok(())
    }

    /// On failure it stores the value read to `expected`. A weak one may fail on equal values too.
    fn compare_exchange(&mut self, exchange: CompareExchange) -> Result<Operand> {
        let CompareExchange { pointer, expected, desired, success, failure, weak } = exchange;
        let ty = pointer.ty.pointee();
        let wanted = self.read(expected.clone())?.converted(ty);
        // IMM orders the access after whatever gave its expected value.
        let address = pointer.expr.depending_on(wanted.expr.clone().picked());
        let failure = failure | self.tag("cas")?;
        let success = if weak { success } else { success | self.tag("strong_cas")? };
        let (old, result, desired) = (self.temporary(), self.temporary(), desired.stored_as(ty));
        let equal = apply(Operator::Equal, Operand::loaded(old, ty), self.kept(wanted)).expr;

        let fails = self.emit(Op::Choose { target: 0 });
        self.single_update(old, address.clone(), desired, success)?;
        self.emit(Op::Assume { condition: equal.clone() });
        self.emit(Op::Assign { target: result, value: Expr::int(1).depending_on(old.into()) });
        let done = self.emit(Op::jump(0));

        self.land(&[fails]);
        self.emit(Op::Load { target: old, access: access(address, failure), reserves: false });
        if !weak {
            self.emit(Op::Assume { condition: equal.equals_zero() });
        }
        self.write(expected, Operand::loaded(old, ty))?;
        self.emit(Op::Assign { target: result, value: Expr::int(0).depending_on(old.into()) });
        self.land(&[done]);
        Ok(Operand::new(result, Type::BOOL))
    }
}

struct CompareExchange {
    pointer: Operand,
    expected: Place,
    desired: Operand,
    success: Tags,
    failure: Tags,
    weak: bool,
}
