//! Random threads, written as IR and as a litmus test, which `search` explores by other means.

use itertools::Itertools;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::model::Fact;
use crate::program::samples::config;
use crate::solve::search::tests::random_rules::rule_files;

/// As IR and as C. `A` is a location, `O` an order and `V` a value. `r` keeps what was last read,
/// and `L` is a new label.
type Statement = (&'static str, &'static str);

const LOAD: Statement = ("%r = load atomic i32, ptr @A O", "r = atomic_load_explicit(A, O);");
const STORE: Statement = ("store atomic i32 V, ptr @A O", "atomic_store_explicit(A, V, O);");
const FENCE: Statement = ("fence O", "atomic_thread_fence(O);");

const STRAIGHT: [Statement; 11] = [
    LOAD,
    LOAD,
    LOAD,
    STORE,
    STORE,
    STORE,
    FENCE,
    ("%s = add i32 %r, 1 | store atomic i32 %s, ptr @A O", "atomic_store_explicit(A, r + 1, O);"),
    ("%r = atomicrmw add ptr @A, i32 V O", "r = atomic_fetch_add_explicit(A, V, O);"),
    (
        "%p = cmpxchg ptr @A, i32 0, i32 V O monotonic | %r = extractvalue { i32, i1 } %p, 0",
        "r = 0; atomic_compare_exchange_strong_explicit(A, &r, V, O, memory_order_relaxed);",
    ),
    ("%c = icmp ne i32 %r, V | br i1 %c, label %L, label %end | L:", "if (r != V) {"),
];

/// Two statements of which the second depends on a load, as load buffering through updates needs.
const GUARDED: [Statement; 6] = [
    (
        "%r = atomicrmw add ptr @A, i32 V O | store atomic i32 1, ptr @z monotonic",
        "r = atomic_fetch_add_explicit(A, V, O); atomic_store_explicit(z, 1, memory_order_relaxed);",
    ),
    (
        "%r = load atomic i32, ptr @z monotonic | switch i32 %r, label %L [ i32 0, label %end ] | L: | %r = atomicrmw add ptr @A, i32 V O",
        "r = atomic_load_explicit(z, memory_order_relaxed); if (r != 0) { r = atomic_fetch_add_explicit(A, V, O);",
    ),
    (
        "%r = load atomic i32, ptr @z monotonic | switch i32 %r, label %L [ i32 0, label %end ] | L: | %p = cmpxchg ptr @A, i32 0, i32 V O monotonic | %r = extractvalue { i32, i1 } %p, 0",
        "r = atomic_load_explicit(z, memory_order_relaxed); if (r != 0) { r = 0; atomic_compare_exchange_strong_explicit(A, &r, V, O, memory_order_relaxed);",
    ),
    STRAIGHT[8],
    STRAIGHT[9],
    STORE,
];

const WAITING: [Statement; 9] = [
    (
        "br label %L | L: | %w = load atomic i32, ptr @A O | %c = icmp eq i32 %w, 0 | br i1 %c, label %L, label %Le | Le:",
        "while (atomic_load_explicit(A, O) == 0) {}",
    ),
    (
        "br label %L | L: | %w = load atomic i32, ptr @x O | %u = load atomic i32, ptr @A monotonic
         %c = icmp ne i32 %w, %u | br i1 %c, label %L, label %Le | Le:",
        "do { w = atomic_load_explicit(x, O); u = atomic_load_explicit(A, memory_order_relaxed); } while (w != u);",
    ),
    (
        "br label %L | L: | %w = load atomic i32, ptr @A monotonic | %u = xor i32 %w, V | %p = cmpxchg ptr @A, i32 %w, i32 %u O monotonic
         %c = extractvalue { i32, i1 } %p, 1 | br i1 %c, label %Le, label %L | Le:",
        "do { w = atomic_load_explicit(A, memory_order_relaxed); } while (!atomic_compare_exchange_strong_explicit(A, &w, w ^ V, O, memory_order_relaxed));",
    ),
    (
        "br label %L | L: | %p = cmpxchg ptr @A, i32 0, i32 V O monotonic | %c = extractvalue { i32, i1 } %p, 1 | br i1 %c, label %Le, label %L | Le:",
        "do { w = 0; } while (!atomic_compare_exchange_strong_explicit(A, &w, V, O, memory_order_relaxed));",
    ),
    ("store atomic i32 0, ptr @A O", "atomic_store_explicit(A, 0, O);"),
    STORE, STORE,
    ("store i32 V, ptr @z", "*z = V;"),
    ("%r = load i32, ptr @z", "r = *z;"),
];

