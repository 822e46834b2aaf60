//! Which tests herd7's options select, and how they are read.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::options::Options;
use super::reads;
use crate::jobs::suite::Entry;
use crate::program::{Program, Proposition, Quantifier, Sections};
use crate::read::litmus::{self, Primitives};
use crate::read::load::{name_in, read_program_with};
use crate::report::herd::{HASH_KEY, hash};
use crate::source::{Error, Result, Source};

pub struct Reader {
    primitives: Primitives,
    names: Option<FxHashSet<String>>,
    excluded: FxHashSet<String>,
    kinds: FxHashMap<String, Quantifier>,
    conditions: FxHashMap<String, String>,
    new_names: FxHashMap<String, String>,
    hexadecimal: bool,
    shows_reads: bool,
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
        let values_in = |files: &[PathBuf]| -> Result<FxHashMap<String, String>> {
            let mut values = FxHashMap::default();
            for file in files {
                values.extend(names_and_values(&*read(file)?)?);
            }
            Ok(values)
        };
        Ok(Reader {
            primitives: Primitives {
                macros,
                fenced_updates: options.fences_updates(),
                variants: options.settings.variants.clone(),
            },
            names: (!options.names.is_empty()).then(|| names_in(&options.names)).transpose()?,
            excluded: names_in(&options.excluded)?,
            kinds,
            conditions: values_in(&options.conditions)?,
            new_names: values_in(&options.renamings)?,
            hexadecimal: options.hexadecimal,
            shows_reads: options.shows_reads,
            speedcheck: options.speedcheck,
        })
    }

    /// A test that has no name is kept, so that its fault is reported.
    pub fn selects(&self, entry: &Entry) -> bool {
        let is_listed = |name: String| {
            let name = self.new_names.get(&name).cloned().unwrap_or(name);
            self.names.as_ref().is_none_or(|names| names.contains(&name))
                && !self.excluded.contains(&name)
        };
        self.names.is_none() && self.excluded.is_empty()
            || entry.source().ok().as_ref().and_then(name_in).is_none_or(is_listed)
    }

    pub fn read(&self, source: Arc<Source>) -> Result<Program> {
        let mut program = read_program_with(source, &self.primitives)?;
        let name = self.new_names.get(&program.name).unwrap_or(&program.name).clone();
        // As in herd7, the hash is that of the test as it is written.
        let own_hash = if hash(&program).is_none() { litmus::hash(&program) } else { None };
        if let Some(condition) = self.conditions.get(&name) {
            program = self.edited(&program, "-conds", |text, at| {
                format!("{}\n{condition}\n", &text[..at.condition])
            })?;
        }
        if self.shows_reads {
            let entries = reads::entries(&program);
            program = self.edited(&program, "-outcomereads", |text, at| {
                match text[at.locations..at.filter].find('[').map(|it| at.locations + it + 1) {
                    Some(list) => [&text[..list], &entries, &text[list..]].concat(),
                    None => format!(
                        "{}\nlocations [{entries}] {}",
                        &text[..at.filter],
                        &text[at.filter..]
                    ),
                }
            })?;
            reads::hide_others(&mut program);
        }
        (program.name, program.is_hexadecimal) = (name, self.hexadecimal);
        program.metadata.extend(own_hash.map(|hash| (HASH_KEY.to_owned(), hash)));
        let condition = &mut program.condition;
        if self.hexadecimal {
            condition.text = in_hexadecimal(&condition.text);
        }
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

    /// Reads a litmus test again, with the change to its text that an option asks for.
    fn edited(
        &self,
        program: &Program,
        option: &str,
        edit: impl Fn(&str, Sections) -> String,
    ) -> Result<Program> {
        let source = &program.source;
        let refusal =
            || Error::unsupported(format!("{option} needs a litmus test")).in_file(source.name());
        let text = edit(source.text(), program.sections.ok_or_else(refusal)?);
        let edited = read_program_with(Source::new(source.name(), text), &self.primitives);
        edited
            .map_err(|error| error.with_help(format!("{option} has changed this part of the test")))
    }
}

/// A condition with each number that a place is compared with in hexadecimal.
fn in_hexadecimal(condition: &str) -> String {
    let parts = condition.split_inclusive(['=', '{', ',']).map(|part| {
        let (digits, rest) = part.split_at(part.find([' ', ')', '}', ',']).unwrap_or(part.len()));
        digits
            .parse::<i64>()
            .map_or_else(|_| part.to_owned(), |number| format!("{number:#x}{rest}"))
    });
    parts.collect()
}

/// Each line is a test's name, and then a word or a text in quotes.
fn names_and_values(source: &Source) -> Result<Vec<(String, String)>> {
    let entry = |(line, row): (usize, Vec<&str>)| {
        let quoted = source.slice(source.line_span(line)).split('"').collect::<Vec<_>>();
        match (&row[..], &quoted[..]) {
            ([name, first, ..], [_, value, _, ..]) if first.starts_with('"') => {
                Ok((name.to_string(), value.to_string()))
            }
            ([name, value], _) if !value.starts_with('"') => {
                Ok((name.to_string(), value.to_string()))
            }
            _ => Err(source.error(
                source.line_span(line),
                "expected a test's name, and then a word or a text in quotes",
            )),
        }
    };
    rows(source).map(entry).collect()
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
