//! Branches and jumps, and what their conditions control.
//!
//! A condition controls the events that it decides on. Those are the ones inside its `if`, loop or
//! `switch`, and also those that a jump out of there skips. In
//!
//! ```text
//! while (a) { if (b) break; C; }  D;
//! ```
//!
//! `b` controls `C` and the later rounds, and nothing controls `D`, where all paths meet again.
//! So a branch's control ends at the first statement that no path from the branch can jump past.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lowering::Lowering;
use super::macros::Scope;
use super::syntax::{Statement, Target};
use super::variables::Local;
use crate::program::{self, Control, Expr, Op, Register};
use crate::source::{Error, Result};

/// The jumps of one function.
#[derive(Default)]
pub struct Jumps<'a> {
    /// Those whose targets are still to come, in the order of the code.
    pending: Vec<(usize, Target<'a>)>,
    labels: FxHashMap<&'a str, usize>,
    /// Whether this function, or one that it calls, has a jump.
    any: bool,
    /// Where `return` puts its value.
    pub result: Option<Local>,
}

impl Jumps<'_> {
    /// Whether a jump from the statement `start` or a later one still lacks its target.
    pub fn is_pending_since(&self, start: usize) -> bool {
        self.pending.last().is_some_and(|&(jump, _)| jump >= start)
    }
}

/// Where a statement starts, and the guard there.
#[derive(Clone, Copy)]
pub struct Entry {
    start: usize,
    guard: Option<Register>,
}

impl<'a> Lowering<'_, 'a> {
    pub fn function_body(&mut self, body: &[Statement<'a>], result: Option<Local>) -> Result<()> {
        let entry = self.enter();
        let outer = std::mem::replace(&mut self.jumps, Jumps { result, ..Jumps::default() });
        self.statements(body, Scope::default())?;
        self.land_jumps(entry, Target::Return)?;
        if let Some(&(jump, target)) = self.jumps.pending.first() {
            self.span = self.code()[jump].span;
            return Err(Error::input(match target {
                Target::Label(name) => format!("there is no label `{name}`"),
                _ => "this is not inside a loop".to_owned(),
            }));
        }
        (self.jumps, self.guard) =
            (Jumps { any: outer.any || self.jumps.any, ..outer }, entry.guard);
        Ok(())
    }

    pub fn enter(&mut self) -> Entry {
        Entry { start: self.code().len(), guard: self.guard }
    }

    /// The conditions since `entry` guard nothing more, unless a jump from there is under way.
    pub fn leave(&mut self, entry: Entry) {
        if !self.jumps.is_pending_since(entry.start) {
            self.guard = entry.guard;
        }
    }

    /// Runs `arm(true)` if `condition` is not 0, else `arm(false)`.
    pub fn branch(
        &mut self,
        condition: Expr,
        mut arm: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let (entry, (test, guard)) = (self.enter(), self.skip_unless(condition));
        arm(self, true)?;
        self.merge_guard(guard);
        let past_otherwise = self.emit(Op::jump(0));
        self.land(&[test]);
        arm(self, false)?;
        self.merge_guard(guard);
        self.land(&[past_otherwise]);
        self.end_control(&[test]);
        self.leave(entry);
        Ok(())
    }

    /// Emits a branch that is taken if `condition` is 0. Gives it, and the new guard.
    pub fn skip_unless(&mut self, condition: Expr) -> (usize, Register) {
        let guard = self.guard_by(condition);
        let condition = Expr::from(guard).equals_zero();
        (self.emit(Op::Branch { condition, target: 0, control: Control::None }), guard)
    }

    /// Makes a register with the value of `condition` the guard.
    pub fn guard_by(&mut self, mut condition: Expr) -> Register {
        if let Some(outer) = self.guard {
            condition = condition.depending_on(Expr::from(outer).picked());
        }
        let guard = self.keep(condition);
        *self.guard.insert(guard)
    }

    /// Makes `target` the guard again, with what the jumps since have added.
    pub fn merge_guard(&mut self, target: Register) {
        if let Some(inner) = self.guard.replace(target).filter(|&inner| inner != target) {
            let value = Expr::from(target).depending_on(Expr::from(inner).picked());
            self.emit(Op::Assign { target, value });
        }
    }

    pub fn jump(&mut self, target: Target<'a>) {
        self.jumps.any = true;
        if let Target::Label(name) = target
            && let Some(&head) = self.jumps.labels.get(name)
        {
            self.emit(Op::jump(head));
        } else {
            let jump = self.emit(Op::jump(0));
            self.jumps.pending.push((jump, target));
        }
    }

    /// A label is the head of a loop, if a later `goto` names it.
    pub fn label(&mut self, name: &'a str) -> Result<()> {
        self.land_jumps(Entry { start: 0, guard: None }, Target::Label(name))?;
        let head = self.code().len() + 1;
        self.emit(Op::EnterLoop { head });
        match self.jumps.labels.insert(name, head) {
            Some(_) => Err(Error::input(format!("the label `{name}` is defined twice"))),
            None => Ok(()),
        }
    }

    /// Makes these jumps lead to the next statement.
    pub fn land(&mut self, jumps: &[usize]) {
        jumps.iter().for_each(|&jump| self.draft.program.threads[self.thread].land(jump));
    }

    /// Makes the jumps to `target` that were emitted since `entry` lead to the next statement.
    pub fn land_jumps(&mut self, entry: Entry, target: Target<'a>) -> Result<()> {
        let pending = &mut self.jumps.pending;
        let first = pending.partition_point(|&(jump, _)| jump < entry.start);
        self.draft.count_operations(pending.len() - first)?;
        for (jump, _) in pending.extract_if(first.., |&mut (_, own)| own == target) {
            self.draft.program.threads[self.thread].land(jump);
        }
        Ok(())
    }

    /// Makes these branches control what lies before the next statement.
    pub fn end_control(&mut self, branches: &[usize]) {
        let here = self.code().len();
        for &branch in branches {
            if let Op::Branch { control, .. } = &mut self.code()[branch].op {
                *control = Control::Until(here);
            }
        }
    }

    /// Extends each branch's control over what its jumps skip, once the code is whole.
    pub fn extend_control(&mut self) -> Result<()> {
        let branches = if self.jumps.any { 0..self.code().len() } else { 0..0 };
        for branch in branches {
            let code = self.code();
            let Op::Branch { control: Control::Until(end), .. } = code[branch].op else { continue };
            let (end, visited) = meeting_point(code, branch, end);
            if let Op::Branch { control, .. } = &mut code[branch].op {
                *control = Control::Until(end);
            }
            self.draft.count_operations(visited)?;
        }
        Ok(())
    }
}

/// The first statement from `end` on that no path from `branch` jumps past, and the work done.
fn meeting_point(code: &[program::Statement], branch: usize, mut end: usize) -> (usize, usize) {
    let (mut pending, mut seen, mut reaches_end) = (vec![branch], FxHashSet::default(), false);
    while let Some(at) = pending.pop().filter(|_| end < code.len()) {
        let successors = match code[at].op {
            Op::Branch { condition: Expr::Constant(_), target, .. } => [target; 2],
            Op::Branch { target, .. } | Op::Choose { target } => [at + 1, target],
            _ => [at + 1; 2],
        };
        for next in successors {
            if next > end {
                pending.extend(reaches_end.then_some(end));
                end = next;
            }
            reaches_end |= next == end;
            pending.extend((next < end && seen.insert(next)).then_some(next));
        }
    }
    (end, seen.len())
}
