//! Where expectations come from: herd logs, herd kinds files and `Result:` comments.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::Expectation;
use crate::jobs::semantics::Answer;
use crate::program::{Observation, Program};
use crate::source::{Error, Result, Source, Span};

pub enum Expectations {
    /// One expectation, which holds for every test.
    Every(Expectation),
    /// Each test's own `Result:` comment, as in the Linux kernel's tests.
    Comments {
        found: AtomicBool,
    },
    File(ByName),
}

/// A log or a kinds file, kept as text and read again test by test, which takes little memory.
pub struct ByName {
    source: Arc<Source>,
    read: Reader,
    tests: IndexMap<String, Named, FxBuildHasher>,
}

type Reader = fn(&Source, Span) -> Result<Expectation>;

#[derive(Default)]
struct Named {
    /// The file's entries of this name. Different tests may share a name.
    places: SmallVec<[Span; 1]>,
    matched: AtomicBool,
}

impl Expectations {
    /// `comments`, or a file relative to `folder`.
    pub fn read(folder: &Path, name: &Path) -> Result<Expectations> {
        match name.to_str() {
            Some("comments") => Ok(Expectations::Comments { found: AtomicBool::new(false) }),
            _ => Expectations::of_text(Source::read(&folder.join(name))?),
        }
    }

    /// A herd log or a kinds file.
    pub fn of_text(source: Arc<Source>) -> Result<Expectations> {
        ByName::new(source).map(Expectations::File)
    }

    /// Notes that a test of this name is in the run, even if it gives no answer.
    pub fn meet(&self, name: &str) {
        if let Expectations::File(file) = self
            && let Some(named) = file.tests.get(name)
        {
            named.matched.store(true, Relaxed);
        }
    }

    /// Where a file has several entries of the test's name, the one nearest to `answer` counts.
    pub fn of(&self, program: &Program, answer: &Answer) -> Result<Option<Expectation>> {
        match self {
            Expectations::Every(expectation) => Ok(Some(expectation.clone())),
            Expectations::Comments { found } => {
                let expectation = from_comment(&program.source)?;
                found.fetch_or(expectation.is_some(), Relaxed);
                Ok(expectation)
            }
            Expectations::File(ByName { source, read, tests }) => {
                let places = tests.get(&program.name).map_or(&[][..], |named| &named.places);
                let all =
                    places.iter().map(|&place| read(source, place)).collect::<Result<Vec<_>>>()?;
                let distance = |one: &Expectation| match places.len() {
                    1 => 0,
                    _ => one.differences(program, answer).len(),
                };
                Ok(all.into_iter().min_by_key(distance))
            }
        }
    }

    /// A warning about the expectations that no test has met.
    pub fn unmatched(&self) -> Option<Error> {
        const NAMES_SHOWN: usize = 10;
        let file = match self {
            Expectations::File(file) => file,
            Expectations::Comments { found } if !found.load(Relaxed) => {
                return Some(Error::input("no test has a `Result:` comment"));
            }
            _ => return None,
        };
        let unmatched = file.tests.iter().filter(|(_, named)| !named.matched.load(Relaxed));
        let names: Vec<&str> = unmatched.map(|(name, _)| name.as_str()).collect();
        let shown = names[..names.len().min(NAMES_SHOWN)].join(", ");
        let message = match names.len() {
            0 => return None,
            1 => format!("1 expectation matches no test: {shown}"),
            count @ ..=NAMES_SHOWN => format!("{count} expectations match no test: {shown}"),
            count => format!("{count} expectations match no test: {shown}, ..."),
        };
        Some(Error::input(message).in_file(file.source.name()))
    }
}

/// The lines of `span` without their outer blanks, each with its place.
fn lines(source: &Source, span: Span) -> impl Iterator<Item = (&str, Span)> {
    source.slice(span).split_inclusive('\n').scan(span.start, |start, line| {
        let place = Span::new(*start, *start + line.trim_end().len());
        *start += line.len();
        Some((line.trim(), place))
    })
}

fn first_word(line: &str) -> (&str, &str) {
    line.split_once([' ', '\t']).map_or((line, ""), |(word, rest)| (word, rest.trim_start()))
}

impl ByName {
    fn new(source: Arc<Source>) -> Result<ByName> {
        let whole = Span::new(0, source.text().len());
        let starts_block =
            |line| matches!(first_word(line), ("Test", rest) if !first_word(rest).1.is_empty());
        let is_log = lines(&source, whole).any(|(line, _)| starts_block(line));
        let mut entries: Vec<(&str, Span)> = Vec::new();
        for (line, place) in lines(&source, whole) {
            if !is_log && !line.is_empty() && !line.starts_with('#') {
                entries.push((first_word(line).0, place));
            } else if is_log && starts_block(line) {
                entries.push((first_word(first_word(line).1).0, place));
            } else if is_log && let Some((_, block)) = entries.last_mut() {
                *block = block.to(place);
            }
        }
        if entries.is_empty() {
            return Err(Error::input("the file holds no expectations").in_file(source.name()));
        }
        let read: Reader = if is_log { from_log } else { from_kind };
        let mut tests: IndexMap<String, Named, _> = IndexMap::default();
        for (name, place) in entries {
            read(&source, place)?;
            tests.entry(name.to_owned()).or_default().places.push(place);
        }
        Ok(ByName { source, read, tests })
    }
}

