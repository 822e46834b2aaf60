//! The models that have been compiled, so that typing in a test compiles none.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::request::ModelChoice;
use crate::read::{cat, rules};
use crate::solve::search::{EngineKind, Solver};
use crate::source::Result;

/// Keeps every bundled model, and the user's last.
#[derive(Default)]
pub struct Shelf(FxHashMap<ModelChoice, Solver>);

impl Shelf {
    pub fn solver(&mut self, choice: &ModelChoice) -> Result<&Solver> {
        if !self.0.contains_key(choice) {
            let model = match choice {
                ModelChoice::Bundled(name) => rules::load(name)?,
                ModelChoice::File(file) => {
                    self.0.retain(|kept, _| matches!(kept, ModelChoice::Bundled(_)));
                    match cat::is_cat(&file.name) {
                        true => cat::read(&file.source(), &cat::Settings::default())?,
                        false => rules::read(file.source(), None)?,
                    }
                }
            };
            self.0.insert(choice.clone(), Solver::new(Arc::new(model), EngineKind::Matrix)?);
        }
        Ok(&self.0[choice])
    }
}
