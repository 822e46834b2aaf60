//! Keeps the compiled rules that judge prefixes, so that a suite works them out and compiles them
//! only a few times.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::model::{Model, PrefixPart, Vocabulary};
use crate::solve::engine::matrix::Plans;
use crate::source::Result;

const MOST_KEPT: usize = 256;

#[derive(Default)]
pub struct PrefixPlans {
    parts: FxHashMap<Vocabulary, Option<PrefixPart>>,
    plans: FxHashMap<PrefixPart, Arc<Plans>>,
}

impl PrefixPlans {
    /// `None` if all rules of the model may judge a prefix.
    pub fn find(
        &mut self,
        model: &Model,
        vocabulary: Vocabulary,
        compile: impl FnOnce(&Model) -> Result<Plans>,
    ) -> Result<Option<Arc<Plans>>> {
        if self.parts.len() >= MOST_KEPT {
            *self = PrefixPlans::default();
        }
        let widest = self.parts.entry(Vocabulary { tags: None, ..vocabulary });
        let widest = widest.or_insert_with_key(|it| model.part_for_prefixes(it, None));
        let Some(widest) = widest.clone() else { return Ok(None) };
        let own = self.parts.entry(vocabulary);
        let own = own.or_insert_with_key(|it| model.part_for_prefixes(it, Some(&widest)));
        let Some(part) = own else { return Ok(None) };
        if !self.plans.contains_key(part) {
            self.plans.insert(part.clone(), Arc::new(compile(&model.reduced_to(part))?));
        }
        Ok(Some(self.plans[part].clone()))
    }
}
