//! Counts that are published, or that a formula gives.

use itertools::Itertools;

use super::*;
use crate::outcome::THIN_AIR_FLAG;
use crate::program::samples::from_threads;
use crate::source::ErrorKind;

fn message_passing(size: usize) -> Program {
    crate::read::litmus::read(Source::new(
        "nMP.litmus",
        crate::jobs::benchmark::message_passing(size),
    ))
    .unwrap()
}

#[test]
fn the_papers_two_programs_have_their_executions_on_every_engine() {
    let p0 = from_threads(&["[x] := 1; r0 := [y]", "[y] := 1; r1 := [x]"]);
    let p1 = from_threads(&["[x] := 1; fence; r0 := [y]", "[y] := 1; fence; r1 := [x]"]);
    for engine in [EngineKind::Matrix, EngineKind::Datafrog, EngineKind::Crepe] {
        let count = |name, program| {
            run(&bundled(name), engine, program, Options::default()).unwrap().executions()
        };
        assert_eq!(
            [count("sc", &p0), count("sc", &p1), count("tso", &p0), count("tso", &p1)],
            [3, 3, 4, 3]
        );
    }
}

#[test]
fn message_passing_has_its_executions_and_states() {
    let known = [
        ("sc", [14, 678, 81_882], [193, 6_780]),
        ("tso", [16, 800, 96_498], [193, 6_780]),
        ("pso", [25, 2_258, 516_030], [456, 22_120]),
        ("generic", [324, 147_456, 225_000_000], [4_096, 390_625]),
    ];
    for (name, executions, states) in known {
        let outcomes = [2, 3, 4].map(|size| auto(&bundled(name), &message_passing(size)));
        assert_eq!(outcomes.each_ref().map(Outcome::executions), executions, "{name}");
        assert_eq!([outcomes[1].states.len(), outcomes[2].states.len()], states, "{name}");
    }
}

#[test]
fn many_reads_of_many_writes_are_counted_as_sequences() {
    // Each of the reads sees the same write as the last, or a later one.
    for (writes, reads, sequences) in [(3, 8, 165), (3, 16, 969), (9, 4, 715)] {
        let writer = (1..=writes).map(|value| format!("[x] := {value}")).join("; ");
        let outcome = auto(
            &bundled("tso"),
            &from_threads(&[writer, (0..reads).map(|n| format!("r{n} := [x]")).join("; ")]),
        );
        assert_eq!((outcome.executions(), outcome.states.len() as u128), (sequences, sequences));
    }
}

#[test]
fn the_verdict_on_a_long_ring_needs_no_enumeration() {
    for (name, reachable) in [("tso", false), ("pso", true)] {
        let solver = Solver::new(bundled(name), EngineKind::Matrix).unwrap();
        let verdict =
            solver.verdict(&message_passing(16), &Options::default(), &Monitor::default()).unwrap();
        assert_eq!(verdict.reachable, reachable);
        assert!(verdict.nodes < 1000, "{} nodes", verdict.nodes);
    }
}

#[test]
fn every_width_of_row_gives_the_same_answer() {
    for padding in [0, 14, 30, 62, 130] {
        let stores = "[z] := 1; ".repeat(2 * padding);
        let program = from_threads(&[
            format!("{stores}[x] := 1; r0 := [y]"),
            "[y] := 1; r1 := [x]".to_owned(),
        ]);
        assert_eq!(
            ["sc", "tso", "power"].map(|name| auto(&bundled(name), &program).executions()),
            [3, 4, 4]
        );
    }
}

#[test]
fn independent_choices_are_multiplied_and_the_count_never_wraps() {
    let writers = |count| {
        yaml(&format!(
            "threads: [{}]\nexists: y=0",
            vec!["'[x] := 1'"; count].iter().chain(&["'[y] := 0'"]).join(",")
        ))
    };
    assert_eq!(auto(&bundled("sc"), &writers(25)).executions(), (1..=25).product());
    let too_many = run(&bundled("sc"), EngineKind::Matrix, &writers(40), Options::default());
    assert_eq!(too_many.unwrap_err().kind(), ErrorKind::Limit);

    let readers =
        yaml(&format!("threads: [{},'[x] := 1']\nexists: x=1", vec!["'r0 := [x]'"; 60].join(",")));
    assert_eq!(auto(&bundled("tso"), &readers).executions(), 1 << 60);
}

#[test]
fn branches_that_only_count_do_not_multiply_the_paths() {
    let reader = "r0 := [x]; if r0 == 1 { ones := ones + 1 }; ".repeat(40);
    let outcome = auto(
        &bundled("tso"),
        &yaml(&format!("threads: ['[x] := 1', '{reader}']\nexists: 1:ones=40")),
    );
    assert_eq!((outcome.executions(), outcome.states.len(), outcome.positive), (41, 41, 1));
}

#[test]
fn a_cycle_of_values_is_flagged_only_where_the_model_allows_it() {
    let program = from_threads(&["r0 := [x]; [y] := r0", "r1 := [y]; [x] := r1"]);
    let [allowed, forbidden] = ["generic", "sc"].map(|name| auto(&bundled(name), &program));
    assert_eq!(
        (allowed.executions(), Vec::from_iter(allowed.flags)),
        (3, vec![THIN_AIR_FLAG.to_owned()])
    );
    assert_eq!((forbidden.executions(), forbidden.flags.len()), (3, 0));
}

#[test]
fn a_hidden_cycle_of_copies_counts_unless_a_store_computes_from_it() {
    for (stored, executions, flags) in [("r0", 8, 0), ("r0 + 1", 6, 1)] {
        let threads =
            format!("'r0 := [x]; [y] := r0; [z] := {stored}', 'r0 := [y]; [x] := r0', 'r0 := [z]'");
        let mut program = yaml(&format!("threads: [{threads}]"));
        program.observed.clear();
        program.shown = 0;
        let model = bundled("generic");
        for outcome in [auto(&model, &program), unpruned(&model, &program)] {
            assert_eq!(
                (outcome.executions(), outcome.flags.len()),
                (executions, flags),
                "{stored}"
            );
        }
    }
}

#[test]
fn an_illegal_value_is_an_error_only_in_an_allowed_execution() {
    for (illegal, cause) in
        [("r2 := 1 / r1", "divides by zero"), ("r2 := [r1]", "dereferences the integer 0")]
    {
        let published = if illegal.contains('/') { "1" } else { "&z" };
        let program = from_threads(&[
            format!("[x] := {published}; [y] := 1"),
            format!("r0 := [y]; if r0 {{ r1 := [x]; {illegal} }}"),
        ]);
        assert_eq!(auto(&bundled("tso"), &program).executions(), 2);
        let error =
            run(&bundled("pso"), EngineKind::Matrix, &program, Options::default()).unwrap_err();
        assert!(error.message().contains(cause) && error.line() == Some(3), "{error}");
    }
}

#[test]
fn crepe_goes_by_the_rules_and_not_by_the_name() {
    let copy = model(crate::read::rules::bundled::text("tso").unwrap());
    assert!(Solver::new(copy, EngineKind::Crepe).is_ok());
    let other =
        crate::read::rules::read(Source::new("tso.chr", ":- include(uniproc)."), None).unwrap();
    assert_eq!(
        Solver::new(Arc::new(other), EngineKind::Crepe).err().unwrap().kind(),
        ErrorKind::Unsupported
    );
}
