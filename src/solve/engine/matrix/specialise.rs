//! Evaluates the algebra on one skeleton, as far as what is known allows.
//!
//! The problem: a model has hundreds of operations, and the search would repeat them at each
//! choice. Yet most do not depend on the choices, and on a given test most of the rest are empty.
//!
//! The idea is partial evaluation. Each expression becomes a [`Residual`]: a fixed matrix, united
//! with growing wires under fixed masks. A union merges the masks. An intersection or a difference
//! with something fixed narrows them. Whatever has an empty operand vanishes, and its other operand
//! is never looked at. Nor is anything that needs a feature which the test has been found to lack.
//! Only what remains gets a gate.
//!
//! For example, TSO's `ppo ∪ barrier ∪ (rf ∩ ext) ∪ co ∪ fr` becomes the matrix `ppo ∪ barrier`,
//! rf under the mask `ext`, co and fr, with no gate. RISC-V adds `load_pair ∩ (fr ; rf)`. That is one
//! gate if some thread loads a location twice, and nothing otherwise.
//!
//! The invariant: on any part of a candidate, a residual is a subset of the expression's value on
//! every completion. If it `is_whole`, it equals that value once the candidate is complete. Every
//! operation keeps this, since it is monotone, except a difference whose right side can grow. That
//! one becomes empty and not whole. So pruning on a residual is sound, and an axiom whose residual
//! is not whole is evaluated again on each complete candidate. The same code does that: every wire
//! is known then, so every residual is a fixed matrix.

use std::sync::Arc;

use super::algebra::{Algebra, Features, Node, NodeId};
use super::circuit::{Circuit, Gate, MaskedWire, MaskedWires, Wire, WireUnion, WiredJoin};
use super::join::Join;
use super::network::Network;
use super::store::{Matrix, Store};
use super::values::{self, ValueTest};
use crate::model::Fact;
use crate::program::Value;
use crate::solve::engine::{Row, facts};
use crate::solve::unfold::{Skeleton, Valuation};

/// What is left of an expression on one skeleton: the union of a fixed part and parts that grow.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    pub fixed: Matrix,
    pub growing: WireUnion,
    /// If not, the relation may have more pairs: a part that can shrink was left out.
    pub is_whole: bool,
}

impl Residual {
    /// Nothing is known of the relation.
    const UNKNOWN: Residual = Residual { is_whole: false, ..Residual::whole(Matrix::EMPTY) };

    const fn whole(fixed: Matrix) -> Residual {
        Residual { fixed, growing: WireUnion::EMPTY, is_whole: true }
    }

    pub fn is_fixed(self) -> bool {
        self.growing.is_empty()
    }

    pub fn is_empty(self) -> bool {
        self.is_fixed() && self.fixed == Matrix::EMPTY
    }

    fn whole_if(self, condition: bool) -> Residual {
        Residual { is_whole: self.is_whole && condition, ..self }
    }
}

struct Evaluated {
    node: NodeId,
    residual: Residual,
    /// The one wire that carries all of it, once a gate has needed that.
    wire: Option<Wire>,
}

/// The residual of each node that has been evaluated.
pub struct Residuals {
    /// For each node, its place in `evaluated` plus one, or else zero.
    places: Vec<u32>,
    evaluated: Vec<Evaluated>,
    /// The features that have been found empty. That holds on every candidate.
    lacking: Features,
    /// The values that the constants alone give, once a test has needed them.
    values_at_start: Option<Vec<Option<Value>>>,
}

impl Residuals {
    pub fn new(nodes: usize) -> Residuals {
        Residuals {
            places: vec![0; nodes],
            evaluated: Vec::with_capacity(nodes.min(128)),
            lacking: 0,
            values_at_start: None,
        }
    }

    pub fn clear(&mut self) {
        self.evaluated.drain(..).for_each(|entry| self.places[entry.node] = 0);
    }

    fn get(&self, node: NodeId) -> Option<Residual> {
        Some(self.evaluated[self.places[node].checked_sub(1)? as usize].residual)
    }

