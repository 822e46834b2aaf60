//! The shared-memory framework straight from its definitions: try every partial order as each
//! processor's memory order.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::select;

use crate::program::Value;

const MOST_OPERATIONS: usize = 5;
const LOCATIONS: [&str; 2] = ["x", "y"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Load,
    Store,
    Swap,
    Lock,
    Unlock,
    Barrier,
    Fence,
}

#[derive(Clone, Copy, Debug)]
pub struct Operation {
    processor: usize,
    kind: Kind,
    /// A bit for each location.
    locations: u8,
    label: &'static str,
}

impl Operation {
    fn loads(self) -> bool {
        matches!(self.kind, Kind::Load | Kind::Swap)
    }

    fn stores(self) -> bool {
        matches!(self.kind, Kind::Store | Kind::Swap)
    }

    fn is_sync(self) -> bool {
        !self.loads() && !self.stores()
    }
}

/// Operations in program order, in a well-formed program.
pub fn programs() -> impl Strategy<Value = Vec<Operation>> {
    use Kind::*;
    let kinds = select(
        &[Load, Load, Load, Store, Store, Store, Store, Swap, Lock, Lock, Barrier, Barrier, Fence]
            [..],
    );
    let draft = (
        select(&[0, 0, 1, 1, 2][..]),
        kinds,
        1..3u8,
        select(&["", "", "", "acquire", "release", "strong"][..]),
    );
    (prop::collection::vec(draft, 3..=MOST_OPERATIONS), 1..4u8).prop_map(
        |(drafts, synchronised)| {
            let mut operations: Vec<Operation> = Vec::new();
            for (processor, kind, location, label) in
                drafts.into_iter().sorted_by_key(|draft| draft.0)
            {
                let has = |kind| {
                    operations
                        .iter()
                        .any(|earlier| (earlier.processor, earlier.kind) == (processor, kind))
                };
                let (kind, locations, label) = match kind {
                    Lock if has(Unlock) => (Fence, 3, ""),
                    Lock if has(Lock) => (Unlock, synchronised, ""),
                    Barrier if has(Barrier) => (Fence, 3, ""),
                    Lock | Barrier => (kind, synchronised, ""),
                    Fence => (Fence, 3, ""),
                    _ => (kind, location, label),
                };
                operations.push(Operation { processor, kind, locations, label });
            }
            operations
        },
    )
}

pub fn all_strong(operations: Vec<Operation>) -> Vec<Operation> {
    // Under sc every barrier is one over all locations.
    let strong = |op: Operation| {
        if op.is_sync() {
            Operation { locations: 3, ..op }
        } else {
            Operation { label: "strong", ..op }
        }
    };
    operations.into_iter().map(strong).collect()
}

/// Operation `n` stores `n + 1`, and loads into `rn`.
pub fn text(operations: &[Operation]) -> Vec<String> {
    let statement = |(n, op): (usize, &Operation)| {
        let (at, label) = (
            (0..2).filter(|bit| op.locations >> bit & 1 == 1).map(|bit| LOCATIONS[bit]).join(", "),
            op.label,
        );
        match op.kind {
            Kind::Load => format!("r{n} := [{at}] {label}"),
            Kind::Store => format!("[{at}] := {} {label}", n + 1),
            Kind::Swap => format!("r{n} := swap([{at}], {}) {label}", n + 1),
            Kind::Lock => format!("lock({at})"),
            Kind::Unlock => format!("unlock({at})"),
            Kind::Barrier => format!("barrier(b, {at})"),
            Kind::Fence => "fence".to_owned(),
        }
    };
    let thread = |processor| {
        operations
            .iter()
            .enumerate()
            .filter(|(_, op)| op.processor == processor)
            .map(statement)
            .chain(["skip".to_owned()])
            .join("; ")
    };
    (0..3).map(thread).collect()
}

/// A strict partial order, as a bit for each pair.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order(u32);

impl Order {
    fn of(count: usize, has: impl Fn(usize, usize) -> bool) -> Order {
        Order(
            (0..count)
                .cartesian_product(0..count)
                .filter(|&(a, b)| has(a, b))
                .map(|(a, b)| 1 << (MOST_OPERATIONS * a + b))
                .sum(),
        )
    }

    fn has(self, a: usize, b: usize) -> bool {
        self.0 >> (MOST_OPERATIONS * a + b) & 1 == 1
    }
}

static PARTIAL_ORDERS: LazyLock<Vec<Order>> = LazyLock::new(|| {
    let pairs = (0..MOST_OPERATIONS)
        .array_combinations()
        .map(|[a, b]| [0, 1 << (MOST_OPERATIONS * a + b), 1 << (MOST_OPERATIONS * b + a)]);
    let is_transitive = |order: &Order| {
        (0..MOST_OPERATIONS)
            .permutations(3)
            .all(|e| !(order.has(e[0], e[1]) && order.has(e[1], e[2])) || order.has(e[0], e[2]))
    };
    pairs
        .multi_cartesian_product()
        .map(|bits| Order(bits.iter().sum()))
        .filter(is_transitive)
        .collect()
});

