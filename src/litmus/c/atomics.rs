//! C11's atomic operations with explicit memory orders. An update is one event.

use super::expressions::{Lowering, Place, access, apply};
use super::macros::Scope;
use super::primitives::unknown;
use super::syntax::{Call, Expression, Operator};
use crate::program::portable::{ACQUIRE, FULL_FENCE, LD_LD, LD_ST, RELEASE, ST_ST, STRONG};
use crate::program::{Expr, Guard, Op, Register, Tags, Update};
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

const FETCHES: [(&str, Operator); 5] = [
    ("atomic_fetch_add", Operator::Add),
    ("atomic_fetch_sub", Operator::Subtract),
    ("atomic_fetch_and", Operator::And),
    ("atomic_fetch_or", Operator::Or),
    ("atomic_fetch_xor", Operator::Xor),
];

impl<'a> Lowering<'_, 'a> {
    pub fn c11_primitive(&mut self, call: &Call<'a>, scope: Scope<'_, 'a>) -> Result<Option<Expr>> {
        let name = call.name.strip_suffix("_explicit").unwrap_or(call.name);
        let fetch = FETCHES.iter().find(|(known, _)| *known == name).map(|fetch| fetch.1);
        Ok(match (name, &call.arguments[..]) {
            ("atomic_thread_fence", [order]) => {
                let tags = self.order(order, scope, true)?;
                self.emit(Op::Fence { tags, addresses: Vec::new() });
                None
            }
            ("atomic_load", [object, order]) => {
                let (address, tags) =
                    (self.value(object, scope)?, self.order(order, scope, false)?);
                Some(self.load(address, tags))
            }
            ("atomic_store", [object, value, order]) => {
                let (address, value) = (self.value(object, scope)?, self.value(value, scope)?);
                let tags = self.order(order, scope, false)?;
                self.store(address, value, tags);
                None
            }
            (_, [object, operand, order]) if fetch.is_some() || name == "atomic_exchange" => {
                let (address, mut value) =
                    (self.value(object, scope)?, self.value(operand, scope)?);
                let (old, tags) = (self.temporary(), self.order(order, scope, false)?);
                if let Some(operator) = fetch {
                    value = apply(operator, old.into(), value);
                }
                self.single_update(old, address, value, tags, None)?;
                Some(old.into())
            }
            (
                "atomic_compare_exchange_strong" | "atomic_compare_exchange_weak",
                [object, expected, desired, success, failure],
            ) => {
                let exchange = CompareExchange {
                    address: self.value(object, scope)?,
                    expected: self.target(expected, scope)?,
                    desired: self.value(desired, scope)?,
                    success: self.order(success, scope, false)?,
                    failure: self.order(failure, scope, false)?,
                    weak: name.ends_with("weak"),
                };
                Some(self.compare_exchange(exchange)?)
            }
            _ => return Err(unknown(call)),
        })
    }

    fn order(&mut self, order: &Expression<'a>, scope: Scope<'_, 'a>, fence: bool) -> Result<Tags> {
        let name = if let (Expression::Name(name), _) = scope.resolve(order) { name } else { "" };
        let Some(&(_, tag, on_access, on_fence)) = ORDERS.iter().find(|known| known.0 == name)
        else {
            let error = Error::input("expected a memory order, such as `memory_order_relaxed`");
            return Err(error.suggesting(name, ORDERS.map(|known| known.0)));
        };
        Ok(self.tag(tag)? | if fence { on_fence } else { on_access })
    }

    fn single_update(
        &mut self,
        old: Register,
        address: Expr,
        value: Expr,
        tags: Tags,
        guard: Option<Guard>,
    ) -> Result<()> {
        let (access, write_tags) = (access(address, tags), self.tag("rmw")?);
        let update = Update { old, access, value, write_tags, guard, single_event: true };
        self.emit(Op::Update(Box::new(update)));
        Ok(())
    }

    /// On failure it stores the value read to `expected`. A weak one may fail on equal values too.
    fn compare_exchange(&mut self, exchange: CompareExchange) -> Result<Expr> {
        let CompareExchange { address, expected, desired, success, failure, weak } = exchange;
        let wanted = self.read(expected.clone())?;
        let (old, result) = (self.temporary(), self.temporary());
        let equal = apply(Operator::Equal, old.into(), self.keep(wanted).into());

        let fails = self.emit(Op::Choose { target: 0 });
        let guard = Guard { condition: equal.clone(), failed_tags: None };
        self.single_update(old, address.clone(), desired, success, Some(guard))?;
        self.emit(Op::Assign { target: result, value: Expr::int(1).depending_on(old.into()) });
        let done = self.emit(Op::jump(0));

        self.land(&[fails]);
        self.emit(Op::Load { target: old, access: access(address, failure), reserves: false });
        if !weak {
            self.emit(Op::Assume { condition: equal.equals_zero() });
        }
        self.write(expected, old.into())?;
        self.emit(Op::Assign { target: result, value: Expr::int(0).depending_on(old.into()) });
        self.land(&[done]);
        Ok(result.into())
    }
}

struct CompareExchange {
    address: Expr,
    expected: Place,
    desired: Expr,
    success: Tags,
    failure: Tags,
    weak: bool,
}
