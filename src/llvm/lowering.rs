//! Lowers the functions of one thread to its code, with every call inlined.
//!
//! Unoptimised IR keeps each local variable in memory. A pass takes a local to be private, and gives
//! its scalars registers. If it then sees the address escape, it notes so in the [`Findings`], and
//! its code is thrown away. The code of a pass that finds nothing new is right.
//!
//! Whatever cannot be lowered becomes an `Op::Refuse`, so it matters only if an execution reaches it.

use std::collections::BTreeMap;

use itertools::Itertools;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::{FxHashMap, FxHashSet};

use super::debug::Places;
use super::locals::{Local, LocalName, fixed_parameters};
use super::objects::{Allocation, Objects};
use super::outline::labels;
use super::syntax::{Function, Instruction, Module, Operation, Typed};
use super::values::{Binding, binary};
use crate::program::{BinaryOp, Control, Expr, Op, Register, TagNames, Thread};
use crate::source::{Error, Result, Span, limits};

/// How often a function may be active at once.
const DEEPEST_RECURSION: usize = 8;

/// What earlier passes have learnt. It only grows.
#[derive(Clone, Default, PartialEq)]
pub struct Findings<'a> {
    /// The locals that cannot live in registers.
    pub in_memory: FxHashSet<LocalName<'a>>,
    /// Those of them whose address is used as a value.
    pub shared: FxHashSet<LocalName<'a>>,
    /// The locals in registers that may be read before they are written.
    pub maybe_unset: FxHashSet<LocalName<'a>>,
    /// Whether some memory is uninitialised when the threads start, so that reads need a check.
    pub has_uninitialised: bool,
    pub joins: bool,
    /// Whether some `pthread_join` asks for a thread's result.
    pub takes_results: bool,
}

/// What all threads of a pass share.
pub struct Pass<'a> {
    pub module: &'a Module<'a>,
    pub places: &'a Places<'a>,
    pub findings: Findings<'a>,
    pub objects: Objects<'a>,
    pub tags: TagNames,
    /// The instructions lowered so far.
    pub work: usize,
}

/// What only `setup` can do. Anywhere else, the statement that stands for it refuses the test.
pub enum Request {
    Create { function: Expr, argument: Expr, handle: Register },
    Allocate { allocation: Allocation, pointer: Register },
}

pub struct Lowering<'p, 'a> {
    pub pass: &'p mut Pass<'a>,
    pub number: usize,
    pub thread: Thread,
    /// By statement.
    pub requests: BTreeMap<usize, Request>,
    pub span: Span,
    pub frames: Vec<Frame<'a>>,
    pub locals: Vec<Local<'a>>,
    /// What the registers of locals are known to hold, within the current block.
    pub held: FxHashMap<Register, Expr>,
    /// The jumps to the end of the thread.
    pub exits: Vec<usize>,
    /// What the thread gives to `pthread_join`.
    pub result: Register,
}

/// One inlined call.
pub struct Frame<'a> {
    pub function: &'a Function<'a>,
    pub values: FxHashMap<&'a str, Binding>,
    /// The locals that only ever hold one parameter.
    pub fixed: FxHashSet<&'a str>,
    /// The block being lowered.
    pub block: usize,
    labels: FxHashMap<&'a str, usize>,
    /// Where the blocks so far start, or `None` for one that nothing had jumped to.
    starts: FxHashMap<usize, Option<usize>>,
    /// The jumps to each block that is still to come.
    pending: FxHashMap<usize, Vec<usize>>,
    returns: Vec<usize>,
    result: Register,
}

impl<'p, 'a> Lowering<'p, 'a> {
    pub fn new(pass: &'p mut Pass<'a>, number: usize, span: Span) -> Self {
        let mut thread = Thread::default();
        let result = thread.add_hidden_register("result");
        let (requests, frames, locals, held, exits) = Default::default();
        Lowering { pass, number, thread, requests, span, frames, locals, held, exits, result }
    }

    /// Lowers the function that the thread runs.
    pub fn run(&mut self, function: &'a Function<'a>, arguments: Vec<Binding>) -> Result<()> {
        let value = self.inline(function, arguments)?.into();
        self.emit(Op::Assign { target: self.result, value });
        std::mem::take(&mut self.exits).into_iter().for_each(|exit| self.thread.land(exit));
        Ok(())
    }

