//! `let` and `let rec`.

use super::{Interpreter, Mode, uncompilable};
use crate::model::{Check, Effect, Origin};
use crate::read::cat::dialects::Dialects;
use crate::read::cat::syntax::{
    Binary, Binding, Bindings, Consequence, ExpressionKind, Name, Pattern, Test,
};
use crate::read::cat::terms::{CatTerm, CatTermId, IDENTITY, Kind};
use crate::read::cat::value::{EMPTY, Scope, Value};
use crate::source::{Error, ErrorKind, Result};

/// How often a `let rec` that subtracts its own relations is expanded.
const ROUNDS: usize = 12;

impl Interpreter<'_> {
    pub(super) fn bind(&mut self, bindings: &Bindings, scope: &mut Scope) -> Result<()> {
        let outer = *scope;
        if !bindings.recursive {
            return bindings.each.iter().try_for_each(|binding| {
                let (value, dialects) = self.apart(|this| this.evaluate(&binding.value, outer));
                self.define(binding, value, dialects, scope)
            });
        }
        if let Some(tuple) = bindings.each.iter().find(|binding| binding.pattern.len() != 1) {
            return Err(super::unsupported(&tuple.origin, "`let rec` on a tuple".to_owned()));
        }
        let (functions, relations) = functions_and_others(bindings);
        if !relations.is_empty() {
            let group = Group { functions: &functions, relations: &relations, outer };
            let (values, dialects) = self.apart(|this| this.solve(&group));
            for (at, binding) in relations.iter().enumerate() {
                let value = values.as_ref().map(|values| values[at].clone()).map_err(Error::clone);
                self.define(binding, value, dialects, scope)?;
            }
        }
        self.define_functions(&functions, scope)
    }

    fn define(
        &mut self,
        binding: &Binding,
        value: Result<Value>,
        dialects: Dialects,
        scope: &mut Scope,
    ) -> Result<()> {
        let value = match value {
            // herd7 evaluates a definition only when it is used.
            Err(error) if error.kind() != ErrorKind::Limit => {
                if error.kind() == ErrorKind::Input && !scope.is_local && !self.is_evaluating() {
                    self.unused_faults.push(error.clone());
                }
                self.refusals.push(error);
                Value::Refused(self.refusals.len() - 1)
            }
            value => value?,
        };
        if let [name] = &binding.pattern[..] {
            self.give_name(&value, name, &binding.origin);
        }
        self.destructure(&binding.pattern, value, dialects, scope)
    }

    /// Records `name` for a term, so that its relation in the model and in explanations is called so.
    pub(super) fn give_name(&mut self, value: &Value, name: &Name, origin: &Origin) {
        if let Value::CatTerm(term) = *value
            && term > IDENTITY
            && !self.is_evaluating()
            && !name.starts_with('_')
            && !self.is_inverse_of_fact(term)
        {
            self.terms.names.entry(term).or_insert_with(|| (name.clone(), origin.clone()));
        }
    }

    /// A name for `rf^-1` would only add a step to each explanation.
    fn is_inverse_of_fact(&self, term: CatTermId) -> bool {
        matches!(*self.terms.get(term), CatTerm::Inverse(inner) if matches!(self.terms.get(inner), CatTerm::Fact(_)))
    }

    pub(super) fn destructure(
        &mut self,
        pattern: &Pattern,
        value: Value,
        dialects: Dialects,
        scope: &mut Scope,
    ) -> Result<()> {
        let parts = match value {
            _ if pattern.len() == 1 => vec![value],
            Value::Refused(_) => vec![value; pattern.len()],
            Value::Tuple(list) if self.lists[list].len() == pattern.len() => {
                self.lists[list].clone()
            }
            _ => return Err(self.mismatch(&format!("a tuple of {}", pattern.len()), &value)),
        };
        self.steps += parts.len();
        for (name, part) in pattern.iter().zip(parts) {
            self.definitions.define(scope, name, part, dialects);
        }
        Ok(())
    }

    /// Defines the functions of one `let rec`, each of which may call the others.
    fn define_functions(&mut self, functions: &[&Binding], scope: &mut Scope) -> Result<()> {
        let first = self.functions.len();
        for binding in functions {
            let function = self.evaluate(&binding.value, *scope)?;
            self.destructure(&binding.pattern, function, Dialects::ALL, scope)?;
        }
        self.functions[first..].iter_mut().for_each(|(_, seen)| *seen = *scope);
        Ok(())
    }

    /// The values of a group's relations: their least solution, if that is how they are defined.
    fn solve(&mut self, group: &Group) -> Result<Vec<Value>> {
        if self.is_evaluating() {
            return self.run_rounds(group, |_, _| Ok(()));
        }
        let nothing = vec![EMPTY; group.relations.len()];
        let names = self.terms.count();
        let mut values = self.round(group, &nothing, true)?;
        // A relation whose kind is still open takes it from the others.
        for _ in 0..values.iter().filter(|value| !matches!(value, Value::CatTerm(_))).count() {
            values = self.round(group, &values, true)?;
        }
        if values.iter().any(|value| *value != EMPTY && matches!(value, Value::Set(_))) {
            return Err(uncompilable("`let rec` on a set of values"));
        }
        (names..self.terms.count()).for_each(|trial| _ = self.terms.names.remove(&trial));
        let kinds = Vec::from_iter(values.iter().map(|value| self.kind_of(&[value])));
        let mut fresh = |&kind| self.terms.add(CatTerm::Recursive(kind, self.terms.count()));
        let members = Vec::from_iter(kinds.iter().map(&mut fresh));
        let unknowns = Vec::from_iter(members.iter().map(|&member| Value::CatTerm(member)));
        let definitions = self.round(group, &unknowns, false)?;
        for ((&member, definition), &kind) in members.iter().zip(&definitions).zip(&kinds) {
            self.terms.definitions.insert(member, self.term(definition, kind)?);
        }
        match self.terms.subtracts(&members, &members) {
            true if !matches!(self.mode, Mode::Compile) => Err(uncompilable("this `let rec`")),
            true => self.iterate(group, &kinds),
            false => Ok(unknowns),
        }
    }

    /// On a candidate, iterates as herd7 does: from nothing, until a round adds no member.
    fn run_rounds(
        &mut self,
        group: &Group,
        mut after_each: impl FnMut(&mut Self, &[Value]) -> Result<()>,
    ) -> Result<Vec<Value>> {
        let mut values = vec![EMPTY; group.relations.len()];
        loop {
            let mut has_grown = false;
            for (next, value) in self.round(group, &values, true)?.into_iter().zip(&mut values) {
                let next = self.settled(next)?;
                let added = self.binary(Binary::Difference, &next, value)?;
                has_grown |= self.settled(added)? != EMPTY;
                *value = next;
            }
            after_each(self, &values)?;
            if !has_grown {
                return Ok(values);
            }
        }
    }

    /// On a candidate, makes the test of a `let rec .. when` after each round.
    pub(super) fn test_each_round(
        &mut self,
        bindings: &Bindings,
        test: &Test,
        outer: Scope,
        origin: &Origin,
    ) -> Result<()> {
        let (functions, relations) = functions_and_others(bindings);
        let group = Group { functions: &functions, relations: &relations, outer };
        let check = |this: &mut Self, values: &[Value]| {
            let scope = this.scope_of(&group, values)?;
            this.test(Consequence::Required, test, scope, origin)
        };
        self.run_rounds(&group, check).map(drop)
    }

    fn scope_of(&mut self, group: &Group, values: &[Value]) -> Result<Scope> {
        let mut scope = group.outer.local();
        for (binding, value) in group.relations.iter().zip(values) {
            self.destructure(&binding.pattern, value.clone(), Dialects::ALL, &mut scope)?;
        }
        self.define_functions(group.functions, &mut scope)?;
        Ok(scope)
    }

    /// Evaluates each definition once. If `in_turn`, each sees the new values of those before it.
    fn round(&mut self, group: &Group, values: &[Value], in_turn: bool) -> Result<Vec<Value>> {
        let mut scope = self.scope_of(group, values)?;
        let next = |binding: &&Binding| {
            let value = self.evaluate(&binding.value, scope)?;
            if in_turn {
                self.destructure(&binding.pattern, value.clone(), Dialects::ALL, &mut scope)?;
            }
            Ok(value)
        };
        group.relations.iter().map(next).collect()
    }

    /// Solves a group that subtracts its own relations, to which Datalog gives no meaning. herd7
    /// iterates from empty relations until a round adds no member. So a fixed number of rounds is
    /// written out, and a flag tells if they are too few.
    fn iterate(&mut self, group: &Group, kinds: &[Kind]) -> Result<Vec<Value>> {
        let mut terms = Vec::from_iter(kinds.iter().map(|kind| kind.nothing()));
        let mut results = terms.clone();
        let mut goes_on = Kind::Set.everything();
        for _ in 0..ROUNDS {
            let values = Vec::from_iter(terms.iter().map(|&term| Value::CatTerm(term)));
            let mut growth = Vec::new();
            for (at, value) in self.round(group, &values, true)?.iter().enumerate() {
                let next = self.term(value, kinds[at])?;
                let added = self.terms.add(CatTerm::Difference(next, terms[at]));
                growth.push(self.terms.is_inhabited(added));
                results[at] = self.terms.choice(goes_on, next, results[at]);
                terms[at] = next;
            }
            let grew = self.terms.union(Kind::Set, growth);
            goes_on = self.terms.add(CatTerm::Intersection(goes_on, grew));
        }
        let origin = &group.relations[0].origin;
        self.notes.insert(format!(
            "the `let rec` at {origin} subtracts its own relations, and is expanded {ROUNDS} times: \
             a test that needs more is refused"
        ));
        self.demand("recursion-cut-off", Check::Empty, goes_on, Effect::Refuse, origin);
        Ok(results.into_iter().map(Value::CatTerm).collect())
    }
}

fn functions_and_others(bindings: &Bindings) -> (Vec<&Binding>, Vec<&Binding>) {
    let is_function =
        |binding: &&Binding| matches!(*binding.value.kind, ExpressionKind::Function(_));
    bindings.each.iter().partition(is_function)
}

/// The definitions of one `let rec`.
struct Group<'a> {
    functions: &'a [&'a Binding],
    relations: &'a [&'a Binding],
    outer: Scope,
}
