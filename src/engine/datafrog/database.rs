//! The tuples of every relation, and their semi-naive derivation.

use datafrog::Relation;
use indexmap::IndexSet;
use smallvec::{SmallVec, smallvec};

use super::plan::{FIRST_CONSTANT, Join, Operand, Plan, PlannedRule, Step, Test};
use crate::engine::{Row, Widest, facts};
use crate::model::{Constant, Fact, RelationId, Stage};
use crate::source::{Error, Result, limits};
use crate::unfold::{Skeleton, Valuation};

pub type Tuple = SmallVec<[u32; 4]>;
/// A value for each of a rule's variables.
type Bindings = SmallVec<[u32; 8]>;
/// Against the limit on a join, a binding counts once for each so many variables.
const TUPLE_VARIABLES: usize = 32;
/// Only a batch this large is worth adding up all relations for.
const LARGE_BATCH: usize = 1000;

type Record = Vec<(RelationId, Vec<Tuple>)>;

/// Made with the static relations derived. It then grows by assertions and shrinks by undo.
pub struct Database<'a> {
    plan: &'a Plan,
    skeleton: &'a Skeleton<'a>,
    /// Each relation's batches, which share no tuple.
    relations: Vec<Vec<Relation<Tuple>>>,
    /// The first batches of a relation again, by key. A join adds those that are missing.
    indexes: Vec<Vec<Relation<(Tuple, Tuple)>>>,
    constants: IndexSet<Constant>,
    marks: Vec<Vec<usize>>,
    failure: Option<Error>,
    /// Each batch as it was added, if an explanation has asked for that.
    record: Option<Record>,
}

impl<'a> Database<'a> {
    pub fn new(plan: &'a Plan, skeleton: &'a Skeleton<'a>, prune: bool) -> Self {
        Database::start(plan, skeleton, prune, None)
    }

    pub(super) fn recording(plan: &'a Plan, skeleton: &'a Skeleton<'a>) -> Self {
        Database::start(plan, skeleton, false, Some(Vec::new()))
    }

    pub(super) fn into_record(self) -> Result<(Record, IndexSet<Constant>)> {
        self.failure.map_or(Ok((self.record.unwrap_or_default(), self.constants)), Err)
    }

    fn start(
        plan: &'a Plan,
        skeleton: &'a Skeleton<'a>,
        prune: bool,
        record: Option<Record>,
    ) -> Self {
        let mut database = Database {
            record,
            plan,
            skeleton,
            relations: plan.model.relations.iter().map(|_| Vec::new()).collect(),
            indexes: plan.indexes.iter().map(|_| Vec::new()).collect(),
            constants: plan.constants.clone(),
            marks: Vec::new(),
            failure: None,
        };
        database.load_facts(None);
        let last = if prune { Stage::Growing } else { Stage::Static };
        database.derive(&database.heights(), Stage::Static, |rule| rule.stage <= last);
        database
    }

    pub fn tuples(&self, relation: RelationId) -> impl Iterator<Item = &Tuple> {
        self.relations[relation.index()].iter().flat_map(|batch| batch.iter())
    }

