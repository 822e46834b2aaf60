//! Threads that wait for ever.
//!
//! A failing round ends a path, and is no execution: the thread would go round again. But if no
//! other thread will write any more, and the round has read the last value of each location, then
//! every later round fails too. Under a fair memory that is the only way for such a loop to run for
//! ever: Lahav and others, "Making weak memory models fair" (OOPSLA 2021).
//!
//! So when every thread has ended or declined, each that has declined takes one last turn, into a
//! failing round on the last values. A round that failed by choice, as a store-conditional may,
//! counts only if the other choice would not get the thread any further either.

use super::script::{Action, Exit, LastRound, Read, Script};
use super::turn::{Findings, Mode, Turn};
use super::{Breadth, Explorer, STACK, Status};
use crate::model::sketch::Truth;
use crate::outcome::THIN_AIR_FLAG;
use crate::program::Value;
use crate::solve::search::Flow;
use crate::solve::unfold::{Arm, EndingKind};

/// What to look for on the paths ahead of a thread.
#[derive(Clone, Copy, PartialEq)]
enum Lookout {
    /// With every read taking the last value, a write of a new value or the end of the thread.
    Progress,
    /// With later reads taking any value, a path on which this read is in no failing round.
    Keeps(usize),
}

impl<'e> Explorer<'e, '_, '_> {
    /// Every thread that has not ended has declined.
    pub(super) fn look_for_hang(&mut self, breadth: Breadth) -> Flow {
        let may_hang = |progress: &super::Progress| {
            matches!(progress.status, Status::Ended | Status::Held) || progress.findings.may_hang
        };
        if self.threads.iter().all(may_hang) && !self.has_open_read() {
            self.let_next_thread_hang(breadth)?;
        }
        Ok(())
    }

    pub(super) fn let_next_thread_hang(&mut self, breadth: Breadth) -> Flow {
        match self.threads.iter().position(|progress| progress.status != Status::Ended) {
            Some(thread) => self.take_turn(thread, Mode::Hang, breadth, &mut Findings::default()),
            None => self.complete(),
        }
    }

    /// The turn has come to the end of a failing round.
    pub(super) fn spin(
        &mut self,
        turn: Turn<'e>,
        round: &'e LastRound,
        findings: &mut Findings<'e>,
    ) -> Flow {
        let thread = turn.script.thread;
        for write in &round.writes {
            let value = self.memory.evaluate(thread, write.value.as_ref());
            self.worker.notes.written_back.insert((write.location, value));
        }
        if *self.endings.end() < EndingKind::Stuck {
            return Ok(());
        }
        // Others may need what it wrote before the round, so its turn has to be taken now.
        let last_write = self.memory.writes[turn.first_write..].last().and_then(|it| it.origin);
        if turn.mode == Mode::Start
            || last_write.is_some_and(|(_, it)| it.index < round.start.events)
        {
            return if turn.mode == Mode::Hang { Ok(()) } else { self.commit(turn, Status::Ended) };
        }
        if (findings.may_hang && turn.mode != Mode::Hang)
            || self.hangs(turn.script, round)? == Some(false)
        {
            return Ok(());
        }
        findings.may_hang = true;
        if turn.mode == Mode::Hang { self.commit(turn, Status::Ended) } else { Ok(()) }
    }

    /// Once every thread has ended: whether those that are stuck stay so.
    pub(super) fn stuck_threads_hang(&mut self) -> Flow<bool> {
        let mut is_certain = true;
        for thread in 0..self.threads.len() {
            let script = self.threads[thread].script;
            let hangs = match &script.exit {
                Exit::Spins(round) => self.hangs(script, round)?,
                Exit::AwaitsReaders(location) => {
                    self.job.unfolding.loops.grace_periods.map(|periods| {
                        let paths =
                            self.threads.iter().map(|progress| self.scripts.path(progress.script));
                        periods.has_open_section(paths, *location)
                    })
                }
                _ => Some(true),
            };
            if hangs == Some(false) {
                return Ok(false);
            }
            is_certain &= hangs.is_some();
        }
        if !is_certain && self.is_allowed()? {
            self.worker.outcome.flags.insert(THIN_AIR_FLAG.to_owned());
        }
        Ok(is_certain)
    }

