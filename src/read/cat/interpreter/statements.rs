//! Runs statements.

use super::{Interpreter, Mode, uncompilable, unsupported};
use crate::model::{Check, Effect, Origin};
use crate::read::cat::CANDIDATE;
use crate::read::cat::dialects::Dialects;
use crate::read::cat::lower::Demand;
use crate::read::cat::syntax::{
    Bindings, Consequence, Expression, ExpressionKind, Name, Statement, StatementKind, Test,
};
use crate::read::cat::terms::{
    ALL_EVENTS, CatTerm, CatTermId, IDENTITY, Kind, NO_EVENTS, is_empty,
};
use crate::read::cat::value::{Scope, Value};
use crate::source::Result;

impl Interpreter<'_> {
    pub(super) fn run(&mut self, statements: &[Statement], scope: &mut Scope) -> Result<()> {
        statements.iter().try_for_each(|statement| {
            if self.candidate().is_some_and(|candidate| candidate.is_rejected) {
                return Ok(());
            }
            self.statement = Some(statement.origin.clone());
            self.step(&statement.origin, |this| this.execute(statement, scope))
                .or_else(|error| self.pass_over(statement, scope, error))?;
            self.dialects = self.dialects & self.supplying;
            match self.dialects {
                Dialects::NONE => Err(unsupported(
                    &statement.origin,
                    "no dialect of the model's architecture has all the names used here".to_owned(),
                )),
                _ => Ok(()),
            }
        })
    }

    fn execute(&mut self, Statement { kind, origin }: &Statement, scope: &mut Scope) -> Result<()> {
        match kind {
            StatementKind::Let(bindings) => self.bind(bindings, scope),
            StatementKind::LetWhen(bindings, test) => self.bind_when(bindings, test, scope, origin),
            StatementKind::Test(consequence, test) => self.test(*consequence, test, *scope, origin),
            StatementKind::Include(name) => self.include(name, scope, origin),
            StatementKind::Procedure { name, recursive, procedure } => {
                let (outer, value) = (*scope, Value::Procedure(self.procedures.len()));
                self.definitions.define(scope, name, value, Dialects::ALL);
                self.procedures.push((procedure.clone(), if *recursive { *scope } else { outer }));
                Ok(())
            }
            StatementKind::Call { procedure, argument, name } => {
                self.call(procedure, argument, name, *scope)
            }
            StatementKind::Forall(name, set, body) => {
                let set = self.evaluate(set, *scope)?;
                self.members(&set)?.into_iter().try_for_each(|member| {
                    let mut inner = scope.local();
                    self.destructure(&vec![name.clone()], member, Dialects::ALL, &mut inner)?;
                    self.run(body, &mut inner)
                })
            }
            StatementKind::With(name, choices) => {
                // Until the coherence order is met, any `with` may be the one that gives it.
                let chosen = match self.has_coherence.then(|| self.repeated_choice()).flatten() {
                    Some(chosen) => chosen,
                    None => {
                        let choices = self.evaluate(choices, *scope)?;
                        self.choose_from(&choices, origin)?
                    }
                };
                self.give_name(&chosen, name, origin);
                self.definitions.define(scope, name, chosen, Dialects::ALL);
                Ok(())
            }
            StatementKind::If(variant, then, otherwise) => {
                self.run(if variant.holds(&self.variants) { then } else { otherwise }, scope)
            }
            StatementKind::Match(tag, cases) => {
                let case = self.case(tag, cases, *scope)?;
                self.run(case, scope)
            }
            StatementKind::Enum(name, tags) => self.declare_tags(name, tags, scope, origin),
            StatementKind::Form { kind, annotations, is_default } => {
                self.declare_form(kind, annotations, *is_default, *scope)
            }
            StatementKind::Ignored => Ok(()),
        }
    }

    fn call(
        &mut self,
        procedure: &Expression,
        argument: &Expression,
        name: &Option<Name>,
        scope: Scope,
    ) -> Result<()> {
        let is_skipped = name.as_ref().is_some_and(|name| self.skips(name));
        if is_skipped | matches!(&*procedure.kind, ExpressionKind::Name(own) if self.skips(own)) {
            return Ok(());
        }
        let (procedure, scope_of_body) = match self.evaluate(procedure, scope)? {
            Value::Procedure(number) => self.procedures[number].clone(),
            other => return Err(self.mismatch("a procedure", &other)),
        };
        let (argument, mut inner) = (self.evaluate(argument, scope)?, scope_of_body.local());
        self.destructure(&procedure.parameter, argument, Dialects::ALL, &mut inner)?;
        let outer = self.call_name.clone();
        self.call_name = outer.clone().or_else(|| name.clone());
        self.run(&procedure.body, &mut inner)?;
        self.call_name = outer;
        Ok(())
    }

    /// In a bell file, each tag also names the set of the events that a C or LISA test annotates with it.
    fn declare_tags(
        &mut self,
        name: &Name,
        tags: &[Name],
        scope: &mut Scope,
        origin: &Origin,
    ) -> Result<()> {
        let set = self.set(tags.iter().cloned().map(Value::Tag).collect())?;
        self.definitions.define(scope, name, set, Dialects::ALL);
        if self.in_bell && &**name == "regions" {
            self.declarations.regions = tags.iter().map(Name::to_string).collect();
        }
        for tag in if self.in_bell { tags } else { &[] } {
            let (events, name) = (self.tagged(tag), tag[..1].to_uppercase() + &tag[1..]);
            self.give_name(&events, &name.as_str().into(), origin);
            self.definitions.define(
                scope,
                &name.into(),
                events,
                Dialects::named("c") | Dialects::named("lisa"),
            );
        }
        Ok(())
    }

    /// Whether the user leaves out the check or the call of this name.
    fn skips(&mut self, name: &str) -> bool {
        let skips = name != CANDIDATE && self.settings.skipped.iter().any(|given| given == name);
        self.skipped.extend(skips.then(|| name.into()));
        skips
    }

    /// herd7 tests after each round of the recursion. That comes to one test at the end if the
    /// relations only grow, and the test can only start to fail as they do.
    fn bind_when(
        &mut self,
        bindings: &Bindings,
        test: &Test,
        scope: &mut Scope,
        origin: &Origin,
    ) -> Result<()> {
        let (terms, demands, outer) = (self.terms.count(), self.demands.len(), *scope);
        self.bind(bindings, scope)?;
        if test.name.as_ref().is_some_and(|name| self.skips(name)) {
            return Ok(());
        }
        if self.is_evaluating() {
            return self.test_each_round(bindings, test, outer, origin);
        }
        let is_member = |&term: &CatTermId| self.terms.definitions.contains_key(&term);
        let members = Vec::from_iter((terms..self.terms.count()).filter(is_member));
        let was_expanded = self.demands.len() > demands;
        let subject = self.evaluate(&test.subject, *scope)?;
        let shrinks =
            matches!(subject, Value::CatTerm(term) if self.terms.subtracts(&[term], &members));
        if test.negated || was_expanded || shrinks {
            return Err(uncompilable("`when` with a test that may turn true again"));
        }
        self.test(Consequence::Required, test, *scope, origin)
    }

    pub(super) fn test(
        &mut self,
        consequence: Consequence,
        test: &Test,
        scope: Scope,
        origin: &Origin,
    ) -> Result<()> {
        if self.skips(&test.name(origin)) {
            return Ok(());
        }
        let subject = self.evaluate(&test.subject, scope)?;
        let subject = match subject {
            Value::Set(_) | Value::Classes(_) | Value::Orders(_) if test.check == Check::Empty => {
                Value::CatTerm(if self.members(&subject)?.is_empty() {
                    NO_EVENTS
                } else {
                    ALL_EVENTS
                })
            }
            _ => subject,
        };
        let kind =
            if test.check == Check::Empty { self.kind_of(&[&subject]) } else { Kind::Relation };
        let term = self.term(&subject, kind)?;
        let name = match (consequence, &self.call_name) {
            (Consequence::Required | Consequence::UndefinedUnless, Some(call)) => call.to_string(),
            _ => consequence.name(test, origin),
        };
        let effect = consequence.effect();
        // A flag is raised when its test holds, and an axiom takes effect when its check fails.
        if test.negated == (consequence == Consequence::Flag) {
            self.give_name(&subject, &name.as_str().into(), origin);
            self.demand(&name, test.check, term, effect, origin);
            return Ok(());
        }
        let paths = match test.check {
            Check::Acyclic => self.terms.add(CatTerm::Closure(term, '+')),
            _ => term,
        };
        let violations = match test.check {
            Check::Empty => term,
            _ => self.terms.add(CatTerm::Intersection(paths, IDENTITY)),
        };
        let fails = self.terms.is_inhabited(violations);
        let holds = self.terms.complement(fails);
        self.demand(&name, Check::Empty, holds, effect, origin);
        Ok(())
    }

    pub(super) fn demand(
        &mut self,
        name: &str,
        check: Check,
        term: CatTermId,
        effect: Effect,
        origin: &Origin,
    ) {
        let is_ignored =
            self.settings.ignores_checks && effect == Effect::Reject && name != CANDIDATE;
        let is_kept = match &mut self.mode {
            _ if is_ignored || is_empty(term) => false,
            Mode::Compile => true,
            Mode::Bound(bound) => {
                matches!(effect, Effect::Reject | Effect::Refuse)
                    && !bound.is_lost
                    && !self.terms.subtracts(&[term], &bound.unknowns)
            }
            Mode::Evaluate(candidate) => {
                match effect {
                    _ if candidate.passes(&self.terms, check, term) => {}
                    Effect::Reject => candidate.reject(name, origin),
                    _ => candidate.raised.push((name.to_owned(), effect)),
                }
                false
            }
        };
        if is_kept {
            let (name, origin) = (name.to_owned(), origin.clone());
            self.demands.push(Demand { name, check, term, effect, origin });
        }
    }
}
