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
