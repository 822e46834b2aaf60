//! The CHR paper's Generic, SC, TSO and PSO as a `crepe!` rule set.
//!
//! It shares neither the parser nor the planner with the other engines, which makes it their
//! oracle. `fixed` derives the edges that the events alone give, once. `growth` runs at each
//! assertion: it is given what is `known` so far, and derives only what the new facts add.

mod fixed;
mod growth;
mod known;

use itertools::Itertools;

use super::{Candidate, Engine, Flags, Hints, Question, Row};
use crate::model::Model;
use crate::solve::unfold::{EventId, Skeleton};
use crate::source::{Error, Result, limits};
use growth::NewFact;
use known::Known;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PaperModel {
    Generic,
    Sc,
    Tso,
    Pso,
}

impl PaperModel {
    /// The one whose bundled rules and axioms are those of `model`.
    pub fn matching(model: &Model) -> Result<PaperModel> {
        let content = |model: &Model| {
            let rules = model.rules.iter().map(|rule| {
                (
                    rule.head.clone(),
                    rule.positive.clone(),
                    rule.negative.clone(),
                    rule.different.clone(),
                )
            });
            let axioms =
                model.axioms.iter().map(|axiom| (axiom.check, axiom.relation, axiom.effect));
            (rules.collect_vec(), axioms.collect_vec(), model.orders.len())
        };
        let known =
            [("generic", Self::Generic), ("sc", Self::Sc), ("tso", Self::Tso), ("pso", Self::Pso)];
        for (name, paper_model) in known {
            if content(&crate::read::rules::load(name)?) == content(model) {
                return Ok(paper_model);
            }
        }
        let message = format!(
            "the crepe engine cannot run `{}`: it has only the bundled generic, sc, tso and pso compiled in",
            model.name
        );
        Err(Error::unsupported(message).with_help("the matrix and datafrog engines run any model"))
    }
}

pub struct CrepeEngine {
    /// Absent for Generic, which has no axiom to run.
    known: Option<Known>,
}

impl CrepeEngine {
    pub fn new(model: PaperModel, skeleton: &Skeleton) -> Result<CrepeEngine> {
        if model == PaperModel::Generic {
            return Ok(CrepeEngine { known: None });
        }
        // No time-out can stop one run of the rules.
        limits::CREPE_EVENTS.check(skeleton.events.len())?;
        let mut known = Known::new(skeleton);
        // From the last event backward, each run finds the paths after its edges complete.
        let edges = fixed::edges(model, skeleton).into_iter().sorted_by_key(|&(_, from, _)| from);
        for (_, edges) in &edges.rev().chunk_by(|&(_, from, _)| from) {
            let is_acyclic = growth::add(
                &mut known,
                edges.map(|(graph, from, to)| NewFact::Edge(graph, from, to)),
            );
            assert!(is_acyclic, "the fixed edges follow program order");
        }
        Ok(CrepeEngine { known: Some(known) })
    }

    fn assert(&mut self, facts: impl Iterator<Item = NewFact>) -> bool {
        self.known.as_mut().is_none_or(|known| growth::add(known, facts))
    }
}

impl<R: Row> Engine<R> for CrepeEngine {
    fn mark(&mut self) {
        self.known.iter_mut().for_each(Known::mark);
    }

    fn undo(&mut self) {
        self.known.iter_mut().for_each(Known::undo);
    }

    fn assert_rf(&mut self, _: &Candidate<R>, write: EventId, read: EventId) -> bool {
        self.assert([NewFact::Rf(write.index(), read.index())].into_iter())
    }

    fn assert_co(&mut self, _: &Candidate<R>, write: EventId, later: R) -> bool {
        self.assert(later.events().map(|later| NewFact::Co(write.index(), later.index())))
    }

    fn judge(&mut self, _: &Candidate<R>, _: Question) -> Option<Flags> {
        Some(0)
    }

    fn orders(&self) -> &[R] {
        &[]
    }

    fn assert_order(&mut self, _: usize, _: EventId, _: R) -> bool {
        unreachable!("the paper's models have no witness order")
    }

    fn failure(&mut self) -> Option<Error> {
        None
    }
}

impl<R: Row> Hints<R> for CrepeEngine {
    fn allows_everything(&self) -> bool {
        self.known.is_none()
    }
}
