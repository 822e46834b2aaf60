//! One clause's goals and `i(..)` patterns, as a formula over numbered variables.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::relations::Relations;
use super::syntax::{Argument, Call, Goal};
use crate::model::{Atom, Constant, Fact, Formula, Origin, RuleTerm, Variables};
use crate::source::{Result, Source};

/// The fields of `i(Thread, Index, Op, Location, Value)`.
const EVENT_FIELDS: [Fact; 5] = [Fact::Thread, Fact::Index, Fact::Op, Fact::Location, Fact::Value];

/// The names of one clause. Two scopes can add to the same [`Variables`] without a clash.
pub struct Scope<'a, 'b> {
    relations: &'b mut Relations,
    variables: &'b mut Variables,
    source: &'a Arc<Source>,
    occurrences: FxHashMap<&'a str, usize>,
    named: FxHashMap<&'a str, usize>,
    negated: bool,
}

impl<'a, 'b> Scope<'a, 'b> {
    pub fn new(
        relations: &'b mut Relations,
        variables: &'b mut Variables,
        source: &'a Arc<Source>,
        body: &'a Goal,
        heads: &'a [Call],
    ) -> Self {
        let mut occurrences = FxHashMap::default();
        let mut count = |name| *occurrences.entry(name).or_default() += 1;
        body.for_each_variable(&mut count);
        heads
            .iter()
            .flat_map(|head| &head.arguments)
            .for_each(|argument| argument.for_each_variable(&mut count));
        Scope {
            relations,
            variables,
            source,
            occurrences,
            named: FxHashMap::default(),
            negated: false,
        }
    }

    pub fn goal(&mut self, goal: &'a Goal) -> Result<Formula> {
        let mut parts = Vec::new();
        let formula = match goal {
            Goal::Call(call) if call.is("true") => Formula::All(Vec::new()),
            Goal::Call(call) if call.is_false() => Formula::Any(Vec::new()),
            Goal::Call(call) if call.name == "i" && !self.relations.has("i") => {
                self.event(call, &mut parts)?;
                return Ok(Formula::All(parts));
            }
            Goal::Call(call) => self.atom(call, &mut parts)?.into(),
            Goal::Equal(left, right) => {
                Formula::Equal(self.term(left, &mut parts)?, self.term(right, &mut parts)?)
            }
            Goal::Not(inner) => {
                let outer = std::mem::replace(&mut self.negated, true);
                let inner = self.goal(inner)?;
                self.negated = outer;
                inner.negated()
            }
            Goal::All(goals) => Formula::All(self.goals(goals)?),
            Goal::Any(goals) => Formula::Any(self.goals(goals)?),
        };
        if parts.is_empty() {
            return Ok(formula);
        }
        parts.insert(0, formula);
        Ok(Formula::All(parts))
    }

    fn goals(&mut self, goals: &'a [Goal]) -> Result<Vec<Formula>> {
        goals.iter().map(|goal| self.goal(goal)).collect()
    }

    /// Lowers a call to an atom. What its `i(..)` patterns ask of events is added to `conditions`.
    pub fn atom(&mut self, call: &'a Call, conditions: &mut Vec<Formula>) -> Result<Atom> {
        let mut relation = self.relations.resolve(self.source, call, Some(call.arguments.len()))?;
        if let Some(sign) = call.closure {
            if call.arguments.len() < 2 {
                let message = format!(
                    "a closure needs two arguments, but `{}` has {}",
                    call.name,
                    call.arguments.len()
                );
                return Err(self.source.error(call.span, message));
            }
            relation = self.relations.builder.closure(
                relation,
                sign,
                &Origin::new(self.source, call.span),
            )?;
        }
        let terms = call.arguments.iter().map(|argument| self.term(argument, conditions));
        Ok(Atom { relation, terms: terms.collect::<Result<_>>()? })
    }

    fn term(&mut self, argument: &'a Argument, conditions: &mut Vec<Formula>) -> Result<RuleTerm> {
        Ok(match argument {
            Argument::Number(number, _) => RuleTerm::Constant(Constant::Number(*number)),
            Argument::Call(call) if call.arguments.is_empty() => {
                RuleTerm::Constant(Constant::name(&call.name))
            }
            Argument::Call(call) => self.event(call, conditions)?,
            Argument::Variable(name, span) if name == "_" => {
                RuleTerm::Variable(self.variables.add(name, *span))
            }
            Argument::Variable(name, span)
                if self.negated && self.is_single(name) && !name.starts_with('_') =>
            {
                let error = self.source.error(
                    *span,
                    format!("unbound variable `{name}`: it occurs only here, under `not`"),
                );
                return Err(error.with_help("bind it outside the `not`, or write `_` for \"any\""));
            }
            Argument::Variable(name, span) => RuleTerm::Variable(
                *self.named.entry(name).or_insert_with(|| self.variables.add(name, *span)),
            ),
        })
    }

    fn event(&mut self, pattern: &'a Call, conditions: &mut Vec<Formula>) -> Result<RuleTerm> {
        if pattern.name != "i" || pattern.arguments.len() != EVENT_FIELDS.len() {
            let message = format!("unknown pattern `{}/{}`", pattern.name, pattern.arguments.len());
            let help = "the one pattern is `i(Thread, Index, Op, Location, Value)`";
            return Err(self.source.error(pattern.span, message).with_help(help));
        }
        let event = RuleTerm::Variable(self.variables.add("I", pattern.span));
        let before = conditions.len();
        for (field, argument) in EVENT_FIELDS.into_iter().zip(&pattern.arguments) {
            if matches!(argument, Argument::Variable(name, _) if name == "_" || self.is_single(name))
            {
                continue;
            }
            let unknown_op =
                |op: &&Call| field == Fact::Op && !["ld", "st", "fence"].contains(&&*op.name);
            if let Some(op) = argument.as_name().filter(unknown_op) {
                return Err(self.source.error(
                    op.span,
                    format!("unknown operation `{}`: it is `ld`, `st` or `fence`", op.name),
                ));
            }
            let term = self.term(argument, conditions)?;
            conditions.push(Atom::new(field, [event.clone(), term]).into());
        }
        if conditions.len() == before {
            conditions.push(Atom::new(Fact::Event, [event.clone()]).into());
        }
        Ok(event)
    }

    fn is_single(&self, name: &str) -> bool {
        self.occurrences.get(name) == Some(&1)
    }
}
