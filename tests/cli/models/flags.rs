//! The corners of flags and operands. `processors` checks many more against real execution.

use super::*;

#[test]
fn a_shift_carries_out_its_last_bit_unless_its_count_is_zero() {
    let code = "movl $0x80000000,%eax; shll $1,%eax; setc %bl; shll %cl,%eax; setc %dl; \
                movl $2,%eax; shrl $1,%eax; setc %sil";
    always(assembly("X86_64", "", &[code], "forall 0:rbx=1 /\\ 0:rdx=1 /\\ 0:rsi=0"));
    let code = "MOV R0,#3; LSRS R0,R0,#1; MOVCS R1,#1; LSLS R0,R0,R4; MOVCS R2,#1";
    always(assembly("ARM", "", &[code], "forall 0:R1=1 /\\ 0:R2=1"));
}

#[test]
fn an_instruction_can_use_the_carry_twice() {
    let code = "CMP R0,R0; MOV R1,#2; RSC R2,R0,R1,RRX";
    always(assembly("ARM", "", &[code], "forall 0:R2=0x80000001"));
}

#[test]
fn all_flags_start_clear() {
    always(assembly(
        "PPC",
        "",
        &["beq L; li r1,1; L: blt M; li r2,1; M:"],
        "forall 0:r1=1 /\\ 0:r2=1",
    ));
    always(assembly("AArch64", "0:X0=1", &["MRS X0,NZCV"], "forall 0:X0=0"));
    always(assembly("X86_64", "", &["setz %al; setc %bl"], "forall 0:rax=0 /\\ 0:rbx=0"));
}

#[test]
fn a_store_conditional_clears_all_of_cr0_but_its_success() {
    let code = "li r3,1; cmpwi r3,0; lwarx r4,0,r1; stwcx. r3,0,r1; mfcr r5";
    let state = "forall x=1 /\\ 0:r5=0x20000000 \\/ x=0 /\\ 0:r5=0";
    always(assembly("PPC", "0:r1=x", &[code], state)).prints("States 2");
}

#[test]
fn one_register_may_be_named_twice() {
    always(assembly("X86_64", "0:rax=3", &["xaddl %eax,%eax"], "forall 0:rax=6"));
    always(assembly("RISCV", "x=2; 0:a0=x", &["lr.w a0,(a0)"], "forall 0:a0=2"));
    always(assembly("AArch64", "x=2; 0:X0=x", &["LDADD WZR,W0,[X0]"], "forall 0:X0=2"));
}

#[test]
fn two_pointers_are_equal_or_not_but_have_no_order() {
    let test = |code| assembly("AArch64", "0:X0=x; 0:X1=y", &[code], "forall 0:X2=1");
    always(test("CMP X0,X1; CSET X2,NE"));
    always(test("ADD X1,X0,#4; CMP X0,X1; CSET X2,LO"));
    refused(test("CMP X0,X1; CSET X2,LO"), "no meaning on an address");
}

#[test]
fn a_quotient_that_would_trap_is_refused() {
    let test = |initial| assembly("X86_64", initial, &["divl %ecx"], "forall 0:rax=3 /\\ 0:rdx=1");
    always(test("0:rax=7; 0:rcx=2"));
    refused(test("0:rdx=2; 0:rcx=2"), "a quotient that does not fit");
    refused(assembly("X86_64", "0:rdx=1; 0:rcx=2", &["divq %rcx"], ""), "more than 64 bits");
    refused(test("0:rax=7"), "by zero");
}