#[rustfmt::skip]
const ORDERS: [(&str, &str); 7] = [
    ("monotonic", "relaxed"), ("monotonic", "relaxed"), ("monotonic", "relaxed"), ("monotonic", "relaxed"),
    ("acquire", "acquire"), ("release", "release"), ("seq_cst", "seq_cst"),
];

/// Each thread as IR and as C.
type Threads = Vec<(String, String)>;

/// Each statement has its location, order and value.
fn thread(statements: Vec<(Statement, &str, (&str, &str), u8)>) -> (String, String) {
    let (mut ir, mut c) = (String::new(), String::new());
    for (number, ((in_ir, in_c), location, mut order, value)) in statements.into_iter().enumerate()
    {
        let (loads, stores) = (
            in_ir.contains("load atomic") && !in_ir.contains("cmpxchg"),
            in_ir.contains("store atomic"),
        );
        if loads && order.0 == "release" || stores && order.0 == "acquire" {
            order = ORDERS[0];
        } else if in_ir == FENCE.0 && order == ORDERS[0] {
            order = ("acq_rel", "acq_rel");
        }
        let fill = |text: &str, order: &str| {
            let text = text.replace('A', location).replace('V', &value.to_string());
            text.replace('L', &format!("l{number}")).replace('O', order)
        };
        ir += &format!("{} |", fill(in_ir, order.0));
        c += &fill(in_c, &format!("memory_order_{}", order.1));
    }
    let open = c.matches('{').count() - c.matches('}').count();
    (ir, c + &"}".repeat(open))
}

fn threads(statements: Vec<Statement>, longest: usize) -> impl Strategy<Value = Threads> {
    let statement = (select(statements), select(vec!["x", "y"]), select(ORDERS.to_vec()), 1..3u8);
    vec(vec(statement, 1..=longest).prop_map(thread), 2..=3)
}

/// Equal threads share their function. `then` follows the joins, if there is one.
fn as_ir(threads: &Threads, then: Option<&str>) -> Program {
    let bodies = threads.iter().map(|(ir, _)| ir).unique().collect_vec();
    let functions = bodies.iter().enumerate().map(|(number, body)| {
        format!("define ptr @f{number}(ptr %a) {{ | %r = add i32 0, 0 | {body} br label %end | end: | ret ptr null |}}|")
    });
    let creations = threads.iter().enumerate().map(|(number, (ir, _))| {
        let function = bodies.iter().position(|&it| it == ir).unwrap();
        format!("%t{number} = alloca i64 | call i32 @pthread_create(ptr %t{number}, ptr null, ptr @f{function}, ptr null) |")
    });
    let joins = (0..threads.len()).map(|number| {
        format!("%h = load i64, ptr %t{number} | call i32 @pthread_join(i64 %h, ptr null) |")
    });
    let rest = then.map_or(String::new(), |then| joins.collect::<String>() + then);
    let (functions, creations) = (functions.collect::<String>(), creations.collect::<String>());
    read(&format!("@x = global i32 0|@y = global i32 0|@z = global i32 0|{functions}define i32 @main() {{ | {creations} {rest} | ret i32 0 |}}")).unwrap()
}

fn as_litmus(threads: &Threads) -> Program {
    let bodies = std::iter::once("").chain(threads.iter().map(|(_, c)| &c[..]));
    let threads = bodies.enumerate().map(|(number, body)| {
        format!("P{number}(atomic_int *x, atomic_int *y, int *z) {{ int r = 0; int w = 0; int u = 0; {body} }}\n")
    });
    let text = format!("C t\n{{ }}\n{}exists (0:r=1)", threads.collect::<String>());
    crate::read::litmus::read(Source::new("t.litmus", text)).unwrap()
}

/// The model on C's own tags, with updates as one event or as two.
fn unmapped(name: &str, splits: bool) -> Solver {
    let (dialects, c_mapping, splits_updates_of) = (Vec::new(), None, splits.then_some("c"));
    solver(Arc::new(Model { dialects, c_mapping, splits_updates_of, ..(*bundled(name)).clone() }))
}

