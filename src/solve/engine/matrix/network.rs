//! Runs a circuit semi-naively: each gate passes on only the pairs that are new.
//!
//! A wire has its whole relation, and the *fresh* pairs that its readers have yet to see. A gate
//! derives from the fresh pairs of one operand and the whole of the other: `a ; b` gains
//! `fresh(a) ; b` and `a ; fresh(b)`. Between two runs nothing is fresh, and each wire holds the
//! gate's result on the inputs so far, as far as its demand reaches.

use smallvec::SmallVec;

use super::circuit::{Circuit, Gate, PerWire, Wire, WireBits, WireUnion, WiredJoin};
use super::closures::Closures;
use super::store::{Matrix, Store};
use crate::solve::engine::Row;
use crate::solve::unfold::EventId;

#[derive(Clone, Copy)]
struct Signal {
    value: Matrix,
    /// Its rows outside its domain are stale.
    fresh: Matrix,
    /// The pairs that can matter to a check. No other is kept.
    demand: Matrix,
}

const UNUSED: Signal = Signal { value: Matrix::EMPTY, fresh: Matrix::EMPTY, demand: Matrix::EMPTY };

/// A gate that computes or checks something.
struct Scheduled {
    gate: Gate,
    output: Signal,
    /// The [`Wire::bit`] of each operand, and its own.
    reads: WireBits,
    writes: WireBits,
}

pub struct Network<R> {
    signals: PerWire<Signal>,
    schedule: Vec<Scheduled>,
    /// The `fresh` of each input.
    inputs: SmallVec<[Matrix; 4]>,
    /// The wires that an earlier gate reads.
    feedback: Vec<Wire>,
    /// The bits of the inputs that have fresh pairs.
    changed: WireBits,
    /// The bits of the gates that may have fresh pairs left from an earlier sweep.
    stale: WireBits,
    /// The rows changed, each with its value before.
    trail: Vec<(Matrix, u32, R)>,
    marks: Vec<usize>,
}

impl<R: Row> Network<R> {
    /// Runs only the `live` gates. Without `demands`, each keeps all its pairs.
    pub fn new(
        circuit: &Circuit,
        live: &PerWire<bool>,
        demands: Option<&PerWire<Matrix>>,
        store: &mut Store<R>,
    ) -> Self {
        let mut schedule = Vec::with_capacity(circuit.gates.len());
        let (mut inputs, mut feedback) = (SmallVec::new(), Vec::new());
        let signals = circuit.gates.map(|wire, &gate| {
            let demand = demands.map_or(Matrix::FULL, |demands| demands[wire]);
            let output = match gate {
                _ if wire == Wire::EVERYTHING => {
                    return Signal { value: Matrix::FULL, fresh: Matrix::FULL, demand };
                }
                _ if !live[wire] => return UNUSED,
                Gate::Fixed(value) => return Signal { value, fresh: Matrix::EMPTY, demand },
                Gate::Reject(_) | Gate::Feed(..) => UNUSED,
                _ if demand == Matrix::EMPTY => return UNUSED,
                _ => Signal { value: store.blank(), fresh: store.blank(), demand },
            };
            if matches!(gate, Gate::Choice | Gate::ValueTest) {
                inputs.push(output.fresh);
                return output;
            }
            let mut reads = 0;
            circuit.for_each_operand(gate, |operand| {
                reads |= operand.bit();
                if operand > wire {
                    feedback.push(operand);
                }
            });
            schedule.push(Scheduled { gate, output, reads, writes: wire.bit() });
            output
        });
        Network {
            signals,
            schedule,
            inputs,
            feedback,
            changed: Wire::EVERYTHING.bit(),
            stale: 0,
            trail: Vec::with_capacity(256),
            marks: Vec::with_capacity(32),
        }
    }

    /// The wire's relation, unless no check needs it.
    pub fn value(&self, wire: Wire) -> Option<Matrix> {
        Some(self.signals[wire].value).filter(|&value| value != Matrix::EMPTY)
    }

    pub fn demand(&self, wire: Wire) -> Matrix {
        self.signals[wire].demand
    }

