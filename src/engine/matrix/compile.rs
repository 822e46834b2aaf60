//! Compiles a model's rules to the algebra.
//!
//! A relation with columns of names or numbers becomes a family of matrices, one for each value of
//! those columns. An axiom that needs a rule which does not fit goes to datafrog.

use std::collections::BTreeMap;

use super::algebra::{Algebra, EMPTY, IDENTITY, Node, NodeId};
use super::body::{Literal, reduce};
use crate::engine::{Flags, datafrog, flag_bit};
use crate::model::{
    Atom, Check, Constant, Fact, Model, RelationId, Rule, RuleTerm, Stage, Stratum,
};
use crate::source::Result;

/// Evaluation recurses once for each level of an expression.
const DEEPEST: usize = 300;
const MOST_INSTANCES: usize = 20_000;

/// The values that an attribute takes in a test, for each attribute that a rule leaves open.
pub type Domains = Vec<(Fact, Vec<Constant>)>;

pub struct Plan {
    pub algebra: Algebra,
    pub goals: Vec<Goal>,
    /// The members of each witness order.
    pub orders: Vec<NodeId>,
    /// The axioms that do not fit.
    pub rest: Option<datafrog::Plan>,
}

/// One matrix's share of an axiom.
pub struct Goal {
    /// Empty exactly if the axiom holds.
    pub violation: NodeId,
    /// The relation, if the axiom asks for it to be acyclic.
    pub acyclic: Option<NodeId>,
    /// None if it rejects.
    pub flag: Flags,
    pub ordered: bool,
}

/// What stands in each column: a constant, or `None` for an event.
type Key = Vec<Option<Constant>>;
type Family = BTreeMap<Key, NodeId>;
/// What each variable of a rule stands for, once it is bound.
type Grounding = Vec<Option<Option<Constant>>>;

pub fn compile(model: &Model, domains: &Domains) -> Result<Plan> {
    let families = vec![None; model.relations.len()];
    let mut compiler =
        Compiler { model, domains, algebra: Algebra::default(), families, orders: Vec::new() };
    let used = model.cone(model.axioms.iter().map(|axiom| axiom.relation));
    for stratum in model.strata.iter().filter(|stratum| used[stratum.relations[0].index()]) {
        if compiler.stratum(stratum).is_none() {
            stratum.relations.iter().for_each(|id| compiler.families[id.index()] = None);
        }
    }
    let fits = |number: usize| compiler.families[model.axioms[number].relation.index()].is_some();
    let is_ordered = |number: usize| model.relation(model.axioms[number].relation).ordered;
    // One engine holds all the witness orders.
    let orders_fit = (0..model.axioms.len()).all(|number| fits(number) || !is_ordered(number));
    let (own, rest): (Vec<usize>, Vec<usize>) = (0..model.axioms.len())
        .partition(|&number| fits(number) && (orders_fit || !is_ordered(number)));
    let goals = own.into_iter().flat_map(|number| compiler.goals(number)).collect();
    let rest = (!rest.is_empty()).then(|| datafrog::Plan::new(model, &rest)).transpose()?;
    let orders = if orders_fit { compiler.orders } else { Vec::new() };
    Ok(Plan { algebra: compiler.algebra, goals, orders, rest })
}

struct Compiler<'a> {
    model: &'a Model,
    domains: &'a Domains,
    algebra: Algebra,
    /// `None` for a relation that does not fit.
    families: Vec<Option<Family>>,
    orders: Vec<NodeId>,
}

