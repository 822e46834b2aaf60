//! What each model, through its mapping, makes of the memory orders.

use super::*;

const C_MODELS: [&str; 3] = ["rc11", "cpp20", "imm"];
const PROCESSORS: [&str; 5] = ["tso", "aarch64", "riscv", "power", "armv7"];

/// The models under which both threads can end with `%v` other than 0.
fn allowing(main: &str, child: &str) -> Vec<&'static str> {
    let main = format!(
        "CREATE | {main} | JOIN | %w = load i64, ptr %r | %own = icmp eq i32 %v, 0
         %other = icmp eq i64 %w, 0 | %fine = or i1 %own, %other | call void @expect(i1 %fine)"
    );
    let child = format!("{child} | %w = zext i32 %v to i64 | ret i64 %w");
    let allows = |model: &&str| match &verdict_under(model, &two_functions(&main, &child))[..] {
        "assertion" => true,
        "holds" => false,
        other => panic!("{model}: {other}"),
    };
    C_MODELS.into_iter().chain(PROCESSORS).filter(allows).collect()
}

#[test]
fn store_buffering_needs_seq_cst_or_an_update_that_the_processor_locks() {
    let outcome = |store: &str, load: &str| {
        let half = |own: &str, other: &str| {
            let store = store.replace('@', own);
            format!("{store} | %l = load atomic i32, ptr {other} {load} | %v = xor i32 %l, 1")
        };
        allowing(&half("@x", "@y"), &half("@y", "@x"))
    };
    let all_but = |model| {
        C_MODELS.into_iter().chain(PROCESSORS).filter(|&it| it != model).collect::<Vec<_>>()
    };
    assert_eq!(outcome("store atomic i32 1, ptr @ monotonic", "monotonic"), all_but(""));
    assert_eq!(outcome("store atomic i32 1, ptr @ release", "acquire"), all_but("aarch64"));
    assert_eq!(outcome("atomicrmw xchg ptr @, i32 1 monotonic", "monotonic"), all_but("tso"));
    assert_eq!(outcome("store atomic i32 1, ptr @ seq_cst", "seq_cst"), [""; 0]);
    assert_eq!(
        outcome("store atomic i32 1, ptr @ monotonic | fence seq_cst", "monotonic"),
        [""; 0]
    );
    assert_eq!(
        outcome("store atomic i32 1, ptr @ monotonic | fence acq_rel", "monotonic").len(),
        6
    );
}

#[test]
fn load_buffering_stops_at_a_dependency_through_locals_and_calls() {
    let outcome = |between: &str| {
        let half = |own, other| {
            format!(
                "%v = load atomic i32, ptr {own} monotonic | {between} | store atomic i32 %s, ptr {other} monotonic"
            )
        };
        allowing(&half("@x", "@y"), &half("@y", "@x"))
    };
    assert_eq!(
        outcome("%s = add i32 0, 1"),
        ["cpp20", "imm", "aarch64", "riscv", "power", "armv7"]
    );
    // A compiler may remove such a dependency, so C++ promises nothing.
    let through_memory = "%b = alloca [2 x i32] | store i32 %v, ptr %b | %k = load i32, ptr %b";
    assert_eq!(
        outcome(&format!("{through_memory} | %z = mul i32 %k, 0 | %s = add i32 %z, 1")),
        ["cpp20"]
    );
    assert_eq!(
        outcome("%c = icmp slt i32 %v, 5 | call void @expect(i1 %c) | %s = add i32 0, 1"),
        ["cpp20"]
    );
    assert_eq!(outcome("%s = add i32 %v, 0"), [""; 0]);
    let of_second_half = |then: &str| {
        outcome(&format!(
            "%b = alloca i64 | %e = alloca i64 | store i64 0, ptr %b | %q = add i64 %b, 4 | store i32 %v, ptr %q
             {then} | %k = load i32, ptr %q | %z = mul i32 %k, 0 | %s = add i32 %z, 1"
        ))
        .len()
    };
    let copy = "call ptr @memcpy(ptr %e, ptr %b, i64 8) | %q = add i64 %e,";
    assert_eq!(
        [&format!("{copy} 4"), &format!("{copy} 0"), "store i64 0, ptr %b"].map(of_second_half),
        [1, 6, 6]
    );
}

