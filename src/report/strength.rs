//! The results of `drover compare`.

use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;

use super::grouped;
use super::states::{self, Punctuation};
use crate::compare::{Separation, Strength, exclusive_states};
use crate::outcome::States;
use crate::program::Program;
use crate::suite::{Finding, Record};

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

/// A YAML document for each witness, and the conclusion as comments. So the output with one witness
/// is itself a test.
pub fn write_separation(
    out: &mut dyn Write,
    names: Names,
    accesses: usize,
    found: &Separation,
) -> io::Result<()> {
    let one_line = names.map(|name| name.replace(char::is_control, " "));
    let [first, second] = one_line.each_ref().map(String::as_str);
    let size = counted(accesses, "access", "accesses");
    let mut separator = "";
    for (witness, (allows, forbids)) in
        found.witnesses.iter().zip([(first, second), (second, first)])
    {
        let Some(witness) = witness else {
            writeln!(out, "# Up to {size}, {allows} allows nothing that {forbids} forbids.")?;
            continue;
        };
        let size = [
            counted(witness.shape.accesses(), "access", "accesses"),
            counted(witness.shape.fences(), "fence", "fences"),
        ];
        let name = format!("{allows}-not-{forbids}")
            .replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_");
        writeln!(
            out,
            "{separator}# {allows} allows this and {forbids} does not: {}.",
            size.join(", ")
        )?;
        out.write_all(witness.shape.yaml(&name, &witness.state).as_bytes())?;
        separator = "---\n";
    }
    let strength = Strength::of(found.witnesses.each_ref().map(Option::is_some));
    let relation = relation([first, second], strength);
    match strength {
        Strength::Incomparable => writeln!(out, "# So {relation}."),
        _ => writeln!(
            out,
            "# On programs of up to {size}, {relation}.\n# That is {} of plain loads, stores and full fences. Others may differ.",
            counted(found.programs as usize, "program", "programs")
        ),
    }
}
