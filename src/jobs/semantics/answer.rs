//! What a semantics says of a test.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::outcome::{NoExecution, Outcome, Verdict};
use crate::program::{Program, Quantifier};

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
