//! The ways to answer a test, behind one trait, so that a batch runs any of them alike.
//!
//! Takes a `Program`; gives an [`Answer`]. Uses `search` for rule files and `foata` for the
//! operational machine.

mod answer;
mod axiomatic;
mod operational;

pub use answer::{Answer, Pruned, verdict_line};
pub use axiomatic::Axiomatic;
pub use operational::Operational;

use crate::outcome::Monitor;
use crate::program::Program;
use crate::solve::search::{Options, Solver};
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
