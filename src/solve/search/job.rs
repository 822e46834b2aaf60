//! One test under one model, with what every worker on it needs.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use itertools::Itertools;

use super::board::Rules;
use super::endings::Unfinished;
use super::share::Share;
use super::solver::{Compiled, Solver};
use super::worker::{End, Endings, Purpose, Searched, Worker};
use super::{Options, Reductions, Refutation};
use crate::outcome::Monitor;
use crate::program::{LocationId, Op, Program, Proposition, Reachable, Tags, Value};
use crate::solve::unfold::{
    Deciding, EndingKind, Path, Skeleton, Tree, Unfolding, statements_in_loops,
};
use crate::source::{Limits, Result};

pub struct Job<'a> {
    pub solver: &'a Solver,
    pub program: &'a Program,
    pub options: &'a Options,
    pub monitor: &'a Monitor,
    pub reductions: &'a Reductions,
    pub unfolding: Unfolding<'a>,
    /// Each thread up to its first fork. A worker grows a copy of its own.
    pub trees: Vec<Tree>,
    /// For each thread, the one before it and the one after it in its symmetric class.
    neighbours: Vec<[Option<usize>; 2]>,
    pub endings: OnceLock<Result<Unfinished>>,
    deciding: OnceLock<Deciding>,
    may_get_stuck: OnceLock<Vec<bool>>,
    addresses: OnceLock<Vec<Option<Vec<Value>>>>,
}

impl<'a> Job<'a> {
    pub fn new(
        solver: &'a Solver,
        program: &'a Program,
        options: &'a Options,
        monitor: &'a Monitor,
        reductions: &'a Reductions,
    ) -> Result<Self> {
        let mut unfolding = Unfolding::new(program, &reductions.loops)?;
        unfolding.detail = solver.detail;
        let trees = unfolding.trees()?;
        let mut neighbours = vec![[None; 2]; trees.len()];
        for (&before, &after) in
            reductions.symmetric.iter().flat_map(|it| it.iter().tuple_windows())
        {
            (neighbours[after][0], neighbours[before][1]) = (Some(before), Some(after));
        }
        let (endings, deciding, may_get_stuck, addresses) = Default::default();
        Ok(Job {
            solver,
            program,
            options,
            monitor,
            reductions,
            unfolding,
            trees,
            neighbours,
            endings,
            deciding,
            may_get_stuck,
            addresses,
        })
    }

    /// The one path of each thread, if the explorer would have nothing to do.
    pub fn only_paths(&self) -> Option<Vec<&Path>> {
        let is_plain = |path: &&Path| path.ending.kind() != EndingKind::Stuck;
        let paths = self.trees.iter().map(|tree| tree.only_path().filter(is_plain));
        paths.collect::<Option<_>>().filter(|_| self.reductions.symmetric.is_empty())
    }

    /// False if no execution can end in this way.
    pub fn may_end(&self, kind: EndingKind) -> bool {
        match self.only_paths() {
            Some(paths) => paths.iter().any(|path| path.ending.kind() == kind),
            None => self.unfolding.may_end(kind),
        }
    }

    pub fn deciding(&self) -> &Deciding {
        self.deciding.get_or_init(|| {
            // Symmetric threads are told apart by their first accesses.
            let mut first_accesses = vec![Vec::new(); self.trees.len()];
            for &thread in self.reductions.symmetric.iter().flatten() {
                first_accesses[thread] = self.program.threads[thread].first_accesses();
            }
            Deciding::of(&self.unfolding, &|thread, at| {
                let op = &self.program.threads[thread].code[at].op;
                let is_atomic = matches!(op, Op::Update(_) | Op::Load { reserves: true, .. });
                first_accesses[thread].contains(&at)
                    || (is_atomic && self.reductions.orders_updates)
            })
        })
    }

