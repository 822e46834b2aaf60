//! Models that go through events one by one, against models that say the same with operators.

use std::sync::Arc;

use super::compile;
use crate::outcome::{Monitor, Outcome};
use crate::program::{Program, samples};
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::Source;

fn solver(model: &str) -> Solver {
    let model = compile(model).unwrap_or_else(|error| panic!("{error}\n{model}"));
    Solver::new(Arc::new(model), EngineKind::Matrix).unwrap()
}

fn run(model: &str, program: &Program) -> Outcome {
    let outcome = solver(model).run(program, &Options::default(), &Monitor::default());
    outcome.unwrap_or_else(|error| panic!("{error}\n{model}"))
}

fn store_buffering() -> Program {
    samples::from_threads(&["[x] := 1; r0 := [y]", "[y] := 1; r0 := [x]"])
}

#[test]
fn each_enumeration_says_sequential_consistency() {
    let programs = [
        store_buffering(),
        samples::from_threads(&[
            "[x] := 1; [y] := 2",
            "[y] := 1; [x] := 2",
            "r0 := [x]; r1 := [y]",
        ]),
        samples::from_threads(&["[x] := 1; [y] := 1", "r0 := [y]; if r0 == 1 { r1 := [x] }"]),
    ];
    for (is_evaluated, model) in [
        (true, "forall e in M do empty [{e}]; hb+; [{e}] end"),
        (true, "forall p in fr do irreflexive {p}; hb* end acyclic po | rf | co"),
        (
            true,
            "let rec all s = match s with {} -> 0 || p ++ rest -> (p ++ 0) | all rest end acyclic all hb",
        ),
        (true, "empty map (fun e -> e) (domain(hb+ & id))"),
        (
            true,
            "let rec close r = if r; r subset r then r else close (r | r; r) irreflexive close hb",
        ),
        (true, "with r from {hb, hb | po-loc} acyclic r"),
        (true, "with r from cross {{po}, {rf}, {co | fr}} | {hb | po-loc} acyclic r"),
        (true, "let rec r = hb | r; r when empty (r & id) \\ (r \\ r)"),
        (true, "with s from linearisations(udr(hb) | M, hb)"),
        (true, "forall c in partition M do empty [c]; hb+ & id end"),
        (true, "empty if IW in classes(rf) then hb+ & id else hb+ & id"),
        (false, "acyclic delift(lift(classes([M]), hb))"),
        (false, "let cs = classes([M]) with s from linearisations(cs, lift(cs, hb))"),
    ] {
        let model = format!("let hb = po | rf | co | fr\n{model}");
        if !model.contains("when") && !model.contains("udr") {
            assert_eq!(compile(&model).unwrap().evaluator.is_some(), is_evaluated, "{model}");
        }
        for program in &programs {
            let expected = run("acyclic po | rf | co | fr", program);
            assert!(run(&model, program).states.same_as(&expected.states), "{model}");
        }
    }
}

#[test]
fn each_choice_counts_and_only_allowed_ones_raise_flags() {
    let model = "with w from W \\ IW with r from R
                 empty {w} * {r} & po
                 flag ~empty {w} * {r} & po as never
                 flag ~empty {w} * {r} & rf as sometimes";
    let outcome = run(model, &store_buffering());
    assert_eq!(outcome.executions(), 4 * 2);
    assert_eq!(Vec::from_iter(outcome.flags), ["sometimes"]);
    assert_eq!(run("with e from F | W & R", &store_buffering()).executions(), 0);
}

#[test]
fn classes_stay_together_in_their_order() {
    // With each thread as one class, one thread runs before the other.
    let threads = "let cs = classes(po) with s from linearisations(cs, lift(cs, (rf | fr) & ext))";
    assert_eq!(run(threads, &store_buffering()).executions(), 2);
    let listed = format!("forall e in W do empty 0 end {threads}");
    assert_eq!(run(&listed, &store_buffering()).executions(), 2);
}

#[test]
fn bisimulation_keeps_the_pairs_whose_successors_match() {
    let alike = "let b = bisimulation(po, (W \\ IW) * (W \\ IW) | R * R)\nempty b \\ id";
    assert_eq!(run(alike, &store_buffering()).executions(), 0);
    let unlike = samples::from_threads(&["[x] := 1; r0 := [y]", "[y] := 1"]);
    assert_eq!(run(alike, &unlike).executions(), 2);
}

#[test]
fn only_the_tests_with_a_tag_pay_for_enumerating_its_events() {
    let model = "let rec both (rs, pairs) = match pairs with {} -> rs || p ++ rest ->
                   both(map (fun r -> p ++ r) rs | map (fun r -> (p ++ 0)^-1 | r) rs, rest) end
                 with order from both({0}, tag2events 'rcu-lock * (W \\ IW) & ext)";
    let test = |code: &str| {
        let text = format!(
            "C t\n{{}}\nP0(int *x) {{ {code} }}\nP1(int *x, int *y) {{ *x = 1; *y = 1; }}\nexists (x=0)"
        );
        crate::read::litmus::read(Source::new("t.litmus", text)).unwrap()
    };
    for (code, is_evaluated, executions) in [("smp_mb();", false, 1), ("rcu_read_lock();", true, 4)]
    {
        assert_eq!(solver(model).require_rules(&test(code), "this").is_err(), is_evaluated);
        assert_eq!(run(model, &test(code)).executions(), executions);
    }
}