pub type State = BTreeMap<String, Value>;

/// The final states, without their zeros. `None` if some orders leave a load undefined.
pub fn final_states(model: &str, ops: &[Operation]) -> Option<BTreeSet<State>> {
    let n = ops.len();
    let po = |a: usize, b: usize| a < b && ops[a].processor == ops[b].processor;
    let overlap = |a: usize, b: usize| ops[a].locations & ops[b].locations != 0;
    let one_barrier =
        |a: usize, b: usize| a == b || (ops[a].kind, ops[b].kind) == (Kind::Barrier, Kind::Barrier);
    let both = |a: usize, b: usize, test: fn(Operation) -> bool| test(ops[a]) && test(ops[b]);

    // The pairs over which the orders are sequentially consistent.
    let total = Order::of(n, |a, b| {
        let atomic = both(a, b, Operation::stores) && (ops[a].loads() || ops[b].loads());
        let general = overlap(a, b) && (both(a, b, Operation::is_sync) || atomic);
        let own = match model {
            "sc-star" => true,
            "pc-star" => overlap(a, b) && both(a, b, Operation::stores),
            "pso-star" => overlap(a, b) || both(a, b, |op| op.kind != Kind::Load),
            _ => both(a, b, |op| !op.label.is_empty()),
        };
        (general || own) && !one_barrier(a, b)
    });
    let consistent = total.0 | Order::of(n, overlap).0;
    let required = |p: usize| {
        Order::of(n, |a, b| {
            let is_own = ops[a].processor == p;
            let uniprocessor = is_own && overlap(a, b) && !both(a, b, |op| op.kind == Kind::Load);
            let special = ops[a].is_sync()
                || ops[b].is_sync()
                || matches!(ops[a].label, "acquire" | "strong")
                || matches!(ops[b].label, "release" | "strong");
            let own = match model {
                "sc-star" => is_own,
                "pc-star" => is_own || both(a, b, Operation::stores),
                "pso-star" => overlap(a, b) || ops[a].loads(),
                _ => false,
            };
            let barrier = (0..n).any(|m| {
                overlap(a, b)
                    && ((po(a, m) && m != b && one_barrier(m, b))
                        || (a != m && one_barrier(a, m) && po(m, b)))
            });
            (po(a, b) && (uniprocessor || special || own)) || barrier
        })
    };
    let pairs = || (0..n).cartesian_product(0..n);
    let unlock_of = |lock: usize| (0..n).find(|&u| ops[u].kind == Kind::Unlock && po(lock, u));
    let is_valid = |order: &Order| {
        let is_before = |a, b| {
            pairs().all(|(x, y)| !(one_barrier(x, a) && one_barrier(y, b)) || order.has(x, y))
        };
        let ends_before = |a, b| unlock_of(a).is_some_and(|unlock| order.has(unlock, b));
        pairs().all(|(a, b)| !total.has(a, b) || is_before(a, b) || is_before(b, a))
            && pairs().all(|(a, b)| {
                a == b
                    || !both(a, b, |op| op.kind == Kind::Lock)
                    || ends_before(a, b)
                    || ends_before(b, a)
            })
    };
    let views = |p: usize| {
        let (required, all) = (required(p).0, Order::of(n, |_, _| true).0);
        let orders = PARTIAL_ORDERS
            .iter()
            .filter(|order| order.0 & !all == 0 && order.0 & required == required);
        orders
            .filter(|order| is_valid(order))
            .map(|order| Order(order.0 & consistent))
            .collect::<BTreeSet<_>>()
    };

    let mut states = BTreeSet::new();
    for order in ops.iter().map(|op| op.processor).unique().map(views).reduce(|a, b| &a & &b)? {
        let last = |stores: Vec<usize>| {
            stores
                .iter()
                .filter(|&&s| !stores.iter().any(|&t| order.has(s, t)))
                .map(|&s| Value::Int(s as i64 + 1))
                .collect_vec()
        };
        let mut places: Vec<Vec<(String, Value)>> = Vec::new();
        for load in (0..n).filter(|&load| ops[load].loads()) {
            let previous = last(
                (0..n)
                    .filter(|&s| ops[s].stores() && overlap(s, load) && order.has(s, load))
                    .collect(),
            );
            places.extend(
                previous
                    .into_iter()
                    .at_most_one()
                    .ok()?
                    .map(|value| vec![(format!("{}:r{load}", ops[load].processor), value)]),
            );
        }
        for (bit, name) in LOCATIONS.iter().enumerate() {
            let finals = last(
                (0..n).filter(|&s| ops[s].stores() && ops[s].locations >> bit & 1 == 1).collect(),
            );
            places.extend(
                (!finals.is_empty()).then(|| {
                    finals.into_iter().map(|value| (format!("[{name}]"), value)).collect()
                }),
            );
        }
        states.extend(places.into_iter().multi_cartesian_product().map(State::from_iter));
    }
    Some(states)
}
