//! A model ready to run, and the questions that can be put to it.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::job::Job;
use super::prefixes::PrefixPlans;
use super::shortcuts::{Causality, ReadBeforeWrites, Shortcuts};
use super::worker::{End, Purpose, Searched};
use super::{EngineKind, Execution, Options, Reductions, Refutation};
use crate::model::{Axiom, Effect, Extension, Fact, Model, Vocabulary};
use crate::outcome::{Monitor, Outcome, Verdict};
use crate::program::{Op, Program, Proposition, Quantifier, Tags};
use crate::solve::engine::matrix::Profile;
use crate::solve::engine::{crepe, datafrog, flags_with, matrix};
use crate::solve::unfold::EndingKind::{Faulty, Finished};
use crate::solve::unfold::{Detail, Loops};
use crate::source::{Error, Result};

pub(super) enum Compiled {
    Matrix(matrix::Plans),
    Datafrog(Box<datafrog::Plan>),
    Crepe(crepe::PaperModel),
}

/// A model compiled for one engine. Made once, then shared by every test and thread.
pub struct Solver {
    model: Arc<Model>,
    pub(super) compiled: Compiled,
    pub(super) shortcuts: Arc<Shortcuts>,
    /// The events that the model asks about.
    pub(super) detail: Detail,
    profile: Option<Arc<Profile>>,
    /// The solvers for the forms of the model's extension that tests have needed.
    extended: OnceLock<Box<Extended>>,
    fallback: Option<Box<Solver>>,
    prefix_plans: Mutex<PrefixPlans>,
}

/// A list that only grows, so that a reference into it lasts as long as its owner.
struct Extended {
    tags: Vec<String>,
    solver: Result<Solver>,
    next: OnceLock<Box<Extended>>,
}

impl Solver {
    pub fn new(model: Arc<Model>, engine: EngineKind) -> Result<Solver> {
        let compiled = match engine {
            EngineKind::Matrix => Compiled::Matrix(matrix::Plans::new(&model)?),
            EngineKind::Datafrog => Compiled::Datafrog(Box::new(datafrog::Plan::new(
                &model,
                &Vec::from_iter(0..model.axioms.len()),
            )?)),
            EngineKind::Crepe => Compiled::Crepe(crepe::PaperModel::matching(&model)?),
        };
        Solver::with(model, compiled, None)
    }

    /// A slower solver, which records in `profile` what each axiom costs and rejects.
    pub fn profiled(
        model: Arc<Model>,
        engine: EngineKind,
        profile: Arc<Profile>,
    ) -> Result<Solver> {
        if engine == EngineKind::Crepe {
            let error =
                Error::input("the crepe engine has no profile: it runs all its axioms as one");
            return Err(error.with_help("the matrix and datafrog engines have one"));
        }
        let plans = matrix::Plans::profiled(&model, &profile, engine == EngineKind::Datafrog)?;
        Solver::with(model, Compiled::Matrix(plans), Some(profile))
    }

    fn with(
        model: Arc<Model>,
        compiled: Compiled,
        profile: Option<Arc<Profile>>,
    ) -> Result<Solver> {
        let fallback = model.fallback.clone().map(|it| Solver::new(it, EngineKind::Matrix));
        let fallback = fallback.transpose()?.map(Box::new);
        let shortcuts = Arc::new(Shortcuts::new(model.clone()));
        let detail = if model.reads_any(&Fact::ON_REGISTERS) {
            Detail::Registers
        } else if model.reads_any(&Fact::ON_BRANCHES) {
            Detail::Branches
        } else {
            Detail::Accesses
        };
        Ok(Solver {
            model,
            compiled,
            shortcuts,
            detail,
            fallback,
            profile,
            extended: OnceLock::new(),
            prefix_plans: Mutex::default(),
        })
    }

    /// This solver, or the one with the further rules or the evaluator that such a test needs.
    pub fn for_program(&self, program: &Program) -> Result<&Solver> {
        let applies = |it: &&Extension| it.dialect.is_none_or(|own| own == program.dialect);
        if let Some(extension) = self.model.extension.as_ref().filter(applies) {
            let present = extension.tags.iter().filter(|tag| program.tags.find(tag) != Tags::NONE);
            let tags = Vec::from_iter(present.cloned());
            if !tags.is_empty() {
                return self.extended(extension, &tags)?.for_program(program);
            }
        }
        let is_needed = |_: &&Solver| self.model.needs_fallback(&vocabulary(program));
        Ok(self.fallback.as_deref().filter(is_needed).unwrap_or(self))
    }

