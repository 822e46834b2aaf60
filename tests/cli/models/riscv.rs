use super::*;

/// a1, a2 and a3 point to x, y and z.
fn test(threads: &[&str], condition: &str) -> String {
    let pointers = (0..threads.len()).map(|n| format!("{n}:a1=x; {n}:a2=y; {n}:a3=z; {n}:t1=1;"));
    assembly("RISCV", &pointers.collect::<String>(), threads, condition)
}

fn passing(writer: &str, reader: &str) -> String {
    let threads = [format!("sw t1,0(a1); {writer}"), format!("{reader}; lw t2,0(a1)")];
    test(&[&threads[0], &threads[1]], "exists 1:t0=1 /\\ 1:t2=0")
}

fn buffering(thread: impl Fn(&str, &str) -> String) -> String {
    test(&[&thread("a1", "a2"), &thread("a2", "a1")], "exists 0:t0=0 /\\ 1:t0=0")
}

#[test]
fn a_fence_orders_the_kinds_it_names() {
    let between = |fence: &str| passing("sw.rl t1,0(a2)", &format!("lw t0,0(a2); {fence}"));
    for fence in ["fence", "fence r,r", "fence iorw,iorw", "fence.tso"] {
        forbidden(between(fence));
    }
    for fence in ["fence r,w", "fence w,rw", "fence.i"] {
        allowed(between(fence));
    }
    allowed(buffering(|own, other| format!("sw t1,0({own}); fence.tso; lw t0,0({other})")));
    forbidden(buffering(|own, other| format!("sw t1,0({own}); fence w,r; lw t0,0({other})")));
}

#[test]
fn only_annotations_on_atomics_are_rcsc() {
    allowed(buffering(|own, other| format!("sw.rl t1,0({own}); lw.aq t0,0({other})")));
    forbidden(buffering(|own, other| format!("amoswap.w.rl x0,t1,({own}); lr.w.aq t0,({other})")));
}

#[test]
fn lr_rl_and_sc_aq_order_nothing() {
    let released = |lr: &str| buffering(|own, other| format!("sw t1,0({own}); {lr} t0,({other})"));
    allowed(released("lr.w.rl"));
    forbidden(released("lr.w.aqrl"));
    forbidden(released("lr.w.aq.rl"));

    let acquired = |sc: &str| {
        let thread = |own, other| format!("lr.w t3,({own}); {sc} t4,t1,({own}); lw t0,0({other})");
        test(
            &[&thread("a1", "a2"), &thread("a2", "a1")],
            "exists x=1 /\\ y=1 /\\ 0:t0=0 /\\ 1:t0=0",
        )
    };
    allowed(acquired("sc.w.aq"));
    forbidden(acquired("sc.w.aqrl"));
}

#[test]
fn two_loads_of_one_address_are_ordered_only_if_they_read_different_writes() {
    let reader = "lw t0,0(a2); xor t3,t0,t0; add t3,a3,t3; lw t4,0(t3); lw t5,0(a3); \
                  xor t3,t5,t5; add t3,a1,t3; lw t2,0(t3)";
    let reads = |second: &str| {
        let condition = format!("exists 1:t0=1 /\\ 1:t4=0 /\\ 1:t5={second} /\\ 1:t2=0");
        test(&["sw t1,0(a1); sw.rl t1,0(a2)", reader, "sw t1,0(a3)"], &condition)
    };
    allowed(reads("0"));
    forbidden(reads("1"));
}

#[test]
fn amos_are_atomic_and_compute_at_their_width() {
    always(test(&["amoadd.w x0,t1,(a1)"; 3], "forall x=3"));
    let code = "li t2,-1; amomaxu.w x0,t2,(a1); amomax.w x0,t2,(a2); lwu t3,0(a1); srli t3,t3,31";
    always(test(&[code], "forall x=-1 /\\ y=0 /\\ 0:t3=1 /\\ 0:zero=0"));
}

#[test]
fn zalasr_keeps_an_acquire_behind_a_release() {
    let annotated = buffering(|own, other| format!("sw.rl t1,0({own}); lw.aq t0,0({other})"));
    forbidden_by("riscv-zalasr", &annotated);
    allowed_by("riscv-zalasr", &annotated.replace("sw.rl", "sw"));

    let explain = |test: &str| Folder::new().drover_reading("explain -", test).exits(0);
    explain(&annotated).prints("riscv-zalasr forbids this outcome");
    assert!(!explain(&annotated.replace("sw.rl", "sw")).stdout.contains("zalasr"));
}

