//! AArch64's exceptions, virtual memory, memory tagging and instruction fetch.

use super::*;

fn test(header: &str, initial: &str, threads: &[&str], condition: &str) -> String {
    assembly("AArch64", initial, threads, condition).replacen('\n', &format!("\n{header}\n"), 1)
}

/// The last column is the handler of thread 0.
fn with_handler(text: String) -> String {
    text.replacen("P0 | P1 ;", "P0 | P0.F ;", 1)
}

const UNMAP: &str = "0:X0=PTE(x); 0:X1=(oa:PA(x),valid:0); 0:X2=x; 0:X3=y; 1:X2=x; 1:X3=y;";

#[test]
fn only_a_completed_broadcast_tlbi_ends_the_use_of_an_entry() {
    let with = |invalidation: &str| {
        let unmapper =
            format!("STR X1,[X0]; DSB ISH; LSR X9,X2,#12; {invalidation}; MOV W4,#1; STR W4,[X3]");
        let user = "LDR W5,[X3]; DSB ISH; ISB; L: LDR W6,[X2]";
        test("Variant=vmsa", UNMAP, &[&unmapper, user], r"exists 1:X5=1 /\ ~fault(P1:L,x)")
    };
    forbidden(with("TLBI VAAE1IS,X9; DSB ISH")).prints("1:X5=1; Fault(P1:L,x,MMU:Translation);");
    forbidden(with("TLBI VMALLE1IS; DSB ISH"));
    allowed(with("TLBI VAAE1IS,X9")).prints("1:X5=1;  ~Fault(P1:L,x);");
    allowed(with("TLBI VAAE1,X9; DSB ISH"));
    allowed(with("LSR X9,X3,#12; TLBI VAAE1IS,X9; DSB ISH"));
}

#[test]
fn a_new_mapping_needs_a_dsb_and_an_isb_or_ets2() {
    let with = |variant: &str, barriers: &str| {
        let code = format!("STR X1,[X0]; {barriers}; LDR W4,[X2]");
        test(
            variant,
            "[PTE(x)]=(valid:0); 0:X0=pte_x; 0:X1=(oa:phy_x); 0:X2=x;",
            &[&code],
            "exists fault(P0,x)",
        )
    };
    allowed(with("Variant=kvm", "DSB ISH"));
    forbidden(with("Variant=kvm", "DSB ISH; ISB"));
    forbidden(with("Variant=kvm,ets2", "NOP"));
}

#[test]
fn an_alias_reaches_the_same_memory_and_a_remapping_is_flagged() {
    let aliased = "[PTE(y)]=(oa:PA(x)); 0:X1=x; 0:X2=y; 0:X3=7;";
    always(test("Variant=vmsa", aliased, &["STR W3,[X2]; LDR W4,[X1]"], r"forall 0:X4=7 /\ y=0"));
    let remap = |first: &str| {
        let initial = "int y; 0:X0=PTE(x); 0:X1=(oa:PA(y)); 0:X2=(oa:PA(x),valid:0);";
        run(&test("Variant=vmsa", initial, &[&format!("{first}; STR X1,[X0]")], ""))
            .stdout
            .contains("Flag requires-BBM")
    };
    assert!(remap("NOP") && !remap("STR X2,[X0]"));
}

#[test]
fn the_hardware_sets_the_flags_or_the_access_faults() {
    let with = |header: &str, condition| {
        test(
            &format!("Variant=vmsa\n{header}"),
            "[PTE(x)]=(af:0,db:0,dbm:1); 0:X1=x; 0:X2=1;",
            &["STR W2,[X1]"],
            condition,
        )
    };
    always(with("", "forall fault(P0,x,MMU:AccessFlag)"));
    always(with("TTHM=HA", "forall fault(P0,x,MMU:Permission)"));
    always(with("TTHM=P0:HD", r"forall x=1 /\ [PTE(x)]=(dbm:1)"));
    let idle = |header: &str| test(header, "[PTE(x)]=(af:0);", &["NOP"], "exists [PTE(x)]=(af:1)");
    allowed(idle("Variant=vmsa\nTTHM=HA"));
    forbidden(idle("Variant=vmsa"));
}

#[test]
fn user_code_needs_the_el0_bit() {
    let with = |header: &str| {
        test(
            header,
            "[PTE(x)]=(el0:0); 0:X1=x;",
            &["LDR W2,[X1]"],
            "exists fault(P0,x,MMU:Permission)",
        )
    };
    forbidden(with("Variant=vmsa"));
    observes("Always", &with("Variant=vmsa\nEL0=P0"));
}

