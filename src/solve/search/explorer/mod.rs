//! Unfolds the threads as far as the choices so far take them, and drops a prefix that the model
//! rejects, once for all its continuations.
//!
//! The problem: which path a thread takes depends on what it reads, and what there is to read
//! depends on the paths of the others. Trying every combination of paths costs their product.
//!
//! The idea: let the threads take turns, and read only from writes that have happened, the *live*
//! writes. Values are then known, and each branch goes one way. A thread's *turn* runs from a
//! deciding read, over any further ones, to the writes that follow them (see `unfold::Deciding`).
//! A thread that is *offered* a turn either takes it, in each possible way, or *declines*: its turn
//! is then to read at least one write that is not live yet. It is offered the turn again whenever
//! a new write might serve. When all threads have ended, the generator chooses what is left.
//!
//! For example, P0 and P1 both run `if cas(l, 0, 1) { cas succeeded; l := 0 }`.
//!
//! ```text
//! P0 takes the turn, reading l=0 ── P1 reads the initial l=0   rejected: not atomic
//!                                ├─ P1 reads P0's l=1          execution 1
//!                                └─ P1 reads P0's l=0          execution 2
//! P0 declines ── P1 takes the turn ── P0 reads P1's l=1        execution 3
//!             │                    └─ P0 reads P1's l=0        execution 4
//!             └─ P1 cannot decline: P0 could serve it only through a cycle that the model forbids
//! ```
//!
//! The invariant: the decisions so far are the rf edges of all deciding reads in the turns taken,
//! and co on all live writes, and the model has not rejected them.
//!
//! Each execution arises once, since it fixes every choice: a thread takes its turn at the first
//! offer at which all its sources are live. None is missed, unless at some point every thread needs
//! a write that is not live. Only a cycle through program order and rf can end that, and `cycles`
//! deals with those. `hangs` deals with threads that wait for ever.
//!
//! Unlike the dynamic partial-order reduction of GenMC, this never revisits a read. So the engine
//! needs only last-in, first-out undo, and the model needs no property that a rule file may lack.

mod boards;
mod cycles;
mod hangs;
mod memory;
mod script;
mod turn;

use smallvec::SmallVec;
use typed_arena::Arena;

use super::Flow;
use super::board::Decision;
use super::job::Job;
use super::worker::{Endings, Worker};
use crate::program::{LocationId, Place, Proposition};
use crate::solve::unfold::{EndingKind, Widths};
use boards::Boards;
use cycles::Unsettled;
use memory::{Memory, Stamp};
use script::{Exit, Read, Script, Scripts};
use turn::{Findings, Mode};

/// Below this breadth, setting up a board for a prefix costs more than it can save.
const CHECKED_FROM: Breadth = if cfg!(test) { 4 } else { 32 };
/// A divided search is cut where it has about this many branches, before pruning.
const DIVIDED_FROM: Breadth = if cfg!(test) { 64 } else { 1 << 22 };
const POLL_INTERVAL: u32 = 1024;
/// One turn's frames, with room to spare, and how much stack to add when that is not left.
const STACK: (usize, usize) = (1 << 20, 8 << 20);

/// The product of the numbers of options so far. It saturates.
type Breadth = u32;

/// A read, with the script that it is in.
type Watched<'e> = (&'e Script<'e>, &'e Read);

/// Where a thread stands between two turns.
#[derive(Clone)]
struct Progress<'e> {
    script: &'e Script<'e>,
    /// The next action of the script.
    action: usize,
    status: Status,
    turns: usize,
    /// The next write's stamp when it last declined. It is 0 if it has not declined this turn.
    declined: Stamp,
    /// What it found when it last declined.
    findings: Findings<'e>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Running,
    /// It may not take its first turn before the symmetric thread before it has.
    Held,
    /// It is to take no more turns, but to hang.
    Parked,
    Ended,
}

struct Explorer<'e, 'a, 'v> {
    worker: &'e mut Worker<'a, 'v>,
    job: &'e Job<'e>,
    goals: &'e [&'e Proposition],
    endings: Endings,
    scripts: Scripts<'e>,
    boards: Boards<'e>,
    widths: Widths<'e>,
    threads: Vec<Progress<'e>>,
    memory: Memory<'e>,
    unsettled: Vec<Unsettled<'e>>,
    decisions: Vec<Decision>,
    /// For each thread, the last script that has an event of a decision.
    reached: Vec<&'e Script<'e>>,
    /// How many of the decisions the model is known to allow.
    allowed: usize,
    /// The sources of each thread's first turn, and how many writes were live for it.
    first_turns: Vec<(SmallVec<[Stamp; 4]>, Stamp)>,
    /// Whether this part of the search belongs to this worker alone.
    is_claimed: bool,
    until_poll: u32,
}

