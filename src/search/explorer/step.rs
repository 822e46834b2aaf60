//! One step of one thread: the sources of its reads, its branches, and the places of its writes.

use smallvec::SmallVec;

use super::cycles::Unsettled;
use super::memory::{LiveWrite, Memory, Stamp};
use super::script::{Action, Exit, Read, Script, Write};
use super::{Breadth, CHECKED_FROM, Explorer, Progress, STACK, Status, Watched, widened};
use crate::program::Value;
use crate::search::board::{Decision, Position};
use crate::search::{Flow, Stop};
use crate::unfold::Arm;

/// Within a step, values prune for less than the model does, up to about this many combinations.
const UNCHECKED_COMBINATIONS: Breadth = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Up to the thread's first deciding read or choice.
    Start,
    /// It reads live writes, and one at least that it has not declined.
    Offer,
    /// It leaves one read at least open, for a write that is not live yet.
    Guess,
    /// It reads live writes, and ends in a loop that never ends.
    Hang,
}

/// What the attempts at a step have shown.
#[derive(Clone, Default)]
pub struct Findings<'e> {
    /// The reads that they reached. Only a new write for one of these can allow a new attempt.
    pub watched: SmallVec<[Watched<'e>; 4]>,
    /// Whether the thread might spin for ever if no more writes come.
    pub may_hang: bool,
}

/// A step under way.
#[derive(Clone, Copy)]
pub struct Step<'e> {
    pub script: &'e Script<'e>,
    pub action: usize,
    pub mode: Mode,
    /// The stamp of its first write.
    pub first_write: Stamp,
    /// The decisions from before it.
    pub first_decision: usize,
    /// Whether it has what its mode asks for: a new source, or an open read.
    pub is_due: bool,
    pub breadth: Breadth,
    pub combinations: Breadth,
}

impl<'e> Explorer<'e, '_, '_> {
    pub(super) fn take_step(
        &mut self,
        thread: usize,
        mode: Mode,
        breadth: Breadth,
        findings: &mut Findings<'e>,
    ) -> Flow {
        let Progress { script, action, declined, .. } = self.threads[thread];
        let is_due = match mode {
            Mode::Start | Mode::Hang => true,
            Mode::Offer => declined == 0,
            Mode::Guess => false,
        };
        let (first_write, first_decision) = (self.memory.next_stamp(), self.decisions.len());
        let step = Step {
            script,
            action,
            mode,
            first_write,
            first_decision,
            is_due,
            breadth,
            combinations: 1,
        };
        stacker::maybe_grow(STACK.0, STACK.1, || self.run(step, findings))
    }

    /// Tries each way for the step to go on, and leaves all as it was.
    #[inline]
    pub(super) fn run(&mut self, step: Step<'e>, findings: &mut Findings<'e>) -> Flow {
        let (writes, unsettled) = (self.memory.writes.len(), self.unsettled.len());
        self.advance(step, findings)?;
        self.memory.writes.truncate(writes);
        self.unsettled.truncate(unsettled);
        Ok(())
    }

    fn advance(&mut self, mut step: Step<'e>, findings: &mut Findings<'e>) -> Flow {
        let thread = step.script.thread;
        loop {
            let script = step.script;
            match script.actions.get(step.action) {
                Some(Action::Read(_)) if self.is_over(step) => {
                    return self.commit(step, Status::Running);
                }
                Some(Action::Read(read)) => return self.read(step, read, findings),
                Some(Action::Write(write)) => self.write(script, write),
                Some(Action::Require(condition, truth)) => {
                    match self.memory.evaluate(thread, Some(condition)) {
                        Some(value) if value.is_true() != *truth => return Ok(()),
                        Some(_) => {}
                        None => self.unsettled.push(Unsettled::Test(thread, condition, *truth)),
                    }
                }
                None => {
                    let Some(arm) = self.known_arm(script, &self.memory.values[thread]) else {
                        return self.exit(step, findings);
                    };
                    step.script = self.scripts.follow(script, arm)?;
                    step.action = step.script.entry_tests;
                    self.note_run(step.script)?;
                    continue;
                }
            }
            step.action += 1;
        }
    }

    /// Whether the next deciding read or choice belongs to the next step.
    #[inline]
    fn is_over(&self, step: Step) -> bool {
        step.mode == Mode::Start || self.memory.next_stamp() > step.first_write
    }

