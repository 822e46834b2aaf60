//! Keeps a model's compiled plans, so that a suite compiles it once.

use std::sync::{Arc, Mutex, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::compile::{Domains, Plan, compile};
use crate::engine::facts;
use crate::model::{Fact, Model, Rule};
use crate::source::Result;
use crate::unfold::Skeleton;

const MOST_KEPT: usize = 256;

pub enum Plans {
    One(Arc<Plan>),
    /// The model ranges over some attributes, such as threads, so their values shape the plan.
    ByDomains {
        model: Arc<Model>,
        open: Vec<Fact>,
        kept: Mutex<FxHashMap<Domains, Arc<Plan>>>,
    },
}

impl Plans {
    pub fn new(model: &Arc<Model>) -> Result<Plans> {
        let used = model.cone(model.axioms.iter().map(|axiom| axiom.relation));
        let atoms = model
            .rules
            .iter()
            .filter(|rule| used[rule.head.relation.index()])
            .flat_map(Rule::atoms);
        let ranged_over = atoms
            .filter(|atom| atom.terms.last().is_some_and(|term| term.variable().is_some()))
            .map(|atom| atom.relation);
        let whole = model.axioms.iter().map(|axiom| axiom.relation);
        let facts = ranged_over.chain(whole).filter_map(|relation| relation.fact());
        let open: Vec<Fact> =
            facts.filter(|fact| fact.is_attribute() && !fact.needs_values()).unique().collect();
        if open.is_empty() {
            return Ok(Plans::One(Arc::new(compile(model, &Vec::new())?)));
        }
        Ok(Plans::ByDomains { model: model.clone(), open, kept: Mutex::default() })
    }

    pub fn for_skeleton(&self, skeleton: &Skeleton) -> Result<Arc<Plan>> {
        let (model, open, kept) = match self {
            Plans::One(plan) => return Ok(plan.clone()),
            Plans::ByDomains { model, open, kept } => (model, open, kept),
        };
        let values = |fact| {
            (0..skeleton.events.len())
                .flat_map(move |id| facts::attribute(skeleton, fact, None, id))
        };
        let domains: Domains = open
            .iter()
            .map(|&fact| (fact, values(fact).sorted_unstable().dedup().collect()))
            .collect();
        let kept = || kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = kept().get(&domains) {
            return Ok(plan.clone());
        }
        let plan = Arc::new(compile(model, &domains)?);
        let mut kept = kept();
        if kept.len() >= MOST_KEPT {
            kept.clear();
        }
        kept.insert(domains, plan.clone());
        Ok(plan)
    }
}
