//! Finds the executions that a model allows.
//!
//! Takes a `Program` and a `Model`; gives an `Outcome`. Uses `unfold` and `engine`, and knows no
//! dialect and no model by name.
//!
//! A [`Solver`] makes a `job` of a test, and one `worker` for each thread that searches it. The
//! `explorer` settles which paths the test's threads take. The `generator` then chooses the rest of
//! co and rf on those events. Code without branches goes straight to the generator.

mod admission;
mod agenda;
mod assertions;
mod board;
mod declared;
mod endings;
mod evaluation;
mod execution;
mod explorer;
mod generator;
mod job;
mod memo;
mod orders;
mod prefixes;
mod probes;
mod product;
mod recorder;
mod refutation;
mod schedule;
mod share;
mod shortcuts;
mod solver;
mod tally;
#[cfg(test)]
pub mod tests;
mod worker;

pub use execution::Execution;
pub use refutation::{Contents, Notes, Offence, Reductions, Refutation};
pub use shortcuts::ReadBeforeWrites;
pub use solver::{Solver, vocabulary};
pub use worker::{End, Searched};

use crate::source::Error;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EngineKind {
    #[default]
    Matrix,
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
    /// Off, the datafrog engine enumerates every candidate and judges it only when complete.
    pub prune: bool,
    /// Pass over an execution with an illegal value or address, instead of failing. For a model
    /// that has been weakened on purpose.
    pub skip_faults: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options { unroll: 2, jobs: 1, part: (0, 1), prune: true, skip_faults: false }
    }
}

/// Why a search ends before it has seen everything.
enum Stop {
    /// It has what it came for.
    Found,
    /// It has used up its budget, or another worker has made it needless.
    Spent,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Stop::Failed(error)
    }
}

type Flow<T = ()> = Result<T, Stop>;