    pub fn is_empty(&self, relation: RelationId) -> bool {
        self.relations[relation.index()].is_empty()
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn failure(&self) -> Option<Error> {
        self.failure.clone()
    }

    pub fn mark(&mut self) {
        self.marks.push(self.heights());
    }

    pub fn undo(&mut self) {
        if let Some(heights) = self.marks.pop() {
            self.relations
                .iter_mut()
                .zip(heights)
                .for_each(|(batches, height)| batches.truncate(height));
            for (batches, (relation, _)) in self.indexes.iter_mut().zip(&self.plan.indexes) {
                batches.truncate(self.relations[relation.index()].len());
            }
        }
    }

    pub fn assert(&mut self, relation: RelationId, tuples: Vec<Tuple>, prune: bool) {
        let before = self.heights();
        if self.insert(relation, tuples) && prune {
            self.derive(&before, Stage::Complete, |rule| rule.stage == Stage::Growing);
        }
    }

    /// Derives what needs a complete candidate. What was derived on the way stands, since those
    /// rules are monotone.
    pub fn complete(&mut self, values: &Valuation, ordered: bool, pruned: bool) {
        let before = self.heights();
        self.load_facts(Some(values));
        let (model, unseen) =
            (&self.plan.model, if pruned { Stage::Complete } else { Stage::Growing });
        self.derive(&before, unseen, |rule| {
            rule.stage > Stage::Static && (ordered || !model.relation(rule.head).ordered)
        });
    }

    fn heights(&self) -> Vec<usize> {
        self.relations.iter().map(Vec::len).collect()
    }

    fn load_facts(&mut self, values: Option<&Valuation>) {
        let (plan, skeleton) = (self.plan, self.skeleton);
        for (fact, _) in Fact::ALL {
            if !plan.uses(fact.into()) || fact.needs_values() != values.is_some() {
                continue;
            }
            let tuples = if fact.is_attribute() {
                let pairs = |id| {
                    facts::attribute(skeleton, fact, values, id)
                        .into_iter()
                        .map(move |constant| (id, constant))
                };
                let code = |(id, constant)| {
                    smallvec![
                        id as u32,
                        FIRST_CONSTANT + self.constants.insert_full(constant).0 as u32
                    ]
                };
                (0..skeleton.events.len()).flat_map(pairs).map(code).collect()
            } else if fact.arity() == 1 {
                facts::set::<Widest>(skeleton, fact)
                    .events()
                    .map(|id| smallvec![id as u32])
                    .collect()
            } else {
                facts::pairs(skeleton, fact, values)
                    .into_iter()
                    .map(|(a, b)| smallvec![a as u32, b as u32])
                    .collect()
            };
            self.insert(fact.into(), tuples);
        }
    }

    /// Runs the chosen rules to their fixed point. Those of stage `unseen` or later have not run
    /// before; the others have seen the batches below `before`.
    fn derive(&mut self, before: &[usize], unseen: Stage, chosen: impl Fn(&PlannedRule) -> bool) {
        for rules in &self.plan.strata {
            let rules = || rules.iter().filter(|rule| chosen(rule));
            let joins = || {
                rules().flat_map(|rule| {
                    rule.joins.iter().enumerate().map(move |(at, join)| (rule, at, join))
                })
            };
            let height = |database: &Self, join: &Join| {
                join.height(|relation| database.relations[relation.index()].len())
            };
            // A rule that has not run needs only its first join, over everything.
            let mut seen: Vec<usize> = joins()
                .map(|(rule, at, join)| match (rule.stage >= unseen, at) {
                    (true, 0) => 0,
                    (true, _) => height(self, join),
                    (false, _) => join.height(|relation| before[relation.index()]),
                })
                .collect();
            let mut changed = true;
            while std::mem::take(&mut changed) && !self.has_failed() {
                for ((rule, _, join), seen) in joins().zip(&mut seen) {
                    let from = std::mem::replace(seen, height(self, join));
                    if from < *seen && !self.has_failed() {
                        let derived = self.join(rule, join, if join.is_naive { 0 } else { from });
                        changed |= self.insert(rule.head, derived);
                    }
                }
            }
            rules().for_each(|rule| self.merge_batches(rule.head, before[rule.head.index()]));
        }
    }

    /// The heads that follow from the batches `from..` of the join's first atom.
    fn join(&mut self, rule: &PlannedRule, join: &Join, from: usize) -> Vec<Tuple> {
        if join.steps.iter().any(|step| self.is_empty(step.relation)) {
            return Vec::new();
        }
        let mut bindings = self.test(&join.tests, vec![smallvec![0; rule.variables]]);
        for (at, step) in join.steps.iter().enumerate() {
            let joined = self.step(step, bindings, if at == 0 { from } else { 0 });
            bindings = self.test(&step.tests, joined);
            for binding in &mut bindings {
                step.finished.iter().for_each(|&variable| binding[variable] = 0);
            }
        }
        bindings.iter().map(|binding| tuple(&rule.columns, binding)).collect()
    }

    fn step(&mut self, step: &Step, bindings: Vec<Bindings>, from: usize) -> Vec<Bindings> {
        let (batches, index) =
            (&self.relations[step.relation.index()], &mut self.indexes[step.index]);
        let columns = &self.plan.indexes[step.index].1;
        for batch in &batches[index.len()..] {
            index.push(Relation::from_map(batch, |row| {
                (columns.iter().map(|&column| row[column]).collect(), row.clone())
            }));
        }
        let weight = bindings.first().map_or(1, |first| first.len().div_ceil(TUPLE_VARIABLES));
        let keyed = keyed(&step.key, bindings);
        let mut joined = Vec::new();
        for batch in &index[from..] {
            let size = joined.len() + join_size(&keyed, batch, weight);
            if let Err(error) = limits::TUPLES.check(size.saturating_mul(weight)) {
                self.failure = Some(error);
                return Vec::new();
            }
            let bound = Relation::from_join(&keyed, batch, |_, binding, row| {
                let mut binding = binding.clone();
                step.binds.iter().for_each(|&(column, variable)| binding[variable] = row[column]);
                // A variable may stand in two columns.
                step.binds
                    .iter()
                    .all(|&(column, variable)| binding[variable] == row[column])
                    .then_some(binding)
            });
            joined.extend(bound.elements.into_iter().flatten());
        }
        joined
    }

    fn test(&self, tests: &[Test], mut bindings: Vec<Bindings>) -> Vec<Bindings> {
        for test in tests {
            bindings.retain(|binding| match test {
                Test::Absent(relation, columns) => {
                    !self.contains(*relation, &tuple(columns, binding))
                }
                Test::Different(pair) => {
                    matches!(tuple(pair, binding)[..], [left, right] if left != right)
                }
            });
        }
        bindings
    }

    fn contains(&self, relation: RelationId, tuple: &Tuple) -> bool {
        self.relations[relation.index()].iter().any(|batch| batch.binary_search(tuple).is_ok())
    }

    /// Whether any of the tuples is new.
    fn insert(&mut self, relation: RelationId, tuples: Vec<Tuple>) -> bool {
        let mut batch = Relation::from_vec(tuples);
        batch.elements.retain(|tuple| !self.contains(relation, tuple));
        let grew = !batch.is_empty();
        if let Some(record) = &mut self.record {
            record.push((relation, batch.elements.clone()));
        }
        if batch.len() >= LARGE_BATCH {
            let stored: usize = self.relations.iter().flatten().map(|batch| batch.len()).sum();
            if let Err(error) = limits::STORED_TUPLES.check(stored + batch.len()) {
                self.failure = Some(error);
            }
        }
        self.relations[relation.index()].extend(grew.then_some(batch));
        grew
    }

    fn merge_batches(&mut self, relation: RelationId, from: usize) {
        let batches = &mut self.relations[relation.index()];
        if batches.len() > from + 1 {
            let merged = batches.drain(from..).reduce(Relation::merge);
            batches.extend(merged);
            for (index, _) in self
                .indexes
                .iter_mut()
                .zip(&self.plan.indexes)
                .filter(|(_, (of, _))| *of == relation)
            {
                index.truncate(from);
            }
        }
    }
}

fn tuple(operands: &[Operand], binding: &Bindings) -> Tuple {
    let value = |operand: &Operand| match *operand {
        Operand::Variable(variable) => binding[variable],
        Operand::Constant(constant) => constant,
    };
    operands.iter().map(value).collect()
}

fn keyed(key: &[Operand], bindings: Vec<Bindings>) -> Relation<(Tuple, Bindings)> {
    Relation::from_iter(bindings.into_iter().map(|binding| (tuple(key, &binding), binding)))
}

/// At least the size of the join, and exact if that is anywhere near the limit.
fn join_size(keyed: &[(Tuple, Bindings)], batch: &[(Tuple, Tuple)], weight: usize) -> usize {
    let matches = |(key, _): &(Tuple, Bindings)| {
        batch.partition_point(|row| row.0 <= *key) - batch.partition_point(|row| row.0 < *key)
    };
    match keyed.len().saturating_mul(batch.len()) {
        product if product.saturating_mul(weight) < limits::TUPLES.value() / 16 => product,
        _ => keyed.iter().map(matches).sum(),
    }
}
