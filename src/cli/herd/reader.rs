//! Which tests herd7's options select, and how they are read.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::options::Options;
use crate::litmus::{self, Primitives};
use crate::load::{name_in, read_program_with};
use crate::program::{Program, Proposition, Quantifier};
use crate::source::{Error, Result, Source};
use crate::suite::Entry;

pub struct Reader {
    primitives: Primitives,
    names: Option<FxHashSet<String>>,
    excluded: FxHashSet<String>,
    kinds: FxHashMap<String, Quantifier>,
    speedcheck: bool,
}

impl Reader {
    pub fn new(options: &Options) -> Result<Reader> {
        let read = |name: &PathBuf| Source::read(&options.settings.find(name)?);
        let macros = options.macros.as_ref().map(read).transpose()?;
        macros.iter().try_for_each(|macros| litmus::check_macros(macros))?;
        let names_in = |files: &[PathBuf]| -> Result<FxHashSet<String>> {
            let mut names = FxHashSet::default();
            for file in files {
                // A name ends at the first blank, so that a file of kinds can serve too.
                let source = read(file)?;
                let first_words = source.text().lines().filter_map(|line| line.split(' ').next());
                names.extend(first_words.map(str::to_owned));
            }
            Ok(names)
        };
        let mut kinds = FxHashMap::default();
        for file in &options.kinds {
            let source = read(file)?;
            for (line, row) in rows(&source) {
                let kind = quantifier(row.get(1).unwrap_or(&""));
                let kind = kind.map_err(|error| error.at(&source, source.line_span(line)))?;
                kinds.extend(kind.map(|kind| (row[0].to_owned(), kind)));
            }
        }
        Ok(Reader {
            primitives: Primitives {
                macros,
                fenced_updates: options.fences_updates(),
                variants: options.settings.variants.clone(),
            },
            names: (!options.names.is_empty()).then(|| names_in(&options.names)).transpose()?,
            excluded: names_in(&options.excluded)?,
            kinds,
            speedcheck: options.speedcheck,
        })
    }

    /// A test that has no name is kept, so that its fault is reported.
    pub fn selects(&self, entry: &Entry) -> bool {
        let is_listed = |name: String| {
            self.names.as_ref().is_none_or(|names| names.contains(&name))
                && !self.excluded.contains(&name)
        };
        self.names.is_none() && self.excluded.is_empty()
            || entry.source().ok().as_ref().and_then(name_in).is_none_or(is_listed)
    }

    pub fn read(&self, source: Arc<Source>) -> Result<Program> {
        let mut program = read_program_with(source, &self.primitives)?;
        let condition = &mut program.condition;
        if let Some(&kind) = self.kinds.get(&program.name) {
            let (_, formula) = condition.text.split_once(' ').unwrap_or_default();
            (condition.text, condition.quantifier) =
                (format!("{} {formula}", kind.keyword()), kind);
        }
        if self.speedcheck {
            let witness = formula(&program, program.condition.quantifier != Quantifier::Forall);
            program.filter =
                Some(Proposition::All(program.filter.into_iter().chain([witness]).collect()));
        }
        Ok(program)
    }
}

/// That the condition's formula has this truth value.
pub fn formula(program: &Program, truth: bool) -> Proposition {
    let formula = program.condition.proposition.clone();
    if truth { formula } else { Proposition::Not(Box::new(formula)) }
}

/// The words of each line that has some and is no comment, with the line's number.
fn rows(source: &Source) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let words = source.text().lines().map(|line| {
        Vec::from_iter(line.split_whitespace().take_while(|word| !word.starts_with(['#', '%'])))
    });
    (1..).zip(words).filter(|(_, row)| !row.is_empty())
}

fn quantifier(kind: &str) -> Result<Option<Quantifier>> {
    Ok(Some(match kind {
        "Allow" | "Allowed" => Quantifier::Exists,
        "Forbid" | "Forbidden" => Quantifier::NotExists,
        "Require" | "Required" => Quantifier::Forall,
        "---" | "Unknown" => return Ok(None),
        _ => return Err(Error::input("expected a test's name, and then Allow, Forbid or Require")),
    }))
}
