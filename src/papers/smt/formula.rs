//! A test and a model as one formula, and the questions that can be put to it.

use itertools::Itertools;

use super::axioms::Axioms;
use super::events::{GuardedEvent, GuardedEvents};
use super::execute::ILLEGAL;
use super::execute::guarded_events;
use super::orders::Order;
use super::process::Process;
use super::script::{self, Section};
use super::terms::{FALSE, SmtTerm, SmtTerms, TRUE};
use super::values::Symbolic;
use super::witness::{self, Witness};
use super::{Options, Verdict};
use crate::outcome::{Monitor, NoExecution, Outcome};
use crate::program::{Place, Program, Proposition, Quantifier};
use crate::source::{Error, Result, limits};

/// A test and a memory model as one SMT formula. Its satisfying assignments are the allowed
/// executions, including those that are cut off or end in a fault.
pub struct Formula<'a> {
    program: &'a Program,
    options: Options,
    terms: SmtTerms,
    events: GuardedEvents,
    orders: Vec<Order>,
    sections: Vec<Section>,
    /// The final value of each observed place.
    columns: Vec<Symbolic>,
}

impl<'a> Formula<'a> {
    pub fn new(program: &'a Program, options: Options, monitor: &Monitor) -> Result<Self> {
        Self::build(program, options, monitor).map_err(|error| error.in_file(program.source.name()))
    }

    fn build(program: &'a Program, options: Options, monitor: &Monitor) -> Result<Self> {
        let terms = SmtTerms::new();
        let events = guarded_events(&terms, program, program.loop_bound(options.unroll), monitor)?;
        let orders = options.model.orders(program, &events.all);
        let axioms =
            Axioms { terms: &terms, events: &events, orders: &orders, encoding: options.encoding };
        let mut sections = axioms.sections(monitor)?;
        let mut columns = Vec::new();
        for observed in &program.observed {
            let value = match observed.place {
                Place::Register { thread, register } => {
                    events.finished[thread].1[register.index()].clone()
                }
                Place::Memory(location) => axioms
                    .final_value(location)
                    .unwrap_or_else(|| terms.value(program.memory.initial(location))),
            };
            columns.push(terms.cast_if_integer(observed.integer, &value));
            limits::SMT_TERMS.check(terms.count())?;
        }
        let ends = events.finished.iter().enumerate().map(|(thread, &(finished, _))| {
            let faults = events.faults.iter().map(|&(thread, when, _)| (thread, when));
            // A thread that is cut off may hold this one up. An outcome needs all to finish.
            let stops = events.cut_offs.iter().chain(&events.hold_ups).copied().chain(faults);
            let stops = stops.filter(|stop| stop.0 == thread);
            terms.or(stops.map(|(_, when)| when).chain([finished]))
        });
        sections.push(Section::new("Each thread runs as far as it can", ends));
        Ok(Formula { program, options, terms, events, orders, sections, columns })
    }

    /// The number of assertions in [`Formula::script`].
    pub fn constraints(&self) -> usize {
        let goal = self.goal(self.outcome(true));
        self.sections.iter().chain([&goal]).map(|section| section.assertions.len()).sum()
    }

    /// SMT-LIB that is `sat` exactly if the test's outcome is reachable.
    pub fn script(&self) -> String {
        script::PREAMBLE.to_owned() + &self.script_for(self.outcome(true), &[])
    }

    pub fn check(&self, solver: &mut Process, monitor: &Monitor) -> Result<Verdict> {
        self.ask(solver, monitor).map_err(|error| error.in_file(self.program.source.name()))
    }

