//! The events of one path from every thread, before rf and co are chosen.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxBuildHasher;

use super::inner::{Detail, InnerEvents, Role};
use super::path::{Dependency, Ending, EndingKind, Event, EventKind, Path};
use super::terms::{Term, TermId, joined};
use super::{Deciding, EventId};
use crate::program::{LocationId, Place, Program, Tags, Value};
use crate::source::{Result, Span, limits};

#[derive(Clone, Debug)]
pub struct Skeleton<'a> {
    pub program: &'a Program,
    /// The initial write of each location in use, then each thread's events in program order, then
    /// the inner events.
    pub events: Vec<Event>,
    pub threads: Vec<Range<usize>>,
    pub dependencies: Vec<Dependency<EventId>>,
    pub inner: InnerEvents,
    pub terms: Vec<(Term, Span)>,
    pub constraints: Vec<(TermId, bool)>,
    /// The value of each of `Program::observed`, before its cast.
    pub columns: Vec<TermId>,
    /// For each initial write, the final value of its location, if that is observed.
    pub finals: Vec<Option<TermId>>,
    /// Of the paths' endings, one of the last kind.
    pub ending: Ending,
    /// The threads that are stuck, and where.
    pub stuck: Vec<(usize, Span)>,
    /// A thread in which an assertion fails, and where.
    pub failed_assertion: Option<(usize, Span)>,
    /// Each store-conditional that fails, with its thread.
    pub failed_stores: Vec<(usize, Span)>,
    /// For each location in use, its initial write.
    initial: Vec<Option<EventId>>,
    digest: OnceLock<u64>,
}

impl<'a> Skeleton<'a> {
    pub fn new(program: &'a Program, paths: &[&Path]) -> Result<Self> {
        let locations = program.memory.locations().len();
        let total = |size: fn(&Path) -> usize| paths.iter().map(|path| size(path)).sum::<usize>();
        let mut skeleton = Skeleton {
            program,
            events: Vec::with_capacity(locations + total(|path| path.events.len())),
            threads: Vec::with_capacity(paths.len()),
            dependencies: Vec::with_capacity(total(|path| path.dependencies.len())),
            terms: Vec::with_capacity(2 * locations + total(|path| path.terms.len())),
            inner: InnerEvents::default(),
            constraints: Vec::new(),
            columns: Vec::new(),
            finals: Vec::with_capacity(locations),
            ending: Ending::Finished,
            stuck: Vec::new(),
            failed_assertion: None,
            failed_stores: Vec::new(),
            initial: vec![None; locations],
            digest: OnceLock::new(),
        };
        let accessed = paths.iter().flat_map(|path| &path.events).flat_map(|it| &it.locations);
        let others = program.always_initialised.iter().filter_map(|&it| program.memory.locate(it));
        for location in accessed.copied().chain(others) {
            // This only marks it as in use. `initialise` gives it its number.
            skeleton.initial[location.index()] = Some(EventId::default());
        }
        program.memory.locations().for_each(|location| skeleton.initialise(location));
        let mut registers = vec![None; program.observed.len()];
        paths.iter().for_each(|path| skeleton.append(path, &mut registers));
        for (observed, register) in program.observed.iter().zip(registers) {
            let term = match (observed.place, register) {
                (Place::Memory(location), _) => skeleton.final_cell(location),
                (Place::Register { .. }, Some(term)) => term,
                (Place::Register { thread, .. }, None) => {
                    let ending = paths[thread].ending.kind();
                    assert_ne!(ending, EndingKind::Finished, "a thread ends with its registers");
                    // Nothing asks for the final state of an execution that does not finish.
                    skeleton.add(Term::Constant(Value::ZERO))
                }
            };
            skeleton.columns.push(term);
        }
        for ((thread, path), own) in program.threads.iter().zip(paths).zip(&skeleton.threads) {
            if path.trace.detail != Detail::Accesses {
                skeleton.inner.add_thread(thread, path, own.clone(), &mut skeleton.events);
            }
        }
        limits::EVENTS.check(skeleton.events.len())?;
        Ok(skeleton)
    }

    pub fn event_ids(&self) -> impl DoubleEndedIterator<Item = EventId> + Clone + use<> {
        EventId::range(0..self.events.len())
    }

    /// Tells the skeletons of one program apart, in whichever search they are made.
    pub fn digest(&self) -> u64 {
        *self.digest.get_or_init(|| {
            let events = self.events.iter().map(|event| (event.span, event.tags, &event.locations));
            FxBuildHasher.hash_one((&self.constraints, Vec::from_iter(events)))
        })
    }

    /// One for each location in use. Tables about locations are indexed by these.
    pub fn initial_writes(&self) -> impl DoubleEndedIterator<Item = EventId> + Clone + use<> {
        EventId::range(0..self.locations())
    }

    /// The initial write of the location that `event` accesses.
    pub fn initial_of(&self, event: EventId) -> Option<EventId> {
        self.initial_write(self.events[event].location()?)
    }

