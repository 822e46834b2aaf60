//! Evaluates the algebra on one skeleton, as far as what is known allows.
//!
//! Before the search, what does not depend on rf or co becomes a fixed matrix, whatever has an
//! empty operand vanishes, and the rest becomes gates. On a complete candidate the same code gives
//! a fixed matrix for everything.

use smallvec::SmallVec;

use super::algebra::{Algebra, Node, NodeId};
use super::circuit::{CO, Circuit, EVERYTHING, FIRST_ORDER, FR, Gate, RF, Tap, Taps, Wire};
use super::network::Network;
use super::store::{Matrix, Store};
use crate::engine::{Row, facts};
use crate::model::Fact;
use crate::unfold::{Skeleton, Valuation};

/// A relation as a fixed part and parts that grow.
#[derive(Clone, Copy, Debug)]
pub struct Form {
    pub fixed: Matrix,
    pub taps: Taps,
    /// If not, the relation may have more pairs: a part that can shrink was left out.
    pub exact: bool,
}

impl Form {
    fn fixed(fixed: Matrix, exact: bool) -> Form {
        Form { fixed, taps: Taps::default(), exact }
    }

    pub fn is_fixed(self) -> bool {
        self.taps.is_empty()
    }

    fn is_empty(self) -> bool {
        self.is_fixed() && self.fixed == Matrix::EMPTY
    }
}

/// The form of each node that has been evaluated.
#[derive(Default)]
pub struct Forms {
    /// For each node, its place in `found` plus one.
    places: Vec<u32>,
    found: Vec<(NodeId, Form, Option<Wire>)>,
}

impl Forms {
    pub fn new(nodes: usize) -> Forms {
        Forms { places: vec![0; nodes], found: Vec::with_capacity(64) }
    }

    pub fn clear(&mut self) {
        self.found.drain(..).for_each(|(node, ..)| self.places[node] = 0);
    }

    fn get(&self, node: NodeId) -> Option<Form> {
        Some(self.found[self.places[node].checked_sub(1)? as usize].1)
    }

    fn entry(&mut self, node: NodeId) -> Option<&mut (NodeId, Form, Option<Wire>)> {
        self.found.get_mut(self.places[node].checked_sub(1)? as usize)
    }

    fn set(&mut self, node: NodeId, form: Form) {
        self.found.push((node, form, None));
        self.places[node] = self.found.len() as u32;
    }
}

/// What is known of a complete candidate.
pub struct Complete<'a, R> {
    pub before_search: &'a Forms,
    pub network: &'a Network<R>,
    pub values: &'a Valuation<'a>,
}

pub struct Specialiser<'a, R> {
    pub algebra: &'a Algebra,
    pub skeleton: &'a Skeleton<'a>,
    /// For `RF`, `CO` and `FR`, the pairs that any candidate could have.
    pub possible: [Matrix; FIRST_ORDER],
    pub store: &'a mut Store<R>,
    pub circuit: &'a mut Circuit,
    pub forms: &'a mut Forms,
    pub complete: Option<Complete<'a, R>>,
}

type TapList = SmallVec<[Tap; 8]>;