    fn ask(&self, solver: &mut Process, monitor: &Monitor) -> Result<Verdict> {
        let terms = &self.terms;
        let mut solve = |goal: SmtTerm, probes: &[SmtTerm]| match goal {
            FALSE => Ok(None),
            _ => solver.solve(self.script_for(goal, probes), probes.len(), monitor),
        };

        let faults = self.events.faults.iter().map(|(_, when, error)| (*when, error.clone()));
        let illegal_result = terms.or(self.columns.iter().map(|column| column.illegal));
        let in_result =
            (terms.and([self.finished(), illegal_result, self.filter()]), Error::input(ILLEGAL));
        let (conditions, errors): (Vec<SmtTerm>, Vec<Error>) = faults.chain([in_result]).unzip();
        let exists = terms.not(terms.or(self.events.false_assumptions.iter().copied()));
        let has_fault = terms.and([exists, terms.or(conditions.iter().copied())]);
        let truths = solve(has_fault, &conditions)?.unwrap_or_default();
        if let Some((error, _)) = errors.into_iter().zip(truths).find(|&(_, truth)| truth != 0) {
            return Err(error);
        }

        let axioms = Axioms {
            terms,
            events: &self.events,
            orders: &self.orders,
            encoding: self.options.encoding,
        };
        let shown = &self.columns[..self.program.shown];
        let probes = witness::probes(&axioms, shown);
        let mut find = |holds: bool| -> Result<Option<Witness>> {
            let values = solve(self.outcome(holds), &probes)?;
            Ok(values.map(|values| {
                Witness::new(&axioms, shown, &probes.iter().copied().zip(values).collect())
            }))
        };
        let witness = find(true)?;
        let quantifier = self.program.condition.quantifier;
        let counterexample = if quantifier == Quantifier::Forall { find(false)? } else { None };
        let validated = match quantifier {
            Quantifier::Exists => witness.is_some(),
            Quantifier::NotExists => witness.is_none(),
            Quantifier::Forall => counterexample.is_none(),
        };
        let cut_off = terms.or(self.events.cut_offs.iter().map(|&(_, when)| when));
        let mut can_hold = |goal: SmtTerm| solve(goal, &[]).map(|values| values.is_some());
        let cut_off = witness.is_none() && can_hold(cut_off)?;
        let has_example = witness.is_some() || counterexample.is_some();
        let why_none = if has_example || can_hold(terms.and([self.finished(), self.filter()]))? {
            None
        } else if self.program.filter.is_some() && can_hold(self.finished())? {
            Some(NoExecution::Filter)
        } else {
            Some(NoExecution::diagnose(self.program, &Outcome { cut_off, ..Outcome::default() }))
        };
        Ok(Verdict { witness, counterexample, validated, cut_off, why_none })
    }

    fn finished(&self) -> SmtTerm {
        self.terms.and(self.events.finished.iter().map(|&(finished, _)| finished))
    }

    /// Every thread finishes, the filter passes, and the proposition has this truth value.
    fn outcome(&self, holds: bool) -> SmtTerm {
        let (terms, program) = (&self.terms, self.program);
        let proposition = self.truth(&program.condition.proposition);
        let wanted = if holds { proposition } else { terms.not(proposition) };
        terms.and([self.finished(), self.filter(), wanted])
    }

    /// The test's filter. An illegal value passes it, so that the value is reported and not hidden.
    fn filter(&self) -> SmtTerm {
        let Some(filter) = &self.program.filter else { return TRUE };
        let mut passes = vec![self.truth(filter)];
        filter.for_each_column(&mut |column| passes.push(self.columns[column].illegal));
        self.terms.or(passes)
    }

    fn truth(&self, proposition: &Proposition) -> SmtTerm {
        let (terms, columns) = (&self.terms, &self.columns);
        match proposition {
            Proposition::Equals(column, value) => terms.is(&columns[*column], *value),
            Proposition::SameValue(left, right) => terms.same(&columns[*left], &columns[*right]),
            Proposition::Not(inner) => terms.not(self.truth(inner)),
            Proposition::All(parts) => terms.and(parts.iter().map(|part| self.truth(part))),
            Proposition::Any(parts) => terms.or(parts.iter().map(|part| self.truth(part))),
        }
    }

    fn goal(&self, goal: SmtTerm) -> Section {
        Section::new(format!("The outcome: {}", self.program.condition.text), [goal])
    }

    fn script_for(&self, goal: SmtTerm, probes: &[SmtTerm]) -> String {
        let (program, Options { model, encoding, .. }) = (self.program, self.options);
        let title =
            format!("{} under {}, {} encoding", program.name, model.name(), encoding.name());
        let legend =
            self.events.all.iter().enumerate().filter_map(|(id, event): (_, &GuardedEvent)| {
                let location = program.memory.name(event.location?);
                let kind = if event.written.is_some() { "writes" } else { "reads" };
                Some(match event.thread {
                    None => format!("Event {id} initialises {location}"),
                    Some(thread) => format!(
                        "Event {id} {kind} {location}: thread {thread}, line {}",
                        program.source.line(event.span)
                    ),
                })
            });
        let (comments, goal) = ([title].into_iter().chain(legend).collect_vec(), self.goal(goal));
        script::write(
            &self.terms,
            &comments,
            &self.sections.iter().chain([&goal]).collect_vec(),
            probes,
        )
    }
}
