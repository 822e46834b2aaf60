//! Chooses co and rf on one skeleton, and backs up as soon as a value or an axiom objects.

use super::schedule::{Choices, Schedule, Step, Strategy};
use super::tally::Tally;
use super::worker::{Purpose, Worker};
use super::{Execution, Flow, Stop, witness};
use crate::engine::{Candidate, Choice, Engine, Flags, Question, Row};
use crate::outcome::count_overflow;
use crate::program::Value;
use crate::unfold::{Ending, Skeleton, TermId, Valuation};

/// Nodes between two looks at the clock, for an exact engine and for the others.
const POLL_INTERVALS: (u32, u32) = (16_384, 128);
/// A smaller skeleton does not repay a [`Tally`].
const SMALLEST_TALLIED: u128 = 2048;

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
    tally: Tally<R>,
    /// The steps at which the search is divided, may multiply, and counts the last read at once.
    divide_at: usize,
    multiply_from: usize,
    tally_at: usize,
    /// Take the read with the fewest sources next.
    picks_reads: bool,
    state: Vec<Value>,
    /// Executions found, to be multiplied by the schedule's weight.
    positive: u128,
    negative: u128,
    until_poll: u32,
}

impl<'g, 'a, 'v, R: Row, E: Engine<R> + ?Sized> Generator<'g, 'a, 'v, R, E> {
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
            Purpose::Find | Purpose::Visit(_) => Strategy::Find,
        };
        let schedule = Schedule::new(skeleton, &choices, &values, strategy);
        let (events, steps) = (skeleton.events.len(), schedule.steps.len());
        let counts_at_once = strategy != Strategy::Find && engine.is_exact();
        let tallies = counts_at_once
            && schedule.inert_from == steps
            && skeleton.candidates() >= SMALLEST_TALLIED;
        let tally = tallies.then(|| Tally::new(skeleton, &choices, &schedule)).flatten();
        let tally_at = if tally.is_some() { steps - 1 } else { usize::MAX };
        let multiply_from = if counts_at_once { schedule.inert_from } else { usize::MAX };
        Generator {
            divide_at: if divided {
                schedule.dividing_step(&choices, steps.min(tally_at).min(multiply_from))
            } else {
                usize::MAX
            },
            multiply_from,
            tally_at,
            tally: tally.unwrap_or_else(|| Tally::unused(events)),
            picks_reads: !counts_at_once,
            candidate: Candidate::new(events),
            co_trail: Vec::with_capacity(events),
            placing: choices.writes.iter().copied().zip(0..).collect(),
            terms: skeleton
                .events
                .iter()
                .map(|event| (event.read.unwrap_or(0), event.written.unwrap_or(0)))
                .collect(),
            state: Vec::with_capacity(skeleton.program.shown),
            positive: 0,
            negative: 0,
            until_poll: POLL_INTERVALS.1,
            worker,
            skeleton,
            values,
            engine,
            choices,
            schedule,
        }
    }

    pub fn run(mut self) -> Flow {
        let initial_first = (0..self.skeleton.locations())
            .all(|initial| self.add_co(initial, self.choices.writes[initial]));
        let flow = if initial_first { self.descend(0, 0) } else { Ok(()) };
        self.engine.failure().map_or(flow, |error| Err(error.into()))?;
        let weighted = |count: u128| match count {
            0 => Ok(0),
            _ => self
                .schedule
                .weight
                .and_then(|weight| weight.checked_mul(count))
                .ok_or_else(count_overflow),
        };
        Ok(self.worker.outcome.count(weighted(self.positive)?, weighted(self.negative)?)?)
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
            Step::Read(read) if at == self.tally_at => self.tally_last_read(read, key),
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
            self.tick(at, 1)?;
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
                this.descend(at + 1, key + this.tally.key(read, write))?;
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
        let options =
            R::of(writes.events().filter(|&write| self.candidate.later[write].is_empty()));
        self.branch(at, options, |this, last| {
            let consistent = this.values.supply(input, this.terms[last].1)
                && writes.without(last).events().all(|write| this.add_co(write, R::only(last)));
            if consistent {
                this.descend(at + 1, key + this.tally.key(location, last))
            } else {
                Ok(())
            }
        })
    }

    #[inline(never)]
    fn place_write(&mut self, at: usize, key: u64, location: usize) -> Flow {
        let (unplaced, previous) = self.placing[location];
        let may_be_next = |&write: &usize| {
            self.engine.cannot_precede(&self.candidate, write, unplaced.without(write)).is_empty()
        };
        let options =
            R::of((unplaced & !unplaced.image(&self.candidate.later)).events().filter(may_be_next));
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

    /// An exact engine has already said which sources are allowed, so none need be asserted.
    #[inline]
    fn tally_last_read(&mut self, read: usize, key: u64) -> Flow {
        let sources = self.sources(read);
        let mut known = self.tally.get(key);
        let unseen = sources & !(known.positive | known.negative);
        if !unseen.is_empty() {
            for write in unseen.events() {
                let holds = self.record_with_source(read, write)?;
                known.positive |= R::only(write).when(holds != Some(false));
                known.negative |= R::only(write).when(holds != Some(true));
            }
            self.tally.set(key, known);
        }
        self.positive += (sources & !known.negative).count() as u128;
        self.negative += (sources & !known.positive).count() as u128;
        self.tick(self.tally_at, sources.count() as u64)
    }

    #[cold]
    fn record_with_source(&mut self, read: usize, write: usize) -> Flow<Option<bool>> {
        let mark = self.values.mark();
        let has_values =
            self.values.supply(self.terms[read].0, self.terms[write].1) && self.has_values()?;
        let holds = has_values.then(|| self.record_state()).transpose()?;
        self.values.undo(mark);
        Ok(holds)
    }

    /// rf and co are complete, in `completions` ways that all end alike.
    #[inline(never)]
    fn complete(&mut self, completions: u128) -> Flow {
        let Some(flags) = self.judge()?.filter(|_| completions > 0) else { return Ok(()) };
        if !self.has_values()? {
            return Ok(());
        }
        if matches!(self.skeleton.ending, Ending::Finished) {
            self.worker.flags |= flags;
        }
        match &mut self.worker.purpose {
            Purpose::Count => {
                let count =
                    if self.record_state()? { &mut self.positive } else { &mut self.negative };
                *count = count.checked_add(completions).ok_or_else(count_overflow)?;
                Ok(())
            }
            Purpose::Find => Err(Stop::Early),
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

    /// For an allowed candidate: whether its values are defined. Fails if one is illegal.
    fn has_values(&mut self) -> Flow<bool> {
        if self.values.is_cyclic() {
            self.worker.thin_air = true;
            return Ok(false);
        }
        self.values.fault().map_or(Ok(true), |error| Err(error.into()))
    }

    /// Whether the proposition holds in the final state.
    fn record_state(&mut self) -> Flow<bool> {
        let program = self.skeleton.program;
        self.state.clear();
        self.state.extend(
            (0..program.shown).map(|column| self.values.column(column).unwrap_or_default()),
        );
        self.worker.outcome.states.insert(&self.state)?;
        Ok(program.condition.proposition.holds(&self.state))
    }

    #[inline]
    fn tick(&mut self, at: usize, nodes: u64) -> Flow {
        let is_shared = at < self.divide_at && self.divide_at != usize::MAX;
        self.worker.outcome.nodes += if is_shared && !self.worker.leads { 0 } else { nodes };
        self.until_poll -= 1;
        if self.until_poll == 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    fn poll(&mut self) -> Flow {
        self.until_poll = if self.engine.is_exact() { POLL_INTERVALS.0 } else { POLL_INTERVALS.1 };
        self.engine.failure().map_or(Ok(()), Err)?;
        self.worker.poll(self.positive.saturating_add(self.negative))
    }
}