    /// The number of accesses and fences. They come before the events for registers and branches.
    pub fn outer_events(&self) -> usize {
        self.events.len() - self.inner.count
    }

    /// `None` for an access or a fence.
    pub fn role(&self, event: EventId) -> Option<Role> {
        match self.events[event].kind {
            EventKind::Inner(role) => Some(role),
            EventKind::Access | EventKind::Fence => None,
        }
    }

    pub fn value_read(&self, read: EventId) -> TermId {
        self.events[read].read.expect("the event is a read")
    }

    pub fn value_written(&self, write: EventId) -> TermId {
        self.events[write].written.expect("the event is a write")
    }

    pub fn initial_write(&self, location: LocationId) -> Option<EventId> {
        self.initial[location.index()]
    }

    /// The number of locations in use, and so of initial writes.
    pub fn locations(&self) -> usize {
        self.finals.len()
    }

    /// The choices of co and rf, but for those that are `settled` already. Saturates.
    pub fn candidates(&self, settled: Option<&Deciding>) -> u128 {
        let mut writes = vec![0; self.locations()];
        let accesses = || {
            EventId::range(self.locations()..self.events.len())
                .filter_map(|id| Some((&self.events[id], self.initial_of(id)?)))
        };
        let mut count: u128 = 1;
        for (event, location) in accesses().filter(|(event, _)| event.written.is_some()) {
            writes[location] += 1;
            if !settled.is_some_and(|settled| settled.is_ordered(event.locations[0])) {
                count = count.saturating_mul(writes[location]);
            }
        }
        let is_open = |event: &Event| !settled.is_some_and(|settled| settled.decides(event));
        let reads = accesses().filter(|(event, _)| event.read.is_some() && is_open(event));
        reads.fold(count, |count, (event, location)| {
            count.saturating_mul(writes[location] + u128::from(event.written.is_none()))
        })
    }

    fn initialise(&mut self, location: LocationId) {
        if self.initial[location.index()].is_some() {
            self.initial[location.index()] = Some(EventId::at(self.events.len()));
            let written = Some(self.add(Term::Constant(self.program.memory.initial(location))));
            let tags = self.program.initial_tags.get(self.program.memory.owner(location).index());
            self.events.push(Event {
                written,
                tags: tags.copied().unwrap_or(Tags::NONE),
                locations: smallvec::smallvec![location],
                ..Event::default()
            });
            self.finals.push(None);
        }
    }

    fn final_cell(&mut self, first: LocationId) -> TermId {
        let memory = &self.program.memory;
        if !memory.is_piece(first) {
            return self.final_value(first);
        }
        let pieces =
            Vec::from_iter(memory.shown_cell(first).map(|piece| (piece, self.final_value(piece))));
        let (start, bytes) =
            (memory.extent(first).start, memory.variable(memory.owner(first)).cell_bytes);
        joined(memory, &(start..start + u32::from(bytes)), pieces, &mut |term| self.add(term))
    }

    fn final_value(&mut self, location: LocationId) -> TermId {
        let Some(initial) = self.initial_write(location) else {
            return self.add(Term::Constant(self.program.memory.initial(location)));
        };
        let value = self.finals[initial].unwrap_or_else(|| self.add(Term::Input(initial.index())));
        *self.finals[initial].insert(value)
    }

    fn add(&mut self, term: Term) -> TermId {
        self.terms.push((term, Span::default()));
        TermId::at(self.terms.len() - 1)
    }

    /// Notes in `registers`, by column, the final values that the path has.
    fn append(&mut self, path: &Path, registers: &mut [Option<TermId>]) {
        let (first, first_term) = (self.events.len(), self.terms.len());
        let moved = |term: TermId| term.after(first_term);
        let thread = self.threads.len();
        self.stuck.extend(path.ending.waits_at().map(|span| (thread, span)));
        self.failed_assertion =
            self.failed_assertion.or(path.failed_assertion.map(|span| (thread, span)));
        self.failed_stores.extend(path.failed_stores.iter().map(|&span| (thread, span)));
        self.threads.push(first..first + path.events.len());
        self.terms.extend(path.terms.iter().map(|&(term, span)| (term.renumbered(moved), span)));
        self.events.extend(path.events.iter().map(|event| Event {
            read: event.read.map(moved),
            written: event.written.map(moved),
            ..event.clone()
        }));
        self.dependencies.extend(path.dependencies.iter().map(|&on| Dependency {
            link: on.link,
            picked: on.picked,
            from: EventId::at(first + on.from),
            to: EventId::at(first + on.to),
        }));
        self.constraints.extend(path.constraints.iter().map(|&(term, truth)| (moved(term), truth)));
        for &(column, term) in &path.registers {
            registers[column] = Some(moved(term));
        }
        if path.ending.kind() > self.ending.kind() {
            self.ending = match &path.ending {
                Ending::BadAddress(term, span) => Ending::BadAddress(moved(*term), *span),
                other => other.clone(),
            };
        }
    }
}
