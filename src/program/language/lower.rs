//! Turns statements into flat operations with jumps.
//!
//! A `lock`, `unlock` or `barrier` becomes one full fence that carries its name as a tag and
//! concerns its locations, and accesses to hidden variables that do the waiting. All its events
//! have the tag `sync`, and are one instruction.

use rustc_hash::FxHashMap;

use super::synchronisation::Barriers;
use super::syntax::{Block, Kind, VariableSet, Written};
use crate::program::{
    Access, BinaryOp, Control, Expr, Guard, LocationId, Op, Program, Register, Statement, Tags,
    Update, Value, VariableId, portable,
};
use crate::source::{Result, Span, limits};

struct Lowering<'a> {
    program: &'a mut Program,
    barriers: &'a Barriers,
    /// The locations that the user named.
    locations: Vec<LocationId>,
    hidden: FxHashMap<String, VariableId>,
    /// How often each thread has reached each barrier.
    rounds: FxHashMap<(usize, String), Register>,
    synchronisations: usize,
    thread: usize,
    span: Span,
}

pub fn threads(program: &mut Program, threads: Vec<Block>, barriers: &Barriers) -> Result<()> {
    let locations = program.memory.locations().collect();
    let (hidden, rounds, synchronisations, thread, span) = Default::default();
    let mut lowering =
        Lowering { program, barriers, locations, hidden, rounds, synchronisations, thread, span };
    for (thread, block) in threads.into_iter().enumerate() {
        lowering.thread = thread;
        lowering.block(block).map_err(|error| error.at(&lowering.program.source, lowering.span))?;
    }
    Ok(())
}

