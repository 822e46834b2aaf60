//! The registers that are only observed, in the final state: nothing that the thread does depends on them.
//!
//! A branch that only skips assignments to such registers needs no second path. A run of such
//! branches, as in a loop that counts what it saw, would otherwise double the paths each time.

use crate::program::{Op, Statement, Thread};

/// For each register, whether no access and no branch depends on it.
pub fn of(thread: &Thread) -> Vec<bool> {
    let (mut inputs, mut pending) = (vec![Vec::new(); thread.registers.len()], Vec::new());
    for statement in &thread.code {
        let used = if let Op::Assign { target, .. } = statement.op {
            &mut inputs[target.index()]
        } else {
            &mut pending
        };
        for expr in statement.op.expressions() {
            expr.for_each_register(&mut |register| used.push(register));
        }
    }
    let mut observed_only = vec![true; inputs.len()];
    while let Some(register) = pending.pop() {
        observed_only[register.index()] = false;
        pending.append(&mut inputs[register.index()]);
    }
    observed_only
}

/// What the branch at `branch` skips, if that is nothing but assignments to such registers.
pub fn skipped<'a>(
    thread: &'a Thread,
    branch: usize,
    target: usize,
    observed_only: impl Fn() -> &'a [bool],
) -> Option<&'a [Statement]> {
    let is_harmless = |statement: &Statement| match statement.op {
        Op::Assign { target, .. } => observed_only()[target.index()],
        _ => false,
    };
    thread.code.get(branch + 1..target).filter(|skipped| skipped.iter().all(is_harmless))
}
