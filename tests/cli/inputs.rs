//! Folders, lists, suites and standard input.

use serde_json::json;

use crate::support::{Folder, SB, program, sb_named};

fn tree() -> Folder {
    let folder = Folder::new();
    for (path, name) in [("t/b.litmus", "b"), ("t/a.litmus", "a"), ("t/sub dir/c c.litmus", "c")] {
        folder.write(path, sb_named(name));
    }
    folder
}

#[test]
fn a_folder_is_searched_in_order_for_tests_only() {
    let folder = tree();
    folder
        .write("t/notes.txt", "?")
        .write("t/.git/x.litmus", "?")
        .write("t/suite.yaml", "tests: [.]");
    folder.write("t/d.yml", program(&["[x] := 1"], ""));
    assert_eq!(folder.drover("run t").exits(0).test_names(), ["a", "b", "d", "c"]);
    folder.write("empty/notes.txt", "").drover("run empty").exits(2).says("no tests");
}

#[test]
fn lists_nest_and_are_relative_to_themselves() {
    let folder = tree();
    folder.write("t/@all", "# Every test.\nb.litmus\n\nsub dir/@inner\n");
    folder.write("t/sub dir/@inner", "c c.litmus\n../a.litmus").write("names", "t/a.litmus");
    assert_eq!(folder.drover("run t/@all @names").exits(0).test_names(), ["b", "c", "a", "a"]);
    folder
        .write("t/sub dir/@inner", "../@all")
        .drover("run t/@all")
        .exits(2)
        .says("includes itself");
}

#[test]
fn standard_input_is_a_test_a_list_or_a_suite() {
    let folder = tree();
    let yaml = program(&["[x] := 1"], "name: y");
    for (input, name) in
        [(SB, "SB"), (&yaml, "y"), ("t/b.litmus\n", "b"), ("tests: t/a.litmus", "a")]
    {
        assert_eq!(folder.drover_reading("run -", input).exits(0).test_names(), [name]);
    }
}

#[test]
fn a_suite_names_tests_models_and_expectations() {
    let folder = tree();
    let suite = "models: [sc, tso]\nexpect: {sc: never}\ntests:\n  - a.litmus\n  - path: sub dir\n    model: pso\n    expect: sometimes\n";
    let run = folder.write("t/suite.yaml", suite).drover("run --format json t/suite.yaml").exits(0);
    assert_eq!(run.field("model"), json!(["sc", "tso", "pso"]));
    assert_eq!(run.field("expectation"), json!(["passed", null, "passed"]));
    let run = folder.drover("run -m generic --format json t/suite.yaml").exits(0);
    assert_eq!(run.field("model"), json!(["generic", "generic"]));
    folder
        .write("t/suite.yaml", suite.replace("never", "always"))
        .drover("run t/suite.yaml")
        .exits(1);
    folder
        .write("t/suite.yaml", suite.replace("{sc", "{cs"))
        .drover("run t/suite.yaml")
        .exits(2)
        .says("suite.yaml:2");
    folder
        .write("t/suite.yaml", suite.replace("{sc: never}", "{first: {sc: never}}"))
        .drover("run t/suite.yaml")
        .exits(2)
        .says("an item with `path` and `expect`");
}

#[test]
fn a_bad_test_costs_no_other() {
    let folder = tree();
    folder.write("t/ab.litmus", SB.replace("MOV EAX,[y]", "MOV EAX,[y"));
    let run =
        folder.drover("run t absent.litmus").exits(2).says("ab.litmus:5").says("absent.litmus");
    assert_eq!(
        run.says("3 answered with no expectation, 2 refused, 0 timed out")
            .says("slowest: ")
            .test_names(),
        ["a", "b", "c"]
    );
    let run = folder.drover("run --format json t").exits(2);
    assert_eq!(run.field("status"), json!(["ok", "error", "ok", "ok"]));
    assert_eq!(run.json()[1]["name"], "SB");
}

#[test]
fn the_output_is_the_same_for_any_jobs() {
    let folder = Folder::with_programs();
    let logs = [1, 2, 7]
        .map(|jobs| folder.drover(&format!("run -m tso -j {jobs} programs")).exits(0).log());
    assert!(logs[0] == logs[1] && logs[0] == logs[2]);
}
