use super::*;

/// X1, X2 and X3 point to x, y and z.
fn test(initial: &str, threads: &[&str], condition: &str) -> String {
    let pointers = (0..threads.len()).map(|n| format!("{n}:X1=x; {n}:X2=y; {n}:X3=z; {n}:X9=1;"));
    assembly("AArch64", &(pointers.collect::<String>() + initial), threads, condition)
}

/// The reader ends by loading x into W4.
fn passing(reader: &str, saw_flag: &str) -> String {
    test("", &["STR W9,[X1]; STLR W9,[X2]", reader], &format!("exists {saw_flag} /\\ 1:X4=0"))
}

/// The second thread loads y into W0, then runs `rest`, which stores 1 to x.
fn load_buffering(rest: &str) -> String {
    let second = format!("LDR W0,[X2]; {rest}");
    test("", &["LDR W0,[X1]; STLR W9,[X2]", &second], "exists 0:X0=1 /\\ 1:X0=1")
}

#[test]
fn barriers_and_dependencies_order_two_loads() {
    let after = |rest: &str| passing(&format!("LDR W0,[X2]; {rest}"), "1:X0=1");
    allowed(after("LDR W4,[X1]"));
    allowed(after("DMB ST; LDR W4,[X1]"));
    allowed(after("DMB NSH; LDR W4,[X1]"));
    forbidden(after("DMB LD; LDR W4,[X1]"));
    forbidden(after("DSB ISH; LDR W4,[X1]")).prints("Flag Assuming-common-inner-shareable-domain");
    forbidden(after("EOR W5,W0,W0; LDR W4,[X1,W5,SXTW]"));
    allowed(after("CBNZ W0,L; L: LDR W4,[X1]"));
    forbidden(after("CBNZ W0,L; L: ISB; LDR W4,[X1]"));
    forbidden(after("STR W0,[X3]; LDR W6,[X3]; EOR W5,W6,W6; LDR W4,[X1,W5,SXTW]"));
}

#[test]
fn a_pick_dependency_orders_a_store_but_not_a_load() {
    let pick = "CMP W0,#1; CSEL W5,W6,W7,EQ";
    allowed(passing(&format!("LDR W0,[X2]; {pick}; LDR W4,[X1,W5,SXTW]"), "1:X0=1"));
    forbidden(load_buffering(&format!("{pick}; STR W9,[X1,W5,SXTW]")));
    // The operand that is not chosen gives no dependency.
    allowed(load_buffering("CMP W9,#1; CSEL W5,W9,W0,EQ; STR W5,[X1]"));
    forbidden(load_buffering("CMP W9,#0; CSEL W5,W9,W0,EQ; STR W5,[X1]"));
}

#[test]
fn ldar_waits_for_an_earlier_release_and_ldapr_does_not() {
    let buffering = |load: &str| {
        let threads =
            [format!("STLR W9,[X1]; {load} W0,[X2]"), format!("STLR W9,[X2]; {load} W0,[X1]")];
        test("", &[&threads[0], &threads[1]], "exists 0:X0=0 /\\ 1:X0=0")
    };
    allowed(buffering("LDAPR"));
    forbidden(buffering("LDAR"));
}

#[test]
fn an_atomic_into_the_zero_register_neither_acquires_nor_is_a_read_for_dmb_ld() {
    let swap = |code: &str| passing(&format!("MOV W8,#2; {code}; LDR W4,[X1]"), "y=2");
    forbidden(swap("SWPA W8,W0,[X2]"));
    allowed(swap("SWPA W8,WZR,[X2]"));
    forbidden(swap("SWP W8,W0,[X2]; DMB LD"));
    allowed(swap("SWP W8,WZR,[X2]; DMB LD"));
    forbidden(swap("SWP W8,WZR,[X2]; DMB SY"));

    let compare = |code: &str| {
        let threads = ["STR W9,[X1]; STLR WZR,[X2]", &format!("{code}; LDR W4,[X1]")];
        test("y=2", &threads, "exists y=1 /\\ 1:X4=0")
    };
    forbidden(compare("CASA W0,W9,[X2]"));
    allowed(compare("CASA WZR,W9,[X2]"));
    forbidden(compare("CAS W0,W9,[X2]; DMB LD"));
    allowed(compare("CAS WZR,W9,[X2]; DMB LD"));
}

