//! herd7's command line, and .cat models in the other commands.

use crate::support::{Folder, Run, SB, sb_named};

const TSO: &str = r#"X86 "Stores may pass later loads"
include "cos.cat"
include "order.cat"
acyclic po-loc | rf | co | fr as location
acyclic kept | fencerel(MFENCE) | rfe | co | fr as global
"#;

const ORDER: &str = r#""What stays in order"
let kept = if "tight" then po else ([M]; po; [M]) \ (W * R)
"#;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("mine.cat", TSO).write("lib/order.cat", ORDER).write("sb.litmus", SB);
    folder
}

#[test]
fn a_cat_model_runs_is_explained_and_prints_as_rules() {
    let folder = folder();
    folder.drover("run -m mine.cat sb.litmus").exits(2).says("cannot find the file `order.cat`");
    let run = folder.drover("run -m mine.cat -I lib sb.litmus").exits(0);
    let run = run.says("built-ins stand in for cos.cat");
    assert_eq!(run.log(), folder.drover("run -m tso sb.litmus").log());

    folder.write("mine.chr", folder.drover("models -I lib mine.cat").exits(0).stdout);
    folder.drover("check mine.chr").exits(0).prints("mine.chr: ok\n");
    assert_eq!(run.log(), folder.drover("run -m mine.chr sb.litmus").log());

    folder.drover("explain -m mine.cat -I lib --variant tight sb.litmus").prints("mine.cat:5");
    folder.drover("compare -I lib mine.cat sc sb.litmus").exits(0).prints("0:EAX=0; 1:EAX=0;");
}

#[test]
fn options_change_the_model() {
    let folder = folder();
    folder.write("lib/tight.cfg", "# Ours\nmodel mine.cat\nvariant tight\nfontsize 8\n");
    for (options, observation) in [
        ("", "Sometimes 1 3"),
        ("-cat mine.cat -I lib -optace true -graph columns -q", "Sometimes 1 3"),
        ("-model mine.cat -set-libdir lib -variant tight", "Never 0 3"),
        ("-conf lib/tight.cfg", "Never 0 3"),
        ("-conf lib/tight.cfg -skipcheck location", "Never 0 3"),
        ("-conf lib/tight.cfg -skipchecks location,global", "Sometimes 1 3"),
        ("-conf lib/tight.cfg -through invalid", "Sometimes 1 3"),
        ("-model sc.cat -unroll 3 -timeout 60", "Never 0 3"),
        ("-speedcheck true", "Always 1 0"),
    ] {
        let run = folder.drover(&format!("herd {options} sb.litmus")).exits(0);
        run.prints(&format!("Observation SB {observation}\n"));
    }
    folder.drover("run -m lib/tight.cfg sb.litmus").exits(0).prints("Never 0 3");
}

#[test]
fn what_would_change_the_answer_is_refused_by_name() {
    let folder = folder();
    folder.write("arm.cat", "\"Arm\"\nempty iico_data\n").write("bad.cfg", "\nendian big\n");
    folder.write("ppc.cat", "PPC\nacyclic po");
    for (options, message) in [
        ("-variant morello", "the variant `morello`"),
        ("-variant NotWeakPred", "the variant `NotWeakPred`"),
        ("-variant mixd", "did you mean `mixed`"),
        ("-model mine.cat -I lib -variant tigth", "did you mean `tight`"),
        ("-optace maybe", "true, false or iico"),
        ("-o -", "`-o -`"),
        ("-candidates true", "`-candidates true`"),
        ("-switch", "`-switch`"),
        ("-modle sc.cat", "did you mean `model`"),
        ("-conf bad.cfg", "bad.cfg:2"),
        ("-skipcheck nothing", "no check `nothing`"),
        ("-model arm.cat", "write `catdep`"),
        ("-model ppc.cat", "this one is x86"),
    ] {
        let run = folder.drover(&format!("herd {options} sb.litmus")).exits(2).says(message);
        assert_eq!(run.stdout, "");
    }
    folder.drover("herd -model ppc.cat -archcheck false sb.litmus").exits(0);
}

