//! Relations that compare values, kept so that they only grow.
//!
//! An event is *settled* once its value is known, or known not to exist. A test holds only of
//! settled events, so its answer never changes, and a rule may prune on it. A fence and a store of
//! a constant are settled from the start. On a complete candidate every event is.

use super::circuit::{Circuit, Wire};
use super::network::Network;
use super::store::{Matrix, Store};
use crate::model::Constant;
use crate::program::Value;
use crate::solve::engine::{Row, facts};
use crate::solve::unfold::{EventId, Skeleton, Valuation};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ValueTest {
    /// Pairs with the same value.
    Same,
    /// All other pairs.
    NotSame,
    /// Pairs that both have a value, but not the same.
    Different,
    /// The set of events with this value.
    Is(Constant),
    /// The set of all other events.
    IsNot(Constant),
    /// The set of events whose value is of this kind, or with `false` that of all others.
    OfKind(Constant, bool),
    /// Pairs whose values point into one variable, or with `false` all others.
    SameTarget(bool),
}

/// One settled event's value, beside those of the others.
struct Comparison<R> {
    event: EventId,
    value: Option<Value>,
    settled: R,
    /// The settled events that have a value, and those that have this one.
    valued: R,
    same: R,
    /// Those whose value points into the same variable.
    same_target: R,
}

impl<R: Row> Comparison<R> {
    /// `values` has an entry for each event, which counts if the event is `settled`.
    fn new(event: EventId, values: &[Option<Value>], settled: R) -> Self {
        let (value, mut valued, mut same) = (values[event], R::EMPTY, R::EMPTY);
        for other in settled.events() {
            valued |= R::only(other).when(values[other].is_some());
            same |= R::only(other).when(values[other] == value);
        }
        let same_target = value.and_then(facts::target_of).map_or(R::EMPTY, |target| {
            let target_of = |other: EventId| values[other].and_then(facts::target_of);
            R::of(valued.events().filter(|&other| target_of(other) == Some(target)))
        });
        Comparison { event, value, settled, valued, same: same & valued, same_target }
    }
}

impl ValueTest {
    /// The settled events that the test pairs with one of them. Every test is symmetric.
    fn row<R: Row>(&self, skeleton: &Skeleton, comparison: &Comparison<R>) -> R {
        let &Comparison { event, value, settled, valued, same, same_target } = comparison;
        let is = |constant: &Constant| {
            value.is_some_and(|it| facts::constant_of(skeleton, it) == *constant)
        };
        match self {
            ValueTest::Same => same,
            ValueTest::NotSame => settled & !same,
            ValueTest::Different => (valued & !same).when(value.is_some()),
            ValueTest::Is(constant) => R::only(event).when(is(constant)),
            ValueTest::IsNot(constant) => R::only(event).when(!is(constant)),
            ValueTest::OfKind(kind, holds) => R::only(event)
                .when(value.is_some_and(|it| facts::is_of_kind(skeleton, it, kind)) == *holds),
            ValueTest::SameTarget(true) => same_target,
            ValueTest::SameTarget(false) => settled & !same_target,
        }
    }

    /// The pairs among the `settled` events.
    pub fn matrix<R: Row>(
        &self,
        skeleton: &Skeleton,
        values: &[Option<Value>],
        settled: R,
        store: &mut Store<R>,
    ) -> Matrix {
        store
            .build(settled, |_, event| self.row(skeleton, &Comparison::new(event, values, settled)))
    }

    /// The pairs that it may gain when more events than these are settled.
    pub fn still_open<R: Row>(&self, settled: R, store: &mut Store<R>) -> Matrix {
        let all = store.domain(Matrix::FULL);
        match self {
            ValueTest::Is(_) | ValueTest::IsNot(_) | ValueTest::OfKind(..) => {
                store.set(all & !settled)
            }
            _ => store.build(all, |_, event| all & !settled.when(settled.has(event))),
        }
    }
}

/// The value of each event, as far as it is known.
pub fn of_events(skeleton: &Skeleton, valuation: &Valuation) -> Vec<Option<Value>> {
    skeleton.event_ids().map(|event| valuation.event_value(event)).collect()
}

/// The values that the constants alone give.
pub fn at_start(skeleton: &Skeleton) -> Vec<Option<Value>> {
    match Valuation::new(skeleton, &[]) {
        Some(valuation) => of_events(skeleton, &valuation),
        // The constants rule the skeleton's paths out, so no candidate will be complete.
        None => vec![None; skeleton.events.len()],
    }
}

/// The events that these values settle.
pub fn settled<R: Row>(skeleton: &Skeleton, values: &[Option<Value>]) -> R {
    let is_settled =
        |&event: &EventId| !skeleton.events[event].is_access() || values[event].is_some();
    R::of(skeleton.event_ids().filter(is_settled))
}

/// Tells a network of values as they become known.
pub struct ValueInputs<R> {
    tests: Vec<(ValueTest, Wire)>,
    /// The events in whose values some check has an interest.
    relevant: R,
    settled: R,
    values: Vec<Option<Value>>,
    marks: Vec<R>,
}

impl<R: Row> ValueInputs<R> {
    /// `None` if no check needs a value that is still unknown.
    pub fn new(
        skeleton: &Skeleton,
        circuit: &Circuit,
        network: &Network<R>,
        store: &Store<R>,
    ) -> Option<Self> {
        let (mut tests, mut relevant) = (circuit.value_tests.clone(), R::EMPTY);
        tests.retain(|&(_, wire)| network.value(wire).is_some());
        if tests.is_empty() {
            return None;
        }
        for &(_, wire) in &tests {
            relevant |= store.field(network.demand(wire));
        }
        relevant &= R::of(skeleton.event_ids());
        let values = at_start(skeleton);
        let settled = settled::<R>(skeleton, &values) & relevant;
        (settled != relevant).then(|| ValueInputs {
            tests,
            relevant,
            settled,
            values,
            marks: Vec::new(),
        })
    }

    pub fn are_all_settled(&self) -> bool {
        self.settled == self.relevant
    }

    pub fn mark(&mut self) {
        self.marks.push(self.settled);
    }

    pub fn undo(&mut self) {
        self.settled = self.marks.pop().expect("each undo has its mark");
    }

    /// Gives the network the pairs of the events that are newly settled, and says whether there
    /// were any. If the candidate `is_complete`, an event that has no value never will.
    pub fn settle(
        &mut self,
        skeleton: &Skeleton,
        (values, is_complete): (&Valuation, bool),
        network: &mut Network<R>,
        store: &mut Store<R>,
    ) -> bool {
        let before = self.settled;
        for event in (self.relevant & !before).events() {
            self.values[event] = values.event_value(event);
            if self.values[event].is_none() && !is_complete {
                continue;
            }
            self.settled |= R::only(event);
            let comparison = Comparison::new(event, &self.values, self.settled);
            for &(ref test, wire) in &self.tests {
                let row = test.row(skeleton, &comparison);
                network.input(store, wire, event, row);
                for other in store.preimage(network.demand(wire), row, R::only(event)).events() {
                    network.input(store, wire, other, R::only(event));
                }
            }
        }
        self.settled != before
    }
}
