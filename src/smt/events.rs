//! A program as guarded events: every access that some path makes, with the condition for it.

use super::terms::Term;
use super::values::Symbolic;
use crate::program::{LocationId, Tags};
use crate::source::{Error, Span};

/// An access through a computed address is one event for each location that it may reach.
#[derive(Clone, Debug)]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// The event happens exactly if this holds.
    pub guard: Term,
    /// `None` for a fence.
    pub location: Option<LocationId>,
    pub read: Option<Symbolic>,
    pub written: Option<Symbolic>,
    pub tags: Tags,
    pub bytes: u8,
    pub span: Span,
}

#[derive(Default)]
pub struct Events {
    /// The initial writes, then each thread's events. Two of one thread that both happen are in
    /// program order.
    pub all: Vec<Event>,
    /// The read and the write of each atomic pair, and when both happen.
    pub pairs: Vec<(usize, usize, Term)>,
    /// For each thread, the condition under which it runs to its end, and its last registers.
    pub finished: Vec<(Term, Vec<Symbolic>)>,
    /// The threads that may be cut off in a loop, and when.
    pub cut_offs: Vec<(usize, Term)>,
    /// The threads that may do something illegal, when, and what.
    pub faults: Vec<(usize, Term, Error)>,
}

impl Events {
    /// The writes to a location, the initial one first.
    pub fn writes(&self, location: LocationId) -> impl Iterator<Item = (usize, &Symbolic)> {
        let here =
            self.all.iter().enumerate().filter(move |(_, event)| event.location == Some(location));
        here.filter_map(|(id, event)| Some((id, event.written.as_ref()?)))
    }

    /// The writes that `read` may read from. Every model forbids its own thread's later ones.
    pub fn sources(&self, read: usize) -> impl Iterator<Item = (usize, &Symbolic)> {
        let Event { thread, location, .. } = self.all[read];
        let writes = location.into_iter().flat_map(|location| self.writes(location));
        writes.filter(move |&(write, _)| write < read || self.all[write].thread != thread)
    }
}
