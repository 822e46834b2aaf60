//! Lowers C's statements. A condition controls only the events inside its `if` or loop.

use super::expressions::Lowering;
use super::macros::Scope;
use super::syntax::{Kind, Loop, Statement};
use crate::program::{Control, Expr, Op};
use crate::source::{Error, Result, Span};

/// The jumps whose targets are still to come.
#[derive(Default)]
pub struct Exits {
    /// The `break`s and `continue`s of each open loop.
    loops: Vec<(Vec<usize>, Vec<usize>)>,
    returns: Vec<usize>,
}

impl<'a> Lowering<'_, 'a> {
    pub fn function(mut self, body: &[Statement<'a>]) -> Result<()> {
        for statement in body {
            let lowered = self.statement(statement, Scope::default());
            lowered.map_err(|error| error.at(&self.draft.program.source, self.span))?;
        }
        let returns = std::mem::take(&mut self.exits.returns);
        self.land(&returns);
        Ok(())
    }

    pub fn statement(&mut self, statement: &Statement<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        // A macro's statements belong to the line that calls it.
        if scope.0.is_none() {
            self.span = statement.span;
        }
        self.nested(|this| match &statement.kind {
            Kind::Expression(expression) => this.effect(expression, scope).map(drop),
            Kind::Block(block) => block.iter().try_for_each(|inner| this.statement(inner, scope)),
            Kind::If(condition, then, otherwise) => {
                let condition = this.value(condition, scope)?;
                this.branch(condition, |this, taken| match (taken, otherwise) {
                    (true, _) => this.statement(then, scope),
                    (false, Some(otherwise)) => this.statement(otherwise, scope),
                    (false, None) => Ok(()),
                })
            }
            Kind::Loop(repeated) => this.repeat(repeated, scope),
            exit => {
                let jump = this.emit(Op::jump(0));
                let pending = match (exit, this.exits.loops.last_mut()) {
                    (Kind::Return, _) => &mut this.exits.returns,
                    (Kind::Break, Some((breaks, _))) => breaks,
                    (_, Some((_, continues))) => continues,
                    (_, None) => return Err(Error::input("this is not inside a loop")),
                };
                pending.push(jump);
                Ok(())
            }
        })
    }

    /// Runs `arm(true)` if `condition` is not 0, else `arm(false)`.
    pub fn branch(
        &mut self,
        condition: Expr,
        mut arm: impl FnMut(&mut Self, bool) -> Result<()>,
    ) -> Result<()> {
        let outer = self.guard;
        let test = self.skip_unless(condition);
        arm(self, true)?;
        let past_otherwise = self.emit(Op::jump(0));
        self.land(&[test]);
        arm(self, false)?;
        self.land(&[past_otherwise]);
        self.end_control(test);
        self.guard = outer;
        Ok(())
    }

    fn repeat(&mut self, repeated: &Loop<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        let (outer, span) = (self.guard, self.span);
        let head = self.code().len() + 1 + usize::from(!repeated.tests_first);
        self.emit(Op::EnterLoop { head });
        let past_first_test = (!repeated.tests_first).then(|| self.emit(Op::jump(0)));
        let condition = self.value(&repeated.condition, scope)?;
        let test = self.skip_unless(condition);
        self.land(past_first_test.as_slice());

        self.exits.loops.push(Default::default());
        self.statement(&repeated.body, scope)?;
        let (mut breaks, continues) = self.exits.loops.pop().unwrap_or_default();
        self.land(&continues);
        if let Some(step) = &repeated.step {
            self.statement(step, scope)?;
        }
        // A span of its own keeps two runs of the condition apart.
        self.span = Span::new(span.start, span.start + 1);
        self.emit(Op::jump(head));

        breaks.push(test);
        self.land(&breaks);
        self.end_control(test);
        (self.guard, self.span) = (outer, span);
        Ok(())
    }

    /// Emits a branch that is taken if `condition` is 0, and makes the condition the guard.
    fn skip_unless(&mut self, mut condition: Expr) -> usize {
        if let Some(outer) = self.guard {
            condition = condition.depending_on(Expr::from(outer).picked());
        }
        let guard = self.keep(condition);
        self.guard = Some(guard);
        let condition = Expr::from(guard).equals_zero();
        self.emit(Op::Branch { condition, target: 0, control: Control::None })
    }

    /// Makes these jumps lead to the next statement.
    pub fn land(&mut self, jumps: &[usize]) {
        jumps.iter().for_each(|&jump| self.draft.program.threads[self.thread].land(jump));
    }

    fn end_control(&mut self, branch: usize) {
        let here = self.code().len();
        if let Op::Branch { control, .. } = &mut self.code()[branch].op {
            *control = Control::Until(here);
        }
    }
}
