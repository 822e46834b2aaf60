//! The instructions that touch memory.
//!
//! One may cover private bytes and several cells. It deals with one stretch at a time, and counts
//! the bytes done in `progress`. After a reply it runs again from there.

use itertools::Itertools;

use super::memory::{Change, Family, Stretch, Touch};
use super::words::{ALL_UNSET, UnsetBytes};
use super::{
    Access, Action, CellId, Content, Done, Fault, Halt, Life, ObjectId, Origin, Reply, Request,
    Running, Word,
};
use crate::program::Register;
use crate::program::image::{
    Instruction, Operand, Operator, Order, Storage, Unset, low_bits, pointee, pointer_to,
};
use crate::source::limits;

/// The bytes of an object that an instruction touches.
#[derive(Clone, Copy)]
struct Target {
    object: ObjectId,
    offset: u32,
    bytes: u32,
    address: Origin,
}

/// The mask of `Word::unset` for so many bytes, from 1 to 8.
fn all_of(bytes: u32) -> UnsetBytes {
    ALL_UNSET >> (8 - bytes)
}

impl Running<'_, '_> {
    #[inline]
    fn target(&self, pointer: Operand, bytes: u32) -> Result<Target, Fault> {
        let pointer = self.get(pointer);
        let (object, offset) = self.memory.locate(pointer, bytes)?;
        Ok(Target { object, offset, bytes, address: pointer.origin })
    }

    #[inline]
    fn next_stretch(&mut self, target: Target, touch: Touch) -> Result<Stretch, Halt> {
        let Target { object, offset, bytes, address } = target;
        if touch == Touch::Atomic && offset & (bytes - 1) != 0 {
            return Err(Fault::MisalignedAtomic.into());
        }
        let stretch = self.memory.stretch(
            object,
            offset + self.thread.state.progress..offset + bytes,
            self.number,
            touch,
        )?;
        match stretch {
            _ if self.memory.cells.len() > usize::from(u16::MAX) => {
                return Err(Fault::Limit(&limits::C_CELLS).into());
            }
            Stretch::Private(_) if self.memory.objects[object].is_freed => {
                let frees = matches!(
                    self.image.code[self.thread.state.next as usize],
                    Instruction::Free { .. }
                );
                return Err(Fault::Freed { object, frees }.into());
            }
            // No event will show that later writes wait for this address.
            Stretch::Private(_) => self.control(address),
            Stretch::Shared(cell) if touch == Touch::Atomic && self.size_of(cell) != bytes => {
                return Err(Fault::MixedSizes.into());
            }
            Stretch::Shared(_) => {}
        }
        Ok(stretch)
    }

    fn size_of(&self, cell: CellId) -> u32 {
        self.memory.cells[cell].bytes.len() as u32
    }

    #[inline]
    fn ask(&mut self, cell: CellId, target: Target, order: Order, action: Action) -> Done {
        if self.thread.state.asked > 0 && !self.may_tear && self.is_at_scalar_access() {
            return Err(Fault::MixedSizes.into());
        }
        self.thread.state.asked = self.size_of(cell);
        Err(Halt::Request(Request::Access(Access { cell, order, action, address: target.address })))
    }

    /// A processor makes such an access at once, where `memcpy` promises nothing.
    fn is_at_scalar_access(&self) -> bool {
        matches!(
            self.image.code[self.thread.state.next as usize],
            Instruction::Load { bytes: Operand::Constant(_), .. }
                | Instruction::Store { bytes: Operand::Constant(_), .. }
        )
    }

    pub(super) fn measure_run(&mut self, to: Register, pointer: Operand, bytes: Operand) -> Done {
        let Target { object, offset, bytes, .. } =
            self.target(pointer, self.get(bytes).bits as u32)?;
        // Where the model does not ask which reads they are, there is nothing to keep apart.
        let origins = self.memory.objects[object].origins(offset, bytes).iter();
        let mut origins =
            origins.map(|&it| if it == Origin::ANY { Origin::NONE } else { it }).dedup_with_count();
        let run = origins.next().map_or(bytes.into(), |(count, _)| count as u64);
        self.set(to, Word::of(run));
        Ok(())
    }

