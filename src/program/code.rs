//! A thread's code: a flat list of operations, with jumps.
//!
//! Dependencies are syntactic. A register depends on the load that wrote it, or on whatever the
//! registers of the expression assigned to it depend on. They stop at loads: a model that carries
//! them through a load's address, or through memory, says so in its rules.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::{Expr, Tags, Value};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub u32);

impl Register {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default)]
pub struct Thread {
    /// Each register's name and initial value.
    pub registers: Vec<(Cow<'static, str>, Value)>,
    /// The registers that a reader has added for its own use.
    pub hidden: Vec<Register>,
    /// A jump's target is an index into this list; its length is the end of the thread.
    pub code: Vec<Statement>,
}

impl Thread {
    /// Adds a register that starts at 0.
    pub fn add_register(&mut self, name: impl Into<Cow<'static, str>>) -> Register {
        self.registers.push((name.into(), Value::ZERO));
        Register(self.registers.len() as u32 - 1)
    }

    pub fn add_hidden_register(&mut self, name: &'static str) -> Register {
        let register = self.add_register(name);
        self.hidden.push(register);
        register
    }

    /// Adds a statement, and gives its index.
    pub fn emit(&mut self, op: Op, span: Span) -> usize {
        self.code.push(Statement { op, span });
        self.code.len() - 1
    }

    pub fn emit_assertion(&mut self, condition: Expr, span: Span) {
        let holds = self.emit(Op::Branch { condition, target: 0, control: Control::None }, span);
        self.emit(Op::FailAssertion, span);
        self.land(holds);
    }

    /// Whether a control dependency, once there, reaches all later events.
    pub fn has_lasting_control(&self) -> bool {
        let ends = |op: &Op| matches!(op, Op::Branch { control: Control::Until(_), .. });
        !self.code.iter().any(|statement| ends(&statement.op))
    }

    /// The accesses that no other access has to precede.
    pub fn first_accesses(&self) -> Vec<usize> {
        let (mut first, mut pending, mut seen) =
            (Vec::new(), vec![0], vec![false; self.code.len()]);
        while let Some(at) = pending.pop() {
            if at < self.code.len() && !std::mem::replace(&mut seen[at], true) {
                match self.code[at].op.access() {
                    Some(_) => first.push(at),
                    None => pending.extend(self.code[at].op.successors(at)),
                }
            }
        }
        first
    }

    /// Whether a backward jump can be reached from its target without passing a plain store.
    pub fn may_spin(&self) -> bool {
        let returns = |jump: usize, head: usize| {
            let mut reached = vec![false; jump + 1];
            reached[head] = true;
            for (at, Statement { op, .. }) in self.code.iter().enumerate().take(jump).skip(head) {
                if reached[at] && !matches!(op, Op::Store { paired: false, .. }) {
                    op.successors(at)
                        .filter(|&next| next <= jump)
                        .for_each(|next| reached[next] = true);
                }
            }
            reached[jump]
        };
        let mut jumps =
            self.code.iter().enumerate().filter_map(|(at, it)| Some((at, it.op.target()?)));
        jumps.any(|(jump, head)| head <= jump && returns(jump, head))
    }

    /// Whether the choice at `at`, if it jumps to `target`, makes a store-conditional fail.
    pub fn skips_paired_store(&self, at: usize, target: usize) -> bool {
        let mut skipped = self.code.iter().take(target).skip(at);
        skipped.any(|statement| matches!(statement.op, Op::Store { paired: true, .. }))
    }

    /// Makes the branch or choice at `jump` lead to the next statement to be added.
    pub fn land(&mut self, jump: usize) {
        let here = self.code.len();
        self.code[jump].op.retarget(|_| here);
    }
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub op: Op,
    /// The instruction it was lowered from. Statements that run one after another with the same
    /// span are one instruction.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Assign {
        target: Register,
        value: Expr,
    },
    /// `reserves` makes it the load that the next paired store pairs with.
    Load {
        target: Register,
        access: Access,
        reserves: bool,
    },
    /// `paired` relates it by `rmw` to the last reserving load, and uses that load up. If one
    /// instruction had several, paired stores take them in order.
    /// `token` is set to 0 and made to depend on the store, for a store-conditional's result.
    Store {
        access: Access,
        value: Expr,
        paired: bool,
        token: Option<Register>,
    },
    Update(Box<Update>),
    /// An event that accesses nothing, though it may concern some locations.
    Fence {
        tags: Tags,
        addresses: Vec<Expr>,
    },
    /// Jumps if `condition` is not 0. A path that jumps back to one target more often than
    /// `--unroll` allows is cut off there. A jump is not counted if `condition` is computed, and
    /// from constants alone, while the thread's constants keep changing.
    Branch {
        condition: Expr,
        target: usize,
        control: Control,
    },
    /// A nondeterministic branch: one execution jumps to `target`, and another goes on.
    Choose {
        target: usize,
    },
    /// Forgets the backward jumps to `head` so far, for a loop that may be nested.
    EnterLoop {
        head: usize,
    },
    /// Executions in which `condition` is 0 do not exist.
    Assume {
        condition: Expr,
    },
    /// Repeats the load just before it until `condition` is not 0. But for a deadlock, that is an
    /// `Assume`.
    Await {
        condition: Expr,
    },
    /// Marks the execution as one in which an assertion fails. The thread goes on.
    FailAssertion,
    /// Refuses the test with this cause, if an allowed execution gets here.
    Refuse {
        cause: String,
    },
}

