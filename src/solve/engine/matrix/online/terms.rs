//! A model's relations, with what is known of how each changes when an event is added.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::EventClass;
use crate::model::{Constant, Fact};
use crate::solve::engine::matrix::algebra::{Algebra, Node, NodeId};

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

/// The choices all of whose pairs of two events a relation has, as one bit each.
pub mod covers {
    pub const RFE: u8 = 1;
    pub const CO: u8 = 2;
    pub const FR: u8 = 4;
    pub const ALL: u8 = 7;
}

/// What depends on recursion is found by a fixed point, from these best cases down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    pub is_static: bool,
    /// Each pair is a path, maybe empty, in `sb ∪ rf ∪ co ∪ fr`, and rests only on events of such paths.
    pub is_directed: bool,
    /// It is directed, and the path is never empty.
    pub is_strict: bool,
    pub is_irreflexive: bool,
    /// It negates nothing that depends on rf or co.
    pub is_positive: bool,
    /// It negates nothing that a later event can change.
    pub is_lasting: bool,
    pub is_known: bool,
}

const BEST: Traits = Traits {
    is_static: true,
    is_directed: true,
    is_strict: true,
    is_irreflexive: true,
    is_positive: true,
    is_lasting: true,
    is_known: true,
};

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

    fn add(&mut self, term: Term, growth: Growth) -> TermId {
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

    fn domain(&mut self, a: TermId) -> TermId {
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

    /// `has_single_updates` if one event may both read and write, and so be in `fr` with itself.
    pub fn analyse(&mut self, has_single_updates: bool) {
        self.traits = vec![BEST; self.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for id in 0..self.len() {
                let traits = self.traits_of(id, has_single_updates);
                has_changed |= std::mem::replace(&mut self.traits[id], traits) != traits;
            }
        }
    }

    fn traits_of(&self, id: TermId, has_single_updates: bool) -> Traits {
        let (term, of) = (self.term(id), |id: TermId| self.traits[id]);
        let all = |test: fn(Traits) -> bool| term.operands().all(|it| test(of(it)));
        let mut own = Traits {
            is_static: all(|it| it.is_static),
            is_directed: all(|it| it.is_directed),
            is_strict: all(|it| it.is_strict),
            is_irreflexive: all(|it| it.is_irreflexive),
            is_positive: all(|it| it.is_positive),
            is_lasting: all(|it| it.is_lasting),
            is_known: all(|it| it.is_known),
        };
        // A mask gains pairs only with an event at their end, so it need not be directed itself.
        let is_mask = |id: TermId| self.growth(id) != Growth::General;
        match term {
            Term::Set(classes) => {
                (own.is_strict, own.is_irreflexive) = (classes == 0, classes == 0)
            }
            Term::Given(Given::Full | Given::Loc | Given::Int) => {
                (own.is_directed, own.is_irreflexive) = (false, false)
            }
            Term::Given(Given::Fr) if has_single_updates => {
                (own.is_static, own.is_strict, own.is_irreflexive) = (false, false, false);
            }
            Term::Given(given) => {
                own.is_static = !matches!(given, Given::Rf | Given::Co | Given::Fr)
            }
            Term::Union(..) => {}
            Term::Intersection(a, b) => {
                own.is_directed |=
                    of(a).is_directed && is_mask(b) || of(b).is_directed && is_mask(a);
                own.is_strict = of(a).is_strict || of(b).is_strict;
                own.is_irreflexive = of(a).is_irreflexive || of(b).is_irreflexive;
            }
            Term::Difference(a, b) => {
                let is_reflexive = b == IDENTITY || self.term(b) == Term::Given(Given::Int);
                (own.is_directed, own.is_strict) = (of(a).is_directed, of(a).is_strict);
                own.is_irreflexive = of(a).is_irreflexive || is_reflexive;
                own.is_positive &= of(b).is_static;
                own.is_lasting &= is_mask(b);
            }
            Term::Composition(a, b) => {
                own.is_strict = of(a).is_strict || of(b).is_strict;
                own.is_irreflexive = [(a, b), (b, a)].iter().any(|&(set, other)| {
                    self.growth(set) == Growth::Loop && of(other).is_irreflexive
                });
            }
            Term::Inverse(_) => own.is_directed = false,
            Term::Domain(_) => {
                (own.is_directed, own.is_strict, own.is_irreflexive) = (false, false, false)
            }
            Term::Closure(_) => own.is_irreflexive = false,
            Term::Recursive(group, place) => own = of(self.definition(group, place)),
            Term::Unknown => own.is_known = false,
        }
        own.is_directed |= self.growth(id) == Growth::Loop;
        own.is_strict = own.is_directed
            && (own.is_irreflexive || own.is_strict && self.growth(id) != Growth::Loop);
        own
    }
}

/// Turns the nodes of the matrix engine's algebra into terms.
pub struct Translation<'a> {
    pub algebra: &'a Algebra,
    pub classes: &'a [EventClass],
    pub dialect: &'a str,
    pub terms: &'a mut Terms,
    pub known: FxHashMap<NodeId, TermId>,
}

