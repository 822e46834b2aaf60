//! The backtracking co/rf generator.
//!
//! Takes a `Program` and a `Model`; gives an `Outcome`. Uses `unfold` and `engine`, and knows no
//! dialect and no model by name.

use std::sync::Arc;

use crate::model::Model;
use crate::outcome::{Monitor, Outcome, Verdict};
use crate::program::Program;
use crate::source::{Error, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EngineKind {
    #[default]
    Auto,
    Datafrog,
    Crepe,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// How often a path may jump back to one place.
    pub unroll: usize,
    /// The threads that one large test may be split over. A small test uses only the caller's.
    pub jobs: usize,
    /// `(k, n)` searches only the `k`th, counted from 0, of `n` disjoint parts of the test.
    pub part: (usize, usize),
    /// Off, every candidate is enumerated and judged only when complete.
    pub prune: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options { unroll: 2, jobs: 1, part: (0, 1), prune: true }
    }
}

/// A model compiled for one engine. Made once, then shared by every test and thread.
pub struct Solver {
    model: Arc<Model>,
}

impl Solver {
    pub fn new(model: Arc<Model>, _engine: EngineKind) -> Result<Solver> {
        Ok(Solver { model })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    pub fn run(
        &self,
        _program: &Program,
        _options: &Options,
        _monitor: &Monitor,
    ) -> Result<Outcome> {
        Err(Error::unsupported("no engine is built in"))
    }

    pub fn verdict(
        &self,
        _program: &Program,
        _options: &Options,
        _monitor: &Monitor,
    ) -> Result<Verdict> {
        Err(Error::unsupported("no engine is built in"))
    }
}
