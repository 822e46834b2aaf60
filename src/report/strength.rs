//! The results of `drover compare`.

use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;

use super::grouped;
use super::states::{self, Punctuation};
use crate::jobs::compare::{Separation, Strength, exclusive_states};
use crate::jobs::generate::Dialect;
use crate::jobs::suite::{Finding, Record};
use crate::outcome::States;
use crate::program::Program;

const INDENTED: Punctuation =
    Punctuation { open: "    ", between_cells: "", close: "\n", between_states: "" };

/// Names for the two models that differ, even if their files have the same stem.
pub type Names<'a> = [&'a str; 2];

/// What two models allow on one test.
pub struct Contrast {
    program: Arc<Program>,
    exclusive: [States; 2],
    /// For each model, what qualifies its answer.
    remarks: [Vec<String>; 2],
}

impl Contrast {
    /// `None` unless both records have states.
    pub fn of(records: &[Record]) -> Option<Contrast> {
        let [Finding::Answer(program, first), Finding::Answer(_, second)] =
            records.iter().map(|record| &record.finding).collect_array()?
        else {
            return None;
        };
        let exclusive = exclusive_states([&first.outcome()?.states, &second.outcome()?.states]);
        let remarks = [first, second].map(|answer| {
            let flags = answer.herd_flags().map(|flag| format!("raises the flag {flag}"));
            let cut_off = answer.cut_off().then_some("cut a loop off, so states may be missing");
            flags.chain(cut_off.map(str::to_owned)).collect()
        });
        Some(Contrast { program: program.clone(), exclusive, remarks })
    }

    pub fn allows_more(&self) -> [bool; 2] {
        self.exclusive.each_ref().map(|states| states.len() > 0)
    }

    /// Writes the states that only one model allows. If the models agree, it writes nothing.
    pub fn write(&self, out: &mut dyn Write, names: Names) -> io::Result<()> {
        if self.allows_more() != [false; 2] || self.remarks.iter().any(|all| !all.is_empty()) {
            writeln!(out, "{}", self.program.name)?;
        }
        for (name, only) in names.iter().zip(&self.exclusive).filter(|(_, only)| only.len() > 0) {
            writeln!(out, "  only {name} allows")?;
            states::write(out, &self.program, only, &INDENTED, |column, value| {
                self.program.show_cell(column, value)
            })?;
        }
        for (name, remarks) in names.iter().zip(&self.remarks) {
            remarks.iter().try_for_each(|remark| writeln!(out, "  {name} {remark}"))?;
        }
        Ok(())
    }
}

fn relation([first, second]: Names, strength: Strength) -> String {
    match strength {
        Strength::Equivalent => format!("{first} is equivalent to {second}"),
        Strength::Stronger => format!("{first} is stronger than {second}"),
        Strength::Weaker => format!("{first} is weaker than {second}"),
        Strength::Incomparable => format!("{first} and {second} are incomparable"),
    }
}

fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{} {}", grouped(count as u64), if count == 1 { one } else { several })
}

/// `allow_more` counts, for each model, the tests on which it allows more than the other.
pub fn write_conclusion(
    out: &mut dyn Write,
    names: Names,
    tests: usize,
    allow_more: [usize; 2],
) -> io::Result<()> {
    let strength = Strength::of(allow_more.map(|tests| tests > 0));
    let more = names.iter().zip(allow_more).filter(|&(_, tests)| tests > 0);
    let reason = match more
        .map(|(name, tests)| format!("{name} allows more on {}", grouped(tests as u64)))
        .join(", and ")
    {
        reason if reason.is_empty() => "they allow the same states".to_owned(),
        reason => reason,
    };
    writeln!(
        out,
        "On {}, {}: {reason}.",
        counted(tests, "test", "tests"),
        relation(names, strength)
    )
}

/// What a search went through.
pub struct Scope {
    pub accesses: usize,
    pub dialect: Dialect,
    /// What follows "programs" in a sentence.
    pub programs: &'static str,
}

/// For each model, the test that only it allows.
fn witness_texts([first, second]: Names, scope: &Scope, found: &Separation) -> [Option<String>; 2] {
    [(0, first, second), (1, second, first)].map(|(side, allows, forbids)| {
        let name = format!("{allows}-not-{forbids}")
            .replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        found.witnesses[side].as_ref().map(|witness| scope.dialect.write(witness, &name))
    })
}

pub fn separation_json(
    names: Names,
    scope: &Scope,
    found: &Separation,
    seconds: f64,
) -> serde_json::Value {
    let strength = Strength::of(found.witnesses.each_ref().map(Option::is_some));
    serde_json::json!({
        "models": names,
        "accesses": scope.accesses,
        "strength": format!("{strength:?}").to_lowercase(),
        "witnesses": witness_texts(names, scope, found),
        "programs": found.programs,
        "seconds": seconds,
    })
}

/// A document for each witness, and the conclusion as comments. So the output with one witness is
/// itself a test.
pub fn write_separation(
    out: &mut dyn Write,
    names: Names,
    scope: &Scope,
    found: &Separation,
) -> io::Result<()> {
    let one_line = names
        .map(|name| name.replace(char::is_control, " ").replace("(*", "( *").replace("*)", "* )"));
    let [first, second] = one_line.each_ref().map(String::as_str);
    let size = counted(scope.accesses, "access", "accesses");
    let is_yaml = scope.dialect == Dialect::Yaml;
    let comment =
        |text: String| if is_yaml { format!("# {text}\n") } else { format!("(* {text} *)\n") };
    let (mut text, mut separator) = (String::new(), "");
    let tests = witness_texts([first, second], scope, found);
    for (side, (allows, forbids)) in [(first, second), (second, first)].into_iter().enumerate() {
        let (Some(witness), Some(test)) = (&found.witnesses[side], &tests[side]) else {
            text +=
                &comment(format!("Up to {size}, {allows} allows nothing that {forbids} forbids."));
            continue;
        };
        let accesses = counted(witness.accesses(), "access", "accesses");
        let fences = counted(witness.fences(), "fence", "fences");
        text += separator;
        text +=
            &comment(format!("{allows} allows this and {forbids} does not: {accesses}, {fences}."));
        text += test;
        separator = if is_yaml { "---\n" } else { "\n" };
    }
    let strength = Strength::of(found.witnesses.each_ref().map(Option::is_some));
    let relation = relation([first, second], strength);
    if strength == Strength::Incomparable {
        text += &comment(format!("So {relation}."));
    } else {
        let programs = counted(found.programs as usize, "program", "programs");
        text += &comment(format!("On programs of up to {size}, {relation}."));
        text += &comment(format!("That is {programs} {}. Others may differ.", scope.programs));
    }
    if !is_yaml {
        // herd7 wants a test's title on the first line.
        let (comments, tests): (Vec<_>, Vec<_>) =
            text.split_inclusive('\n').partition(|line| line.starts_with("(* "));
        text = tests.concat() + &comments.concat();
    }
    out.write_all(text.as_bytes())
}
