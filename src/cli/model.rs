//! From a `--model` argument to a model.

use std::sync::Arc;

use clap::ValueEnum;

use super::output;
use crate::model::Model;
use crate::rules;
use crate::search::{EngineKind, Solver};
use crate::source::Result;
use crate::suite::{Axiomatic, Semantics};

/// Loads a bundled model or a file, and shows its warnings. Every command gets its models here.
pub fn load(name_or_path: &str) -> Result<Model> {
    let model = if name_or_path.ends_with(".cat") {
        crate::cat::load(name_or_path.as_ref(), &Default::default())?
    } else {
        rules::load(name_or_path)?
    };
    model.warnings.iter().for_each(output::warn);
    Ok(model)
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// Bit matrices, and datafrog for the rules that do not fit them
    Auto,
    /// Datalog joins, for any rule file
    Datafrog,
    /// The four models of the CHR paper, compiled in
    Crepe,
}

pub fn axiomatic(
    name_or_path: &str,
    engine: Engine,
    verdict_only: bool,
) -> Result<Arc<dyn Semantics>> {
    let engine = match engine {
        Engine::Auto => EngineKind::Auto,
        Engine::Datafrog => EngineKind::Datafrog,
        Engine::Crepe => EngineKind::Crepe,
    };
    let solver = Solver::new(Arc::new(load(name_or_path)?), engine)?;
    Ok(Arc::new(Axiomatic { solver, verdict_only }))
}
