//! `drover bmc`, and the model `sc-relaxed`.

use serde_json::json;

use crate::support::{Folder, Run, SB, program};

/// Runs `bmc` with nothing on `PATH` but the folder `bin`.
fn with_own_path(folder: &Folder, arguments: &str) -> Run {
    folder
        .write("sb.litmus", SB)
        .command(&format!("bmc {arguments}"))
        .env("PATH", "bin")
        .output()
        .unwrap()
        .into()
}

#[test]
fn only_the_unguarded_program_races() {
    let run = Folder::with_programs().drover("run -m sc-relaxed --format json programs/race.yaml programs/race+guard.yaml programs/counter+lock.yaml");
    assert_eq!(run.exits(0).field("flags"), json!([["data-race"], [], []]));
}

#[test]
fn sc_relaxed_orders_only_releases_and_acquires() {
    let folder = Folder::new();
    for (store, load, observation) in [("release", "acquire", "Never"), ("", "", "Sometimes")] {
        let thread = |own, other| format!("[{own}] := 1 {store}\nr0 := [{other}] {load}");
        folder.write(
            "sb.yaml",
            program(&[&thread("x", "y"), &thread("y", "x")], "exists: 0:r0=0 /\\ 1:r0=0"),
        );
        folder.drover("run -m sc-relaxed sb.yaml").exits(0).prints(observation);
    }
}

#[test]
fn emitting_needs_no_solver_and_keeps_names_in_comments() {
    let folder = Folder::new();
    folder.write("odd.yaml", program(&["[x] := 1"], "name: \"a\\n(exit)|\"\nexists: x=1"));
    let script = with_own_path(&folder, "--emit - odd.yaml").exits(0).stdout;
    assert!(script.ends_with("(check-sat)\n"));
    assert!(script.lines().all(|line| line.starts_with(';') || !line.contains("exit")));
    with_own_path(&folder, "--emit sb.smt2 sb.litmus").exits(0).says("constraints to sb.smt2");
}

#[test]
fn a_missing_solver_or_encoding_is_named() {
    with_own_path(&Folder::new(), "sb.litmus")
        .exits(2)
        .says("cannot find z3 or cvc5")
        .says("--emit");
    with_own_path(&Folder::new(), "-m power sb.litmus")
        .exits(2)
        .says("no encoding of the model `power`");
}

#[test]
#[cfg(unix)]
fn a_solver_that_fails_gives_no_verdict() {
    for (behaviour, status, message) in [
        ("echo unknown", 3, "answered `unknown`"),
        ("echo out of memory >&2; exit 9", 2, "crashed before it answered (exit status: 9)"),
        ("echo '(error \"no such logic\")'", 2, "no such logic"),
        ("echo sat; echo '((probe0'", 2, "crashed"),
        ("while read -r line; do :; done", 3, "z3 timed out"),
    ] {
        let folder = Folder::new();
        folder.write("solver", format!("#!/bin/sh\n{behaviour}\n"));
        // Another process makes the copy: a file that this one has had open for writing may be busy.
        let install = ["-c", "mkdir bin && cp solver bin/z3 && chmod +x bin/z3"];
        let place = folder.command("").get_current_dir().unwrap().to_owned();
        assert!(
            std::process::Command::new("sh")
                .args(install)
                .current_dir(place)
                .status()
                .unwrap()
                .success()
        );
        let timeout = if message.contains("timed out") { 1 } else { 60 };
        let run = with_own_path(&folder, &format!("--timeout {timeout} sb.litmus"))
            .exits(status)
            .says(message);
        assert_eq!(run.stdout, "");
    }
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn each_solver_gives_the_verdict_and_a_witness() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB);
    for solver in ["z3", "cvc5"] {
        let bmc =
            |options| folder.drover(&format!("bmc --solver {solver} {options} sb.litmus")).exits(0);
        bmc("-m sc --encoding cubic")
            .prints("No\n")
            .prints("Verdict SB Unreachable")
            .prints("(cubic encoding)");
        bmc("")
            .prints("Verdict SB Reachable\nWitness 0:EAX=0; 1:EAX=0;")
            .prints("e2: thread 0, line 5, reads y=0 from init");
        folder.write("all.yaml", program(&["[x] := -1", "r0 := [x]"], "forall: 1:r0=0"));
        folder
            .drover(&format!("bmc --solver {solver} all.yaml"))
            .exits(0)
            .prints("Counterexample 1:r0=-1;")
            .prints("from e1");
    }
}