#[test]
fn a_variant_is_herd7s_or_the_models() {
    let folder = folder();
    folder.drover("herd -variant ETS2,t07,sve:256,fatal sb.litmus").exits(0);
    folder.drover("run --variant tight sb.litmus").exits(2).says("has a variant `tight`");
    let both = folder.drover("run -m mine.cat,tso -I lib --variant tight sb.litmus").exits(0);
    both.says("warning: neither herd7 nor the model `tso`");
}

#[test]
fn skipcheck_takes_the_name_of_a_check_a_procedure_or_a_call() {
    let folder = folder();
    let model = "procedure order() = acyclic po | fr as inner end\ncall order() as outer";
    folder.write("p.cat", format!("\"p\" include \"cos.cat\"\n{model}"));
    let skipping = |name| folder.drover(&format!("herd -model p.cat -skipcheck {name} sb.litmus"));
    for name in ["inner", "order", "outer"] {
        skipping(name).exits(0).prints("Sometimes");
    }
    skipping("other").prints("Never").says("no check `other`");
}

#[test]
fn optace_keeps_only_coherent_candidates() {
    let folder = Folder::new();
    let test = "X86 CoRR\n{}\nP0 | P1;\nMOV [x],$1 | MOV EAX,[x];\n| MOV EBX,[x];
                exists (1:EAX=1 /\\ 1:EBX=0)";
    folder.write("t.litmus", test).write("m.cat", "\"m\" include \"cos.cat\"\nacyclic po | rf");
    let optace = |options| folder.drover(&format!("herd {options} t.litmus")).exits(0);
    optace("-model m.cat -optace true").prints("Never 0 3");
    optace("-model m.cat -optace iico").prints("Sometimes 1 3");
    optace("-model generic -optace true").says("-optace has no effect on `generic`");
}

#[test]
fn a_users_own_copy_of_a_built_in_file_is_run() {
    for name in ["lock.cat", "stdlib.cat", "cross.cat"] {
        let folder = folder();
        folder.write("m.cat", "\"m\" include \"lock.cat\"\nacyclic po | rf");
        folder.drover("herd -model m.cat sb.litmus").exits(0).prints("Sometimes");
        let orders = "let generate_cos base = linearisations(W, base)";
        folder.write(name, format!("\"Ours\" {orders}\nflag ~empty W as ours"));
        folder.drover("herd -model m.cat sb.litmus").exits(0).prints("Flag ours");
    }
}

#[test]
fn what_the_built_in_lock_cat_cannot_do_is_refused() {
    let folder = folder();
    folder.write("m.cat", "\"m\" include \"lock.cat\"\nacyclic po | rf");
    folder.write("l.litmus", "C l\n{}\nP0(spinlock_t *l) { spin_lock(l); }\nexists (true)");
    folder.drover("herd -model m.cat l.litmus").exits(0);
    folder.drover("herd -model m.cat -skipcheck lock-nest l.litmus").exits(2).says("`lock-nest`");
    folder.write("lock.cat", "\"Ours\" include \"cos.cat\"");
    folder.drover("herd -model m.cat l.litmus").exits(2).says("spinlock-under-own-lock-cat");
    folder.write("lock.cat", "\"Ours\" forall e in LKW do empty po end");
    folder.drover("herd -model m.cat l.litmus").exits(2).says("no lock.cat that drover knows");
}

#[test]
fn c11_needs_no_herd7() {
    let folder = Folder::new();
    let run = |options: &str, [load, store]: [&str; 2]| {
        let thread = |number, from, to| {
            format!(
                "P{number}(atomic_int *x, atomic_int *y) {{
                    int r0 = atomic_load_explicit({from}, memory_order_{load});
                    atomic_store_explicit({to}, 1, memory_order_{store}); }}"
            )
        };
        let threads = thread(0, "x", "y") + &thread(1, "y", "x");
        folder.write("lb.litmus", format!("C LB\n{{}}\n{threads}\nexists (0:r0=1 /\\ 1:r0=1)"));
        folder.drover(&format!("herd {options} lb.litmus")).exits(0)
    };
    run("-c11", ["relaxed", "relaxed"]).prints("Sometimes").says("c11_partialSC.cat");
    run("-c11", ["acquire", "release"]).prints("Never");
    run("-c11 -cat rc11.cat", ["relaxed", "relaxed"]).prints("Never");
    run("", ["relaxed", "relaxed"]).prints("Never").says("the model is `rc11`");
}

