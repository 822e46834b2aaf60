//! The matrix engine: the model's rules as bit-matrix operations, with datafrog for the rest.
//!
//! Takes a `Model`; gives [`Plans`], and an engine for each skeleton. Uses `facts` and `datafrog`.
//!
//! | when | what | files |
//! |---|---|---|
//! | once per model | rules become relation algebra | `rewrite`, `compile`, `family`, `literals`, `body`, `algebra` |
//! | once per skeleton | what is fixed is evaluated, which leaves a circuit | `setup`, `specialise`, `simplify`, `bounds`, `circuit` |
//! | per assertion | only what is new is added | `closures`, `network`, `join`, `values`, `sleep` |
//! | per event of a C file | the same algebra, without a skeleton | `online` |
//! | per hint | impossible choices are read off | `closures`, `vetoes`, `completions` |

mod advice;
mod algebra;
mod body;
mod bounds;
mod circuit;
mod closures;
mod compile;
pub(super) mod completions;
mod family;
mod general;
mod join;
mod literals;
mod network;
pub(super) mod online;
mod plans;
mod profile;
mod rewrite;
mod setup;
mod simplify;
mod sleep;
mod specialise;
mod store;
#[cfg(test)]
mod tests;
mod values;
mod vetoes;

pub use advice::advice;
pub use compile::Plan;
pub use plans::Plans;
pub use profile::Profile;

use std::ops::ControlFlow;

use super::{Candidate, Choice, Engine, Flags, Hints, Question, Row};
use crate::solve::unfold::{EventId, Valuation};
use crate::source::Error;
use closures::Closures;
use completions::{Completions, Sink};
use general::General;

pub struct MatrixEngine<'a, R> {
    closures: Closures<R>,
    /// Absent if the closures are the whole model.
    general: Option<Box<General<'a, R>>>,
    /// `setup` says when that is.
    is_exact: bool,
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
    fn assert_rf(&mut self, candidate: &Candidate<R>, write: EventId, read: EventId) -> bool {
        self.closures.add_rf(candidate, write, read)
            && self
                .general
                .as_mut()
                .is_none_or(|general| general.assert_rf(&mut self.closures, candidate, write, read))
    }

    #[inline]
    fn assert_co(&mut self, candidate: &Candidate<R>, write: EventId, later: R) -> bool {
        self.closures.add_co(candidate, write, later)
            && self.general.as_mut().is_none_or(|general| {
                general.assert_co(&mut self.closures, candidate, write, later)
            })
    }

    #[inline]
    fn assert_values(&mut self, values: &Valuation) -> bool {
        self.general
            .as_mut()
            .is_none_or(|general| general.assert_values(&mut self.closures, values))
    }

    #[inline]
    fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags> {
        match &mut self.general {
            Some(general) => general.judge(&mut self.closures, candidate, question),
            None => Some(0),
        }
    }

    fn orders(&self) -> &[R] {
        match self.general.as_deref() {
            Some(General { orders, delegate: Some(delegate), .. }) if orders.is_empty() => {
                delegate.orders()
            }
            Some(general) => &general.orders,
            None => &[],
        }
    }

    fn assert_order(&mut self, order: usize, earlier: EventId, later: R) -> bool {
        let general = self.general.as_mut().expect("the closures alone hold no order");
        general.assert_order(&mut self.closures, order, earlier, later)
    }

    fn failure(&mut self) -> Option<Error> {
        self.closures.check_size().err().or_else(|| self.general.as_mut()?.failure())
    }
}

impl<R: Row> Hints<R> for MatrixEngine<'_, R> {
    fn possible_flags(&self) -> Flags {
        let Some(general) = &self.general else { return 0 };
        let delegated = general.delegate.as_ref().map_or(0, |delegate| delegate.possible_flags());
        general.late.iter().fold(delegated, |flags, goal| flags | goal.flag)
    }

    fn ordered_flags(&self) -> Flags {
        let Some(general) = &self.general else { return 0 };
        let delegated = general.delegate.as_ref().map_or(0, |delegate| delegate.ordered_flags());
        let own = general.late.iter().filter(|goal| goal.ordered);
        own.fold(delegated, |flags, goal| flags | goal.flag)
    }

    #[inline]
    fn possible_sources(&self, candidate: &Candidate<R>, read: EventId, sources: R) -> R {
        let sources = self.closures.possible_sources(candidate, read, sources);
        match &self.general {
            Some(general) => {
                general.vetoes.possible_sources(&general.store, candidate, read, sources)
            }
            None => sources,
        }
    }

    #[inline]
    fn must_follow(&self, write: EventId) -> R {
        self.closures.must_follow(write)
    }

    #[inline]
    fn cannot_precede(&self, candidate: &Candidate<R>, write: EventId, writes: R) -> R {
        let earlier = self.closures.cannot_precede(candidate, write, writes);
        match &self.general {
            Some(general) => {
                earlier | (writes & general.vetoes.cannot_precede(&general.store, candidate, write))
            }
            None => earlier,
        }
    }

    fn allows_everything(&self) -> bool {
        self.is_exact && self.closures.checks() == 0
    }

    fn is_exact(&self) -> bool {
        self.is_exact
    }

    fn completes_reads(&self) -> bool {
        self.is_exact
    }

    fn complete_reads(
        &self,
        reads: &mut Completions<R>,
        candidate: &Candidate<R>,
        key: u64,
        sink: Sink<R>,
    ) -> ControlFlow<()> {
        assert!(self.is_exact, "the closures have to be the whole model");
        reads.run(&self.closures, candidate, key, sink)
    }

    fn are_independent(&self, candidate: &Candidate<R>, choices: &[Choice<R>]) -> bool {
        self.closures.are_independent(candidate, choices)
    }
}
