//! Random models, evaluated directly on each candidate as herd7 does.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::ControlFlow;

use itertools::iproduct;
use proptest::prelude::*;
use proptest::sample::select;

use super::solvers;
use crate::outcome::Monitor;
use crate::program::{Program, samples};
use crate::solve::search::{Execution, Options, Solver};
use crate::solve::unfold::EventId;

type Pairs = BTreeSet<(usize, usize)>;

const SETS: &[&str] = &["R", "W", "M", "F", "IW", "_"];
const RELATIONS: &[&str] =
    &["po", "po", "rf", "rf", "co", "fr", "loc", "int", "ext", "id", "0", "it", "it"];

#[derive(Clone, Debug)]
enum Expression {
    Name(&'static str),
    /// Its text, with `#` for each operand.
    Form(&'static str, Vec<Expression>),
}

impl fmt::Display for Expression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Expression::Name(name) => name.fmt(formatter),
            Expression::Form(form, operands) => {
                let fill = |text: String, operand| text.replacen('#', &format!("{operand}"), 1);
                write!(formatter, "({})", operands.iter().fold((*form).to_owned(), fill))
            }
        }
    }
}

fn form(
    forms: &'static [&'static str],
    operands: Vec<BoxedStrategy<Expression>>,
) -> BoxedStrategy<Expression> {
    (select(forms), operands).prop_map(|(form, operands)| Expression::Form(form, operands)).boxed()
}

fn relation() -> impl Strategy<Value = Expression> {
    select(RELATIONS).prop_map(Expression::Name).prop_recursive(4, 14, 2, |relation| {
        let simple = prop_oneof![
            select(SETS).prop_map(Expression::Name),
            form(&["domain #", "range #"], vec![relation.clone()]),
        ]
        .boxed();
        let set = prop_oneof![
            simple.clone(),
            form(&["# | #", "# & #", "# \\ #"], vec![simple.clone(); 2]),
            form(&["~# & _"], vec![simple]),
        ]
        .boxed();
        prop_oneof![
            6 => form(&["# | #", "# | #", "# ; #", "# ; #", "# & #", "# \\ #"], vec![relation.clone(); 2]),
            3 => form(&["#+", "#*", "#?", "#^-1", "~#"], vec![relation]),
            1 => form(&["[#]"], vec![set.clone()]),
            1 => form(&["# * #"], vec![set; 2]),
        ]
    })
}

fn compose(first: &Pairs, second: &Pairs) -> Pairs {
    let onward = |&(from, middle): &(usize, usize)| {
        second.range((middle, 0)..(middle + 1, 0)).map(move |&(_, to)| (from, to))
    };
    first.iter().flat_map(onward).collect()
}

fn closure(relation: &Pairs) -> Pairs {
    let longer = relation | &compose(relation, relation);
    if longer == *relation { longer } else { closure(&longer) }
}

fn is_irreflexive(relation: &Pairs) -> bool {
    relation.iter().all(|(from, to)| from != to)
}

