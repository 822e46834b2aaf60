//! Where each access of a program may lead, as far as the code alone tells.
//!
//! Each register has a few values that it may hold, followed forward through its thread. A load may
//! give any integer, or an address that has been stored in the variable. For `ADD X2,X1,#4` and then
//! `LDRH W0,[X2]`, with X1 the address of `x`, this finds an access of 2 bytes at `x+4`.
//!
//! It need not find every offset. The search refuses an access that does not fit the locations.

use std::collections::{BTreeMap, BTreeSet};

use itertools::iproduct;
use smallvec::{SmallVec, smallvec};

use super::{BinaryOp, Expr, Op, Program, Thread, Value, VariableId};
use crate::source::Span;

/// With more integers, or more offsets into one variable, they count as unknown.
const MOST_EXACT: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reach {
    pub variable: VariableId,
    /// `None` if it is not known.
    pub offset: Option<i64>,
    pub bytes: u8,
    pub writes: bool,
    /// Whether it is a part of an update, or of an exclusive pair.
    pub is_exclusive: bool,
    pub span: Span,
}

/// An integer if it has no variable, and else an offset into that. The number may be unknown.
type Guess = (Option<VariableId>, Option<i64>);
type Guesses = SmallVec<[Guess; 2]>;

const ANY_INTEGER: Guess = (None, None);

struct Analysis {
    /// The addresses that each variable may hold.
    contents: Vec<Guesses>,
    have_contents_grown: bool,
    found: BTreeSet<Reach>,
}

pub fn accesses(program: &Program) -> BTreeSet<Reach> {
    let memory = &program.memory;
    let contents = vec![Guesses::new(); memory.variables().len()];
    let mut analysis = Analysis { contents, have_contents_grown: true, found: BTreeSet::new() };
    for location in memory.locations() {
        analysis.store(memory.owner(location), &[guess(memory.initial(location))]);
    }
    while std::mem::take(&mut analysis.have_contents_grown) {
        program.threads.iter().for_each(|thread| analysis.follow(thread));
    }
    analysis.found
}

impl Analysis {
    /// Keeps the registers only at the jump targets, and runs from each whose registers have grown.
    fn follow(&mut self, thread: &Thread) {
        let targets: BTreeSet<usize> = thread.code.iter().filter_map(|it| it.op.target()).collect();
        let initial = thread.registers.iter().map(|&(_, value)| smallvec![guess(value)]).collect();
        let mut entries: BTreeMap<usize, Vec<Guesses>> = BTreeMap::from([(0, initial)]);
        let mut pending = BTreeSet::from([0]);
        while let Some(start) = pending.pop_first() {
            let mut registers = entries[&start].clone();
            for (at, statement) in thread.code.iter().enumerate().skip(start) {
                self.step(&statement.op, statement.span, &mut registers);
                for next in statement.op.successors(at).filter(|next| targets.contains(next)) {
                    let known = entries
                        .entry(next)
                        .or_insert_with(|| vec![Guesses::new(); registers.len()]);
                    let grown = known
                        .iter_mut()
                        .zip(&registers)
                        .filter_map(|(known, more)| add(known, more).then_some(()));
                    if grown.count() > 0 || registers.is_empty() && next > at {
                        pending.insert(next);
                    }
                }
                if targets.contains(&(at + 1))
                    || statement.op.successors(at).all(|next| next != at + 1)
                {
                    break;
                }
            }
        }
    }

    fn step(&mut self, op: &Op, span: Span, registers: &mut [Guesses]) {
        if let Op::Assign { target, value } = op {
            registers[target.index()] = evaluate(value, registers);
        }
        let Some(access) = op.access() else { return };
        let is_exclusive = matches!(
            op,
            Op::Update(_) | Op::Load { reserves: true, .. } | Op::Store { paired: true, .. }
        );
        let (bytes, writes) = (access.bytes, op.stored_value().is_some());
        let addresses = evaluate(&access.address, registers);
        let addresses =
            || addresses.iter().filter_map(|&(variable, offset)| Some((variable?, offset)));
        let mut loaded: Guesses = smallvec![ANY_INTEGER];
        for (variable, offset) in addresses() {
            self.found.insert(Reach { variable, offset, bytes, writes, is_exclusive, span });
            add(&mut loaded, &self.contents[variable.index()]);
        }
        // An update's value may use what it has read.
        if let Op::Update(update) = op {
            registers[update.old.index()] = loaded.clone();
        }
        if let Some(value) = op.stored_value() {
            let stored = evaluate(value, registers);
            addresses().for_each(|(variable, _)| self.store(variable, &stored));
        }
        if let Some(result) = op.result() {
            registers[result.index()] = loaded;
        }
    }

    fn store(&mut self, variable: VariableId, values: &[Guess]) {
        let addresses: Guesses = values.iter().copied().filter(|value| value.0.is_some()).collect();
        self.have_contents_grown |= add(&mut self.contents[variable.index()], &addresses);
    }
}

fn guess(value: Value) -> Guess {
    match value {
        Value::Int(bits) => (None, Some(bits)),
        Value::Address(variable, offset) => (Some(variable), Some(offset)),
    }
}

fn exact((variable, number): Guess) -> Option<Value> {
    let number = number?;
    Some(variable.map_or(Value::Int(number), |variable| Value::Address(variable, number)))
}

/// Says whether that made `known` grow.
fn add(known: &mut Guesses, more: &[Guess]) -> bool {
    let before = known.len();
    for &(variable, number) in more {
        let is_crowded = known.iter().filter(|it| it.0 == variable).count() >= MOST_EXACT;
        if !known.contains(&(variable, number)) {
            let new = (variable, number.filter(|_| !is_crowded));
            known.extend((!known.contains(&new)).then_some(new));
        }
    }
    known.len() > before
}

fn evaluate(expr: &Expr, registers: &[Guesses]) -> Guesses {
    let operand = |at: usize| evaluate(&expr.operands()[at], registers);
    let results: Guesses = match expr {
        Expr::Constant(value) => smallvec![guess(*value)],
        Expr::Register(register) => return registers[register.index()].clone(),
        Expr::Zeroed(_) => smallvec![guess(Value::ZERO)],
        Expr::Untracked(_) | Expr::Picked(_) | Expr::Depending(_) => return operand(0),
        Expr::Select(_) => operand(1).into_iter().chain(operand(2)).collect(),
        Expr::Unary(op, _) => {
            let apply = |it| exact(it).map_or(Some(it), |value| op.apply(value).map(guess));
            operand(0).into_iter().filter_map(apply).collect()
        }
        Expr::Binary(op, _) => {
            let apply = |(left, right): (Guess, Guess)| match exact(left).zip(exact(right)) {
                Some((left, right)) => op.apply(left, right).map(guess),
                None if keeps_address(*op) => Some((left.0.xor(right.0), None)),
                None => Some(ANY_INTEGER),
            };
            iproduct!(operand(0), operand(1)).filter_map(apply).collect()
        }
    };
    let mut distinct = Guesses::new();
    add(&mut distinct, &results);
    distinct
}

fn keeps_address(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
}
