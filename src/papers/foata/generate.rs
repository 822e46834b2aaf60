//! Walks the tree of executions, and leaves each branch as soon as its prefix is not normal.

use super::future::Future;
use super::machine::{Machine, Move};
use super::normal_form::{NormalForm, Placement};
use super::{Architecture, Event, support};
use crate::outcome::{Monitor, NoExecution, Outcome};
use crate::program::{Program, Value};
use crate::source::{Result, limits};

/// The outcome counts normal forms as its executions, and normal prefixes as its nodes.
pub struct Generated {
    pub outcome: Outcome,
    /// The prefixes given up because neither they nor any completion of them is normal.
    pub abnormal: u64,
    pub failed_assertions: u64,
}

/// A complete execution in normal form.
pub struct Trace<'a> {
    pub(super) form: &'a NormalForm,
    /// The shown columns of its final state.
    pub state: &'a [Value],
}

const NODES_BETWEEN_POLLS: u64 = 1 << 12;

/// Gives each normal form to `visit`, and keeps none.
pub fn generate<A: Architecture + ?Sized>(
    program: &Program,
    architecture: &A,
    unroll: usize,
    monitor: &Monitor,
    visit: &mut dyn FnMut(Trace) -> Result<()>,
) -> Result<Generated> {
    support::check(program, architecture)?;
    let mut generator = Generator {
        program,
        machine: Machine::new(program, architecture, program.loop_bound(unroll)),
        futures: program.threads.iter().map(|thread| Future::new(program, &thread.code)).collect(),
        form: NormalForm::default(),
        moves: Vec::new(),
        placements: Vec::new(),
        state: Vec::new(),
        generated: Generated {
            outcome: Outcome::new(program.shown),
            abnormal: 0,
            failed_assertions: 0,
        },
        unreported: 0,
        has_filtered: false,
        may_be_held_up: program.may_be_held_up(),
        monitor,
        visit,
    };
    generator.extend()?;
    let outcome = &mut generator.generated.outcome;
    outcome.states.sort(&program.memory)?;
    outcome.why_none = (outcome.executions() == 0).then(|| match generator.has_filtered {
        true => NoExecution::Filter,
        false => NoExecution::diagnose(program, outcome),
    });
    Ok(generator.generated)
}

struct Generator<'a, A: ?Sized> {
    program: &'a Program,
    machine: Machine<'a, A>,
    futures: Vec<Future>,
    form: NormalForm,
    /// The moves of every prefix of `form`, one after another, and where each may go.
    moves: Vec<Move>,
    placements: Vec<Placement>,
    state: Vec<Value>,
    generated: Generated,
    /// The executions found since the last poll.
    unreported: u64,
    /// Whether the filter has left out an execution.
    has_filtered: bool,
    may_be_held_up: bool,
    monitor: &'a Monitor,
    visit: &'a mut dyn FnMut(Trace) -> Result<()>,
}

impl<A: Architecture + ?Sized> Generator<'_, A> {
    /// Finds every normal execution that starts with the present prefix.
    fn extend(&mut self) -> Result<()> {
        self.generated.outcome.nodes += 1;
        if self.generated.outcome.nodes.is_multiple_of(NODES_BETWEEN_POLLS) {
            self.monitor.poll(NODES_BETWEEN_POLLS, std::mem::take(&mut self.unreported))?;
        }
        limits::EVENTS.check(self.form.len())?;
        let first = self.moves.len();
        self.machine.add_moves(&mut self.moves)?;
        // A thread that is cut off may hold the others up, so that the execution is never complete.
        self.generated.outcome.cut_off |= self.may_be_held_up && self.machine.is_cut_off();
        if self.moves.len() == first {
            return self.complete();
        }
        if self.place_moves(first) {
            (first..self.moves.len()).try_for_each(|number| self.try_move(number))?;
        } else {
            self.generated.abnormal += 1;
        }
        self.moves.truncate(first);
        self.placements.truncate(first);
        Ok(())
    }

    /// Places the moves from `first` on, and gives `false` at a dead end. An enabled event that has
    /// missed its step can follow only an event that it depends on. Its own processor has none such
    /// to come before it, so if no other has, the execution can never be completed.
    fn place_moves(&mut self, first: usize) -> bool {
        for number in first..self.moves.len() {
            let event = &self.moves[number].event;
            let placement = self.form.place(&self.machine, event);
            if placement == Placement::Abnormal
                && !self.may_be_avoided(event)
                && !self.may_be_woken(event)
            {
                return false;
            }
            self.placements.push(placement);
        }
        true
    }

    /// Whether the processor can do without `event`, by choosing another access in its place.
    fn may_be_avoided(&self, event: &Event) -> bool {
        !event.is_shadow && self.machine.processors[event.processor].chooses_an_access()
    }

    fn may_be_woken(&self, event: &Event) -> bool {
        let all = self.machine.processors.iter().zip(&self.futures).enumerate();
        all.filter(|&(number, _)| number != event.processor).any(|(_, (processor, future))| {
            let begun = processor.backlog().iter().map(|shadow| &shadow.action);
            let mut to_come = future.from(processor.statement()).iter().chain(begun);
            to_come.any(|action| self.machine.architecture.may_depend(event, action))
        })
    }

    fn try_move(&mut self, number: usize) -> Result<()> {
        let (chosen, placement) = (self.moves[number], self.placements[number]);
        if placement == Placement::Abnormal {
            self.generated.abnormal += 1;
            return Ok(());
        }
        self.form.push(&self.machine, chosen.event, placement);
        let undo = self.machine.make(&chosen)?;
        if undo.is_valid {
            self.extend()?;
        } else {
            self.generated.failed_assertions += 1;
        }
        self.machine.undo(&chosen, undo);
        self.form.pop();
        Ok(())
    }

    fn complete(&mut self) -> Result<()> {
        let outcome = &mut self.generated.outcome;
        if !self.machine.final_state(&mut self.state)? {
            outcome.cut_off = true;
            return Ok(());
        }
        if self.program.filter.as_ref().is_some_and(|filter| !filter.holds(&self.state)) {
            self.has_filtered = true;
            return Ok(());
        }
        let holds = self.program.condition.proposition.holds(&self.state);
        let state = &self.state[..self.program.shown];
        outcome.count(holds.into(), (!holds).into())?;
        outcome.states.insert(state)?;
        self.unreported += 1;
        (self.visit)(Trace { form: &self.form, state })
    }
}
