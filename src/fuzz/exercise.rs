//! Takes what a reader has accepted through the other stages, and sets their answers against each other.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::jobs::repair;
use crate::jobs::semantics::Answer;
use crate::jobs::suite::{Expectation, Expectations};
use crate::jobs::verify::{Request, verify};
use crate::model::Model;
use crate::outcome::{Cancellation, Clock, Conclusion, Monitor, Outcome};
use crate::papers::foata::{self, Sparc};
use crate::papers::smt;
use crate::program::{Program, yaml};
use crate::read::{litmus, rules};
use crate::report::explanation::{Detail, Narrator};
use crate::report::picture::{self, Picture};
use crate::report::verification;
use crate::solve::explain::Inquiry;
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::{Error, ErrorKind, Result, Source};

const SAMPLE: &str = "X86 sample
{ }
 P0          | P1           ;
 MOV [x],$1  | XCHG [y],EBX ;
 MFENCE      | MOV EAX,[x]  ;
 MOV EAX,[y] |              ;
exists (0:EAX=0 /\\ 1:EAX=0)";

static SAMPLE_TEST: LazyLock<Result<Program>> =
    LazyLock::new(|| litmus::read(Source::new("sample", SAMPLE)));
type LazySolver = LazyLock<Result<Solver>>;

static SC: LazySolver = LazyLock::new(|| bundled("sc"));
static AARCH64: LazySolver = LazyLock::new(|| bundled("aarch64"));
static GPUS: [LazySolver; 2] =
    [LazyLock::new(|| bundled("ptx")), LazyLock::new(|| bundled("vulkan"))];
static PSO: LazySolver = LazyLock::new(|| bundled("pso"));

fn bundled(name: &str) -> Result<Solver> {
    Solver::new(Arc::new(rules::load(name)?), EngineKind::Matrix)
}

/// The shortest time that a stage gets, and the fewest polls of its monitor.
const MOMENT: Duration = Duration::from_millis(20);
const POLLS_IN_A_MOMENT: u32 = 100;

/// Time runs no faster than the work is polled, so that a slow or busy machine cannot turn every
/// comparison into a time-out.
pub fn moment() -> Monitor {
    let (started, polls) = (Instant::now(), AtomicU32::new(0));
    let now =
        move || started.elapsed().min(MOMENT / POLLS_IN_A_MOMENT * polls.fetch_add(1, Relaxed));
    Monitor::with(Some(MOMENT), Clock::Given(Arc::new(now)), Cancellation::new())
}

/// For each kind of comparison, how often it was due and how often it was made. An error or a
/// time-out on either side prevents one, and would hide a fault if it happened every time.
#[derive(Debug, Default)]
pub struct Comparisons(pub BTreeMap<&'static str, Attempts>);

#[derive(Debug, Default)]
pub struct Attempts {
    pub due: u32,
    pub made: u32,
}

impl Comparisons {
    fn with(&mut self, other: &'static str) -> &mut Attempts {
        self.0.entry(other).or_default()
    }
}

pub fn test(program: Program, comparisons: &mut Comparisons) -> Result<()> {
    let (model, unroll) = (smt::MemoryModel::from_name("tso")?, Options::default().unroll);
    let options = smt::Options { model, encoding: smt::Encoding::Quadratic, unroll };
    black_box(smt::Formula::new(&program, options, &moment()).map(|formula| formula.script()).ok());
    let operational = foata::generate(&program, &Sparc::Sc, unroll, &moment(), &mut |_| Ok(()));
    // It refuses some instructions by design, such as exclusive pairs.
    if !operational.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unsupported) {
        comparisons.with("the Foata mode").due += 1;
    }
    let solver =
        if program.is_system_level() { &AARCH64 } else { &SC }.as_ref().map_err(Error::clone)?;
    let outcome = count_and_decide(solver, &program, comparisons)?;
    if let Ok(generated) = operational {
        assert!(outcome.states.same_as(&generated.outcome.states), "the Foata mode differs");
        comparisons.with("the Foata mode").made += 1;
    }
    explain(solver, &program)?;
    for gpu in GPUS.iter().filter(|_| program.has_free_cycles).flat_map(|it| it.as_ref()) {
        if gpu.model().name == program.dialect {
            count_and_decide(gpu, &program, comparisons)?;
            explain(gpu, &program)?;
        }
    }
    Ok(())
}

