//! The size and solving time of both encodings of `drover bmc`, as a Markdown table. Needs z3.

use std::process::Command;

use itertools::Itertools;

const RUNS: usize = 5;
const TIMEOUT_SECONDS: &str = "20";

/// Two threads that each store to x and load it, in turn. Thread 0's last load has to see thread
/// 1's last store. Thread 1's sees that one too, or, which SC forbids, thread 0's last.
fn program(accesses: usize, reachable: bool) -> String {
    let rounds = accesses / 4;
    let thread = |first: usize| {
        (0..rounds).map(|round| format!("[x] := {}; r0 := [x]", first + 2 * round)).join("; ")
    };
    let (last, seen) = (2 * rounds, 2 * rounds - usize::from(!reachable));
    format!("threads: ['{}', '{}']\nexists: 0:r0={last} /\\ 1:r0={seen}\n", thread(1), thread(2))
}

/// The constraints and the median seconds, or `None` after a time-out.
fn measure(accesses: usize, encoding: &str, reachable: bool) -> Option<(f64, f64)> {
    let file = tempfile::Builder::new().suffix(".yaml").tempfile().unwrap();
    std::fs::write(&file, program(accesses, reachable)).unwrap();
    let run = |_| {
        let mut drover = Command::new(env!("CARGO_BIN_EXE_drover"));
        drover.args(["bmc", "-m", "sc", "--solver", "z3", "--timeout", TIMEOUT_SECONDS]);
        let output = drover.args(["--encoding", encoding]).arg(file.path()).output().unwrap();
        if output.status.code() == Some(3) {
            return None;
        }
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report = String::from_utf8(output.stdout).unwrap();
        assert_eq!(report.contains(" Reachable"), reachable);
        let figure = |key: &str, word: usize| -> f64 {
            let line = report.lines().find(|line| line.starts_with(key)).unwrap();
            line.split(' ').nth(word).unwrap().parse().unwrap()
        };
        Some((figure("Constraints ", 1), figure("Time ", 2)))
    };
    let runs: Vec<(f64, f64)> = (0..RUNS).map(run).collect::<Option<_>>()?;
    runs.into_iter().sorted_by(|a, b| a.1.total_cmp(&b.1)).nth(RUNS / 2)
}

fn main() {
    let kinds = ["constraints", "unreachable, s", "reachable, s"];
    let titles = kinds.iter().map(|kind| format!("{kind}: quadratic | cubic")).join(" | ");
    println!("| N | {titles} |\n|{}", "--:|".repeat(7));
    for accesses in [4, 8, 16, 32, 48, 64] {
        let [unreachable, reachable] = [false, true].map(|reachable| {
            ["quadratic", "cubic"].map(|encoding| measure(accesses, encoding, reachable))
        });
        let sizes =
            unreachable.map(|result| result.map(|(constraints, _)| constraints.to_string()));
        let times = unreachable
            .iter()
            .chain(&reachable)
            .map(|result| result.map(|(_, seconds)| format!("{seconds:.3}")));
        let mut cells =
            sizes.into_iter().chain(times).map(|cell| cell.unwrap_or("time-out".to_owned()));
        println!("| {accesses} | {} |", cells.join(" | "));
    }
}
