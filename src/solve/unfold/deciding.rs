//! The reads whose values decide which path a thread takes.
//!
//! A read is *deciding* if its value may reach a branch, an address or an assumption, through
//! registers or through memory. The locations of such reads are *ordered*. The search settles the
//! deciding reads, and co on the ordered locations, while it unfolds the threads. All else stays
//! symbolic until the paths are known.
//!
//! The split affects only speed: the search can guess a branch whose condition it does not know.

use super::footprints::Locations;
use super::loops::statements_in_loops;
use super::{Event, Unfolding, observed_only};
use crate::program::{Expr, LocationId, Op};

pub struct Deciding {
    /// By thread and statement.
    reads: Vec<Vec<bool>>,
    ordered: Locations,
}

impl Deciding {
    /// `is_wanted` names further accesses, by thread and statement, that are to be settled early.
    pub fn of(unfolding: &Unfolding, is_wanted: &dyn Fn(usize, usize) -> bool) -> Deciding {
        let threads = &unfolding.program.threads;
        let reads = threads.iter().map(|thread| vec![false; thread.code.len()]).collect();
        let mut deciding = Deciding { reads, ordered: Locations::new() };
        let mut registers: Vec<Vec<bool>> =
            threads.iter().map(|thread| vec![false; thread.registers.len()]).collect();
        // Whether a round has failed depends on all that it computes.
        let rounds = unfolding.loops.failing_rounds.as_ref();
        let in_loops = rounds.map(|_| Vec::from_iter(threads.iter().map(statements_in_loops)));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (thread, registers) in registers.iter_mut().enumerate() {
                for at in (0..threads[thread].code.len()).rev() {
                    let is_wanted =
                        is_wanted(thread, at) || in_loops.as_ref().is_some_and(|it| it[thread][at]);
                    has_changed |= deciding.spread(unfolding, (thread, at), is_wanted, registers);
                }
            }
        }
        deciding
    }

    /// Whether the event is a deciding read.
    pub fn decides(&self, event: &Event) -> bool {
        event.read.is_some() && event.thread.is_some_and(|it| self.reads[it][event.statement])
    }

    pub fn is_ordered(&self, location: LocationId) -> bool {
        self.ordered.contains(location.index())
    }

    /// Follows deciding values backward through one statement, and says whether it found more.
    fn spread(
        &mut self,
        unfolding: &Unfolding,
        (thread, at): (usize, usize),
        is_wanted: bool,
        registers: &mut [bool],
    ) -> bool {
        let code = &unfolding.program.threads[thread];
        let (op, footprint) = (&code.code[at].op, unfolding.footprints().accessed(thread, at));
        let is_ordered = !footprint.is_disjoint(&self.ordered);
        let gives_deciding = is_wanted || op.result().is_some_and(|it| registers[it.index()]);
        let writes_back = unfolding.loops.failing_rounds.as_ref().is_some_and(|it| it.write_back);
        if matches!(op, Op::Assign { .. }) && !gives_deciding {
            return false;
        }
        // The read of an atomic pair goes with its write. Where updates may write back, the search
        // has to see every read that might take their value.
        let (orders, used): (bool, Vec<&Expr>) = match op {
            Op::Assign { value, .. } => (false, vec![value]),
            Op::Load { access, reserves, .. } => {
                (gives_deciding || is_ordered && (*reserves || writes_back), vec![&access.address])
            }
            Op::Store { access, .. } if !is_wanted && !is_ordered => (false, vec![&access.address]),
            Op::Store { .. } => (is_wanted, op.expressions()),
            Op::Update(update) if gives_deciding || is_ordered || update.guard.is_some() => {
                (true, op.expressions())
            }
            Op::Update(update) => (false, vec![&update.access.address]),
            Op::Branch { target, .. }
                if !is_wanted
                    && observed_only::skipped(code, at, *target, || {
                        unfolding.observed_only(thread)
                    })
                    .is_some() =>
            {
                (false, Vec::new())
            }
            _ => (false, op.expressions()),
        };
        let mut found_more = orders && !std::mem::replace(&mut self.reads[thread][at], true);
        if found_more {
            self.ordered.union_with(footprint);
        }
        for expr in used {
            expr.for_each_value_register(&mut |register| {
                found_more |= !std::mem::replace(&mut registers[register.index()], true);
            });
        }
        found_more
    }
}
