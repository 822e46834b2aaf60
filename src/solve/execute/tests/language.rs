//! Small texts of IR, mostly in pairs of a right one and a wrong one.

use super::*;

fn verdict(text: &str) -> String {
    verdict_under("rc11", text)
}

fn with_child(main: &str, child: &str) -> String {
    verdict(&two_functions(main, child))
}

const WRITE: &str = "store i32 1, ptr @x";
const READ_ONE: &str = "%v = load i32, ptr @x | %c = icmp eq i32 %v, 1 | call void @expect(i1 %c)";

#[test]
fn creation_and_joining_order_what_they_should_and_no_more() {
    assert_eq!(with_child(&format!("{WRITE} | CREATE"), READ_ONE), "holds");
    assert_eq!(with_child("CREATE", READ_ONE), "assertion");
    assert_eq!(with_child(&format!("CREATE | JOIN | {READ_ONE}"), WRITE), "holds");
    assert_eq!(with_child(&format!("CREATE | {WRITE} | JOIN"), WRITE), "data-race");
    assert_eq!(with_child("CREATE | JOIN | CREATE", WRITE), "holds");
    assert_eq!(with_child("CREATE | CREATE | JOIN", WRITE), "data-race");
}

#[test]
fn a_spin_loop_needs_no_bound_and_a_release() {
    let receive =
        "br label %spin | spin: | %f = load atomic i32, ptr @y acquire | %z = icmp eq i32 %f, 0
         br i1 %z, label %spin, label %go | go: | %v = load i32, ptr @x";
    let send = |order| format!("CREATE | {WRITE} | store atomic i32 1, ptr @y {order}");
    assert_eq!(with_child(&send("release"), receive), "holds");
    assert_eq!(with_child(&send("monotonic"), receive), "data-race");
    assert_eq!(with_child("CREATE", receive), "deadlock");
}

#[test]
fn a_mutex_excludes_and_blocks() {
    let locked = format!("call i32 @pthread_mutex_lock(ptr @m) | {WRITE}");
    let unlocked = format!("{locked} | call i32 @pthread_mutex_unlock(ptr @m)");
    assert_eq!(with_child("CREATE | CREATE", &unlocked), "holds");
    assert_eq!(with_child("CREATE | CREATE", &locked), "deadlock");
}

#[test]
fn only_a_weak_compare_exchange_fails_on_equal_values() {
    for (kind, expected) in [("", "holds"), ("weak", "assertion")] {
        let child = format!(
            "%p = cmpxchg {kind} ptr @x, i32 0, i32 1 monotonic monotonic
             %c = extractvalue {{ i32, i1 }} %p, 1 | call void @expect(i1 %c)"
        );
        assert_eq!(with_child("CREATE", &child), expected);
    }
}

#[test]
fn a_local_is_shared_once_its_address_escapes() {
    let main = |last| {
        format!(
            "%l = alloca i32 | store i32 0, ptr %l
             call i32 @pthread_create(ptr %t, ptr null, ptr @child, ptr %l) | {last} | store i32 2, ptr %l"
        )
    };
    assert_eq!(with_child(&main("JOIN"), "store i32 1, ptr %a"), "holds");
    assert_eq!(with_child(&main(""), "store i32 1, ptr %a"), "data-race");
}

#[test]
fn arithmetic_has_the_width_and_the_sign_of_its_instruction() {
    for (instruction, result) in [
        ("add i8 127, 1", "i8 -128"),
        ("udiv i8 -2, 2", "i8 127"),
        ("sdiv i8 -2, 2", "i8 -1"),
        ("lshr i32 -1, 31", "i32 1"),
        ("ashr i32 -2, 1", "i32 -1"),
        ("zext i8 -1 to i32", "i32 255"),
        ("sext i1 true to i32", "i32 -1"),
        ("trunc i32 384 to i8", "i8 -128"),
        ("icmp ugt i8 -1, 1", "i1 true"),
        ("icmp sge i8 -1, 1", "i1 false"),
    ] {
        let (ty, value) = result.split_once(' ').unwrap();
        let main = format!(
            "%v = {instruction} | %c = icmp eq {ty} %v, {value} | call void @expect(i1 %c)"
        );
        assert_eq!(with_child(&main, ""), "holds", "{instruction}");
    }
}

