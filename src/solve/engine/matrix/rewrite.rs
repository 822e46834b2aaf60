//! Rewrites a model's rules into ones that mean the same, and need fewer matrices.
//!
//! A matrix has two dimensions, and a variable over threads or locations multiplies the matrices.
//! Most uses of either can be rewritten away:
//!
//! - A helper with three events or more is *inlined*. `hidden(_, _, _) ==> false` takes the body of
//!   each rule for `hidden`, and then needs no relation of three events.
//! - A variable that only compares the threads of events, or their locations, gives way to `int` or
//!   `loc`. `thread(A, T), thread(B, U), T \= U` becomes `not int(A, B)`.
//!
//! The rules that are left over stay in the model, and are compiled only if something still reads them.

use itertools::Itertools;

use crate::model::{Atom, Fact, Model, RelationId, Rule, RuleTerm};

/// A rule is left as it is if inlining would turn it into more rules than this, or longer ones.
const MOST_COPIES: usize = 64;
const MOST_ATOMS: usize = 64;
/// Inlining stops when it has added this many rules to a model.
const MOST_ADDED: usize = 10_000;

/// With `one_location_each`, the result holds only where no event has several locations.
pub fn rewrite(model: &Model, one_location_each: bool) -> Model {
    let mut model = model.clone();
    inline_wide_helpers(&mut model);
    for rule in &mut model.rules {
        compare_directly(rule, Fact::Thread, Fact::Int);
        if one_location_each {
            compare_directly(rule, Fact::Location, Fact::Loc);
        }
    }
    // A rule may now read a fact that it did not read before.
    model.strata.sort_by_key(|stratum| stratum.relations[0].fact().is_none());
    model
}

fn inline_wide_helpers(model: &mut Model) {
    let named = named_columns(model);
    let mut is_inlined = vec![false; model.relations.len()];
    let most_rules = model.rules.len() + MOST_ADDED;
    for stratum in model.strata.clone() {
        for &relation in &stratum.relations {
            for number in model.relation(relation).rules.clone() {
                if model.rules.len() < most_rules {
                    inline_into(model, number, &is_inlined);
                }
            }
            let dimensions = named[relation.index()].iter().filter(|&&is_named| !is_named).count();
            let is_order = model.orders.iter().any(|order| order.relation == relation);
            is_inlined[relation.index()] = dimensions > 2 && !stratum.recursive && !is_order;
        }
    }
}

/// For each column of each relation, whether it holds only names and numbers that are known
/// before the search.
fn named_columns(model: &Model) -> Vec<Vec<bool>> {
    let mut named: Vec<Vec<bool>> = model.relations.iter().map(|it| vec![true; it.arity]).collect();
    for stratum in &model.strata {
        let first = stratum.relations[0];
        if let Some(fact) = first.fact() {
            let column = fact.constant_column().filter(|_| fact != Fact::Value);
            named[first.index()] = (0..fact.arity()).map(|at| Some(at) == column).collect();
        }
        if let Some(order) = model.orders.iter().find(|order| order.relation == first) {
            named[first.index()] = [&named[order.members.index()][..], &[false]].concat();
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for rule in stratum.relations.iter().flat_map(|&relation| model.rules_for(relation)) {
                for (column, term) in rule.head.terms.iter().enumerate() {
                    let names_it = |atom: &Atom| {
                        let mut columns = atom.terms.iter().zip(&named[atom.relation.index()]);
                        columns.any(|(other, &is_named)| is_named && other == term)
                    };
                    if term.variable().is_some() && !rule.positive.iter().any(names_it) {
                        has_changed |=
                            std::mem::take(&mut named[rule.head.relation.index()][column]);
                    }
                }
            }
        }
    }
    named
}

