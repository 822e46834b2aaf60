//! What a thread may still do, by its text alone.

use super::residual::fences;
use super::support::causes_event;
use super::{Action, ActionKind};
use crate::program::{Expr, Op, Program, Statement};

/// For each statement and the end, the actions that may still come, with a location only where the
/// text names it.
pub struct Future {
    actions: Vec<Action>,
    first: Vec<usize>,
}

impl Future {
    pub fn new(program: &Program, code: &[Statement]) -> Future {
        let (mut actions, mut first) = (Vec::new(), Vec::new());
        for (at, Statement { op, .. }) in code.iter().enumerate() {
            first.push(actions.len());
            let (kind, access) = match op {
                _ if !causes_event(code, at) => continue,
                Op::Load { access, .. } => (ActionKind::Load, Some(access)),
                Op::Store { access, .. } => (ActionKind::Store, Some(access)),
                Op::Update(update) => (ActionKind::Update, Some(&update.access)),
                Op::Fence { tags, .. } => (fences(*tags).0, None),
                Op::Assign { .. } => (ActionKind::Operation, None),
                _ => (ActionKind::Assertion { controls: true }, None),
            };
            let location = access.and_then(|access| match access.address {
                Expr::Constant(address) => {
                    program.memory.locate(address).map(|location| location.0)
                }
                _ => None,
            });
            actions.push(Action { location, ..Action::new(kind, at) });
        }
        first.push(actions.len());
        // Whatever reaches a backward jump reaches all that follows its target.
        let mut earliest = vec![usize::MAX; code.len() + 1];
        for (at, Statement { op, .. }) in code.iter().enumerate().rev() {
            let target = match op {
                Op::Branch { target, .. } | Op::Choose { target } => at.min(*target),
                _ => at,
            };
            earliest[at] = earliest[at + 1].min(target);
        }
        for at in 0..code.len() {
            first[at] = first[earliest[at]];
        }
        Future { actions, first }
    }

    pub fn from(&self, statement: usize) -> &[Action] {
        &self.actions[self.first[statement]..]
    }
}