/// The verdict on the instruction, in which `%n` has been read as this number.
fn verdict_with_operand(attribute: &str, instruction: &str, number: i32) -> String {
    verdict(&format!(
        "@n = global i32 {number}|@b = global [8 x i8] zeroinitializer
define i32 @main() #0 {{ | %n = load i32, ptr @n | %p = getelementptr i8, ptr @b, i32 %n
  {instruction} | ret i32 0 |}}
attributes #0 = {{ nounwind {attribute} }}"
    ))
}

#[test]
fn no_result_is_made_up_where_c_has_none() {
    let memcpy = "call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr @b, i64 4, i1 false)";
    // An optimiser may run some of them where the source does not.
    for (instruction, fine, wrong, if_optimised) in [
        ("%v = shl i32 1, %n", 31, 32, "holds"),
        ("%v = lshr i32 1, %n", 0, -1, "holds"),
        ("%v = ashr i32 1, %n", 31, 64, "holds"),
        ("%v = call i32 @llvm.ctlz.i32(i32 %n, i1 true)", 1, 0, "holds"),
        ("%v = call i32 @llvm.cttz.i32(i32 %n, i1 true)", 1, 0, "holds"),
        ("%v = sdiv i32 %n, -1", i32::MAX, i32::MIN, "undefined"),
        ("%v = srem i32 -2147483648, %n", 1, -1, "undefined"),
        (memcpy, 4, 3, "undefined"),
        (memcpy, 0, 1, "undefined"),
        ("call ptr @memcpy(ptr @b, ptr %p, i64 4)", 4, 3, "undefined"),
    ] {
        let verdicts = [("optnone", fine), ("optnone", wrong), ("", wrong)]
            .map(|(attribute, number)| verdict_with_operand(attribute, instruction, number));
        assert_eq!(verdicts, ["holds", "undefined", if_optimised], "{instruction}");
    }
    let defined_for_zero = "%v = call i32 @llvm.ctlz.i32(i32 %n, i1 false)";
    assert_eq!(verdict_with_operand("optnone", defined_for_zero, 0), "holds");
}

#[test]
fn an_access_has_to_lie_in_its_object() {
    let child = |index| format!("store i32 1, ptr getelementptr (i32, ptr @y, i64 {index})");
    assert_eq!(with_child("CREATE", &child(1)), "holds");
    assert_eq!(with_child("CREATE", &child(2)), "memory");
}

#[test]
fn what_is_not_supported_is_refused_if_it_is_reached() {
    for (child, cause) in [
        ("call void @fopen(ptr %a)", "`fopen`"),
        ("call void asm \"nop\", \"\"()", "inline assembly"),
        ("%v = fadd double 0.000000e+00, 0.000000e+00", "floating-point"),
        (
            "store atomic i8 1, ptr @x monotonic | %v = load atomic i32, ptr @x monotonic",
            "in parts",
        ),
        ("store atomic i32 1, ptr getelementptr (i8, ptr @y, i64 2) monotonic", "alignment"),
        ("%v = call i32 @puts(ptr %a) | store i32 %v, ptr @x", "the result of `puts`"),
        ("store i32 1, ptr @x | call i32 @pthread_mutex_init(ptr @m, ptr @x)", "attributes"),
        ("call i32 @pthread_mutexattr_settype(ptr @x, i32 1)", "`pthread_mutexattr_settype`"),
        ("call void @_ZN4Pool4growEi(ptr %a, i32 1)", "`Pool::grow(int)`"),
        ("call void @_ZSt17__throw_bad_allocv()", "`throw` is not"),
        ("call void @__atomic_load(i64 16, ptr @m, ptr @c, i32 0)", "more than 64 bits"),
    ] {
        assert_eq!(with_child("", child), "holds");
        let found = with_child("CREATE", child);
        assert!(found.contains(cause), "{found}");
    }
}

