//! Assembly as compilers and kernels write it.

use super::*;

#[test]
fn a_numeric_label_is_the_nearest_in_its_direction() {
    let code = "1: b 1f; 2: add x0,x0,#1; b 2f; 1: add x0,x0,#10; b 2b; 2: adr x1,1f; br x1; mov x0,#0; 1:";
    always(assembly("AArch64", "", &[code], "forall 0:X0=11"));
    refused(assembly("AArch64", "", &["1: b 1f"], ""), "no label `1f`");
    refused(assembly("AArch64", "", &["adr x0,1b; 1:"], ""), "no label `1b`");
}

#[test]
fn a_lock_that_waits_for_events_excludes() {
    let locked = |load: &str| {
        let thread = format!(
            "sevl; 1: wfe; 2: {load} w2,[x0]; cbnz w2,1b; stxr w2,w5,[x0]; cbnz w2,2b; \
             ldr w3,[x1]; add w3,w3,#1; str w3,[x1]; stlr wzr,[x0]; sev"
        );
        let initial = "0:X0=l; 0:X1=x; 0:X5=1; 1:X0=l; 1:X1=x; 1:X5=1";
        run_with("--unroll 0", &assembly("AArch64", initial, &[&thread[..]; 2], "exists x=1"))
    };
    locked("ldaxr").prints("Observation T Never");
    locked("ldxr").prints("Observation T Sometimes");
}

#[test]
fn only_a_locked_bit_test_is_atomic() {
    let both_win = |prefix: &str| {
        let thread = format!("{prefix} btsl $3,x(%rip); setc %al");
        assembly("X86_64", "x=0", &[&thread[..]; 2], "exists 0:rax=0 /\\ 1:rax=0")
    };
    allowed(both_win(""));
    forbidden(both_win("lock"));
    let code = "movl $33,%eax; lock btcl %eax,t; lock btrl $0,t";
    always(assembly("X86_64", "int t[2]={3,0}", &[code], "forall t={2,2}"));
}

#[test]
fn a_comment_ends_with_its_cell_and_a_row_can_be_commented_out() {
    let test = "AArch64 T\n{}\nP0 | P1 ;\n\
                f:  // @f          | add x0,x0,#1 ;\n\
                .cfi_startproc     | .p2align 2,,3 ;\n\
                // %bb.0:          | add x0,x0,#1 ;\n\
                #APP               | add x0,x0,#1 // one more ;\n\
                // 7 \"f.c\" 1     | add x0,x0,#1 ;\n\
                // mov x0,#9       | mov x0,#9 ;\n\
                ret                | ; // the end | of a row ;\n\
                mov x0,#9          | ;\n\
                forall 0:X0=0 /\\ 1:X0=4";
    always(test.to_owned());
    always(assembly("ARM", "", &["@ args = 0; mov r0,#1 @ one"], "forall 0:R0=1"));
    always(assembly("RISCV", "", &["li a0,1 # one"], "forall 0:a0=1"));
}

#[test]
fn a_directive_that_would_change_the_code_is_refused() {
    refused(assembly("X86_64", "", &[".rept 2; incl %eax; .endr"], ""), "directive `.rept`");
    refused(assembly("AArch64", "", &[".inst 0xd5033bbf"], ""), "directive `.inst`");
    always(assembly("PPC", "", &["li 3,1; blr; .long 0"], "forall 0:r3=1"));
}

#[test]
fn an_x86_thread_keeps_to_one_syntax() {
    let test = |code| assembly("X86", "0:EAX=1; x=2", &[code], "forall 0:EBX=1 /\\ 0:ECX=2");
    always(test("cmovne %eax,%ebx; movl x,%ecx"));
    always(test("MOV ECX,[x]; MOV %ebx,%eax"));
    always(test("MOV EBX,EAX; .att_syntax; movl (x),%ecx"));
    refused(test("MOV EBX,EAX; movl (x),%ecx"), "mixes Intel's syntax with AT&T's");
    always(assembly("X86_64", "0:rax=1", &["mov rax,rbx"], "forall 0:rbx=1"))
        .says("destination last");
    refused(assembly("X86_64", "", &["mov eax,DWORD PTR [x]"], ""), ".intel_syntax");
}

#[test]
fn relocations_give_the_address_of_a_variable() {
    for (architecture, code) in [
        (
            "AArch64",
            "adrp x0,t; ldr w1,[x0,#:lo12:t+4]; adrp x0,:got:y; ldr x0,[x0,:got_lo12:y]; str w1,[x0]",
        ),
        ("X86_64", "movl t+4(%rip),%eax; movq y@GOTPCREL(%rip),%rdx; movl %eax,(%rdx)"),
        (
            "X86_64",
            ".intel_syntax; mov eax,DWORD PTR t[rip+4]; mov rdx,qword ptr [rip + y@GOTPCREL]; mov [rdx],eax",
        ),
        (
            "RISCV",
            ".L0: auipc a0,%pcrel_hi(t+4); lw a1,%pcrel_lo(.L0)(a0); lui a0,%hi(y); sw a1,%lo(y)(a0)",
        ),
        (
            "PPC",
            "0: addis 2,12,.TOC.-0b@ha; addis 9,2,t+4@toc@ha; lwz 3,t+4@toc@l(9); lis 9,y@ha; stw 3,y@l(9)",
        ),
        ("ARM", "movw r0,#:lower16:t; movt r0,#:upper16:t; ldr r1,[r0,#4]; ldr r0,=y; str r1,[r0]"),
    ] {
        always(assembly(architecture, "int t[2]={1,2}; y=0", &[code], "forall y=2"));
    }
    refused(assembly("AArch64", "", &["adrp x0,.LANCHOR0"], ""), "anchors");
    refused(assembly("ARM", "", &["ldr r3,.L4"], ""), "literal pools");
}

#[test]
fn each_thread_has_a_stack_of_its_own() {
    let code = "push {r0,lr}; mov r0,#0; pop {r1,pc}; mov r1,#9";
    always(assembly("ARM", "0:R0=1; 1:R0=2", &[code; 2], "forall 0:R1=1 /\\ 1:R1=2"));
    let buffering = |fence: &str| {
        let thread = |own, other| format!("movl $1,{own}(%rip); {fence}; movl {other}(%rip),%eax");
        assembly(
            "X86_64",
            "",
            &[&thread("x", "y"), &thread("y", "x")],
            "exists 0:rax=0 /\\ 1:rax=0",
        )
    };
    allowed(buffering("addl $0,-4(%rsp)"));
    forbidden(buffering("lock addl $0,-4(%rsp)"));
}

#[test]
fn compiled_code_can_mark_a_pointer() {
    for (architecture, register, code) in [
        (
            "X86_64",
            "rdi",
            "movq (%rdi),%rax; testb $1,%al; jne 1f; orq $1,%rax; movq %rax,(%rdi); 1:",
        ),
        ("AArch64", "X0", "ldr x1,[x0]; tbnz x1,#0,1f; orr x1,x1,#1; str x1,[x0]; 1:"),
        ("PPC", "r3", "ld 9,0(3); andi. 10,9,1; bnelr 0; rldicr 9,9,0,62; ori 9,9,1; std 9,0(3)"),
    ] {
        let initial = format!("int *p=&x; 0:{register}=p; 1:{register}=p");
        always(assembly(architecture, &initial, &[code; 2], "forall p=x+1"));
    }
}