    /// The arm that the script's fork takes, if the values of the reads settle it.
    #[inline]
    pub(super) fn known_arm(&self, script: &Script, reads: &[Option<Value>]) -> Option<Arm> {
        match &script.exit {
            Exit::Branch(condition) => {
                Some(Arm::Truth(condition.as_ref()?.evaluate(reads)?.is_true()))
            }
            Exit::Address(address) => Some(Arm::Location(
                self.job.program.memory.locate(address.as_ref()?.evaluate(reads)?),
            )),
            _ => None,
        }
    }

    fn exit(&mut self, step: Step<'e>, findings: &mut Findings<'e>) -> Flow {
        let both = [Arm::Truth(false), Arm::Truth(true)];
        match &step.script.exit {
            Exit::Choice if self.is_over(step) => self.commit(step, Status::Running),
            Exit::Choice | Exit::Branch(_) => self.try_arms(step, &both, findings),
            Exit::Address(_) => self.try_arms(step, &self.scripts.arms(step.script), findings),
            Exit::KeepRound => {
                let may_keep = step.mode != Mode::Hang && self.may_keep_round(step.script);
                self.try_arms(step, &both[..=usize::from(may_keep)], findings)
            }
            Exit::Spins(round) => self.spin(step, round, findings),
            ending if step.mode == Mode::Hang || ending.kind() > *self.endings.end() => Ok(()),
            _ => self.commit(step, Status::Ended),
        }
    }

    fn try_arms(&mut self, step: Step<'e>, arms: &[Arm], findings: &mut Findings<'e>) -> Flow {
        self.tick(0)?;
        for &arm in arms {
            let script = self.scripts.follow(step.script, arm)?;
            self.note_run(script)?;
            let step =
                Step { script, action: 0, breadth: widened(step.breadth, arms.len()), ..step };
            self.with_stack(step, |this| this.run(step, findings))?;
        }
        Ok(())
    }

    /// A step has any number of reads and forks, and each takes a few frames.
    #[inline]
    fn with_stack(&mut self, step: Step, work: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if step.script.depth + step.script.events < 64 {
            work(self)
        } else {
            stacker::maybe_grow(STACK.0, STACK.1, || work(self))
        }
    }

    fn may_keep_round(&self, script: &Script) -> bool {
        let others = self.threads.iter().filter(|other| other.script.thread != script.thread);
        let kept = others.map(|other| other.script.kept_rounds).sum::<usize>() + script.kept_rounds;
        self.job.unfolding.loops.failing_rounds.as_ref().is_some_and(|it| kept < it.most_kept)
    }

    fn read(&mut self, step: Step<'e>, read: &'e Read, findings: &mut Findings<'e>) -> Flow {
        if step.combinations > UNCHECKED_COMBINATIONS && !self.is_allowed()? {
            return Ok(());
        }
        if !findings.watched.iter().any(|&(_, known)| std::ptr::eq(known, read)) {
            findings.watched.push((step.script, read));
        }
        let (thread, location) = (step.script.thread, read.location.index());
        let (sources, declined) =
            (self.memory.by_age[location].len(), self.threads[thread].declined);
        let (has_only_this_read, last) = (
            self.threads[thread].findings.watched.len() == 1,
            self.memory.last_value(read.location),
        );
        let needs_new_source = step.mode == Mode::Offer && !step.is_due && has_only_this_read;
        self.tick(sources)?;
        let next = Step {
            action: step.action + 1,
            breadth: widened(step.breadth, sources),
            combinations: widened(step.combinations, sources),
            ..step
        };
        let writes_back = self.job.may_write_back();
        let stale = if writes_back || !self.job.reductions.hidden.is_empty() {
            0
        } else {
            self.stale_writes(next, read)
        };
        for age in 0..sources {
            let source = self.memory.by_age[location][age];
            if self.memory.co[location][..stale].contains(&source) {
                continue;
            }
            if read.is_atomic && self.memory.writes[source].is_taken && !writes_back {
                continue;
            }
            // A source that it has declined can now only show that the thread hangs.
            let value = self.memory.writes[source].value;
            if needs_new_source
                && source < declined
                && value.zip(last).is_some_and(|(own, last)| own != last)
            {
                continue;
            }
            self.memory.set_source(thread, read.index, Some(source));
            if writes_back {
                self.note_if_kept(next, read)?;
            }
            let unsettled = self.unsettled.len();
            if value.is_none() {
                self.unsettled.push(Unsettled::Copy { thread, read: read.index, source });
            }
            let is_due = step.is_due || (step.mode == Mode::Offer && source >= declined);
            self.with_decision(self.rf(thread, read, source), step.script, |this| {
                this.with_stack(step, |this| this.run(Step { is_due, ..next }, findings))
            })?;
            self.unsettled.truncate(unsettled);
        }
        if step.mode == Mode::Guess { self.leave_open(next, read, findings) } else { Ok(()) }
    }