#[test]
fn deep_or_circular_types_are_refused() {
    let main = "define i32 @main() { | %v = load i32, ptr @g | ret i32 0 |}";
    let deep = format!("{}i32{}", "{ ".repeat(5000), " }".repeat(5000));
    assert!(verdict(&format!("@g = global {deep} undef|{main}")).contains("limit"));
    assert!(verdict(&format!("%s = type {{ %s }}|@g = global %s undef|{main}")).contains("`s`"));
}

#[test]
fn a_recursion_without_end_is_not_proved() {
    assert_eq!(with_child("CREATE", "call ptr @child(ptr null)"), "unknown");
}

const ALLOCATE: &str = "%n = call ptr @malloc(i64 8) | store ptr %n, ptr @p";
const FREE: &str = "%f = load ptr, ptr @p | call void @free(ptr %f)";
const USE: &str = "%u = load ptr, ptr @p | store i32 1, ptr %u";

#[test]
fn an_object_is_used_only_before_it_is_freed_once() {
    for model in ["rc11", "sc", "aarch64"] {
        let under = |main: &str, child: &str| {
            verdict_under(model, &two_functions(&format!("{ALLOCATE} | {main}"), child))
        };
        assert_eq!(under(&format!("CREATE | JOIN | {FREE}"), USE), "holds");
        assert_eq!(under(&format!("CREATE | {FREE}"), USE), "memory");
        assert_eq!(under(&format!("CREATE | {USE}"), FREE), "memory");
        assert_eq!(under(&format!("{FREE} | {USE}"), ""), "memory");
        assert_eq!(under("CREATE", FREE), "holds");
        assert_eq!(under("CREATE | CREATE", FREE), "memory");
        assert_eq!(under("call void @free(ptr @x)", ""), "memory");
    }
}

#[test]
fn memory_is_read_only_once_it_is_set() {
    let child = |allocator: &str, set: &str| {
        format!("%n = call ptr @{allocator} | {set} | %v = load i32, ptr %n")
    };
    assert_eq!(with_child("CREATE", &child("malloc(i64 8)", "")), "memory");
    assert_eq!(with_child("CREATE", &child("calloc(i64 2, i64 4)", "")), "holds");
    assert_eq!(
        with_child("CREATE", &child("malloc(i64 8)", "call ptr @memset(ptr %n, i32 0, i64 4)")),
        "holds"
    );
    let copied = "%o = call ptr @malloc(i64 8) | call ptr @memcpy(ptr %n, ptr %o, i64 8)";
    assert_eq!(with_child("CREATE", &child("calloc(i64 2, i64 4)", copied)), "memory");
    assert_eq!(
        with_child("%l = alloca i1 | %v = load i1, ptr %l | call void @expect(i1 %v)", ""),
        "memory"
    );
}

#[test]
fn a_new_node_is_published_by_a_release() {
    let receive = "%n = load atomic ptr, ptr @p acquire | %z = icmp eq ptr %n, null | br i1 %z, label %no, label %yes
         yes: | %v = load i32, ptr %n | br label %no | no:";
    let send = |order| {
        format!(
            "CREATE | %n = call ptr @malloc(i64 4) | store i32 1, ptr %n | store atomic ptr %n, ptr @p {order}"
        )
    };
    for (model, problem) in
        [("rc11", "data-race"), ("cpp20", "data-race"), ("aarch64", "memory"), ("tso", "holds")]
    {
        assert_eq!(verdict_under(model, &two_functions(&send("release"), receive)), "holds");
        assert_eq!(verdict_under(model, &two_functions(&send("monotonic"), receive)), problem);
    }
}

