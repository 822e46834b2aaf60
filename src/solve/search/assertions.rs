//! An engine, together with the rf and co edges that it has been told of.

use crate::solve::engine::{Candidate, Engine, Row};
use crate::solve::unfold::EventId;

pub struct Assertions<R, E: ?Sized> {
    pub engine: Box<E>,
    pub candidate: Candidate<R>,
    /// The rows of co that changed, each with its value before.
    co_trail: Vec<(EventId, R)>,
}

impl<R: Row, E: Engine<R> + ?Sized> Assertions<R, E> {
    pub fn new(engine: Box<E>, events: usize) -> Self {
        let (candidate, co_trail) = (Candidate::new(events), Vec::with_capacity(events));
        Assertions { engine, candidate, co_trail }
    }

    /// False if the model rejects the edge. It stays in the candidate either way.
    #[inline]
    pub fn add_rf(&mut self, write: EventId, read: EventId) -> bool {
        self.candidate.rf[write] |= R::only(read);
        self.engine.assert_rf(&self.candidate, write, read)
    }

    /// Takes the edge out of the candidate. The engine forgets it when it is undone.
    #[inline]
    pub fn remove_rf(&mut self, write: EventId, read: EventId) {
        self.candidate.rf[write] &= !R::only(read);
    }

    /// Puts `write` before each of `later`. The caller keeps co transitive.
    pub fn add_co(&mut self, write: EventId, later: R) -> bool {
        let before = self.candidate.co[write];
        if !later.meets(!before) {
            return true;
        }
        self.co_trail.push((write, before));
        self.candidate.co[write] |= later;
        !later.has(write) && self.engine.assert_co(&self.candidate, write, later & !before)
    }

    /// Puts a new write right after `previous`, in a co that is total on `writes` so far.
    pub fn insert_in_co(&mut self, write: EventId, previous: EventId, writes: R) -> bool {
        let later = self.candidate.co[previous];
        let precedes = |&other: &EventId| self.candidate.co[other].has(previous);
        let earlier = R::of(writes.events().filter(precedes));
        self.candidate.co_next[previous] = write;
        // The nearest edge goes first, since it implies most of what the others would add.
        self.add_co(previous, R::only(write))
            && earlier.events().all(|other| self.add_co(other, R::only(write)))
            && self.add_co(write, later)
    }

    /// How often co has changed, for [`Assertions::undo_co`].
    #[inline]
    pub fn co_changes(&self) -> usize {
        self.co_trail.len()
    }

    /// Takes the later changes out of the candidate. The engine forgets them when it is undone.
    #[inline]
    pub fn undo_co(&mut self, changes: usize) {
        while self.co_trail.len() > changes {
            let (write, before) = self.co_trail.pop().expect("the trail is not empty");
            self.candidate.co[write] = before;
        }
    }
}
