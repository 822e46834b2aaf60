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
//! and is never tried. So a write that depends on promises is offered only once those are served.
//! That also keeps two counters from promising each other ever larger values.
//!
//! Four kinds of write would not show in this way:
//!
//! - That of an update which has to come first. With `P0: x += 1; y = 1` and `P1: if (y) x += 10`,
//!   P1 cannot read 0 once P0 has. What it would have written is offered all the same.
//! - One that lies behind a loop, which a promise leaves only together with another, as those for
//!   a load and for the compare-exchange after it. The second read is offered what it was before.
//! - One that the acquire of a compare-exchange rules out, though it has none if it fails. If its
//!   thread writes whatever the outcome, it is promised some value that fails, to see what follows.
//! - A free, since a thread that reads it stops. The read keeps the bytes that it had instead.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use super::accesses::{Attempt, Source};
use super::events::{Event, Places};
use super::{Explorer, Flow, Stop, stop};
use crate::program::image::Order;
use crate::solve::engine::Judgement;
use crate::solve::execute::machine::{Action, Content, Life};
use crate::solve::unfold::EventId;

/// A value that a read may be promised, once some other reads are served.
pub struct Offer {
    read: EventId,
    content: Content,
    /// The promised reads that its write depends on.
    premises: Vec<EventId>,
}

