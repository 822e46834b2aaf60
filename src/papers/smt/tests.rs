//! Both encodings against the rule engine. Tests that need z3 on `PATH` are ignored by default:
//! `cargo test -- --ignored` runs them.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::{Itertools, iproduct};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::script::{self, Section};
use super::terms::SmtTerms;
use super::values::{Symbolic, decode};
use super::*;
use crate::outcome::Monitor;
use crate::program::{
    BinaryOp, IntType, Program, Proposition, Quantifier, UnaryOp, Value, samples,
};
use crate::read::{load, rules};
use crate::solve::search::{self, EngineKind, Solver};
use crate::source::Source;

const ENCODINGS: [Encoding; 2] = [Encoding::Quadratic, Encoding::Cubic];

fn engine(model: &str) -> Solver {
    Solver::new(Arc::new(rules::load(model).unwrap()), EngineKind::Matrix).unwrap()
}

/// The rule engine and one z3 process, side by side.
struct Referee {
    engines: Vec<(MemoryModel, Solver)>,
    z3: RefCell<Process>,
}

impl Referee {
    fn new(models: &[MemoryModel]) -> Referee {
        let engines = models.iter().map(|&model| (model, engine(model.name()))).collect();
        Referee { engines, z3: Process::start(Some(SolverKind::Z3)).unwrap().into() }
    }

    fn agrees(&self, program: &Program) {
        let (monitor, bounds) = (&Monitor::default(), &search::Options::default());
        for ((model, engine), encoding) in iproduct!(&self.engines, ENCODINGS) {
            let options = Options { model: *model, encoding, unroll: bounds.unroll };
            let found = Formula::new(program, options, monitor)
                .and_then(|formula| formula.check(&mut self.z3.borrow_mut(), monitor));
            if let Ok(Verdict { witness: Some(witness), .. }) = &found {
                assert!(program.condition.proposition.holds(&witness.state));
            }
            let found =
                found.map(|found| (found.witness.is_some(), found.validated, found.cut_off));
            let expected = engine
                .verdict(program, bounds, monitor)
                .map(|known| (known.reachable, known.validated, known.cut_off));
            let [found, expected] =
                [found, expected].map(|verdict| verdict.map_err(|error| error.kind()));
            assert_eq!(
                found,
                expected,
                "{options:?}\n{}\n{:?}",
                program.source.text(),
                program.condition
            );
        }
    }

    fn agrees_on_folder(&self, folder: &Path) {
        let files = folder.read_dir().unwrap().map(|file| file.unwrap().path());
        let files = files.filter(|file| load::has_test_extension(file)).sorted().collect_vec();
        assert!(!files.is_empty());
        files.iter().for_each(|file| {
            self.agrees(&load::read_program(Source::read(file).unwrap()).unwrap())
        });
    }
}

#[test]
#[ignore = "needs z3"]
fn both_encodings_agree_with_the_engine_on_random_programs() {
    let (referee, generic, sc) = (Referee::new(&MemoryModel::ALL), engine("generic"), engine("sc"));
    let cases = (samples::threads(2..=3, 2..=3), any::<prop::sample::Index>(), 0..8u8);
    let test = |(threads, pick, shape): (Vec<String>, prop::sample::Index, u8)| {
        let mut program = samples::from_threads(&threads);
        let states = |engine: &Solver| {
            let outcome =
                engine.run(&program, &search::Options::default(), &Monitor::default()).unwrap();
            outcome.states.iter().map(|state| state.to_vec()).collect_vec()
        };
        // Ask for a state on which models may differ: one that SC lacks, or else a new one of any.
        let (strong, weak) = (states(&sc), states(&referee.engines[2].1));
        let beyond = |states: Vec<Vec<Value>>| {
            states.into_iter().filter(|state| !strong.contains(state)).collect_vec()
        };
        let pool = if shape < 2 { strong.clone() } else { beyond(weak) };
        let pool =
            if pool.is_empty() && threads.len() == 2 { beyond(states(&generic)) } else { pool };
        let equals = |state: &Vec<Value>| {
            Proposition::All(
                state
                    .iter()
                    .enumerate()
                    .map(|(column, &value)| Proposition::Equals(column, value))
                    .collect(),
            )
        };
        let any_of_sc = Proposition::Any(strong.iter().map(equals).collect());
        program.condition.quantifier =
            if shape == 0 { Quantifier::Forall } else { Quantifier::Exists };
        program.condition.proposition = if pool.is_empty() {
            Proposition::Not(Box::new(any_of_sc))
        } else {
            equals(pick.get(&pool))
        };
        program.filter =
            (shape == 1 && program.shown > 0).then_some(Proposition::Equals(0, Value::ZERO));
        referee.agrees(&program);
        Ok(())
    };
    TestRunner::new(samples::config(200)).run(&cases, test).unwrap();
}

