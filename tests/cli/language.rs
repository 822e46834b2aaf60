//! What the statements of the thread language mean.

use serde_json::{Value, json};

use crate::support::{Folder, program};

fn run(options: &str, threads: &[&str], rest: &str) -> Value {
    let arguments = format!("run --format json {options} -");
    Folder::new().drover_reading(&arguments, &program(threads, rest)).exits(0).json().remove(0)
}

#[test]
fn every_example_meets_its_own_expectations() {
    Folder::with_programs().drover("run programs").exits(0).says(" 0 failed, 0 refused");
}

#[test]
fn arithmetic_follows_c() {
    let code = "a := 1 + 2 * 3 - -1\nb := 7 / 2 + 7 % 2 << 1\nc := 1 < 2 && !(3 >= 4) || 1 / 0\nd := ~0 ^ 6 & 3";
    assert_eq!(run("", &[code], "")["states"], json!([{"0:a": 8, "0:b": 8, "0:c": 1, "0:d": -3}]));
}

#[test]
fn branches_and_addresses_depend_on_loads() {
    let reader = "r0 := [i]\nr1 := [t[r0]]\nif r0 == 0 { r2 := 1 } else if r0 == 1 { r2 := 2 } else { r2 := 3 }";
    let found =
        run("", &["[i] := 1\n[i] := 2", reader], "init: {t: [5, 6, 7]}\nlocations: [1:r1, 1:r2]");
    let expected = json!([{"1:r1": 5, "1:r2": 1}, {"1:r1": 6, "1:r2": 2}, {"1:r1": 7, "1:r2": 3}]);
    assert_eq!(found["states"], expected);
}

#[test]
fn a_body_runs_at_most_unroll_times() {
    let nested = ["while i < 3 { j := 0; while j < 3 { j := j + 1; n := n + 1 }; i := i + 1 }"];
    let enough = run("--unroll 3", &nested, "forall: 0:n=9");
    assert_eq!((&enough["observation"], &enough["cut_off"]), (&json!("always"), &json!(false)));
    let too_few = run("", &nested, "forall: 0:n=9");
    assert_eq!((&too_few["executions"], &too_few["cut_off"]), (&json!(0), &json!(true)));
}

#[test]
fn updates_give_the_old_value_and_may_name_their_target() {
    let code = "a := 5; a := swap([x], a)\nb := 2; b := fetch_add([x], b)\nc := 7; c := cas([x], c, 9)\nd := cas(x, 0, 1)";
    let expected = json!([{"0:a": 1, "0:b": 5, "0:c": 7, "0:d": 9, "[x]": 9}]);
    assert_eq!(run("", &[code], "init: {x: 1}")["states"], expected);
}

#[test]
fn assume_and_filter_drop_executions() {
    assert_eq!(run("", &["[x] := 1", "r0 := [x]; assume r0 == 1"], "")["executions"], 1);
    assert_eq!(run("", &["[x] := 1", "r0 := [x]"], "filter: 1:r0=0")["executions"], 1);
}

#[test]
fn locks_exclude_each_other_only_where_they_share_a_location() {
    let section = |set: &str| format!("lock({set})\nr0 := [c]\n[c] := r0 + 1\nunlock({set})");
    for model in ["-m sc", "-m tso", "-m pso"] {
        let shared = run(model, &[&section("a, b"), &section("b, d")], "forall: c=2");
        assert_eq!((&shared["observation"], &shared["executions"]), (&json!("always"), &json!(2)));
        assert_eq!(
            run(model, &[&section("a"), &section("b")], "forall: c=2")["observation"],
            "sometimes"
        );
    }
}

#[test]
fn threads_meet_at_a_barrier_in_every_round() {
    let writer = "while i < 2 { i := i + 1; [x] := i; barrier(b); barrier(b) }";
    let reader = "while i < 2 { i := i + 1; barrier(b); r0 := [x]; sum := sum + r0; barrier(b) }";
    for model in ["-m sc", "-m tso", "-m pso"] {
        let met = run(model, &[writer, reader], "forall: 1:sum=3");
        assert_eq!((&met["observation"], &met["executions"]), (&json!("always"), &json!(1)));
        let apart = run(model, &[writer, &reader.replace("(b)", "(c)")], "forall: 1:sum=3");
        assert_eq!(apart["observation"], "sometimes");
    }
}