/// Hands the worker each way for the threads to end as `endings` says.
pub fn explore(worker: &mut Worker, goals: &[&Proposition], endings: Endings) -> Flow {
    let (job, arena) = (worker.job, Arena::new());
    let scripts = Scripts::new(job, &arena);
    let roots: Vec<&Script> = (0..job.trees.len()).map(|thread| scripts.root(thread)).collect();
    let start = |&script| Progress {
        script,
        action: 0,
        status: Status::Running,
        turns: 0,
        declined: 0,
        findings: Findings::default(),
    };
    let mut explorer = Explorer {
        is_claimed: !worker.is_divided(),
        worker,
        job,
        goals,
        endings,
        scripts,
        boards: Boards::new(job, goals),
        widths: Widths::new(job.program),
        threads: roots.iter().map(start).collect(),
        memory: Memory::new(job.program, job.deciding()),
        unsettled: Vec::new(),
        decisions: Vec::new(),
        first_turns: vec![Default::default(); roots.len()],
        reached: roots,
        allowed: 0,
        until_poll: POLL_INTERVAL,
    };
    explorer.start(0, 1)
}

impl<'e> Explorer<'e, '_, '_> {
    /// Runs the threads from `thread` on up to their first deciding read or choice.
    fn start(&mut self, thread: usize, breadth: Breadth) -> Flow {
        if thread == self.threads.len() {
            return self.schedule(breadth);
        }
        self.note_run(self.threads[thread].script)?;
        self.take_turn(thread, Mode::Start, breadth, &mut Findings::default())
    }

    /// Goes on from the end of a turn.
    fn schedule(&mut self, breadth: Breadth) -> Flow {
        if !self.is_claimed && breadth >= DIVIDED_FROM {
            self.is_claimed = self.worker.claim();
            let flow = if self.is_claimed { self.schedule(breadth) } else { Ok(()) };
            self.is_claimed = false;
            return flow;
        }
        if let Some(flow) = self.serve_open_read(breadth) {
            return flow;
        }
        if self.threads.iter().all(|progress| progress.status == Status::Ended) {
            return self.complete();
        }
        if breadth >= CHECKED_FROM && !self.is_allowed()? {
            return Ok(());
        }
        // The thread that is furthest behind goes first. It may need what the others did last.
        let ready = (0..self.threads.len()).filter(|&thread| self.has_offer(thread));
        match ready.min_by_key(|&thread| self.threads[thread].turns) {
            Some(thread) => self.offer(thread, breadth),
            None => {
                self.look_for_hang(breadth)?;
                self.guess(breadth)
            }
        }
    }

    fn has_offer(&self, thread: usize) -> bool {
        let Progress { status, declined, findings, .. } = &self.threads[thread];
        let is_new = |(_, read): &Watched| self.memory.newest(read.location) >= *declined;
        matches!(status, Status::Running | Status::Parked)
            && (*declined == 0 || findings.watched.iter().any(is_new))
    }

    fn offer(&mut self, thread: usize, breadth: Breadth) -> Flow {
        let (mut findings, breadth) = (Findings::default(), breadth.saturating_mul(2));
        self.take_turn(thread, Mode::Offer, breadth, &mut findings)?;
        if !findings.may_hang && !self.may_be_served(thread, &findings.watched)? {
            return Ok(());
        }
        let progress = &mut self.threads[thread];
        let declined = std::mem::replace(&mut progress.declined, self.memory.next_stamp());
        let findings = std::mem::replace(&mut progress.findings, findings);
        self.schedule(breadth)?;
        (self.threads[thread].declined, self.threads[thread].findings) = (declined, findings);
        Ok(())
    }

