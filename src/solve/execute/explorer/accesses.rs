//! One access of one thread: the sources of its read, and the places of its write.

use std::ops::Range;

use super::events::{Event, Location, LocationId, Places};
use super::{Explorer, Flow, Stall};
use crate::program::image::{Operator, Order};
use crate::solve::execute::machine::{
    Access, Action, Content, Fault, Life, Origin, Reply, Request,
};
use crate::solve::execute::mapping::{INITIAL, Operation, Template};
use crate::solve::unfold::EventId;

/// An access, with what the mapping makes of it.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub thread: usize,
    pub access: &'a Access,
    pub location: LocationId,
    pub template: &'a Template,
    /// The number that its first access gets, after any fences.
    pub id: EventId,
    pub read: Option<Content>,
    pub written: Option<Content>,
}

/// Where a read gets its value.
#[derive(Clone, Copy)]
pub enum Source {
    /// The write at this place in co.
    At(usize),
    /// A write that is still to come.
    Promise,
}

impl<'a> Explorer<'a> {
    pub(super) fn access(&mut self, thread: usize, access: Access) -> Flow {
        let (length, location) = (self.events.len(), Location::of_cell(access.cell));
        self.note_access(thread)?;
        self.make_location(location);
        let is_allocation =
            matches!(access.action, Action::Store(Content { life: Life::Allocated, .. }, _));
        // A model such as C++'s lets a read that races with an allocation take only an earlier write.
        let is_first_write = is_allocation && !self.subject.plan.may_reject_all;
        let is_allowed = is_first_write || self.locations[location].last.is_some() || {
            let written = Some(self.machine.memory.initial(access.cell));
            let initial =
                Event { class: INITIAL, location: Some(location), written, ..Event::default() };
            self.add(initial, Places { source: None, write: Some(0) })?
        };
        match access.action {
            _ if !is_allowed => {}
            Action::Store(content, _) => self.store(thread, &access, content)?,
            _ => self.read(thread, &access)?,
        }
        self.truncate(length);
        Ok(())
    }

