//! The part of a model that rules cannot express.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use super::{Fact, Origin};
use crate::source::{Error, Result};

/// The name of the axioms that say on which tests a model's rules stand for all of it. Where one
/// might fail, its [`Model::fallback`](super::Model::fallback) runs instead.
pub const ASSUMPTION: &str = "needs-evaluation";

/// Judges the complete candidates that a model's rules let through.
pub trait Evaluator: Debug + Send + Sync + RefUnwindSafe {
    /// It gives up, with any answer, when `goes_on` says so.
    fn judge(&self, candidate: &dyn Facts, goes_on: &mut dyn FnMut() -> bool) -> Result<Judgement>;

    /// Whether it may read a fact that changes which events a test has, or whether it is refused.
    fn reads(&self, fact: Fact) -> bool;

    /// Names the first construct that has no rules, and its place.
    fn cause(&self) -> &Error;
}

/// The facts of a complete candidate.
pub trait Facts: Sync + RefUnwindSafe {
    fn events(&self) -> usize;
    fn dialect(&self) -> &str;
    fn set(&self, fact: Fact) -> Vec<usize>;
    fn pairs(&self, fact: Fact) -> Vec<(usize, usize)>;
    /// The events that an attribute pairs with this name.
    fn having(&self, attribute: Fact, name: &str) -> Vec<usize>;
    /// The pairs of events whose threads share a scope of this level.
    fn in_scope(&self, level: &str) -> Vec<(usize, usize)>;
}

#[derive(Default)]
pub struct Judgement {
    /// How many of the model's own choices allow the candidate. Each counts as an execution.
    pub ways: u128,
    /// The numbers of the axioms whose flags those raise.
    pub raised: Vec<usize>,
    /// The checks that reject the candidate under some choice, each by its name and place.
    pub failed: Vec<(String, Origin)>,
}
