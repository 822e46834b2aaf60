//! Lowers C's statements.

use super::lowering::Lowering;
use super::macros::Scope;
use super::operand::{Operand, apply};
use super::places::Place;
use super::syntax::{Declarator, Expression, Kind, Loop, Operator, Statement, Target, TypeName};
use super::variables::Binding;
use crate::program::{Control, Op};
use crate::read::litmus::refusal;
use crate::source::{Error, Result, Span};

impl<'a> Lowering<'_, 'a> {
    pub fn statements(&mut self, block: &[Statement<'a>], scope: Scope<'_, 'a>) -> Result<()> {
        let entry = self.enter();
        block.iter().try_for_each(|statement| {
            self.statement(statement, scope)?;
            if let Kind::Label(_) = statement.kind {
                self.leave(entry);
            }
            Ok(())
        })
    }

    /// A macro's statements belong to the line that calls it.
    pub fn move_to(&mut self, span: Span, scope: Scope<'_, 'a>) {
        if scope.0.is_none() {
            self.span = span;
        }
    }

    pub fn statement(&mut self, statement: &Statement<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        self.move_to(statement.span, scope);
        self.nested(|this| match &statement.kind {
            Kind::Expression(expression) => this.effect(expression, scope).map(drop),
            Kind::Declaration(all) => all.iter().try_for_each(|one| this.declarator(one, scope)),
            Kind::Block(block) => this.in_block(|this| this.statements(block, scope)),
            Kind::If(condition, then, otherwise) => {
                let condition = this.value(condition, scope)?;
                this.branch(condition.expr, |this, taken| match (taken, otherwise) {
                    (true, _) => this.statement(then, scope),
                    (false, Some(otherwise)) => this.statement(otherwise, scope),
                    (false, None) => Ok(()),
                })
            }
            Kind::Loop(repeated) => this.repeat(repeated, scope),
            Kind::Switch(value, body) => this.in_block(|this| this.switch(value, body, scope)),
            Kind::Case(_) => Err(refusal("a `case` that is not directly inside its `switch`")),
            Kind::Label(name) => this.label(name),
            Kind::Jump(target) => {
                this.jump(*target);
                Ok(())
            }
            Kind::Return(value) => {
                let value = value.as_ref().map(|value| this.effect(value, scope)).transpose()?;
                if let Some((result, value)) = this.jumps.result.zip(value.flatten()) {
                    this.write(Place::Local(result), value)?;
                }
                this.jump(Target::Return);
                Ok(())
            }
        })
    }

    fn declarator(&mut self, declarator: &Declarator<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        let (Declarator { name, ty, value, span }, is_private) = (declarator, scope.0.is_some());
        self.move_to(*span, scope);
        let Some(value) = value else {
            return self.resolve_type(ty, scope).map(|ty| _ = self.declare(name, ty, is_private));
        };
        if let Some(alias) = self.alias(value, scope)? {
            self.variables.bind(name, alias);
            return Ok(());
        }
        let value = self.value(value, scope)?;
        let ty = if let TypeName::Inferred = ty { value.ty } else { self.resolve_type(ty, scope)? };
        let local = self.declare(name, ty, is_private);
        self.write(Place::Local(local), value).map(drop)
    }

    /// What a variable stands for if it is initialised with something that no register can hold.
    pub fn alias(
        &mut self,
        value: &Expression<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<Binding>> {
        let order = self.memory_order(value, scope).map(Binding::Order);
        Ok(order.or(self.local_behind(value, scope)?.map(Binding::PointerTo)))
    }

    /// The head, the test and the body in their order, and one jump back.
    fn repeat(&mut self, repeated: &Loop<'a>, scope: Scope<'_, 'a>) -> Result<()> {
        let (entry, span, start) = (self.enter(), self.span, self.mark());
        // `do { .. } while (0)` is only a block that `break` can leave.
        let repeats =
            repeated.tests_first || !matches!(repeated.condition, Expression::Number(0, _));
        let head = self.code().len() + 1;
        if repeats {
            self.emit(Op::EnterLoop { head });
        }
        let mut test = None;
        if repeated.tests_first {
            test = self.loop_test(&repeated.condition, scope)?;
        }
        let body = self.enter();
        self.statement(&repeated.body, scope)?;
        self.land_jumps(body, Target::Continue)?;
        self.leave(body);
        if let Some(step) = &repeated.step {
            self.statement(step, scope)?;
        }
        if repeats {
            self.span = span;
            if !repeated.tests_first {
                test = self.loop_test(&repeated.condition, scope)?;
            }
            // A span of its own keeps two runs of the condition apart.
            self.span = Span::new(span.start, span.start + 1);
            self.emit(Op::jump(head));
            self.sequence.close_loop(start);
        }
        self.land(test.as_slice());
        self.land_jumps(entry, Target::Break)?;
        self.end_control(test.as_slice());
        self.leave(entry);
        self.span = span;
        Ok(())
    }

    /// Gives the branch that leaves the loop, unless the condition always holds.
    fn loop_test(
        &mut self,
        condition: &Expression<'a>,
        scope: Scope<'_, 'a>,
    ) -> Result<Option<usize>> {
        let condition = self.value(condition, scope)?;
        let may_fail = condition.constant().is_none_or(|number| number == 0);
        Ok(may_fail.then(|| self.skip_unless(condition.expr).0))
    }

    fn switch(
        &mut self,
        value: &Expression<'a>,
        body: &[Statement<'a>],
        scope: Scope<'_, 'a>,
    ) -> Result<()> {
        let (entry, value) = (self.enter(), self.value(value, scope)?);
        let guard = self.guard_by(value.expr);
        let (value, mut tests) = (Operand::new(guard, value.ty), Vec::new());
        for statement in body {
            if let Kind::Case(Some(case)) = &statement.kind {
                let case = self.value(case, scope)?;
                case.constant().ok_or_else(|| Error::input("a `case` has to be a constant"))?;
                let condition = apply(Operator::Equal, value.clone(), case).expr;
                tests.push(self.emit(Op::Branch { condition, target: 0, control: Control::None }));
            }
        }
        let (mut cases, mut default) = (tests.iter(), Some(self.emit(Op::jump(0))));
        for statement in body {
            let Kind::Case(case) = &statement.kind else {
                self.statement(statement, scope)?;
                continue;
            };
            let jump = if case.is_some() { cases.next().copied() } else { default.take() };
            let jump = jump.ok_or_else(|| Error::input("a `switch` has one `default` at most"))?;
            self.merge_guard(guard);
            self.land(&[jump]);
        }
        self.merge_guard(guard);
        self.land(default.as_slice());
        self.land_jumps(entry, Target::Break)?;
        self.end_control(&tests);
        self.leave(entry);
        Ok(())
    }
}
