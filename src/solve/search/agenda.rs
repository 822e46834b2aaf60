//! What is left for the generator to choose on one skeleton.

use super::generator::{SMALLEST_TALLIED, separable_reads};
use super::schedule::{Choices, Schedule, Strategy};
use super::worker::{Purpose, Worker};
use crate::solve::engine::{Engine, Row};
use crate::solve::unfold::{EventId, Skeleton, Valuation};

/// Nodes between two looks at the clock on rows of one word, for an exact engine and for the others.
const POLL_INTERVALS: (usize, usize) = (16_384, 128);

/// The choices that are left on a skeleton, and their order. It serves any number of generators,
/// one after another, and each leaves it as it was.
pub struct Agenda<'s, R> {
    pub skeleton: &'s Skeleton<'s>,
    pub values: Valuation<'s>,
    pub choices: Choices<R>,
    pub schedule: Schedule,
    pub candidates: u128,
    /// For each location, the writes not yet placed, and the one placed last.
    pub placing: Vec<(R, EventId)>,
    /// Whether executions may be counted without making each.
    pub counts_at_once: bool,
    /// The reads that end the schedule and are chosen one location at a time, by location.
    pub separable: Vec<R>,
    pub until_poll: usize,
}

impl<'s, R: Row> Agenda<'s, R> {
    pub fn new(
        worker: &Worker,
        (skeleton, candidates): (&'s Skeleton<'s>, u128),
        values: Valuation<'s>,
        choices: Choices<R>,
        engine: &(impl Engine<R> + ?Sized),
    ) -> Self {
        let engine_decides = worker.model().evaluator.is_none();
        let strategy = match worker.purpose {
            Purpose::Count if engine_decides && engine.allows_everything() => Strategy::Multiply,
            Purpose::Count => Strategy::Enumerate,
            Purpose::Refute(_) if worker.goal.is_none() => Strategy::Enumerate,
            _ => Strategy::Find,
        };
        let counts = matches!(worker.purpose, Purpose::Count) && engine_decides;
        let counts_at_once = counts && engine.is_exact();
        let mut schedule = Schedule::new(skeleton, &choices, &values, strategy);
        let mut separable = Vec::new();
        if counts && !counts_at_once && worker.job.options.prune && candidates >= SMALLEST_TALLIED {
            separable = separable_reads(worker, skeleton, &values, &choices);
            schedule.put_last(separable.iter().fold(R::EMPTY, |all, &group| all | group));
        }
        Agenda {
            schedule,
            placing: choices.writes.iter().copied().zip(skeleton.initial_writes()).collect(),
            counts_at_once,
            separable,
            until_poll: 1 + POLL_INTERVALS.1 / slowness::<R>(),
            skeleton,
            values,
            choices,
            candidates,
        }
    }

    /// Starts the count of nodes to the next look at the clock.
    pub fn restart_polling(&mut self, is_exact: bool) {
        let interval = if is_exact { POLL_INTERVALS.0 } else { POLL_INTERVALS.1 };
        self.until_poll = 1 + interval / slowness::<R>();
    }

    /// Gives the read the value of the write. False if the path or a goal cannot hold with it.
    #[inline]
    pub fn supply(&mut self, read: EventId, write: EventId) -> bool {
        self.values.supply(self.skeleton.value_read(read), self.skeleton.value_written(write))
    }
}

/// The size of a matrix, against one whose rows are one word.
const fn slowness<R: Row>() -> usize {
    R::EVENTS.div_ceil(64).pow(2)
}
