//! A prefix in Foata normal form, and the three conditions that keep it so.

use super::event::ActionSet;
use super::machine::Machine;
use super::{Architecture, Backlog, Event};

#[derive(Default)]
pub struct NormalForm {
    events: Vec<Event>,
    /// Where each step starts in `events`.
    starts: Vec<usize>,
    /// Every processor's backlog before each step: the context of that step's dependency relation.
    contexts: Vec<ActionSet>,
}

/// Where an event may go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    NewStep,
    LastStep,
    /// Nowhere: neither this prefix with it, nor any extension of that, is normal.
    Abnormal,
}

impl NormalForm {
    pub fn len(&self) -> usize {
        self.events.len()
    }

    pub fn steps(&self) -> impl Iterator<Item = &[Event]> {
        (0..self.starts.len()).map(|number| self.step(number))
    }

    fn step(&self, number: usize) -> &[Event] {
        &self.events
            [self.starts[number]..self.starts.get(number + 1).copied().unwrap_or(self.events.len())]
    }

    pub fn place<A: Architecture + ?Sized>(
        &self,
        machine: &Machine<A>,
        event: &Event,
    ) -> Placement {
        let Some(last) = self.starts.len().checked_sub(1) else { return Placement::NewStep };
        // Condition 1: the events of a step are independent.
        if self.depends_on(last, machine, event) {
            return Placement::NewStep;
        }
        // Condition 3: they are in order. Condition 2: each depends on the step before.
        let is_in_order = machine.architecture.precedes(&self.events[self.events.len() - 1], event);
        match is_in_order && (last == 0 || self.depends_on(last - 1, machine, event)) {
            true => Placement::LastStep,
            false => Placement::Abnormal,
        }
    }

    fn depends_on<A: Architecture + ?Sized>(
        &self,
        step: usize,
        machine: &Machine<A>,
        event: &Event,
    ) -> bool {
        let context = &self.contexts[step * machine.processors.len()..];
        let backlog = |of: &Event| Backlog {
            shadows: &machine.processors[of.processor].shadows,
            pending: context[of.processor],
        };
        self.step(step).iter().any(|earlier| {
            if earlier.processor == event.processor {
                same_processor_dependent(machine.architecture, earlier, event)
            } else {
                machine.architecture.diff_dep(backlog(earlier), backlog(event), earlier, event)
            }
        })
    }

    /// Adds an event that `machine` is about to make.
    pub fn push<A: ?Sized>(&mut self, machine: &Machine<A>, event: Event, placement: Placement) {
        if placement == Placement::NewStep {
            self.contexts.truncate(self.starts.len() * machine.processors.len());
            self.contexts.extend(machine.processors.iter().map(|processor| processor.pending));
            self.starts.push(self.events.len());
        }
        self.events.push(event);
    }

    pub fn pop(&mut self) {
        self.events.pop();
        self.starts.pop_if(|start| *start == self.events.len());
    }
}

/// The reflexive and symmetric closure of `sameDep`, with what the paper requires of it.
pub fn same_processor_dependent<A: Architecture + ?Sized>(
    architecture: &A,
    a: &Event,
    b: &Event,
) -> bool {
    let (older, newer) = if a.id < b.id { (a, b) } else { (b, a) };
    a.id == b.id || !a.is_shadow && !b.is_shadow || architecture.same_dep(older, newer)
}