impl<R: Row> Specialiser<'_, R> {
    pub fn form(&mut self, id: NodeId) -> Form {
        if let Some(known) = self.forms.get(id) {
            return known;
        }
        if !self.store.has_room(1) {
            return Form::fixed(Matrix::EMPTY, false);
        }
        let earlier = self.complete.as_ref().and_then(|complete| complete.before_search.get(id));
        let form = earlier
            .filter(|form| form.exact)
            .and_then(|form| self.settle(form))
            .unwrap_or_else(|| {
                let form = self.evaluate(id);
                self.settle(form).unwrap_or(form)
            });
        if self.forms.get(id).is_none() {
            self.forms.set(id, form);
        }
        form
    }

    /// On a complete candidate: the relation itself, if the network has kept its wires up to date.
    fn settle(&mut self, form: Form) -> Option<Form> {
        let network = self.complete.as_ref()?.network;
        let mut fixed = form.fixed;
        for at in form.taps.range() {
            let Tap { wire, mask } = self.circuit.taps[at];
            let value = network.value(wire)?;
            let part = self.store.build(self.store.domain(value), |store, event| {
                store.row(value, event) & store.row(mask, event)
            });
            fixed = self.store.union(fixed, part);
        }
        Some(Form::fixed(fixed, true))
    }

    fn evaluate(&mut self, id: NodeId) -> Form {
        let fixed = |matrix| Form::fixed(matrix, true);
        let (algebra, skeleton) = (self.algebra, self.skeleton);
        match *algebra.node(id) {
            Node::Empty => fixed(Matrix::EMPTY),
            Node::Identity => fixed(Matrix::IDENTITY),
            Node::Full => fixed(Matrix::FULL),
            Node::Fact(Fact::Rf) => self.on_wire(RF, true),
            Node::Fact(Fact::Co) => self.on_wire(CO, true),
            Node::ReadThenOverwrite => self.on_wire(FR, true),
            Node::Order(order) => self.on_wire(FIRST_ORDER + order, true),
            Node::Fact(fact) if fact.arity() == 1 => {
                fixed(self.store.set(facts::set(skeleton, fact)))
            }
            Node::Fact(fact) => {
                let values = self.complete.as_ref().map(|complete| complete.values);
                let matrix = self.store.fill(|rows| facts::relation(skeleton, fact, values, rows));
                Form::fixed(matrix, values.is_some() || !fact.needs_values())
            }
            Node::Having(fact, ref constant) => {
                fixed(self.store.set(facts::having(skeleton, fact, constant)))
            }
            Node::Recursive(group, _) => {
                self.solve(group);
                self.form(id)
            }
            Node::Union(ref parts) => self.union(parts),
            Node::Difference(a, b) => self.difference(a, b),
            Node::Intersection(a, b) => self.binary(a, b, Store::intersection, Gate::Intersection),
            Node::Composition(a, b) => self.binary(a, b, Store::composition, Gate::Composition),
            Node::Product(a, b) => self.binary(
                a,
                b,
                |store, a, b| store.product(store.domain(a), store.domain(b)),
                Gate::Product,
            ),
            Node::Inverse(a) => self.unary(a, Store::inverse, Gate::Inverse),
            Node::Domain(a) => self.unary(a, |store, a| store.set(store.domain(a)), Gate::Domain),
            Node::Closure(a) => self.unary(a, Store::closure, Gate::Closure),
        }
    }

    fn union(&mut self, parts: &[NodeId]) -> Form {
        let (mut fixed, mut taps, mut exact) = (Matrix::EMPTY, TapList::new(), true);
        for &part in parts {
            let form = self.form(part);
            fixed = self.store.union(fixed, form.fixed);
            exact &= form.exact;
            for &tap in self.circuit.taps(form.taps) {
                match taps.iter_mut().find(|known| known.wire == tap.wire) {
                    Some(known) => known.mask = self.store.union(known.mask, tap.mask),
                    None => taps.push(tap),
                }
            }
        }
        Form { fixed, taps: self.circuit.add_taps(&taps), exact }
    }

    fn difference(&mut self, a: NodeId, b: NodeId) -> Form {
        let kept = self.form(a);
        if kept.is_empty() {
            return kept;
        }
        match self.form(b) {
            removed if removed.is_fixed() && removed.exact => {
                self.mask(kept, removed, Store::difference)
            }
            // More may be removed later, so no pair is certain before the candidate is complete.
            _ => Form::fixed(Matrix::EMPTY, false),
        }
    }

    fn mask(
        &mut self,
        form: Form,
        by: Form,
        apply: fn(&mut Store<R>, Matrix, Matrix) -> Matrix,
    ) -> Form {
        let masked = |tap: &Tap| Tap { mask: apply(self.store, tap.mask, by.fixed), ..*tap };
        let taps: TapList = self
            .circuit
            .taps(form.taps)
            .iter()
            .map(masked)
            .filter(|tap| tap.mask != Matrix::EMPTY)
            .collect();
        Form {
            fixed: apply(self.store, form.fixed, by.fixed),
            taps: self.circuit.add_taps(&taps),
            exact: form.exact && by.exact,
        }
    }

    fn unary(
        &mut self,
        a: NodeId,
        apply: fn(&mut Store<R>, Matrix) -> Matrix,
        gate: fn(Wire) -> Gate,
    ) -> Form {
        match self.form(a) {
            form if form.is_empty() => form,
            form if form.is_fixed() => Form::fixed(apply(self.store, form.fixed), form.exact),
            form => {
                let gate = gate(self.wire(a, form));
                self.through(gate, form.exact)
            }
        }
    }

    /// An operation whose result is empty if either operand is.
    fn binary(
        &mut self,
        a: NodeId,
        b: NodeId,
        apply: fn(&mut Store<R>, Matrix, Matrix) -> Matrix,
        gate: fn(Wire, Wire) -> Gate,
    ) -> Form {
        for operand in if self.algebra.cost(a) <= self.algebra.cost(b) { [a, b] } else { [b, a] } {
            let form = self.form(operand);
            if form.is_empty() && form.exact {
                return form;
            }
        }
        let (left, right) = (self.form(a), self.form(b));
        let exact = left.exact && right.exact;
        let is_intersection = matches!(gate(0, 0), Gate::Intersection(..));
        match (left.is_fixed(), right.is_fixed()) {
            _ if left.is_empty() || right.is_empty() => Form::fixed(Matrix::EMPTY, false),
            (true, true) => Form::fixed(apply(self.store, left.fixed, right.fixed), exact),
            (false, true) if is_intersection => self.mask(left, right, apply),
            (true, false) if is_intersection => self.mask(right, left, apply),
            _ => {
                let gate = gate(self.wire(a, left), self.wire(b, right));
                self.through(gate, exact)
            }
        }
    }

    fn through(&mut self, gate: Gate, exact: bool) -> Form {
        let wire = self.circuit.add(gate);
        self.on_wire(wire, exact)
    }

    fn on_wire(&mut self, wire: Wire, exact: bool) -> Form {
        match self.bound(wire) {
            Matrix::EMPTY => Form::fixed(Matrix::EMPTY, exact),
            mask => Form {
                fixed: Matrix::EMPTY,
                taps: self.circuit.add_taps(&[Tap { wire, mask }]),
                exact,
            },
        }
    }

    fn bound(&self, wire: Wire) -> Matrix {
        self.possible.get(wire).copied().unwrap_or(Matrix::FULL)
    }

    /// The one wire that carries the node's form.
    fn wire(&mut self, id: NodeId, form: Form) -> Wire {
        if let Some(&mut (_, _, Some(wire))) = self.forms.entry(id) {
            return wire;
        }
        let wire = match *self.circuit.taps(form.taps) {
            [] => self.circuit.add(Gate::Fixed(form.fixed)),
            [tap]
                if form.fixed == Matrix::EMPTY
                    && self.store.includes(tap.mask, self.bound(tap.wire)) =>
            {
                tap.wire
            }
            _ => {
                let taps = self.all_taps(form);
                self.circuit.add(Gate::Gather(taps))
            }
        };
        if let Some(entry) = self.forms.entry(id) {
            entry.2 = Some(wire);
        }
        wire
    }

    fn all_taps(&mut self, form: Form) -> Taps {
        let mut taps = TapList::from_slice(self.circuit.taps(form.taps));
        taps.extend(
            (form.fixed != Matrix::EMPTY).then_some(Tap { wire: EVERYTHING, mask: form.fixed }),
        );
        self.circuit.add_taps(&taps)
    }

    /// Iterates from nothing while the relations stay fixed, and wires them in a loop if they do not.
    fn solve(&mut self, group: usize) {
        let group = &self.algebra.groups[group];
        let mut assumed = vec![Form::fixed(Matrix::EMPTY, true); group.relations.len()];
        let mut wired = false;
        let defined = loop {
            group.dependents.iter().for_each(|&node| self.forms.places[node] = 0);
            group
                .relations
                .iter()
                .zip(&assumed)
                .for_each(|(&node, &form)| self.forms.set(node, form));
            let defined: Vec<Form> =
                group.definitions.iter().map(|&definition| self.form(definition)).collect();
            if wired {
                for (&relation, &definition) in assumed.iter().zip(&defined) {
                    let wire = self.circuit.taps(relation.taps)[0].wire;
                    self.circuit.gates[wire] = Gate::Gather(self.all_taps(definition));
                }
                break defined;
            } else if !defined.iter().all(|form| form.is_fixed()) {
                assumed = defined
                    .iter()
                    .map(|_| self.through(Gate::Gather(Taps::default()), true))
                    .collect();
                wired = true;
            } else if assumed
                .iter()
                .zip(&defined)
                .all(|(old, new)| self.store.includes(old.fixed, new.fixed))
            {
                break defined;
            } else {
                assumed = defined.iter().map(|form| Form::fixed(form.fixed, true)).collect();
            }
        };
        if !defined.iter().all(|form| form.exact) {
            for &node in group.relations.iter().chain(&group.dependents) {
                if let Some((_, form, _)) = self.forms.entry(node) {
                    form.exact = false;
                }
            }
        }
    }
}
