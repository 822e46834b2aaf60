//! A program as guarded events: every access that some path makes, with the condition for it.

use std::collections::BTreeSet;

use super::execute::Executor;
use super::terms::{TRUE, Term, Terms};
use super::values::Symbolic;
use crate::outcome::Monitor;
use crate::program::{LocationId, Program, Tags, VariableId};
use crate::source::{Error, Result, Span, limits};
use crate::unfold::refuse_mixed_sizes;

/// An access through a computed address is one event for each location that it may reach.
#[derive(Clone, Debug)]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// The event happens exactly if this holds.
    pub guard: Term,
    /// `None` for a fence.
    pub location: Option<LocationId>,
    pub read: Option<Symbolic>,
    pub written: Option<Symbolic>,
    pub tags: Tags,
    pub bytes: u8,
    pub span: Span,
}

#[derive(Default)]
pub struct Events {
    /// The initial writes, then each thread's events. Two of one thread that both happen are in
    /// program order.
    pub all: Vec<Event>,
    /// The read and the write of each atomic pair, and when both happen.
    pub pairs: Vec<(usize, usize, Term)>,
    /// For each thread, the condition under which it runs to its end, and its last registers.
    pub finished: Vec<(Term, Vec<Symbolic>)>,
    /// The threads that may be cut off in a loop, and when.
    pub cut_offs: Vec<(usize, Term)>,
    /// The threads that may do something illegal, when, and what.
    pub faults: Vec<(usize, Term, Error)>,
}

impl Events {
    pub fn new(
        terms: &Terms,
        program: &Program,
        unroll: usize,
        monitor: &Monitor,
    ) -> Result<Events> {
        limits::THREADS.check(program.threads.len())?;
        program.refuse_unsequenced("bmc")?;
        let memory = &program.memory;
        let initial = |location| Event {
            thread: None,
            guard: TRUE,
            location: Some(location),
            read: None,
            written: Some(terms.value(memory.initial(location))),
            tags: Tags::NONE,
            bytes: 0,
            span: Span::default(),
        };
        // What a load may point to depends on the stores, so run again until no store adds to it.
        let mut stored: Vec<BTreeSet<VariableId>> = vec![BTreeSet::new(); memory.locations().len()];
        loop {
            let mut events =
                Events { all: memory.locations().map(initial).collect(), ..Events::default() };
            for thread in 0..program.threads.len() {
                Executor::new(terms, program, thread, unroll, &stored, &mut events).run(monitor)?;
            }
            let mut grew = false;
            for event in &events.all {
                if let (Some(location), Some(value)) = (event.location, &event.written) {
                    value
                        .targets
                        .iter()
                        .for_each(|&target| grew |= stored[location.index()].insert(target));
                }
            }
            if !grew {
                let accesses = events.all.iter().filter_map(|event| {
                    Some((event.location?, event.bytes, event.written.is_some(), event.span))
                });
                refuse_mixed_sizes(program, accesses)?;
                return Ok(events);
            }
        }
    }

    /// The writes to a location, the initial one first.
    pub fn writes(&self, location: LocationId) -> impl Iterator<Item = (usize, &Symbolic)> {
        let here =
            self.all.iter().enumerate().filter(move |(_, event)| event.location == Some(location));
        here.filter_map(|(id, event)| Some((id, event.written.as_ref()?)))
    }

    /// The writes that `read` may read from. Every model forbids its own thread's later ones.
    pub fn sources(&self, read: usize) -> impl Iterator<Item = (usize, &Symbolic)> {
        let Event { thread, location, .. } = self.all[read];
        let writes = location.into_iter().flat_map(|location| self.writes(location));
        writes.filter(move |&(write, _)| write < read || self.all[write].thread != thread)
    }
}
