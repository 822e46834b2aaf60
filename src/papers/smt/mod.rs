//! Bounded model checking with partial-order constraints, after Horn and Kroening, "On partial
//! order semantics for SAT/SMT-based symbolic encodings of weak memory concurrency", section 4.
//!
//! Takes a `Program`; gives SMT-LIB, or with a solver a [`Verdict`]. Uses `program`, `outcome` and
//! the check of widths in `unfold`, and neither `engine` nor `search`.
//!
//! | in the paper | here |
//! |---|---|
//! | symbolic branch conditions | the guards of `events`, found by `execute` |
//! | the order ⪯ | a clock for each event, in each of `orders` |
//! | synchronizes-with, write coherence, from-read (Definition 12) | `axioms`, [`Encoding::Cubic`] |
//! | weak read consistency (Definition 13, Theorem 4) | `axioms`, [`Encoding::Quadratic`] |

mod axioms;
mod control;
mod events;
mod execute;
mod formula;
mod orders;
mod process;
mod script;
mod terms;
#[cfg(test)]
mod tests;
mod values;
mod witness;

pub use formula::Formula;
pub use orders::MemoryModel;
pub use process::{Process, SolverKind};
pub use witness::Witness;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Quadratic,
    Cubic,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Encoding::Quadratic => "quadratic",
            Encoding::Cubic => "cubic",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub model: MemoryModel,
    pub encoding: Encoding,
    /// How often a path may jump back to one place.
    pub unroll: usize,
}

#[derive(Debug)]
pub struct Verdict {
    /// An allowed execution in which the proposition holds.
    pub witness: Option<Witness>,
    /// For a `forall` condition, one in which it does not.
    pub counterexample: Option<Witness>,
    /// Whether the condition holds under its quantifier: herd7's `Ok` or `No`.
    pub validated: bool,
    /// There is no witness, and some execution was cut off in a loop.
    pub cut_off: bool,
    /// Present if no execution at all is allowed.
    pub why_none: Option<crate::outcome::NoExecution>,
}