#[test]
fn a_local_dies_with_its_function_or_its_thread() {
    let keep = "%l = alloca i32 | store ptr %l, ptr @p";
    assert_eq!(with_child("CREATE | JOIN", &format!("{keep} | {USE}")), "holds");
    assert_eq!(with_child(&format!("CREATE | JOIN | {USE}"), keep), "memory");
    assert_eq!(
        with_child(
            &format!("CREATE | JOIN | {USE}"),
            &format!("{keep} | call void @pthread_exit(ptr null)")
        ),
        "memory"
    );
}

#[test]
fn shared_bytes_may_be_copied_at_another_size() {
    let child = "store i32 3, ptr @y | store i32 4, ptr getelementptr (i32, ptr @y, i64 1)";
    let main = |join| {
        format!(
            "CREATE | {join} | %v = load i64, ptr @y | %c = icmp eq i64 %v, 17179869187 | call void @expect(i1 %c)"
        )
    };
    assert_eq!(with_child(&main("JOIN"), child), "holds");
    // Without races to rule it out, the load would tear where a processor's does not.
    assert!(verdict_under("sc", &two_functions(&main("JOIN"), child)).contains("in parts"));
}

#[test]
fn a_waiter_needs_a_loop_and_a_signal_of_its_own() {
    let (lock, unlock) =
        ("call i32 @pthread_mutex_lock(ptr @m)", "call i32 @pthread_mutex_unlock(ptr @m)");
    let waiter = |after: &str| {
        format!(
            "{lock} | br label %look | look: | %f = load i32, ptr @x | switch i32 %f, label %go [ i32 0, label %wait ]
             wait: | call i32 @pthread_cond_wait(ptr @c, ptr @m) | br label %{after} | go: | {READ_ONE} | {unlock}"
        )
    };
    let main = |creations: &str, wake: &str| {
        format!("{creations} | {lock} | {WRITE} | {unlock} | call i32 @pthread_cond_{wake}(ptr @c)")
    };
    assert_eq!(with_child(&main("CREATE", "signal"), &waiter("look")), "holds");
    assert_eq!(with_child(&main("CREATE", "signal"), &waiter("go")), "assertion");
    assert_eq!(with_child(&main("CREATE | CREATE", "broadcast"), &waiter("look")), "holds");
    assert_eq!(with_child(&main("CREATE | CREATE", "signal"), &waiter("look")), "deadlock");
    assert_eq!(with_child(unlock, ""), "undefined");
}

#[test]
fn a_barrier_orders_and_waits_for_all() {
    for library in ["pthread", "__VERIFIER"] {
        let meet = format!("call i32 @{library}_barrier_wait(ptr @c)");
        let main = |count| {
            format!(
                "call i32 @{library}_barrier_init(ptr @c, ptr null, i32 {count}) | CREATE | {WRITE} | {meet}"
            )
        };
        let child = format!("{meet} | {READ_ONE}");
        assert_eq!(with_child(&main(2), &child), "holds");
        assert_eq!(with_child(&main(3), &child), "deadlock");
        assert_ne!(with_child(&main(1), &child), "holds");
    }
}

#[test]
fn like_threads_are_told_apart_once_only_one_is_joined() {
    let first =
        "%o = alloca i64 | call i32 @pthread_create(ptr %o, ptr null, ptr @child, ptr null)";
    let count = "%v = load atomic i32, ptr @x monotonic | %c = icmp eq i32 %v, 2 | call void @expect(i1 %c)";
    let child = "atomicrmw add ptr @x, i32 1 monotonic";
    assert_eq!(with_child(&format!("{first} | CREATE | JOIN | {count}"), child), "assertion");
    let ticket = "%v = atomicrmw add ptr @x, i32 1 monotonic | ret i64 %v";
    let is_first =
        "%g = load i64, ptr %o | call i32 @pthread_join(i64 %g, ptr %r) | %w = load i64, ptr %r
         %c = icmp eq i64 %w, 0 | call void @expect(i1 %c)";
    assert_eq!(with_child(&format!("{first} | CREATE | {is_first}"), ticket), "assertion");
    let other = "%g = load i64, ptr %o | call i32 @pthread_join(i64 %g, ptr null)";
    assert_eq!(with_child(&format!("{first} | CREATE | JOIN | {other} | {count}"), child), "holds");
}

