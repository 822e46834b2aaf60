//! The part of a model that is more than acyclicity over fixed edges, rf, co and fr.

use super::circuit::{CO, Circuit, FIRST_ORDER, FR, RF};
use super::closures::Closures;
use super::compile::{Goal, Plan};
use super::network::Network;
use super::specialise::{Complete, Forms, Specialiser};
use super::store::{Matrix, Store};
use crate::engine::datafrog::DatafrogEngine;
use crate::engine::{Candidate, Engine, Flags, Question, Row};
use crate::source::{Error, limits};
use crate::unfold::Skeleton;

/// Everything that the closures cannot check alone.
pub struct General<'a, R> {
    pub plan: &'a Plan,
    pub skeleton: &'a Skeleton<'a>,
    pub possible: [Matrix; FIRST_ORDER],
    pub store: Store<R>,
    pub circuit: Circuit,
    pub network: Network<R>,
    pub before_search: Forms,
    pub on_candidate: Forms,
    /// The goals to evaluate afresh on a complete candidate.
    pub late: Vec<&'a Goal>,
    pub orders: Vec<R>,
    pub rest: Option<DatafrogEngine<'a, R>>,
}

impl<R: Row> General<'_, R> {
    pub fn run(&mut self, closures: &mut Closures<R>) -> bool {
        self.network.run(&self.circuit, &mut self.store, closures)
    }

    pub fn failure(&mut self) -> Option<Error> {
        match self.store.has_room(0) {
            true => self.rest.as_mut()?.failure(),
            false => Some(limits::MATRIX_BYTES.exceeded()),
        }
    }

    pub fn mark(&mut self) {
        self.network.mark();
        self.rest.iter_mut().for_each(|rest| rest.mark());
    }

    pub fn undo(&mut self) {
        self.network.undo(&mut self.store);
        self.rest.iter_mut().for_each(|rest| rest.undo());
    }

    pub fn assert_rf(
        &mut self,
        closures: &mut Closures<R>,
        candidate: &Candidate<R>,
        write: usize,
        read: usize,
    ) -> bool {
        self.network.input(&mut self.store, RF, write, R::only(read));
        self.network.input(&mut self.store, FR, read, candidate.later[write]);
        self.run(closures)
            && self.rest.as_mut().is_none_or(|rest| rest.assert_rf(candidate, write, read))
    }

    pub fn assert_co(
        &mut self,
        closures: &mut Closures<R>,
        candidate: &Candidate<R>,
        write: usize,
        later: R,
    ) -> bool {
        self.network.input(&mut self.store, CO, write, later);
        candidate.readers[write]
            .events()
            .for_each(|read| self.network.input(&mut self.store, FR, read, later));
        self.run(closures)
            && self.rest.as_mut().is_none_or(|rest| rest.assert_co(candidate, write, later))
    }

    pub fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags> {
        let (matrices, taps) = (self.store.len(), self.circuit.taps.len());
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
            forms: &mut self.on_candidate,
            complete,
        };
        let asked = self
            .late
            .iter()
            .filter(|goal| goal.ordered == question.ordered && goal.flag & !question.flags == 0);
        let mut failed =
            asked.filter(|goal| specialiser.form(goal.violation).fixed != Matrix::EMPTY);
        let flags = failed.try_fold(0, |flags, goal| (goal.flag != 0).then_some(flags | goal.flag));
        self.on_candidate.clear();
        self.store.truncate(matrices);
        self.circuit.taps.truncate(taps);
        self.store.has_room(0).then_some(())?;
        Some(flags? | self.rest.as_mut().map_or(Some(0), |rest| rest.judge(candidate, question))?)
    }
}
