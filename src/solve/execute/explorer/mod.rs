//! Tries each way for the threads to read, and each order of their writes.
//!
//! As in `search::explorer`, a read takes a write that exists, or *declines* all of those and waits
//! for a new one. So nothing is revisited, and each execution arises once. That explorer knows from
//! the code which locations a thread may still write. Here nothing tells, and to decline always
//! would try every prefix of every thread for nothing.
//!
//! The idea, from dynamic partial-order reduction: first take the writes that exist, and watch for
//! a *rival*, a write to the location that does not come after the read in `sb ∪ rf`. Decline only
//! if there was one. With `P0: r = x` and `P1: x = 1`:
//!
//! ```text
//! P0 reads x=0 ── P1 writes x=1, a rival        execution 1
//! P0 declines ── P1 writes x=1 ── P0 reads x=1  execution 2
//! ```
//!
//! No rival is missed. Take an execution in which the read has a later source, and in it what leads
//! up to the first new write to the location. With the read on the last write in co instead, that
//! is still allowed, since no edge leaves the read and so it closes no cycle. The argument fails
//! where the read of the last write was not tried or led nowhere, or where the model rejected
//! something for another reason than a cycle. Reads then decline anyway.
//!
//! The invariant: the model allows the events so far, and each thread has run up to its next
//! request. `promises` deals with sources that come after their read in `sb ∪ rf`.

mod accesses;
mod endings;
mod events;
mod faults;
mod promises;
mod prospects;
mod threads;

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

pub use events::{Event, Location};

use super::machine::{
    Content, Family, Fault, Learnt, Machine, Origin, Reply, Request, Sharing, Word,
};
use super::mapping::Operation;
use super::{Subject, Witness};
use crate::model::{Effect, Removable};
use crate::outcome::Monitor;
use crate::program::Tags;
use crate::program::image::Address;
use crate::solve::engine::{Dependencies, Flags, Graph, flag_axioms, flags_with};
use crate::solve::unfold::EventId;
use crate::source::{Error, Result, Span, limits};
use events::LocationId;
use promises::Offer;
use prospects::Prospects;
use threads::Kinship;

/// In a large execution with promises, one node may take milliseconds.
const NODES_PER_POLL: u64 = 64;
const STEPS_PER_POLL: u32 = 4096;
/// The frames for one event, with room to spare, and how much stack to add when that is not left.
const STACK: (usize, usize) = (1 << 20, 16 << 20);

/// What a search is to do.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub monitor: &'a Monitor,
    /// The bound on loops.
    pub unroll: usize,
    pub stops_at_cut_off: bool,
    pub drops_failing_rounds: bool,
    pub bad_flags: Flags,
    /// Whether one of them is a data race.
    pub knows_races: bool,
}

/// What a search finds out about the program. Each lesson makes it start again.
#[derive(Default)]
pub struct Lessons {
    sharing: Sharing,
    /// How many events an execution is known to need room for.
    events: usize,
    /// Whether threads that start alike may still be told apart, or are to be.
    pub is_asymmetric: bool,
    /// The cells, by their offsets, on which a store that repeats itself may be noticed.
    contended: FxHashSet<(Family, u32)>,
}

#[derive(Default)]
pub struct Searched {
    pub violation: Option<(Offence, Witness)>,
    /// A loop that has reached the bound, or that may or may not wait for ever.
    pub cut_off: Option<Span>,
    pub executions: u128,
    pub nodes: u64,
    pub flags: BTreeSet<String>,
    pub is_symmetric: bool,
    /// Whether the model has rejected an execution in which a value to promise might have shown.
    pub may_miss_cycles: bool,
    /// The events of the failing rounds, if any was dropped.
    pub dropped: Option<Removable>,
}

pub enum Offence {
    Assertion(usize, Span),
    /// By the number of its axiom.
    Flag(usize),
    Deadlock(Vec<(usize, Span)>),
    Memory(Error),
    Undefined(Error),
}

