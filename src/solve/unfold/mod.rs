//! The paths through each thread: their events, symbolic values and dependencies.
//!
//! Takes a `Program`; gives a [`Tree`] of paths for each thread, which grows as the search asks for
//! it, a [`Skeleton`] for one path from every thread, and a [`Valuation`] that follows values
//! through rf. Uses `program` and `source`, and knows no dialect and no model.

mod accesses;
mod deciding;
mod event_id;
mod footprints;
mod grace_periods;
mod inner;
mod liveness;
mod loops;
mod observed_only;
mod path;
mod prefix;
mod rounds;
mod skeleton;
mod symbolic;
mod terms;
#[cfg(test)]
mod tests;
mod tree;
mod valuation;
mod walk;
mod widths;

use std::sync::OnceLock;

pub use deciding::Deciding;
pub use event_id::EventId;
pub use footprints::{Footprints, Locations};
pub use grace_periods::GracePeriods;
pub use inner::{Detail, InnerLink, Port, Role};
pub use loops::{FailingRounds, Loops, statements_in_loops};
pub use path::{Dependency, Ending, EndingKind, Event, EventKind, Fork, Link, Path, Piece, Round};
pub use skeleton::Skeleton;
pub use terms::{Calculation, TermId};
pub use tree::{Arm, SegmentId, Tree};
pub use valuation::{Influence, Mark, Valuation};
pub use widths::{Widths, refuse_mixed_sizes};

use crate::program::{Op, Program};
use crate::source::{Result, limits};
use liveness::Liveness;

/// What unfolding a program's threads needs. Each analysis is made when it is first used, so that
/// straight-line code pays for none.
pub struct Unfolding<'a> {
    pub program: &'a Program,
    pub loops: &'a Loops,
    pub detail: Detail,
    footprints: OnceLock<Footprints>,
    observed_only: Vec<OnceLock<Vec<bool>>>,
    liveness: Vec<OnceLock<Liveness>>,
}

impl<'a> Unfolding<'a> {
    pub fn new(program: &'a Program, loops: &'a Loops) -> Result<Self> {
        limits::THREADS.check(program.threads.len())?;
        Ok(Unfolding {
            program,
            loops,
            detail: Detail::default(),
            footprints: OnceLock::new(),
            observed_only: program.threads.iter().map(|_| OnceLock::new()).collect(),
            liveness: program.threads.iter().map(|_| OnceLock::new()).collect(),
        })
    }

    /// Each thread, up to its first fork.
    pub fn trees(&self) -> Result<Vec<Tree>> {
        (0..self.program.threads.len()).map(|thread| Tree::new(self, thread)).collect()
    }

    pub fn footprints(&self) -> &Footprints {
        self.footprints.get_or_init(|| Footprints::of(self.program))
    }

    /// Whether the code has a place where a path might end in this way.
    pub fn may_end(&self, kind: EndingKind) -> bool {
        let mut threads = self.program.threads.iter();
        let refuses = |op: &Op| matches!(op, Op::Refuse { .. });
        match kind {
            EndingKind::CutOff => threads.any(|it| statements_in_loops(it).contains(&true)),
            EndingKind::Faulty => {
                self.footprints().has_doubtful_address || self.program.has_op(refuses)
            }
            EndingKind::Finished | EndingKind::Stuck | EndingKind::Unfinished => true,
        }
    }

    fn observed_only(&self, thread: usize) -> &[bool] {
        self.observed_only[thread].get_or_init(|| observed_only::of(&self.program.threads[thread]))
    }

    fn liveness(&self, thread: usize) -> &Liveness {
        self.liveness[thread].get_or_init(|| Liveness::of(self.program, thread))
    }
}
