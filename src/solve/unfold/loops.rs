//! How loops and waiting are unfolded.

use rustc_hash::FxHashSet;

use super::GracePeriods;
use crate::program::Thread;

#[derive(Clone, Debug, Default)]
pub struct Loops {
    /// How often a path may jump back to one place.
    pub unroll: usize,
    /// Whether a thread may end stuck at a lock or a barrier. If not, it gets through or the
    /// execution does not exist, as in herd7.
    pub may_get_stuck: bool,
    /// Whether a thread ends at an assumption that is false. If not, the execution does not exist.
    pub ends_at_assumptions: bool,
    /// Present if a thread may also end stuck in a grace period.
    pub grace_periods: Option<GracePeriods>,
    /// Present if a path ends at a round of a loop that changes nothing.
    pub failing_rounds: Option<FailingRounds>,
}

impl Loops {
    pub fn bounded(unroll: usize) -> Loops {
        Loops { unroll, ..Loops::default() }
    }
}

/// Which rounds of a loop count as changing nothing.
#[derive(Clone, Debug, Default)]
pub struct FailingRounds {
    /// Whether a round may have updates that write back the value that they read.
    pub write_back: bool,
    /// Whether a round must leave the registers' dependencies alone, besides their values.
    pub keep_dependencies: bool,
    /// The statements, by thread, that might raise a flag such as a race in a failing round.
    pub suspects: FxHashSet<(usize, usize)>,
    /// How many failing rounds with a suspect in them an execution may go on from.
    pub most_kept: usize,
}

/// For each statement, whether it lies between a backward jump and its target.
pub fn statements_in_loops(thread: &Thread) -> Vec<bool> {
    let (mut in_loop, mut head) = (vec![false; thread.code.len()], usize::MAX);
    for (at, statement) in thread.code.iter().enumerate().rev() {
        head = head.min(statement.op.target().filter(|&target| target <= at).unwrap_or(usize::MAX));
        in_loop[at] = head <= at;
    }
    in_loop
}
