//! Recognises the CHR paper's cycle detection as the axiom `acyclic`.
//!
//! The rules of `rules/cycle.chr` are the meaning of `acyclic`. A model that spells them out, under
//! whatever names, gets the axiom instead, which the engines check incrementally.

use itertools::Itertools;

use crate::model::{Atom, Check, Effect, Fact, Model, RelationId, Rule};

/// A rule as its head and then its body, each atom a relation and the letters of its variables.
type Shape<'a> = &'a [(RelationId, &'a str)];

pub fn recognise(model: &mut Model) {
    for number in 0..model.axioms.len() {
        let axiom = &model.axioms[number];
        if axiom.effect == Effect::Reject
            && axiom.check == Check::Empty
            && let Some(edges) = checked_relation(model, axiom.relation)
        {
            let axiom = &mut model.axioms[number];
            (axiom.check, axiom.relation) = (Check::Acyclic, edges);
        }
    }
}

fn checked_relation(model: &Model, failure: RelationId) -> Option<RelationId> {
    let cycle = model.inputs(failure).exactly_one().ok()?;
    let (rel, trace) = model.inputs(cycle).unique().collect_tuple()?;
    let inf = Fact::Inf.into();
    let spelled_out = |&(rel, trace): &(RelationId, RelationId)| {
        defined_as(model, &[&[(failure, ""), (cycle, "RB")]])
            && defined_as(
                model,
                &[&[(cycle, "RB"), (rel, "RBB")], &[(cycle, "RB"), (trace, "RBE"), (rel, "REB")]],
            )
            && defined_as(
                model,
                &[
                    &[(trace, "RBE"), (rel, "RBE"), (inf, "BE")],
                    &[(trace, "RBN"), (trace, "RBE"), (rel, "REN"), (inf, "BN")],
                ],
            )
    };
    [(rel, trace), (trace, rel)].into_iter().find(spelled_out).map(|(rel, _)| rel)
}

/// Whether these are all the rules of their head, in any order.
fn defined_as(model: &Model, shapes: &[Shape]) -> bool {
    let rules = || model.rules_for(shapes[0][0].0);
    rules().count() == shapes.len()
        && shapes.iter().all(|shape| rules().any(|rule| has_shape(rule, shape)))
}

fn has_shape(rule: &Rule, shape: Shape) -> bool {
    let atoms = || std::iter::once(&rule.head).chain(&rule.positive);
    let same_relation = |(atom, (relation, letters)): (&Atom, &(RelationId, &str))| {
        atom.relation == *relation
            && atom.terms.len() == letters.len()
            && atom.variables().count() == letters.len()
    };
    let letters = shape.iter().flat_map(|(_, letters)| letters.chars());
    let pairs: Vec<(usize, char)> =
        atoms().flat_map(Atom::variables).zip(letters).unique().collect();
    rule.negative.is_empty()
        && rule.different.is_empty()
        && atoms().count() == shape.len()
        && atoms().zip(shape).all(same_relation)
        && pairs.iter().map(|pair| pair.0).all_unique()
        && pairs.iter().map(|pair| pair.1).all_unique()
}
