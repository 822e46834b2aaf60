//! One turn of one thread: the sources of its reads, its branches, and the places of its writes.

use smallvec::SmallVec;

use super::cycles::Unsettled;
use super::memory::{LiveWrite, Memory, Stamp};
use super::script::{Action, Exit, Read, Script, Write};
use super::{Breadth, CHECKED_FROM, Explorer, Progress, STACK, Status, Watched, widened};
use crate::program::Value;
use crate::solve::search::board::{Decision, Position};
use crate::solve::search::{Flow, Stop};
use crate::solve::unfold::Arm;

/// Within a turn, values prune for less than the model does, up to about this many combinations.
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

/// What the attempts at a turn have shown.
#[derive(Clone, Default)]
pub struct Findings<'e> {
    /// The reads that they reached. Only a new write for one of these can allow a new attempt.
    pub watched: SmallVec<[Watched<'e>; 4]>,
    /// Whether the thread might spin for ever if no more writes come.
    pub may_hang: bool,
}

/// A turn under way.
#[derive(Clone, Copy)]
pub struct Turn<'e> {
    pub script: &'e Script<'e>,
    pub action: usize,
    pub mode: Mode,
    /// The stamp of its first write.
    pub first_write: Stamp,
    /// The decisions from before it.
    pub first_decision: usize,
    /// Whether it has what its mode asks for: a new source, or an open read.
    pub meets_mode: bool,
    pub breadth: Breadth,
    pub combinations: Breadth,
}

impl<'e> Explorer<'e, '_, '_> {
    pub(super) fn take_turn(
        &mut self,
        thread: usize,
        mode: Mode,
        breadth: Breadth,
        findings: &mut Findings<'e>,
    ) -> Flow {
        let Progress { script, action, declined, .. } = self.threads[thread];
        let meets_mode = match mode {
            Mode::Start | Mode::Hang => true,
            Mode::Offer => declined == 0,
            Mode::Guess => false,
        };
        let (first_write, first_decision) = (self.memory.next_stamp(), self.decisions.len());
        let turn = Turn {
            script,
            action,
            mode,
            first_write,
            first_decision,
            meets_mode,
            breadth,
            combinations: 1,
        };
        stacker::maybe_grow(STACK.0, STACK.1, || self.run(turn, findings))
    }

    /// Tries each way for the turn to go on, and leaves all as it was.
    #[inline]
    pub(super) fn run(&mut self, turn: Turn<'e>, findings: &mut Findings<'e>) -> Flow {
        let (writes, unsettled) = (self.memory.writes.len(), self.unsettled.len());
        self.advance(turn, findings)?;
        self.memory.writes.truncate(writes);
        self.unsettled.truncate(unsettled);
        Ok(())
    }

