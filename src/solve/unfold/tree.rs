//! The paths through one thread, as a tree that grows on demand.
//!
//! A [`Segment`] is the straight stretch from one fork to the next. The arms of a fork are unfolded
//! only when somebody asks for them, so a thread with 2^30 paths costs only those that are taken.

use smallvec::SmallVec;

use super::Unfolding;
use super::path::{Ending, Fork, Path};
use super::prefix::Prefix;
use super::symbolic::Symbolic;
use super::terms::{Term, Terms};
use super::walk::Walk;
use crate::program::{LocationId, Value};
use crate::source::{Result, Span, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SegmentId(u32);

impl SegmentId {
    pub const ROOT: SegmentId = SegmentId(0);
}

/// One way on from a fork.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arm {
    /// The truth of a condition, or whether a choice jumps.
    Truth(bool),
    /// Where an address leads, which may be nowhere.
    Location(Option<LocationId>),
}

#[derive(Clone)]
pub struct Segment {
    /// From the start of the thread to the end of this segment.
    pub path: Path,
    /// The path's events and constraints from these on are the segment's own.
    pub first_event: usize,
    pub first_constraint: usize,
    /// The statement at which it ends.
    pub statement: usize,
    /// If it ends in a fork, what the arms start from.
    at_fork: Option<Box<(Prefix, Fork)>>,
    arms: SmallVec<[(Arm, SegmentId); 2]>,
}

#[derive(Clone)]
pub struct Tree {
    thread: usize,
    terms: Terms,
    segments: Vec<Segment>,
    /// The sizes of the segments, and how many of them end a path.
    size: usize,
    paths: usize,
}

impl Tree {
    pub(super) fn new(unfolding: &Unfolding, thread: usize) -> Result<Tree> {
        let mut terms = Terms::default();
        let constant = |&(_, value): &(_, Value)| {
            Symbolic::constant(terms.add(Term::Constant(value), Span::default()))
        };
        let registers = unfolding.program.threads[thread].registers.iter().map(constant).collect();
        // Most threads have no fork, and a segment is large.
        let mut tree = Tree { thread, terms, segments: Vec::with_capacity(1), size: 0, paths: 0 };
        tree.grow(unfolding, Prefix::new(registers), None)?;
        Ok(tree)
    }

    pub fn segment(&self, id: SegmentId) -> &Segment {
        &self.segments[id.0 as usize]
    }

    /// The thread's only path, if it has no fork.
    pub fn only_path(&self) -> Option<&Path> {
        let root = self.segment(SegmentId::ROOT);
        root.at_fork.is_none().then_some(&root.path)
    }

    /// Every arm of the fork that the segment ends in, if it ends in one.
    pub fn arms(&self, unfolding: &Unfolding, id: SegmentId) -> Vec<Arm> {
        match self.segment(id).at_fork.as_deref() {
            None => Vec::new(),
            Some((_, Fork::Address(address))) => {
                let locations = self.terms.possible_locations(unfolding, *address);
                locations.into_iter().map(Some).chain([None]).map(Arm::Location).collect()
            }
            Some(_) => vec![Arm::Truth(false), Arm::Truth(true)],
        }
    }

    /// The segment that follows a fork on one arm.
    pub fn follow(&mut self, unfolding: &Unfolding, id: SegmentId, arm: Arm) -> Result<SegmentId> {
        let segment = self.segment(id);
        if let Some(&(_, next)) = segment.arms.iter().find(|(known, _)| *known == arm) {
            return Ok(next);
        }
        let (prefix, fork) = segment.at_fork.as_deref().expect("only a fork has arms").clone();
        let next = self.grow(unfolding, prefix, Some((fork, arm)))?;
        self.segments[id.0 as usize].arms.push((arm, next));
        Ok(next)
    }

    fn grow(
        &mut self,
        unfolding: &Unfolding,
        now: Prefix,
        from: Option<(Fork, Arm)>,
    ) -> Result<SegmentId> {
        let (first_event, first_constraint) = (now.path.events.len(), now.path.constraints.len());
        let mut walk = Walk { unfolding, thread: self.thread, terms: &mut self.terms, now };
        let ending = walk.run(from)?;
        let (statement, span) = (walk.now.next, walk.now.span);
        let at_fork = match ending {
            Ending::Forks(fork) => Some(Box::new((walk.now.clone(), fork))),
            _ => None,
        };
        let path = walk.finish(ending);
        self.size += path.size() + at_fork.as_ref().map_or(0, |at_fork| at_fork.0.size());
        self.paths += usize::from(at_fork.is_none());
        let within_limits = limits::PATHS.check(self.paths).and(limits::UNFOLDED.check(self.size));
        within_limits.map_err(|error| error.at(&unfolding.program.source, span))?;
        let arms = SmallVec::new();
        self.segments.push(Segment {
            path,
            first_event,
            first_constraint,
            statement,
            at_fork,
            arms,
        });
        Ok(SegmentId(self.segments.len() as u32 - 1))
    }
}
