//! Spares a thread a wait that cannot end.
//!
//! In `do { v = load(x); } while (!cas(x, v, v + 1))`, a thread that has loaded an old `v` waits at
//! the compare-exchange for `x` to be `v` again. Until that is ruled out, all the others are explored
//! once more for each such thread and value.
//!
//! The idea: note what each location has ever been written with, and by whom, and take that to be
//! all that can come. Here every write turns `n` into `n + 1`, so `v` never comes back, and the
//! thread need not wait. If a write turns up that was not foreseen, after a wait was spared on its
//! location, the search starts again. One that gets through has foreseen every write: the first that
//! it had not would lie in a prefix which needs no spared wait, and which it would have reached.

use smallvec::SmallVec;

use super::accesses::Attempt;
use super::events::{Location, LocationId};
use super::{Explorer, Flow, Status, stop};
use crate::program::image::Order;
use crate::solve::execute::machine::{Access, Content, Learnt, Origin, Reply, Request};

/// A location with more kinds of write than this may get any value.
const MOST_WRITES: usize = 24;
/// After a surprise this late, no more waits are spared, so that at most one long search is lost.
const PATIENCE: u64 = 50_000;

#[derive(Default)]
pub struct Prospects {
    locations: Vec<Prospect>,
    pub is_given_up: bool,
    /// Whether the search is backing out, to start again.
    pub is_surprised: bool,
}

#[derive(Clone, Default)]
struct Prospect {
    /// A bit for each thread, which threads from 63 on share.
    writers: u64,
    /// What was read, if by an update, and what was written.
    writes: SmallVec<[(Option<u64>, u64); 4]>,
    /// Whether it has too many, or a plain one, with which a read that waits might race.
    is_open: bool,
    is_relied_on: bool,
}

fn bit(thread: usize) -> u64 {
    1 << thread.min(63)
}

impl Prospects {
    #[inline]
    fn of(&mut self, location: LocationId) -> &mut Prospect {
        if self.locations.len() <= location {
            self.locations.resize(location + 1, Prospect::default());
        }
        &mut self.locations[location]
    }

    pub fn start_again(&mut self) {
        self.is_surprised = false;
        self.locations.iter_mut().for_each(|prospect| prospect.is_relied_on = false);
    }
}

impl Explorer<'_> {
    #[inline]
    pub(super) fn note_write(&mut self, attempt: &Attempt, written: Content) {
        let (own, write) =
            (self.prospects.of(attempt.location), (attempt.read.map(|it| it.bits), written.bits));
        let is_plain = attempt.access.order == Order::Plain;
        let is_known = own.is_open || !is_plain && own.writes.contains(&write);
        if is_known {
            return;
        }
        own.is_open |= is_plain || own.writes.len() == MOST_WRITES;
        own.writes.push(write);
        self.note_news(attempt.location);
    }

    /// It counts even if another update has taken the only source with which it would write.
    #[inline]
    pub(super) fn note_writer(&mut self, thread: usize, location: LocationId) {
        let own = self.prospects.of(location);
        if own.writers & bit(thread) == 0 {
            own.writers |= bit(thread);
            self.note_news(location);
        }
    }

    fn note_news(&mut self, location: LocationId) {
        if self.prospects.of(location).is_relied_on {
            self.prospects.is_surprised = true;
            self.prospects.is_given_up |= self.searched.nodes > PATIENCE;
        }
    }

    /// Whether the thread need not wait at its read. It is `stalled` if the last write has not got it
    /// further, in the round that began at so many events.
    pub(super) fn is_spared(
        &mut self,
        thread: usize,
        access: &Access,
        stalled: Option<u32>,
    ) -> Flow<bool> {
        if self.prospects.is_given_up
            || access.order == Order::Plain
            || stalled.is_some_and(|first| !self.is_stale_round(thread, first))
        {
            return Ok(false);
        }
        let location = Location::of_cell(access.cell);
        let others = (0..self.threads.len())
            .filter(|&it| it != thread && self.threads[it].status == Status::Running);
        // A thread that is still to be created may write too.
        let unborn =
            (0..self.threads.len()).filter(|&it| self.threads[it].status == Status::Absent);
        let others = others.chain(unborn).fold(0, |all, other| all | bit(other));
        let own = self.prospects.of(location);
        if own.writers & others != 0 {
            if own.is_open {
                return Ok(false);
            }
            let values = self.values_to_come(location);
            if values.is_empty() && stalled.is_none() {
                return Ok(false);
            }
            for bits in values {
                if !self.is_futile(thread, access, Content { bits, ..Content::default() })? {
                    return Ok(false);
                }
            }
        }
        self.prospects.of(location).is_relied_on = true;
        // The others do not get to run below the round's earlier read, which must not count on that.
        if let Some((first, (read, _))) = stalled.zip(self.threads[thread].last_read) {
            self.findings[read].stall = Some(super::Stall::InRound(first));
        }
        Ok(true)
    }

    /// Whether the round has read a value that is overwritten, so that it cannot be one that fails for
    /// ever, and whether nothing depends on it: it has no plain access, and no other thread has moved.
    fn is_stale_round(&self, thread: usize, first: u32) -> bool {
        let own = self.events_since(thread, first).count();
        let mut latest = self.events.iter().rev().filter(|event| event.thread.is_some()).take(own);
        self.threads[thread].declined == 0
            && latest.all(|event| event.thread == Some(thread) && !event.is_plain)
            && !self.events_since(thread, first).all(|event| self.is_final(event))
    }

    fn values_to_come(&self, location: LocationId) -> SmallVec<[u64; 16]> {
        let (co, mut values) = (&self.locations[location].co, SmallVec::<[u64; 16]>::new());
        let is_there = |bits: u64| {
            co.iter().rev().map(|&write| &self.events[write]).any(|write| {
                !write.links.is_taken && write.written.is_some_and(|it| it.bits == bits)
            })
        };
        loop {
            let known = values.len();
            for &(read, written) in &self.prospects.locations[location].writes {
                if !values.contains(&written)
                    && read.is_none_or(|read| values.contains(&read) || is_there(read))
                {
                    values.push(written);
                }
            }
            if values.len() == known {
                return values;
            }
        }
    }

    /// Whether a new write of this value would end a failing round, and none that fails for ever.
    fn is_futile(&mut self, thread: usize, access: &Access, content: Content) -> Flow<bool> {
        if access.action.written(content).is_some() {
            return Ok(false);
        }
        let (mark, reply) =
            (self.machine.mark(thread), Reply { content, origin: Origin::ANY, succeeds: false });
        let Ok(next) = self.machine.run(thread, Some(reply), self.events.len() + 1) else {
            return stop(Learnt);
        };
        self.machine.undo(thread, &mark);
        let Request::Spin { events: first, .. } = next else { return Ok(false) };
        let location = Some(Location::of_cell(access.cell));
        let is_overwritten = |event: &super::Event| {
            event.location == location && event.read.is_some_and(|it| it != content)
        };
        let is_futile = self
            .events_since(thread, first)
            .any(|event| is_overwritten(event) || !self.is_final(event));
        if is_futile {
            self.note_dropped(thread, first, self.template(access, false));
        }
        Ok(is_futile)
    }
}