#[test]
fn reads_that_each_feed_a_branch_give_one_execution_more_than_their_number() {
    let reads =
        (0..12).map(|n| format!("LDR W0,[X1]; CMP W0,#1; B.EQ L{n}; NOP; ADD W4,W4,#1; L{n}:"));
    run_large(&test("", &["STR W9,[X1]", &reads.collect_vec().join(";")], "exists 1:X4=0"))
        .prints("States 13")
        .prints("Sometimes 1 12");
}

#[test]
fn two_threads_with_two_retry_loops_each_finish() {
    let increment = |label, base| {
        format!("{label}: LDXR W0,[{base}]; ADD W0,W0,#1; STXR W4,W0,[{base}]; CBNZ W4,{label}")
    };
    let thread = format!("{}; {}", increment("A", "X1"), increment("B", "X2"));
    run_large(&test("", &[&thread, &thread], "forall x=2 /\\ y=2"))
        .prints("Loop Ok")
        .prints("Always");
}

#[test]
fn a_loop_on_a_counter_is_not_cut_off() {
    let code = "MOV W8,#5; L: LDXR W0,[X1]; STXR W4,W8,[X1]; ADD W5,W5,#2; SUBS W8,W8,#1; B.NE L";
    always(test("", &[code], "forall 0:X5=10")).prints("\nOk\n").prints("Always 32 0");
}

#[test]
fn a_store_exclusive_may_fail_and_needs_a_reservation() {
    let succeeds = |code| test("", &[code], "exists 0:X4=0");
    allowed(succeeds("LDXR W0,[X1]; STXR W4,W9,[X1]"));
    forbidden(succeeds("LDXR W0,[X2]; STXR W4,W9,[X1]"));
    forbidden(succeeds("LDXR W0,[X1]; STXR W5,W9,[X1]; STXR W4,W9,[X1]"));
}

#[test]
fn both_halves_of_an_exclusive_pair_are_atomic() {
    let threads = ["LDXP W4,W5,[X1]; STXP W6,W9,W9,[X1]", "MOV W8,#2; STR W8,[X1,#4]"];
    allowed(test("int x[2]", &threads, "exists 0:X6=0 /\\ 0:X5=2 /\\ x={1,1}")).prints("x={1,2};");
    forbidden(test("int x[2]", &threads, "exists 0:X6=0 /\\ 0:X5=0 /\\ x={1,1}"));
}

#[test]
fn an_illegal_address_matters_only_in_an_allowed_execution() {
    let publish = |store: &str| {
        let writer = format!("STR X3,[X1]; {store} X9,[X2]");
        test(
            "",
            &[&writer, "LDAR X0,[X2]; CBZ X0,L; LDR X5,[X1]; LDR W4,[X5]; L:"],
            "exists 1:X0=1",
        )
    };
    allowed(publish("STLR"));
    refused(publish("STR"), "LDR W4,[X5]");
}

#[test]
fn integer_instructions_compute_as_the_processor_does() {
    for (code, value) in [
        ("MOV W0,#-1; ADD X0,X0,#1", 1_i64 << 32),
        ("MOVZ X0,#1,LSL #16; MOVK X0,#2", 0x1_0002),
        ("MOV W4,#-8; SBFX X0,X4,#1,#31", -4),
        ("MOV W4,#0x1234; REV W0,W4", 0x3412_0000),
        ("MOV W4,#0x7fffffff; ADDS W4,W4,#1; CSET X0,VS", 1),
        ("MOV W4,#-1; CMP W4,#1; CSETM X0,LT; CINC X0,X0,HI", 0),
        ("MOV W4,#-6; SMULL X0,W4,W9; SDIV X5,X0,XZR; ADD X0,X0,X5", -6),
        ("MOV W4,#-3; STRB W4,[X1]; LDSMAXB W9,W5,[X1]; LDRSB X0,[X1]; ADD X0,X0,X5", 254),
        ("BL F; BL F; B .+12; F: ADD X0,X0,#3; RET", 6),
    ] {
        always(test("int64_t 0:X0", &[code], &format!("forall 0:X0={value}")));
    }
}

#[test]
fn a_call_returns_to_the_label_after_it() {
    always(test("", &["BL F; L: B E; F: RET; E:"], "forall 0:X30=label:\"P0:L\""))
        .prints("0:X30=label:\"P0:L\";");
}

#[test]
fn a_narrow_access_takes_the_low_bytes() {
    allowed(test("", &["STR X9,[X1]", "LDRB W0,[X1]"], "exists 1:X0=1"));
    always(test("x=0x1234", &["STRB W9,[X1]"], "forall x=0x1201"));
    always(test("x=0x34", &["STRB W9,[X1]"], "forall x=1"));
}
