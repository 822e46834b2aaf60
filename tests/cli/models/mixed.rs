//! Accesses of several widths to one variable.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn arm(threads: &[&str], condition: &str) -> String {
    let registers =
        (0..threads.len()).map(|n| format!("{n}:X1=x; {n}:X2=y; {n}:X9=0x0102030405060708;"));
    assembly(
        "AArch64",
        &format!("uint64_t x; uint64_t y; uint64_t 1:X0; {}", registers.format(" ")),
        threads,
        condition,
    )
}

fn riscv(threads: &[&str], condition: &str) -> String {
    let registers = (0..threads.len()).map(|n| format!("{n}:a0=x; {n}:t0=0x0101010101010101;"));
    assembly("RISCV", &format!("uint64_t x; {}", registers.format(" ")), threads, condition)
}

#[test]
fn an_aligned_access_does_not_tear_and_a_misaligned_one_may() {
    let halves = |at| {
        let reader = format!("LDRB W0,[X1,#{at}]; DMB SY; LDRB W3,[X1,#{}]", at + 1);
        arm(&[&format!("STURH W9,[X1,#{at}]"), &reader], r"exists 1:X0=8 /\ 1:X3=0")
    };
    forbidden(halves(2));
    allowed(halves(3));
    forbidden(riscv(
        &["sh t0,0(a0)", "lb t1,0(a0); fence r,r; lb t2,1(a0)"],
        r"exists 1:t1=1 /\ 1:t2=0",
    ));
    allowed(riscv(
        &["sh t0,1(a0)", "lb t1,1(a0); fence r,r; lb t2,2(a0)"],
        r"exists 1:t1=1 /\ 1:t2=0",
    ));
    refused(arm(&["ADD X1,X1,#2; LDXR W0,[X1]", ""], ""), "misaligned atomic");
}

#[test]
fn x86_keeps_a_misaligned_access_whole_within_16_bytes() {
    let halves = |at: usize| {
        let reader = format!("movb t+{at},%al; movb t+{},%bl", at + 1);
        assembly(
            "X86_64",
            "uint8_t t[32];",
            &[&format!("movw $257,t+{at}"), &reader],
            r"exists 1:rax=1 /\ 1:rbx=0",
        )
    };
    forbidden(halves(7));
    allowed(halves(15));
}

#[test]
fn two_loads_of_different_bytes_need_a_fence() {
    let with = |fence: &str| {
        let reader = format!("LDR W0,[X1,#4]; {fence}; LDR W3,[X1]");
        arm(&["STR X9,[X1]", &reader], r"exists 1:X0=0x01020304 /\ 1:X3=0")
    };
    allowed(with("NOP"));
    forbidden(with("DMB LD"));
}

#[test]
fn power_is_big_endian_and_cumulative_over_a_whole_store() {
    let test = |threads: &[&str], condition| {
        assembly("PPC", "uint32_t x; 0:r2=x; 1:r2=x; 0:r1=0x01020304;", threads, condition)
    };
    always(test(&["stw r1,0(r2); lbz r3,0(r2); lhz r4,2(r2)", ""], r"forall 0:r3=1 /\ 0:r4=0x304"));
    let with = |fence| {
        test(
            &["stw r1,0(r2)", &format!("lbz r3,0(r2); {fence}; lbz r4,3(r2)")],
            r"exists 1:r3=1 /\ 1:r4=0",
        )
    };
    allowed(with("nop"));
    forbidden(with("lwsync"));
    forbidden(test(&["stw r1,0(r2); lbz r3,0(r2)", "lwz r3,0(r2)"], "exists 1:r3=0x01000000"));
}

#[test]
fn a_word_of_a_32_bit_processor_keeps_its_sign() {
    let code = "MOV R0,#255; STRB R0,[R1,#3]; LDR R2,[R1]; CMP R2,#0; MOVLT R3,#1";
    always(assembly("ARM", "x=5; 0:R1=x;", &[code], r"forall 0:R3=1 /\ x=-16777211"));
}

#[test]
fn updates_of_different_widths_are_atomic() {
    let wide = "MOV X3,#0x100000000; LDADD X3,X4,[X1]";
    always(arm(&[wide, "MOV W3,#1; ADD X1,X1,#4; LDADD W3,W4,[X1]"], "forall x=0x200000000"));
    always(riscv(
        &["li t1,-1; amoadd.d t2,t1,(a0)", "li t1,1; amoadd.w t2,t1,(a0)"],
        r"forall x=0 \/ x=0xffffffff00000000",
    ));
}

