//! What is left of a model on one skeleton: the operations that depend on the search's choices.
//!
//! Each gate is one operation of relation algebra, and its wire carries the result. The relation on
//! a wire only grows as the search goes deeper.

use std::ops::{Index, IndexMut, Range};
use std::sync::Arc;

use smallvec::SmallVec;

use super::join::Join;
use super::store::{Matrix, Store};
use super::values::ValueTest;
use crate::solve::engine::Row;

/// The output of one gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wire(u32);

impl Wire {
    /// Holds every pair from the start, so a fixed relation is this wire under a mask.
    pub const EVERYTHING: Wire = Wire(0);
    pub const RF: Wire = Wire(1);
    pub const CO: Wire = Wire(2);
    /// `rf^-1 ; co`.
    pub const FR: Wire = Wire(3);
    pub const COMMUNICATION: [Wire; 3] = [Wire::RF, Wire::CO, Wire::FR];
    const FIRST_ORDER: usize = 4;

    /// The wire of a witness order.
    pub fn order(order: usize) -> Wire {
        Wire((Wire::FIRST_ORDER + order) as u32)
    }

    /// Its place in [`Wire::COMMUNICATION`].
    pub fn communication(self) -> Option<usize> {
        (Wire::RF..=Wire::FR).contains(&self).then(|| self.0 as usize - 1)
    }

    pub fn bit(self) -> WireBits {
        1 << (self.0 % WireBits::BITS)
    }
}

/// Some wires, as one bit each. In a large circuit several share a bit.
pub type WireBits = u128;

/// A value for each wire.
#[derive(Clone, Debug)]
pub struct PerWire<T>(Vec<T>);

impl<T> PerWire<T> {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn wires(&self) -> impl DoubleEndedIterator<Item = Wire> + use<T> {
        (0..self.0.len() as u32).map(Wire)
    }

    pub fn map<U>(&self, mut value: impl FnMut(Wire, &T) -> U) -> PerWire<U> {
        PerWire(self.wires().zip(&self.0).map(|(wire, own)| value(wire, own)).collect())
    }
}

impl<T> Index<Wire> for PerWire<T> {
    type Output = T;

    #[inline]
    fn index(&self, wire: Wire) -> &T {
        &self.0[wire.0 as usize]
    }
}

impl<T> IndexMut<Wire> for PerWire<T> {
    #[inline]
    fn index_mut(&mut self, wire: Wire) -> &mut T {
        &mut self.0[wire.0 as usize]
    }
}

/// The pairs of a wire that lie in a fixed mask. `rfe` is [`Wire::RF`] under the mask `ext`.
#[derive(Clone, Copy, Debug)]
pub struct MaskedWire {
    pub wire: Wire,
    pub mask: Matrix,
}

pub type MaskedWires = SmallVec<[MaskedWire; 8]>;

/// A union of masked wires, which [`Circuit::parts`] lists. No wire occurs twice.
#[derive(Clone, Copy, Debug)]
pub struct WireUnion {
    start: u32,
    end: u32,
}

impl WireUnion {
    pub const EMPTY: WireUnion = WireUnion { start: 0, end: 0 };

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A gate comes after its operands, except that a recursive relation's `Union` comes before.
#[derive(Clone, Copy, Debug)]
pub enum Gate {
    /// rf, co, fr or a witness order, which the search asserts.
    Choice,
    /// One of [`Circuit::value_tests`], which grows as values become known.
    ValueTest,
    Fixed(Matrix),
    Union(WireUnion),
    Intersection(Wire, Wire),
    Composition(Wire, Wire),
    Product(Wire, Wire),
    Inverse(Wire),
    Domain(Wire),
    Closure(Wire),
    /// One of [`Circuit::joins`].
    Join(usize),
    /// Any pair violates an axiom.
    Reject(WireUnion),
    /// The pairs are edges of this acyclicity check.
    Feed(usize, WireUnion),
}

/// A join, with a wire for each of its edges.
#[derive(Clone, Debug)]
pub struct WiredJoin {
    pub join: Arc<Join>,
    pub edges: Vec<Wire>,
    /// The inverse of each edge that is fixed.
    pub inverses: Vec<Option<Matrix>>,
}

#[derive(Clone, Debug)]
pub struct Circuit {
    pub gates: PerWire<Gate>,
    pub joins: Vec<WiredJoin>,
    pub value_tests: Vec<(ValueTest, Wire)>,
    parts: Vec<MaskedWire>,
}

impl Circuit {
    pub fn new(orders: usize) -> Circuit {
        let mut gates = Vec::with_capacity(Wire::FIRST_ORDER + orders + 32);
        gates.resize(Wire::FIRST_ORDER + orders, Gate::Choice);
        Circuit {
            gates: PerWire(gates),
            joins: Vec::new(),
            value_tests: Vec::new(),
            parts: Vec::with_capacity(64),
        }
    }

