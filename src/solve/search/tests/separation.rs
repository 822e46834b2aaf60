//! Counting one location at a time, set against visiting every execution.

use std::ops::ControlFlow;

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use rustc_hash::FxHashSet;

use super::random_rules::rule_files;
use super::*;
use crate::program::samples::{config, from_threads};

/// Release and acquire, where a plain read synchronises with nothing. It negates what grows, so
/// no engine is exact on it.
const PLAIN_READS: &str = "
    tag(W, release), rf(W, R), tag(R, acquire) ; sb(W, R) ==> step(W, R).
    rf(W, R), co(W, Later) ==> before(R, Later).
    step+(A, B), loc(A, B) ; rf(A, B) ; co(A, B) ; before(A, B) ==> coherent(A, B).
    :- acyclic(coherent).
    rf(W, R), not initial(W), not step+(W, R) ==> racy(W, R).
    :- flag(racy, race).
    rf(W, A), rf(W, B), not int(A, B), not initial(W), not racy(W, A), racy(W, B) ==> false.";

#[test]
fn locations_are_separate_unless_a_read_orders_others() {
    let separates = |model: Arc<Model>, tags: &str| {
        model.separates_locations(&tags.split(' ').map(str::to_owned).collect_vec())
    };
    assert!(
        separates(model(PLAIN_READS), "release")
            && !separates(model(PLAIN_READS), "release acquire")
    );
    assert!(
        separates(bundled("vulkan"), "nonpriv")
            && !separates(bundled("vulkan"), "atom dv rel acq sc0 semsc0")
    );
    for name in ["sc", "tso", "rc11", "aarch64"] {
        assert!(!separates(bundled(name), "none"), "{name}");
    }
    for rules in [
        "rf(_, A), sb(A, B), rf(W, B), initial(W) ==> false.",
        "rf(W, _), not initial(W) ==> seen(yes). event(_), not seen(yes) ==> false.",
        "rf(A, B) ; sb(A, B) ==> e(A, B). :- acyclic(e).",
    ] {
        assert!(!separates(model(rules), "none"), "{rules}");
    }
}

/// Twelve reads with two sources or more, and some synchronisation among them.
fn programs() -> impl Strategy<Value = Program> {
    let reader = || vec(select(&["x", "y", "z"]), 6);
    let writer = Just(vec!["[x] := 1", "[y] := 2", "[z] := 3", "[f] := 1 release"]).prop_shuffle();
    (writer, reader(), reader(), 0..6usize).prop_map(|(writer, first, second, at)| {
        let reads = |locations: Vec<&str>| {
            locations.iter().enumerate().map(|(n, it)| format!("r{n} := [{it}]")).collect_vec()
        };
        let mut first = reads(first);
        first.insert(at, "f0 := [f] acquire".to_owned());
        from_threads(&[writer.join("; "), first.join("; "), reads(second).join("; ")])
    })
}

/// Gives the choices that counting tried, and those that visiting did.
fn assert_counts_what_it_visits(model: Arc<Model>, program: &Program) -> (u64, u64) {
    let solver = Solver::new(model, EngineKind::Matrix).unwrap();
    let (options, monitor, mut states) = (Options::default(), Monitor::default(), Vec::new());
    let visited = solver.visit(program, &options, &monitor, None, &mut |execution| {
        states.push(execution.state());
        ControlFlow::Continue(())
    });
    let (visited, counted) = (visited.unwrap(), solver.run(program, &options, &monitor).unwrap());
    assert_eq!((counted.executions(), &counted.flags), (states.len() as u128, &visited.flags));
    assert_eq!(FxHashSet::from_iter(counted.states.iter()), FxHashSet::from_iter(states));
    (counted.nodes, visited.nodes)
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn separate_locations_give_the_same_executions(program in programs()) {
        let (counting, visiting) = assert_counts_what_it_visits(model(PLAIN_READS), &program);
        prop_assert_ne!(counting, visiting, "the shortcut was not taken");
    }

    #[test]
    fn so_they_do_under_random_rules(program in programs(), (rules, _) in rule_files(false)) {
        let model = model(&rules.join("\n"));
        if model.separates_locations(&[]) {
            assert_counts_what_it_visits(model, &program);
        }
    }
}