    fn entry(&mut self, node: NodeId) -> Option<&mut Evaluated> {
        Some(&mut self.evaluated[self.places[node].checked_sub(1)? as usize])
    }

    fn set(&mut self, node: NodeId, residual: Residual) {
        self.evaluated.push(Evaluated { node, residual, wire: None });
        self.places[node] = self.evaluated.len() as u32;
    }

    fn forget(&mut self, node: NodeId) {
        self.places[node] = 0;
    }
}

/// What is known of a complete candidate.
pub struct Complete<'a, R> {
    pub before_search: &'a Residuals,
    pub network: &'a Network<R>,
    pub values: &'a Valuation<'a>,
}

pub struct Specialiser<'a, R> {
    pub algebra: &'a Algebra,
    pub skeleton: &'a Skeleton<'a>,
    /// For each of [`Wire::COMMUNICATION`], the pairs that any candidate could have.
    pub possible: [Matrix; 3],
    pub store: &'a mut Store<R>,
    pub circuit: &'a mut Circuit,
    pub residuals: &'a mut Residuals,
    pub complete: Option<Complete<'a, R>>,
}

/// An operation of two operands, whose result is empty if either is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Binary {
    Intersection,
    Composition,
    Product,
}

type Operation<R> = fn(&mut Store<R>, Matrix, Matrix) -> Matrix;

impl Binary {
    #[inline]
    fn on_matrices<R: Row>(self) -> Operation<R> {
        match self {
            Binary::Intersection => Store::intersection,
            Binary::Composition => Store::composition,
            Binary::Product => |store, a, b| store.product(store.domain(a), store.domain(b)),
        }
    }
}