#[test]
fn a_store_in_a_loop_is_dropped_only_while_nobody_writes_between() {
    let child = "br label %again | again: | store atomic i32 1, ptr @x seq_cst | %f = load atomic i32, ptr @y seq_cst
         switch i32 %f, label %go [ i32 0, label %again ] | go:";
    let (clear, stop) =
        ("%v = atomicrmw xchg ptr @x, i32 0 seq_cst", "store atomic i32 1, ptr @y seq_cst");
    assert_eq!(with_child(&format!("CREATE | {stop}"), child), "holds");
    let thrice = [clear; 3].map(|clear| format!("{clear} | %s = add i32 %s, %v")).join("|");
    let main = format!(
        "CREATE | %s = add i32 0, 0 | {thrice} | {stop} | %c = icmp ult i32 %s, 3 | call void @expect(i1 %c)"
    );
    assert_eq!(with_child(&main, child), "assertion");
}

#[test]
fn a_value_that_comes_back_lets_a_stale_compare_exchange_succeed() {
    let child = "br label %again | again: | %v = load atomic i32, ptr @x acquire | %w = load atomic i32, ptr @y acquire
         %p = cmpxchg ptr @x, i32 %v, i32 9 acquire monotonic | %s = extractvalue { i32, i1 } %p, 1 | br i1 %s, label %go, label %again
         go: | %n = load atomic i32, ptr @y acquire | %d = sub i32 %n, %w | %k = add i32 %d, %v | %c = icmp ne i32 %k, 7 | call void @expect(i1 %c)";
    let main = |back| {
        format!(
        "CREATE | %p = cmpxchg ptr @x, i32 0, i32 1 release monotonic | %s = extractvalue {{ i32, i1 }} %p, 1 | br i1 %s, label %on, label %end
         on: | store atomic i32 7, ptr @y release | cmpxchg ptr @x, i32 1, i32 {back} release monotonic | br label %end | end:"
    )
    };
    assert_eq!(with_child(&main(2), child), "holds");
    assert_eq!(with_child(&main(0), child), "assertion");
}

#[test]
fn a_thread_local_dies_with_its_thread_and_an_array_with_its_scope() {
    let keep = |main: &str, child: &str| {
        verdict(&format!("@own = thread_local global i32 0|{}", two_functions(main, child)))
    };
    assert_eq!(keep("CREATE | JOIN", &format!("store ptr @own, ptr @p | {USE}")), "holds");
    assert_eq!(keep(&format!("CREATE | JOIN | {USE}"), "store ptr @own, ptr @p"), "memory");
    let array = "%s = call ptr @llvm.stacksave() | %l = alloca i32, i64 2 | store ptr %l, ptr @p";
    let end = "call void @llvm.stackrestore(ptr %s)";
    assert_eq!(with_child("CREATE", &format!("{array} | {USE} | {end}")), "holds");
    assert_eq!(with_child("CREATE", &format!("{array} | {end} | {USE}")), "memory");
}

#[test]
fn main_has_a_handle_and_may_retry_while_it_is_alone() {
    let main = "%s = call i64 @pthread_self() | %c = icmp ne i64 %s, 0 | call void @expect(i1 %c)";
    assert_eq!(with_child(main, ""), "holds");
    let retry = |expected| {
        format!(
        "br label %try | try: | %p = cmpxchg weak ptr @x, i32 {expected}, i32 1 monotonic monotonic
         %s = extractvalue {{ i32, i1 }} %p, 1 | br i1 %s, label %go, label %try | go:"
    )
    };
    assert_eq!([0, 1].map(|expected| with_child(&retry(expected), "")), ["holds", "deadlock"]);
}

