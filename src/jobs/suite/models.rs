//! The models of a run, each loaded once.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::jobs::semantics::Semantics;
use crate::read::rules::bundled;
use crate::source::Result;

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