pub fn costs(costs: repair::Costs) -> Result<()> {
    let text = "{threads: ['[x] := 1; [y] := 1', 'a := [y]; b := [x]'], exists: '1:a=1 /\\ 1:b=0'}";
    let program = yaml::read(Source::new("sample", text))?;
    let (options, monitor) = (Options::default(), moment());
    let inquiry = Inquiry::new(PSO.as_ref().map_err(Error::clone)?, &program, &options, &monitor)?;
    black_box(repair::repair(inquiry, &repair::Request { costs, ..Default::default() }, &|_| {})?);
    Ok(())
}

/// A C file gets the same verdict with symmetry and without.
pub fn c_file(program: &Program) -> Result<()> {
    for solver in [&SC, &AARCH64] {
        let (solver, options) = (solver.as_ref().map_err(Error::clone)?, &Options::default());
        let conclude = |symmetry| {
            let inquiry = Inquiry { solver, program, options, monitor: &moment() };
            let found = verify(inquiry, Request { symmetry, unroll: Some(2) })?;
            black_box(verification::picture(inquiry, &found).map(|it| picture::svg(&[it])));
            Ok::<_, Error>(verification::describe(inquiry, &found, "--unroll").conclusion)
        };
        let both = [conclude(true)?, conclude(false)?];
        assert!(both[0] == both[1] || both.contains(&Conclusion::Unknown), "symmetry differs");
    }
    Ok(())
}

pub fn model(model: Model, comparisons: &mut Comparisons) -> Result<()> {
    black_box(Vec::from_iter(model.warnings.iter().map(Error::as_warning)));
    let (model, program) = (Arc::new(model), SAMPLE_TEST.as_ref().map_err(Error::clone)?);
    comparisons.with("datafrog").due += 1;
    let solver = Solver::new(model.clone(), EngineKind::Matrix)?;
    let outcome = count_and_decide(&solver, program, comparisons)?;
    let datafrog = Solver::new(model, EngineKind::Datafrog)?;
    let reference = datafrog.run(program, &Options::default(), &moment())?;
    let summary = |of: Outcome| (of.positive, of.negative, of.undefined, of.flags);
    assert_eq!(summary(outcome), summary(reference), "datafrog differs");
    comparisons.with("datafrog").made += 1;
    explain(&solver, program)
}

pub fn expectations(expectations: &Expectations) -> Result<()> {
    let program = SAMPLE_TEST.as_ref().map_err(Error::clone)?;
    let outcome =
        SC.as_ref().map_err(Error::clone)?.run(program, &Options::default(), &moment())?;
    let answer = Answer::Counted(Box::new(outcome), None);
    let expected = Vec::from_iter(expectations.of(program, &answer)?);
    black_box((Expectation::judge(&expected, program, &answer), expectations.unmatched()));
    Ok(())
}

fn count_and_decide(
    solver: &Solver,
    program: &Program,
    comparisons: &mut Comparisons,
) -> Result<Outcome> {
    comparisons.with("the verdict").due += 1;
    let options = &Options::default();
    let outcome = solver.run(program, options, &moment())?;
    black_box(outcome.states.iter().next().map(|state| program.show_state(&state)));
    let verdict = solver.verdict(program, options, &moment())?;
    assert_eq!(verdict.reachable, outcome.positive > 0, "the verdict differs");
    comparisons.with("the verdict").made += 1;
    Ok(outcome)
}

fn explain(solver: &Solver, program: &Program) -> Result<()> {
    let options = &Options::default();
    let monitor = &moment();
    let inquiry = Inquiry::new(solver, program, options, monitor)?;
    let detail = Detail { causes: 2, depth: 3 };
    let (narrator, explanation) =
        (Narrator { model: inquiry.solver.model(), program, detail }, inquiry.explain()?);
    let pictures = Picture::of_explanation(&narrator, inquiry, &explanation)?;
    black_box((
        narrator.text(&explanation, "--unroll"),
        picture::svg(&pictures),
        picture::dot(&pictures),
    ));
    Ok(())
}
