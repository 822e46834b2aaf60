//! Sets of events and relations as terms over the given facts. Each term is stored once, and what
//! is known to be empty is folded away.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::dialects::Dialects;
use super::syntax::Name;
use crate::model::{Fact, Origin};

pub type CatTermId = usize;

pub const NO_EVENTS: CatTermId = 0;
pub const NO_PAIRS: CatTermId = 1;
pub const ALL_EVENTS: CatTermId = 2;
pub const ALL_PAIRS: CatTermId = 3;
pub const IDENTITY: CatTermId = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Set,
    Relation,
}

impl Kind {
    pub fn nothing(self) -> CatTermId {
        if self == Kind::Set { NO_EVENTS } else { NO_PAIRS }
    }

    pub fn everything(self) -> CatTermId {
        if self == Kind::Set { ALL_EVENTS } else { ALL_PAIRS }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum CatTerm {
    Empty(Kind),
    Fact(Fact),
    Tagged(Name),
    /// The events on the location of this name.
    At(Name),
    /// The events whose value is of this kind.
    OfKind(Name),
    /// The pairs of events whose threads share a scope of this level.
    SameScope(Name),
    /// Members that are known, on a complete candidate. The number is their place in its table.
    Literal(Kind, usize),
    /// Every event in a test of these dialects, and none in any other.
    InDialect(Dialects),
    /// A strict total order on a set, which the search looks for. The number keeps apart two
    /// orders on one set.
    Witness(CatTermId, usize),
    /// The least solution of its entry in `CatTerms::definitions`. The number is unique to it.
    Recursive(Kind, usize),
    Union(CatTermId, CatTermId),
    Intersection(CatTermId, CatTermId),
    Difference(CatTermId, CatTermId),
    Sequence(CatTermId, CatTermId),
    Product(CatTermId, CatTermId),
    Identity(CatTermId),
    Inverse(CatTermId),
    Domain(CatTermId),
    /// `+`, `*` or `?`.
    Closure(CatTermId, char),
}

/// Every term of a model, each stored once. A term's operands have lower ids than it has.
#[derive(Clone)]
pub struct CatTerms {
    terms: IndexSet<CatTerm, FxBuildHasher>,
    kinds: Vec<Kind>,
    pub definitions: FxHashMap<CatTermId, CatTermId>,
    /// The first name that a `let` gave to each term.
    pub names: FxHashMap<CatTermId, (Name, Origin)>,
}

pub fn is_empty(term: CatTermId) -> bool {
    term <= NO_PAIRS
}

fn is_everything(term: CatTermId) -> bool {
    term == ALL_EVENTS || term == ALL_PAIRS
}

impl CatTerms {
    pub fn new() -> CatTerms {
        let (terms, kinds, definitions, names) = Default::default();
        let mut terms = CatTerms { terms, kinds, definitions, names };
        for term in [
            CatTerm::Empty(Kind::Set),
            CatTerm::Empty(Kind::Relation),
            CatTerm::Fact(Fact::Event),
            CatTerm::Product(ALL_EVENTS, ALL_EVENTS),
            CatTerm::Identity(ALL_EVENTS),
        ] {
            terms.add(term);
        }
        terms
    }

    pub fn count(&self) -> usize {
        self.terms.len()
    }

    pub fn get(&self, id: CatTermId) -> &CatTerm {
        &self.terms[id]
    }

    pub fn kind(&self, id: CatTermId) -> Kind {
        self.kinds[id]
    }

    pub fn operands(&self, id: CatTermId) -> impl Iterator<Item = CatTermId> + use<> {
        let (first, second) = match *self.get(id) {
            CatTerm::Union(a, b)
            | CatTerm::Intersection(a, b)
            | CatTerm::Difference(a, b)
            | CatTerm::Sequence(a, b)
            | CatTerm::Product(a, b) => (Some(a), Some(b)),
            CatTerm::Witness(a, _)
            | CatTerm::Identity(a)
            | CatTerm::Inverse(a)
            | CatTerm::Domain(a)
            | CatTerm::Closure(a, _) => (Some(a), None),
            _ => (self.definitions.get(&id).copied(), None),
        };
        first.into_iter().chain(second)
    }

    /// The parts of a union, as far down as `opens` lets it be taken apart.
    pub fn alternatives(
        &self,
        union: CatTermId,
        opens: impl Fn(CatTermId) -> bool,
    ) -> Vec<CatTermId> {
        let (mut pending, mut seen, mut parts) = (vec![union], FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            match *self.get(id) {
                _ if !seen.insert(id) => {}
                CatTerm::Union(a, b) if opens(id) => pending.extend([b, a]),
                CatTerm::Empty(_) => {}
                _ => parts.push(id),
            }
        }
        parts
    }

    pub fn add(&mut self, term: CatTerm) -> CatTermId {
        self.simplified(&term).unwrap_or_else(|| self.store(term))
    }

    fn store(&mut self, term: CatTerm) -> CatTermId {
        let kind = match term {
            CatTerm::Empty(kind) | CatTerm::Recursive(kind, _) | CatTerm::Literal(kind, _) => kind,
            CatTerm::Fact(fact) if fact.arity() == 1 => Kind::Set,
            CatTerm::Tagged(_)
            | CatTerm::At(_)
            | CatTerm::OfKind(_)
            | CatTerm::InDialect(_)
            | CatTerm::Domain(_) => Kind::Set,
            CatTerm::Union(a, _) | CatTerm::Intersection(a, _) | CatTerm::Difference(a, _) => {
                self.kind(a)
            }
            _ => Kind::Relation,
        };
        let (id, is_new) = self.terms.insert_full(term);
        self.kinds.extend(is_new.then_some(kind));
        id
    }

    fn simplified(&mut self, term: &CatTerm) -> Option<CatTermId> {
        Some(match *term {
            CatTerm::Union(a, b) if a == b || is_empty(b) || is_everything(a) => a,
            CatTerm::Union(a, b) if is_empty(a) || is_everything(b) => b,
            CatTerm::Intersection(a, b) if a == b || is_empty(a) || is_everything(b) => a,
            CatTerm::Intersection(a, b) if is_empty(b) || is_everything(a) => b,
            CatTerm::Difference(a, b) if is_empty(a) || is_empty(b) => a,
            CatTerm::Difference(a, b) if a == b || is_everything(b) => self.kind(a).nothing(),
            // `co \ (co & int)` could not prune, as `co \ int` does.
            CatTerm::Difference(a, b) => match *self.get(b) {
                CatTerm::Intersection(whole, rest) | CatTerm::Intersection(rest, whole)
                    if whole == a =>
                {
                    self.store(CatTerm::Difference(a, rest))
                }
                _ => return None,
            },
            CatTerm::Sequence(a, b) | CatTerm::Product(a, b) if is_empty(a) || is_empty(b) => {
                NO_PAIRS
            }
            CatTerm::Sequence(IDENTITY, kept) | CatTerm::Sequence(kept, IDENTITY) => kept,
            // `r ; si` is then `r` under a mask, on every test without paired accesses.
            CatTerm::Sequence(a, b) => match *self.get(b) {
                CatTerm::Union(same, rest) if matches!(self.get(same), CatTerm::Identity(_)) => {
                    let parts = [same, rest].map(|part| self.store(CatTerm::Sequence(a, part)));
                    self.union(Kind::Relation, parts)
                }
                _ => return None,
            },
            CatTerm::Identity(NO_EVENTS) | CatTerm::Witness(NO_EVENTS, _) => NO_PAIRS,
            CatTerm::Closure(NO_PAIRS, '+') => NO_PAIRS,
            CatTerm::Closure(NO_PAIRS, _) => IDENTITY,
            CatTerm::Domain(NO_PAIRS) => NO_EVENTS,
            CatTerm::Inverse(a) => match *self.get(a) {
                CatTerm::Empty(_) | CatTerm::Identity(_) => a,
                CatTerm::Inverse(inner) => inner,
                _ => return None,
            },
            _ => return None,
        })
    }

    pub fn complement(&mut self, term: CatTermId) -> CatTermId {
        self.add(CatTerm::Difference(self.kind(term).everything(), term))
    }

    pub fn union(&mut self, kind: Kind, parts: impl IntoIterator<Item = CatTermId>) -> CatTermId {
        parts.into_iter().fold(kind.nothing(), |all, part| self.add(CatTerm::Union(all, part)))
    }

    /// Every event if the term has a member, and else none. Such a set is a truth value.
    pub fn is_inhabited(&mut self, mut term: CatTermId) -> CatTermId {
        if self.kind(term) == Kind::Relation {
            term = self.add(CatTerm::Domain(term));
        }
        let pairs = self.add(CatTerm::Product(ALL_EVENTS, term));
        self.add(CatTerm::Domain(pairs))
    }

    /// Whether the two terms, of one kind, have different members.
    pub fn differ(&mut self, a: CatTermId, b: CatTermId) -> CatTermId {
        let parts = [self.add(CatTerm::Difference(a, b)), self.add(CatTerm::Difference(b, a))];
        let difference = self.union(self.kind(a), parts);
        self.is_inhabited(difference)
    }

    /// `then` if the truth value holds, and else `otherwise`, which is of the same kind.
    pub fn choice(&mut self, truth: CatTermId, then: CatTermId, otherwise: CatTermId) -> CatTermId {
        let kind = self.kind(then);
        let parts = [(truth, then), (self.complement(truth), otherwise)].map(|(truth, term)| {
            let guard = if kind == Kind::Set { truth } else { self.add(CatTerm::Identity(truth)) };
            let combine = if kind == Kind::Set { CatTerm::Intersection } else { CatTerm::Sequence };
            self.add(combine(guard, term))
        });
        self.union(kind, parts)
    }

    /// Whether the term's syntax shows that it is empty on a test whose events have no tags.
    pub fn needs_tags(&self, term: CatTermId) -> bool {
        let mut needs: Vec<bool> = Vec::with_capacity(term + 1);
        for term in self.terms.iter().take(term + 1) {
            needs.push(match *term {
                CatTerm::Empty(_) | CatTerm::Tagged(_) => true,
                CatTerm::Union(a, b) => needs[a] && needs[b],
                CatTerm::Intersection(a, b) | CatTerm::Sequence(a, b) | CatTerm::Product(a, b) => {
                    needs[a] || needs[b]
                }
                CatTerm::Difference(a, _)
                | CatTerm::Identity(a)
                | CatTerm::Inverse(a)
                | CatTerm::Domain(a)
                | CatTerm::Closure(a, '+') => needs[a],
                _ => false,
            });
        }
        needs[term]
    }

    /// Whether the term follows from the events alone.
    pub fn is_static(&self, term: CatTermId) -> bool {
        let (mut pending, mut seen) = (vec![term], FxHashSet::default());
        while let Some(id) = pending.pop() {
            match self.get(id) {
                CatTerm::Fact(fact) if fact.needs_values() => return false,
                CatTerm::Fact(Fact::Rf | Fact::Co) | CatTerm::OfKind(_) | CatTerm::Witness(..) => {
                    return false;
                }
                _ if seen.insert(id) => pending.extend(self.operands(id)),
                _ => {}
            }
        }
        true
    }

    /// Whether one of `roots` subtracts one of `members`, which are recursive terms in their order.
    pub fn subtracts(&self, roots: &[CatTermId], members: &[CatTermId]) -> bool {
        let Some(&first) = members.first() else { return false };
        let mut pending = Vec::from_iter(roots.iter().map(|&root| (root, false)));
        let mut seen = FxHashSet::default();
        while let Some((id, negated)) = pending.pop() {
            if negated && members.binary_search(&id).is_ok() {
                return true;
            }
            if id >= first && seen.insert((id, negated)) {
                match *self.get(id) {
                    CatTerm::Difference(a, b) => pending.extend([(a, negated), (b, true)]),
                    _ => pending.extend(self.operands(id).map(|operand| (operand, negated))),
                }
            }
        }
        false
    }
}
