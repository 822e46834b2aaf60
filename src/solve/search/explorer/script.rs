//! A segment of a thread's path, reduced to what the explorer acts on.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeSet;

use typed_arena::Arena;

use crate::program::{LocationId, Tags};
use crate::solve::search::job::Job;
use crate::solve::search::shortcuts::{Causality, ReadBeforeWrites};
use crate::solve::unfold::{
    Arm, Calculation, Deciding, Ending, EndingKind, Event, Fork, Link, Locations, Path, Round,
    SegmentId, TermId, Tree,
};
use crate::source::{Result, Span};

/// The segments to look through for the writes that follow a read.
const LOOKAHEAD: usize = 64;

pub struct Script<'e> {
    pub thread: usize,
    pub segment: SegmentId,
    /// The script whose fork leads here, and by which arm.
    pub parent: Option<(&'e Script<'e>, Arm)>,
    /// The forks before it.
    pub depth: usize,
    /// The events of the thread, up to its end.
    pub events: usize,
    pub kept_rounds: usize,
    pub actions: Vec<Action>,
    /// The first actions, which only repeat what the fork before it was decided by.
    pub entry_tests: usize,
    pub exit: Exit,
    /// The arm that the thread took last time, which is the guess for next time.
    pub expected: Cell<Option<&'e Script<'e>>>,
    /// Whether the thread has run it, and not just looked ahead into it.
    pub has_run: Cell<bool>,
    arms: RefCell<Vec<(Arm, &'e Script<'e>)>>,
    written_after_exit: OnceCell<Locations>,
}

/// A value that depends on a read which is not deciding is `None`: the explorer never knows it.
pub enum Action {
    Read(Read),
    Write(Write),
    Require(Calculation, bool),
}

pub struct Read {
    pub index: usize,
    pub location: LocationId,
    /// Whether a write follows that goes right after its source in co.
    pub is_atomic: bool,
    written_ahead: OnceCell<Locations>,
    causality: OnceCell<Causality>,
    oldest_source: OnceCell<Option<usize>>,
}

pub struct Write {
    pub index: usize,
    pub location: LocationId,
    pub value: Option<Calculation>,
    /// The read whose source it follows at once in co.
    pub atomic_with: Option<usize>,
}

pub enum Exit {
    Branch(Option<Calculation>),
    Address(Option<Calculation>),
    Choice,
    KeepRound,
    /// With the final value of each observed register, by column.
    Finishes(Vec<(usize, Option<Calculation>)>),
    Spins(LastRound),
    AwaitsReaders(Option<LocationId>),
    CutOff(Span),
    Faults,
    Impossible,
}

pub struct LastRound {
    pub start: Round,
    pub reads: Vec<(usize, LocationId)>,
    /// The updates that write back what they read.
    pub writes: Vec<Write>,
}

impl Exit {
    pub fn kind(&self) -> EndingKind {
        match self {
            Exit::Finishes(_) => EndingKind::Finished,
            Exit::Spins(_) | Exit::AwaitsReaders(_) => EndingKind::Stuck,
            Exit::CutOff(_) => EndingKind::CutOff,
            Exit::Faults => EndingKind::Faulty,
            _ => EndingKind::Unfinished,
        }
    }
}

impl<'e> Script<'e> {
    /// Itself, and then the scripts before it.
    pub fn lineage(&'e self) -> impl Iterator<Item = &'e Script<'e>> {
        std::iter::successors(Some(self), |script| script.parent.map(|(parent, _)| parent))
    }
}

/// The scripts of all threads, made as they are asked for.
pub struct Scripts<'e> {
    job: &'e Job<'e>,
    deciding: &'e Deciding,
    trees: Vec<Tree>,
    arena: &'e Arena<Script<'e>>,
    /// The tags of each write to an ordered location, with its thread.
    write_tags: OnceCell<BTreeSet<(usize, Tags)>>,
}

impl<'e> Scripts<'e> {
    pub fn new(job: &'e Job<'e>, arena: &'e Arena<Script<'e>>) -> Self {
        let (deciding, trees) = (job.deciding(), job.trees.clone());
        Scripts { job, deciding, trees, arena, write_tags: OnceCell::new() }
    }

    pub fn root(&self, thread: usize) -> &'e Script<'e> {
        self.compile(thread, SegmentId::ROOT, None)
    }

    #[inline]
    pub fn follow(&mut self, script: &'e Script<'e>, arm: Arm) -> Result<&'e Script<'e>> {
        let known = script.arms.borrow().iter().find(|(known, _)| *known == arm).map(|it| it.1);
        known.map_or_else(|| self.unfold(script, arm), Ok)
    }

    #[cold]
    fn unfold(&mut self, script: &'e Script<'e>, arm: Arm) -> Result<&'e Script<'e>> {
        let segment = self.trees[script.thread].follow(&self.job.unfolding, script.segment, arm)?;
        let next = self.compile(script.thread, segment, Some((script, arm)));
        script.arms.borrow_mut().push((arm, next));
        Ok(next)
    }

    pub fn arms(&self, script: &Script) -> Vec<Arm> {
        self.trees[script.thread].arms(&self.job.unfolding, script.segment)
    }

