//! The clauses of all files, as one model.

use std::sync::Arc;

use super::clause::Scope;
use super::include::File;
use super::relations::Relations;
use super::syntax::{Call, Clause, ClauseKind, Goal};
use super::{cycle_check, lint};
use crate::model::{
    Atom, Axiom, Builder, Check, Effect, Formula, Model, Order, Origin, RelationId, Variables,
};
use crate::source::{Result, Source, limits};

pub const AXIOMS: [(&str, Check, Effect); 6] = [
    ("acyclic", Check::Acyclic, Effect::Reject),
    ("irreflexive", Check::Irreflexive, Effect::Reject),
    ("empty", Check::Empty, Effect::Reject),
    ("flag", Check::Empty, Effect::Flag),
    ("undefined", Check::Empty, Effect::Undefined),
    ("refuse", Check::Empty, Effect::Refuse),
];

/// Directives that SWI-Prolog needs, and that mean nothing here.
const PROLOG_DIRECTIVES: [&str; 2] = ["use_module", "chr_option"];

pub fn model(name: &str, files: &[File]) -> Result<Model> {
    let clauses =
        || files.iter().flat_map(|file| file.clauses.iter().map(|clause| (&file.source, clause)));
    let mut lowering = Lowering { relations: Relations::new(name), exclusions: Vec::new() };
    clauses().try_for_each(|(source, clause)| lowering.declare(source, clause))?;
    clauses().try_for_each(|(source, clause)| lowering.declare_order(source, clause))?;
    clauses().try_for_each(|(source, clause)| lowering.collect_exclusion(source, clause))?;
    clauses().try_for_each(|(source, clause)| lowering.define(source, clause))?;
    let mut model = lowering.relations.builder.finish()?;
    model.warnings = lint::warnings(&model, files);
    cycle_check::recognise(&mut model);
    Ok(model)
}

struct Exclusion<'a> {
    relation: RelationId,
    source: &'a Arc<Source>,
    pattern: &'a Call,
    guard: &'a Goal,
}

impl Exclusion<'_> {
    /// Holds if `head` matches the pattern.
    fn matching(
        &self,
        head: &Atom,
        relations: &mut Relations,
        variables: &mut Variables,
    ) -> Result<Formula> {
        let mut scope = Scope::new(
            relations,
            variables,
            self.source,
            self.guard,
            std::slice::from_ref(self.pattern),
        );
        let mut parts = Vec::new();
        let pattern = scope.atom(self.pattern, &mut parts)?;
        parts.push(scope.goal(self.guard)?);
        parts.extend(
            pattern
                .terms
                .into_iter()
                .zip(&head.terms)
                .map(|(own, given)| Formula::Equal(own, given.clone())),
        );
        Ok(Formula::All(parts))
    }
}

struct Lowering<'a> {
    relations: Relations,
    exclusions: Vec<Exclusion<'a>>,
}

impl<'a> Lowering<'a> {
    fn declare(&mut self, source: &Source, clause: &Clause) -> Result<()> {
        let declared: Vec<(&Call, usize)> = match &clause.kind {
            ClauseKind::Declare(declared) => {
                declared.iter().map(|(call, arity)| (call, *arity)).collect()
            }
            ClauseKind::Derive { heads, .. } => heads
                .iter()
                .filter(|head| !head.is_false())
                .map(|head| (head, head.arguments.len()))
                .collect(),
            _ => return Ok(()),
        };
        declared
            .into_iter()
            .try_for_each(|(call, arity)| self.relations.declare(source, call, arity).map(drop))
    }

    fn declare_order(&mut self, source: &Arc<Source>, clause: &Clause) -> Result<()> {
        let ClauseKind::Directive(call) = &clause.kind else { return Ok(()) };
        if call.name != "order" {
            return Ok(());
        }
        let [name, members] = names(source, call)?[..] else {
            return Err(source
                .error(call.span, "`order` takes the order's name and the set that it orders"));
        };
        let members = self.relations.resolve(source, members, None)?;
        let arity = self.relations.builder.model.relation(members).arity;
        if arity == 0 {
            return Err(source.error(clause.span, "an order needs a set of events"));
        }
        let relation = self.relations.declare(source, name, arity + 1)?;
        self.relations.check_derived(source, name, relation)?;
        self.relations.builder.order(Order {
            relation,
            members,
            origin: Origin::new(source, clause.span),
        });
        Ok(())
    }

