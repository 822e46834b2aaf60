//! Any model, as datafrog joins. This engine defines what a rule file means.
//!
//! Takes a `Model`; gives a [`Plan`], and an engine for each skeleton. Uses `facts`.
//!
//! datafrog's variables only grow, so the tuples are kept in a `table` that can also shrink, and
//! datafrog's leapjoins look them up there. Without pruning, the engine does just what the rules
//! say, on complete candidates. That is the reference for every other way to run a model.

mod axioms;
mod cycles;
mod database;
mod history;
mod join;
mod plan;
mod table;

use database::Database;
pub use database::Tuple;
pub use history::History;
pub use plan::Plan;

use super::{Candidate, Engine, Flags, Hints, Question, Row};
use crate::model::{Fact, RelationId};
use crate::solve::unfold::{EventId, Skeleton};
use crate::source::Error;

pub struct DatafrogEngine<'a, R> {
    plan: &'a Plan,
    database: Database<'a>,
    /// Off, nothing that depends on rf or co is derived until the candidate is complete.
    prune: bool,
    orders: Vec<R>,
    /// Each order's relation, and its leading columns.
    order_keys: Vec<(RelationId, Tuple)>,
}

impl<'a, R: Row> DatafrogEngine<'a, R> {
    /// `None` if the events alone violate an axiom.
    pub fn new(plan: &'a Plan, skeleton: &'a Skeleton<'a>, prune: bool) -> Option<Self> {
        let database = Database::new(plan, skeleton, prune);
        let (mut orders, mut order_keys) = (Vec::new(), Vec::<(RelationId, Tuple)>::new());
        for order in plan.model.orders.iter().filter(|order| plan.uses(order.relation)) {
            let mut members: Vec<&[u32]> = database.tuples(order.members).collect();
            members.sort_unstable();
            let key = |member: &[u32]| Tuple::from_slice(&member[..member.len() - 1]);
            for family in members.chunk_by(|a, b| key(a) == key(b)) {
                let events = family.iter().map(|member| member[member.len() - 1] as usize);
                orders.push(R::of(events.map(EventId::at)));
                order_keys.push((order.relation, key(family[0])));
            }
        }
        let engine = DatafrogEngine { plan, database, prune, orders, order_keys };
        (engine.database.has_failed() || engine.is_consistent()).then_some(engine)
    }

    fn assert(&mut self, relation: RelationId, key: &[u32], from: EventId, to: R) -> bool {
        let tuple = |to: EventId| {
            let mut tuple = Tuple::from_slice(key);
            tuple.push(from.index() as u32);
            tuple.push(to.index() as u32);
            tuple
        };
        self.database.assert(relation, to.events().map(tuple));
        self.is_consistent()
    }

    fn is_consistent(&self) -> bool {
        let mut rejecting = self.plan.violations.iter().filter(|violation| violation.flag == 0);
        !self.database.has_failed()
            && rejecting.all(|violation| self.database.is_empty(violation.relation))
    }
}

impl<R: Row> Engine<R> for DatafrogEngine<'_, R> {
    fn mark(&mut self) {
        self.database.mark();
    }

    fn undo(&mut self) {
        self.database.undo();
    }

    fn assert_rf(&mut self, _: &Candidate<R>, write: EventId, read: EventId) -> bool {
        self.assert(Fact::Rf.into(), &[], write, R::only(read))
    }

    fn assert_co(&mut self, _: &Candidate<R>, write: EventId, later: R) -> bool {
        self.assert(Fact::Co.into(), &[], write, later)
    }

    fn assert_order(&mut self, order: usize, earlier: EventId, later: R) -> bool {
        let (relation, key) = self.order_keys[order].clone();
        self.assert(relation, &key, earlier, later)
    }

    fn judge(&mut self, _: &Candidate<R>, question: Question) -> Option<Flags> {
        self.database.mark();
        self.database.complete(question.values, question.ordered);
        let asked =
            self.plan.violations.iter().filter(|violation| violation.ordered == question.ordered);
        let mut failed = asked.filter(|violation| !self.database.is_empty(violation.relation));
        let flags = failed.try_fold(0, |flags, violation| {
            (violation.flag != 0).then_some(flags | violation.flag)
        });
        self.database.undo();
        flags.filter(|_| !self.database.has_failed())
    }

    fn orders(&self) -> &[R] {
        &self.orders
    }

    fn failure(&mut self) -> Option<Error> {
        self.database.failure()
    }
}

impl<R: Row> Hints<R> for DatafrogEngine<'_, R> {
    fn ordered_flags(&self) -> Flags {
        self.plan
            .violations
            .iter()
            .filter(|violation| violation.ordered)
            .fold(0, |flags, violation| flags | violation.flag)
    }

    fn possible_flags(&self) -> Flags {
        self.plan.violations.iter().fold(0, |flags, violation| flags | violation.flag)
    }

    fn allows_everything(&self) -> bool {
        self.prune && self.plan.violations.is_empty()
    }
}
