//! Why a model forbids an outcome, or how it allows one.
//!
//! Takes a `Solver` and a `Program`; gives an [`Explanation`], which owns all that it refers to.
//! Uses `search` to find candidates and `engine` to derive from them, and prints nothing.

mod causes;
mod chain;
mod cycle;
mod evaluated;
mod proof;
mod remarks;
mod scene;
#[cfg(test)]
mod tests;
mod unreachable;

use std::ops::ControlFlow;

pub use causes::{Cause, Examiner};
pub use chain::Link;
pub use cycle::Edge;
pub use evaluated::Rejection;
pub use proof::{Datum, ProofStepId};
pub use scene::{EdgeKind, Scene};
pub use unreachable::Obstacle;

use crate::model::Effect;
use crate::outcome::{Monitor, Outcome, THIN_AIR_FLAG};
use crate::program::{Program, Proposition, Quantifier};
use crate::solve::engine::{Flags, flag_axioms};
use crate::solve::search::{Execution, Options, Solver};
use crate::source::Result;

pub struct Explanation {
    /// Whether it is about a final state in which the condition's formula fails, as for `forall`.
    pub negated: bool,
    pub finding: Finding,
    /// One for each flag that some allowed execution raises.
    pub flags: Vec<Cause>,
    /// The axioms of the flags that have no derivation, since they are evaluated.
    pub bare_flags: Vec<usize>,
    pub cut_off: bool,
    pub thin_air: bool,
}

pub enum Finding {
    Allowed(Scene),
    /// `exhaustive` if every candidate that reaches the outcome was examined.
    Forbidden {
        causes: Vec<Cause>,
        exhaustive: bool,
        /// Stands for the candidates that only evaluated checks reject.
        rejection: Option<Box<Rejection>>,
    },
    /// No candidate reaches the outcome, whatever the model.
    Unreachable(Vec<Obstacle>),
}

/// One test under one model.
#[derive(Clone, Copy)]
pub struct Inquiry<'a> {
    pub solver: &'a Solver,
    pub program: &'a Program,
    pub options: &'a Options,
    pub monitor: &'a Monitor,
}

impl<'a> Inquiry<'a> {
    /// With all the rules that the model has for this test.
    pub fn new(
        solver: &'a Solver,
        program: &'a Program,
        options: &'a Options,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        Ok(Inquiry { solver: solver.for_program(program)?, program, options, monitor })
    }

    /// The outcome that the test asks about, and whether that is the negation of its formula.
    pub fn goal(self) -> (Proposition, bool) {
        let condition = &self.program.condition;
        let negated = condition.quantifier == Quantifier::Forall
            && condition.proposition != Proposition::TRUE;
        let formula = condition.proposition.clone();
        (if negated { Proposition::Not(Box::new(formula)) } else { formula }, negated)
    }

    pub fn allows_outcome(self) -> Result<bool> {
        self.executions(Some(&self.goal().0), 1).map(|(witnesses, _)| !witnesses.is_empty())
    }

    pub fn explain(self) -> Result<Explanation> {
        let (goal, negated) = self.goal();
        let (mut witnesses, outcome) = self.executions(Some(&goal), 1)?;
        let finding = match witnesses.pop() {
            Some(witness) => Finding::Allowed(witness),
            None => match (
                causes::forbidding(self, &goal, causes::MANY_CANDIDATES)?,
                evaluated::rejection(self, &goal)?,
            ) {
                ((causes, _), None) if causes.is_empty() => {
                    Finding::Unreachable(unreachable::obstacles(self, &goal)?)
                }
                ((causes, exhaustive), rejection) => {
                    Finding::Forbidden { causes, exhaustive, rejection: rejection.map(Box::new) }
                }
            },
        };
        let thin_air = outcome.flags.contains(THIN_AIR_FLAG);
        let (flags, bare_flags) = self.flags()?;
        Ok(Explanation { negated, finding, flags, bare_flags, cut_off: outcome.cut_off, thin_air })
    }

    /// The first `most` allowed executions in which `goal` holds.
    pub fn executions(
        self,
        goal: Option<&Proposition>,
        most: usize,
    ) -> Result<(Vec<Scene>, Outcome)> {
        let mut scenes = Vec::new();
        let outcome = self.visit(self.solver, self.options, goal, |execution| {
            scenes.push(Scene::of(execution));
            Ok(scenes.len() < most)
        })?;
        Ok((scenes, outcome))
    }

    /// The first `most` allowed executions that raise the flag of this name.
    pub fn executions_raising(self, flag: &str, most: usize) -> Result<Vec<Scene>> {
        let model = self.solver.for_program(self.program)?.model();
        let named = flag_axioms(model).enumerate().filter(|&(_, it)| model.axioms[it].name == flag);
        let (bits, mut scenes) = (named.map(|(bit, _)| 1 << bit).sum::<Flags>(), Vec::new());
        self.visit(self.solver, self.options, None, |execution| {
            scenes.extend((execution.flags & bits != 0).then(|| Scene::of(execution)));
            Ok(scenes.len() < most)
        })?;
        Ok(scenes)
    }

    /// The causes of the flags that are raised, or under an evaluator just their axioms.
    fn flags(self) -> Result<(Vec<Cause>, Vec<usize>)> {
        let model = self.solver.model();
        if flag_axioms(model).next().is_none() {
            return Ok(Default::default());
        }
        let outcome = self.solver.run(self.program, self.options, self.monitor)?;
        let is_raised = |&(_, axiom): &(usize, usize)| match &model.axioms[axiom] {
            axiom if axiom.effect == Effect::Undefined => outcome.undefined,
            axiom => outcome.flags.contains(&axiom.name),
        };
        let (mut causes, mut bare, mut named) = (Vec::new(), Vec::new(), Vec::new());
        for (bit, axiom) in flag_axioms(model).enumerate().filter(is_raised) {
            // A .cat model has each flag of a file as often as it includes that.
            let name = &model.axioms[axiom].name;
            if named.contains(&name) {
                continue;
            }
            let examiner =
                model.evaluator.is_none().then(|| Examiner::new(model, axiom)).transpose()?;
            self.visit(self.solver, self.options, None, |execution| {
                if execution.flags >> bit & 1 == 0 {
                    return Ok(true);
                }
                named.push(name);
                match &examiner {
                    Some(examiner) => causes.extend(examiner.examine(execution)?),
                    None => bare.push(axiom),
                }
                Ok(false)
            })?;
        }
        Ok((causes, bare))
    }

    /// Gives executions to `visit` for as long as it asks for more.
    pub fn visit(
        self,
        solver: &Solver,
        options: &Options,
        goal: Option<&Proposition>,
        mut visit: impl FnMut(&Execution) -> Result<bool>,
    ) -> Result<Outcome> {
        let mut last = Ok(true);
        let outcome =
            solver.visit(self.program, options, self.monitor, goal, &mut |execution| {
                last = visit(execution).and_then(|more| self.monitor.poll(0, 0).map(|()| more));
                if matches!(last, Ok(true)) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        last.map(|_| outcome)
    }

    /// The model with only these axioms, and the options under which its candidates are no errors.
    fn weakened(self, axioms: &[usize]) -> Result<(Solver, Options)> {
        let model = self.solver.model();
        let axioms: Vec<_> = axioms.iter().map(|&axiom| model.axioms[axiom].clone()).collect();
        let solver = self.solver.with_axioms(axioms)?;
        Ok((solver, Options { skip_faults: true, ..*self.options }))
    }
}
