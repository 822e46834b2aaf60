//! Creating and joining threads, and the symmetry of those that start alike.
//!
//! Each is a release store and an acquire load of a location of its own.
//!
//! Threads with one function and one argument, created with no event between them, can be renamed
//! into each other. Each such thread follows the one before it, its *leader*, at their first access
//! to memory that is not their own: it reads a write that is no older, or writes later in co.

use super::accesses::Attempt;
use super::events::{Event, Location, LocationId, Places};
use super::{Explorer, Flow, Progress, Status, Stop, stop};
use crate::program::image::Order;
use crate::solve::execute::Subject;
use crate::solve::execute::machine::{
    Action, CellId, Content, Fault, Learnt, Origin, Reply, Request, Word,
};
use crate::solve::execute::mapping::Operation;
use crate::solve::unfold::EventId;
use crate::source::limits;

/// How a thread stands to the others.
#[derive(Clone, Copy, Default)]
pub struct Kinship {
    children: u32,
    /// Its last event after it created a thread, and its last event of any other kind before that.
    creation: [Option<EventId>; 2],
    /// Its parent, its function, its argument, and what its parent had done: equal for like threads.
    birth: (usize, u64, u64, Option<EventId>),
    leader: Option<usize>,
    first_access: FirstAccess,
    /// For the first of some like threads, the thread that has begun to join them.
    joiner: Option<usize>,
    /// The like threads that it has yet to join, of those of which it has joined some.
    unjoined: u32,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum FirstAccess {
    #[default]
    ToCome,
    Made(EventId),
    /// It made a choice before that, after which it need not be like any other.
    Unlike,
}

/// A thread may ask which it is, or its parent may see which has failed an assumption.
pub fn rules_out_symmetry(subject: &Subject) -> bool {
    subject.asks_for_handles || subject.has_joins && subject.has_assumptions
}

impl Explorer<'_> {
    pub(super) fn make_room_for(&mut self, thread: usize) {
        let absent = Progress {
            status: Status::Absent,
            request: Request::Choose,
            last: None,
            declined: 0,
            last_read: None,
            last_repeat: 0,
        };
        self.threads.resize(self.threads.len().max(thread + 1), absent);
        self.kinships.resize(self.threads.len(), Kinship::default());
        self.make_location(Location::of_thread(thread, true));
    }

    /// A release store of 1, or an acquire load of that. Says whether the model allows it.
    fn synchronise(&mut self, thread: usize, location: LocationId, releases: bool) -> Flow<bool> {
        let (operation, order) = if releases {
            (Operation::Store, Order::Release)
        } else {
            (Operation::Load, Order::Acquire)
        };
        let (template, one) = (
            self.subject.mapping.get(operation, order),
            Some(Content { bits: 1, ..Content::default() }),
        );
        if !self.add_fences(thread, &template.before)? {
            return Ok(false);
        }
        let (id, class) = (
            EventId::at(self.events.len()),
            template.read.or(template.write).expect("it is an access"),
        );
        let (read, written) = (one.filter(|_| !releases), one.filter(|_| releases));
        let event = Event { location: Some(location), read, written, ..self.event(thread, class) };
        if !self.add(event, Places { source: read.map(|_| 0), write: written.map(|_| 0) })? {
            return Ok(false);
        }
        if self.subject.tracks_dependencies && !releases {
            // A thread waits for the other, so all that it does next hangs on this load.
            let (control, own) =
                (self.machine.state(thread).control, self.machine.origins.only(id));
            self.machine.state(thread).control = self.machine.origins.union(control, own);
        }
        self.add_fences(thread, &template.after)
    }