    fn advance(&mut self, mut turn: Turn<'e>, findings: &mut Findings<'e>) -> Flow {
        let thread = turn.script.thread;
        loop {
            let script = turn.script;
            match script.actions.get(turn.action) {
                Some(Action::Read(_)) if self.is_over(turn) => {
                    return self.commit(turn, Status::Running);
                }
                Some(Action::Read(read)) => return self.read(turn, read, findings),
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
                        return self.exit(turn, findings);
                    };
                    turn.script = self.scripts.follow(script, arm)?;
                    turn.action = turn.script.entry_tests;
                    self.note_run(turn.script)?;
                    continue;
                }
            }
            turn.action += 1;
        }
    }

    /// Whether the next deciding read or choice belongs to the next turn.
    #[inline]
    fn is_over(&self, turn: Turn) -> bool {
        turn.mode == Mode::Start || self.memory.next_stamp() > turn.first_write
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

    fn exit(&mut self, turn: Turn<'e>, findings: &mut Findings<'e>) -> Flow {
        let both = [Arm::Truth(false), Arm::Truth(true)];
        match &turn.script.exit {
            Exit::Choice if self.is_over(turn) => self.commit(turn, Status::Running),
            Exit::Choice | Exit::Branch(_) => self.try_arms(turn, &both, findings),
            Exit::Address(_) => self.try_arms(turn, &self.scripts.arms(turn.script), findings),
            Exit::KeepRound => {
                let may_keep = turn.mode != Mode::Hang && self.may_keep_round(turn.script);
                self.try_arms(turn, &both[..=usize::from(may_keep)], findings)
            }
            Exit::Spins(round) => self.spin(turn, round, findings),
            _ if turn.mode == Mode::Hang => Ok(()),
            end if end.kind() > *self.endings.end() => Ok(self.worker.pass_over(end.kind())?),
            _ => self.commit(turn, Status::Ended),
        }
    }

    fn try_arms(&mut self, turn: Turn<'e>, arms: &[Arm], findings: &mut Findings<'e>) -> Flow {
        self.tick(0)?;
        for &arm in arms {
            let script = self.scripts.follow(turn.script, arm)?;
            self.note_run(script)?;
            let turn =
                Turn { script, action: 0, breadth: widened(turn.breadth, arms.len()), ..turn };
            self.with_stack(turn, |this| this.run(turn, findings))?;
        }
        Ok(())
    }

    /// A turn has any number of reads and forks, and each takes a few frames.
    #[inline]
    fn with_stack(&mut self, turn: Turn, work: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if turn.script.depth + turn.script.events < 64 {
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

    fn read(&mut self, turn: Turn<'e>, read: &'e Read, findings: &mut Findings<'e>) -> Flow {
        if turn.combinations > UNCHECKED_COMBINATIONS && !self.is_allowed()? {
            return Ok(());
        }
        if !findings.watched.iter().any(|&(_, known)| std::ptr::eq(known, read)) {
            findings.watched.push((turn.script, read));
        }
        let (thread, location) = (turn.script.thread, read.location.index());
        let (sources, declined) =
            (self.memory.by_age[location].len(), self.threads[thread].declined);
        let (has_only_this_read, last) = (
            self.threads[thread].findings.watched.len() == 1,
            self.memory.last_value(read.location),
        );
        let needs_new_source = turn.mode == Mode::Offer && !turn.meets_mode && has_only_this_read;
        self.tick(sources)?;
        let next = Turn {
            action: turn.action + 1,
            breadth: widened(turn.breadth, sources),
            combinations: widened(turn.combinations, sources),
            ..turn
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
            let meets_mode = turn.meets_mode || (turn.mode == Mode::Offer && source >= declined);
            self.with_decision(self.rf(thread, read, source), turn.script, |this| {
                this.with_stack(turn, |this| this.run(Turn { meets_mode, ..next }, findings))
            })?;
            self.unsettled.truncate(unsettled);
        }
        if turn.mode == Mode::Guess { self.leave_open(next, read, findings) } else { Ok(()) }
    }

    /// How many of the first writes in co the thread's own last write hides from the read.
    fn stale_writes(&self, turn: Turn<'e>, read: &Read) -> usize {
        // Asking the model costs more than it saves in a small search.
        let own =
            (turn.breadth >= CHECKED_FROM).then(|| self.scripts.oldest_source(turn.script, read));
        let Some(Some(own)) = own else { return 0 };
        let own = Position::in_thread(turn.script.thread, own);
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

    /// The turn is complete. Makes its writes live, and goes on with the search.
    pub(super) fn commit(&mut self, turn: Turn<'e>, mut status: Status) -> Flow {
        let thread = turn.script.thread;
        let is_refused = match turn.mode {
            Mode::Offer => self.threads[thread].status == Status::Parked,
            Mode::Hang => status != Status::Ended,
            Mode::Start | Mode::Guess => false,
        };
        if !turn.meets_mode || is_refused || !self.keeps_symmetry(turn) {
            return Ok(());
        }
        let start = self.threads[thread].script;
        for script in turn.script.lineage().take(turn.script.depth - start.depth) {
            script.parent.inspect(|(parent, _)| parent.expected.set(Some(script)));
        }
        let is_symmetric = turn.mode == Mode::Start && self.job.symmetric_before(thread).is_some();
        if is_symmetric && status == Status::Running && self.memory.next_stamp() == turn.first_write
        {
            status = Status::Held;
        }
        let turns = self.threads[thread].turns + 1;
        let (script, action, findings) = (turn.script, turn.action, Findings::default());
        let after = Progress { script, action, status, turns, declined: 0, findings };
        let before = std::mem::replace(&mut self.threads[thread], after);
        let follower = self.job.symmetric_after(thread).filter(|&follower| {
            turn.mode != Mode::Start && self.threads[follower].status == Status::Held
        });
        if let Some(follower) = follower {
            // Had it been able to take its turn earlier, it would have gone first. So it has
            // declined what this thread had, and watches the same locations.
            let script = self.threads[follower].script;
            self.threads[follower] = Progress { script, status: Status::Running, ..before.clone() };
        }
        if status != Status::Ended || self.goals.is_empty() || self.goals_may_hold() {
            self.place(turn.first_write, turn)?;
        }
        if let Some(follower) = follower {
            self.threads[follower].status = Status::Held;
        }
        self.threads[thread] = before;
        Ok(())
    }

    /// Of symmetric threads whose first turns could be taken at one time, the one with the oldest
    /// sources goes first. This also notes the turn's sources, for the next such thread.
    fn keeps_symmetry(&mut self, turn: Turn) -> bool {
        let thread = turn.script.thread;
        let leader = self.job.symmetric_before(thread);
        let is_symmetric = leader.is_some() || self.job.symmetric_after(thread).is_some();
        if !is_symmetric || self.threads[thread].turns > 1 {
            return true;
        }
        if turn.mode == Mode::Start {
            self.first_turns[thread] = (SmallVec::new(), turn.first_write);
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
            self.decisions[turn.first_decision..].iter().filter_map(source).collect();
        let is_offer = turn.mode == Mode::Offer;
        let jumps_queue = leader.filter(|_| is_offer).is_some_and(|leader| {
            let (earlier, live) = &self.first_turns[leader];
            sources.iter().all(|source| source < live) && sources < *earlier
        });
        self.first_turns[thread] = (sources, if is_offer { turn.first_write } else { 0 });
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

    /// Tries each place in co for the turn's writes from `stamp` on.
    fn place(&mut self, stamp: Stamp, turn: Turn<'e>) -> Flow {
        let Some(&LiveWrite { position, origin, .. }) = self.memory.writes.get(stamp) else {
            return self.end_turn(turn);
        };
        let (script, write) = origin.expect("a turn's write is no initial write");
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
            && (turn.mode, stamp) == (Mode::Start, turn.first_write)
        {
            options.start = self.memory.place_in_co(write.location, self.first_turns[leader].1);
        }
        self.tick(options.len())?;
        let turn = Turn { breadth: widened(turn.breadth, options.len()), ..turn };
        if options.len() > 1 && turn.breadth >= CHECKED_FROM {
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
                this.with_stack(turn, |this| this.place(stamp + 1, turn))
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

    fn end_turn(&mut self, turn: Turn<'e>) -> Flow {
        let has_ended = self.threads[turn.script.thread].status == Status::Ended;
        if let Exit::CutOff(span) = turn.script.exit
            && has_ended
            && self.worker.stops_at_cut_off()
        {
            if !self.is_allowed()? {
                return Ok(());
            }
            self.worker.notes.cut_off_at = Some(span);
            return Err(Stop::Found);
        }
        match turn.mode {
            Mode::Start => self.start(turn.script.thread + 1, turn.breadth),
            Mode::Offer | Mode::Guess => self.schedule(turn.breadth),
            Mode::Hang => self.let_next_thread_hang(turn.breadth),
        }
    }
}
