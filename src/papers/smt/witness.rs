//! An execution, read back from a solver's model.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::axioms::Axioms;
use super::terms::SmtTerm;
use super::values::{Symbolic, decode};
use crate::program::{LocationId, Value};
use crate::source::Span;

#[derive(Debug)]
pub struct Witness {
    /// The accesses that happen, thread by thread in program order.
    pub steps: Vec<WitnessAccess>,
    /// The final state, over the program's shown columns.
    pub state: Vec<Value>,
}

#[derive(Debug)]
pub struct WitnessAccess {
    pub thread: usize,
    pub span: Span,
    pub location: LocationId,
    /// The value read, and the index of the access that wrote it, or `None` for the initial write.
    pub read: Option<(Value, Option<usize>)>,
    /// The value written, and a number that rises along co.
    pub written: Option<(Value, i64)>,
}

/// The terms whose values make a witness.
pub fn probes(axioms: &Axioms, shown: &[Symbolic]) -> Vec<SmtTerm> {
    let parts = |value: &Symbolic| [value.base, value.bits];
    let mut probes = shown.iter().flat_map(parts).collect_vec();
    for (id, event) in
        axioms.events.all.iter().enumerate().filter(|(_, event)| event.thread.is_some())
    {
        probes.push(event.guard);
        if let Some(value) = &event.read {
            probes.extend(parts(value));
            probes.extend(axioms.events.sources(id).map(|(write, _)| axioms.rf(write, id)));
        }
        if let Some(value) = &event.written {
            probes.extend(parts(value));
            probes.push(axioms.rank(id));
        }
    }
    probes.into_iter().unique().collect()
}

impl Witness {
    /// `model` has the value of each of [`probes`].
    pub(super) fn new(
        axioms: &Axioms,
        shown: &[Symbolic],
        model: &FxHashMap<SmtTerm, i64>,
    ) -> Witness {
        let events = axioms.events;
        let value = |value: &Symbolic| decode(model[&value.base], model[&value.bits]);
        let accesses = events
            .all
            .iter()
            .enumerate()
            .filter_map(|(id, event)| Some((id, event, event.thread?, event.location?)));
        let happening = accesses.filter(|(_, event, ..)| model[&event.guard] != 0).collect_vec();
        let source = |read: usize| {
            let (write, _) =
                events.sources(read).find(|&(write, _)| model[&axioms.rf(write, read)] != 0)?;
            happening.iter().position(|&(id, ..)| id == write)
        };
        let steps = happening.iter().map(|&(id, event, thread, location)| WitnessAccess {
            thread,
            span: event.span,
            location,
            read: event.read.as_ref().map(|read| (value(read), source(id))),
            written: event
                .written
                .as_ref()
                .map(|written| (value(written), model[&axioms.rank(id)])),
        });
        Witness { steps: steps.collect(), state: shown.iter().map(value).collect() }
    }
}
