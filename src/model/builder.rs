//! Collects a model's relations, rules and axioms, in any order.

use rustc_hash::FxHashMap;

use super::normalise::Normaliser;
use super::{
    Atom, Axiom, Check, Effect, Fact, Formula, Model, Order, Origin, Relation, RelationId, Rule,
    Stage, Variables, analysis,
};
use crate::source::{Result, limits};

/// Made empty, filled by a reader, and turned into a [`Model`] by [`Builder::finish`].
pub struct Builder {
    /// The model so far. Its strata and stages are not yet known.
    pub model: Model,
    closures: FxHashMap<(RelationId, char), RelationId>,
    /// Sets that only bind a variable inside a `not`, each copied from an atom outside it.
    pub(super) guards: Vec<RelationId>,
    /// The atoms and variables of the rules added.
    pub(super) size: usize,
}

impl Builder {
    pub fn new(name: &str) -> Builder {
        let model = Model { name: name.to_owned(), ..Model::default() };
        let mut builder = Builder::extending(&model);
        for (fact, name) in Fact::ALL {
            builder.relation(name.to_owned(), fact.arity());
        }
        builder
    }

    /// Reopens a model, so that more can be added to it.
    pub fn extending(model: &Model) -> Builder {
        let model = Model { strata: Vec::new(), ..model.clone() };
        Builder { model, closures: FxHashMap::default(), guards: Vec::new(), size: 0 }
    }

    /// A new relation. Names are for messages only, and need not be distinct.
    pub fn relation(&mut self, name: String, arity: usize) -> RelationId {
        let (auxiliary, rules, stage, ordered) = (false, Vec::new(), Stage::Static, false);
        self.model.relations.push(Relation { name, arity, auxiliary, rules, stage, ordered });
        RelationId(self.model.relations.len() as u32 - 1)
    }

    pub fn auxiliary(&mut self, name: String, arity: usize) -> RelationId {
        let id = self.relation(name, arity);
        self.model.relations[id.index()].auxiliary = true;
        id
    }

    pub fn rule(
        &mut self,
        head: Atom,
        body: Formula,
        variables: Variables,
        origin: &Origin,
    ) -> Result<()> {
        Normaliser { builder: self, variables, origin, pending: vec![(head, body)] }.run()
    }

    pub(super) fn push(&mut self, rule: Rule) {
        self.size += rule.atoms().count() + rule.variables.len();
        self.model.relations[rule.head.relation.index()].rules.push(self.model.rules.len());
        self.model.rules.push(rule);
    }

    /// `r+`, `r*` or `r?`, by `sign`, over the last two columns of `base`. The last two are
    /// reflexive on every event, for each value that the other columns take in `base`.
    pub fn closure(&mut self, base: RelationId, sign: char, origin: &Origin) -> Result<RelationId> {
        if let Some(&known) = self.closures.get(&(base, sign)) {
            return Ok(known);
        }
        let Relation { name, arity, .. } = self.model.relation(base);
        let (name, keys) = (format!("{name}{sign}"), arity.saturating_sub(2));
        let closure = self.auxiliary(name, keys + 2);
        self.closures.insert((base, sign), closure);

        let mut variables = Variables::default();
        let key: Vec<usize> =
            (0..keys).map(|n| variables.add(&format!("K{n}"), origin.span)).collect();
        let [a, b, c] = ["A", "B", "C"].map(|name| variables.add(name, origin.span));
        let edge = |relation, from, to| Atom::over(relation, &[&key[..], &[from, to]].concat());
        let step = if sign == '*' { self.closure(base, '+', origin)? } else { base };
        self.rule(edge(closure, a, b), edge(step, a, b).into(), variables.clone(), origin)?;
        let (head, body) = match (sign, keys) {
            ('+', _) => (edge(closure, a, c), vec![edge(closure, a, b), edge(base, b, c)]),
            (_, 0) => (edge(closure, a, a), vec![Atom::over(Fact::Event, &[a])]),
            _ => (edge(closure, a, a), vec![Atom::over(Fact::Event, &[a]), edge(base, b, c)]),
        };
        let body = Formula::All(body.into_iter().map(Formula::from).collect());
        self.rule(head, body, variables, origin)?;
        Ok(closure)
    }

    pub fn axiom(&mut self, axiom: Axiom) -> Result<()> {
        let Relation { name, arity, .. } = self.model.relation(axiom.relation);
        if axiom.check != Check::Empty && *arity < 2 {
            let message =
                format!("this axiom needs a relation of two arguments, but `{name}` has {arity}");
            return Err(axiom.origin.error(message));
        }
        let located =
            |error: crate::source::Error| error.at(&axiom.origin.source, axiom.origin.span);
        limits::RULES.check(self.model.axioms.len() + 1).map_err(located)?;
        if axiom.effect != Effect::Reject {
            let flags = self.model.axioms.iter().filter(|known| known.effect != Effect::Reject);
            limits::FLAGS.check(flags.count() + 1).map_err(located)?;
        }
        self.model.axioms.push(axiom);
        Ok(())
    }

    pub fn order(&mut self, order: Order) {
        self.model.orders.push(order);
    }

    pub fn finish(mut self) -> Result<Model> {
        let constant = analysis::constant_columns(&self.model);
        // A guard only has to bind its variable. Where that is an event, `event(E)` does so too,
        // and unlike the copied atom it cannot put a negation inside a recursion.
        for guard in self.guards.iter().filter(|guard| !constant[guard.index()][0]) {
            for &rule in &self.model.relations[guard.index()].rules {
                let rule = &mut self.model.rules[rule];
                rule.positive = vec![Atom::new(Fact::Event, rule.head.terms.clone())];
            }
        }
        analysis::stratify(&mut self.model)?;
        analysis::assign_stages(&mut self.model)?;
        analysis::check_columns(&self.model, &constant)?;
        Ok(self.model)
    }
}