const EXHAUSTIVE: Request = Request { symmetry: false, unroll: None };

/// Unless the litmus test gets no verdict, both get the same, and as many executions.
fn check_agreement(
    solver: &Solver,
    threads: &Threads,
    may_doubt: bool,
) -> std::result::Result<(), TestCaseError> {
    let expected = conclude(solver, &as_litmus(threads), EXHAUSTIVE).unwrap();
    let found = conclude(solver, &as_ir(threads, None), EXHAUSTIVE).unwrap();
    let has_loops = threads.iter().any(|(_, c)| c.contains("while"));
    let keeps_rounds = has_loops && solver.model().reads_any(&[Fact::Ctrl, Fact::PickCtrl]);
    let agrees = match (&expected.0[..], &found.0[..]) {
        ("unknown", _) => true,
        (_, "unknown") => may_doubt,
        // A litmus test keeps the failing rounds that change its dependencies.
        ("holds", "holds") if keeps_rounds => found.1 <= expected.1,
        ("holds", _) => found == expected,
        (_, verdict) => verdict != "holds",
    };
    let text = threads.iter().map(|(_, c)| c).join("\n");
    prop_assert!(agrees, "{found:?} for {expected:?} under {}:\n{text}", solver.model().name);
    Ok(())
}

static SOLVERS: std::sync::LazyLock<Vec<Solver>> = std::sync::LazyLock::new(|| {
    let of_c = ["rc11", "cpp20", "imm", "sc", "tso", "rmo", "ra"].map(|name| unmapped(name, false));
    of_c.into_iter()
        .chain(["rc11", "aarch64", "riscv", "power"].map(|name| unmapped(name, true)))
        .collect()
});

proptest! {
    #![proptest_config(config(250))]

    #[test]
    fn straight_code_has_the_executions_of_its_litmus_test(threads in threads(STRAIGHT.to_vec(), 3), model in 0..SOLVERS.len()) {
        check_agreement(&SOLVERS[model], &threads, false)?;
    }

    #[test]
    fn updates_buffer_as_in_the_litmus_test(threads in threads(GUARDED.to_vec(), 2), model in 0..SOLVERS.len()) {
        check_agreement(&SOLVERS[model], &threads, false)?;
    }

    #[test]
    fn loops_hang_and_race_as_in_the_litmus_test(threads in threads(WAITING.to_vec(), 3), model in 0..SOLVERS.len()) {
        check_agreement(&SOLVERS[model], &threads, false)?;
    }

    #[test]
    fn symmetry_keeps_the_verdict(threads in threads([&STRAIGHT[..], &WAITING[..7]].concat(), 3), model in 0..SOLVERS.len(), bad in 0..5) {
        let threads = [0, 1, 0].map(|number| threads[number].clone()).to_vec();
        let then = format!("%v = load atomic i32, ptr @x monotonic | %c = icmp ne i32 %v, {bad} | call void @__VERIFIER_assert(i1 %c)");
        let holds = |request| conclude(&SOLVERS[model], &as_ir(&threads, Some(&then)), request).unwrap().0 == "holds";
        prop_assert_eq!(holds(Request::default()), holds(EXHAUSTIVE));
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn any_rules_are_followed((clauses, _) in rule_files(false), threads in threads(vec![LOAD, LOAD, STORE, STORE, FENCE], 2), forbids_cycles: bool) {
        let more = if forbids_cycles { "sb(A, B) ; rf(A, B) ==> causes(A, B). :- acyclic(causes)." } else { "" };
        check_agreement(&solver(crate::solve::search::tests::model(&(clauses.join("\n") + more))), &threads, !forbids_cycles)?;
    }
}

#[test]
fn a_compare_exchange_that_fails_has_no_acquire_to_keep_it_from_a_later_write() {
    let [relaxed, .., acquire, _, sequential] = ORDERS;
    let (claim, add) = (STRAIGHT[9], STRAIGHT[8]);
    let threads = vec![
        thread(vec![(claim, "x", sequential, 1), (GUARDED[0], "x", relaxed, 1)]),
        thread(vec![(GUARDED[1], "y", acquire, 1), (add, "x", relaxed, 1)]),
    ];
    for solver in SOLVERS.iter() {
        check_agreement(solver, &threads, false).unwrap();
    }
}
