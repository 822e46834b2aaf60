//! Compiles a model's rules to the algebra, and its axioms to goals.
//!
//! Each relation becomes a [`Family`] of matrices. An axiom that needs a rule which does not fit
//! goes to datafrog.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;

use super::algebra::{Algebra, EMPTY, IDENTITY, Node, NodeId};
use super::family::{Column, Family, Instance, Key, Kind, MOST_INSTANCES, Unlisted};
use super::literals::expression;
use super::profile::ProfiledPlan;
use super::values::ValueTest;
use crate::model::{
    Atom, Check, Constant, Fact, Model, Order, Origin, RelationId, Rule, RuleTerm, Stage, Stratum,
};
use crate::solve::engine::{Flags, datafrog, flag_bit};
use crate::source::Result;

/// Evaluation recurses once for each level of an expression.
const DEEPEST: usize = 300;
/// No more rules are compiled once the algebra has this many nodes.
const MOST_NODES: usize = 2_000_000;

/// What a plan has to know of a test.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Domains {
    /// The values that an attribute takes, for each attribute that a rule leaves open.
    pub attributes: Vec<(Fact, Vec<Constant>)>,
    /// The number of events, if some rule pins one.
    pub events: Option<usize>,
}

/// A model, ready to be specialised for a skeleton.
#[derive(Default)]
pub struct Plan {
    pub(super) algebra: Algebra,
    pub(super) goals: Vec<CompiledAxiom>,
    /// The members of each witness order.
    pub(super) orders: Vec<NodeId>,
    pub(super) delegate: Option<Delegate>,
    /// Each axiom that does not fit, with the reason.
    pub(super) misfits: Vec<(usize, Misfit)>,
    /// A rule, for each relation that is held as a matrix for each event.
    pub(super) pinning: Vec<(RelationId, Origin)>,
    /// The matrices that its last engine took, which is a good guess for the next.
    pub(super) matrices: AtomicUsize,
}

/// The engine for the axioms that have no goals.
pub(super) enum Delegate {
    Datafrog(Box<datafrog::Plan>),
    Profiled(ProfiledPlan),
}

/// One matrix's share of an axiom.
pub(super) struct CompiledAxiom {
    /// Empty exactly if the axiom holds.
    pub violation: NodeId,
    /// The relation, if the axiom asks for it to be acyclic.
    pub acyclic: Option<NodeId>,
    /// The bit of its flag, or 0 if it rejects.
    pub flag: Flags,
    pub ordered: bool,
}

/// A rule that does not fit the matrices.
#[derive(Clone, Debug)]
pub(super) struct Misfit {
    pub origin: Origin,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Instances(Unlisted),
    LargeJoin,
    Deep,
}

/// Compiles the axioms with these numbers.
pub fn compile(model: &Model, axioms: &[usize], domains: &Domains) -> Result<Plan> {
    let families = vec![Ok(Family::new()); model.relations.len()];
    let mut compiler = Compiler { model, domains, families, plan: Plan::default() };
    let relation = |number: usize| model.axioms[number].relation;
    let used = model.cone(axioms.iter().map(|&number| relation(number)));
    // Inlining may have taken a helper out of use, but never out of a recursive group.
    for stratum in model.strata.iter().filter(|it| it.relations.iter().any(|id| used[id.index()])) {
        if let Err(misfit) = compiler.stratum(stratum) {
            stratum
                .relations
                .iter()
                .for_each(|id| compiler.families[id.index()] = Err(misfit.clone()));
        }
    }
    let is_ordered = |number: usize| model.relation(relation(number)).ordered;
    let misfit =
        |number: usize| compiler.families[relation(number).index()].as_ref().err().cloned();
    // One engine holds all the witness orders, so their axioms fit or fail together.
    let ordered_misfit = axioms.iter().filter(|&&it| is_ordered(it)).find_map(|&it| misfit(it));
    let misfits: Vec<Option<Misfit>> = axioms
        .iter()
        .map(|&it| misfit(it).or_else(|| ordered_misfit.clone().filter(|_| is_ordered(it))))
        .collect();
    for (&number, misfit) in axioms.iter().zip(misfits) {
        match misfit {
            Some(misfit) => compiler.plan.misfits.push((number, misfit)),
            None => compiler.add_goals(number),
        }
    }
    let mut plan = compiler.plan;
    if ordered_misfit.is_some() {
        plan.orders.clear();
    }
    if !plan.misfits.is_empty() {
        let rest: Vec<usize> = plan.misfits.iter().map(|&(number, _)| number).collect();
        plan.delegate = Some(Delegate::Datafrog(Box::new(datafrog::Plan::new(model, &rest)?)));
    }
    Ok(plan)
}

type Fit<T> = std::result::Result<T, Misfit>;

struct Compiler<'a> {
    model: &'a Model,
    domains: &'a Domains,
    families: Vec<Fit<Family>>,
    plan: Plan,
}

