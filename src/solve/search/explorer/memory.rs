//! The live writes on the ordered locations, their order in co, and what the deciding reads took.

use super::script::{Script, Write};
use crate::program::{LocationId, Program, Value};
use crate::solve::search::board::Position;
use crate::solve::unfold::{Calculation, Deciding};

/// Numbers the writes in the order in which they became live, from 1.
pub type Stamp = usize;

#[derive(Clone, Copy)]
pub struct LiveWrite<'e> {
    pub position: Position,
    pub value: Option<Value>,
    /// `None` for an initial write.
    pub origin: Option<(&'e Script<'e>, &'e Write)>,
    /// Whether an atomic update has read from it, so that nothing else can follow it at once in co.
    pub is_taken: bool,
}

pub struct Memory<'e> {
    /// By stamp. The last of them may be those of the turn under way, which are not yet in co.
    pub writes: Vec<LiveWrite<'e>>,
    /// For each location, its writes by stamp, and the same in co order.
    pub by_age: Vec<Vec<Stamp>>,
    pub co: Vec<Vec<Stamp>>,
    /// By thread and event. An entry past the point that its thread has reached is stale.
    pub values: Vec<Vec<Option<Value>>>,
    pub sources: Vec<Vec<Option<Stamp>>>,
}

impl<'e> Memory<'e> {
    pub fn new(program: &Program, deciding: &Deciding) -> Self {
        let initial = |location, value| LiveWrite {
            position: Position::initial(location),
            value,
            origin: None,
            is_taken: false,
        };
        // No write has the stamp 0, which stands for "before all writes".
        let mut writes = vec![initial(LocationId(0), None)];
        let mut co = vec![Vec::new(); program.memory.locations().len()];
        for location in program.memory.locations().filter(|&it| deciding.is_ordered(it)) {
            co[location.index()].push(writes.len());
            writes.push(initial(location, Some(program.memory.initial(location))));
        }
        let threads = program.threads.len();
        let (values, sources) = (vec![Vec::new(); threads], vec![Vec::new(); threads]);
        Memory { writes, by_age: co.clone(), co, values, sources }
    }

    pub fn next_stamp(&self) -> Stamp {
        self.writes.len()
    }

    #[inline]
    pub fn newest(&self, location: LocationId) -> Stamp {
        *self.by_age[location.index()].last().expect("an ordered location has its initial write")
    }

    pub fn last_value(&self, location: LocationId) -> Option<Value> {
        let last =
            self.co[location.index()].last().expect("an ordered location has its initial write");
        self.writes[*last].value
    }

    pub fn place_in_co(&self, location: LocationId, write: Stamp) -> usize {
        let co = &self.co[location.index()];
        co.iter().rposition(|&other| other == write).expect("a live write is in co")
    }

    /// Gives a read its source, or leaves it open.
    #[inline]
    pub fn set_source(&mut self, thread: usize, read: usize, source: Option<Stamp>) {
        let (values, sources) = (&mut self.values[thread], &mut self.sources[thread]);
        if values.len() <= read {
            values.resize(read + 1, None);
            sources.resize(read + 1, None);
        }
        values[read] = source.and_then(|source| self.writes[source].value);
        sources[read] = source;
    }

    #[inline]
    pub fn evaluate(&self, thread: usize, calculation: Option<&Calculation>) -> Option<Value> {
        calculation?.evaluate(&self.values[thread])
    }
}
