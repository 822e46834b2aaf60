//! The threads that can change places without anybody noticing.
//!
//! Two threads can if they run the same code from the same registers, the condition and the filter
//! say the same with the two exchanged, and the model does not look at thread numbers. Exchanging
//! them then maps each bad execution to a bad one, so the search needs only one of each class.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::{Constant, Fact, Model, Rule, RuleTerm};
use crate::program::{Place, Program, Proposition, Thread, Value};

/// Each class has two threads or more, in ascending order.
pub fn classes(program: &Program, model: &Model) -> Vec<Vec<usize>> {
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for thread in 0..program.threads.len() {
        match classes.iter_mut().find(|class| are_interchangeable(program, class[0], thread)) {
            Some(class) => class.push(thread),
            None => classes.push(vec![thread]),
        }
    }
    classes.retain(|class| class.len() > 1);
    if classes.is_empty() || tells_threads_apart(model) { Vec::new() } else { classes }
}

fn are_interchangeable(program: &Program, first: usize, second: usize) -> bool {
    let mut propositions = program.filter.iter().chain([&program.condition.proposition]);
    run_the_same_code(&program.threads[first], &program.threads[second])
        && program.scopes.are_alike(first, second)
        && propositions.all(|proposition| {
            Shape::of(program, proposition, (first, second))
                == Shape::of(program, proposition, (0, 0))
        })
}

fn run_the_same_code(first: &Thread, second: &Thread) -> bool {
    // Statements with one span are one instruction, which a model can see.
    let instructions = |thread: &Thread| {
        let mut starts = FxHashMap::default();
        let spans = thread.code.iter().map(|statement| statement.span).enumerate();
        spans.map(|(at, span)| *starts.entry(span).or_insert(at)).collect_vec()
    };
    let values = |thread: &Thread| thread.registers.iter().map(|it| it.1).collect_vec();
    first.code.iter().map(|it| &it.op).eq(second.code.iter().map(|it| &it.op))
        && values(first) == values(second)
        && instructions(first) == instructions(second)
}

/// A proposition, up to the order and the grouping of its parts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Equals(Column, Value),
    SameValue([Column; 2]),
    Not(Box<Shape>),
    /// A conjunction if the flag is set, and else a disjunction.
    Junction(bool, Vec<Shape>),
}

/// The thread, if it is a register; the register or the location; and the width and the sign.
type Column = (Option<usize>, usize, u8, bool);

impl Shape {
    fn of(program: &Program, proposition: &Proposition, exchanged: (usize, usize)) -> Shape {
        let column = |&column: &usize| -> Column {
            let observed = &program.observed[column];
            let (thread, index) = match observed.place {
                Place::Memory(location) => (None, location.index()),
                Place::Register { thread, register } => (Some(thread), register.index()),
            };
            let thread = thread.map(|thread| match exchanged {
                (first, second) if thread == first => second,
                (first, second) if thread == second => first,
                _ => thread,
            });
            (thread, index, observed.integer.bits, observed.integer.signed)
        };
        let junction = |is_conjunction: bool, parts: &[Proposition]| {
            let flattened =
                parts.iter().flat_map(|part| match Shape::of(program, part, exchanged) {
                    Shape::Junction(kind, inner) if kind == is_conjunction => inner,
                    other => vec![other],
                });
            Shape::Junction(is_conjunction, flattened.sorted().collect())
        };
        match proposition {
            Proposition::Equals(at, value) => Shape::Equals(column(at), *value),
            Proposition::SameValue(left, right) => {
                let (left, right) = (column(left), column(right));
                Shape::SameValue([left.min(right), left.max(right)])
            }
            Proposition::Not(inner) => Shape::Not(Box::new(Shape::of(program, inner, exchanged))),
            Proposition::All(parts) => junction(true, parts),
            Proposition::Any(parts) => junction(false, parts),
        }
    }
}

/// False if the rules show that the model only asks whether two events are in one thread, or an event in none.
fn tells_threads_apart(model: &Model) -> bool {
    let used = model.cone(model.axioms.iter().map(|axiom| axiom.relation));
    let is_direct = model.axioms.iter().any(|axiom| axiom.relation == Fact::Thread.into());
    is_direct
        || model.evaluator.is_some()
        || model
            .rules
            .iter()
            .any(|rule| used[rule.head.relation.index()] && uses_thread_numbers(rule))
}

fn uses_thread_numbers(rule: &Rule) -> bool {
    let (threads, others): (Vec<_>, Vec<_>) =
        rule.atoms().partition(|atom| atom.relation == Fact::Thread.into());
    let numbers = threads.iter().map(|atom| &atom.terms[1]).collect_vec();
    let is_harmless = |term: &RuleTerm| match term {
        RuleTerm::Constant(constant) => *constant == Constant::Number(-1),
        RuleTerm::Variable(_) => numbers.contains(&term),
    };
    let is_number = |term: &RuleTerm| term.variable().is_some() && numbers.contains(&term);
    let mut elsewhere = others.into_iter().chain([&rule.head]).flat_map(|atom| &atom.terms);
    let mut compared = rule.different.iter().filter(|pair| pair.iter().any(is_number));
    !numbers.iter().all(|term| is_harmless(term))
        || elsewhere.any(is_number)
        || compared.any(|pair| !pair.iter().all(is_harmless))
}
