//! One rule's body as an expression of the algebra.
//!
//! The body is a graph: a vertex for each variable, and an edge for each atom of two. Parallel
//! edges intersect, a vertex with two neighbours is composed away, and one with a single neighbour
//! becomes a condition on it. For example, `rf(W, R), co(W, V), hb(V, R)` loses W and becomes
//! `(rf⁻¹ ; co) ∩ hb⁻¹` between R and V. Where every vertex left has three neighbours, they go into
//! one [`Join`].
//!
//! The invariant: the graph admits the same values of the head's variables as the body does.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::algebra::{Algebra, FULL, IDENTITY, Node, NodeId};
use super::join::{Join, MOST_VARIABLES};
use crate::model::Fact;

/// An atom over the rule's event variables, or its negation.
pub struct Literal {
    pub node: NodeId,
    pub variables: Vec<usize>,
    pub positive: bool,
}

/// `head` has at most two variables. `None` if the body needs a join of too many.
pub fn reduce(algebra: &mut Algebra, mut literals: Vec<Literal>, head: &[usize]) -> Option<NodeId> {
    drop_implied(algebra, &mut literals);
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
        if graph.neighbours(variable).len() <= 2 {
            graph.eliminate(variable);
        } else {
            graph.join_the_rest(head)?;
        }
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

/// Leaves out what rf and co say of their own ends, as in `write(W), rf(W, R), loc(W, R)`. It
/// would only hide them from the shapes that are recognised.
fn drop_implied(algebra: &Algebra, literals: &mut Vec<Literal>) {
    let fact = |literal: &Literal| match *algebra.node(literal.node) {
        Node::Fact(fact) if literal.positive => Some(fact),
        _ => None,
    };
    let mut implied: Vec<(Fact, Vec<usize>)> = Vec::new();
    for literal in literals.iter() {
        if let (Some(choice @ (Fact::Rf | Fact::Co)), &[from, to]) =
            (fact(literal), &literal.variables[..])
        {
            let end = if choice == Fact::Rf { Fact::Read } else { Fact::Write };
            implied.extend([(Fact::Write, vec![from]), (end, vec![to])]);
            for end in [from, to] {
                implied.extend([(Fact::Event, vec![end]), (Fact::Int, vec![end, end])]);
                implied.extend([from, to].map(|other| (Fact::Loc, vec![end, other])));
            }
        }
    }
    literals.retain(|literal| {
        !implied.iter().any(|(own, ends)| fact(literal) == Some(*own) && literal.variables == *ends)
    });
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

    /// The fewest neighbours first, then the fewest growing edges, then the least to invert.
    fn elimination_cost(&self, variable: usize) -> (usize, usize, usize) {
        let neighbours = self.neighbours(variable);
        let cost = |from, to| self.algebra.cost(self.edges[&(from, to)]);
        let growing = neighbours.iter().filter(|&&to| cost(variable, to).dynamic).count();
        match neighbours[..] {
            [only] => (1, growing, cost(only, variable).inversions),
            [left, right] => {
                let through = |from, to| {
                    let (first, second) =
                        (self.edges[&(from, variable)], self.edges[&(variable, to)]);
                    if self.algebra.is_from_read(first, second) {
                        return (2, 0, 0);
                    }
                    let inversions = cost(from, variable).inversions;
                    (2, growing, inversions.saturating_add(cost(variable, to).inversions))
                };
                through(left, right).min(through(right, left))
            }
            _ => (neighbours.len(), growing, 0),
        }
    }

    /// Removes a variable that has at most two neighbours.
    fn eliminate(&mut self, variable: usize) {
        let set = self.sets.remove(&variable).expect("each variable has a set");
        let neighbours = self.neighbours(variable);
        if let Some(&cheapest) =
            neighbours.iter().min_by_key(|&&to| self.algebra.cost(self.edges[&(variable, to)]))
        {
            self.restrict_edge(variable, set, cheapest);
        }
        match neighbours[..] {
            [] => self.require_some(set),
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
            _ => unreachable!("a variable with more neighbours is joined"),
        }
        self.edges.retain(|&(from, to), _| from != variable && to != variable);
    }

    fn require_some(&mut self, set: NodeId) {
        let anywhere = self.algebra.product(IDENTITY, set);
        let exists = self.algebra.domain(anywhere);
        self.holds = self.algebra.meet(self.holds, exists);
    }

    /// Replaces every edge by one join, which leaves only the head's variables.
    fn join_the_rest(&mut self, head: &[usize]) -> Option<()> {
        let mut variables: Vec<usize> = self.edges.keys().map(|&(from, _)| from).collect();
        variables.dedup();
        if variables.len() > MOST_VARIABLES {
            return None;
        }
        for &variable in &variables {
            let set = self.sets.remove(&variable).expect("each variable has a set");
            let cost = |&to: &usize| self.algebra.cost(self.edges[&(variable, to)]);
            let cheapest = self.neighbours(variable).into_iter().min_by_key(cost);
            self.restrict_edge(variable, set, cheapest.expect("the variable has an edge"));
        }
        let place = |variable: usize| variables.iter().position(|&other| other == variable);
        let rank = |from, to| (self.algebra.cost(self.edges[&(from, to)]).inversions, from);
        let forward = self.edges.iter().filter(|&(&(from, to), _)| rank(from, to) < rank(to, from));
        let ends = |from, to| [from, to].map(|end| place(end).expect("both ends have an edge"));
        let (edges, nodes): (Vec<[usize; 2]>, Vec<NodeId>) =
            forward.map(|(&(from, to), &node)| (ends(from, to), node)).unzip();
        self.edges.clear();

        let mut joined = |result: [usize; 2]| {
            let join = Arc::new(Join::new(variables.len(), &edges, result));
            self.algebra.add(Node::Join(join, nodes.clone()))
        };
        let mut kept: Vec<usize> = head.iter().filter_map(|&variable| place(variable)).collect();
        kept.dedup();
        match kept[..] {
            [] => {
                let set = joined([0, 0]);
                self.require_some(set);
            }
            [only] => {
                let set = joined([only, only]);
                self.sets.insert(variables[only], set);
            }
            [from, to] => {
                let edge = joined([from, to]);
                self.edges.insert((variables[from], variables[to]), edge);
                self.sets.extend([(variables[from], IDENTITY), (variables[to], IDENTITY)]);
            }
            _ => unreachable!("a head has at most two variables"),
        }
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