    pub(super) fn spawn(&mut self, parent: usize, function: u64, argument: Word) -> Flow {
        self.note_access(parent)?;
        let (kinship, count) = (self.leave_symmetry(parent), self.numbers.len());
        let child = *self.numbers.entry((parent, kinship.children)).or_insert(count + 1);
        if limits::THREADS.check(child + 1).is_err() {
            return self.halt(parent, Request::Fault(Fault::Limit(&limits::THREADS)));
        }
        self.make_room_for(child);
        let (length, was_alone, absent) =
            (self.events.len(), self.machine.memory.is_alone, self.threads[child]);
        let (last, [last_creation, last_other]) = (self.threads[parent].last, kinship.creation);
        let last_other = if last == last_creation { last_other } else { last };
        let birth = (parent, function, argument.bits, last_other);
        let is_like = |&other: &usize| {
            other > 0
                && self.threads[other].status != Status::Absent
                && self.kinships[other].birth == birth
        };
        let leader = (0..child).rfind(is_like).filter(|_| !self.lessons.is_asymmetric);
        self.searched.is_symmetric |= leader.is_some();
        self.kinships[child] = Kinship { birth, leader, ..Kinship::default() };

        let argument = Word { origin: Origin::NONE, ..argument };
        self.machine.memory.is_alone = false;
        self.machine.start(
            child,
            self.subject.image.thread_start,
            [Word::of(function), argument],
            self.machine.place(parent),
        );
        let (mark, start) = (self.machine.mark(child), Location::of_thread(child, false));
        // A parent with no events has nothing to pass on but the initial state.
        if last.is_none()
            || self.synchronise(parent, start, true)? && self.synchronise(child, start, false)?
        {
            let Ok(request) = self.machine.run(child, None, self.events.len()) else {
                return stop(Learnt);
            };
            self.threads[child] =
                Progress { status: Status::Running, request, ..self.threads[child] };
            if matches!(request, Request::Fault(_) | Request::CutOff) && !self.defers_judgement() {
                self.report_halt(child)?;
            }
            self.kinships[parent].children += 1;
            self.kinships[parent].creation = [self.threads[parent].last, last_other];
            self.go_on_with_effect(parent, Word::of(child as u64 + 1))?;
        }
        self.truncate(length);
        self.machine.undo(child, &mark);
        (self.threads[child], self.kinships[parent], self.machine.memory.is_alone) =
            (absent, kinship, was_alone);
        Ok(())
    }

    fn go_on_with_effect(&mut self, thread: usize, result: Word) -> Flow {
        let content = Content { bits: result.bits, unset: result.unset, ..Content::default() };
        self.go_on(thread, Some(Reply { content, ..Reply::default() }), |this| {
            this.machine.state(thread).effects += 1
        })
    }

    pub(super) fn exit(&mut self, thread: usize) -> Flow {
        self.note_access(thread)?;
        let length = self.events.len();
        let may_be_joined = self.subject.has_joins && (thread > 0 || self.subject.asks_for_handles);
        if !may_be_joined || self.synchronise(thread, Location::of_thread(thread, true), true)? {
            self.threads[thread].status = Status::Ended;
            self.schedule(thread)?;
            self.threads[thread].status = Status::Running;
        }
        self.truncate(length);
        Ok(())
    }

    pub(super) fn join(&mut self, thread: usize, other: u64) -> Flow {
        let other = other as usize;
        let Some(&Progress { status: Status::Ended, request: Request::Exit(result), .. }) =
            self.threads.get(other).filter(|_| other > 0 || self.subject.asks_for_handles)
        else {
            return self.halt(thread, Request::Fault(Fault::NoThread));
        };
        let location = Location::of_thread(other, true);
        if self.searched.is_symmetric
            && self.locations[location].last != self.locations[location].newest
        {
            // It is joined for the second time.
            return self.give_up_symmetry();
        }
        let (length, mark) = (self.events.len(), self.machine.mark(thread));
        let kinships = if self.searched.is_symmetric {
            Some(self.note_join(thread, other, result)?)
        } else {
            None
        };
        if self.synchronise(thread, location, false)? {
            self.go_on_with_effect(thread, result)?;
        }
        self.truncate(length);
        self.machine.undo(thread, &mark);
        kinships.into_iter().flatten().for_each(|(of, kinship)| self.kinships[of] = kinship);
        Ok(())
    }

