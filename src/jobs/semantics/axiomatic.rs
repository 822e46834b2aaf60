//! A rule file as a semantics to run tests under.

use itertools::Itertools;

use super::{Answer, Semantics};
use crate::outcome::Monitor;
use crate::program::Program;
use crate::solve::search::{Options, Solver};
use crate::source::Result;

/// The search over co and rf, under a rule file.
pub struct Axiomatic {
    pub solver: Solver,
    pub verdict_only: bool,
}

impl Semantics for Axiomatic {
    fn name(&self) -> &str {
        &self.solver.model().name
    }

    fn identity(&self) -> String {
        // The rules show the effect of variants and skipped checks, and the text all the rest.
        let model = self.solver.model();
        let origins = model.axioms.iter().map(|axiom| &axiom.origin);
        let origins = origins.chain(model.rules.iter().map(|rule| &rule.origin));
        let files = origins.map(|origin| &origin.source).unique_by(|source| source.name());
        let rules = model.rules.iter().map(|rule| (&rule.head, &rule.positive, &rule.negative));
        let axioms = model.axioms.iter().map(|axiom| (axiom.check, axiom.relation, axiom.effect));
        let texts = files.map(|source| source.text()).format("\n");
        format!("{} {:?} {:?} {texts}", self.verdict_only, rules.format(""), axioms.format(""))
    }

    fn solver(&self) -> Option<&Solver> {
        Some(&self.solver)
    }

    fn answer(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Answer> {
        let solver = self.solver.for_program(program)?;
        Ok(match self.verdict_only {
            true => Answer::Decided(solver.verdict(program, options, monitor)?),
            false => Answer::Counted(Box::new(solver.run(program, options, monitor)?), None),
        })
    }
}
