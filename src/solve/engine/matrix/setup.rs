//! Sets the engine up for one skeleton, and finds out whether its hints are exact.
//!
//! The problem: most of a large search is spent on its last few reads, where an assertion, a mark
//! and an undo for each source cost far more than the choice itself.
//!
//! The idea: if the hints are *exact*, so that every source they keep is really allowed, the search
//! can count those sources without asserting them. The closures' hints are exact on two conditions.
//!
//! 1. The closures are the whole model here: no gate, late axiom or witness order is left.
//! 2. Whenever a check has an rf edge into a read and an fr edge out of it, it has the co edge
//!    between their far ends too.
//!
//! For example, TSO's `ppo ∪ rfe ∪ co ∪ fr` is exact, since it has all of co. `po ∪ rf ∪ fr` is not. If
//! `v` reaches `w` there, and `w` precedes `v` in co, then a read of `w` closes the cycle `w, r, v`,
//! although neither of its edges does so alone.
//!
//! It is sound because a source adds only edges at its read. A new cycle passes the read once, so
//! it uses the rf edge, an fr edge, or one of each. The hints look for the first two kinds. By the
//! second condition, the third kind would already be a cycle through co, which is complete by then.

use std::sync::atomic::Ordering;

use super::MatrixEngine;
use super::bounds::demands;
use super::circuit::{Circuit, Gate, MaskedWires, Wire};
use super::closures::Closures;
use super::compile::{CompiledAxiom, Delegate, Plan};
use super::general::General;
use super::network::Network;
use super::profile::ProfiledEngine;
use super::simplify::{Checks, simplify};
use super::sleep::Sleep;
use super::specialise::{Residual, Residuals, Specialiser};
use super::store::{Matrix, Store};
use super::values::ValueInputs;
use super::vetoes::Vetoes;
use crate::model::Fact;
use crate::solve::engine::datafrog::DatafrogEngine;
use crate::solve::engine::{Engine, Row, facts};
use crate::solve::unfold::Skeleton;
use crate::source::Result;

/// A search of fewer candidates does not repay simplifying. The tests' programs are all small, and
/// have to take both ways.
const SMALLEST_SIMPLIFIED: u128 = if cfg!(test) { 8 } else { 2048 };

/// The model on one skeleton, on its way to becoming an engine.
struct Setup<'a, R> {
    plan: &'a Plan,
    skeleton: &'a Skeleton<'a>,
    possible: [Matrix; 3],
    store: Store<R>,
    circuit: Circuit,
    residuals: Residuals,
    checks: Checks,
    late: Vec<&'a CompiledAxiom>,
    orders: Vec<R>,
}

impl<'a, R: Row> MatrixEngine<'a, R> {
    /// `sources` has, for each read, the writes that it might read from. `candidates` says how large
    /// a search is expected. `None` if the events alone violate an axiom.
    pub fn new(
        plan: &'a Plan,
        skeleton: &'a Skeleton<'a>,
        sources: &[R],
        candidates: u128,
    ) -> Result<Option<Self>> {
        let matrices = plan.matrices.load(Ordering::Relaxed);
        let mut store = Store::new(skeleton.events.len(), matrices + matrices / 4);
        let mut setup = Setup {
            plan,
            skeleton,
            possible: possible_edges(skeleton, sources, &mut store),
            store,
            circuit: Circuit::new(plan.orders.len()),
            residuals: Residuals::new(plan.algebra.len()),
            checks: Checks::default(),
            late: Vec::new(),
            orders: Vec::new(),
        };
        let may_hold = setup.specialise();
        setup.check_limits(0)?;
        if may_hold { setup.finish(sources, candidates) } else { Ok(None) }
    }
}

impl<'a, R: Row> Setup<'a, R> {
    /// Fails if a limit has been passed, or would be by `more` matrices.
    fn check_limits(&mut self, more: usize) -> Result<()> {
        self.plan.matrices.store(self.store.len() + more, Ordering::Relaxed);
        self.store.has_room(more);
        self.store.failure().map_or(Ok(()), |limit| Err(limit.exceeded()))
    }

    /// Sorts the goals into checks and late ones. False if one fails on the events alone.
    fn specialise(&mut self) -> bool {
        let mut specialiser = Specialiser {
            algebra: &self.plan.algebra,
            skeleton: self.skeleton,
            possible: self.possible,
            store: &mut self.store,
            circuit: &mut self.circuit,
            residuals: &mut self.residuals,
            complete: None,
        };
        for goal in &self.plan.goals {
            let rejects = goal.flag == 0;
            let edges = goal.acyclic.filter(|_| rejects);
            let residual = specialiser.residual(edges.unwrap_or(goal.violation));
            if !residual.is_whole || !(rejects || residual.is_empty()) {
                self.late.push(goal);
            }
            if !rejects || residual.is_empty() {
                continue;
            }
            if edges.is_some() {
                self.checks.graphs.push(residual);
            } else if residual.fixed == Matrix::EMPTY {
                self.checks.forbidden.push(residual.growing);
            } else {
                return false;
            }
        }
        for &members in &self.plan.orders {
            let members = specialiser.residual(members);
            self.orders.push(specialiser.store.domain(members.fixed));
        }
        true
    }