#[test]
fn after_a_fault_a_thread_stops_skips_or_retries() {
    let with = |mode: &str, condition| {
        let initial = "x=5; 0:X1=x:red; 1:X1=x:red;";
        test(
            &format!("Variant=memtag,{mode}"),
            initial,
            &["LDR W2,[X1]; MOV W3,#1", "STG X1,[X1]"],
            condition,
        )
    };
    always(with("fatal", r"forall fault(P0,x) => 0:X3=0"));
    always(with("skip", r"forall 0:X3=1 /\ (fault(P0,x) => 0:X2=0)"));
    always(with("handled", r"forall 0:X3=1 /\ 0:X2=5"));
    always(with("async", r"forall 0:X2=5 /\ (fault(P0,x) => 0:TFSR_ELx=1)"))
        .prints("Fault(P0,x:red,TagCheck)");
    always(with("asym", r"forall fault(P0,x) => 0:X3=0"));
}

#[test]
fn an_asynchronous_fault_enters_no_handler_and_shows_in_tfsr() {
    let with = |mode: &str, condition: &str| {
        let threads = ["STR W2,[X1]; MRS X3,TFSR_ELx", "MOV W4,#1"];
        let header = format!("Variant=memtag,{mode}");
        with_handler(test(&header, "0:X1=x:red; 0:X2=1;", &threads, condition))
    };
    always(with("async", r"forall x=1 /\ 0:X3=1 /\ 0:X4=0"));
    always(with("sync", r"forall x=0 /\ 0:X3=0 /\ 0:X4=1"));
}

#[test]
fn only_a_synchronous_check_holds_back_a_later_store() {
    for access in ["LDR W5,[X0]", "CAS W5,W2,[X0]", "SWP W2,W5,[X0]", "LDADD W2,W5,[X0]"] {
        let with = |mode: &str| {
            let initial = "0:X0=x:red; 0:X1=y:green; 0:X2=1; 1:X0=x:red; 1:X1=y:green;";
            let threads = [&format!("{access}; STR W2,[X1]"), "LDAR W3,[X1]; STG X0,[X0]"];
            let header = format!("Variant=memtag,{mode}");
            test(&header, initial, &threads, r"exists 1:X3=1 /\ ~fault(P0,x)")
        };
        forbidden(with("sync"));
        allowed(with("async"));
    }
}

#[test]
fn the_hardware_sets_an_access_flag_only_under_vmsa() {
    let unaccessed = "[PTE(x)]=(af:0); 0:X0=x;";
    allowed(test("Variant=vmsa\nTTHM=HA P0:SW", unaccessed, &["NOP"], "exists [PTE(x)]=(af:1)"));
    forbidden(test("Variant=vmsa\nTTHM=P0:SW", unaccessed, &["NOP"], "exists [PTE(x)]=(af:1)"));
    for line in ["TTHM=HA", "EL0=P0"] {
        always(test(line, "0:X0=x;", &["LDR W1,[X0]"], "forall 0:X1=0"))
            .says("without the variant `vmsa`");
    }
}

#[test]
fn a_handler_returns_to_where_it_says() {
    let code = "SVC #0; MOV W1,#1; UDF #0; MOV W2,#1; MOV W3,#1";
    let handler =
        "ADD W0,W0,#1; CMP W0,#1; B.EQ R; MRS X9,ELR_EL1; ADD X9,X9,#8; MSR ELR_EL1,X9; R: ERET";
    let condition = r"forall 0:X0=2 /\ 0:X1=1 /\ 0:X2=0 /\ 0:X3=1 /\ fault(P0,SupervisorCall)";
    always(with_handler(test("", "", &[code, handler], condition)));
    refused(with_handler(test("", "", &["SVC #0", "UDF #0"], "")), "inside a fault handler");
}

#[test]
fn a_tag_check_is_ordered_by_barriers_as_a_load_is() {
    let with = |fence: &str| {
        let initial = "0:X1=x:ochre; 0:X2=y; 1:X1=x:ochre; 1:X2=y;";
        let threads =
            ["STG X1,[X1]; MOV W3,#1; STLR W3,[X2]", &format!("LDR W3,[X2]; {fence}; LDR W4,[X1]")];
        test("Variant=mte", initial, &threads, r"exists 1:X3=1 /\ fault(P1,x)")
    };
    allowed(with("NOP"));
    forbidden(with("DMB LD"));
}