#[test]
#[ignore = "needs z3"]
fn both_encodings_agree_with_the_engine_on_the_examples() {
    Referee::new(&MemoryModel::ALL)
        .agrees_on_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("programs"));
}

#[test]
#[ignore = "needs z3"]
fn both_encodings_agree_with_the_engine_on_faults_and_loops() {
    let referee = Referee::new(&[MemoryModel::Sc, MemoryModel::Pso]);
    for threads in [
        ["[x] := 1; [y] := 1", "r0 := [y]; r1 := [x]; if r0 { [z] := 1 / r1 }"],
        ["[x] := 1", "r0 := [x]; r1 := 1 % r0"],
        ["[x] := 7; [p] := &x", "r0 := [p]; r1 := [r0]"],
        ["[q] := &x; [p] := &q", "r0 := [p]; if r0 { r1 := [r0]; [r1] := 1 }"],
        [
            "[x] := 1",
            "r0 := 0; while r0 < 2 { r1 := 0; while r1 == 0 { r1 := [x] }; r0 := r0 + 1 }",
        ],
        ["[x] := 1", "r0 := 0; while r0 < 3 { r0 := r0 + 1 }"],
    ] {
        referee.agrees(&samples::from_threads(&threads));
    }
}

#[test]
#[ignore = "needs z3"]
fn both_encodings_agree_with_the_engine_on_exclusive_pairs_and_counter_loops() {
    let referee = Referee::new(&MemoryModel::ALL);
    for total in 3..=6 {
        let test = format!(
            "RISCV count
            {{ 0:x5=x; 1:x5=x; 1:x6=1; 1:x7=4; }}
             P0               | P1                  ;
             RETRY:           | AGAIN:              ;
             lr.w x6,0(x5)    | amoadd.w x8,x6,(x5) ;
             addi x6,x6,1     | addi x7,x7,-1       ;
             sc.w x7,x6,0(x5) | bne x7,x0,AGAIN     ;
             bne x7,x0,RETRY  |                     ;
            exists (x={total})"
        );
        referee.agrees(&load::read_program(Source::new("count.litmus", test)).unwrap());
    }
}

#[test]
#[ignore = "needs z3"]
fn both_encodings_agree_with_the_engine_on_unsequenced_operands() {
    let referee = Referee::new(&MemoryModel::ALL);
    for (reader, value) in iproduct!(samples::UNSEQUENCED_READERS, 0..4) {
        referee.agrees(&load::read_program(samples::beside_a_writer(reader, value)).unwrap());
    }
}

#[test]
#[ignore = "needs z3, and DROVER_CORPUS for a folder with x86/tests"]
fn both_encodings_agree_with_the_engine_on_the_x86_corpus() {
    let corpus =
        PathBuf::from(std::env::var_os("DROVER_CORPUS").expect("DROVER_CORPUS is not set"));
    Referee::new(&[MemoryModel::Sc, MemoryModel::Tso, MemoryModel::Pso])
        .agrees_on_folder(&corpus.join("x86/tests"));
}

