//! `drover compare`

use crate::support::{Folder, program};

#[test]
fn tests_show_the_states_that_only_one_model_allows() {
    let folder = Folder::with_programs();
    let run = folder.drover("compare sc tso programs/p0.yaml programs/p1.yaml").exits(0);
    assert_eq!(
        run.stdout,
        "p0\n  only tso allows\n    0:r0=0; 1:r1=0;\nOn 2 tests, sc is stronger than tso: tso allows more on 1.\n"
    );
    folder.drover("compare tso sc programs/p0.yaml").exits(0).prints("tso is weaker than sc");
    folder.drover("compare sc tso programs/p1.yaml").exits(0).prints("sc is equivalent to tso");
    folder.write(
        "forwarding.yaml",
        program(&["[x] := 1; r0 := [x]; [y] := 1", "r0 := [y]; r1 := [x]"], ""),
    );
    folder.write("2+2w.yaml", program(&["[x] := 1; [y] := 2", "[y] := 1; [x] := 2"], ""));
    folder.write(
        "cumulative.yaml",
        program(&["[x] := 1", "r0 := [x]; [y] := 1", "r0 := [y]; r1 := [x]"], ""),
    );
    folder
        .drover("compare pso-star pso forwarding.yaml")
        .exits(0)
        .prints("pso-star is stronger than pso");
    folder
        .drover("compare pc-star pso 2+2w.yaml cumulative.yaml")
        .exits(0)
        .prints("pc-star and pso are incomparable");
}

#[test]
fn a_test_without_an_answer_is_left_out_and_said() {
    let folder = Folder::with_programs();
    folder.write("bad.litmus", "X86 bad\n{");
    folder
        .drover("compare sc tso programs/p0.yaml bad.litmus")
        .exits(2)
        .prints("On 1 test,")
        .says("1 of 2 tests could not be compared");
}

#[test]
fn the_search_prints_a_test_and_states_its_bound() {
    let folder = Folder::new();
    folder
        .drover("compare sc tso --search 3")
        .exits(0)
        .prints("On programs of up to 3 accesses, sc is equivalent to tso");
    let found = folder
        .drover("compare sc tso --search 4")
        .exits(0)
        .prints("tso allows this and sc does not: 4 accesses, 0 fences");
    folder.write("witness.yaml", found.stdout);
    assert_eq!(
        folder.drover("run -m sc,tso --format json witness.yaml").field("observation"),
        serde_json::json!(["never", "sometimes"])
    );
    folder.drover("compare sc tso --search 9 --timeout 0.05").exits(3).says("timed out");
}
