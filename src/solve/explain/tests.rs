//! Checks explanations mechanically, with none of the code that found them.

use std::collections::HashMap;

use itertools::Itertools;
use proptest::prelude::*;
use proptest::sample::select;

use std::sync::Arc;

use super::*;
use crate::model::Model;
use crate::model::{Atom, Check, Constant, Fact, RuleTerm};
use crate::program::samples::{config, from_threads, threads};
use crate::program::{Value, yaml};
use crate::solve::search::EngineKind;
use crate::source::Source;

fn solver(name: &str) -> Solver {
    Solver::new(Arc::new(crate::read::rules::load(name).unwrap()), EngineKind::Matrix).unwrap()
}

fn explain(solver: &Solver, program: &Program) -> Result<Explanation> {
    Inquiry { solver, program, options: &Options::default(), monitor: &Monitor::default() }
        .explain()
}

fn explain_yaml(model: &str, threads: &[&str], condition: &str) -> Explanation {
    let text = format!("threads: ['{}']\n{condition}", threads.join("', '"));
    explain(&solver(model), &yaml::read(Source::new("t.yaml", text)).unwrap()).unwrap()
}

fn check(model: &Model, cause: &Cause) {
    let steps = &cause.proof.0;
    for (id, step) in steps.iter().enumerate() {
        let Some(rule) = step.rule.map(|rule| &model.rules[rule]) else {
            check_fact(model, cause, id);
            continue;
        };
        assert!(step.premises.iter().all(|&premise| premise < id), "a derivation is circular");
        assert_eq!(
            (step.premises.len(), step.absent.len()),
            (rule.positive.len(), rule.negative.len())
        );
        let mut bindings = HashMap::new();
        let mut value = |term: &RuleTerm, datum: Option<&Datum>| match term {
            RuleTerm::Constant(constant) => Datum::Constant(constant.clone()),
            RuleTerm::Variable(variable) => {
                bindings.entry(*variable).or_insert_with(|| datum.unwrap().clone()).clone()
            }
        };
        let claims = [id]
            .into_iter()
            .chain(step.premises.iter().copied())
            .map(|id| (steps[id].relation, &steps[id].tuple));
        let claims = claims.chain(step.absent.iter().map(|(relation, tuple)| (*relation, tuple)));
        for (Atom { relation, terms }, claim) in
            [&rule.head].into_iter().chain(rule.atoms()).zip_eq(claims)
        {
            let instance = terms
                .iter()
                .zip_eq(claim.1)
                .map(|(term, datum)| value(term, Some(datum)))
                .collect_vec();
            assert_eq!((*relation, &instance), claim, "not an instance of {}", rule.origin);
        }
        assert!(rule.different.iter().all(|[left, right]| value(left, None) != value(right, None)));
    }
    let axiom = &model.axioms[cause.axiom];
    assert!(
        !cause.tuples.is_empty()
            && cause.tuples.iter().all(|&step| steps[step].relation == axiom.relation)
    );
    if axiom.check != Check::Empty {
        let edges = cause.tuples.iter().map(|&step| steps[step].edge().unwrap()).collect_vec();
        assert!(
            edges.iter().circular_tuple_windows().all(|(edge, next)| edge.1 == next.0),
            "the cycle does not close"
        );
        assert!(cause.is_cycle(), "the links do not close");
    }
}

fn check_fact(model: &Model, cause: &Cause, id: ProofStepId) {
    let (step, scene) = (&cause.proof.0[id], &cause.scene);
    let follows = |kind, (from, to)| {
        std::iter::successors(Some(from), |&at| {
            scene.pairs(kind).find(|edge| edge.0 == at).map(|edge| edge.1)
        })
        .skip(1)
        .contains(&to)
    };
    assert!(
        match (step.relation.fact(), step.edge()) {
            (Some(Fact::Rf), Some(edge)) => scene.pairs(EdgeKind::Rf).contains(&edge),
            (Some(Fact::Co), Some(edge)) => follows(EdgeKind::Co, edge),
            (Some(Fact::Po | Fact::Sb), Some(edge)) => follows(EdgeKind::Po, edge),
            (Some(_), _) => true,
            (None, _) =>
                cause.assumes_orders
                    && model.orders.iter().any(|order| order.relation == step.relation),
        },
        "{step:?} is no fact"
    );
}

/// Returns whether the outcome is forbidden.
fn check_explanation(solver: &Solver, program: &Program) -> bool {
    let outcome = solver.run(program, &Options::default(), &Monitor::default()).unwrap();
    let explanation = explain(solver, program).unwrap();
    let is_reached = if explanation.negated { outcome.negative > 0 } else { outcome.positive > 0 };
    assert_eq!(matches!(explanation.finding, Finding::Allowed(_)), is_reached, "{}", program.name);
    let flags = outcome.flags.iter().filter(|flag| *flag != THIN_AIR_FLAG).count()
        + usize::from(outcome.undefined);
    assert!(explanation.flags.len() >= flags, "{}", program.name);
    explanation.flags.iter().for_each(|flag| check(solver.model(), flag));
    let Finding::Forbidden { causes, .. } = &explanation.finding else { return false };
    causes.iter().for_each(|cause| check(solver.model(), cause));
    true
}

