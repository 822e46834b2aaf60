//! Removes the checks that can never be the only ones to reject a candidate of this skeleton.
//!
//! The problem: a model that derives relations pays for its gates at every choice, even on a test
//! where they decide nothing, and it loses the shortcuts that need exact hints.
//!
//! The idea: work out an upper bound on each wire, and then use three facts.
//!
//! 1. A pair outside the bound never comes, and an edge that lies on no cycle of the bound closes
//!    none.
//! 2. An edge that is always a path of some graph adds no cycle to that graph. If all of one graph's
//!    edges are paths of another, the other rejects whatever the first does.
//! 3. Graphs with no event in common can be checked as one.
//!
//! For example, take the kernel model on a test without fences. Its happens-before has the edges
//! `rfe`, and `(fre ; rfe) ∩ int`. Each is a path in `po_loc ∪ rf ∪ co ∪ fr`, so coherence is the only
//! check left, and no gate is.
//!
//! The invariant: after each step, the checks reject the same parts of candidates as before. A
//! check is removed only in favour of one that is still there.

use super::bounds::upper_bounds;
use super::circuit::{Circuit, Gate, MaskedWire, MaskedWires, PerWire, Wire, WireUnion};
use super::specialise::Residual;
use super::store::{Matrix, Store};
use crate::solve::engine::Row;

/// Comparing graphs takes the square of their number, so no more than these are compared.
const MOST_COMPARED: usize = 16;

/// What the rejecting axioms ask of a circuit.
#[derive(Default)]
pub struct Checks {
    /// Each must be acyclic.
    pub graphs: Vec<Residual>,
    /// Each must be empty.
    pub forbidden: Vec<WireUnion>,
}

/// What simplifying has found out.
pub struct Analysis {
    pub bounds: PerWire<Matrix>,
    /// For each of [`Wire::COMMUNICATION`], the pairs that no graph rejects on sight.
    pub viable: [Matrix; 3],
}

/// Nothing that works with bounds makes more than a few matrices for a gate, a part or a graph.
pub fn has_room_to_bound<R: Row>(checks: &Checks, circuit: &Circuit, store: &Store<R>) -> bool {
    store.room() >= 32 * (circuit.gates.len() + circuit.size_of_unions() + checks.graphs.len())
}

/// For each wire, whether the checks depend on it.
pub fn wires_of(checks: &Checks, circuit: &Circuit) -> PerWire<bool> {
    let unions = checks.graphs.iter().map(|graph| &graph.growing).chain(&checks.forbidden);
    circuit.cone(unions.flat_map(|&union| circuit.parts(union)).map(|part| part.wire))
}

/// `None` if the limit on memory leaves no room for the work. Nothing has changed then.
pub fn simplify<R: Row>(
    checks: &mut Checks,
    circuit: &mut Circuit,
    possible: [Matrix; 3],
    store: &mut Store<R>,
) -> Option<Analysis> {
    if !has_room_to_bound(checks, circuit, store) {
        return None;
    }
    let live = wires_of(checks, circuit);
    let viable = viable_choices(&checks.graphs, circuit, possible, store);
    let bounds = upper_bounds(circuit, &live, viable, store);
    let mut simplifier = Simplifier { circuit, store, bounds: &bounds, possible };

    for union in &mut checks.forbidden {
        *union = simplifier.within(*union, Matrix::FULL);
    }
    checks.forbidden.retain(|union| !union.is_empty());
    checks.graphs.retain_mut(|graph| simplifier.keep_edges_on_cycles(graph));
    simplifier.merge_disjoint(&mut checks.graphs);
    if checks.graphs.len() <= MOST_COMPARED {
        checks.graphs.iter_mut().for_each(|graph| simplifier.drop_shortcuts(graph));
        simplifier.drop_implied(&mut checks.graphs);
    }
    Some(Analysis { bounds, viable })
}

