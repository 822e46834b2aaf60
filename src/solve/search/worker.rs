//! One thread's pass over a test: what it is for, which parts are its own, and what it has found.

use std::ops::{ControlFlow, RangeInclusive};
use std::time::Duration;

use super::board::Setting;
use super::job::Job;
use super::memo::DenseMemo;
use super::product::Products;
use super::share::{Claims, Share};
use super::{Execution, Flow, Notes, Refutation, Stop, explorer};
use crate::model::{Axiom, Effect, Model};
use crate::outcome::Outcome;
use crate::program::Proposition;
use crate::solve::engine::{Flags, flag_axioms};
use crate::solve::unfold::{EndingKind, Path, Skeleton, Widths};
use crate::source::{Error, Result};

/// A test that has run this long is worth more threads.
const RECRUIT_AFTER: Duration = Duration::from_millis(5);
/// A skeleton with fewer candidates goes to one worker whole.
const SMALLEST_DIVIDED: u128 = 512;

/// The executions to look at, by how they end.
pub type Endings = RangeInclusive<EndingKind>;

pub enum Purpose<'v> {
    Count,
    /// Stop at the first allowed execution.
    Find,
    /// Stop at the first that raises one of these flags.
    Raise(Flags),
    /// Collect flags, where more can be raised.
    Survey,
    /// Count, up to the first bad execution.
    Refute(Refutation<'v>),
    Visit(&'v mut dyn FnMut(&Execution) -> ControlFlow<()>),
}

/// How a search ended. Of several workers' ends, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Exhausted,
    /// It gave up before it had seen everything.
    Spent,
    Found,
}

pub struct Searched {
    pub end: End,
    pub outcome: Outcome,
    pub notes: Notes,
    /// The subtrees that it passed, its own and the other workers'.
    pub(super) subtrees: u64,
}

pub struct Worker<'a, 'v> {
    pub job: &'a Job<'a>,
    pub purpose: Purpose<'v>,
    pub goal: Option<&'a Proposition>,
    filter: Option<&'a Proposition>,
    /// The choices after which it gives up.
    budget: u64,
    share: &'a Share,
    claims: Claims,
    /// The divided skeletons reached so far, which every worker numbers alike.
    skeletons: u64,
    /// Whether it counts the top of the search, which every worker walks.
    pub leads: bool,
    recruit: Option<&'v mut dyn FnMut()>,
    pub outcome: Outcome,
    pub products: Products,
    pub flags: Flags,
    pub notes: Notes,
    /// The nodes and executions that the monitor has been told of.
    reported: (u64, u128),
}

impl<'a, 'v> Worker<'a, 'v> {
    pub fn new(
        job: &'a Job<'a>,
        purpose: Purpose<'v>,
        goal: Option<&'a Proposition>,
        share: &'a Share,
    ) -> Self {
        let (outcome, claims, leads) =
            (Outcome::new(job.program.shown), Claims::default(), share.is_first_part());
        Worker {
            job,
            purpose,
            goal,
            filter: job.program.filter.as_ref(),
            budget: u64::MAX,
            share,
            claims,
            skeletons: 0,
            leads,
            recruit: None,
            outcome,
            products: Products::default(),
            flags: 0,
            notes: Notes::default(),
            reported: (0, 0),
        }
    }

    pub fn helping(self) -> Self {
        Worker { leads: false, ..self }
    }

    pub fn ignoring_filter(self) -> Self {
        Worker { filter: None, ..self }
    }

    pub fn within(self, budget: u64) -> Self {
        Worker { budget, ..self }
    }

    /// Calls `recruit` once the search has proved long.
    pub fn search_with_help(
        self,
        endings: Endings,
        recruit: &'v mut dyn FnMut(),
    ) -> Result<Searched> {
        Worker { recruit: Some(recruit), ..self }.search(endings)
    }

    pub fn search(self, endings: Endings) -> Result<Searched> {
        self.search_by(|worker, goals| match worker.job.only_paths() {
            Some(paths) => worker.search_paths(&paths, goals, &endings),
            None => explorer::explore(worker, goals, endings.clone()),
        })
    }

