//! C means what it means to a compiler: scopes, types, the order of operands, and dependencies.

use super::*;

/// One thread, with these parameters and what stands before it.
fn function(initial: &str, before: &str, parameters: &str, body: &str, condition: &str) -> String {
    format!("C T\n{{ {initial} }}\n{before}\nP0({parameters}) {{ {body} }}\n{condition}\n")
}

/// Load buffering, which is forbidden if `code` makes its store of 1 to `y` depend on `r`.
fn buffering(code: &str) -> String {
    let first = format!("int r = READ_ONCE(*x); {code}");
    let second = "int r = READ_ONCE(*y); smp_mb(); WRITE_ONCE(*x, 1);";
    c("", &[&first, second], "exists 0:r=1 /\\ 1:r=1")
}

#[test]
fn a_declaration_hides_another_until_its_block_ends() {
    let code = "int a = 1; { int a = 2; *x = a; } \
                for (int i = 0; i < 2; i++) for (int i = 0; i < 1; i++) ++*y;";
    always(c("", &[code], "forall 0:a=1 /\\ x=2 /\\ y=2"));
    always(c("", &["{ int x = 5; *y = x; } *x = 2;"], "forall x=2 /\\ y=5"));
}

#[test]
fn a_local_hides_a_shared_variable_as_the_expected_value() {
    let exchange = "int r = atomic_compare_exchange_strong(x, &e, 1);";
    always(c("e=5", &[&format!("int e = 0; {exchange}")], "forall 0:r=1 /\\ e=5"));
    always(c("e=5", &[exchange], "forall 0:r=0 /\\ e=0"));
}

#[test]
fn parentheses_hold_a_type_or_a_variable() {
    let code = "int n_t = 5; int a = (n_t) - 1; int b = (uint8_t) - 1;";
    always(c("", &[code], "forall 0:a=4 /\\ 0:b=255"));
}

#[test]
fn declared_types_have_their_width_and_sign() {
    let compares = |ty| c("", &[&format!("{ty} n = 0; int r = n - 1 > 0;")], "exists 0:r=1");
    always(compares("unsigned"));
    forbidden(compares("int"));
    forbidden(compares("unsigned char"));
    forbidden(compares("serial_t")).says("the type `serial_t`");

    let code = "WRITE_ONCE(*x, 300); long r = READ_ONCE(*x) + (1L << 32);";
    always(function("", "", "u8 *x", code, "forall x=44 /\\ 0:r=4294967340"));
    run(&c("", &["*(char *)x = 1;"], "")).says("32 bits, and here one of 8");
    run(&function("", "", "atomic_int *x", "*x = 1;", "")).says("its type is `_Atomic`");
}

#[test]
fn operands_are_unordered_whatever_their_accesses() {
    let passing = |reader: &str| {
        let writer = "WRITE_ONCE(*x, 1); smp_wmb(); WRITE_ONCE(*y, 1);";
        c("", &[writer, reader], "exists 1:r=1")
    };
    for acquire in ["smp_load_acquire(y)", "xchg_acquire(y, 2)", "atomic_fetch_add(0, y)"] {
        allowed(passing(&format!("int r = {acquire} + 2 * READ_ONCE(*x);")));
        forbidden(passing(&format!("int r = {acquire}; r += 2 * READ_ONCE(*x);")));
        forbidden(passing(&format!("int r = {acquire} && !READ_ONCE(*x);")));
        forbidden(passing(&format!("int a, r = (a = {acquire}, a + 2 * READ_ONCE(*x));")));
    }
}

#[test]
fn a_call_runs_as_a_whole_before_or_after_the_other_operand() {
    let bump = "static int bump(int *p) { if (!*p) *p = 1; *p = 2; return 10; }";
    let sum = |code| function("", bump, "int *x", code, "exists 0:r=12");
    for code in ["int r = bump(x) + *x;", "int r = *x + bump(x);"] {
        let run = allowed(sum(code)).prints("States 2\n0:r=10;\n0:r=12;");
        assert!(!run.stderr.contains("missing"), "{}", run.stderr);
    }
    always(sum("int r = bump(x); r += *x;"));
    allowed(sum("int r = *x + *x + bump(x) - *x;")).says("states may be missing");
}

#[test]
fn a_loop_may_run_before_or_after_the_other_operand() {
    let reader = "int r = smp_cond_load_acquire(y, VAL) + 2 * READ_ONCE(*x);";
    let writer = "WRITE_ONCE(*x, 1); smp_store_release(y, 1);";
    allowed(c("", &[writer, reader], "exists 1:r=1")).says("states may be missing");
}

#[test]
fn a_value_depends_on_the_conditions_that_choose_it() {
    for value in ["r && 1", "!(!r || 0)", "r ? 1 : 0"] {
        forbidden(buffering(&format!("WRITE_ONCE(*y, {value});")));
    }
    allowed(buffering("WRITE_ONCE(*y, (r, 1));"));
}