/// The family of a relation that is known to fit.
fn family(families: &[Fit<Family>], relation: RelationId) -> &Family {
    families[relation.index()].as_ref().expect("a stratum whose inputs do not fit is not compiled")
}

impl<'a> Compiler<'a> {
    fn stratum(&mut self, stratum: &Stratum) -> Fit<()> {
        let (model, first) = (self.model, stratum.relations[0]);
        for input in stratum.relations.iter().flat_map(|&id| model.inputs(id)) {
            self.families[input.index()].as_ref().map_err(Misfit::clone)?;
        }
        if let Some(fact) = first.fact() {
            self.families[first.index()] = Ok(self.fact(fact));
        } else if let Some(order) = model.orders.iter().find(|order| order.relation == first) {
            self.families[first.index()] = Ok(self.order(order)?);
        } else {
            self.rules(stratum)?;
        }
        Ok(())
    }

    fn fact(&mut self, fact: Fact) -> Family {
        let (algebra, event) = (&mut self.plan.algebra, Column::Open(Kind::Event));
        if fact.needs_values() && fact != Fact::ValueKind {
            let (second, test) = match fact {
                Fact::Value => (Column::Open(Kind::Value), ValueTest::Same),
                Fact::SameTarget => (event.clone(), ValueTest::SameTarget(true)),
                _ => (event.clone(), ValueTest::Same),
            };
            return Family::from([(vec![event, second], algebra.add(Node::Value(test)))]);
        }
        let Some(column) = fact.constant_column() else {
            return Family::from([(vec![event; fact.arity()], algebra.add(Node::Fact(fact)))]);
        };
        let atoms = self.model.rules.iter().flat_map(Rule::atoms);
        let named =
            atoms.filter(|atom| atom.relation == fact.into()).filter_map(|atom| {
                match &atom.terms[column] {
                    RuleTerm::Constant(constant) => Some(constant),
                    RuleTerm::Variable(_) => None,
                }
            });
        let found = self.domains.attributes.iter().filter(|(of, _)| *of == fact);
        let member = |constant: &Constant| {
            let mut key = vec![event.clone(); fact.arity()];
            key[column] = Column::Constant(constant.clone());
            let node = match fact {
                Fact::SameScope => Node::SameScope(constant.clone()),
                Fact::ValueKind => Node::Value(ValueTest::OfKind(constant.clone(), true)),
                _ => Node::Having(fact, constant.clone()),
            };
            (key, algebra.add(node))
        };
        named.chain(found.flat_map(|(_, constants)| constants)).map(member).collect()
    }

    /// One order for each set of members. A set is a row of their matrix if events pick it.
    fn order(&mut self, order: &Order) -> Fit<Family> {
        let misfit =
            |cause| Misfit { origin: order.origin.clone(), cause: Cause::Instances(cause) };
        let (algebra, mut sets) = (&mut self.plan.algebra, Vec::new());
        for (key, &members) in family(&self.families, order.members) {
            let Some(row) = key[..key.len() - 1].iter().position(Column::is_open) else {
                sets.push((key.clone(), members));
                continue;
            };
            for event in 0..self.domains.events.ok_or_else(|| misfit(Unlisted::NeedsEvents))? {
                let (mut key, only) = (key.clone(), algebra.add(Node::Event(event)));
                key[row] = Column::Pinned(Kind::Event, event);
                let inverse = algebra.inverse(members);
                let column = algebra.composition(inverse, only);
                sets.push((key, algebra.domain(column)));
            }
            if sets.len() > MOST_INSTANCES {
                return Err(misfit(Unlisted::TooMany));
            }
        }
        let mut orders = Family::new();
        for (mut key, members) in sets {
            key.push(Column::Open(Kind::Event));
            orders.insert(key, algebra.add(Node::Order(self.plan.orders.len())));
            self.plan.orders.push(members);
        }
        Ok(orders)
    }