    /// How many of the first writes in co the thread's own last write hides from the read.
    fn stale_writes(&self, step: Step<'e>, read: &Read) -> usize {
        // Asking the model costs more than it saves in a small search.
        let own =
            (step.breadth >= CHECKED_FROM).then(|| self.scripts.oldest_source(step.script, read));
        let Some(Some(own)) = own else { return 0 };
        let own = Position::in_thread(step.script.thread, own);
        let mut co = self.memory.co[read.location.index()].iter();
        co.rposition(|&it| self.memory.writes[it].position == own)
            .expect("an earlier write is live")
    }

    #[inline]
    pub(super) fn rf(&self, thread: usize, read: &Read, source: Stamp) -> Decision {
        let (LiveWrite { position: write, value, .. }, location) =
            (self.memory.writes[source], read.location);
        let read = Position::in_thread(thread, read.index);
        match self.job.reductions.hides_source(location, value) {
            true => Decision::Value { write, read },
            false => Decision::Rf { write, read },
        }
    }

    fn write(&mut self, script: &'e Script<'e>, write: &'e Write) {
        let value = self.memory.evaluate(script.thread, write.value.as_ref());
        if value.is_none() {
            self.unsettled.push(Unsettled::Write(self.memory.next_stamp()));
        }
        let (position, origin) =
            (Position::in_thread(script.thread, write.index), Some((script, write)));
        self.memory.writes.push(LiveWrite { position, value, origin, is_taken: false });
    }

    /// The step is complete. Makes its writes live, and goes on with the search.
    pub(super) fn commit(&mut self, step: Step<'e>, mut status: Status) -> Flow {
        let thread = step.script.thread;
        let is_refused = match step.mode {
            Mode::Offer => self.threads[thread].status == Status::Parked,
            Mode::Hang => status != Status::Ended,
            Mode::Start | Mode::Guess => false,
        };
        if !step.is_due || is_refused || !self.keeps_symmetry(step) {
            return Ok(());
        }
        let start = self.threads[thread].script;
        for script in step.script.lineage().take(step.script.depth - start.depth) {
            script.parent.inspect(|(parent, _)| parent.expected.set(Some(script)));
        }
        let is_symmetric = step.mode == Mode::Start && self.job.symmetric_before(thread).is_some();
        if is_symmetric && status == Status::Running && self.memory.next_stamp() == step.first_write
        {
            status = Status::Held;
        }
        let steps = self.threads[thread].steps + 1;
        let (script, action, findings) = (step.script, step.action, Findings::default());
        let after = Progress { script, action, status, steps, declined: 0, findings };
        let before = std::mem::replace(&mut self.threads[thread], after);
        let follower = self.job.symmetric_after(thread).filter(|&follower| {
            step.mode != Mode::Start && self.threads[follower].status == Status::Held
        });
        if let Some(follower) = follower {
            // Had it been able to take its step earlier, it would have gone first.
            self.threads[follower] = Progress {
                script: self.threads[follower].script,
                findings: Findings::default(),
                ..before
            };
            self.threads[follower].status = Status::Running;
        }
        if status != Status::Ended || self.goals.is_empty() || self.goals_may_hold() {
            self.place(step.first_write, step)?;
        }
        if let Some(follower) = follower {
            self.threads[follower].status = Status::Held;
        }
        self.threads[thread] = before;
        Ok(())
    }

    /// Of symmetric threads whose first steps could be taken at one time, the one with the oldest
    /// sources goes first. This also notes the step's sources, for the next such thread.
    fn keeps_symmetry(&mut self, step: Step) -> bool {
        let thread = step.script.thread;
        let leader = self.job.symmetric_before(thread);
        let is_symmetric = leader.is_some() || self.job.symmetric_after(thread).is_some();
        if !is_symmetric || self.threads[thread].steps > 1 {
            return true;
        }
        if step.mode == Mode::Start {
            self.first_steps[thread] = (SmallVec::new(), step.first_write);
            return true;
        }
        if self.starts_with_write(thread) {
            return true;
        }
        let source = |decision: &Decision| match *decision {
            Decision::Rf { write, .. } | Decision::Value { write, .. } => {
                self.memory.writes.iter().rposition(|live| live.position == write)
            }
            Decision::Co { .. } => None,
        };
        let sources: SmallVec<[Stamp; 4]> =
            self.decisions[step.first_decision..].iter().filter_map(source).collect();
        let is_offer = step.mode == Mode::Offer;
        let jumps_queue = leader.filter(|_| is_offer).is_some_and(|leader| {
            let (earlier, live) = &self.first_steps[leader];
            sources.iter().all(|source| source < live) && sources < *earlier
        });
        self.first_steps[thread] = (sources, if is_offer { step.first_write } else { 0 });
        !jumps_queue
    }