#[test]
fn a_condition_controls_what_its_jumps_skip_and_no_more() {
    let store = "WRITE_ONCE(*y, 1);";
    forbidden(buffering(&format!("if (!r) return; {store}")));
    forbidden(buffering("r && (WRITE_ONCE(*y, 1), 1);"));
    allowed(buffering(&format!("r && (WRITE_ONCE(*z, 1), 1); {store}")));
    for (skip, end) in [
        ("for (int i = 0; i < 1; i++) { if (!r) break;", "}"),
        ("for (int i = 0; i < 1; i++) { if (!r) continue;", "}"),
        ("switch (r) { case 0: break; default:", "}"),
        ("if (!r) goto out;", "out:;"),
    ] {
        forbidden(buffering(&format!("{skip} {store} {end}")));
        allowed(buffering(&format!("{skip} WRITE_ONCE(*z, 1); {end} {store}")));
    }
}

#[test]
fn the_place_of_the_pointer_tells_c11_from_the_kernel() {
    for (call, model) in [("atomic_fetch_add(p, n)", "rc11"), ("atomic_fetch_add(n, p)", "lkmm")] {
        let test = c("", &[&format!("int *p = x, n = 3; {call};")], "forall x=3");
        assert_eq!(
            Folder::new().drover_reading("run --format json -", &test).field("model")[0],
            model
        );
        always(test);
    }
}

#[test]
fn a_lock_starts_free() {
    let test = function("l=1", "", "spinlock_t *l, int *x", "spin_lock(l); *x = 1;", "forall x=1");
    always(test).says("the lock `l` starts free");
}

#[test]
fn hints_have_no_events_and_keep_dependencies() {
    forbidden(buffering("if (likely(r)) { cpu_relax(); WRITE_ONCE(*y, 1); }"));
    allowed(buffering("if (unlikely(!r)) cpu_relax(); WRITE_ONCE(*y, 1);"));
}

#[test]
fn only_an_acquiring_wait_orders_what_follows() {
    let waiting = |order| {
        let reader = format!("int v = smp_cond_load_{order}(y, VAL > 1); int r = READ_ONCE(*x);");
        c("", &["WRITE_ONCE(*x, 1); smp_store_release(y, 2);", &reader], "exists 1:r=0 \\/ 1:v=0")
    };
    forbidden(waiting("acquire"));
    allowed(waiting("relaxed"));
}

#[test]
fn try_cmpxchg_tells_whether_it_wrote_and_what_it_found() {
    let code =
        "int old = 1; int a = try_cmpxchg(x, &old, 7); int b = atomic_try_cmpxchg(x, &old, 8);";
    always(c("x=3", &[code], "forall 0:a=0 /\\ 0:b=1 /\\ 0:old=3 /\\ x=8"));
    let receiving = |order| {
        let reader =
            format!("int e = 1; int a = try_cmpxchg{order}(y, &e, 2); int r = READ_ONCE(*x);");
        c("", &["WRITE_ONCE(*x, 1); smp_store_release(y, 1);", &reader], "exists 1:a=1 /\\ 1:r=0")
    };
    forbidden(receiving("_acquire"));
    allowed(receiving("_relaxed"));
}

#[test]
fn the_wide_atomics_of_the_kernel_have_64_bits() {
    for family in ["atomic64", "atomic_long"] {
        let code = format!("{family}_set(x, 0xffffffff); long r = {family}_inc_return(x);");
        always(function("", "", &format!("{family}_t *x"), &code, "forall 0:r=4294967296"));
    }
}

#[test]
fn the_maximum_and_the_minimum_follow_the_sign() {
    let code = "atomic_fetch_max(x, -1); atomic_fetch_min_explicit(y, -1, memory_order_relaxed);";
    let extremes = |ty, state| function("x=1; y=1", "", &format!("{ty} *x, {ty} *y"), code, state);
    always(extremes("atomic_int", "forall x=1 /\\ y=-1"));
    always(extremes("atomic_uint", "forall x=4294967295 /\\ y=1"));
}

#[test]
fn gccs_builtins_order_as_c11_does() {
    let passing = |order| {
        let writer =
            "__atomic_store_n(x, 1, __ATOMIC_RELAXED); __atomic_add_fetch(y, 1, __ATOMIC_RELEASE);";
        let reader = format!(
            "int a, r; __atomic_load(y, &a, __ATOMIC_{order}); r = __atomic_load_n(x, __ATOMIC_RELAXED);"
        );
        c("", &[writer, &reader], "exists 1:a=1 /\\ 1:r=0")
    };
    forbidden(passing("ACQUIRE"));
    allowed(passing("RELAXED"));
}

#[test]
fn what_drovers_c_lacks_is_refused_by_name() {
    for (code, cause) in [
        ("int r = x->next;", "structures"),
        ("double d = 0;", "floating point"),
        ("int t[2];", "local arrays"),
        ("int r = 'a';", "characters"),
        ("asm volatile(\"\");", "inline assembly"),
        ("int a, *p = &a; p++;", "the address of a local"),
        ("set_bit(0, x);", "`set_bit`"),
    ] {
        refused(c("", &[code], ""), cause);
    }
}

#[test]
fn a_header_bounds_loops_or_is_refused_if_it_would_change_the_answer() {
    let spin = "int n = 0; while (!READ_ONCE(*x)) n++;";
    let with = |header: &str| {
        let test = c("", &[spin, "WRITE_ONCE(*x, 1);"], "exists 0:n=4");
        test.replacen('\n', &format!("\n{header}\n"), 1)
    };
    allowed(with("Unroll=4"));
    forbidden(with("Prefetch=0:x=T"));
    refused(with("Unroll=many"), "a number");
    refused(with("Variant=mixed"), "the variant `mixed`");
    refused(with("MT=x:UC"), "memory types");
}
