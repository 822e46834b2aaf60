//! Results that could pass for a success although nothing was shown.

use serde_json::json;

use crate::support::{Folder, SB, program};

const NEVER_RELEASED: &str = "C never-released\n{}
P0(spinlock_t *m, int *x) { spin_lock(m); WRITE_ONCE(*x, 1); }
P1(spinlock_t *m, int *x) { spin_lock(m); WRITE_ONCE(*x, 2); }
exists (x=0)";

#[test]
fn a_test_without_executions_says_why() {
    let folder = Folder::new();
    folder
        .write("deadlock.litmus", NEVER_RELEASED)
        .write("filter.yaml", program(&["r0 := [x]"], "filter: 0:r0=1"))
        .write("cut-off.yaml", program(&["while r0 == 0 { r0 := [x] }"], ""));
    for (file, why, words) in [
        ("deadlock.litmus", "deadlock", "deadlock"),
        ("filter.yaml", "filter", "the filter"),
        ("cut-off.yaml", "cut-off", "cut off in a loop"),
    ] {
        let mut commands = vec!["run", "run --verdict"];
        commands.extend(file.ends_with("yaml").then_some("foata -m sc"));
        for command in commands {
            let run = folder.drover(&format!("{command} --format json {file}")).exits(0);
            let run = run.says("no execution is allowed").says(words);
            assert_eq!(run.field("no_execution"), json!([why]), "{command} {file}");
        }
    }
    folder.write("sb.litmus", SB);
    assert_eq!(folder.drover("run --verdict -m sc sb.litmus").exits(0).stderr, "");
}

#[test]
fn only_an_expectation_can_pass() {
    let folder = Folder::new();
    folder.write("t/a.litmus", SB).write("t/b.litmus", SB);
    assert!(!folder.drover("run t").says("2 answered").stderr.contains("passed"));
    folder.write("t/c.yaml", program(&["[x] := 1"], "exists: x=1\nexpect: {sc: always}"));
    folder.drover("run t").says("1 passed, 0 failed, 2 with no expectation");
}

#[test]
fn an_expectation_needs_a_model_that_exists() {
    let folder = Folder::new();
    let expecting =
        |model| program(&["[x] := 1"], &format!("exists: x=1\nexpect: {{{model}: always}}"));
    folder.write("typo.yaml", expecting("tos")).write("own.yaml", expecting("mine"));
    folder.write("other.yaml", expecting("power")).write("mine.chr", ":- include(sc).");
    folder.drover("run -m sc typo.yaml").exits(2).says("`tos`");
    folder.drover("run -m sc,mine.chr own.yaml other.yaml").exits(0);
}

#[test]
fn a_verdict_settles_a_flag_or_says_that_it_did_not() {
    let folder = Folder::new();
    // Only the executions in which the flag is seen race, and the condition asks for the others.
    let racy = |readers: usize| {
        let reader =
            |number| format!("P{number}(int *y) {{ int r = READ_ONCE(*y); WRITE_ONCE(*y, 2); }}\n");
        format!(
            "C racy\n{{}}\nP0(int *x, int *f) {{ *x = 1; WRITE_ONCE(*f, 1); }}
             P1(int *x, int *f) {{ int r0 = READ_ONCE(*f); if (r0) *x = 2; }}\n{}exists (1:r0=0)",
            (2..2 + readers).map(reader).collect::<String>()
        )
    };
    folder.write("small.litmus", racy(0)).write("large.litmus", racy(7));
    let small = folder.drover("run --verdict small.litmus").prints("Flag data-race");
    assert!(!small.stdout.contains("Unsettled"));
    let large = folder.drover("run --verdict large.litmus").stdout;
    assert!(large.contains("Flag data-race") || large.contains("Unsettled data-race"), "{large}");
    assert!(large.contains("Unsettled"));
}

#[test]
fn a_filter_hides_no_cut_off_loop() {
    let folder = Folder::new();
    let threads = ["while r0 == 0 { r0 := [x] }", "[x] := 1"];
    folder.write("t.yaml", program(&threads, "filter: 0:r0=1"));
    for command in ["run", "foata"] {
        folder.drover(&format!("{command} -m sc t.yaml")).prints("Loop Ok");
    }
}
