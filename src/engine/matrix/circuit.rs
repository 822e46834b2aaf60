//! What is left of a model on one skeleton: the operations that depend on the search's choices.

use super::store::Matrix;

/// An index into [`Circuit::gates`]: a relation that grows during the search.
pub type Wire = usize;

/// Holds every pair from the start, so a fixed relation is this wire under a mask.
pub const EVERYTHING: Wire = 0;
pub const RF: Wire = 1;
pub const CO: Wire = 2;
/// `rf^-1 ; co`.
pub const FR: Wire = 3;
pub const FIRST_ORDER: Wire = 4;

/// The part of a wire's relation that lies in a fixed mask.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub wire: Wire,
    pub mask: Matrix,
}

/// A range of [`Circuit::taps`], which stands for their union.
#[derive(Clone, Copy, Debug, Default)]
pub struct Taps {
    start: u32,
    end: u32,
}

impl Taps {
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A gate comes after its inputs, except that a recursive relation's `Gather` comes before.
#[derive(Clone, Copy, Debug)]
pub enum Gate {
    /// What the search asserts.
    Input,
    Fixed(Matrix),
    Gather(Taps),
    Intersection(Wire, Wire),
    Composition(Wire, Wire),
    Product(Wire, Wire),
    Inverse(Wire),
    Domain(Wire),
    Closure(Wire),
    /// Any pair violates an axiom.
    Reject(Taps),
    /// The pairs are edges of this acyclicity check.
    Feed(usize, Taps),
}

#[derive(Debug, Default)]
pub struct Circuit {
    pub gates: Vec<Gate>,
    pub taps: Vec<Tap>,
}

impl Circuit {
    pub fn new(orders: usize) -> Circuit {
        let mut gates = Vec::with_capacity(FIRST_ORDER + orders + 32);
        gates.resize(FIRST_ORDER + orders, Gate::Input);
        Circuit { gates, taps: Vec::with_capacity(64) }
    }

    pub fn add(&mut self, gate: Gate) -> Wire {
        self.gates.push(gate);
        self.gates.len() - 1
    }

    pub fn add_taps(&mut self, taps: &[Tap]) -> Taps {
        let start = self.taps.len() as u32;
        self.taps.extend_from_slice(taps);
        Taps { start, end: self.taps.len() as u32 }
    }

    pub fn taps(&self, taps: Taps) -> &[Tap] {
        &self.taps[taps.range()]
    }

    /// For each wire, whether a check needs it. The inputs always count.
    pub fn live(&self) -> Vec<bool> {
        let is_root = |gate: &Gate| matches!(gate, Gate::Input | Gate::Reject(_) | Gate::Feed(..));
        let mut live = vec![false; self.gates.len()];
        let mut pending: Vec<Wire> =
            (0..live.len()).filter(|&wire| is_root(&self.gates[wire])).collect();
        while let Some(wire) = pending.pop() {
            match self.gates[wire] {
                _ if std::mem::replace(&mut live[wire], true) => {}
                Gate::Input | Gate::Fixed(_) => {}
                Gate::Gather(taps) | Gate::Reject(taps) | Gate::Feed(_, taps) => {
                    pending.extend(self.taps(taps).iter().map(|tap| tap.wire))
                }
                Gate::Intersection(a, b) | Gate::Composition(a, b) | Gate::Product(a, b) => {
                    pending.extend([a, b])
                }
                Gate::Inverse(a) | Gate::Domain(a) | Gate::Closure(a) => pending.push(a),
            }
        }
        live
    }
}
