//! Takes what a reader has accepted through the other stages, and sets their answers against each other.

use std::hint::black_box;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use crate::explain::Inquiry;
use crate::foata::{self, Sparc};
use crate::model::Model;
use crate::outcome::{Monitor, Outcome};
use crate::program::Program;
use crate::report::explanation::{Detail, Narrator};
use crate::report::picture::{self, Picture};
use crate::search::{EngineKind, Options, Solver};
use crate::semantics::Answer;
use crate::source::{Error, Result, Source};
use crate::suite::{Expectation, Expectations};
use crate::{litmus, rules, smt};

const SAMPLE: &str = "X86 sample
{ }
 P0          | P1           ;
 MOV [x],$1  | XCHG [y],EBX ;
 MFENCE      | MOV EAX,[x]  ;
 MOV EAX,[y] |              ;
exists (0:EAX=0 /\\ 1:EAX=0)";

static SAMPLE_TEST: LazyLock<Result<Program>> =
    LazyLock::new(|| litmus::read(Source::new("sample", SAMPLE)));
static SC: LazyLock<Result<Solver>> =
    LazyLock::new(|| Solver::new(Arc::new(rules::load("sc")?), EngineKind::Matrix));

pub fn moment() -> Monitor {
    Monitor::new(Some(Duration::from_millis(20)))
}

pub fn test(program: Program) -> Result<()> {
    let (model, unroll) = (smt::MemoryModel::from_name("tso")?, Options::default().unroll);
    let options = smt::Options { model, encoding: smt::Encoding::Quadratic, unroll };
    black_box(smt::Formula::new(&program, options, &moment()).map(|formula| formula.script()).ok());
    let operational = foata::generate(&program, &Sparc::Sc, unroll, &moment(), &mut |_| Ok(()));
    let outcome = run(SC.as_ref().map_err(Error::clone)?, &program)?;
    if let Ok(generated) = operational {
        assert!(outcome.states.same_as(&generated.outcome.states), "the Foata mode differs");
    }
    Ok(())
}

pub fn model(model: Model) -> Result<()> {
    black_box(Vec::from_iter(model.warnings.iter().map(Error::as_warning)));
    let (model, program) = (Arc::new(model), SAMPLE_TEST.as_ref().map_err(Error::clone)?);
    let outcome = run(&Solver::new(model.clone(), EngineKind::Matrix)?, program)?;
    let solver = Solver::new(model, EngineKind::Datafrog)?;
    let reference = solver.run(program, &Options::default(), &moment())?;
    let summary = |of: Outcome| (of.positive, of.negative, of.undefined, of.flags);
    assert_eq!(summary(outcome), summary(reference), "datafrog differs");
    Ok(())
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

/// Counts, decides and explains.
fn run(solver: &Solver, program: &Program) -> Result<Outcome> {
    let options = &Options::default();
    let outcome = solver.run(program, options, &moment())?;
    black_box(outcome.states.iter().next().map(|state| program.show_state(&state)));
    let verdict = solver.verdict(program, options, &moment())?;
    assert_eq!(verdict.reachable, outcome.positive > 0, "the verdict differs");

    let inquiry = Inquiry { solver, program, options, monitor: &moment() };
    let detail = Detail { causes: 2, depth: 3 };
    let (narrator, explanation) =
        (Narrator { model: solver.model(), program, detail }, inquiry.explain()?);
    let pictures = Picture::of_explanation(&narrator, inquiry, &explanation)?;
    black_box((
        narrator.text(&explanation, "--unroll"),
        picture::svg(&pictures),
        picture::dot(&pictures),
    ));
    Ok(outcome)
}
