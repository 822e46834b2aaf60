//! Keeps the tree that a parser builds within `limits::NESTING`.

use super::{Result, limits};

/// A parser goes down by recursion, but a postfix or a left-associative operator puts what it has
/// already read one level further down. Both count, since whatever walks the tree recurses on both.
#[derive(Default)]
pub struct Nesting {
    level: usize,
    /// The lowest level reached in the operand being read.
    lowest: usize,
}

/// What to come back to.
#[must_use]
pub struct Outer(usize);

impl Nesting {
    pub fn descend(&mut self) -> Result<Outer> {
        self.level += 1;
        limits::NESTING.check(self.level)?;
        Ok(self.start_operand())
    }

    pub fn ascend(&mut self, outer: Outer) {
        self.level -= 1;
        self.end_operand(outer);
    }

    pub fn start_operand(&mut self) -> Outer {
        Outer(std::mem::replace(&mut self.lowest, self.level))
    }

    /// All that has been read of this operand becomes part of a new one.
    pub fn sink_operand(&mut self) -> Result<()> {
        self.lowest += 1;
        limits::NESTING.check(self.lowest)
    }

    pub fn end_operand(&mut self, Outer(lowest): Outer) {
        self.lowest = self.lowest.max(lowest);
    }
}

/// Runs one level of a recursion whose depth a limit bounds, on a thread of any stack size.
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}
