//! The matrix engine: the model's rules as bit-matrix operations, with datafrog for the rest.
//!
//! Takes a `Model`; gives [`Plans`], and an engine for each skeleton. Uses `facts` and `datafrog`.
//!
//! Once per model, `compile` turns rules into `algebra`. Once per skeleton, `specialise` evaluates
//! what is fixed and leaves a `circuit`. Per assertion, `closures` and `network` add what is new.

mod algebra;
mod body;
mod circuit;
mod closures;
mod compile;
mod completions;
mod general;
mod network;
mod plans;
mod specialise;
mod store;

pub use closures::Closures;
pub use compile::Plan;
pub use completions::{Completions, Group, OpenRead};
pub use plans::Plans;

use super::datafrog::DatafrogEngine;
use super::{Candidate, Choice, Engine, Flags, Question, Row, facts};
use crate::model::Fact;
use crate::source::{Error, Result};
use crate::unfold::Skeleton;
use circuit::{CO, Circuit, FIRST_ORDER, FR, Gate, RF, Tap};
use general::General;
use network::Network;
use specialise::{Form, Forms, Specialiser};
use store::{Matrix, Store};

pub struct MatrixEngine<'a, R> {
    closures: Closures<R>,
    /// Absent if the closures are the whole model.
    general: Option<Box<General<'a, R>>>,
    exact: bool,
}

impl<'a, R: Row> MatrixEngine<'a, R> {
    /// `sources` has, for each read, the writes that it might read from. `None` if the events alone
    /// violate an axiom.
    pub fn new(plan: &'a Plan, skeleton: &'a Skeleton<'a>, sources: &[R]) -> Result<Option<Self>> {
        let checks = plan.goals.iter().filter(|goal| goal.acyclic.is_some()).count();
        let closures = Closures::new(skeleton.events.len(), checks)?;
        let mut engine = Self::specialised(plan, skeleton, sources, closures);
        engine.as_mut().and_then(|engine| engine.failure()).map_or(Ok(engine), Err)
    }

    /// What does not fit the limit is left out, which violates no axiom, and is then a failure.
    fn specialised(
        plan: &'a Plan,
        skeleton: &'a Skeleton<'a>,
        sources: &[R],
        mut closures: Closures<R>,
    ) -> Option<Self> {
        let mut store = Store::new(skeleton.events.len());
        let possible = possible_edges(skeleton, sources, &mut store);
        let (mut circuit, mut forms) =
            (Circuit::new(plan.orders.len()), Forms::new(plan.algebra.len()));
        let mut specialiser = Specialiser {
            algebra: &plan.algebra,
            skeleton,
            possible,
            store: &mut store,
            circuit: &mut circuit,
            forms: &mut forms,
            complete: None,
        };
        let (mut late, mut exact) = (Vec::new(), true);
        for goal in &plan.goals {
            let form =
                specialiser.form(goal.acyclic.filter(|_| goal.flag == 0).unwrap_or(goal.violation));
            if !form.exact || (goal.flag != 0 && (form.fixed != Matrix::EMPTY || !form.is_fixed()))
            {
                late.push(goal);
            }
            match goal.acyclic {
                _ if goal.flag != 0 => {}
                Some(_) => exact &= add_acyclicity_check(form, &mut specialiser, &mut closures)?,
                None if form.fixed != Matrix::EMPTY => return None,
                None if form.is_fixed() => {}
                None => drop(specialiser.circuit.add(Gate::Reject(form.taps))),
            }
        }
        let members: Vec<Form> =
            plan.orders.iter().map(|&members| specialiser.form(members)).collect();
        let orders: Vec<R> = members.iter().map(|members| store.domain(members.fixed)).collect();
        let has_checks =
            circuit.gates.iter().any(|gate| matches!(gate, Gate::Reject(_) | Gate::Feed(..)));
        if !has_checks && late.is_empty() && orders.is_empty() && plan.rest.is_none() {
            return Some(MatrixEngine { closures, general: None, exact });
        }
        let rest = match &plan.rest {
            Some(rest) => Some(DatafrogEngine::new(rest, skeleton, true)?),
            None => None,
        };
        // The network keeps two matrices for a gate.
        if !store.has_room(2 * circuit.gates.len()) {
            circuit = Circuit::new(plan.orders.len());
        }
        let mut network = Network::new(&circuit, &mut store);
        network.run(&circuit, &mut store, &mut closures).then_some(())?;
        let on_candidate =
            if late.is_empty() { Forms::default() } else { Forms::new(plan.algebra.len()) };
        let general = General {
            plan,
            skeleton,
            possible,
            store,
            circuit,
            network,
            before_search: forms,
            on_candidate,
            late,
            orders,
            rest,
        };
        Some(MatrixEngine { closures, general: Some(Box::new(general)), exact: false })
    }
}