    pub fn mark(&mut self) {
        self.marks.push(self.trail.len());
    }

    pub fn undo(&mut self, store: &mut Store<R>) {
        let mark = self.marks.pop().expect("each undo has its mark");
        for &(matrix, event, before) in self.trail[mark..].iter().rev() {
            let event = EventId::at(event as usize);
            *store.row_mut(matrix, event) = before;
            *store.domain_mut(matrix) &= !R::only(event).when(before.is_empty());
        }
        self.trail.truncate(mark);
    }

    #[inline]
    pub fn input(&mut self, store: &mut Store<R>, wire: Wire, from: EventId, to: R) {
        let output = self.signals[wire];
        Writer { store, trail: &mut self.trail, output }.add(from, to);
        if !store.domain(output.fresh).is_empty() {
            self.changed |= wire.bit();
        }
    }

    /// Draws the consequences of the inputs given since the last run. False on a violation.
    pub fn run(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        closures: &mut Closures<R>,
    ) -> bool {
        let mut changed = std::mem::take(&mut self.changed);
        while changed != 0 {
            let consistent = self.sweep(circuit, store, closures, changed);
            self.signals[Wire::EVERYTHING].fresh = Matrix::EMPTY;
            self.inputs.iter().for_each(|&fresh| *store.domain_mut(fresh) = R::EMPTY);
            changed = 0;
            for &wire in &self.feedback {
                let fresh = store.domain_mut(self.signals[wire].fresh);
                if !consistent {
                    *fresh = R::EMPTY;
                } else if !fresh.is_empty() {
                    changed |= wire.bit();
                }
            }
            if !consistent {
                return false;
            }
        }
        true
    }

    /// A gate forgets its fresh pairs just before its turn, so each reader sees them once.
    fn sweep(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        closures: &mut Closures<R>,
        mut changed: WireBits,
    ) -> bool {
        let (signals, stale) = (&self.signals, self.stale);
        // If a violation ends the sweep, any gate may be left with fresh pairs.
        self.stale = WireBits::MAX;
        for scheduled in &self.schedule {
            if (scheduled.reads & changed) | (scheduled.writes & stale) == 0 {
                continue;
            }
            let &Scheduled { gate, output, reads, writes } = scheduled;
            *store.domain_mut(output.fresh) = R::EMPTY;
            if reads & changed == 0 {
                continue;
            }
            let mut writer = Writer { store, trail: &mut self.trail, output };
            let parts = |union: WireUnion| {
                circuit.parts(union).iter().map(|part| (signals[part.wire].fresh, part.mask))
            };
            match gate {
                Gate::Choice | Gate::ValueTest | Gate::Fixed(_) => {
                    unreachable!("an input is never scheduled")
                }
                Gate::Union(union) => {
                    for (fresh, mask) in parts(union) {
                        writer.add_masked(fresh, mask);
                    }
                }
                Gate::Intersection(a, b) => {
                    writer.add_masked(signals[a].fresh, signals[b].value);
                    writer.add_masked(signals[b].fresh, signals[a].value);
                }
                Gate::Composition(a, b) => writer.add_composition(signals[a], signals[b]),
                Gate::Product(a, b) => writer.add_product(signals[a], signals[b]),
                Gate::Inverse(a) => writer.add_inverse(signals[a].fresh),
                Gate::Domain(a) => writer.add_domain(signals[a].fresh),
                Gate::Closure(a) => writer.add_paths(signals[a].fresh),
                Gate::Join(join) => writer.add_join(&circuit.joins[join], signals),
                Gate::Reject(union) => {
                    if parts(union).any(|(fresh, mask)| store.meets(fresh, mask)) {
                        return false;
                    }
                }
                Gate::Feed(check, union) => {
                    for (fresh, mask) in parts(union) {
                        for from in (store.domain(fresh) & store.domain(mask)).events() {
                            let to = store.row(fresh, from) & store.row(mask, from);
                            if !to.is_empty() && !closures.add(check, from, to) {
                                return false;
                            }
                        }
                    }
                }
            }
            if !store.domain(output.fresh).is_empty() {
                changed |= writes;
            }
        }
        self.stale = changed;
        true
    }
}