#[test]
fn a_value_with_one_byte_set_decides_nothing() {
    let main = |used: &str| {
        format!(
        "%n = call ptr @malloc(i64 4) | store i8 1, ptr %n | %v = load i32, ptr %n | %m = and i32 %v, {used}
         %c = icmp ne i32 %m, 0 | call void @expect(i1 %c)"
    )
    };
    assert_eq!(["255", "511"].map(|used| with_child(&main(used), "")), ["holds", "memory"]);
}

#[test]
fn a_constant_may_compare_addresses() {
    let expects = |predicate| {
        let condition = format!("select (i1 icmp {predicate} (ptr @x, ptr @y), i1 true, i1 false)");
        with_child(&format!("call void @expect(i1 {condition})"), "")
    };
    assert_eq!(["ne", "eq"].map(expects), ["holds", "assertion"]);
}

#[test]
fn a_tag_fits_above_an_address_after_many_locals() {
    let main = "%i = add i32 0, 0 | br label %more | more: | call ptr @child(ptr null) | %i = add i32 %i, 1
         switch i32 %i, label %more [ i32 33000, label %go ] | go: | %n = call ptr @malloc(i64 4)
         %high = shl i64 %n, 16 | %u = ashr i64 %high, 16 | store i32 1, ptr %u";
    let child = "%l = alloca [2 x i32]";
    assert_eq!(with_child(main, child), "holds");
    let stray = "%s = shl i64 9000, 32 | store i32 1, ptr %s";
    assert_eq!(with_child(&format!("{main} | {stray}"), child), "memory");
}

#[test]
fn checked_arithmetic_tells_when_it_overflows() {
    let edges = [0i8, 1, 2, -1, -2, 11, -12, 64, -64, 127, -128];
    let mut main = String::new();
    for (a, b) in itertools::iproduct!(edges, edges) {
        let unsigned = |(result, overflows): (u8, bool)| (result as i8, overflows);
        for (name, (result, overflows)) in [
            ("sadd", a.overflowing_add(b)),
            ("ssub", a.overflowing_sub(b)),
            ("smul", a.overflowing_mul(b)),
            ("uadd", unsigned((a as u8).overflowing_add(b as u8))),
            ("usub", unsigned((a as u8).overflowing_sub(b as u8))),
            ("umul", unsigned((a as u8).overflowing_mul(b as u8))),
        ] {
            main +=
                &format!("%p = call {{ i8, i1 }} @llvm.{name}.with.overflow.i8(i8 {a}, i8 {b}) |");
            for (part, ty, right) in [(0, "i8", result), (1, "i1", overflows.into())] {
                main += &format!(
                    "%v = extractvalue {{ i8, i1 }} %p, {part} | %c = icmp eq {ty} %v, {right} | call void @expect(i1 %c) |"
                );
            }
        }
    }
    assert_eq!(with_child(&main, ""), "holds");
}

#[test]
fn the_functions_on_strings_and_numbers_give_their_results() {
    let texts = r#"@ab = constant [3 x i8] c"ab\00"|@ad = constant [3 x i8] c"ad\00"|@open = constant [1 x i8] c"a"|"#;
    let gives = |call: &str, result: i32| {
        let main = format!(
            "%v = call i32 {call} | %c = icmp eq i32 %v, {result} | call void @expect(i1 %c)"
        );
        verdict(&(texts.to_owned() + &two_functions(&main, "")))
    };
    for (call, result) in [
        ("@strlen(ptr @ab)", 2),
        ("@strcmp(ptr @ab, ptr @ab)", 0),
        ("@strcmp(ptr @ab, ptr @ad)", -2),
        ("@strncmp(ptr @ab, ptr @ad, i64 1)", 0),
        ("@strcpy(ptr @y, ptr @ad) | %v = call i32 @strcmp(ptr @y, ptr @ab)", 2),
        ("@abs(i32 -3)", 3),
        ("@labs(i64 3)", 3),
    ] {
        assert_eq!(gives(call, result), "holds", "{call}");
    }
    assert_eq!(gives("@strlen(ptr @open)", 1), "memory");
}