fn possible_edges<R: Row>(
    skeleton: &Skeleton,
    sources: &[R],
    store: &mut Store<R>,
) -> [Matrix; FIRST_ORDER] {
    let (reads, writes): (R, R) =
        (facts::set(skeleton, Fact::Read), facts::set(skeleton, Fact::Write));
    let overwriters = writes & !R::of(0..skeleton.locations());
    let loc = store.fill(|rows| facts::relation(skeleton, Fact::Loc, None, rows));
    let mut possible = [Matrix::FULL; FIRST_ORDER];
    let read_from = store.build(reads, |_, read| sources[read]);
    possible[RF] = store.inverse(read_from);
    possible[CO] =
        store.build(writes, |store, write| (store.row(loc, write) & overwriters).without(write));
    possible[FR] = store.composition(read_from, possible[CO]);
    possible
}

/// `None` on a fixed cycle; else whether the check's hints are exact.
fn add_acyclicity_check<R: Row>(
    edges: Form,
    specialiser: &mut Specialiser<R>,
    closures: &mut Closures<R>,
) -> Option<bool> {
    let (direct, derived): (Vec<Tap>, Vec<Tap>) =
        specialiser.circuit.taps(edges.taps).iter().partition(|tap| tap.wire < FIRST_ORDER);
    let [rf, co, fr] = [RF, CO, FR].map(|wire| {
        direct.iter().find(|tap| tap.wire == wire).map_or(Matrix::EMPTY, |tap| tap.mask)
    });
    if !derived.is_empty() {
        let taps = specialiser.circuit.add_taps(&derived);
        specialiser.circuit.add(Gate::Feed(closures.checks(), taps));
    }
    // With all of co in the check, one read's rf and fr edges cannot form a cycle together.
    let exact = fr == Matrix::EMPTY || specialiser.store.includes(co, specialiser.possible[CO]);
    closures.add_check(specialiser.store, edges.fixed, [rf, co, fr]).then_some(exact)
}

impl<R: Row> Engine<R> for MatrixEngine<'_, R> {
    #[inline]
    fn mark(&mut self) {
        self.closures.mark();
        if let Some(general) = &mut self.general {
            general.mark();
        }
    }

    #[inline]
    fn undo(&mut self) {
        self.closures.undo();
        if let Some(general) = &mut self.general {
            general.undo();
        }
    }

    #[inline]
    fn assert_rf(&mut self, candidate: &Candidate<R>, write: usize, read: usize) -> bool {
        self.closures.add_rf(candidate, write, read)
            && self
                .general
                .as_mut()
                .is_none_or(|general| general.assert_rf(&mut self.closures, candidate, write, read))
    }

    #[inline]
    fn assert_co(&mut self, candidate: &Candidate<R>, write: usize, later: R) -> bool {
        self.closures.add_co(candidate, write, later)
            && self.general.as_mut().is_none_or(|general| {
                general.assert_co(&mut self.closures, candidate, write, later)
            })
    }

    fn assert_order(&mut self, order: usize, earlier: usize, later: R) -> bool {
        let Some(general) = &mut self.general else { return true };
        if general.orders.is_empty() {
            return general
                .rest
                .as_mut()
                .is_none_or(|rest| rest.assert_order(order, earlier, later));
        }
        general.network.input(&mut general.store, FIRST_ORDER + order, earlier, later);
        general.run(&mut self.closures)
    }

    #[inline]
    fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags> {
        self.general.as_mut().map_or(Some(0), |general| general.judge(candidate, question))
    }

    fn orders(&self) -> &[R] {
        match self.general.as_deref() {
            Some(General { orders, rest: Some(rest), .. }) if orders.is_empty() => rest.orders(),
            Some(general) => &general.orders,
            None => &[],
        }
    }

    fn ordered_flags(&self) -> Flags {
        self.general.as_ref().map_or(0, |general| {
            let own = general.late.iter().filter(|goal| goal.ordered);
            own.fold(general.rest.as_ref().map_or(0, |rest| rest.ordered_flags()), |flags, goal| {
                flags | goal.flag
            })
        })
    }

    fn possible_flags(&self) -> Flags {
        self.general.as_ref().map_or(0, |general| {
            let rest = general.rest.as_ref().map_or(0, |rest| rest.possible_flags());
            general.late.iter().fold(rest, |flags, goal| flags | goal.flag)
        })
    }

    fn failure(&mut self) -> Option<Error> {
        self.closures.check_size().err().or_else(|| self.general.as_mut()?.failure())
    }

    #[inline]
    fn possible_sources(&self, candidate: &Candidate<R>, read: usize, sources: R) -> R {
        self.closures.possible_sources(candidate, read, sources)
    }

    #[inline]
    fn cannot_precede(&self, candidate: &Candidate<R>, write: usize, writes: R) -> R {
        self.closures.cannot_precede(candidate, write, writes)
    }

    #[inline]
    fn must_follow(&self, write: usize) -> R {
        self.closures.must_follow(write)
    }

    fn is_exact(&self) -> bool {
        self.exact
    }

    fn exact_closures(&self) -> Option<&Closures<R>> {
        self.exact.then_some(&self.closures)
    }

    fn allows_everything(&self) -> bool {
        self.exact && self.closures.checks() == 0
    }

    fn are_independent(&self, candidate: &Candidate<R>, choices: &[Choice<R>]) -> bool {
        self.closures.are_independent(candidate, choices)
    }
}