    /// Whether the round would fail again and again if no more writes came.
    fn hangs(&mut self, script: &'e Script<'e>, round: &LastRound) -> Flow<Truth> {
        let memory = &self.memory;
        let mut is_certain = true;
        for &(read, location) in &round.reads {
            let Some(source) = memory.sources[script.thread][read] else { return Ok(None) };
            let co = memory.co[location.index()].iter().rev();
            for &later in co.take_while(|&&write| write != source) {
                match memory.writes[source].value.zip(memory.writes[later].value) {
                    Some((read, later)) if read != later => return Ok(Some(false)),
                    Some(_) => {}
                    None => is_certain = false,
                }
            }
        }
        for taken in script.lineage().take(script.depth - round.start.forks) {
            if let Some((fork, Arm::Truth(choice))) = taken.parent
                && matches!(fork.exit, Exit::Choice)
            {
                let other = self.scripts.follow(fork, Arm::Truth(!choice))?;
                let values = self.memory.values[script.thread].as_slice().into();
                if self.finds(Lookout::Progress, other, 0, values)? {
                    return Ok(Some(false));
                }
            }
        }
        Ok(is_certain.then_some(true))
    }

    /// Tells the worker if the read, with the value that it has just taken, may outlast its round.
    pub(super) fn note_if_kept(&mut self, next: Turn<'e>, read: &Read) -> Flow {
        let values = &self.memory.values[next.script.thread];
        let value = values[read.index];
        if !self.worker.notes.kept.contains(&(read.location, value))
            && self.finds(
                Lookout::Keeps(read.index),
                next.script,
                next.action,
                values.as_slice().into(),
            )?
        {
            self.worker.notes.kept.insert((read.location, value));
        }
        Ok(())
    }

    /// Follows values alone along the paths from an action on.
    fn finds(
        &mut self,
        lookout: Lookout,
        script: &'e Script<'e>,
        action: usize,
        mut values: smallvec::SmallVec<[Option<Value>; 16]>,
    ) -> Flow<bool> {
        values.resize(values.len().max(script.events), None);
        // A compare-exchange tests what it has read only after its write.
        let mut has_written = false;
        for action in &script.actions[action..] {
            match (action, lookout) {
                (Action::Read(_), _) if has_written => break,
                (Action::Read(read), Lookout::Progress) => {
                    values[read.index] = self.memory.last_value(read.location);
                }
                (Action::Read(read), Lookout::Keeps(_)) => values[read.index] = None,
                (Action::Write(write), Lookout::Progress) => {
                    let value = write.value.as_ref().and_then(|value| value.evaluate(&values));
                    has_written |=
                        value.is_some() && value != self.memory.last_value(write.location);
                }
                (Action::Write(_), Lookout::Keeps(_)) => {}
                (Action::Require(condition, truth), _) => {
                    if condition.evaluate(&values).is_some_and(|value| value.is_true() != *truth) {
                        return Ok(false);
                    }
                }
            }
        }
        let arms = match (&script.exit, lookout) {
            (Exit::Impossible, _) => return Ok(false),
            _ if has_written => return Ok(true),
            (Exit::Spins(round), Lookout::Keeps(read)) => return Ok(read < round.start.events),
            (Exit::Spins(_) | Exit::AwaitsReaders(_), Lookout::Progress) => return Ok(false),
            (Exit::KeepRound, Lookout::Progress) => vec![Arm::Truth(false)],
            (exit, _) if exit.kind() != EndingKind::Unfinished => return Ok(true),
            _ => match self.known_arm(script, &values) {
                Some(arm) => {
                    let next = self.scripts.follow(script, arm)?;
                    return self.finds_deeper(lookout, next, values);
                }
                // The way out may rest on a value that is not known, so it does not count as one.
                None if lookout == Lookout::Progress && !matches!(script.exit, Exit::Choice) => {
                    return Ok(false);
                }
                None => self.scripts.arms(script),
            },
        };
        self.tick(0)?;
        for arm in arms {
            let next = self.scripts.follow(script, arm)?;
            if self.finds_deeper(lookout, next, values.clone())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn finds_deeper(
        &mut self,
        lookout: Lookout,
        script: &'e Script<'e>,
        values: smallvec::SmallVec<[Option<Value>; 16]>,
    ) -> Flow<bool> {
        stacker::maybe_grow(STACK.0, STACK.1, || self.finds(lookout, script, 0, values))
    }
}
