//! The result of one test under one model.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Expectation, Membership};
use crate::outcome::{NoExecution, Outcome, Verdict};
use crate::program::{Program, Quantifier};
use crate::source::{Error, ErrorKind};

pub struct Record {
    pub name: String,
    pub file: String,
    /// Empty if the test failed before it could pick one.
    pub model: String,
    pub seconds: f64,
    pub finding: Finding,
    pub judgement: Judgement,
    pub shard: Option<Membership>,
}

impl Record {
    pub fn is_interrupted(&self) -> bool {
        matches!(&self.finding, Finding::Failure(failure) if failure.kind == ErrorKind::Interrupted)
    }
}

pub enum Finding {
    Answer(Arc<Program>, Answer),
    Failure(Failure),
}

pub enum Answer {
    Counted(Box<Outcome>, Option<Pruned>),
    Decided(Verdict),
}

/// The prefixes that an operational semantics gave up.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pruned {
    pub abnormal: u64,
    pub failed_assertions: u64,
}

pub struct Failure {
    pub kind: ErrorKind,
    /// The cause alone.
    pub message: String,
    /// The cause with its place, as a terminal shows it.
    pub diagnostic: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure {
            kind: error.kind(),
            message: error.message().into(),
            diagnostic: error.to_string(),
        }
    }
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

impl Answer {
    /// Whether the proposition holds in some allowed execution.
    pub fn reachable(&self) -> bool {
        match self {
            Answer::Counted(outcome, _) => outcome.positive > 0,
            Answer::Decided(verdict) => verdict.reachable,
        }
    }

    /// Whether the condition holds under its quantifier.
    pub fn validated(&self, quantifier: Quantifier) -> bool {
        match (self, quantifier) {
            (Answer::Decided(verdict), _) => verdict.validated,
            (Answer::Counted(outcome, _), Quantifier::Exists) => outcome.positive > 0,
            (Answer::Counted(outcome, _), Quantifier::NotExists) => outcome.positive == 0,
            (Answer::Counted(outcome, _), Quantifier::Forall) => outcome.negative == 0,
        }
    }

    pub fn flags(&self) -> &BTreeSet<String> {
        match self {
            Answer::Counted(outcome, _) => &outcome.flags,
            Answer::Decided(verdict) => &verdict.flags,
        }
    }

    /// The flags as herd7 lists them.
    pub fn herd_flags(&self) -> impl Iterator<Item = &str> {
        let undefined = self.undefined().then_some("*undef*");
        undefined.into_iter().chain(self.flags().iter().map(String::as_str))
    }

    pub fn undefined(&self) -> bool {
        match self {
            Answer::Counted(outcome, _) => outcome.undefined,
            Answer::Decided(verdict) => verdict.undefined,
        }
    }

    pub fn cut_off(&self) -> bool {
        match self {
            Answer::Counted(outcome, _) => outcome.cut_off,
            Answer::Decided(verdict) => verdict.cut_off,
        }
    }

    /// Present if no execution at all is allowed.
    pub fn why_none(&self) -> Option<NoExecution> {
        match self {
            Answer::Counted(outcome, _) if outcome.executions() > 0 => None,
            Answer::Counted(outcome, _) => {
                Some(outcome.why_none.unwrap_or(NoExecution::Unexplained))
            }
            Answer::Decided(verdict) => verdict.why_none,
        }
    }

    /// The flags that were neither raised nor ruled out.
    pub fn unsettled(&self) -> impl Iterator<Item = &str> {
        let flags = match self {
            Answer::Counted(..) => None,
            Answer::Decided(verdict) => Some(&verdict.unsettled),
        };
        flags.into_iter().flatten().map(String::as_str)
    }

    pub fn outcome(&self) -> Option<&Outcome> {
        match self {
            Answer::Counted(outcome, _) => Some(outcome),
            Answer::Decided(_) => None,
        }
    }
}

/// herd7's `Ok`, `No` or `Undef`, after `Loop` if a loop was cut off.
pub fn verdict_line(program: &Program, answer: &Answer) -> &'static str {
    let line = match answer.validated(program.condition.quantifier) {
        _ if answer.undefined() => "Loop Undef",
        true => "Loop Ok",
        false => "Loop No",
    };
    if answer.cut_off() { line } else { &line["Loop ".len()..] }
}
