//! From a `--model` argument to a model.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use clap::{Args, ValueEnum, ValueHint};

use super::{environment, herd, output};
use crate::jobs::semantics::{Axiomatic, Semantics};
use crate::model::Model;
use crate::read::cat;
use crate::read::litmus::HERD_C_MODEL;
use crate::read::load::load_model;
use crate::solve::search::{EngineKind, Solver};
use crate::source::Result;

/// How a .cat model is read.
#[derive(Args, Clone, Default)]
pub struct Loader {
    /// Look here for the files that a .cat model includes
    #[arg(short = 'I', long = "include", value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    folders: Vec<PathBuf>,

    /// Set one of herd7's variants, such as vmsa, memtag or ifetch, or one for the `if` of a .cat model
    #[arg(long = "variant", value_name = "NAME", value_delimiter = ',')]
    pub variants: Vec<String>,

    /// Whether the variants are meant for more than one model.
    #[arg(skip)]
    is_shared: bool,
}

impl Loader {
    /// For a command that is given this many models.
    pub fn for_models(&self, count: usize) -> Loader {
        Loader { is_shared: count > 1, ..self.clone() }
    }

    /// The variants under which tests are read: those given, and those of the models that are .cfg files.
    pub fn test_variants(&self, models: &[String]) -> Result<Vec<String>> {
        let mut variants = self.variants.clone();
        for name in models.iter().filter(|name| name.ends_with(".cfg")) {
            let settings =
                cat::Settings { folders: self.folders.clone(), ..environment::cat_settings() };
            variants.extend(herd::configured_variants(name, &settings)?);
        }
        Ok(variants)
    }

    /// Loads a bundled model or a file, and shows its warnings. Every command gets its models here.
    pub fn load(&self, name_or_path: &str) -> Result<Model> {
        let (folders, variants) = (self.folders.clone(), self.variants.clone());
        let shares_variants = self.is_shared;
        let settings =
            cat::Settings { folders, variants, shares_variants, ..environment::cat_settings() };
        let model = match name_or_path.ends_with(".cfg") {
            true => herd::configured(name_or_path, &settings)?,
            false => load_model(name_or_path, &settings)?,
        };
        model.warnings.iter().for_each(output::warn);
        Ok(model)
    }

    /// The model, compiled for the default engine.
    pub fn solver(&self, name_or_path: &str) -> Result<Solver> {
        Solver::new(Arc::new(self.load(name_or_path)?), EngineKind::Matrix)
    }

    pub fn axiomatic(
        &self,
        name_or_path: &str,
        engine: Engine,
        verdict_only: bool,
    ) -> Result<Arc<dyn Semantics>> {
        let solver = Solver::new(Arc::new(self.load(name_or_path)?), engine.into())?;
        Ok(Arc::new(Axiomatic { solver, verdict_only }))
    }
}

/// What to say of a model that a test picked for itself, if herd7 would have taken another.
pub fn unlike_herd7(default: &str) -> Option<String> {
    let (file, replacements) = HERD_C_MODEL;
    replacements
        .contains(&default)
        .then(|| format!("the model is `{default}`, where herd7 takes {file}"))
}

/// Says that, the first time that a test of this run picks the model.
pub fn announce_default(default: &str, print: impl FnOnce(&str)) {
    static ANNOUNCED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let Some(note) = unlike_herd7(default) else { return };
    let mut announced = ANNOUNCED.lock().unwrap_or_else(PoisonError::into_inner);
    if !announced.contains(&note) {
        print(&format!("note: {note}; --model names another, and `drover models` lists them\n"));
        announced.push(note);
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// Bit matrices, and datafrog for the rules that do not fit them
    #[value(alias = "auto")]
    Matrix,
    /// Datalog joins, for any rule file
    Datafrog,
    /// The four models of the CHR paper, compiled in
    Crepe,
}

impl From<Engine> for EngineKind {
    fn from(engine: Engine) -> EngineKind {
        match engine {
            Engine::Matrix => EngineKind::Matrix,
            Engine::Datafrog => EngineKind::Datafrog,
            Engine::Crepe => EngineKind::Crepe,
        }
    }
}