impl Compiler<'_> {
    fn stratum(&mut self, stratum: &Stratum) -> Option<()> {
        let (model, first) = (self.model, stratum.relations[0]);
        if let Some(fact) = first.fact() {
            self.families[first.index()] = Some(self.fact(fact)?);
            return Some(());
        }
        if let Some(order) = model.orders.iter().find(|order| order.relation == first) {
            let mut family = Family::new();
            for (key, &members) in self.families[order.members.index()].as_ref()? {
                (key.iter().filter(|column| column.is_none()).count() == 1).then_some(())?;
                family.insert(
                    [&key[..], &[None]].concat(),
                    self.algebra.add(Node::Order(self.orders.len())),
                );
                self.orders.push(members);
            }
            self.families[first.index()] = Some(family);
            return Some(());
        }
        let rules: Vec<&Rule> =
            stratum.relations.iter().flat_map(|&id| model.rules_for(id)).collect();
        stratum.relations.iter().for_each(|id| self.families[id.index()] = Some(Family::new()));
        let instances = self.instances(&rules, stratum.recursive)?;
        let mut bodies: BTreeMap<(RelationId, Key), Vec<NodeId>> = instances
            .iter()
            .map(|(rule, grounding)| ((rule.head.relation, key(&rule.head, grounding)), Vec::new()))
            .collect();
        let heads: Vec<(RelationId, Key)> = bodies.keys().cloned().collect();
        let dynamic = model.relation(first).stage != Stage::Static;
        let recursive = stratum.recursive.then(|| self.algebra.declare(heads.len(), dynamic));
        self.name(&heads, recursive.as_deref().unwrap_or_default())?;
        for (rule, grounding) in &instances {
            let body = self.body(rule, grounding)?;
            bodies.get_mut(&(rule.head.relation, key(&rule.head, grounding)))?.push(body);
        }
        let mut nodes: Vec<NodeId> =
            bodies.into_values().map(|parts| self.algebra.union(parts)).collect();
        if let Some(relations) = recursive {
            nodes = self.algebra.define(relations, nodes);
        }
        nodes.iter().all(|&node| self.algebra.cost(node).depth <= DEEPEST).then_some(())?;
        self.name(&heads, &nodes)
    }

    fn fact(&mut self, fact: Fact) -> Option<Family> {
        if !fact.is_attribute() {
            return Some(Family::from([(
                vec![None; fact.arity()],
                self.algebra.add(Node::Fact(fact)),
            )]));
        }
        (!fact.needs_values()).then_some(())?;
        let atoms = self
            .model
            .rules
            .iter()
            .flat_map(Rule::atoms)
            .filter(|atom| atom.relation == fact.into());
        let named = atoms.filter_map(|atom| match &atom.terms[1] {
            RuleTerm::Constant(constant) => Some(constant),
            RuleTerm::Variable(_) => None,
        });
        let found =
            self.domains.iter().filter(|(of, _)| *of == fact).flat_map(|(_, constants)| constants);
        let member = |constant: &Constant| {
            (
                vec![None, Some(constant.clone())],
                self.algebra.add(Node::Having(fact, constant.clone())),
            )
        };
        Some(named.chain(found).map(member).collect())
    }

    fn name(&mut self, heads: &[(RelationId, Key)], nodes: &[NodeId]) -> Option<()> {
        for ((relation, key), &node) in heads.iter().zip(nodes) {
            self.families[relation.index()].as_mut()?.insert(key.clone(), node);
        }
        Some(())
    }

    /// Each rule with each way to fix its names and numbers. Their heads enter the families.
    fn instances<'r>(
        &mut self,
        rules: &[&'r Rule],
        recursive: bool,
    ) -> Option<Vec<(&'r Rule, Grounding)>> {
        loop {
            let (mut instances, mut grew) = (Vec::new(), false);
            for &rule in rules {
                for grounding in self.groundings(rule)? {
                    let family = self.families[rule.head.relation.index()].as_mut()?;
                    grew |= family.insert(key(&rule.head, &grounding), EMPTY).is_none();
                    instances.push((rule, grounding));
                }
                (instances.len() <= MOST_INSTANCES).then_some(())?;
            }
            if !(grew && recursive) {
                return Some(instances);
            }
        }
    }

    fn groundings(&self, rule: &Rule) -> Option<Vec<Grounding>> {
        let mut groundings: Vec<Grounding> = vec![vec![None; rule.variables.len()]];
        for atom in &rule.positive {
            let family = self.families[atom.relation.index()].as_ref()?;
            let extended = groundings.iter().flat_map(|grounding| {
                let keys = match only_key(atom, grounding) {
                    Some(key) => family.range(key.clone()..=key),
                    None => family.range::<Key, _>(..),
                };
                keys.filter_map(|(key, _)| unify(atom, key, grounding))
            });
            groundings = extended.take(MOST_INSTANCES + 1).collect();
            (groundings.len() <= MOST_INSTANCES).then_some(())?;
        }
        groundings.retain(|grounding| {
            rule.different.iter().all(|[left, right]| {
                column(left, grounding).is_none_or(|left| Some(left) != column(right, grounding))
            })
        });
        Some(groundings)
    }

    fn body(&mut self, rule: &Rule, grounding: &Grounding) -> Option<NodeId> {
        let events = |terms: &[RuleTerm]| {
            let events: Vec<usize> = terms
                .iter()
                .filter(|term| column(term, grounding).is_none())
                .filter_map(RuleTerm::variable)
                .collect();
            (events.len() <= 2).then_some(events)
        };
        let mut literals = Vec::new();
        for (at, atom) in rule.atoms().enumerate() {
            let node =
                self.families[atom.relation.index()].as_ref()?.get(&key(atom, grounding)).copied();
            literals.push(Literal {
                node: node.unwrap_or(EMPTY),
                variables: events(&atom.terms)?,
                positive: at < rule.positive.len(),
            });
        }
        for pair in &rule.different {
            let variables = events(pair)?;
            literals.extend((variables.len() == 2).then_some(Literal {
                node: IDENTITY,
                variables,
                positive: false,
            }));
        }
        reduce(&mut self.algebra, literals, &events(&rule.head.terms)?)
    }

    fn goals(&mut self, number: usize) -> Vec<Goal> {
        let axiom = &self.model.axioms[number];
        let (flag, ordered) =
            (flag_bit(self.model, number), self.model.relation(axiom.relation).ordered);
        let matrices = self.families[axiom.relation.index()].iter().flat_map(Family::values);
        let algebra = &mut self.algebra;
        let parts: Vec<NodeId> = match axiom.check {
            Check::Irreflexive => matrices.flat_map(|&matrix| algebra.members(matrix)).collect(),
            Check::Acyclic => matrices.map(|&matrix| algebra.closure(matrix)).collect(),
            Check::Empty => {
                return matrices
                    .map(|&violation| Goal { violation, acyclic: None, flag, ordered })
                    .collect();
            }
        };
        let goal = |part| {
            let acyclic = match *algebra.node(part) {
                Node::Closure(edges) => Some(edges),
                _ => None,
            };
            Goal { violation: algebra.intersection(part, IDENTITY), acyclic, flag, ordered }
        };
        parts.into_iter().map(goal).collect()
    }
}