    #[inline]
    pub(super) fn load(
        &mut self,
        to: Register,
        pointer: Operand,
        bytes: Operand,
        order: Order,
        unset: Unset,
    ) -> Done {
        let target = self.target(pointer, self.get(bytes).bits as u32)?;
        match self
            .next_stretch(target, if order == Order::Plain { Touch::Read } else { Touch::Atomic })?
        {
            Stretch::Shared(cell) => self.ask(cell, target, order, Action::Load),
            Stretch::Private(bytes) => {
                let offset = target.offset + self.thread.state.progress;
                let object = &self.memory.objects[target.object];
                let origins = object.origins(offset, bytes).iter().dedup();
                let origin = origins.fold(target.address, |all, &own| self.origins.union(all, own));
                self.gather(
                    to,
                    target,
                    Word { origin, ..object.read(offset, bytes) },
                    bytes,
                    unset,
                    false,
                )
            }
        }
    }

    /// Adds so many bytes to what a load has got.
    #[inline]
    fn gather(
        &mut self,
        to: Register,
        target: Target,
        mut word: Word,
        bytes: u32,
        unset: Unset,
        is_shared: bool,
    ) -> Done {
        let done = self.thread.state.progress;
        if done > 0 {
            let low = self.get(Operand::Register(to));
            let origin = self.origins.union(low.origin, word.origin);
            word = Word {
                bits: low.bits | word.bits << (8 * done),
                origin,
                unset: low.unset | word.unset << done,
            };
        }
        if done + bytes < target.bytes {
            self.set(to, word);
            self.thread.state.progress += bytes;
            return Ok(());
        }
        let Target { object, offset, .. } = target;
        let is_lone_local = !is_shared && self.memory.objects[object].storage == Storage::Stack;
        word.unset = match unset {
            Unset::Zeroed => 0,
            _ if word.unset != all_of(target.bytes) => word.unset,
            // Clang copies a struct with no members set, or an empty one, by loading it.
            Unset::Reported if !is_lone_local => {
                return Err(Fault::Uninitialised { object, offset }.into());
            }
            _ => ALL_UNSET,
        };
        self.set(to, word);
        self.advance()
    }

    #[inline]
    pub(super) fn store(
        &mut self,
        pointer: Operand,
        value: Operand,
        bytes: Operand,
        order: Order,
    ) -> Done {
        let (target, value, done) = (
            self.target(pointer, self.get(bytes).bits as u32)?,
            self.get(value),
            self.thread.state.progress,
        );
        if self.memory.objects[target.object].is_constant {
            return Err(Fault::Constant(target.object).into());
        }
        let part = |bytes: u32| Word {
            bits: value.bits >> (8 * done) & low_bits(8 * bytes as u8),
            unset: value.unset >> done & all_of(bytes),
            ..value
        };
        match self.next_stretch(
            target,
            if order == Order::Plain { Touch::Write } else { Touch::Atomic },
        )? {
            Stretch::Shared(cell) => {
                let Word { bits, origin, unset } = part(self.size_of(cell));
                self.ask(
                    cell,
                    target,
                    order,
                    Action::Store(Content { bits, unset, life: Life::Written }, origin),
                )
            }
            Stretch::Private(bytes) => {
                let change =
                    self.memory.write(target.object, target.offset + done, bytes, part(bytes));
                self.thread.changes.push(change);
                self.pass(bytes, target.bytes)
            }
        }
    }

    /// Counts so many more bytes of all as done.
    #[inline]
    fn pass(&mut self, bytes: u32, all: u32) -> Done {
        self.thread.state.progress += bytes;
        if self.thread.state.progress == all { self.advance() } else { Ok(()) }
    }