    pub(super) fn template(&self, access: &Access, writes: bool) -> &'a Template {
        let operation = match access.action {
            Action::Load => Operation::Load,
            Action::Store(..) => Operation::Store,
            Action::Update { .. } => Operation::Update,
            Action::CompareExchange { failure, .. } if writes => Operation::Success(failure),
            Action::CompareExchange { failure, .. } => Operation::Failure(failure),
        };
        self.subject.mapping.get(operation, access.order)
    }

    #[inline]
    pub(super) fn attempt<'s>(
        &self,
        thread: usize,
        access: &'s Access,
        read: Option<Content>,
        written: Option<Content>,
    ) -> Attempt<'s>
    where
        'a: 's,
    {
        let template = self.template(access, written.is_some());
        let (location, id) = (
            Location::of_cell(access.cell),
            EventId::at(self.events.len() + template.before.len()),
        );
        Attempt { thread, access, location, template, id, read, written }
    }

    /// Its read, or else its write.
    #[inline(always)]
    pub(super) fn first_event(&mut self, attempt: &Attempt) -> Event {
        let Attempt { thread, access, location, template, read, .. } = *attempt;
        let mut event =
            self.event(thread, template.read.or(template.write).expect("it is an access"));
        (event.location, event.read, event.is_plain) =
            (Some(location), read, access.order == Order::Plain);
        event.origins[0] = access.address;
        if let Action::CompareExchange { expected, .. } = access.action
            && template.read == template.write
        {
            // A model of C orders the access after whatever gave its expected value.
            let picked = self.machine.origins.picked(expected.origin);
            event.origins[0] = self.machine.origins.union(access.address, picked);
        }
        event
    }

    fn note_rival(&mut self, thread: usize, location: LocationId) {
        self.note_writer(thread, location);
        if let Some(neighbour) = self.locations[location].last {
            self.graph.note_rival(self.threads[thread].last, neighbour);
        }
    }

    fn store(&mut self, thread: usize, access: &Access, content: Content) -> Flow {
        let (length, attempt) =
            (self.events.len(), self.attempt(thread, access, None, Some(content)));
        self.note_rival(thread, attempt.location);
        if self.add_fences(thread, &attempt.template.before)? {
            let event = self.first_event(&attempt);
            let co = self.locations[attempt.location].co.len();
            let first = if co == 0 {
                0
            } else {
                self.hidden_writes(&event)?.max(self.place_of_leader(thread, access.cell)) + 1
            };
            self.place_write(&attempt, event, None, first..co + 1)?;
        }
        self.truncate(length);
        Ok(())
    }

    fn read(&mut self, thread: usize, access: &Access) -> Flow {
        let (probe, declined) =
            (self.attempt(thread, access, None, None), self.threads[thread].declined);
        let (location, id) = (probe.location, probe.id);
        let findings = &mut self.findings[id];
        findings.has_rival = false;
        findings.promises.clear();
        let content = |this: &Self, place: usize| {
            this.events[this.locations[location].co[place]].written.expect("co has writes")
        };
        let writes = self.locations[location].co.len();
        if !matches!(access.action, Action::Load)
            && (0..writes).rev().any(|place| access.action.written(content(self, place)).is_some())
        {
            self.note_rival(thread, location);
        }

        let (oldest, event) =
            (declined.max(self.source_of_leader(thread, access.cell)), self.first_event(&probe));
        let mut stall = Some(Stall::Otherwise);
        // To ask which writes are hidden costs as much as to try one.
        let has_choice = (0..writes - 1).rev().any(|place| {
            let write = self.locations[location].co[place];
            let is_gone = self.events[write].links.is_taken
                && matches!(access.action, Action::Update { .. })
                && !self.subject.allows_cycles;
            write.index() >= oldest && !is_gone
        });
        let hidden = if has_choice { self.hidden_writes(&event)? } else { writes - 1 };
        for place in (hidden..writes).rev() {
            if self.locations[location].co[place].index() >= oldest {
                let own = self.take(thread, access, Source::At(place), content(self, place))?;
                stall = if place + 1 == writes { own } else { stall };
            }
        }
        if declined > 0 && self.fatal_flags != 0 {
            self.look_for_races_while_waiting(thread, access)?;
        }
        if self.subject.allows_cycles {
            self.take_promises(&probe, stall.is_some())?;
        }
        let declines = match stall {
            Some(Stall::Otherwise) => true,
            Some(Stall::InRound(first)) => !self.is_spared(thread, access, Some(first))?,
            None => self.findings[id].has_rival && !self.is_spared(thread, access, None)?,
        };
        if declines {
            self.threads[thread].declined = self.events.len();
            stacker::maybe_grow(super::STACK.0, super::STACK.1, || self.schedule(thread))?;
            self.threads[thread].declined = declined;
        }
        Ok(())
    }

    /// A thread that waits goes on reading the last write that it has declined. That may race with
    /// a new write, which a model may not let it read.
    fn look_for_races_while_waiting(&mut self, thread: usize, access: &Access) -> Flow {
        let (declined, co) =
            (self.threads[thread].declined, &self.locations[Location::of_cell(access.cell)].co);
        let is_plain = |write: &EventId| write.index() >= declined && self.events[*write].is_plain;
        if access.order != Order::Plain && !co.iter().any(is_plain) {
            return Ok(());
        }
        let place =
            co.iter().rposition(|write| write.index() < declined).expect("it has declined a write");
        let (length, content) = (self.events.len(), self.events[co[place]].written);
        let attempt = self.attempt(thread, access, content, None);
        if attempt.template.write.is_none() && self.add_fences(thread, &attempt.template.before)? {
            let event = self.first_event(&attempt);
            self.add(event, Places { source: Some(place), write: None })?;
        }
        self.truncate(length);
        Ok(())
    }

    /// Searches on with this source. Says why the thread gets no further with it, if it does not.
    #[inline]
    pub(super) fn take(
        &mut self,
        thread: usize,
        access: &Access,
        source: Source,
        content: Content,
    ) -> Flow<Option<Stall>> {
        let attempt = self.attempt(thread, access, Some(content), access.action.written(content));
        self.findings[attempt.id].stall = None;
        let is_allowed = self.add_read(&attempt, source, false)?;
        let stall =
            if is_allowed { self.findings[attempt.id].stall } else { Some(Stall::Otherwise) };
        if matches!(access.action, Action::CompareExchange { is_weak: true, .. })
            && attempt.written.is_some()
        {
            self.add_read(&self.attempt(thread, access, Some(content), None), source, true)?;
        }
        Ok(stall)
    }

    /// Says whether the model allows it.
    fn add_read(&mut self, attempt: &Attempt, source: Source, is_spurious: bool) -> Flow<bool> {
        let (length, template, co) =
            (self.events.len(), attempt.template, &self.locations[attempt.location].co);
        let (place, mut places) =
            (if let Source::At(place) = source { Some(place) } else { None }, 1..co.len() + 1);
        if let Some(place) =
            place.filter(|_| attempt.written.is_some() && self.subject.has_atomic_updates)
        {
            if self.events[co[place]].links.is_taken {
                if self.subject.allows_cycles {
                    self.offer_displaced(attempt, place)?;
                }
                return Ok(false);
            }
            places = place + 1..place + 2;
        }
        let origins = self.machine.origins.len();
        let mut is_allowed = self.add_fences(attempt.thread, &template.before)?;
        if is_allowed {
            let event = Event { is_spurious, ..self.first_event(attempt) };
            self.open(attempt, source)?;
            is_allowed = match template.write {
                Some(write) if Some(write) == template.read => {
                    self.place_write(attempt, event, place, places)?
                }
                _ if !self.add(event, Places { source: place, write: None })? => false,
                Some(class) => self.place_write(
                    attempt,
                    Event { class, read: None, is_paired: true, ..event },
                    place,
                    places,
                )?,
                None => self.finish_access(attempt, false).map(|()| true)?,
            };
            self.close(attempt, source);
        }
        self.truncate(length);
        self.machine.origins.truncate(origins);
        Ok(is_allowed)
    }

    /// Tries the write at each of these places in co. Says whether the model allows it at the last.
    fn place_write(
        &mut self,
        attempt: &Attempt,
        mut event: Event,
        source: Option<usize>,
        places: Range<usize>,
    ) -> Flow<bool> {
        let (length, origins, mut is_allowed_last) =
            (self.events.len(), self.machine.origins.len(), false);
        event.written = attempt.written;
        self.set_origins_of_write(attempt, &mut event);
        for place in places.clone().rev() {
            let previous =
                place.checked_sub(1).map(|before| self.locations[attempt.location].co[before]);
            if previous.is_some_and(|previous| self.events[previous].links.is_taken) {
                continue;
            }
            let taken = previous.filter(|_| source.is_some() && self.subject.has_atomic_updates);
            if self.add(
                event,
                Places { source: source.filter(|_| !event.is_paired), write: Some(place) },
            )? {
                is_allowed_last |= place + 1 == places.end;
                taken.into_iter().for_each(|write| self.events[write].links.is_taken = true);
                self.after_write(attempt, place)?;
                taken.into_iter().for_each(|write| self.events[write].links.is_taken = false);
            }
            self.truncate(length);
        }
        self.machine.origins.truncate(origins);
        Ok(is_allowed_last)
    }

    #[inline]
    pub(super) fn set_origins_of_write(&mut self, attempt: &Attempt, event: &mut Event) {
        if !self.subject.tracks_dependencies {
            return;
        }
        let origins = &mut self.machine.origins;
        let own = if event.is_paired { origins.only(attempt.id) } else { Origin::NONE };
        event.origins[1] = match attempt.access.action {
            Action::Store(_, origin) => origin,
            Action::Update { operator: Operator::Replace, operand, .. } => operand.origin,
            Action::Update { operand, .. } => origins.union(operand.origin, own),
            Action::CompareExchange { expected, new, .. } => {
                event.origins[2] = origins.union(event.origins[2], expected.origin);
                new.origin
            }
            Action::Load => unreachable!("a load does not write"),
        };
    }

    /// The last event is the write, at this place in co.
    fn after_write(&mut self, attempt: &Attempt, place: usize) -> Flow {
        self.note_write(attempt, attempt.written.expect("it writes"));
        let co = &self.locations[attempt.location].co;
        let (write, previous) =
            (&self.events[co[place]], place.checked_sub(1).map(|before| co[before]));
        let life = |event: &Event| event.written.map(|content| content.life);
        let (object, frees) = (
            self.machine.memory.cells[attempt.access.cell].object,
            life(write) == Some(Life::Freed),
        );
        if attempt.read.is_none()
            && previous.is_some_and(|it| life(&self.events[it]) == Some(Life::Freed))
        {
            return self.halt(attempt.thread, Request::Fault(Fault::Freed { object, frees }));
        }
        if frees && place + 1 < co.len() {
            return self.halt(attempt.thread, Request::Fault(Fault::WrittenAfterFree(object)));
        }
        let is_silent = match attempt.read {
            Some(read) => Some(read) == attempt.written,
            None => previous.is_some_and(|previous| {
                let own = &self.events[previous];
                (own.thread, own.written, Some(previous))
                    == (write.thread, write.written, write.links.older_write)
                    && place + 1 == co.len()
                    && !self.is_contended(attempt.access.cell)
            }),
        };
        match self.subject.allows_cycles {
            true => self.keep_promises(attempt, !is_silent),
            false => self.finish_access(attempt, !is_silent),
        }
    }

    /// Adds the fences that follow, and lets the thread go on. `has_effect` if it has changed memory.
    pub(super) fn finish_access(&mut self, attempt: &Attempt, has_effect: bool) -> Flow {
        let Attempt { thread, template, id, read, written, .. } = *attempt;
        let (length, origins) = (self.events.len(), self.machine.origins.len());
        let (control, kinship) =
            (self.machine.state(thread).control, self.note_first_access(attempt));
        let origin = if self.subject.tracks_dependencies && read.is_some() {
            self.machine.origins.only(id)
        } else {
            Origin::ANY
        };
        if template.branches {
            self.machine.state(thread).control = self.machine.origins.union(control, origin);
        }
        if self.add_fences(thread, &template.after)? {
            let mut content = read.unwrap_or_default();
            if content.life == Life::Freed && self.promised.last() == Some(&id) {
                // The thread has to go on, for the free to come. The fault is reported at the end.
                content.life = Life::Written;
            }
            let reply = Reply { content, origin, succeeds: written.is_some() };
            self.go_on(thread, Some(reply), |this| {
                let (progress, state) = (&mut this.threads[thread], this.machine.state(thread));
                match read {
                    Some(_) => progress.last_read = Some((id, state.effects)),
                    None if !has_effect => progress.last_repeat = length as u32,
                    None => {}
                }
                state.effects += u32::from(has_effect);
            })?;
        }
        self.truncate(length);
        self.machine.state(thread).control = control;
        self.machine.origins.truncate(origins);
        kinship.into_iter().for_each(|kinship| self.kinships[thread] = kinship);
        Ok(())
    }
}
