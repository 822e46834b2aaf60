//! A memory model as a checked, stratified Datalog program with axioms.
//!
//! Takes rules and axioms, which `rules` and `cat` put into a [`Builder`]; gives a [`Model`].
//! Uses `source`, and knows nothing of programs.

mod analysis;
mod builder;
mod declarations;
mod evaluator;
mod facts;
mod formula;
mod locality;
mod normalise;
mod prefix;
mod removal;
mod separation;
pub mod sketch;
#[cfg(test)]
mod tests;
mod vocabulary;

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

pub use builder::Builder;
pub use declarations::{Declarations, InstructionForm};
pub use evaluator::{ASSUMPTION, Evaluator, Facts, Judgement};
pub use facts::Fact;
pub use formula::{Formula, Variables};
pub use prefix::PrefixPart;
pub use removal::{Removable, Removal};
pub use vocabulary::Vocabulary;

use crate::source::{Error, Result, Source, Span};

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub name: String,
    /// The facts come first, in the order of [`Fact::ALL`].
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    pub axioms: Vec<Axiom>,
    pub orders: Vec<Order>,
    /// Groups of mutually recursive relations, each after those it reads.
    pub strata: Vec<Stratum>,
    /// The dialects whose events the model understands. If there are none, it takes any test.
    pub dialects: Vec<String>,
    /// The dialect that a C file is compiled to for it, if the dialects do not tell.
    pub c_mapping: Option<String>,
    pub warnings: Vec<Error>,
    /// With one, the rules only prune, and it decides.
    pub evaluator: Option<Arc<dyn Evaluator>>,
    /// What runs on the tests that may break an [`ASSUMPTION`].
    pub fallback: Option<Arc<Model>>,
    /// A dialect whose updates it expects as a read and a write, where they would be one event.
    pub splits_updates_of: Option<&'static str>,
    pub declarations: Arc<Declarations>,
    pub extension: Option<Extension>,
}

/// Other forms of a model, each of which is read only for a test that has some of these tags.
#[derive(Clone)]
pub struct Extension {
    pub tags: Vec<String>,
    /// If given, the tags count only in a test of this dialect.
    pub dialect: Option<&'static str>,
    pub load: Arc<Loader>,
}

/// Gives the whole model for the tests that have these of an extension's tags.
type Loader = dyn Fn(&[String]) -> Result<Model> + Send + Sync + RefUnwindSafe;

impl fmt::Debug for Extension {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tags.fmt(formatter)
    }
}

impl Model {
    pub fn relation(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }

    pub fn rules_for(&self, id: RelationId) -> impl Iterator<Item = &Rule> {
        self.relation(id).rules.iter().map(|&rule| &self.rules[rule])
    }

    /// The relations that `id` is computed from directly.
    pub fn inputs(&self, id: RelationId) -> impl Iterator<Item = RelationId> {
        let members = self.orders.iter().filter(move |order| order.relation == id);
        let read = self.rules_for(id).flat_map(Rule::atoms).map(|atom| atom.relation);
        read.chain(members.map(|order| order.members))
    }

    /// The relations needed to compute `roots`, themselves included, as a flag for each relation.
    pub fn cone(&self, roots: impl IntoIterator<Item = RelationId>) -> Vec<bool> {
        let mut reached = vec![false; self.relations.len()];
        let mut pending: Vec<RelationId> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut reached[id.index()], true) {
                pending.extend(self.inputs(id));
            }
        }
        reached
    }

    /// Whether what the rule derives from part of a candidate holds of every completion.
    pub fn is_monotone(&self, rule: &Rule) -> bool {
        let reads_values = |atom: &Atom| atom.relation.fact().is_some_and(Fact::needs_values);
        !rule.positive.iter().any(reads_values)
            && rule.negative.iter().all(|atom| self.relation(atom.relation).stage == Stage::Static)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RelationId(pub u32);

impl RelationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn fact(self) -> Option<Fact> {
        Fact::ALL.get(self.index()).map(|&(fact, _)| fact)
    }
}

