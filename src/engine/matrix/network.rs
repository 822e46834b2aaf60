//! Runs a circuit semi-naively: each gate passes on only the pairs that are new.

use super::circuit::{Circuit, EVERYTHING, Gate, Taps, Wire};
use super::closures::Closures;
use super::store::{Matrix, Store};
use crate::engine::Row;

/// A wire's pairs, and those of them that its readers have yet to see. Rows of `fresh` outside its
/// domain are stale.
#[derive(Clone, Copy)]
struct Signal {
    value: Matrix,
    fresh: Matrix,
}

const DEAD: Signal = Signal { value: Matrix::EMPTY, fresh: Matrix::EMPTY };

pub struct Network<R> {
    signals: Vec<Signal>,
    inputs: usize,
    /// The live gates that compute or check something, in order.
    schedule: Vec<(Gate, Signal)>,
    /// The `fresh` of each wire that an earlier gate reads.
    feedback: Vec<Matrix>,
    /// The rows changed, each with its value before.
    trail: Vec<(Matrix, u32, R)>,
    marks: Vec<usize>,
}

impl<R: Row> Network<R> {
    pub fn new(circuit: &Circuit, store: &mut Store<R>) -> Self {
        let inputs = circuit.gates.iter().take_while(|gate| matches!(gate, Gate::Input)).count();
        let (mut signals, mut schedule) =
            (Vec::with_capacity(circuit.gates.len()), Vec::with_capacity(circuit.gates.len()));
        let mut read_early: Vec<Wire> = Vec::new();
        for (wire, (&gate, live)) in circuit.gates.iter().zip(circuit.live()).enumerate() {
            let signal = match gate {
                _ if !live || wire == EVERYTHING => DEAD,
                Gate::Reject(_) | Gate::Feed(..) => DEAD,
                Gate::Fixed(value) => Signal { value, fresh: Matrix::EMPTY },
                _ => Signal { value: store.blank(), fresh: store.blank() },
            };
            signals.push(signal);
            if live && !matches!(gate, Gate::Input | Gate::Fixed(_)) {
                schedule.push((gate, signal));
            }
            if let (true, Gate::Gather(taps)) = (live, gate) {
                read_early.extend(
                    circuit.taps(taps).iter().map(|tap| tap.wire).filter(|&read| read > wire),
                );
            }
        }
        signals[EVERYTHING] = Signal { value: Matrix::FULL, fresh: Matrix::FULL };
        let feedback = read_early.into_iter().map(|wire| signals[wire].fresh).collect();
        Network {
            signals,
            inputs,
            schedule,
            feedback,
            trail: Vec::with_capacity(256),
            marks: Vec::with_capacity(32),
        }
    }

    /// The wire's relation, unless no check needs it.
    pub fn value(&self, wire: Wire) -> Option<Matrix> {
        Some(self.signals.get(wire)?.value).filter(|&value| value != Matrix::EMPTY)
    }

    pub fn mark(&mut self) {
        self.marks.push(self.trail.len());
    }

    pub fn undo(&mut self, store: &mut Store<R>) {
        let mark = self.marks.pop().unwrap_or(self.trail.len());
        for (matrix, event, before) in self.trail.drain(mark..).rev() {
            *store.row_mut(matrix, event as usize) = before;
            *store.domain_mut(matrix) &= !R::only(event as usize).when(before.is_empty());
        }
    }

    pub fn input(&mut self, store: &mut Store<R>, wire: Wire, from: usize, to: R) {
        Writer { store, trail: &mut self.trail, output: self.signals[wire] }.add(from, to);
    }

    /// Draws the consequences of the inputs given since the last run. False on a violation.
    pub fn run(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        closures: &mut Closures<R>,
    ) -> bool {
        loop {
            let consistent = self.sweep(circuit, store, closures);
            self.signals[EVERYTHING].fresh = Matrix::EMPTY;
            self.signals[..self.inputs]
                .iter()
                .for_each(|input| *store.domain_mut(input.fresh) = R::EMPTY);
            if !consistent {
                self.feedback.iter().for_each(|&fresh| *store.domain_mut(fresh) = R::EMPTY);
                return false;
            }
            if self.feedback.iter().all(|&fresh| store.domain(fresh).is_empty()) {
                return true;
            }
        }
    }

