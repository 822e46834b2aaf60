//! The log of herd7 7.58, line for line.

use std::io::{self, Write};

use super::states::{self, Punctuation};
use crate::jobs::semantics::{Answer, verdict_line};
use crate::program::{Observation, Observed, Program, Quantifier};

const LINES: Punctuation =
    Punctuation { open: "", between_cells: "", close: "\n", between_states: "" };

/// One test's entry. `model` is named where that tells apart several entries of one test.
pub fn write(
    out: &mut dyn Write,
    program: &Program,
    answer: &Answer,
    seconds: f64,
    model: Option<&str>,
) -> io::Result<()> {
    let (name, quantifier) = (&program.name, program.condition.quantifier);
    let kind = match quantifier {
        Quantifier::Exists => "Allowed",
        Quantifier::NotExists => "Forbidden",
        Quantifier::Forall => "Required",
    };
    writeln!(out, "Test {name} {kind}")?;
    if let Some(outcome) = answer.outcome() {
        writeln!(out, "States {}", outcome.states.len())?;
        if program.shown_columns().iter().any(Observed::is_fault) {
            outcome
                .states
                .iter()
                .try_for_each(|state| writeln!(out, "{}", program.show_state(&state)))?;
        } else {
            states::write(out, program, &outcome.states, &LINES, |column, value| {
                program.show_cell(column, value)
            })?;
        }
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
    writeln!(out, "Time {name} {seconds:.2}")?;
    if let Some(hash) = hash(program) {
        writeln!(out, "{HASH_KEY}={hash}")?;
    }
    if let Some(model) = model {
        writeln!(out, "Model={model}")?;
    }
    writeln!(out)
}

pub const HASH_KEY: &str = "Hash";

pub fn hash(program: &Program) -> Option<&str> {
    program.metadata.iter().find(|(key, _)| key == HASH_KEY).map(|(_, hash)| hash.as_str())
}
