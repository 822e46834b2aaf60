//! Arithmetic on addresses: tags, masks and comparisons.

use super::*;

#[test]
fn the_low_bits_of_a_pointer_hold_a_tag() {
    let marks = "int *o = READ_ONCE(*x); cmpxchg_relaxed(x, o, (unsigned long)o | 1);";
    let follows = "int *o = READ_ONCE(*x); int m = (unsigned long)o & 1; \
                   int *t = (int *)((unsigned long)o & ~1); int v = READ_ONCE(*t);";
    always(c("int *x=&y; y=4", &[marks, follows], "forall 1:v=4"));
    allowed(c("int *x=&y; y=4", &[marks, follows], "exists 1:m=1"));
    let code = "ORR X2,X1,#5; EOR X2,X2,#3; AND X3,X2,#7; BIC X4,X2,#7; LDR W5,[X4]";
    always(assembly("AArch64", "x=4; 0:X1=x", &[code], "forall 0:X3=6 /\\ 0:X4=x /\\ 0:X5=4"));
}

#[test]
fn bits_that_depend_on_where_a_variable_lies_are_refused() {
    for code in ["AND X2,X1,#16", "AND X2,X1,#-64", "UBFX X2,X1,#0,#12"] {
        refused(
            assembly("AArch64", "0:X1=x", &[code], "exists 0:X2=0"),
            "no meaning on an address",
        );
    }
}

#[test]
fn the_low_byte_or_half_of_an_address_is_refused() {
    for (architecture, pointer, code, result) in [
        ("X86_64", "0:rax=x", "cmpb $0,%al; sete %bl", "0:rbx"),
        ("X86_64", "0:rax=x", "testw %ax,%ax; sete %bl", "0:rbx"),
        ("X86_64", "0:rax=x", "movzbl %al,%ebx", "0:rbx"),
        ("X86_64", "0:rax=x", "movb %al,(y)", "y"),
        ("AArch64", "0:X1=x", "UXTH W2,W1; CMP W2,#0; CSET W3,EQ", "0:X3"),
        ("RISCV", "0:a0=x", "sext.b a1,a0; seqz a2,a1", "0:a2"),
    ] {
        let test = assembly(architecture, pointer, &[code], &format!("exists {result}=0"));
        refused(test, "no meaning on an address");
    }
    refused(c("", &["int r = (char)(long)x == 0;"], "exists 0:r=0"), "no meaning on an address");
}

#[test]
fn a_tag_can_be_read_from_the_low_byte_of_an_address() {
    let code = "testb $1,%al; sete %bl; orq $1,%rax; testb $1,%al; sete %cl";
    always(assembly("X86_64", "0:rax=x", &[code], "forall 0:rbx=1 /\\ 0:rcx=0"));
    always(c("", &["int r = (unsigned char)((long)x | 2) & 3;"], "forall 0:r=2"));
}

#[test]
fn a_pointer_into_an_array_of_c_holds_a_tag_too() {
    let code = "int *p = (int *)(((unsigned long)(x + 1) | 1) & ~1); int v = READ_ONCE(*p);";
    always(c("int x[2]={1,2}", &[code], "forall 0:v=2"));
}

#[test]
fn the_difference_of_two_pointers_says_whether_they_are_equal() {
    let code = "ld t0,0(a0); sub t1,t0,a1; beqz t1,L; li t2,1; L: xor t1,t0,a2; seqz t3,t1";
    let initial = "int *p=&x; 0:a0=p; 0:a1=y; 0:a2=x";
    always(assembly("RISCV", initial, &[code], "forall 0:t2=1 /\\ 0:t3=1"));
}

#[test]
fn an_address_lies_above_null_and_below_the_error_codes() {
    let code = "sltu t0,zero,a0; sltiu t1,a0,1; sltiu t2,a0,-2000; addi a1,a0,-4; sltu t3,a1,a0";
    let state = "forall 0:t0=1 /\\ 0:t1=0 /\\ 0:t2=1 /\\ 0:t3=1";
    always(assembly("RISCV", "0:a0=x", &[code], state));
}

#[test]
fn a_wide_load_finds_zeros_above_a_narrow_variable() {
    let initial = "int8_t x=-1; uint16_t y=-1; 0:X1=x; 0:X2=y";
    let state = "forall 0:X0=255 /\\ 0:X3=65535 /\\ x=-1";
    always(assembly("AArch64", initial, &["LDR W0,[X1]; LDR W3,[X2]"], state));
}

#[test]
fn a_variable_without_a_type_is_an_int() {
    let test = |initial: &str, state| {
        assembly("RISCV", &format!("{initial}; 0:a1=x; int64_t 0:a0"), &["ld a0,0(a1)"], state)
    };
    always(test("x=-1", "forall 0:a0=0xffffffff"));
    always(test("int64_t x=-1", "forall 0:a0=-1"));
    always(test("x=0x100000001", "forall 0:a0=1")).says("cut to its variable's 32 bits");
}
