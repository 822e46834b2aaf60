//! One rule's body as an expression of the algebra.
//!
//! The body is a graph: a vertex for each variable, and an edge for each atom of two. Parallel
//! edges intersect, a vertex with two neighbours is composed away, and one with a single neighbour
//! becomes a condition on it. A body that does not reduce to its head's variables does not fit.

use std::collections::BTreeMap;

use super::algebra::{Algebra, FULL, IDENTITY, NodeId};

/// An atom over the rule's event variables, or its negation.
pub struct Literal {
    pub node: NodeId,
    pub variables: Vec<usize>,
    pub positive: bool,
}

pub fn reduce(algebra: &mut Algebra, mut literals: Vec<Literal>, head: &[usize]) -> Option<NodeId> {
    let mut graph =
        Graph { algebra, sets: BTreeMap::new(), edges: BTreeMap::new(), holds: IDENTITY };
    // Static conditions first, so that they combine with each other once and for all.
    literals.sort_by_key(|literal| (!literal.positive, graph.algebra.cost(literal.node).dynamic));
    literals.iter().for_each(|literal| graph.add(literal));
    graph.move_static_sets_into_edges();
    loop {
        let inner = graph.sets.keys().copied().filter(|variable| !head.contains(variable));
        let Some(variable) = inner.min_by_key(|&variable| graph.elimination_cost(variable)) else {
            break;
        };
        graph.eliminate(variable)?;
    }
    let Some(&first) = head.first() else { return Some(graph.holds) };
    let set = graph.algebra.meet(graph.sets[&first], graph.holds);
    match head.last() {
        Some(&second) if second != first => {
            let edge = graph.edges.get(&(first, second)).copied().unwrap_or(FULL);
            Some(graph.restrict(set, edge, graph.sets[&second]))
        }
        _ => Some(set),
    }
}

struct Graph<'a> {
    algebra: &'a mut Algebra,
    sets: BTreeMap<usize, NodeId>,
    /// Each edge in both directions, so that only atoms are ever inverted.
    edges: BTreeMap<(usize, usize), NodeId>,
    /// The conditions that share no variable with the rest.
    holds: NodeId,
}

impl Graph<'_> {
    fn add(&mut self, &Literal { node, ref variables, positive }: &Literal) {
        for &variable in variables {
            self.sets.entry(variable).or_insert(IDENTITY);
        }
        let (condition, node) = match variables[..] {
            [from, to] if from != to => {
                let inverse = self.algebra.inverse(node);
                for (ends, node) in [((from, to), node), ((to, from), inverse)] {
                    let edge = self.edges.entry(ends).or_insert(FULL);
                    *edge = if positive {
                        self.algebra.intersection(*edge, node)
                    } else {
                        self.algebra.difference(*edge, node)
                    };
                }
                return;
            }
            [only, _] => (
                self.sets.entry(only).or_insert(IDENTITY),
                self.algebra.intersection(node, IDENTITY),
            ),
            [only] => (self.sets.entry(only).or_insert(IDENTITY), node),
            _ => (&mut self.holds, node),
        };
        *condition = if positive {
            self.algebra.meet(*condition, node)
        } else {
            self.algebra.difference(*condition, node)
        };
    }

    /// A static edge takes its ends' conditions for nothing, and is then sparser or empty.
    fn move_static_sets_into_edges(&mut self) {
        for (variable, set) in self.sets.clone() {
            for neighbour in self.neighbours(variable) {
                if !self.algebra.cost(set).dynamic
                    && !self.algebra.cost(self.edges[&(variable, neighbour)]).dynamic
                {
                    self.restrict_edge(variable, set, neighbour);
                    self.sets.insert(variable, IDENTITY);
                }
            }
        }
    }

    fn neighbours(&self, variable: usize) -> Vec<usize> {
        self.edges.range((variable, 0)..(variable + 1, 0)).map(|(&(_, to), _)| to).collect()
    }

    fn elimination_cost(&self, variable: usize) -> (usize, usize) {
        let neighbours = self.neighbours(variable);
        let dynamic =
            neighbours.iter().filter(|&&to| self.algebra.cost(self.edges[&(variable, to)]).dynamic);
        (neighbours.len(), dynamic.count())
    }

    fn eliminate(&mut self, variable: usize) -> Option<()> {
        let (set, neighbours) = (self.sets.remove(&variable)?, self.neighbours(variable));
        if let Some(&cheapest) =
            neighbours.iter().min_by_key(|&&to| self.algebra.cost(self.edges[&(variable, to)]))
        {
            self.restrict_edge(variable, set, cheapest);
        }
        match neighbours[..] {
            [] => {
                let anywhere = self.algebra.product(IDENTITY, set);
                let exists = self.algebra.domain(anywhere);
                self.holds = self.algebra.meet(self.holds, exists);
            }
            [only] => {
                let linked = self.algebra.domain(self.edges[&(only, variable)]);
                self.sets.insert(only, self.algebra.meet(self.sets[&only], linked));
            }
            [left, right] => {
                for (from, to) in [(left, right), (right, left)] {
                    let through = self
                        .algebra
                        .composition(self.edges[&(from, variable)], self.edges[&(variable, to)]);
                    let edge = self.edges.entry((from, to)).or_insert(FULL);
                    *edge = self.algebra.intersection(*edge, through);
                }
            }
            _ => return None,
        }
        self.edges.retain(|&(from, to), _| from != variable && to != variable);
        Some(())
    }

    fn restrict_edge(&mut self, variable: usize, set: NodeId, neighbour: usize) {
        let outward = self.restrict(set, self.edges[&(variable, neighbour)], IDENTITY);
        let inward = self.restrict(IDENTITY, self.edges[&(neighbour, variable)], set);
        self.edges.extend([((variable, neighbour), outward), ((neighbour, variable), inward)]);
    }

    fn restrict(&mut self, from: NodeId, edge: NodeId, to: NodeId) -> NodeId {
        let ends = self.algebra.product(from, to);
        self.algebra.intersection(edge, ends)
    }
}
