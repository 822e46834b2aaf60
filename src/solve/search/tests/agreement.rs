//! Property tests that set engines, shortcuts and plain enumeration against each other.

use proptest::prelude::*;
use proptest::sample::select;

use super::product::{by_product_of_paths, candidates};
use super::random_rules::{rule_files, shuffled};
use super::*;
use crate::program::samples::{branching_threads, config, from_threads, threads};
use crate::program::{Proposition, Quantifier};
use crate::solve::search::generator::SMALLEST_TALLIED;

const PAPER_MODELS: &[&str] = &["generic", "sc", "tso", "pso"];

/// A random program that shows some of its places, and asks about those.
fn programs(
    count: std::ops::RangeInclusive<usize>,
    length: usize,
    most_candidates: u128,
) -> impl Strategy<Value = (Vec<String>, Question)> {
    let code = threads(count, 1..=length)
        .prop_filter("too large", move |code| candidates(&from_threads(code)) <= most_candidates);
    (
        code,
        (
            any::<u16>(),
            prop::collection::vec((0..16usize, 0..3i64, any::<bool>()), 1..4),
            0..3usize,
        ),
    )
}

/// The columns to show, the atoms of the condition, and its quantifier.
type Question = (u16, Vec<(usize, i64, bool)>, usize);

fn build((code, (shown, atoms, quantifier)): &(Vec<String>, Question)) -> Program {
    let mut program = from_threads(code);
    let mut bits = (0..).map(|bit| bit == 0 || shown >> (bit % 16) & 1 == 1);
    program.observed.retain(|_| bits.next().unwrap());
    program.shown = program.observed.len();
    let atom = |&(column, value, negated): &(usize, i64, bool)| {
        let equals = Proposition::Equals(column.checked_rem(program.shown)?, Value::Int(value));
        Some(if negated { Proposition::Not(Box::new(equals)) } else { equals })
    };
    program.condition.proposition = Proposition::All(atoms.iter().filter_map(atom).collect());
    program.condition.quantifier =
        [Quantifier::Exists, Quantifier::NotExists, Quantifier::Forall][*quantifier];
    program
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn the_three_engines_agree_with_enumeration(sample in programs(2..=3, 3, 1500), name in select(PAPER_MODELS)) {
        let (program, model) = (build(&sample), bundled(name));
        let expected = answer(unpruned(&model, &program));
        for engine in [EngineKind::Matrix, EngineKind::Datafrog, EngineKind::Crepe] {
            prop_assert_eq!(&answer(run(&model, engine, &program, Options::default()).unwrap()), &expected, "{:?}", engine);
        }
    }

    #[test]
    fn every_bundled_model_agrees_with_enumeration(sample in programs(2..=3, 3, 300), name in select(bundled_names(false))) {
        let (program, model) = (build(&sample), bundled(name));
        prop_assert_eq!(answer(auto(&model, &program)), answer(unpruned(&model, &program)));
    }

    #[test]
    fn counting_without_enumerating_agrees_with_visiting(sample in programs(3..=4, 3, 300_000), name in select(PAPER_MODELS)) {
        let (program, solver) = (build(&sample), Solver::new(bundled(name), EngineKind::Matrix).unwrap());
        let (mut counts, mut states) = ([0, 0], BTreeSet::new());
        let mut visit = |execution: &crate::solve::search::Execution| {
            let state: Vec<Value> = (0..program.shown).map(|column| execution.values.column(column).unwrap()).collect();
            counts[usize::from(program.condition.proposition.holds(&state))] += 1;
            states.insert(state);
            std::ops::ControlFlow::Continue(())
        };
        solver.visit(&program, &Options::default(), &Monitor::default(), None, &mut visit).unwrap();
        let counted = solver.run(&program, &Options::default(), &Monitor::default()).unwrap();
        prop_assert_eq!([counted.negative, counted.positive], counts);
        prop_assert_eq!(counted.states.iter().collect::<BTreeSet<_>>(), states);
    }

    #[test]
    fn the_verdict_agrees_with_counting(sample in programs(2..=4, 3, 50_000), name in select(bundled_names(false))) {
        let (program, solver) = (build(&sample), Solver::new(bundled(name), EngineKind::Matrix).unwrap());
        let counted = solver.run(&program, &Options::default(), &Monitor::default()).unwrap();
        let verdict = solver.verdict(&program, &Options::default(), &Monitor::default()).unwrap();
        prop_assert_eq!(verdict.reachable, counted.positive > 0);
        prop_assert_eq!(verdict.validated, match program.condition.quantifier {
            Quantifier::Exists => counted.positive > 0,
            Quantifier::NotExists => counted.positive == 0,
            Quantifier::Forall => counted.negative == 0,
        });
    }

    #[test]
    fn threads_and_parts_add_up_to_the_whole(sample in programs(3..=4, 4, 3_000_000), name in select(&["sc", "pso", "riscv"][..]), parts in 1..4usize) {
        let (program, model) = (build(&sample), bundled(name));
        let (whole, mut sum) = (auto(&model, &program), Outcome::new(program.shown));
        for part in 0..parts {
            let options = Options { jobs: 3, part: (part, parts), ..Options::default() };
            sum.absorb(run(&model, EngineKind::Matrix, &program, options).unwrap()).unwrap();
        }
        sum.states.sort(&program.memory).unwrap();
        // A divided search may start to tally later than an undivided one, and so try other nodes.
        let in_two = run(&model, EngineKind::Matrix, &program, Options { jobs: 2, ..Options::default() });
        prop_assert_eq!(sum.nodes, in_two.unwrap().nodes);
        if whole.candidates < SMALLEST_TALLIED {
            prop_assert_eq!(sum.nodes, whole.nodes);
        }
        prop_assert_eq!(answer(sum), answer(whole));
    }
}

