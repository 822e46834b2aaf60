//! One allowed execution, and its events.

use std::fmt;

use super::State;
use crate::program::IntType;
use crate::solve::search;
use crate::solve::unfold::{self, EventId, TermId};

/// An allowed execution: its events, where each read takes its value, and the order of the writes.
pub struct Execution<'a>(&'a search::Execution<'a>);

impl<'a> Execution<'a> {
    pub(super) fn new(execution: &'a search::Execution<'a>) -> Self {
        Execution(execution)
    }

    /// The initial writes, and then each thread's events in program order.
    pub fn events(&self) -> impl ExactSizeIterator<Item = Event<'_>> {
        (0..self.0.skeleton.outer_events()).map(|id| self.event(EventId::at(id)))
    }

    /// rf: each read, after the write that it takes its value from.
    pub fn reads_from(&self) -> impl Iterator<Item = (Event<'_>, Event<'_>)> {
        self.0.rf.iter().map(|&(write, read)| (self.event(write), self.event(read)))
    }

    /// co: each two writes to one location, the earlier first.
    pub fn coherence(&self) -> impl Iterator<Item = (Event<'_>, Event<'_>)> {
        self.0.co.iter().map(|&(earlier, later)| (self.event(earlier), self.event(later)))
    }

    /// The state that it ends in.
    pub fn state(&self) -> State<'_> {
        State { program: self.0.skeleton.program, values: self.0.state() }
    }

    fn event(&self, id: EventId) -> Event<'_> {
        Event { execution: self.0, id }
    }
}

impl fmt::Debug for Execution<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.events()).finish()
    }
}

/// A read, a write, an update that does both, or a fence. It displays as `W x=1`, `R x=0`,
/// `U x=0→1` or `F`.
#[derive(Clone, Copy)]
pub struct Event<'a> {
    execution: &'a search::Execution<'a>,
    id: EventId,
}

impl Event<'_> {
    /// Its place in [`Execution::events`].
    pub fn id(&self) -> usize {
        self.id.index()
    }

    /// `None` for the write of a location's initial value.
    pub fn thread(&self) -> Option<usize> {
        self.inner().thread
    }

    /// The name of the location that it accesses. `None` for a fence.
    pub fn location(&self) -> Option<String> {
        Some(self.execution.skeleton.program.memory.name(self.inner().location()?))
    }

    /// The value that it reads: an integer, or the name of a location.
    pub fn value_read(&self) -> Option<String> {
        self.show(self.inner().read?)
    }

    /// The value that it writes.
    pub fn value_written(&self) -> Option<String> {
        self.show(self.inner().written?)
    }

    /// The line of its instruction, counted from 1. `None` for an initial write.
    pub fn line(&self) -> Option<usize> {
        self.thread().map(|_| self.execution.skeleton.program.source.line(self.inner().span))
    }

    fn inner(&self) -> &unfold::Event {
        &self.execution.skeleton.events[self.id]
    }

    fn show(&self, term: TermId) -> Option<String> {
        Some(
            self.execution
                .skeleton
                .program
                .show_value(self.execution.values.value(term)?, IntType::I64),
        )
    }
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.execution.action(self.id))
    }
}

impl fmt::Debug for Event<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {self}", self.id())
    }
}
