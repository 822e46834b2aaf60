//! What the earlier runs of the rules were given and have derived, kept so that it can be undone.

use crate::model::Fact;
use crate::solve::engine::{Row, facts};
use crate::solve::unfold::{EventId, Skeleton};

/// The two relations that have to be acyclic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Graph {
    Uniproc,
    Global,
}

#[derive(Clone, Copy)]
pub enum Relation {
    Int,
    Rf,
    Co,
    /// The transitive closure of a graph.
    Paths(Graph),
}

impl Relation {
    const COUNT: usize = 5;

    fn number(self) -> usize {
        match self {
            Relation::Int => 0,
            Relation::Rf => 1,
            Relation::Co => 2,
            Relation::Paths(graph) => 3 + graph as usize,
        }
    }
}

/// Each relation as a bit for each pair of events.
pub struct Known {
    events: usize,
    /// The words of one event's row.
    width: usize,
    words: Vec<u64>,
    /// The words changed, each with its value before.
    trail: Vec<(usize, u64)>,
    marks: Vec<usize>,
    /// The read and the write of each atomic pair.
    pub atomic_pairs: Vec<(usize, usize)>,
}

impl Known {
    pub fn new(skeleton: &Skeleton) -> Known {
        let (events, width) = (skeleton.events.len(), skeleton.events.len().div_ceil(64));
        let pairs = |fact| facts::pairs(skeleton, fact, None).into_iter().map(EventId::indexes);
        let (words, atomic_pairs) =
            (vec![0; Relation::COUNT * events * width], pairs(Fact::Rmw).collect());
        let mut known =
            Known { events, width, words, trail: Vec::new(), marks: Vec::new(), atomic_pairs };
        for (a, b) in pairs(Fact::Int) {
            known.insert(Relation::Int, a, b);
        }
        known
    }

    pub fn mark(&mut self) {
        self.marks.push(self.trail.len());
    }

    pub fn undo(&mut self) {
        let mark = self.marks.pop().expect("each undo has its mark");
        self.trail.drain(mark..).rev().for_each(|(at, before)| self.words[at] = before);
    }

    fn row(&self, relation: Relation, from: usize) -> usize {
        (relation.number() * self.events + from) * self.width
    }

    pub fn has(&self, relation: Relation, from: usize, to: usize) -> bool {
        self.words[self.row(relation, from) + to / 64] >> (to % 64) & 1 == 1
    }

    pub fn successors(&self, relation: Relation, from: usize) -> impl Iterator<Item = usize> {
        let words = self.words[self.row(relation, from)..][..self.width].iter().enumerate();
        words.flat_map(|(at, word)| word.events().map(move |bit| 64 * at + bit.index()))
    }

    pub fn predecessors(&self, relation: Relation, to: usize) -> impl Iterator<Item = usize> {
        (0..self.events).filter(move |&from| self.has(relation, from, to))
    }

    pub fn insert(&mut self, relation: Relation, from: usize, to: usize) {
        self.set(self.row(relation, from) + to / 64, 1 << (to % 64));
    }

    /// Records a path from `from` to `to`, with all that leads to it and all that goes on from it.
    pub fn insert_path(&mut self, graph: Graph, from: usize, to: usize) {
        let paths = Relation::Paths(graph);
        for earlier in 0..self.events {
            if (earlier == from || self.has(paths, earlier, from)) && !self.has(paths, earlier, to)
            {
                self.insert(paths, earlier, to);
                for word in 0..self.width {
                    self.set(
                        self.row(paths, earlier) + word,
                        self.words[self.row(paths, to) + word],
                    );
                }
            }
        }
    }

    fn set(&mut self, at: usize, bits: u64) {
        self.trail.push((at, self.words[at]));
        self.words[at] |= bits;
    }
}
