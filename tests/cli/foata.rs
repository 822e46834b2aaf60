//! `drover foata`

use serde_json::json;

use crate::support::{Folder, SB, endless};

#[test]
fn traces_come_with_a_key_and_their_states() {
    let folder = Folder::with_programs();
    let run = folder.drover("foata -m tso --traces programs/dekker.yaml").exits(0);
    let run = run.prints("  b  P0  r1 := [y]\n").prints("(ac)(bd)(a'c')  0:r1=0; 1:r2=0;\n");
    run.prints("Sometimes 1 3").says("4 normal executions; prefixes pruned: ");
    let run = folder.write("sb.litmus", SB).drover("foata -m sc --traces sb.litmus").exits(0);
    run.prints("  d  P1  MOV EAX,[x]\n").prints("(ac)(bd)  0:EAX=1; 1:EAX=1;\n");
}

#[test]
fn json_counts_traces_as_executions() {
    let run =
        Folder::with_programs().drover("foata -m pso --format json programs/3mp.yaml").exits(0);
    assert_eq!(run.field("executions"), json!([2258]));
    assert!(run.json()[0]["pruned"]["abnormal"].as_u64() > Some(0));
}

#[test]
fn the_semantics_agree_on_the_examples() {
    let folder = Folder::with_programs();

    for model in ["sc", "tso", "pso", "rmo"] {
        folder.drover(&format!("foata -m {model} --compare programs")).exits(0).prints("the same");
    }
}

#[test]
fn a_counter_loop_of_a_litmus_test_runs_to_its_end() {
    let test =
        "RISCV count\n{ 0:x5=5; }\n P0 ;\n L: ;\n addi x5,x5,-1 ;\n bne x5,x0,L ;\nforall 0:x5=0\n";
    Folder::new()
        .drover_reading("foata -m rmo -", test)
        .exits(0)
        .prints("\nOk\n")
        .prints("Always 1 0");
}

#[test]
fn a_difference_is_listed_and_fails() {
    let folder = Folder::new();
    let run = folder.write("sb.litmus", SB).drover("foata -m tso --compare --against sc sb.litmus");
    run.exits(1).prints("DIFFERENT").says("only Foata allows 0:EAX=0; 1:EAX=0;");
}

#[test]
fn what_it_cannot_do_has_a_name() {
    let folder = Folder::new();
    let pair =
        "RISCV pair\n{ 0:x6=x; }\n P0 ;\n lr.w x5,0(x6) ;\n sc.w x7,x5,0(x6) ;\nexists x=0\n";
    folder.drover_reading("foata -m sc -", pair).exits(2).says("<stdin>:4").says("load-reserve");
    folder.drover_reading("foata -m sc --timeout 0.1 -", &endless()).exits(3).says("timed out");
    folder.drover_reading("foata -m power -", SB).exits(2).says("sc, tso, pso, rmo");
}
