//! A model as expressions of relation algebra, each stored once.
//!
//! A set is the identity relation on its members. A relation of no columns is the identity if it
//! holds, and empty if not.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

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
    /// `rf^-1 ; co`, whatever the model calls it. The search knows its edges without a join.
    ReadThenOverwrite,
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
}

impl Node {
    fn operands(&self) -> Vec<NodeId> {
        match *self {
            Node::Union(ref parts) => parts.clone(),
            Node::Intersection(a, b)
            | Node::Difference(a, b)
            | Node::Composition(a, b)
            | Node::Product(a, b) => vec![a, b],
            Node::Inverse(a) | Node::Domain(a) | Node::Closure(a) => vec![a],
            _ => Vec::new(),
        }
    }
}

/// Relations that are the least solution of their definitions.
#[derive(Debug, Default)]
pub struct Group {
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
}

#[derive(Debug)]
pub struct Algebra {
    nodes: IndexSet<Node, FxBuildHasher>,
    costs: Vec<Cost>,
    pub groups: Vec<Group>,
}

impl Default for Algebra {
    fn default() -> Self {
        let nodes = IndexSet::from_iter([Node::Empty, Node::Identity, Node::Full]);
        Algebra { costs: vec![Cost::default(); nodes.len()], nodes, groups: Vec::new() }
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

    pub fn add(&mut self, node: Node) -> NodeId {
        if let Some(known) = self.nodes.get_index_of(&node) {
            return known;
        }
        let dynamic = match node {
            Node::Fact(fact) => matches!(fact, Fact::Rf | Fact::Co) || fact.needs_values(),
            Node::ReadThenOverwrite | Node::Order(_) => true,
            Node::Recursive(group, _) => self.groups[group].dynamic,
            _ => false,
        };
        let operands = node.operands().into_iter().map(|operand| self.costs[operand]);
        self.costs.push(operands.fold(Cost { dynamic, depth: 0 }, |cost, operand| Cost {
            dynamic: cost.dynamic || operand.dynamic,
            depth: cost.depth.max(operand.depth + 1),
        }));
        self.nodes.insert_full(node).0
    }

    pub fn members(&self, id: NodeId) -> Vec<NodeId> {
        match self.node(id) {
            Node::Empty => Vec::new(),
            Node::Union(parts) => parts.clone(),
            _ => vec![id],
        }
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
        match (self.node(a), self.node(b)) {
            (Node::Empty, _) | (_, Node::Empty) => EMPTY,
            (&Node::Inverse(rf), Node::Fact(Fact::Co))
                if *self.node(rf) == Node::Fact(Fact::Rf) =>
            {
                self.add(Node::ReadThenOverwrite)
            }
            _ => self.add(Node::Composition(a, b)),
        }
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
            Node::Fact(Fact::Loc | Fact::Int | Fact::SameInstruction | Fact::SameValue) => a,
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
        self.groups.push(Group { dynamic, ..Group::default() });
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
        if let [definition] = definitions[..] {
            let (steps, base): (Vec<NodeId>, Vec<NodeId>) =
                self.members(definition).into_iter().partition(|&part| depends(part));
            let base = self.union(base);
            let extends_paths = |&step: &NodeId| matches!(*self.node(step), Node::Composition(a, b) if [a, b].iter().all(|part| [first, base].contains(part)));
            if !steps.is_empty() && steps.iter().all(extends_paths) {
                return vec![self.closure(base)];
            }
        }
        // Evaluating a relation of the group evaluates every definition.
        let depth = definitions
            .iter()
            .map(|&definition| self.costs[definition].depth + 1)
            .max()
            .unwrap_or(0);
        relations.iter().for_each(|&relation| self.costs[relation].depth = depth);
        let dependents = (first + relations.len()..self.len()).filter(|&id| depends(id)).collect();
        if let Some(group) = self.groups.last_mut() {
            *group = Group {
                relations: relations.clone(),
                definitions,
                dependents,
                dynamic: group.dynamic,
            };
        }
        relations
    }
}