/// Adds pairs to one wire.
struct Writer<'a, R> {
    store: &'a mut Store<R>,
    trail: &'a mut Vec<(Matrix, u32, R)>,
    output: Signal,
}

impl<R: Row> Writer<'_, R> {
    #[inline(always)]
    fn add(&mut self, from: EventId, to: R) {
        let Signal { value, fresh, demand } = self.output;
        let before = self.store.row(value, from);
        let new = to & !before & self.store.row(demand, from);
        if !new.is_empty() {
            self.trail.push((value, from.index() as u32, before));
            *self.store.row_mut(value, from) = before | new;
            *self.store.domain_mut(value) |= R::only(from);
            let unseen = self.store.row(fresh, from).when(self.store.domain(fresh).has(from));
            *self.store.row_mut(fresh, from) = unseen | new;
            *self.store.domain_mut(fresh) |= R::only(from);
        }
    }

    /// The rows of `matrix` that are not empty, and in demand here.
    #[inline]
    fn demanded_rows(&self, matrix: Matrix) -> R {
        self.store.domain(matrix) & self.store.domain(self.output.demand)
    }

    #[inline(always)]
    fn add_masked(&mut self, pairs: Matrix, mask: Matrix) {
        for from in (self.demanded_rows(pairs) & self.store.domain(mask)).events() {
            self.add(from, self.store.row(pairs, from) & self.store.row(mask, from));
        }
    }

    #[inline]
    fn add_composition(&mut self, a: Signal, b: Signal) {
        for from in self.demanded_rows(a.fresh).events() {
            self.add(from, self.store.image(b.value, self.store.row(a.fresh, from)));
        }
        let middle = self.store.domain(b.fresh);
        if !middle.is_empty() {
            for from in self.store.preimage(a.value, self.demanded_rows(a.value), middle).events() {
                self.add(from, self.store.image(b.fresh, self.store.row(a.value, from)));
            }
        }
    }

    fn add_product(&mut self, a: Signal, b: Signal) {
        let has_new_columns = !self.store.domain(b.fresh).is_empty();
        let rows = self.demanded_rows(if has_new_columns { a.value } else { a.fresh });
        let to = self.store.domain(b.value);
        rows.events().for_each(|from| self.add(from, to));
    }

    fn add_inverse(&mut self, pairs: Matrix) {
        let demanded = self.store.domain(self.output.demand);
        for from in self.store.domain(pairs).events() {
            for to in (self.store.row(pairs, from) & demanded).events() {
                self.add(to, R::only(from));
            }
        }
    }

    fn add_domain(&mut self, pairs: Matrix) {
        self.store.domain(pairs).events().for_each(|event| self.add(event, R::only(event)));
    }

    /// Whatever reaches the start of a new edge gains all that its end reaches.
    fn add_paths(&mut self, edges: Matrix) {
        let closure = self.output.value;
        for from in self.store.domain(edges).events() {
            let to = self.store.row(edges, from) & !self.store.row(closure, from);
            if !to.is_empty() {
                let gained = to | self.store.image(closure, to);
                let earlier =
                    self.store.preimage(closure, self.store.domain(closure), R::only(from));
                (earlier | R::only(from)).events().for_each(|row| self.add(row, gained));
            }
        }
    }

    #[inline(never)]
    fn add_join(&mut self, wired: &WiredJoin, signals: &PerWire<Signal>) {
        let mut edges: SmallVec<[Matrix; 16]> =
            wired.edges.iter().map(|&wire| signals[wire].value).collect();
        let mut found: SmallVec<[R; 32]> = SmallVec::from_slice(self.store.rows(self.output.value));
        for (first, &wire) in wired.edges.iter().enumerate() {
            let Signal { value, fresh, .. } = signals[wire];
            if !self.store.domain(fresh).is_empty() {
                edges[first] = fresh;
                wired.join.run(self.store, first, (&edges, &wired.inverses), &mut found);
                edges[first] = value;
            }
        }
        if found[..] != *self.store.rows(self.output.value) {
            EventId::zip(&found).for_each(|(from, &to)| self.add(from, to));
        }
    }
}
