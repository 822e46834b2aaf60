//! Random single-thread C functions end with the same variables in drover as when `cc` compiles them.
//!
//! What the compiled function leaves becomes the `forall` of a litmus test. `DROVER_TEST_SEED`
//! chooses other functions.

mod generator;

use std::process::Command;

use itertools::Itertools;

use crate::processors::grammar::Random;
use crate::support::Folder;
use generator::{CELLS, Case};

const CASES: usize = 1000;
const FAILURES_SHOWN: usize = 3;

/// What the kernel's primitives do in one thread.
const PRELUDE: &str = "
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#define READ_ONCE(place) (place)
#define WRITE_ONCE(place, value) ((place) = (value))
#define likely(condition) __builtin_expect(!!(condition), 1)
#define xchg(p, new) __atomic_exchange_n(p, new, __ATOMIC_SEQ_CST)
#define cmpxchg(p, old, new) __sync_val_compare_and_swap(p, old, new)
#define try_cmpxchg(p, old, new) __atomic_compare_exchange_n(p, old, new, 0, 5, 5)
#define SHOW(name, value) printf(\"%s=%lld \", name, (long long)(value));
";

impl Case {
    /// The function `case_N`, which prints the final state on one line.
    fn compilable(&self, number: usize) -> String {
        let storage = self.shared.iter().map(|(ty, name, cells)| {
            format!("{ty} {name}_cells[] = {{{}}}, *{name} = {name}_cells;", cells.iter().join(","))
        });
        let cells = self.shared.iter().cartesian_product(0..CELLS);
        let cells = cells.map(|((_, name, _), at)| format!("SHOW(\"{name}[{at}]\", {name}[{at}])"));
        let locals = self.locals.iter().map(|name| format!("SHOW(\"0:{name}\", {name})"));
        format!(
            "{}\nvoid case_{number}(void) {{\n{}\n{}\nend: {} puts(\"\");\n}}\n",
            self.helper,
            storage.format("\n"),
            self.body.replace("return;", "goto end;"),
            cells.chain(locals).format(" ")
        )
        .replace("helper", &format!("helper_{number}"))
    }

    fn litmus(&self, state: &str) -> String {
        let initial = self.shared.iter().map(|(ty, name, cells)| {
            format!("{ty} {name}[{CELLS}] = {{{}}};", cells.iter().join(","))
        });
        let parameters = self.shared.iter().map(|(ty, name, _)| format!("{ty} *{name}"));
        format!(
            "C T\n{{ {} }}\n{}\nP0({}) {{\n{}\n}}\nforall {}\n",
            initial.format(" "),
            self.helper,
            parameters.format(", "),
            self.body,
            state.split_whitespace().format(" /\\ ")
        )
    }
}

/// Runs all cases as one executable, which prints a line for each.
fn execute(cases: &[Case], folder: &Folder) -> String {
    let functions = cases.iter().enumerate().map(|(number, case)| case.compilable(number));
    let calls = (0..cases.len()).map(|number| format!("case_{number}();")).join("\n");
    folder
        .write("all.c", format!("{PRELUDE}{}int main(void) {{\n{calls}\n}}", functions.format("")));
    let run = |command: &mut Command| {
        let output = command.current_dir(folder.path("")).output().expect("`cc` is installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run(Command::new("cc").args(["-w", "-fwrapv", "-fsigned-char", "all.c", "-o", "all"]));
    run(&mut Command::new(folder.path("all")))
}

#[test]
#[ignore = "needs a C compiler for a 64-bit machine"]
fn random_functions_compute_what_cc_computes() {
    let seed = std::env::var("DROVER_TEST_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (folder, mut random) = (Folder::new(), Random::new(seed));
    let cases = (0..CASES).map(|_| Case::random(&mut random)).collect_vec();
    for (number, (case, state)) in cases.iter().zip_eq(execute(&cases, &folder).lines()).enumerate()
    {
        folder.write(&format!("tests/{number}.litmus"), case.litmus(state));
    }

    let results = folder.drover("run --model sc --unroll 4 --jobs 1 --format json tests").json();
    assert_eq!(results.len(), cases.len());
    let agrees =
        |result: &serde_json::Value| result["observation"] == "always" && result["executions"] == 1;
    let failures = results.iter().filter(|result| !agrees(result)).collect_vec();
    let described = failures
        .iter()
        .take(FAILURES_SHOWN)
        .map(|result| format!("{}drover: {result}", folder.read(result["file"].as_str().unwrap())));
    assert!(failures.is_empty(), "{} differ:\n{}", failures.len(), described.format("\n\n"));
}
