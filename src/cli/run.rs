//! `drover run`

use std::sync::{Arc, Mutex, PoisonError};

use clap::{Args, ValueHint};

use super::model::{Engine, Loader};
use super::{Status, batch, output};
use crate::jobs::semantics::{Axiomatic, Semantics};
use crate::jobs::suite::Models;
use crate::report;
use crate::solve::engine::matrix::Profile;
use crate::solve::search::Solver;
use crate::source::Result;

/// List the final states that a model allows, for one test or a whole suite
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover run -m tso programs/sb.yaml
  drover run -m sc,tso,pso --format table programs/
  drover run --expect herd7.log --timeout 10 @all")]
pub struct Arguments {
    /// A bundled model, a rule file or a .cat file; repeat it, or use commas, for several [default: the one of
    /// the test's architecture]
    #[arg(short, long = "model", value_name = "NAME|FILE", value_delimiter = ',', value_hint = ValueHint::FilePath)]
    models: Vec<String>,

    /// What evaluates the rules
    #[arg(long, value_enum, default_value = "matrix")]
    engine: Engine,

    /// Decide only whether the condition can hold, without states or counts
    #[arg(long)]
    verdict: bool,

    /// Show each axiom's time, and how many candidates it rejected; this slows the run
    #[arg(long)]
    profile: bool,

    #[command(flatten)]
    batch: batch::Arguments,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let loader = arguments.loader.for_models(arguments.models.len());
    let profiles = Mutex::new(Vec::new());
    let profiles = || profiles.lock().unwrap_or_else(PoisonError::into_inner);
    let load = |name: &str| -> Result<Arc<dyn Semantics>> {
        if !arguments.profile {
            return loader.axiomatic(name, arguments.engine, arguments.verdict);
        }
        let model = Arc::new(loader.load(name)?);
        let profile = Arc::new(Profile::default());
        let solver = Solver::profiled(model.clone(), arguments.engine.into(), profile.clone())?;
        profiles().push((model, profile));
        Ok(Arc::new(Axiomatic { solver, verdict_only: arguments.verdict }))
    };
    let mode = if arguments.verdict { batch::Mode::Verdict } else { batch::Mode::Axiomatic };
    let (models, variants) = (Models::new(&load), &loader.test_variants(&arguments.models)?);
    let status = batch::run(&arguments.batch, &models, &arguments.models, mode, variants)?;
    for (model, profile) in profiles().iter() {
        let mut text = Vec::new();
        report::profile::write(&mut text, &model.name, profile).expect("a vector takes any text");
        output::note(&String::from_utf8_lossy(&text));
    }
    Ok(status)
}