    /// Whether some write that is still to come might be the source of one of a thread's reads.
    fn may_be_served(&mut self, thread: usize, reads: &[Watched<'e>]) -> Flow<bool> {
        for &(script, read) in reads {
            let mut others = (0..self.threads.len()).filter(|&other| other != thread);
            if others.any(|other| self.may_write(other, read.location))
                || (self.may_write(thread, read.location)
                    && !self.scripts.causality(script, read)?.precedes_own_writes)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn may_write(&self, thread: usize, location: LocationId) -> bool {
        let Progress { script, action, status, .. } = self.threads[thread];
        status != Status::Ended
            && self.scripts.written_ahead(script, action).contains(location.index())
    }

    /// Records a decision about an event of `script` for as long as `then` runs.
    #[inline]
    fn with_decision(
        &mut self,
        decision: Decision,
        script: &'e Script<'e>,
        then: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let before = self.reach(script);
        self.decisions.push(decision);
        then(self)?;
        self.decisions.pop();
        self.allowed = self.allowed.min(self.decisions.len());
        self.reached[script.thread] = before;
        Ok(())
    }

    /// Makes the next board have the events of `script`, and gives what its thread had reached.
    #[inline]
    fn reach(&mut self, script: &'e Script<'e>) -> &'e Script<'e> {
        let before = self.reached[script.thread];
        if script.depth > before.depth {
            self.reached[script.thread] = script;
        }
        before
    }

    /// False if the model rejects every execution with the decisions so far.
    fn is_allowed(&mut self) -> Flow<bool> {
        if self.allowed < self.decisions.len() {
            let entry = self.boards.for_prefix(&self.scripts, &self.reached)?;
            if !entry.with(|board| board.allows(&self.decisions)).unwrap_or(Ok(false))? {
                return Ok(false);
            }
            self.allowed = self.decisions.len();
        }
        Ok(true)
    }

    /// False if the registers of the threads that have finished rule out a goal.
    fn goals_may_hold(&self) -> bool {
        let column = |column: usize| {
            let observed = &self.job.program.observed[column];
            let Place::Register { thread, .. } = observed.place else { return None };
            let Progress { script, status: Status::Ended, .. } = self.threads[thread] else {
                return None;
            };
            let Exit::Finishes(registers) = &script.exit else { return None };
            let (_, value) = registers.iter().find(|(own, _)| *own == column)?;
            Some(observed.integer.cast(self.memory.evaluate(thread, value.as_ref())?))
        };
        *self.endings.end() != EndingKind::Finished
            || self.goals.iter().all(|goal| goal.evaluate(&column) != Some(false))
    }

    /// Every thread has ended, and every deciding read has its source.
    fn complete(&mut self) -> Flow {
        let kinds = self.threads.iter().map(|progress| progress.script.exit.kind());
        let kind = kinds.max().unwrap_or(EndingKind::Finished);
        if !self.endings.contains(&kind)
            || (kind > EndingKind::Finished && !self.stuck_threads_hang()?)
        {
            return Ok(());
        }
        // The guesses have come true, so the scripts that they led to have run.
        for thread in 0..if self.unsettled.is_empty() { 0 } else { self.threads.len() } {
            self.threads[thread].script.lineage().try_for_each(|it| self.check_widths(it))?;
        }
        let ends = self.threads.iter().map(|progress| progress.script);
        let entry = self.boards.for_execution(&self.scripts, ends)?;
        let Some(divided) = self.worker.take_on(entry.candidates, self.is_claimed) else {
            return Ok(());
        };
        entry.with(|board| board.complete(&self.decisions, self.worker, divided)).unwrap_or(Ok(()))
    }

    /// A guess may lead to accesses that no execution has.
    #[inline]
    fn note_run(&mut self, script: &'e Script<'e>) -> Flow {
        if self.unsettled.is_empty() { self.check_widths(script) } else { Ok(()) }
    }

    #[inline]
    fn check_widths(&mut self, script: &'e Script<'e>) -> Flow {
        if !script.has_run.replace(true) {
            self.widths.add_events(self.scripts.own_events(script))?;
        }
        Ok(())
    }

    /// Counts options that are about to be tried.
    #[inline]
    fn tick(&mut self, options: usize) -> Flow {
        if self.is_claimed || self.worker.leads {
            self.worker.outcome.nodes += options as u64;
        }
        self.until_poll -= 1;
        if self.until_poll == 0 {
            self.until_poll = POLL_INTERVAL;
            self.worker.poll(0)?;
        }
        Ok(())
    }
}

fn widened(breadth: Breadth, options: usize) -> Breadth {
    breadth.saturating_mul(options.max(1) as Breadth)
}
