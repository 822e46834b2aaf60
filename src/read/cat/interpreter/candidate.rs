//! What the interpreter can do only on a complete candidate: find the members of a term.
//!
//! Terms stay symbolic, and are worked out when a check or an enumeration needs them. A value goes
//! into a set in its *settled* form, in which each term is a literal. Literals are stored once, so
//! two settled values are equal exactly if herd7 would find them so.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Interpreter, Mode, uncompilable};
use crate::model::{Check, Effect, Fact, Facts, Origin};
use crate::read::cat::dialects::Dialects;
use crate::read::cat::matrix::Matrix;
use crate::read::cat::terms::{
    ALL_EVENTS, CatTerm, CatTermId, CatTerms, Kind, NO_EVENTS, is_empty,
};
use crate::read::cat::value::{EMPTY, Orders, Value};
use crate::source::{Result, limits, with_stack};

/// One candidate, and how far the model's runs on it have got.
#[derive(Clone)]
pub(super) struct Candidate<'a> {
    facts: &'a dyn Facts,
    literals: IndexSet<Matrix, FxBuildHasher>,
    /// The literal of each term that has been worked out.
    known: FxHashMap<CatTermId, usize>,
    /// For each `with` of this run, the choices that are left. The last is the one taken.
    pub choices: Vec<Vec<Value>>,
    /// How many of them this run has reached.
    pub reached: usize,
    pub is_rejected: bool,
    pub raised: Vec<(String, Effect)>,
    /// The checks that have rejected it in any run.
    pub failed: Vec<(String, Origin)>,
}

impl<'a> Candidate<'a> {
    pub fn new(facts: &'a dyn Facts) -> Self {
        let (literals, known, choices, raised, failed) = Default::default();
        Candidate {
            facts,
            literals,
            known,
            choices,
            reached: 0,
            is_rejected: false,
            raised,
            failed,
        }
    }

    pub fn matrix(&mut self, terms: &CatTerms, term: CatTermId) -> &Matrix {
        let literal = self.literal(terms, term);
        &self.literals[literal]
    }

    pub fn passes(&mut self, terms: &CatTerms, check: Check, term: CatTermId) -> bool {
        let matrix = self.matrix(terms, term);
        match check {
            Check::Empty => matrix.is_empty(),
            Check::Irreflexive => !matrix.has_loop(),
            Check::Acyclic => !matrix.transitive().has_loop(),
        }
    }

    pub fn reject(&mut self, check: &str, origin: &Origin) {
        self.is_rejected = true;
        if self.failed.iter().all(|(known, _)| known != check) {
            self.failed.push((check.to_owned(), origin.clone()));
        }
    }

    fn literal(&mut self, terms: &CatTerms, term: CatTermId) -> usize {
        if let Some(&known) = self.known.get(&term) {
            return known;
        }
        let operands = terms.operands(term).map(|it| with_stack(|| self.literal(terms, it)));
        let operands = Vec::from_iter(operands);
        let (facts, events) = (self.facts, self.facts.events());
        let operand = |at: usize| &self.literals[operands[at]];
        let everything = || Matrix::diagonal(events, 0..events);
        let matrix = match *terms.get(term) {
            CatTerm::Literal(_, literal) => return literal,
            CatTerm::Fact(fact) if fact.arity() == 1 => Matrix::diagonal(events, facts.set(fact)),
            CatTerm::Fact(fact) => Matrix::of(events, facts.pairs(fact)),
            CatTerm::Tagged(ref tag) => Matrix::diagonal(events, facts.having(Fact::Tag, tag)),
            CatTerm::SameScope(ref level) => Matrix::of(events, facts.in_scope(level)),
            CatTerm::At(ref name) => Matrix::diagonal(events, facts.having(Fact::Location, name)),
            CatTerm::OfKind(ref it) => Matrix::diagonal(events, facts.having(Fact::ValueKind, it)),
            CatTerm::InDialect(all) if all & Dialects::named(facts.dialect()) != Dialects::NONE => {
                everything()
            }
            CatTerm::Empty(_) | CatTerm::InDialect(_) => Matrix::of(events, []),
            CatTerm::Union(..) => operand(0).combine(operand(1), |a, b| a | b),
            CatTerm::Intersection(..) => operand(0).combine(operand(1), |a, b| a & b),
            CatTerm::Difference(..) => operand(0).combine(operand(1), |a, b| a & !b),
            CatTerm::Sequence(..) => operand(0).then(operand(1)),
            CatTerm::Product(..) => {
                let targets = Vec::from_iter(operand(1).domain());
                Matrix::of(events, operand(0).domain().cartesian_product(targets))
            }
            CatTerm::Identity(_) => operand(0).clone(),
            CatTerm::Inverse(_) => operand(0).inverse(),
            CatTerm::Domain(_) => Matrix::diagonal(events, operand(0).domain()),
            CatTerm::Closure(_, '+') => operand(0).transitive(),
            CatTerm::Closure(_, '*') => {
                operand(0).transitive().combine(&everything(), |a, b| a | b)
            }
            CatTerm::Closure(..) => operand(0).combine(&everything(), |a, b| a | b),
            CatTerm::Witness(..) | CatTerm::Recursive(..) => {
                unreachable!("on a candidate, orders are chosen and recursions are solved at once")
            }
        };
        let literal = self.literals.insert_full(matrix).0;
        self.known.insert(term, literal);
        literal
    }
}

