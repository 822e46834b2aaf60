//! Each limit refuses by name, and each input that would outgrow memory or patience meets one.

use itertools::Itertools;

use crate::support::{Folder, Run, SB, program};

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// With one variable set.
fn run_with(folder: &Folder, arguments: &str, variable: &str, value: &str) -> Run {
    folder.command(arguments).env(variable, value).output().unwrap().into()
}

/// The rows of the table in the manual: what is limited, the default, and the variable.
fn documented() -> Vec<[&'static str; 3]> {
    let rows = include_str!("../../docs/limits.md").lines().filter_map(|line| {
        line.strip_prefix('|')?.split('|').map(|cell| cell.trim().trim_matches('`')).next_array()
    });
    rows.filter(|[_, default, _]| default.starts_with(char::is_numeric)).collect()
}

#[test]
fn the_manual_lists_every_limit() {
    let limits = include_str!("../../src/source/limits.rs").split("pub static").skip(1);
    let declared = limits.map(|limit| {
        let parts = limit.split(';').next().unwrap().split('"').collect_vec();
        let default: String = parts[2].chars().filter(char::is_ascii_digit).collect();
        (parts[1], default, parts.get(3).map_or(String::new(), |key| format!("DROVER_MAX_{key}")))
    });
    let listed = documented().into_iter();
    let listed = listed
        .map(|[what, default, variable]| (what, default.replace(',', ""), variable.to_owned()));
    assert_eq!(listed.sorted().collect_vec(), declared.sorted().collect_vec());
}

#[test]
fn every_variable_sets_its_limit() {
    let folder = Folder::new();
    let long = program(&[&"r := [x]\n".repeat(50)], "");
    folder.write("sb.litmus", SB).write("long.yaml", long).write("m.cat", "m\nacyclic po");
    folder.write("if.yaml", program(&["r := [x]; if r { [y] := 1 }", "[x] := 1"], ""));
    folder.write("@one", "sb.litmus").write("@three", "@one\n@one\n@one");
    folder.write("main.ll", "define i32 @main() {\n  call ptr @malloc(i64 8)\n  ret i32 0\n}");
    for [what, _, variable] in documented().into_iter().filter(|row| !row[2].is_empty()) {
        let arguments = match variable.strip_prefix("DROVER_MAX_").unwrap() {
            "TESTS" | "REVISITS" => "run @three",
            "PATHS" | "UNFOLDED" => "run if.yaml",
            "CAT_STEPS" => "run -m m.cat sb.litmus",
            "CREPE_EVENTS" => "run --engine crepe sb.litmus",
            "JOIN_STEPS" => "run -m square.chr sb.litmus",
            "TUPLES" => "run --engine datafrog sb.litmus",
            "STORED_TUPLES" => "run --engine datafrog -m po.chr long.yaml",
            "STRINGS" | "STRINGS_BUILT" => "refine a+b+c a",
            "TERMS" => "bmc --emit - sb.litmus",
            "IR_LIVENESS" | "C_STEPS" | "C_CALLS" | "C_BYTES" => "verify main.ll",
            _ => "run sb.litmus",
        };
        folder.write("po.chr", ":- irreflexive(po).");
        folder.write(
            "square.chr",
            "inf(A,B), inf(A,C), inf(A,D), inf(B,C), inf(B,D), rf(C,D) ==> false.",
        );
        let run = run_with(&folder, arguments, variable, "1").exits(3);
        // A proof that meets a limit is `unknown`, which is a result.
        let said = format!("{}{}", run.stdout, run.stderr);
        assert!(
            said.contains(&format!("past the limit of 1 {what}")) && said.contains(variable),
            "{said}"
        );
        let status = run_with(&folder, arguments, variable, "1,000,000").status;
        assert!(matches!(status, Some(0 | 1)), "{variable}");
    }
}

#[test]
fn a_variable_holds_on_every_thread_of_a_batch() {
    let folder = Folder::new();
    folder.write("a.litmus", SB).write("b.litmus", SB);
    let run = run_with(&folder, "run -j2 a.litmus b.litmus", "DROVER_MAX_STATES", "1");
    run.exits(3).says("a.litmus: past the limit of 1").says("b.litmus: past the limit of 1");
}

#[test]
fn every_reader_of_trees_minds_the_size_of_its_file() {
    let (folder, blanks) = (Folder::new(), "\n".repeat(20_000));
    for (file, text) in
        [("t.litmus", SB), ("t.yaml", "threads: [skip]"), ("m.chr", ""), ("m.cat", "m")]
    {
        folder.write(file, format!("{text}{blanks}"));
        let run = run_with(&folder, &format!("check {file}"), "DROVER_MAX_PARSED_BYTES", "19000");
        run.exits(3).says(&format!("{file}: past the limit of 19000 bytes in a test"));
    }
}

