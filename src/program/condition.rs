//! What a test looks at in the final state, and what it asks of it.

use super::{IntType, LocationId, Register, Value};

/// One column of a final state.
#[derive(Clone, Debug)]
pub struct Observed {
    /// As herd7 prints it: `0:EAX`, `[x]`.
    pub label: String,
    pub place: Place,
    /// The final value is cast to it before it is compared or shown.
    pub integer: IntType,
}

impl Observed {
    /// Such a column is 1 or 0. `fault(..)` tells whether some fault fits that question of the
    /// condition, and `Fault(..)` whether that very fault was taken.
    pub fn is_fault(&self) -> bool {
        self.label.starts_with("fault(") || self.label.starts_with("Fault(")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Register { thread: usize, register: Register },
    Memory(LocationId),
}

#[derive(Clone, Debug)]
pub struct Condition {
    pub quantifier: Quantifier,
    pub proposition: Proposition,
    /// As herd7 prints it after `Condition`, quantifier included.
    pub text: String,
}

impl Default for Condition {
    fn default() -> Self {
        let (proposition, text) = (Proposition::TRUE, "forall (true)".to_owned());
        Condition { quantifier: Quantifier::Forall, proposition, text }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    NotExists,
    Forall,
}

impl Quantifier {
    pub const ALL: [Quantifier; 3] =
        [Quantifier::Exists, Quantifier::NotExists, Quantifier::Forall];

    pub fn keyword(self) -> &'static str {
        match self {
            Quantifier::Exists => "exists",
            Quantifier::NotExists => "~exists",
            Quantifier::Forall => "forall",
        }
    }
}

/// A formula over columns, which are indices into `Program::observed`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proposition {
    Equals(usize, Value),
    SameValue(usize, usize),
    Not(Box<Proposition>),
    All(Vec<Proposition>),
    Any(Vec<Proposition>),
}

impl Proposition {
    pub const TRUE: Proposition = Proposition::All(Vec::new());
    pub const FALSE: Proposition = Proposition::Any(Vec::new());

    pub fn holds(&self, state: &[Value]) -> bool {
        self.evaluate(&|column| state.get(column).copied()) == Some(true)
    }

    /// The truth value, if the columns known so far settle it.
    pub fn evaluate(&self, column: &impl Fn(usize) -> Option<Value>) -> Option<bool> {
        let settle = |parts: &[Proposition], decisive: bool| {
            let mut truth = Some(!decisive);
            for part in parts {
                match part.evaluate(column) {
                    Some(known) if known == decisive => return Some(decisive),
                    Some(_) => {}
                    None => truth = None,
                }
            }
            truth
        };
        match self {
            Proposition::Equals(at, value) => Some(column(*at)? == *value),
            Proposition::SameValue(left, right) => Some(column(*left)? == column(*right)?),
            Proposition::Not(inner) => inner.evaluate(column).map(|truth| !truth),
            Proposition::All(parts) => settle(parts, false),
            Proposition::Any(parts) => settle(parts, true),
        }
    }

    /// Visits the constants that columns are compared with.
    pub fn for_each_value(&self, visit: &mut impl FnMut(Value)) {
        match self {
            Proposition::Equals(_, value) => visit(*value),
            Proposition::SameValue(..) => {}
            Proposition::Not(inner) => inner.for_each_value(visit),
            Proposition::All(parts) | Proposition::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_value(visit));
            }
        }
    }

    pub fn for_each_column(&self, visit: &mut impl FnMut(usize)) {
        match self {
            Proposition::Equals(column, _) => visit(*column),
            Proposition::SameValue(left, right) => [*left, *right].into_iter().for_each(visit),
            Proposition::Not(inner) => inner.for_each_column(visit),
            Proposition::All(parts) | Proposition::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_column(visit));
            }
        }
    }
}

/// How often a test's proposition holds in the allowed executions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observation {
    /// The formula holds in no allowed execution.
    Never,
    /// It holds in some allowed executions, but not in all.
    Sometimes,
    /// It holds in every allowed execution, and there is at least one.
    Always,
}

impl Observation {
    /// `never`, `sometimes` or `always`.
    pub fn name(self) -> &'static str {
        match self {
            Observation::Never => "never",
            Observation::Sometimes => "sometimes",
            Observation::Always => "always",
        }
    }

    /// The observation of this name, in either letter case.
    pub fn from_name(name: &str) -> Option<Observation> {
        let all = [Observation::Never, Observation::Sometimes, Observation::Always];
        all.into_iter().find(|observation| observation.name().eq_ignore_ascii_case(name))
    }
}