fn column(term: &RuleTerm, grounding: &Grounding) -> Option<Constant> {
    match term {
        RuleTerm::Constant(constant) => Some(constant.clone()),
        RuleTerm::Variable(variable) => grounding[*variable].clone().flatten(),
    }
}

fn key(atom: &Atom, grounding: &Grounding) -> Key {
    atom.terms.iter().map(|term| column(term, grounding)).collect()
}

/// The one key that the atom can have, if that is settled. A fact starts with an event.
fn only_key(atom: &Atom, grounding: &Grounding) -> Option<Key> {
    let mut terms = atom.terms.iter().skip(usize::from(atom.relation.fact().is_some()));
    let is_settled = |term: &RuleTerm| term.variable().is_none_or(|at| grounding[at].is_some());
    terms.all(is_settled).then(|| key(atom, grounding))
}

fn unify(atom: &Atom, key: &Key, grounding: &Grounding) -> Option<Grounding> {
    let columns = || atom.terms.iter().zip(key);
    let differs = |(term, column): (&RuleTerm, &Option<Constant>)| matches!(term, RuleTerm::Constant(constant) if Some(constant) != column.as_ref());
    if columns().any(differs) {
        return None;
    }
    let mut grounding = grounding.clone();
    for (term, column) in columns() {
        if let RuleTerm::Variable(variable) = *term
            && grounding[variable].get_or_insert_with(|| column.clone()) != column
        {
            return None;
        }
    }
    Some(grounding)
}