    /// `search` gets what an execution in which all threads finish has to satisfy.
    pub fn search_by(
        mut self,
        search: impl FnOnce(&mut Self, &[&Proposition]) -> Flow,
    ) -> Result<Searched> {
        let goals: Vec<&Proposition> = self.filter.into_iter().chain(self.goal).collect();
        let flow = self.poll(0).and_then(|()| search(&mut self, &goals));
        if flow.is_err() {
            self.share.abandon();
        }
        let end = match flow {
            Ok(()) => End::Exhausted,
            Err(Stop::Spent) => End::Spent,
            Err(Stop::Found) => End::Found,
            Err(Stop::Failed(error)) => return Err(error),
        };
        self.name_flags()?;
        Ok(Searched { end, outcome: self.outcome, notes: self.notes, subtrees: self.claims.passed })
    }

    /// Fails if a flag says that the model does not cover the test.
    fn name_flags(&mut self) -> Result<()> {
        let model = self.model();
        for (_, axiom) in
            flag_axioms(model).enumerate().filter(|(bit, _)| self.flags >> bit & 1 == 1)
        {
            match &model.axioms[axiom] {
                Axiom { effect: Effect::Refuse, name, origin, .. } => {
                    let message = format!(
                        "the model `{}` cannot answer for this test: {name} ({origin})",
                        model.name
                    );
                    return Err(Error::unsupported(message));
                }
                axiom if axiom.effect == Effect::Undefined => self.outcome.undefined = true,
                axiom => drop(self.outcome.flags.insert(axiom.name.clone())),
            }
        }
        Ok(())
    }

    /// Has the generator make every choice, for threads that take these paths.
    pub fn search_paths(
        &mut self,
        paths: &[&Path],
        goals: &[&Proposition],
        endings: &Endings,
    ) -> Flow {
        let kind =
            paths.iter().map(|path| path.ending.kind()).max().unwrap_or(EndingKind::Finished);
        if !endings.contains(&kind) {
            return Ok(());
        }
        let skeleton = Skeleton::new(self.job.program, paths)?;
        Widths::new(self.job.program).add_events(&skeleton.events)?;
        let candidates = skeleton.candidates(None);
        let Some(divided) = self.take_on(candidates, false) else { return Ok(()) };
        let rules = self.job.rules_for(&skeleton)?;
        let setting = Setting { skeleton, rules, goals, settled: None, candidates };
        setting.board()?.map_or(Ok(()), |mut board| board.complete(&[], self, divided))
    }

    /// For a skeleton with so many candidates: `None` if it is another worker's, and else whether
    /// the workers divide it. One in a subtree that `is_claimed` is this worker's alone.
    #[inline]
    pub fn take_on(&mut self, candidates: u128, is_claimed: bool) -> Option<bool> {
        if is_claimed || self.leads {
            self.outcome.candidates = self.outcome.candidates.saturating_add(candidates);
        }
        let divided = !is_claimed && self.is_divided() && candidates >= SMALLEST_DIVIDED;
        self.skeletons += u64::from(divided);
        (is_claimed || divided || self.claim()).then_some(divided)
    }

    pub fn is_divided(&self) -> bool {
        self.share.is_divided()
    }

    pub fn stops_at_cut_off(&self) -> bool {
        matches!(self.purpose, Purpose::Refute(Refutation { stops_at_cut_off: true, .. }))
    }

    pub fn model(&self) -> &'a Model {
        self.job.solver.model()
    }

    pub fn model_has_orders(&self) -> bool {
        !self.model().orders.is_empty()
    }

    pub fn shared_memo(&self, make: &dyn Fn() -> DenseMemo) -> DenseMemo {
        self.share.memo(self.skeletons, make)
    }

    pub fn claim(&mut self) -> bool {
        !self.share.is_divided() || self.claims.next_is_mine(self.share)
    }

    /// `uncounted` executions have been found that are not yet in the outcome.
    #[cold]
    pub fn poll(&mut self, uncounted: u128) -> Flow {
        let now = (self.outcome.nodes, self.outcome.executions().saturating_add(uncounted));
        let before = std::mem::replace(&mut self.reported, now);
        let executions = u64::try_from(now.1.saturating_sub(before.1)).unwrap_or(u64::MAX);
        self.job.monitor.poll(now.0.saturating_sub(before.0), executions)?;
        self.share.pool(&mut self.outcome.states, self.job.program.shown)?;
        if let Some(recruit) = self.recruit.take_if(|_| self.job.monitor.elapsed() >= RECRUIT_AFTER)
        {
            recruit();
        }
        if now.0 > self.budget || self.share.is_abandoned() { Err(Stop::Spent) } else { Ok(()) }
    }
}
