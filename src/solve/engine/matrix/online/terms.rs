//! A model's relations, with what is known of how each changes when an event is added.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::traits::Traits;

pub type TermId = usize;

/// A set of classes, as one bit each.
pub type Classes = u128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// The events of these classes, as the identity on them. Of none, it is the empty relation.
    Set(Classes),
    Given(Given),
    Union(TermId, TermId),
    Intersection(TermId, TermId),
    Difference(TermId, TermId),
    Composition(TermId, TermId),
    Inverse(TermId),
    Domain(TermId),
    Closure(TermId),
    /// By its group, and its place there.
    Recursive(usize, usize),
    /// What this engine cannot work out. It counts as empty, which can only reject less.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Given {
    Full,
    Loc,
    Int,
    Sb,
    Rmw,
    /// By its place in [`super::Dependencies`].
    Dependency(u8),
    Rf,
    Co,
    Fr,
}

/// The pairs that a relation can gain with a new event. No relation of the first four loses any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Growth {
    /// Only that of the event with itself.
    Loop,
    /// Those that end in it.
    Forward,
    /// Those that start in it. Such a term is the inverse of a forward one.
    Backward,
    /// Both of those.
    Local,
    General,
}

/// The relations all of whose pairs of two events a relation has, as one bit each.
pub mod covers {
    pub const RFE: u8 = 1;
    pub const CO: u8 = 2;
    pub const FR: u8 = 4;
    /// `sb ∩ loc`
    pub const SB_LOC: u8 = 8;
    pub const ALL: u8 = 15;
}

pub struct Terms {
    terms: IndexSet<Term, FxBuildHasher>,
    growths: Vec<Growth>,
    /// Filled by [`Terms::analyse`].
    pub traits: Vec<Traits>,
    /// For each recursive group, its relations with their definitions.
    pub groups: FxHashMap<usize, Vec<(TermId, TermId)>>,
    pub all_classes: Classes,
}

pub const EMPTY: TermId = 0;
pub const IDENTITY: TermId = 1;

impl Term {
    pub fn operands(self) -> impl Iterator<Item = TermId> {
        let (first, second) = match self {
            Term::Union(a, b)
            | Term::Intersection(a, b)
            | Term::Difference(a, b)
            | Term::Composition(a, b) => (Some(a), Some(b)),
            Term::Inverse(a) | Term::Domain(a) | Term::Closure(a) => (Some(a), None),
            Term::Set(_) | Term::Given(_) | Term::Recursive(..) | Term::Unknown => (None, None),
        };
        first.into_iter().chain(second)
    }
}

impl Terms {
    pub fn new(classes: usize) -> Terms {
        assert!((1..=Classes::BITS as usize).contains(&classes), "a class has a bit");
        let all_classes = Classes::MAX >> (Classes::BITS as usize - classes);
        let terms = IndexSet::from_iter([Term::Set(0), Term::Set(all_classes)]);
        let (traits, groups) = Default::default();
        Terms { terms, growths: vec![Growth::Loop; 2], traits, groups, all_classes }
    }

    pub fn len(&self) -> usize {
        self.terms.len()
    }

    pub fn term(&self, id: TermId) -> Term {
        self.terms[id]
    }

    pub fn growth(&self, id: TermId) -> Growth {
        self.growths[id]
    }

    pub fn definition(&self, group: usize, place: usize) -> TermId {
        self.groups[&group][place].1
    }

    pub fn add(&mut self, term: Term, growth: Growth) -> TermId {
        let (id, is_new) = self.terms.insert_full(term);
        self.growths.extend(is_new.then_some(growth));
        id
    }

    pub fn set(&mut self, classes: Classes) -> TermId {
        self.add(Term::Set(classes & self.all_classes), Growth::Loop)
    }

    pub fn given(&mut self, given: Given) -> TermId {
        let is_forward = matches!(given, Given::Sb | Given::Rmw | Given::Dependency(_) | Given::Rf);
        self.add(Term::Given(given), if is_forward { Growth::Forward } else { Growth::Local })
    }

