//! Where each access of a program may lead, as far as the code alone tells.
//!
//! Each register has a few values that it may hold, followed forward through its thread. A load may
//! give an address that has been stored in the variable, or any integer if one has been. For `ADD X2,X1,#4` and then
//! `LDRH W0,[X2]`, with X1 the address of `x`, this finds an access of 2 bytes at `x+4`.
//!
//! What it finds includes all that can happen, though an offset or a value may be left unknown.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::{SmallVec, smallvec};

use super::{BinaryOp, Expr, Op, Program, Tags, Thread, UnaryOp, Value, VariableId};
use crate::source::Span;

/// With more integers, or more offsets into one variable, they count as unknown.
const MOST_EXACT: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reach {
    pub variable: VariableId,
    /// `None` if it is not known.
    pub offset: Option<i64>,
    pub bytes: u8,
    pub writes: bool,
    /// Whether it is a part of an update, or of an exclusive pair.
    pub is_exclusive: bool,
    pub tags: Tags,
    pub span: Span,
}

/// An integer if it has no variable, and else an offset into that. The number may be unknown.
type Guess = (Option<VariableId>, Option<i64>);
type Guesses = SmallVec<[Guess; 2]>;

const ANY_INTEGER: Guess = (None, None);

struct Analysis {
    /// What each variable may hold. Its integers are not told apart.
    contents: Vec<Guesses>,
    have_contents_grown: bool,
    found: BTreeSet<Reach>,
}

pub struct Reachable {
    pub accesses: BTreeSet<Reach>,
    contents: Vec<Guesses>,
}

impl Reachable {
    pub fn of(program: &Program) -> Reachable {
        let memory = &program.memory;
        let contents = vec![Guesses::new(); memory.variables().len()];
        let mut analysis = Analysis { contents, have_contents_grown: true, found: BTreeSet::new() };
        for location in memory.locations() {
            analysis.store(memory.owner(location), &[guess(memory.initial(location))]);
        }
        while std::mem::take(&mut analysis.have_contents_grown) {
            program.threads.iter().for_each(|thread| analysis.follow(thread));
        }
        Reachable { accesses: analysis.found, contents: analysis.contents }
    }

    /// Every value that the variable can hold, if those are a few addresses.
    pub fn addresses_in(&self, variable: VariableId) -> Option<Vec<Value>> {
        self.contents[variable.index()].iter().copied().map(exact).collect()
    }
}

