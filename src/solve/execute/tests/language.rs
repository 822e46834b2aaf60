//! Arithmetic, atomics, loops and refusals, mostly in pairs of a right text and a wrong one.

use super::*;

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
fn a_constant_may_compare_addresses() {
    let expects = |predicate| {
        let condition = format!("select (i1 icmp {predicate} (ptr @x, ptr @y), i1 true, i1 false)");
        with_child(&format!("call void @expect(i1 {condition})"), "")
    };
    assert_eq!(["ne", "eq"].map(expects), ["holds", "assertion"]);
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
