//! Which phrasings stay on the bit matrices. The search's property tests check what they mean.

use super::advice;
use super::algebra::Node;
use super::compile::{Domains, Plan, compile};
use super::rewrite::rewrite;
use crate::model::Model;
use crate::source::Source;

const HAPPENS_BEFORE: &str = "po(A, B) ; rf(A, B) ==> hb(A, B). hb(A, B), hb(B, C) ==> hb(A, C).";

fn model(rules: &str) -> Model {
    crate::read::rules::read(Source::new("m.chr", format!(":- include(generic).\n{rules}")), None)
        .unwrap()
}

/// Compiled without knowing any thread, location or number of events.
fn plan(rules: &str) -> Plan {
    let model = rewrite(&model(rules), true);
    compile(&model, &Vec::from_iter(0..model.axioms.len()), &Domains::default()).unwrap()
}

fn remarks(rules: &str) -> Vec<String> {
    advice(&model(rules)).unwrap().iter().map(ToString::to_string).collect()
}

#[test]
fn helpers_attributes_values_and_cliques_compile_once_for_every_test() {
    for axiom in [
        "rf(W, R), co(W, V), hb(V, R) ==> hidden(W, V, R). hidden(_, _, _) ==> false.",
        "hb(A, B), hb(C, D) ==> two(A, B, C, D). two(A, B, C, D), fr(B, C), fr(D, A) ==> false.",
        "thread(A, T), thread(B, U), T \\= U, hb(A, B), co(B, A) ==> false.",
        "location(A, L), location(B, L), location(C, L), hb(A, B), fr(B, C), hb(C, A) ==> false.",
        "rf(W, R), hb(W, V), hb(V, R), value(V, X), value(W, Y), X \\= Y ==> false.",
        "rf(W, R), value(W, V) ==> sees(R, V). sees(A, V), po(A, B), not value(B, V) ==> false.",
        "po(A, B), po(C, D), fr(B, C), fr(D, A), ext(A, C), ext(B, D) ==> false.",
    ] {
        let rules = format!("{HAPPENS_BEFORE} {axiom}");
        let plan = plan(&rules);
        assert!(plan.delegate.is_none() && !plan.goals.is_empty(), "{axiom}");
        assert_eq!(remarks(&rules), [""; 0], "{axiom}");
    }
}

#[test]
fn a_transitive_rule_and_an_irreflexive_one_are_an_acyclicity_check() {
    let is_acyclicity = |steps: &str| {
        let rules = format!("po(A, B) ; rf(A, B) ==> p(A, B). {steps} p(A, A) ==> false.");
        plan(&rules).goals.iter().all(|goal| goal.acyclic.is_some())
    };
    assert!(is_acyclicity("p(A, B), p(B, C) ==> p(A, C)."));
    assert!(is_acyclicity("p(A, B), po(B, C) ==> p(A, C). p(A, B), rf(B, C) ==> p(A, C)."));
    assert!(is_acyclicity("(po(A, B) ; rf(A, B)), p(B, C) ==> p(A, C)."));
    assert!(!is_acyclicity("p(A, B), po(B, C) ==> p(A, C). rf(A, B), p(B, C) ==> p(A, C)."));
    assert!(!is_acyclicity("p(A, B), p(B, C) ==> p(A, C). p(A, B), co(B, C) ==> p(A, C)."));
}

#[test]
fn from_read_is_recognised_beside_what_rf_and_co_imply() {
    let plan = plan("write(W), rf(W, R), loc(W, V), co(W, V) ==> stale(R, V). :- empty(stale).");
    assert_eq!(*plan.algebra.node(plan.goals[0].violation), Node::FromRead);
}

#[test]
fn advice_names_the_line_and_what_to_write() {
    let only = |rules: &str, parts: &[&str]| {
        let [remark] = &remarks(rules)[..] else { panic!("{:?}", remarks(rules)) };
        parts.iter().for_each(|part| assert!(remark.contains(part), "{remark}"));
    };
    only(
        "ww @ po_loc(X, Y), write(X), write(Y), not co(X, Y) ==> false.",
        &["`ww` cannot prune", "m.chr:2", "is `co(Y, X)`"],
    );
    only(
        "com(A, B) ==> via(A, A, B).\nvia(A, _, B), po(B, C) ==> via(A, B, C). via(A, _, A) ==> false.",
        &["leaves the fast path", "`via`"],
    );
    let pairs = (0..9).flat_map(|a| (0..a).map(move |b| format!("com(V{a}, V{b})")));
    only(
        &format!("\n{} ==> false.", Vec::from_iter(pairs).join(", ")),
        &["datafrog", "m.chr:3", "split"],
    );
    assert_eq!(remarks("po(A, B), not rf(A, B) ==> odd(A, B). :- flag(odd)."), [""; 0]);
}

#[test]
fn no_bundled_model_leaves_the_matrices() {
    for bundled in crate::read::rules::bundled::models() {
        let mut remarks = advice(&crate::read::rules::load(bundled.name).unwrap()).unwrap();
        remarks.retain(|remark| remark.to_string().contains("leaves the fast path"));
        assert!(remarks.is_empty(), "{}: {}", bundled.name, remarks[0]);
    }
}