    pub fn rules_for(&self, skeleton: &Skeleton) -> Result<Rules<'a>> {
        Ok(match &self.solver.compiled {
            Compiled::Matrix(plans) => Rules::Matrix(plans.for_skeleton(skeleton)?),
            Compiled::Datafrog(plan) => Rules::Datafrog { plan, prune: self.options.prune },
            Compiled::Crepe(model) => Rules::Crepe(*model),
        })
    }

    /// Every value that the location can hold, if those are a few addresses.
    pub fn addresses_in(&self, location: LocationId) -> Option<&[Value]> {
        let memory = &self.program.memory;
        let of_locations = || {
            let is_address = |at: LocationId| {
                matches!(memory.initial(at), Value::Address(..)) && !memory.is_piece(at)
            };
            let reachable = memory.locations().any(is_address).then(|| Reachable::of(self.program));
            let of =
                |at| reachable.as_ref().filter(|_| is_address(at))?.addresses_in(memory.owner(at));
            memory.locations().map(of).collect()
        };
        self.addresses.get_or_init(of_locations)[location.index()].as_deref()
    }

    /// The tags that a write to an ordered location may have, each with its thread.
    pub fn tags_of_ordered_writes(&self) -> BTreeSet<(usize, Tags)> {
        let mut tags = BTreeSet::new();
        for (number, thread) in self.program.threads.iter().enumerate() {
            for (at, statement) in thread.code.iter().enumerate() {
                let mut locations = self.unfolding.footprints().accessed(number, at).ones();
                if locations.any(|location| self.deciding().is_ordered(LocationId(location as u32)))
                {
                    let writes = statement.op.events().into_iter().filter(|event| event.writes);
                    tags.extend(writes.map(|write| (number, write.tags)));
                }
            }
        }
        tags
    }

    #[inline]
    pub fn symmetric_before(&self, thread: usize) -> Option<usize> {
        self.neighbours[thread][0]
    }

    #[inline]
    pub fn symmetric_after(&self, thread: usize) -> Option<usize> {
        self.neighbours[thread][1]
    }

    /// Whether a failing round may have an update that writes back what it read.
    #[inline]
    pub fn may_write_back(&self) -> bool {
        self.reductions.loops.failing_rounds.as_ref().is_some_and(|rounds| rounds.write_back)
    }

    pub fn may_get_stuck(&self, thread: usize) -> bool {
        let of_threads = || {
            let threads = self.program.threads.iter();
            let may_wait = threads.map(|thread| {
                thread.code.iter().any(|statement| statement.op.may_block())
                    || statements_in_loops(thread).contains(&true)
            });
            may_wait.collect()
        };
        self.reductions.loops.may_get_stuck && self.may_get_stuck.get_or_init(of_threads)[thread]
    }

    /// Searches this machine's part of the test on the caller's thread.
    pub fn search_alone(&self, purpose: Purpose, goal: Option<&Proposition>) -> Result<Searched> {
        let share = Share::new(self.options.part, 1);
        Worker::new(self, purpose, goal, &share).search(EndingKind::Finished..=EndingKind::Finished)
    }

    fn worker<'s, 'v>(
        &'s self,
        refutation: Option<Refutation<'v>>,
        share: &'s Share,
    ) -> Worker<'s, 'v> {
        Worker::new(self, refutation.map_or(Purpose::Count, Purpose::Refute), None, share)
    }

    /// Starts alone, and takes on more threads only once the test has proved large.
    /// Without a refutation it only counts.
    pub fn search_together(
        &self,
        refutation: Option<Refutation>,
        endings: Endings,
    ) -> Result<Searched> {
        let share = &Share::new(self.options.part, self.options.jobs.max(1));
        if self.options.jobs <= 1 {
            return self.worker(refutation, share).search(endings);
        }
        let (own, helped) = std::thread::scope(|scope| {
            let mut helpers = Vec::new();
            let mut recruit = || {
                let (limits, endings) = (Limits::in_force(), &endings);
                let spawn = |_| {
                    let limits = limits.clone();
                    let help = move || {
                        limits.enforce(|| {
                            self.worker(refutation, share).helping().search(endings.clone())
                        })
                    };
                    // A thread that the system refuses only leaves more for the others.
                    std::thread::Builder::new().spawn_scoped(scope, help).ok()
                };
                helpers.extend((1..self.options.jobs).filter_map(spawn));
            };
            let own =
                self.worker(refutation, share).search_with_help(endings.clone(), &mut recruit);
            let join = |helper: std::thread::ScopedJoinHandle<_>| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            (own, Vec::from_iter(helpers.into_iter().map(join)))
        });
        let mut all = own?;
        for part in helped {
            let part: Searched = part?;
            if (all.end, part.end) == (End::Exhausted, End::Exhausted) {
                assert_eq!(
                    all.subtrees, part.subtrees,
                    "all workers walk the same top of the search"
                );
            }
            all.end = all.end.max(part.end);
            all.outcome.absorb(part.outcome)?;
            all.notes.absorb(part.notes);
        }
        all.outcome.states.absorb(share.take_states())?;
        Ok(all)
    }
}