    pub fn inverse(&mut self, a: TermId) -> TermId {
        match (self.term(a), self.growth(a)) {
            (Term::Inverse(inner), _) => inner,
            (Term::Given(Given::Full | Given::Loc | Given::Int) | Term::Domain(_), _)
            | (_, Growth::Loop) => a,
            (_, Growth::Forward) => self.add(Term::Inverse(a), Growth::Backward),
            (_, growth) => self.add(Term::Inverse(a), growth),
        }
    }

    /// Builds the inverse of the result from the inverses of the operands.
    fn flipped(
        &mut self,
        [a, b]: [TermId; 2],
        build: fn(&mut Self, TermId, TermId) -> TermId,
    ) -> TermId {
        let (a, b) = (self.inverse(a), self.inverse(b));
        let inner = build(self, a, b);
        self.inverse(inner)
    }

    pub fn union(&mut self, a: TermId, b: TermId) -> TermId {
        use Growth::*;
        let growth = match (self.growth(a), self.growth(b)) {
            _ if a == EMPTY || a == b => return b,
            _ if b == EMPTY => return a,
            _ if let (Term::Set(a), Term::Set(b)) = (self.term(a), self.term(b)) => {
                return self.set(a | b);
            }
            (General, _) | (_, General) => General,
            (Backward, Backward | Loop) | (Loop, Backward) => {
                return self.flipped([a, b], Self::union);
            }
            (Loop, Loop) => Loop,
            (Loop | Forward, Loop | Forward) => Forward,
            _ => Local,
        };
        self.add(Term::Union(a.min(b), a.max(b)), growth)
    }

    pub fn intersection(&mut self, a: TermId, b: TermId) -> TermId {
        use Growth::*;
        let growth = match (self.growth(a), self.growth(b)) {
            _ if a == EMPTY || a == b => return a,
            _ if b == EMPTY => return b,
            _ if let (Term::Set(a), Term::Set(b)) = (self.term(a), self.term(b)) => {
                return self.set(a & b);
            }
            (General, _) | (_, General) => General,
            (Loop, _) | (_, Loop) | (Forward, Backward) | (Backward, Forward) => Loop,
            (Backward, _) | (_, Backward) => return self.flipped([a, b], Self::intersection),
            (Forward, _) | (_, Forward) => Forward,
            (Local, Local) => Local,
        };
        self.add(Term::Intersection(a.min(b), a.max(b)), growth)
    }

    pub fn difference(&mut self, a: TermId, b: TermId) -> TermId {
        let growth = match (self.growth(a), self.growth(b)) {
            _ if a == EMPTY || b == EMPTY => return a,
            _ if let (Term::Set(a), Term::Set(b)) = (self.term(a), self.term(b)) => {
                return self.set(a & !b);
            }
            _ if self.term(b) == Term::Given(Given::Loc) && self.stays_on_location(a) => {
                return EMPTY;
            }
            (_, Growth::General) => Growth::General,
            (Growth::Backward, _) => return self.flipped([a, b], Self::difference),
            (growth, _) => growth,
        };
        self.add(Term::Difference(a, b), growth)
    }

    pub fn is_within_rmw(&self, id: TermId) -> bool {
        match self.term(id) {
            Term::Given(Given::Rmw) => true,
            _ if self.growth(id) == Growth::General => false,
            Term::Intersection(a, b) => self.is_within_rmw(a) || self.is_within_rmw(b),
            Term::Difference(a, _) => self.is_within_rmw(a),
            Term::Composition(set, a) | Term::Composition(a, set)
                if self.growth(set) == Growth::Loop =>
            {
                self.is_within_rmw(a)
            }
            _ => false,
        }
    }

    fn stays_on_location(&self, id: TermId) -> bool {
        let id = if let Term::Inverse(inner) = self.term(id) { inner } else { id };
        matches!(self.term(id), Term::Given(Given::Rmw | Given::Rf | Given::Co | Given::Fr))
    }

