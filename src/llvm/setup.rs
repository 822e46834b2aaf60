//! Runs `main` for as long as its path is certain, to learn which threads it creates.
//!
//! Until the first `pthread_create`, `main` is alone, and all that it does happens before all else.
//! So its writes become the initial state. From then on, each access to shared memory is kept as an
//! event, and what it reads is unknown. The first branch on such a value ends the run, and the rest
//! of the code stays as it is. In
//!
//! ```c
//! x = 1;  for (i = 0; i < 2; i++) pthread_create(&t[i], 0, f, 0);  if (y) g();
//! ```
//!
//! `x` starts at 1, two threads run `f`, and what is left of `main` is `if (y) g();`.
//!
//! A thread that is created after an event of `main` waits with an acquire for a flag that `main`
//! releases. The others run from the start.

use std::collections::BTreeMap;

use super::accesses::access;
use super::lowering::{Pass, Request};
use super::objects::STARTED;
use super::syntax::Order;
use crate::program::{Access, Expr, LocationId, Op, Statement, Thread, Value, VariableId};
use crate::source::{Result, Span, limits};

pub struct Child {
    pub function: Value,
    pub argument: Value,
    pub handle: VariableId,
    pub awaits_start: bool,
    pub span: Span,
}

struct Setup<'p, 'a> {
    pass: &'p mut Pass<'a>,
    registers: Vec<Option<Value>>,
    /// The code that stands for what has been run.
    kept: Vec<Statement>,
    children: Vec<Child>,
}

/// Gives what is left of `main`, and the threads that it creates.
pub fn run(
    pass: &mut Pass,
    mut main: Thread,
    requests: &BTreeMap<usize, Request>,
) -> Result<(Thread, Vec<Child>)> {
    let registers = main.registers.iter().map(|&(_, initial)| Some(initial)).collect();
    let mut setup = Setup { pass, registers, kept: Vec::new(), children: Vec::new() };
    let (mut at, mut steps) = (0, 0);
    while let Some(statement) = main.code.get(at) {
        steps += 1;
        let next = limits::STEPS.check(steps).and_then(|()| match requests.get(&at) {
            Some(request) => Ok(setup.grant(request, statement.span)?.then_some(at + 1)),
            None => Ok(setup.step(statement, at)),
        });
        match next.map_err(|error| error.at(&setup.pass.places.source, statement.span))? {
            Some(next) => at = next,
            None => break,
        }
    }
    let Setup { registers, mut kept, children, .. } = setup;
    if let Some(span) = main.code.get(at).map(|it| it.span) {
        let known = (0..).zip(registers).filter_map(|(number, value)| Some((number, value?)));
        kept.extend(known.map(|(number, value)| {
            let op = Op::Assign {
                target: crate::program::Register(number),
                value: Expr::Constant(value),
            };
            Statement { op, span }
        }));
        let start = kept.len() + 1;
        kept.push(Statement { op: Op::jump(start + at), span });
        main.code
            .iter_mut()
            .for_each(|it| super::tidy::relocate(&mut it.op, |place| start + place));
        kept.append(&mut main.code);
    }
    Ok((Thread { code: kept, ..main }, children))
}

impl Setup<'_, '_> {
    /// Says whether it could.
    fn grant(&mut self, request: &Request, span: Span) -> Result<bool> {
        match request {
            Request::Allocate { allocation, pointer } => {
                self.registers[pointer.index()] = Some(self.pass.objects.allocate(allocation)?);
            }
            Request::Create { function, argument, handle: register } => {
                let Some((function, argument)) = self.known(function).zip(self.known(argument))
                else {
                    return Ok(false);
                };
                let handle = self.pass.objects.declare_thread(self.children.len() + 1)?;
                let awaits_start = !self.kept.is_empty();
                if awaits_start {
                    let flag = Expr::Constant(Value::Address(handle, STARTED));
                    let access = access(&mut self.pass.tags, flag, 64, Order::Release)?;
                    let op = Op::Store { access, value: Expr::int(1), paired: false, token: None };
                    self.kept.push(Statement { op, span });
                }
                self.children.push(Child { function, argument, handle, awaits_start, span });
                self.registers[register.index()] = Some(Value::Address(handle, 0));
            }
        }
        Ok(true)
    }

    /// Gives the next statement, or `None` if the run ends before this one.
    fn step(&mut self, statement: &Statement, at: usize) -> Option<usize> {
        let is_alone = self.children.is_empty();
        match &statement.op {
            Op::Branch { condition, target, .. } => {
                return Some(if self.known(condition)?.is_true() { *target } else { at + 1 });
            }
            Op::EnterLoop { .. } => {}
            Op::Choose { .. } | Op::FailAssertion | Op::Refuse { .. } => return None,
            Op::Assign { target, value } if let Some(value) = self.known(value) => {
                self.registers[target.index()] = Some(value);
            }
            Op::Assume { condition } if self.known(condition).is_some_and(Value::is_true) => {}
            Op::Fence { .. } if is_alone => {}
            op if let Some(access) = op.access() => {
                let (location, objects) = (self.locate(access)?, &self.pass.objects);
                match is_alone || objects.unshared.contains(&objects.memory.owner(location)) {
                    true if is_alone || !is_atomic(self.pass, access) => {
                        self.perform(op, location)?
                    }
                    true => return None,
                    false => self.keep(statement),
                }
            }
            _ if is_alone => return None,
            _ => self.keep(statement),
        }
        Some(at + 1)
    }

    /// Makes an access on the initial state. If it gives `None`, it has changed nothing.
    fn perform(&mut self, op: &Op, location: LocationId) -> Option<()> {
        let old = Some(self.pass.objects.memory.initial(location));
        let with_old = |expr: &Expr| match op.result() {
            Some(register) => {
                let mut registers = self.registers.clone();
                registers[register.index()] = old;
                expr.evaluate(&registers)
            }
            None => self.known(expr),
        };
        let writes = match op {
            Op::Update(update) if let Some(guard) = &update.guard => {
                let holds = with_old(&guard.condition)?.is_true();
                (holds || guard.failed_tags.is_some()).then_some(holds)?
            }
            _ => true,
        };
        if let Some(value) = op.stored_value().filter(|_| writes) {
            let value = with_old(value)?;
            self.pass.objects.memory.set_initial(location, value);
        }
        if let Some(register) = op.result() {
            self.registers[register.index()] = old;
        }
        Some(())
    }

    fn keep(&mut self, statement: &Statement) {
        let (op, span) = (&statement.op, statement.span);
        for expr in op.expressions() {
            expr.for_each_register(&mut |target| {
                let assign = |value| Statement {
                    op: Op::Assign { target, value: Expr::Constant(value) },
                    span,
                };
                self.kept.extend(self.registers[target.index()].map(assign));
            });
        }
        self.kept.push(statement.clone());
        if let Some(register) = op.result() {
            self.registers[register.index()] = None;
        }
    }

    fn locate(&self, access: &Access) -> Option<LocationId> {
        let memory = &self.pass.objects.memory;
        let location = memory.locate(access.address.evaluate(&self.registers)?)?;
        (memory.extent(location).len() == usize::from(access.bytes)).then_some(location)
    }

    /// Its value, unless it has a dependency, which a constant would lose.
    fn known(&self, expr: &Expr) -> Option<Value> {
        let mut is_known = true;
        expr.for_each_register(&mut |register| {
            is_known &= self.registers[register.index()].is_some()
        });
        expr.evaluate(&self.registers).filter(|_| is_known)
    }
}

fn is_atomic(pass: &Pass, access: &Access) -> bool {
    !access.tags.intersects(pass.tags.find("na"))
}
