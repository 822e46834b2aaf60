//! `--expect`, and a program's own `expect`.

use crate::support::{Folder, SB, program, sb_named};

#[test]
fn a_log_shows_the_states_gained_and_lost() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB);
    for model in ["sc", "tso"] {
        folder.write(
            &format!("{model}.log"),
            folder.drover(&format!("run -m {model} sb.litmus")).stdout,
        );
        folder.drover(&format!("run -m {model} --expect {model}.log sb.litmus")).exits(0);
    }
    folder.drover("run -m sc --expect tso.log sb.litmus").exits(1).says("lost 0:EAX=0; 1:EAX=0;");
    folder.drover("run -m tso --expect sc.log sb.litmus").exits(1).says("gained 0:EAX=0; 1:EAX=0;");
    folder.drover("run -m tso --verdict --expect tso.log sb.litmus").exits(0);
    folder.drover("run -m sc --verdict --expect tso.log sb.litmus").exits(1);
}

#[test]
fn a_kinds_file_is_checked_and_its_strays_are_reported() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB).write("kinds.txt", "# Kinds.\nSB  Allow\nMP\tForbid\n");
    folder.drover("run --expect kinds.txt sb.litmus").exits(0).says("matches no test: MP");
    folder.drover("run -m sc --expect kinds.txt sb.litmus").exits(1).says("found never");
    folder
        .write("kinds.txt", "SB Perhaps")
        .drover("run --expect kinds.txt sb.litmus")
        .exits(2)
        .says("kinds.txt:1");
}

#[test]
fn result_comments_are_checked() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB.replace("{ x", "(*\n * Result: Never\n *)\n{ x"));
    folder.drover("run -m sc --expect comments sb.litmus").exits(0);
    folder
        .drover("run --expect comments sb.litmus")
        .exits(1)
        .says("expected never, found sometimes");
}

#[test]
fn a_programs_own_expectations_need_no_option() {
    let folder = Folder::new();
    let threads = ["[x] := 1; r0 := [y]", "[y] := 1; r0 := [x]"];
    folder.write(
        "t.yaml",
        program(&threads, "exists: 0:r0=0 /\\ 1:r0=0\nexpect: {sc: never, tso: never}"),
    );
    folder.drover("run -m sc t.yaml").exits(0);
    folder.drover("run -m tso t.yaml").exits(1).says("expected never, found sometimes");
    assert_eq!(folder.drover("run t.yaml").exits(1).says("under tso").test_names(), ["t"]);
}

#[test]
fn tests_may_share_a_name() {
    let folder = Folder::new();
    folder
        .write("t/a.litmus", sb_named("same"))
        .write("t/b.litmus", sb_named("same").replace("$1", "$2"));
    folder
        .write("log", folder.drover("run t").stdout)
        .drover("run --expect log t")
        .exits(0)
        .says("2 passed");
}
