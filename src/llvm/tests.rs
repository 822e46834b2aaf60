//! Small texts of IR, mostly in pairs of a right one and a wrong one.

use super::*;
use crate::explain::Inquiry;
use crate::outcome::Monitor;
use crate::search::tests::bundled;
use crate::search::{EngineKind, Options, Solver};
use crate::verify::{Finding, Request, verify};

/// `holds`, the name of the problem, or the error. In the text, `|` ends a line.
fn verdict(text: &str) -> String {
    let run = || -> Result<String> {
        let program = &read_ir(&Source::new("t.ll", text.replace('|', "\n")))?;
        let solver = &Solver::new(bundled("rc11"), EngineKind::Matrix)?;
        let (options, monitor) = (&Options::default(), &Monitor::default());
        Ok(
            match verify(Inquiry { solver, program, options, monitor }, Request::default())?.finding
            {
                Finding::Holds(_) => "holds".to_owned(),
                Finding::Unknown(_) => "unknown".to_owned(),
                Finding::Violated(violation) => violation.problem.name(solver.model()).to_owned(),
            },
        )
    };
    run().unwrap_or_else(|error| error.message().to_owned())
}

/// `main` and `child` have these bodies, in which `CREATE` and `JOIN` stand for the calls.
fn with_child(main: &str, child: &str) -> String {
    let main = main
        .replace("CREATE", "call i32 @pthread_create(ptr %t, ptr null, ptr @child, ptr null)")
        .replace("JOIN", "%h = load i64, ptr %t | call i32 @pthread_join(i64 %h, ptr null)");
    verdict(&format!(
        "@x = global i32 0|@y = global [2 x i32] zeroinitializer|@m = global i32 0
define void @expect(i1 %c) {{ | br i1 %c, label %yes, label %no | no: | call void @abort()
  unreachable | yes: | ret void |}}
define ptr @child(ptr %a) {{ | {child} | ret ptr null |}}
define i32 @main() {{ | %t = alloca i64 | {main} | ret i32 0 |}}"
    ))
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

#[test]
fn an_access_has_to_lie_in_its_object() {
    let child = |index| format!("store i32 1, ptr getelementptr (i32, ptr @y, i64 {index})");
    assert_eq!(with_child("CREATE", &child(1)), "holds");
    assert_eq!(with_child("CREATE", &child(2)), "memory");
}

#[test]
fn what_is_not_supported_is_refused_if_it_is_reached() {
    for (child, cause) in [
        ("call void @free(ptr %a)", "`free`"),
        ("call void asm \"nop\", \"\"()", "inline assembly"),
        ("%v = load i64, ptr @y", "8 bytes"),
        ("%l = alloca i32 | %v = load i32, ptr %l", "before it is written"),
        ("%p = call ptr @malloc(i64 4) | %v = load i32, ptr %p", "uninitialised"),
        ("call i32 @pthread_create(ptr @y, ptr null, ptr @child, ptr null)", "only in `main`"),
        ("%l = alloca i32 | store ptr %l, ptr %a", "a local outside `main`"),
        ("call ptr @child(ptr null)", "calls itself"),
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