impl From<Fact> for RelationId {
    fn from(fact: Fact) -> Self {
        RelationId(fact as u32)
    }
}

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub arity: usize,
    /// Made for a part of a rule's body, such as a closure, and not named by the user.
    pub auxiliary: bool,
    /// Indices into `Model::rules`.
    pub rules: Vec<usize>,
    pub stage: Stage,
    /// Whether it depends on a witness order.
    pub ordered: bool,
}

/// The point in the search at which a relation's tuples are known, or at which a rule runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// As soon as the events are known: it does not depend on rf or co.
    Static,
    /// It only grows as rf, co and the witness orders do.
    Growing,
    /// Only on a complete candidate, since it reads values or negates something that grows.
    Complete,
}

#[derive(Clone, Debug)]
pub struct Stratum {
    pub relations: Vec<RelationId>,
    pub recursive: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Constant {
    Number(i64),
    Name(Arc<str>),
}

impl Constant {
    pub fn name(name: &str) -> Constant {
        Constant::Name(name.into())
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Number(number) => number.fmt(formatter),
            Constant::Name(name) => name.fmt(formatter),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RuleTerm {
    /// An index into its rule's variables.
    Variable(usize),
    Constant(Constant),
}

impl RuleTerm {
    pub fn variable(&self) -> Option<usize> {
        match self {
            RuleTerm::Variable(variable) => Some(*variable),
            RuleTerm::Constant(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub relation: RelationId,
    pub terms: Vec<RuleTerm>,
}

impl Atom {
    pub fn new(relation: impl Into<RelationId>, terms: impl IntoIterator<Item = RuleTerm>) -> Atom {
        Atom { relation: relation.into(), terms: terms.into_iter().collect() }
    }

    pub fn over(relation: impl Into<RelationId>, variables: &[usize]) -> Atom {
        Atom::new(relation, variables.iter().map(|&variable| RuleTerm::Variable(variable)))
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().filter_map(RuleTerm::variable)
    }
}

/// A Datalog rule. Its positive atoms bind every variable that it uses.
#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Atom,
    pub positive: Vec<Atom>,
    pub negative: Vec<Atom>,
    pub different: Vec<[RuleTerm; 2]>,
    /// The variables' names. Some may be unused.
    pub variables: Vec<String>,
    pub origin: Origin,
}

impl Rule {
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.positive.iter().chain(&self.negative)
    }
}

/// Where in the model's files something was written.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub source: Arc<Source>,
    pub span: Span,
}

impl Origin {
    pub fn new(source: &Arc<Source>, span: Span) -> Origin {
        Origin { source: source.clone(), span }
    }

    /// The `%` comment on the lines just above it.
    pub fn comment(&self) -> Vec<&str> {
        let above = (1..self.source.line(self.span))
            .rev()
            .map(|line| self.source.slice(self.source.line_span(line)));
        let mut lines: Vec<&str> =
            above.map_while(|line| Some(line.trim().strip_prefix('%')?.trim())).collect();
        lines.reverse();
        lines
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.source.error(self.span, message)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.source.name(), self.source.line(self.span))
    }
}

#[derive(Clone, Debug)]
pub struct Axiom {
    pub name: String,
    pub check: Check,
    pub relation: RelationId,
    pub effect: Effect,
    pub origin: Origin,
}

/// `Acyclic` and `Irreflexive` look at the last two columns, once for each value of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Acyclic,
    Irreflexive,
    Empty,
}

/// What a failed check means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Reject,
    Flag,
    /// The program's behaviour is undefined.
    Undefined,
    /// The model does not cover the test, which gets no answer.
    Refuse,
}

/// Some strict total order over `members` must satisfy the model. With `members(K.., E)` there is
/// one order `relation(K.., A, B)` for each `K..`.
#[derive(Clone, Debug)]
pub struct Order {
    pub relation: RelationId,
    pub members: RelationId,
    pub origin: Origin,
}
