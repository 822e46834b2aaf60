use super::*;

/// r1 and r2 point to x and y.
fn test(architecture: &str, threads: &[&str], condition: &str) -> String {
    let pointers = (0..threads.len()).map(|n| format!("{n}:r1=x; {n}:r2=y; {n}:r9=1;"));
    assembly(architecture, &pointers.collect::<String>(), threads, condition)
}

#[test]
fn power_orders_loads_by_address_dependencies_and_by_isync_after_a_branch() {
    let passing = |fence: &str, between: &str| {
        let writer = format!("stw r9,0(r1); {fence}; stw r9,0,r2");
        let reader = format!("lwz r3,0(r2); {between}; lwzx r4,r5,r1");
        test("PPC", &[&writer, &reader], "exists 1:r3=1 /\\ 1:r4=0")
    };
    allowed(passing("", "xor r5,r3,r3"));
    forbidden(passing("eieio", "xor r5,r3,r3"));
    allowed(passing("lwsync", "cmpw r3,r3; beq L; L:"));
    allowed(passing("lwsync", "isync"));
    forbidden(passing("lwsync", "cmpw r3,r3; beq L; L: isync"));
}

#[test]
fn only_sync_makes_two_readers_agree_on_independent_writes() {
    let readers = |fence: &str| {
        let reader = |first, second| format!("lwz r3,0({first}); {fence}; lwz r4,0({second})");
        let threads = ["stw r9,0(r1)", "stw r9,0(r2)", &reader("r1", "r2"), &reader("r2", "r1")];
        test("PPC", &threads, "exists 2:r3=1 /\\ 2:r4=0 /\\ 3:r3=1 /\\ 3:r4=0")
    };
    allowed(readers("lwsync"));
    forbidden(readers("sync"));
}

#[test]
fn reservations_make_an_increment_atomic() {
    let power = "L: lwarx r3,r0,r1; addi r3,r3,1; stwcx. r3,r0,r1; bne L";
    always(test("PPC", &[power; 2], "forall x=2")).prints("Loop Ok");
    let arm = "L: LDREX R3,[R1]; ADD R3,R3,#1; STREX R4,R3,[R1]; CMP R4,#0; BNE L";
    always(test("ARM", &[arm; 2], "forall x=2")).prints("Loop Ok");
}

#[test]
fn arm_store_barriers_order_only_stores() {
    let buffering = |fence: &str| {
        let thread = |own, other| format!("STR R9,[{own}]; {fence}; LDR R3,{other}");
        test("ARM", &[&thread("R1", "R2"), &thread("R2", "R1")], "exists 0:R3=0 /\\ 1:R3=0")
    };
    allowed(buffering("DMB ST"));
    forbidden(buffering("DMB"));
    forbidden(buffering("DSB ISH"));
}

#[test]
fn a_load_may_commit_before_an_earlier_one_of_its_location_on_arm_but_not_on_power() {
    let arm = "LDR R3,[R2]; STR R8,[R2]; LDR R4,[R2]; EOR R5,R4,R4; STR R9,[R1,R5]";
    let power = "lwz r3,0(r2); stw r8,0(r2); lwz r4,0(r2); xor r5,r4,r4; stwx r9,r5,r1";
    let condition = "exists 0:r3=1 /\\ 1:r3=1";
    allowed(test("ARM", &["LDR R3,[R1]; DMB; STR R9,[R2]", arm], condition));
    forbidden(test("PPC", &["lwz r3,0(r1); sync; stw r9,0(r2)", power], condition));
}

#[test]
fn integer_instructions_compute_as_the_processors_do() {
    let power =
        "li r3,-1; rlwinm r4,r3,8,24,27; cmplwi cr1,r3,1; bgt cr1,L; li r4,0; L: subf r5,r9,r4";
    always(test("PPC", &[power], "forall 0:r4=240 /\\ 0:r5=239"));
    let arm = "MOVW R3,#5; MOVT R3,#0x8000; CMP R3,#1; MOVLT R4,#1; MOVLO R5,#1; LSR R6,R3,#31";
    always(test("ARM", &[arm], "forall 0:R3=0x80000005 /\\ 0:R4=1 /\\ 0:R5=0 /\\ 0:R6=1"));
}