    pub fn add(&mut self, gate: Gate) -> Wire {
        self.gates.0.push(gate);
        Wire(self.gates.len() as u32 - 1)
    }

    pub fn union_of(&mut self, parts: &[MaskedWire]) -> WireUnion {
        let start = self.parts.len() as u32;
        self.parts.extend_from_slice(parts);
        WireUnion { start, end: self.parts.len() as u32 }
    }

    #[inline]
    pub fn parts(&self, union: WireUnion) -> &[MaskedWire] {
        &self.parts[union.range()]
    }

    /// The same wires under the masks that `narrow` gives, less those whose mask is empty.
    pub fn narrowed(
        &mut self,
        union: WireUnion,
        mut narrow: impl FnMut(MaskedWire) -> Matrix,
    ) -> WireUnion {
        let start = self.parts.len() as u32;
        for at in union.range() {
            let part = self.parts[at];
            let mask = narrow(part);
            if mask != Matrix::EMPTY {
                self.parts.push(MaskedWire { mask, ..part });
            }
        }
        WireUnion { start, end: self.parts.len() as u32 }
    }

    /// Adds the parts of `union` to `merged`, with one mask for each wire.
    pub fn merge_into<R: Row>(
        &self,
        merged: &mut MaskedWires,
        union: WireUnion,
        store: &mut Store<R>,
    ) {
        for &part in self.parts(union) {
            match merged.iter_mut().find(|known| known.wire == part.wire) {
                Some(known) => known.mask = store.union(known.mask, part.mask),
                None => merged.push(part),
            }
        }
    }

    /// The mask of `wire` in the union, which is empty if the wire is not there.
    pub fn mask_of(&self, union: WireUnion, wire: Wire) -> Matrix {
        let part = self.parts(union).iter().find(|part| part.wire == wire);
        part.map_or(Matrix::EMPTY, |part| part.mask)
    }

    /// How many parts all unions have, for [`Circuit::forget_unions`].
    pub fn size_of_unions(&self) -> usize {
        self.parts.len()
    }

    pub fn forget_unions(&mut self, size: usize) {
        self.parts.truncate(size);
    }

    pub fn for_each_operand(&self, gate: Gate, mut visit: impl FnMut(Wire)) {
        match gate {
            Gate::Choice | Gate::ValueTest | Gate::Fixed(_) => {}
            Gate::Union(union) | Gate::Reject(union) | Gate::Feed(_, union) => {
                self.parts(union).iter().for_each(|part| visit(part.wire))
            }
            Gate::Intersection(a, b) | Gate::Composition(a, b) | Gate::Product(a, b) => {
                visit(a);
                visit(b);
            }
            Gate::Inverse(a) | Gate::Domain(a) | Gate::Closure(a) => visit(a),
            Gate::Join(join) => self.joins[join].edges.iter().copied().for_each(visit),
        }
    }

    /// The gates that reject or feed a check.
    pub fn checks(&self) -> impl Iterator<Item = Wire> {
        let is_check = |&wire: &Wire| matches!(self.gates[wire], Gate::Reject(_) | Gate::Feed(..));
        self.gates.wires().filter(is_check)
    }

    /// For each wire, whether one of `roots` is or depends on it.
    pub fn cone(&self, roots: impl IntoIterator<Item = Wire>) -> PerWire<bool> {
        let mut reached = self.gates.map(|_, _| false);
        let mut pending: SmallVec<[Wire; 32]> = roots.into_iter().collect();
        while let Some(wire) = pending.pop() {
            if !std::mem::replace(&mut reached[wire], true) {
                self.for_each_operand(self.gates[wire], |operand| pending.push(operand));
            }
        }
        reached
    }
}