    fn finish(mut self, sources: &[R], candidates: u128) -> Result<Option<MatrixEngine<'a, R>>> {
        let analysis = match candidates >= SMALLEST_SIMPLIFIED {
            true => simplify(&mut self.checks, &mut self.circuit, self.possible, &mut self.store),
            false => None,
        };
        let checks = std::mem::take(&mut self.checks);
        let Checks { graphs, forbidden } = &checks;
        let mut closures = Closures::new(self.skeleton.events.len(), graphs.len())?;
        for &graph in graphs {
            if !self.add_acyclicity_check(graph, &mut closures) {
                return Ok(None);
            }
        }
        for &union in forbidden {
            self.circuit.add(Gate::Reject(union));
        }
        let needs_network = self.circuit.checks().next().is_some() || !self.late.is_empty();
        if !needs_network && self.orders.is_empty() && self.plan.delegate.is_none() {
            let is_exact = graphs.iter().all(|&graph| self.has_co_across_reads(graph));
            self.check_limits(0)?;
            return Ok(Some(MatrixEngine { closures, general: None, is_exact }));
        }
        let delegate: Option<Box<dyn Engine<R> + 'a>> = match &self.plan.delegate {
            Some(Delegate::Datafrog(plan)) => {
                DatafrogEngine::new(plan, self.skeleton, true).map(|it| Box::new(it) as _)
            }
            Some(Delegate::Profiled(plan)) => {
                ProfiledEngine::new(plan, self.skeleton, sources, candidates)?
                    .map(|it| Box::new(it) as _)
            }
            None => None,
        };
        if self.plan.delegate.is_some() && delegate.is_none() {
            return Ok(None);
        }
        // A late goal reads whole relations off the wires, so they may neither lose pairs nor sleep.
        let analysis = analysis.filter(|_| self.late.is_empty());
        let demands =
            analysis.as_ref().map(|it| demands(&self.circuit, &it.bounds, &mut self.store));
        let is_read_late = |&wire: &Wire| {
            !self.late.is_empty() && matches!(self.circuit.gates[wire], Gate::Choice)
        };
        let live = self
            .circuit
            .cone(self.circuit.gates.wires().filter(is_read_late).chain(self.circuit.checks()));
        // The network keeps two matrices for a gate.
        self.check_limits(2 * self.circuit.gates.len())?;

        let Setup { plan, skeleton, possible, mut store, circuit, residuals, late, orders, .. } =
            self;
        let mut network = Network::new(&circuit, &live, demands.as_ref(), &mut store);
        if !network.run(&circuit, &mut store, &mut closures) {
            return Ok(None);
        }
        let mut general = Box::new(General {
            vetoes: Vetoes::new(&circuit, &network, &mut store),
            values: ValueInputs::new(skeleton, &circuit, &network, &store),
            on_candidate: Residuals::new(if late.is_empty() { 0 } else { plan.algebra.len() }),
            sleep: analysis.map(|it| Sleep::new(checks, it.viable, &store)),
            before_search: residuals,
            plan,
            skeleton,
            possible,
            store,
            circuit,
            network,
            late,
            orders,
            delegate,
        });
        general.failure().map_or(Ok(()), Err)?;
        Ok(Some(MatrixEngine { closures, general: Some(general), is_exact: false }))
    }

    /// False if the fixed edges have a cycle.
    fn add_acyclicity_check(&mut self, graph: Residual, closures: &mut Closures<R>) -> bool {
        let mut derived = MaskedWires::from_slice(self.circuit.parts(graph.growing));
        derived.retain(|part| part.wire.communication().is_none());
        if !derived.is_empty() {
            let derived = self.circuit.union_of(&derived);
            self.circuit.add(Gate::Feed(closures.checks(), derived));
        }
        let masks = self.direct_masks(graph);
        closures.add_check(&mut self.store, graph.fixed, masks)
    }

    fn direct_masks(&self, graph: Residual) -> [Matrix; 3] {
        Wire::COMMUNICATION.map(|wire| self.circuit.mask_of(graph.growing, wire))
    }

    /// The second condition for exact hints.
    fn has_co_across_reads(&mut self, graph: Residual) -> bool {
        let ([rf, co, fr], [_, possible_co, _]) = (self.direct_masks(graph), self.possible);
        if fr == Matrix::EMPTY || self.store.includes(co, possible_co) {
            return true;
        }
        let across = self.store.composition(rf, fr);
        let needed = self.store.intersection(across, possible_co);
        self.store.includes(co, needed)
    }
}

/// For each of [`Wire::COMMUNICATION`], the pairs that some candidate could have.
fn possible_edges<R: Row>(skeleton: &Skeleton, sources: &[R], store: &mut Store<R>) -> [Matrix; 3] {
    let (reads, writes): (R, R) =
        (facts::set(skeleton, Fact::Read), facts::set(skeleton, Fact::Write));
    let overwriters = writes & !R::of(skeleton.initial_writes());
    let loc = store.fill(|rows| facts::relation(skeleton, Fact::Loc, None, rows));
    let read_from = store.build(reads, |_, read| sources[read]);
    let co =
        store.build(writes, |store, write| (store.row(loc, write) & overwriters).without(write));
    [store.inverse(read_from), co, store.composition(read_from, co)]
}
