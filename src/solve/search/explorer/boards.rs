//! The boards that the explorer has set up, kept for when it comes by again.
//!
//! Setting an engine up costs as much as a hundred assertions, and needs whole threads. So the
//! explorer guesses that each thread goes on as it did last time, and keeps to that board for as
//! long as it has the events that the decisions name. `model::prefix` says why a wrong guess
//! cannot cause a wrong rejection.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::script::{Script, Scripts};
use crate::program::Proposition;
use crate::solve::engine::matrix::Plans;
use crate::solve::search::board::{Board, Rules, Setting};
use crate::solve::search::job::Job;
use crate::solve::unfold::{Event, SegmentId, Skeleton};
use crate::source::Result;

/// Past about this much memory, the boards are dropped and made again.
const MOST_BYTES: usize = 40 << 20;

type MaybeBoard<'s> = Option<Box<dyn Board + 's>>;

self_cell::self_cell!(
    struct OwnedBoard<'e> {
        owner: Setting<'e>,
        #[not_covariant]
        dependent: MaybeBoard,
    }
);

pub struct Entry<'e> {
    board: OwnedBoard<'e>,
    /// For each thread, the segments of its path.
    segments: Vec<Vec<SegmentId>>,
    /// The choices that are left to the generator.
    pub candidates: u128,
}

impl Entry<'_> {
    /// `None` if the events alone violate an axiom.
    pub fn with<T>(&mut self, work: impl FnOnce(&mut dyn Board) -> T) -> Option<T> {
        self.board.with_dependent_mut(|_, board| Some(work(board.as_deref_mut()?)))
    }

    fn has(&self, script: &Script) -> bool {
        self.segments[script.thread].get(script.depth) == Some(&script.segment)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Judges {
    Executions,
    /// With the model's rules for prefixes, where those are not all of its rules.
    Prefixes,
}

pub struct Boards<'e> {
    job: &'e Job<'e>,
    goals: &'e [&'e Proposition],
    prefix_plans: OnceCell<Option<Arc<Plans>>>,
    entries: Vec<Entry<'e>>,
    /// By [`Judges`], the entry for the last segment of each thread.
    index: [FxHashMap<Vec<SegmentId>, usize>; 2],
    /// The entry that judged the last prefix.
    current: Option<usize>,
    key: Vec<SegmentId>,
    tips: Vec<&'e Script<'e>>,
    bytes: usize,
}

impl<'e> Boards<'e> {
    pub fn new(job: &'e Job<'e>, goals: &'e [&'e Proposition]) -> Self {
        let (prefix_plans, entries, index, current, key, tips, bytes) = Default::default();
        Boards { job, goals, prefix_plans, entries, index, current, key, tips, bytes }
    }

    /// The board for threads that end with these scripts.
    pub fn for_execution(
        &mut self,
        scripts: &Scripts<'e>,
        ends: impl Iterator<Item = &'e Script<'e>>,
    ) -> Result<&mut Entry<'e>> {
        self.tips.clear();
        self.tips.extend(ends);
        let entry = self.find(scripts, Judges::Executions)?;
        if matches!(self.prefix_plans.get(), Some(None))
            && self.entries[entry].with(|_| ()).is_some()
        {
            self.current = Some(entry);
        }
        Ok(&mut self.entries[entry])
    }

    /// A board for any execution in which each thread runs at least to the end of its script.
    pub fn for_prefix(
        &mut self,
        scripts: &Scripts<'e>,
        reached: &[&'e Script<'e>],
    ) -> Result<&mut Entry<'e>> {
        let fits = |&entry: &usize| reached.iter().all(|script| self.entries[entry].has(script));
        if let Some(entry) = self.current.filter(fits) {
            return Ok(&mut self.entries[entry]);
        }
        if self.prefix_plans.get().is_none() {
            self.prefix_plans = self.job.solver.prefix_plans(self.job.program)?.into();
        }
        let has_own_rules = matches!(self.prefix_plans.get(), Some(Some(_)));
        let judges = if has_own_rules { Judges::Prefixes } else { Judges::Executions };
        self.tips.clear();
        self.tips.extend(reached.iter().map(|&script| expected_end(script)));
        let guessed = self.find(scripts, judges);
        let entry = match guessed {
            Ok(entry) if self.entries[entry].with(|_| ()).is_some() => entry,
            // The guess may be to blame, for a violation or for passing a limit.
            _ => {
                self.tips.copy_from_slice(reached);
                self.find(scripts, judges)?
            }
        };
        self.current = self.entries[entry].with(|_| entry);
        Ok(&mut self.entries[entry])
    }

    fn find(&mut self, scripts: &Scripts<'e>, judges: Judges) -> Result<usize> {
        self.key.clear();
        self.key.extend(self.tips.iter().map(|script| script.segment));
        if let Some(&entry) = self.index[judges as usize].get(&self.key) {
            return Ok(entry);
        }
        let deciding = self.job.deciding();
        let paths = self.tips.iter().map(|script| scripts.path(script));
        let skeleton = match judges {
            Judges::Executions => Skeleton::new(self.job.program, &Vec::from_iter(paths)),
            // No decision names the end of a thread, past its last access to an ordered location.
            Judges::Prefixes => {
                let is_ordered =
                    |it: &Event| it.location().is_some_and(|at| deciding.is_ordered(at));
                let paths = Vec::from_iter(paths.map(|path| path.shortened(is_ordered)));
                Skeleton::new(self.job.program, &Vec::from_iter(paths.iter().map(AsRef::as_ref)))
            }
        }?;
        let rules = match (judges, self.prefix_plans.get()) {
            (Judges::Prefixes, Some(Some(plans))) => Rules::Matrix(plans.for_skeleton(&skeleton)?),
            _ => self.job.rules_for(&skeleton)?,
        };
        let settled = Some(deciding);
        // The generator never runs on a board for prefixes.
        let candidates = if judges == Judges::Prefixes { 0 } else { skeleton.candidates(settled) };
        self.make_room(skeleton.events.len());
        let setting = Setting { skeleton, rules, goals: self.goals, settled, candidates };
        let board = OwnedBoard::try_new(setting, |setting| setting.board())?;
        let segments = self.tips.iter().map(|tip| {
            let mut segments: Vec<_> = tip.lineage().map(|script| script.segment).collect();
            segments.reverse();
            segments
        });
        self.entries.push(Entry { board, segments: segments.collect(), candidates });
        self.index[judges as usize].insert(self.key.clone(), self.entries.len() - 1);
        Ok(self.entries.len() - 1)
    }

    fn make_room(&mut self, events: usize) {
        // A board has a few hundred matrices, counting the copies that undo needs.
        let row_bytes = if events > 256 { 256 } else { events.next_power_of_two().max(32) / 8 };
        let bytes = events * (500 + (200 + 4 * events) * row_bytes);
        if self.bytes + bytes > MOST_BYTES && self.entries.len() > 1 {
            self.entries.clear();
            self.index.iter_mut().for_each(FxHashMap::clear);
            (self.current, self.bytes) = (None, 0);
        }
        self.bytes += bytes;
    }
}

fn expected_end<'e>(mut script: &'e Script<'e>) -> &'e Script<'e> {
    while let Some(next) = script.expected.get() {
        script = next;
    }
    script
}
