use super::*;

#[track_caller]
fn lacks(run: Run, text: &str) {
    assert!(!run.stdout.contains(text), "{}", run.stdout);
}

#[test]
fn only_updates_continue_a_release_sequence() {
    let through = |next: &str| {
        let writer = format!("store(x, 1, @relaxed); store(y, 1, @release); {next}");
        let reader = "r0 = load(y, @acquire); r1 = load(x, @relaxed);";
        atomics(&[&writer, reader], "exists 1:r0=2 /\\ 1:r1=0")
    };
    forbidden_by("cpp20", &through("add(y, 1, @relaxed);"));
    allowed_by("cpp20", &through("store(y, 2, @relaxed);"));
    forbidden_by("rc11", &through("store(y, 2, @relaxed);"));
}

#[test]
fn fences_publish_plain_data_and_less_is_a_race() {
    let passing = |order: &str| {
        let reader = format!("r0 = load(y, @relaxed); fence(@{order}); if (r0) r1 = *x;");
        atomics(
            &["*x = 1; fence(@release); store(y, 1, @relaxed);", &reader],
            "exists 1:r0=1 /\\ 1:r1=0",
        )
    };
    lacks(forbidden_by("cpp20", &passing("acquire")), "Undef");
    lacks(forbidden_by("cpp20", &passing("consume")), "Undef");
    allowed_by("cpp20", &passing("release")).prints("Undef");
}

#[test]
fn load_buffering_is_allowed_and_flagged_if_it_is_circular() {
    let buffering = |order: &str, guard: &str| {
        let thread =
            |from, to| format!("r0 = load({from}, @{order}); {guard} store({to}, 1, @relaxed);");
        atomics(&[&thread("x", "y"), &thread("y", "x")], "exists 0:r0=1 /\\ 1:r0=1")
    };
    lacks(allowed_by("cpp20", &buffering("relaxed", "")), "thin-air");
    forbidden_by("rc11", &buffering("relaxed", ""));
    allowed_by("cpp20", &buffering("relaxed", "if (r0)")).prints("Flag out-of-thin-air");
    forbidden_by("cpp20", &buffering("acquire", "fence(@release);"));
}

#[test]
fn plain_accesses_cannot_justify_each_other() {
    let test = atomics(&["if (*x) *y = 1;", "if (*y) *x = 1;"], "exists x=1");
    lacks(forbidden_by("cpp20", &test), "Undef");
}

/// The first store is coherence-ordered before the load of P2, through a relaxed store.
#[test]
fn the_seq_cst_order_follows_coherence_through_weaker_accesses() {
    let test = |order: &str| {
        let reader = format!("r0 = load(x, @{order}); r1 = load(y, @seq_cst);");
        let first = "store(y, 1, @seq_cst); store(x, 1, @seq_cst);";
        atomics(&[first, "store(x, 2, @relaxed);", &reader], "exists 2:r0=2 /\\ 2:r1=0 /\\ x=2")
    };
    forbidden_by("cpp20", &test("seq_cst"));
    allowed_by("rc11", &test("seq_cst"));
    allowed_by("cpp20", &test("acquire"));
}

/// The example of P0668, which C++11 forbade though Power allows it.
#[test]
fn the_seq_cst_order_follows_only_strongly_happens_before() {
    let test = |order: &str| {
        let second = "r0 = add(y, 1, @seq_cst); r1 = load(y, @relaxed);";
        let first = format!("store(x, 1, @seq_cst); store(y, 1, @{order});");
        let third = "store(y, 3, @seq_cst); r0 = load(x, @seq_cst);";
        atomics(&[&first, second, third], "exists 1:r0=1 /\\ 1:r1=3 /\\ 2:r0=0")
    };
    allowed_by("cpp20", &test("release"));
    forbidden_by("cpp20", &test("seq_cst"));
}

#[test]
fn a_consume_orders_only_what_depends_on_it() {
    let passing = |order: &str, address: &str| {
        let reader = format!("r0 = load(y, @{order}); r1 = load({address}, @relaxed);");
        atomics(
            &["store(x, 1, @relaxed); store(y, 1, @release);", &reader],
            "exists 1:r0=1 /\\ 1:r1=0",
        )
    };
    forbidden_by("cpp20", &passing("consume", "x + (r0 - r0)"));
    allowed_by("cpp20", &passing("consume", "x"));
    allowed_by("cpp20", &passing("relaxed", "x + (r0 - r0)"));
}

#[test]
fn a_run_without_a_model_says_once_which_one_it_took() {
    let (folder, test) = (Folder::new(), atomics(&["store(x, 1, @relaxed);"], ""));
    folder.write("t/a.litmus", &test).write("t/b.litmus", &test);
    let notes =
        |command| folder.drover(command).exits(0).stderr.matches("the model is `rc11`").count();
    assert_eq!(["run t", "herd t", "explain t/a.litmus", "run -m rc11 t"].map(notes), [1, 1, 1, 0]);
}
