//! What a test is run under, and the models loaded so far.

use std::sync::{Arc, Mutex, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Answer;
use crate::outcome::Monitor;
use crate::program::Program;
use crate::rules::bundled;
use crate::search::{Options, Solver};
use crate::source::Result;

/// A memory model together with a way to find what it allows.
pub trait Semantics: Send + Sync {
    fn name(&self) -> &str;

    fn answer(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Answer>;

    /// Text that differs between any two semantics whose results must not be merged.
    fn identity(&self) -> String;

    /// The rules behind its answers, which can explain them.
    fn solver(&self) -> Option<&Solver> {
        None
    }
}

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
        Ok(match self.verdict_only {
            true => Answer::Decided(self.solver.verdict(program, options, monitor)?),
            false => Answer::Counted(Box::new(self.solver.run(program, options, monitor)?), None),
        })
    }
}

type Loaded = Result<Arc<dyn Semantics>>;

/// Loads each model when it is first asked for, and only then.
pub struct Models<'a> {
    load: &'a (dyn Fn(&str) -> Loaded + Sync),
    loaded: Mutex<FxHashMap<String, Loaded>>,
}

impl<'a> Models<'a> {
    pub fn new(load: &'a (dyn Fn(&str) -> Loaded + Sync)) -> Models<'a> {
        Models { load, loaded: Mutex::default() }
    }

    /// Whether a model of this run goes by this name, or one could be loaded by it.
    pub fn exists(&self, name: &str) -> Result<()> {
        let is_loaded = || {
            let loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
            loaded.values().flatten().any(|model| model.name() == name)
        };
        if bundled::text(name).is_some() || is_loaded() { Ok(()) } else { self.get(name).map(drop) }
    }

    pub fn get(&self, name_or_path: &str) -> Loaded {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = loaded.get(name_or_path) {
            return known.clone();
        }
        loaded.entry(name_or_path.to_owned()).or_insert((self.load)(name_or_path)).clone()
    }
}
