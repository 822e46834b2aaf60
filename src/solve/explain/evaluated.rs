//! What can be said of the checks of a model that are evaluated, and so have no derivations.

use super::{Inquiry, Scene};
use crate::model::{Effect, Origin};
use crate::program::Proposition;
use crate::source::Result;

/// A candidate that passes all of a model's rules, and that its evaluator rejects.
pub struct Rejection {
    pub scene: Scene,
    /// Each choice of the model fails one of these, given by name and place.
    pub checks: Vec<(String, Origin)>,
}

/// One such candidate that reaches `goal`, which the model has to forbid.
pub fn rejection(inquiry: Inquiry, goal: &Proposition) -> Result<Option<Rejection>> {
    let model = inquiry.solver.model();
    let Some(evaluator) = &model.evaluator else { return Ok(None) };
    let rejects = |&axiom: &usize| model.axioms[axiom].effect == Effect::Reject;
    let (solver, options) =
        inquiry.weakened(&Vec::from_iter((0..model.axioms.len()).filter(rejects)))?;
    let mut found = None;
    inquiry.visit(&solver, &options, Some(goal), |execution| {
        let judgement = evaluator.judge(execution, &mut || inquiry.monitor.poll(0, 0).is_ok())?;
        found = (judgement.ways == 0)
            .then(|| Rejection { scene: Scene::of(execution), checks: judgement.failed });
        Ok(found.is_none())
    })?;
    Ok(found)
}
