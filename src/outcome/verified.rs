//! What `verify` says of a test, as it is printed and stored.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// Whether a test has a bad execution.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Conclusion {
    /// No execution of any length is bad, and every thread can finish.
    Holds,
    /// None was found, but a bound or the time ran out.
    Unknown,
    /// One is.
    Violated,
}

impl Conclusion {
    /// `holds`, `unknown` or `violated`.
    pub fn name(self) -> &'static str {
        ["holds", "unknown", "violated"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Verified {
    pub conclusion: Conclusion,
    /// For a violation: `condition`, `assertion`, `data-race`, `deadlock`, `memory`, or a flag.
    pub problem: Option<String>,
    /// A sentence on what is wrong, or on what kept the test from being proved.
    pub reason: Option<String>,
    /// The bad execution, as text.
    pub execution: Option<String>,
    /// The executions that were tried.
    pub executions: u128,
    /// Whether each of them stands for all that differ from it in the order of like threads.
    pub is_symmetric: bool,
    /// Whether only the choices that could lead to the bad outcome were tried.
    pub is_aimed: bool,
    pub nodes: u64,
    pub flags: BTreeSet<String>,
}

impl Verified {
    /// Whether it holds only because there is no execution at all.
    pub fn is_vacuous(&self) -> bool {
        self.conclusion == Conclusion::Holds && self.executions == 0 && !self.is_aimed
    }

    /// Adds what another part of the same test showed. The graver conclusion stands.
    pub fn absorb(&mut self, mut part: Verified) {
        if part.conclusion > self.conclusion {
            std::mem::swap(self, &mut part);
        }
        self.executions = self.executions.saturating_add(part.executions);
        self.nodes = self.nodes.saturating_add(part.nodes);
        self.flags.extend(part.flags);
    }
}
