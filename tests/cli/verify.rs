//! `drover verify`

use crate::support::{Folder, program};

#[test]
fn a_lock_is_proved_or_shown_to_fail() {
    let folder = Folder::with_programs();
    folder
        .drover("verify -m tso --svg none.svg programs/spinlock.yaml")
        .exits(0)
        .prints("spinlock: holds under tso");
    assert!(!folder.path("none.svg").exists());
    let run = folder.drover("verify -m pso --svg bug.svg programs/spinlock.yaml").exits(1);
    run.prints("violated under pso (condition)").prints("ends in [count]=1;").prints("rf: ");
    assert!(folder.read("bug.svg").contains("spinlock under pso"));
    let both = folder.drover("verify -m tso,pso --format json programs/spinlock.yaml").exits(1);
    let verdicts: Vec<_> = both.json().iter().map(|line| line["verdict"].clone()).collect();
    assert_eq!(verdicts, ["holds", "violated"]);
    both.says("1 proved, 1 violated, 0 unknown, 0 refused");
}

#[test]
fn run_points_to_verify_only_for_a_loop_that_may_wait() {
    let folder = Folder::with_programs();
    folder.drover("run programs/spinlock.yaml").says("`drover verify`");
    folder.write("t.yaml", program(&["r0 := 1; while r0 { [x] := r0; r0 := [x] }"], ""));
    assert!(!folder.drover("run t.yaml").says("a loop was cut off").stderr.contains("verify"));
}

/// P1 lets P0's loop run for as many rounds as it says. Then it needs P0 to have gone past the loop.
fn assert_only_a_long_loop_is_cut_off(command: &str, sign: &str) {
    let count = "r0 := [rounds]; while n < r0 { n := n + 1 }";
    for (before, after, other) in [
        ("skip", "barrier(b)", "[rounds] := ROUNDS; barrier(b)"),
        ("skip", "[g] := 1", "[rounds] := ROUNDS; r1 := [g]; assume r1"),
        (
            "lock(m); [g] := 1; fence",
            "unlock(m)",
            "r1 := [g]; if r1 { [rounds] := ROUNDS; lock(m); unlock(m) }",
        ),
    ] {
        for (rounds, is_cut_off) in [("1000", true), ("1", false)] {
            let (folder, counter) = (Folder::new(), format!("{before}; {count}; {after}"));
            let threads = [&counter[..], &other.replace("ROUNDS", rounds)];
            folder.write("t.yaml", program(&threads, "exists: 0:n=1000"));
            let run = folder.drover(&format!("{command} -m tso t.yaml"));
            let run = run.exits(if is_cut_off && command == "verify" { 3 } else { 0 });
            assert_eq!(run.stdout.contains(sign), is_cut_off, "{command}: {other}, {rounds}");
        }
    }
}

#[test]
fn a_loop_is_cut_off_even_if_it_holds_another_thread_up() {
    for command in ["run", "run --verdict", "foata"] {
        assert_only_a_long_loop_is_cut_off(command, "Loop No");
    }
    assert_only_a_long_loop_is_cut_off("verify", "unknown");
}

#[test]
#[ignore = "needs z3"]
fn bmc_sees_a_cut_off_that_holds_another_thread_up() {
    assert_only_a_long_loop_is_cut_off("bmc", "Loop No");
}

#[test]
fn a_fault_is_reported_even_if_another_thread_waits_at_a_barrier() {
    let folder = Folder::new();
    let threads = ["r0 := [p]; r1 := [r0]; barrier(b)", "[p] := &x; barrier(b)"];
    folder.write("t.yaml", program(&threads, ""));
    folder.drover("run t.yaml").exits(2).says("dereferences the integer 0");
}

#[test]
fn a_bound_or_a_time_out_gives_unknown() {
    let folder = Folder::new();
    folder.write("t.yaml", "threads:\n- '[f] := 1'\n- |\n  r0 := 0\n  while r0 == 0 { fetch_add([n], 1); r0 := [f] }\n");
    let run = folder.drover("verify --unroll 5 --format json t.yaml").exits(3);
    assert_eq!(run.field("verdict")[0], "unknown");
    run.prints("the loop at line 5 was cut off at the bound of 5");
    folder.write(
        "long.yaml",
        program(&["r0 := fetch_add([x], 1); if r0 == 99 { [y] := 1 }"; 14], ""),
    );
    folder.drover("verify --no-symmetry --timeout 0.05 long.yaml").exits(3).prints("timed out");
    folder.drover("verify long.yaml").exits(0).prints("in 1 execution up to symmetry");
}

