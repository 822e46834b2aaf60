//! The log of herd7 7.58, line for line.

use std::io::{self, Write};

use super::states::{self, Punctuation};
use crate::program::{Observation, Program, Quantifier};
use crate::semantics::verdict_line;
use crate::suite::{Finding, Record};

const LINES: Punctuation =
    Punctuation { open: "", between_cells: "", close: "\n", between_states: "" };

/// A test without an answer gets no entry. `names_model` tells apart the entries of one test.
pub fn write(out: &mut dyn Write, record: &Record, names_model: bool) -> io::Result<()> {
    let Finding::Answer(program, answer) = &record.finding else { return Ok(()) };
    let (name, quantifier) = (&record.name, program.condition.quantifier);
    let kind = match quantifier {
        Quantifier::Exists => "Allowed",
        Quantifier::NotExists => "Forbidden",
        Quantifier::Forall => "Required",
    };
    writeln!(out, "Test {name} {kind}")?;
    if let Some(outcome) = answer.outcome() {
        writeln!(out, "States {}", outcome.states.len())?;
        states::write(out, program, &outcome.states, &LINES, |column, value| {
            program.show_cell(column, value)
        })?;
    }
    writeln!(out, "{}", verdict_line(program, answer))?;
    if let Some(outcome) = answer.outcome() {
        let (positive, negative) = match quantifier {
            Quantifier::NotExists => (outcome.negative, outcome.positive),
            _ => (outcome.positive, outcome.negative),
        };
        writeln!(out, "Witnesses\nPositive: {positive} Negative: {negative}")?;
    }
    answer.herd_flags().try_for_each(|flag| writeln!(out, "Flag {flag}"))?;
    answer.unsettled().try_for_each(|flag| writeln!(out, "Unsettled {flag}"))?;
    writeln!(out, "Condition {}", program.condition.text)?;
    match answer.outcome() {
        Some(outcome) => {
            let observation = match outcome.observation() {
                Observation::Never => "Never",
                Observation::Sometimes => "Sometimes",
                Observation::Always => "Always",
            };
            writeln!(
                out,
                "Observation {name} {observation} {} {}",
                outcome.positive, outcome.negative
            )?;
        }
        None if answer.reachable() => writeln!(out, "Verdict {name} Reachable")?,
        None => writeln!(out, "Verdict {name} Unreachable")?,
    }
    writeln!(out, "Time {name} {:.2}", record.seconds)?;
    if let Some(hash) = hash(program) {
        writeln!(out, "{HASH_KEY}={hash}")?;
    }
    if names_model {
        writeln!(out, "Model={}", record.model)?;
    }
    writeln!(out)
}

pub const HASH_KEY: &str = "Hash";

pub fn hash(program: &Program) -> Option<&str> {
    program.metadata.iter().find(|(key, _)| key == HASH_KEY).map(|(_, hash)| hash.as_str())
}