    /// Gives the register with the call's result.
    pub fn inline(
        &mut self,
        function: &'a Function<'a>,
        arguments: Vec<Binding>,
    ) -> Result<Register> {
        limits::IR_NESTING.check(self.frames.len())?;
        let name = function.name;
        if self.frames.iter().filter(|it| it.function.name == name).count() == DEEPEST_RECURSION {
            let cause =
                format!("`{name}` calls itself past the limit of {DEEPEST_RECURSION} levels");
            return Err(Error::unsupported(cause));
        }
        self.pass.work += function.instructions().count() + function.blocks.len();
        limits::IR_INSTRUCTIONS.check(self.pass.work)?;
        let (result, labels, call) = (self.register(), labels(function), self.span);
        let order = reverse_postorder(function, &labels);
        let values = function.parameters.iter().copied().zip(arguments).collect();
        let (fixed, starts, returns) =
            (fixed_parameters(function), FxHashMap::default(), Vec::new());
        let pending = FxHashMap::from_iter([(0, Vec::new())]);
        self.frames.push(Frame {
            function,
            values,
            fixed,
            block: 0,
            labels,
            starts,
            pending,
            returns,
            result,
        });
        let lowered = order.into_iter().try_for_each(|block| self.block(block));
        let frame = self.frames.pop().expect("it was pushed");
        frame.returns.into_iter().for_each(|jump| self.thread.land(jump));
        self.held.clear();
        self.span = call;
        lowered.map(|()| result)
    }

    fn block(&mut self, number: usize) -> Result<()> {
        let Some(jumps) = self.frame().pending.remove(&number) else {
            self.frame().starts.insert(number, None);
            return Ok(());
        };
        jumps.into_iter().for_each(|jump| self.thread.land(jump));
        let head = self.thread.code.len() + 1;
        self.emit(Op::EnterLoop { head });
        self.held.clear();
        let frame = self.frame();
        frame.block = number;
        frame.starts.insert(number, Some(head));
        let function = frame.function;
        for instruction in &function.blocks[number].instructions {
            self.span = self.pass.places.of(instruction).unwrap_or(self.span);
            match self.instruction(instruction) {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(error) => {
                    limits::IR_INSTRUCTIONS.check(self.pass.work)?;
                    self.refuse(error.message());
                    return Ok(());
                }
            }
        }
        self.refuse("cannot read the LLVM IR: the block does not end in a jump");
        Ok(())
    }

    /// Says whether the block goes on.
    fn instruction(&mut self, instruction: &'a Instruction<'a>) -> Result<bool> {
        let binding = match instruction.operation.as_ref().map_err(Error::clone)? {
            Operation::Nothing | Operation::Phi(_) => None,
            Operation::Alloca(ty) => Some(self.alloca(instruction.result.unwrap_or(""), ty)?),
            Operation::Load { ty, pointer, order } => {
                let pointer = self.binding(pointer)?;
                Some(self.load(&pointer, ty.bits()?, *order)?)
            }
            Operation::Store { value, pointer, order } => {
                let (pointer, stored) = (self.binding(pointer)?, self.binding(value)?);
                self.store(&pointer, stored, value.ty.bits()?, *order)?;
                None
            }
            Operation::Update { change, pointer, value, order } => {
                Some(self.update(change, pointer, value, *order)?)
            }
            Operation::CompareExchange { operands, orders, is_weak } => {
                Some(self.compare_exchange(operands, *orders, *is_weak)?)
            }
            Operation::Fence(order) => self.fence(*order).map(|()| None)?,
            Operation::Call { callee, arguments } => self.call(callee, arguments)?,
            Operation::Jump(label) => return self.take_edge(label).map(|()| false),
            Operation::Switch { value, cases, default } => {
                return self.switch(value, cases, default).map(|()| false);
            }
            Operation::Return(value) => return self.leave(value.as_ref()).map(|()| false),
            Operation::Unreachable => {
                return Err(Error::unsupported("the code reaches a place marked as unreachable"));
            }
            pure => {
                let binding = self.compute(pure)?;
                Some(self.kept_small(binding))
            }
        };
        self.frame().values.extend(instruction.result.zip(binding));
        Ok(true)
    }

