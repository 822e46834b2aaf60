//! Each construct of the rule language, in a model whose meaning is known.

use super::*;
use crate::program::samples::from_threads;

fn programs() -> [Program; 4] {
    [
        &["[x] := 1; r0 := [y]", "[y] := 1; r1 := [x]"][..],
        &["[x] := 1; fence(st, st); r0 := [y]", "[y] := 1; fence(st, ld); r1 := [x]"],
        &["[x] := 1; [y] := 1", "r0 := [y]; r1 := [x]"],
        &["[x] := 1; r0 := [x]; [y] := 2", "[y] := 1; [x] := 2; r1 := [x]"],
    ]
    .map(from_threads)
}

#[track_caller]
fn assert_means(name: &str, rules: &str) {
    for (program, engine) in
        itertools::iproduct!(&programs(), [EngineKind::Matrix, EngineKind::Datafrog])
    {
        let outcome = run(&model(rules), engine, program, Options::default()).unwrap();
        assert_eq!(answer(outcome), answer(auto(&bundled(name), program)), "{engine:?}");
    }
}

#[test]
fn negated_conjunctions_and_alternatives() {
    assert_means(
        "tso",
        ":- include(uniproc).
        po(A, B), not (write(A), read(B)) ==> kept(A, B).
        kept(A, B) ; barrier(A, B) ; rf(A, B), ext(A, B) ; co(A, B) ; fr(A, B) ==> global(A, B).
        :- acyclic(global).",
    );
}

#[test]
fn patterns_guards_exclusions_and_named_graphs() {
    let rules = |relaxed: &str| {
        format!(
            ":- include(uniproc).
        :- chr_constraint kept/2.
        ipo(A, B) ==> kept(A, B).
        kept({relaxed}) <=> true.
        kept(A, B) \\ kept(A, B) <=> true.
        apart(i(T, _, _, _, _), i(U, _, _, _, _)) :- \\+ T = U.
        rf(A, B) ==> apart(A, B) | rel(g, A, B).
        kept(A, B) ; barrier(A, B) ; co(A, B) ; fr(A, B) ==> rel(g, A, B)."
        )
    };
    assert_means("tso", &rules("i(_, _, st, _, _), i(_, _, ld, _, _)"));
    assert_means("pso", &rules("i(_, _, st, _, _), _"));
}

#[test]
fn closures_recursion_and_false() {
    let edges = ":- include(generic). po(A, B) ; com(A, B) ==> e(A, B).";
    assert_means("sc", &format!("{edges} e+(A, A) ==> false."));
    assert_means("sc", &format!("{edges} e(A, B), e*(B, A) <=> false."));
    assert_means(
        "sc",
        &format!("{edges} p(A, B) :- e(A, B). p(A, C) :- p(A, B), p?(B, C). :- irreflexive(p)."),
    );
    assert_means(
        "sc",
        &format!(
            "{edges} e(A, B), event(C) ==> w(A, B, C). w(A, B, C), e(B, D) ==> w(A, D, C). w(A, A, _) ==> false."
        ),
    );
}

#[test]
fn a_witness_order_is_not_counted() {
    assert_means(
        "sc",
        ":- include(generic). :- order(interleaving, access).
        (po(A, B) ; com(A, B)), interleaving(B, A) ==> false.",
    );
    assert_means(
        "sc",
        ":- include(generic). thread(_, T), access(E) ==> sees(T, E). :- order(view, sees).
        sees(T, A), (po(A, B) ; com(A, B)), not view(T, A, B), T = 0 ==> false.
        (po(A, B) ; com(A, B)), view(_, B, A) ==> false.",
    );
}

#[test]
fn flags_report_without_rejecting() {
    let program = from_threads(&["[x] := 1", "r0 := [x]"]);
    let flagged = |rule: &str| {
        auto(&model(&format!("{rule} ==> seen(R). :- flag(seen, 'saw-it').")), &program)
    };
    let [raised, quiet] =
        ["rf(_, R), value(R, 1)", "rf(_, i(1, 0, ld, x, 2)), read(R)"].map(flagged);
    assert_eq!((raised.executions(), Vec::from_iter(raised.flags)), (2, vec!["saw-it".to_owned()]));
    assert_eq!((quiet.executions(), quiet.flags.len()), (2, 0));
    assert!(auto(&model(":- undefined(rf)."), &program).undefined);
}

#[test]
fn a_fact_that_a_later_choice_withdraws_does_not_prune() {
    // Every read has a source in the end, though none has at first.
    assert_means("generic", "read(R), not rf(_, R) ==> false.");
    assert_means(
        "generic",
        "write(A), write(B), loc(A, B), A \\= B, not co(A, B), not co(B, A) ==> false.",
    );
}

#[test]
fn a_verdict_is_refused_for_an_execution_that_is_no_witness() {
    let program = yaml("threads: ['[x] := 1', 'r0 := [x]']\nexists: 1:r0=0");
    let verdict = |rules| {
        let solver = Solver::new(model(rules), EngineKind::Matrix).unwrap();
        solver.verdict(&program, &Options::default(), &Monitor::default())
    };
    assert!(verdict("rf(W, _), not initial(W) ==> new(W). :- refuse(new).").is_err());
    assert!(verdict("rf(W, _), read(W) ==> odd(W). :- refuse(odd).").unwrap().reachable);
}

#[test]
fn a_model_refuses_other_dialects_and_what_it_does_not_cover() {
    let without_fences = model(":- refuse(fence, 'has-a-fence').");
    let [plain, fenced, ..] = programs()
        .map(|program| run(&without_fences, EngineKind::Matrix, &program, Options::default()));
    assert!(plain.is_ok() && fenced.unwrap_err().message().contains("has-a-fence (m.chr:1)"));
    let refused =
        run(&model(":- dialects(ppc)."), EngineKind::Matrix, &programs()[0], Options::default());
    assert!(refused.unwrap_err().message().contains("is for ppc tests"));
}