    /// A gate forgets its fresh pairs just before it runs again, so each reader sees them once.
    fn sweep(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        closures: &mut Closures<R>,
    ) -> bool {
        let signals = &self.signals[..];
        for &(gate, output) in &self.schedule {
            *store.domain_mut(output.fresh) = R::EMPTY;
            let mut writer = Writer { store, trail: &mut self.trail, output };
            let taps = |taps: Taps| {
                circuit.taps(taps).iter().map(|tap| (signals[tap.wire].fresh, tap.mask))
            };
            match gate {
                Gate::Input | Gate::Fixed(_) => {}
                Gate::Gather(parts) => {
                    taps(parts).for_each(|(fresh, mask)| writer.add_masked(fresh, mask))
                }
                Gate::Intersection(a, b) => {
                    writer.add_masked(signals[a].fresh, signals[b].value);
                    writer.add_masked(signals[b].fresh, signals[a].value);
                }
                Gate::Composition(a, b) => {
                    writer.add_composition(signals[a].fresh, signals[b].value);
                    writer.add_composition(signals[a].value, signals[b].fresh);
                }
                Gate::Product(a, b) => writer.add_product(signals[a], signals[b]),
                Gate::Inverse(a) => writer.add_inverse(signals[a].fresh),
                Gate::Domain(a) => writer
                    .store
                    .domain(signals[a].fresh)
                    .events()
                    .for_each(|event| writer.add(event, R::only(event))),
                Gate::Closure(a) => writer.add_paths(signals[a].fresh),
                Gate::Reject(parts) | Gate::Feed(_, parts) => {
                    for (fresh, mask) in taps(parts) {
                        for from in (store.domain(fresh) & store.domain(mask)).events() {
                            let to = store.row(fresh, from) & store.row(mask, from);
                            if !to.is_empty()
                                && !matches!(gate, Gate::Feed(check, _) if closures.add(check, from, to))
                            {
                                return false;
                            }
                        }
                    }
                }
            }
        }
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
    #[inline]
    fn add(&mut self, from: usize, to: R) {
        let Signal { value, fresh } = self.output;
        let before = self.store.row(value, from);
        let new = to & !before;
        if !new.is_empty() {
            self.trail.push((value, from as u32, before));
            *self.store.row_mut(value, from) = before | new;
            *self.store.domain_mut(value) |= R::only(from);
            let unseen = self.store.row(fresh, from).when(self.store.domain(fresh).has(from));
            *self.store.row_mut(fresh, from) = unseen | new;
            *self.store.domain_mut(fresh) |= R::only(from);
        }
    }

    #[inline]
    fn add_masked(&mut self, pairs: Matrix, mask: Matrix) {
        for from in (self.store.domain(pairs) & self.store.domain(mask)).events() {
            self.add(from, self.store.row(pairs, from) & self.store.row(mask, from));
        }
    }

    #[inline]
    fn add_composition(&mut self, a: Matrix, b: Matrix) {
        let middle = self.store.domain(b);
        for from in self.store.domain(a).when(!middle.is_empty()).events() {
            let through = self.store.row(a, from) & middle;
            if !through.is_empty() {
                self.add(from, through.image(self.store.rows(b)));
            }
        }
    }

    fn add_product(&mut self, a: Signal, b: Signal) {
        let grew = !self.store.domain(b.fresh).is_empty();
        let to = self.store.domain(b.value);
        self.store
            .domain(if grew { a.value } else { a.fresh })
            .events()
            .for_each(|from| self.add(from, to));
    }

    fn add_inverse(&mut self, pairs: Matrix) {
        for from in self.store.domain(pairs).events() {
            self.store.row(pairs, from).events().for_each(|to| self.add(to, R::only(from)));
        }
    }

    fn add_paths(&mut self, edges: Matrix) {
        let closure = self.output.value;
        for from in self.store.domain(edges).events() {
            let to = self.store.row(edges, from) & !self.store.row(closure, from);
            if !to.is_empty() {
                let gained = to | self.store.image(closure, to);
                self.add(from, gained);
                for earlier in self.store.domain(closure).events() {
                    if self.store.row(closure, earlier).has(from) {
                        self.add(earlier, gained);
                    }
                }
            }
        }
    }
}