proptest! {
    #![proptest_config(config(80))]

    #[test]
    fn every_step_is_an_instance_of_its_rule(
        code in threads(2..=2, 2..=3),
        values in prop::collection::vec(0..2i64, 4),
        name in select(&["sc", "tso", "power", "aarch64", "riscv", "rc11", "lkmm", "pc-star"][..]),
    ) {
        let mut program = from_threads(&code);
        program.condition.quantifier = Quantifier::Exists;
        program.condition.proposition = Proposition::All((0..program.shown).zip(values).map(|(column, value)| Proposition::Equals(column, Value::Int(value))).collect());
        check_explanation(&solver(name), &program);
    }

    #[test]
    fn passing_over_axioms_that_nothing_breaks_changes_no_cause(
        code in threads(2..=2, 1..=3),
        values in prop::collection::vec(0..2i64, 3),
        name in select(&["sc", "tso", "power", "riscv", "rc11", "pc-star"][..]),
    ) {
        let (program, solver) = (from_threads(&code), solver(name));
        let goal = Proposition::All((0..program.shown).zip(values).map(|(column, value)| Proposition::Equals(column, Value::Int(value))).collect());
        let inquiry = Inquiry { solver: &solver, program: &program, options: &Options::default(), monitor: &Monitor::default() };
        // Only a forbidden outcome has its causes sought.
        if inquiry.executions(Some(&goal), 1).is_ok_and(|(witnesses, _)| witnesses.is_empty()) {
            let [quick, plain] = [0, usize::MAX].map(|many| causes::forbidding(inquiry, &goal, many).unwrap());
            prop_assert_eq!(format!("{quick:?}"), format!("{plain:?}"));
        }
    }
}

#[test]
#[ignore = "needs the corpus that DROVER_CORPUS names"]
fn forbidden_tests_of_the_corpus_are_explained() {
    let corpus = std::path::PathBuf::from(
        std::env::var_os("DROVER_CORPUS").expect("DROVER_CORPUS is not set"),
    );
    let step = std::env::var("DROVER_SAMPLE_STEP").map_or(20, |step| step.parse().unwrap());
    for suite in corpus.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let (mut solvers, mut forbidden) = (HashMap::new(), 0);
        let tests = suite
            .join("tests")
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .sorted()
            .collect_vec();
        for test in tests.iter().step_by(if tests.len() < 250 { 1 } else { step }) {
            let Ok(program) = crate::read::litmus::read(Source::read(test).unwrap()) else {
                continue;
            };
            let name = program.bundled_model().unwrap_or("lkmm");
            let solver = solvers.entry(name).or_insert_with(|| solver(name));
            if solver.run(&program, &Options::default(), &Monitor::default()).is_ok() {
                forbidden += usize::from(check_explanation(solver, &program));
            }
        }
        println!("{}: {forbidden} forbidden tests checked", suite.display());
        assert!(forbidden > 0 || suite.to_string_lossy().ends_with("-instr"));
    }
}

#[test]
fn candidates_are_grouped_by_cause() {
    let threads = [
        "[x] := 1; fence; r0 := [y]",
        "[y] := 1; fence; r0 := [x]",
        "[z] := 1",
        "[z] := 2; r0 := [z]",
    ];
    let Finding::Forbidden { causes, exhaustive: true, .. } =
        explain_yaml("tso", &threads, "exists: 0:r0=0 /\\ 1:r0=0").finding
    else {
        panic!()
    };
    let model = crate::read::rules::load("tso").unwrap();
    let names =
        causes[0].links.iter().map(|link| link.name(&model, &causes[0].proof)).collect_vec();
    assert_eq!(names, ["barrier", "fr", "barrier", "fr"]);
    assert!(
        causes[0]
            .proof
            .0
            .iter()
            .any(|step| step.tuple.contains(&Datum::Constant(Constant::name("st_ld"))))
    );
    // Two orders of the stores to z, times three sources. Three of the six are incoherent too.
    assert_eq!(
        (causes[0].candidates, causes.iter().map(|cause| cause.candidates).sum::<u64>()),
        (3, 6)
    );
}

#[test]
fn a_value_that_cannot_be_read_is_named() {
    let obstacles =
        |condition| match explain_yaml("sc", &["[x] := 1", "r0 := [x]; r1 := r0 + 1"], condition)
            .finding
        {
            Finding::Unreachable(obstacles) => obstacles,
            _ => panic!("{condition} is reachable"),
        };
    let [Obstacle::Value { wanted, possible, .. }] = &obstacles("exists: x=1 /\\ 1:r0=5")[..]
    else {
        panic!()
    };
    assert_eq!((*wanted, &possible[..]), (Value::Int(5), &[Value::Int(0), Value::Int(1)][..]));
    assert!(
        matches!(&obstacles("exists: x=1 /\\ 1:r0=1 /\\ 1:r1=1")[..], [Obstacle::Conflict(parts)] if parts.len() == 2)
    );
}

#[test]
fn a_fault_in_a_forbidden_candidate_is_no_error() {
    let threads = ["[p] := &z; [y] := 1", "r0 := [y]; r3 := [p]; if r0 { r1 := [p]; r2 := [r1] }"];
    assert!(matches!(
        explain_yaml("sc", &threads, "exists: 1:r0=1 /\\ 1:r3=0").finding,
        Finding::Forbidden { .. }
    ));
}