    fn extended(&self, extension: &Extension, tags: &[String]) -> Result<&Solver> {
        let engine = match self.compiled {
            Compiled::Matrix(_) => EngineKind::Matrix,
            Compiled::Datafrog(_) => EngineKind::Datafrog,
            Compiled::Crepe(_) => EngineKind::Crepe,
        };
        let compile = || {
            let model = Arc::new((extension.load)(tags)?);
            match &self.profile {
                Some(profile) => Solver::profiled(model, engine, profile.clone()),
                None => Solver::new(model, engine),
            }
        };
        let mut place = &self.extended;
        loop {
            let entry = place.get_or_init(|| {
                Box::new(Extended { tags: tags.to_vec(), solver: compile(), next: OnceLock::new() })
            });
            if entry.tags == tags {
                return entry.solver.as_ref().map_err(Error::clone);
            }
            place = &entry.next;
        }
    }

    /// Refuses a job that reasons about the rules, if on this program they are not all of the model.
    pub fn require_rules(&self, program: &Program, job: &str) -> Result<()> {
        let Some(evaluator) = &self.for_program(program)?.model.evaluator else { return Ok(()) };
        Err(evaluator.cause().clone().with_help(format!("{job} needs a model that is all rules")))
    }

    /// The same solver with only some of its axioms, and nothing that is evaluated.
    pub fn with_axioms(&self, axioms: Vec<Axiom>) -> Result<Solver> {
        let model = Model {
            axioms,
            evaluator: None,
            fallback: None,
            extension: None,
            ..(*self.model).clone()
        };
        Ok(Solver { detail: self.detail, ..Solver::new(Arc::new(model), EngineKind::Matrix)? })
    }

    /// A solver for some of this model's rules, which still takes this model's shortcuts.
    pub fn weakened(&self, model: Model) -> Result<Solver> {
        let solver = Solver::new(Arc::new(model), EngineKind::Matrix)?;
        Ok(Solver { shortcuts: self.shortcuts.clone(), detail: self.detail, ..solver })
    }

    /// False if it was [weakened](Solver::weakened), and its shortcuts speak of another model.
    pub(super) fn owns_shortcuts(&self) -> bool {
        self.shortcuts.are_of(&self.model)
    }

    /// Whether the model makes an update with these tags atomic. One of one event has no `write`.
    pub fn is_atomic(&self, program: &Program, read: Tags, write: Option<Tags>) -> bool {
        self.shortcuts.is_atomic(program, read, write)
    }

    /// As [`Solver::is_atomic`], which may fail to see it, for a search that can afford to look closer.
    pub fn is_atomic_by_cases(&self, program: &Program, read: Tags, write: Option<Tags>) -> bool {
        self.shortcuts.is_atomic_by_cases(program, read, write)
    }

    /// Which cycles through such a read the model forbids, if the writes have only these tags.
    pub fn causality(
        &self,
        program: &Program,
        read: ReadBeforeWrites,
        writes: &BTreeSet<(usize, Tags)>,
    ) -> Causality {
        self.shortcuts.causality(program, read, writes)
    }

