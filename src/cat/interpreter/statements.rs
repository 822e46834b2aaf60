//! Runs statements.

use std::path::Path;

use super::{Interpreter, unsupported};
use crate::cat::dialects::Dialects;
use crate::cat::library;
use crate::cat::lower::Demand;
use crate::cat::syntax::{Consequence, Expression, Name, Statement, StatementKind, Test};
use crate::cat::terms::{IDENTITY, Kind, Term, TermId, is_empty};
use crate::cat::value::{Scope, Value};
use crate::model::{Check, Effect, Origin};
use crate::source::{Error, Result, Source, limits};

impl Interpreter<'_> {
    pub(super) fn run(&mut self, statements: &[Statement], scope: &mut Scope) -> Result<()> {
        statements.iter().try_for_each(|statement| {
            self.step(&statement.origin, |this| this.execute(statement, scope))?;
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
                let choices = self.evaluate(choices, *scope)?;
                let chosen = self.choose_from(&choices, origin)?;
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
            StatementKind::Enum(name, tags) => {
                self.declare_tags(name, tags, scope, origin);
                Ok(())
            }
            StatementKind::Block(statements) => self.run(statements, scope),
        }
    }

    fn call(
        &mut self,
        procedure: &Expression,
        argument: &Expression,
        name: &Option<Name>,
        scope: Scope,
    ) -> Result<()> {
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

    /// In a bell file, each tag also names the set of the events that a C test annotates with it.
    fn declare_tags(&mut self, name: &Name, tags: &[Name], scope: &mut Scope, origin: &Origin) {
        let set = self.set(tags.iter().cloned().map(Value::Tag).collect());
        self.definitions.define(scope, name, set, Dialects::ALL);
        for tag in if self.in_bell { tags } else { &[] } {
            let (events, name) = (self.tagged(tag), tag[..1].to_uppercase() + &tag[1..]);
            self.give_name(&events, &name.as_str().into(), origin);
            self.definitions.define(scope, &name.into(), events, Dialects::named("c"));
        }
    }

    fn include(&mut self, name: &Name, scope: &mut Scope, origin: &Origin) -> Result<()> {
        limits::INCLUDE_DEPTH.check(self.open_includes + 1)?;
        let (path, from_library) = (Path::new(&**name), library::has(&origin.source));
        let beside = Path::new(origin.source.name()).parent();
        let found = (!from_library).then(|| self.settings.search(path, beside)).flatten();
        let source = match (library::file(name), found) {
            (Some(file), found) if file.overrides || found.is_none() => {
                self.replaced.extend((!from_library).then(|| name.clone()));
                file.source
            }
            (_, Some(path)) => Source::read(&path).map_err(|error| {
                Error::new(error.kind(), format!("{name}: {}", error.message()))
            })?,
            (_, None) => return Err(crate::cat::not_found(path)),
        };
        // As in herd7, a file runs each time that it is included.
        self.steps += source.text().len() / 4;
        self.open_includes += 1;
        self.run_source(&source, scope)?;
        self.open_includes -= 1;
        Ok(())
    }

    fn test(
        &mut self,
        consequence: Consequence,
        test: &Test,
        scope: Scope,
        origin: &Origin,
    ) -> Result<()> {
        let subject = self.evaluate(&test.subject, scope)?;
        let kind =
            if test.check == Check::Empty { self.kind_of(&[&subject]) } else { Kind::Relation };
        let term = self.term(&subject, kind)?;
        let name = match consequence {
            Consequence::Flag => test.name.as_deref().map(str::to_owned),
            Consequence::Assert => Some("assertion-failed".to_owned()),
            _ => self.call_name.as_deref().or(test.name.as_deref()).map(str::to_owned),
        };
        let name = name.unwrap_or_else(|| format!("line-{}", origin.source.line(origin.span)));
        let effect = match consequence {
            Consequence::Required => Effect::Reject,
            Consequence::Flag | Consequence::Assert => Effect::Flag,
            Consequence::UndefinedUnless => Effect::Undefined,
        };
        // A flag is raised when its test holds, and an axiom takes effect when its check fails.
        if test.negated == (consequence == Consequence::Flag) {
            self.give_name(&subject, &name.as_str().into(), origin);
            self.demand(&name, test.check, term, effect, origin);
            return Ok(());
        }
        let paths = match test.check {
            Check::Acyclic => self.terms.add(Term::Closure(term, '+')),
            _ => term,
        };
        let violations = match test.check {
            Check::Empty => term,
            _ => self.terms.add(Term::Intersection(paths, IDENTITY)),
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
        term: TermId,
        effect: Effect,
        origin: &Origin,
    ) {
        if !is_empty(term) {
            let (name, origin) = (name.to_owned(), origin.clone());
            self.demands.push(Demand { name, check, term, effect, origin });
        }
    }
}
