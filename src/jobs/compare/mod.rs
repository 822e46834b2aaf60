//! Which of two models is the stronger, on given tests or on all small programs.
//!
//! Takes outcomes, or two solvers; gives the states and the programs that tell the models apart.
//! Uses `search`, `generate`, `outcome` and `program`, and prints nothing.

mod separate;
mod shape;
#[cfg(test)]
mod tests;

pub use separate::{ALWAYS_EXHAUSTIVE, MOST_ACCESSES, Separation, separate, separate_by_suites};

use crate::outcome::States;

/// How a first model stands to a second. The stronger allows fewer final states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strength {
    Equivalent,
    Stronger,
    Weaker,
    Incomparable,
}

impl Strength {
    /// `allows_more` says, for each of the two models, whether it allows a state that the other forbids.
    pub fn of(allows_more: [bool; 2]) -> Strength {
        match allows_more {
            [false, false] => Strength::Equivalent,
            [false, true] => Strength::Stronger,
            [true, false] => Strength::Weaker,
            [true, true] => Strength::Incomparable,
        }
    }
}

/// For each of two sorted sets, the states that the other lacks.
pub fn exclusive_states([first, second]: [&States; 2]) -> [States; 2] {
    if first.same_as(second) {
        return Default::default();
    }
    [first.without(second), second.without(first)]
}