#[test]
#[ignore = "needs z3"]
fn symbolic_arithmetic_is_that_of_values() {
    use BinaryOp::*;
    let mut memory = crate::program::Memory::default();
    let [x, y, cells] = [1, 1, 2].map(|cells| memory.declare("v", 0, cells).unwrap());
    let addresses = [(x, -4), (x, 9), (y, 0), (cells, 1)]
        .map(|(variable, offset)| Value::Address(variable, offset));
    let values = [0, 1, 4, -1, -7, 64, 0xffff_fffe, 0x1234_8678, i64::MIN]
        .map(Value::Int)
        .into_iter()
        .chain(addresses)
        .collect_vec();
    let terms = &SmtTerms::new();
    let unknowns = |first: usize| {
        (0..values.len()).map(|at| terms.unknown(first + at, &[x, y, cells].into())).collect_vec()
    };
    let (left, right) = (unknowns(0), unknowns(values.len()));
    let pinned = left
        .iter()
        .chain(&right)
        .zip(values.iter().cycle())
        .map(|(unknown, &value)| terms.is(unknown, value));

    let mut cases: Vec<(String, Symbolic, Option<Value>)> = Vec::new();
    let binary = [
        Add,
        Sub,
        Mul,
        Div,
        DivUnsigned,
        Rem,
        RemUnsigned,
        And,
        Or,
        Xor,
        ShiftLeft,
        ShiftRight,
        ShiftRightUnsigned,
        Equal,
        NotEqual,
        Less,
        LessUnsigned,
    ];
    for (op, a, b) in iproduct!(binary, 0..values.len(), 0..values.len()) {
        cases.push((
            format!("{op:?} {a} {b}"),
            terms.binary(op, &left[a], &right[b]),
            op.apply(values[a], values[b]),
        ));
    }
    let casts =
        [IntType::signed(16), IntType::unsigned(32), IntType::signed(2), IntType::unsigned(9)]
            .map(UnaryOp::Cast);
    let unary = [UnaryOp::LeadingZeros, UnaryOp::ReverseBits, UnaryOp::ReverseBytes]
        .into_iter()
        .chain(casts);
    for (op, a) in iproduct!(unary, 0..values.len()) {
        cases.push((format!("{op:?} {a}"), terms.unary(op, &left[a]), op.apply(values[a])));
    }
    let probes = cases
        .iter()
        .flat_map(|(_, result, _)| [result.illegal, result.base, result.bits])
        .collect_vec();
    let script = script::write(terms, &[], &[&Section::new("operands", pinned)], &probes);
    let model = Process::start(Some(SolverKind::Z3)).unwrap().solve(
        script,
        probes.len(),
        &Monitor::default(),
    );
    for ((case, _, expected), found) in cases.iter().zip(model.unwrap().unwrap().chunks(3)) {
        assert_eq!((found[0] == 0).then(|| decode(found[1], found[2])), *expected, "{case}");
    }
}

fn formula(program: &Program, encoding: Encoding) -> Formula<'_> {
    let options = Options { model: MemoryModel::Sc, encoding, unroll: 2 };
    Formula::new(program, options, &Monitor::default()).unwrap()
}

#[test]
fn twice_the_accesses_give_four_or_eight_times_the_constraints() {
    let programs =
        [16, 32].map(|threads| samples::from_threads(&vec!["r0 := [x]; [x] := 1"; threads]));
    for (encoding, factor) in ENCODINGS.into_iter().zip([4.0, 8.0]) {
        let [small, large] =
            programs.each_ref().map(|program| formula(program, encoding).constraints() as f64);
        assert_eq!((large / small).round(), factor, "{encoding:?}");
    }
}

#[test]
fn branches_and_loops_do_not_multiply() {
    for step in [
        "r0 := [x]; if r0 { r1 := r1 + r0 } else { r1 := r1 * 3 }",
        "r0 := [x]; while r0 { r0 := [x]; r1 := r1 + 1 }",
    ] {
        let size = |steps| {
            formula(
                &samples::from_threads(&[&vec![step; steps].join("; "), "[x] := 1"]),
                Encoding::Quadratic,
            )
            .script()
            .len()
        };
        assert!(size(60) < 3 * size(30), "{step}");
    }
}

/// Definition 11, with each load reading the least upper bound of the stores before it.
const LEAST_UPPER_BOUND: &str = "
    :- include(generic).
    :- order(before, access).
    (po(A, B) ; co(A, B) ; rf(A, B)), before(B, A) ==> false.
    rf(S, L), write(Other), loc(Other, L), before(S, Other), before(Other, L) ==> false.";

#[test]
fn the_rule_file_of_sc_relaxed_satisfies_theorem_3() {
    let definition = rules::read(Source::new("lub.chr", LEAST_UPPER_BOUND), None).unwrap();
    let engines =
        [engine("sc-relaxed"), Solver::new(Arc::new(definition), EngineKind::Matrix).unwrap()];
    let access = prop::sample::select(
        &["[x] := 1 release", "[y] := 1 release", "r0 := [x] acquire", "r1 := [y] acquire"][..],
    );
    let thread = prop::collection::vec(access, 1..=3).prop_map(|accesses| accesses.join("; "));
    proptest!(samples::config(60), |(threads in prop::collection::vec(thread, 2..=3))| {
        let program = samples::from_threads(&threads);
        let [axioms, definition] = engines.each_ref().map(|engine| engine.run(&program, &search::Options::default(), &Monitor::default()).unwrap());
        prop_assert_eq!(axioms.executions(), definition.executions());
        prop_assert!(axioms.flags.is_empty());
    });
}
