//! Turns the nodes of the matrix engine's algebra into terms.

use rustc_hash::FxHashMap;

use super::terms::{Classes, EMPTY, Given, Growth, IDENTITY, Term, TermId, Terms};
use super::{EventClass, Pairing};
use crate::model::{Constant, Fact};
use crate::solve::engine::matrix::algebra::{Algebra, FULL, Node, NodeId};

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
                (Node::Fact(Fact::Rmw), Node::Fact(Fact::SameInstruction))
                | (Node::Fact(Fact::SameInstruction), Node::Fact(Fact::Rmw)) => {
                    self.pairs_of_one_instruction()
                }
                (&Node::Product(from, to), _) => self.restricted(from, b, to),
                (_, &Node::Product(from, to)) => self.restricted(from, a, to),
                _ => self.of_two(a, b, Terms::intersection),
            },
            Node::Product(from, to) => self.restricted(from, FULL, to),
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

    fn pairs_of_one_instruction(&mut self) -> TermId {
        let reads = self.set(|class| class.reads && class.pairing == Some(Pairing::OneInstruction));
        let pairs = self.fact(Fact::Rmw);
        self.terms.composition(reads, pairs)
    }

    /// The class of a read tells that the write of its pair will come.
    fn domain(&mut self, edges: TermId) -> TermId {
        let is_rmw = |id: TermId| self.terms.term(id) == Term::Given(Given::Rmw);
        let among = match self.terms.term(edges) {
            _ if is_rmw(edges) => IDENTITY,
            Term::Composition(set, pairs)
                if is_rmw(pairs) && self.terms.growth(set) == Growth::Loop =>
            {
                set
            }
            _ => return self.terms.domain(edges),
        };
        let reads = self.set(|class| class.pairing.is_some() && class.reads);
        self.terms.intersection(among, reads)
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
        let has_pairs = self.classes.iter().any(|class| class.pairing.is_some());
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
                let forth = self.pairs_of_one_instruction();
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
