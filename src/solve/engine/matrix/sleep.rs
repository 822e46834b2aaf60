//! Lets the network sleep through a subtree in which it can reject nothing.
//!
//! The problem: a large test is often built round one forbidden cycle. The gates then derive its
//! pieces on every candidate, although nearly all candidates have broken it with an early choice.
//!
//! The idea: for each rf edge, bound the wires again as if its read had no other source. If no check
//! can then fail through a gate, the edge is *harmless*, and the network gets no input until it is
//! undone. For example, in a ring of RCU threads, each read of an initial value is harmless.
//!
//! It is sound because the bounds hold of every candidate that has the edge. The closures stay
//! awake, and still reject each cycle that needs no derived edge. Bounds are dear, so they are
//! worked out only once the search has cost a few times as much.

use super::bounds::upper_bounds;
use super::circuit::{Circuit, MaskedWire, PerWire};
use super::simplify::{Checks, has_room_to_bound, wires_of};
use super::specialise::Residual;
use super::store::{Matrix, Store};
use crate::solve::engine::Row;
use crate::solve::unfold::EventId;

/// The rf assertions to wait for, for each edge to be examined.
const PATIENCE: usize = if cfg!(test) { 0 } else { 64 };

pub struct Sleep<R> {
    checks: Checks,
    /// For rf, co and fr, the pairs that the closures do not reject on sight.
    viable: [Matrix; 3],
    /// The rf assertions left until `harmless` is filled in.
    countdown: usize,
    /// For each write, the reads to which its rf edge is harmless.
    harmless: Vec<R>,
    pub is_asleep: bool,
    marks: Vec<bool>,
}

impl<R: Row> Sleep<R> {
    pub fn new(checks: Checks, viable: [Matrix; 3], store: &Store<R>) -> Self {
        let edges: usize = store.rows(viable[0]).iter().map(|reads| reads.count()).sum();
        let (countdown, harmless) = (PATIENCE * edges, Vec::new());
        Sleep { checks, viable, countdown, harmless, is_asleep: false, marks: Vec::new() }
    }

    pub fn mark(&mut self) {
        self.marks.push(self.is_asleep);
    }

    pub fn undo(&mut self) {
        self.is_asleep = self.marks.pop().expect("each undo has its mark");
    }

    /// Falls asleep if the edge is harmless.
    #[inline]
    pub fn note_rf(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        write: EventId,
        read: EventId,
    ) {
        if self.countdown > 0 {
            self.countdown -= 1;
            return;
        }
        if self.harmless.is_empty() {
            self.harmless = self.find_harmless(circuit, store);
        }
        self.is_asleep |= self.harmless[write].has(read);
    }

    #[cold]
    fn find_harmless(&self, circuit: &Circuit, store: &mut Store<R>) -> Vec<R> {
        let mut harmless = store.rows(Matrix::EMPTY).to_vec();
        if !has_room_to_bound(&self.checks, circuit, store) {
            return harmless;
        }
        let ([rf, co, fr], live) = (self.viable, wires_of(&self.checks, circuit));
        for write in store.domain(rf).events() {
            for read in store.row(rf, write).events() {
                let scratch = store.len();
                let rf = store.build(store.domain(rf), |store, other| {
                    store.row(rf, other) & !R::only(read).when(other != write)
                });
                let fr = store.build(store.domain(fr), |store, other| {
                    store.row(fr, other) & !(!store.row(co, write)).when(other == read)
                });
                let bounds = upper_bounds(circuit, &live, [rf, co, fr], store);
                let mut forbidden = self.checks.forbidden.iter().flat_map(|&it| circuit.parts(it));
                let may_reject = forbidden.any(|part| store.meets(part.mask, bounds[part.wire]))
                    || self
                        .checks
                        .graphs
                        .iter()
                        .any(|&it| may_close_cycle(it, circuit, &bounds, store));
                harmless[write] |= R::only(read).when(!may_reject);
                store.truncate(scratch);
            }
        }
        harmless
    }
}

/// Whether some derived edge of the graph may lie on a cycle.
fn may_close_cycle<R: Row>(
    graph: Residual,
    circuit: &Circuit,
    bounds: &PerWire<Matrix>,
    store: &mut Store<R>,
) -> bool {
    let (mut all, mut derived) = (graph.fixed, Matrix::EMPTY);
    for &MaskedWire { wire, mask } in circuit.parts(graph.growing) {
        let edges = store.intersection(mask, bounds[wire]);
        all = store.union(all, edges);
        if wire.communication().is_none() {
            derived = store.union(derived, edges);
        }
    }
    if derived == Matrix::EMPTY {
        return false;
    }
    let paths = store.closure(all);
    let closing = store.inverse(paths);
    store.meets(derived, closing)
}
