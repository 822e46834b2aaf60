//! Keeps a model's compiled plans, so that a suite compiles it once.

use std::sync::{Arc, Mutex, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::compile::{Cause, Delegate, Domains, Plan, compile};
use super::family::Unlisted;
use super::profile::{Profile, ProfiledPlan};
use super::rewrite::rewrite;
use crate::model::{Fact, Model, Rule};
use crate::solve::engine::{datafrog, facts};
use crate::solve::unfold::Skeleton;
use crate::source::Result;

/// When the plans kept for one model have this many nodes in all, they are dropped.
const MOST_KEPT_NODES: usize = 1_000_000;

/// A model as compiled for the matrix engine. Made once, and asked for a [`Plan`] for each skeleton.
pub struct Plans(Selection);

/// How the plan for a skeleton is found.
enum Selection {
    One(Arc<Plan>),
    /// The model ranges over some attributes or pins events, so the test shapes the plan.
    ByDomains(Box<ByDomains>),
    /// For skeletons on which no event has several locations, and for the others.
    ByLocations(Box<[Plans; 2]>),
    /// Parts that run apart, each with its row of the profile.
    Profiled(Vec<(Plans, usize)>, Arc<Profile>),
}

struct ByDomains {
    model: Model,
    axioms: Vec<usize>,
    open: Vec<Fact>,
    pins_events: bool,
    kept: Mutex<FxHashMap<Domains, Arc<Plan>>>,
}

impl Plans {
    pub fn new(model: &Model) -> Result<Plans> {
        Plans::for_axioms(model, &Vec::from_iter(0..model.axioms.len()))
    }

    /// Plans that run each row of `profile` on an engine of its own, and record its cost there.
    pub fn profiled(model: &Model, profile: &Arc<Profile>, on_datafrog: bool) -> Result<Plans> {
        let part = |axioms: Vec<usize>| {
            if !on_datafrog {
                return Plans::for_axioms(model, &axioms);
            }
            let delegate = Some(Delegate::Datafrog(Box::new(datafrog::Plan::new(model, &axioms)?)));
            Ok(Plans(Selection::One(Arc::new(Plan { delegate, ..Plan::default() }))))
        };
        let parts = profile.divide(model).into_iter().map(|(axioms, row)| Ok((part(axioms)?, row)));
        let parts = parts.collect::<Result<_>>()?;
        Ok(Plans(Selection::Profiled(parts, profile.clone())))
    }

    fn for_axioms(model: &Model, axioms: &[usize]) -> Result<Plans> {
        let ranges_over_locations = open_attributes(model, axioms).contains(&Fact::Location);
        let general = Plans::of_rewritten(rewrite(model, false), axioms)?;
        if !ranges_over_locations {
            return Ok(general);
        }
        let usual = Plans::of_rewritten(rewrite(model, true), axioms)?;
        Ok(Plans(Selection::ByLocations(Box::new([usual, general]))))
    }

    fn of_rewritten(model: Model, axioms: &[usize]) -> Result<Plans> {
        let open = open_attributes(&model, axioms);
        let plan = compile(&model, axioms, &sample_domains(&open, None))?;
        let needs_events = Cause::Instances(Unlisted::NeedsEvents);
        let pins_events = plan.misfits.iter().any(|(_, misfit)| misfit.cause == needs_events);
        if open.is_empty() && !pins_events {
            return Ok(Plans(Selection::One(Arc::new(plan))));
        }
        let (axioms, kept) = (axioms.to_vec(), Mutex::default());
        Ok(Plans(Selection::ByDomains(Box::new(ByDomains {
            model,
            axioms,
            open,
            pins_events,
            kept,
        }))))
    }

    pub fn for_skeleton(&self, skeleton: &Skeleton) -> Result<Arc<Plan>> {
        match &self.0 {
            Selection::One(plan) => Ok(plan.clone()),
            Selection::ByDomains(plans) => plans.for_skeleton(skeleton),
            Selection::ByLocations(plans) => {
                let has_several = skeleton.events.iter().any(|event| event.locations.len() > 1);
                plans[usize::from(has_several)].for_skeleton(skeleton)
            }
            Selection::Profiled(parts, profile) => {
                let parts =
                    parts.iter().map(|(part, row)| Ok((part.for_skeleton(skeleton)?, *row)));
                let parts = parts.collect::<Result<_>>()?;
                let delegate =
                    Some(Delegate::Profiled(ProfiledPlan { parts, profile: profile.clone() }));
                Ok(Arc::new(Plan { delegate, ..Plan::default() }))
            }
        }
    }
}

impl ByDomains {
    fn for_skeleton(&self, skeleton: &Skeleton) -> Result<Arc<Plan>> {
        let events = skeleton.events.len();
        let values = |fact| {
            let values = facts::constants(skeleton, fact).into_iter();
            (fact, values.sorted_unstable().dedup().collect())
        };
        let attributes = self.open.iter().copied().map(values).collect();
        let domains = Domains { attributes, events: self.pins_events.then_some(events) };
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(plan) = kept().get(&domains) {
            return Ok(plan.clone());
        }
        let plan = Arc::new(compile(&self.model, &self.axioms, &domains)?);
        let mut kept = kept();
        if kept.values().map(|plan| plan.algebra.len() + 1000).sum::<usize>() >= MOST_KEPT_NODES {
            kept.clear();
        }
        kept.insert(domains, plan.clone());
        Ok(plan)
    }
}

/// The attributes, such as `thread`, over whose values the axioms' rules range.
pub(super) fn open_attributes(model: &Model, axioms: &[usize]) -> Vec<Fact> {
    let checked = axioms.iter().map(|&number| model.axioms[number].relation);
    let used = model.cone(checked.clone());
    let relations = model.relations.iter().zip(used).filter(|&(_, is_used)| is_used);
    let rules = relations.flat_map(|(relation, _)| &relation.rules).map(|&rule| &model.rules[rule]);
    let ranged_over = rules
        .flat_map(Rule::atoms)
        .filter(|atom| {
            let column = atom.relation.fact().and_then(Fact::constant_column);
            column.is_some_and(|column| atom.terms[column].variable().is_some())
        })
        .map(|atom| atom.relation);
    let facts = ranged_over.chain(checked).filter_map(|relation| relation.fact());
    facts.filter(|fact| fact.constant_column().is_some() && *fact != Fact::Value).unique().collect()
}

/// The domains of an imagined small test, on which to see how the rules compile.
pub(super) fn sample_domains(open: &[Fact], events: Option<usize>) -> Domains {
    let constants = || (0..3).map(crate::model::Constant::Number).collect();
    Domains { attributes: open.iter().map(|&fact| (fact, constants())).collect(), events }
}
