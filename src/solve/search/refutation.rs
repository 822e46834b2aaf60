//! The search for one bad execution, as `verify` asks for it.

use rustc_hash::FxHashSet;

use super::Execution;
use crate::program::{LocationId, Proposition, Value};
use crate::solve::engine::Flags;
use crate::solve::unfold::{EndingKind, Loops, Skeleton, Valuation};
use crate::source::{Result, Span};

/// What makes an execution bad, and who is told of one.
#[derive(Clone, Copy)]
pub struct Refutation<'a> {
    /// The final states that are bad.
    pub outcome: &'a Proposition,
    /// The flags that are bad, and those of them that count even if a thread has not finished.
    pub flags: Flags,
    pub lasting_flags: Flags,
    /// Give up as soon as a loop is cut off, since the search can then prove nothing.
    pub stops_at_cut_off: bool,
    pub report: &'a (dyn Fn(&Execution, Offence) -> Result<()> + Sync),
}

/// What is wrong with an execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offence {
    /// It raises the flag with this bit.
    Flag(u32),
    Assertion,
    OutOfBounds,
    Deadlock,
    Outcome,
}

impl Refutation<'_> {
    /// A race comes first, since it is usually the cause of whatever else goes wrong.
    pub(super) fn offence(
        &self,
        skeleton: &Skeleton,
        values: &Valuation,
        flags: Flags,
    ) -> Option<Offence> {
        let kind = skeleton.ending.kind();
        let raised =
            flags & if kind == EndingKind::Finished { self.flags } else { self.lasting_flags };
        let has_bad_outcome =
            || self.outcome.evaluate(&|column| values.column(column)) == Some(true);
        match kind {
            _ if raised != 0 => Some(Offence::Flag(raised.trailing_zeros())),
            _ if skeleton.failed_assertion.is_some() => Some(Offence::Assertion),
            EndingKind::Faulty => Some(Offence::OutOfBounds),
            EndingKind::Stuck => Some(Offence::Deadlock),
            EndingKind::Finished if has_bad_outcome() => Some(Offence::Outcome),
            _ => None,
        }
    }
}

/// Locations, each with a value that it may hold. `None` stands for any value.
pub type Contents = FxHashSet<(LocationId, Option<Value>)>;

/// Which executions a search may leave out. The caller has checked that the model permits it.
#[derive(Clone, Debug, Default)]
pub struct Reductions {
    pub loops: Loops,
    /// Classes of interchangeable threads, each in ascending order.
    pub symmetric: Vec<Vec<usize>>,
    /// The model is not told the source of a read that finds one of these.
    pub hidden: Contents,
    /// Whether the search itself has to keep all updates atomic, because the model may not.
    pub orders_updates: bool,
}

impl Reductions {
    #[inline]
    pub fn hides_source(&self, location: LocationId, value: Option<Value>) -> bool {
        !self.hidden.is_empty() && may_contain(&self.hidden, location, value)
    }
}

fn may_contain(contents: &Contents, location: LocationId, value: Option<Value>) -> bool {
    match value {
        Some(_) => contents.contains(&(location, value)) || contents.contains(&(location, None)),
        None => contents.iter().any(|&(other, _)| other == location),
    }
}

/// What a search with reductions met on its way.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// A loop that some allowed execution is cut off in.
    pub cut_off_at: Option<Span>,
    /// What updates in failing rounds wrote back.
    pub written_back: Contents,
    /// What was read outside failing rounds.
    pub kept: Contents,
    /// Whether it tried only the choices that could lead to the bad outcome.
    pub is_aimed: bool,
}

impl Notes {
    /// What a read that is kept might have taken from a write that was dropped.
    pub fn read_from_dropped_writes(&self) -> Contents {
        let is_kept = |&&(location, value): &&_| may_contain(&self.kept, location, value);
        self.written_back.iter().filter(is_kept).copied().collect()
    }

    pub(super) fn absorb(&mut self, other: Notes) {
        self.cut_off_at = self.cut_off_at.or(other.cut_off_at);
        self.written_back.extend(other.written_back);
        self.kept.extend(other.kept);
    }
}
