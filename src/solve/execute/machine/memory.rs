//! The objects, and which of their bytes are shared.
//!
//! Most memory is private: one thread uses it, or all only read it. It makes no events, and simply
//! holds its bytes. Nothing tells in advance which memory that is, so all of it is taken to be.
//! Each byte remembers who has touched it, in any execution so far. When an access conflicts with
//! that, its bytes become a *cell*, which is a location for the model, and the search starts again.
//! A search that gets through has therefore seen no conflict on private memory. Then there is none,
//! since the first conflict of an execution lies in a prefix that the search would have reached.
//!
//! Until the first thread is created, `main` is alone, and what it writes is the initial state.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Content, Fault, Life, Origin, Word};
use crate::program::image::{Address, Definition, Image, Storage, pointee};
use crate::source::{Result, limits};

pub type ObjectId = usize;
pub type CellId = usize;

/// The last objects whose addresses fit in 47 bits. Code may keep a tag above those, so the many
/// private locals of a long search must not use them up.
const RESERVED: Range<ObjectId> = 1 << 12..(1 << 15) - 1;

/// The objects that are taken to be shared alike.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Family {
    pub site: usize,
    /// For memory from the heap, the statement of the user's that allocates it, and a hash of the
    /// calls that lead there.
    pub place: Address,
    pub context: u32,
    pub bytes: u32,
}

/// What earlier searches have learnt. For each family, whether the bytes from an offset on are shared.
#[derive(Default)]
pub struct Sharing(FxHashMap<Family, BTreeMap<u32, bool>>);

impl Sharing {
    /// Cells that were there are cut at the ends of the new one.
    fn add(&mut self, family: Family, bytes: Range<u32>) {
        let cuts = self.0.entry(family).or_default();
        let is_shared_after = cuts.range(..=bytes.end).next_back().is_some_and(|(_, &is)| is);
        cuts.insert(bytes.end, is_shared_after);
        cuts.insert(bytes.start, true);
        cuts.range_mut(bytes).for_each(|(_, is_shared)| *is_shared = true);
    }

    fn cells(&self, family: Family) -> Vec<Range<u32>> {
        let cuts = itertools::Itertools::tuple_windows(self.0.get(&family).into_iter().flatten());
        cuts.filter_map(|((&start, &is_shared), (&end, _))| is_shared.then_some(start..end))
            .collect()
    }
}

/// More is known to be shared than the search began with.
pub struct Learnt;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Usage {
    Untouched,
    ReadBy(u16),
    ReadByMany,
    WrittenBy(u16),
    Shared(u16),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Touch {
    Read,
    Write,
    /// It always makes an event, since it may order others.
    Atomic,
}

pub enum Stretch {
    Private(u32),
    Shared(CellId),
}

pub struct Object {
    /// `None` for a function, or for what is not defined.
    pub family: Option<Family>,
    pub storage: Storage,
    /// The thread that it belongs to, or that has allocated it.
    pub owner: Option<usize>,
    pub is_constant: bool,
    pub is_freed: bool,
    bytes: Vec<u8>,
    is_set: Vec<bool>,
    /// What each byte was computed from. Empty while that is nothing.
    origins: Vec<Origin>,
    /// Empty until it is touched with other threads about.
    usage: Vec<Usage>,
}

#[derive(Clone)]
pub struct Cell {
    pub object: ObjectId,
    pub bytes: Range<u32>,
}

/// How to take a change to private memory back.
#[derive(Clone, Copy)]
pub enum Change {
    Wrote {
        object: ObjectId,
        offset: u32,
        bytes: u8,
        old: Word,
        origins: [Origin; 8],
    },
    Freed(ObjectId),
    /// A local variable has come to be, which needs no undoing.
    Declared(ObjectId),
}

pub struct Memory<'a> {
    image: &'a Image,
    pub sharing: Sharing,
    /// The first are those of the image's symbols. An object stays when the search backs up, so that
    /// an allocation has the same address each time.
    pub objects: Vec<Object>,
    /// By thread, the number of its allocation, and family.
    allocated: FxHashMap<(usize, u32, Family), ObjectId>,
    /// The places in `objects` that are held free. See [`RESERVED`].
    vacant: Range<ObjectId>,
    /// Each with its thread.
    pub thread_locals: Vec<(usize, ObjectId)>,
    pub cells: Vec<Cell>,
    pub is_alone: bool,
    total_bytes: usize,
}

impl Object {
    fn new(family: Option<Family>, storage: Storage, bytes: Vec<u8>) -> Object {
        let is_set = vec![!matches!(storage, Storage::Stack | Storage::Heap); bytes.len()];
        let (owner, is_constant, is_freed, origins, usage) = Default::default();
        Object { family, storage, owner, is_constant, is_freed, bytes, is_set, origins, usage }
    }

    pub fn size(&self) -> u32 {
        self.bytes.len() as u32
    }

