//! Sets of events and relations as terms over the given facts. Each term is stored once, and what
//! is known to be empty is folded away.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::dialects::Dialects;
use super::syntax::Name;
use crate::model::{Fact, Origin};

pub type TermId = usize;

pub const NO_EVENTS: TermId = 0;
pub const NO_PAIRS: TermId = 1;
pub const ALL_EVENTS: TermId = 2;
pub const ALL_PAIRS: TermId = 3;
pub const IDENTITY: TermId = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Set,
    Relation,
}

impl Kind {
    pub fn nothing(self) -> TermId {
        if self == Kind::Set { NO_EVENTS } else { NO_PAIRS }
    }

    pub fn everything(self) -> TermId {
        if self == Kind::Set { ALL_EVENTS } else { ALL_PAIRS }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Empty(Kind),
    Fact(Fact),
    Tagged(Name),
    /// Every event in a test of these dialects, and none in any other.
    InDialect(Dialects),
    /// A strict total order on a set, which the search looks for. The number tells two apart.
    Witness(TermId, usize),
    /// The least solution of its entry in `Terms::definitions`. The number tells two apart.
    Recursive(Kind, usize),
    Union(TermId, TermId),
    Intersection(TermId, TermId),
    Difference(TermId, TermId),
    Sequence(TermId, TermId),
    Product(TermId, TermId),
    Identity(TermId),
    Inverse(TermId),
    Domain(TermId),
    /// `+`, `*` or `?`.
    Closure(TermId, char),
}

/// A term's operands come before it.
pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    kinds: Vec<Kind>,
    pub definitions: FxHashMap<TermId, TermId>,
    /// The first name that a `let` gave to each term.
    pub names: FxHashMap<TermId, (Name, Origin)>,
}

pub fn is_empty(term: TermId) -> bool {
    term <= NO_PAIRS
}

fn is_everything(term: TermId) -> bool {
    term == ALL_EVENTS || term == ALL_PAIRS
}

impl Terms {
    pub fn new() -> Terms {
        let (terms, kinds, definitions, names) = Default::default();
        let mut terms = Terms { terms, kinds, definitions, names };
        for term in [
            Term::Empty(Kind::Set),
            Term::Empty(Kind::Relation),
            Term::Fact(Fact::Event),
            Term::Product(ALL_EVENTS, ALL_EVENTS),
            Term::Identity(ALL_EVENTS),
        ] {
            terms.add(term);
        }
        terms
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, id: TermId) -> &Term {
        &self.terms[id]
    }

    pub fn kind(&self, id: TermId) -> Kind {
        self.kinds[id]
    }

    pub fn operands(&self, id: TermId) -> impl Iterator<Item = TermId> + use<> {
        let (first, second) = match *self.get(id) {
            Term::Union(a, b)
            | Term::Intersection(a, b)
            | Term::Difference(a, b)
            | Term::Sequence(a, b)
            | Term::Product(a, b) => (Some(a), Some(b)),
            Term::Witness(a, _)
            | Term::Identity(a)
            | Term::Inverse(a)
            | Term::Domain(a)
            | Term::Closure(a, _) => (Some(a), None),
            _ => (self.definitions.get(&id).copied(), None),
        };
        first.into_iter().chain(second)
    }

    /// The parts of a union, as far down as `opens` lets it be taken apart.
    pub fn alternatives(&self, union: TermId, opens: impl Fn(TermId) -> bool) -> Vec<TermId> {
        let (mut pending, mut seen, mut parts) = (vec![union], FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            match *self.get(id) {
                _ if !seen.insert(id) => {}
                Term::Union(a, b) if opens(id) => pending.extend([b, a]),
                Term::Empty(_) => {}
                _ => parts.push(id),
            }
        }
        parts
    }

    pub fn add(&mut self, term: Term) -> TermId {
        self.simplified(&term).unwrap_or_else(|| self.store(term))
    }

    fn store(&mut self, term: Term) -> TermId {
        let kind = match term {
            Term::Empty(kind) | Term::Recursive(kind, _) => kind,
            Term::Fact(fact) if fact.arity() == 1 => Kind::Set,
            Term::Tagged(_) | Term::InDialect(_) | Term::Domain(_) => Kind::Set,
            Term::Union(a, _) | Term::Intersection(a, _) | Term::Difference(a, _) => self.kind(a),
            _ => Kind::Relation,
        };
        let (id, is_new) = self.terms.insert_full(term);
        self.kinds.extend(is_new.then_some(kind));
        id
    }