    fn leave(&mut self, value: Option<&Typed<'a>>) -> Result<()> {
        if let Some(value) = value {
            let (target, value) = (self.frame().result, self.value(value)?);
            self.emit(Op::Assign { target, value });
        }
        let jump = self.emit(Op::jump(0));
        self.frame().returns.push(jump);
        Ok(())
    }

    fn switch(
        &mut self,
        value: &Typed<'a>,
        cases: &[(Typed<'a>, &str)],
        default: &str,
    ) -> Result<()> {
        let value = self.value(value)?;
        let cases: Vec<_> = cases
            .iter()
            .map(|(case, label)| self.value(case).map(|it| (it, label)))
            .try_collect()?;
        for (case, label) in cases {
            match binary(BinaryOp::NotEqual, value.clone(), case) {
                Expr::Constant(differs) if differs.is_true() => {}
                Expr::Constant(_) => return self.take_edge(label),
                condition => {
                    let other =
                        self.emit(Op::Branch { condition, target: 0, control: Control::Rest });
                    let taken = self.take_edge(label);
                    self.thread.land(other);
                    taken?;
                }
            }
        }
        self.take_edge(default)
    }

    /// Sets the phis of the block `label`, and jumps there.
    fn take_edge(&mut self, label: &str) -> Result<()> {
        let frame = self.frame();
        let unknown =
            || Error::input(format!("cannot read the LLVM IR: no edge leads to `{label}`"));
        let (function, to) = (frame.function, *frame.labels.get(label).ok_or_else(unknown)?);
        let (from, mut copies) = (&function.blocks[frame.block].label, Vec::new());
        for instruction in &function.blocks[to].instructions {
            let (Some(name), Ok(Operation::Phi(incoming))) =
                (instruction.result, &instruction.operation)
            else {
                break;
            };
            self.pass.work += incoming.len();
            let (value, _) =
                incoming.iter().find(|(_, block)| block == from).ok_or_else(unknown)?;
            // All phis take their values at once.
            let value = self.value(value)?;
            copies.push((name, self.assigned(value)));
        }
        for (name, value) in copies {
            let target = match self.frame().values.get(name) {
                Some(Binding::Value(Expr::Register(register))) => *register,
                _ => self.register(),
            };
            self.frame().values.insert(name, Binding::Value(target.into()));
            self.emit(Op::Assign { target, value });
        }
        match self.frame().starts.get(&to).copied() {
            Some(Some(head)) => _ = self.emit(Op::jump(head)),
            Some(None) => self.refuse("a jump into the middle of a loop is not supported"),
            None => {
                let jump = self.emit(Op::jump(0));
                self.frame().pending.entry(to).or_default().push(jump);
            }
        }
        Ok(())
    }

    pub fn frame(&mut self) -> &mut Frame<'a> {
        self.frames.last_mut().expect("an instruction is in a function")
    }

    pub fn emit(&mut self, op: Op) -> usize {
        self.pass.work += 1;
        self.thread.emit(op, self.span)
    }

    pub fn register(&mut self) -> Register {
        self.thread.add_hidden_register("value")
    }

    /// A new register with this value.
    pub fn assigned(&mut self, value: Expr) -> Expr {
        let target = self.register();
        self.emit(Op::Assign { target, value });
        target.into()
    }

    pub fn refuse(&mut self, cause: &str) {
        self.emit(Op::Refuse { cause: cause.to_owned() });
    }

    pub fn refuse_unless(&mut self, condition: Expr, cause: &str) {
        let holds = self.emit(Op::Branch { condition, target: 0, control: Control::None });
        self.refuse(cause);
        self.thread.land(holds);
    }
}

/// In this order a value is defined before it is used, and only loops jump backward.
fn reverse_postorder(function: &Function, labels: &FxHashMap<&str, usize>) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    function.blocks.iter().for_each(|_| _ = graph.add_node(()));
    for (from, block) in function.blocks.iter().enumerate() {
        let operations = block.instructions.iter().filter_map(|it| it.operation.as_ref().ok());
        for &to in
            operations.flat_map(Operation::successors).filter_map(|label| labels.get(label)).rev()
        {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
        }
    }
    let mut order = DfsPostOrder::new(&graph, NodeIndex::new(0))
        .iter(&graph)
        .map(NodeIndex::index)
        .collect_vec();
    order.reverse();
    order
}