    fn rules(&mut self, stratum: &Stratum) -> Fit<()> {
        let model = self.model;
        let rules: Vec<&Rule> =
            stratum.relations.iter().flat_map(|&id| model.rules_for(id)).collect();
        let instances = self.instances(&rules, stratum.recursive)?;
        let mut bodies: BTreeMap<(RelationId, Key), Vec<NodeId>> = instances
            .iter()
            .map(|it| ((it.rule.head.relation, it.head_key()), Vec::new()))
            .collect();
        let heads: Vec<(RelationId, Key)> = bodies.keys().cloned().collect();
        let dynamic = model.relation(stratum.relations[0]).stage != Stage::Static;
        let recursive = stratum.recursive.then(|| self.plan.algebra.declare(heads.len(), dynamic));
        if let Some(relations) = &recursive {
            self.name(&heads, relations);
        }
        for instance in &instances {
            let misfit = |cause| Misfit { origin: instance.rule.origin.clone(), cause };
            let (algebra, families) = (&mut self.plan.algebra, &self.families);
            if algebra.len() > MOST_NODES {
                return Err(misfit(Cause::Instances(Unlisted::TooMany)));
            }
            let body = expression(algebra, instance, |atom: &Atom| family(families, atom.relation));
            let head = (instance.rule.head.relation, instance.head_key());
            let is_pinned = head.1.iter().any(|column| matches!(column, Column::Pinned(..)));
            if is_pinned && self.plan.pinning.iter().all(|&(known, _)| known != head.0) {
                self.plan.pinning.push((head.0, instance.rule.origin.clone()));
            }
            bodies.entry(head).or_default().push(body.ok_or_else(|| misfit(Cause::LargeJoin))?);
        }
        let algebra = &mut self.plan.algebra;
        let mut nodes: Vec<NodeId> =
            bodies.into_values().map(|parts| algebra.union(parts)).collect();
        if let Some(relations) = recursive {
            nodes = algebra.define(relations, nodes);
        }
        if nodes.iter().any(|&node| algebra.cost(node).depth > DEEPEST) {
            return Err(Misfit { origin: rules[0].origin.clone(), cause: Cause::Deep });
        }
        self.name(&heads, &nodes);
        Ok(())
    }

    fn name(&mut self, heads: &[(RelationId, Key)], nodes: &[NodeId]) {
        for ((relation, key), &node) in heads.iter().zip(nodes) {
            self.enter(*relation, key.clone(), node);
        }
    }

    /// Whether the key is new.
    fn enter(&mut self, relation: RelationId, key: Key, node: NodeId) -> bool {
        let family = self.families[relation.index()].as_mut();
        family.expect("a relation fits until its stratum fails").insert(key, node).is_none()
    }

    /// The instances of the rules. Their heads enter the families, where recursive rules find them.
    fn instances(&mut self, rules: &[&'a Rule], recursive: bool) -> Fit<Vec<Instance<'a>>> {
        loop {
            let (mut instances, mut grew) = (Vec::new(), false);
            for &rule in rules {
                let misfit =
                    |cause| Misfit { origin: rule.origin.clone(), cause: Cause::Instances(cause) };
                let families = |atom: &Atom| family(&self.families, atom.relation);
                for instance in
                    Instance::all_of(rule, families, self.domains.events).map_err(misfit)?
                {
                    grew |= self.enter(rule.head.relation, instance.head_key(), EMPTY);
                    instances.push(instance);
                }
                if instances.len() > MOST_INSTANCES {
                    return Err(misfit(Unlisted::TooMany));
                }
            }
            if !(grew && recursive) {
                return Ok(instances);
            }
        }
    }

    fn add_goals(&mut self, number: usize) {
        let axiom = &self.model.axioms[number];
        let (flag, ordered) =
            (flag_bit(self.model, number), self.model.relation(axiom.relation).ordered);
        let algebra = &mut self.plan.algebra;
        for &matrix in family(&self.families, axiom.relation).values() {
            let violation = match axiom.check {
                Check::Empty => matrix,
                Check::Irreflexive => algebra.intersection(matrix, IDENTITY),
                Check::Acyclic => {
                    let paths = algebra.closure(matrix);
                    algebra.intersection(paths, IDENTITY)
                }
            };
            // A flag is judged on complete candidates only, so its shape does not matter.
            let parts = if flag == 0 { causes(algebra, violation) } else { vec![violation] };
            for violation in parts {
                let acyclic = match *algebra.node(violation) {
                    Node::Intersection(IDENTITY, paths) => match *algebra.node(paths) {
                        Node::Closure(edges) => Some(edges),
                        _ => None,
                    },
                    _ => None,
                };
                self.plan.goals.push(CompiledAxiom { violation, acyclic, flag, ordered });
            }
        }
    }
}

/// Simpler relations, which are all empty exactly if `violation` is. So `hb(A, A) ==> false` shows
/// itself as the acyclicity of hb's edges.
fn causes(algebra: &mut Algebra, violation: NodeId) -> Vec<NodeId> {
    let (mut pending, mut causes) = (vec![violation], Vec::new());
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(id) = pending.pop() {
        match *algebra.node(id) {
            _ if !seen.insert(id) => {}
            Node::Empty | Node::Union(_) => pending.extend(algebra.members(id)),
            Node::Domain(inner) | Node::Inverse(inner) | Node::Closure(inner) => {
                pending.push(inner)
            }
            Node::Product(IDENTITY, inner) => pending.push(inner),
            Node::Intersection(IDENTITY, inner)
                if matches!(algebra.node(inner), Node::Union(_)) =>
            {
                let members = algebra.members(inner).into_iter();
                pending.extend(members.map(|member| algebra.intersection(member, IDENTITY)));
            }
            _ => causes.push(id),
        }
    }
    causes
}
