//! Turns a body with `;`, `not` and `=` into plain Datalog rules.
//!
//! A plain rule has atoms, negated atoms and `\=`, over variables that its positive atoms bind.
//! A list of pending rules is rewritten until each is plain. Every step keeps the meaning:
//!
//! - `r(A) :- p(A) ; q(A)` becomes two rules. Beside other conjuncts the alternatives get an
//!   auxiliary relation where they can, since copying the rest for each would grow exponentially.
//! - `A = B` is substituted away.
//! - `r(A) :- p(A), not q(A, B)` becomes `r(A) :- p(A), not aux(A)` and `aux(A) :- q(A, B)`,
//!   because a variable that occurs only under `not` is existential there.

use std::collections::BTreeSet;

use super::formula::{bound_by, substitute, variables_of};
use super::{Atom, Builder, Formula, Origin, Rule, RuleTerm, Variables};
use crate::source::{Error, Result, limits};

/// A part of a body gets a relation of its own only if that is a set or a binary relation, which
/// the fast engine can hold.
const WIDEST_AUXILIARY: usize = 2;

pub(super) struct Normaliser<'a> {
    pub builder: &'a mut Builder,
    pub variables: Variables,
    pub origin: &'a Origin,
    pub pending: Vec<(Atom, Formula)>,
}