#[test]
fn a_function_runs_once_and_before_all_who_ask_for_it() {
    let once = |second: &str| {
        let count = "define void @count() { | %v = load i32, ptr @x | %v = add i32 %v, 1 | store i32 %v, ptr @x | ret void |}|";
        let ask = |state| format!("call i32 @pthread_once(ptr {state}, ptr @count) | {READ_ONE}");
        verdict(
            &(count.to_owned() + &two_functions(&format!("CREATE | {}", ask("@y")), &ask(second))),
        )
    };
    assert_eq!(once("@y"), "holds");
    assert_ne!(once("@m"), "holds");
}

#[test]
fn an_object_of_attributes_has_to_be_initialised() {
    let main = |first: &str| {
        format!(
            "%o = alloca [7 x i64] | {first} | call i32 @pthread_create(ptr %t, ptr %o, ptr @child, ptr null)"
        )
    };
    assert_eq!(with_child(&main("call i32 @pthread_attr_init(ptr %o)"), ""), "holds");
    assert_eq!(with_child(&main(""), ""), "memory");
}

#[test]
fn printing_reads_its_strings() {
    let print = |format: &str, last: &str| {
        let main = format!(
            "%s = call ptr @calloc(i64 1, i64 1) | {last} | call i32 (ptr, ...) @printf(ptr @f, i32 1, ptr %s)"
        );
        verdict(&format!("@f = constant [5 x i8] c\"{format}\\00\"|{}", two_functions(&main, "")))
    };
    let free = "call void @free(ptr %s)";
    assert_eq!(print("%d%s", ""), "holds");
    assert_eq!(print("%d%s", free), "memory");
    assert_eq!(print("%d%p", free), "holds");
    assert!(print("%d%n", "").contains("`%n`"));
    let puts = "call i32 @puts(ptr @x)";
    assert_eq!(with_child(&format!("{WRITE} | CREATE"), puts), "holds");
    assert_eq!(with_child(&format!("CREATE | {WRITE}"), puts), "data-race");
}

#[test]
fn a_mutex_is_destroyed_only_after_its_last_use() {
    let lock = "call i32 @pthread_mutex_lock(ptr @m)";
    let both = format!("{lock} | call i32 @pthread_mutex_unlock(ptr @m)");
    let destroy = "call i32 @pthread_mutex_destroy(ptr @m)";
    assert_eq!(with_child(&format!("CREATE | JOIN | {destroy}"), &both), "holds");
    assert_eq!(with_child(&format!("CREATE | JOIN | {destroy}"), lock), "undefined");
    assert_eq!(with_child(&format!("CREATE | {destroy} | JOIN"), &both), "data-race");
}

#[test]
fn an_update_computes_only_with_bytes_that_are_set() {
    for (change, expected) in [("xchg", "holds"), ("add", "memory")] {
        let main = format!(
            "{ALLOCATE} | store i8 1, ptr %n | %v = atomicrmw {change} ptr %n, i32 1 monotonic"
        );
        assert_eq!(with_child(&main, ""), expected);
    }
}

#[test]
fn posix_memalign_wants_a_power_of_two_that_suits_a_pointer() {
    for (alignment, status) in [(8, 0), (64, 0), (0, 22), (4, 22), (24, 22)] {
        let main = format!(
            "%s = call i32 @posix_memalign(ptr @p, i64 {alignment}, i64 8)
             %c = icmp eq i32 %s, {status} | call void @expect(i1 %c)"
        );
        assert_eq!(with_child(&main, ""), "holds", "{alignment}");
    }
}