enum Stop {
    /// With a new lesson.
    Again,
    Found(Box<(Offence, Witness)>),
    CutOff,
    Failed(Error),
}

impl From<Learnt> for Stop {
    fn from(_: Learnt) -> Stop {
        Stop::Again
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Failed(error)
    }
}

/// After a stop, the explorer is in no state to go on.
type Flow<T = ()> = std::result::Result<T, Box<Stop>>;

fn stop<T>(why: impl Into<Stop>) -> Flow<T> {
    Err(Box::new(why.into()))
}

/// Where a thread stands.
#[derive(Clone, Copy)]
struct Progress {
    status: Status,
    request: Request,
    last: Option<EventId>,
    /// The number of events when it last declined its read, or 0.
    declined: usize,
    /// Its last read that could decline, with its count of effects before that.
    last_read: Option<(EventId, u32)>,
    /// The number of events after its last store that repeated an earlier one, or 0.
    last_repeat: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// It exists in some other execution.
    Absent,
    Running,
    Ended,
}

#[derive(Clone, Copy)]
enum Stall {
    /// It has ended the failing round that began at so many events.
    InRound(u32),
    /// It has failed an assumption, or the model has rejected it.
    Otherwise,
}

/// What the search below a read has shown.
#[derive(Clone, Default)]
struct Findings {
    has_rival: bool,
    /// Whether the value that it took has got the thread nowhere.
    stall: Option<Stall>,
    /// What later writes that it might read from have written.
    promises: Vec<Content>,
    /// If a later write has served it, the promised reads that that write depends on.
    premises: Vec<EventId>,
    /// For any event, the flags that it has raised, if they are still to be looked at, and two events
    /// that they are about.
    flags: (Flags, Option<[EventId; 2]>),
}

pub struct Explorer<'a> {
    pub(super) subject: &'a Subject<'a>,
    search: Search<'a>,
    lessons: &'a mut Lessons,
    pub(super) machine: Machine<'a>,
    graph: Box<dyn Graph>,
    capacity: usize,
    pub(super) events: Vec<Event>,
    pub(super) locations: Vec<Location>,
    threads: Vec<Progress>,
    kinships: Vec<Kinship>,
    /// By a thread's parent, and how many that had created before it.
    numbers: FxHashMap<(usize, u32), usize>,
    /// By event.
    findings: Vec<Findings>,
    /// The reads that have taken a promise.
    promised: Vec<EventId>,
    /// The compare-exchanges whose other outcome has a weaker order, each with a value that gives it.
    weakenings: Vec<(EventId, Content)>,
    /// Those of the writes in this execution.
    offers: Vec<Offer>,
    /// All values that a thread has been promised at an instruction, for a location.
    promised_before: FxHashMap<(usize, Address, LocationId), Vec<Content>>,
    /// The fingerprints of the executions with a promise that have been counted.
    counted: FxHashSet<u64>,
    prospects: Prospects,
    dependencies: Dependencies,
    /// The flags that end the search.
    fatal_flags: Flags,
    raised: Flags,
    /// The classes of the events of failing rounds, as one bit each.
    dropped: Option<u128>,
    searched: Searched,
    /// The executions that the monitor knows of.
    reported: u128,
}

impl Subject<'_> {
    pub fn explore(&self, search: Search, lessons: &mut Lessons) -> Result<Searched> {
        let mut nodes = 0;
        loop {
            let mut explorer = Explorer::new(self, search, lessons);
            let flow = explorer.start();
            let mut searched = explorer.finish();
            nodes += searched.nodes;
            match flow.err().map(|stop| *stop) {
                Some(Stop::Again) => {
                    search.monitor.poll(0, 0)?;
                    continue;
                }
                Some(Stop::Failed(error)) => return Err(error),
                Some(Stop::Found(violation)) => searched.violation = Some(*violation),
                Some(Stop::CutOff) | None => {}
            }
            return Ok(Searched { nodes, ..searched });
        }
    }
}

