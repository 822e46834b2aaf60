//! A program as guarded events: every access that some path makes, with the condition for it.

use std::collections::BTreeMap;

use super::terms::SmtTerm;
use super::values::Symbolic;
use crate::program::{LocationId, Tags};
use crate::source::{Error, Span};

/// An access through a computed address is one event for each location that it may reach.
#[derive(Clone, Debug)]
pub struct GuardedEvent {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// The event happens exactly if this holds.
    pub guard: SmtTerm,
    /// `None` for a fence.
    pub location: Option<LocationId>,
    pub read: Option<Symbolic>,
    pub written: Option<Symbolic>,
    pub tags: Tags,
    pub bytes: u8,
    pub span: Span,
    /// `None` unless the program has unsequenced operands.
    pub operand: Option<OperandOrder>,
}

/// What tells whether C sequences two events of one statement.
#[derive(Clone, Debug)]
pub struct OperandOrder {
    /// As `TagNames::rank` defines it.
    pub rank: usize,
    /// The rounds of the loops around the statement, which tell its runs apart.
    pub rounds: BTreeMap<usize, usize>,
}

#[derive(Default)]
pub struct GuardedEvents {
    /// The initial writes, then each thread's events. Two of one thread that both happen are in
    /// program order, unless they are [unsequenced](Self::are_unsequenced).
    pub all: Vec<GuardedEvent>,
    /// The read and the write of each atomic pair, and when both happen.
    pub pairs: Vec<(usize, usize, SmtTerm)>,
    /// For each thread, the condition under which it runs to its end, and its last registers.
    pub finished: Vec<(SmtTerm, Vec<Symbolic>)>,
    /// The threads that may be cut off in a loop, and when.
    pub cut_offs: Vec<(usize, SmtTerm)>,
    /// The threads that may wait at a barrier or a lock, or fail their author's assumption, and when.
    pub hold_ups: Vec<(usize, SmtTerm)>,
    /// When a thread fails such an assumption.
    pub false_assumptions: Vec<SmtTerm>,
    /// The threads that may do something illegal, when, and what.
    pub faults: Vec<(usize, SmtTerm, Error)>,
}

impl GuardedEvents {
    /// The writes to a location, the initial one first.
    pub fn writes(&self, location: LocationId) -> impl Iterator<Item = (usize, &Symbolic)> {
        let here =
            self.all.iter().enumerate().filter(move |(_, event)| event.location == Some(location));
        here.filter_map(|(id, event)| Some((id, event.written.as_ref()?)))
    }

    /// Whether program order leaves out `first` and the later event `second` of its thread.
    pub fn are_unsequenced(&self, first: usize, second: usize) -> bool {
        let (first, second) = (&self.all[first], &self.all[second]);
        let (Some(left), Some(right)) = (&first.operand, &second.operand) else { return false };
        first.span == second.span && left.rounds == right.rounds && left.rank > right.rank
    }

    /// The writes that `read` may read from. Every model forbids its own thread's later ones.
    pub fn sources(&self, read: usize) -> impl Iterator<Item = (usize, &Symbolic)> {
        let GuardedEvent { thread, location, .. } = self.all[read];
        let writes = location.into_iter().flat_map(|location| self.writes(location));
        writes.filter(move |&(write, _)| {
            write < read || self.all[write].thread != thread || self.are_unsequenced(read, write)
        })
    }
}
