//! Where a thread stands, and what it holds there, on all the paths that lead there at once.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use itertools::Itertools;

use super::terms::{SmtTerm, SmtTerms};
use super::values::Symbolic;
use crate::program::{Expr, Op, Register, Statement, Value};

/// Where a path stands in a thread.
///
/// Paths that reach one point are merged. The earliest statement is run first, so that both arms
/// of a branch, and all rounds of a loop, arrive before what follows them runs.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub next: usize,
    /// The backward jumps so far, to each loop that may still repeat.
    pub rounds: BTreeMap<usize, usize>,
    /// The events of each reserving load that no paired store has used up.
    pub reserved: Vec<Vec<usize>>,
    /// The instruction under way has made a reservation.
    pub reserving: bool,
    /// The instruction under way has made a choice.
    pub chose: bool,
}

/// On which of the merged paths a value depends on an event. A loop on a value that does not is
/// a counter loop, which `--unroll` leaves alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependent {
    Never,
    Sometimes,
    Always,
}

#[derive(Clone)]
pub struct State {
    /// The thread gets here exactly if this holds.
    pub guard: SmtTerm,
    pub registers: Registers,
}

type Content = (Symbolic, Dependent);

const PAGE: usize = 64;

/// A thread's registers. They are kept in pages that paths share until they write to one, so that
/// a branch costs little for the registers that it leaves alone.
#[derive(Clone)]
pub struct Registers(Vec<Rc<[Content]>>);

impl Registers {
    pub fn new(contents: impl Iterator<Item = Content>) -> Registers {
        Registers(contents.chunks(PAGE).into_iter().map(Iterator::collect).collect())
    }

    fn get(&self, register: Register) -> &Content {
        &self.0[register.index() / PAGE][register.index() % PAGE]
    }

    pub fn set(&mut self, register: Register, content: Content) {
        Rc::make_mut(&mut self.0[register.index() / PAGE])[register.index() % PAGE] = content;
    }

    pub fn values(&self) -> Vec<Symbolic> {
        self.0.iter().flat_map(|page| page.iter()).map(|(value, _)| value.clone()).collect()
    }
}

impl State {
    pub fn merge(&mut self, terms: &SmtTerms, other: &State) {
        let pages = self.registers.0.iter_mut().zip(&other.registers.0);
        for (own, theirs) in pages.filter(|(own, theirs)| !Rc::ptr_eq(own, theirs)) {
            for (own, theirs) in Rc::make_mut(own).iter_mut().zip(theirs.iter()) {
                let dependent = if own.1 == theirs.1 { own.1 } else { Dependent::Sometimes };
                *own = (terms.choose(other.guard, &theirs.0, &own.0), dependent);
            }
        }
        self.guard = terms.rejoin(self.guard, other.guard);
    }

    pub fn evaluate(&self, terms: &SmtTerms, expr: &Expr) -> (Symbolic, Dependent) {
        let mut dependent = Dependent::Never;
        let mut operand = |expr: &Expr| {
            let (value, own) = self.evaluate(terms, expr);
            dependent = dependent.max(own);
            value
        };
        let value = match expr {
            Expr::Register(register) => return self.registers.get(*register).clone(),
            Expr::Constant(value) => terms.value(*value),
            Expr::Unary(op, inner) => terms.unary(*op, &operand(inner)),
            Expr::Binary(op, pair) => terms.binary(*op, &operand(&pair[0]), &operand(&pair[1])),
            Expr::Select(three) => {
                let [condition, then, otherwise] = three.each_ref().map(operand);
                let chosen = terms.choose(terms.is_true(&condition), &then, &otherwise);
                Symbolic { illegal: terms.or([condition.illegal, chosen.illegal]), ..chosen }
            }
            Expr::Untracked(inner) => match operand(inner) {
                value if terms.known_value(&value).is_some() => return (value, Dependent::Never),
                value => value,
            },
            Expr::Picked(inner) => operand(inner),
            Expr::Zeroed(_) => terms.value(Value::ZERO),
            Expr::Depending(pair) => {
                let [value, _] = pair.each_ref().map(operand);
                value
            }
        };
        (value, dependent)
    }
}

/// For each loop's head, the statements from which a jump back to it can come before the loop is
/// entered afresh. Elsewhere its count of rounds is forgotten, so that paths can merge.
pub fn loop_extents(code: &[Statement]) -> BTreeMap<usize, Range<usize>> {
    let (mut predecessors, mut jumps_back) = (vec![Vec::new(); code.len() + 1], BTreeMap::new());
    for (at, statement) in code.iter().enumerate() {
        if let Op::Branch { target, .. } | Op::Choose { target } = statement.op {
            predecessors[target.min(code.len())].push(at);
            if target <= at {
                jumps_back.entry(target).or_insert_with(Vec::new).push(at);
            }
        }
        if !matches!(&statement.op, Op::Branch { condition: Expr::Constant(value), .. } if value.is_true())
        {
            predecessors[at + 1].push(at);
        }
    }
    let extent = |(head, mut pending): (usize, Vec<usize>)| {
        let mut inside = BTreeSet::new();
        while let Some(at) = pending.pop() {
            let enters = matches!(code[at].op, Op::EnterLoop { head: entered } if entered == head);
            if !enters && inside.insert(at) {
                pending.extend(&predecessors[at]);
            }
        }
        Some((head, *inside.first()?..inside.last()? + 1))
    };
    jumps_back.into_iter().filter_map(extent).collect()
}