impl Lowering<'_> {
    fn code(&mut self) -> &mut Vec<Statement> {
        &mut self.program.threads[self.thread].code
    }

    fn emit(&mut self, op: Op) -> usize {
        self.program.threads[self.thread].emit(op, self.span)
    }

    /// A branch that jumps, to wherever it is landed, if `condition` is 0.
    fn skip_unless(&mut self, condition: Expr) -> usize {
        self.emit(Op::Branch {
            condition: condition.equals_zero(),
            target: 0,
            control: Control::Rest,
        })
    }

    fn land(&mut self, branch: usize) {
        self.program.threads[self.thread].land(branch);
    }

    fn block(&mut self, block: Block) -> Result<()> {
        block.into_iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, Written { kind, span }: Written) -> Result<()> {
        self.span = span;
        match kind {
            Kind::Simple(op) => {
                self.program.has_assumptions |= matches!(op, Op::Assume { .. });
                self.emit(op);
            }
            Kind::Update { update, target } => {
                let value = update.old.into();
                self.emit(Op::Update(update));
                if let Some(target) = target {
                    self.emit(Op::Assign { target, value });
                }
            }
            Kind::Assert(condition) => {
                self.program.threads[self.thread].emit_assertion(condition, span)
            }
            Kind::If { condition, then, otherwise } => {
                let mut skip = self.skip_unless(condition);
                self.block(then)?;
                if !otherwise.is_empty() {
                    self.span = span;
                    let over_otherwise = self.emit(Op::jump(0));
                    self.land(std::mem::replace(&mut skip, over_otherwise));
                    self.block(otherwise)?;
                }
                self.land(skip);
            }
            // The test comes last, so that each run of the body costs one backward jump. That jump
            // is unconditional, so it counts even where constants settle the test.
            Kind::While { condition, body } => {
                let head = self.code().len() + 2;
                self.emit(Op::EnterLoop { head });
                let to_test = self.emit(Op::jump(0));
                self.block(body)?;
                self.land(to_test);
                self.span = span;
                let exit = self.skip_unless(condition);
                self.emit(Op::jump(head));
                self.land(exit);
            }
            Kind::Lock(variables) => self.lock(&variables)?,
            Kind::Unlock(variables) => self.unlock(&variables)?,
            Kind::Barrier { identifier, variables } => self.barrier(identifier, &variables)?,
        }
        Ok(())
    }

    /// Waits until each variable's mutex is 0, and sets it to 1.
    fn lock(&mut self, variables: &VariableSet) -> Result<()> {
        for &variable in variables {
            let mut access = self.mutex(variable)?;
            access.tags |= portable::LOCKED;
            let old = self.program.threads[self.thread].add_register("(held)");
            let guard = Some(Guard { condition: Expr::from(old).equals_zero(), failed_tags: None });
            let (value, write_tags) = (Expr::int(1), access.tags);
            let update = Update { old, access, value, write_tags, guard, single_event: false };
            self.emit(Op::Update(Box::new(update)));
        }
        self.named_fence("lock", variables)
    }

    fn unlock(&mut self, variables: &VariableSet) -> Result<()> {
        self.named_fence("unlock", variables)?;
        for &variable in variables {
            let access = self.mutex(variable)?;
            self.emit(Op::Store { access, value: Expr::int(0), paired: false, token: None });
        }
        Ok(())
    }

    /// Each thread publishes its round, and waits to read that round from every other. Each such
    /// load has one store to read from, so a barrier adds no executions.
    fn barrier(&mut self, identifier: String, variables: &VariableSet) -> Result<()> {
        self.named_fence("barrier", variables)?;
        let (thread, threads) = (self.thread, &self.barriers[&identifier].threads);
        if threads.len() == 1 {
            return Ok(());
        }
        let registers = &mut self.program.threads[thread];
        let seen = registers.add_register("(seen)");
        let round = self.rounds.entry((thread, identifier.clone()));
        let round = *round.or_insert_with(|| registers.add_register("(round)"));
        let next = Expr::binary(BinaryOp::Add, round.into(), Expr::int(1));
        self.emit(Op::Assign { target: round, value: next });
        let arrival = |thread| format!("barrier({identifier}).{thread}");
        let access = self.hidden_access(arrival(thread))?;
        self.emit(Op::Store { access, value: round.into(), paired: false, token: None });
        for &other in threads.iter().filter(|&&other| other != thread) {
            let access = self.hidden_access(arrival(other))?;
            self.emit(Op::Load { target: seen, access, reserves: false });
            let is_behind = Expr::binary(BinaryOp::Less, seen.into(), round.into());
            self.emit(Op::Await { condition: is_behind.equals_zero() });
            let condition = Expr::binary(BinaryOp::Equal, seen.into(), round.into());
            self.emit(Op::Assume { condition });
        }
        let tags = portable::FULL_FENCE | self.program.tags.intern("sync")?;
        self.emit(Op::Fence { tags, addresses: Vec::new() });
        Ok(())
    }

    fn named_fence(&mut self, name: &'static str, variables: &VariableSet) -> Result<()> {
        self.synchronisations += 1;
        limits::SYNCHRONISATIONS.check(self.synchronisations)?;
        let Program { tags, memory, .. } = &mut *self.program;
        let tags = portable::FULL_FENCE | tags.intern("sync")? | tags.intern(name)?;
        let address = |location| Expr::Constant(memory.address(location));
        let addresses = match variables[..] {
            [] => self.locations.iter().copied().map(address).collect(),
            _ => {
                variables.iter().flat_map(|&variable| memory.cells(variable)).map(address).collect()
            }
        };
        self.emit(Op::Fence { tags, addresses });
        Ok(())
    }

    fn mutex(&mut self, variable: VariableId) -> Result<Access> {
        self.hidden_access(format!("lock({})", self.program.memory.variable(variable).name))
    }

    fn hidden_access(&mut self, name: String) -> Result<Access> {
        let variable = match self.hidden.get(&name) {
            Some(&variable) => variable,
            None => self.program.memory.declare(&name, 1, 1)?,
        };
        self.hidden.insert(name, variable);
        let tags: Tags = self.program.tags.intern("sync")?;
        Ok(Access { address: Expr::Constant(Value::Address(variable, 0)), bytes: 0, tags })
    }
}