impl<'a> Explorer<'a> {
    fn new(subject: &'a Subject<'a>, search: Search<'a>, lessons: &'a mut Lessons) -> Self {
        let mut machine =
            Machine::new(subject.image, std::mem::take(&mut lessons.sharing), search.unroll);
        machine.drops_failing_rounds = search.drops_failing_rounds;
        machine.may_tear = search.knows_races;
        lessons.is_asymmetric |= threads::rules_out_symmetry(subject);
        let graph = subject.plan.graph(lessons.events);
        Explorer {
            capacity: graph.capacity(),
            findings: vec![Findings::default(); graph.capacity() + 8],
            fatal_flags: search.bad_flags | flags_with(subject.model, Effect::Refuse),
            subject,
            search,
            lessons,
            machine,
            graph,
            events: Vec::new(),
            locations: Vec::new(),
            threads: Vec::new(),
            kinships: Vec::new(),
            numbers: FxHashMap::default(),
            promised: Vec::new(),
            weakenings: Vec::new(),
            offers: Vec::new(),
            promised_before: FxHashMap::default(),
            counted: FxHashSet::default(),
            prospects: Prospects::default(),
            dependencies: Dependencies::default(),
            raised: 0,
            dropped: None,
            searched: Searched::default(),
            reported: 0,
        }
    }

    fn start(&mut self) -> Flow {
        self.make_room_for(0);
        self.machine.start(0, self.subject.image.start, [Word::default(); 2], 0);
        self.threads[0].status = Status::Running;
        self.prospects.is_given_up = self.subject.allows_cycles || self.keeps_failing_rounds();
        loop {
            self.go_on(0, None, |_| {})?;
            if !self.prospects.is_surprised {
                return Ok(());
            }
            self.prospects.start_again();
            (self.searched.executions, self.reported) = (0, 0);
        }
    }

    fn finish(self) -> Searched {
        let Explorer { subject, lessons, machine, mut searched, raised, dropped, .. } = self;
        lessons.sharing = machine.memory.sharing;
        let axioms =
            flag_axioms(subject.model).enumerate().filter(|(bit, _)| raised >> bit & 1 == 1);
        searched.flags =
            axioms.map(|(_, axiom)| subject.model.axioms[axiom].name.clone()).collect();
        searched.dropped = dropped.map(|classes| {
            let shapes = || {
                subject
                    .mapping
                    .shapes
                    .iter()
                    .zip(0..)
                    .filter(|(_, bit)| classes >> bit & 1 == 1)
                    .map(|(shape, _)| shape)
            };
            Removable {
                writes: shapes().any(|shape| shape.writes),
                fences: shapes().any(|shape| !shape.reads && !shape.writes),
                tags: subject
                    .mapping
                    .sample
                    .tag_names(shapes().fold(Tags::NONE, |all, shape| all | shape.tags)),
                loses_sources: false,
            }
        });
        searched
    }

    /// Lets the thread run on to its next request, and searches from there. `change` says what else
    /// is new for it. All of that is taken back afterwards.
    #[inline]
    fn go_on(
        &mut self,
        thread: usize,
        reply: Option<Reply>,
        change: impl FnOnce(&mut Self),
    ) -> Flow {
        let (before, mark) = (self.threads[thread], self.machine.mark(thread));
        change(self);
        self.run_and_schedule(thread, reply)?;
        self.machine.undo(thread, &mark);
        self.threads[thread] = before;
        Ok(())
    }

    fn run_and_schedule(&mut self, thread: usize, reply: Option<Reply>) -> Flow {
        let steps = self.machine.state(thread).steps;
        let Ok(request) = self.machine.run(thread, reply, self.events.len()) else {
            return stop(Learnt);
        };
        if self.machine.state(thread).steps - steps > STEPS_PER_POLL {
            self.search.monitor.poll(0, 0).or_else(stop)?;
        }
        (self.threads[thread].request, self.threads[thread].declined) = (request, 0);
        match request {
            Request::Spin { .. } | Request::FalseAssumption if self.would_rather_wait(thread) => {
                return Ok(());
            }
            Request::Fault(_) | Request::CutOff if !self.defers_judgement() => {
                self.report_halt(thread)?
            }
            _ => {}
        }
        stacker::maybe_grow(STACK.0, STACK.1, || self.schedule(thread))
    }

