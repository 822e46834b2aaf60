//! Which events of a C expression are sequenced before which.
//!
//! C does not order the operands of most operators, nor the arguments of a call. The code evaluates
//! them from left to right. Each event also gets a *rank*: its place if they were evaluated from
//! right to left. One event is sequenced before another exactly if it comes first both ways.
//!
//! In `*a = (*b && *c) + *d` the code's order is b, c, d, a and the ranks' is d, b, c, a. So b
//! precedes c, d is unordered with both, and all three precede a.
//!
//! Events of two statements, or of two rounds of a loop, are ordered whatever their ranks.

use super::lowering::Lowering;
use crate::litmus::types::refusal;
use crate::program::Op;
use crate::source::Result;

#[derive(Default)]
pub struct Sequence {
    /// The operations that have events, by rank.
    ranked: Vec<usize>,
}

impl Sequence {
    pub fn record(&mut self, at: usize, op: &Op) {
        if let Op::Load { .. } | Op::Store { .. } | Op::Update(_) | Op::Fence { .. } = op {
            self.ranked.push(at);
        }
    }

    /// Forgets the operations from `start` on.
    pub fn truncate(&mut self, start: Mark) {
        self.ranked.truncate(start.events);
    }
}

/// A point in the code.
#[derive(Clone, Copy)]
pub struct Mark {
    pub code: usize,
    events: usize,
}

impl Lowering<'_, '_> {
    pub fn mark(&mut self) -> Mark {
        Mark { code: self.code().len(), events: self.sequence.ranked.len() }
    }

    /// Leaves the events from `first` to `second` unordered with those since.
    pub fn unorder(&mut self, first: Mark, second: Mark) -> Result<()> {
        if first.events == second.events || second.events == self.sequence.ranked.len() {
            return Ok(());
        }
        // C would run the called function as a whole, either before the other operand or after it.
        let span = self.span;
        if self.code()[first.code..].iter().any(|statement| statement.span != span) {
            let what = "a call or a loop in one operand beside an access in another";
            return Err(refusal(what).with_help("C leaves their order open: use two statements"));
        }
        self.sequence.ranked[first.events..].rotate_left(second.events - first.events);
        Ok(())
    }

    /// Writes the ranks into the finished code.
    pub fn rank_events(&mut self) -> Result<()> {
        if self.sequence.ranked.is_sorted() {
            return Ok(());
        }
        for (rank, at) in std::mem::take(&mut self.sequence.ranked).into_iter().enumerate() {
            let rank = self.draft.program.tags.rank(rank)?;
            self.code()[at].op.add_tags(rank);
        }
        Ok(())
    }
}
