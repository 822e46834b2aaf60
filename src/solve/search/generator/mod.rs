//! Chooses co and rf on one skeleton, and backs up as soon as a value or an axiom objects.
//!
//! The problem: a test with `w` writes and `r` reads on a location has `w! · (w + 1)^r` candidates
//! there, and a model allows few of them. Making each and then judging it is hopeless.
//!
//! The idea, from the CHR paper: make one choice at a time, in the order of a `Schedule`. Each goes
//! to the valuation and to the engine, which says so at once if an axiom is violated already. All
//! candidates that share the choices so far are then dropped together.
//!
//! For example, store buffering under SC, where P0 is `x := 1; r0 := y` and P1 is `y := 1; r1 := x`:
//!
//! ```text
//! r0 reads the initial y ─┬─ r1 reads the initial x   rejected: po, fr, po, fr is a cycle
//!                         └─ r1 reads P0's x          execution 1
//! r0 reads P1's y ────────┬─ r1 reads the initial x   execution 2
//!                         └─ r1 reads P0's x          execution 3
//! ```
//!
//! The invariant: on entry to step `at`, the candidate, the valuation and the engine hold exactly
//! the choices of the steps before it, and none of them has objected.
//!
//! It is sound because an engine objects only on what can only grow: an edge that is there stays
//! there in every completion. The rest of the model is judged when the candidate is complete.

mod completion;
mod separate;

pub use separate::separable_reads;

use std::ops::ControlFlow;

use super::Flow;
use super::agenda::Agenda;
use super::assertions::Assertions;
use super::recorder::Recorder;
use super::schedule::Step;
use super::tally::Tally;
use super::worker::{Purpose, Worker};
use crate::outcome::{ASSERTION_FLAG, count_overflow};
use crate::solve::engine::{Choice, Completions, Engine, Group, Row};
use crate::solve::unfold::{Ending, EventId, Skeleton};

/// A smaller skeleton does not repay a [`Tally`].
pub const SMALLEST_TALLIED: u128 = 2048;

pub struct Generator<'g, 's, 'a, 'v, R, E: ?Sized> {
    worker: &'g mut Worker<'a, 'v>,
    skeleton: &'s Skeleton<'s>,
    agenda: &'g mut Agenda<'s, R>,
    asserted: &'g mut Assertions<R, E>,
    tally: Option<Box<(Tally<'s>, Completions<R>)>>,
    /// The steps at which the search is divided, may multiply, and hands over to the tally.
    divide_at: usize,
    multiply_from: usize,
    tally_at: usize,
    /// The step of the first separable read, or else the number of steps.
    separate_at: usize,
    recorder: Recorder<'s>,
}

impl<'g, 's, 'a, 'v, R: Row, E: Engine<R> + ?Sized> Generator<'g, 's, 'a, 'v, R, E> {
    pub fn new(
        worker: &'g mut Worker<'a, 'v>,
        agenda: &'g mut Agenda<'s, R>,
        asserted: &'g mut Assertions<R, E>,
        divided: bool,
    ) -> Self {
        let Agenda { skeleton, values, choices, schedule, .. } = &*agenda;
        let steps = schedule.steps.len();
        let multiply_from = if agenda.counts_at_once { schedule.inert_from } else { usize::MAX };
        let separate_at = steps - agenda.separable.iter().map(|it| it.count()).sum::<usize>();
        let latest = multiply_from.min(separate_at).min(steps.saturating_sub(1));
        let divide_at = divided.then(|| schedule.dividing_step(choices, latest));
        let tally_at = schedule.untested_from.max(divide_at.unwrap_or(0));
        let tallies = multiply_from == steps
            && asserted.engine.completes_reads()
            && !(skeleton.program.has_free_cycles && values.may_be_cyclic())
            && agenda.candidates >= SMALLEST_TALLIED;
        let tally = tallies
            .then(|| {
                Tally::new(skeleton, values, choices, &schedule.steps[tally_at..], |make| {
                    if divided { worker.shared_memo(make) } else { make() }
                })
            })
            .flatten();
        Generator {
            divide_at: divide_at.unwrap_or(usize::MAX),
            multiply_from,
            tally_at: if tally.is_some() { tally_at } else { usize::MAX },
            tally: tally.map(Box::new),
            separate_at,
            recorder: Recorder::new(skeleton.program, worker.job.options.skip_faults),
            skeleton,
            worker,
            agenda,
            asserted,
        }
    }

    /// It may leave the engine and co in any state, for the caller to undo.
    pub fn run(mut self) -> Flow {
        let fails_assertion = self.skeleton.failed_assertion.is_some()
            && matches!(self.skeleton.ending, Ending::Finished);
        let has_nothing_to_find = match self.worker.purpose {
            Purpose::Raise(sought) => sought & self.possible_flags() == 0,
            Purpose::Survey => {
                self.possible_flags() & !self.worker.flags == 0
                    && !self.agenda.values.may_be_cyclic()
                    && !fails_assertion
            }
            _ => false,
        };
        if has_nothing_to_find {
            return Ok(());
        }
        let initial_first = self
            .skeleton
            .initial_writes()
            .all(|initial| self.asserted.add_co(initial, self.agenda.choices.writes[initial]));
        let flow = if initial_first { self.descend(0, 0) } else { Ok(()) };
        let flow = flow.and_then(|()| self.tally_reads(None));
        self.recorder.finish(self.agenda.schedule.weight, &mut self.worker.outcome)?;
        if fails_assertion && self.recorder.has_execution() {
            self.worker.outcome.flags.insert(ASSERTION_FLAG.to_owned());
        }
        self.asserted.engine.failure().map_or(flow, |error| Err(error.into()))
    }

