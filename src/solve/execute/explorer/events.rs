//! The events so far, as they are added to the engine's graph and taken back.

use super::{Explorer, Flow, Stop, stop};
use crate::program::image::Address;
use crate::solve::engine::{ClassId, Flags, Judgement, NewEvent};
use crate::solve::execute::machine::{CellId, Content, Origin};
use crate::solve::unfold::EventId;
use crate::source::limits;

/// The place of a [`Location`]: two for each thread, for its start and its end, and then the cells.
pub type LocationId = usize;

const FIRST_CELL: LocationId = 512;

#[derive(Clone, Default)]
pub struct Location {
    pub co: Vec<EventId>,
    /// Its last event, and its last write, in the order in which they came.
    pub(super) last: Option<EventId>,
    pub(super) newest: Option<EventId>,
}

impl Location {
    pub fn of_cell(cell: CellId) -> LocationId {
        FIRST_CELL + cell
    }

    pub fn of_thread(thread: usize, is_end: bool) -> LocationId {
        2 * thread + usize::from(is_end)
    }

    /// The cell, or else the thread and whether it is its end.
    pub fn subject(location: LocationId) -> Result<CellId, (usize, bool)> {
        location.checked_sub(FIRST_CELL).ok_or((location / 2, location % 2 == 1))
    }
}

#[derive(Clone, Copy, Default)]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    pub class: ClassId,
    pub location: Option<LocationId>,
    pub read: Option<Content>,
    pub written: Option<Content>,
    pub source: Option<EventId>,
    /// What its address, its value and the branches before it depend on.
    pub origins: [Origin; 3],
    /// Whether it is the write of an atomic pair.
    pub is_paired: bool,
    /// Whether it is a weak compare-exchange that fails on the value that it expects.
    pub is_spurious: bool,
    pub is_plain: bool,
    /// Its instruction, and the user's statement that has led there.
    pub instruction: Address,
    pub place: Address,
    pub links: Links,
}

/// What [`Explorer::add`] fills in.
#[derive(Clone, Copy, Default)]
pub struct Links {
    /// The event before it in its thread, the last one on its location, and the last write there.
    pub previous: Option<EventId>,
    pub(super) neighbour: Option<EventId>,
    pub(super) older_write: Option<EventId>,
    /// Whether an atomic update has read from it, so that nothing else can follow it at once in co.
    pub(super) is_taken: bool,
    /// Whether it raises flags that have yet to be looked at.
    pub(super) has_flags: bool,
}

/// Places in the co of the event's location, as it is without the event.
#[derive(Clone, Copy, Default)]
pub struct Places {
    pub source: Option<usize>,
    pub write: Option<usize>,
}