impl Op {
    /// Whether it may have to wait, as for a lock or a barrier.
    pub fn may_block(&self) -> bool {
        match self {
            Op::Update(update) => update.guard.as_ref().is_some_and(|it| it.failed_tags.is_none()),
            _ => matches!(self, Op::Await { .. }),
        }
    }

    pub fn access(&self) -> Option<&Access> {
        match self {
            Op::Load { access, .. } | Op::Store { access, .. } => Some(access),
            Op::Update(update) => Some(&update.access),
            _ => None,
        }
    }

    pub fn stored_value(&self) -> Option<&Expr> {
        match self {
            Op::Store { value, .. } => Some(value),
            Op::Update(update) => Some(&update.value),
            _ => None,
        }
    }

    /// The register that it sets.
    pub fn result(&self) -> Option<Register> {
        match self {
            Op::Assign { target, .. } | Op::Load { target, .. } => Some(*target),
            Op::Store { token, .. } => *token,
            Op::Update(update) => Some(update.old),
            _ => None,
        }
    }

    /// Each kind of event that it may give rise to.
    pub fn events(&self) -> SmallVec<[EventShape; 3]> {
        let shape = |reads, writes, tags| EventShape { reads, writes, tags };
        match self {
            Op::Load { access, .. } => smallvec![shape(true, false, access.tags)],
            Op::Store { access, .. } => smallvec![shape(false, true, access.tags)],
            Op::Fence { tags, .. } => smallvec![shape(false, false, *tags)],
            Op::Update(update) => {
                let (read, write) = (update.access.tags, update.write_tags);
                let mut events = match update.single_event {
                    true => smallvec![shape(true, true, read | write)],
                    false => smallvec![shape(true, false, read), shape(false, true, write)],
                };
                let failed = update.guard.as_ref().map(|it| it.failed_tags.unwrap_or(Tags::NONE));
                SmallVec::extend(&mut events, failed.map(|tags| shape(true, false, tags)));
                events
            }
            _ => SmallVec::new(),
        }
    }

    /// Every tag that one of its events may have.
    pub fn tags(&self) -> Tags {
        self.events().iter().fold(Tags::NONE, |all, event| all | event.tags)
    }

    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Op::Assign { value: one, .. }
            | Op::Branch { condition: one, .. }
            | Op::Assume { condition: one }
            | Op::Await { condition: one } => vec![one],
            Op::Load { access, .. } => vec![&access.address],
            Op::Store { access, value, .. } => vec![&access.address, value],
            Op::Update(update) => [&update.access.address, &update.value]
                .into_iter()
                .chain(update.guard.iter().map(|guard| &guard.condition))
                .collect(),
            Op::Fence { addresses, .. } => addresses.iter().collect(),
            Op::Choose { .. } | Op::EnterLoop { .. } | Op::FailAssertion | Op::Refuse { .. } => {
                Vec::new()
            }
        }
    }

    /// The statement that it may jump to.
    pub fn target(&self) -> Option<usize> {
        match self {
            Op::Branch { target, .. } | Op::Choose { target } => Some(*target),
            _ => None,
        }
    }

    /// Changes where it jumps to, if it does.
    pub fn retarget(&mut self, new: impl FnOnce(usize) -> usize) {
        if let Op::Branch { target, .. } | Op::Choose { target } = self {
            *target = new(*target);
        }
    }

    /// The statements that may run next, if it is the one at `at`.
    pub fn successors(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let always_jumps =
            matches!(self, Op::Branch { condition: Expr::Constant(value), .. } if value.is_true());
        self.target().into_iter().chain((!always_jumps).then_some(at + 1))
    }

    pub fn jump(target: usize) -> Op {
        Op::Branch { condition: Expr::int(1), target, control: Control::None }
    }

    /// Adds `more` to the tags of each of its events.
    pub fn add_tags(&mut self, more: Tags) {
        match self {
            Op::Load { access, .. } | Op::Store { access, .. } => access.tags |= more,
            Op::Fence { tags, .. } => *tags |= more,
            Op::Update(update) => {
                update.access.tags |= more;
                update.write_tags |= more;
                if let Some(Guard { failed_tags: Some(tags), .. }) = &mut update.guard {
                    *tags |= more;
                }
            }
            _ => {}
        }
    }
}

/// What is known of an event before it has a location and values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EventShape {
    pub reads: bool,
    pub writes: bool,
    pub tags: Tags,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    pub address: Expr,
    /// The width, or 0 in a language without widths. It truncates nothing: it tells which
    /// pieces of a split variable the access covers.
    pub bytes: u8,
    pub tags: Tags,
}

/// An atomic read-modify-write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    /// Gets the value read, before `guard` and `value` are evaluated.
    pub old: Register,
    /// Its tags are those of the read.
    pub access: Access,
    pub value: Expr,
    pub write_tags: Tags,
    pub guard: Option<Guard>,
    /// One event that both reads and writes, with the tags of both, instead of two related by `rmw`.
    pub single_event: bool,
}

/// The condition under which an [`Update`] writes. It gives no dependency.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Guard {
    pub condition: Expr,
    /// The tags of the lone read when the condition is 0, or `None` if the update waits for the
    /// condition instead, as a lock does.
    pub failed_tags: Option<Tags>,
}

/// The events that have a control dependency on a branch's condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// It controls no event, since the branch is inside an instruction.
    None,
    /// It controls all later events, as on a processor.
    Rest,
    /// Those until the thread first reaches this statement or a later one, as in C.
    Until(usize),
}
