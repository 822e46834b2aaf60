//! What happens inside instructions: events for registers and branches, and the edges between them.
//!
//! Arm's model derives its dependencies from these. For `ADD W2,W0,#1; STR W2,[X1]` they are
//!
//! ```text
//! read W0 ─iico_data→ write W2 ─rf_reg→ read W2 ─iico_data→ the store ←iico_data─ read X1
//! ```
//!
//! They follow from a path's statements alone, and no choice of the search concerns them. So they
//! are no part of a path. A skeleton gets them behind all its other events, and only if the model
//! asks, by going over the statements that each path has run.
//!
//! Within an instruction, each value has *origins*. An origin becomes an event only when the value
//! reaches an access, a branch or a register that outlives the instruction, so a dialect's
//! temporaries leave no trace. A dialect needs no code for this: an [`Expr::Picked`] operand, or a
//! branch on one inside the instruction, gives a pick event with `iico_ctrl` edges.
//!
//! Invariant: each edge goes forward in [`InnerEvents::sequences`], and all that comes before an
//! access there is settled by the path up to that access. The pruning of prefixes relies on it.

use std::ops::Range;

use smallvec::SmallVec;

use super::EventId;
use super::path::{Event, EventKind, Path};
use crate::program::{Control, Expr, Op, Register, Thread, portable};

/// Which inner events a skeleton gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Detail {
    #[default]
    Accesses,
    Branches,
    Registers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    RegisterRead(Register, Port),
    RegisterWrite(Register),
    /// A conditional or indirect branch.
    Branch,
    /// A choice inside an instruction, such as that of a conditional select.
    Pick,
}

/// What an instruction reads a register for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Address,
    Data,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InnerLink {
    Data,
    Control,
    Order,
    ReadsRegister,
}

/// A statement that a path has run.
#[derive(Clone, Debug)]
pub struct ExecutedStatement {
    pub statement: usize,
    pub instruction: usize,
    pub events: Range<usize>,
}

/// The statements of a path, kept only for a model that asks for inner events.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    pub detail: Detail,
    pub steps: Vec<ExecutedStatement>,
}

#[derive(Clone, Debug, Default)]
pub struct InnerEvents {
    /// They are a skeleton's last events.
    pub count: usize,
    pub edges: Vec<(InnerLink, EventId, EventId)>,
    /// All events of each thread in program order. It is empty unless the model has asked.
    pub sequences: Vec<Vec<EventId>>,
}

impl InnerEvents {
    /// Adds to `events` those of the next thread, whose path's own events are `own`.
    pub(super) fn add_thread(
        &mut self,
        thread: &Thread,
        path: &Path,
        own: Range<usize>,
        events: &mut Vec<Event>,
    ) {
        let mut replay = Replay {
            thread,
            detail: path.trace.detail,
            template: Event { thread: Some(self.sequences.len()), ..Event::default() },
            inner: self,
            events,
            sequence: Vec::new(),
            last_writes: vec![None; thread.registers.len()],
            lasts: lasting_registers(thread),
            now: Instruction::default(),
        };
        let mut next = own.start;
        for steps in path.trace.steps.chunk_by(|a, b| a.instruction == b.instruction) {
            for step in steps {
                next = own.start + step.events.end;
                replay.step(step, own.start + step.events.start..next);
            }
            replay.end_instruction();
        }
        // A path may end within a statement.
        let mut sequence = replay.sequence;
        sequence.extend(next..own.end);
        self.sequences.push(sequence.into_iter().map(EventId::at).collect());
    }
}

/// For each register, whether a write to it is an event. A hidden one has to carry a value from
/// one instruction to another, as a condition flag does.
fn lasting_registers(thread: &Thread) -> Vec<bool> {
    let mut lasts = vec![true; thread.registers.len()];
    thread.hidden.iter().for_each(|register| lasts[register.index()] = false);
    for instruction in thread.code.chunk_by(|a, b| a.span == b.span) {
        let mut assigned = SmallVec::<[Register; 8]>::new();
        for op in instruction.iter().map(|statement| &statement.op) {
            assigned.extend(op.result().filter(|_| matches!(op, Op::Update(_))));
            for operand in op.expressions().iter().filter(|_| !matches!(op, Op::Assume { .. })) {
                for_each_tracked(operand, &mut |it| lasts[it.index()] |= !assigned.contains(&it));
            }
            assigned.extend(op.result());
        }
    }
    lasts
}

