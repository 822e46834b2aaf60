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
//!
//! A called function is another matter: C runs it as a whole, before or after the other operand.
//! There the code has both orders, and an execution chooses one.

use super::lowering::Lowering;
use crate::program::{Control, Op, Statement};
use crate::source::Result;

#[derive(Default)]
pub struct Sequence {
    /// The operations that have events, by rank.
    ranked: Vec<usize>,
    /// Counts the parts between which another operand could run: events and whole calls.
    parts: usize,
}

impl Sequence {
    pub fn record(&mut self, at: usize, op: &Op) {
        if let Op::Load { .. } | Op::Store { .. } | Op::Update(_) | Op::Fence { .. } = op {
            self.ranked.push(at);
            self.parts += 1;
        }
    }

    /// Makes one part of the events since `start`.
    pub fn close_call(&mut self, start: Mark) {
        self.parts = self.parts.min(start.parts + 1);
    }

    /// A loop that began at `start` has several parts, even if its code has one event.
    pub fn close_loop(&mut self, start: Mark) {
        self.parts += usize::from(self.parts > start.parts);
    }

    /// Forgets the operations from `start` on.
    pub fn truncate(&mut self, start: Mark) {
        self.ranked.truncate(start.events);
        self.parts = start.parts;
    }
}

/// A point in the code.
#[derive(Clone, Copy)]
pub struct Mark {
    pub code: usize,
    events: usize,
    parts: usize,
}

/// The code of an operand, which began at the statement `start`, and its events by rank.
struct Piece<'p> {
    start: usize,
    code: &'p [Statement],
    ranked: &'p [usize],
}

impl Lowering<'_, '_> {
    pub fn mark(&mut self) -> Mark {
        let code = self.code().len();
        Mark { code, events: self.sequence.ranked.len(), parts: self.sequence.parts }
    }

    /// Leaves the events from `first` to `second` unordered with those since.
    pub fn unorder(&mut self, first: Mark, second: Mark) -> Result<()> {
        if first.events == second.events || second.events == self.sequence.ranked.len() {
            return Ok(());
        }
        let span = self.span;
        if self.code()[first.code..].iter().any(|statement| statement.span != span) {
            return self.run_in_either_order(first, second);
        }
        self.sequence.ranked[first.events..].rotate_left(second.events - first.events);
        Ok(())
    }

    /// Turns the code `A B`, which `second` divides, into `choose { A B } or { B A }`.
    fn run_in_either_order(&mut self, first: Mark, second: Mark) -> Result<()> {
        let jumps_out = self.jumps.is_pending_since(first.code);
        if jumps_out || self.sequence.parts - first.parts > 2 {
            self.warn(
                "C lets these operands interleave, and drover runs one after the other, so states \
                 may be missing: give each call or loop a statement of its own"
                    .to_owned(),
            );
        }
        if jumps_out {
            return Ok(());
        }
        let code = self.code().split_off(first.code);
        let ranked = self.sequence.ranked.split_off(first.events);
        self.draft.count_operations(code.len())?;
        let (left_code, right_code) = code.split_at(second.code - first.code);
        let (left_ranked, right_ranked) = ranked.split_at(second.events - first.events);
        let left = Piece { start: first.code, code: left_code, ranked: left_ranked };
        let right = Piece { start: second.code, code: right_code, ranked: right_ranked };

        let choice = self.emit(Op::Choose { target: 0 });
        self.append(&left);
        self.append(&right);
        let done = self.emit(Op::jump(0));
        self.land(&[choice]);
        self.append(&right);
        self.append(&left);
        self.land(&[done]);
        Ok(())
    }

    /// Adds a copy of `piece`, whose jumps within itself stay within the copy.
    fn append(&mut self, piece: &Piece) {
        let here = self.code().len();
        let moved = |at: usize| if at < piece.start { at } else { at - piece.start + here };
        self.sequence.ranked.extend(piece.ranked.iter().map(|&at| moved(at)));
        for mut statement in piece.code.iter().cloned() {
            if let Op::Branch { target, .. }
            | Op::Choose { target }
            | Op::EnterLoop { head: target } = &mut statement.op
            {
                *target = moved(*target);
            }
            if let Op::Branch { control: Control::Until(end), .. } = &mut statement.op {
                *end = moved(*end);
            }
            self.code().push(statement);
        }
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
