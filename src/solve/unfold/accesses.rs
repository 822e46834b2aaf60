//! The events of loads, stores and updates.
//!
//! An access has one event, unless its variable is split (see `program::pieces`). It then has one for
//! each piece. A load puts their values together, and a store gives each its own bits.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::path::{Ending, Event, Fork, Link, Piece};
use super::symbolic::{Sources, Symbolic};
use super::terms::{Term, TermId, joined, piece_of};
use super::walk::Walk;
use crate::program::{Access, Expr, LocationId, Register, Tags, Update, Value};

/// Where an access goes.
struct Target {
    locations: SmallVec<[LocationId; 4]>,
    /// The bytes of the variable, if that is split.
    extent: Option<Range<u32>>,
    bytes: u8,
    /// What its address depends on.
    address: Sources,
}

impl Walk<'_> {
    pub(super) fn load(
        &mut self,
        register: Register,
        access: &Access,
        reserves: bool,
    ) -> Result<(), Ending> {
        let target = self.target(access)?;
        let reads = self.read(&target, access.tags, register);
        if reserves {
            let now = &mut self.now;
            now.reserved.retain(|&earlier| now.path.events[earlier].instruction == now.instruction);
            now.reserved.extend(reads);
        }
        Ok(())
    }

    pub(super) fn store(
        &mut self,
        access: &Access,
        value: &Expr,
        is_paired: bool,
        token: Option<Register>,
    ) -> Result<(), Ending> {
        let (target, value) = (self.target(access)?, self.evaluate(value));
        let writes = self.write(&target, access.tags, &value);
        if is_paired {
            self.use_reservation(writes.clone());
        }
        if let Some(token) = token {
            let term = self.term(Term::Constant(Value::ZERO));
            self.now.registers[token.index()] = Symbolic::given_by(writes, term);
        }
        Ok(())
    }

    pub(super) fn update(&mut self, update: &Update) -> Result<(), Ending> {
        let target = self.target(&update.access)?;
        if let Some(guard) = &update.guard {
            let old = self.next_read(&target);
            let overwritten = std::mem::replace(&mut self.now.registers[update.old.index()], old);
            let condition = self.evaluate(&guard.condition).term;
            self.now.registers[update.old.index()] = overwritten;
            match guard.failed_tags {
                None if !self.unfolding.loops.may_get_stuck => self.assume(condition)?,
                _ if self.decide(condition, Fork::Guard)? => {}
                // A thread that waits for a lock only sees that it is held.
                None => {
                    self.read(&target, Tags::NONE, update.old);
                    return Err(self.spins_on_last_read());
                }
                Some(tags) => {
                    self.read(&target, tags, update.old);
                    return Ok(());
                }
            }
        }
        let reads = self.read(&target, update.access.tags, update.old);
        let mut value = self.evaluate(&update.value);
        if !update.single_event {
            let writes = self.write(&target, update.write_tags, &value);
            reads
                .zip(writes)
                .for_each(|(read, write)| self.depend(Link::Rmw, &Sources::of(read), write));
            return Ok(());
        }
        value.sources.0.retain(|(source, _)| !reads.contains(&usize::from(*source)));
        for (id, &location) in reads.zip(&target.locations) {
            self.depend(Link::Data, &value.sources, id);
            let written = self.bits_for(&target, location, value.term);
            let event = &mut self.now.path.events[id];
            (event.written, event.tags) = (Some(written), event.tags | update.write_tags);
        }
        Ok(())
    }

    /// Pairs each write with the reserving read of its location. Where the load had other bytes than
    /// the store, each of its reads goes with each write.
    fn use_reservation(&mut self, writes: Range<usize>) {
        let (reserved, events) = (&self.now.reserved, &self.now.path.events);
        let is_like =
            |(&read, write): (&usize, usize)| events[read].locations == events[write].locations;
        let is_whole =
            reserved.get(writes.len()).is_none_or(|&next| events[next].piece == Piece::First);
        if reserved.len() >= writes.len()
            && is_whole
            && reserved.iter().zip(writes.clone()).all(is_like)
        {
            for write in writes {
                let read = self.now.reserved.remove(0);
                self.depend(Link::Rmw, &Sources::of(read), write);
            }
        } else {
            for read in std::mem::take(&mut self.now.reserved) {
                writes.clone().for_each(|write| self.depend(Link::Rmw, &Sources::of(read), write));
            }
        }
    }

    fn target(&mut self, access: &Access) -> Result<Target, Ending> {
        let (memory, address) = (&self.unfolding.program.memory, self.evaluate(&access.address));
        let (first, bytes) = (self.locate(address.term)?, access.bytes);
        let mut target =
            Target { locations: smallvec![first], extent: None, bytes, address: address.sources };
        if memory.is_piece(first) {
            let pieces = memory
                .pieces(first, bytes)
                .ok_or(Ending::BadAddress(address.term, self.now.span))?;
            let start = memory.extent(first).start;
            (target.locations, target.extent) =
                (pieces.collect(), Some(start..start + u32::from(bytes)));
            // One that may tear has to have a piece for each byte.
            if self.piece(&target, 1) == Piece::Loose && target.locations.len() < usize::from(bytes)
            {
                return Err(Ending::BadAddress(address.term, self.now.span));
            }
        }
        Ok(target)
    }

    /// For the event with this number among those of the access.
    fn piece(&self, target: &Target, number: usize) -> Piece {
        match self.unfolding.program.memory.layout().zip(target.extent.as_ref()) {
            Some((layout, extent)) if number > 0 && layout.is_atomic(extent) => Piece::Joined,
            Some(_) if number > 0 => Piece::Loose,
            _ => Piece::First,
        }
    }

    fn event(&self, target: &Target, number: usize, tags: Tags) -> Event {
        let (locations, piece) = (smallvec![target.locations[number]], self.piece(target, number));
        Event { tags, bytes: target.bytes, locations, piece, ..Event::default() }
    }

    /// What the access gives, if its reads are the next events.
    fn next_read(&mut self, target: &Target) -> Symbolic {
        let first = self.now.path.events.len();
        let reads = first..first + target.locations.len();
        let term = match &target.extent {
            None => self.term(Term::Input(first)),
            Some(extent) => {
                let inputs = reads.clone().map(|read| self.term(Term::Input(read)));
                let pieces = Vec::from_iter(target.locations.iter().copied().zip(inputs));
                joined(&self.unfolding.program.memory, extent, pieces, &mut |term| self.term(term))
            }
        };
        Symbolic::given_by(reads, term)
    }

    fn read(&mut self, target: &Target, tags: Tags, register: Register) -> Range<usize> {
        self.now.registers[register.index()] = self.next_read(target);
        let first = self.now.path.events.len();
        for number in 0..target.locations.len() {
            let read = Some(self.term(Term::Input(first + number)));
            self.push(Event { read, ..self.event(target, number, tags) }, &target.address);
        }
        first..self.now.path.events.len()
    }

    fn write(&mut self, target: &Target, tags: Tags, value: &Symbolic) -> Range<usize> {
        let first = self.now.path.events.len();
        for (number, &location) in target.locations.iter().enumerate() {
            let written = Some(self.bits_for(target, location, value.term));
            let write =
                self.push(Event { written, ..self.event(target, number, tags) }, &target.address);
            self.depend(Link::Data, &value.sources, write);
        }
        first..self.now.path.events.len()
    }

    fn bits_for(&mut self, target: &Target, location: LocationId, value: TermId) -> TermId {
        let Some(extent) = &target.extent else { return value };
        piece_of(&self.unfolding.program.memory, extent, location, value, &mut |term| {
            self.term(term)
        })
    }
}
