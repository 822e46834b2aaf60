//! A processor's residual programs, as a tree that grows as the search walks it.
//!
//! A branch is a choice between two assertions. An address that depends on a load is a choice
//! between locations, each with the assertion that the address is that location's.

use std::ops::Range;

use super::event::ActionSet;
use super::operands::{self, Ahead};
use super::support::causes_event;
use super::term::{Operand, PendingValue, PendingValues};
use super::{Accesses, Action, ActionKind};
use crate::program::{Access, Control, Expr, Op, Program, Statement, Tags, Update, portable};
use crate::source::{Result, limits};

/// An action, with what it computes and asserts.
#[derive(Clone, Copy)]
pub struct PlannedAction {
    pub action: Action,
    /// An address that has to be that of the action's location, or of none if it has none.
    pub guessed_address: Option<PendingValue>,
    /// A condition, and the truth value that it has to have.
    pub assertion: Option<(PendingValue, bool)>,
    pub written: Option<PendingValue>,
    pub bytes: u8,
}

/// Where a thread stands.
#[derive(Clone)]
pub struct Position {
    pub statement: usize,
    pub registers: Vec<Operand>,
    /// The number of the next action.
    id: usize,
    operations: usize,
    /// The target of each backward jump that counts towards `--unroll`.
    backward_jumps: Vec<usize>,
    /// The later statements that have run already, as unsequenced operands.
    taken_ahead: Vec<usize>,
    /// The last write to each location, with what its value and address need.
    last_writes: Vec<(Option<u32>, ActionSet)>,
    /// The second half of a fence that no single action can express.
    second_fence: Option<Action>,
    pub is_cut_off: bool,
}

pub struct Node {
    /// The action that leads to this node. The root has a placeholder.
    pub step: PlannedAction,
    /// Where the thread stands after that action. Expanding the node moves it past the statements
    /// that cause no event.
    pub position: Position,
    pub children: Option<Range<usize>>,
}

pub struct Residuals<'a> {
    program: &'a Program,
    pub code: &'a [Statement],
    unroll: usize,
    pub nodes: Vec<Node>,
    pub terms: PendingValues,
    paths: usize,
}

pub const ROOT: usize = 0;

impl PlannedAction {
    fn new(kind: ActionKind, statement: usize) -> PlannedAction {
        let action = Action::new(kind, statement);
        PlannedAction { action, guessed_address: None, assertion: None, written: None, bytes: 0 }
    }
}