    #[inline]
    pub(super) fn update(
        &mut self,
        pointer: Operand,
        bits: u8,
        order: Order,
        action: Action,
    ) -> Done {
        let target = self.target(pointer, u32::from(bits / 8))?;
        if self.memory.objects[target.object].is_constant {
            return Err(Fault::Constant(target.object).into());
        }
        match self.next_stretch(target, Touch::Atomic)? {
            Stretch::Shared(cell) => self.ask(cell, target, order, action),
            Stretch::Private(_)
                if matches!(action, Action::CompareExchange { is_weak: true, .. }) =>
            {
                Err(Halt::Request(Request::MayFail))
            }
            Stretch::Private(_) => self.update_alone(target, action, false),
        }
    }

    /// While `main` is alone, an update needs no event.
    fn update_alone(&mut self, target: Target, action: Action, fails_anyway: bool) -> Done {
        let Word { bits, unset, .. } =
            self.memory.objects[target.object].read(target.offset, target.bytes);
        let content = Content { bits, unset, life: Life::Written };
        let written = action.written(content).filter(|_| !fails_anyway);
        if let Some(written) = written {
            let change = self.memory.write(
                target.object,
                target.offset,
                target.bytes,
                Word::of(written.bits),
            );
            self.thread.changes.push(change);
        }
        self.finish_update(
            target,
            Reply { content, origin: Origin::NONE, succeeds: written.is_some() },
        )
    }

    #[inline]
    fn finish_update(
        &mut self,
        Target { object, offset, bytes, .. }: Target,
        reply: Reply,
    ) -> Done {
        let mut word = Word { bits: reply.content.bits, origin: reply.origin, unset: 0 };
        let instruction = &self.image.code[self.thread.state.next as usize];
        // An exchange may move a struct with padding, but arithmetic needs every byte.
        let computes = || match *instruction {
            Instruction::Update { operator, .. } => operator != Operator::Replace,
            _ => false,
        };
        if reply.content.unset != 0 && (reply.content.unset == all_of(bytes) || computes()) {
            return Err(Fault::Uninitialised { object, offset }.into());
        }
        match *instruction {
            Instruction::CompareExchange { to, operands: [_, expected, _], .. } => {
                let origin = self.origins.union(word.origin, self.get(expected).origin);
                self.set(to, word);
                word = Word { bits: reply.succeeds.into(), origin, unset: 0 };
                self.set(Register(to.0 + 1), word);
            }
            Instruction::Update { to, .. } => self.set(to, word),
            _ => unreachable!("the thread is at an update"),
        }
        self.advance()
    }

    #[inline]
    pub(super) fn accept_access(&mut self, reply: Reply) -> Done {
        let asked = self.thread.state.asked;
        let read = |this: &Self, pointer, bytes| match this.target(pointer, bytes)? {
            Target { object, .. } if reply.content.life == Life::Freed => {
                Err(Fault::Freed { object, frees: false })
            }
            target => Ok(target),
        };
        match self.image.code[self.thread.state.next as usize] {
            Instruction::Load { to, pointer, bytes, unset, .. } => {
                let target = read(self, pointer, self.get(bytes).bits as u32)?;
                let word = Word {
                    bits: reply.content.bits,
                    origin: reply.origin,
                    unset: reply.content.unset & all_of(asked),
                };
                self.gather(to, target, word, asked, unset, true)
            }
            Instruction::Store { bytes, .. } => self.pass(asked, self.get(bytes).bits as u32),
            Instruction::CompareExchange {
                bits,
                operands: [pointer, expected, new],
                orders: [_, failure],
                ..
            } if self.memory.is_alone => {
                let (expected, new) = (self.get(expected), self.get(new));
                let action = Action::CompareExchange { expected, new, failure, is_weak: true };
                self.thread.state.spurious_failures += u32::from(!reply.succeeds);
                self.update_alone(
                    self.target(pointer, u32::from(bits / 8))?,
                    action,
                    !reply.succeeds,
                )
            }
            Instruction::Update { bits, operands: [pointer, _], .. }
            | Instruction::CompareExchange { bits, operands: [pointer, ..], .. } => {
                self.finish_update(read(self, pointer, u32::from(bits / 8))?, reply)
            }
            Instruction::Allocate { .. } | Instruction::Free { .. } | Instruction::Unwind(_) => {
                self.thread.state.progress += asked;
                Ok(())
            }
            _ => unreachable!("no other instruction makes a request that is answered"),
        }
    }

