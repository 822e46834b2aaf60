//! Reads from the network which choices an axiom would reject at once.
//!
//! Many axioms forbid a choice to meet some other relation. `fr(R, W), hb(W, R) ==> false` says
//! that no fr edge may run against `hb`. `hb` only grows, so a source that would give such an edge
//! now need not be tried.

use super::circuit::{Circuit, Gate, Wire};
use super::network::Network;
use super::store::{Matrix, Store};
use crate::solve::engine::{Candidate, Row};
use crate::solve::unfold::EventId;

/// How many unions and inverses may lie between a choice and the axiom.
const DEEPEST: usize = 3;

/// A pair of one choice is rejected if it lies in `mask`, and `other` has it.
#[derive(Clone, Copy)]
struct Veto {
    mask: Matrix,
    other: Matrix,
    /// Whether `other` has to have the pair the other way round.
    is_inverted: bool,
}

#[derive(Default)]
pub struct Vetoes {
    /// For each of [`Wire::COMMUNICATION`].
    by_choice: [Vec<Veto>; 3],
}

impl Vetoes {
    pub fn new<R: Row>(circuit: &Circuit, network: &Network<R>, store: &mut Store<R>) -> Vetoes {
        let mut vetoes = Vetoes::default();
        for check in circuit.checks() {
            let Gate::Reject(union) = circuit.gates[check] else { continue };
            for part in circuit.parts(union) {
                let mut add = |wire, other: Option<Matrix>| {
                    if let Some(other) = other {
                        let veto = Veto { mask: part.mask, other, is_inverted: false };
                        vetoes.trace_back(circuit, store, wire, veto, DEEPEST);
                    }
                };
                if let Gate::Intersection(a, b) = circuit.gates[part.wire] {
                    add(a, network.value(b));
                    add(b, network.value(a));
                } else {
                    add(part.wire, Some(Matrix::FULL));
                }
            }
        }
        vetoes
    }

    /// Passes a veto on the pairs of `wire` back to the choices that the wire copies.
    fn trace_back<R: Row>(
        &mut self,
        circuit: &Circuit,
        store: &mut Store<R>,
        wire: Wire,
        veto: Veto,
        depth: usize,
    ) {
        if veto.mask == Matrix::EMPTY || store.room() == 0 {
            return;
        }
        match (wire.communication(), circuit.gates[wire]) {
            (Some(choice), _) => self.by_choice[choice].push(veto),
            _ if depth == 0 => {}
            (_, Gate::Inverse(operand)) => {
                let mask = store.inverse(veto.mask);
                let veto = Veto { mask, is_inverted: !veto.is_inverted, ..veto };
                self.trace_back(circuit, store, operand, veto, depth - 1);
            }
            (_, Gate::Union(union)) => {
                for part in circuit.parts(union) {
                    let mask = store.intersection(veto.mask, part.mask);
                    self.trace_back(circuit, store, part.wire, Veto { mask, ..veto }, depth - 1);
                }
            }
            _ => {}
        }
    }

    /// Those of `sources` that no veto keeps `read` from.
    #[inline]
    pub fn possible_sources<R: Row>(
        &self,
        store: &Store<R>,
        candidate: &Candidate<R>,
        read: EventId,
        mut sources: R,
    ) -> R {
        let [rf, _, fr] = &self.by_choice;
        for veto in rf {
            let masked = store.preimage(veto.mask, sources, R::only(read));
            sources &= !match veto.is_inverted {
                true => masked & store.row(veto.other, read),
                false => store.preimage(veto.other, masked, R::only(read)),
            };
        }
        let seen = vetoed_from(fr, store, read);
        if !seen.is_empty() {
            sources &= !candidate.overwritten_by(sources, seen);
        }
        sources
    }

    /// The writes that a veto keeps `write` from preceding in co.
    pub fn cannot_precede<R: Row>(
        &self,
        store: &Store<R>,
        candidate: &Candidate<R>,
        write: EventId,
    ) -> R {
        let [_, co, fr] = &self.by_choice;
        let through_reads = candidate.rf[write].events().map(|read| vetoed_from(fr, store, read));
        through_reads.fold(vetoed_from(co, store, write), |all, writes| all | writes)
    }
}

/// The ends of the vetoed pairs that start at `from`.
#[inline]
fn vetoed_from<R: Row>(vetoes: &[Veto], store: &Store<R>, from: EventId) -> R {
    vetoes.iter().fold(R::EMPTY, |all, veto| {
        let masked = store.row(veto.mask, from);
        all | match veto.is_inverted {
            true => store.preimage(veto.other, masked, R::only(from)),
            false => masked & store.row(veto.other, from),
        }
    })
}