#[test]
fn ztso_lets_only_a_load_overtake_a_store() {
    let plain = passing("sw t1,0(a2)", "lw t0,0(a2)");
    allowed_by("riscv", &plain);
    forbidden_by("riscv-tso", &plain);
    let storing =
        |store: &str| buffering(|own, other| format!("{store} t1,0({own}); lw t0,0({other})"));
    allowed_by("riscv-tso", &storing("sw"));
    forbidden_by("riscv-tso", &storing("amoswap.w x0,"));
    Folder::new()
        .drover_reading("herd -model riscv-tso.cat -", &plain)
        .prints("Never")
        .says("stands in");
}

#[test]
fn a_failed_amocas_acquires_but_does_not_release() {
    let failing = |ordering: &str| {
        passing("sw.rl t1,0(a2)", &format!("li t0,5; amocas.w{ordering} t0,t1,(a2)"))
    };
    forbidden(failing(".aq"));
    allowed(failing(".rl"));
    let expecting = |value: u8| {
        buffering(|own, other| {
            format!("sw t1,0({own}); li t0,{value}; amocas.w.aqrl t0,x0,({other})")
        })
    };
    forbidden(expecting(0));
    allowed(expecting(5));
}

#[test]
fn an_amocas_waits_for_its_operands_even_if_it_fails() {
    let reading = |expected: &str| {
        let reader =
            format!("lw t0,0(a2); xor t3,t0,t0; addi t2,{expected},5; amocas.w t2,t1,(a1)");
        test(&["sw t1,0(a1); sw.rl t1,0(a2)", &reader], "exists 1:t0=1 /\\ 1:t2=0")
    };
    forbidden(reading("t3"));
    allowed(reading("x0"));
}

#[test]
fn narrow_amos_ignore_the_upper_bits_and_extend_the_sign() {
    let code = "li t0,0x1ff; li t1,0x180; amocas.b t0,t1,(a1); amomax.b t2,x0,(a1); \
                li t3,0x18000; amominu.h t4,t3,(a2); amoadd.h t5,t3,(a2); amocas.h x0,t1,(a2)";
    let state = "forall 0:t0=-1 /\\ 0:t2=-128 /\\ x=0 /\\ 0:t4=-2 /\\ 0:t5=-32768 /\\ y=384";
    always(assembly("RISCV", "int8_t x=-1; int16_t y=-2; 0:a1=x; 0:a2=y", &[code], state));
    refused(test(&["lr.b t0,(a1)"], ""), "`lr.b`");
}

#[test]
fn amocas_q_is_one_operation_on_two_cells() {
    let observing = |reader: &str, condition: &str| {
        let writer = "li a4,1; li a5,1; amocas.q x0,a4,(a0)";
        assembly("RISCV", "int64_t t[2]; 0:a0=t; 1:a0=t", &[writer, reader], condition)
    };
    let pair = "li a2,7; amocas.q a2,x0,(a0)";
    allowed(observing(pair, "exists 1:a2=1 /\\ 1:a3=1"));
    forbidden(observing(pair, "exists ~(1:a2=1:a3)"));
    for (first, second) in [(0, 8), (8, 0)] {
        let reader = format!("ld t0,{first}(a0); fence r,r; ld t1,{second}(a0)");
        forbidden(observing(&reader, "exists 1:t0=1 /\\ 1:t1=0"));
    }
    refused(observing("amocas.q a3,a4,(a0)", ""), "even");
}

#[test]
fn a_jump_through_a_register_gives_a_control_dependency() {
    let thread = |from: &str, to: &str, offset: &str| {
        format!(
            "lw t0,0({from}); xor t3,t0,t0; auipc t4,0; add t4,t4,{offset}; jalr ra,12(t4); sw t1,0({to})"
        )
    };
    let buffering = |offset| {
        test(
            &[&thread("a1", "a2", offset), &thread("a2", "a1", offset)],
            "exists 0:t0=1 /\\ 1:t0=1",
        )
    };
    forbidden(buffering("t3"));
    allowed(buffering("x0"));
}

#[test]
fn an_update_that_waits_for_a_later_write_does_not_take_its_own() {
    let code = "amoswap.w t0,t1,(a1); lw t2,0(a1); beq t2,x0,L; sw t1,0(a2); L:";
    let text = test(&["lw t0,0(a2)", code], "exists 1:t0=1");
    let folder = Folder::new();
    folder.write("m.chr", "rf(A, B) ==> source(A, B). :- acyclic(source).");
    observes_with(&format!("-m {}", folder.path("m.chr").display()), "Never", &text);
    observes_with("-m generic", "Never", &text);
}