impl Normaliser<'_> {
    pub fn run(mut self) -> Result<()> {
        while let Some((head, body)) = self.pending.pop() {
            let made = self.builder.model.rules.len() + self.pending.len();
            limits::RULES
                .check(made)
                .and_then(|()| limits::ATOMS.check(self.builder.size))
                .map_err(|error| error.at(&self.origin.source, self.origin.span))?;
            let mut parts = Vec::new();
            body.flatten_into(&mut parts);
            self.rewrite(head, parts)?;
        }
        Ok(())
    }

    /// Takes one step towards normal form.
    fn rewrite(&mut self, mut head: Atom, mut parts: Vec<Formula>) -> Result<()> {
        if let Some(at) = parts.iter().position(|part| matches!(part, Formula::Any(_))) {
            self.split(head, parts, at);
            return Ok(());
        }
        while let Some(at) = parts.iter().position(|part| matches!(part, Formula::Equal(..))) {
            match parts.remove(at) {
                Formula::Equal(by, RuleTerm::Variable(variable))
                | Formula::Equal(RuleTerm::Variable(variable), by) => {
                    substitute(&mut head.terms, variable, &by);
                    parts.iter_mut().for_each(|part| part.substitute(variable, &by));
                }
                Formula::Equal(left, right) if left != right => return Ok(()),
                _ => {}
            }
        }
        let bound = bound_by(&parts);
        if let Some(free) = head.variables().find(|variable| !bound.contains(variable)) {
            return Err(self.unbound(free));
        }
        let is_compound = |part: &Formula| match part {
            Formula::Not(inner) => match &**inner {
                Formula::Atom(atom) => atom.variables().any(|variable| !bound.contains(&variable)),
                inner => !matches!(inner, Formula::Equal(..)),
            },
            _ => false,
        };
        let Some(at) = parts.iter().position(is_compound) else {
            return self.emit(head, parts, &bound);
        };
        if let Formula::Not(inner) = parts.remove(at) {
            let outside = variables_of(&parts);
            let mut local =
                inner.variables().into_iter().filter(|variable| !bound.contains(variable));
            if let Some(free) = local.find(|variable| outside.contains(variable)) {
                return Err(self.unbound(free));
            }
            let simpler = self.negate(*inner, &head, &parts, &bound);
            parts.insert(at, simpler);
        }
        self.pending.push((head, Formula::All(parts)));
        Ok(())
    }

    fn split(&mut self, head: Atom, mut parts: Vec<Formula>, at: usize) {
        let choice = parts.remove(at);
        let mut outside = variables_of(&parts);
        outside.extend(head.variables());
        let shared = &choice.variables() & &outside;
        let stands_alone = shared.len() <= WIDEST_AUXILIARY && shared.is_subset(&choice.bound());
        if stands_alone && !parts.is_empty() {
            let auxiliary = self.define(&head, &shared, choice);
            parts.insert(at, auxiliary.into());
            self.pending.push((head, Formula::All(parts)));
        } else if let Formula::Any(branches) = choice {
            for branch in branches.into_iter().rev() {
                let mut body = parts.clone();
                body.insert(at, branch);
                self.pending.push((head.clone(), Formula::All(body)));
            }
        }
    }

    /// A simpler form of `not inner`, beside the conjuncts `outer` that bind `bound`.
    fn negate(
        &mut self,
        inner: Formula,
        head: &Atom,
        outer: &[Formula],
        bound: &BTreeSet<usize>,
    ) -> Formula {
        if let Formula::Any(branches) = inner {
            let apart = branches.into_iter().map(|branch| self.rename_locals(branch, bound));
            return Formula::All(apart.map(Formula::negated).collect());
        }
        let mut parts = Vec::new();
        inner.flatten_into(&mut parts);
        eliminate_local_equalities(&mut parts, bound);
        let used = variables_of(&parts);
        let shared = &used & bound;
        let unguarded = &shared - &bound_by(&parts);
        let awkward = parts.len() < 2 || !unguarded.is_empty() || shared.len() > WIDEST_AUXILIARY;
        if used == shared && awkward {
            let opposite = |part| match part {
                Formula::Not(inner) => *inner,
                part => part.negated(),
            };
            return Formula::Any(parts.into_iter().map(opposite).collect());
        }
        for variable in unguarded {
            let binds = |part: &&Formula| part.bound().contains(&variable);
            if let Some(binder) = outer.iter().find(binds) {
                let guard = self.define(head, &BTreeSet::from([variable]), binder.clone());
                self.builder.guards.push(guard.relation);
                parts.push(guard.into());
            }
        }
        Formula::from(self.define(head, &shared, Formula::All(parts))).negated()
    }

    fn rename_locals(&mut self, mut formula: Formula, bound: &BTreeSet<usize>) -> Formula {
        for local in &formula.variables() - bound {
            let (name, span) = self.variables.0[local].clone();
            formula.substitute(local, &RuleTerm::Variable(self.variables.add(&name, span)));
        }
        formula
    }

    fn define(&mut self, head: &Atom, variables: &BTreeSet<usize>, body: Formula) -> Atom {
        let owner = &self.builder.model.relation(head.relation).name;
        let name = format!("part of {}", owner.trim_start_matches("part of "));
        let relation = self.builder.auxiliary(name, variables.len());
        let atom =
            Atom::new(relation, variables.iter().map(|&variable| RuleTerm::Variable(variable)));
        self.pending.push((atom.clone(), body));
        atom
    }

    fn emit(&mut self, head: Atom, parts: Vec<Formula>, bound: &BTreeSet<usize>) -> Result<()> {
        if let Some(&free) = variables_of(&parts).difference(bound).next() {
            return Err(self.unbound(free));
        }
        let (mut positive, mut negative, mut different) = (Vec::new(), Vec::new(), Vec::new());
        for part in parts {
            match part {
                Formula::Atom(atom) => positive.push(atom),
                Formula::Not(inner) => match *inner {
                    Formula::Atom(atom) => negative.push(atom),
                    Formula::Equal(left, right) => different.push([left, right]),
                    _ => unreachable!("`rewrite` has simplified every other negation"),
                },
                _ => unreachable!("`rewrite` has removed alternatives and equalities"),
            }
        }
        let variables = self.variables.0.iter().map(|(name, _)| name.clone()).collect();
        let origin = self.origin.clone();
        self.builder.push(Rule { head, positive, negative, different, variables, origin });
        Ok(())
    }

    fn unbound(&self, variable: usize) -> Error {
        let (name, span) = &self.variables.0[variable];
        self.origin.source.error(*span, format!("unbound variable `{name}`")).with_help(format!(
            "every alternative of the body needs `{name}` in an atom outside `not`, such as `event({name})`"
        ))
    }
}

fn eliminate_local_equalities(parts: &mut Vec<Formula>, bound: &BTreeSet<usize>) {
    let local = |term: &RuleTerm| term.variable().filter(|variable| !bound.contains(variable));
    let definition = |(at, part): (usize, &Formula)| match part {
        Formula::Equal(left, right) => local(left)
            .map(|variable| (at, variable, right.clone()))
            .or_else(|| local(right).map(|variable| (at, variable, left.clone()))),
        _ => None,
    };
    while let Some((at, variable, by)) = parts.iter().enumerate().find_map(definition) {
        parts.remove(at);
        parts.iter_mut().for_each(|part| part.substitute(variable, &by));
    }
}
