//! What running a test found, whichever semantics ran it, and how a run is watched and stopped.
//!
//! Takes counts and final states; gives an [`Outcome`] or a [`Verdict`]. Uses `program` and `source`.

mod clock;
mod monitor;
mod states;
mod verified;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use clock::Clock;
pub use monitor::{Cancellation, Monitor};
pub use states::States;
pub use verified::{Conclusion, Verified};

use crate::program::{Observation, Program};
use crate::source::{Error, ErrorKind, Remedy, Result};

/// The flag of a test in which values justify themselves in a cycle that the model allows.
pub const THIN_AIR_FLAG: &str = "out-of-thin-air";
/// The flag of a test in which an assertion fails in some allowed execution.
pub const ASSERTION_FLAG: &str = "assertion-failed";

#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The distinct final states, over the program's shown columns, in herd7's order.
    pub states: States,
    /// Allowed executions in which the proposition holds, whatever its quantifier.
    pub positive: u128,
    /// Allowed executions in which it does not.
    pub negative: u128,
    /// The flags that some allowed execution raises.
    pub flags: BTreeSet<String>,
    /// Some allowed execution has undefined behaviour: herd7's `Undef` and `Flag *undef*`.
    pub undefined: bool,
    /// Some allowed execution was cut off in a loop and is not counted: herd7's `Loop`.
    pub cut_off: bool,
    /// Why no execution is allowed, if none is and the cause is known.
    pub why_none: Option<NoExecution>,
    /// The choices of co and rf over all paths, before any is rejected. Saturates at `u128::MAX`.
    pub candidates: u128,
    /// The choices that the search tried.
    pub nodes: u64,
}

impl Outcome {
    pub fn new(columns: usize) -> Outcome {
        Outcome { states: States::new(columns), ..Outcome::default() }
    }

    /// The sum cannot wrap, since [`Outcome::count`] refuses to get there.
    pub fn executions(&self) -> u128 {
        self.positive + self.negative
    }

    pub fn observation(&self) -> Observation {
        match (self.positive, self.negative) {
            (0, _) => Observation::Never,
            (_, 0) => Observation::Always,
            _ => Observation::Sometimes,
        }
    }

    pub fn count(&mut self, positive: u128, negative: u128) -> Result<()> {
        let added = positive.checked_add(negative);
        added.and_then(|added| added.checked_add(self.executions())).ok_or_else(count_overflow)?;
        self.positive += positive;
        self.negative += negative;
        Ok(())
    }

    /// Adds what another part of the same search found. The states need sorting afterwards.
    pub fn absorb(&mut self, part: Outcome) -> Result<()> {
        self.count(part.positive, part.negative)?;
        self.states.absorb(part.states)?;
        self.flags.extend(part.flags);
        self.undefined |= part.undefined;
        self.cut_off |= part.cut_off;
        self.candidates = self.candidates.saturating_add(part.candidates);
        self.nodes = self.nodes.saturating_add(part.nodes);
        Ok(())
    }
}

/// Why a test has no allowed execution, which makes any answer about its condition empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NoExecution {
    Filter,
    CutOff,
    ThinAir,
    /// The test waits for locks or barriers, and no order of them lets every thread finish.
    Deadlock,
    Unexplained,
}

impl NoExecution {
    /// The cause that the test and its outcome show, for a test in which the filter is not to blame.
    pub fn diagnose(program: &Program, outcome: &Outcome) -> NoExecution {
        if outcome.cut_off {
            NoExecution::CutOff
        } else if outcome.flags.contains(THIN_AIR_FLAG) {
            NoExecution::ThinAir
        } else if program.may_block() {
            NoExecution::Deadlock
        } else {
            NoExecution::Unexplained
        }
    }

    /// A sentence for a warning.
    pub fn describe(self) -> String {
        let cause = match self {
            NoExecution::Filter => ": the filter leaves out every one",
            NoExecution::CutOff => ": every one is cut off in a loop",
            NoExecution::ThinAir => ": every one takes values out of thin air",
            NoExecution::Deadlock => ": look for a deadlock, such as a lock that is never released",
            NoExecution::Unexplained => "",
        };
        format!("no execution is allowed, so the answer says nothing about the condition{cause}")
    }
}

pub fn count_overflow() -> Error {
    Error::new(ErrorKind::Limit, "past the limit of 2^128 - 1 executions")
        .with_remedy(Remedy::DecideWithoutCounting)
}

/// What `--verdict` found.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    /// The proposition holds in some allowed execution.
    pub reachable: bool,
    /// Whether the condition holds under its quantifier: herd7's `Ok` or `No`.
    pub validated: bool,
    /// No witness was found, and some execution was cut off in a loop.
    pub cut_off: bool,
    /// The flags of the executions visited.
    pub flags: BTreeSet<String>,
    /// The other flags that a full run might raise.
    pub unsettled: BTreeSet<String>,
    /// Present if no execution at all is allowed.
    pub why_none: Option<NoExecution>,
    pub undefined: bool,
    pub nodes: u64,
}
