//! The commands and their formats.

use serde_json::json;

use crate::support::{Folder, SB};

#[test]
fn prints_the_log_of_herd7() {
    let run = Folder::new().write("sb.litmus", SB).drover("run sb.litmus").exits(0);
    let expected = "Test SB Allowed\nStates 4\n0:EAX=0; 1:EAX=0;\n0:EAX=0; 1:EAX=1;\n\
        0:EAX=1; 1:EAX=0;\n0:EAX=1; 1:EAX=1;\nOk\nWitnesses\nPositive: 1 Negative: 3\n\
        Condition exists (0:EAX=0 /\\ 1:EAX=0)\nObservation SB Sometimes 1 3\n\n";
    assert_eq!(run.log(), expected);
    assert_eq!(run.prints("\nTime SB 0.").stderr, "");
}

#[test]
fn a_negated_condition_swaps_the_witnesses() {
    let test = SB.replace("exists", "~exists").replace("{ x", "Hash=abc\n{ x");
    let run = Folder::new().drover_reading("run -", &test).exits(0).prints("Test SB Forbidden");
    run.prints("No\nWitnesses\nPositive: 3 Negative: 1")
        .prints("Sometimes 1 3")
        .prints("Hash=abc\n");
}

#[test]
fn json_has_the_promised_fields() {
    let folder = Folder::new();
    let run = folder.write("sb.litmus", SB).drover("run -m sc --format json sb.litmus").exits(0);
    let expected = json!({
        "name": "SB", "file": "sb.litmus", "model": "sc", "status": "ok", "executions": 3,
        "positive": 0, "negative": 3, "observation": "never", "flags": [], "candidates": 4,
        "states": [{"0:EAX": 0, "1:EAX": 1}, {"0:EAX": 1, "1:EAX": 0}, {"0:EAX": 1, "1:EAX": 1}],
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&run.json()[0][key], value, "{key}");
    }
    let run = folder.drover("run -m sc -m tso --verdict --format json sb.litmus").exits(0);
    assert_eq!(run.field("reachable"), json!([false, true]));
    assert!(run.json()[0].get("executions").is_none());
}

#[test]
fn the_examples_of_the_chr_paper_have_its_counts_on_every_engine() {
    let folder = Folder::with_programs();
    for engine in ["matrix", "auto", "datafrog", "crepe"] {
        let tests = "programs/p0.yaml programs/p1.yaml";
        let run = folder.drover(&format!("run -m sc,tso --engine {engine} --format json {tests}"));
        assert_eq!(run.exits(0).field("executions"), json!([3, 4, 3, 3]));
    }
}

#[test]
fn several_models_make_a_matrix() {
    let folder = Folder::with_programs();
    let words = |arguments| {
        let table = folder.drover(arguments).exits(0).stdout;
        Vec::from_iter(table.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")))
    };
    let matrix = words("run -m sc,tso,pso --format table programs/sb.yaml programs/mp.yaml");
    assert_eq!(
        matrix,
        ["test sc tso pso", "SB never sometimes sometimes", "MP never never sometimes"]
    );
    let list = words("run -m sc --format table programs/sb.yaml");
    assert_eq!(list[0], "test model result states executions candidates nodes time");
    assert!(list[1].starts_with("SB sc never 3 3 4 "));
}

#[test]
fn a_printed_model_loads_and_checks() {
    let folder = Folder::new();
    folder.drover("models").exits(0).prints("\ntso ").prints("\nLanguages:\ncpp20 ");
    folder.drover("models tsoo").exits(2).says("did you mean `tso`");
    folder.write("mine.chr", folder.drover("models tso").exits(0).stdout).write("sb.litmus", SB);
    folder.drover("check mine.chr sb.litmus").exits(0).prints("mine.chr: ok\nsb.litmus: ok");
    folder.drover("run -m mine.chr sb.litmus").exits(0).prints("Sometimes 1 3");
    folder.write("bad.chr", "% A slip.\npoo(A, B) ==> order(A, B).\n:- acyclic(order).\n");
    folder.drover("check bad.chr mine.chr").exits(2).says("bad.chr:2").prints("mine.chr: ok");
    folder.drover("run -m bad.chr sb.litmus").exits(2).says("bad.chr:2");
}

#[test]
fn the_table_has_the_papers_counts_and_marks_its_misprint() {
    let mut command = Folder::new().command("table --sizes 3 --timeout 0.5 --format json");
    // Without a PATH there is no herd7 to wait for.
    let run = crate::support::Run::from(command.env("PATH", "").current_dir(".").output().unwrap());
    let cells = run.exits(0).json();
    let auto = cells.iter().filter(|cell| cell["engine"] == "auto");
    let found = auto.map(|cell| json!([cell["executions"], cell["paper"]["misprint"]]));
    let expected = json!([[678, false], [800, false], [2258, false], [147_456, true]]);
    assert_eq!(serde_json::Value::from_iter(found), expected);
}

#[test]
fn every_command_has_an_example_and_a_completion() {
    let folder = Folder::new();
    let help = folder.drover("--help").exits(0).stdout;
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let listed = listed.map_while(|line| line.split_whitespace().next());
    let commands = Vec::from_iter(listed.filter(|&command| command != "help"));
    assert!(commands.contains(&"run"));
    let script = folder.drover("completions bash").exits(0).stdout;
    for command in commands {
        folder.drover(&format!("{command} --help")).exits(0).prints("Example");
        assert!(script.contains(command));
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB);
    for options in
        ["-m nothing", "--jobs 0", "--timeout -1", "--timeout nan", "--shard 0/2", "--shard 3/2"]
    {
        assert_eq!(folder.drover(&format!("run {options} sb.litmus")).exits(2).stdout, "");
    }
    folder.drover("run").exits(2);
}