impl<'a> Interpreter<'a> {
    pub(super) fn candidate(&mut self) -> Option<&mut Candidate<'a>> {
        if let Mode::Evaluate(candidate) = &mut self.mode { Some(candidate) } else { None }
    }

    pub(super) fn is_evaluating(&self) -> bool {
        matches!(self.mode, Mode::Evaluate(_))
    }

    fn matrix(&mut self, term: CatTermId) -> Result<Matrix> {
        match &mut self.mode {
            Mode::Evaluate(candidate) => Ok(candidate.matrix(&self.terms, term).clone()),
            _ => Err(uncompilable("going through the members of a set one by one")),
        }
    }

    fn literal(&mut self, kind: Kind, pairs: impl IntoIterator<Item = (usize, usize)>) -> Value {
        let candidate = self.candidate().expect("only a candidate has events");
        let matrix = Matrix::of(candidate.facts.events(), pairs);
        if matrix.is_empty() {
            return EMPTY;
        }
        let literal = candidate.literals.insert_full(matrix).0;
        Value::CatTerm(self.terms.add(CatTerm::Literal(kind, literal)))
    }

    /// A truth value as all events or none, if it is known.
    pub(super) fn decide(&mut self, truth: CatTermId) -> CatTermId {
        let Mode::Evaluate(candidate) = &mut self.mode else { return truth };
        if candidate.matrix(&self.terms, truth).is_empty() { NO_EVENTS } else { ALL_EVENTS }
    }

    /// Without a candidate, the value as it is.
    pub(super) fn settled(&mut self, value: Value) -> Result<Value> {
        let Mode::Evaluate(candidate) = &mut self.mode else { return Ok(value) };
        Ok(match value {
            Value::CatTerm(term) if candidate.matrix(&self.terms, term).is_empty() => EMPTY,
            Value::CatTerm(term) => {
                let literal = candidate.literal(&self.terms, term);
                Value::CatTerm(self.terms.add(CatTerm::Literal(self.terms.kind(term), literal)))
            }
            Value::Tuple(list) => {
                let parts = self.lists[list].clone().into_iter().map(|part| self.settled(part));
                let parts = parts.collect::<Result<_>>()?;
                Value::Tuple(self.list(parts))
            }
            Value::Orders(_) | Value::Classes(_) => {
                let members = self.members(&value)?;
                self.set(members)?
            }
            _ => value,
        })
    }

    /// The set of these values. One of events or of pairs is a term.
    pub(super) fn set(&mut self, members: Vec<Value>) -> Result<Value> {
        let as_pair = |member: &Value| match *member {
            Value::Event(event) => Some((Kind::Set, (event, event))),
            Value::Pair(from, to) => Some((Kind::Relation, (from, to))),
            _ => None,
        };
        if let Some((kind, _)) = members.iter().find_map(as_pair) {
            let pairs = members.iter().map(|member| match as_pair(member) {
                Some((own, pair)) if own == kind => Ok(pair),
                _ if kind == Kind::Set => Err(self.mismatch("an event", member)),
                _ => Err(self.mismatch("a pair of events", member)),
            });
            let pairs: Vec<_> = pairs.try_collect()?;
            return Ok(self.literal(kind, pairs));
        }
        let mut members: Vec<_> = members.into_iter().map(|it| self.settled(it)).try_collect()?;
        members.sort();
        members.dedup();
        Ok(Value::Set(self.list(members)))
    }

    pub(super) fn members(&mut self, set: &Value) -> Result<Vec<Value>> {
        match *set {
            Value::Set(list) => Ok(self.lists[list].clone()),
            Value::CatTerm(term) if is_empty(term) || self.assume_empty(term) => Ok(Vec::new()),
            Value::CatTerm(term) => {
                let (matrix, kind) = (self.matrix(term)?, self.terms.kind(term));
                let members = Vec::from_iter(matrix.pairs().map(|(from, to)| match kind {
                    Kind::Set => Value::Event(from),
                    Kind::Relation => Value::Pair(from, to),
                }));
                self.steps += members.len() / 16;
                Ok(members)
            }
            Value::Classes(equivalence) => {
                let classes = classes(&self.matrix(equivalence)?).into_iter();
                let pairs = |class: Vec<usize>| class.into_iter().map(|event| (event, event));
                Ok(classes.map(|class| self.literal(Kind::Set, pairs(class))).collect())
            }
            Value::Orders(orders) => self.list_orders(orders),
            _ => Err(self.mismatch("a set", set)),
        }
    }

    fn list_orders(&mut self, orders: Orders) -> Result<Vec<Value>> {
        let together =
            orders.classes.unwrap_or_else(|| self.terms.add(CatTerm::Identity(orders.members)));
        let mut comparable = self.terms.add(CatTerm::Product(orders.members, orders.members));
        if orders.per_location {
            let loc = self.terms.add(CatTerm::Fact(Fact::Loc));
            comparable = self.terms.add(CatTerm::Intersection(comparable, loc));
        }
        let (units, paths) =
            (classes(&self.matrix(together)?), self.matrix(orders.base)?.transitive());
        let mut all = vec![Vec::new()];
        for group in classes(&self.matrix(comparable)?) {
            let mut left = Vec::from_iter(units.iter().filter(|unit| group.contains(&unit[0])));
            let mut own = Vec::new();
            linearise(&mut left, &paths, &mut Vec::new(), &mut own, &mut self.steps)?;
            self.steps += all.len() * own.len();
            limits::CAT_STEPS.check(self.steps)?;
            all = all
                .iter()
                .cartesian_product(&own)
                .map(|(a, b)| [&a[..], &b[..]].concat())
                .collect();
        }
        Ok(all.into_iter().map(|pairs| self.literal(Kind::Relation, pairs)).collect())
    }
}

fn classes(equivalence: &Matrix) -> Vec<Vec<usize>> {
    let classes = equivalence.domain().map(|event| Vec::from_iter(equivalence.successors(event)));
    classes.unique().collect()
}

/// Adds to `orders` each way to go on from the pairs `so_far` with the units that are `left`.
fn linearise(
    left: &mut Vec<&Vec<usize>>,
    paths: &Matrix,
    so_far: &mut Vec<(usize, usize)>,
    orders: &mut Vec<Vec<(usize, usize)>>,
    steps: &mut usize,
) -> Result<()> {
    *steps += 1 + so_far.len() / 8;
    limits::CAT_STEPS.check(*steps)?;
    orders.extend(left.is_empty().then(|| so_far.clone()));
    for at in 0..left.len() {
        if left.iter().all(|other| !paths.has(other[0], left[at][0])) {
            let (first, known) = (left.remove(at), so_far.len());
            let later = left.iter().flat_map(|unit| unit.iter().copied());
            so_far.extend(first.iter().copied().cartesian_product(later));
            with_stack(|| linearise(left, paths, so_far, orders, steps))?;
            so_far.truncate(known);
            left.insert(at, first);
        }
    }
    Ok(())
}