    /// The thread that has just moved goes on if it can, which keeps its failing rounds together.
    fn schedule(&mut self, current: usize) -> Flow {
        if self.prospects.is_surprised {
            return Ok(());
        }
        self.searched.nodes += 1;
        if self.searched.nodes.is_multiple_of(NODES_PER_POLL) {
            let executions = self.searched.executions
                - std::mem::replace(&mut self.reported, self.searched.executions);
            self.search.monitor.poll(NODES_PER_POLL, executions as u64).or_else(stop)?;
        }
        let next = match self.is_ready(current) {
            true => Some(current),
            false => (0..self.threads.len()).find(|&it| self.is_ready(it)),
        };
        let Some(thread) = next else { return self.end() };
        match self.threads[thread].request {
            Request::Access(access) => self.access(thread, access),
            Request::Fence(order) => {
                let length = self.events.len();
                if self
                    .add_fences(thread, &self.subject.mapping.get(Operation::Fence, order).before)?
                {
                    self.go_on(thread, Some(Reply::default()), |_| {})?;
                }
                self.truncate(length);
                Ok(())
            }
            Request::Spawn { function, argument } => self.spawn(thread, function, argument),
            Request::Join(other) => self.join(thread, other),
            Request::Exit(_) => self.exit(thread),
            Request::Choose => self.choose(thread),
            Request::MayFail => [true, false].into_iter().try_for_each(|succeeds| {
                self.go_on(thread, Some(Reply { succeeds, ..Reply::default() }), |_| {})
            }),
            _ => unreachable!("a thread that has halted is not ready"),
        }
    }

    #[inline(always)]
    fn is_ready(&self, thread: usize) -> bool {
        let Progress { status, ref request, declined, .. } = self.threads[thread];
        status == Status::Running
            && match *request {
                Request::Access(ref access) if declined > 0 => {
                    self.newest_write(access.cell).index() >= declined
                }
                Request::Access(ref access) => !self.is_held(thread, access.cell),
                Request::Join(other) => {
                    self.threads.get(other as usize).is_none_or(|it| it.status != Status::Running)
                }
                Request::Spin { .. }
                | Request::FalseAssumption
                | Request::CutOff
                | Request::Fault(_) => false,
                _ => true,
            }
    }

    fn choose(&mut self, thread: usize) -> Flow {
        if limits::C_CHOICES.check(self.machine.state(thread).choices as usize + 1).is_err() {
            return self.halt(thread, Request::Fault(Fault::Limit(&limits::C_CHOICES)));
        }
        let kinship = self.leave_symmetry(thread);
        for bits in [0, 1] {
            // A loop that goes on by choice needs the bound, as one that shared values keep going does.
            let content = Content { bits, ..Content::default() };
            let reply = Reply { content, origin: Origin::ANY, succeeds: false };
            self.go_on(thread, Some(reply), |this| this.machine.state(thread).choices += 1)?;
        }
        self.kinships[thread] = kinship;
        Ok(())
    }

    /// Whether a prefix says nothing yet, so that faults and flags wait until no thread can move.
    #[inline]
    fn defers_judgement(&self) -> bool {
        !self.promised.is_empty() || self.subject.plan.may_reject_all
    }

    /// For when the model has rejected an execution in which a rival might have shown.
    fn make_all_reads_decline(&mut self) {
        self.searched.may_miss_cycles |= self.subject.allows_cycles;
        self.prospects.is_surprised |= !std::mem::replace(&mut self.prospects.is_given_up, true);
        self.findings[..self.events.len()]
            .iter_mut()
            .for_each(|findings| findings.has_rival = true);
    }
}
