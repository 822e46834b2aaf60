//! Executions in which program order and rf form a cycle, as in load buffering.
//!
//! When every thread has declined, each needs a write that follows some thread's waiting read. So
//! any execution from here has a cycle, which alternates between rf and the edge from a waiting read
//! to a later write. Often the model forbids all such cycles, and the search backs up.
//!
//! Otherwise one thread *guesses*. It takes its turn with one read or more left *open*, and follows
//! each branch on a value that it does not know both ways. Each later write is offered to an open
//! read once. When the read takes one, the values spread, and a wrong guess is found out.
//! Where a location can hold only a few addresses, it guesses the value instead, which settles all the
//! branches on it at once.

use smallvec::SmallVec;

use super::memory::Stamp;
use super::script::{Read, Script};
use super::turn::{Findings, Mode, Turn};
use super::{Breadth, Explorer, Status, widened};
use crate::program::LocationId;
use crate::solve::search::Flow;
use crate::solve::search::board::Position;
use crate::solve::search::shortcuts::Checks;
use crate::solve::unfold::Calculation;

/// What waits for an open read.
#[derive(Clone, Copy)]
pub enum Unsettled<'e> {
    /// The read itself, which has declined the writes before `declined`.
    Open {
        script: &'e Script<'e>,
        read: &'e Read,
        declined: Stamp,
    },
    /// A read whose source has no value yet.
    Copy {
        thread: usize,
        read: usize,
        source: Stamp,
    },
    Write(Stamp),
    /// A guess at a branch.
    Test(usize, &'e Calculation, bool),
}

/// A thread that has declined, and the cycles through it that the model forbids.
struct Waiter {
    thread: usize,
    locations: SmallVec<[LocationId; 4]>,
    anywhere: Checks,
    on_one_location: Checks,
    /// Whether it might read from a later write of its own.
    may_serve_itself: bool,
}

impl<'e> Explorer<'e, '_, '_> {
    /// Every thread that has not ended has declined.
    pub(super) fn guess(&mut self, breadth: Breadth) -> Flow {
        let waiters = self.waiters()?;
        let may_go_on = self.those_that_may_go_on(&waiters);
        let has_no_future = |(number, waiter): (usize, &Waiter)| {
            !may_go_on.contains(&number) && !self.threads[waiter.thread].findings.may_hang
        };
        if waiters.iter().enumerate().any(has_no_future) {
            return Ok(());
        }
        // The first of them goes on, unless it is to hang. Then the next does.
        let mut parked = Vec::new();
        for thread in may_go_on.iter().map(|&number| waiters[number].thread) {
            self.take_turn(thread, Mode::Guess, widened(breadth, 2), &mut Findings::default())?;
            if !self.job.may_get_stuck(thread) {
                break;
            }
            self.threads[thread].status = Status::Parked;
            parked.push(thread);
        }
        parked.into_iter().for_each(|thread| self.threads[thread].status = Status::Running);
        Ok(())
    }

    /// A thread that is held waits as the symmetric one before it does, and is not listed.
    fn waiters(&mut self) -> Flow<SmallVec<[Waiter; 8]>> {
        let mut waiters = SmallVec::new();
        for thread in 0..self.threads.len() {
            if self.threads[thread].status != Status::Running {
                continue;
            }
            // Where the model is not told of some rf edges, a real cycle passes further updates.
            let anywhere = if self.job.reductions.hidden.is_empty() { Checks::MAX } else { 0 };
            let (locations, on_one_location) = (SmallVec::new(), Checks::MAX);
            let mut waiter =
                Waiter { thread, locations, anywhere, on_one_location, may_serve_itself: false };
            for number in 0..self.threads[thread].findings.watched.len() {
                let (script, read) = self.threads[thread].findings.watched[number];
                if !(0..self.threads.len()).any(|other| self.may_write(other, read.location)) {
                    continue;
                }
                let causality = self.scripts.causality(script, read)?;
                waiter.locations.push(read.location);
                waiter.anywhere &= causality.anywhere;
                waiter.on_one_location &= causality.on_one_location;
                waiter.may_serve_itself |=
                    !causality.precedes_own_writes && self.may_write(thread, read.location);
            }
            waiters.push(waiter);
        }
        Ok(waiters)
    }

    /// The waiters, by number, that some cycle which the model may allow could serve.
    fn those_that_may_go_on(&self, waiters: &[Waiter]) -> Vec<usize> {
        if forbids_cycles(waiters.iter()) {
            return Vec::new();
        }
        let is_held = |thread: usize| self.threads[thread].status == Status::Held;
        let may_serve = |server: &Waiter, waiter: &Waiter| {
            let is_other = server.thread != waiter.thread
                || self.job.symmetric_after(waiter.thread).is_some_and(is_held);
            (is_other || waiter.may_serve_itself)
                && waiter.locations.iter().any(|&location| self.may_write(server.thread, location))
        };
        let mut left: Vec<usize> = (0..waiters.len()).collect();
        let is_hopeless = |left: &[usize], number: usize| {
            // Those that could serve it, those that could serve them, and so on.
            let (mut servers, mut served, mut done) = (Vec::new(), number, 0);
            loop {
                let new = left.iter().filter(|&&it| may_serve(&waiters[it], &waiters[served]));
                let new: Vec<usize> = new.filter(|it| !servers.contains(*it)).copied().collect();
                servers.extend(new);
                let Some(&next) = servers.get(done) else { break };
                (served, done) = (next, done + 1);
            }
            servers.is_empty() || forbids_cycles(servers.iter().map(|&server| &waiters[server]))
        };
        while let Some(at) = left.iter().position(|&number| is_hopeless(&left, number)) {
            left.remove(at);
        }
        left
    }

