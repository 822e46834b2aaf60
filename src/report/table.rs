//! A row for each test. The widths are fixed beforehand, so that rows can stream.

use std::io::{self, Write};
use std::path::Path;

use super::{Grid, duration, grouped};
use crate::jobs::semantics::Answer;
use crate::jobs::suite::{Finding, Judgement, Record};
use crate::source::ErrorKind;

pub struct Table {
    grid: Grid,
    heads: Vec<String>,
    is_matrix: bool,
}

const WIDEST_NAME: usize = 60;
/// The column of the tests that pick their own model.
const OWN_MODEL: &str = "default";

/// The room for a test's name. A test is named after its file, as a rule.
pub fn name_width(file: &Path) -> usize {
    file.file_stem().unwrap_or_default().len().clamp(18, WIDEST_NAME)
}

impl Table {
    /// `tests` gives each test's file and the models named for it. Where some test has several,
    /// the table is a matrix of tests by models. `prunes` says that the answers count prefixes.
    pub fn new<'a>(tests: impl Iterator<Item = (&'a Path, Vec<&'a str>)>, prunes: bool) -> Table {
        let (mut heads, mut width, mut is_matrix) = (vec!["test"], 0, false);
        for (file, mut models) in tests {
            width = width.max(name_width(file));
            is_matrix |= models.len() > 1;
            if models.is_empty() {
                models.push(OWN_MODEL);
            }
            for known in &heads[1..] {
                models.iter().position(|model| model == known).map(|at| models.remove(at));
            }
            heads.extend(models);
        }
        let grid = if is_matrix {
            let widths = heads[1..].iter().map(|model| model.len().max("unreachable".len()));
            Grid::new([width].into_iter().chain(widths).collect(), heads.len())
        } else {
            let model_width =
                heads.iter().map(|model| model.len()).fold(OWN_MODEL.len(), usize::max);
            let work = if prunes { "pruned" } else { "candidates" };
            heads = vec!["test", "model", "result", "states", "executions", work, "nodes", "time"];
            Grid::new(vec![width, model_width, 11, 9, 15, 15, 13, 8], 3)
        };
        Table { grid, heads: heads.into_iter().map(str::to_owned).collect(), is_matrix }
    }

    pub fn write_head(&self, out: &mut dyn Write) -> io::Result<()> {
        self.grid.write_row(out, &self.heads)
    }

    pub fn write_test(&self, out: &mut dyn Write, records: &[Record]) -> io::Result<()> {
        if !self.is_matrix {
            return records.iter().try_for_each(|record| self.grid.write_row(out, &row(record)));
        }
        let mut left: Vec<&Record> = records.iter().collect();
        let Some(first) = records.first() else { return Ok(()) };
        let mut cells = vec![first.name.clone()];
        for model in &self.heads[1..] {
            let belongs = |record: &&Record| {
                record.model == *model
                    || model == OWN_MODEL && !self.heads[1..].contains(&record.model)
            };
            let record = left.iter().position(belongs).map(|at| left.remove(at));
            cells.push(record.map_or("-".to_owned(), |record| match remarks(record)[..] {
                [] => result(record).to_owned(),
                ref remarks => format!("{} ({})", result(record), remarks.join(", ")),
            }));
        }
        self.grid.write_row(out, &cells)
    }
}

fn result(record: &Record) -> &'static str {
    match &record.finding {
        Finding::Answer(_, Answer::Counted(outcome, _)) => outcome.observation().name(),
        Finding::Answer(_, Answer::Decided(verdict)) if verdict.reachable => "reachable",
        Finding::Answer(_, Answer::Decided(_)) => "unreachable",
        Finding::Verification(_, verified) => verified.conclusion.name(),
        Finding::Failure(failure) if failure.kind == ErrorKind::Timeout => "timeout",
        Finding::Failure(_) => "error",
    }
}

fn remarks(record: &Record) -> Vec<&str> {
    let answer = match &record.finding {
        Finding::Answer(_, answer) => answer,
        Finding::Verification(_, verified) => return Vec::from_iter(verified.problem.as_deref()),
        Finding::Failure(_) => return Vec::new(),
    };
    let failed = matches!(record.judgement, Judgement::Failed(_));
    let marks = [(failed, "FAILED"), (answer.cut_off(), "loop"), (answer.undefined(), "undefined")];
    let marks = marks.into_iter().filter_map(|(holds, mark)| holds.then_some(mark));
    marks.chain(answer.flags().iter().map(String::as_str)).collect()
}

fn row(record: &Record) -> Vec<String> {
    let none = || "-".to_owned();
    let counts = match &record.finding {
        Finding::Answer(_, Answer::Counted(outcome, pruned)) => [
            grouped(outcome.states.len() as u64),
            grouped(outcome.executions()),
            match (pruned, outcome.candidates) {
                (Some(pruned), _) => {
                    grouped(pruned.abnormal.saturating_add(pruned.failed_assertions))
                }
                (_, u128::MAX) => "over 3e38".to_owned(),
                (_, many @ 1_000_000_000_000..) => format!("{many:.2e}"),
                (_, few) => grouped(few),
            },
            grouped(outcome.nodes),
        ],
        Finding::Answer(_, Answer::Decided(verdict)) => {
            [none(), none(), none(), grouped(verdict.nodes)]
        }
        Finding::Verification(_, verified) => {
            [none(), grouped(verified.executions), none(), grouped(verified.nodes)]
        }
        Finding::Failure(_) => [none(), none(), none(), none()],
    };
    let model = if record.model.is_empty() { none() } else { record.model.clone() };
    let mut row = vec![record.name.clone(), model, result(record).to_owned()];
    row.extend(counts);
    row.extend([duration(record.seconds), remarks(record).join(", ")]);
    row
}
