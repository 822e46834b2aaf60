//! Asks the model which shortcuts the explorer may take, by sketches of what each would miss.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::model::sketch::{Bounds, Figure, Sketch};
use crate::model::{Constant, Fact, Model};
use crate::program::{Program, Tags};
use crate::solve::unfold::Event;

const MOST_KEPT: usize = 4096;

/// Some of a model's acyclicity checks, as one bit each.
pub type Checks = u64;

/// What the sketches of one model have shown. A suite asks the same few questions again and again.
pub struct Shortcuts {
    model: Arc<Model>,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    /// Whether the model must reject it, and the checks with a path from its first event to its second.
    answers: FxHashMap<Sketch, (bool, Checks)>,
    checks: IndexSet<(usize, Vec<Constant>)>,
    /// By the tags of their accesses, whether the model separates locations.
    separations: FxHashMap<Vec<String>, bool>,
}

/// A read, and what is known of the writes that follow it in its thread.
#[derive(Clone, Copy)]
pub struct ReadBeforeWrites {
    pub thread: usize,
    pub tags: Tags,
    /// Whether it is one event that also writes.
    pub writes: bool,
    /// The tags of the write that is atomic with it, in the same instruction.
    pub partner: Option<Tags>,
    /// Whether it is sequenced before each later write.
    pub is_sequenced: bool,
    /// Whether each later write has a control dependency on it.
    pub controls: bool,
}

/// Which cycles through a read the model forbids. A cycle that alternates between rf and the edge
/// from a read to a later write of its thread is forbidden if its reads have a check in common.
#[derive(Clone, Copy, Debug)]
pub struct Causality {
    pub anywhere: Checks,
    /// For a cycle on one location.
    pub on_one_location: Checks,
    /// Whether it can never read from a later write of its own thread.
    pub precedes_own_writes: bool,
}

impl Shortcuts {
    pub fn new(model: Arc<Model>) -> Shortcuts {
        Shortcuts { model, known: Mutex::default() }
    }

    pub fn are_of(&self, model: &Arc<Model>) -> bool {
        Arc::ptr_eq(&self.model, model)
    }

    /// Whether, in every allowed execution, an update's write comes right after its source in co.
    /// `write` is `None` for an update of one event. No other write lies between the two events.
    pub fn is_atomic(&self, program: &Program, read: Tags, write: Option<Tags>) -> bool {
        self.is_atomic_from(program, read, write, some_write(None, None))
    }

    /// The same, with a case for each place of the source. That takes three times as long, and also
    /// shows it of a model that excuses a pair with a write of its own thread inside.
    pub fn is_atomic_by_cases(&self, program: &Program, read: Tags, write: Option<Tags>) -> bool {
        self.is_atomic(program, read, write)
            || writes_around()
                .into_iter()
                .all(|source| self.is_atomic_from(program, read, write, source))
    }

    fn is_atomic_from(
        &self,
        program: &Program,
        read: Tags,
        write: Option<Tags>,
        source: Figure,
    ) -> bool {
        let mut sketch = Sketch { dialect: program.dialect, ..Sketch::default() };
        let crowd = |in_thread, position| Figure { in_thread, position, ..Figure::anything() };
        let read =
            sketch.add(Figure { writes: Some(write.is_none()), ..own_read(program, read, 1) });
        let write = write.map_or(read, |tags| {
            let write = sketch.add(own_write(program, tags, 3));
            sketch.edges.extend([(Fact::Rmw, read, write)]);
            write
        });
        sketch.add(Figure { writes: Some(false), ..crowd(Some(true), Some(2)) });
        sketch.figures.extend([crowd(Some(true), Some(0)), crowd(Some(true), Some(4))]);
        sketch.add(crowd(Some(false), None));
        let source = sketch.add(Figure { is_initial: None, ..source });
        sketch.edges.push((Fact::Rf, source, read));

        let mut before_its_source = sketch.clone();
        before_its_source.edges.push((Fact::Co, write, source));
        let with_intruder = |intruder: Figure| {
            let mut sketch = sketch.clone();
            let intruder = sketch.add(intruder);
            let co = [(source, intruder), (intruder, write), (source, write)];
            sketch.edges.extend(co.map(|(earlier, later)| (Fact::Co, earlier, later)));
            sketch
        };
        let mut violations =
            writes_around().map(with_intruder).into_iter().chain([before_its_source]);
        violations.all(|sketch| self.ask(sketch).0)
    }

    /// Whether a read can never take its value from a write that is before, in co, an earlier write
    /// of its own thread.
    pub fn hides_older_writes(&self, program: &Program, write: &Event, read: &Event) -> bool {
        let mut sketch = Sketch { dialect: program.dialect, ..Sketch::default() };
        let (reads, writes) = (Some(write.read.is_some()), Some(read.written.is_some()));
        let write = sketch.add(Figure { reads, ..own_write(program, write.tags, 1) });
        let read = sketch.add(Figure { writes, ..own_read(program, read.tags, 3) });
        let source = sketch.add(Figure { is_initial: None, ..some_write(None, None) });
        sketch.add(Figure::anything());
        sketch.edges.extend([(Fact::Co, source, write), (Fact::Rf, source, read)]);
        self.ask(sketch).0
    }