/// One block of a log. The counts of witnesses are no part of what is expected: two models can
/// allow the same states by different executions.
fn from_log(source: &Source, block: Span) -> Result<Expectation> {
    let mut lines = lines(source, block);
    let header = lines.next().map_or(block, |(_, place)| place);
    let broken = |what: &str| source.error(header, format!("this test's entry in the log {what}"));
    let count = lines.by_ref().find(|(line, _)| !line.is_empty()).map(|(line, _)| first_word(line));
    let Some(("States", Ok(count))) = count.map(|(word, count)| (word, count.parse::<usize>()))
    else {
        return Err(broken("has no `States` line")
            .with_help("--expect reads logs of herd7 and `drover run`"));
    };
    let (mut states, mut flags) = (Vec::new(), BTreeSet::new());
    let mut expectation = Expectation::default();
    for (line, _) in lines {
        match first_word(line) {
            ("Ok" | "No" | "Undef" | "Loop", _) => {
                expectation.verdict = Some(line.split_whitespace().collect::<Vec<_>>().join(" "));
            }
            ("Flag", flag) => _ = flags.insert(flag.to_owned()),
            ("Observation", rest) => {
                let word = first_word(first_word(rest).1).0;
                let observation = Observation::from_name(word)
                    .ok_or_else(|| broken("has a bad `Observation`"))?;
                let verdict = expectation.verdict;
                expectation = Expectation { verdict, ..Expectation::observation(observation) };
            }
            _ if expectation.verdict.is_none() && !line.is_empty() => states.push(line.to_owned()),
            _ => {}
        }
    }
    // A test that observes nothing has one state, on an empty line.
    if count == 1 && states.is_empty() {
        states.push(String::new());
    }
    if expectation.verdict.is_none() || states.len() != count {
        return Err(broken("is cut short, or has other states than it counts"));
    }
    Ok(Expectation { states: Some(states), flags: Some(flags), ..expectation })
}

/// A line of a kinds file: a name, then what herd7 is to require of the test's proposition.
fn from_kind(source: &Source, line: Span) -> Result<Expectation> {
    let kind = first_word(first_word(source.slice(line).trim()).1).0.to_ascii_lowercase();
    let open = Expectation::default();
    Ok(match kind.as_str() {
        "allow" | "allowed" => Expectation { reachable: Some(true), ..open },
        "forbid" | "forbidden" => Expectation { reachable: Some(false), ..open },
        "require" | "required" => Expectation { refutable: Some(false), ..open },
        "undefined" => Expectation { data_race: Some(true), ..open },
        "unknown" | "???" | "---" => open,
        other => Expectation::observation(Observation::from_name(other).ok_or_else(|| {
            let error = source.error(line, "expected a test's name, then Allow, Forbid or Require");
            error.with_help("--expect takes a herd log, a herd kinds file, or the word `comments`")
        })?),
    })
}

/// `Result: Never`, `Sometimes`, `Always`, `Maybe` or `DEADLOCK`, then perhaps `DATARACE`.
fn from_comment(source: &Source) -> Result<Option<Expectation>> {
    let mut lines = lines(source, Span::new(0, source.text().len()));
    let result = lines.find_map(|(line, place)| {
        Some((
            line.trim_start_matches(['(', '/', '*', '#', ' ', '\t']).strip_prefix("Result:")?,
            place,
        ))
    });
    let Some((result, place)) = result else { return Ok(None) };
    let mut words =
        result.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty());
    let word = words.next().unwrap_or("").to_ascii_lowercase();
    let observed = match word.as_str() {
        "maybe" | "deadlock" => Expectation::default(),
        other => Expectation::observation(Observation::from_name(other).ok_or_else(|| {
            source.error(place, "expected Never, Sometimes, Always, Maybe or DEADLOCK")
        })?),
    };
    let data_race = words.any(|word| word.eq_ignore_ascii_case("DATARACE"));
    // The outcome of a racy program is undefined, so only the race is expected of it.
    let observed = if data_race { Expectation::default() } else { observed };
    Ok(Some(Expectation {
        data_race: Some(data_race),
        deadlock: Some(word == "deadlock"),
        ..observed
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_result_comments() {
        let read = |text| from_comment(&Source::new("t", text)).unwrap();
        let never = read("C t\n(*\n * Result: Never\n *)").unwrap();
        assert_eq!(
            (never.reachable, never.data_race, never.deadlock),
            (Some(false), Some(false), Some(false))
        );
        assert_eq!(read("(* Result: Sometimes DATARACE *)").unwrap().data_race, Some(true));
        assert_eq!(read(" * Result: DEADLOCK").unwrap().deadlock, Some(true));
        assert!(read("C t").is_none());
        assert!(from_comment(&Source::new("t", " * Result: Often")).is_err());
    }

    #[test]
    fn refuses_a_log_that_is_cut_short() {
        let error =
            ByName::new(Source::new("l", "\nTest a Allowed\nStates 2\n[x]=1;\n")).err().unwrap();
        assert_eq!(error.line(), Some(2));
    }
}
