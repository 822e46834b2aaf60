//! Warnings about rules that load, but cannot do what their author meant.

use std::sync::Arc;

use itertools::Itertools;

use super::include::File;
use crate::model::{Atom, Fact, Model, Origin, Rule};
use crate::source::Error;

pub fn warnings(model: &Model, files: &[File]) -> Vec<Error> {
    let own_files: Vec<&File> = files.iter().filter(|file| !file.bundled).collect();
    if own_files.is_empty() {
        return Vec::new();
    }
    let is_own =
        |origin: &Origin| own_files.iter().any(|file| Arc::ptr_eq(&file.source, &origin.source));
    let used = model.cone(model.axioms.iter().map(|axiom| axiom.relation));
    let mut found: Vec<(&Origin, String)> = Vec::new();
    for rule in model.rules.iter().filter(|rule| is_own(&rule.origin)) {
        let head = model.relation(rule.head.relation);
        if !head.auxiliary && !used[rule.head.relation.index()] {
            let mut message = format!("this rule feeds no axiom: nothing checks `{}`", head.name);
            if head.name == "rel" {
                message += " without `:- include(cycle).`";
            }
            found.push((&rule.origin, message));
        }
        if puts_fence_in_po(rule) {
            let message = "this rule never applies: `po` relates accesses only, and `sb` is program order with fences";
            found.push((&rule.origin, message.to_owned()));
        }
    }
    for axiom in model.axioms.iter().filter(|axiom| is_own(&axiom.origin)) {
        if axiom.relation.fact().is_none()
            && model
                .inputs(axiom.relation)
                .chain(model.rules_for(axiom.relation).map(|rule| rule.head.relation))
                .next()
                .is_none()
        {
            let name = &model.relation(axiom.relation).name;
            found.push((
                &axiom.origin,
                format!("this axiom always holds: no rule derives `{name}`"),
            ));
        }
    }
    let distinct =
        found.into_iter().unique_by(|(origin, message)| (origin.to_string(), message.clone()));
    distinct.map(|(origin, message)| origin.error(message)).collect()
}

fn puts_fence_in_po(rule: &Rule) -> bool {
    let of = |fact| {
        rule.positive
            .iter()
            .filter(move |atom| atom.relation.fact() == Some(fact))
            .flat_map(Atom::variables)
    };
    of(Fact::Fence).any(|fence| of(Fact::Po).contains(&fence))
}