impl Analysis {
    /// Keeps the registers only at the jump targets, and runs from each whose registers have grown.
    fn follow(&mut self, thread: &Thread) {
        let mut is_target = vec![false; thread.code.len() + 1];
        thread.code.iter().filter_map(|it| it.op.target()).for_each(|at| is_target[at] = true);
        let initial = thread.registers.iter().map(|&(_, value)| smallvec![guess(value)]).collect();
        let mut entries: BTreeMap<usize, Vec<Guesses>> = BTreeMap::from([(0, initial)]);
        let mut pending = BTreeSet::from([0]);
        while let Some(start) = pending.pop_first() {
            let mut registers = copied(&entries[&start]);
            for (at, statement) in thread.code.iter().enumerate().skip(start) {
                self.step(&statement.op, statement.span, &mut registers);
                let successors = successors(&statement.op, at, &registers);
                for &next in successors.iter().filter(|&&next| is_target[next]) {
                    let mut has_grown = false;
                    match entries.get_mut(&next) {
                        Some(known) => {
                            let pairs = known.iter_mut().zip(&registers);
                            pairs.for_each(|(known, more)| has_grown |= add(known, more));
                        }
                        None => has_grown = entries.insert(next, copied(&registers)).is_none(),
                    }
                    pending.extend(has_grown.then_some(next));
                }
                if is_target[at + 1] || !successors.contains(&(at + 1)) {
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
        let mut loaded: Guesses = Guesses::new();
        for (variable, offset) in addresses() {
            self.found.insert(Reach {
                variable,
                offset,
                bytes,
                writes,
                is_exclusive,
                tags: access.tags,
                span,
            });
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
            let is_token = matches!(op, Op::Store { .. });
            registers[result.index()] =
                if is_token { smallvec![guess(Value::ZERO)] } else { loaded };
        }
    }

    fn store(&mut self, variable: VariableId, values: &[Guess]) {
        let kept: Guesses =
            values.iter().map(|&it| if it.0.is_some() { it } else { ANY_INTEGER }).collect();
        self.have_contents_grown |= add(&mut self.contents[variable.index()], &kept);
    }
}

/// Several times as fast as `clone`, which goes guess by guess.
fn copied(registers: &[Guesses]) -> Vec<Guesses> {
    registers.iter().map(|guesses| Guesses::from_slice(guesses)).collect()
}

/// The statements that may run next, with these values in the registers.
fn successors(op: &Op, at: usize, registers: &[Guesses]) -> SmallVec<[usize; 2]> {
    let Op::Branch { condition, target, .. } = op else { return op.successors(at).collect() };
    truths(&evaluate(condition, registers))
        .map(|jumps| if jumps { *target } else { at + 1 })
        .collect()
}

/// With no value at all, the condition is illegal, and may go either way until that is reported.
fn truths(condition: &[Guess]) -> impl Iterator<Item = bool> {
    let may_be =
        |truth: bool| condition.iter().any(|&it| exact(it).is_none_or(|it| it.is_true() == truth));
    [false, true].into_iter().filter(move |&truth| condition.is_empty() || may_be(truth))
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
        if !known.contains(&(variable, number)) {
            let is_crowded = known.iter().filter(|it| it.0 == variable).count() >= MOST_EXACT;
            let new = (variable, number.filter(|_| !is_crowded));
            known.extend((!known.contains(&new)).then_some(new));
        }
    }
    known.len() > before
}

fn evaluate(expr: &Expr, registers: &[Guesses]) -> Guesses {
    let operand = |at: usize| evaluate(&expr.operands()[at], registers);
    let mut results = Guesses::new();
    let mut may_be = |guess: Guess| _ = add(&mut results, &[guess]);
    match expr {
        Expr::Constant(value) => return smallvec![guess(*value)],
        Expr::Register(register) => return Guesses::from_slice(&registers[register.index()]),
        Expr::Zeroed(_) => return smallvec![guess(Value::ZERO)],
        Expr::Untracked(_) | Expr::Picked(_) | Expr::Depending(_) => return operand(0),
        Expr::Select(_) => {
            for truth in truths(&operand(0)) {
                operand(if truth { 1 } else { 2 }).iter().copied().for_each(&mut may_be);
            }
        }
        Expr::Unary(op, _) => {
            let apply = |&it| match exact(it) {
                Some(value) => op.apply(value).map(guess),
                None if matches!(op, UnaryOp::Cast(_)) => Some(it),
                None => Some(ANY_INTEGER),
            };
            operand(0).iter().filter_map(apply).for_each(may_be);
        }
        Expr::Binary(op, _) => {
            let (lefts, rights) = (operand(0), operand(1));
            for &left in &lefts {
                rights.iter().for_each(|&right| combine(*op, left, right, &mut may_be));
            }
        }
    }
    results
}

fn combine(op: BinaryOp, left: Guess, right: Guess, may_be: &mut impl FnMut(Guess)) {
    match exact(left).zip(exact(right)) {
        Some((left, right)) => op.apply(left, right).map(guess).into_iter().for_each(may_be),
        None if op == BinaryOp::Equal && left.0 != right.0 => may_be(guess(Value::ZERO)),
        None => {
            may_be(ANY_INTEGER);
            // With an unknown operand, an address may stay one.
            let moved = [left.0, right.0].into_iter().flatten().filter(|_| keeps_address(op));
            moved.for_each(|variable| may_be((Some(variable), None)));
        }
    }
}

fn keeps_address(op: BinaryOp) -> bool {
    use BinaryOp::*;
    !matches!(
        op,
        Equal | NotEqual | Less | LessUnsigned | Mul | Div | DivUnsigned | Rem | RemUnsigned
    )
}