    pub fn path(&self, script: &Script) -> &Path {
        &self.trees[script.thread].segment(script.segment).path
    }

    pub fn own_events(&self, script: &Script) -> &[Event] {
        &self.path(script).events[script.parent.map_or(0, |(parent, _)| parent.events)..]
    }

    /// The locations that a thread may still write, if it stands before a read or at a fork.
    pub fn written_ahead(&self, script: &'e Script<'e>, action: usize) -> &'e Locations {
        let from = |statement| {
            self.job.unfolding.footprints().written_from(self.job.program, script.thread, statement)
        };
        let segment = || self.trees[script.thread].segment(script.segment);
        match script.actions.get(action) {
            Some(Action::Read(read)) => {
                read.written_ahead.get_or_init(|| from(segment().path.events[read.index].statement))
            }
            Some(_) => unreachable!("a thread waits only before a read or at a fork"),
            None => script.written_after_exit.get_or_init(|| from(segment().statement)),
        }
    }

    /// Which cycles through the read, which is in `script`, the model forbids.
    pub fn causality(&mut self, script: &'e Script<'e>, read: &Read) -> Result<Causality> {
        if let Some(&known) = read.causality.get() {
            return Ok(known);
        }
        let described = self.describe(script, read.index)?;
        let writes = self.write_tags.get_or_init(|| self.job.tags_of_ordered_writes());
        let found = self.job.solver.shortcuts.causality(self.job.program, described, writes);
        Ok(*read.causality.get_or_init(|| found))
    }

    /// The thread's last write to the read's location, if the model lets it read none before that in co.
    pub fn oldest_source(&self, script: &Script, read: &Read) -> Option<usize> {
        *read.oldest_source.get_or_init(|| {
            let (program, events) = (self.job.program, &self.path(script).events);
            let is_own = |it: &Event| it.written.is_some() && it.location() == Some(read.location);
            let index = events[..read.index].iter().rposition(is_own)?;
            let (own, later) = (&events[index], &events[read.index]);
            let is_sequenced = own.instruction != later.instruction;
            (is_sequenced
                && !program.memory.is_piece(read.location)
                && self.job.solver.shortcuts.hides_older_writes(program, own, later))
            .then_some(index)
        })
    }

    /// Looks along every path from a read, until it is plain how all later writes stand to it.
    fn describe(&mut self, script: &'e Script<'e>, index: usize) -> Result<ReadBeforeWrites> {
        let (program, path) = (self.job.program, self.path(script));
        let read = path.events[index].clone();
        let mut pairs =
            path.dependencies.iter().filter(|on| on.link == Link::Rmw && on.from == index);
        let is_whole = !read.location().is_some_and(|it| program.memory.is_piece(it));
        let partner =
            pairs.find(|on| is_whole && on.to == index + 1 && is_pair(&read, &path.events[on.to]));
        let partner = partner.map(|on| path.events[on.to].tags);
        let first = index + 1 + usize::from(partner.is_some());
        let may_be_unsequenced = !is_whole || program.tags.rank_of(read.tags) > 0;
        let is_sequenced = !may_be_unsequenced
            || self.on_every_path(script, first, |path, later| {
                path.events[later].instruction != read.instruction
            })?;
        let controls = program.threads[script.thread].has_lasting_control()
            && self.on_every_path(script, first, |path, later| {
                let mut links = path.dependencies.iter().filter(|on| !on.picked);
                links.any(|on| (on.link, on.from, on.to) == (Link::Control, index, later))
            })?;
        let (tags, writes) = (read.tags, read.written.is_some());
        Ok(ReadBeforeWrites {
            thread: script.thread,
            tags,
            writes,
            partner,
            is_sequenced,
            controls,
        })
    }

    /// Whether on each path, from the event `first` on, no write comes before an event that `holds`.
    fn on_every_path(
        &mut self,
        script: &'e Script<'e>,
        first: usize,
        holds: impl Fn(&Path, usize) -> bool,
    ) -> Result<bool> {
        let mut pending = vec![script];
        for _ in 0..LOOKAHEAD {
            let Some(script) = pending.pop() else { return Ok(true) };
            let path = self.path(script);
            let settles = |&at: &usize| holds(path, at) || path.events[at].written.is_some();
            match (first..path.events.len()).find(settles) {
                Some(event) if holds(path, event) => {}
                Some(_) => return Ok(false),
                None => {
                    for arm in self.arms(script) {
                        pending.push(self.follow(script, arm)?);
                    }
                }
            }
        }
        Ok(pending.is_empty())
    }

    fn compile(
        &self,
        thread: usize,
        id: SegmentId,
        parent: Option<(&'e Script<'e>, Arm)>,
    ) -> &'e Script<'e> {
        let segment = self.trees[thread].segment(id);
        let path = &segment.path;
        // Each test comes as soon as its reads are known.
        let mut tests: Vec<(usize, Action)> = Vec::new();
        let mut entry_tests = 0;
        for (number, &(term, truth)) in
            path.constraints[segment.first_constraint..].iter().enumerate()
        {
            let Some(condition) = self.calculation(path, term) else { continue };
            let is_entry = parent.is_some_and(|(parent, arm)| match parent.exit {
                Exit::Branch(_) | Exit::Address(_) => number == 0 || arm == Arm::Location(None),
                _ => false,
            });
            entry_tests += usize::from(is_entry);
            let needed = condition.reads().map(|read| read + 1).max().unwrap_or(0);
            tests.push((needed.max(segment.first_event), Action::Require(condition, truth)));
        }
        let (mut actions, events) = (Vec::new(), path.events.len());
        for index in segment.first_event..=events {
            actions.extend(tests.extract_if(.., |test| test.0 == index).map(|test| test.1));
            if index < events {
                self.add_accesses(path, index, &mut actions);
            }
        }
        self.arena.alloc(Script {
            thread,
            segment: id,
            parent,
            depth: parent.map_or(0, |(parent, _)| parent.depth + 1),
            events,
            kept_rounds: path.kept_rounds,
            actions,
            entry_tests,
            exit: self.exit(path),
            expected: Cell::new(None),
            has_run: Cell::new(false),
            arms: RefCell::default(),
            written_after_exit: OnceCell::new(),
        })
    }

    fn add_accesses(&self, path: &Path, index: usize, actions: &mut Vec<Action>) {
        let event = &path.events[index];
        let Some(location) = event.location() else { return };
        if self.deciding.decides(event) {
            assert!(self.deciding.is_ordered(location), "a read is outside its footprint");
            let (written_ahead, causality, oldest_source) = Default::default();
            actions.push(Action::Read(Read {
                index,
                location,
                is_atomic: false,
                written_ahead,
                causality,
                oldest_source,
            }));
        }
        if let Some(write) = self.write(path, index) {
            for action in actions.iter_mut() {
                if let Action::Read(read) = action {
                    read.is_atomic |= write.atomic_with == Some(read.index);
                }
            }
            actions.push(Action::Write(write));
        }
    }

    fn write(&self, path: &Path, index: usize) -> Option<Write> {
        let event = &path.events[index];
        let (location, written) = (event.location()?, event.written?);
        self.deciding.is_ordered(location).then(|| {
            let atomic_with = self.atomic_read(path, index);
            // A piece of an update may need the pieces that are read after it.
            let value =
                self.calculation(path, written).filter(|it| it.reads().all(|read| read <= index));
            Write { index, location, value, atomic_with }
        })
    }

    fn atomic_read(&self, path: &Path, index: usize) -> Option<usize> {
        let (program, write) = (self.job.program, &path.events[index]);
        let link = path.dependencies.iter().find(|on| on.link == Link::Rmw && on.to == index);
        let partner = link.map(|on| on.from).or(write.read.map(|_| index))?;
        let read = &path.events[partner];
        let mut between = path.events[..index].iter().skip(partner + 1);
        let write_tags = (partner != index).then_some(write.tags);
        let is_atomic = self.deciding.decides(read)
            && read.locations == write.locations
            && !program.memory.is_piece(write.location()?)
            && between.all(|event| event.written.is_none())
            && program.is_sequenced_with_other_writes(write.thread?, write.statement)
            && self.job.solver.shortcuts.is_atomic(program, read.tags, write_tags);
        is_atomic.then_some(partner)
    }

    fn exit(&self, path: &Path) -> Exit {
        match path.ending {
            Ending::Forks(Fork::Branch(term)) => Exit::Branch(self.calculation(path, term)),
            Ending::Forks(Fork::Address(term)) => Exit::Address(self.calculation(path, term)),
            Ending::Forks(Fork::Guard(_) | Fork::Choice) => Exit::Choice,
            Ending::Forks(Fork::KeepRound) => Exit::KeepRound,
            Ending::Finished => {
                let calculated =
                    |&(column, term): &(usize, _)| (column, self.calculation(path, term));
                Exit::Finishes(path.registers.iter().map(calculated).collect())
            }
            Ending::Spins(start) => {
                let events = || path.events.iter().enumerate().skip(start.events);
                let reads = events().filter(|(_, event)| event.read.is_some());
                Exit::Spins(LastRound {
                    start,
                    reads: reads.map(|(index, event)| (index, event.locations[0])).collect(),
                    writes: events().filter_map(|(index, _)| self.write(path, index)).collect(),
                })
            }
            Ending::AwaitsReaders(location, _) => Exit::AwaitsReaders(location),
            Ending::CutOff(span) => Exit::CutOff(span),
            Ending::BadAddress(..) | Ending::Refused(..) => Exit::Faults,
            Ending::Impossible => Exit::Impossible,
        }
    }

    fn calculation(&self, path: &Path, term: TermId) -> Option<Calculation> {
        let calculation = Calculation::of(&path.terms, term);
        let is_known = calculation.reads().all(|read| self.deciding.decides(&path.events[read]));
        is_known.then_some(calculation)
    }
}

/// Whether the two are one update, whose write is sure to follow its read.
fn is_pair(read: &Event, write: &Event) -> bool {
    read.statement == write.statement
}
