//! One way through one thread.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::inner::{Detail, Role, Trace};
use super::terms::{Term, TermId, Terms, reachable};
use crate::program::{LocationId, Tags, Value};
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Event {
    pub kind: EventKind,
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// The index of its statement in its thread's code.
    pub statement: usize,
    /// Counts the instructions that its thread has run.
    pub instruction: usize,
    pub span: Span,
    pub tags: Tags,
    pub bytes: u8,
    pub piece: Piece,
    /// One for an access; any number for a fence.
    pub locations: SmallVec<[LocationId; 2]>,
    pub read: Option<TermId>,
    pub written: Option<TermId>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EventKind {
    /// A read, a write, or both in one.
    #[default]
    Access,
    Fence,
    /// What happens inside an instruction. Only a model that asks for these gets them.
    Inner(Role),
}

/// How an event stands to the one before it. A mixed-size access has an event for each piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Piece {
    /// It starts an access, or is all of one, or is a fence.
    #[default]
    First,
    /// It belongs to the same access, which is single-copy atomic.
    Joined,
    /// It belongs to the same access, which is misaligned and may tear.
    Loose,
}

impl Event {
    pub fn is_access(&self) -> bool {
        self.kind == EventKind::Access
    }

    pub fn is_fence(&self) -> bool {
        self.kind == EventKind::Fence
    }

    /// The location that it reads or writes.
    pub fn location(&self) -> Option<LocationId> {
        self.locations.first().copied().filter(|_| self.is_access())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Rmw,
    Address,
    Data,
    Control,
}

/// It joins two events of a path by their indexes, or two of a skeleton by their ids.
#[derive(Clone, Copy, Debug)]
pub struct Dependency<Id = usize> {
    pub link: Link,
    /// It runs through a choice between values, such as a conditional select.
    pub picked: bool,
    pub from: Id,
    pub to: Id,
}

#[derive(Clone, Debug, Default)]
pub enum Ending {
    #[default]
    Finished,
    /// After a round of a loop that changed nothing, or after a read that says to wait.
    Spins(Round),
    /// Before a grace period, which for SRCU has a location.
    AwaitsReaders(Option<LocationId>, Span),
    /// At a backward jump that has been taken as often as the bound allows.
    CutOff(Span),
    /// At an access whose address, this term, is that of no location.
    BadAddress(TermId, Span),
    Refused(String, Span),
    /// At an assumption that is false on this path.
    Impossible,
    /// Not yet: the path goes on in several ways.
    Forks(Fork),
}

/// The last round of a path: the events and the forks that come before it, and its loop.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    pub events: usize,
    pub forks: usize,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Fork {
    /// On the truth of a term.
    Branch(TermId),
    /// On the location that a term is the address of.
    Address(TermId),
    /// On the guard of an update, whose read is the first event of each arm.
    Guard(TermId),
    /// Freely, as where a store-conditional may fail.
    Choice,
    /// On whether to go on after a failing round.
    KeepRound,
}

/// An execution ends in the last of these kinds that one of its threads does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EndingKind {
    Finished,
    Stuck,
    CutOff,
    Faulty,
    /// The path is no part of an execution as it stands.
    Unfinished,
}

impl Ending {
    pub fn kind(&self) -> EndingKind {
        match self {
            Ending::Finished => EndingKind::Finished,
            Ending::Spins(_) | Ending::AwaitsReaders(..) => EndingKind::Stuck,
            Ending::CutOff(_) => EndingKind::CutOff,
            Ending::BadAddress(..) | Ending::Refused(..) => EndingKind::Faulty,
            Ending::Impossible | Ending::Forks(_) => EndingKind::Unfinished,
        }
    }

    /// Where the thread waits, if it is stuck.
    pub fn waits_at(&self) -> Option<Span> {
        match *self {
            Ending::Spins(Round { span, .. }) | Ending::AwaitsReaders(_, span) => Some(span),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Path {
    pub events: Vec<Event>,
    pub dependencies: Vec<Dependency>,
    /// The path is taken if each term's truth is as given.
    pub constraints: Vec<(TermId, bool)>,
    /// The final value of each observed register, by column.
    pub registers: Vec<(usize, TermId)>,
    pub ending: Ending,
    pub terms: Vec<(Term, Span)>,
    /// The first assertion that fails on it.
    pub failed_assertion: Option<Span>,
    /// The store-conditionals that fail on it, and so have no event.
    pub failed_stores: Vec<Span>,
    /// The failing rounds that it has gone on from.
    pub kept_rounds: usize,
    pub trace: Trace,
}

impl Path {
    /// Adds an event whose values are known.
    pub fn add_known(&mut self, event: Event, read: Option<Value>, written: Option<Value>) {
        let [read, written] = [read, written].map(|value| {
            self.terms.push((Term::Constant(value?), event.span));
            Some(TermId::at(self.terms.len() - 1))
        });
        self.events.push(Event { read, written, ..event });
    }

    /// The same without the instructions after the last event that `is_needed`. A path that keeps
    /// its statements stays whole.
    pub fn shortened(&self, is_needed: impl Fn(&Event) -> bool) -> Cow<'_, Path> {
        let last = self.events.iter().rfind(|event| is_needed(event)).map(|it| it.instruction);
        let kept = self.events.partition_point(|event| Some(event.instruction) <= last);
        if kept == self.events.len() || self.trace.detail != Detail::Accesses {
            return Cow::Borrowed(self);
        }
        let mut path = self.clone();
        path.events.truncate(kept);
        path.dependencies.retain(|on| on.from.max(on.to) < kept);
        Cow::Owned(path)
    }

    pub(super) fn size(&self) -> usize {
        self.events.len()
            + self.dependencies.len()
            + self.terms.len()
            + self.constraints.len()
            + self.trace.steps.len()
    }

    pub fn for_each_root(&mut self, mut visit: impl FnMut(&mut TermId)) {
        let values = self
            .events
            .iter_mut()
            .flat_map(|event| event.read.iter_mut().chain(&mut event.written));
        values.for_each(&mut visit);
        self.constraints.iter_mut().for_each(|(term, _)| visit(term));
        self.registers.iter_mut().for_each(|(_, term)| visit(term));
        if let Ending::BadAddress(term, _)
        | Ending::Forks(Fork::Branch(term) | Fork::Address(term) | Fork::Guard(term)) =
            &mut self.ending
        {
            visit(term);
        }
    }

    /// Copies the terms that it uses out of those of its thread.
    pub(super) fn take_terms(&mut self, all: &Terms) {
        let mut roots = Vec::with_capacity(2 * self.events.len());
        self.for_each_root(|&mut term| roots.push(term));
        let kept = reachable(roots, |id| all.get(id));
        let new = |id: TermId| id.among(&kept);
        self.terms = kept
            .iter()
            .map(|&id| all.with_span(id))
            .map(|(term, span)| (term.renumbered(new), span))
            .collect();
        self.for_each_root(|term| *term = new(*term));
    }
}
