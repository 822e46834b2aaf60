//! Works out the relations that are not kept, one column at a time, and only those asked for.

use super::graph::Facts;
use super::plan::{Goal, OnlinePlan};
use super::terms::{Given, Growth, Term, TermId};
use crate::solve::engine::Row;
use crate::solve::unfold::EventId;

/// What may be taken for granted. All but the complete ones give a subset of each relation, which
/// holds however the execution goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    Prefix,
    Complete,
    /// Some read came before its source, so the kept columns that depend on rf lack pairs.
    LateSources,
    CompleteWithLateSources,
    /// Likewise, and co and fr count as empty.
    WithoutCo,
}

/// The columns so far, kept between evaluations only to save allocating them.
pub struct Scratch<R> {
    /// For each term, the events whose columns are known.
    known: Vec<R>,
    columns: Vec<R>,
}

impl<R> Default for Scratch<R> {
    fn default() -> Self {
        Scratch { known: Vec::new(), columns: Vec::new() }
    }
}

pub struct Evaluation<'a, R> {
    plan: &'a OnlinePlan,
    facts: &'a Facts<R>,
    scratch: &'a mut Scratch<R>,
    /// The other events are left out.
    among: R,
    bound: Bound,
}

impl<'a, R: Row> Evaluation<'a, R> {
    pub fn new(
        plan: &'a OnlinePlan,
        facts: &'a Facts<R>,
        scratch: &'a mut Scratch<R>,
        among: R,
        bound: Bound,
    ) -> Self {
        let columns = plan.terms.len() * facts.events.len();
        scratch.known.clear();
        scratch.known.resize(plan.terms.len(), R::EMPTY);
        scratch.columns.resize(columns.max(scratch.columns.len()), R::EMPTY);
        Evaluation { plan, facts, scratch, among, bound }
    }

    pub fn fails(&mut self, goal: &Goal) -> bool {
        if !goal.is_acyclicity {
            return self.among.events().any(|event| !self.column(goal.term, event).is_empty());
        }
        // An event with no predecessor left is on no cycle.
        let mut left = self.among;
        loop {
            let before = left;
            for event in before.events() {
                if !self.column(goal.term, event).meets(left) {
                    left = left.without(event);
                }
            }
            if left == before {
                return !left.is_empty();
            }
        }
    }

    fn trusts_kept(&self, id: TermId) -> bool {
        matches!(self.bound, Bound::Prefix | Bound::Complete)
            || self.plan.terms.traits[id].is_static
    }

    fn place(&self, id: TermId, event: EventId) -> usize {
        id * self.facts.events.len() + event.index()
    }

    #[inline]
    fn column(&mut self, id: TermId, event: EventId) -> R {
        if let Some(slot) = self.plan.slots[id].filter(|_| self.trusts_kept(id)) {
            return self.facts.column(slot, event) & self.among;
        }
        let place = self.place(id, event);
        if !self.scratch.known[id].has(event) {
            self.scratch.columns[place] = self.work_out(id, event) & self.among;
            self.scratch.known[id] |= R::only(event);
        }
        self.scratch.columns[place]
    }

    fn before(&mut self, id: TermId, events: R) -> R {
        events.events().fold(R::EMPTY, |all, event| all | self.column(id, event))
    }

    fn work_out(&mut self, id: TermId, event: EventId) -> R {
        let (terms, entry) = (&self.plan.terms, &self.facts.events[event]);
        match terms.term(id) {
            Term::Set(classes) => R::only(event).when(classes >> entry.class & 1 == 1),
            Term::Unknown => R::EMPTY,
            Term::Given(given) => self.choice(given, event),
            Term::Union(a, b) => self.column(a, event) | self.column(b, event),
            Term::Intersection(a, b) => {
                let (cheap, dear) =
                    if terms.growth(a) == Growth::General { (b, a) } else { (a, b) };
                let first = self.column(cheap, event);
                if first.is_empty() { first } else { first & self.column(dear, event) }
            }
            Term::Difference(a, b) => {
                let is_exact =
                    matches!(self.bound, Bound::Complete | Bound::CompleteWithLateSources)
                        || terms.growth(b) != Growth::General && self.trusts_kept(b);
                let first = self.column(a, event).when(is_exact);
                if first.is_empty() { first } else { first & !self.column(b, event) }
            }
            Term::Composition(a, b) => {
                let middle = self.column(b, event);
                self.before(a, middle)
            }
            Term::Inverse(a) => {
                R::of(self.among.events().filter(|&other| self.column(a, other).has(event)))
            }
            Term::Domain(a) => R::only(event)
                .when(self.among.events().any(|other| self.column(a, other).has(event))),
            Term::Closure(a) => self.closure(id, a, event),
            Term::Recursive(group, _) => {
                self.solve(group);
                self.scratch.columns[self.place(id, event)]
            }
        }
    }

    fn closure(&mut self, id: TermId, edges: TermId, event: EventId) -> R {
        let mut reached = self.column(edges, event);
        let mut left = reached;
        while let Some(next) = left.last() {
            let more = match self.scratch.known[id].has(next) {
                true => {
                    let closed = self.scratch.columns[self.place(id, next)];
                    (left, reached) = (left & !closed, reached | closed);
                    R::EMPTY
                }
                false => self.column(edges, next),
            };
            left = left.without(next) | more & !reached;
            reached |= more;
        }
        reached
    }

    fn choice(&self, given: Given, event: EventId) -> R {
        let (facts, source) = (self.facts, |read: EventId| self.facts.events[read].source);
        let earlier = || facts.column(self.plan.slot(self.plan.co), event);
        match given {
            Given::Rf => R::of(source(event)),
            Given::Co | Given::Fr if self.bound == Bound::WithoutCo => R::EMPTY,
            Given::Co => earlier(),
            Given::Fr if earlier().is_empty() => R::EMPTY,
            Given::Fr => R::of(
                self.among
                    .events()
                    .filter(|&read| source(read).is_some_and(|it| earlier().has(it))),
            ),
            _ => unreachable!("what no choice changes is kept"),
        }
    }

    /// Finds the least solution of a recursive group, from the empty relations up.
    fn solve(&mut self, group: usize) {
        let terms = &self.plan.terms;
        let members = &terms.groups[&group];
        for &(relation, _) in members {
            self.scratch.known[relation] = self.among;
            for event in self.among.events() {
                let place = self.place(relation, event);
                self.scratch.columns[place] = R::EMPTY;
            }
        }
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &(relation, definition) in members {
                for event in self.among.events() {
                    let (column, place) =
                        (self.column(definition, event), self.place(relation, event));
                    has_grown |= column.meets(!self.scratch.columns[place]);
                    self.scratch.columns[place] |= column;
                }
            }
            // Whatever reads the group comes after its first relation.
            for id in members[0].0..terms.len() {
                if !matches!(terms.term(id), Term::Recursive(..)) {
                    self.scratch.known[id] = R::EMPTY;
                }
            }
        }
    }
}
