//! One way through one thread.

use smallvec::SmallVec;

use super::terms::{Term, TermId, Terms, reachable};
use super::{Gravity, base};
use crate::program::{LocationId, Tags, VariableId};
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// Counts the instructions that its thread has run.
    pub instruction: usize,
    pub span: Span,
    pub tags: Tags,
    pub bytes: u8,
    /// One for an access; any number for a fence.
    pub locations: SmallVec<[LocationId; 2]>,
    pub read: Option<TermId>,
    pub written: Option<TermId>,
}

impl Event {
    pub fn is_access(&self) -> bool {
        self.read.is_some() || self.written.is_some()
    }

    /// The location that it reads or writes.
    pub fn location(&self) -> Option<LocationId> {
        self.locations.first().copied().filter(|_| self.is_access())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Rmw,
    Address,
    Data,
    Control,
}

#[derive(Clone, Copy, Debug)]
pub struct Dependency {
    pub link: Link,
    /// It runs through a choice between values, such as a conditional select.
    pub picked: bool,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug, Default)]
pub enum Ending {
    #[default]
    Finished,
    /// In a loop that has run as often as `--unroll` allows.
    CutOff,
    /// At an access whose address, this term, is that of no location.
    BadAddress(TermId, Span),
    Refused(String, Span),
}

impl Ending {
    pub fn gravity(&self) -> Gravity {
        match self {
            Ending::Finished => Gravity::Finished,
            Ending::CutOff => Gravity::CutOff,
            Ending::BadAddress(..) | Ending::Refused(..) => Gravity::Faulty,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Path {
    pub events: Vec<Event>,
    pub dependencies: Vec<Dependency>,
    /// The path is taken if each term's truth is as given.
    pub constraints: Vec<(TermId, bool)>,
    /// The final value of each observed register, by column.
    pub registers: Vec<(usize, TermId)>,
    pub ending: Ending,
    pub terms: Vec<(Term, Span)>,
}

impl Path {
    pub(super) fn size(&self) -> usize {
        self.events.len() + self.dependencies.len() + self.terms.len() + self.constraints.len()
    }

    pub fn for_each_root(&mut self, mut visit: impl FnMut(&mut TermId)) {
        let values = self
            .events
            .iter_mut()
            .flat_map(|event| event.read.iter_mut().chain(&mut event.written));
        values.for_each(&mut visit);
        self.constraints.iter_mut().for_each(|(term, _)| visit(term));
        self.registers.iter_mut().for_each(|(_, term)| visit(term));
        if let Ending::BadAddress(term, _) = &mut self.ending {
            visit(term);
        }
    }

    /// Copies the terms that it uses out of those of its thread.
    pub(super) fn take_terms(&mut self, all: &Terms) {
        let mut roots = Vec::with_capacity(2 * self.events.len());
        self.for_each_root(|&mut term| roots.push(term));
        let kept = reachable(roots, |id| all.get(id));
        let new = |id| kept.partition_point(|&earlier| earlier < id);
        self.terms = kept
            .iter()
            .map(|&id| all.with_span(id))
            .map(|(term, span)| (term.renumbered(new), span))
            .collect();
        self.for_each_root(|term| *term = new(*term));
    }

    /// The variables whose address it may write to memory.
    pub(super) fn stored_addresses(&self) -> impl Iterator<Item = VariableId> {
        let stored =
            reachable(self.events.iter().filter_map(|event| event.written), |id| self.terms[id].0);
        stored.into_iter().filter_map(|id| self.terms[id].0.evaluate(|_| None).and_then(base))
    }
}
