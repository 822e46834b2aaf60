//! The small steps of the paper's appendix A, run on a memory and undone again.

use super::event::ActionSet;
use super::residual::{Node, PlannedAction, ROOT, Residuals};
use super::term::{Computed, PendingValue};
use super::{Action, ActionKind, Architecture, Backlog, Event};
use crate::program::{Op, Place, Program, Value};
use crate::source::{Error, Result};

/// The paper's `(prg, bklg, eid)`, and the values read.
pub struct Processor<'a> {
    residuals: Residuals<'a>,
    /// For each action that has begun, the node of the thread's tree that it led to.
    path: Vec<usize>,
    pub shadows: Vec<Event>,
    pub pending: ActionSet,
    reads: Vec<Computed>,
}

/// A small step that is enabled.
#[derive(Clone, Copy)]
pub struct Move {
    pub event: Event,
    node: usize,
}

/// What it takes to undo a [`Move`].
pub struct Undo {
    overwritten: Option<(usize, Computed)>,
    fault: Option<Fault>,
    /// No assertion has failed.
    pub is_valid: bool,
}

/// Something that is an error if the execution turns out to be complete and valid.
#[derive(Clone, Copy)]
struct Fault {
    processor: usize,
    statement: usize,
    cause: &'static str,
}

const ILLEGAL_VALUE: &str =
    "an execution uses a value that has no meaning, such as a quotient by zero";

pub struct Machine<'a, A: ?Sized> {
    program: &'a Program,
    pub architecture: &'a A,
    pub processors: Vec<Processor<'a>>,
    memory: Vec<Computed>,
    /// The width of the accesses to each location, or 0 before the first.
    widths: Vec<u8>,
    fault: Option<Fault>,
}

impl Processor<'_> {
    pub fn backlog(&self) -> Backlog<'_> {
        Backlog { shadows: &self.shadows, pending: self.pending }
    }

    fn node(&self) -> usize {
        self.path.last().copied().unwrap_or(ROOT)
    }

    /// The first statement that has yet to run.
    pub fn statement(&self) -> usize {
        self.residuals.nodes[self.node()].position.statement
    }

    /// Whether the next action is one of several, which are not just the two ways of a branch.
    pub fn chooses_an_access(&self) -> bool {
        self.residuals.nodes[self.node()].children.clone().is_some_and(|children| {
            let is_assertion =
                |node: &Node| matches!(node.step.action.kind, ActionKind::Assertion { .. });
            children.len() > 1 && !self.residuals.nodes[children].iter().all(is_assertion)
        })
    }

    fn evaluate(&mut self, term: PendingValue) -> Computed {
        self.residuals.terms.evaluate(term, &self.reads)
    }
}

impl<'a, A: Architecture + ?Sized> Machine<'a, A> {
    pub fn new(program: &'a Program, architecture: &'a A, unroll: usize) -> Self {
        let processor = |thread| Processor {
            residuals: Residuals::new(program, thread, unroll),
            path: Vec::new(),
            shadows: Vec::new(),
            pending: 0,
            reads: Vec::new(),
        };
        let processors = (0..program.threads.len()).map(processor).collect();
        let memory =
            Vec::from_iter(program.memory.locations().map(|at| Some(program.memory.initial(at))));
        Machine {
            program,
            architecture,
            processors,
            widths: vec![0; memory.len()],
            memory,
            fault: None,
        }
    }

    /// Appends the enabled moves. There is none only when every processor has completed, since the
    /// oldest event of a backlog can always leave it.
    pub fn add_moves(&mut self, moves: &mut Vec<Move>) -> Result<()> {
        for (number, processor) in self.processors.iter_mut().enumerate() {
            let children = processor.residuals.children(processor.node())?;
            let backlog = processor.backlog();
            let is_free = |event: &Event| {
                !backlog
                    .older_than(event)
                    .iter()
                    .any(|older| self.architecture.same_dep(older, event))
            };
            for &event in backlog.iter().filter(|event| is_free(event)) {
                moves.push(Move { event, node: processor.path[event.id] });
            }
            for node in children {
                let action = processor.residuals.nodes[node].step.action;
                let event =
                    Event { processor: number, id: processor.path.len(), is_shadow: false, action };
                if is_free(&event) {
                    moves.push(Move { event, node });
                }
            }
        }
        Ok(())
    }