    pub fn composition(&mut self, a: TermId, b: TermId) -> TermId {
        use Growth::*;
        let growth = match (self.growth(a), self.growth(b)) {
            _ if a == EMPTY || b == IDENTITY => return a,
            _ if b == EMPTY || a == IDENTITY => return b,
            (Loop, Loop) => return self.intersection(a, b),
            (Backward, Loop | Backward | Local) | (Loop, Backward) => {
                return self.flipped([b, a], Self::composition);
            }
            (Loop, growth) | (growth, Loop) => growth,
            (Forward, Forward) => Forward,
            (Backward | Local, Forward) => Local,
            _ => General,
        };
        self.add(Term::Composition(a, b), growth)
    }

    pub fn closure(&mut self, a: TermId) -> TermId {
        match self.growth(a) {
            Growth::Loop => a,
            Growth::Forward => self.add(Term::Closure(a), Growth::Forward),
            Growth::Backward => self.flipped([a, a], |terms, a, _| terms.closure(a)),
            _ => self.add(Term::Closure(a), Growth::General),
        }
    }

    pub fn domain(&mut self, a: TermId) -> TermId {
        match self.growth(a) {
            Growth::Loop => a,
            Growth::Backward => self.add(Term::Domain(a), Growth::Loop),
            _ => self.add(Term::Domain(a), Growth::General),
        }
    }

    /// Which of [`covers`] it is known to have.
    pub fn covers(&self, id: TermId, known: &mut FxHashMap<TermId, u8>) -> u8 {
        if let Some(&covered) = known.get(&id) {
            return covered;
        }
        let covered = match self.term(id) {
            Term::Given(Given::Full | Given::Loc) => covers::ALL,
            Term::Given(Given::Sb) => covers::SB_LOC,
            Term::Given(Given::Rf) => covers::RFE,
            Term::Given(Given::Co) => covers::CO,
            Term::Given(Given::Fr) => covers::FR,
            Term::Union(a, b) => self.covers(a, known) | self.covers(b, known),
            Term::Intersection(a, b) => self.covers(a, known) & self.covers(b, known),
            Term::Difference(a, b) if self.growth(b) == Growth::Loop => self.covers(a, known),
            Term::Difference(a, b) if self.term(b) == Term::Given(Given::Int) => {
                self.covers(a, known) & covers::RFE
            }
            Term::Closure(a) => self.covers(a, known),
            _ => 0,
        };
        known.insert(id, covered);
        covered
    }

    /// A subset of the relation that grows forward.
    pub fn forward_part(&mut self, id: TermId, known: &mut FxHashMap<TermId, TermId>) -> TermId {
        if matches!(self.growth(id), Growth::Loop | Growth::Forward) {
            return id;
        }
        if let Some(&part) = known.get(&id) {
            return part;
        }
        // This ends the recursion of a recursive relation.
        known.insert(id, EMPTY);
        let (term, mut part) =
            (self.term(id), |terms: &mut Self, id| terms.forward_part(id, known));
        let found = match term {
            Term::Union(a, b) | Term::Composition(a, b) => {
                let (a, b) = (part(self, a), part(self, b));
                if matches!(term, Term::Union(..)) {
                    self.union(a, b)
                } else {
                    self.composition(a, b)
                }
            }
            Term::Intersection(a, b) => {
                let [a, b] = [a, b]
                    .map(|it| if self.growth(it) == Growth::General { part(self, it) } else { it });
                let both = self.intersection(a, b);
                if matches!(self.growth(both), Growth::Loop | Growth::Forward) {
                    both
                } else {
                    EMPTY
                }
            }
            Term::Closure(a) => {
                let edges = part(self, a);
                self.closure(edges)
            }
            Term::Recursive(group, place) => part(self, self.definition(group, place)),
            _ => EMPTY,
        };
        known.insert(id, found);
        found
    }
}