#[test]
fn a_riscv_reservation_guards_the_bytes_that_it_read() {
    let with = |load: &str| {
        let first = format!("{load} t1,(a0); addi a1,a0,4; sc.w t2,t0,(a1)");
        riscv(
            &[&first, "sw t0,0(a0); fence w,r; lw t1,4(a0)"],
            r"exists 0:t1=0 /\ 0:t2=0 /\ 1:t1=0",
        )
    };
    forbidden(with("lr.d"));
    forbidden(with("lr.w"));
    allowed(riscv(&["lr.d t1,(a0); sc.w t2,t0,(a0)"], "exists 0:t2=0"));
}

#[test]
fn explain_names_the_bytes_and_verify_follows_a_loop() {
    let folder = Folder::new();
    folder.write("t.litmus", arm(&["STRB W9,[X1,#1]", "LDR X0,[X1]"], "exists 1:X0=0x800"));
    folder.drover("explain t.litmus").prints("R x@1=8").prints("R x@2..7=0");
    let waiter = "L: LDARB W3,[X1,#0]; CBZ W3,L; LDR W0,[X1,#4]";
    folder.write("t.litmus", arm(&["STR X9,[X1]", &waiter.replace(",#0", "")], "exists 1:X0=0"));
    folder.drover("verify t.litmus").exits(0);
}

#[test]
fn what_knows_no_pieces_refuses_them() {
    let folder = Folder::new();
    folder.write("t.litmus", assembly("X86_64", "", &["movl $1,(x); movb (x),%al"], ""));
    folder.write("m.chr", ":- include(uniproc).");
    for command in
        ["foata -m tso", "bmc -m tso --emit -", "run -m rc11", "run -m m.chr", "run --engine crepe"]
    {
        folder.drover(&format!("{command} t.litmus")).exits(2).says("mixed-size");
    }
}

/// Whether it stores, its bytes, and its offset.
type Access = (bool, usize, usize);

/// The final memory and the values loaded, over all interleavings.
fn interleavings(
    threads: &[Vec<Access>],
    next: [usize; 2],
    state: ([u8; 8], [[u64; 3]; 2]),
    found: &mut BTreeSet<Vec<u64>>,
) {
    let running = (0..2).filter(|&thread| next[thread] < threads[thread].len()).collect_vec();
    if running.is_empty() {
        found.insert(state.1.concat().into_iter().chain([u64::from_le_bytes(state.0)]).collect());
    }
    for thread in running {
        let ((stores, bytes, at), (mut state, mut after)) =
            (threads[thread][next[thread]], (state, next));
        if stores {
            state.0[at..at + bytes]
                .copy_from_slice(&stored(thread, next[thread]).to_le_bytes()[..bytes]);
        } else {
            state.1[thread][next[thread]] =
                state.0[at..at + bytes].iter().rfold(0, |all, &byte| all << 8 | u64::from(byte));
        }
        after[thread] += 1;
        interleavings(threads, after, state, found);
    }
}

fn stored(thread: usize, place: usize) -> u64 {
    0x7060_5040_3020_1000 + 0x0101_0101_0101_0101 * (1 + 3 * thread + place) as u64
}

fn accesses() -> impl Strategy<Value = Vec<Access>> {
    let access = (any::<bool>(), 0..4usize, 0..8usize)
        .prop_map(|(stores, size, at)| (stores, 1 << size, at >> size << size));
    prop::collection::vec(access, 1..=3)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn sc_gives_the_states_of_an_array_of_bytes(threads in prop::collection::vec(accesses(), 2)) {
        let instruction = |(place, &(stores, bytes, at)): (usize, &Access)| {
            let (operation, register) = if stores { ("STR", 10 + place) } else { ("LDR", 2 + place) };
            let suffix = ["B W", "H W", " W", " X"][bytes.ilog2() as usize];
            format!("{operation}{suffix}{register},[X1,#{at}]")
        };
        let code = threads.iter().map(|thread| thread.iter().enumerate().map(instruction).join(";")).collect_vec();
        let places = || (0..2).cartesian_product(0..3);
        let initial = places().map(|(n, place)| format!("uint64_t {n}:X{}; {n}:X{}={};", 2 + place, 10 + place, stored(n, place))).join(" ");
        let shown = places().map(|(n, place)| format!("{n}:X{};", 2 + place)).join("");
        let test = assembly("AArch64", &format!("uint64_t x; 0:X1=x; 1:X1=x; {initial}"), &[&code[0], &code[1]], &format!("locations [{shown}x;]"));
        let run = Folder::new().drover_reading("run -m sc -", &test).exits(0);
        let numbers = |line: &str| line.split(['=', ';']).skip(1).step_by(2).map(|it| it.parse().unwrap()).collect();
        let states: BTreeSet<Vec<u64>> = run.stdout.lines().filter(|line| line.starts_with("0:")).map(numbers).collect();
        let mut expected = BTreeSet::new();
        interleavings(&threads, [0, 0], Default::default(), &mut expected);
        prop_assert_eq!(states, expected);
    }
}
