//! The tuples of every relation, and their semi-naive derivation.
//!
//! The problem: the search adds an edge or two at a time, and takes them back soon after.
//!
//! The idea: tables only grow at their ends, and a log lists each *batch* of rows that was added.
//! The log is the queue of work: each batch is joined once, with whole tables, by every rule that
//! reads its relation. It is also the trail, since undo cuts the tables back batch by batch. For
//! example, a new `rf` pair is one batch. It makes a batch of `fr`, which makes one of `com`.
//!
//! The invariant: the rules have seen every batch before the head of the queue. No tuple is missed,
//! since the other premises of a derivation are all there when the batch of its last one is joined.

use std::ops::Range;

use indexmap::IndexSet;
use smallvec::{SmallVec, smallvec};

use super::cycles::CycleSearch;
use super::join::{self, Heads};
use super::plan::{FIRST_CONSTANT, Plan, PlannedJoin, PlannedRule, PlannedStratum};
use super::table::Table;
use crate::model::{Constant, Fact, RelationId, Stage};
use crate::solve::engine::{Row, Widest, facts};
use crate::solve::unfold::{Skeleton, Valuation};
use crate::source::{Error, Result, limits};

pub type Tuple = SmallVec<[u32; 4]>;
type Record = Vec<(RelationId, Vec<Tuple>)>;

/// Made with the static relations derived. It then grows by assertions and shrinks by undo.
pub struct Database<'a> {
    plan: &'a Plan,
    skeleton: &'a Skeleton<'a>,
    /// Off, nothing that depends on rf or co is derived until the candidate is complete.
    prunes: bool,
    tables: Vec<Table<'a>>,
    log: Vec<(RelationId, Range<usize>)>,
    /// The length of the log at each mark.
    marks: Vec<usize>,
    constants: IndexSet<Constant>,
    cycles: CycleSearch,
    heads: Heads,
    /// The tuples in all tables, and the limits on those and on the tuples of a join.
    stored: usize,
    most_stored: usize,
    most_joined: usize,
    failure: Option<Error>,
}

impl<'a> Database<'a> {
    pub fn new(plan: &'a Plan, skeleton: &'a Skeleton<'a>, prunes: bool) -> Self {
        let mut database = Database {
            plan,
            skeleton,
            prunes,
            tables: plan.indexes.iter().map(|indexes| Table::new(indexes)).collect(),
            log: Vec::new(),
            marks: Vec::new(),
            constants: plan.constants.clone(),
            cycles: CycleSearch::new(skeleton.events.len()),
            heads: Heads::default(),
            stored: 0,
            most_stored: limits::STORED_TUPLES.value(),
            most_joined: limits::TUPLES.value(),
            failure: None,
        };
        database.load_facts(None);
        let last = if prunes { Stage::Growing } else { Stage::Static };
        plan.strata.iter().for_each(|stratum| database.derive_stratum(stratum, last));
        database.search_for_cycles(0);
        database
    }

    /// Each batch in the order of derivation, and the constants that their codes stand for.
    pub(super) fn into_record(self) -> Result<(Record, IndexSet<Constant>)> {
        let batch = |(relation, rows): &(RelationId, Range<usize>)| {
            let table = &self.tables[relation.index()];
            let mut tuples: Vec<Tuple> =
                rows.clone().map(|row| Tuple::from_slice(table.row(row))).collect();
            tuples.sort_unstable();
            (*relation, tuples)
        };
        let record = self.log.iter().map(batch).collect();
        self.failure.map_or(Ok((record, self.constants)), Err)
    }

    pub fn tuples(&self, relation: RelationId) -> impl Iterator<Item = &[u32]> {
        let table = &self.tables[relation.index()];
        (0..table.len()).map(|row| table.row(row))
    }