    #[inline]
    pub fn read(&self, offset: u32, bytes: u32) -> Word {
        let (mut word, range) = (Word::default(), offset as usize..(offset + bytes) as usize);
        let (bytes, is_set) = (&self.bytes[range.clone()], &self.is_set[range]);
        if let (Ok(all), [true, true, true, true, true, true, true, true]) =
            (bytes.try_into(), is_set)
        {
            word.bits = u64::from_le_bytes(all);
        } else {
            for (&byte, &is_set) in bytes.iter().zip(is_set).rev() {
                (word.bits, word.unset) =
                    (word.bits << 8 | u64::from(byte), word.unset << 1 | u32::from(!is_set));
            }
        }
        word
    }

    /// One for each byte, or none if no byte of the object has any.
    #[inline]
    pub fn origins(&self, offset: u32, bytes: u32) -> &[Origin] {
        self.origins.get(offset as usize..(offset + bytes) as usize).unwrap_or_default()
    }

    #[inline]
    fn write(&mut self, offset: u32, bytes: u32, word: Word) {
        if word.origin != Origin::NONE || !self.origins.is_empty() {
            self.origins.resize(self.bytes.len(), Origin::NONE);
            self.origins[offset as usize..(offset + bytes) as usize].fill(word.origin);
        }
        for place in 0..bytes {
            self.bytes[(offset + place) as usize] = (word.bits >> (8 * place)) as u8;
            self.is_set[(offset + place) as usize] = word.unset >> place & 1 == 0;
        }
    }
}

impl<'a> Memory<'a> {
    pub fn new(image: &'a Image, sharing: Sharing) -> Self {
        let objects = image.symbols.iter().map(|symbol| match &symbol.definition {
            &Definition::Variable { site, ref bytes, is_constant } => {
                let family = Some(Family { site, place: 0, context: 0, bytes: bytes.len() as u32 });
                Object {
                    is_constant,
                    ..Object::new(family, image.sites[site].storage, bytes.clone())
                }
            }
            _ => Object::new(None, Storage::Static, Vec::new()),
        });
        let objects: Vec<Object> = objects.collect();
        let total_bytes = objects.iter().map(|object| object.bytes.len()).sum();
        let (allocated, thread_locals, cells) = Default::default();
        Memory {
            image,
            sharing,
            objects,
            allocated,
            vacant: 0..0,
            thread_locals,
            cells,
            is_alone: true,
            total_bytes,
        }
    }

    /// A thread-local variable's first bytes come from its `symbol`.
    pub fn allocate(
        &mut self,
        thread: usize,
        number: u32,
        family: Family,
        symbol: Option<usize>,
    ) -> Result<ObjectId> {
        if let Some(&object) = self.allocated.get(&(thread, number, family)) {
            return Ok(object);
        }
        let Family { site, bytes: size, .. } = family;
        self.total_bytes += size as usize + size_of::<Object>();
        limits::C_BYTES.check(self.total_bytes)?;
        let bytes =
            symbol.map_or_else(|| vec![0; size as usize], |it| self.objects[it].bytes.clone());
        let object = Object::new(Some(family), self.image.sites[site].storage, bytes);
        let id = self.find_place(family);
        self.objects[id] = Object { owner: Some(thread), ..object };
        self.allocated.insert((thread, number, family), id);
        self.thread_locals.extend(symbol.map(|_| (thread, id)));
        Ok(id)
    }

    fn find_place(&mut self, family: Family) -> ObjectId {
        let is_private_local = self.image.sites[family.site].storage == Storage::Stack
            && !self.sharing.0.contains_key(&family);
        let mut id = self.objects.len();
        if is_private_local && RESERVED.contains(&id) {
            (self.vacant, id) = (id..RESERVED.end, RESERVED.end);
        } else if !is_private_local && let Some(vacant) = self.vacant.next() {
            return vacant;
        }
        self.objects.resize_with(id + 1, || Object::new(None, Storage::Static, Vec::new()));
        id
    }

    pub fn exists(&self, id: ObjectId) -> bool {
        id < self.objects.len() && !self.vacant.contains(&id)
    }

    /// The object and the offset, if so many bytes from there are inside it.
    #[inline]
    pub fn locate(&self, pointer: Word, bytes: u32) -> std::result::Result<(ObjectId, u32), Fault> {
        let found = pointee(pointer.bits)
            .and_then(|(id, offset)| Some((id, self.objects.get(id)?, offset)));
        match found {
            _ if pointer.is_undefined() => Err(Fault::Undefined),
            Some((id, object, offset))
                if offset >= 0 && offset + i64::from(bytes) <= object.size().into() =>
            {
                Ok((id, offset as u32))
            }
            _ => Err(Fault::OutOfBounds { pointer: pointer.bits, bytes }),
        }
    }