#[test]
fn tags_cover_16_bytes_and_stzg_clears_them() {
    let initial = "int t[8]={1,2,3,4,5,6,7,8}; 0:X1=t:blue; 0:X2=t;";
    let code = "STZG X1,[X2,#16]; LDG X3,[X2]; LDG X4,[X2,#16]";
    always(test(
        "Variant=memtag",
        initial,
        &[code],
        r"forall t={1,2,3,4,0,0,0,0} /\ 0:X3=t:green /\ 0:X4=t:blue+16",
    ));
}

#[test]
fn a_patch_takes_effect_after_the_maintenance_that_the_caches_need() {
    let with = |caches: &str, maintenance: &str| {
        let code = format!("STR W0,[X1]; {maintenance}; DSB ISH; ISB; M: B E; MOV W9,#1; E:");
        test(
            &format!("Variant=ifetch\n{caches}"),
            "0:X0=NOP; 0:X1=P0:M;",
            &[&code],
            "exists 0:X9=0",
        )
    };
    forbidden(with("", "DC CVAU,X1; DSB ISH; IC IVAU,X1"));
    allowed(with("", "DSB ISH; IC IVAU,X1"));
    forbidden(with("CacheType=IDC", "DSB ISH; IC IVAU,X1"));
    allowed(with("CacheType=IDC", "NOP"));
    forbidden(with("CacheType=DIC", "NOP"));
}

#[test]
fn a_thread_runs_patched_code_of_another_column() {
    let with = |patch: &str| {
        let initial = format!("0:X0=instr:\"{patch}\"; 0:X1=P2:F; 1:X1=P2:F;");
        test(
            "Variant=self",
            &initial,
            &["STR W0,[X1]", "BLR X1", "B E; F: NOP; RET; E:"],
            "exists 1:X5=3",
        )
    };
    allowed(with("MOV W5,#3")).prints("Flag violates-CMODX-requirements");
    assert!(!forbidden(with("ISB")).stdout.contains("CMODX"));
}

#[test]
fn a_missing_variant_is_named_and_can_be_given_in_every_way() {
    let folder = Folder::new();
    folder.write(
        "t.litmus",
        test("", "[PTE(x)]=(valid:0); 0:X1=x;", &["LDR W2,[X1]"], "forall fault(P0,x)"),
    );
    folder.write("k.cfg", "variant kvm\nmodel aarch64.cat\n");
    folder.drover("run t.litmus").exits(2).says("needs the variant `vmsa`");
    for command in ["run --variant vmsa", "run -m k.cfg", "herd -variant kvm", "herd -conf k.cfg"] {
        folder.drover(&format!("{command} t.litmus")).exits(0).prints("Always");
    }
    folder.drover("verify --variant vmsa t.litmus").exits(0);
    folder
        .drover("run --variant vmsa -m sc t.litmus")
        .exits(2)
        .says("does not handle exceptions, virtual memory");
    refused(test("", "0:X1=x:red;", &["NOP"], ""), "needs the variant `memtag`");
    refused(
        test("", "0:X0=NOP; 0:X1=P0:M;", &["M: STR W0,[X1]"], ""),
        "needs the variant `ifetch`",
    );
    refused(test("", "0:X1=P0:M;", &["M: STR W0,[X1]"], ""), "needs the variant `ifetch`");
    forbidden(test("", "0:X1=x;", &["LDR W0,[X1]"], "exists fault(P0,x)"))
        .says("without the variant `vmsa` or `memtag`");
    refused(test("Variant=morello", "", &["NOP"], ""), "the variant `morello`");
}

#[test]
fn explain_names_the_implicit_events_and_merge_keeps_the_faults() {
    let folder = Folder::new();
    folder.write(
        "t.litmus",
        test("Variant=vmsa", UNMAP, &["STR X1,[X0]", "LDR W6,[X2]"], "exists fault(P1,x)"),
    );
    folder
        .drover("explain --svg t.svg t.litmus")
        .prints("R PTE(x)=(oa:PA(x), valid:0) (translation)")
        .prints("F (translation fault)");
    assert!(folder.read("t.svg").contains("translation fault"));
    folder.write("t.json", folder.drover("run --format json t.litmus").stdout);
    assert_eq!(
        folder.drover("merge --format herd t.json").log(),
        folder.drover("run t.litmus").log()
    );
}

