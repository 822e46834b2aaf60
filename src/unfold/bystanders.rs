//! The registers that are at most observed: nothing that the thread does depends on them.
//!
//! A branch that only skips assignments to such registers needs no second path. A run of such
//! branches, as in a loop that counts what it saw, would otherwise double the paths each time.

use crate::program::{Expr, Op, Register, Thread};

/// For each register, whether it is one.
pub fn of(thread: &Thread) -> Vec<bool> {
    let (mut inputs, mut pending) = (vec![Vec::new(); thread.registers.len()], Vec::new());
    for statement in &thread.code {
        let used = if let Op::Assign { target, .. } = statement.op {
            &mut inputs[target.index()]
        } else {
            &mut pending
        };
        expressions(&statement.op).into_iter().for_each(|expr| collect_registers(expr, used));
    }
    let mut bystanders = vec![true; inputs.len()];
    while let Some(register) = pending.pop() {
        bystanders[register.index()] = false;
        pending.append(&mut inputs[register.index()]);
    }
    bystanders
}

fn expressions(op: &Op) -> Vec<&Expr> {
    match op {
        Op::Assign { value: one, .. }
        | Op::Branch { condition: one, .. }
        | Op::Assume { condition: one } => vec![one],
        Op::Load { access, .. } => vec![&access.address],
        Op::Store { access, value, .. } => vec![&access.address, value],
        Op::Update(update) => [&update.access.address, &update.value]
            .into_iter()
            .chain(update.guard.iter().map(|guard| &guard.condition))
            .collect(),
        Op::Fence { addresses, .. } => addresses.iter().collect(),
        Op::Choose { .. } | Op::EnterLoop { .. } | Op::Refuse { .. } => Vec::new(),
    }
}

fn collect_registers(expr: &Expr, registers: &mut Vec<Register>) {
    match expr {
        Expr::Register(register) => registers.push(*register),
        _ => expr.operands().iter().for_each(|operand| collect_registers(operand, registers)),
    }
}