fn for_each_tracked(value: &Expr, visit: &mut dyn FnMut(Register)) {
    match value {
        Expr::Register(register) => visit(*register),
        Expr::Untracked(_) => {}
        _ => value.operands().iter().for_each(|operand| for_each_tracked(operand, visit)),
    }
}

/// Where a value comes from, within its instruction.
#[derive(Clone, PartialEq, Eq)]
enum Origin {
    Event(usize),
    /// The register as it was before the instruction.
    Register(Register),
    /// A choice that these decide.
    Pick(Vec<Origin>),
}

/// What is known of the instruction that is running.
#[derive(Default)]
struct Instruction {
    assigned: Vec<(Register, Vec<Origin>)>,
    /// The picks of its inner branches so far, which control all that follows in it.
    guards: Vec<Origin>,
    /// The events that origins have become, with whether each is read as data.
    made: Vec<(Origin, bool, usize)>,
    /// Its last acquiring loads or releasing stores.
    ordered: Range<usize>,
}

struct Replay<'a> {
    thread: &'a Thread,
    detail: Detail,
    inner: &'a mut InnerEvents,
    events: &'a mut Vec<Event>,
    /// Has the place of the statement that is running.
    template: Event,
    sequence: Vec<usize>,
    last_writes: Vec<Option<usize>>,
    lasts: Vec<bool>,
    now: Instruction,
}

