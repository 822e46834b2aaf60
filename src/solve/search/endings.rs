//! Looks for the allowed executions that do not finish: those that fault, and those that are cut
//! off in a loop.
//!
//! Most code that might end so never does. A count therefore starts without this search, and makes
//! it when a thread first reaches such an end. That misses none, since up to there the two searches
//! take the same steps.
//!
//! A thread that is cut off never reaches its next barrier, frees its lock, or writes what another
//! assumes. So here the others may stop short at such a place, which in a count they may not.

use std::collections::BTreeSet;

use super::job::Job;
use super::share::Share;
use super::worker::{End, Purpose, Searched, Worker};
use crate::outcome::Outcome;
use crate::solve::unfold::EndingKind::{self, CutOff, Faulty};
use crate::source::{Error, Result};

/// What that search has found, unless it was a fault. Its nodes are left out, so that the parts of a
/// split test, which always make it, add up to the whole.
#[derive(Clone, Default)]
pub struct Unfinished {
    is_cut_off: bool,
    flags: BTreeSet<String>,
}

impl Unfinished {
    pub fn add_to(&self, outcome: &mut Outcome) {
        outcome.cut_off |= self.is_cut_off;
        outcome.flags.extend(self.flags.iter().cloned());
    }
}

impl Job<'_> {
    /// Whether a count is sure to come by each end that a thread can reach. A filter prunes some,
    /// as does a thread that waits in vain, and a part of a split test has only its own.
    pub fn meets_every_ending(&self) -> bool {
        let is_whole = self.program.filter.is_none() && self.options.part.1 == 1;
        self.only_paths().is_none() && is_whole && !self.program.may_be_held_up()
    }

    /// Fails if an allowed execution faults. It searches only when it is first called.
    pub fn check_endings(&self) -> Result<&Unfinished> {
        self.endings.get_or_init(|| self.search_endings()).as_ref().map_err(Error::clone)
    }

    /// One execution settles each kind, so every part of a split test finds that out for itself.
    fn search_endings(&self) -> Result<Unfinished> {
        let mut found = Unfinished::default();
        for kind in [Faulty, CutOff].into_iter().filter(|&kind| self.may_end(kind)) {
            let Searched { end, outcome: seen, .. } = match kind {
                CutOff if self.program.may_be_held_up() => self.find_with_others_held_up(kind),
                // As in herd7, a fault that keeps a lock from another thread leaves no execution.
                Faulty if self.program.has_barrier() => self.find_with_others_held_up(kind),
                _ => self.find(kind),
            }?;
            found.is_cut_off |= end == End::Found;
            found.flags.extend(seen.flags);
        }
        Ok(found)
    }

    /// A refutation that has met no cut-off may have lost one to another thread's assumption.
    pub fn add_hidden_cut_off(&self, searched: &mut Searched) -> Result<()> {
        let is_proof = searched.end == End::Exhausted && searched.notes.cut_off_at.is_none();
        if is_proof && self.program.has_assumptions && self.may_end(CutOff) {
            searched.notes.absorb(self.find_with_others_held_up(CutOff)?.notes);
        }
        Ok(())
    }

    fn find_with_others_held_up(&self, kind: EndingKind) -> Result<Searched> {
        let mut reductions = self.reductions.clone();
        reductions.loops.may_get_stuck = true;
        reductions.loops.ends_at_assumptions = kind == CutOff && self.program.has_assumptions;
        Job::new(self.solver, self.program, self.options, self.monitor, &reductions)?.find(kind)
    }

    fn find(&self, kind: EndingKind) -> Result<Searched> {
        let alone = Share::new((0, 1), 1);
        Worker::new(self, Purpose::Find, None, &alone).ignoring_filter().search(kind..=kind)
    }
}

impl Worker<'_, '_> {
    /// A thread has reached an end that this search is not after.
    pub fn pass_over(&self, kind: EndingKind) -> Result<()> {
        if matches!(self.purpose, Purpose::Count) && matches!(kind, Faulty | CutOff) {
            self.job.check_endings()?;
        }
        Ok(())
    }
}
