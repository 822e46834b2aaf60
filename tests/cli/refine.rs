//! `drover refine`

use crate::support::{Folder, Run};

const N_SHAPE: &str = "events: {e0: a, e1: b, e2: c, e3: d}\norder: [e0 < e1, [e2, e3], e0 < e3]\n";

fn refine(x: &str, y: &str) -> Run {
    Folder::new().command("refine").args([x, y]).output().unwrap().into()
}

#[test]
fn prints_the_morphism_or_a_missing_string() {
    refine("b ; a ; a", "a || b ; a")
        .exits(0)
        .prints("X refines Y")
        .prints("a#1 || (b ; a#2)")
        .prints("a#1 -> a#1, b -> b, a#2 -> a#2");
    refine("a ; b + b ; a", "a ; b").exits(1).prints("Y lacks:\n  b ; a\n");
    refine("star(a ; b ; b ; a)", "star(a || b)").exits(0).prints("(a#1 || b#1) ; (a#2 || b#2)");
    refine("1", "pstar(a)").exits(0).prints("empty");
}

#[test]
fn the_n_shape_lies_strictly_between_two_expressions() {
    let folder = Folder::new();
    folder.write("n.yaml", N_SHAPE).write("many.yaml", format!("{N_SHAPE}repeat: star"));
    folder.drover("refine n.yaml a;b||c;d").exits(0).prints("a -> e0:a");
    folder.drover("refine a;b||c;d n.yaml").exits(1);
    folder.drover("refine (a||c);(b||d) n.yaml").exits(0);
    folder
        .drover("refine n.yaml (a||c);(b||d)")
        .exits(1)
        .prints("{e0:a < e1:b, e0:a < e3:d, e2:c < e3:d}");
    folder.drover("refine a;b;c;d;c;a;d;b many.yaml").exits(0);
}

#[test]
fn a_question_outside_theorem_2_is_refused_with_the_reason() {
    refine("star(a)", "star(a + 1)").exits(2).says("contains 1");
    refine("star(a)", "pstar(a)").exits(2).says("X is under `star` and Y under `pstar`");
    refine("star(a)", "a").exits(2).says("Y is not");
    refine("a ; star(b)", "a").exits(2).says("around a whole side");
    refine("a", "star(pstar(a))").exits(2).says("not elementary");
}

#[test]
fn bad_input_is_shown_in_place() {
    refine("a", "a | b").exits(2).says("Y:1:3");
    for (text, cause) in [
        ("events: [a, b]\norder: [a < b, b < a]", "a cycle through `a`"),
        ("events: [a, b]\norder: [a < c]", "no event `c`"),
        ("events: [a, b]\norder: [a, b]", "at least two events"),
        ("events: [a, a]", "given twice"),
        ("order: []", "no `events`"),
    ] {
        Folder::new().write("x.yaml", text).drover("refine x.yaml a").exits(2).says(cause);
    }
}

#[test]
fn a_time_out_gives_no_answer() {
    let run =
        Folder::new().drover("refine --timeout 0.000000001 a;b a||b").exits(3).says("timed out");
    assert_eq!(run.stdout, "");
}
