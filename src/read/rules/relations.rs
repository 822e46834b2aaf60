//! The names of a model's relations, while its clauses are lowered.

use rustc_hash::FxHashMap;

use super::syntax::Call;
use crate::model::{Builder, Fact, RelationId};
use crate::source::{Error, Result, Source};

/// The relations by name, and the model they belong to.
pub struct Relations {
    pub builder: Builder,
    by_name: FxHashMap<String, RelationId>,
}

impl Relations {
    /// An empty model, which knows only the given facts.
    pub fn new(model: &str) -> Relations {
        let by_name =
            Fact::ALL.iter().map(|&(fact, name)| (name.to_owned(), fact.into())).collect();
        Relations { builder: Builder::new(model), by_name }
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn resolve(
        &self,
        source: &Source,
        call: &Call,
        arity: Option<usize>,
    ) -> Result<RelationId> {
        let Some(&id) = self.by_name.get(&call.name) else {
            return Err(self.unknown(source, call));
        };
        let declared = self.builder.model.relation(id).arity;
        match arity {
            Some(given) if given != declared => {
                let plural = if declared == 1 { "" } else { "s" };
                let message = format!(
                    "wrong arity: `{}` takes {declared} argument{plural}, not {given}",
                    call.name
                );
                Err(source.error(call.span, message))
            }
            _ => Ok(id),
        }
    }

    fn unknown(&self, source: &Source, call: &Call) -> Error {
        let error = source.error(call.span, format!("unknown relation `{}`", call.name));
        let derives_it = |line: &str| line.contains(&format!("==> {}(", call.name));
        match super::bundled::text("generic").is_some_and(|text| text.lines().any(derives_it)) {
            true => error.with_help("`:- include(generic).` defines it"),
            false => error.suggesting(&call.name, self.by_name.keys().map(String::as_str)),
        }
    }

    pub fn declare(&mut self, source: &Source, call: &Call, arity: usize) -> Result<RelationId> {
        let fact = self.by_name.get(&call.name).and_then(|id| id.fact());
        if !self.has(&call.name) || fact.is_some_and(Fact::gives_up_its_name) {
            let id = self.builder.relation(call.name.clone(), arity);
            self.by_name.insert(call.name.clone(), id);
        }
        self.resolve(source, call, Some(arity))
    }

    /// Fails if the relation is one that no rule may change.
    pub fn check_derived(&self, source: &Source, call: &Call, id: RelationId) -> Result<()> {
        if id.fact().is_some() || self.builder.model.orders.iter().any(|order| order.relation == id)
        {
            let message =
                format!("`{}` is given to the model, so no rule can change it", call.name);
            return Err(source
                .error(call.span, message)
                .with_help("derive a relation of another name"));
        }
        Ok(())
    }
}
