//! Executions in which `sb ∪ rf` has a cycle, as in load buffering.
//!
//! A read on such a cycle needs a write that cannot come until the read is past, so declining does
//! not help. It takes a *promise* instead: it goes on with a value, and a later write of that value
//! has to serve it. The values to try are found as rivals are. If the search below a read meets a
//! write to its location that comes after it, and the model has nothing against that source, the
//! write's value is one. With `P0: r = x; y = 1` and `P1: x = y`:
//!
//! ```text
//! P0 reads x=0, writes y=1 ── P1 reads y=1, writes x=1     1 is a value for P0's read
//! P0 is promised x=1, writes y=1 ── P1 reads y=1, writes x=1, which serves it
//! ```
//!
//! That finds every write that does not depend on the read, as the promising semantics of Pulte and
//! others (PLDI 2019) does. A value that is written only because it was read comes out of thin air,
//! and is never tried.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::accesses::{Attempt, Source};
use super::{Explorer, Flow, Stop, stop};
use crate::solve::unfold::EventId;

impl Explorer<'_> {
    #[inline]
    pub(super) fn open(&mut self, read: EventId, source: Source) -> Flow {
        if let Source::Promise = source {
            // Like threads are told apart by the age of their sources, which a promise has not.
            if self.searched.is_symmetric {
                self.lessons.is_asymmetric = true;
                return stop(Stop::Again);
            }
            self.promised.push(read);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn close(&mut self, source: Source) {
        if let Source::Promise = source {
            self.promised.pop();
        }
    }

    /// The last event is a write. Offers its value to the reads before it, and lets it serve some.
    pub(super) fn keep_promises(&mut self, attempt: &Attempt, has_effect: bool) -> Flow {
        let write = EventId::at(self.events.len() - 1);
        let content = attempt.written.expect("it writes");
        let mut next = self.events[write].links.neighbour;
        while let Some(id) = next {
            let event = &self.events[id];
            next = event.links.neighbour;
            if event.read.is_some()
                && (event.thread != Some(attempt.thread) || self.subject.allows_own_future)
                && !self.findings[id].promises.contains(&content)
                && self.graph.may_read_later(id, self.promised.contains(&id))
            {
                self.findings[id].promises.push(content);
            }
        }
        self.serve(attempt, has_effect, 0)
    }

    /// Lets the write serve each subset of the promised reads from this one on.
    fn serve(&mut self, attempt: &Attempt, has_effect: bool, first: usize) -> Flow {
        let Some(&read) = self.promised.get(first) else {
            return self.finish_access(attempt, has_effect);
        };
        let (write, event) = (EventId::at(self.events.len() - 1), &self.events[read]);
        if (event.source, event.location, event.read)
            == (None, Some(attempt.location), attempt.written)
            && read != write
        {
            let own_write = self.write_of_update(read).filter(|_| self.subject.has_atomic_updates);
            let co = &self.locations[attempt.location].co;
            if own_write.is_none_or(|own| co.windows(2).any(|pair| pair == [write, own])) {
                let was_taken = self.events[write].links.is_taken;
                self.events[write].links.is_taken |= own_write.is_some();
                self.set_source(read, Some(write));
                let judgement = self.graph.judge_again();
                if self.heed(judgement)? {
                    // Another thread now rests on this write, so its round is no failing one.
                    self.serve(attempt, true, first + 1)?;
                }
                self.set_source(read, None);
                self.events[write].links.is_taken = was_taken;
            }
        }
        self.serve(attempt, has_effect, first + 1)
    }

    fn set_source(&mut self, read: EventId, source: Option<EventId>) {
        self.events[read].source = source;
        self.graph.set_source(read, source);
    }

    fn write_of_update(&self, read: EventId) -> Option<EventId> {
        let next = EventId::at(read.index() + 1);
        match self.events[read].written {
            Some(_) => Some(read),
            None => self.events.get(next.index()).is_some_and(|it| it.is_paired).then_some(next),
        }
    }

    pub(super) fn has_open_promise(&self) -> bool {
        self.promised.iter().any(|&read| self.events[read].source.is_none())
    }

    /// Promises may reach an execution in several ways, or reach one that needs none of them.
    pub(super) fn is_new_execution(&mut self) -> bool {
        self.promised.is_empty()
            || self.has_causal_cycle() && self.counted.insert(self.fingerprint())
    }

    fn has_causal_cycle(&self) -> bool {
        let mut is_placed = vec![false; self.events.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (id, event) in EventId::zip(&self.events) {
                if !is_placed[id]
                    && event.links.previous.into_iter().chain(event.source).all(|it| is_placed[it])
                {
                    (is_placed[id], has_changed) = (true, true);
                }
            }
        }
        is_placed.contains(&false)
    }

    /// It does not depend on the order in which the events came.
    fn fingerprint(&self) -> u64 {
        fn hash(value: impl Hash) -> u64 {
            BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
        }
        let mut names: Vec<u64> = Vec::with_capacity(self.events.len());
        for event in &self.events {
            let (previous, written) =
                (event.links.previous.map(|it| names[it]), event.written.map(|it| it.bits));
            names.push(hash((
                event.thread,
                previous,
                event.location,
                event.instruction,
                event.class,
                written,
            )));
        }
        let sources = EventId::zip(&self.events)
            .map(|(id, event)| hash((names[id], event.source.map(|it| names[it]))));
        let orders = self.locations.iter().flat_map(|location| location.co.windows(2));
        sources
            .chain(orders.map(|pair| hash([names[pair[0]], names[pair[1]], 0])))
            .fold(0, u64::wrapping_add)
    }
}
