//! For each wire, the pairs that it may ever have, and the pairs that can matter to a check.

use super::circuit::{Circuit, Gate, MaskedWire, PerWire, Wire};
use super::closures::Closures;
use super::network::Network;
use super::store::{Matrix, Store};
use crate::solve::engine::Row;

/// An upper bound on each `live` wire, given one on each of [`Wire::COMMUNICATION`].
///
/// Every gate is monotone, so it is enough to run the circuit once with every possible choice made
/// at the same time.
pub fn upper_bounds<R: Row>(
    circuit: &Circuit,
    live: &PerWire<bool>,
    possible: [Matrix; 3],
    store: &mut Store<R>,
) -> PerWire<Matrix> {
    let mut relaxed = circuit.clone();
    for wire in circuit.gates.wires().filter(|&wire| live[wire]) {
        // A join of every possible pair might take far longer than any that the search needs.
        if matches!(circuit.gates[wire], Gate::Choice | Gate::ValueTest | Gate::Join(_)) {
            let mask = wire.communication().map_or(Matrix::FULL, |at| possible[at]);
            let everything = relaxed.union_of(&[MaskedWire { wire: Wire::EVERYTHING, mask }]);
            relaxed.gates[wire] = Gate::Union(everything);
        }
    }
    let mut network = Network::new(&relaxed, live, None, store);
    let is_consistent = network.run(&relaxed, store, &mut Closures::none());
    assert!(is_consistent, "no check is among the live gates");
    circuit.gates.map(|wire, _| match network.value(wire) {
        Some(value) if !store.domain(value).is_empty() => value,
        _ => Matrix::EMPTY,
    })
}

/// For each wire, a superset of the pairs that can contribute to a pair which a check looks at.
///
/// It goes backward from the checks. If `a ; b` is wanted on the pairs D, then `a` is wanted on
/// `D ; bound(b)⁻¹`, and `b` on `bound(a)⁻¹ ; D`.
pub fn demands<R: Row>(
    circuit: &Circuit,
    bounds: &PerWire<Matrix>,
    store: &mut Store<R>,
) -> PerWire<Matrix> {
    let mut demands = circuit.gates.map(|_, _| Matrix::EMPTY);
    let live = circuit.cone(circuit.checks());
    let live_wires = || circuit.gates.wires().filter(|&wire| live[wire]);
    // One pass does not come back to a wire that closes a loop, so all of that is kept.
    for wire in live_wires() {
        circuit.for_each_operand(circuit.gates[wire], |operand| {
            if operand > wire {
                demands[operand] = Matrix::FULL;
            }
        });
    }
    for wire in live_wires().rev() {
        let gate = circuit.gates[wire];
        let wanted = match gate {
            Gate::Reject(_) | Gate::Feed(..) => Matrix::FULL,
            _ => store.intersection(demands[wire], bounds[wire]),
        };
        demands[wire] = wanted;
        if wanted == Matrix::EMPTY {
            continue;
        }
        let mut want = |store: &mut Store<R>, operand: Wire, pairs: Matrix| {
            demands[operand] = store.union(demands[operand], pairs);
        };
        match gate {
            Gate::Union(union) | Gate::Reject(union) | Gate::Feed(_, union) => {
                for part in circuit.parts(union) {
                    let pairs = store.intersection(wanted, part.mask);
                    want(store, part.wire, pairs);
                }
            }
            Gate::Intersection(a, b) => {
                want(store, a, wanted);
                want(store, b, wanted);
            }
            Gate::Composition(a, b) => {
                let (before, after) = (store.inverse(bounds[a]), store.inverse(bounds[b]));
                let first = store.composition(wanted, after);
                let second = store.composition(before, wanted);
                want(store, a, first);
                want(store, b, second);
            }
            Gate::Inverse(a) => {
                let pairs = store.inverse(wanted);
                want(store, a, pairs);
            }
            Gate::Domain(a) => {
                let pairs = store.product(store.domain(wanted), store.domain(Matrix::FULL));
                want(store, a, pairs);
            }
            Gate::Product(a, b) => {
                for (operand, events) in [(a, store.domain(wanted)), (b, store.range(wanted))] {
                    let pairs = store.product(events, store.domain(Matrix::FULL));
                    want(store, operand, pairs);
                }
            }
            Gate::Closure(edges) => {
                want(store, edges, Matrix::FULL);
                // Adding an edge looks up the paths that lead to it, and those that go on from it.
                let rows = store.domain(wanted) | store.range(bounds[edges]);
                let columns = store.range(wanted) | store.domain(bounds[edges]);
                demands[wire] = store.product(rows, columns);
            }
            _ => circuit.for_each_operand(gate, |operand| want(store, operand, Matrix::FULL)),
        }
    }
    demands
}