impl Explorer<'_> {
    #[inline]
    pub(super) fn open(&mut self, attempt: &Attempt, source: Source) -> Flow {
        if let Source::Promise = source {
            // Like threads are told apart by the age of their sources, which a promise has not.
            if self.searched.is_symmetric {
                self.lessons.is_asymmetric = true;
                return stop(Stop::Again);
            }
            self.promised.push(attempt.id);
        }
        if attempt.template.may_weaken && self.subject.allows_cycles {
            let (Action::CompareExchange { expected, .. }, Some(read)) =
                (attempt.access.action, attempt.read)
            else {
                unreachable!("only a compare-exchange has two outcomes");
            };
            let bits = expected.bits ^ u64::from(attempt.written.is_some());
            self.weakenings.push((attempt.id, Content { bits, ..read }));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn close(&mut self, attempt: &Attempt, source: Source) {
        self.weakenings.pop_if(|(read, _)| *read == attempt.id);
        if let Source::Promise = source {
            self.promised.pop();
        }
    }

    /// Searches on with each value that the read is offered. It `is_stalled` if the last write has
    /// not got the thread further.
    pub(super) fn take_promises(&mut self, probe: &Attempt, is_stalled: bool) -> Flow {
        let Attempt { thread, access, location, id, .. } = *probe;
        let instruction = self.machine.state(thread).next;
        // The library's condition variables are relaxed, yet no signal may wake an earlier wait.
        if access.order == Order::Relaxed && self.machine.place(thread) != instruction {
            return Ok(());
        }
        let key = (thread, instruction, location);
        if is_stalled && self.open_promises().any(|read| read.thread == Some(thread)) {
            for &content in self.promised_before.get(&key).into_iter().flatten() {
                add_once(&mut self.findings[id].promises, content);
            }
        }
        let mut tried = 0;
        while let Some(&promise) = self.findings[id].promises.get(tried) {
            add_once(self.promised_before.entry(key).or_default(), promise);
            self.take(thread, access, Source::Promise, promise)?;
            tried += 1;
        }
        Ok(())
    }

    /// The last event is a write. Offers its value to the reads before it, and lets it serve some.
    pub(super) fn keep_promises(&mut self, attempt: &Attempt, has_effect: bool) -> Flow {
        let length = self.offers.len();
        self.offer_last_write();
        self.offer_weakenings(attempt);
        self.serve(attempt, has_effect, 0)?;
        self.offers.truncate(length);
        Ok(())
    }

    fn premises_of_last(&self) -> Vec<EventId> {
        let is_premise = |&read: &EventId| {
            read.index() + 1 == self.events.len() || self.graph.last_depends_on(read)
        };
        self.promised.iter().copied().filter(is_premise).collect()
    }

    fn offer_last_write(&mut self) {
        let (premises, first) = (self.premises_of_last(), self.offers.len());
        let write = self.events.last().expect("there is a write");
        let (written, mut next) = (write.written.expect("it writes"), write.links.neighbour);
        while let Some(id) = next {
            let event = &self.events[id];
            next = event.links.neighbour;
            let Some(read) = event.read else { continue };
            let content = match written.life {
                Life::Freed => Content { life: Life::Freed, ..read },
                _ => written,
            };
            let is_own = event.thread == write.thread;
            if is_own && !self.subject.allows_own_future
                || premises.contains(&id)
                || self.findings[id].promises.contains(&content)
            {
                continue;
            }
            if self.graph.may_read_later(id) {
                self.offers.push(Offer { read: id, content, premises: premises.clone() });
            }
        }
        self.grant_offers(first);
    }

    fn offer_weakenings(&mut self, attempt: &Attempt) {
        for &(read, content) in &self.weakenings {
            if read != attempt.id
                && self.events[read].thread == Some(attempt.thread)
                && !self.graph.last_depends_on(read)
            {
                add_once(&mut self.findings[read].promises, content);
            }
        }
    }

    /// Passes each offer from this one on to its read, if it rests on no open promise.
    fn grant_offers(&mut self, first: usize) {
        for offer in &self.offers[first..] {
            if self.is_founded(offer) {
                add_once(&mut self.findings[offer.read].promises, offer.content);
            }
        }
    }

    fn is_founded(&self, offer: &Offer) -> bool {
        let (mut premises, mut checked) = (offer.premises.clone(), 0);
        while let Some(&read) = premises.get(checked) {
            if read == offer.read || self.events[read].source.is_none() {
                return false;
            }
            self.findings[read].premises.iter().for_each(|&it| add_once(&mut premises, it));
            checked += 1;
        }
        true
    }

    /// Another update has taken the source at this place in co. Offers what this one would write.
    pub(super) fn offer_displaced(&mut self, attempt: &Attempt, source: usize) -> Flow {
        let (thread, template) = (attempt.thread, attempt.template);
        let rival = self.locations[attempt.location].co[source + 1];
        let rival_read = EventId::at(rival.index() - usize::from(self.events[rival].is_paired));
        // Otherwise the other update declines, and so lets this one go first.
        if !self.threads[thread].last.is_some_and(|last| self.graph.causes(rival_read, last)) {
            return Ok(());
        }
        let (length, origins) = (self.events.len(), self.machine.origins.len());
        let offers = self.offers.len();
        if self.add_fences(thread, &template.before)? {
            let read = self.first_event(attempt);
            let (class, is_paired) =
                (template.write.expect("it writes"), template.write != template.read);
            let reads = Places { source: Some(source), write: None };
            if !is_paired || matches!(self.push(read, reads)?, Judgement::Allowed(_)) {
                let mut write = Event { class, is_paired, written: attempt.written, ..read };
                write.read.take_if(|_| is_paired);
                self.set_origins_of_write(attempt, &mut write);
                // The model rejects it for the other update's source, which an offer would replace.
                let source_of_write = reads.source.filter(|_| !is_paired);
                self.push(write, Places { source: source_of_write, write: Some(source + 1) })?;
                self.offer_last_write();
            }
        }
        self.offers.truncate(offers);
        self.truncate(length);
        self.machine.origins.truncate(origins);
        Ok(())
    }

    /// Lets the write serve each subset of the promised reads from this one on.
    fn serve(&mut self, attempt: &Attempt, has_effect: bool, first: usize) -> Flow {
        let Some(&read) = self.promised.get(first) else {
            return self.finish_access(attempt, has_effect);
        };
        let (write, event) = (EventId::at(self.events.len() - 1), &self.events[read]);
        let frees = |content: Option<Content>| content.is_some_and(|it| it.life == Life::Freed);
        if (event.source, event.location) == (None, Some(attempt.location))
            && (event.read == attempt.written || frees(event.read) && frees(attempt.written))
            && read != write
        {
            let own_write = self.write_of_update(read).filter(|_| self.subject.has_atomic_updates);
            let co = &self.locations[attempt.location].co;
            if own_write.is_none_or(|own| co.windows(2).any(|pair| pair == [write, own])) {
                let was_taken = self.events[write].links.is_taken;
                self.events[write].links.is_taken |= own_write.is_some();
                self.findings[read].premises = self.premises_of_last();
                self.set_source(read, Some(write));
                self.grant_offers(0);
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

    pub(super) fn open_promises(&self) -> impl Iterator<Item = &Event> {
        self.promised.iter().map(|&read| &self.events[read]).filter(|read| read.source.is_none())
    }

    /// A read that was promised the end of its object's life.
    pub(super) fn promised_free(&self) -> Option<EventId> {
        let is_late =
            |&read: &EventId| self.events[read].read.is_some_and(|it| it.life == Life::Freed);
        self.promised.iter().copied().find(is_late)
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

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