#[test]
fn an_assertion_fails_in_run_and_in_verify() {
    let folder = Folder::new();
    folder.write(
        "t.yaml",
        program(&["[d] := 1; [f] := 1", "r0 := [f]; r1 := [d]; assert r1 >= r0"], ""),
    );
    folder.drover("verify -m tso t.yaml").exits(0);
    folder.drover("verify -m pso t.yaml").exits(1).prints("fails in P1");
    folder.drover("run -m pso t.yaml").prints("Flag assertion-failed");
    assert!(!folder.drover("run -m tso t.yaml").stdout.contains("Flag"));
}

#[test]
fn a_proof_without_executions_gets_a_warning() {
    let folder = Folder::new();
    folder.write("t.yaml", program(&["r0 := [x]; assume r0 == 1"], ""));
    folder.drover("verify t.yaml").exits(0).says("no execution is allowed");
}

#[test]
fn the_parts_of_a_proof_merge_into_it() {
    let folder = Folder::with_programs();
    for (model, status) in [("tso", 0), ("pso", 1)] {
        for part in 1..=3 {
            let arguments =
                format!("verify -m {model} --format json --shard {part}/3 programs/spinlock.yaml");
            folder.write(&part.to_string(), folder.drover(&arguments).stdout);
        }
        let whole =
            folder.drover(&format!("verify -m {model} --format json programs/spinlock.yaml"));
        assert_eq!(
            folder.drover("merge 1 2 3").exits(status).field("verdict"),
            whole.field("verdict")
        );
        folder.drover("merge 1 2").exits(2).says("missing");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_c_file_is_compiled_with_the_flags_and_shown_in_its_own_terms() {
    let folder = Folder::with_programs();
    folder.drover("verify programs/queue-lock.c").exits(0).prints("holds under rc11, in 4 exec");
    folder.drover("verify -m rc11,sc programs/queue-lock.c -- -DTHREADS=3").exits(0);
    folder.drover("verify -m cpp20,imm programs/queue-lock.c").exits(0);
    let run = folder.drover("verify programs/queue-lock+relaxed.c").exits(1);
    run.prints("(deadlock)").prints("queue-lock.c:30").prints("].waits=1");
    folder.drover("verify -m mips programs/queue-lock.c").exits(2).says("not mapped");
    folder.write("broken.c", "int main(void) { return x; }");
    folder.drover("verify broken.c").exits(2).says("does not compile");
}

#[test]
#[ignore = "needs clang"]
fn a_c_file_of_the_examples_holds_and_its_twin_does_not() {
    let folder = Folder::with_programs();
    for (right, wrong, problem) in [
        ("treiber-stack.c", "treiber-stack+free.c", "use after free"),
        ("deque.c", "deque+acq_rel.c", "(assertion)"),
        ("seqlock.cpp", "seqlock+unfenced.cpp", "(assertion)"),
    ] {
        let models = "rc11,cpp20,imm,sc,tso,aarch64,riscv,power,armv7";
        folder.drover(&format!("verify -m {models} programs/{right}")).exits(0);
        folder.drover(&format!("verify --svg bug.svg programs/{wrong}")).exits(1).prints(problem);
    }
    folder.drover("verify -m tso programs/deque+acq_rel.c").exits(1);
    folder.drover("verify -m tso programs/seqlock+unfenced.cpp").exits(0);
}

#[test]
#[ignore = "needs clang"]
fn a_c_file_is_repaired_in_its_header_and_weakened_where_it_is_compiled() {
    let folder = Folder::with_programs();
    let run = folder.drover("repair programs/queue-lock+relaxed.c").exits(0);
    run.prints("#define LINK_ORDER memory_order_release").says("queue-lock+relaxed.c:3:");
    let header = "#include <stdatomic.h>
        static atomic_int flag;
        static inline void send(void) { atomic_store_explicit(&flag, 1, memory_order_relaxed); }
        static inline int is_sent(void) { return atomic_load(&flag); }
        static inline int unused(void) { return atomic_load_explicit(&flag, memory_order_seq_cst); }\n";
    let main = "#include <pthread.h>\n#include \"my flag.h\"\nint data;
        void *sender(void *none) { data = VALUE; send(); return none; }
        int main(void) { pthread_t t; pthread_create(&t, 0, sender, 0); return is_sent() ? data : 0; }\n";
    folder.write("my flag.h", header).write("mp.c", main);
    let run = folder.drover("repair mp.c -- -DVALUE=1").exits(0);
    run.says("my flag.h:3:").prints("+++ ").prints("(&flag, 1, memory_order_release)");
    folder.write("my flag.h", header.replace("relaxed", "release"));
    let run = folder.drover("repair --weaken mp.c -- -DVALUE=1").exits(0);
    assert!(!run.says("(&flag, memory_order_acquire)").stderr.contains("flag.h:5"));
}

#[test]
fn without_a_c_file_two_dashes_only_end_the_options() {
    Folder::with_programs().drover("verify -m tso -- programs/spinlock.yaml").exits(0);
}
