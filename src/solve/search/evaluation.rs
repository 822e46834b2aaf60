//! Puts a complete candidate to the part of a model that is no rules.

use super::{Execution, Flow};
use crate::model::{Constant, Evaluator, Fact, Facts, Model};
use crate::solve::engine::{Flags, Row, Widest, facts, flag_axioms};
use crate::solve::unfold::EventId;

/// In how many ways the evaluator allows the candidate, and the flags that it raises.
pub fn evaluate(
    model: &Model,
    evaluator: &dyn Evaluator,
    candidate: &Execution,
    poll: &mut dyn FnMut() -> Flow,
) -> Flow<(u128, Flags)> {
    let mut flow = Ok(());
    let judgement = evaluator.judge(candidate, &mut || {
        flow = poll();
        flow.is_ok()
    });
    flow?;
    let judgement = judgement?;
    let raised = flag_axioms(model).enumerate().filter(|(_, it)| judgement.raised.contains(it));
    Ok((judgement.ways, raised.map(|(bit, _)| 1 << bit).sum()))
}

impl Facts for Execution<'_> {
    fn events(&self) -> usize {
        self.skeleton.events.len()
    }

    fn dialect(&self) -> &str {
        self.skeleton.program.dialect
    }

    fn set(&self, fact: Fact) -> Vec<usize> {
        facts::set::<Widest>(self.skeleton, fact).events().map(EventId::index).collect()
    }

    fn pairs(&self, fact: Fact) -> Vec<(usize, usize)> {
        let pairs = match fact {
            Fact::Rf => self.rf.clone(),
            Fact::Co => self.co.clone(),
            _ => facts::pairs(self.skeleton, fact, Some(self.values)),
        };
        pairs.into_iter().map(EventId::indexes).collect()
    }

    fn in_scope(&self, level: &str) -> Vec<(usize, usize)> {
        let pairs = facts::pairs_in_scope(self.skeleton, &Constant::name(level));
        pairs.into_iter().map(EventId::indexes).collect()
    }

    fn having(&self, attribute: Fact, name: &str) -> Vec<usize> {
        let (skeleton, name) = (self.skeleton, Constant::name(name));
        let has = |&id: &EventId| {
            facts::attribute(skeleton, attribute, Some(self.values), id).contains(&name)
        };
        let events = match attribute.needs_values() {
            true => Widest::of(skeleton.event_ids().filter(has)),
            false => facts::having(skeleton, attribute, &name),
        };
        events.events().map(EventId::index).collect()
    }
}