#[test]
fn the_foata_mode_bounds_the_paths_that_it_keeps() {
    let folder = Folder::new();
    let run = run_with(
        folder.write("sb.litmus", SB),
        "foata -m tso sb.litmus",
        "DROVER_MAX_UNFOLDED",
        "2",
    );
    run.exits(3).says("on all paths");
}

#[test]
fn a_variable_that_is_no_number_is_named() {
    let folder = Folder::new();
    folder.write("t.yaml", program(&["while 1 { skip }"], ""));
    let run = run_with(&folder, "run --unroll 999999 t.yaml", "DROVER_MAX_STEPS", "1e9");
    run.exits(3).says("DROVER_MAX_STEPS raises it, but is \"1e9\"");
}

#[test]
fn the_fixed_limits_on_a_program_refuse_by_name() {
    let fences = numbered(130, |tag| format!("__fence{{t{tag}}};"));
    for (test, limit) in [
        (program(&["skip"; 300], ""), "256 threads"),
        (program(&[&"[x] := 1\n".repeat(3000)], ""), "2048 events in an execution"),
        (program(&[&"lock m; unlock m\n".repeat(1100)], ""), "2048 lock, unlock and barrier"),
        ("X86 t\n{ int t[5000]; }\nP0;\n".to_owned(), "2048 memory locations"),
        (format!("C t\n{{}}\nP0() {{ {fences} }}"), "128 distinct tags"),
        (SB.replace("exists ", &format!("exists {}", "(".repeat(200_000))), "200 levels"),
    ] {
        Folder::new().drover_reading("run -", &test).exits(3).says(&format!("limit of {limit}"));
    }
}

#[test]
fn lists_that_double_at_each_level_are_not_followed_to_the_end() {
    let folder = Folder::new();
    for level in 0..50 {
        folder.write(&format!("@{level}"), format!("@{}\n", level + 1).repeat(2));
    }
    run_with(folder.write("@50", ""), "run @0", "DROVER_MAX_REVISITS", "100")
        .exits(3)
        .says("repeated lists");
}

#[test]
fn macros_that_double_at_each_level_are_not_expanded_to_the_end() {
    let folder = Folder::new();
    let levels = numbered(60, |level| format!("f{}(X) f{level}(X) + f{level}(X)\n", level + 1));
    folder.write("m.def", format!("f0(X) X\n{levels}"));
    folder.write("t.litmus", "C t\n{}\nP0() { int r = f60(1); }");
    run_with(&folder, "herd -macros m.def t.litmus", "DROVER_MAX_OPERATIONS", "1000")
        .exits(3)
        .says("operations in a litmus test");
}

#[test]
fn too_few_bit_matrices_give_a_refusal_and_never_another_answer() {
    let folder = Folder::with_programs();
    for model in ["sc", "power", "riscv", "lkmm", "pc-star"] {
        let arguments = format!("run -m {model} programs/iriw.yaml");
        let whole = folder.drover(&arguments).log();
        let run = |bytes: usize| {
            let run = run_with(&folder, &arguments, "DROVER_MAX_MATRIX_BYTES", &bytes.to_string());
            let is_refused = run.stderr.contains("bytes of bit matrices");
            assert_eq!(run.log(), if is_refused { "" } else { &whole }, "{model}, {bytes}");
            is_refused
        };
        let refused = (1..22).map(|step| run(100 * step * step)).collect_vec();
        assert!(refused[0] && !refused[20], "{model}");
    }
}

#[test]
fn a_rule_with_very_many_exclusions_is_too_large() {
    let exclusions = numbered(2000, |tag| format!("r(A, _) <=> tag(A, t{tag}) | true.\n"));
    let folder = Folder::new();
    folder.write("m.chr", format!("po(A, B) ==> r(A, B).\n{exclusions}"));
    folder.drover("check m.chr").exits(3).says("variables in a rule").says("m.chr:1");
}

#[test]
fn a_rule_with_countless_instances_is_explained() {
    let chain = (0..20).map(|at| format!("loc(A{at}, A{})", at + 1)).join(", ");
    let folder = Folder::new();
    folder.write("m.chr", format!("{chain}, po(A0, A20) ==> r(A0, A20).\n:- empty(r)."));
    folder.write("t.yaml", program(&["r := [x]; r := [x]"], ""));
    folder.drover("explain -m m.chr t.yaml").exits(0).prints("r(a,b) holds");
}

#[test]
fn a_state_of_many_columns_and_values_is_printed_whole() {
    let test = program(&[&numbered(20_000, |number| format!("r{number} := {number}\n"))], "");
    let run = Folder::new().drover_reading("run -", &test).exits(0);
    run.prints(" 0:r7=7;").prints(" 0:r19999=19999;");
}

#[cfg(unix)]
#[test]
fn merge_does_not_read_an_endless_line() {
    Folder::new().drover("merge /dev/zero").exits(2).says("not a result of drover");
}