    pub fn make(&mut self, &Move { event, node }: &Move) -> Result<Undo> {
        let mut undo = Undo { overwritten: None, fault: self.fault, is_valid: true };
        let processor = &mut self.processors[event.processor];
        let step = processor.residuals.nodes[node].step;
        let completes = event.is_shadow || !self.architecture.shadows(&event.action);
        if !event.is_shadow {
            processor.path.push(node);
            processor.shadows.push(Event { is_shadow: true, ..event });
            processor.reads.push(None);
        }
        processor.pending =
            processor.pending & !(1 << event.id) | ActionSet::from(!completes) << event.id;
        let has_operands = event.action.sources & processor.pending == 0;
        if completes && !has_operands {
            let fault = fault(
                &event,
                "the architecture lets this take effect before its operands are known",
            );
            return Err(self.error(fault));
        }
        // Checking as soon as the operands are known prunes early. The check is repeated when the
        // action completes.
        if has_operands {
            undo.is_valid = self.address_is_as_guessed(&event, &step);
        }
        if completes && undo.is_valid && (event.action.reads() || event.action.writes()) {
            undo.overwritten = self.access(&event, &step)?;
        }
        if undo.is_valid
            && (completes || has_operands && !event.action.reads())
            && let Some((condition, truth)) = step.assertion
        {
            undo.is_valid =
                self.used(&event, condition).is_none_or(|value| value.is_true() == truth);
        }
        Ok(undo)
    }

    pub fn undo(&mut self, &Move { event, .. }: &Move, undo: Undo) {
        let processor = &mut self.processors[event.processor];
        if event.is_shadow {
            processor.pending |= 1 << event.id;
        } else {
            processor.pending &= !(1 << event.id);
            processor.path.pop();
            processor.shadows.pop();
            processor.reads.pop();
        }
        if let Some((location, value)) = undo.overwritten {
            self.memory[location] = value;
        }
        self.fault = undo.fault;
    }

    fn address_is_as_guessed(&mut self, event: &Event, step: &PlannedAction) -> bool {
        step.guessed_address.is_none_or(|address| {
            let address = self.processors[event.processor].evaluate(address);
            let location = address.and_then(|address| self.program.memory.locate(address));
            location.map(|location| location.0) == event.action.location
        })
    }

    /// Reads and writes memory, and gives what was overwritten.
    fn access(&mut self, event: &Event, step: &PlannedAction) -> Result<Option<(usize, Computed)>> {
        let Some(location) = event.action.location.map(|location| location as usize) else {
            self.fault.get_or_insert(fault(
                event,
                "an execution accesses an address that is no location's",
            ));
            return Ok(None);
        };
        if step.bytes != 0
            && ![0, step.bytes].contains(&std::mem::replace(&mut self.widths[location], step.bytes))
        {
            let span =
                self.program.threads[event.processor].code[event.action.statement as usize].span;
            return Err(self
                .program
                .source
                .unsupported(span, "mixed-size accesses to one location"));
        }
        let processor = &mut self.processors[event.processor];
        if event.action.reads() {
            let forwarded =
                processor.backlog().forwarding_to(event).map(|write| processor.path[write.id]);
            processor.reads[event.id] =
                match forwarded.and_then(|node| processor.residuals.nodes[node].step.written) {
                    Some(written) => processor.evaluate(written),
                    None => self.memory[location],
                };
        }
        Ok(step.written.map(|written| {
            let value = self.used(event, written);
            (location, std::mem::replace(&mut self.memory[location], value))
        }))
    }

    /// Evaluates a value that an event uses, and records a fault if it has no meaning.
    fn used(&mut self, event: &Event, term: PendingValue) -> Computed {
        let value = self.processors[event.processor].evaluate(term);
        if value.is_none() {
            self.fault.get_or_insert(fault(event, ILLEGAL_VALUE));
        }
        value
    }

    /// Whether some processor has been cut off in a loop. That shows once its moves are known.
    pub fn is_cut_off(&self) -> bool {
        self.processors.iter().any(|it| it.residuals.nodes[it.node()].position.is_cut_off)
    }

    /// Fills `state` with every observed column of a complete execution, or gives `false` if a loop
    /// was cut off in it.
    pub fn final_state(&mut self, state: &mut Vec<Value>) -> Result<bool> {
        if let Some(fault) = self.fault {
            return Err(self.error(fault));
        }
        for processor in &self.processors {
            let position = &processor.residuals.nodes[processor.node()].position;
            match processor.residuals.code.get(position.statement) {
                _ if position.is_cut_off => return Ok(false),
                Some(crate::program::Statement { op: Op::Refuse { cause }, span }) => {
                    return Err(self.program.source.unsupported(*span, cause));
                }
                _ => {}
            }
        }
        state.clear();
        for column in &self.program.observed {
            let value = match column.place {
                Place::Memory(location) => self.memory[location.index()],
                Place::Register { thread, register } => {
                    let processor = &mut self.processors[thread];
                    let registers = &processor.residuals.nodes[processor.node()].position.registers;
                    processor.evaluate(registers[register.index()].term)
                }
            };
            let meaningless = || Error::input(format!("{}: {ILLEGAL_VALUE}", column.label));
            state.push(column.integer.cast(value.ok_or_else(meaningless)?));
        }
        Ok(true)
    }

    fn error(&self, Fault { processor, statement, cause }: Fault) -> Error {
        self.program.source.error(self.program.threads[processor].code[statement].span, cause)
    }
}

fn fault(event: &Event, cause: &'static str) -> Fault {
    let Action { statement, .. } = event.action;
    Fault { processor: event.processor, statement: statement as usize, cause }
}
