//! What an engine may tell the search beyond yes and no, to save it work.

use std::ops::ControlFlow;

use super::{Candidate, Completions, Flags, Row, Sink};
use crate::solve::unfold::EventId;

/// A choice that remains to be made.
#[derive(Clone, Copy, Debug)]
pub enum Choice<R> {
    /// One of these sources for this read. Its location's co is complete.
    Source(EventId, R),
    /// An order for these writes, the last of a location that nothing reads.
    Order(R),
}

/// No hint changes an answer. Each default says nothing, so an engine need give none.
pub trait Hints<R: Row> {
    /// Leaves out flags that no candidate raises.
    fn possible_flags(&self) -> Flags {
        Flags::MAX
    }

    /// Leaves out flags that depend on no witness order.
    fn ordered_flags(&self) -> Flags {
        Flags::MAX
    }

    /// Those of `sources` that `read` may still read from.
    fn possible_sources(&self, _candidate: &Candidate<R>, _read: EventId, sources: R) -> R {
        sources
    }

    /// Some of the writes that can only come after `write` in co. It is cheaper than
    /// [`Hints::cannot_precede`], and finds fewer.
    fn must_follow(&self, _write: EventId) -> R {
        R::EMPTY
    }

    /// Those of `writes` that `write` can no longer precede in co.
    fn cannot_precede(&self, _candidate: &Candidate<R>, _write: EventId, _writes: R) -> R {
        R::EMPTY
    }

    fn allows_everything(&self) -> bool {
        false
    }

    /// Whether every source that [`Hints::possible_sources`] keeps can be asserted once co is
    /// complete, and judging the candidate has nothing to add.
    fn is_exact(&self) -> bool {
        self.allows_everything()
    }

    /// Whether the engine is exact, and has [`Hints::complete_reads`].
    fn completes_reads(&self) -> bool {
        false
    }

    /// Hands `sink` every allowed way to choose the sources of the last reads, without asserting
    /// them. co is complete, and `key` numbers the choices so far.
    fn complete_reads(
        &self,
        _reads: &mut Completions<R>,
        _candidate: &Candidate<R>,
        _key: u64,
        _sink: Sink<R>,
    ) -> ControlFlow<()> {
        unreachable!("the engine has not offered to complete reads")
    }

    /// For an exact engine: whether every combination of the choices is allowed.
    fn are_independent(&self, _candidate: &Candidate<R>, _choices: &[Choice<R>]) -> bool {
        self.allows_everything()
    }
}
