//! An execution of a C file as one of a program without branches, which the rest of drover can
//! explain and draw.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::explorer::{Explorer, Location};
use super::machine::{Cell, Content, Family, Life, ObjectId};
use crate::program::image::{Storage, pointee};
use crate::program::{IntType, LocationId, Op, Program, Thread, Value};
use crate::solve::engine::Pairing;
use crate::solve::search::Execution;
use crate::solve::unfold::{
    Dependency, Event, EventId, EventKind, Link, Path, Skeleton, Valuation,
};
use crate::source::Result;

/// An event by its thread and its place there, or an initial write by its location.
type Position = std::result::Result<(usize, usize), LocationId>;

pub struct Witness {
    program: Program,
    paths: Vec<Path>,
    rf: Vec<[Position; 2]>,
    co: Vec<[Position; 2]>,
    /// Sentences on what the events do not show.
    pub remarks: Vec<String>,
}

/// What the objects are called, in the order in which the events mention them.
pub struct Names<'e, 'a> {
    explorer: &'e Explorer<'a>,
    names: FxHashMap<ObjectId, String>,
    /// How many objects have had each name.
    counts: FxHashMap<&'a str, usize>,
    remarks: Vec<String>,
}

impl<'e, 'a> Names<'e, 'a> {
    pub fn of(explorer: &'e Explorer<'a>) -> Self {
        let (names, counts, remarks) = Default::default();
        let mut names = Names { explorer, names, counts, remarks };
        let cells =
            explorer.events.iter().filter_map(|event| Location::subject(event.location?).ok());
        cells.for_each(|cell| _ = names.name(explorer.machine.memory.cells[cell].object));
        names
    }

    fn name(&mut self, id: ObjectId) -> String {
        let (explorer, image) = (self.explorer, self.explorer.subject.image);
        let object = &explorer.machine.memory.objects[id];
        let Some(Family { site, place, bytes, .. }) = object.family else {
            return image.symbols[id].name.clone();
        };
        let new = || {
            let stem = &*image.sites[site].name;
            let count = *self.counts.entry(stem).and_modify(|count| *count += 1).or_insert(1);
            match (object.storage, object.owner) {
                (Storage::Heap | Storage::ZeroedHeap, Some(owner)) => {
                    let place = explorer.subject.program.source.place(explorer.span_at(place));
                    self.remarks.push(format!(
                        "{stem}{count} is the {bytes} bytes that P{owner} allocates at {place}."
                    ));
                    format!("{stem}{count}")
                }
                _ if count > 1 => format!("{stem}#{count}"),
                _ => stem.to_owned(),
            }
        };
        self.names.entry(id).or_insert_with(new).clone()
    }

    /// For a sentence. Memory from the heap comes with where it is from.
    pub fn object(&mut self, id: ObjectId) -> String {
        let (explorer, object) = (self.explorer, &self.explorer.machine.memory.objects[id]);
        match (object.storage, object.family) {
            (Storage::Heap | Storage::ZeroedHeap, Some(Family { place, .. })) => {
                format!(
                    "`{}` (from {})",
                    self.name(id),
                    explorer.subject.program.source.place(explorer.span_at(place))
                )
            }
            _ => format!("`{}`", self.name(id)),
        }
    }

    /// A field is named by the debug information on its variable, or else by an access to it.
    fn locations(&mut self, locations: &[usize]) -> Vec<String> {
        let (explorer, image) = (self.explorer, self.explorer.subject.image);
        let cell = |location: usize| {
            Location::subject(location).map(|cell| &explorer.machine.memory.cells[cell])
        };
        let scalar = |&location: &usize| {
            let Cell { object, bytes } = cell(location).ok()?;
            Some((
                image.sites[explorer.machine.memory.objects[*object].family?.site]
                    .variable
                    .as_deref()?,
                bytes.start,
            ))
        };
        let scalars =
            locations.iter().map(|location| scalar(location).unwrap_or_default()).collect_vec();
        let paths = image
            .debug
            .as_ref()
            .map_or(vec![None; scalars.len()], |debug| (debug.member_paths)(&debug.text, &scalars));
        let field = |location: usize| {
            let mut accesses = explorer
                .events
                .iter()
                .filter(|it| it.location == Some(location) && it.thread.is_some());
            accesses.find_map(|event| {
                Some(
                    &image.fields
                        [image.fields.binary_search_by_key(&event.instruction, |it| it.0).ok()?]
                    .1,
                )
            })
        };
        let names = locations.iter().zip(paths).map(|(&location, path)| match cell(location) {
            Err((thread, is_end)) => {
                (format!("P{thread}.{}", if is_end { "finished" } else { "started" }), 0)
            }
            Ok(Cell { object, bytes }) => {
                let is_whole =
                    bytes.len() as u32 == explorer.machine.memory.objects[*object].size();
                let numbered =
                    || if is_whole { String::new() } else { format!("+{}", bytes.start) };
                let path = path
                    .or_else(|| field(location).map(|name| format!(".{name}")))
                    .unwrap_or_else(numbered);
                (self.name(*object) + &path, bytes.start)
            }
        });
        let names = names.collect_vec();
        let counts = names.iter().counts_by(|(name, _)| name.clone());
        names
            .into_iter()
            .map(|(name, offset)| if counts[&name] > 1 { format!("{name}@{offset}") } else { name })
            .collect()
    }

