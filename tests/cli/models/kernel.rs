use super::*;

fn buffering(between: &str) -> String {
    let thread = |own, other| format!("WRITE_ONCE(*{own}, 1); {between} r0 = READ_ONCE(*{other});");
    c("", &[&thread("x", "y"), &thread("y", "x")], "exists 0:r0=0 /\\ 1:r0=0")
}

/// A ring of threads that each read one variable and write the next, and all see their
/// predecessor's write. `G` has a grace period between the two, and `R` is a critical section.
fn ring(kinds: &str, [lock, unlock, synchronize]: [&str; 3]) -> String {
    let names = &["x", "y", "z"][..kinds.len()];
    let thread = |(at, kind)| {
        let read = format!("r0 = READ_ONCE(*{});", names[at]);
        let write = format!("WRITE_ONCE(*{}, 1);", names[(at + 1) % names.len()]);
        if kind == 'G' {
            [&read, synchronize, &write].concat()
        } else {
            [lock, &read, &write, unlock].concat()
        }
    };
    let threads = kinds.chars().enumerate().map(thread).collect_vec();
    let all_saw = (0..kinds.len()).map(|thread| format!("{thread}:r0=1")).join(" /\\ ");
    c("", &threads.iter().map(String::as_str).collect_vec(), &format!("exists {all_saw}"))
}

#[track_caller]
fn unflagged(run: Run) {
    assert!(!run.stdout.contains("Flag"), "{}", run.stdout);
}

#[test]
fn full_barriers_forbid_store_buffering() {
    for between in [
        "smp_mb();",
        "xchg(z, 1);",
        "atomic_inc(z); smp_mb__after_atomic();",
        "smp_mb__before_atomic(); atomic_inc(z);",
        "spin_lock(s); smp_mb__after_spinlock(); spin_unlock(s);",
        "synchronize_rcu();",
    ] {
        unflagged(forbidden(buffering(between)));
    }
    for between in
        ["smp_wmb(); smp_rmb();", "xchg_acquire(z, 1);", "atomic_inc(z);", "cmpxchg(z, 5, 6);"]
    {
        allowed(buffering(between));
    }
}

#[test]
fn a_condition_controls_only_its_own_branches() {
    let second = |code: &str| {
        let threads = [
            "r0 = READ_ONCE(*x); smp_store_release(y, 1);",
            &format!("r0 = READ_ONCE(*y); {code}"),
        ];
        c("", &threads, "exists 0:r0=1 /\\ 1:r0=1")
    };
    forbidden(second("if (r0) WRITE_ONCE(*x, 1);"));
    allowed(second("if (r0) r1 = 1; WRITE_ONCE(*x, 1);"));
    forbidden(second("if (r0) r1 = 1; if (r1) WRITE_ONCE(*x, 1);"));
}

#[test]
fn a_published_pointer_leads_to_initialised_data() {
    let publish = |store: &str| {
        let threads = [
            &format!("WRITE_ONCE(*x, 1); {store}(*y, x);")[..],
            "r0 = rcu_dereference(*y); r1 = READ_ONCE(*r0);",
        ];
        c("int *y = &z", &threads, "exists 1:r0=x /\\ 1:r1=0")
    };
    allowed(publish("WRITE_ONCE")).prints("1:r0=z;");
    forbidden(publish("rcu_assign_pointer"));
}

#[test]
fn a_cycle_needs_more_critical_sections_than_grace_periods() {
    let rcu = [
        "rcu_read_lock(); rcu_read_lock(); rcu_read_unlock();",
        "rcu_read_unlock();",
        "synchronize_rcu();",
    ];
    let srcu = ["i = srcu_read_lock(s);", "srcu_read_unlock(s, i);", "synchronize_srcu(s);"];
    for primitives in [rcu, srcu] {
        unflagged(forbidden(ring("GR", primitives)));
        unflagged(forbidden(ring("GGR", primitives)));
        unflagged(allowed(ring("GRR", primitives)));
    }
    allowed(ring("GR", [srcu[0], srcu[1], "synchronize_srcu(z);"]));
    allowed(ring("GR", [srcu[0], srcu[1], rcu[2]]));
}

#[test]
fn locks_exclude_and_deadlocks_have_no_execution() {
    let increment = "spin_lock(s); *x = *x + 1; spin_unlock(s);";
    unflagged(always(c("", &[increment; 3], "forall x=3")).prints("Always 6 0"));
    let attempt = "r0 = spin_trylock(s); r1 = spin_is_locked(s);";
    always(c("", &[attempt; 2], "forall 0:r0 != 1:r0 /\\ 0:r1=1 /\\ 1:r1=1"));
    run(&c("", &["spin_lock(s); spin_lock(s);"], "")).prints("States 0");
}

#[test]
fn plain_accesses_race_unless_marked_ones_order_them() {
    let passing = |load: &str| {
        let reader = format!("r0 = {load}; if (r0) r1 = *x;");
        c("", &["*x = 1; smp_store_release(y, 1);", &reader], "exists 1:r0=1 /\\ 1:r1=0")
    };
    unflagged(forbidden(passing("smp_load_acquire(y)")));
    allowed(passing("READ_ONCE(*y)")).prints("Flag data-race");
}

#[test]
fn misuse_is_flagged() {
    for (code, condition, flag) in [
        ("*x = 1; r0 = READ_ONCE(*x);", "", "mixed-accesses"),
        ("spin_lock(s); spin_unlock(s);", "exists s=0", "lock-final"),
        ("spin_lock(s); r0 = READ_ONCE(*s);", "", "mixed-lock-accesses"),
        ("spin_unlock(s);", "", "unmatched-unlock"),
        ("rcu_read_lock();", "", "unmatched-rcu-lock"),
        ("rcu_read_unlock();", "", "unmatched-rcu-unlock"),
        ("srcu_read_lock(s);", "", "unmatched-srcu-lock"),
        ("srcu_read_unlock(s, 0);", "", "unmatched-srcu-unlock"),
        ("i = srcu_read_lock(s); srcu_read_unlock(s, i + 1);", "", "srcu-bad-value-match"),
        (
            "i = srcu_down_read(s); srcu_up_read(s, i); srcu_up_read(s, i);",
            "",
            "multiple-srcu-matches",
        ),
        ("rcu_read_lock(); synchronize_srcu(s); rcu_read_unlock();", "", "invalid-sleep"),
    ] {
        run(&c("", &[code], condition)).prints(&format!("Flag {flag}\n"));
    }
}

#[test]
fn values_out_of_thin_air_are_flagged_and_not_invented() {
    let threads = ["r0 = *x; *y = r0; smp_rmb();", "r0 = *y; *x = r0;"];
    forbidden(c("", &threads, "exists 0:r0=42")).prints("Flag out-of-thin-air");
    // Unseen, the value does not matter, and the execution counts.
    let unseen = always(c("", &threads, "forall z=0")).prints("Always 4 0");
    assert!(!unseen.stdout.contains("thin-air"));
}

#[test]
fn add_unless_adds_unless_it_finds_the_limit() {
    let code = "r0 = atomic_add_unless(x, 10, 0); r1 = atomic_add_unless(x, 10, 10);";
    always(c("", &[code], "forall 0:r0=0 /\\ 0:r1=1 /\\ x=10"));
}

#[test]
fn the_third_of_a_chain_of_cmpxchgs_can_read_one_and_fail() {
    let threads = ["cmpxchg(x, 0, 1);", "cmpxchg(x, 1, 2);", "r0 = cmpxchg(x, 2, 3);"];
    allowed(c("", &threads, "exists 2:r0=1 /\\ x=2"));
}
