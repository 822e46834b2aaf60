//! Small algorithms with known verdicts, and the reductions set against plain unrolling.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::model::Model;
use crate::outcome::Monitor;
use crate::program::samples::{branching_threads, config, counting_threads, from_threads};
use crate::program::{Place, Program, Value};
use crate::solve::search::EngineKind;
use crate::solve::search::tests::random_rules::rule_files;
use crate::solve::search::tests::{bundled, bundled_names, model, yaml};
use crate::source::Source;

fn verified(
    model: &Arc<Model>,
    program: &Program,
    request: Request,
    options: Options,
) -> Verification {
    let solver = &Solver::new(model.clone(), EngineKind::Matrix).unwrap();
    let inquiry = Inquiry { solver, program, options: &options, monitor: &Monitor::default() };
    verify(inquiry, request).unwrap()
}

fn word(model: &Model, verification: &Verification) -> String {
    match &verification.finding {
        Finding::Holds(_) => "holds".to_owned(),
        Finding::Unknown(_) => "unknown".to_owned(),
        Finding::Violated(violation) => violation.problem.name(model).to_owned(),
    }
}

fn verdict(model: &Arc<Model>, program: &Program) -> String {
    word(model, &verified(model, program, Request::default(), Options::default()))
}

fn litmus(text: &str) -> Program {
    crate::read::load::read_program(Source::new("t.litmus", text))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// Threads that each take a lock, add 1 to a plain counter, and release the lock.
fn c11_lock(threads: usize, lock: &str, unlock: &str) -> Program {
    let thread = |number| {
        format!(
            "P{number}(atomic_int *l, atomic_int *t, int *n) {{ {lock} int c = *n; *n = c + 1; {unlock} }}\n"
        )
    };
    let code: String = (0..threads).map(thread).collect();
    let code = code.replace("RLX", "memory_order_relaxed").replace("ACQ", "memory_order_acquire");
    litmus(&format!(
        "C lock\n{{}}\n{}forall (n={threads})",
        code.replace("REL", "memory_order_release")
    ))
}

const UNLOCK: &str = "atomic_store_explicit(l, 0, REL);";
const LOCKS: [(&str, &str); 5] = [
    ("while (atomic_exchange_explicit(l, 1, ACQ)) {}", UNLOCK),
    (
        "int z; do { z = 0; } while (!atomic_compare_exchange_strong_explicit(l, &z, 1, ACQ, RLX));",
        UNLOCK,
    ),
    (
        "int z = 0; while (!atomic_compare_exchange_weak_explicit(l, &z, 1, ACQ, RLX)) z = 0;",
        UNLOCK,
    ),
    (
        "do { while (atomic_load_explicit(l, RLX)) {} } while (atomic_exchange_explicit(l, 1, ACQ));",
        UNLOCK,
    ),
    (
        "int m = atomic_fetch_add_explicit(t, 1, RLX); while (atomic_load_explicit(l, ACQ) != m) {}",
        "atomic_store_explicit(l, m + 1, REL);",
    ),
];

#[test]
fn a_lock_holds_races_without_its_release_and_hangs_without_its_unlock() {
    let rc11 = bundled("rc11");
    for (lock, unlock) in LOCKS {
        assert_eq!(verdict(&rc11, &c11_lock(3, lock, unlock)), "holds", "{lock}");
        assert_eq!(
            verdict(&rc11, &c11_lock(3, lock, &unlock.replace("REL", "RLX"))),
            "data-race",
            "{lock}"
        );
        assert_eq!(verdict(&rc11, &c11_lock(3, lock, "")), "deadlock", "{lock}");
    }
}

#[test]
fn symmetry_leaves_one_of_all_the_orders() {
    let program = c11_lock(4, LOCKS[1].0, UNLOCK);
    let executions = |symmetry| {
        verified(&bundled("rc11"), &program, Request { symmetry, unroll: None }, Options::default())
            .executions
    };
    assert_eq!((executions(true), executions(false)), (1, 24));
}

#[test]
fn a_condition_or_a_model_that_names_a_thread_turns_symmetry_off() {
    let asks = |condition: &str| {
        yaml(&format!("threads: ['r0 := swap([x], 1)', 'r0 := swap([x], 1)']\nexists: {condition}"))
    };
    let sc = bundled("sc");
    assert_eq!(symmetry::classes(&asks(r"0:r0=1 /\ 1:r0=1"), &sc), [[0, 1]]);
    for condition in ["0:r0=1", "1:r0=1"] {
        assert_eq!(verdict(&sc, &asks(condition)), "condition");
    }
    let partial = model("thread(E, 0), read(E), rf(W, E), initial(W) ==> bad(E). :- empty(bad).");
    assert!(symmetry::classes(&asks("x=1"), &partial).is_empty());
}

#[test]
fn a_race_in_a_failing_round_is_found() {
    let with_body = |body: &str| {
        litmus(&format!(
            "C t\n{{}}\nP0(int *d, atomic_int *f) {{ *d = 1; atomic_store(f, 1); }}\n\
             P1(int *d, atomic_int *f) {{ int r; while (atomic_load(f) == 0) {{ {body} }} r = *d; }}\nexists (1:r=0)"
        ))
    };
    assert_eq!(verdict(&bundled("rc11"), &with_body("")), "holds");
    assert_eq!(verdict(&bundled("rc11"), &with_body("r = *d;")), "data-race");
}

#[test]
fn a_wake_up_is_lost_only_without_fences() {
    let with = |fence: &str| {
        from_threads(&[
            format!("[sleeping] := 1; {fence}; r0 := [ready]; while r0 == 0 {{ r0 := [woken] }}"),
            format!("[ready] := 1; {fence}; r0 := [sleeping]; if r0 {{ [woken] := 1 }}"),
        ])
    };
    assert_eq!(verdict(&bundled("tso"), &with("fence")), "holds");
    assert_eq!(verdict(&bundled("tso"), &with("skip")), "deadlock");
}

#[test]
fn a_compare_exchange_hangs_on_any_value_but_the_one_that_it_expects() {
    for kind in ["strong", "weak"] {
        let after_store = |value: u8| {
            let text = format!(
                "C t\n{{ }}\nP0(atomic_int *x) {{ atomic_store(x, {value}); }}
                 P1(atomic_int *x) {{ int w; do {{ w = 0; }} while (!atomic_compare_exchange_{kind}(x, &w, 1)); }}
                 exists (x=7)"
            );
            verdict(&bundled("rc11"), &litmus(&text))
        };
        assert_eq!([0, 1, 2].map(after_store), ["holds", "deadlock", "deadlock"]);
    }
}

#[test]
fn a_store_conditional_that_may_fail_is_no_hang() {
    let rows = |last: &str| {
        let code = [
            "L: LDAXR W0,[X1]",
            "CBNZ W0,L",
            "STXR W3,W2,[X1]",
            "CBNZ W3,L",
            "LDR W5,[X4]",
            "ADD W5,W5,#1",
            "STR W5,[X4]",
            last,
        ];
        let rows: String = code
            .map(|it| {
                format!(
                    "{} | {} ;\n",
                    it.replace(",L", ",L0").replace("L:", "L0:"),
                    it.replace(",L", ",L1").replace("L:", "L1:")
                )
            })
            .concat();
        litmus(&format!(
            "AArch64 t\n{{ 0:X1=l; 1:X1=l; 0:X2=1; 1:X2=1; 0:X4=n; 1:X4=n; }}\nP0 | P1 ;\n{rows}forall (n=2)"
        ))
    };
    let aarch64 = bundled("aarch64");
    assert_eq!(verdict(&aarch64, &rows("STLR WZR,[X1]")), "holds");
    assert_eq!(verdict(&aarch64, &rows("STR WZR,[X1]")), "condition");
    assert_eq!(verdict(&aarch64, &rows("NOP")), "deadlock");
}

#[test]
fn locks_in_opposite_orders_and_a_grace_period_inside_a_reader_hang() {
    let kernel = |first: &str, second: &str| {
        let parameters = "spinlock_t *a, spinlock_t *b, int *x";
        litmus(&format!(
            "C t\n{{}}\nP0({parameters}) {{ {first} }}\nP1({parameters}) {{ {second} }}\nexists (x=1)"
        ))
    };
    let both =
        |a, b| format!("spin_lock({a}); spin_lock({b}); spin_unlock({b}); spin_unlock({a});");
    let lkmm = bundled("lkmm");
    assert_eq!(verdict(&lkmm, &kernel(&both("a", "b"), &both("a", "b"))), "holds");
    assert_eq!(verdict(&lkmm, &kernel(&both("a", "b"), &both("b", "a"))), "deadlock");
    assert_eq!(
        verdict(&lkmm, &kernel("rcu_read_lock(); rcu_read_unlock();", "synchronize_rcu();")),
        "holds"
    );
    assert_eq!(
        verdict(&lkmm, &kernel("rcu_read_lock(); synchronize_rcu(); rcu_read_unlock();", "")),
        "deadlock"
    );
}

#[test]
fn like_threads_may_all_read_a_write_that_comes_late() {
    let late = "r0 := [z]; if r0 == 0 { [x] := 2 }; [z] := 1";
    let counter = "r0 := [x]; if r0 == 2 { fetch_add([y], 1) }";
    let waiter = "r0 := 1; while r0 == 1 { r0 := [x] }; if r0 == 2 { [x] := 1 }";
    for (like, asked, expected) in
        [(counter, "y=2", "condition"), (counter, "y=3", "holds"), (waiter, "x=3", "deadlock")]
    {
        let text = format!("threads: ['{like}', '{like}', '{late}']\nexists: {asked}");
        assert_eq!(verdict(&bundled("sc"), &yaml(&text)), expected, "{like}");
    }
}

#[test]
fn a_loop_that_counts_its_rounds_is_unknown_or_caught() {
    let with = |assertion: &str| {
        from_threads(&[
            "[f] := 1".to_owned(),
            format!(
                "r0 := [f]; n := 0; while r0 == 0 {{ n := n + 1; [c] := n; r0 := [f] }}; assert {assertion}"
            ),
        ])
    };
    assert_eq!(verdict(&bundled("sc"), &with("n >= 0")), "unknown");
    assert_eq!(verdict(&bundled("sc"), &with("n != 5")), "assertion");
}

#[test]
fn a_model_that_counts_events_gets_no_proof_from_dropped_rounds() {
    let program = from_threads(&["[f] := 1", "r0 := [f]; while r0 == 0 { r0 := [f] }"]);
    let counting = model(":- include(sc). read(E), index(E, 4) ==> late(E). :- undefined(late).");
    assert_eq!(verdict(&bundled("sc"), &program), "holds");
    assert_eq!(verdict(&counting, &program), "late");
}

#[test]
fn an_access_outside_every_variable_is_a_violation() {
    let with = |guard: &str| {
        from_threads(&["[p] := &x".to_owned(), format!("r0 := [p]; if {guard} {{ r1 := [r0] }}")])
    };
    assert_eq!(verdict(&bundled("sc"), &with("r0 != 0")), "holds");
    assert_eq!(verdict(&bundled("sc"), &with("1")), "memory");
}

/// The program asks whether some of its places can end with these values.
fn asking(code: &[String], atoms: &[(usize, i64)], only_memory: bool) -> Program {
    let mut program = from_threads(code);
    let columns: Vec<usize> = (0..program.shown)
        .filter(|&column| {
            !only_memory || matches!(program.observed[column].place, Place::Memory(_))
        })
        .collect();
    let atom = |&(column, value): &(usize, i64)| {
        Some(Proposition::Equals(columns[column.checked_rem(columns.len())?], Value::Int(value)))
    };
    program.condition.proposition = Proposition::All(atoms.iter().filter_map(atom).collect());
    program.condition.quantifier = Quantifier::Exists;
    program
}

/// A proof has to agree with a run that unrolls loops further than the program needs. A random
/// model may forbid a second round, and a run then shows nothing of a deadlock.
fn agrees_with_unrolling(
    model: &Arc<Model>,
    program: &Program,
    may_forbid_rounds: bool,
) -> std::result::Result<(), TestCaseError> {
    let solver = Solver::new(model.clone(), EngineKind::Matrix).unwrap();
    let run = solver
        .run(program, &Options { unroll: 3, ..Options::default() }, &Monitor::default())
        .unwrap();
    let found =
        verified(model, program, Request { symmetry: false, unroll: Some(3) }, Options::default());
    let has_bad_flag = run.undefined || run.flags.contains("data-race");
    match word(model, &found).as_str() {
        "holds" => prop_assert!(run.positive == 0 && !has_bad_flag),
        "unknown" => prop_assert!(
            run.cut_off || run.flags.contains(THIN_AIR_FLAG) || found.flags.contains(THIN_AIR_FLAG)
        ),
        "condition" => prop_assert!(run.positive > 0),
        "deadlock" if may_forbid_rounds => {}
        _ => prop_assert!(has_bad_flag || run.cut_off),
    }
    Ok(())
}

fn atoms() -> impl Strategy<Value = Vec<(usize, i64)>> {
    prop::collection::vec((0..16usize, 0..3i64), 2..4)
}

/// Few enough accesses for models that reject little.
fn is_small(code: &[String], accesses: usize) -> bool {
    code.iter()
        .map(|code| code.matches('[').count() + 3 * code.matches("while").count())
        .sum::<usize>()
        <= accesses
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn proofs_agree_with_unrolling(code in branching_threads().prop_filter("large", |it| is_small(it, 14)), atoms in atoms(), name in select(bundled_names(false))) {
        prop_assume!(name != "generic");
        agrees_with_unrolling(&bundled(name), &asking(&code, &atoms, false), false)?;
    }

    #[test]
    fn a_proof_at_a_low_bound_stands_at_a_higher_one(code in counting_threads(), name in select(&["sc", "pso", "aarch64"][..])) {
        let (model, program) = (bundled(name), asking(&code, &[(0, 99)], true));
        let at = |unroll| verified(&model, &program, Request { symmetry: false, unroll: Some(unroll) }, Options::default());
        let [low, high] = [1, 3].map(at);
        if word(&model, &low) == "holds" {
            prop_assert_eq!((word(&model, &high), high.executions), ("holds".to_owned(), low.executions));
        }
    }

    #[test]
    fn proofs_agree_with_unrolling_under_random_rules(code in branching_threads().prop_filter("large", |it| is_small(it, 9)), atoms in atoms(), (rules, _) in rule_files(false)) {
        let rules = format!(":- include(uniproc). :- include(atomicity).\n{}", rules.join("\n"));
        agrees_with_unrolling(&model(&rules), &asking(&code, &atoms, false), true)?;
    }

    #[test]
    fn symmetry_and_parts_keep_the_conclusion(code in branching_threads().prop_filter("large", |it| is_small(it, 10)), atoms in atoms(), name in select(&["sc", "pso", "rmo", "aarch64", "rc11"][..])) {
        let code = [&code[..1], &code[..]].concat();
        let (model, program) = (bundled(name), asking(&code, &atoms, true));
        let gravity = |symmetry, options| match verified(&model, &program, Request { symmetry, unroll: Some(2) }, options).finding {
            Finding::Holds(_) => 0,
            // Whether a weakened model proves a test may depend on the order of the search.
            Finding::Unknown(Doubt::Loop { may_wait: true, .. }) => 0,
            Finding::Unknown(_) => 1,
            Finding::Violated(_) => 2,
        };
        let plain = gravity(false, Options::default());
        prop_assert_eq!(gravity(true, Options::default()), plain);
        let parts = (0..3).map(|part| gravity(true, Options { part: (part, 3), jobs: 2, ..Options::default() }));
        prop_assert_eq!(parts.max(), Some(plain));
    }
}

proptest! {
    #![proptest_config(config(50))]

    #[test]
    fn symmetry_keeps_each_state_and_a_share_of_the_executions(code in branching_threads().prop_filter("large", |it| is_small(it, 9)), copies in 2..=3usize, name in select(&["sc", "rmo", "aarch64", "rc11"][..])) {
        let copies = if is_small(&code, 6) { copies } else { 2 };
        let code = [vec![code[0].clone(); copies], code[1..].to_vec()].concat();
        let model = bundled(name);
        let both = |atoms: &[(usize, i64)]| [false, true].map(|symmetry| {
            verified(&model, &asking(&code, atoms, true), Request { symmetry, unroll: Some(1) }, Options::default())
        });
        for atoms in itertools::iproduct!(0..3, 0..3).map(|(x, y)| [(0, x), (1, y)]) {
            let [plain, reduced] = both(&atoms);
            let is_violated = |it: &Verification| matches!(it.finding, Finding::Violated(_));
            prop_assert_eq!(is_violated(&plain), is_violated(&reduced), "{:?}", atoms);
            if [&plain, &reduced].iter().all(|it| matches!(it.finding, Finding::Holds(Proof::Exhaustive { .. }))) {
                let renamings: u128 = (1..=code.len() as u128).product();
                prop_assert!(reduced.executions * renamings >= plain.executions);
            }
        }
    }
}
