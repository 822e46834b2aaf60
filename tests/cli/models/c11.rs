use super::*;

/// `@acquire` stands for `memory_order_acquire`.
fn test(threads: &[&str], condition: &str) -> String {
    c("", threads, condition).replace('@', "memory_order_")
}

fn passing(publish: &str, receive: &str) -> String {
    let (writer, reader) = (format!("*x = 1; {publish}"), format!("{receive} if (r0) r1 = *x;"));
    test(&[&writer, &reader], "exists 1:r0=1 /\\ 1:r1=0")
}

#[track_caller]
fn defined(run: Run) {
    assert!(!run.stdout.contains("Undef"), "{}", run.stdout);
}

#[test]
fn release_and_acquire_publish_plain_data_and_less_is_a_race() {
    let store = |order| format!("atomic_store_explicit(y, 1, @{order});");
    let load = |order| format!("int r0 = atomic_load_explicit(y, @{order});");
    defined(forbidden(passing(&store("release"), &load("acquire"))));
    allowed(passing(&store("relaxed"), &load("acquire"))).prints("Undef").prints("Flag *undef*");
    allowed(passing(&store("release"), &load("relaxed"))).prints("Undef");
    let publish = format!("atomic_thread_fence(@release); {}", store("relaxed"));
    defined(forbidden(passing(&publish, &(load("relaxed") + "atomic_thread_fence(@acquire);"))));
}

#[test]
fn a_release_sequence_goes_on_through_updates_but_not_through_stores() {
    let through = |middle: &str| {
        let reader = "int r0 = atomic_load(y); if (r0 == 2) r1 = *x;";
        test(&["*x = 1; atomic_store(y, 1);", middle, reader], "exists 2:r0=2 /\\ 2:r1=0")
    };
    defined(forbidden(through("atomic_fetch_add_explicit(y, 1, @relaxed);")));
    allowed(through("atomic_store_explicit(y, 2, @relaxed);"));
}

#[test]
fn only_seq_cst_forbids_store_buffering() {
    let buffering = |order: &str| {
        let thread = |own, other| {
            format!("atomic_exchange_explicit({own}, 1, @{order}); r0 = atomic_load({other});")
        };
        test(&[&thread("x", "y"), &thread("y", "x")], "exists 0:r0=0 /\\ 1:r0=0")
    };
    allowed(buffering("acq_rel"));
    forbidden(buffering("seq_cst"));
}

#[test]
fn the_third_of_a_chain_of_compare_exchanges_can_read_one_and_fail() {
    let threads = [0, 1, 2].map(|old| {
        format!("int e = {old}; int r0 = atomic_compare_exchange_strong(x, &e, {});", old + 1)
    });
    allowed(test(&threads.each_ref().map(|thread| &thread[..]), "exists 2:r0=0 /\\ 2:e=1"));
}

#[test]
fn only_a_weak_compare_exchange_fails_on_equal_values() {
    let fails =
        |kind| test(&[&format!("r0 = atomic_compare_exchange_{kind}(x, y, 1);")], "exists 0:r0=0");
    allowed(fails("weak"));
    forbidden(fails("strong"));
}

#[test]
fn three_threads_with_two_retry_loops_finish() {
    let increment =
        |name| format!("e = 0; while (!atomic_compare_exchange_strong({name}, &e, e + 1)) {{}}");
    let thread = increment("x") + &increment("y");
    run_large(&test(&[&thread[..]; 3], "forall x=3 /\\ y=3")).prints("Always 144 0");
}

#[test]
fn statements_and_operators_mean_what_they_do_in_c() {
    let code = "int a = 1 + 2 * 3 << 1, b = -a % 4, n = 0; /* (* */ \
                for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i >= 2) break; n += 5; } \
                do { n--; } while (0); \
                int c = 0 && (*x = 1), d = a > 9 ? ~b : *(int *)x; *y = 2147483647; ++*y; \
                if (a) return; a = 0;";
    let state = "forall 0:a=14 /\\ 0:b=-2 /\\ 0:n=4 /\\ 0:c=0 /\\ 0:d=1 /\\ x=0 /\\ y=-2147483648";
    always(test(&[code], state));
}

#[test]
fn pointers_into_arrays_count_cells() {
    always(c("int x[3] = {4, 5, 6}", &["x[2] = *(x + 1);"], "forall x={4,5,5}"));
    refused(c("", &["*(x + 1) = 1;"], ""), "out of bounds");
}

#[test]
fn the_primitives_pick_the_model() {
    let model = |code| {
        let run = Folder::new().drover_reading("run --format json -", &test(&[code], ""));
        run.exits(0).field("model")[0].clone()
    };
    assert_eq!(model("*x = 1;"), "rc11");
    assert_eq!(model("atomic_fetch_add(x, 1);"), "rc11");
    assert_eq!(model("atomic_fetch_add(1, x);"), "lkmm");
    refused(test(&["atomic_store(x, 1); smp_mb();"], ""), "--model");
}

#[test]
fn a_verdict_is_undefined_if_any_execution_races() {
    let publishing = |order: &str| {
        let writer = format!("*x = 1; atomic_store_explicit(y, 1, @{order});");
        let reader = "int r0 = atomic_load_explicit(y, @acquire); if (r0) r1 = *x;";
        run_with("--verdict", &test(&[&writer, reader], "exists (1:r0=0)"))
    };
    publishing("relaxed").prints("\nUndef\n");
    publishing("release").prints("\nOk\n");
}
