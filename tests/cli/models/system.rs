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
