//! One execution, as people are shown it.

use itertools::Itertools;

use super::Edge;
use crate::program::{LocationId, Scopes};
use crate::solve::search::Execution;
use crate::solve::unfold::{Ending, EventId, Link};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct SceneEvent {
    /// `a`, `b`, .. in program order, and `x₀` for the initial write of `x`.
    pub name: String,
    pub thread: Option<usize>,
    /// `W x=1`, `R x=0`, `U x=0→1` or `F`.
    pub action: String,
    pub instruction: String,
    pub line: usize,
    /// The line in words, with the file if that is an included one.
    pub place: String,
    pub span: Span,
    pub is_access: bool,
    pub location: Option<LocationId>,
    /// Whether the one event both reads and writes.
    pub is_update: bool,
    /// An event for a register or a branch, which is shown only where a cause runs through it.
    pub is_inner: bool,
}

impl SceneEvent {
    /// Whether it is an access or a fence of a thread.
    pub fn is_always_shown(&self) -> bool {
        self.thread.is_some() && !self.is_inner
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EdgeKind {
    Po,
    Rf,
    Co,
    Fr,
    Rmw,
    Addr,
    Data,
    Ctrl,
}

impl EdgeKind {
    pub fn name(self) -> &'static str {
        ["po", "rf", "co", "fr", "rmw", "addr", "data", "ctrl"][self as usize]
    }
}

#[derive(Clone, Debug)]
pub struct Scene {
    /// Numbered as in the execution.
    pub events: Vec<SceneEvent>,
    pub threads: usize,
    pub scopes: Scopes,
    /// The edges, less those that others imply: po, co and fr go only to the next event, and ctrl
    /// only to the first event under a branch.
    pub edges: Vec<Edge>,
    /// The final state. Empty if a thread does not finish.
    pub state: String,
    /// A sentence on each instruction that fails, or orders less than it seems to.
    pub remarks: Vec<String>,
}

impl Scene {
    pub fn of(execution: &Execution) -> Scene {
        let Execution { skeleton, rf, co, .. } = execution;
        let program = skeleton.program;
        let events: Vec<_> = skeleton.event_ids().map(|id| describe(execution, id)).collect();

        let mut successors = vec![0; skeleton.events.len()];
        co.iter().for_each(|&(write, _)| successors[write] += 1);
        let next_writes = || {
            co.iter().copied().filter(|&(write, later)| successors[write] == successors[later] + 1)
        };
        let po = skeleton
            .threads
            .iter()
            .flat_map(|thread| EventId::range(thread.clone()).tuple_windows());
        let fr = rf.iter().filter_map(|&(source, read)| {
            Some((read, next_writes().find(|&(write, _)| write == source)?.1))
        });
        let mut edges: Vec<_> = po.map(|(from, to)| (EdgeKind::Po, from, to)).collect();
        edges.extend(rf.iter().map(|&(from, to)| (EdgeKind::Rf, from, to)));
        edges.extend(next_writes().map(|(from, to)| (EdgeKind::Co, from, to)));
        edges.extend(
            fr.filter(|(read, write)| read != write).map(|(from, to)| (EdgeKind::Fr, from, to)),
        );
        let dependencies = skeleton.dependencies.iter().map(|on| match on.link {
            Link::Rmw => (EdgeKind::Rmw, on.from, on.to),
            Link::Address => (EdgeKind::Addr, on.from, on.to),
            Link::Data => (EdgeKind::Data, on.from, on.to),
            Link::Control => (EdgeKind::Ctrl, on.from, on.to),
        });
        edges.extend(
            dependencies.unique_by(|&(kind, from, to)| {
                (kind, from, (kind != EdgeKind::Ctrl).then_some(to))
            }),
        );
        Scene {
            remarks: super::remarks::of(execution, &events),
            events,
            threads: skeleton.threads.len(),
            scopes: program.scopes.clone(),
            edges: edges
                .into_iter()
                .map(|(kind, from, to)| (kind, from.index(), to.index()))
                .collect(),
            state: match skeleton.ending {
                Ending::Finished => program.show_state(&execution.state()),
                _ => String::new(),
            },
        }
    }

    pub fn pairs(&self, kind: EdgeKind) -> impl Iterator<Item = (usize, usize)> {
        self.edges.iter().filter(move |edge| edge.0 == kind).map(|&(_, from, to)| (from, to))
    }
}

fn describe(execution: &Execution, id: EventId) -> SceneEvent {
    let (skeleton, action) = (execution.skeleton, execution.action(id));
    let (program, event) = (skeleton.program, &skeleton.events[id]);
    let location = event.location().map(|at| program.memory.name(at)).unwrap_or_default();
    let Some(number) = id.index().checked_sub(skeleton.locations()) else {
        return SceneEvent {
            name: format!("{location}₀"),
            thread: None,
            action,
            instruction: String::new(),
            line: 0,
            place: String::new(),
            span: Span::default(),
            is_access: true,
            location: event.location(),
            is_update: false,
            is_inner: false,
        };
    };
    let letter = char::from(b'a' + (number % 26) as u8);
    let name = if number < 26 { letter.to_string() } else { format!("{letter}{}", number / 26) };
    let instruction = program
        .source
        .slice(event.span)
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .join(" ");
    SceneEvent {
        name,
        thread: event.thread,
        action,
        instruction,
        line: program.source.line(event.span),
        place: program.source.place(event.span),
        span: event.span,
        is_access: event.is_access() && skeleton.role(id).is_none(),
        location: event.location(),
        is_update: event.is_access() && event.read.is_some() && event.written.is_some(),
        is_inner: skeleton.role(id).is_some(),
    }
}
