//! Removes the statements that lowering leaves behind, since a search pays for each.

use rustc_hash::FxHashSet;

use crate::program::{Control, Op, Thread};

pub fn tidy(thread: &mut Thread) {
    loop {
        let is_needed = needed(thread);
        if !is_needed.contains(&false) {
            return;
        }
        let mut places = vec![0];
        for &stays in &is_needed {
            places.push(places[places.len() - 1] + usize::from(stays));
        }
        let mut is_needed = is_needed.into_iter();
        thread.code.retain(|_| is_needed.next() == Some(true));
        thread.code.iter_mut().for_each(|it| relocate(&mut it.op, |place| places[place]));
    }
}

fn needed(thread: &Thread) -> Vec<bool> {
    let code = &thread.code;
    let (mut is_reached, mut pending) = (vec![false; code.len()], vec![0]);
    let (mut is_read, mut heads) = (vec![false; thread.registers.len()], FxHashSet::default());
    while let Some(at) = pending.pop() {
        if at < code.len() && !std::mem::replace(&mut is_reached[at], true) {
            let op = &code[at].op;
            for expr in op.expressions() {
                expr.for_each_register(&mut |register| is_read[register.index()] = true);
            }
            heads.extend(op.target().filter(|&target| target <= at));
            if !matches!(op, Op::Refuse { .. }) {
                pending.extend(op.successors(at));
            }
        }
    }
    let matters = |at: usize| match &code[at].op {
        Op::EnterLoop { head } => heads.contains(head),
        Op::Branch { target, control: Control::None, .. } => *target != at + 1,
        // Anything that computes may fail, as a division by zero does.
        Op::Assign { target, value } => is_read[target.index()] || !value.operands().is_empty(),
        _ => true,
    };
    (0..code.len()).map(|at| is_reached[at] && matters(at)).collect()
}

/// Changes the number of the statement that `op` refers to.
pub fn relocate(op: &mut Op, new_place: impl Fn(usize) -> usize) {
    if let Op::Branch { target, .. } | Op::Choose { target } | Op::EnterLoop { head: target } = op {
        *target = new_place(*target);
    }
}
