//! Fills in the statements that can only be written once the whole table is read.

use itertools::Itertools;

use crate::program::{Op, Statement, Thread};

/// Added to an index among a replacement's own operations, it gives a target for their jumps.
pub const WITHIN: usize = usize::MAX / 2;

/// The operations that take the place of one statement. Their jumps count statements as they were.
pub struct Replacement {
    pub thread: usize,
    pub statement: usize,
    pub ops: Vec<Op>,
}

/// Each replacement has at least one operation. Jumps keep leading to the same instruction.
pub fn splice(threads: &mut [Thread], mut replacements: Vec<Replacement>) {
    replacements.sort_unstable_by_key(|new| (new.thread, new.statement));
    for own in replacements.chunk_by_mut(|one, next| one.thread == next.thread) {
        let code = &mut threads[own[0].thread].code;
        let mut pending = own.iter_mut().peekable();
        let mut moved = Vec::with_capacity(code.len() + 1);
        for (index, old) in std::mem::take(code).into_iter().enumerate() {
            moved.push(code.len());
            match pending.next_if(|new| new.statement == index) {
                Some(new) => {
                    code.extend(new.ops.drain(..).map(|op| Statement { op, span: old.span }))
                }
                None => code.push(old),
            }
        }
        moved.push(code.len());
        for (&start, &end) in moved.iter().tuple_windows() {
            let new = |target: usize| match target.checked_sub(WITHIN) {
                Some(own) => start + own,
                None => moved[target],
            };
            code[start..end].iter_mut().for_each(|statement| statement.op.retarget(new));
        }
    }
}