    fn simplified(&mut self, term: &Term) -> Option<TermId> {
        Some(match *term {
            Term::Union(a, b) if a == b || is_empty(b) || is_everything(a) => a,
            Term::Union(a, b) if is_empty(a) || is_everything(b) => b,
            Term::Intersection(a, b) if a == b || is_empty(a) || is_everything(b) => a,
            Term::Intersection(a, b) if is_empty(b) || is_everything(a) => b,
            Term::Difference(a, b) if is_empty(a) || is_empty(b) => a,
            Term::Difference(a, b) if a == b || is_everything(b) => self.kind(a).nothing(),
            // `co \ (co & int)` could not prune, as `co \ int` does.
            Term::Difference(a, b) => match *self.get(b) {
                Term::Intersection(whole, rest) | Term::Intersection(rest, whole) if whole == a => {
                    self.store(Term::Difference(a, rest))
                }
                _ => return None,
            },
            Term::Sequence(a, b) | Term::Product(a, b) if is_empty(a) || is_empty(b) => NO_PAIRS,
            Term::Sequence(IDENTITY, kept) | Term::Sequence(kept, IDENTITY) => kept,
            // `r ; si` is then `r` under a mask, on every test without paired accesses.
            Term::Sequence(a, b) => match *self.get(b) {
                Term::Union(same, rest) if matches!(self.get(same), Term::Identity(_)) => {
                    let parts = [same, rest].map(|part| self.store(Term::Sequence(a, part)));
                    self.union(Kind::Relation, parts)
                }
                _ => return None,
            },
            Term::Identity(NO_EVENTS) | Term::Witness(NO_EVENTS, _) => NO_PAIRS,
            Term::Closure(NO_PAIRS, '+') => NO_PAIRS,
            Term::Closure(NO_PAIRS, _) => IDENTITY,
            Term::Domain(NO_PAIRS) => NO_EVENTS,
            Term::Inverse(a) => match *self.get(a) {
                Term::Empty(_) | Term::Identity(_) => a,
                Term::Inverse(inner) => inner,
                _ => return None,
            },
            _ => return None,
        })
    }

    pub fn complement(&mut self, term: TermId) -> TermId {
        self.add(Term::Difference(self.kind(term).everything(), term))
    }

    pub fn union(&mut self, kind: Kind, parts: impl IntoIterator<Item = TermId>) -> TermId {
        parts.into_iter().fold(kind.nothing(), |all, part| self.add(Term::Union(all, part)))
    }

    /// Every event if the term has a member, and else none. Such a set is a truth value.
    pub fn is_inhabited(&mut self, mut term: TermId) -> TermId {
        if self.kind(term) == Kind::Relation {
            term = self.add(Term::Domain(term));
        }
        let pairs = self.add(Term::Product(ALL_EVENTS, term));
        self.add(Term::Domain(pairs))
    }

    /// Whether the two terms, of one kind, have different members.
    pub fn differ(&mut self, a: TermId, b: TermId) -> TermId {
        let parts = [self.add(Term::Difference(a, b)), self.add(Term::Difference(b, a))];
        let difference = self.union(self.kind(a), parts);
        self.is_inhabited(difference)
    }

    /// `then` if the truth value holds, and else `otherwise`, which is of the same kind.
    pub fn choice(&mut self, truth: TermId, then: TermId, otherwise: TermId) -> TermId {
        let kind = self.kind(then);
        let parts = [(truth, then), (self.complement(truth), otherwise)].map(|(truth, term)| {
            let guard = if kind == Kind::Set { truth } else { self.add(Term::Identity(truth)) };
            let combine = if kind == Kind::Set { Term::Intersection } else { Term::Sequence };
            self.add(combine(guard, term))
        });
        self.union(kind, parts)
    }

    /// Whether one of `roots` subtracts one of `members`, which are recursive terms in their order.
    pub fn subtracts(&self, roots: &[TermId], members: &[TermId]) -> bool {
        let Some(&first) = members.first() else { return false };
        let mut pending = Vec::from_iter(roots.iter().map(|&root| (root, false)));
        let mut seen = FxHashSet::default();
        while let Some((id, negated)) = pending.pop() {
            if negated && members.binary_search(&id).is_ok() {
                return true;
            }
            if id >= first && seen.insert((id, negated)) {
                match *self.get(id) {
                    Term::Difference(a, b) => pending.extend([(a, negated), (b, true)]),
                    _ => pending.extend(self.operands(id).map(|operand| (operand, negated))),
                }
            }
        }
        false
    }
}
