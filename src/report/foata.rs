//! What only the Foata mode prints: normal forms, and its results beside those of the rules.

use std::io::{self, Write};
use std::path::Path;

use itertools::Itertools;
use serde_json::{Value, json};

use super::table::name_width;
use super::{Grid, duration, grouped};
use crate::jobs::suite::{Finding, Record};
use crate::papers::foata::Letters;

pub fn write_key(
    out: &mut dyn Write,
    name: &str,
    letters: &Letters,
    as_json: bool,
) -> io::Result<()> {
    if as_json {
        let entry = |(letter, thread, text)| json!({"letter": letter, "thread": thread, "instruction": text});
        return writeln!(
            out,
            "{}",
            json!({"name": name, "key": Value::from_iter(letters.key().map(entry))})
        );
    }
    writeln!(out, "Normal forms of {name}, where a prime marks a shadow event")?;
    let row = |(letter, thread, text): (&str, usize, &str)| {
        vec![format!("  {letter}"), format!("P{thread}"), text.split_whitespace().join(" ")]
    };
    Grid::write_fitted(out, &letters.key().map(row).collect_vec(), 3)
}

pub fn write_trace(
    out: &mut dyn Write,
    name: &str,
    form: &str,
    state: &str,
    as_json: bool,
) -> io::Result<()> {
    match as_json {
        true => writeln!(out, "{}", json!({"name": name, "trace": form, "state": state})),
        false => writeln!(out, "{form}  {state}"),
    }
}

/// A table in which each test has its Foata record, then that of the rules.
pub struct Comparison(Grid);

const HEADS: [&str; 9] = [
    "test",
    "model",
    "states are",
    "traces",
    "executions",
    "Foata states",
    "rules states",
    "Foata time",
    "rules time",
];

impl Comparison {
    pub fn new<'a>(files: impl Iterator<Item = &'a Path>) -> Comparison {
        let width = files.map(name_width).max().unwrap_or(0);
        Comparison(Grid::new(vec![width, 5, 10, 11, 11, 12, 12, 10, 10], 3))
    }

    pub fn write_head(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.write_row(out, &HEADS)
    }

    pub fn write_test(&self, out: &mut dyn Write, records: &[Record]) -> io::Result<()> {
        let [foata, rules] = records else { return Ok(()) };
        let outcomes = [foata, rules].map(|record| match &record.finding {
            Finding::Answer(_, answer) => answer.outcome(),
            Finding::Verification(..) | Finding::Failure(_) => None,
        });
        let result = match outcomes {
            [Some(foata), Some(rules)] if foata.states.iter().eq(rules.states.iter()) => "the same",
            [Some(_), Some(_)] => "DIFFERENT",
            _ => "unknown",
        };
        let count = |count: Option<u128>| count.map_or("-".to_owned(), grouped);
        let mut row = vec![foata.name.clone(), foata.model.clone(), result.to_owned()];
        row.extend(outcomes.map(|outcome| count(outcome.map(|outcome| outcome.executions()))));
        row.extend(
            outcomes.map(|outcome| count(outcome.map(|outcome| outcome.states.len() as u128))),
        );
        row.extend([foata.seconds, rules.seconds].map(duration));
        self.0.write_row(out, &row)
    }
}
