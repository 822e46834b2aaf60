//! Programs as users write them, and their mistakes.

use itertools::Itertools;

use super::*;
use crate::program::{Op, Value};
use crate::source::ErrorKind;

fn load(text: &str) -> Result<Program> {
    read(Source::new("t.yaml", text))
}

fn thread(code: &str) -> String {
    format!("threads:\n  - |\n    {}\n", code.replace('\n', "\n    "))
}

#[track_caller]
fn refused(text: &str, place: &str, cause: &str) {
    let shown = load(text).unwrap_err().to_string();
    assert!(shown.contains(&format!("t.yaml:{place}")) && shown.contains(cause), "{shown}");
}

fn statements(program: &Program) -> Vec<&str> {
    let code = program.threads.iter().flat_map(|thread| &thread.code);
    code.map(|statement| program.source.slice(statement.span)).dedup().collect()
}

#[test]
fn every_yaml_style_gives_spans_in_the_file() {
    for text in [
        "threads:\n  - | # é\n    # r0 := [y]\n    [x] := 1\n\n    r0 := [y]\n",
        "threads:\n- >\n  [x] := 1 # first\n  r0 := [y]",
        "threads:\n\t- &a |\n\t\t[x] := 1\n\t\tr0 := [y]\n",
        "threads:\n\t- - '[x] := 1' # \u{81}\u{85}\n\t\t- r0 := [y]",
        "{name: é, threads: ['[x] := 1; r0 := [y]']}",
        r#"{"threads": ["[x] := 1\nr0 := [y]\n"]}"#,
        "threads:\n  - - '[x] := 1'\n    - r0 := [y]\n",
    ] {
        assert_eq!(statements(&load(text).unwrap()), ["[x] := 1", "r0 := [y]"], "{text}");
    }
}

#[test]
fn scalars_stay_as_written() {
    let program = load("name: 1.10\ninit: {x: -0x10, p: x, 0:R1: 7}\nthreads: [skip]").unwrap();
    assert_eq!(program.name, "1.10");
    let initial = program.memory.locations().map(|location| program.memory.initial(location));
    let x = program.memory.find("x").unwrap();
    assert_eq!(initial.collect_vec(), [Value::Int(-16), Value::Address(x, 0)]);
    assert_eq!(program.threads[0].registers, [("r1".into(), Value::Int(7))]);
}

#[test]
fn columns_are_sorted_and_the_filter_is_hidden() {
    let code = thread("r1 := [y]\nr0 := [x]\nlock(x)");
    let program =
        load(&format!("{code}exists: y=1 /\\ (0:r1=0 \\/ ~x=2)\nfilter: 0:r0=0")).unwrap();
    let labels = program.observed.iter().map(|column| &column.label).collect_vec();
    assert_eq!(labels, ["0:r1", "[x]", "[y]", "0:r0"]);
    assert_eq!(program.shown, 3);
    assert_eq!(program.condition.text, "exists ([y]=1 /\\ (0:r1=0 \\/ not ([x]=2)))");
    assert_eq!(load(&code).unwrap().shown, 4);
}

#[test]
fn a_loop_tests_at_its_end() {
    let program = load(&thread("while r0 == 0 { r0 := [x] }")).unwrap();
    let code = &program.threads[0].code;
    assert!(matches!(code[0].op, Op::EnterLoop { head: 2 }));
    assert!(matches!(code[1].op, Op::Branch { target: 3, .. }));
    assert!(matches!(code[3].op, Op::Branch { target: 5, .. }));
    assert!(matches!(code[4].op, Op::Branch { target: 2, .. }));
}

#[test]
fn a_set_of_locations_may_have_braces_and_a_lock_no_parentheses() {
    let ops = |code| {
        let program = load(&thread(code)).unwrap();
        program.threads[0].code.iter().map(|statement| format!("{:?}", statement.op)).collect_vec()
    };
    let plain = ops("lock(x, y)\n[x] := 1\nunlock(x, y)\nbarrier(b, x, y)");
    assert_eq!(ops("lock({x, y})\n[x] := 1\nunlock {x, y}\nbarrier(b, {x, y})"), plain);
    assert_eq!(ops("lock x, y\n[x] := 1\nunlock [x], [y]\nbarrier(b, x, y)"), plain);
}

#[test]
fn errors_name_line_column_and_cause() {
    refused(&thread("[x] := 1\n[y] := r9"), "4:12", "never sets a register `r9`");
    refused(&thread("r0 := swap [x], 1"), "3:16", "expected `(`");
    refused(&thread("lock({x, y)"), "3:15", "expected `,` or `}`");
    refused(&thread("fence(st, lx)"), "3:15", "`st`, `ld` or `any`");
    refused(&thread("[x] := 1 relase"), "3:14", "did you mean `release`");
    refused(&thread("r0 := [x] + 1"), "3:11", "load cannot be part");
    refused(&thread("if 1 { skip"), "3:16", "expected `}`");
    refused("init: {x: 0}\nthreads: [x := 1]", "2:11", "[x] := ...");
    refused("threads:\n  - [x] := 1\n", "2", "YAML reads text that starts with `[` as a list");
    refused("threads: [skip]\nexist: x=1", "2:1", "did you mean `exists`");
    refused("threads: ['r0 := 1']\nexists: 1:r0=1", "2:9", "no thread 1");
    refused("threads: ['r0 := 1']\nexists: r0=1", "2:9", "`0:r0`");
    refused("threads: [skip]\nexpect: {sc: no}", "2:14", "`never`");
    refused("threads: [skip]\nthreads: [skip]", "2:1", "twice");
}

#[test]
fn ill_formed_synchronisation_names_the_statement() {
    refused(&thread("unlock(x)"), "3:5", "`unlock(x)` has no matching lock");
    refused(&thread("lock(x, y)\nunlock(x)"), "4:5", "other locations than `lock(x, y)` on line 3");
    refused(&thread("lock(x)\nlock(y, x)"), "4:5", "`lock(x)` on line 3 still holds");
    refused(&thread("if 1 { lock(x) }\nunlock(x)"), "4:5", "can be reached without");
    refused(&thread("while 1 { lock(x) }"), "3:5", "other locks");
    refused("threads:\n- barrier(b, x)\n- barrier(b, y)", "3:3", "`barrier(b, x)` on line 2");
    load(&thread("lock(x)\nif 1 { unlock(x) } else { unlock(x) }\nlock(x)")).unwrap();
}

#[test]
fn depth_and_aliases_are_bounded() {
    for code in ["(", "-", "1+", "!"].map(|part| format!("r0 := {}1", part.repeat(50_000))) {
        assert_eq!(load(&thread(&code)).unwrap_err().kind(), ErrorKind::Limit);
    }
    assert_eq!(load(&"[".repeat(200_000)).unwrap_err().kind(), ErrorKind::Limit);
    let condition = format!("threads: [skip]\nexists: {}true", "~".repeat(200_000));
    assert_eq!(load(&condition).unwrap_err().kind(), ErrorKind::Limit);
    let level = |n: usize| format!("a{}: &a{} [{}]\n", n + 1, n + 1, format!("*a{n},").repeat(9));
    let bomb = format!("a0: &a0 x\n{}", (0..12).map(level).join(""));
    let copies = format!("a: &a {}\nb: [{}]", "x".repeat(20_000), "*a,".repeat(80));
    for text in [bomb, copies] {
        assert!(load(&text).unwrap_err().message().contains("16 times its size"));
    }
    let blocks = format!("threads:\n{}x", "- ".repeat(500));
    assert!(load(&blocks).unwrap_err().message().contains("128 nested YAML lists"));
}
