//! What can be expected of an answer, and how an answer differs from it.

use std::collections::BTreeSet;
use std::fmt::Display;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::jobs::semantics::{Answer, verdict_line};
use crate::program::{Observation, Program, Quantifier};

/// Whatever is `None` is left open.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Expectation {
    /// Whether the proposition holds in some allowed execution.
    pub reachable: Option<bool>,
    /// Whether it fails in some.
    pub refutable: Option<bool>,
    /// The final states, as lines of a herd log.
    pub states: Option<Vec<String>>,
    /// A herd log's `Ok` line.
    pub verdict: Option<String>,
    pub flags: Option<BTreeSet<String>>,
    pub data_race: Option<bool>,
    /// Whether there is no execution at all.
    pub deadlock: Option<bool>,
}

/// How an answer compares with what was expected of it.
#[derive(Default)]
pub enum Judgement {
    #[default]
    Unchecked,
    Passed,
    /// The differences, a line each.
    Failed(Vec<String>),
    /// The answer is one part of a test, to be judged once the parts are merged.
    Deferred(Vec<Expectation>),
}

impl Judgement {
    /// Takes in the differences that one more check has found.
    pub fn add(&mut self, differences: Vec<String>) {
        match self {
            Judgement::Failed(earlier) => earlier.extend(differences),
            _ if differences.is_empty() => *self = Judgement::Passed,
            _ => *self = Judgement::Failed(differences),
        }
    }
}

/// How many gained or lost states are listed.
const STATES_SHOWN: usize = 20;

impl Expectation {
    pub fn observation(observation: Observation) -> Expectation {
        let reachable = observation != Observation::Never;
        let refutable = reachable.then_some(observation == Observation::Sometimes);
        Expectation { reachable: Some(reachable), refutable, ..Expectation::default() }
    }

    /// Judges an answer by all of `expectations`.
    pub fn judge(expectations: &[Expectation], program: &Program, answer: &Answer) -> Judgement {
        let differences = expectations.iter().flat_map(|one| one.differences(program, answer));
        match differences.collect_vec() {
            _ if expectations.is_empty() => Judgement::Unchecked,
            lines if lines.is_empty() => Judgement::Passed,
            lines => Judgement::Failed(lines),
        }
    }

    pub fn differences(&self, program: &Program, answer: &Answer) -> Vec<String> {
        let mut lines = Vec::from_iter(self.observation_difference(program, answer));
        // A verdict stops at its first witness, so it knows neither all flags nor all states.
        let Some(outcome) = answer.outcome() else { return lines };
        let found = verdict_line(program, answer);
        if let Some(expected) = self.verdict.as_ref().filter(|&expected| expected != found) {
            lines.push(format!("expected {expected}, found {found}"));
        }
        let mut expect = |what: &str, expected: Option<bool>, found: bool| match expected {
            Some(true) if !found => lines.push(format!("expected {what}, found none")),
            Some(false) if found => lines.push(format!("found {what}, expected none")),
            _ => {}
        };
        expect(
            "a data race",
            self.data_race,
            outcome.undefined || outcome.flags.contains("data-race"),
        );
        expect("a deadlock", self.deadlock, outcome.executions() == 0);
        if let Some(expected) = &self.flags {
            let found: BTreeSet<String> = answer.herd_flags().map(str::to_owned).collect();
            lines.extend(found.difference(expected).map(|flag| format!("gained flag {flag}")));
            lines.extend(expected.difference(&found).map(|flag| format!("lost flag {flag}")));
        }
        if let Some(expected) = &self.states {
            let found = outcome.states.iter().map(|state| program.show_state(&state));
            lines.extend(state_differences(expected, found));
        }
        lines
    }

    fn observation_difference(&self, program: &Program, answer: &Answer) -> Option<String> {
        let refutable = match answer {
            Answer::Counted(outcome, _) => Some(outcome.negative > 0),
            Answer::Decided(verdict) if program.condition.quantifier == Quantifier::Forall => {
                Some(!verdict.validated)
            }
            Answer::Decided(_) => None,
        };
        let differ =
            |expected: Option<bool>, found| expected.zip(found).is_some_and(|(a, b)| a != b);
        let reachable = Some(answer.reachable());
        (differ(self.reachable, reachable) || differ(self.refutable, refutable)).then(|| {
            let expected = describe(self.reachable, self.refutable);
            format!("expected {expected}, found {}", describe(reachable, refutable))
        })
    }
}

fn describe(reachable: Option<bool>, refutable: Option<bool>) -> &'static str {
    match (reachable, refutable) {
        (Some(false), _) => "never",
        (_, Some(true)) => "sometimes",
        (_, Some(false)) => "always",
        (_, None) => "sometimes or always",
    }
}

/// `found` is gone through once, and not kept: as text, it could fill memory.
fn state_differences(expected: &[String], found: impl Iterator<Item = String>) -> Vec<String> {
    let (mut found, mut expected) = (found.peekable(), expected.iter().peekable());
    // Most logs are the same line for line, and then no line needs to be taken apart.
    while found.next_if(|line| expected.peek() == Some(&line)).is_some() {
        expected.next();
    }
    let mut unmet: IndexMap<_, _> = expected.map(|line| (canonical(line), Some(line))).collect();
    let is_new = |line: &String| unmet.get_mut(&canonical(line)).map(Option::take).is_none();
    let gained = some_states("gained", found.filter(is_new));
    [gained, some_states("lost", unmet.values().flatten())].concat()
}

fn some_states(word: &str, mut states: impl Iterator<Item = impl Display>) -> Vec<String> {
    let shown = states.by_ref().take(STATES_SHOWN);
    let mut lines = shown.map(|state| format!("{word} {state}")).collect_vec();
    match states.count() {
        0 => {}
        more => lines.push(format!("{word} {more} more states")),
    }
    lines
}

/// A state without what versions of herd7 print differently: order, brackets and radix.
fn canonical(line: &str) -> String {
    let item = |item: &str| {
        let (place, value) = item.split_once('=')?;
        let (place, value) = (place.trim(), value.trim());
        let bare = place.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let hexadecimal =
            value.strip_prefix("0x").and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let value = hexadecimal.map_or_else(|| value.to_owned(), |number| number.to_string());
        Some(format!("{}={value};", bare.unwrap_or(place)))
    };
    line.split(';').filter_map(item).sorted().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_are_compared_whatever_their_spelling() {
        let lines = |lines: &[&str]| lines.iter().map(|&line| line.to_owned()).collect_vec();
        let expected = lines(&["x=0x10;  0:r0=1;", "x=1; 0:r0=0;"]);
        let found = lines(&["0:r0=1; [x]=16;", "0:r0=2; [x]=1;"]);
        let differences = state_differences(&expected, found.into_iter());
        assert_eq!(differences, ["gained 0:r0=2; [x]=1;", "lost x=1; 0:r0=0;"]);
    }
}