    /// `writes` has the thread and the tags of each write that the read, or another such read, may
    /// wait for.
    pub fn causality(
        &self,
        program: &Program,
        read: ReadBeforeWrites,
        writes: &BTreeSet<(usize, Tags)>,
    ) -> Causality {
        let all = writes.iter().fold(Tags::NONE, |all, write| all | write.1);
        let any =
            [Figure { possible_tags: Some(program.tag_names(all)), ..some_write(None, None) }];
        let together = self.causality_among(program, read, &any, &any);
        if together.on_one_location != 0 {
            return together;
        }
        // The model may order each kind of write by a rule of its own.
        let kinds = |is_wanted: &dyn Fn(usize) -> bool| {
            let tags = writes.iter().filter(|write| is_wanted(write.0)).map(|write| write.1);
            let exactly = |tags| Figure {
                reads: None,
                in_thread: None,
                position: None,
                ..own_write(program, tags, 0)
            };
            tags.unique().map(exactly).collect_vec()
        };
        self.causality_among(program, read, &kinds(&|it| it == read.thread), &kinds(&|_| true))
    }

    /// Each later write of the read's thread fits one of `own`, and each source one of `foreign`.
    fn causality_among(
        &self,
        program: &Program,
        read: ReadBeforeWrites,
        own: &[Figure],
        foreign: &[Figure],
    ) -> Causality {
        let later = |write: &Figure, at_location| Figure {
            at_location,
            in_thread: Some(true),
            position: read.is_sequenced.then_some(3),
            ..write.clone()
        };
        // The read is the first event, and `other` the second.
        let sketch = |other: Figure, is_partner: bool| {
            let mut sketch = Sketch { dialect: program.dialect, ..Sketch::default() };
            sketch.add(Figure { writes: Some(read.writes), ..own_read(program, read.tags, 1) });
            let is_controlled = read.controls && other.in_thread == Some(true) && !is_partner;
            sketch.figures.extend([other, Figure::anything()]);
            if is_controlled {
                sketch.edges.extend([(Fact::Ctrl, 0, 1), (Fact::PickCtrl, 0, 1)]);
            }
            if let Some(tags) = read.partner {
                let partner = if is_partner { 1 } else { sketch.add(own_write(program, tags, 2)) };
                sketch.edges.push((Fact::Rmw, 0, partner));
            }
            sketch
        };
        let own_writes = |at_location| {
            let partner = read.partner.map(|tags| sketch(own_write(program, tags, 2), true));
            partner
                .into_iter()
                .chain(own.iter().map(move |it| sketch(later(it, at_location), false)))
        };
        let reading_from = |mut sketch: Sketch| {
            sketch.edges.push((Fact::Rf, 1, 0));
            sketch
        };
        let narrowed = |common, it| if common == 0 { 0 } else { common & self.ask(it).1 };
        let with_rf = foreign.iter().fold(Checks::MAX, |common, write| {
            let write = Figure { in_thread: Some(false), ..write.clone() };
            narrowed(common, reading_from(sketch(write, false)).with_first_two_swapped())
        });
        let with_po = |at_location| own_writes(at_location).fold(with_rf, narrowed);
        Causality {
            anywhere: with_po(None),
            on_one_location: with_po(Some(true)),
            precedes_own_writes: own_writes(Some(true)).all(|it| self.ask(reading_from(it)).0),
        }
    }

    /// Whether rf matters only within each location whose accesses have no other tags than these.
    pub fn separates_locations(&self, program: &Program, tags: Tags) -> bool {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if known.separations.len() >= MOST_KEPT {
            known.separations.clear();
        }
        let entry = known.separations.entry(program.tag_names(tags));
        *entry.or_insert_with_key(|tags| self.model.separates_locations(tags))
    }

    fn ask(&self, sketch: Sketch) -> (bool, Checks) {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&answer) = known.answers.get(&sketch) {
            return answer;
        }
        let answer = Bounds::on_rejections(&self.model, &sketch).map_or((false, 0), |bounds| {
            let checks = bounds.checks_with_path(0, 1).into_iter();
            let numbers = checks.map(|check| known.checks.insert_full(check).0);
            // A check for which there is no bit left is of no use, which only costs time.
            let bits = numbers.filter_map(|number| Checks::checked_shl(1, number.try_into().ok()?));
            (bounds.must_reject(), bits.fold(0, |checks, bit| checks | bit))
        });
        if known.answers.len() >= MOST_KEPT {
            known.answers.clear();
        }
        known.answers.insert(sketch, answer);
        answer
    }
}

/// A write of another thread, and one before and one after the update in its own.
fn writes_around() -> [Figure; 3] {
    let places = [(false, None), (true, Some(0)), (true, Some(4))];
    places.map(|(in_thread, position)| some_write(Some(in_thread), position))
}

/// A write to the sketch's location, with any tags. It may read as well.
fn some_write(in_thread: Option<bool>, position: Option<u8>) -> Figure {
    Figure {
        is_single: true,
        writes: Some(true),
        is_initial: Some(false),
        in_thread,
        position,
        at_location: Some(true),
        ..Figure::anything()
    }
}

fn own_write(program: &Program, tags: Tags, position: u8) -> Figure {
    let (tags, possible_tags) = (program.tag_names(tags), Some(Vec::new()));
    Figure { reads: Some(false), tags, possible_tags, ..some_write(Some(true), Some(position)) }
}

fn own_read(program: &Program, tags: Tags, position: u8) -> Figure {
    Figure { reads: Some(true), writes: Some(false), ..own_write(program, tags, position) }
}
