//! 64-bit accesses to an `int` that the test also accesses as one, as published tests of BPF do.
//!
//! The upper half of such an access lies outside the variable, so it is no mixed-size access to it.
//! Without that half, it is an ordinary 32-bit one.

use rustc_hash::FxHashSet;

use crate::program::{Access, Expr, IntType, Op, Program, Thread, Value, VariableId};
use crate::read::litmus::draft::Draft;

/// Only an access through a register that never changes is known to be of such a variable.
pub fn trim(draft: &mut Draft) {
    let mut words = FxHashSet::default();
    let mut overhanging = Vec::new();
    let Program { threads, memory, source, .. } = &mut draft.program;
    for (number, thread) in threads.iter().enumerate() {
        for (at, variable, bytes) in fixed_accesses(thread) {
            let declared = memory.variable(variable);
            match (declared.cells, declared.cell_bytes, bytes) {
                (1, 4, 4) => _ = words.insert(variable),
                (1, 4, 8) => overhanging.push((number, at, variable)),
                _ => {}
            }
        }
    }
    overhanging.retain(|(.., variable)| words.contains(variable));
    for &(thread, at, _) in &overhanging {
        let (access, written) = match &mut threads[thread].code[at].op {
            Op::Load { access, .. } => (access, None),
            Op::Store { access, value, .. } => (access, Some(value)),
            Op::Update(update) => (&mut update.access, Some(&mut update.value)),
            _ => unreachable!("only accesses overhang"),
        };
        access.bytes = 4;
        if let Some(value) = written {
            *value = value.clone().cast(IntType::unsigned(32));
        }
    }
    if let Some(&(thread, at, variable)) = overhanging.first() {
        let name = &memory.variable(variable).name;
        let message = format!("`{name}` has 32 bits, so the upper half of this access is left out");
        let warning = source.error(threads[thread].code[at].span, message);
        draft.warn_once(warning);
    }
}

/// The statement, variable and width of each access through a register that never changes.
fn fixed_accesses(thread: &Thread) -> impl Iterator<Item = (usize, VariableId, u8)> {
    let targets = thread.code.iter().filter_map(|statement| match statement.op {
        Op::Assign { target, .. } | Op::Load { target, .. } => Some(target),
        _ => None,
    });
    let changed = FxHashSet::from_iter(targets);
    thread.code.iter().enumerate().filter_map(move |(at, statement)| {
        let Access { address, bytes, .. } = match &statement.op {
            Op::Load { access, .. } | Op::Store { access, .. } => access,
            Op::Update(update) => &update.access,
            _ => return None,
        };
        let Expr::Register(base) = address else { return None };
        match thread.registers[base.index()].1 {
            Value::Address(variable, 0) if !changed.contains(base) => Some((at, variable, *bytes)),
            _ => None,
        }
    })
}