    /// Symmetric threads that write before they read are told apart by co instead.
    fn starts_with_write(&self, thread: usize) -> bool {
        let root =
            self.threads[thread].script.lineage().last().expect("a script is in its lineage");
        let mut accesses =
            root.actions.iter().filter(|action| !matches!(action, Action::Require(..)));
        matches!(accesses.next(), Some(Action::Write(_)))
    }

    /// Tries each place in co for the step's writes from `stamp` on.
    fn place(&mut self, stamp: Stamp, step: Step<'e>) -> Flow {
        let Some(&LiveWrite { position, origin, .. }) = self.memory.writes.get(stamp) else {
            return self.end_step(step);
        };
        let (script, write) = origin.expect("a step's write is no initial write");
        let (location, thread) = (write.location.index(), script.thread);
        let source = write.atomic_with.and_then(|read| self.memory.sources[thread][read]);
        // Each option is the place of the write that it is to follow.
        let mut options = match source {
            Some(source) => {
                let place = self.memory.place_in_co(write.location, source);
                place..place + 1
            }
            None => 0..self.memory.co[location].len(),
        };
        if let Some(leader) = self.job.symmetric_before(thread)
            && (step.mode, stamp) == (Mode::Start, step.first_write)
        {
            options.start = self.memory.place_in_co(write.location, self.first_steps[leader].1);
        }
        self.tick(options.len())?;
        let step = Step { breadth: widened(step.breadth, options.len()), ..step };
        if options.len() > 1 && step.breadth >= CHECKED_FROM {
            let Some(earlier) = self.must_precede(script, write)? else { return Ok(()) };
            options.start = options.start.max(earlier.saturating_sub(1));
        }
        self.memory.by_age[location].push(stamp);
        for place in options {
            let previous = self.memory.co[location][place];
            if self.memory.writes[previous].is_taken {
                continue;
            }
            self.memory.writes[previous].is_taken = source.is_some();
            self.memory.co[location].insert(place + 1, stamp);
            let decision =
                Decision::Co { write: position, previous: self.memory.writes[previous].position };
            self.with_decision(decision, script, |this| {
                this.with_stack(step, |this| this.place(stamp + 1, step))
            })?;
            self.memory.co[location].remove(place + 1);
            self.memory.writes[previous].is_taken = false;
        }
        self.memory.by_age[location].pop();
        Ok(())
    }

    /// How many of the first writes in co the new one has to follow. `None` if the model rejects
    /// the decisions so far.
    fn must_precede(&mut self, script: &'e Script<'e>, write: &Write) -> Flow<Option<usize>> {
        let before = self.reach(script);
        let entry = self.boards.for_prefix(&self.scripts, &self.reached)?;
        self.reached[script.thread] = before;
        let Memory { co, writes, .. } = &self.memory;
        let mut co = co[write.location.index()].iter().map(|&stamp| writes[stamp].position);
        let earlier = entry.with(|board| -> Flow<Option<usize>> {
            let is_allowed = board.allows(&self.decisions)?;
            Ok(is_allowed.then(|| {
                board.must_precede(&mut co, Position::in_thread(script.thread, write.index))
            }))
        });
        earlier.unwrap_or(Ok(None))
    }

    fn end_step(&mut self, step: Step<'e>) -> Flow {
        let has_ended = self.threads[step.script.thread].status == Status::Ended;
        if let Exit::CutOff(span) = step.script.exit
            && has_ended
            && self.worker.stops_at_cut_off()
        {
            if !self.is_allowed()? {
                return Ok(());
            }
            self.worker.notes.cut_off_at = Some(span);
            return Err(Stop::Found);
        }
        match step.mode {
            Mode::Start => self.start(step.script.thread + 1, step.breadth),
            Mode::Offer | Mode::Guess => self.schedule(step.breadth),
            Mode::Hang => self.let_next_thread_hang(step.breadth),
        }
    }
}