#[test]
fn lists_select_tests_and_kinds_replace_quantifiers() {
    let folder = Folder::new();
    for name in ["a", "b", "c"] {
        folder.write(&format!("{name}.litmus"), sb_named(name));
    }
    folder.write("@all", "a.litmus\nb.litmus\nc.litmus\n").write("kinds", "# Ours\nc Forbid\n");
    folder.write("names", "b a\nc Allow\n").write("excluded", "b c\n");
    let run = folder.drover("herd -names names -excl excluded -kinds kinds @all").exits(0);
    assert_eq!(run.test_names(), ["c"]);
    run.prints("Test c Forbidden").prints("\nNo\n").prints("Condition ~exists (0:EAX=0");
}

#[test]
fn show_draws_the_chosen_executions() {
    let folder = folder();
    for (options, graphs) in [("prop", 1), ("neg", 3), ("all", 4), ("all -nshow 2", 2)] {
        folder.drover(&format!("herd -o lib -show {options} sb.litmus")).exits(0);
        assert_eq!(folder.read("lib/sb.dot").matches("digraph").count(), graphs, "{options}");
    }
}

#[test]
fn a_bell_and_macros_define_the_primitives_of_c() {
    let test = "C sb\n{}
        P0(int *x, int *y) { swap(x, 1); int r0 = peek(y); }
        P1(int *x, int *y) { swap(y, 1); int r0 = peek(x); }
        exists (0:r0=0 /\\ 1:r0=0)";
    let folder = Folder::new();
    folder.write("sb.litmus", test).write("k.cfg", "macros k.def\nbell k.bell\nmodel k.cat\n");
    folder.write("k.bell", "\"Tags\"\nenum Tags = 'once || 'mb\ninstructions F[{'mb}]\n");
    folder.write("k.cat", "\"Fences\"\ninclude \"lock.cat\"\nacyclic fencerel(F & Mb) | fr\n");
    let macros = |tag| format!("peek(P) __load{{once}}(*P)\nswap(P,V) __xchg{{{tag}}}(P,V)\n");

    folder.write("k.def", macros("mb"));
    folder.drover("herd -conf k.cfg sb.litmus").exits(0).prints("Never").says("lock.cat");
    // In the newer variant an update has no fences of its own.
    folder.drover("herd -conf k.cfg -variant lkmmv2 sb.litmus").prints("Sometimes");
    folder.write("k.def", macros("once"));
    folder.drover("herd -conf k.cfg sb.litmus").prints("Sometimes");
    folder.write("k.def", "\npeek(P) )");
    folder.drover("herd -conf k.cfg sb.litmus").exits(2).says("k.def:2");
}

#[cfg(unix)]
#[test]
fn a_link_named_herd7_takes_its_options() {
    let folder = folder();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_drover"), folder.path("herd7")).unwrap();
    let herd7 = |arguments: &[&str]| {
        let mut command = std::process::Command::new(folder.path("herd7"));
        Run::from(command.current_dir(folder.path("")).args(arguments).output().unwrap()).exits(0)
    };
    herd7(&["-model", "sc.cat", "sb.litmus"]).prints("Observation SB Never 0 3");
    herd7(&["-version"]).prints("7.58");
}

