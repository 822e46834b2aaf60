//! A rule's body before it is put into normal form.

use std::collections::BTreeSet;

use super::{Atom, RuleTerm};
use crate::source::Span;

/// A variable that occurs only inside one `Not` is existential there.
#[derive(Clone, Debug)]
pub enum Formula {
    Atom(Atom),
    Equal(RuleTerm, RuleTerm),
    Not(Box<Formula>),
    All(Vec<Formula>),
    Any(Vec<Formula>),
}

impl From<Atom> for Formula {
    fn from(atom: Atom) -> Self {
        Formula::Atom(atom)
    }
}

impl Formula {
    pub fn negated(self) -> Formula {
        Formula::Not(Box::new(self))
    }

    pub(super) fn variables(&self) -> BTreeSet<usize> {
        match self {
            Formula::Atom(atom) => atom.variables().collect(),
            Formula::Equal(left, right) => {
                left.variable().into_iter().chain(right.variable()).collect()
            }
            Formula::Not(inner) => inner.variables(),
            Formula::All(parts) | Formula::Any(parts) => variables_of(parts),
        }
    }

    /// The variables that an atom binds whichever way the formula holds.
    pub(super) fn bound(&self) -> BTreeSet<usize> {
        match self {
            Formula::Atom(atom) => atom.variables().collect(),
            Formula::Equal(..) | Formula::Not(_) => BTreeSet::new(),
            Formula::All(parts) => bound_by(parts),
            Formula::Any(parts) => {
                parts.iter().map(Formula::bound).reduce(|a, b| &a & &b).unwrap_or_default()
            }
        }
    }

    pub(super) fn substitute(&mut self, variable: usize, by: &RuleTerm) {
        match self {
            Formula::Atom(atom) => substitute(&mut atom.terms, variable, by),
            Formula::Equal(left, right) => substitute([left, right], variable, by),
            Formula::Not(inner) => inner.substitute(variable, by),
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter_mut().for_each(|part| part.substitute(variable, by));
            }
        }
    }

    /// Appends its conjuncts to `parts`.
    pub(super) fn flatten_into(self, parts: &mut Vec<Formula>) {
        match self {
            Formula::All(inner) => inner.into_iter().for_each(|part| part.flatten_into(parts)),
            other => parts.push(other),
        }
    }
}

pub(super) fn variables_of(parts: &[Formula]) -> BTreeSet<usize> {
    parts.iter().flat_map(Formula::variables).collect()
}

pub(super) fn bound_by(parts: &[Formula]) -> BTreeSet<usize> {
    parts.iter().flat_map(Formula::bound).collect()
}

pub(super) fn substitute<'a>(
    terms: impl IntoIterator<Item = &'a mut RuleTerm>,
    variable: usize,
    by: &RuleTerm,
) {
    for term in terms.into_iter().filter(|term| term.variable() == Some(variable)) {
        *term = by.clone();
    }
}

/// The variables of one rule: each one's name, and where it first occurs.
#[derive(Clone, Debug, Default)]
pub struct Variables(pub(super) Vec<(String, Span)>);

impl Variables {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, name: &str, span: Span) -> usize {
        self.0.push((name.to_owned(), span));
        self.0.len() - 1
    }
}
