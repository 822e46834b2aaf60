//! One self-contained page for a run.
//!
//! Results go into the page as JSON, and its script builds only the rows in view. Users' text is
//! set as text, and a picture is an image, in which no script can run.
//!
//! Takes the records of `suite`; gives HTML. Uses `suite`, `program`, `source` and the rest of
//! `report`.

use std::io::{self, Write};

use serde::Serialize;

use super::Summary;
use crate::jobs::semantics::{Answer, verdict_line};
use crate::jobs::suite::{Finding, Judgement, Record};
use crate::program::Observation;
use crate::source::ErrorKind;

const PAGE: &str = include_str!("page.html");
const SCRIPT: &str = include_str!("page.js");
const MOST_STATES: usize = 1000;

/// Why a model gives its answer: as text, and as SVG if that could be found out.
pub struct Illustration {
    pub text: String,
    pub svg: Option<String>,
}

#[derive(Serialize)]
struct Test<'a> {
    name: &'a str,
    file: &'a str,
    source: &'a str,
    results: Vec<Cell<'a>>,
}

#[derive(Default, Serialize)]
struct Cell<'a> {
    model: &'a str,
    status: &'static str,
    result: String,
    seconds: f64,
    summary: String,
    notes: Vec<String>,
    states: Vec<String>,
    hidden: usize,
    why: Option<String>,
    picture: Option<String>,
}

/// One test's entry. `illustrate` is given the number of each record that failed its expectation.
pub fn entry(
    records: &[Record],
    source: &str,
    illustrate: impl Fn(usize) -> Illustration,
) -> String {
    let Some(first) = records.first() else { return String::new() };
    let cell = |(number, record)| {
        let mut cell = Cell::of(record);
        if let Judgement::Failed(differences) = &record.judgement {
            let Illustration { text, svg } = illustrate(number);
            cell.notes.extend_from_slice(differences);
            (cell.why, cell.picture) = (Some(text), svg);
        }
        cell
    };
    json(&Test {
        name: &first.name,
        file: &first.file,
        source,
        results: records.iter().enumerate().map(cell).collect(),
    })
}

impl Cell<'_> {
    fn of(record: &Record) -> Cell<'_> {
        let mut cell = Cell { model: &record.model, seconds: record.seconds, ..Cell::default() };
        let (program, answer) = match &record.finding {
            Finding::Answer(program, answer) => (program, answer),
            Finding::Verification(..) => unreachable!("verify writes no page"),
            Finding::Failure(failure) => {
                let result = match failure.kind {
                    ErrorKind::Timeout => "timed out",
                    ErrorKind::Limit => "over a limit",
                    _ => "refused",
                };
                return Cell {
                    status: "unanswered",
                    result: result.to_owned(),
                    notes: vec![failure.diagnostic.clone()],
                    ..cell
                };
            }
        };
        cell.status = match record.judgement {
            Judgement::Passed => "passed",
            Judgement::Failed(_) => "failed",
            _ => "unchecked",
        };
        cell.summary = format!("{}: {}", verdict_line(program, answer), program.condition.text);
        let result = match answer {
            Answer::Decided(verdict) => {
                if verdict.reachable {
                    "reachable"
                } else {
                    "unreachable"
                }
            }
            Answer::Counted(outcome, _) => {
                cell.summary += &format!(
                    "; the formula holds in {} of {} executions",
                    outcome.positive,
                    outcome.executions()
                );
                cell.states = outcome
                    .states
                    .iter()
                    .take(MOST_STATES)
                    .map(|state| program.show_state(&state))
                    .collect();
                cell.hidden = outcome.states.len() - cell.states.len();
                match outcome.observation() {
                    Observation::Never => "never",
                    Observation::Sometimes => "sometimes",
                    Observation::Always => "always",
                }
            }
        };
        let remarks = answer.herd_flags().chain(answer.cut_off().then_some("loop cut off"));
        Cell { result: itertools::join([result].into_iter().chain(remarks), ", "), ..cell }
    }
}

/// Everything before the first entry.
pub fn write_head(out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{PAGE}<script id=\"results\" type=\"application/json\">{{\"tests\":[")
}

pub fn write_entry(out: &mut dyn Write, entry: &str, is_first: bool) -> io::Result<()> {
    write!(out, "{}\n{entry}", if is_first { "" } else { "," })
}

pub fn write_tail(
    out: &mut dyn Write,
    summary: &Summary,
    seconds: f64,
    is_whole: bool,
) -> io::Result<()> {
    let remark = if is_whole {
        ""
    } else {
        "The run was stopped early: these are the tests that had finished.\n"
    };
    let summary = json(&format!("{remark}{}", summary.describe(seconds)));
    write!(
        out,
        "],\n\"summary\":{summary}}}</script>\n<script>\n{SCRIPT}</script>\n</body>\n</html>\n"
    )
}

/// JSON for a script element. `<` is escaped, so that no text can end the element or open a comment.
fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("plain data has a JSON form").replace('<', "\\u003c")
}
