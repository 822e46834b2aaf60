//! The part of rf and co that has been chosen.

use super::Row;

/// The search changes it, and the engines read it. Each field has an entry for every event.
#[derive(Clone, Debug)]
pub struct Candidate<R> {
    /// rf: the reads that take their value from a write.
    pub readers: Vec<R>,
    /// co, transitively closed: the writes known to follow a write.
    pub later: Vec<R>,
    /// A guess at the first of `later`, which saves looking at the others when it is right.
    pub next: Vec<usize>,
}

impl<R: Row> Candidate<R> {
    pub fn new(events: usize) -> Self {
        Candidate {
            readers: vec![R::EMPTY; events],
            later: vec![R::EMPTY; events],
            next: vec![0; events],
        }
    }
}