    /// Takes the steps from `at`. It may leave the engine in any state, for the caller to undo.
    /// `key` encodes the sources and last writes chosen so far, for the tally. Without one it is 0.
    #[inline]
    fn descend(&mut self, at: usize, key: u64) -> Flow {
        if at == self.divide_at && !self.worker.claim() {
            return Ok(());
        }
        self.take_step(at, key)
    }

    fn take_step(&mut self, at: usize, key: u64) -> Flow {
        let Some(&step) = self.agenda.schedule.steps.get(at) else { return self.complete(1) };
        if at >= self.multiply_from
            && let Some(completions) = self.independent_completions(at)?
        {
            return self.complete(completions);
        }
        match step {
            Step::Read(_) if at == self.tally_at => self.tally_reads(Some(key)),
            Step::Read(_) if at == self.separate_at && !self.agenda.values.may_be_cyclic() => {
                self.count_separately(at)
            }
            Step::Read(_) if !self.agenda.counts_at_once => self.pick_read(at, key),
            Step::Read(read) => self.choose_source(at, key, read, self.sources(read)),
            Step::Last(initial) => self.choose_last(at, key, initial),
            Step::Place(initial) => self.place_write(at, key, initial),
            Step::Partner(initial) => {
                let decided = |&read: &EventId| {
                    self.agenda.choices.sources[read]
                        .events()
                        .any(|write| self.asserted.candidate.rf[write].has(read))
                };
                match self.agenda.choices.partner[self.agenda.placing[initial].1]
                    .filter(|read| !decided(read))
                {
                    Some(read) => self.choose_source(at, key, read, self.sources(read)),
                    None => self.descend(at + 1, key),
                }
            }
            Step::Force if self.force_co() => self.descend(at + 1, key),
            Step::Force => Ok(()),
        }
    }

    /// Tries each option. The last needs no mark, since the caller undoes it with its own.
    #[inline(always)]
    fn branch(
        &mut self,
        at: usize,
        mut options: R,
        mut attempt: impl FnMut(&mut Self, EventId) -> Flow,
    ) -> Flow {
        let (values, co) = (self.agenda.values.mark(), self.asserted.co_changes());
        while let Some(option) = options.pop() {
            self.tick(at)?;
            let more = !options.is_empty();
            if more {
                self.asserted.engine.mark();
            }
            attempt(self, option)?;
            if more {
                self.asserted.engine.undo();
            }
            self.agenda.values.undo(values);
            self.asserted.undo_co(co);
        }
        Ok(())
    }

    #[inline]
    fn sources(&self, read: EventId) -> R {
        self.asserted.engine.possible_sources(
            &self.asserted.candidate,
            read,
            self.agenda.choices.sources[read],
        )
    }

    fn choose_source(&mut self, at: usize, key: u64, read: EventId, sources: R) -> Flow {
        self.branch(at, sources, |this, write| {
            if this.agenda.supply(read, write)
                && this.asserted.add_rf(write, read)
                && this.asserted.engine.assert_values(&this.agenda.values)
            {
                this.descend(at + 1, key + this.key(read, write))?;
            }
            this.asserted.remove_rf(write, read);
            Ok(())
        })
    }

    /// Of the reads that are next in a row, takes the one with the fewest sources left.
    #[inline(never)]
    fn pick_read(&mut self, at: usize, key: u64) -> Flow {
        let mut best: Option<(usize, EventId, R)> = None;
        let end = self.separate_at.max(at + 1);
        for (place, &step) in self.agenda.schedule.steps[..end].iter().enumerate().skip(at) {
            let Step::Read(read) = step else { break };
            let sources = self.sources(read);
            if best.is_none_or(|(.., fewest)| sources.count() < fewest.count()) {
                best = Some((place, read, sources));
            }
            if sources.count() <= 1 {
                break;
            }
        }
        let (place, read, sources) = best.expect("step `at` is a read");
        self.agenda.schedule.steps[at..=place].rotate_right(1);
        self.choose_source(at, key, read, sources)?;
        self.agenda.schedule.steps[at..=place].rotate_left(1);
        Ok(())
    }

    #[inline(never)]
    fn choose_last(&mut self, at: usize, key: u64, initial: EventId) -> Flow {
        let input = self.skeleton.finals[initial].expect("only an observed location has this step");
        let writes = self.agenda.choices.writes[initial] | R::only(initial);
        let options = R::of(writes.events().filter(|&write| self.followers(write).is_empty()));
        self.branch(at, options, |this, last| {
            let consistent = this.agenda.values.supply(input, this.skeleton.value_written(last))
                && writes
                    .without(last)
                    .events()
                    .all(|write| this.asserted.add_co(write, R::only(last)));
            if consistent { this.descend(at + 1, key + this.key(initial, last)) } else { Ok(()) }
        })
    }

