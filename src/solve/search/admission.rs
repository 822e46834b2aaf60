//! Refuses a test that has something which the model knows nothing of, and would misjudge.

use super::solver::{Compiled, Solver};
use crate::model::{Fact, Model};
use crate::program::Program;
use crate::source::{Error, Result};

impl Solver {
    pub(super) fn admit(&self, program: &Program) -> Result<()> {
        self.check_dialect(program)?;
        self.check_pieces(program)?;
        self.check_implicit_accesses(program)
    }

    /// A model that knows nothing of pieces would let every access tear.
    fn check_pieces(&self, program: &Program) -> Result<()> {
        let model = self.model();
        if program.memory.layout().is_none() || allows_everything(model) {
            return Ok(());
        }
        if matches!(self.compiled, Compiled::Crepe(_)) {
            return program.refuse_mixed_sizes("the crepe engine");
        }
        if model.reads_any(&[Fact::OtherPiece]) {
            return Ok(());
        }
        program.refuse_mixed_sizes(&format!("the model `{}`", model.name)).map_err(|error| {
            error.with_help("it has to say how the pieces of an access are ordered, with `other_piece`, or `si` in cat")
        })
    }

    /// A model that knows nothing of them would order them as the accesses of the code.
    fn check_implicit_accesses(&self, program: &Program) -> Result<()> {
        let model = self.model();
        if !program.is_system_level() || allows_everything(model) || model.reads_tag("implicit") {
            return Ok(());
        }
        let refused = program.refuse_system_level(&format!("the model `{}`", model.name));
        refused.map_err(|error| {
            error.with_help("drover's `aarch64` does, and so does herd7's `aarch64.cat`")
        })
    }

    fn check_dialect(&self, program: &Program) -> Result<()> {
        let Model { name, dialects, .. } = self.model();
        if dialects.is_empty() || dialects.iter().any(|dialect| dialect == program.dialect) {
            return Ok(());
        }
        let message = format!(
            "the model `{name}` is for {} tests, and this one is {}",
            dialects.join(" and "),
            program.dialect
        );
        Err(Error::unsupported(message)
            .with_help("it would ignore this dialect's fences and annotations"))
    }
}

fn allows_everything(model: &Model) -> bool {
    model.axioms.is_empty() && model.evaluator.is_none()
}