impl<R: Row> Specialiser<'_, R> {
    #[inline]
    pub fn residual(&mut self, id: NodeId) -> Residual {
        if self.algebra.needs(id) & self.residuals.lacking != 0 {
            return Residual::whole(Matrix::EMPTY);
        }
        self.residuals.get(id).unwrap_or_else(|| self.first_residual(id))
    }

    #[inline(never)]
    fn first_residual(&mut self, id: NodeId) -> Residual {
        // The store reports the limit, and no answer is given.
        if !self.store.has_room(1) {
            return Residual::UNKNOWN;
        }
        let earlier = self.complete.as_ref().and_then(|complete| complete.before_search.get(id));
        let kept_up = earlier.filter(|earlier| earlier.is_whole).and_then(|it| self.read_off(it));
        let residual = kept_up.unwrap_or_else(|| self.evaluate(id));
        if residual.is_empty() && residual.is_whole {
            self.residuals.lacking |= self.algebra.feature(id);
        }
        // Solving a recursive group has entered its relations already.
        if self.residuals.get(id).is_none() {
            self.residuals.set(id, residual);
        }
        residual
    }

    /// On a complete candidate: the relation itself, if the network has kept its wires up to date.
    fn read_off(&mut self, residual: Residual) -> Option<Residual> {
        let network = self.complete.as_ref()?.network;
        let mut fixed = residual.fixed;
        for &MaskedWire { wire, mask } in self.circuit.parts(residual.growing) {
            let part = self.store.masked_copy(network.value(wire)?, mask);
            fixed = self.store.union(fixed, part);
        }
        Some(Residual::whole(fixed))
    }

    fn evaluate(&mut self, id: NodeId) -> Residual {
        let (algebra, skeleton) = (self.algebra, self.skeleton);
        match *algebra.node(id) {
            Node::Empty => Residual::whole(Matrix::EMPTY),
            Node::Identity => Residual::whole(Matrix::IDENTITY),
            Node::Full => Residual::whole(Matrix::FULL),
            Node::Fact(Fact::Rf) => self.choice(Wire::RF),
            Node::Fact(Fact::Co) => self.choice(Wire::CO),
            Node::FromRead => self.choice(Wire::FR),
            Node::Order(order) => self.choice(Wire::order(order)),
            Node::Fact(fact) if fact.arity() == 1 => self.set(facts::set(skeleton, fact)),
            Node::Fact(fact) => {
                Residual::whole(self.store.fill(|rows| facts::relation(skeleton, fact, None, rows)))
            }
            Node::SameScope(ref level) => {
                Residual::whole(self.store.fill(|rows| facts::same_scope(skeleton, level, rows)))
            }
            Node::Having(fact, ref constant) => self.set(facts::having(skeleton, fact, constant)),
            Node::Event(event) => self.set(R::of(skeleton.event_ids().nth(event))),
            Node::Value(ref test) => self.value_test(test),
            Node::Recursive(group, _) => {
                self.solve(group);
                self.residual(id)
            }
            Node::Union(ref parts) => self.union(parts),
            Node::Difference(a, b) => self.difference(a, b),
            Node::Intersection(a, b) => self.binary(Binary::Intersection, a, b),
            Node::Composition(a, b) => self.binary(Binary::Composition, a, b),
            Node::Product(a, b) => self.binary(Binary::Product, a, b),
            Node::Inverse(a) => self.unary(a, Store::inverse, Gate::Inverse),
            Node::Domain(a) => self.unary(a, |store, a| store.set(store.domain(a)), Gate::Domain),
            Node::Closure(a) => self.unary(a, Store::closure, Gate::Closure),
            Node::Join(ref join, ref edges) => self.join(join, edges),
        }
    }

    fn set(&mut self, events: R) -> Residual {
        Residual::whole(self.store.set(events))
    }

    fn choice(&mut self, wire: Wire) -> Residual {
        let Some(complete) = &self.complete else { return self.on_wire(wire, self.bound(wire)) };
        let chosen = complete.network.value(wire).expect("a late axiom keeps the choices live");
        Residual::whole(self.store.masked_copy(chosen, Matrix::FULL))
    }

    fn value_test(&mut self, test: &ValueTest) -> Residual {
        let skeleton = self.skeleton;
        if let Some(complete) = &self.complete {
            let all = R::of(skeleton.event_ids());
            let values = values::of_events(skeleton, complete.values);
            return Residual::whole(test.matrix(skeleton, &values, all, self.store));
        }
        let values =
            self.residuals.values_at_start.get_or_insert_with(|| values::at_start(skeleton));
        let settled = values::settled(skeleton, values);
        let fixed = test.matrix(skeleton, values, settled, self.store);
        let wire = self.circuit.add(Gate::ValueTest);
        self.circuit.value_tests.push((test.clone(), wire));
        let mask = test.still_open(settled, self.store);
        Residual { fixed, ..self.on_wire(wire, mask) }
    }

    fn union(&mut self, parts: &[NodeId]) -> Residual {
        let (mut fixed, mut growing, mut is_whole) = (Matrix::EMPTY, MaskedWires::new(), true);
        for &part in parts {
            let part = self.residual(part);
            is_whole &= part.is_whole;
            if !part.is_empty() {
                fixed = self.store.union(fixed, part.fixed);
                self.circuit.merge_into(&mut growing, part.growing, self.store);
            }
        }
        Residual { fixed, growing: self.circuit.union_of(&growing), is_whole }
    }

    fn difference(&mut self, a: NodeId, b: NodeId) -> Residual {
        let kept = self.residual(a);
        if kept.is_empty() {
            return kept;
        }
        match self.residual(b) {
            removed if removed.is_fixed() && removed.is_whole => {
                self.masked(kept, removed.fixed, Store::difference)
            }
            // More may be removed later, so no pair is certain before the candidate is complete.
            _ => Residual::UNKNOWN,
        }
    }

    /// Applies an operation that only removes pairs to the fixed part and to each mask.
    fn masked(&mut self, residual: Residual, by: Matrix, apply: Operation<R>) -> Residual {
        let store = &mut *self.store;
        let growing = self.circuit.narrowed(residual.growing, |part| apply(store, part.mask, by));
        Residual { fixed: apply(store, residual.fixed, by), growing, ..residual }
    }

    fn unary(
        &mut self,
        a: NodeId,
        apply: fn(&mut Store<R>, Matrix) -> Matrix,
        gate: fn(Wire) -> Gate,
    ) -> Residual {
        let operand = self.residual(a);
        if operand.is_empty() {
            return operand;
        }
        if operand.is_fixed() {
            return Residual { fixed: apply(self.store, operand.fixed), ..operand };
        }
        let wire = self.wire(a, operand);
        self.through(gate(wire)).whole_if(operand.is_whole)
    }

    fn binary(&mut self, operation: Binary, a: NodeId, b: NodeId) -> Residual {
        let cheaper_first =
            if self.algebra.cost(a) <= self.algebra.cost(b) { [a, b] } else { [b, a] };
        let first = self.residual(cheaper_first[0]);
        if first.is_empty() && first.is_whole {
            return first;
        }
        let second = self.residual(cheaper_first[1]);
        if first.is_empty() || second.is_empty() {
            return if second.is_empty() { second } else { first };
        }
        let (left, right) = if cheaper_first[0] == a { (first, second) } else { (second, first) };
        let result = match left.is_fixed() && right.is_fixed() {
            true => Residual::whole(operation.on_matrices()(self.store, left.fixed, right.fixed)),
            false => self.growing(operation, (a, left), (b, right)),
        };
        result.whole_if(left.is_whole && right.is_whole)
    }

    /// An operation of which some operand grows.
    #[inline(never)]
    fn growing(
        &mut self,
        operation: Binary,
        (a, left): (NodeId, Residual),
        (b, right): (NodeId, Residual),
    ) -> Residual {
        let apply = operation.on_matrices();
        // Composing with a set only removes pairs, as intersecting does.
        let is_mask = |operand: Residual| match operation {
            _ if !operand.is_fixed() => false,
            Binary::Intersection => true,
            Binary::Composition => self.store.includes(Matrix::IDENTITY, operand.fixed),
            Binary::Product => false,
        };
        if is_mask(right) {
            self.masked(left, right.fixed, apply)
        } else if is_mask(left) && operation == Binary::Intersection {
            self.masked(right, left.fixed, apply)
        } else if is_mask(left) {
            self.masked(right, left.fixed, |store, pairs, set| store.composition(set, pairs))
        } else {
            let (a, b) = (self.wire(a, left), self.wire(b, right));
            self.through(match operation {
                Binary::Intersection => Gate::Intersection(a, b),
                Binary::Composition => Gate::Composition(a, b),
                Binary::Product => Gate::Product(a, b),
            })
        }
    }

    /// The result of an operation that needs a pair from each operand, if one has none. It looks at
    /// no more operands than it must.
    fn vanished(&mut self, operands: &[NodeId]) -> Option<Residual> {
        let mut vanished = None;
        for &operand in operands {
            match self.residual(operand) {
                empty if empty.is_empty() && empty.is_whole => return Some(empty),
                empty if empty.is_empty() => vanished = Some(empty),
                _ => {}
            }
        }
        vanished
    }

    fn join(&mut self, join: &Arc<Join>, nodes: &[NodeId]) -> Residual {
        if let Some(vanished) = self.vanished(nodes) {
            return vanished;
        }
        let edges: Vec<Residual> = nodes.iter().map(|&node| self.residual(node)).collect();
        let inverse = |edge: &Residual| edge.is_fixed().then(|| self.store.inverse(edge.fixed));
        let inverses: Vec<Option<Matrix>> = edges.iter().map(inverse).collect();
        let result = if edges.iter().all(|edge| edge.is_fixed()) {
            let matrices: Vec<Matrix> = edges.iter().map(|edge| edge.fixed).collect();
            let mut found = self.store.rows(Matrix::EMPTY).to_vec();
            join.run(self.store, 0, (&matrices, &inverses), &mut found);
            Residual::whole(self.store.fill(|rows| rows.copy_from_slice(&found)))
        } else {
            let wires = nodes.iter().zip(&edges).map(|(&node, &edge)| self.wire(node, edge));
            let wired = WiredJoin { join: join.clone(), edges: wires.collect(), inverses };
            self.circuit.joins.push(wired);
            self.through(Gate::Join(self.circuit.joins.len() - 1))
        };
        result.whole_if(edges.iter().all(|edge| edge.is_whole))
    }

    fn through(&mut self, gate: Gate) -> Residual {
        let wire = self.circuit.add(gate);
        self.on_wire(wire, Matrix::FULL)
    }

    fn on_wire(&mut self, wire: Wire, mask: Matrix) -> Residual {
        let mut residual = Residual::whole(Matrix::EMPTY);
        if mask != Matrix::EMPTY {
            residual.growing = self.circuit.union_of(&[MaskedWire { wire, mask }]);
        }
        residual
    }

    /// The pairs that the wire may come to have.
    fn bound(&self, wire: Wire) -> Matrix {
        wire.communication().map_or(Matrix::FULL, |at| self.possible[at])
    }

    /// The one wire that carries the node's residual.
    fn wire(&mut self, id: NodeId, residual: Residual) -> Wire {
        if let Some(wire) = self.residuals.entry(id).and_then(|entry| entry.wire) {
            return wire;
        }
        let hides_nothing =
            |part: MaskedWire| self.store.includes(part.mask, self.bound(part.wire));
        let wire = match *self.circuit.parts(residual.growing) {
            [] => self.circuit.add(Gate::Fixed(residual.fixed)),
            [only] if residual.fixed == Matrix::EMPTY && hides_nothing(only) => only.wire,
            _ => {
                let gate = self.union_gate(residual);
                self.circuit.add(gate)
            }
        };
        if let Some(entry) = self.residuals.entry(id) {
            entry.wire = Some(wire);
        }
        wire
    }

    fn union_gate(&mut self, residual: Residual) -> Gate {
        let mut parts = MaskedWires::from_slice(self.circuit.parts(residual.growing));
        if residual.fixed != Matrix::EMPTY {
            parts.push(MaskedWire { wire: Wire::EVERYTHING, mask: residual.fixed });
        }
        Gate::Union(self.circuit.union_of(&parts))
    }

    /// Finds the least solution of a recursive group. It iterates from nothing while the relations
    /// stay fixed, and wires them in a loop if they do not.
    fn solve(&mut self, group: usize) {
        let mut assumed =
            vec![Residual::whole(Matrix::EMPTY); self.algebra.groups[group].relations.len()];
        let defined = loop {
            let defined = self.definitions(group, &assumed);
            if !defined.iter().all(|relation| relation.is_fixed()) {
                break self.wire_in_a_loop(group);
            }
            let mut steps = assumed.iter().zip(&defined);
            if steps.all(|(old, new)| self.store.includes(old.fixed, new.fixed)) {
                break defined;
            }
            assumed = defined.iter().map(|relation| Residual::whole(relation.fixed)).collect();
        };
        if !defined.iter().all(|relation| relation.is_whole) {
            let group = &self.algebra.groups[group];
            for &node in group.relations.iter().chain(&group.dependents) {
                if let Some(entry) = self.residuals.entry(node) {
                    entry.residual.is_whole = false;
                }
            }
        }
    }

    /// Gives each relation a gate, evaluates the definitions on those, and closes the loop.
    fn wire_in_a_loop(&mut self, group: usize) -> Vec<Residual> {
        let relations = self.algebra.groups[group].relations.iter();
        let wires: Vec<Wire> =
            relations.map(|_| self.circuit.add(Gate::Union(WireUnion::EMPTY))).collect();
        let assumed: Vec<Residual> =
            wires.iter().map(|&wire| self.on_wire(wire, Matrix::FULL)).collect();
        let defined = self.definitions(group, &assumed);
        for (&wire, &definition) in wires.iter().zip(&defined) {
            self.circuit.gates[wire] = self.union_gate(definition);
        }
        defined
    }

    /// The group's definitions, if its relations are as `assumed`.
    fn definitions(&mut self, group: usize, assumed: &[Residual]) -> Vec<Residual> {
        let group = &self.algebra.groups[group];
        group.dependents.iter().for_each(|&node| self.residuals.forget(node));
        for (&node, &residual) in group.relations.iter().zip(assumed) {
            self.residuals.set(node, residual);
        }
        group.definitions.iter().map(|&definition| self.residual(definition)).collect()
    }
}
