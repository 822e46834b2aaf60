use super::*;
use crate::support::program;

const RULES: &str = "
    :- include(generic).
    sb(A, F), tag(F, Level), sb(F, B) ==> fenced(Level, A, B).
    same_scope(Level, A, B), (fenced(Level, A, B) ; com(A, B)) ==> order(Level, A, B).
    :- acyclic(order).";

#[test]
fn a_yaml_program_has_scopes_and_tags_of_its_own() {
    let folder = Folder::new();
    folder.write("m.chr", RULES);
    let buffering = |tag: &str, scopes: &str, engine: &str| {
        let side = |own, other| format!("[{own}] := 1 @data; fence @{tag}; r0 := [{other}]");
        let rest = format!("name: T\nscopes: {scopes}\nexists: 0:r0=0 /\\ 1:r0=0");
        folder.write("t.yaml", program(&[&side("x", "y"), &side("y", "x")], &rest));
        folder.drover(&format!("run -m m.chr --engine {engine} t.yaml"))
    };
    for engine in ["matrix", "datafrog"] {
        buffering("core", "(chip (core 0 1))", engine).prints("T Never");
        buffering("core", "(chip (core 0) (core 1))", engine).prints("T Sometimes");
        buffering("chip", "(chip (core 0) (core 1))", engine).prints("T Never");
    }
    for (scopes, cause) in [
        ("(chip 0)", "thread 1 is in no scope"),
        ("(chip 0 1 1)", "thread 1 twice"),
        ("(chip 0 1 2)", "no thread 2"),
        ("(chip (chip 0 1))", "inside another"),
        ("(chip 0 1", "has no `)`"),
    ] {
        buffering("chip", scopes, "matrix").exits(2).says(cause);
    }
}

const BELL: &str = "\"Levels\"
    enum scopes = 'core || 'chip || 'board
    let wider(s) = match s with 'core -> 'chip || 'chip -> 'board end
    instructions F[scopes]
    default F[{'chip}]";

const CAT: &str = "\"Scoped fences\"
    include \"cos.cat\"
    forall s in scopes do acyclic (fencerel(tag2events(s)) | rf | co | fr) & tag2scope(s) end";

fn lisa_buffering(fence: &str, scopes: &str) -> Run {
    let side = |own, other| format!("w[] {own} 1; {fence}; r[] r0 {other}");
    let rest = format!("{scopes}\nexists 0:r0=0 /\\ 1:r0=0");
    let folder = Folder::new();
    folder.write("t.litmus", assembly("LISA", "", &[&side("x", "y"), &side("y", "x")], &rest));
    folder.write("m.bell", BELL).write("m.cat", CAT).drover("herd -bell m.bell -cat m.cat t.litmus")
}

#[test]
fn a_bell_fills_in_scopes_and_default_annotations() {
    lisa_buffering("f[core]", "scopes: (core P0 P1)").prints("T Never");
    lisa_buffering("f[core]", "scopes: (chip P0 P1)").prints("T Sometimes");
    lisa_buffering("f[]", "scopes: (chip P0 P1)").prints("T Never");
    lisa_buffering("f[]", "scopes: (board (core P0) (core P1))").prints("T Sometimes");
    lisa_buffering("f[board]", "scopes: (chip P0) (chip P1)").prints("T Never");
}

#[test]
fn a_bell_refuses_what_it_does_not_declare() {
    lisa_buffering("f[rack]", "scopes: (chip P0 P1)").says("it declares F[{");
    lisa_buffering("w[core] z 1", "scopes: (chip P0 P1)").says("it declares W[]");
    lisa_buffering("f[core]", "scopes: (core (chip P0 P1))").says("no scope `chip` in this place");
    lisa_buffering("f[core]", "").says("which the test lacks");
    lisa_buffering("f[core]", "regions: x:near").says("the bell file has no region `near`");
    lisa_buffering("f[core]", "levels: (top P0 P1)").says("LISA's `levels`");
}

#[test]
fn a_region_holds_the_accesses_to_its_variables() {
    let folder = Folder::new();
    folder.write("m.bell", "\"Regions\" enum regions = 'near || 'far-off");
    let order = "[Far-off]; po; [tag2events('far-off)] | rf | co | fr";
    folder.write("m.cat", format!("\"Far accesses\" include \"cos.cat\" acyclic {order}"));
    let with = |regions: &str| {
        let threads = ["w[] x 1; r[] r0 r1", "w[] y 1; r[] r0 x"];
        let rest = format!("{regions}\nexists 0:r0=0 /\\ 1:r0=0");
        folder.write("t.litmus", assembly("LISA", "0:r1=y", &threads, &rest));
        folder.drover("herd -bell m.bell -cat m.cat t.litmus").exits(0)
    };
    with("regions: x: far-off, y: near far-off").prints("T Never");
    with("regions: x: far-off, y: near").prints("T Sometimes");
    with("").prints("T Sometimes");

    let threads = ["*x = 1; int r0 = *y;", "*y = 1; int r0 = *x;"];
    for (region, observation) in [("far-off", "T Never"), ("near", "T Sometimes")] {
        let rest = format!("regions: x:far-off, y:{region}\nexists 0:r0=0 /\\ 1:r0=0");
        folder.write("t.litmus", c("", &threads, &rest));
        folder.drover("herd -bell m.bell -cat m.cat t.litmus").prints(observation);
    }
}

#[test]
fn lisa_has_updates_and_branches() {
    let code = "rmw[] r0 (add r0 1) x; mov r1 (eq r0 0); b[] r1 END; w[] y 1; END:";
    let test = assembly("LISA", "", &[code; 2], "forall x=2 /\\ y=1 /\\ ~0:r0=1:r0");
    observes_with("-m sc", "Always", &test);
    refused(test, "no model of its own");
}
