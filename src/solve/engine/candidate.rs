//! The part of rf and co that has been chosen.

use super::Row;
use crate::solve::unfold::EventId;

/// The search changes it, and the engines read it. Each field has an entry for every event.
#[derive(Clone, Debug)]
pub struct Candidate<R> {
    /// For a write, the reads that take their value from it.
    pub rf: Vec<R>,
    /// For a write, the writes known to follow it. It is transitively closed.
    pub co: Vec<R>,
    /// A guess at a write's next one in co, which saves looking at the others when it is right.
    pub co_next: Vec<EventId>,
}

impl<R: Row> Candidate<R> {
    pub fn new(events: usize) -> Self {
        Candidate {
            rf: vec![R::EMPTY; events],
            co: vec![R::EMPTY; events],
            co_next: vec![EventId::default(); events],
        }
    }

    /// Those of `writes` that precede one of `overwriters` in co.
    #[inline]
    pub fn overwritten_by(&self, writes: R, overwriters: R) -> R {
        overwriters.rows_meeting(&self.co, writes)
    }
}