#[test]
fn an_address_dependency_orders_loads_on_a_processor() {
    let send = "store atomic i32 1, ptr @x monotonic | store atomic i32 1, ptr @y release | %v = add i32 0, 1";
    let receive = |order: &str, offset: &str| {
        allowing(send, &format!(
            "%f = load atomic i32, ptr @y {order} | %z = and i32 {offset}, 0 | %q = getelementptr i32, ptr @x, i32 %z
             %d = load atomic i32, ptr %q monotonic | %v = icmp ugt i32 %f, %d"
        ))
    };
    assert_eq!(
        receive("monotonic", "0"),
        ["rc11", "cpp20", "imm", "aarch64", "riscv", "power", "armv7"]
    );
    assert_eq!(receive("monotonic", "%f"), ["rc11", "cpp20", "imm"]);
    assert_eq!(receive("acquire", "0"), [""; 0]);
}

#[test]
fn a_mapping_follows_from_the_rules_and_not_from_their_name() {
    let half = |own, other| {
        format!(
            "atomicrmw xchg ptr {own}, i32 1 monotonic | %v = load atomic i32, ptr {other} monotonic"
        )
    };
    let main = format!(
        "CREATE | {} | JOIN | %w = load i64, ptr %r | %s = or i64 %w, %v | %c = icmp ne i64 %s, 0 | call void @expect(i1 %c)",
        half("@x", "@y")
    );
    let program =
        read(&two_functions(&main, &format!("{} | ret i64 %v", half("@y", "@x")))).unwrap();
    let under = |rules: &str| {
        conclude(&solver(crate::solve::search::tests::model(rules)), &program, Request::default())
    };
    assert_eq!(under(":- include(rmo). :- c_mapping(x86).").unwrap().0, "holds");
    assert_eq!(under(":- include(rmo).").unwrap().0, "assertion");
    let needs = |tags: &str| format!("{tags} ==> barrier(F). :- empty(barrier).");
    assert!(
        under(&needs("tag(F, lwsync) ; tag(F, dmb)"))
            .unwrap_err()
            .message()
            .contains("ppc and arm")
    );
    assert!(under(":- include(mips).").unwrap_err().message().contains("not mapped"));
    assert!(verdict_under("sc-star", &two_functions("", "")).contains("witness order"));
}

#[test]
fn rounds_that_write_back_are_dropped_only_if_an_update_passes_order_on() {
    let lock = "br label %try | try: | %v = atomicrmw xchg ptr @x, i32 1 acquire
         switch i32 %v, label %try [ i32 0, label %go ] | go: | store atomic i32 0, ptr @x release";
    let program = read(&two_functions("CREATE | CREATE", lock)).unwrap();
    let under = |steps: &str| {
        let rules = format!(
            ":- include(c_atomics). releases(A), {steps}, acquires(B) ; sb(A, B) ==> step(A, B).
             step+(A, B) ==> hb(A, B). sb(A, B) ; rf(A, B) ==> causes(A, B). :- acyclic(causes)."
        );
        let request = Request { unroll: Some(2), ..Request::default() };
        conclude(&solver(crate::solve::search::tests::model(&rules)), &program, request).unwrap().0
    };
    assert_eq!(under("rf+(A, B)"), "holds");
    assert_eq!(under("rf(A, B)"), "unknown");
}

/// Whether some execution of an exchange and a release store raises the flag `seen`.
fn sees(rules: &str) -> bool {
    let child = "atomicrmw xchg ptr @x, i32 1 monotonic | store atomic i32 2, ptr @x release";
    let model = crate::solve::search::tests::model(&format!("{rules} :- undefined(seen)."));
    let program = read(&two_functions("CREATE", child)).unwrap();
    conclude(&solver(model), &program, Request::default()).unwrap().0 != "holds"
}

#[test]
fn a_model_of_no_architecture_gets_the_mapping_whose_fences_it_knows() {
    assert!(sees("tag(F, lwsync) ==> seen(F)."));
    assert!(sees("tag(F, fence_rw_w) ; tag(F, fence_r_rw) ==> seen(F)."));
    assert!(!sees("tag(F, st_st) ==> seen(F). tag(F, lwsync) ==> noted(F). :- flag(noted)."));
}

