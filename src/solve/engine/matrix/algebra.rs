//! A model as expressions of relation algebra, each stored once.
//!
//! A set is the identity relation on its members. A relation of no columns is the identity if it
//! holds, and empty if not.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::join::Join;
use super::values::ValueTest;
use crate::model::{Constant, Fact};

pub type NodeId = usize;

pub const EMPTY: NodeId = 0;
pub const IDENTITY: NodeId = 1;
pub const FULL: NodeId = 2;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Empty,
    Identity,
    Full,
    Fact(Fact),
    /// The events that an attribute pairs with a constant.
    Having(Fact, Constant),
    /// The pairs of `same_scope` for one level.
    SameScope(Constant),
    /// `rf^-1 ; co`, whatever the model calls it. The search knows its edges without a join.
    FromRead,
    /// The set of the one event with this number.
    Event(usize),
    Value(ValueTest),
    Order(usize),
    /// A relation of a recursive group: the group, and its place there.
    Recursive(usize, usize),
    Union(Vec<NodeId>),
    Intersection(NodeId, NodeId),
    Difference(NodeId, NodeId),
    Composition(NodeId, NodeId),
    /// The domain of the first times the domain of the second.
    Product(NodeId, NodeId),
    Inverse(NodeId),
    Domain(NodeId),
    Closure(NodeId),
    /// A join, and the relation of each of its edges.
    Join(Arc<Join>, Vec<NodeId>),
}

impl Node {
    fn operands(&self) -> SmallVec<[NodeId; 4]> {
        match *self {
            Node::Union(ref parts) | Node::Join(_, ref parts) => SmallVec::from_slice(parts),
            Node::Intersection(a, b)
            | Node::Difference(a, b)
            | Node::Composition(a, b)
            | Node::Product(a, b) => smallvec![a, b],
            Node::Inverse(a) | Node::Domain(a) | Node::Closure(a) => smallvec![a],
            _ => SmallVec::new(),
        }
    }
}

/// Relations that are the least solution of their definitions.
#[derive(Debug, Default)]
pub struct RecursiveGroup {
    pub relations: Vec<NodeId>,
    pub definitions: Vec<NodeId>,
    /// The nodes in the definitions that change as the relations grow.
    pub dependents: Vec<NodeId>,
    pub dynamic: bool,
}

/// Ordered so that the cheaper of two operands, to be tried first, is the lesser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    /// It depends on rf, co, values or an order.
    pub dynamic: bool,
    pub depth: usize,
    /// The depths of the growing relations that it inverts, added up. To invert a deep relation
    /// costs more, since it has more pairs.
    pub inversions: usize,
}

/// Some of an algebra's *features*, as one bit each. A feature is a fixed relation that many tests
/// lack, such as the events with one tag. Most of a model is about those.
pub type Features = u64;

#[derive(Debug)]
pub struct Algebra {
    nodes: IndexSet<Node, FxBuildHasher>,
    costs: Vec<Cost>,
    /// For each node, the features without any one of which it is empty.
    needs: Vec<Features>,
    features: Vec<NodeId>,
    pub groups: Vec<RecursiveGroup>,
}

impl Default for Algebra {
    fn default() -> Self {
        let nodes = IndexSet::from_iter([Node::Empty, Node::Identity, Node::Full]);
        let (costs, needs) = (vec![Cost::default(); nodes.len()], vec![0; nodes.len()]);
        Algebra { nodes, costs, needs, features: Vec::new(), groups: Vec::new() }
    }
}

