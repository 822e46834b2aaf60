use super::*;
use crate::support::program;

#[test]
fn messages_arrive_but_stores_are_buffered_unless_fenced() {
    let passing = program(
        &["[x] := 1\n[y] := 1", "r0 := [y]\nr1 := [x]"],
        "name: T\nexists: 1:r0=1 /\\ 1:r1=0",
    );
    let buffering = |fence: &str| {
        let thread = |own, other| format!("[{own}] := 1\n{fence}\nr0 := [{other}]");
        program(&[&thread("x", "y"), &thread("y", "x")], "name: T\nexists: 0:r0=0 /\\ 1:r0=0")
    };
    for model in ["ra", "sra"] {
        forbidden_by(model, &passing);
        allowed_by(model, &buffering(""));
        forbidden_by(model, &buffering("fence(any, any)"));
    }
}

#[test]
fn readers_may_disagree_on_the_order_of_independent_stores() {
    let threads = ["[x] := 1", "[y] := 1", "r0 := [x]\nr1 := [y]", "r0 := [y]\nr1 := [x]"];
    let test = program(&threads, "name: T\nexists: 2:r0=1 /\\ 2:r1=0 /\\ 3:r0=1 /\\ 3:r1=0");
    allowed_by("sra", &test);
    forbidden_by("tso", &test);
}

#[test]
fn only_the_strong_form_gives_all_stores_one_order() {
    let test =
        program(&["[x] := 1\n[y] := 2", "[y] := 1\n[x] := 2"], "name: T\nexists: x=1 /\\ y=1");
    allowed_by("ra", &test);
    forbidden_by("sra", &test);
}