#[test]
fn a_reservation_and_its_store_are_two_instructions() {
    let is_one = |processor: &str| {
        sees(&format!(
            ":- c_mapping({processor}). rmw(A, B), same_instruction(A, B) ==> seen(A, B)."
        ))
    };
    assert_eq!(["x86", "aarch64", "ppc", "arm"].map(is_one), [true, true, false, false]);
}

/// The child does this once it has seen `@y` set.
fn after_flag(then: &str) -> String {
    format!(
        "%v = load atomic i32, ptr @y acquire | switch i32 %v, label %then [ i32 0, label %end ]
         then: | {then} | br label %end | end:"
    )
}

#[test]
fn an_update_may_read_one_that_it_has_caused() {
    let add = "%o = atomicrmw add ptr @x, i32 1 monotonic";
    let outcome = |first: &str, order: &str, second: &str| {
        let main = format!("{first} | store atomic i32 1, ptr @y {order} | %v = and i32 %o, 8");
        allowing(&main, &after_flag(second))
    };
    let claim = "cmpxchg ptr @x, i32 0, i32 8 monotonic monotonic";
    for second in ["atomicrmw add ptr @x, i32 8 monotonic", claim] {
        assert_eq!(
            outcome(add, "monotonic", second),
            ["cpp20", "aarch64", "riscv", "power", "armv7"]
        );
        assert_eq!(outcome(add, "release", second), [""; 0]);
    }
    // A processor does not store before it has left the loop.
    let retry = "br label %try | try: | %o = load atomic i32, ptr @x monotonic | %n = add i32 %o, 1
         %p = cmpxchg ptr @x, i32 %o, i32 %n monotonic monotonic | %s = extractvalue { i32, i1 } %p, 1
         br i1 %s, label %go, label %try | go:";
    for second in ["store atomic i32 8, ptr @x monotonic", claim] {
        assert_eq!(outcome(retry, "monotonic", second), ["cpp20"]);
    }
}

#[test]
fn a_read_may_come_after_a_free_that_it_has_caused() {
    let child = after_flag("%n = load ptr, ptr @p | call void @free(ptr %n)");
    for model in C_MODELS.into_iter().chain(PROCESSORS) {
        let under = |order: &str| {
            let main = format!(
                "%n = call ptr @calloc(i64 1, i64 4) | store ptr %n, ptr @p | CREATE
                 %v = load i32, ptr %n | store atomic i32 1, ptr @y {order}"
            );
            verdict_under(model, &two_functions(&main, &child))
        };
        assert_eq!(under("release"), "holds", "{model}");
        assert_eq!(under("monotonic"), if model == "tso" { "holds" } else { "memory" }, "{model}");
    }
}

#[test]
fn counters_that_may_read_each_other_come_to_an_end() {
    let add = "%o = atomicrmw add ptr @x, i32 1 monotonic";
    let main = format!("CREATE | {add} | {add} | store atomic i32 1, ptr @y monotonic");
    for model in C_MODELS.into_iter().chain(PROCESSORS) {
        assert_eq!(verdict_under(model, &two_functions(&main, &after_flag(add))), "holds");
    }
}

#[test]
fn a_signal_wakes_no_wait_before_the_one_that_it_has_found() {
    let (lock, unlock) =
        ("call i32 @pthread_mutex_lock(ptr @m)", "call i32 @pthread_mutex_unlock(ptr @m)");
    let signal = "call i32 @pthread_cond_signal(ptr @c)";
    let child = format!("{signal} | {lock} | store i32 1, ptr @x | {unlock} | {signal}");
    let main = format!(
        "CREATE | {lock} | br label %look | look: | %f = load i32, ptr @x
         switch i32 %f, label %go [ i32 0, label %wait ]
         wait: | call i32 @pthread_cond_wait(ptr @c, ptr @m) | br label %look | go: | {unlock}"
    );
    assert_eq!(verdict_under("cpp20", &two_functions(&main, &child)), "holds");
}
