//! The functions of `runtime.ll`, mostly in pairs of a right text and a wrong one.

use super::*;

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
fn a_mutex_excludes_and_blocks() {
    let locked = format!("call i32 @pthread_mutex_lock(ptr @m) | {WRITE}");
    let unlocked = format!("{locked} | call i32 @pthread_mutex_unlock(ptr @m)");
    assert_eq!(with_child("CREATE | CREATE", &unlocked), "holds");
    assert_eq!(with_child("CREATE | CREATE", &locked), "deadlock");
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
fn posix_memalign_wants_a_power_of_two_that_suits_a_pointer() {
    for (alignment, status) in [(8, 0), (64, 0), (0, 22), (4, 22), (24, 22)] {
        let main = format!(
            "%s = call i32 @posix_memalign(ptr @p, i64 {alignment}, i64 8)
             %c = icmp eq i32 %s, {status} | call void @expect(i1 %c)"
        );
        assert_eq!(with_child(&main, ""), "holds", "{alignment}");
    }
}