    pub(super) fn own_copy(&mut self, to: Register, symbol: usize) -> Done {
        let object = match self.memory.objects[symbol].family {
            Some(family) => self
                .memory
                .allocate(self.number, 0, family, Some(symbol))
                .map_err(Fault::out_of_memory)?,
            None => symbol,
        };
        self.set(to, Word::of(pointer_to(object)));
        Ok(())
    }

    pub(super) fn allocate(&mut self, to: Register, site: usize, bytes: Operand) -> Done {
        let bytes = i32::try_from(self.defined(bytes)?.bits)
            .map_err(|_| Fault::Limit(&limits::C_BYTES))? as u32;
        let storage = self.image.sites[site].storage;
        let (place, context) = match storage {
            Storage::Stack => (0, 0),
            _ => (self.thread.place(self.image), self.thread.context()),
        };
        let family = Family { site, place, context, bytes };
        let object = self
            .memory
            .allocate(self.number, self.thread.state.allocations, family, None)
            .map_err(Fault::out_of_memory)?;
        let unset = if storage == Storage::ZeroedHeap { 0 } else { ALL_UNSET };
        self.write_all(object, Content { bits: 0, unset, life: Life::Allocated })?;
        self.thread.state.allocations += 1;
        match storage {
            Storage::Stack => self.thread.changes.push(Change::Declared(object)),
            _ => self.thread.state.effects += 1,
        }
        self.set(to, Word::of(pointer_to(object)));
        self.advance()
    }

    pub(super) fn free(&mut self, pointer: Operand, is_local: bool) -> Done {
        let pointer = self.defined(pointer)?.bits;
        let may_be_freed = |&(id, offset): &(ObjectId, i64)| {
            let storage = self.memory.objects.get(id).map(|object| object.storage);
            offset == 0
                && (is_local || matches!(storage, Some(Storage::Heap | Storage::ZeroedHeap)))
        };
        if pointer != 0 {
            let (object, _) = pointee(pointer).filter(may_be_freed).ok_or(Fault::InvalidFree)?;
            if self.memory.objects[object].size() == 0 && self.memory.objects[object].is_freed {
                return Err(Fault::Freed { object, frees: true }.into());
            }
            self.end_life(object)?;
        }
        self.advance()
    }

    pub(super) fn unwind(&mut self, mark: Option<Operand>) -> Done {
        let changes =
            self.thread.changes.iter().skip(mark.map_or(0, |mark| self.get(mark).bits as usize));
        let locals = changes
            .rev()
            .filter_map(|it| if let Change::Declared(object) = *it { Some(object) } else { None });
        let own = self
            .memory
            .thread_locals
            .iter()
            .filter(|&&(owner, _)| owner == self.number && mark.is_none());
        match locals
            .chain(own.map(|&(_, object)| object))
            .find(|&it| !self.memory.objects[it].is_freed)
        {
            Some(object) => self.end_life(object),
            None => self.advance(),
        }
    }

    fn end_life(&mut self, object: ObjectId) -> Done {
        self.write_all(object, Content { bits: 0, unset: ALL_UNSET, life: Life::Freed })?;
        self.thread.state.progress = 0;
        if !std::mem::replace(&mut self.memory.objects[object].is_freed, true) {
            self.thread.changes.push(Change::Freed(object));
        }
        Ok(())
    }

    /// Writes to each cell of an object, and touches its other bytes.
    fn write_all(&mut self, object: ObjectId, content: Content) -> Done {
        let target = Target {
            object,
            offset: 0,
            bytes: self.memory.objects[object].size(),
            address: Origin::NONE,
        };
        while self.thread.state.progress < target.bytes {
            match self.next_stretch(target, Touch::Write)? {
                Stretch::Private(bytes) => self.thread.state.progress += bytes,
                Stretch::Shared(cell) => {
                    let unset = content.unset & all_of(self.size_of(cell).min(8));
                    return self.ask(
                        cell,
                        target,
                        Order::Plain,
                        Action::Store(Content { unset, ..content }, Origin::NONE),
                    );
                }
            }
        }
        Ok(())
    }
}
