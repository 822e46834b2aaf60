//! One thread's pass over a test's skeletons: it sets up an engine for each, and keeps the results.

use std::ops::ControlFlow;
use std::time::Duration;

use super::generator::Generator;
use super::memo::DenseMemo;
use super::schedule::Choices;
use super::share::{Claims, Share};
use super::solver::{Compiled, Job};
use super::{Execution, Flow, Stop};
use crate::engine::crepe::CrepeEngine;
use crate::engine::datafrog::DatafrogEngine;
use crate::engine::matrix::{self, MatrixEngine};
use crate::engine::{Engine, Flags, Row, Wide, Widest, flag_axioms};
use crate::model::{Axiom, Effect};
use crate::outcome::Outcome;
use crate::program::Proposition;
use crate::source::{Error, Result};
use crate::unfold::{Gravity, Skeleton, Valuation};

/// A test that has run this long is worth more threads.
const RECRUIT_AFTER: Duration = Duration::from_millis(5);
/// The choices after which a survey of flags gives up, so that a verdict stays quick.
const SURVEYED_NODES: u64 = 2000;
/// A skeleton with fewer candidates goes to one worker whole.
const SMALLEST_DIVIDED: u128 = 512;
/// The search recurses once for each choice, and a frame holds several of the widest rows.
const STACK_PER_EVENT: usize = 32 << 10;

pub enum Purpose<'v> {
    Count,
    /// Stop at the first allowed execution.
    Find,
    /// Stop at the first that raises one of these flags.
    Raise(Flags),
    /// Collect flags, where more can be raised, and stop after a few thousand choices.
    Survey,
    Visit(&'v mut dyn FnMut(&Execution) -> ControlFlow<()>),
}

pub struct Worker<'a, 'v> {
    pub job: &'a Job<'a>,
    pub purpose: Purpose<'v>,
    goal: Option<&'a Proposition>,
    filter: Option<&'a Proposition>,
    share: &'a Share,
    claims: Claims,
    /// The skeletons reached so far, which every worker numbers alike.
    skeletons: u64,
    /// Whether it counts the top of the search, which every worker walks.
    pub leads: bool,
    recruit: Option<&'v mut dyn FnMut()>,
    pub outcome: Outcome,
    pub flags: Flags,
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
            share,
            claims,
            skeletons: 0,
            leads,
            recruit: None,
            outcome,
            flags: 0,
            reported: (0, 0),
        }
    }

    pub fn helping(self) -> Self {
        Worker { leads: false, ..self }
    }

    pub fn ignoring_filter(self) -> Self {
        Worker { filter: None, ..self }
    }

    pub fn recruiting(self, recruit: &'v mut dyn FnMut()) -> Self {
        Worker { recruit: Some(recruit), ..self }
    }

    /// Whether it stopped early, and what it found.
    pub fn search(mut self, gravity: Gravity) -> Result<(bool, Outcome)> {
        // A thread that faults or is cut off has no final values, so nothing may be asked of them.
        let filter = self.filter.filter(|_| gravity == Gravity::Finished);
        let goals: Vec<&Proposition> = filter.into_iter().chain(self.goal).collect();
        let early = match self
            .job
            .unfolding
            .for_each_skeleton(gravity, |skeleton| self.skeleton(skeleton, &goals))
        {
            Ok(()) => false,
            Err(Stop::Early) => true,
            Err(Stop::Failed(error)) => {
                self.share.abandon();
                return Err(error);
            }
        };
        let model = self.job.solver.model();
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
        Ok((early, self.outcome))
    }

    fn skeleton(&mut self, skeleton: &Skeleton, goals: &[&Proposition]) -> Flow {
        self.poll(0)?;
        self.skeletons += 1;
        let candidates = skeleton.candidates();
        if self.leads {
            self.outcome.candidates = self.outcome.candidates.saturating_add(candidates);
        }
        let divided = self.share.is_divided() && candidates >= SMALLEST_DIVIDED;
        if !divided && !self.claim() {
            return Ok(());
        }
        let Some(values) = Valuation::new(skeleton, goals) else { return Ok(()) };
        let Compiled::Matrix(plans) = &self.job.solver.compiled else {
            return self.on_widest_rows(skeleton, values, divided);
        };
        match skeleton.events.len() {
            0..=32 => self.on_matrices::<u32>(plans, skeleton, values, divided),
            33..=64 => self.on_matrices::<u64>(plans, skeleton, values, divided),
            65..=128 => self.on_matrices::<u128>(plans, skeleton, values, divided),
            129..=256 => self.on_matrices::<Wide<4>>(plans, skeleton, values, divided),
            _ => self.on_widest_rows(skeleton, values, divided),
        }
    }

    fn on_matrices<R: Row>(
        &mut self,
        plans: &matrix::Plans,
        skeleton: &Skeleton,
        mut values: Valuation,
        divided: bool,
    ) -> Flow {
        let Some(choices) = Choices::<R>::new(skeleton, &mut values) else { return Ok(()) };
        let plan = plans.for_skeleton(skeleton)?;
        let Some(mut engine) = MatrixEngine::new(&plan, skeleton, &choices.sources)? else {
            return Ok(());
        };
        Generator::new(self, skeleton, values, choices, &mut engine, divided).run()
    }

    /// Here a call through the trait costs nothing that counts, so all engines share one generator.
    fn on_widest_rows(
        &mut self,
        skeleton: &Skeleton,
        mut values: Valuation,
        divided: bool,
    ) -> Flow {
        let Some(choices) = Choices::<Widest>::new(skeleton, &mut values) else { return Ok(()) };
        let plan;
        let engine: Option<Box<dyn Engine<Widest>>> = match &self.job.solver.compiled {
            Compiled::Matrix(plans) => {
                plan = plans.for_skeleton(skeleton)?;
                MatrixEngine::new(&plan, skeleton, &choices.sources)?
                    .map(|engine| Box::new(engine) as _)
            }
            Compiled::Datafrog(plan) => DatafrogEngine::new(plan, skeleton, self.job.options.prune)
                .map(|engine| Box::new(engine) as _),
            Compiled::Crepe(model) => Some(Box::new(CrepeEngine::new(*model, skeleton)?)),
        };
        let Some(mut engine) = engine else { return Ok(()) };
        let run = || Generator::new(self, skeleton, values, choices, &mut *engine, divided).run();
        stacker::maybe_grow(
            STACK_PER_EVENT * skeleton.events.len(),
            STACK_PER_EVENT * Widest::EVENTS,
            run,
        )
    }

    pub fn model_has_orders(&self) -> bool {
        !self.job.solver.model().orders.is_empty()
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
        let is_spent = matches!(self.purpose, Purpose::Survey) && now.0 > SURVEYED_NODES;
        if is_spent || self.share.is_abandoned() { Err(Stop::Early) } else { Ok(()) }
    }
}
