//! How reading and set-up grow with the size of each kind of input. Prints a table in Markdown.

use std::fs;
use std::io;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The first is about the most that users bring.
const SIZES: [usize; 3] = [100, 1000, 10_000];
const RUNS: usize = 7;

const SB: &str = include_str!("../programs/sb.yaml");

struct Case {
    label: &'static str,
    /// The last word is the file to generate.
    arguments: &'static str,
    text: fn(usize) -> String,
}

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

fn thread(code: &str) -> String {
    format!("threads:\n- '[x] := 1'\n- |\n  r := [x]\n{code}")
}

const CASES: [Case; 9] = [
    Case {
        label: "AArch64 instructions",
        arguments: "run t.litmus",
        text: |size| {
            let code = "ADD W0,W0,#1;\n".repeat(size);
            format!("AArch64 t\n{{0:X1=x;}}\nP0;\nLDR W0,[X1];\n{code}exists (0:X0=1)")
        },
    },
    Case {
        label: "C statements",
        arguments: "run t.litmus",
        text: |size| {
            let code = numbered(size, |at| format!("int r{} = r{at} + 1;\n", at + 1));
            format!("C t\n{{}}\nP0(int *x) {{\nint r0 = READ_ONCE(*x);\n{code}}}\nexists (0:r0=1)")
        },
    },
    Case {
        label: "YAML statements, each register shown",
        arguments: "run t.yaml",
        text: |size| thread(&numbered(size, |at| format!("  s{at} := r + {at}\n"))),
    },
    Case {
        label: "branches, for `bmc`",
        arguments: "bmc --emit - t.yaml",
        text: |size| thread(&numbered(size, |at| format!("  if r == {at} {{ s{at} := 1 }}\n"))),
    },
    Case {
        label: "atoms in a condition",
        arguments: "run t.yaml",
        text: |size| {
            thread(&format!("exists: {}x=0", numbered(size, |at| format!("1:r={at} \\/ "))))
        },
    },
    Case {
        label: "rules",
        arguments: "run sb.yaml --model m.chr",
        text: |size| {
            let rule = |at| format!("r{at}(A, B), not tag(A, t{at}) ==> r{}(A, B).\n", at + 1);
            format!("rf(A, B) ==> r0(A, B).\n{}:- acyclic(r{size}).", numbered(size, rule))
        },
    },
    Case {
        label: "operators in a .cat model",
        arguments: "run sb.yaml --model m.cat",
        text: |size| format!("m\nacyclic po{}", "; (po | rf)".repeat(size / 2)),
    },
    Case {
        label: "tests in a herd log",
        arguments: "run sb.yaml --expect herd.log",
        text: |size| numbered(size, |at| format!("Test T{at} Allowed\nStates 1\n[x]=1;\nOk\n\n")),
    },
    Case {
        label: "tests in a list",
        arguments: "run -j1 @all",
        text: |size| "sb.yaml\n".repeat(size),
    },
];

fn fastest(case: &Case, size: usize) -> io::Result<Duration> {
    let (folder, words) = (tempfile::tempdir()?, case.arguments.split(' '));
    fs::write(folder.path().join("sb.yaml"), SB)?;
    fs::write(folder.path().join(words.clone().next_back().unwrap_or("")), (case.text)(size))?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_drover"));
    command.args(words).current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null());
    let mut best = Duration::MAX;
    for _ in 0..RUNS {
        let started = Instant::now();
        if !command.status()?.success() {
            return Err(io::Error::other(format!("drover failed on {size} {}", case.label)));
        }
        best = best.min(started.elapsed());
    }
    Ok(best)
}

fn main() -> io::Result<()> {
    println!("| input | {} |", SIZES.map(|size| size.to_string()).join(" | "));
    println!("|---|{}", "--:|".repeat(SIZES.len()));
    for case in &CASES {
        print!("| {} |", case.label);
        for size in SIZES {
            print!(" {:.1} ms |", fastest(case, size)?.as_secs_f64() * 1e3);
        }
        println!();
    }
    Ok(())
}
