//! The engine that takes events one at a time, for programs whose events are not known in advance.
//!
//! The idea: a new event comes last in its thread, and reads from a write that is there. So it has
//! no successor in `sb` or `rf`, and a relation built from those, such as happens-before, gains
//! only pairs that end in it. That is one column of a matrix, and taking the event back costs
//! nothing. `terms` finds such relations in the model, and `steps` turns them into a straight line
//! of word operations for each class of event.
//!
//! For `hb = (sb ∪ sw)⁺` and a new event whose column of `sb ∪ sw` is `{a, b}`, the column of `hb`
//! is `{a, b} ∪ hb[a] ∪ hb[b]`.
//!
//! Other relations, such as RC11's `psc`, can gain pairs of old events. They are not kept. Most
//! relate only events with a path in `sb ∪ rf ∪ co ∪ fr`, so their axioms can fail only where that
//! has a cycle, and only there does `evaluation` work them out.
//!
//! The invariant: for each relation that is kept, the columns of the events so far are exact. While
//! some read has a source that came after it, that holds only for those that depend on no choice.

mod evaluation;
mod folding;
mod graph;
mod plan;
mod steps;
mod terms;
mod traits;
mod translation;

use std::sync::Arc;

pub use plan::OnlinePlan;

use crate::solve::engine::{Flags, Row, Wide, Widest};
use crate::solve::unfold::EventId;
use graph::Columns;

/// What a model can tell of an event by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventClass {
    pub reads: bool,
    pub writes: bool,
    pub is_initial: bool,
    /// If it is half of an atomic pair, whose write comes right after its read.
    pub pairing: Option<Pairing>,
    pub tags: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pairing {
    #[default]
    OneInstruction,
    /// A load-reserve and a store-conditional.
    Reservation,
}

/// The place of an [`EventClass`] in the list that the plan was made for.
pub type ClassId = u8;

/// The reads that an event depends on, in the order of `addr`, `data`, `ctrl`, `pick_addr`,
/// `pick_data` and `pick_ctrl`.
pub type Dependencies = [Vec<EventId>; 6];

pub struct NewEvent<'a> {
    pub class: ClassId,
    /// The last event of its thread, and that on its location.
    pub previous: Option<EventId>,
    pub neighbour: Option<EventId>,
    /// A read without one has to get it from [`Graph::set_source`].
    pub source: Option<EventId>,
    /// The writes after its source in co.
    pub overwriters: &'a [EventId],
    /// The writes after itself in co.
    pub later: &'a [EventId],
    pub dependencies: Option<&'a Dependencies>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// With the flags that it raises.
    Allowed(Flags),
    /// By a cycle in `sb ∪ rf ∪ co ∪ fr`. A read of the last write in co can never close one.
    Cyclic,
    /// By an axiom that might reject any event.
    Rejected,
}

/// An execution graph under a model. Events are numbered as they come.
pub trait Graph {
    fn capacity(&self) -> usize;

    /// The event is there afterwards, whatever the judgement. After a rejection it has to go.
    fn push(&mut self, event: &NewEvent) -> Judgement;

    /// Removes the last event. Says whether [`Graph::note_rival`] has marked it.
    fn pop(&mut self) -> bool;

    /// How many of the first writes of `co` are hidden from an event that is yet to come: it can
    /// neither read one, nor follow one at once.
    fn hidden_writes(&mut self, event: &NewEvent, co: &[EventId]) -> usize;

    /// A thread, whose last event is `previous`, is about to write to the location of `neighbour`.
    /// Marks the reads there from which no path in `sb ∪ rf` leads to the write.
    fn note_rival(&mut self, previous: Option<EventId>, neighbour: EventId);

    /// Whether a path in `sb ∪ rf` leads from one event to the other, not counting late sources.
    fn causes(&self, from: EventId, to: EventId) -> bool;

    /// Whether dependencies and rf lead from this event to the last one.
    fn last_depends_on(&self, event: EventId) -> bool;

    /// Gives a read a source that came after it, or takes that away.
    fn set_source(&mut self, read: EventId, source: Option<EventId>);

    /// Judges the events so far, after [`Graph::set_source`].
    fn judge_again(&mut self) -> Judgement;

    /// Judges by all axioms, and raises all flags, as if no more events came.
    fn judge_as_complete(&mut self) -> Judgement;

    /// Whether a path in `sb ∪ rf` leads from the read to the last event, a write, and yet the model
    /// might let it read from that.
    fn may_read_later(&mut self, read: EventId) -> bool;

    /// An event that a flag relates the last one to.
    fn flagged_with(&self) -> Option<EventId>;
}

impl OnlinePlan {
    /// An empty graph with room for so many events, or for as many as any can have.
    pub fn graph(self: &Arc<Self>, events: usize) -> Box<dyn Graph> {
        match events {
            0..=64 => Box::new(Columns::<u64>::new(self.clone())),
            65..=128 => Box::new(Columns::<u128>::new(self.clone())),
            _ if events <= Wide::<4>::EVENTS => Box::new(Columns::<Wide<4>>::new(self.clone())),
            _ => Box::new(Columns::<Widest>::new(self.clone())),
        }
    }
}