    fn value(&mut self, content: Content, location: usize, program: &mut Program) -> Value {
        let memory = &self.explorer.machine.memory;
        let bytes = Location::subject(location)
            .map_or(4, |cell| memory.cells[cell].bytes.len().min(8)) as u8;
        let is_inside = |&(id, offset): &(usize, i64)| {
            memory.exists(id) && (0..=memory.objects[id].size().into()).contains(&offset)
        };
        let label = match pointee(content.bits).filter(is_inside) {
            _ if content.life == Life::Freed => "freed".to_owned(),
            _ if content.unset.count_ones() >= u32::from(bytes) => "uninitialised".to_owned(),
            Some((object, 0)) if bytes == 8 => format!("&{}", self.name(object)),
            Some((object, offset)) if bytes == 8 => format!("&{}+{offset}", self.name(object)),
            _ => return IntType::signed(8 * bytes).cast(Value::Int(content.bits as i64)),
        };
        match program.memory.find(&label).filter(|&id| program.memory.variable(id).cells == 0) {
            Some(known) => Value::Address(known, 0),
            None => program.memory.declare_label(label),
        }
    }
}

impl Witness {
    pub(super) fn of(explorer: &Explorer) -> Result<Witness> {
        let (mapping, events, mut names) =
            (&explorer.subject.mapping, &explorer.events, Names::of(explorer));
        let threads =
            events.iter().filter_map(|event| event.thread).max().map_or(1, |last| last + 1);
        let mut program =
            Program { threads: vec![Thread::default(); threads], ..mapping.sample.clone() };
        let (used, mut locations) = (
            events.iter().filter_map(|event| event.location).unique().collect_vec(),
            FxHashMap::default(),
        );
        for (&location, name) in used.iter().zip(names.locations(&used)) {
            let variable = program.memory.declare(&name, 1, 1)?;
            locations.insert(location, program.memory.variable(variable).first);
        }

        let (mut paths, mut positions) = (vec![Path::default(); threads], Vec::<Position>::new());
        for event in events {
            let mut value = |content: Option<Content>| {
                Some(names.value(content?, event.location?, &mut program))
            };
            let (read, written, location) =
                (value(event.read), value(event.written), event.location.map(|it| locations[&it]));
            let Some(thread) = event.thread else {
                let (location, value) = location.zip(written).expect("it is an initial write");
                program.memory.set_initial(location, value);
                positions.push(Err(location));
                continue;
            };
            let (path, span, tags) =
                (&mut paths[thread], explorer.span_at(event.place), mapping.tags(event.class));
            let statement =
                program.threads[thread].emit(Op::Fence { tags, addresses: Vec::new() }, span);
            let continues =
                event.is_paired && mapping.pairing(event.class) == Some(Pairing::OneInstruction);
            let instruction =
                path.events.last().map_or(0, |last| last.instruction + usize::from(!continues));
            let kind = if location.is_some() { EventKind::Access } else { EventKind::Fence };
            let locations = location.into_iter().collect();
            let shown = Event {
                kind,
                thread: Some(thread),
                statement,
                instruction,
                span,
                tags,
                locations,
                ..Event::default()
            };
            path.add_known(shown, read, written);
            positions.push(Ok((thread, statement)));

            let links = [Link::Address, Link::Data, Link::Control].into_iter().zip(event.origins);
            for (link, &(from, picked)) in links.flat_map(|(link, origin)| {
                explorer.machine.origins.members(origin).iter().map(move |it| (link, it))
            }) {
                let (_, from) = positions[from].expect("a dependency starts in a thread");
                path.dependencies.push(Dependency { link, picked, from, to: statement });
            }
            path.dependencies.extend(event.is_paired.then(|| Dependency {
                link: Link::Rmw,
                picked: false,
                from: statement - 1,
                to: statement,
            }));
        }

        let rf = EventId::zip(events)
            .filter_map(|(id, event)| Some([positions[event.source?], positions[id]]))
            .collect();
        let mut co = Vec::new();
        for location in used {
            let writes = explorer.locations[location].co.iter().map(|&write| positions[write]);
            let writes =
                std::iter::once(Err(locations[&location])).chain(writes).dedup().collect_vec();
            co.extend(writes.iter().enumerate().flat_map(|(place, &earlier)| {
                writes[place + 1..].iter().map(move |&later| [earlier, later])
            }));
        }
        let spurious = events.iter().filter(|event| event.is_spurious).map(|event| {
            let place = program.source.place(explorer.span_at(event.place));
            format!("The weak compare-exchange at {place} fails on the value that it expects, as it may.")
        });
        let remarks = names.remarks.into_iter().chain(spurious.unique()).collect();
        Ok(Witness { program, paths, rf, co, remarks })
    }

    pub fn show<T>(&self, visit: impl FnOnce(&Execution) -> Result<T>) -> Result<T> {
        let skeleton = &Skeleton::new(&self.program, &self.paths.iter().collect_vec())?;
        let values = &Valuation::new(skeleton, &[]).expect("constants contradict nothing");
        let id = |position: Position| match position {
            Ok((thread, place)) => Some(EventId::at(skeleton.threads[thread].start + place)),
            Err(location) => skeleton.initial_write(location),
        };
        let edges = |edges: &[[Position; 2]]| {
            edges.iter().filter_map(|&[from, to]| id(from).zip(id(to))).collect()
        };
        visit(&Execution { skeleton, values, rf: edges(&self.rf), co: edges(&self.co), flags: 0 })
    }
}