#[test]
fn the_hash_is_that_of_herd7_or_absent() {
    let folder = folder();
    // The hashes are from herd7 7.58.
    for (test, hash) in [
        (SB, "7dbd6b8e6dd4abc2ef3d48b0376fb2e3"),
        (
            "AArch64 a\n{0:X1=x; int y[2]; int64_t z=-1;}\nP0;\nldr w0, [x1, #0];\ncbz w0, out;\nmov w2, #16;\nout: dmb sy;\nlocations [y[1];]\nexists 0:X0=0",
            "bf36cba5338b45a59a04b71cdae33f44",
        ),
        (
            "ARM b\n{%x=x;}\nP0|P1;\nLDR R0,[%x]|DMB SY;\n|MOV R1,#1;\nexists 0:R0=0",
            "ee5ade35b36b6ab2164374f4372f424b",
        ),
        (
            "C c\n{[x]=0;}\nP0(atomic_int *x, volatile int* y) {\n int r0 = *y;\n}\nexists 0:r0=0",
            "9187672d314f98173e3bfb9bfde2f171",
        ),
    ] {
        folder.write("t.litmus", test);
        folder.drover("herd t.litmus").exits(0).prints(&format!("Hash={hash}\n"));
    }
    folder.write("t.litmus", "AArch64 t\n{}\nP0;\nYIELD;\nexists 0:X0=0");
    assert!(!folder.drover("herd t.litmus").exits(0).stdout.contains("Hash="));
}

#[test]
fn options_change_what_is_asked_and_shown() {
    let folder = folder();
    folder.write("names", "SB Dekker # renamed\n").write("bad", "SB \"exists\n");
    folder.write("conds", "Dekker \"forall (0:EBX=0 /\\ x=26)\"\n");
    let run = |options: &str| {
        folder.drover(&format!("herd -rename names -conds conds {options} sb.litmus")).exits(0)
    };
    run("").prints("Test Dekker Required\nStates 1\n0:EBX=0; [x]=1;\nNo\n");
    run("-hexa true").prints("0:EBX=0x0; [x]=0x1;\n").prints("[x]=0x1a)");
    run("-outcomereads true").prints("States 4\n0:EAX=0; 1:EAX=0; [x]=1;\n").prints("Never 0 4");
    folder.drover("herd -conds bad sb.litmus").exits(2).says("bad:1");

    folder.write("f.cat", "\"f\" include \"cos.cat\" flag ~empty (po; fr)+ & id as cycle");
    folder.drover("herd -model f.cat -showflag cycle -o . sb.litmus").exits(0);
    assert_eq!(folder.read("sb.dot").matches("digraph").count(), 1);
}

#[test]
fn a_model_that_is_evaluated_runs_but_has_no_rules_to_show() {
    let folder = folder();
    folder.write(
        "each.cat",
        "\"e\" include \"cos.cat\"\nforall p in fr do irreflexive {p}; (po | fr)+ end",
    );
    folder.drover("run -m each.cat sb.litmus").exits(0).says("each.cat:2").prints("Never 0 3");
    folder.drover("herd -model each.cat -through all sb.litmus").prints("Sometimes 1 3");
    folder.drover("models each.cat").exits(2).says("cannot be compiled to rules");
}

#[test]
fn a_model_that_is_evaluated_explains_verifies_and_repairs() {
    let folder = folder();
    let model = "\"e\" include \"cos.cat\"
        let order = po \\ (W * R) | fencerel(MFENCE) | rfe | co | fr
        forall p in fr do irreflexive {p}; order+ as each end
        flag ~empty MFENCE as fenced
        flag ~empty F as fenced";
    folder.write("each.cat", model);
    folder.drover("verify -m each.cat sb.litmus").exits(1).prints("violated");
    folder.drover("explain -m each.cat sb.litmus").exits(0).prints("cheapest repair costs 20");
    folder.write("fenced.litmus", folder.drover("repair -m each.cat sb.litmus").exits(0).stdout);
    folder.drover("verify -m each.cat fenced.litmus").exits(0).prints("holds");
    let run = folder.drover("explain -m each.cat --svg f.svg fenced.litmus").exits(0);
    let text = run.prints("fails the check `each` (each.cat:3)").stdout;
    assert_eq!(text.matches("raises the flag `fenced`").count(), 1, "{text}");
    assert!(folder.read("f.svg").contains("fails the check"));
    let json = folder.drover("explain -m each.cat --format json fenced.litmus");
    assert_eq!(json.json()[0]["axioms"][0], "each");

    // No rule shows that a failing round can be dropped, so a loop that waits is not proved.
    folder.write("wait.yaml", "threads: ['[y] := 1', 'while !r0 { r0 := [y] }']\nforall: 1:r0=1");
    folder.drover("verify -m each.cat --unroll 3 wait.yaml").exits(3).prints("unknown");
}