impl<'a> Residuals<'a> {
    pub fn new(program: &'a Program, thread: usize, unroll: usize) -> Residuals<'a> {
        let thread = &program.threads[thread];
        let position = Position {
            statement: 0,
            registers: thread
                .registers
                .iter()
                .map(|&(_, value)| Operand::constant(value))
                .collect(),
            id: 0,
            operations: 0,
            backward_jumps: Vec::new(),
            taken_ahead: Vec::new(),
            last_writes: Vec::new(),
            second_fence: None,
            is_cut_off: false,
        };
        let root =
            Node { step: PlannedAction::new(ActionKind::Operation, 0), position, children: None };
        Residuals {
            program,
            code: &thread.code,
            unroll,
            nodes: vec![root],
            terms: PendingValues::default(),
            paths: 1,
        }
    }

    /// The nodes that the next action may lead to. None means that the thread has ended.
    #[inline]
    pub fn children(&mut self, node: usize) -> Result<Range<usize>> {
        match &self.nodes[node].children {
            Some(children) => Ok(children.clone()),
            None => self.expand(node),
        }
    }

    #[cold]
    fn expand(&mut self, node: usize) -> Result<Range<usize>> {
        let (first, mut position) = (self.nodes.len(), self.nodes[node].position.clone());
        self.run_to_next_action(&mut position).map_err(|error| {
            match self.code.get(position.statement) {
                Some(statement) => error.at(&self.program.source, statement.span),
                None => error,
            }
        })?;
        let children = first..self.nodes.len();
        self.paths += children.len().saturating_sub(1);
        limits::PATHS.check(self.paths)?;
        let held = self.nodes.len() * (1 + position.registers.len());
        limits::UNFOLDED.check(held + self.terms.len())?;
        (self.nodes[node].position, self.nodes[node].children) = (position, Some(children.clone()));
        Ok(children)
    }

    fn run_to_next_action(&mut self, at: &mut Position) -> Result<()> {
        if let Some(action) = at.second_fence.take() {
            return self
                .add(PlannedAction { action, ..PlannedAction::new(action.kind, 0) }, at.clone());
        }
        while !at.is_cut_off
            && let Some(Statement { op, .. }) = self.code.get(at.statement)
        {
            at.operations += 1;
            limits::STEPS.check(at.operations)?;
            if let Some(place) = at.taken_ahead.iter().position(|&own| own == at.statement) {
                at.taken_ahead.swap_remove(place);
                at.statement += 1;
                continue;
            }
            if causes_event(self.code, at.statement) {
                limits::FOATA_ACTIONS.check(at.id + 1)?;
                self.add_actions(op, at)?;
                return self.add_operands_ahead(at);
            }
            match op {
                Op::Assign { target, value } => {
                    at.registers[target.index()] = self.terms.operand(value, &at.registers)?;
                }
                Op::EnterLoop { head } => at.backward_jumps.retain(|target| target != head),
                Op::Branch { condition: Expr::Constant(value), target, .. } if value.is_true() => {
                    self.jump(at, *target);
                    continue;
                }
                Op::Refuse { .. } => break,
                _ => {}
            }
            at.statement += 1;
        }
        Ok(())
    }

    /// Adds the accesses of other operands that may come before the statement at `at`.
    fn add_operands_ahead(&mut self, at: &Position) -> Result<()> {
        if !self.program.tags.has_ranks() {
            return Ok(());
        }
        let code = self.code;
        for Ahead { assignments, access } in
            operands::ahead(self.program, code, at.statement, &at.taken_ahead)
        {
            let mut there = Position { statement: access, ..at.clone() };
            for &assignment in &assignments {
                let Op::Assign { target, value } = &code[assignment].op else {
                    unreachable!("only assignments go along")
                };
                there.registers[target.index()] = self.terms.operand(value, &there.registers)?;
            }
            there.taken_ahead.extend(assignments.into_iter().chain([access]));
            let first = self.nodes.len();
            self.add_actions(&code[access].op, &there)?;
            self.nodes[first..].iter_mut().for_each(|node| node.position.statement = at.statement);
        }
        Ok(())
    }

    fn jump(&self, at: &mut Position, target: usize) {
        if target <= at.statement {
            at.is_cut_off =
                at.backward_jumps.iter().filter(|&&known| known == target).count() >= self.unroll;
            at.backward_jumps.push(target);
        }
        at.statement = target;
    }

    fn add(&mut self, step: PlannedAction, mut position: Position) -> Result<()> {
        position.id += 1;
        limits::FOATA_ACTIONS.check(position.id)?;
        self.nodes.push(Node { step, position, children: None });
        Ok(())
    }

    fn add_actions(&mut self, op: &Op, at: &Position) -> Result<()> {
        let mut next = Position { statement: at.statement + 1, ..at.clone() };
        let step = |kind| PlannedAction::new(kind, at.statement);
        match op {
            Op::Assign { target, value } => {
                let value = self.terms.operand(value, &at.registers)?;
                let mut step = step(ActionKind::Operation);
                step.action.sources = value.sources;
                next.registers[target.index()] = Operand { sources: 1 << at.id, ..value };
                self.add(step, next)
            }
            Op::Load { target, access, .. } => {
                next.registers[target.index()] = Operand::read_by(at.id);
                self.add_accesses(step(ActionKind::Load), access, access.tags, at, &next)
            }
            Op::Store { access, value, .. } => {
                let value = self.terms.operand(value, &at.registers)?;
                let mut step =
                    PlannedAction { written: Some(value.term), ..step(ActionKind::Store) };
                step.action.sources = value.sources;
                self.add_accesses(step, access, access.tags, at, &next)
            }
            Op::Update(update) => self.add_updates(update, at, next),
            Op::Fence { tags, .. } => {
                let (first, second) = fences(*tags);
                next.second_fence = second.map(|kind| step(kind).action);
                self.add(step(first), next)
            }
            Op::Assume { condition } | Op::Await { condition } => {
                self.add_assertion(condition, true, false, at, next)
            }
            Op::Branch { condition, target, control } => {
                let (mut jumped, controls) = (at.clone(), *control != Control::None);
                let tested = self.terms.operand(condition, &at.registers)?;
                // A loop over a counter runs to its end, whatever `--unroll` is.
                match tested.follows_a_load {
                    true => self.jump(&mut jumped, *target),
                    false => jumped.statement = *target,
                }
                // Where the program's text settles the branch, the other way is not worth a node.
                let settled = match tested.term {
                    PendingValue::Constant(value) => value.map(|value| value.is_true()),
                    _ => None,
                };
                let ways = [(false, next), (true, jumped)].into_iter();
                ways.filter(|&(truth, _)| settled != Some(!truth)).try_for_each(|(truth, next)| {
                    self.add_assertion(condition, truth, controls, at, next)
                })
            }
            Op::Choose { target } => {
                let mut jumped = at.clone();
                self.jump(&mut jumped, *target);
                let step = step(ActionKind::Assertion { controls: false });
                [next, jumped].into_iter().try_for_each(|next| self.add(step, next))
            }
            Op::EnterLoop { .. } | Op::FailAssertion | Op::Refuse { .. } => Ok(()),
        }
    }

    fn add_assertion(
        &mut self,
        condition: &Expr,
        truth: bool,
        controls: bool,
        at: &Position,
        next: Position,
    ) -> Result<()> {
        let condition = self.terms.operand(condition, &at.registers)?;
        let mut step = PlannedAction::new(ActionKind::Assertion { controls }, at.statement);
        (step.assertion, step.action.sources) = (Some((condition.term, truth)), condition.sources);
        self.add(step, next)
    }

    /// An update that fails only reads, and so commutes with other reads.
    fn add_updates(&mut self, update: &Update, at: &Position, mut next: Position) -> Result<()> {
        next.registers[update.old.index()] = Operand::read_by(at.id);
        let value = self.terms.operand(&update.value, &next.registers)?;
        let mut step = PlannedAction {
            written: Some(value.term),
            ..PlannedAction::new(ActionKind::Update, at.statement)
        };
        step.action.sources = value.sources & !(1 << at.id);
        if let Some(guard) = &update.guard {
            let condition = self.terms.operand(&guard.condition, &next.registers)?;
            step.action.sources |= condition.sources & !(1 << at.id);
            step.assertion = Some((condition.term, true));
            if let Some(tags) = guard.failed_tags {
                let action = Action { kind: ActionKind::Load, ..step.action };
                let failed = PlannedAction {
                    action,
                    assertion: Some((condition.term, false)),
                    written: None,
                    ..step
                };
                self.add_accesses(failed, &update.access, tags, at, &next)?;
            }
        }
        self.add_accesses(step, &update.access, update.access.tags | update.write_tags, at, &next)
    }

    /// Adds `step` once for each location that it may access.
    fn add_accesses(
        &mut self,
        mut step: PlannedAction,
        access: &Access,
        tags: Tags,
        at: &Position,
        next: &Position,
    ) -> Result<()> {
        let address = self.terms.operand(&access.address, &at.registers)?;
        let both_ways = portable::STRONG | portable::LOCKED;
        step.action.acquires = tags.intersects(portable::ACQUIRE | both_ways);
        step.action.releases = tags.intersects(portable::RELEASE | both_ways);
        step.action.sources |= address.sources;
        step.bytes = access.bytes;
        let memory = &self.program.memory;
        let locations: Vec<Option<u32>> = match address.term {
            PendingValue::Constant(known) => {
                vec![known.and_then(|known| memory.locate(known)).map(|location| location.0)]
            }
            unknown => {
                step.guessed_address = Some(unknown);
                memory.locations().map(|location| Some(location.0)).chain([None]).collect()
            }
        };
        for location in locations {
            let (mut step, mut next) = (step, next.clone());
            step.action.location = location;
            let last_write = next.last_writes.iter().position(|&(written, _)| written == location);
            // A read may take the value of the last write, which has to be known by then.
            if let Some(last_write) = last_write.filter(|_| step.action.reads()) {
                step.action.sources |= next.last_writes[last_write].1;
            }
            if step.action.writes() {
                last_write.map(|last_write| next.last_writes.swap_remove(last_write));
                let own_read = ActionSet::from(step.action.reads()) << at.id;
                next.last_writes.push((location, step.action.sources | own_read));
            }
            self.add(step, next)?;
        }
        Ok(())
    }
}

/// One fence, or two if what follows loads differs from what follows stores.
pub fn fences(tags: Tags) -> (ActionKind, Option<ActionKind>) {
    let later =
        |loads, stores| Accesses { loads: tags.contains(loads), stores: tags.contains(stores) };
    let after_loads = later(portable::LD_LD, portable::LD_ST);
    let after_stores = later(portable::ST_LD, portable::ST_ST);
    let fence =
        |loads, stores, later| ActionKind::Fence { earlier: Accesses { loads, stores }, later };
    match (fence(true, false, after_loads), fence(false, true, after_stores)) {
        (only, _) if after_stores == Accesses::default() => (only, None),
        (_, only) if after_loads == Accesses::default() => (only, None),
        _ if after_loads == after_stores => (fence(true, true, after_loads), None),
        (first, second) => (first, Some(second)),
    }
}
