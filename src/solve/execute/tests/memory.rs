//! The life, the bounds and the first values of objects, mostly in pairs of a right text and a wrong one.

use super::*;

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
fn an_access_has_to_lie_in_its_object() {
    let child = |index| format!("store i32 1, ptr getelementptr (i32, ptr @y, i64 {index})");
    assert_eq!(with_child("CREATE", &child(1)), "holds");
    assert_eq!(with_child("CREATE", &child(2)), "memory");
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
fn an_update_computes_only_with_bytes_that_are_set() {
    for (change, expected) in [("xchg", "holds"), ("add", "memory")] {
        let main = format!(
            "{ALLOCATE} | store i8 1, ptr %n | %v = atomicrmw {change} ptr %n, i32 1 monotonic"
        );
        assert_eq!(with_child(&main, ""), expected);
    }
}
