//! Breaks a derived edge into the simple links that a reader can follow: communication between
//! threads, and one reason for each ordering within a thread.

use itertools::Itertools;

use super::proof::{Datum, Proof, ProofStepId};
use crate::model::{Fact, Model, RuleTerm};

/// A dense body has too many ways through it to try them all.
const MOST_PATHS_TRIED: usize = 1000;

#[derive(Clone, Debug)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    /// The step that names the link.
    pub step: ProofStepId,
    /// The chain follows that step's edge against its direction.
    pub backward: bool,
    /// The steps that it is part of, innermost first.
    pub within: Vec<ProofStepId>,
}

impl Link {
    pub fn name(&self, model: &Model, proof: &Proof) -> String {
        let name = &model.relation(proof.0[self.step].relation).name;
        format!("{name}{}", if self.backward { "⁻¹" } else { "" })
    }
}

/// The links of a step that relates two events.
pub fn links(model: &Model, proof: &Proof, edge: ProofStepId) -> Vec<Link> {
    let mut links = Vec::new();
    let mut pending = vec![(edge, false, Vec::new())];
    while let Some((id, backward, mut within)) = pending.pop() {
        let step = &proof.0[id];
        let Some((first, second)) = step.edge() else { continue };
        let (from, to) = if backward { (second, first) } else { (first, second) };
        match parts(model, proof, id)
            .filter(|_| !backward || model.relation(step.relation).auxiliary)
        {
            _ if from == to && !step.dynamic && id != edge => {}
            Some(mut parts) => {
                within.insert(0, id);
                if !backward {
                    parts.reverse();
                }
                pending.extend(
                    parts
                        .into_iter()
                        .map(|(part, against)| (part, against != backward, within.clone())),
                );
            }
            None => links.push(Link { from, to, step: id, backward, within }),
        }
    }
    links
}

/// The premises that lead from the step's first event to its second, each with whether it is
/// followed backward. `None` if the step is best read as one link.
fn parts(model: &Model, proof: &Proof, id: ProofStepId) -> Option<Vec<(ProofStepId, bool)>> {
    let step = &proof.0[id];
    let (from, to) = step.edge()?;
    let path = path(model, proof, id)?;
    let on_path = |premise: &ProofStepId| path.iter().any(|(part, _)| part == premise);
    let mut aside = step.premises.iter().filter(|premise| !on_path(premise));
    let splits = if step.dynamic {
        // From-read, for one, is a single link although it is made of rf backward and co.
        !aside.any(|&premise| proof.0[premise].dynamic)
            && !path.iter().any(|&(part, backward)| backward && proof.0[part].dynamic)
    } else if model.relation(step.relation).auxiliary {
        true
    } else {
        // A step that only passes an edge on adds nothing, unless a tag or an event's kind decides.
        let moves =
            path.iter().filter(|(part, _)| proof.0[*part].edge().is_some_and(|(a, b)| a != b));
        let passes_on = from != to && moves.count() == 1;
        let reasons = proof.support(&Vec::from_iter(aside.copied()));
        let decided_by = |facts: &[Fact]| {
            reasons.iter().any(|&reason| {
                proof.0[reason].relation.fact().is_some_and(|fact| facts.contains(&fact))
            })
        };
        let on_facts = path.iter().all(|(part, _)| proof.0[*part].rule.is_none());
        let is_kind_of_order = on_facts && decided_by(&[Fact::Read, Fact::Write, Fact::Loc]);
        passes_on && !decided_by(&[Fact::Tag]) && !is_kind_of_order
    };
    splits.then_some(path)
}

/// A path of premises from the first variable of the rule's head to its second. Of several, it is
/// the one with the most edges that depend on rf or co.
fn path(model: &Model, proof: &Proof, id: ProofStepId) -> Option<Vec<(ProofStepId, bool)>> {
    let step = &proof.0[id];
    let rule = &model.rules[step.rule?];
    let ends = |terms: &[RuleTerm], step: ProofStepId| {
        let columns = terms
            .iter()
            .zip(&proof.0[step].tuple)
            .filter(|(_, datum)| matches!(datum, Datum::Event(_)));
        columns.filter_map(|(term, _)| term.variable()).collect_tuple::<(usize, usize)>()
    };
    let (start, end) = ends(&rule.head.terms, id)?;
    let edges: Vec<(ProofStepId, (usize, usize))> = rule
        .positive
        .iter()
        .zip(&step.premises)
        .filter_map(|(atom, &premise)| Some((premise, ends(&atom.terms, premise)?)))
        .collect();
    let merit = |path: &Vec<(usize, bool)>| {
        let steps = || path.iter().map(|&(edge, _)| &proof.0[edges[edge].0]);
        let is_symmetric = |fact| {
            matches!(
                fact,
                Fact::Int
                    | Fact::Loc
                    | Fact::SameInstruction
                    | Fact::SameScope
                    | Fact::SameAddress
                    | Fact::SameOffset
            )
        };
        let telling =
            steps().filter(|step| !step.relation.fact().is_some_and(is_symmetric)).count();
        (
            steps().filter(|step| step.dynamic).count(),
            telling,
            path.iter().filter(|(_, backward)| !backward).count(),
        )
    };
    let (mut pending, mut best) = (vec![(start, Vec::new())], None::<Vec<(usize, bool)>>);
    for _ in 0..MOST_PATHS_TRIED {
        let Some((at, path)) = pending.pop() else { break };
        if at == end && !path.is_empty() {
            best = best.filter(|best| merit(best) > merit(&path)).or(Some(path));
            continue;
        }
        for (edge, &(_, (from, to))) in
            edges.iter().enumerate().filter(|(edge, _)| path.iter().all(|(used, _)| used != edge))
        {
            let steps =
                [(from, to, false), (to, from, true)].into_iter().filter(|step| step.0 == at);
            pending.extend(
                steps.map(|(_, next, backward)| (next, [&path[..], &[(edge, backward)]].concat())),
            );
        }
    }
    Some(best?.into_iter().map(|(edge, backward)| (edges[edge].0, backward)).collect())
}