    /// The rules that may reject a prefix of one of the program's executions. `None` if all may.
    pub(super) fn prefix_plans(&self, program: &Program) -> Result<Option<Arc<matrix::Plans>>> {
        let mut known = self.prefix_plans.lock().unwrap_or_else(PoisonError::into_inner);
        known.find(&self.model, vocabulary(program), |model| match &self.profile {
            Some(profile) => matrix::Plans::profiled(model, profile, false),
            None => matrix::Plans::new(model),
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Counts the allowed executions, and collects their final states and flags.
    pub fn run(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Outcome> {
        self.with_job(program, options, monitor, |job| {
            if !job.meets_every_ending() {
                job.check_endings()?;
            }
            let mut outcome = job.search_together(None, Finished..=Finished)?.outcome;
            job.endings.get().cloned().transpose()?.unwrap_or_default().add_to(&mut outcome);
            if outcome.executions() == 0 {
                outcome.why_none = Some(job.why_no_execution(&outcome)?);
            }
            outcome.states.sort(&program.memory)?;
            Ok(outcome)
        })
    }

    /// Decides only whether the proposition can hold, and whether the condition does.
    pub fn verdict(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Verdict> {
        self.with_job(program, options, monitor, |job| {
            let mut seen = Outcome::new(program.shown);
            job.check_endings()?.add_to(&mut seen);
            let mut exists = |goal: &Proposition| -> Result<bool> {
                let Searched { end, outcome, .. } = job.search_alone(Purpose::Find, Some(goal))?;
                seen.absorb(outcome)?;
                Ok(end == End::Found)
            };
            let proposition = &program.condition.proposition;
            let reachable = exists(proposition)?;
            let validated = match program.condition.quantifier {
                Quantifier::Exists => reachable,
                Quantifier::NotExists => !reachable,
                Quantifier::Forall => !exists(&Proposition::Not(Box::new(proposition.clone())))?,
            };
            // These overrule the answer, so that no execution that raises one may be missed.
            for effect in [Effect::Refuse, Effect::Undefined] {
                let sought = flags_with(&self.model, effect);
                if sought != 0 && !(effect == Effect::Undefined && seen.undefined) {
                    seen.absorb(job.search_alone(Purpose::Raise(sought), None)?.outcome)?;
                }
            }
            let unsettled = job.survey_flags(&mut seen)?;
            let is_empty = !reachable && job.search_alone(Purpose::Find, None)?.end != End::Found;
            let why_none = is_empty.then(|| job.why_no_execution(&seen)).transpose()?;
            let Outcome { flags, undefined, cut_off, nodes, .. } = seen;
            Ok(Verdict {
                unsettled,
                why_none,
                reachable,
                validated,
                cut_off: cut_off && !reachable,
                flags,
                undefined,
                nodes,
            })
        })
    }

    /// Shows `visit` each allowed execution in which `goal` holds, until it breaks. The outcome has
    /// the flags of the executions seen, and no states or counts.
    pub fn visit(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        goal: Option<&Proposition>,
        visit: &mut dyn FnMut(&Execution) -> ControlFlow<()>,
    ) -> Result<Outcome> {
        self.with_job(program, options, monitor, |job| {
            let mut outcome = Outcome::new(program.shown);
            if !options.skip_faults {
                job.check_endings()?.add_to(&mut outcome);
            }
            outcome.absorb(job.search_alone(Purpose::Visit(visit), goal)?.outcome)?;
            Ok(outcome)
        })
    }

    /// False if a brief search shows that no allowed execution in which `goal` holds raises a flag.
    pub fn may_raise_flag(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        goal: &Proposition,
    ) -> Result<bool> {
        self.with_job(program, options, monitor, |job| job.may_raise_flag(goal))
    }

    /// Looks for one bad execution among those that the reductions leave, and counts the others.
    pub fn refute(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        reductions: &Reductions,
        refutation: Refutation,
    ) -> Result<Searched> {
        self.with_reduced_job(program, options, monitor, reductions, |job| {
            let mut searched = match job.refute_by_aiming(refutation)? {
                Some(searched) => searched,
                None => job.search_together(Some(refutation), Finished..=Faulty)?,
            };
            job.add_hidden_cut_off(&mut searched)?;
            Ok(searched)
        })
    }

    pub(super) fn with_job<T>(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        work: impl FnOnce(&Job) -> Result<T>,
    ) -> Result<T> {
        let loops = Loops::bounded(program.loop_bound(options.unroll));
        let reductions = Reductions { loops, ..Reductions::default() };
        self.with_reduced_job(program, options, monitor, &reductions, work)
    }

    fn with_reduced_job<T>(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        reductions: &Reductions,
        work: impl FnOnce(&Job) -> Result<T>,
    ) -> Result<T> {
        let splits = self.model.splits_updates_of == Some(program.dialect);
        let split = splits.then(|| program.with_split_updates());
        let program = split.as_ref().unwrap_or(program);
        let completed = super::declared::completed(program, &self.model.declarations)
            .map_err(|error| error.in_file(program.source.name()))?;
        let program = completed.as_ref().unwrap_or(program);
        let solver = self.for_program(program)?;
        let job = solver
            .admit(program)
            .and_then(|()| Job::new(solver, program, options, monitor, reductions));
        job.and_then(|job| work(&job)).map_err(|error| error.in_file(program.source.name()))
    }
}

pub fn vocabulary(program: &Program) -> Vocabulary {
    let mut statements = program.threads.iter().flat_map(|thread| &thread.code);
    Vocabulary {
        dialect: program.dialect,
        has_pieces: program.memory.layout().is_some(),
        tags: Some(program.tag_names(program.used_tags())),
        has_reservations: statements.any(|it| matches!(it.op, Op::Load { reserves: true, .. })),
    }
}
