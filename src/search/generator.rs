//! Chooses co and rf on one skeleton, and backs up as soon as a value or an axiom objects.

use std::ops::ControlFlow;

use super::recorder::Recorder;
use super::schedule::{Choices, Schedule, Step, Strategy};
use super::tally::Tally;
use super::worker::{Purpose, Worker};
use super::{Execution, Flow, Stop, witness};
use crate::engine::matrix::Completions;
use crate::engine::matrix::Group;
use crate::engine::{Candidate, Choice, Engine, Flags, Question, Row};
use crate::outcome::count_overflow;
use crate::unfold::{Ending, Skeleton, TermId, Valuation};

/// Nodes between two looks at the clock on rows of one word, for an exact engine and for the others.
const POLL_INTERVALS: (usize, usize) = (16_384, 128);
/// A smaller skeleton does not repay a [`Tally`].
pub const SMALLEST_TALLIED: u128 = 2048;

pub struct Generator<'g, 'a, 'v, R, E: ?Sized> {
    worker: &'g mut Worker<'a, 'v>,
    skeleton: &'g Skeleton<'g>,
    values: Valuation<'g>,
    engine: &'g mut E,
    choices: Choices<R>,
    schedule: Schedule,
    candidate: Candidate<R>,
    /// The rows of co that changed, each with its value before.
    co_trail: Vec<(usize, R)>,
    /// For each location, the writes not yet placed, and the one placed last.
    placing: Vec<(R, usize)>,
    /// For each event, the terms that it reads and writes.
    terms: Vec<(TermId, TermId)>,
    tally: Option<Box<(Tally<'g>, Completions<R>)>>,
    /// The steps at which the search is divided, may multiply, and hands over to the tally.
    divide_at: usize,
    multiply_from: usize,
    tally_at: usize,
    /// Take the read with the fewest sources next.
    picks_reads: bool,
    recorder: Recorder<'g>,
    until_poll: usize,
}

impl<'g, 'a, 'v, R: Row, E: Engine<R> + ?Sized> Generator<'g, 'a, 'v, R, E> {
    /// The size of a matrix, against one whose rows are one word.
    const SLOWNESS: usize = R::EVENTS.div_ceil(64).pow(2);

    pub fn new(
        worker: &'g mut Worker<'a, 'v>,
        skeleton: &'g Skeleton<'g>,
        values: Valuation<'g>,
        choices: Choices<R>,
        engine: &'g mut E,
        divided: bool,
    ) -> Self {
        let strategy = match worker.purpose {
            Purpose::Count if engine.allows_everything() => Strategy::Multiply,
            Purpose::Count => Strategy::Enumerate,
            _ => Strategy::Find,
        };
        let schedule = Schedule::new(skeleton, &choices, &values, strategy);
        let (events, steps) = (skeleton.events.len(), schedule.steps.len());
        let counts_at_once = strategy != Strategy::Find && engine.is_exact();
        let multiply_from = if counts_at_once { schedule.inert_from } else { usize::MAX };
        let latest = multiply_from.min(steps.saturating_sub(1));
        let divide_at = divided.then(|| schedule.dividing_step(&choices, latest));
        let tally_at = schedule.untested_from.max(divide_at.unwrap_or(0));
        let tallies = multiply_from == steps
            && engine.exact_closures().is_some()
            && skeleton.candidates() >= SMALLEST_TALLIED;
        let tally = tallies
            .then(|| {
                Tally::new(skeleton, &values, &choices, &schedule.steps[tally_at..], |make| {
                    worker.shared_memo(make)
                })
            })
            .flatten();
        Generator {
            divide_at: divide_at.unwrap_or(usize::MAX),
            multiply_from,
            tally_at: if tally.is_some() { tally_at } else { usize::MAX },
            tally: tally.map(Box::new),
            picks_reads: !counts_at_once,
            candidate: Candidate::new(events),
            co_trail: Vec::with_capacity(events),
            placing: choices.writes.iter().copied().zip(0..).collect(),
            terms: skeleton
                .events
                .iter()
                .map(|event| (event.read.unwrap_or(0), event.written.unwrap_or(0)))
                .collect(),
            recorder: Recorder::new(skeleton.program, worker.job.options.skip_faults),
            until_poll: 1 + POLL_INTERVALS.1 / Self::SLOWNESS,
            worker,
            skeleton,
            values,
            engine,
            choices,
            schedule,
        }
    }

    pub fn run(mut self) -> Flow {
        let has_nothing_to_find = match self.worker.purpose {
            Purpose::Raise(sought) => sought & self.engine.possible_flags() == 0,
            Purpose::Survey => {
                self.engine.possible_flags() & !self.worker.flags == 0
                    && !self.values.may_be_cyclic()
            }
            _ => false,
        };
        if has_nothing_to_find {
            return Ok(());
        }
        let initial_first = (0..self.skeleton.locations())
            .all(|initial| self.add_co(initial, self.choices.writes[initial]));
        let flow = if initial_first { self.descend(0, 0) } else { Ok(()) };
        let flow = flow.and_then(|()| self.tally_reads(None));
        self.recorder.finish(self.schedule.weight, &mut self.worker.outcome)?;
        self.engine.failure().map_or(flow, |error| Err(error.into()))
    }