    pub(super) fn leave_open(
        &mut self,
        next: Turn<'e>,
        read: &'e Read,
        findings: &mut Findings<'e>,
    ) -> Flow {
        if !self.may_be_served(next.script.thread, &[(next.script, read)])?
            && self.job.symmetric_after(next.script.thread).is_none()
        {
            return Ok(());
        }
        self.memory.set_source(next.script.thread, read.index, None);
        let declined = self.memory.next_stamp();
        self.unsettled.push(Unsettled::Open { script: next.script, read, declined });
        let next = Turn { meets_mode: true, ..next };
        match self.job.addresses_in(read.location) {
            None => self.run(next, findings)?,
            Some(values) => {
                for &value in values {
                    self.memory.values[next.script.thread][read.index] = Some(value);
                    self.run(
                        Turn { breadth: widened(next.breadth, values.len()), ..next },
                        findings,
                    )?;
                }
            }
        }
        self.unsettled.pop();
        Ok(())
    }

    pub(super) fn has_open_read(&self) -> bool {
        self.unsettled.iter().any(|it| matches!(it, Unsettled::Open { .. }))
    }

    /// Offers an open read its new writes, if one has any, and goes on with the search.
    #[inline]
    pub(super) fn serve_open_read(&mut self, breadth: Breadth) -> Option<Flow> {
        for number in 0..self.unsettled.len() {
            let Unsettled::Open { script, read, declined } = self.unsettled[number] else {
                continue;
            };
            if self.memory.newest(read.location) >= declined {
                return Some(self.offer_to_open_read(number, (script, read, declined), breadth));
            }
            if !(0..self.threads.len()).any(|thread| self.may_write(thread, read.location)) {
                return Some(Ok(()));
            }
        }
        None
    }

    fn offer_to_open_read(
        &mut self,
        number: usize,
        (script, read, declined): (&'e Script<'e>, &'e Read, Stamp),
        breadth: Breadth,
    ) -> Flow {
        let (thread, live) = (script.thread, self.memory.by_age[read.location.index()].iter());
        // An update of one event is never its own source, and the engines count on that.
        let own = Position::in_thread(thread, read.index);
        let is_new = |&it: &Stamp| it >= declined && self.memory.writes[it].position != own;
        let sources: SmallVec<[Stamp; 4]> = live.copied().filter(is_new).collect();
        let breadth = widened(breadth, sources.len() + 1);
        self.tick(sources.len())?;
        for source in sources {
            self.unsettled[number] = Unsettled::Copy { thread, read: read.index, source };
            self.memory.sources[thread][read.index] = Some(source);
            let mut settled = Vec::new();
            if self.spread_values(&mut settled) {
                self.worker.notes.kept.insert((read.location, self.memory.writes[source].value));
                self.with_decision(self.rf(thread, read, source), script, |this| {
                    this.go_on(breadth)
                })?;
            }
            for unsettled in settled {
                match unsettled {
                    Unsettled::Copy { thread, read, .. } => self.memory.values[thread][read] = None,
                    Unsettled::Write(stamp) => self.memory.writes[stamp].value = None,
                    Unsettled::Open { .. } | Unsettled::Test(..) => {}
                }
            }
        }
        self.memory.sources[thread][read.index] = None;
        self.unsettled[number] =
            Unsettled::Open { script, read, declined: self.memory.next_stamp() };
        self.go_on(breadth)?;
        self.unsettled[number] = Unsettled::Open { script, read, declined };
        Ok(())
    }

    fn go_on(&mut self, breadth: Breadth) -> Flow {
        stacker::maybe_grow(super::STACK.0, super::STACK.1, || self.schedule(breadth))
    }

    /// Works out the values that can be known now, and lists them. False if a guess was wrong.
    fn spread_values(&mut self, settled: &mut Vec<Unsettled<'e>>) -> bool {
        let memory = &mut self.memory;
        loop {
            let known = settled.len();
            for &unsettled in &self.unsettled {
                let (value, slot) = match unsettled {
                    Unsettled::Copy { thread, read, source } => {
                        (memory.writes[source].value, &mut memory.values[thread][read])
                    }
                    Unsettled::Write(stamp) => {
                        let (script, write) =
                            memory.writes[stamp].origin.expect("initial values are known");
                        let value = memory.evaluate(script.thread, write.value.as_ref());
                        (value, &mut memory.writes[stamp].value)
                    }
                    Unsettled::Test(thread, condition, truth) => {
                        match memory.evaluate(thread, Some(condition)) {
                            Some(value) if value.is_true() != truth => return false,
                            _ => continue,
                        }
                    }
                    Unsettled::Open { .. } => continue,
                };
                if slot.zip(value).is_some_and(|(guessed, value)| guessed != value) {
                    return false;
                }
                if slot.is_none() && value.is_some() {
                    *slot = value;
                    settled.push(unsettled);
                }
            }
            if settled.len() == known {
                return true;
            }
        }
    }
}

/// Whether the model forbids every cycle among these threads.
fn forbids_cycles<'w>(waiters: impl Iterator<Item = &'w Waiter>) -> bool {
    let (mut anywhere, mut on_one_location, mut location) = (Checks::MAX, Checks::MAX, None);
    for waiter in waiters {
        if waiter.may_serve_itself {
            return false;
        }
        let is_elsewhere = waiter.locations.iter().any(|own| own != *location.get_or_insert(own));
        anywhere &= waiter.anywhere;
        on_one_location &= if is_elsewhere { 0 } else { waiter.on_one_location };
    }
    anywhere != 0 || on_one_location != 0
}
