//! C's unsequenced operands, whose accesses a processor may begin in any order.
//!
//! The code has them from left to right. Beside its next statement, a thread may take a later
//! access of the same instruction *ahead*, if C sequences it after no access that is still to come.
//! The assignments that lead up to it go along, unless they share a register with a statement
//! that is left behind. In `r = *x + *(y + 1)` the load of `x` is next, and the other load is ahead.
//! Statements that were taken ahead are skipped when their turn comes.

use crate::program::{Op, Program, Register, Statement, Tags};
use crate::source::{Remedy, Result};

/// An access that may come next, though earlier statements have yet to run.
pub struct Ahead {
    pub assignments: Vec<usize>,
    pub access: usize,
}

/// The accesses that may overtake the statement `next`, once those in `taken` have run.
pub fn ahead(program: &Program, code: &[Statement], next: usize, taken: &[usize]) -> Vec<Ahead> {
    let (mut found, mut assignments) = (Vec::new(), Vec::new());
    let (mut behind, mut lowest_rank) = (Registers::default(), usize::MAX);
    let run = (next..code.len())
        .take_while(|&at| code[at].span == code[next].span && !jumps(&code[at].op));
    for at in run.filter(|at| !taken.contains(at)) {
        let (op, own) = (&code[at].op, Registers::of(&code[at].op));
        let is_free = at > next && !own.conflict_with(&behind);
        if is_free && matches!(op, Op::Assign { .. }) {
            assignments.push(at);
            continue;
        }
        if let Some(rank) = tags(op).map(|tags| program.tags.rank_of(tags)) {
            if is_free && rank < lowest_rank {
                found.push(Ahead { assignments: assignments.clone(), access: at });
            }
            lowest_rank = lowest_rank.min(rank);
        }
        behind.read.extend(own.read);
        behind.written.extend(own.written);
    }
    found
}

/// Refuses unsequenced accesses with a branch between them, which nothing can overtake.
pub fn check(program: &Program) -> Result<()> {
    let instructions =
        program.threads.iter().flat_map(|thread| thread.code.chunk_by(|a, b| a.span == b.span));
    for instruction in instructions {
        let (mut highest, mut highest_before_jump) = (0, 0);
        for Statement { op, span } in instruction {
            if jumps(op) {
                highest_before_jump = highest;
            }
            let Some(rank) = tags(op).map(|tags| program.tags.rank_of(tags)) else { continue };
            if rank < highest_before_jump {
                let cause =
                    "the Foata mode does not handle a branch between two unsequenced accesses";
                return Err(program
                    .source
                    .unsupported(*span, cause)
                    .with_remedy(Remedy::SequenceAccesses));
            }
            highest = highest.max(rank);
        }
    }
    Ok(())
}

fn jumps(op: &Op) -> bool {
    matches!(op, Op::Branch { .. } | Op::Choose { .. })
}

/// The tags of an operation that has an event.
fn tags(op: &Op) -> Option<Tags> {
    match op {
        Op::Load { access, .. } | Op::Store { access, .. } => Some(access.tags),
        Op::Update(update) => Some(update.access.tags),
        Op::Fence { tags, .. } => Some(*tags),
        _ => None,
    }
}

/// The registers that some statements read and write.
#[derive(Default)]
struct Registers {
    read: Vec<Register>,
    written: Vec<Register>,
}

impl Registers {
    fn of(op: &Op) -> Registers {
        let mut read = Vec::new();
        for expression in op.expressions() {
            expression.for_each_register(&mut |register| read.push(register));
        }
        Registers { read, written: Vec::from_iter(op.result()) }
    }

    fn conflict_with(&self, other: &Registers) -> bool {
        let is_written = |register| other.written.contains(register);
        self.read.iter().chain(&self.written).any(is_written)
            || self.written.iter().any(|register| other.read.contains(register))
    }
}
