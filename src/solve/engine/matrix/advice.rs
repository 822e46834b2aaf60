//! Tells a model's author which axioms cannot prune or leave the bit matrices, and what to write.

use itertools::Itertools;

use super::compile::{Cause, Plan, compile};
use super::join::MOST_VARIABLES;
use super::plans::{open_attributes, sample_domains};
use super::rewrite::rewrite;
use crate::model::{Atom, Axiom, Effect, Fact, Model, Rule, Stage};
use crate::source::{Error, Result};

/// The size of the imagined test on which the rules are compiled.
const SAMPLE_EVENTS: usize = 16;

/// A remark for each rule that slows an axiom down.
pub fn advice(model: &Model) -> Result<Vec<Error>> {
    let (model, axioms) = (rewrite(model, true), Vec::from_iter(0..model.axioms.len()));
    let domains = sample_domains(&open_attributes(&model, &axioms), Some(SAMPLE_EVENTS));
    let plan = compile(&model, &axioms, &domains)?;
    let mut remarks = Vec::new();
    for (number, axiom) in model.axioms.iter().enumerate() {
        remarks.extend(off_the_matrices(&model, &plan, number));
        // A flag rejects nothing, so it has nothing to prune.
        if axiom.effect == Effect::Reject {
            remarks.extend(unable_to_prune(&model, axiom));
        }
    }
    Ok(remarks.into_iter().unique_by(Error::to_string).collect())
}

fn off_the_matrices(model: &Model, plan: &Plan, number: usize) -> Vec<Error> {
    let axiom = &model.axioms[number];
    let subject = subject(axiom);
    if let Some((_, misfit)) = plan.misfits.iter().find(|&&(own, _)| own == number) {
        let (cause, help) = match misfit.cause {
            Cause::Instances(_) => (
                "this rule would need too many bit matrices".to_owned(),
                "give its relations fewer arguments: drop those that no later rule reads, and compare events with `int` and `loc` instead of naming their threads and locations",
            ),
            Cause::LargeJoin => (
                format!("this rule ties more than {MOST_VARIABLES} variables to three others each"),
                "split it into helpers of two events each",
            ),
            Cause::Deep => (
                "this rule ends too long a chain of definitions".to_owned(),
                "say a repeated step with a closure, such as `step+(A, B)`",
            ),
        };
        let message = format!("{subject} leaves the fast path and runs on datafrog: {cause}");
        return vec![misfit.origin.error(message).with_help(help)];
    }
    let used = model.cone([axiom.relation]);
    let pinning = plan.pinning.iter().filter(|(relation, _)| used[relation.index()]);
    let remark = |(relation, origin): &(_, crate::model::Origin)| {
        let name = &model.relation(*relation).name;
        let message = format!(
            "{subject} leaves the fast path: `{name}` relates three events or values, or more, so it takes a bit matrix for each event"
        );
        origin.error(message).with_help(
            "drop the arguments that no later rule reads; a wide helper costs nothing unless it is recursive, negated or checked itself",
        )
    };
    pinning.map(remark).collect()
}

fn unable_to_prune(model: &Model, axiom: &Axiom) -> Vec<Error> {
    // The negation of a value only grows as values become known.
    let may_shrink = |atom: &&Atom| {
        model.relation(atom.relation).stage != Stage::Static
            && !atom.relation.fact().is_some_and(Fact::needs_values)
    };
    let (mut pending, mut seen) = (vec![axiom.relation], vec![false; model.relations.len()]);
    let mut remarks = Vec::new();
    while let Some(relation) = pending.pop() {
        if std::mem::replace(&mut seen[relation.index()], true) {
            continue;
        }
        for rule in model.rules_for(relation) {
            match rule.negative.iter().find(may_shrink) {
                Some(atom) => remarks.push(negation_remark(model, axiom, rule, atom)),
                None => pending.extend(rule.positive.iter().map(|atom| atom.relation)),
            }
        }
    }
    remarks
}

fn negation_remark(model: &Model, axiom: &Axiom, rule: &Rule, negated: &Atom) -> Error {
    let relation = model.relation(negated.relation);
    let what = match relation.name.starts_with("part of ") {
        true => "something".to_owned(),
        false => format!("`{}`,", relation.name),
    };
    let verb = if what.ends_with(',') { "which" } else { "that" };
    let message = format!(
        "{} cannot prune with this rule: it negates {what} {verb} grows during the search, so it waits for complete candidates",
        subject(axiom)
    );
    let names = negated.variables().map(|variable| &rule.variables[variable]).collect_vec();
    let help = match (negated.relation.fact(), &names[..]) {
        (Some(Fact::Co), [a, b]) => {
            format!("for two different writes of one location, `not co({a}, {b})` is `co({b}, {a})`")
        }
        (Some(Fact::Rf), [write, read]) => {
            format!("for a read, `not rf({write}, {read})` is `rf(Other, {read}), Other \\= {write}`")
        }
        _ => "say what has to be there for a violation, not what is missing: an order that lacks a pair often has its opposite".to_owned(),
    };
    rule.origin.error(message).with_help(help)
}

fn subject(axiom: &Axiom) -> String {
    format!("the axiom `{}`", axiom.name)
}