    fn collect_exclusion(&mut self, source: &'a Arc<Source>, clause: &'a Clause) -> Result<()> {
        if let ClauseKind::Exclude { pattern, guard } = &clause.kind {
            let relation =
                self.relations.resolve(source, pattern, Some(pattern.arguments.len()))?;
            self.relations.check_derived(source, pattern, relation)?;
            let exclusion = Exclusion { relation, source, pattern, guard };
            // Tried on a scratch model, so that its faults are reported in its own file.
            let mut variables = Variables::default();
            let columns: Vec<usize> = pattern
                .arguments
                .iter()
                .map(|argument| variables.add("_", argument.span()))
                .collect();
            let any = Atom::over(relation, &columns);
            let matching = exclusion.matching(&any, &mut self.relations, &mut variables)?;
            let mut scratch = Builder::new("");
            let head = Atom::new(scratch.auxiliary(pattern.name.clone(), 0), []);
            let body = Formula::All(vec![any.into(), matching.negated()]);
            scratch.rule(head, body, variables, &Origin::new(source, clause.span))?;
            self.exclusions.push(exclusion);
        }
        Ok(())
    }

    fn define(&mut self, source: &Arc<Source>, clause: &Clause) -> Result<()> {
        let origin = Origin::new(source, clause.span);
        match &clause.kind {
            ClauseKind::Directive(call) => self.directive(call, origin),
            ClauseKind::Derive { name, body, heads } => (0..heads.len())
                .try_for_each(|head| self.derive(name.as_deref(), body, heads, head, &origin)),
            ClauseKind::Declare(_) | ClauseKind::Exclude { .. } => Ok(()),
        }
    }

    fn derive(
        &mut self,
        name: Option<&str>,
        body: &Goal,
        heads: &[Call],
        head: usize,
        origin: &Origin,
    ) -> Result<()> {
        let (call, mut variables) = (&heads[head], Variables::default());
        let rejection = call.is_false().then(|| self.rejection(name, origin)).transpose()?;
        let mut scope =
            Scope::new(&mut self.relations, &mut variables, &origin.source, body, heads);
        let mut parts = vec![scope.goal(body)?];
        let head = match rejection {
            Some(relation) => Atom::new(relation, []),
            None => scope.atom(call, &mut parts)?,
        };
        self.relations.check_derived(&origin.source, call, head.relation)?;
        for exclusion in
            self.exclusions.iter().filter(|exclusion| exclusion.relation == head.relation)
        {
            parts.push(exclusion.matching(&head, &mut self.relations, &mut variables)?.negated());
            let fits = limits::RULE_SIZE.check(parts.len().max(variables.len()));
            fits.map_err(|error| error.at(&origin.source, origin.span))?;
        }
        self.relations.builder.rule(head, Formula::All(parts), variables, origin)
    }

    /// The relation that stands for one rule's `false`.
    fn rejection(&mut self, name: Option<&str>, origin: &Origin) -> Result<RelationId> {
        let name = name.map_or_else(|| origin.to_string(), str::to_owned);
        let relation = self.relations.builder.relation("false".to_owned(), 0);
        let (check, effect, origin) = (Check::Empty, Effect::Reject, origin.clone());
        self.relations.builder.axiom(Axiom { name, check, relation, effect, origin })?;
        Ok(relation)
    }

    fn directive(&mut self, call: &Call, origin: Origin) -> Result<()> {
        let (source, directive) = (&origin.source, call.name.as_str());
        if let Some(&(_, check, effect)) = AXIOMS.iter().find(|(name, ..)| *name == directive) {
            let ([checked @ name] | [checked, name]) = names(source, call)?[..] else {
                return Err(source.error(call.span, format!("`{directive}` takes a relation's name, and then the axiom's if that differs")));
            };
            let relation = self.relations.resolve(source, checked, None)?;
            return self.relations.builder.axiom(Axiom {
                name: name.name.clone(),
                check,
                relation,
                effect,
                origin,
            });
        }
        let others = ["include", "include_if", "order", "dialects", "c_mapping", "chr_constraint"];
        if directive == "dialects" {
            let dialects =
                names(source, call)?.into_iter().map(|dialect| dialect.name.to_lowercase());
            self.relations.builder.model.dialects.extend(dialects);
        } else if directive == "c_mapping" {
            let [dialect] = &names(source, call)?[..] else {
                return Err(source.error(call.span, "`c_mapping` takes one dialect"));
            };
            self.relations.builder.model.c_mapping = Some(dialect.name.to_lowercase());
        } else if !others.contains(&directive) && !PROLOG_DIRECTIVES.contains(&directive) {
            let known = others.into_iter().chain(AXIOMS.map(|(name, ..)| name));
            return Err(source
                .error(call.span, format!("unknown directive `{directive}`"))
                .suggesting(directive, known));
        }
        Ok(())
    }
}

fn names<'a>(source: &Source, directive: &'a Call) -> Result<Vec<&'a Call>> {
    let arguments = directive.arguments.iter();
    arguments
        .map(|argument| {
            argument.as_name().ok_or_else(|| source.error(argument.span(), "expected a name"))
        })
        .collect()
}