impl Explorer<'_> {
    /// An event of the thread's present instruction.
    #[inline]
    pub(super) fn event(&mut self, thread: usize, class: ClassId) -> Event {
        let (place, state) = (self.machine.place(thread), self.machine.state(thread));
        let origins = [Origin::NONE, Origin::NONE, state.control];
        Event {
            thread: Some(thread),
            class,
            origins,
            instruction: state.next,
            place,
            ..Event::default()
        }
    }

    #[inline]
    pub(super) fn newest_write(&self, cell: CellId) -> EventId {
        self.locations[Location::of_cell(cell)].newest.expect("the cell is in use")
    }

    pub(super) fn make_location(&mut self, location: LocationId) {
        if self.locations.len() <= location {
            self.locations.resize_with(location + 1, Location::default);
        }
    }

    /// Says whether the model allows it. It is there either way, until [`Explorer::truncate`].
    pub(super) fn add(&mut self, event: Event, places: Places) -> Flow<bool> {
        match self.push(event, places)? {
            Judgement::Allowed(0) => Ok(true),
            judgement => self.heed(judgement),
        }
    }

    /// Adds the event, and draws no conclusion from the judgement.
    #[inline(always)]
    pub(super) fn push(&mut self, mut event: Event, places: Places) -> Flow<Judgement> {
        let id = EventId::at(self.events.len());
        self.make_room_for_event()?;
        event.links.previous =
            event.thread.and_then(|thread| self.threads[thread].last.replace(id));
        let is_tracked = self.subject.tracks_dependencies;
        if is_tracked {
            self.list_dependencies(&event);
        }
        let mut no_location = Location::default();
        let location = event.location.map_or(&mut no_location, |it| &mut self.locations[it]);
        (event.links.neighbour, event.links.older_write) =
            (location.last.replace(id), location.newest);
        event.source = places.source.map(|place| location.co[place]);
        let judgement = self.graph.push(&NewEvent {
            class: event.class,
            previous: event.links.previous,
            neighbour: event.links.neighbour,
            source: event.source,
            overwriters: places.source.map_or(&[], |place| &location.co[place + 1..]),
            later: places.write.map_or(&[], |place| &location.co[place..]),
            dependencies: is_tracked.then_some(&self.dependencies),
        });
        if let Some(place) = places.write {
            location.co.insert(place, id);
            location.newest = Some(id);
        }
        self.events.push(event);
        Ok(judgement)
    }

    #[inline]
    fn make_room_for_event(&mut self) -> Flow {
        if self.events.len() < self.capacity {
            return Ok(());
        }
        limits::EVENTS.check(self.capacity + 1).or_else(stop)?;
        self.lessons.events = self.capacity + 1;
        stop(Stop::Again)
    }

    /// Says whether the judgement allows the events so far.
    pub(super) fn heed(&mut self, judgement: Judgement) -> Flow<bool> {
        match judgement {
            Judgement::Allowed(0) => {}
            Judgement::Allowed(flags) if self.defers_judgement() => self.defer_flags(flags),
            Judgement::Allowed(flags) => self.raise(flags, self.flagged_pair())?,
            Judgement::Rejected => self.make_all_reads_decline(),
            Judgement::Cyclic => {}
        }
        Ok(matches!(judgement, Judgement::Allowed(_)))
    }

    fn defer_flags(&mut self, flags: Flags) {
        let last = self.events.len() - 1;
        self.events[last].links.has_flags = true;
        self.findings[last].flags = (flags, self.flagged_pair());
    }

    fn flagged_pair(&self) -> Option<[EventId; 2]> {
        Some([self.graph.flagged_with()?, EventId::at(self.events.len() - 1)])
    }

    fn list_dependencies(&mut self, event: &Event) {
        let (plain, picked) = self.dependencies.split_at_mut(3);
        for ((plain, picked), origin) in plain.iter_mut().zip(picked).zip(event.origins) {
            let members = self.machine.origins.members(origin);
            plain.clear();
            plain.extend(members.iter().filter(|(_, is_picked)| !is_picked).map(|&(read, _)| read));
            picked.clear();
            picked.extend(members.iter().map(|&(read, _)| read));
        }
    }

    /// Says whether the model allows them.
    #[inline(always)]
    pub(super) fn add_fences(&mut self, thread: usize, classes: &[ClassId]) -> Flow<bool> {
        for &class in classes {
            if !self.add_fence(thread, class)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(never)]
    fn add_fence(&mut self, thread: usize, class: ClassId) -> Flow<bool> {
        let fence = self.event(thread, class);
        self.add(fence, Places::default())
    }

    /// How many of the first writes in co an access of this class can neither read nor follow.
    #[inline]
    pub(super) fn hidden_writes(&mut self, event: &Event) -> Flow<usize> {
        let at = event.location.expect("it is an access");
        if self.locations[at].co.len() == 1 {
            return Ok(0);
        }
        self.make_room_for_event()?;
        let is_tracked = self.subject.tracks_dependencies;
        if is_tracked {
            self.list_dependencies(event);
        }
        let probe = NewEvent {
            class: event.class,
            previous: event.thread.and_then(|thread| self.threads[thread].last),
            neighbour: self.locations[at].last,
            source: None,
            overwriters: &[],
            later: &[],
            dependencies: is_tracked.then_some(&self.dependencies),
        };
        Ok(self.graph.hidden_writes(&probe, &self.locations[at].co))
    }

    /// Takes back the events past so many.
    #[inline(always)]
    pub(super) fn truncate(&mut self, length: usize) {
        while self.events.len() > length {
            self.remove_last();
        }
    }

    fn remove_last(&mut self) {
        let id = EventId::at(self.events.len() - 1);
        let Event { thread, location, ref written, ref links, .. } = self.events[id];
        self.findings[id].has_rival |= self.graph.pop();
        thread.into_iter().for_each(|thread| self.threads[thread].last = links.previous);
        if let Some(location) = location.map(|it| &mut self.locations[it]) {
            (location.last, location.newest) = (links.neighbour, links.older_write);
            if written.is_some() && location.co.pop_if(|last| *last == id).is_none() {
                let place = location.co.iter().rposition(|&write| write == id);
                location.co.remove(place.expect("a write is in co"));
            }
        }
        self.events.pop();
    }

    /// The events of a thread from its last one backward, as far as the one with this number.
    pub(super) fn events_since(&self, thread: usize, first: u32) -> impl Iterator<Item = &Event> {
        let ids =
            std::iter::successors(self.threads[thread].last, |&id| self.events[id].links.previous);
        ids.take_while(move |id| id.index() >= first as usize).map(|id| &self.events[id])
    }
}