    /// Takes the steps from `at`. It may leave the engine in any state, for the caller to undo.
    #[inline]
    fn descend(&mut self, at: usize, key: u64) -> Flow {
        if at == self.divide_at && !self.worker.claim() {
            return Ok(());
        }
        self.take_step(at, key)
    }

    fn take_step(&mut self, at: usize, key: u64) -> Flow {
        let Some(&step) = self.schedule.steps.get(at) else { return self.complete(1) };
        if at >= self.multiply_from
            && let Some(completions) = self.independent_completions(at)?
        {
            return self.complete(completions);
        }
        match step {
            Step::Read(_) if at == self.tally_at => self.tally_reads(Some(key)),
            Step::Read(_) if self.picks_reads => self.pick_read(at, key),
            Step::Read(read) => self.choose_source(at, key, read, self.sources(read)),
            Step::Last(location) => self.choose_last(at, key, location),
            Step::Place(location) => self.place_write(at, key, location),
            Step::Partner(location) => {
                let decided = |&read: &usize| {
                    self.choices.sources[read]
                        .events()
                        .any(|write| self.candidate.readers[write].has(read))
                };
                match self.choices.partner[self.placing[location].1].filter(|read| !decided(read)) {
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
        mut attempt: impl FnMut(&mut Self, usize) -> Flow,
    ) -> Flow {
        let (values, co) = (self.values.mark(), self.co_trail.len());
        while let Some(option) = options.pop() {
            self.tick(at)?;
            let more = !options.is_empty();
            if more {
                self.engine.mark();
            }
            attempt(self, option)?;
            if more {
                self.engine.undo();
            }
            self.values.undo(values);
            while self.co_trail.len() > co {
                let Some((write, before)) = self.co_trail.pop() else { break };
                self.candidate.later[write] = before;
            }
        }
        Ok(())
    }

    #[inline]
    fn sources(&self, read: usize) -> R {
        self.engine.possible_sources(&self.candidate, read, self.choices.sources[read])
    }

    fn choose_source(&mut self, at: usize, key: u64, read: usize, sources: R) -> Flow {
        self.branch(at, sources, |this, write| {
            this.candidate.readers[write] |= R::only(read);
            if this.values.supply(this.terms[read].0, this.terms[write].1)
                && this.engine.assert_rf(&this.candidate, write, read)
            {
                this.descend(at + 1, key + this.key(read, write))?;
            }
            this.candidate.readers[write] &= !R::only(read);
            Ok(())
        })
    }

    /// Of the reads that are next in a row, takes the one with the fewest sources left.
    #[inline(never)]
    fn pick_read(&mut self, at: usize, key: u64) -> Flow {
        let mut best: Option<(usize, usize, R)> = None;
        for (place, &step) in self.schedule.steps.iter().enumerate().skip(at) {
            let Step::Read(read) = step else { break };
            let sources = self.sources(read);
            if best.is_none_or(|(.., fewest)| sources.count() < fewest.count()) {
                best = Some((place, read, sources));
            }
            if sources.count() <= 1 {
                break;
            }
        }
        let Some((place, read, sources)) = best else { return Ok(()) };
        self.schedule.steps[at..=place].rotate_right(1);
        self.choose_source(at, key, read, sources)?;
        self.schedule.steps[at..=place].rotate_left(1);
        Ok(())
    }

    #[inline(never)]
    fn choose_last(&mut self, at: usize, key: u64, location: usize) -> Flow {
        let Some(input) = self.skeleton.finals[location] else { return self.descend(at + 1, key) };
        let writes = self.choices.writes[location] | R::only(location);
        let options = R::of(writes.events().filter(|&write| self.followers(write).is_empty()));
        self.branch(at, options, |this, last| {
            let consistent = this.values.supply(input, this.terms[last].1)
                && writes.without(last).events().all(|write| this.add_co(write, R::only(last)));
            if consistent { this.descend(at + 1, key + this.key(location, last)) } else { Ok(()) }
        })
    }

    #[inline(never)]
    fn place_write(&mut self, at: usize, key: u64, location: usize) -> Flow {
        let (unplaced, previous) = self.placing[location];
        let preceded = unplaced.events().fold(R::EMPTY, |all, write| all | self.followers(write));
        let may_be_next = |&write: &usize| {
            self.engine.cannot_precede(&self.candidate, write, unplaced.without(write)).is_empty()
        };
        let options = R::of((unplaced & !preceded).events().filter(may_be_next));
        self.branch(at, options, |this, write| {
            this.placing[location] = (unplaced.without(write), write);
            this.candidate.next[previous] = write;
            if this.add_co(write, unplaced.without(write)) {
                this.descend(at + 1, key)
            } else {
                Ok(())
            }
        })?;
        self.placing[location] = (unplaced, previous);
        Ok(())
    }

    /// The writes that come after `write` in every completion of co.
    fn followers(&self, write: usize) -> R {
        self.candidate.later[write] | self.engine.must_follow(write)
    }

    /// The caller keeps co transitive.
    fn add_co(&mut self, write: usize, later: R) -> bool {
        let before = self.candidate.later[write];
        if !later.meets(!before) {
            return true;
        }
        self.co_trail.push((write, before));
        self.candidate.later[write] |= later;
        !later.has(write) && self.engine.assert_co(&self.candidate, write, later & !before)
    }

    /// Orders each pair of writes that can be ordered only one way, until no more can be.
    #[inline(never)]
    fn force_co(&mut self) -> bool {
        loop {
            let known = self.co_trail.len();
            for location in 0..self.skeleton.locations() {
                let writes = self.choices.writes[location];
                for write in writes.events() {
                    let earlier =
                        self.engine.cannot_precede(&self.candidate, write, writes.without(write));
                    let onward = self.candidate.later[write] | R::only(write);
                    for other in writes.events() {
                        let precedes =
                            earlier.has(other) || self.candidate.later[other].meets(earlier);
                        if precedes && !self.add_co(other, onward) {
                            return false;
                        }
                    }
                }
            }
            if self.co_trail.len() == known {
                return true;
            }
        }
    }

    /// The number of ways to take the steps from `at`, if no choice among them affects another.
    #[inline(never)]
    fn independent_completions(&self, at: usize) -> Flow<Option<u128>> {
        let mut steps = self.schedule.steps[at..].to_vec();
        steps.dedup();
        let choice = |step| match step {
            Step::Read(read) => Some(Choice::Source(read, self.sources(read))),
            Step::Place(location) => Some(Choice::Order(self.placing[location].0)),
            _ => None,
        };
        let choices: Vec<Choice<R>> = steps.into_iter().filter_map(choice).collect();
        if !self.engine.are_independent(&self.candidate, &choices) {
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

    fn key(&self, chooser: usize, write: usize) -> u64 {
        self.tally.as_ref().map_or(0, |tally| tally.0.key(chooser, write))
    }

    /// Counts the completions of the choices with this key. With none, counts those still queued.
    #[inline(never)]
    fn tally_reads(&mut self, key: Option<u64>) -> Flow {
        let (Some((tally, completions)), Some(closures)) =
            (self.tally.as_deref_mut(), self.engine.exact_closures())
        else {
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
            Some(key) => completions.run(closures, &self.candidate, key, &mut sink),
            None => completions.flush(&mut sink),
        };
        flow
    }

    /// rf and co are complete, in `completions` ways that all end alike.
    #[inline(never)]
    fn complete(&mut self, completions: u128) -> Flow {
        let Some(flags) = self.judge()?.filter(|_| completions > 0) else { return Ok(()) };
        if !self.recorder.has_values(&self.values)? {
            return Ok(());
        }
        if matches!(self.skeleton.ending, Ending::Finished) {
            self.worker.flags |= flags;
        }
        match &mut self.worker.purpose {
            Purpose::Count => {
                let holds = self.recorder.record(&self.values, &mut self.worker.outcome)?;
                let positive = if holds { completions } else { 0 };
                Ok(self.recorder.count(positive, completions - positive)?)
            }
            Purpose::Survey => Ok(()),
            Purpose::Raise(sought) if *sought & flags == 0 => Ok(()),
            Purpose::Find | Purpose::Raise(_) => Err(Stop::Early),
            Purpose::Visit(visit) => {
                let execution = Execution::new(self.skeleton, &self.values, &self.candidate, flags);
                visit(&execution).continue_value().ok_or(Stop::Early)
            }
        }
    }

    fn judge(&mut self) -> Flow<Option<Flags>> {
        let wanted =
            if matches!(self.worker.purpose, Purpose::Visit(_)) { !0 } else { !self.worker.flags };
        let question = Question { values: &self.values, ordered: false, flags: wanted };
        let Some(flags) = self.engine.judge(&self.candidate, question) else { return Ok(None) };
        if !self.worker.model_has_orders() {
            return Ok(Some(flags));
        }
        let witnessed =
            witness::search(self.engine, &self.candidate, question, &mut || self.worker.poll(0))?;
        Ok(witnessed.map(|more| flags | more))
    }

    #[inline]
    fn tick(&mut self, at: usize) -> Flow {
        let is_shared = at < self.divide_at && self.divide_at != usize::MAX;
        self.worker.outcome.nodes += u64::from(!is_shared || self.worker.leads);
        self.until_poll -= 1;
        if self.until_poll == 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&mut self) -> Flow {
        let interval = if self.engine.is_exact() { POLL_INTERVALS.0 } else { POLL_INTERVALS.1 };
        self.until_poll = 1 + interval / Self::SLOWNESS;
        self.engine.failure().map_or(Ok(()), Err)?;
        self.worker.poll(self.recorder.executions())
    }
}
