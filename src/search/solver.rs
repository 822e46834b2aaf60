//! A model ready to run, and the questions that can be put to it.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::share::Share;
use super::worker::{Purpose, Worker};
use super::{EngineKind, Execution, Options};
use crate::engine::{crepe, datafrog, flags_with, matrix};
use crate::model::{Effect, Model};
use crate::outcome::{Monitor, NoExecution, Outcome, THIN_AIR_FLAG, Verdict};
use crate::program::{Program, Proposition, Quantifier};
use crate::source::{Error, Limits, Result};
use crate::unfold::{Gravity, Unfolding};

pub(super) enum Compiled {
    Matrix(matrix::Plans),
    Datafrog(Box<datafrog::Plan>),
    Crepe(crepe::PaperModel),
}

/// A model compiled for one engine. Made once, then shared by every test and thread.
pub struct Solver {
    model: Arc<Model>,
    pub(super) compiled: Compiled,
}

/// One test, unfolded, with what every worker on it needs.
pub(super) struct Job<'a> {
    pub solver: &'a Solver,
    pub program: &'a Program,
    pub unfolding: Unfolding<'a>,
    pub options: &'a Options,
    pub monitor: &'a Monitor,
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
        Ok(Solver { model, compiled })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Counts the allowed executions, and collects their final states and flags.
    pub fn run(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Outcome> {
        self.with_job(program, options, monitor, |job| {
            let mut outcome = job.check_endings()?;
            outcome.absorb(job.count()?)?;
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
            let mut seen = job.check_endings()?;
            let mut exists = |goal: &Proposition| -> Result<bool> {
                let (found, outcome) = job.search_alone(Purpose::Find, Some(goal))?;
                seen.absorb(outcome)?;
                Ok(found)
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
                    seen.absorb(job.search_alone(Purpose::Raise(sought), None)?.1)?;
                }
            }
            let unsettled = job.survey_flags(&mut seen)?;
            let is_empty = !reachable && !job.search_alone(Purpose::Find, None)?.0;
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
            let mut outcome = if options.skip_faults {
                Outcome::new(program.shown)
            } else {
                job.check_endings()?
            };
            outcome.absorb(job.search_alone(Purpose::Visit(visit), goal)?.1)?;
            Ok(outcome)
        })
    }

    fn with_job<T>(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        work: impl FnOnce(&Job) -> Result<T>,
    ) -> Result<T> {
        let Model { name, dialects, .. } = &*self.model;
        let result =
            if dialects.is_empty() || dialects.iter().any(|dialect| dialect == program.dialect) {
                Unfolding::new(program, program.loop_bound(options.unroll), &|| monitor.poll(0, 0))
                    .and_then(|unfolding| {
                        work(&Job { solver: self, program, unfolding, options, monitor })
                    })
            } else {
                let message = format!(
                    "the model `{name}` is for {} tests, and this one is {}",
                    dialects.join(" and "),
                    program.dialect
                );
                Err(Error::unsupported(message)
                    .with_help("it would ignore this dialect's fences and annotations"))
            };
        result.map_err(|error| error.in_file(program.source.name()))
    }
}

impl Job<'_> {
    /// Fails if an allowed execution faults, and notes whether one is cut off in a loop. One
    /// execution settles each, so every part of a split test finds that out for itself.
    fn check_endings(&self) -> Result<Outcome> {
        let mut outcome = Outcome::new(self.program.shown);
        for gravity in [Gravity::Faulty, Gravity::CutOff]
            .into_iter()
            .filter(|&gravity| self.unfolding.has(gravity))
        {
            let (found, seen) =
                Worker::new(self, Purpose::Find, None, &Share::new((0, 1), 1)).search(gravity)?;
            outcome.cut_off |= found;
            outcome.flags.extend(seen.flags);
            outcome.nodes += if self.options.part.0 == 0 { seen.nodes } else { 0 };
        }
        Ok(outcome)
    }

    /// One part of a split test cannot tell, since the other parts may have executions.
    fn why_no_execution(&self, outcome: &Outcome) -> Result<NoExecution> {
        if self.options.part.1 > 1 {
            return Ok(NoExecution::Unexplained);
        }
        if self.program.filter.is_some() {
            let alone = Share::new((0, 1), 1);
            let unfiltered = Worker::new(self, Purpose::Find, None, &alone).ignoring_filter();
            // An execution that fails the filter may also have a fault, which is then no error.
            match unfiltered.search(Gravity::Finished) {
                Ok((false, _)) => {}
                Err(error) if error.is_stop() => return Err(error),
                Ok((true, _)) | Err(_) => return Ok(NoExecution::Filter),
            }
        }
        Ok(NoExecution::diagnose(self.program, outcome))
    }

    /// Looks briefly for executions that raise more flags, and gives those that it could not rule out.
    fn survey_flags(&self, seen: &mut Outcome) -> Result<BTreeSet<String>> {
        let (is_cut_short, found) = self.search_alone(Purpose::Survey, None)?;
        seen.absorb(found)?;
        let axioms = self.solver.model.axioms.iter().filter(|axiom| axiom.effect == Effect::Flag);
        let names = axioms.map(|axiom| axiom.name.as_str()).chain([THIN_AIR_FLAG]);
        let open = names.filter(|&name| is_cut_short && !seen.flags.contains(name));
        Ok(open.map(str::to_owned).collect())
    }

    /// Gives whether it stopped early, and what it saw.
    fn search_alone(
        &self,
        purpose: Purpose,
        goal: Option<&Proposition>,
    ) -> Result<(bool, Outcome)> {
        Worker::new(self, purpose, goal, &Share::new(self.options.part, 1))
            .search(Gravity::Finished)
    }

    fn count(&self) -> Result<Outcome> {
        if self.options.jobs <= 1 {
            return Ok(self.search_alone(Purpose::Count, None)?.1);
        }
        let share = Share::new(self.options.part, self.options.jobs);
        let mut outcome = self.count_together(&share)?;
        outcome.states.absorb(share.into_states())?;
        Ok(outcome)
    }

    /// Starts alone, and takes on more threads only once the test has proved large.
    fn count_together(&self, share: &Share) -> Result<Outcome> {
        std::thread::scope(|scope| {
            let mut helpers = Vec::new();
            let mut recruit = || {
                let help = move || {
                    Worker::new(self, Purpose::Count, None, share)
                        .helping()
                        .search(Gravity::Finished)
                };
                // A thread that the system refuses only leaves more for the others.
                helpers.extend((1..self.options.jobs).filter_map(|_| {
                    let limits = Limits::in_force();
                    let help = move || limits.enforce(help);
                    std::thread::Builder::new().spawn_scoped(scope, help).ok()
                }));
            };
            let own = Worker::new(self, Purpose::Count, None, share)
                .recruiting(&mut recruit)
                .search(Gravity::Finished);
            let parts = helpers.into_iter().map(|helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            let parts: Vec<_> = parts.collect();
            let mut outcome = own?.1;
            parts.into_iter().try_for_each(|part| outcome.absorb(part?.1))?;
            Ok(outcome)
        })
    }
}