impl Translation<'_> {
    pub fn term(&mut self, node: NodeId) -> TermId {
        if let Some(&term) = self.known.get(&node) {
            return term;
        }
        let algebra = self.algebra;
        let term = match *algebra.node(node) {
            Node::Empty | Node::SameScope(_) => EMPTY,
            Node::Identity => IDENTITY,
            Node::Full => self.terms.given(Given::Full),
            Node::FromRead => self.terms.given(Given::Fr),
            Node::Fact(fact) => self.fact(fact),
            Node::Having(fact, Constant::Name(ref name)) => self.having(fact, name),
            Node::Union(ref parts) => parts.iter().fold(EMPTY, |all, &part| {
                let part = self.term(part);
                self.terms.union(all, part)
            }),
            Node::Intersection(a, b) => match (algebra.node(a), algebra.node(b)) {
                (&Node::Product(from, to), _) => self.restricted(from, b, to),
                (_, &Node::Product(from, to)) => self.restricted(from, a, to),
                _ => self.of_two(a, b, Terms::intersection),
            },
            Node::Product(from, to) => {
                self.restricted(from, crate::solve::engine::matrix::algebra::FULL, to)
            }
            Node::Difference(a, b) => self.of_two(a, b, Terms::difference),
            Node::Composition(a, b) => self.of_two(a, b, Terms::composition),
            Node::Inverse(a) => self.of_two(a, a, |terms, a, _| terms.inverse(a)),
            Node::Domain(a) => {
                let edges = self.term(a);
                self.domain(edges)
            }
            Node::Closure(a) => self.of_two(a, a, |terms, a, _| terms.closure(a)),
            Node::Recursive(group, place) => return self.recursive(group)[place],
            Node::Having(..)
            | Node::Event(_)
            | Node::Value(_)
            | Node::Order(_)
            | Node::Join(..) => self.unknown(),
        };
        self.known.insert(node, term);
        term
    }

    fn domain(&mut self, edges: TermId) -> TermId {
        match self.terms.term(edges) {
            Term::Given(Given::Rmw) => self.set(|class| class.is_paired && class.reads),
            _ => self.terms.domain(edges),
        }
    }

    fn unknown(&mut self) -> TermId {
        self.terms.add(Term::Unknown, Growth::General)
    }

    fn of_two(
        &mut self,
        a: NodeId,
        b: NodeId,
        build: fn(&mut Terms, TermId, TermId) -> TermId,
    ) -> TermId {
        let (a, b) = (self.term(a), self.term(b));
        build(self.terms, a, b)
    }

    fn restricted(&mut self, from: NodeId, edges: NodeId, to: NodeId) -> TermId {
        let [from, edges, to] = [from, edges, to].map(|node| self.term(node));
        let (from, to) = (self.domain(from), self.domain(to));
        let start = self.terms.composition(from, edges);
        self.terms.composition(start, to)
    }

    fn recursive(&mut self, group: usize) -> Vec<TermId> {
        let own = &self.algebra.groups[group];
        let places = 0..own.relations.len();
        let relations: Vec<TermId> = places
            .map(|place| self.terms.add(Term::Recursive(group, place), Growth::General))
            .collect();
        self.known.extend(own.relations.iter().copied().zip(relations.iter().copied()));
        let definitions: Vec<TermId> =
            own.definitions.iter().map(|&node| self.term(node)).collect();
        self.terms.groups.insert(group, relations.iter().copied().zip(definitions).collect());
        relations
    }

    fn set(&mut self, test: impl Fn(&EventClass) -> bool) -> TermId {
        let bits =
            self.classes.iter().enumerate().map(|(bit, class)| Classes::from(test(class)) << bit);
        self.terms.set(bits.sum())
    }

    fn having(&mut self, fact: Fact, name: &str) -> TermId {
        match (fact, name) {
            (Fact::Tag, _) => self.set(|class| class.tags.iter().any(|tag| tag == name)),
            (Fact::Dialect, _) => {
                if name == self.dialect {
                    IDENTITY
                } else {
                    EMPTY
                }
            }
            (Fact::Op, "ld") => self.fact(Fact::Read),
            (Fact::Op, "st") => self.fact(Fact::Write),
            (Fact::Op, "fence") => self.fact(Fact::Fence),
            _ => self.unknown(),
        }
    }

    fn fact(&mut self, fact: Fact) -> TermId {
        let has_pairs = self.classes.iter().any(|class| class.is_paired);
        let given = match fact {
            Fact::Event => return IDENTITY,
            Fact::Read => return self.set(|class| class.reads),
            Fact::Write => return self.set(|class| class.writes),
            Fact::Fence => return self.set(|class| !class.reads && !class.writes),
            Fact::Initial => return self.set(|class| class.is_initial),
            Fact::Observed | Fact::OtherPiece | Fact::SystemSynchronises => return EMPTY,
            Fact::Rmw if !has_pairs => return EMPTY,
            Fact::Po => {
                let (accesses, sb) =
                    (self.set(|class| class.reads || class.writes), self.terms.given(Given::Sb));
                let start = self.terms.composition(accesses, sb);
                return self.terms.composition(start, accesses);
            }
            Fact::SameInstruction => {
                let forth = self.fact(Fact::Rmw);
                let (back, or_itself) =
                    (self.terms.inverse(forth), self.terms.union(forth, IDENTITY));
                return self.terms.union(back, or_itself);
            }
            Fact::Sb => Given::Sb,
            Fact::Loc | Fact::SameAddress => Given::Loc,
            Fact::Int => Given::Int,
            Fact::Rmw => Given::Rmw,
            Fact::Rf => Given::Rf,
            Fact::Co => Given::Co,
            _ => match (Fact::Addr..=Fact::PickCtrl).contains(&fact) {
                true => Given::Dependency(fact as u8 - Fact::Addr as u8),
                false => return self.unknown(),
            },
        };
        self.terms.given(given)
    }
}