/// Replaces one rule by a copy for each way to define the helpers in it.
fn inline_into(model: &mut Model, number: usize, is_inlined: &[bool]) {
    let atoms = &model.rules[number].positive;
    let helpers = atoms.iter().positions(|atom| is_inlined[atom.relation.index()]).collect_vec();
    if helpers.is_empty() {
        return;
    }
    let mut copies = vec![model.rules[number].clone()];
    // Going backward leaves the earlier atoms in their places.
    for at in helpers.into_iter().rev() {
        let definitions = model.rules_for(atoms[at].relation).collect_vec();
        if copies.len() * definitions.len() > MOST_COPIES {
            return;
        }
        let pairs = copies.iter().cartesian_product(definitions);
        copies = pairs.filter_map(|(rule, definition)| resolve(rule, at, definition)).collect();
        if copies.iter().any(|copy| copy.atoms().count() > MOST_ATOMS) {
            return;
        }
    }
    let head: RelationId = model.rules[number].head.relation;
    let rules = &mut model.relations[head.index()].rules;
    rules.retain(|&other| other != number);
    rules.extend(model.rules.len()..model.rules.len() + copies.len());
    model.rules.extend(copies);
}

/// `rule` with the body of `definition` in place of one atom. `None` if their constants clash.
fn resolve(rule: &Rule, at: usize, definition: &Rule) -> Option<Rule> {
    let mut definition = definition.clone();
    for term in terms_mut(&mut definition) {
        if let RuleTerm::Variable(variable) = term {
            *variable += rule.variables.len();
        }
    }
    let mut result = rule.clone();
    let used = result.positive.remove(at);
    result.positive.extend(definition.positive);
    result.negative.extend(definition.negative);
    result.different.extend(definition.different);
    result.variables.extend(definition.variables);
    let mut equations: Vec<[RuleTerm; 2]> =
        definition.head.terms.into_iter().zip(used.terms).map(<[RuleTerm; 2]>::from).collect();
    while let Some(equation) = equations.pop() {
        match equation {
            [old @ RuleTerm::Variable(_), new] | [new, old @ RuleTerm::Variable(_)] => {
                let terms = terms_mut(&mut result).chain(equations.iter_mut().flatten());
                terms.filter(|term| **term == old).for_each(|term| *term = new.clone());
            }
            [left, right] if left != right => return None,
            _ => {}
        }
    }
    Some(result)
}

fn terms_mut(rule: &mut Rule) -> impl Iterator<Item = &mut RuleTerm> {
    let atoms = rule.positive.iter_mut().chain(&mut rule.negative).chain([&mut rule.head]);
    atoms.flat_map(|atom| &mut atom.terms).chain(rule.different.iter_mut().flatten())
}

/// Removes the variables that stand only for an `attribute` of events. No event has two, so one
/// event that has it, its *bearer*, can stand for it, and the relation `same` compares two bearers.
fn compare_directly(rule: &mut Rule, attribute: Fact, same: Fact) {
    let is_attribute = |atom: &Atom| atom.relation == attribute.into();
    let mut bearers: Vec<Option<RuleTerm>> = vec![None; rule.variables.len()];
    for atom in rule.positive.iter().filter(|atom| is_attribute(atom)) {
        if let Some(variable) = atom.terms[1].variable() {
            bearers[variable].get_or_insert_with(|| atom.terms[0].clone());
        }
    }
    for atom in rule.atoms().chain([&rule.head]) {
        let others = if is_attribute(atom) { &atom.terms[..1] } else { &atom.terms };
        others.iter().filter_map(RuleTerm::variable).for_each(|variable| bearers[variable] = None);
    }
    // A variable stays if it is compared with one that stays.
    let pairs = rule.different.iter().filter_map(|[a, b]| a.variable().zip(b.variable()));
    while let Some((a, b)) =
        pairs.clone().find(|&(a, b)| bearers[a].is_some() != bearers[b].is_some())
    {
        (bearers[a], bearers[b]) = (None, None);
    }

    let bearer = |term: &RuleTerm| bearers[term.variable()?].clone();
    for atom in rule.positive.iter_mut().chain(&mut rule.negative).filter(|it| is_attribute(it)) {
        if let Some(bearer) = bearer(&atom.terms[1]) {
            *atom = Atom::new(same, [bearer, atom.terms[0].clone()]);
        }
    }
    for [left, right] in std::mem::take(&mut rule.different) {
        match (bearer(&left), bearer(&right)) {
            (Some(a), Some(b)) => rule.negative.push(Atom::new(same, [a, b])),
            (Some(event), None) => rule.negative.push(Atom::new(attribute, [event, right])),
            (None, Some(event)) => rule.negative.push(Atom::new(attribute, [event, left])),
            (None, None) => rule.different.push([left, right]),
        }
    }
}