    #[inline(never)]
    fn place_write(&mut self, at: usize, key: u64, initial: EventId) -> Flow {
        let (unplaced, previous) = self.agenda.placing[initial];
        let preceded = unplaced.events().fold(R::EMPTY, |all, write| all | self.followers(write));
        let may_be_next = |&write: &EventId| {
            self.asserted
                .engine
                .cannot_precede(&self.asserted.candidate, write, unplaced.without(write))
                .is_empty()
        };
        let options = R::of((unplaced & !preceded).events().filter(may_be_next));
        self.branch(at, options, |this, write| {
            this.agenda.placing[initial] = (unplaced.without(write), write);
            this.asserted.candidate.co_next[previous] = write;
            if this.asserted.add_co(write, unplaced.without(write)) {
                this.descend(at + 1, key)
            } else {
                Ok(())
            }
        })?;
        self.agenda.placing[initial] = (unplaced, previous);
        Ok(())
    }

    /// The writes that come after `write` in every completion of co.
    fn followers(&self, write: EventId) -> R {
        self.asserted.candidate.co[write] | self.asserted.engine.must_follow(write)
    }

    /// Orders each pair of writes that can be ordered only one way, until no more can be.
    #[inline(never)]
    fn force_co(&mut self) -> bool {
        loop {
            let known = self.asserted.co_changes();
            for initial in self.skeleton.initial_writes() {
                let writes = self.agenda.choices.writes[initial];
                for write in writes.events() {
                    let earlier = self.asserted.engine.cannot_precede(
                        &self.asserted.candidate,
                        write,
                        writes.without(write),
                    );
                    let onward = self.asserted.candidate.co[write] | R::only(write);
                    for other in writes.events() {
                        let precedes =
                            earlier.has(other) || self.asserted.candidate.co[other].meets(earlier);
                        if precedes && !self.asserted.add_co(other, onward) {
                            return false;
                        }
                    }
                }
            }
            if self.asserted.co_changes() == known {
                return true;
            }
        }
    }

    /// The number of ways to take the steps from `at`, if no choice among them affects another.
    #[inline(never)]
    fn independent_completions(&self, at: usize) -> Flow<Option<u128>> {
        let mut steps = self.agenda.schedule.steps[at..].to_vec();
        steps.dedup();
        let choice = |step| match step {
            Step::Read(read) => Some(Choice::Source(read, self.sources(read))),
            Step::Place(initial) => Some(Choice::Order(self.agenda.placing[initial].0)),
            _ => None,
        };
        let choices: Vec<Choice<R>> = steps.into_iter().filter_map(choice).collect();
        if !self.asserted.engine.are_independent(&self.asserted.candidate, &choices) {
            return Ok(None);
        }
        let mut factors: Vec<usize> = choices
            .iter()
            .flat_map(|choice| match choice {
                Choice::Source(_, sources) => sources.count()..=sources.count(),
                Choice::Order(writes) => 1..=writes.count(),
            })
            .collect();
        // A zero has to come before an overflow.
        factors.sort_unstable();
        let product = factors
            .into_iter()
            .try_fold(1u128, |product, factor| product.checked_mul(factor as u128));
        Ok(Some(product.ok_or_else(count_overflow)?))
    }

    fn key(&self, chooser: EventId, write: EventId) -> u64 {
        self.tally.as_ref().map_or(0, |tally| tally.0.key(chooser, write))
    }

    /// Counts the completions of the choices with this key. With none, counts those still queued.
    #[inline(never)]
    fn tally_reads(&mut self, key: Option<u64>) -> Flow {
        let Some((tally, completions)) = self.tally.as_deref_mut() else {
            return Ok(());
        };
        let mut flow = Ok(());
        let mut sink = |groups: &[Group<R>], nodes| {
            self.worker.outcome.nodes += nodes;
            flow = tally
                .count(groups, &mut self.recorder, &mut self.worker.outcome)
                .and_then(|()| self.worker.poll(self.recorder.executions()));
            if flow.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        _ = match key {
            Some(key) => self.asserted.engine.complete_reads(
                completions,
                &self.asserted.candidate,
                key,
                &mut sink,
            ),
            None => completions.flush(&mut sink),
        };
        flow
    }

    #[inline]
    fn tick(&mut self, at: usize) -> Flow {
        let is_shared = at < self.divide_at && self.divide_at != usize::MAX;
        self.worker.outcome.nodes += u64::from(!is_shared || self.worker.leads);
        self.agenda.until_poll -= 1;
        if self.agenda.until_poll == 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&mut self) -> Flow {
        self.agenda.restart_polling(self.asserted.engine.is_exact());
        self.asserted.engine.failure().map_or(Ok(()), Err)?;
        self.worker.poll(self.recorder.executions())
    }
}
