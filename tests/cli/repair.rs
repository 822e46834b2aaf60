//! `drover repair`, and what `explain` takes from it

use serde_json::json;

use crate::support::{Folder, SB, endless};

#[test]
fn the_repaired_test_holds_and_weakens_back() {
    let folder = Folder::with_programs();
    let run = folder.drover("repair -m pso programs/spinlock.yaml").exits(0);
    let run =
        run.says("line 10: `[lock] := 0` becomes `[lock] := 0 release`").prints("# Two threads");
    folder.write("fixed.yaml", run.stdout).drover("verify -m pso fixed.yaml").exits(0);
    folder.drover("run fixed.yaml").exits(0);
    folder.drover("repair -m pso fixed.yaml").exits(0).says("needs no repair");
    let weakened = folder.drover("repair -m tso --weaken fixed.yaml").exits(0);
    assert_eq!(weakened.stdout, folder.read("programs/spinlock.yaml"));
    folder.drover("repair -m pso --weaken programs/spinlock.yaml").exits(1).says("needs a repair");
}

#[test]
fn it_gives_a_diff_or_json_and_follows_the_costs() {
    let folder = Folder::with_programs();
    folder
        .write("sb.litmus", SB)
        .write("costs.yaml", "'fence(st, st)': 1")
        .write("bad.yaml", "aquire: 1");
    folder.drover("repair --diff sb.litmus").exits(0).prints("\n+ MFENCE      | MFENCE      ;\n");
    let all =
        folder.drover("repair -m pso --all --costs costs.yaml --format json programs/mp.yaml");
    let repairs = all.json()[0]["repairs"].as_array().unwrap().clone();
    assert_eq!(json!(repairs.iter().map(|it| &it["cost"]).collect::<Vec<_>>()), json!([1, 3, 8]));
    folder.drover("repair --costs bad.yaml sb.litmus").exits(2).says("did you mean `acquire`");
}

#[test]
fn what_cannot_be_repaired_is_said() {
    let folder = Folder::with_programs();
    folder.drover("repair -m tso programs/counter.yaml").exits(1).says("SC allows it too");
    folder.write("lock.ll", "").drover("repair lock.ll").exits(2).says("needs the C file");
    folder.write("endless.yaml", endless().replace("x=0", "x=-1"));
    folder.drover("repair --timeout 0.05 endless.yaml").exits(3).says("timed out");
}

#[test]
fn an_allowed_outcome_is_explained_by_the_pair_that_is_left_unordered() {
    let folder = Folder::with_programs();
    let run =
        folder.drover("explain -m pso programs/mp.yaml").exits(0).prints("cheapest repair costs 3");
    assert_eq!(run.stdout.matches("leaves unordered").count(), 1);
    let json = folder.drover("explain -m pso --format json programs/mp.yaml").json();
    let cycle = json[0]["cycle"].as_array().unwrap().iter();
    let edges: Vec<_> = cycle.map(|edge| json!([edge["relation"], edge["unordered"]])).collect();
    assert_eq!(json!(edges), json!([["po", true], ["rf", false], ["po", false], ["fr", false]]));
}

#[test]
fn an_explanation_shows_what_fails_or_does_not_count() {
    let folder = Folder::new();
    let explain = |code: &str, outcome: &str| {
        let test = format!("AArch64 t\n{{ 0:X1=x; 0:X2=1; }}\nP0;\n{code}\nexists ({outcome})");
        folder.write("t.litmus", test).drover("explain t.litmus").exits(0)
    };
    explain("LDXR W0,[X1];\nSTXR W3,W2,[X1];", "x=0").prints("`STXR W3,W2,[X1]` (line 5) fails");
    assert!(!explain("LDXR W0,[X1];\nSTXR W3,W2,[X1];", "x=1").stdout.contains("fails"));
    explain("SWPA W2,WZR,[X1];", "x=1").prints("reads into the zero register");
}

#[test]
fn a_test_keeps_its_line_ends() {
    let folder = Folder::new();
    folder.write("sb.litmus", SB.replace('\n', "\r\n"));
    let text = folder.drover("repair sb.litmus").exits(0).prints("MFENCE      ;\r\n").stdout;
    assert_eq!(text.matches('\n').count(), text.matches("\r\n").count());
    let diff = folder.drover("repair --diff sb.litmus").prints("+ MFENCE      | MFENCE      ;\r\n");
    assert!(!diff.stdout.contains("\n- "), "{}", diff.stdout);
}

#[test]
fn a_dependency_is_written_as_its_dialect_has_it() {
    let folder = Folder::with_programs();
    let run = folder.drover("repair -m riscv --dependencies programs/mp.yaml").exits(0);
    run.says("`r1 := [data]` becomes `r1 := [data + (r0 - r0)]`");
    let rows = "P0 | P1;\nLDR W0,[X1] | LDR W0,[X2];\nSTR W3,[X2] | STR W3,[X1];";
    let initial = "0:X1=x; 0:X2=y; 0:X3=1; 1:X1=x; 1:X2=y; 1:X3=1";
    let test = format!("AArch64 LB\n{{ {initial} }}\n{rows}\nexists 0:X0=1 /\\ 1:X0=1");
    // To herd7, a label such as `LD2` is a vector load.
    folder
        .write("lb.litmus", test)
        .drover("repair --dependencies lb.litmus")
        .prints("CBNZ W0,LC02");
}

#[test]
fn the_cycle_of_an_allowed_execution_comes_before_any_flag() {
    let rows = "P0 | P1;\nSTR W3,[X1] | LDR W0,[X2];\nDMB ISH | ;\nSTR W3,[X2] | LDR W4,[X1];";
    let initial = "0:X1=x; 0:X2=y; 0:X3=1; 1:X1=x; 1:X2=y";
    let test = format!("AArch64 MP\n{{ {initial} }}\n{rows}\nexists 1:X0=1 /\\ 1:X4=0");
    let text = Folder::new().drover_reading("explain -", &test).exits(0).stdout;
    assert!(text.find("The cheapest repair").unwrap() < text.find("raises the flag").unwrap());
}