/// Takes out of `possible` each edge that closes a cycle with some graph's fixed edges alone. The
/// closures reject it before any gate sees it.
fn viable_choices<R: Row>(
    graphs: &[Residual],
    circuit: &Circuit,
    mut possible: [Matrix; 3],
    store: &mut Store<R>,
) -> [Matrix; 3] {
    for graph in graphs {
        let paths = store.closure(graph.fixed);
        let backward = store.inverse(paths);
        for (wire, possible) in Wire::COMMUNICATION.into_iter().zip(&mut possible) {
            let rejected = store.intersection(circuit.mask_of(graph.growing, wire), backward);
            *possible = store.difference(*possible, rejected);
        }
    }
    let [rf, co, fr] = possible;
    let read_from = store.inverse(rf);
    let overwritten = store.composition(read_from, co);
    [rf, co, store.intersection(fr, overwritten)]
}

struct Simplifier<'a, R> {
    circuit: &'a mut Circuit,
    store: &'a mut Store<R>,
    bounds: &'a PerWire<Matrix>,
    possible: [Matrix; 3],
}

/// The pairs of a wire that may fail to be a path of some graph.
#[derive(Clone, Copy)]
struct Strays<R> {
    /// Those of two different events.
    pairs: Matrix,
    /// The events that it may relate to themselves. Inside a composition, those do no harm.
    loops: R,
}