impl Algebra {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }

    pub fn cost(&self, id: NodeId) -> Cost {
        self.costs[id]
    }

    #[inline]
    pub fn needs(&self, id: NodeId) -> Features {
        self.needs[id]
    }

    /// The node's own bit, or none if it is no feature.
    #[inline]
    pub fn feature(&self, id: NodeId) -> Features {
        // A feature is younger than all that it needs.
        match self.needs[id].checked_ilog2() {
            Some(bit) if self.features[bit as usize] == id => 1 << bit,
            _ => 0,
        }
    }

    /// What a node that is about to be added needs. It becomes a feature if it can.
    fn note_needs(&mut self, node: &Node) {
        use Fact::{Addr, Ctrl, Data, Fence, OtherPiece, PickAddr, PickCtrl, PickData, Rmw};
        let of = |&id: &NodeId| self.needs[id];
        let mut needs = match node {
            Node::Union(parts) => parts.iter().map(of).reduce(|a, b| a & b).unwrap_or(0),
            Node::Difference(kept, _) => of(kept),
            _ => node.operands().iter().map(of).fold(0, |a, b| a | b),
        };
        let is_feature = match node {
            Node::Having(..) | Node::Fact(Fence | Rmw | OtherPiece) => true,
            Node::Fact(Addr | Data | Ctrl | PickAddr | PickData | PickCtrl) => true,
            Node::Union(parts) => parts.iter().all(|&part| self.feature(part) != 0),
            _ => false,
        };
        if is_feature && self.features.len() < Features::BITS as usize {
            needs |= 1 << self.features.len();
            self.features.push(self.len());
        }
        self.needs.push(needs);
    }

    pub fn add(&mut self, node: Node) -> NodeId {
        if let Some(known) = self.nodes.get_index_of(&node) {
            return known;
        }
        let dynamic = match node {
            Node::Fact(Fact::Rf | Fact::Co) | Node::FromRead | Node::Order(_) | Node::Value(_) => {
                true
            }
            Node::Recursive(group, _) => self.groups[group].dynamic,
            _ => false,
        };
        let inversions = match node {
            Node::Inverse(operand) if self.costs[operand].dynamic => 1 + self.costs[operand].depth,
            _ => 0,
        };
        let operands = node.operands().into_iter().map(|operand| self.costs[operand]);
        self.costs.push(operands.fold(Cost { dynamic, depth: 0, inversions }, |cost, operand| {
            Cost {
                inversions: cost.inversions.saturating_add(operand.inversions),
                dynamic: cost.dynamic || operand.dynamic,
                depth: cost.depth.max(operand.depth + 1),
            }
        }));
        self.note_needs(&node);
        self.nodes.insert_full(node).0
    }

    /// The relations that `id` is the union of, none of which is a union.
    pub fn members(&self, id: NodeId) -> Vec<NodeId> {
        let (mut pending, mut seen, mut members) =
            (vec![id], IndexSet::<NodeId>::new(), Vec::new());
        while let Some(id) = pending.pop() {
            match self.node(id) {
                _ if !seen.insert(id) => {}
                Node::Empty => {}
                Node::Union(parts) => pending.extend(parts),
                _ => members.push(id),
            }
        }
        members
    }

    pub fn union(&mut self, parts: impl IntoIterator<Item = NodeId>) -> NodeId {
        let mut parts: Vec<NodeId> = parts.into_iter().filter(|&part| part != EMPTY).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => EMPTY,
            [only] => only,
            _ => self.add(Node::Union(parts)),
        }
    }

    pub fn intersection(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (a, b) {
            (EMPTY, _) | (_, EMPTY) => EMPTY,
            (FULL, kept) | (kept, FULL) => kept,
            _ if a == b => a,
            _ => self.add(Node::Intersection(a.min(b), a.max(b))),
        }
    }

    /// The intersection of two sets, of which the identity is the largest.
    pub fn meet(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (a, b) {
            (IDENTITY, kept) | (kept, IDENTITY) => kept,
            _ => self.intersection(a, b),
        }
    }

    pub fn difference(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == EMPTY || b == EMPTY { a } else { self.add(Node::Difference(a, b)) }
    }

    pub fn composition(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if a == EMPTY || b == EMPTY {
            EMPTY
        } else if self.is_from_read(a, b) {
            self.add(Node::FromRead)
        } else if self.is_inverse_of(a, Fact::Co) && *self.node(b) == Node::Fact(Fact::Rf) {
            let from_read = self.add(Node::FromRead);
            self.inverse(from_read)
        } else {
            self.add(Node::Composition(a, b))
        }
    }

    /// Whether `a ; b` is `rf^-1 ; co`.
    pub fn is_from_read(&self, a: NodeId, b: NodeId) -> bool {
        self.is_inverse_of(a, Fact::Rf) && *self.node(b) == Node::Fact(Fact::Co)
    }

    fn is_inverse_of(&self, id: NodeId, fact: Fact) -> bool {
        matches!(*self.node(id), Node::Inverse(inner) if *self.node(inner) == Node::Fact(fact))
    }

    pub fn product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        match (a, b) {
            (EMPTY, _) | (_, EMPTY) => EMPTY,
            (IDENTITY, IDENTITY) => FULL,
            _ => self.add(Node::Product(a, b)),
        }
    }

    pub fn inverse(&mut self, a: NodeId) -> NodeId {
        match *self.node(a) {
            Node::Empty | Node::Identity | Node::Full => a,
            Node::Fact(Fact::Loc | Fact::Int | Fact::SameInstruction | Fact::OtherPiece)
            | Node::SameScope(_)
            | Node::Value(_) => a,
            Node::Inverse(inner) => inner,
            _ => self.add(Node::Inverse(a)),
        }
    }

    pub fn domain(&mut self, a: NodeId) -> NodeId {
        if a == EMPTY { a } else { self.add(Node::Domain(a)) }
    }

    pub fn closure(&mut self, a: NodeId) -> NodeId {
        match self.without_closures(a) {
            EMPTY => EMPTY,
            edges => self.add(Node::Closure(edges)),
        }
    }

    /// A relation with the same transitive closure, and no closure at its top.
    pub fn without_closures(&mut self, a: NodeId) -> NodeId {
        let (mut pending, mut seen, mut parts) = (vec![a], IndexSet::<NodeId>::new(), Vec::new());
        while let Some(id) = pending.pop() {
            match self.node(id) {
                _ if !seen.insert(id) => {}
                Node::Union(inner) => pending.extend(inner),
                Node::Closure(inner) => pending.push(*inner),
                _ => parts.push(id),
            }
        }
        self.union(parts)
    }

    /// Starts a recursive group of `size` relations, for [`Algebra::define`] to finish.
    pub fn declare(&mut self, size: usize, dynamic: bool) -> Vec<NodeId> {
        self.groups.push(RecursiveGroup { dynamic, ..RecursiveGroup::default() });
        (0..size).map(|place| self.add(Node::Recursive(self.groups.len() - 1, place))).collect()
    }

    /// Gives the nodes that stand for the group's relations from now on.
    pub fn define(&mut self, relations: Vec<NodeId>, definitions: Vec<NodeId>) -> Vec<NodeId> {
        let Some(&first) = relations.first() else { return relations };
        let mut depends = vec![false; self.len() - first];
        for id in first..self.len() {
            let reads_group = self
                .node(id)
                .operands()
                .iter()
                .any(|&operand| operand >= first && depends[operand - first]);
            depends[id - first] = id < first + relations.len() || reads_group;
        }
        let depends = |id: NodeId| id >= first && depends.get(id - first) == Some(&true);
        let steps = relations.iter().zip(&definitions);
        let edges = steps.map(|(&relation, &rules)| self.closed_edges(relation, rules, &depends));
        if let Some(edges) = edges.collect::<Option<Vec<NodeId>>>() {
            return edges.into_iter().map(|edges| self.closure(edges)).collect();
        }
        // Evaluating a relation of the group evaluates every definition.
        let depth = definitions
            .iter()
            .map(|&definition| self.costs[definition].depth + 1)
            .max()
            .unwrap_or(0);
        relations.iter().for_each(|&relation| self.costs[relation].depth = depth);
        let dependents = (first + relations.len()..self.len()).filter(|&id| depends(id)).collect();
        let group = self.groups.last_mut().expect("the group has been declared");
        *group = RecursiveGroup { relations: relations.clone(), definitions, dependents, ..*group };
        relations
    }

    /// The edges of which `relation` is the transitive closure, if its definition says just that.
    ///
    /// It does if each recursive part extends the relation by itself or by some of the edges, and
    /// a path can grow by any edge at one of its ends.
    fn closed_edges(
        &mut self,
        relation: NodeId,
        definition: NodeId,
        is_recursive: &impl Fn(NodeId) -> bool,
    ) -> Option<NodeId> {
        let (steps, edges): (Vec<NodeId>, Vec<NodeId>) =
            self.members(definition).into_iter().partition(|&part| is_recursive(part));
        let (mut prepended, mut appended) = (Vec::new(), Vec::new());
        for step in steps {
            match *self.node(step) {
                Node::Composition(a, b) if [a, b] == [relation; 2] => appended.extend(&edges),
                Node::Composition(a, b) if a == relation => appended.extend(self.members(b)),
                Node::Composition(a, b) if b == relation => prepended.extend(self.members(a)),
                _ => return None,
            }
        }
        let includes = |all: &[NodeId], some: &[NodeId]| some.iter().all(|part| all.contains(part));
        let adds_only_edges = includes(&edges, &prepended) && includes(&edges, &appended);
        let adds_every_edge = includes(&prepended, &edges) || includes(&appended, &edges);
        (adds_only_edges && adds_every_edge).then(|| self.union(edges))
    }
}
