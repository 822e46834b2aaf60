//! What an execution's events do not show: instructions that fail, and reads that do not count.

use itertools::Itertools;

use super::scene::SceneEvent;
use crate::program::Op;
use crate::solve::search::Execution;

/// The tags of an update's read whose value goes nowhere, on AArch64 and in the kernel.
const WITHOUT_RESULT: [&str; 2] = ["noret", "noreturn"];

pub fn of(execution: &Execution, shown: &[SceneEvent]) -> Vec<String> {
    let (skeleton, program) = (execution.skeleton, execution.skeleton.program);
    let mut remarks = Vec::new();
    for (event, SceneEvent { name, instruction, is_access, .. }) in
        skeleton.events.iter().zip(shown)
    {
        let Some(thread) = event.thread.filter(|_| *is_access && event.read.is_some()) else {
            continue;
        };
        let code = &program.threads[thread].code;
        // A compare-exchange is a guarded update, or a choice between an update and this load.
        let has_failed = match &code[event.statement].op {
            Op::Update(update) => {
                let mut own = skeleton.events.iter().filter(|it| {
                    (it.thread, it.instruction, it.statement)
                        == (event.thread, event.instruction, event.statement)
                });
                update.guard.is_some() && own.all(|it| it.written.is_none())
            }
            _ => code[..event.statement].iter().enumerate().any(|(at, it)| {
                matches!(it.op, Op::Choose { target } if target == event.statement)
                    && code[at..event.statement].iter().any(|it| matches!(it.op, Op::Update(_)))
            }),
        };
        if has_failed {
            remarks.push(format!(
                "{name}: `{instruction}` fails, so it only reads, and does not order as it would on success."
            ));
        }
        if WITHOUT_RESULT.iter().any(|tag| event.tags.intersects(program.tags.find(tag))) {
            let cause = match program.dialect {
                "c" => "returns no value",
                _ => "reads into the zero register",
            };
            remarks.push(format!(
                "{name}: `{instruction}` {cause}, so its read does not count for an acquire, or for a fence of loads."
            ));
        }
    }
    for &(thread, span) in skeleton.failed_stores.iter().unique() {
        let instruction = program.source.slice(span).split_whitespace().join(" ");
        remarks.push(format!(
            "P{thread}: `{instruction}` (line {}) fails, as a store-conditional always may, so it writes nothing.",
            program.source.line(span)
        ));
    }
    remarks
}