proptest! {
    #![proptest_config(config(250))]

    #[test]
    fn unfolding_on_demand_agrees_with_the_product_of_paths(code in branching_threads(), name in select(bundled_names(false))) {
        let (program, model) = (from_threads(&code), bundled(name));
        prop_assume!(candidates(&program) <= 200_000);
        let expected = by_product_of_paths(&model, EngineKind::Matrix, &program, Options::default()).unwrap();
        prop_assert_eq!(answer(auto(&model, &program)), answer(expected));
    }

    #[test]
    fn unfolding_on_demand_agrees_with_it_under_random_rules(code in branching_threads(), (rules, _) in rule_files(false)) {
        let (program, model) = (from_threads(&code), model(&rules.join("\n")));
        prop_assume!(candidates(&program) <= 3000);
        let expected = by_product_of_paths(&model, EngineKind::Matrix, &program, Options::default()).unwrap();
        prop_assert_eq!(answer(auto(&model, &program)), answer(expected));
    }

    #[test]
    fn prefixes_are_judged_soundly_without_the_ends_of_threads(
        code in branching_threads(),
        ends in prop::collection::vec(select(&["[z] := 1 release", "r2 := [z] acquire", "fence(any, any); r2 := [z]", "r2 := swap([z], 2)"][..]), 3),
        (rules, _) in rule_files(false),
    ) {
        let code = Vec::from_iter(code.iter().zip(ends).map(|(code, end)| format!("{code}; {end}")));
        // This axiom looks ahead, so prefixes have rules and boards of their own.
        let ahead = "sb(A, B), read(B) ==> read_later(A).\nrf(W, R), sb(R, W), not read_later(W) ==> false.\n";
        let (program, model) = (from_threads(&code), model(&format!("{ahead}{}", rules.join("\n"))));
        prop_assume!(candidates(&program) <= 3000);
        let expected = by_product_of_paths(&model, EngineKind::Matrix, &program, Options::default()).unwrap();
        prop_assert_eq!(answer(auto(&model, &program)), answer(expected));
    }

    #[test]
    fn the_engines_agree_on_random_rules_in_any_order(sample in programs(2..=3, 3, 200), (rules, order) in rule_files(false)) {
        let (program, written) = (build(&sample), model(&rules.join("\n")));
        let (solver, counted) = (Solver::new(written.clone(), EngineKind::Matrix).unwrap(), unpruned(&written, &program));
        let verdict = solver.verdict(&program, &Options::default(), &Monitor::default()).unwrap();
        prop_assert_eq!((verdict.reachable, verdict.undefined), (counted.positive > 0, counted.undefined));
        let expected = answer(counted);
        for model in [written, model(&shuffled(&rules, order))] {
            for engine in [EngineKind::Matrix, EngineKind::Datafrog] {
                prop_assert_eq!(&answer(run(&model, engine, &program, Options::default()).unwrap()), &expected, "{:?}", engine);
            }
        }
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn every_bundled_model_with_a_witness_order_agrees_with_enumeration(sample in programs(2..=2, 2, 24), name in select(bundled_names(true))) {
        let (program, model) = (build(&sample), bundled(name));
        prop_assume!(program.threads.iter().map(|thread| thread.code.len()).sum::<usize>() <= 3);
        prop_assert_eq!(answer(auto(&model, &program)), answer(unpruned(&model, &program)));
    }

    #[test]
    fn the_engines_agree_on_random_rules_with_a_witness_order(sample in programs(2..=2, 2, 24), (rules, _) in rule_files(true)) {
        let (program, model) = (build(&sample), model(&rules.join("\n")));
        let expected = answer(unpruned(&model, &program));
        for engine in [EngineKind::Matrix, EngineKind::Datafrog] {
            prop_assert_eq!(&answer(run(&model, engine, &program, Options::default()).unwrap()), &expected, "{:?}", engine);
        }
    }
}