    /// The first part of an access that is all private, or is one cell.
    #[inline]
    pub fn stretch(
        &mut self,
        id: ObjectId,
        bytes: Range<u32>,
        thread: usize,
        touch: Touch,
    ) -> std::result::Result<Stretch, Learnt> {
        if self.is_alone {
            return Ok(Stretch::Private(bytes.len() as u32));
        }
        if self.objects[id].usage.is_empty() {
            self.begin_to_watch(id);
        }
        let usage = &mut self.objects[id].usage[bytes.start as usize..bytes.end as usize];
        if let Usage::Shared(cell) = usage[0] {
            let own = &self.cells[usize::from(cell)].bytes;
            return match own.start == bytes.start && own.end <= bytes.end {
                true => Ok(Stretch::Shared(cell.into())),
                false => Err(self.share(id, bytes.start..bytes.end.min(own.end))),
            };
        }
        let private = usage.iter().take_while(|it| !matches!(it, Usage::Shared(_))).count();
        let (usage, bytes) = (&mut usage[..private], bytes.start..bytes.start + private as u32);
        if touch == Touch::Atomic {
            let is_news = usage.iter().any(|&it| it != Usage::Untouched);
            let learnt = self.share(id, bytes.clone());
            return if is_news {
                Err(learnt)
            } else {
                Ok(Stretch::Shared(self.add_cell(id, bytes)))
            };
        }
        let thread = thread as u16;
        for own in usage {
            *own = match (*own, touch) {
                (Usage::WrittenBy(writer), _) if writer == thread => continue,
                (Usage::Untouched, Touch::Write) => Usage::WrittenBy(thread),
                (Usage::ReadBy(reader), Touch::Write) if reader == thread => {
                    Usage::WrittenBy(thread)
                }
                (Usage::Untouched, Touch::Read) => Usage::ReadBy(thread),
                (Usage::ReadBy(reader), Touch::Read) if reader == thread => continue,
                (Usage::ReadBy(_) | Usage::ReadByMany, Touch::Read) => Usage::ReadByMany,
                _ => return Err(self.share(id, bytes)),
            };
        }
        Ok(Stretch::Private(private as u32))
    }

    #[cold]
    fn share(&mut self, id: ObjectId, bytes: Range<u32>) -> Learnt {
        self.sharing.add(self.objects[id].family.expect("it has bytes"), bytes);
        Learnt
    }

    #[cold]
    fn begin_to_watch(&mut self, id: ObjectId) {
        let object = &mut self.objects[id];
        object.usage = vec![Usage::Untouched; object.bytes.len()];
        for bytes in self.sharing.cells(object.family.expect("it has bytes")) {
            self.add_cell(id, bytes);
        }
    }

    /// Past the limit on cells, the machine stops before it uses the number.
    fn add_cell(&mut self, object: ObjectId, bytes: Range<u32>) -> CellId {
        let cell = self.cells.len();
        self.objects[object].usage[bytes.start as usize..bytes.end as usize]
            .fill(Usage::Shared(cell as u16));
        self.cells.push(Cell { object, bytes });
        cell
    }

    /// What a cell holds before its first event.
    pub fn initial(&self, cell: CellId) -> Content {
        let Cell { object, bytes } = &self.cells[cell];
        let object = &self.objects[*object];
        let word = object.read(bytes.start, (bytes.len() as u32).min(8));
        Content {
            bits: word.bits,
            unset: word.unset,
            life: if object.is_freed { Life::Freed } else { Life::Written },
        }
    }

    #[inline]
    pub fn write(&mut self, object: ObjectId, offset: u32, bytes: u32, word: Word) -> Change {
        let old = self.objects[object].read(offset, bytes);
        let mut origins = [Origin::NONE; 8];
        origins
            .iter_mut()
            .zip(self.objects[object].origins(offset, bytes))
            .for_each(|(own, old)| *own = *old);
        self.objects[object].write(offset, bytes, word);
        Change::Wrote { object, offset, bytes: bytes as u8, old, origins }
    }

    #[inline]
    pub fn undo(&mut self, change: Change) {
        match change {
            Change::Wrote { object, offset, bytes, old, origins } => {
                let object = &mut self.objects[object];
                object.write(offset, bytes.into(), old);
                let own = object.origins.iter_mut().skip(offset as usize).take(bytes.into());
                own.zip(origins).for_each(|(own, old)| *own = old);
            }
            Change::Freed(object) => self.objects[object].is_freed = false,
            Change::Declared(_) => {}
        }
    }

    /// Whether these changes, oldest first, leave all as it was, but for locals that are gone.
    pub fn is_as_before(&self, changes: &[Change]) -> bool {
        let mut seen = rustc_hash::FxHashSet::default();
        changes.iter().all(|change| match *change {
            Change::Declared(_) => true,
            Change::Freed(object) => self.objects[object].storage == Storage::Stack,
            Change::Wrote { object: id, offset, bytes, old, .. } => {
                let object = &self.objects[id];
                let now = object.read(offset, bytes.into());
                let byte = |word: Word, place: u8| {
                    ((word.bits >> (8 * place)) as u8, word.unset >> place & 1)
                };
                object.is_freed
                    || (0..bytes).all(|place| {
                        !seen.insert((id, offset + u32::from(place)))
                            || byte(now, place) == byte(old, place)
                    })
            }
        })
    }
}
