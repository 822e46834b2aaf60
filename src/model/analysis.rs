//! The checks and facts about a model that need all of its rules.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Atom, Check, Fact, Model, RelationId, Rule, RuleTerm, Stage, Stratum};
use crate::source::Result;

pub(super) fn stratify(model: &mut Model) -> Result<()> {
    let mut reads: DiGraph<(), ()> = DiGraph::new();
    let ids = (0..model.relations.len() as u32).map(RelationId);
    let nodes: Vec<NodeIndex> = ids.clone().map(|_| reads.add_node(())).collect();
    for id in ids {
        for input in model.inputs(id) {
            reads.add_edge(nodes[id.index()], nodes[input.index()], ());
        }
    }
    let mut stratum_of = vec![0; nodes.len()];
    // Components come out with those that are read first.
    for (number, component) in kosaraju_scc(&reads).into_iter().enumerate() {
        let mut relations: Vec<RelationId> =
            component.iter().map(|node| RelationId(node.index() as u32)).collect();
        relations.sort_unstable();
        relations.iter().for_each(|id| stratum_of[id.index()] = number);
        let recursive = component.len() > 1 || reads.contains_edge(component[0], component[0]);
        model.strata.push(Stratum { relations, recursive });
    }
    for rule in &model.rules {
        let own = stratum_of[rule.head.relation.index()];
        if rule.negative.iter().any(|atom| stratum_of[atom.relation.index()] == own) {
            let relations = model.strata[own].relations.iter().map(|&id| model.relation(id));
            let named = relations.filter(|relation| !relation.auxiliary).take(8);
            let names: Vec<String> = named.map(|relation| format!("`{}`", relation.name)).collect();
            let message = format!("negation through recursion, among {}", names.join(", "));
            let help =
                "a relation may not depend on its own negation: it would have no single meaning";
            return Err(rule.origin.error(message).with_help(help));
        }
    }
    Ok(())
}

pub(super) fn assign_stages(model: &mut Model) -> Result<()> {
    for number in 0..model.strata.len() {
        let relations = model.strata[number].relations.clone();
        let (mut stage, mut ordered) = (Stage::Static, false);
        for &id in &relations {
            let is_order = model.orders.iter().any(|order| order.relation == id);
            if is_order || matches!(id.fact(), Some(Fact::Rf | Fact::Co)) {
                stage = stage.max(Stage::Growing);
            }
            let needs_values = id.fact().is_some_and(Fact::needs_values);
            if needs_values || !model.rules_for(id).all(|rule| model.is_monotone(rule)) {
                stage = Stage::Complete;
            }
            ordered |= is_order;
            for input in model.inputs(id).map(|input| model.relation(input)) {
                stage = stage.max(input.stage);
                ordered |= input.ordered;
            }
        }
        for id in relations {
            let relation = &mut model.relations[id.index()];
            (relation.stage, relation.ordered) = (stage, ordered);
        }
    }
    match model.orders.iter().find(|order| model.relation(order.members).stage != Stage::Static) {
        Some(order) => Err(order.origin.error(format!(
            "the members of an order may not depend on rf, co, values or an order, but `{}` does",
            model.relation(order.members).name
        ))),
        None => Ok(()),
    }
}

/// Refuses names and numbers where only events make sense.
pub(super) fn check_columns(model: &Model, constant: &[Vec<bool>]) -> Result<()> {
    for rule in &model.rules {
        for atom in rule.atoms() {
            let Some(fact) = atom.relation.fact() else { continue };
            let columns = (0..fact.arity()).filter(|&at| Some(at) != fact.constant_column());
            let mut events = columns.map(|at| &atom.terms[at]);
            if let Some(RuleTerm::Constant(name)) = events.find(|term| term.variable().is_none()) {
                let relation = &model.relation(atom.relation).name;
                let error = rule
                    .origin
                    .error(format!("`{relation}` needs an event where it is given `{name}`"));
                return Err(error.with_help("a variable starts with a capital letter"));
            }
        }
    }
    let graphs = model.axioms.iter().filter(|axiom| axiom.check != Check::Empty);
    let graphs = graphs.map(|axiom| (axiom.relation, 2, &axiom.origin));
    let members = model.orders.iter().map(|order| (order.members, 1, &order.origin));
    for (relation, columns, origin) in graphs.chain(members) {
        if constant[relation.index()].iter().rev().take(columns).any(|&constant| constant) {
            let name = &model.relation(relation).name;
            return Err(origin.error(format!(
                "`{name}` must end in events here, but can end in a name or a number"
            )));
        }
    }
    Ok(())
}

/// For each column of each relation, whether it can hold something other than an event.
pub(super) fn constant_columns(model: &Model) -> Vec<Vec<bool>> {
    let mut constant: Vec<Vec<bool>> =
        model.relations.iter().map(|relation| vec![false; relation.arity]).collect();
    for (fact, _) in Fact::ALL {
        if let Some(column) = fact.constant_column() {
            constant[RelationId::from(fact).index()][column] = true;
        }
    }
    let can_be_constant = |constant: &[Vec<bool>], rule: &Rule, term: &RuleTerm| {
        let is_event_in = |atom: &Atom| {
            let mut columns = atom.terms.iter().zip(&constant[atom.relation.index()]);
            columns.any(|(used, &constant)| used == term && !constant)
        };
        term.variable().is_none() || !rule.positive.iter().any(is_event_in)
    };
    let ids = || (0..model.relations.len() as u32).map(RelationId);
    let mut readers = vec![Vec::new(); model.relations.len()];
    ids().for_each(|id| model.inputs(id).for_each(|input| readers[input.index()].push(id)));
    let mut pending: IndexSet<RelationId> = ids().rev().collect();
    while let Some(id) = pending.pop() {
        let before = constant[id.index()].clone();
        for rule in model.rules_for(id) {
            for (column, term) in rule.head.terms.iter().enumerate() {
                constant[id.index()][column] |= can_be_constant(&constant, rule, term);
            }
        }
        if let Some(order) = model.orders.iter().find(|order| order.relation == id) {
            constant[id.index()] = [&constant[order.members.index()][..], &[false]].concat();
        }
        if constant[id.index()] != before {
            pending.extend(&readers[id.index()]);
        }
    }
    constant
}
