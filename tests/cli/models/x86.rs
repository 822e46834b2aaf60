use super::*;

#[test]
fn only_mfence_and_locked_instructions_order_a_store_before_a_load() {
    let buffering = |between: &str| {
        let thread = |own, other| format!("MOV [{own}],$1; {between}; MOV EAX,[{other}]");
        assembly("X86", "", &[&thread("x", "y"), &thread("y", "x")], "exists 0:EAX=0 /\\ 1:EAX=0")
    };
    for between in ["", "SFENCE", "LFENCE", "INC [z]"] {
        allowed(buffering(between));
    }
    for between in ["MFENCE", "XCHG [z],EBX", "LOCK INC [z]", "LOCK CMPXCHG [z],EBX"] {
        forbidden(buffering(between));
    }
}

#[test]
fn lock_makes_an_increment_atomic() {
    allowed(assembly("X86_64", "", &["incl (x)"; 2], "exists x=1"));
    forbidden(assembly("X86_64", "", &["lock incl (x)"; 2], "exists x=1"));
}

#[test]
fn an_exchange_overwrites_the_store_that_it_reads() {
    let exchange =
        |condition| assembly("X86", "1:EAX=2", &["MOV [x],$1", "XCHG [x],EAX"], condition);
    allowed(exchange("exists 1:EAX=1 /\\ x=2"));
    forbidden(exchange("exists 1:EAX=1 /\\ x=1 \\/ 1:EAX=0 /\\ x=2"));
}

#[test]
fn registers_have_parts_and_flags_are_signed_or_not() {
    let code = "movq $-1,%rax; movb $1,%al; movl $-1,%ebx; cmpl $1,%ebx; setl %cl; setb %dl; \
                movq $5,%rsi; xaddq %rsi,%rdi";
    let initial = "int64_t 0:rax; int64_t 0:rbx; 0:rdi=2";
    let state =
        "forall 0:rax=-255 /\\ 0:rbx=0xffffffff /\\ 0:rcx=1 /\\ 0:rdx=0 /\\ 0:rsi=2 /\\ 0:rdi=7";
    always(assembly("X86_64", initial, &[code], state));
}

#[test]
fn a_failed_cmpxchg_loads_the_accumulator() {
    let code = "movl $7,%ebx; lock cmpxchgl %ebx,(x); sete %cl; lock cmpxchgl %ebx,(x); sete %dl";
    always(assembly("X86_64", "x=3", &[code], "forall 0:rax=3 /\\ 0:rcx=0 /\\ 0:rdx=1 /\\ x=7"));
}