#[test]
fn a_granule_behind_a_variable_has_a_tag_of_its_own() {
    let code = "STG X1,[X2,#32]; LDG X3,[X2]; LDG X4,[X2,#32]";
    let condition = r"forall 0:X3=x:green /\ 0:X4=x:blue+32";
    always(test("Variant=memtag", "0:X1=x:blue; 0:X2=x;", &[code], condition));
}

#[test]
fn a_base_register_that_changes_is_followed() {
    let initial = "int t[8]; 0:X1=t:red; 0:X2=t; 0:X3=t:red; 0:X4=t;";
    for step in ["LDR W0,[X3],#16", "LDR W0,[X3,#0]!; ADD X3,X3,#16", "MOV X3,X4"] {
        let code = format!("STG X1,[X2]; {step}; L: LDR W0,[X3]");
        always(test("Variant=memtag", initial, &[&code], "forall fault(P0:L,t)"));
    }
    let code = "STG X1,[X2]; LDR W0,[X3]; L: LDR W0,[X3]";
    always(test("Variant=memtag", initial, &[code], "forall ~fault(P0:L,t)"));
}

#[test]
fn a_remapping_is_flagged_whoever_has_computed_the_entry() {
    let copies = |source: &str| {
        let initial = format!("[PTE(y)]={source}; 0:X0=PTE(x); 0:X1=PTE(y);");
        let text = test("Variant=vmsa", &initial, &["LDR X2,[X1]; STR X2,[X0]"], "");
        run(&text).stdout.contains("Flag requires-BBM")
    };
    assert!(copies("(oa:PA(y))") && !copies("(oa:PA(x),db:0)") && !copies("(oa:PA(y),valid:0)"));
}

#[test]
fn each_of_two_tlbis_is_ordered_against_a_translation_on_its_own() {
    let initial = format!("{UNMAP} 2:X2=x;");
    let with = |invalidation: &str| {
        let unmapper = format!("STR X1,[X0]; DSB ISH; {invalidation}; MOV W4,#1; STR W4,[X3]");
        let threads =
            [&unmapper, "LDR W5,[X3]; DSB ISH; ISB; L: LDR W6,[X2]", "TLBI VMALLE1IS; DSB ISH"];
        test("Variant=vmsa", &initial, &threads, r"exists 1:X5=1 /\ ~fault(P1:L,x)")
    };
    allowed(with("NOP"));
    forbidden(with("TLBI VMALLE1IS; DSB ISH"));
}

/// A small model in herd7's terms: a translation precedes its access, and a TLBI that a DSB has
/// completed takes away the entries that were overwritten before it.
const SMALL_CAT: &str = r#"AArch64 "translations" catdep
include "cos.cat"
let Walk = NExp & PTE & R
let translates = [Walk]; iico_data; [B]; iico_ctrl; [Exp | FAULT]
let barrier = [Exp]; po; [DSB.ISH]; po | (if "ETS2" then [Exp]; po; [FAULT]; translates^-1 else 0)
let stale = [Walk]; fr; po; [TLBIIS]; inv-domain; [Walk] & id
let ended = stale; fr; po; [TLBIIS]; po; [DSB.ISH]; po
let order = translates | barrier | ended | rfe | coe | [Exp | domain(translates; [Translation])]; fr
acyclic order as external
flag ~empty [PTEV]; co; [PTEINV] as unmaps
flag ~empty oa-changes(PTE, co^-1) as remaps
flag ~empty Instr & Restricted-CMODX as restricted
flag ~empty [NExp & T]; iico_data; [B]; iico_ctrl; [Exp] as waits-for-check
flag ~empty [NExp & T]; iico_data; [B]; iico_ctrl; [TagCheck & FAULT-WR] as store-faults
flag ~empty Walk & PTEDB0 as reads-clean
flag ~empty F & (FAULT | TLBI) as fault-is-barrier
"#;

