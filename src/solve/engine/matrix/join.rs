//! Joins over bit rows, for a rule's body that relation algebra cannot express.
//!
//! The problem: composition removes a variable that has two neighbours. In a clique of four,
//! each has three.
//!
//! The idea is the generic join of Ngo, Ré and Rudra: bind one variable at a time, to each event
//! that all its edges to the bound variables admit. Each edge admits one row, so that is an `and`
//! of a few words. For example, with `po(A, B), po(C, D), fr(B, C), fr(D, A), ext(A, C), ext(B, D)`
//! and a new pair `fr(B, C)`, A ranges over `po⁻¹[B] & ext⁻¹[C]`, and then D over
//! `po[C] & ext[B] & fr⁻¹[A]`.
//!
//! The invariant: the bound variables satisfy every edge between them. A solution that is new uses
//! a new pair of some edge, so it is enough to start once from the new pairs of each edge.

use std::cmp::Reverse;

use super::store::{Matrix, Store};
use crate::solve::engine::Row;
use crate::solve::unfold::EventId;
use crate::source::limits;

/// A larger join goes to datafrog, which forgets a variable as soon as it is done with it.
pub const MOST_VARIABLES: usize = 8;

/// A conjunction of binary relations, the edges, over variables numbered from 0.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Join {
    /// The variables of the result's two columns. They are the same for a set.
    head: [usize; 2],
    /// For each edge, an order of the variables that starts with its two.
    orders: Vec<Order>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Order {
    levels: Vec<Level>,
    /// How many levels it takes to bind the head.
    head_levels: usize,
}

/// One variable, and the edges that constrain it when its turn comes.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Level {
    variable: usize,
    /// The edges that start at it.
    outgoing: Vec<usize>,
    /// Each edge from a bound variable, with that variable.
    from_bound: Vec<(usize, usize)>,
    /// Each edge to a bound variable, with that variable.
    to_bound: Vec<(usize, usize)>,
}

impl Join {
    /// `edges` has the two variables of each. Every variable is in an edge.
    pub fn new(variables: usize, edges: &[[usize; 2]], head: [usize; 2]) -> Join {
        assert!(variables <= MOST_VARIABLES);
        let order = |first: &[usize; 2]| {
            let mut order = first.to_vec();
            while let Some(next) = most_constrained(variables, edges, head, &order) {
                order.push(next);
            }
            let levels = (0..variables).map(|at| level(edges, order[at], &order[..at])).collect();
            let last = order.iter().rposition(|variable| head.contains(variable));
            Order { levels, head_levels: 1 + last.expect("the head's variables are in the join") }
        };
        Join { head, orders: edges.iter().map(order).collect() }
    }

    /// Adds to `found` the heads of the solutions, starting from the edge `first`. Rows of that
    /// edge outside its domain are not read. It may stop at a limit, which the store then reports.
    pub fn run<R: Row>(
        &self,
        store: &mut Store<R>,
        first: usize,
        (edges, inverses): (&[Matrix], &[Option<Matrix>]),
        found: &mut [R],
    ) {
        if store.failure().is_some() {
            return;
        }
        let mut search = Search {
            store,
            head: self.head,
            order: &self.orders[first],
            edges,
            inverses,
            found,
            events: [EventId::default(); MOST_VARIABLES],
            steps_left: limits::JOIN_STEPS.value(),
        };
        search.bind(0);
        if search.steps_left == 0 {
            store.fail(&limits::JOIN_STEPS);
        }
    }
}

/// The unbound variable with the most edges to bound ones. Of equals, the head's goes first.
fn most_constrained(
    variables: usize,
    edges: &[[usize; 2]],
    head: [usize; 2],
    bound: &[usize],
) -> Option<usize> {
    let unbound = (0..variables).filter(|variable| !bound.contains(variable));
    unbound.min_by_key(|&variable| {
        let Level { from_bound, to_bound, .. } = level(edges, variable, bound);
        Reverse((from_bound.len() + to_bound.len(), head.contains(&variable), from_bound.len()))
    })
}

fn level(edges: &[[usize; 2]], variable: usize, bound: &[usize]) -> Level {
    let mut level =
        Level { variable, outgoing: Vec::new(), from_bound: Vec::new(), to_bound: Vec::new() };
    for (edge, &[from, to]) in edges.iter().enumerate() {
        if from == variable {
            level.outgoing.push(edge);
        }
        if from == variable && bound.contains(&to) {
            level.to_bound.push((edge, to));
        }
        if to == variable && bound.contains(&from) {
            level.from_bound.push((edge, from));
        }
    }
    level
}

struct Search<'a, R> {
    store: &'a Store<R>,
    head: [usize; 2],
    order: &'a Order,
    edges: &'a [Matrix],
    inverses: &'a [Option<Matrix>],
    found: &'a mut [R],
    /// The event of each bound variable.
    events: [EventId; MOST_VARIABLES],
    steps_left: usize,
}

impl<R: Row> Search<'_, R> {
    /// Binds the variables from `depth` on. Once the head is bound, it stops at the first
    /// solution, and gives whether there is one.
    fn bind(&mut self, depth: usize) -> bool {
        let [from, to] = self.head.map(|variable| self.events[variable]);
        if depth == self.order.head_levels && self.found[from].has(to) {
            return true;
        }
        let Some(level) = self.order.levels.get(depth) else {
            self.found[from] |= R::only(to);
            return true;
        };
        for event in self.admitted(level).events() {
            if self.steps_left == 0 {
                break;
            }
            self.steps_left -= 1;
            self.events[level.variable] = event;
            if self.bind(depth + 1) && depth >= self.order.head_levels {
                return true;
            }
        }
        false
    }

    #[inline]
    fn admitted(&self, level: &Level) -> R {
        let store = self.store;
        let mut admitted = store.domain(Matrix::FULL);
        for &edge in &level.outgoing {
            admitted &= store.domain(self.edges[edge]);
        }
        for &(edge, from) in &level.from_bound {
            admitted &= store.row(self.edges[edge], self.events[from]);
        }
        for &(edge, to) in &level.to_bound {
            admitted &= match self.inverses[edge] {
                Some(inverse) => store.row(inverse, self.events[to]),
                None => store.preimage(self.edges[edge], admitted, R::only(self.events[to])),
            };
        }
        admitted
    }
}