/// A set is the identity on its members.
fn evaluate(expression: &Expression, execution: &Execution, it: &Pairs) -> Pairs {
    let events = &execution.skeleton.events;
    let pairs = |holds: &dyn Fn(usize, usize) -> bool| -> Pairs {
        iproduct!(0..events.len(), 0..events.len()).filter(|&(a, b)| holds(a, b)).collect()
    };
    let same_thread = |a: usize, b: usize| events[a].thread == events[b].thread;
    let (text, operands) = match expression {
        Expression::Name(name) => (*name, &[][..]),
        Expression::Form(form, operands) => (*form, &operands[..]),
    };
    let values = Vec::from_iter(operands.iter().map(|operand| evaluate(operand, execution, it)));
    let identity = pairs(&|a, b| a == b);
    let inverse = |relation: &Pairs| relation.iter().map(|&(from, to)| (to, from)).collect();
    let [rf, co] = [&execution.rf, &execution.co]
        .map(|edges| edges.iter().copied().map(EventId::indexes).collect());
    match (text, &values[..]) {
        ("R", _) => pairs(&|a, b| a == b && events[a].read.is_some()),
        ("W", _) => pairs(&|a, b| a == b && events[a].written.is_some()),
        ("M" | "F", _) => pairs(&|a, b| a == b && events[a].is_access() == (text == "M")),
        ("IW", _) => pairs(&|a, b| a == b && events[a].thread.is_none()),
        ("_" | "id", _) => identity,
        ("0", _) => Pairs::new(),
        ("it", _) => it.clone(),
        ("po", _) => pairs(&|a, b| a < b && same_thread(a, b) && events[a].thread.is_some()),
        ("int", _) => pairs(&|a, b| same_thread(a, b) && events[a].thread.is_some()),
        ("ext", _) => pairs(&|a, b| !same_thread(a, b)),
        ("loc", _) => {
            pairs(&|a, b| events[a].is_access() && events[a].locations == events[b].locations)
        }
        ("rf", _) => rf,
        ("co", _) => co,
        ("fr", _) => &compose(&inverse(&rf), &co) - &identity,
        ("# | #", [a, b]) => a | b,
        ("# & #", [a, b]) => a & b,
        ("# \\ #", [a, b]) => a - b,
        ("# ; #", [a, b]) => compose(a, b),
        ("# * #", [a, b]) => iproduct!(a, b).map(|(from, to)| (from.0, to.0)).collect(),
        ("#+", [a]) => closure(a),
        ("#*", [a]) => &closure(a) | &identity,
        ("#?", [a]) => a | &identity,
        ("#^-1", [a]) => inverse(a),
        ("~#", [a]) => &pairs(&|_, _| true) - a,
        ("~# & _", [a]) => &identity - a,
        ("[#]", [a]) => a.clone(),
        ("domain #", [a]) => a.iter().map(|&(from, _)| (from, from)).collect(),
        ("range #", [a]) => a.iter().map(|&(_, to)| (to, to)).collect(),
        _ => unreachable!("{text}"),
    }
}

/// The rf and co of each execution that `solver` allows and `keeps` keeps.
fn executions(
    solver: &Solver,
    program: &Program,
    keeps: impl Fn(&Execution) -> bool,
) -> Vec<String> {
    let mut kept = Vec::new();
    let mut visit = |execution: &Execution| {
        kept.extend(keeps(execution).then(|| format!("{:?} {:?}", execution.rf, execution.co)));
        ControlFlow::Continue(())
    };
    solver.visit(program, &Options::default(), &Monitor::default(), None, &mut visit).unwrap();
    kept.sort();
    kept
}

proptest! {
    #![proptest_config(samples::config(300))]

    #[test]
    fn a_compiled_model_allows_what_direct_evaluation_does(
        recursive in relation(),
        subject in relation(),
        check in select(&["acyclic", "irreflexive", "empty", "~acyclic", "~irreflexive", "~empty"]),
        threads in select(&[
            ["[x] := 1; r0 := [y]", "[y] := 1; fence(st, ld); r0 := [x]"],
            ["[x] := 1; [y] := 1", "r0 := [y]; [x] := 2"],
            ["r0 := [x]; [x] := 1", "[x] := 2; r0 := [x]"],
        ]),
    ) {
        let holds = |execution: &Execution| {
            let mut it = Pairs::new();
            loop {
                let next = evaluate(&recursive, execution, &it);
                if next.is_subset(&it) {
                    break;
                }
                it.extend(next);
            }
            let value = evaluate(&subject, execution, &it);
            check.starts_with('~') != match check.trim_start_matches('~') {
                "acyclic" => is_irreflexive(&closure(&value)),
                "irreflexive" => is_irreflexive(&value),
                _ => value.is_empty(),
            }
        };
        let program = samples::from_threads(&threads);
        let expected = executions(&solvers("")[0], &program, holds);
        let model = format!("let rec it = it | {recursive}\n{check} {subject}");
        for solver in solvers(&model) {
            prop_assert_eq!(&executions(&solver, &program, |_| true), &expected, "{}", model);
        }
    }
}
