//! Suites against the known ones, and against trying every program.

use std::sync::Arc;

use clap::ValueEnum;

use super::*;
use crate::read::load::read_program;
use crate::read::rules;
use crate::solve::search::{EngineKind, Options};
use crate::source::Source;

fn solver(name: &str) -> Solver {
    Solver::new(Arc::new(rules::load(name).unwrap()), EngineKind::Matrix).unwrap()
}

fn suite(
    solver: &Solver,
    vocabulary: &Vocabulary,
    accesses: usize,
    allowed: bool,
) -> Vec<Generated> {
    generate(solver, vocabulary, accesses, allowed, &Monitor::default(), &|_, _, _| {})
        .unwrap()
        .tests
}

#[test]
fn tso_has_the_known_suite() {
    let tests = suite(&solver("tso"), &Vocabulary::new(Dialect::X86_64, &[]), 4, false);
    let named = tests.iter().map(|it| &it.name).filter(|name| !name.starts_with("T."));
    assert_eq!(
        named.sorted().join(" "),
        "2+2W CoRR CoRW1 CoRW2 CoWR CoWR0 CoWW LB MP R+po+mfence S SB+mfences"
    );
}

#[test]
fn every_dialect_reads_back_with_the_verdict_that_it_was_written_for() {
    let models = ["rmo", "tso", "aarch64", "riscv", "power", "armv7"];
    for (&dialect, model) in Dialect::value_variants().iter().zip(models) {
        let (solver, vocabulary) =
            (solver(model), Vocabulary::new(dialect, Feature::value_variants()));
        for test in suite(&solver, &vocabulary, 3, true) {
            let program = read_program(Source::new("test", &test.text)).unwrap();
            let outcome = solver.run(&program, &Options::default(), &Monitor::default()).unwrap();
            assert_eq!(outcome.positive > 0, test.is_allowed, "{}", test.text);
        }
    }
}

#[test]
fn the_programs_that_are_left_out_have_no_minimal_test() {
    let (solver, monitor) = (solver("pso"), Monitor::default());
    let vocabulary = Vocabulary::new(Dialect::Yaml, &[]);
    let mixes = std::iter::repeat_n([Kind::Write, Kind::Read], 4).multi_cartesian_product();
    let all = itertools::iproduct!(mixes, space::partitions(4, 4), space::placements(4));
    let all =
        all.map(|(kinds, lengths, places)| space::program(&lengths, &kinds, &places).canonical());
    let kept = space::programs(4, false, &monitor).unwrap();
    let left_out = all.unique().filter(|program| !kept.contains(program)).collect_vec();
    assert!(left_out.len() > kept.len());
    for program in left_out {
        assert_eq!(Judge::new(&solver, &vocabulary, &monitor).minimal_tests(&program).unwrap(), []);
    }
}
