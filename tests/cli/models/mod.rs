//! The dialects and their models, on small tests in allowed and forbidden pairs.
//!
//! All but the largest run on two engines, which must print the same log.

mod aarch64;
mod addresses;
mod bpf;
mod branches;
mod c11;
mod c_language;
mod cpp20;
mod flags;
mod gpu;
mod imm;
mod kernel;
mod loops;
mod mips;
mod mixed;
mod pasted;
mod power;
mod release_acquire;
mod riscv;
mod scopes;
mod system;
mod x86;

use itertools::Itertools;

use crate::support::{Folder, Run};

/// A processor's test. Each thread's instructions are separated by `;`.
fn assembly(architecture: &str, initial: &str, threads: &[&str], condition: &str) -> String {
    let columns = threads.iter().map(|code| code.split(';').collect_vec()).collect_vec();
    let mut text = format!("{architecture} T\n{{ {initial} }}\n");
    text += &(0..threads.len()).map(|thread| format!("P{thread}")).join(" | ");
    for row in 0..columns.iter().map(Vec::len).max().unwrap() {
        text += " ;\n";
        text += &columns.iter().map(|column| column.get(row).unwrap_or(&"")).join(" | ");
    }
    format!("{text} ;\n{condition}\n")
}

/// A C test in which every thread can reach `x`, `y`, `z` and `s`.
fn c(initial: &str, threads: &[&str], condition: &str) -> String {
    let function =
        |(thread, body)| format!("P{thread}(int *x, int *y, int *z, int *s) {{ {body} }}");
    format!(
        "C T\n{{ {initial} }}\n{}\n{condition}\n",
        threads.iter().enumerate().map(function).join("\n")
    )
}

#[track_caller]
fn run_with(options: &str, test: &str) -> Run {
    let folder = Folder::new();
    let [matrix, datafrog] = ["matrix", "datafrog"]
        .map(|engine| folder.drover_reading(&format!("run {options} --engine {engine} -"), test));
    assert_eq!(matrix.log(), datafrog.log(), "the engines differ on\n{test}");
    matrix
}

#[track_caller]
fn run(test: &str) -> Run {
    run_with("", test).exits(0)
}

/// For a test with too many paths for datafrog.
#[track_caller]
fn run_large(test: &str) -> Run {
    Folder::new().drover_reading("run -", test).exits(0)
}

/// `Never`, `Sometimes` or `Always`, of a test that has executions.
#[track_caller]
fn observes(observation: &str, test: &str) -> Run {
    observes_with("", observation, test)
}

#[track_caller]
fn observes_with(options: &str, observation: &str, test: &str) -> Run {
    let run = run_with(options, test).exits(0);
    let found = run.stdout.contains(&format!("Observation T {observation}"));
    assert!(
        found && !run.stdout.contains("States 0"),
        "not {observation}:\n{test}\n{}",
        run.stdout
    );
    run
}

#[track_caller]
fn allowed(test: String) -> Run {
    observes("Sometimes", &test)
}

#[track_caller]
fn forbidden(test: String) -> Run {
    observes("Never", &test)
}

#[track_caller]
fn allowed_by(model: &str, test: &str) -> Run {
    observes_with(&format!("-m {model}"), "Sometimes", test)
}

#[track_caller]
fn forbidden_by(model: &str, test: &str) -> Run {
    observes_with(&format!("-m {model}"), "Never", test)
}

/// A C11 test, in which `@acquire` stands for `memory_order_acquire`, and `load`, `store`, `add` and
/// `fence` for the explicit atomic operations.
fn atomics(threads: &[&str], condition: &str) -> String {
    let long = [
        ("@", "memory_order_"),
        ("load(", "atomic_load_explicit("),
        ("store(", "atomic_store_explicit("),
        ("add(", "atomic_fetch_add_explicit("),
        ("fence(", "atomic_thread_fence("),
    ];
    long.iter().fold(c("", threads, condition), |text, (short, long)| text.replace(short, long))
}

#[track_caller]
fn always(test: String) -> Run {
    observes("Always", &test)
}

#[track_caller]
fn refused(test: String, cause: &str) -> Run {
    let run = run_with("", &test).exits(2).says(cause);
    assert!(!run.stdout.contains("States"), "{}", run.stdout);
    run
}

#[test]
fn portable_annotations_order_message_passing_in_every_model() {
    let passing = |store: &str, load: &str| {
        let threads =
            [&format!("[x] := 1\n[y] := 1 {store}")[..], &format!("r0 := [y] {load}\nr1 := [x]")];
        crate::support::program(&threads, "name: T\nexists: 1:r0=1 /\\ 1:r1=0")
    };
    let buffering = |fence: &str| {
        let thread = |own, other| format!("[{own}] := 1\n{fence}\nr0 := [{other}]");
        crate::support::program(
            &[&thread("x", "y"), &thread("y", "x")],
            "name: T\nexists: 0:r0=0 /\\ 1:r0=0",
        )
    };
    for model in [
        "aarch64",
        "riscv",
        "riscv-zalasr",
        "power",
        "armv7",
        "rc11",
        "cpp20",
        "imm",
        "lkmm",
        "bpf",
    ] {
        let observe = |test: String| run_with(&format!("-m {model}"), &test).exits(0);
        observe(passing("", "acquire")).prints("Sometimes");
        observe(passing("release", "")).prints("Sometimes");
        observe(passing("release", "acquire")).prints("Never 0 3");
        observe(buffering("fence(st, st)")).prints("Sometimes");
        observe(buffering("fence(any, any)")).prints("Never 0 3");
    }
}

#[test]
fn a_model_refuses_a_dialect_whose_fences_it_would_ignore() {
    run_with("-m aarch64", &assembly("PPC", "", &["isync"], "")).exits(2).says("ppc");
}

#[test]
fn a_fence_named_sync_orders_under_the_starred_models() {
    let threads = ["li r1,1; stw r1,0(r2); sync; lwz r3,0(r4)"; 2];
    let test =
        assembly("PPC", "0:r2=x; 0:r4=y; 1:r2=y; 1:r4=x", &threads, "exists 0:r3=0 /\\ 1:r3=0");
    forbidden_by("pso-star", &test);
    allowed_by("pso-star", &test.replace("sync", "nop"));
}