impl<R: Row> Simplifier<'_, R> {
    /// The pairs that a graph may get from one part. The bounds of rf, co and fr count on the graphs
    /// to reject what is not viable, so they must not be used to take that duty away.
    fn edges_of(&mut self, MaskedWire { wire, mask }: MaskedWire) -> Matrix {
        let bound = wire.communication().map_or(self.bounds[wire], |at| self.possible[at]);
        self.store.intersection(mask, bound)
    }

    fn bound_of(&mut self, graph: Residual) -> Matrix {
        let parts = MaskedWires::from_slice(self.circuit.parts(graph.growing));
        parts.into_iter().fold(graph.fixed, |all, part| {
            let edges = self.edges_of(part);
            self.store.union(all, edges)
        })
    }

    /// Narrows each derived wire to its bound and to `relevant`.
    fn within(&mut self, union: WireUnion, relevant: Matrix) -> WireUnion {
        self.circuit.narrowed(union, |part| {
            if part.wire.communication().is_some() {
                return part.mask;
            }
            let pairs = self.store.intersection(part.mask, self.bounds[part.wire]);
            self.store.intersection(pairs, relevant)
        })
    }

    /// False if the graph can have no cycle at all.
    fn keep_edges_on_cycles(&mut self, graph: &mut Residual) -> bool {
        let edges = self.bound_of(*graph);
        let paths = self.store.closure(edges);
        let closing = self.store.inverse(paths);
        graph.growing = self.within(graph.growing, closing);
        self.store.meets(paths, Matrix::IDENTITY)
    }

    fn merge_disjoint(&mut self, graphs: &mut Vec<Residual>) {
        let mut merged: Vec<(Residual, R)> = Vec::new();
        for graph in graphs.drain(..) {
            let edges = self.bound_of(graph);
            let events = self.store.field(edges);
            match merged.iter_mut().find(|(_, taken)| !taken.meets(events)) {
                Some((host, taken)) => {
                    let mut parts = MaskedWires::from_slice(self.circuit.parts(host.growing));
                    self.circuit.merge_into(&mut parts, graph.growing, self.store);
                    host.growing = self.circuit.union_of(&parts);
                    host.fixed = self.store.union(host.fixed, graph.fixed);
                    *taken |= events;
                }
                None => merged.push((graph, events)),
            }
        }
        graphs.extend(merged.into_iter().map(|(graph, _)| graph));
    }

    /// Drops the derived edges that are paths of the graph's own fixed edges, rf, co and fr.
    fn drop_shortcuts(&mut self, graph: &mut Residual) {
        let is_direct = |part: &MaskedWire| part.wire.communication().is_some();
        let mut parts = MaskedWires::from_slice(self.circuit.parts(graph.growing));
        if parts.iter().all(is_direct) {
            return;
        }
        let direct: MaskedWires = parts.iter().copied().filter(is_direct).collect();
        let host = Residual { growing: self.circuit.union_of(&direct), ..*graph };
        let scratch = self.store.len();
        let strays = self.strays(host);
        parts.retain(|part| is_direct(part) || self.may_stray(strays[part.wire], part.mask));
        self.store.truncate(scratch);
        graph.growing = self.circuit.union_of(&parts);
    }

    /// Drops each graph whose edges are all paths of another.
    fn drop_implied(&mut self, graphs: &mut Vec<Residual>) {
        let mut is_implied = vec![false; graphs.len()];
        for (place, &host) in graphs.iter().enumerate() {
            if is_implied[place] || graphs.len() == 1 {
                continue;
            }
            let scratch = self.store.len();
            let strays = self.strays(host);
            for (other, graph) in graphs.iter().enumerate().filter(|&(other, _)| other != place) {
                let mut parts = self.circuit.parts(graph.growing).iter();
                is_implied[other] |= !self.may_stray(strays[Wire::EVERYTHING], graph.fixed)
                    && parts.all(|part| !self.may_stray(strays[part.wire], part.mask));
            }
            self.store.truncate(scratch);
        }
        let mut is_implied = is_implied.into_iter();
        graphs.retain(|_| is_implied.next() == Some(false));
    }

    fn may_stray(&self, strays: Strays<R>, mask: Matrix) -> bool {
        self.store.meets(strays.pairs, mask) || strays.loops.meets(self.store.diagonal(mask))
    }

    /// For each wire, an upper bound on the pairs that it may have while `host` has no such path.
    fn strays(&mut self, host: Residual) -> PerWire<Strays<R>> {
        let store = &mut *self.store;
        let fixed_paths = store.closure(host.fixed);
        let none = Strays { pairs: Matrix::EMPTY, loops: R::EMPTY };
        let mut strays = self.circuit.gates.map(|_, _| none);
        for wire in self.circuit.gates.wires() {
            let bound = wire.communication().map_or(self.bounds[wire], |at| self.possible[at]);
            if bound == Matrix::EMPTY {
                continue;
            }
            let any = Strays { pairs: bound, loops: R::EMPTY };
            let derived = match self.circuit.gates[wire] {
                Gate::Union(union) => self.circuit.parts(union).iter().fold(none, |all, part| {
                    // A wire that closes a loop has not been looked at yet.
                    let own = if part.wire < wire { strays[part.wire] } else { any };
                    let pairs = store.intersection(own.pairs, part.mask);
                    let loops = own.loops & store.diagonal(part.mask);
                    Strays { pairs: store.union(all.pairs, pairs), loops: all.loops | loops }
                }),
                Gate::Intersection(a, b) => Strays {
                    pairs: store.intersection(strays[a].pairs, strays[b].pairs),
                    loops: strays[a].loops & strays[b].loops,
                },
                Gate::Composition(a, b) => {
                    let first = store.composition(strays[a].pairs, self.bounds[b]);
                    let second = store.composition(self.bounds[a], strays[b].pairs);
                    let loops = strays[a].loops & strays[b].loops;
                    Strays { pairs: store.union(first, second), loops }
                }
                Gate::Closure(edges) if strays[edges].pairs == Matrix::EMPTY => strays[edges],
                _ => any,
            };
            let own_edges = self.circuit.mask_of(host.growing, wire);
            let loops =
                (derived.loops | store.diagonal(derived.pairs)) & !store.diagonal(own_edges);
            let pairs = store.build(store.domain(derived.pairs), |store, event| {
                let covered = store.row(own_edges, event) | store.row(fixed_paths, event);
                (store.row(derived.pairs, event) & !covered).without(event)
            });
            strays[wire] = Strays { pairs, loops };
        }
        strays
    }
}