    pub fn is_empty(&self, relation: RelationId) -> bool {
        self.tables[relation.index()].is_empty()
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn failure(&self) -> Option<Error> {
        self.failure.clone()
    }

    pub fn mark(&mut self) {
        self.marks.push(self.log.len());
    }

    pub fn undo(&mut self) {
        let mark = self.marks.pop().expect("each undo has its mark");
        for (relation, rows) in self.log.drain(mark..).rev() {
            self.tables[relation.index()].truncate(rows.start);
            self.stored -= rows.len();
        }
    }

    /// Adds tuples of rf, co or a witness order.
    pub fn assert(
        &mut self,
        relation: RelationId,
        tuples: impl Iterator<Item = impl AsRef<[u32]>>,
    ) {
        let start = self.log.len();
        self.insert(relation, tuples);
        if self.prunes {
            // These rules are monotone, so the order of strata does not matter.
            self.follow(start, |rule| rule.stage == Stage::Growing);
            self.search_for_cycles(start);
        }
    }

    /// Derives what needs a complete candidate. What was derived on the way stands, since those
    /// rules are monotone.
    pub fn complete(&mut self, values: &Valuation, ordered: bool) {
        let (start, underived) =
            (self.log.len(), if self.prunes { Stage::Complete } else { Stage::Growing });
        if self.plan.last_stage < underived {
            return;
        }
        self.load_facts(Some(values));
        for stratum in &self.plan.strata {
            if stratum.stage >= underived && (ordered || !stratum.is_ordered) {
                self.derive_stratum(stratum, Stage::Complete);
            }
        }
        self.search_for_cycles(start);
    }

    /// Loads the facts that need values if there are `values`, and else the others.
    fn load_facts(&mut self, values: Option<&Valuation>) {
        let (plan, skeleton) = (self.plan, self.skeleton);
        for (fact, _) in Fact::ALL {
            let is_chosen = matches!(fact, Fact::Rf | Fact::Co);
            if is_chosen || !plan.uses(fact.into()) || fact.needs_values() != values.is_some() {
                continue;
            }
            let mut tuples: Vec<Tuple> = Vec::new();
            if fact.is_attribute() {
                for id in skeleton.event_ids() {
                    for constant in facts::attribute(skeleton, fact, values, id) {
                        let code = FIRST_CONSTANT + self.constants.insert_full(constant).0 as u32;
                        tuples.push(smallvec![id.index() as u32, code]);
                    }
                }
            } else if fact == Fact::SameScope {
                for level in facts::constants(skeleton, fact) {
                    let pairs = facts::pairs_in_scope(skeleton, &level).into_iter();
                    let code = FIRST_CONSTANT + self.constants.insert_full(level).0 as u32;
                    tuples.extend(
                        pairs.map(|(a, b)| smallvec![code, a.index() as u32, b.index() as u32]),
                    );
                }
            } else if fact.arity() == 1 {
                tuples.extend(
                    facts::set::<Widest>(skeleton, fact)
                        .events()
                        .map(|id| smallvec![id.index() as u32]),
                );
            } else {
                let pairs = facts::pairs(skeleton, fact, values).into_iter();
                tuples.extend(pairs.map(|(a, b)| smallvec![a.index() as u32, b.index() as u32]));
            }
            self.insert(fact.into(), tuples.iter());
        }
    }

    /// Runs the stratum's rules up to the stage `last` over whole tables, to their fixed point.
    fn derive_stratum(&mut self, stratum: &PlannedStratum, last: Stage) {
        if stratum.spells_out_cycles && self.prunes {
            return;
        }
        let (plan, start) = (self.plan, self.log.len());
        for rule in plan.rules[stratum.rules.clone()].iter().filter(|rule| rule.stage <= last) {
            self.apply(rule, &rule.joins[0], None);
        }
        self.follow(start, |rule| stratum.rules.contains(&rule.number) && rule.stage <= last);
    }

    /// Has the `chosen` rules join each batch from `next` on, those that they add included.
    #[inline]
    fn follow(&mut self, mut next: usize, chosen: impl Fn(&PlannedRule) -> bool) {
        let plan = self.plan;
        while let Some((relation, rows)) = self.log.get(next).cloned() {
            next += 1;
            for &(rule, join) in &plan.readers[relation.index()] {
                let rule = &plan.rules[rule];
                if chosen(rule) {
                    let join = &rule.joins[join];
                    self.apply(rule, join, Some(rows.clone()).filter(|_| !join.is_naive));
                }
            }
        }
    }

    /// Joins these `rows` of the first atom, or all of them, and adds the result.
    fn apply(&mut self, rule: &PlannedRule, join: &PlannedJoin, rows: Option<Range<usize>>) {
        if self.has_failed() {
            return;
        }
        let all =
            || 0..join.steps.first().map_or(0, |first| self.tables[first.relation.index()].len());
        let rows = rows.unwrap_or_else(all);
        if let Err(error) =
            join::run(&self.tables, (rule, join), rows, self.most_joined, &mut self.heads)
        {
            self.failure = Some(error);
            return;
        }
        let table = &mut self.tables[rule.head.index()];
        let before = table.len();
        self.heads.tuples(rule.columns.len()).for_each(|tuple| table.insert(tuple));
        self.log_batch(rule.head, before);
    }

    /// Stands in for the rules that spell `acyclic` out, on the batches from `start`.
    fn search_for_cycles(&mut self, start: usize) {
        if !self.prunes {
            return;
        }
        for graph in &self.plan.graphs {
            let first_batch =
                self.log[start..].iter().find(|(relation, _)| *relation == graph.edges);
            let Some((_, rows)) = first_batch else { continue };
            let table = &self.tables[graph.edges.index()];
            if let Some(cycle) = self.cycles.find(table, graph.index, rows.start..table.len()) {
                self.insert(graph.cycles, [cycle].iter());
            }
        }
    }

    fn insert(&mut self, relation: RelationId, tuples: impl Iterator<Item = impl AsRef<[u32]>>) {
        let table = &mut self.tables[relation.index()];
        let before = table.len();
        tuples.for_each(|tuple| table.insert(tuple.as_ref()));
        self.log_batch(relation, before);
    }

    /// Notes the rows that the relation has gained since it had `before`.
    #[inline]
    fn log_batch(&mut self, relation: RelationId, before: usize) {
        let rows = before..self.tables[relation.index()].len();
        if !rows.is_empty() {
            self.stored += rows.len();
            self.log.push((relation, rows));
            if self.stored > self.most_stored {
                self.failure = Some(limits::STORED_TUPLES.exceeded());
            }
        }
    }
}
