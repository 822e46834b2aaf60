//! Loading rule files: errors, warnings and includes.

use super::*;
use crate::model::Check;

fn text(rules: &str) -> Result<Model> {
    read(Source::new("m.chr", rules), None)
}

#[track_caller]
fn assert_refused(rules: &str, place: &str, words: &[&str]) {
    let message = text(rules).unwrap_err().to_string();
    for word in words.iter().chain(&[place, "^"]) {
        assert!(message.contains(word), "no {word:?} in:\n{message}");
    }
}

#[test]
fn every_bundled_file_loads() {
    for file in bundled::models() {
        let model = load(file.name).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(model.name, file.name);
    }
}

#[test]
fn errors_name_the_place_and_cause() {
    assert_refused(
        "po(A, B) ==> a(A, B)\n:- acyclic(a).",
        "m.chr:2:1",
        &["syntax error", "end of line 1"],
    );
    assert_refused(
        "\npoo(A, B) ==> a(A, B).",
        "m.chr:2:1",
        &["unknown relation `poo`", "mean `po`"],
    );
    assert_refused("fr(A, B) ==> a(A, B).", "m.chr:1:1", &["include(generic)"]);
    assert_refused("po(A) ==> a(A).", "m.chr:1:1", &["arity", "takes 2"]);
    assert_refused("po(A, B) ==> a(A, C).", "m.chr:1:19", &["unbound variable `C`"]);
    assert_refused("po(A, B) ; read(A) ==> a(A, B).", "m.chr:1:7", &["unbound variable `B`"]);
    assert_refused("read(A), not po(A, B) ==> a(A).", "m.chr:1:20", &["unbound variable `B`"]);
    assert_refused("read(A), not po(A, B), not rf(B, A) ==> a(A).", "m.chr:1:20", &["unbound"]);
    assert_refused(
        "read(A), not b(A) ==> a(A).\na(A) ==> b(A).",
        "m.chr:1:1",
        &["negation through recursion"],
    );
    assert_refused("po(A, B) ==> rf(A, B).", "m.chr:1:14", &["`rf` is given"]);
    assert_refused("po(a, B) ==> s(B).", "m.chr:1:1", &["needs an event"]);
    assert_refused(":- acyclic(thread).", "m.chr:1:1", &["must end in events"]);
    assert_refused(":- acyclic(read).", "m.chr:1:1", &["two arguments"]);
    assert_refused(":- acylic(po).", "m.chr:1:4", &["mean `acyclic`"]);
    assert_refused(":- include(uniprc).", "m.chr:1:12", &["mean `uniproc`"]);
    assert_refused("rf(_, R) ==> s(R).\n:- order(o, s).", "m.chr:2:1", &["members of an order"]);
    assert_refused("po(A, B), po(B, A) <=> s(A).", "m.chr:1:1", &["order of rules"]);
    assert_refused(&format!("{}po(A, B)", "(".repeat(100_000)), "m.chr:1", &["levels of nesting"]);
}

#[test]
fn an_include_cycle_is_named() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.chr"), ":- include(b).").unwrap();
    std::fs::write(folder.path().join("b.chr"), "\n:- include(a).").unwrap();
    let error = load(folder.path().join("a.chr").to_str().unwrap()).unwrap_err();
    assert!(error.message().starts_with("include cycle"), "{error}");
    assert_eq!(error.line(), Some(2));
}

#[test]
fn only_the_users_idle_rules_get_a_warning() {
    let model = text(":- include(tso).\npo(A, B) ; rf(A, B) ==> idle(A, B).").unwrap();
    let warnings: Vec<_> =
        model.warnings.iter().map(|warning| (warning.line(), warning.message())).collect();
    assert_eq!(warnings, [(Some(2), "this rule feeds no axiom: nothing checks `idle`")]);
    let model = text("po(A, B) ==> rel(mine, A, B).").unwrap();
    assert!(model.warnings[0].message().contains("include(cycle)"));
    let model = text("po(A, F), fence(F) ==> false.").unwrap();
    assert!(model.warnings[0].message().contains("`sb`"));
}

#[test]
fn the_papers_cycle_rules_become_the_acyclic_axiom_unless_changed() {
    let checks = |rules: &str| {
        text(rules).unwrap().axioms.iter().map(|axiom| axiom.check).collect::<Vec<_>>()
    };
    assert_eq!(checks(":- include(cycle). po(A, B) ==> rel(po, A, B)."), [Check::Acyclic]);
    assert_eq!(checks(":- include(cycle). po(A, B) ==> trace(po, A, B)."), [Check::Empty]);
}