    /// Like threads stay so only if one thread joins them all, and learns nothing from which is which.
    /// Gives the kinships to put back.
    fn note_join(
        &mut self,
        joiner: usize,
        joined: usize,
        result: Word,
    ) -> Flow<[(usize, Kinship); 2]> {
        let is_like = |&other: &usize| {
            self.threads[other].status != Status::Absent
                && self.kinships[other].birth == self.kinships[joined].birth
        };
        let mut like = (1..self.threads.len()).filter(is_like);
        let (first, others) = (like.next().expect("it is like itself"), like.count() as u32);
        let before = [(first, self.kinships[first]), (joiner, self.leave_symmetry(joiner))];
        match self.kinships[first].joiner.replace(joiner) {
            _ if others == 0 => {}
            _ if result.bits != 0 => return self.give_up_symmetry(),
            None => self.kinships[joiner].unjoined += others,
            Some(earlier) if earlier == joiner => self.kinships[joiner].unjoined -= 1,
            Some(_) => return self.give_up_symmetry(),
        }
        Ok(before)
    }

    /// For whatever a thread does that others could notice.
    #[inline]
    pub(super) fn note_access(&mut self, thread: usize) -> Flow {
        if self.kinships[thread].unjoined > 0 { self.give_up_symmetry() } else { Ok(()) }
    }

    fn give_up_symmetry<T>(&mut self) -> Flow<T> {
        self.lessons.is_asymmetric = true;
        stop(Stop::Again)
    }

    /// Gives its kinship as it was.
    pub(super) fn leave_symmetry(&mut self, thread: usize) -> Kinship {
        let before = self.kinships[thread];
        if before.first_access == FirstAccess::ToCome {
            self.kinships[thread].first_access = FirstAccess::Unlike;
        }
        before
    }

    /// Gives the thread's kinship as it was, if that changes.
    #[inline]
    pub(super) fn note_first_access(&mut self, attempt: &Attempt) -> Option<Kinship> {
        let (thread, before) = (attempt.thread, &self.kinships[attempt.thread]);
        if !self.searched.is_symmetric || before.first_access != FirstAccess::ToCome {
            return None;
        }
        let before = *before;
        self.kinships[thread].first_access = match attempt.access.action {
            _ if !self.owns(thread, attempt.access.cell) => FirstAccess::Made(attempt.id),
            Action::CompareExchange { is_weak: true, .. } => FirstAccess::Unlike,
            _ => return None,
        };
        Some(before)
    }

    fn owns(&self, thread: usize, cell: CellId) -> bool {
        let memory = &self.machine.memory;
        memory.objects[memory.cells[cell].object].owner == Some(thread)
    }

    /// Where its leader stands, if this access is the one at which the thread has to follow it.
    #[inline]
    fn leader_at(&self, thread: usize, cell: CellId) -> Option<FirstAccess> {
        let Kinship { leader: Some(leader), first_access: FirstAccess::ToCome, .. } =
            self.kinships[thread]
        else {
            return None;
        };
        (!self.owns(thread, cell)).then(|| self.kinships[leader].first_access)
    }

    #[inline]
    pub(super) fn is_held(&self, thread: usize, cell: CellId) -> bool {
        self.leader_at(thread, cell) == Some(FirstAccess::ToCome)
    }

    /// The access of its leader's that the thread has to follow. Their addresses may differ if they
    /// were computed from those of their own objects.
    #[inline]
    fn access_of_leader(&self, thread: usize, cell: CellId) -> Option<EventId> {
        let FirstAccess::Made(access) = self.leader_at(thread, cell)? else { return None };
        (self.events[access].location == Some(Location::of_cell(cell))).then_some(access)
    }

    /// The number of the oldest write that the thread may read.
    #[inline]
    pub(super) fn source_of_leader(&self, thread: usize, cell: CellId) -> usize {
        self.access_of_leader(thread, cell)
            .and_then(|read| self.events[read].source)
            .map_or(0, EventId::index)
    }

    /// The place in co of the first write that the thread's may follow.
    #[inline]
    pub(super) fn place_of_leader(&self, thread: usize, cell: CellId) -> usize {
        let co = &self.locations[Location::of_cell(cell)].co;
        self.access_of_leader(thread, cell)
            .and_then(|write| co.iter().position(|&it| it == write))
            .unwrap_or(0)
    }
}