/// Runs the test under that model on both engines, and with the model evaluated.
#[track_caller]
fn under_cat(text: String) -> String {
    let folder = Folder::new();
    folder.write("t.litmus", text);
    folder.write("m.cat", SMALL_CAT);
    folder.write("slow.cat", format!("{SMALL_CAT}forall e in Walk do empty {{e}} \\ R end\n"));
    let logs = ["-m m.cat", "-m m.cat --engine datafrog", "-m slow.cat"]
        .map(|options| folder.drover(&format!("run {options} t.litmus")).exits(0).log());
    assert!(logs.iter().all_equal(), "{logs:#?}");
    assert!(!logs[0].contains("fault-is-barrier"));
    logs[0].clone()
}

#[test]
fn a_cat_model_sees_translations_and_the_scope_of_a_tlbi() {
    let with = |page: &str| {
        let unmapper =
            format!("STR X1,[X0]; LSR X9,{page},#12; TLBI VAAE1IS,X9; DSB ISH; STR W4,[X3]");
        let threads = [&*unmapper, "LDR W5,[X3]; DSB ISH; L: LDR W6,[X2]"];
        let initial = format!("{UNMAP} 0:X4=1;");
        under_cat(test("Variant=kvm", &initial, &threads, r"exists 1:X5=1 /\ ~fault(P1:L,x)"))
    };
    let (same, other) = (with("X2"), with("X3"));
    assert!(same.contains("T Never") && other.contains("T Sometimes"), "{same}{other}");
    assert!(same.contains("Flag unmaps") && !same.contains("Flag remaps"));
    assert!(!same.contains("Flag reads-clean"));
}

#[test]
fn a_cat_model_sees_the_variants_of_each_test() {
    let with = |variant: &str| {
        let initial = "int y; [PTE(x)]=(valid:0); 0:X0=PTE(x); 0:X1=(oa:PA(y),db:0); 0:X2=x;";
        under_cat(test(variant, initial, &["STR X1,[X0]; LDR W4,[X2]"], "exists fault(P0,x)"))
    };
    let (plain, ets) = (with("Variant=vmsa"), with("Variant=vmsa,ets2"));
    assert!(plain.contains("T Sometimes") && ets.contains("T Never"), "{plain}{ets}");
    assert!(plain.contains("Flag remaps") && !plain.contains("Flag unmaps"));
    assert!(plain.contains("Flag reads-clean"));
}

#[test]
fn a_cat_model_sees_tag_checks_and_instructions() {
    let store = |mode: &str, colour: &str| {
        let (header, initial) = (format!("Variant=memtag,{mode}"), format!("0:X1=x:{colour};"));
        let log = under_cat(test(&header, &initial, &["STR W2,[X1]"], ""));
        ["waits-for-check", "store-faults"].map(|flag| log.contains(flag))
    };
    assert_eq!(store("sync", "green"), [true, false]);
    assert_eq!(store("sync", "red"), [false, true]);
    assert_eq!(store("async", "red"), [false, true]);
    let patches = |patch: &str| {
        let initial = format!("0:X0=instr:\"{patch}\"; 0:X1=P0:M;");
        under_cat(test("Variant=ifetch", &initial, &["STR W0,[X1]; M: NOP"], ""))
            .contains("restricted")
    };
    assert!(patches("MOV W5,#3") && !patches("ISB"));
}

#[test]
fn a_cat_model_is_refused_where_it_would_go_wrong() {
    let folder = Folder::new();
    folder.write("t.litmus", test("Variant=vmsa", UNMAP, &["STR X1,[X0]", "LDR W6,[X2]"], ""));
    folder.write("sc.cat", "SC include \"cos.cat\" acyclic po | rf | co | fr");
    folder.drover("run -m sc.cat t.litmus").exits(2).says("does not handle exceptions");
    folder.write("m.cat", format!("{SMALL_CAT}empty at-least-one-writable(PTE, co^-1)"));
    folder.drover("run -m m.cat t.litmus").exits(2).says("herd7's `at-least-one-writable`");
}

#[test]
fn a_profile_has_the_axioms_of_the_further_rule_files() {
    let folder = Folder::new();
    let unmapper = "STR X1,[X0]; DSB ISH; TLBI VMALLE1IS; DSB ISH; MOV W4,#1; STR W4,[X3]";
    let threads = [unmapper, "LDR W5,[X3]; DSB ISH; ISB; LDR W6,[X2]"];
    folder
        .write("t.litmus", test("Variant=vmsa", UNMAP, &threads, r"exists 1:X5=1 /\ ~fault(P1,x)"));
    folder.drover("run --profile t.litmus").exits(0).prints("T Never").says("atomic-update");
}
