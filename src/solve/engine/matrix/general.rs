//! The part of a model that is more than acyclicity over fixed edges, rf, co and fr.

use super::circuit::{Circuit, Wire};
use super::closures::Closures;
use super::compile::{CompiledAxiom, Plan};
use super::network::Network;
use super::sleep::Sleep;
use super::specialise::{Complete, Residuals, Specialiser};
use super::store::{Matrix, Store};
use super::values::ValueInputs;
use super::vetoes::Vetoes;
use crate::solve::engine::{Candidate, Engine, Flags, Question, Row};
use crate::solve::unfold::{EventId, Skeleton, Valuation};
use crate::source::Error;

/// Everything that the closures cannot check alone.
pub struct General<'a, R> {
    pub plan: &'a Plan,
    pub skeleton: &'a Skeleton<'a>,
    pub possible: [Matrix; 3],
    pub store: Store<R>,
    pub circuit: Circuit,
    pub network: Network<R>,
    pub vetoes: Vetoes,
    pub values: Option<ValueInputs<R>>,
    pub sleep: Option<Sleep<R>>,
    pub before_search: Residuals,
    pub on_candidate: Residuals,
    /// The goals to evaluate afresh on a complete candidate.
    pub late: Vec<&'a CompiledAxiom>,
    pub orders: Vec<R>,
    /// The engine for the axioms that have no goals.
    pub delegate: Option<Box<dyn Engine<R> + 'a>>,
}

impl<R: Row> General<'_, R> {
    fn run(&mut self, closures: &mut Closures<R>) -> bool {
        self.network.run(&self.circuit, &mut self.store, closures)
    }

    #[inline]
    fn is_awake(&self) -> bool {
        self.sleep.as_ref().is_none_or(|sleep| !sleep.is_asleep)
    }

    pub fn failure(&mut self) -> Option<Error> {
        self.store.has_room(0);
        match self.store.failure() {
            Some(limit) => Some(limit.exceeded()),
            None => self.delegate.as_mut()?.failure(),
        }
    }

    pub fn mark(&mut self) {
        self.network.mark();
        self.sleep.iter_mut().for_each(Sleep::mark);
        self.values.iter_mut().for_each(ValueInputs::mark);
        self.delegate.iter_mut().for_each(|delegate| delegate.mark());
    }

    pub fn undo(&mut self) {
        self.network.undo(&mut self.store);
        self.sleep.iter_mut().for_each(Sleep::undo);
        self.values.iter_mut().for_each(ValueInputs::undo);
        self.delegate.iter_mut().for_each(|delegate| delegate.undo());
    }

    pub fn assert_rf(
        &mut self,
        closures: &mut Closures<R>,
        candidate: &Candidate<R>,
        write: EventId,
        read: EventId,
    ) -> bool {
        if let Some(sleep) = &mut self.sleep {
            sleep.note_rf(&self.circuit, &mut self.store, write, read);
        }
        if self.is_awake() {
            self.network.input(&mut self.store, Wire::RF, write, R::only(read));
            self.network.input(&mut self.store, Wire::FR, read, candidate.co[write]);
        }
        self.run(closures)
            && self.delegate.as_mut().is_none_or(|it| it.assert_rf(candidate, write, read))
    }

    pub fn assert_co(
        &mut self,
        closures: &mut Closures<R>,
        candidate: &Candidate<R>,
        write: EventId,
        later: R,
    ) -> bool {
        if self.is_awake() {
            self.network.input(&mut self.store, Wire::CO, write, later);
            for read in candidate.rf[write].events() {
                self.network.input(&mut self.store, Wire::FR, read, later);
            }
        }
        self.run(closures)
            && self.delegate.as_mut().is_none_or(|it| it.assert_co(candidate, write, later))
    }

    pub fn assert_order(
        &mut self,
        closures: &mut Closures<R>,
        order: usize,
        earlier: EventId,
        later: R,
    ) -> bool {
        if self.orders.is_empty() {
            let delegate = self.delegate.as_mut().expect("some engine holds the order");
            return delegate.assert_order(order, earlier, later);
        }
        self.network.input(&mut self.store, Wire::order(order), earlier, later);
        self.run(closures)
    }

    #[inline]
    pub fn assert_values(&mut self, closures: &mut Closures<R>, values: &Valuation) -> bool {
        self.settle(closures, values, false)
            && self.delegate.as_mut().is_none_or(|delegate| delegate.assert_values(values))
    }

    #[inline]
    fn settle(
        &mut self,
        closures: &mut Closures<R>,
        values: &Valuation,
        is_complete: bool,
    ) -> bool {
        let Some(inputs) = &mut self.values else { return true };
        !inputs.settle(self.skeleton, (values, is_complete), &mut self.network, &mut self.store)
            || self.run(closures)
    }

    #[inline]
    pub fn judge(
        &mut self,
        closures: &mut Closures<R>,
        candidate: &Candidate<R>,
        question: Question,
    ) -> Option<Flags> {
        let own = match &self.values {
            Some(inputs) if !inputs.are_all_settled() => {
                self.judge_with_last_values(closures, question)
            }
            _ if self.late.is_empty() => Some(0),
            _ => self.judge_late_goals(question),
        }?;
        match &mut self.delegate {
            Some(delegate) => Some(own | delegate.judge(candidate, question)?),
            None => Some(own),
        }
    }

    fn judge_with_last_values(
        &mut self,
        closures: &mut Closures<R>,
        question: Question,
    ) -> Option<Flags> {
        closures.mark();
        self.mark();
        let is_consistent = self.settle(closures, question.values, true);
        let flags = if is_consistent { self.judge_late_goals(question) } else { None };
        self.undo();
        closures.undo();
        flags
    }

    fn judge_late_goals(&mut self, question: Question) -> Option<Flags> {
        let (matrices, unions) = (self.store.len(), self.circuit.size_of_unions());
        let complete = Some(Complete {
            before_search: &self.before_search,
            network: &self.network,
            values: question.values,
        });
        let mut specialiser = Specialiser {
            algebra: &self.plan.algebra,
            skeleton: self.skeleton,
            possible: self.possible,
            store: &mut self.store,
            circuit: &mut self.circuit,
            residuals: &mut self.on_candidate,
            complete,
        };
        let asked = self
            .late
            .iter()
            .filter(|goal| goal.ordered == question.ordered && goal.flag & !question.flags == 0);
        let mut failed = asked.filter(|goal| !specialiser.residual(goal.violation).is_empty());
        let flags = failed.try_fold(0, |flags, goal| (goal.flag != 0).then_some(flags | goal.flag));
        self.on_candidate.clear();
        self.store.truncate(matrices);
        self.circuit.forget_unions(unions);
        flags.filter(|_| self.store.has_room(0))
    }
}
