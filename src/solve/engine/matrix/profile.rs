//! Measures what each axiom costs, and how many candidates it rejects.
//!
//! The engine normally shares work among axioms, and its hints keep the search from many choices.
//! So here each axiom gets an engine of its own, no hints are given, and every engine is asked
//! about every choice. The axioms that use witness orders share one engine, and so one row.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{MatrixEngine, Plan};
use crate::model::{Axiom, Model};
use crate::solve::engine::{Candidate, Engine, Flags, Hints, Question, Row};
use crate::solve::unfold::{EventId, Skeleton, Valuation};
use crate::source::{Error, Result};

/// What one axiom has cost and done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measurement {
    pub time: Duration,
    /// The partial candidates that it rejected, each with all its completions.
    pub pruned: u64,
    /// The candidates that it rejected only when they were judged as complete.
    pub rejected_late: u64,
    /// Those of either kind that no other axiom rejected.
    pub alone: u64,
}

/// Added to by every engine that runs a model, in any of its forms.
#[derive(Default)]
pub struct Profile(Mutex<Vec<(Vec<Axiom>, Measurement)>>);

impl Profile {
    pub fn rows(&self) -> Vec<(Vec<Axiom>, Measurement)> {
        self.locked().clone()
    }

    fn locked(&self) -> MutexGuard<'_, Vec<(Vec<Axiom>, Measurement)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The numbers of the axioms of each engine, with its row, which is added if need be. The engine
    /// with the witness orders comes last.
    pub(super) fn divide(&self, model: &Model) -> Vec<(Vec<usize>, usize)> {
        let is_ordered = |&number: &usize| model.relation(model.axioms[number].relation).ordered;
        let (ordered, others): (Vec<_>, Vec<_>) = (0..model.axioms.len()).partition(is_ordered);
        let parts = others.into_iter().map(|number| vec![number]).chain([ordered]);
        let is_same = |a: &Axiom, b: &Axiom| {
            (&a.name, a.check, a.effect, a.origin.span)
                == (&b.name, b.check, b.effect, b.origin.span)
        };
        let mut rows = self.locked();
        let with_row = |part: Vec<usize>| {
            let axioms = Vec::from_iter(part.iter().map(|&number| model.axioms[number].clone()));
            let has_all = |row: &[Axiom]| axioms.iter().all(|a| row.iter().any(|b| is_same(a, b)));
            let row = rows.iter().position(|row| has_all(&row.0)).unwrap_or_else(|| {
                rows.push((axioms, Measurement::default()));
                rows.len() - 1
            });
            (part, row)
        };
        parts.filter(|part| !part.is_empty()).map(with_row).collect()
    }
}

pub(super) struct ProfiledPlan {
    /// Each with its row.
    pub parts: Vec<(Arc<Plan>, usize)>,
    pub profile: Arc<Profile>,
}

/// Adds its measurements to the profile when it is dropped.
pub(super) struct ProfiledEngine<'a, R> {
    parts: Vec<MatrixEngine<'a, R>>,
    measurements: Vec<Measurement>,
    plan: &'a ProfiledPlan,
}

impl<'a, R: Row> ProfiledEngine<'a, R> {
    /// Takes and gives what [`MatrixEngine::new`] does.
    pub fn new(
        plan: &'a ProfiledPlan,
        skeleton: &'a Skeleton<'a>,
        sources: &[R],
        candidates: u128,
    ) -> Result<Option<Self>> {
        let measurements = vec![Measurement::default(); plan.parts.len()];
        let mut engine = ProfiledEngine { parts: Vec::new(), measurements, plan };
        let mut rejecting = Vec::new();
        for (row, (part, _)) in plan.parts.iter().enumerate() {
            let started = Instant::now();
            match MatrixEngine::new(part, skeleton, sources, candidates)? {
                Some(part) => engine.parts.push(part),
                None => rejecting.push(row),
            }
            engine.measurements[row].time += started.elapsed();
        }
        engine.count(&rejecting, false);
        Ok(rejecting.is_empty().then_some(engine))
    }

    /// Puts a question to every part, and gives whether all accept.
    fn ask(
        &mut self,
        is_late: bool,
        mut accepts: impl FnMut(&mut MatrixEngine<'a, R>) -> bool,
    ) -> bool {
        let (mut rejecting, mut started) = (Vec::new(), Instant::now());
        for (row, part) in self.parts.iter_mut().enumerate() {
            // An axiom that has vanished on this skeleton would be charged for the clock alone.
            if part.allows_everything() {
                continue;
            }
            if !accepts(part) {
                rejecting.push(row);
            }
            let now = Instant::now();
            self.measurements[row].time += now - std::mem::replace(&mut started, now);
        }
        self.count(&rejecting, is_late);
        rejecting.is_empty()
    }

    fn count(&mut self, rejecting: &[usize], is_late: bool) {
        for &row in rejecting {
            let measurement = &mut self.measurements[row];
            measurement.pruned += u64::from(!is_late);
            measurement.rejected_late += u64::from(is_late);
            measurement.alone += u64::from(rejecting.len() == 1);
        }
    }
}

impl<R> Drop for ProfiledEngine<'_, R> {
    fn drop(&mut self) {
        let mut rows = self.plan.profile.locked();
        for (&(_, row), own) in self.plan.parts.iter().zip(&self.measurements) {
            let total = &mut rows[row].1;
            total.time += own.time;
            total.pruned += own.pruned;
            total.rejected_late += own.rejected_late;
            total.alone += own.alone;
        }
    }
}

impl<R: Row> Engine<R> for ProfiledEngine<'_, R> {
    fn mark(&mut self) {
        self.ask(false, |part| {
            part.mark();
            true
        });
    }

    fn undo(&mut self) {
        self.ask(false, |part| {
            part.undo();
            true
        });
    }

    fn assert_rf(&mut self, candidate: &Candidate<R>, write: EventId, read: EventId) -> bool {
        self.ask(false, |part| part.assert_rf(candidate, write, read))
    }

    fn assert_co(&mut self, candidate: &Candidate<R>, write: EventId, later: R) -> bool {
        self.ask(false, |part| part.assert_co(candidate, write, later))
    }

    fn assert_values(&mut self, values: &Valuation) -> bool {
        self.ask(false, |part| part.assert_values(values))
    }

    fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags> {
        let mut flags = 0;
        let accepts = |part: &mut MatrixEngine<R>| {
            part.judge(candidate, question).map(|more| flags |= more).is_some()
        };
        self.ask(true, accepts).then_some(flags)
    }

    fn orders(&self) -> &[R] {
        self.parts.last().map_or(&[], |ordered| ordered.orders())
    }

    fn assert_order(&mut self, order: usize, earlier: EventId, later: R) -> bool {
        self.ask(false, |part| part.orders().is_empty() || part.assert_order(order, earlier, later))
    }

    fn failure(&mut self) -> Option<Error> {
        self.parts.iter_mut().find_map(|part| part.failure())
    }
}

impl<R: Row> Hints<R> for ProfiledEngine<'_, R> {
    fn possible_flags(&self) -> Flags {
        self.parts.iter().fold(0, |flags, part| flags | part.possible_flags())
    }

    fn ordered_flags(&self) -> Flags {
        self.parts.iter().fold(0, |flags, part| flags | part.ordered_flags())
    }
}
