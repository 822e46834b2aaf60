//! The four jobs on a test and a model, each with its result as the page shows it.

use itertools::Itertools;
use serde_json::{Value, json};

use super::request::Question;
use crate::jobs::repair::{self, Verdict, diagnose};
use crate::jobs::semantics::Answer;
use crate::jobs::verify;
use crate::outcome::Outcome;
use crate::program::{self, Proposition, Quantifier};
use crate::report::explanation::{Detail, Narrator};
use crate::report::picture::{self, Picture};
use crate::report::{self, diagnosis, herd, verification};
use crate::solve::explain::Inquiry;
use crate::source::Result;

/// The page's name for the bound on loops.
const UNROLL: &str = "the field “Loop bound”";
const MOST_STATES_SHOWN: usize = 200;

pub fn run(inquiry: Inquiry, _: &Question) -> Result<Value> {
    let Inquiry { solver, program, options, monitor } = inquiry;
    let outcome = solver.run(program, options, monitor)?;
    let condition = &program.condition;
    let asks_nothing =
        (condition.quantifier, &condition.proposition) == (Quantifier::Forall, &Proposition::TRUE);
    let mut result = json!({
        "name": program.name,
        "model": solver.model().name,
        "condition": condition.text,
        "quantifier": if asks_nothing { "none" } else { condition.quantifier.keyword() },
        "observation": outcome.observation().name(),
        "positive": outcome.positive.to_string(),
        "executions": outcome.executions().to_string(),
        "flags": outcome.flags,
        "isUndefined": outcome.undefined,
        "isCutOff": outcome.cut_off,
        "whyNone": outcome.why_none.map(|why| why.describe()),
        "stateCount": outcome.states.len(),
        "columns": program.shown_columns().iter().map(|column| &column.label).collect_vec(),
        "states": shown_states(inquiry, &outcome),
        "log": null,
    });
    if outcome.states.len() <= MOST_STATES_SHOWN {
        let (answer, mut log) = (Answer::Counted(Box::new(outcome), None), Vec::new());
        herd::write(&mut log, program, &answer, monitor.elapsed().as_secs_f64(), None)
            .expect("writing to memory does not fail");
        result["log"] = String::from_utf8_lossy(&log).into();
    }
    Ok(result)
}

/// All the states in their order, or else those asked about and then as many others as fit.
fn shown_states(inquiry: Inquiry, outcome: &Outcome) -> Vec<Value> {
    let (program, (goal, _)) = (inquiry.program, inquiry.goal());
    let is_asked = |state: &[program::Value]| goal != Proposition::TRUE && goal.holds(state);
    let is_cut = outcome.states.len() > MOST_STATES_SHOWN;
    let first = outcome.states.iter().filter(|state| !is_cut || is_asked(state));
    let others = outcome.states.iter().filter(|state| is_cut && !is_asked(state));
    let row = |state: Vec<program::Value>| {
        let cells = state.iter().zip(program.shown_columns());
        let values = cells.map(|(&value, column)| program.show_value(value, column.integer));
        json!({"values": values.collect_vec(), "isAsked": is_asked(&state)})
    };
    first.chain(others).take(MOST_STATES_SHOWN).map(row).collect()
}

pub fn explain(inquiry: Inquiry, question: &Question) -> Result<Value> {
    let depth = if question.derivations { usize::MAX } else { 0 };
    let detail = Detail { causes: usize::MAX, depth };
    let narrator = Narrator { model: inquiry.solver.model(), program: inquiry.program, detail };
    let found = inquiry.explain()?;
    let why = diagnose(inquiry, &found)?;
    let text = diagnosis::text(&narrator, inquiry, &found, why.as_ref(), UNROLL);
    let pictures = Picture::of_explanation(&narrator, inquiry, &found)?;
    Ok(json!({"text": text, "svg": (!pictures.is_empty()).then(|| picture::svg(&pictures))}))
}

pub fn verify(inquiry: Inquiry, question: &Question) -> Result<Value> {
    let found = verify::verify(inquiry, question.verification())?;
    let verified = verification::describe(inquiry, &found, UNROLL);
    Ok(json!({
        "conclusion": verified.conclusion.name(),
        "text": verification::text(&inquiry.program.name, &inquiry.solver.model().name, &verified),
        "svg": verification::picture(inquiry, &found).map(|drawn| picture::svg(&[drawn])),
    }))
}

pub fn repair(inquiry: Inquiry, question: &Question) -> Result<Value> {
    let request = repair::Request { verification: question.verification(), ..Default::default() };
    let answer = repair::repair(inquiry, &request, &|_| {})?;
    let (verdict, repaired) = match answer.verdict {
        Verdict::Changed => ("repaired", answer.repairs.first()),
        Verdict::Unchanged => ("unchanged", None),
        Verdict::Sequential(_) | Verdict::BeyondReach(_) | Verdict::Broken(_) => {
            ("impossible", None)
        }
    };
    Ok(json!({
        "verdict": verdict,
        "summary": report::repair::summary(inquiry, request.direction, &answer, UNROLL),
        "text": repaired.map(|repair| &repair.text),
    }))
}
