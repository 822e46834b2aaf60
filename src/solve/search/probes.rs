//! The short searches beside the main one: for why a test has no execution, for flags, and for a
//! bad outcome that leaves few choices.

use std::collections::BTreeSet;

use super::Refutation;
use super::job::Job;
use super::share::Share;
use super::worker::{End, Purpose, Searched, Worker};
use crate::model::Effect;
use crate::outcome::{ASSERTION_FLAG, NoExecution, Outcome, THIN_AIR_FLAG};
use crate::program::Proposition;
use crate::solve::engine::{Flags, flags_with};
use crate::solve::unfold::EndingKind::Finished;
use crate::solve::unfold::Skeleton;
use crate::source::Result;

/// The choices after which a survey of flags gives up, so that a verdict stays quick.
const SURVEYED_NODES: u64 = 2000;
/// The choices that a search for a bad outcome gets before every execution is tried instead.
const AIMED_NODES: u64 = 5000;
/// With fewer candidates than this, a test that holds has all its executions tried and counted.
const FEWEST_UNCOUNTED: u128 = 1 << 32;

impl Job<'_> {
    /// One part of a split test cannot tell, since the other parts may have executions.
    pub(super) fn why_no_execution(&self, outcome: &Outcome) -> Result<NoExecution> {
        if self.options.part.1 > 1 {
            return Ok(NoExecution::Unexplained);
        }
        if self.program.filter.is_some() {
            let alone = Share::new((0, 1), 1);
            let unfiltered = Worker::new(self, Purpose::Find, None, &alone).ignoring_filter();
            // An execution that fails the filter may also have a fault, which is then no error.
            match unfiltered.search(Finished..=Finished) {
                Ok(Searched { end: End::Exhausted, .. }) => {}
                Err(error) if error.is_stop() => return Err(error),
                Ok(_) | Err(_) => return Ok(NoExecution::Filter),
            }
        }
        Ok(NoExecution::diagnose(self.program, outcome))
    }

    /// Looks briefly for executions that raise more flags, and gives those that it could not rule out.
    pub(super) fn survey_flags(&self, seen: &mut Outcome) -> Result<BTreeSet<String>> {
        let share = Share::new(self.options.part, 1);
        let worker = Worker::new(self, Purpose::Survey, None, &share).within(SURVEYED_NODES);
        let Searched { end, outcome, .. } = worker.search(Finished..=Finished)?;
        seen.absorb(outcome)?;
        let axioms = self.solver.model().axioms.iter().filter(|axiom| axiom.effect == Effect::Flag);
        let names = axioms.map(|axiom| axiom.name.as_str()).chain([THIN_AIR_FLAG]);
        let names = names.chain(self.program.has_assertions().then_some(ASSERTION_FLAG));
        let open = names.filter(|&name| end == End::Spent && !seen.flags.contains(name));
        Ok(open.map(str::to_owned).collect())
    }

    /// False if a brief search shows that no execution in which `goal` holds raises a flag.
    pub(super) fn may_raise_flag(&self, goal: &Proposition) -> Result<bool> {
        let alone = Share::new((0, 1), 1);
        let worker = Worker::new(self, Purpose::Raise(Flags::MAX), Some(goal), &alone);
        match worker.within(SURVEYED_NODES).search(Finished..=Finished) {
            Err(error) if error.is_stop() => Err(error),
            searched => Ok(!searched.is_ok_and(|searched| searched.end == End::Exhausted)),
        }
    }

    /// Code without branches may have far too many executions to try, and yet a bad outcome that
    /// leaves few choices. `None` if a brief search for that outcome does not settle the test.
    pub(super) fn refute_by_aiming(&self, refutation: Refutation) -> Result<Option<Searched>> {
        let Some(paths) = self.only_paths() else { return Ok(None) };
        let skeleton = Skeleton::new(self.program, &paths)?;
        let ends_well = skeleton.ending.kind() == Finished && skeleton.failed_assertion.is_none();
        if !ends_well || skeleton.candidates(None) < FEWEST_UNCOUNTED {
            return Ok(None);
        }
        // Every part of a split test takes this search whole, so that all agree on what follows.
        let briefly = |purpose, goal| {
            let budget = AIMED_NODES + skeleton.events.len().pow(2) as u64;
            Worker::new(self, purpose, goal, &Share::new((0, 1), 1))
                .within(budget)
                .search(Finished..=Finished)
        };
        let mut searched = briefly(Purpose::Refute(refutation), Some(refutation.outcome))?;
        searched.notes.is_aimed = true;
        let flags = refutation.flags | flags_with(self.solver.model(), Effect::Refuse);
        let is_settled = match searched.end {
            End::Found => true,
            End::Exhausted => briefly(Purpose::Raise(flags), None)?.end == End::Exhausted,
            End::Spent => false,
        };
        Ok(is_settled.then_some(searched))
    }
}