impl Replay<'_> {
    fn step(&mut self, step: &ExecutedStatement, own: Range<usize>) {
        let statement = &self.thread.code[step.statement];
        self.template.statement = step.statement;
        self.template.instruction = step.instruction;
        self.template.span = statement.span;
        match &statement.op {
            Op::Assign { target, value } => self.assign(*target, self.origins(value)),
            Op::Load { target, access, reserves } => {
                self.perform(own.clone(), &[(&access.address, Port::Address)]);
                self.assign(*target, own.clone().map(Origin::Event).collect());
                self.order(own, !reserves && access.tags.intersects(portable::ACQUIRE));
            }
            Op::Store { access, value, paired, token } => {
                self.perform(own.clone(), &[(&access.address, Port::Address), (value, Port::Data)]);
                if let Some(token) = token {
                    self.assign(*token, own.clone().map(Origin::Event).collect());
                }
                self.order(own, !paired && access.tags.intersects(portable::RELEASE));
            }
            Op::Update(update) => {
                let address = (&update.access.address, Port::Address);
                let count = own.clone().filter(|&id| self.events[id].read.is_some()).count();
                let (reads, writes) = (own.start..own.start + count, own.start + count..own.end);
                // A single event takes its operand before it reads.
                let early = [address, (&update.value, Port::Data)];
                self.assign(update.old, Vec::new());
                self.perform(reads.clone(), &early[..1 + usize::from(update.single_event)]);
                self.assign(update.old, reads.clone().map(Origin::Event).collect());
                self.perform(writes.clone(), &early);
                let mut uses_old = false;
                update.value.for_each_register(&mut |register| uses_old |= register == update.old);
                if !uses_old {
                    self.link_all(InnerLink::Order, reads, writes);
                }
            }
            Op::Fence { addresses, .. } => {
                self.perform(own, &Vec::from_iter(addresses.iter().map(|it| (it, Port::Address))));
            }
            Op::Branch { condition: Expr::Constant(_), .. } => {}
            Op::Branch { condition, control: Control::None, .. } => {
                let picks = self.origins(condition);
                self.now
                    .guards
                    .extend(picks.into_iter().filter(|it| matches!(it, Origin::Pick(_))));
            }
            Op::Branch { condition, .. } => {
                let inputs = self.inputs(&self.origins(condition), Port::Other);
                self.add(Role::Branch, &inputs);
            }
            _ => self.sequence.extend(own),
        }
    }

    fn end_instruction(&mut self) {
        let (assigned, guards) = (std::mem::take(&mut self.now.assigned), self.now.guards.clone());
        let mut written = SmallVec::<[_; 2]>::new();
        for (register, mut origins) in assigned {
            if self.lasts[register.index()] {
                origins.extend_from_slice(&guards);
                written.push((register, self.inputs(&origins, Port::Other)));
            }
        }
        if self.detail == Detail::Registers {
            for (register, inputs) in written {
                let write = self.add(Role::RegisterWrite(register), &inputs);
                self.last_writes[register.index()] = Some(write);
            }
        }
        self.now = Instruction::default();
    }

    fn assign(&mut self, register: Register, origins: Vec<Origin>) {
        self.now.assigned.retain(|(earlier, _)| *earlier != register);
        self.now.assigned.push((register, origins));
    }

    fn origins(&self, value: &Expr) -> Vec<Origin> {
        match value {
            Expr::Register(register) => {
                match self.now.assigned.iter().find(|(assigned, _)| assigned == register) {
                    Some((_, origins)) => origins.clone(),
                    None if self.lasts[register.index()] => vec![Origin::Register(*register)],
                    None => Vec::new(),
                }
            }
            Expr::Untracked(_) => Vec::new(),
            Expr::Picked(condition) => vec![Origin::Pick(self.origins(condition))],
            _ => {
                let mut all = Vec::new();
                for origin in value.operands().iter().flat_map(|operand| self.origins(operand)) {
                    if !all.contains(&origin) {
                        all.push(origin);
                    }
                }
                all
            }
        }
    }

    /// Puts the path's own events next, with an edge to each from each operand.
    fn perform(&mut self, own: Range<usize>, operands: &[(&Expr, Port)]) {
        if own.is_empty() {
            return;
        }
        let mut inputs = self.inputs(&self.now.guards.clone(), Port::Other);
        for &(operand, port) in operands {
            inputs.extend(self.inputs(&self.origins(operand), port));
        }
        for event in own {
            self.append(event, &inputs);
        }
    }

    /// The halves of an acquiring or releasing pair happen one after the other.
    fn order(&mut self, own: Range<usize>, is_ordered: bool) {
        if is_ordered {
            let earlier = std::mem::replace(&mut self.now.ordered, own.clone());
            self.link_all(InnerLink::Order, earlier, own);
        }
    }

    fn link_all(&mut self, link: InnerLink, sources: Range<usize>, targets: Range<usize>) {
        for source in sources {
            targets.clone().for_each(|target| self.link(link, source, target));
        }
    }

    fn link(&mut self, link: InnerLink, source: usize, target: usize) {
        self.inner.edges.push((link, EventId::at(source), EventId::at(target)));
    }

    /// The events of these origins, each with the kind of edge that leaves it.
    fn inputs(&mut self, origins: &[Origin], port: Port) -> Inputs {
        origins.iter().filter_map(|origin| self.input(origin, port)).collect()
    }

    fn input(&mut self, origin: &Origin, port: Port) -> Option<(InnerLink, usize)> {
        let (link, is_data) = match origin {
            Origin::Event(event) => return Some((InnerLink::Data, *event)),
            Origin::Register(_) if self.detail != Detail::Registers => return None,
            Origin::Register(_) => (InnerLink::Data, port == Port::Data),
            Origin::Pick(_) => (InnerLink::Control, false),
        };
        let mut made = self.now.made.iter();
        if let Some(&(.., event)) = made.find(|made| (&made.0, made.1) == (origin, is_data)) {
            return Some((link, event));
        }
        let event = match origin {
            Origin::Pick(deciding) => {
                let inputs = self.inputs(deciding, port);
                self.add(Role::Pick, &inputs)
            }
            &Origin::Register(register) => {
                let source = self.last_writes[register.index()];
                let source = source.map(|write| (InnerLink::ReadsRegister, write));
                self.add(Role::RegisterRead(register, port), source.as_slice())
            }
            Origin::Event(_) => unreachable!("it is an event already"),
        };
        self.now.made.push((origin.clone(), is_data, event));
        Some((link, event))
    }

    fn add(&mut self, role: Role, inputs: &[(InnerLink, usize)]) -> usize {
        let event = self.events.len();
        self.events.push(Event { kind: EventKind::Inner(role), ..self.template.clone() });
        self.inner.count += 1;
        self.append(event, inputs);
        event
    }

    fn append(&mut self, event: usize, inputs: &[(InnerLink, usize)]) {
        self.sequence.push(event);
        inputs.iter().for_each(|&(link, source)| self.link(link, source, event));
    }
}

type Inputs = SmallVec<[(InnerLink, usize); 4]>;
