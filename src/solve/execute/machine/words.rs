//! The values in registers, and the reads that each depends on.

use crate::program::image::Operator;
use crate::solve::unfold::EventId;

#[derive(Clone, Copy, Debug, Default)]
pub struct Word {
    pub bits: u64,
    pub origin: Origin,
    /// All eight bits are set if that is all of its bytes.
    pub unset: UnsetBytes,
}

/// The bytes that were never written, as one bit each. A `u8` would leave padding in a [`Word`],
/// which is then copied in pieces, and more slowly.
pub type UnsetBytes = u32;

pub const ALL_UNSET: UnsetBytes = 0xff;

impl Word {
    pub const UNDEFINED: Word = Word { bits: 0, origin: Origin::NONE, unset: ALL_UNSET };

    pub fn of(bits: u64) -> Word {
        Word { bits, ..Word::default() }
    }

    pub fn is_undefined(self) -> bool {
        self.unset == ALL_UNSET
    }

    /// Whether the operation clears the bytes that were never written.
    pub fn is_masked_by(self, operator: Operator, mask: Word) -> bool {
        let is_cleared =
            |byte: u8| self.unset >> byte & 1 == 0 || mask.bits >> (8 * byte) & 0xff == 0;
        operator == Operator::And
            && mask.unset == 0
            && !self.is_undefined()
            && (0..8).all(is_cleared)
    }

    pub fn equals(self, other: Word) -> bool {
        (self.bits, self.unset) == (other.bits, other.unset)
    }
}

/// The shared reads that a value was computed from, as an index into [`Origins`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin(u32);

impl Origin {
    pub const NONE: Origin = Origin(0);
    /// Some reads, where the model does not ask which.
    pub const ANY: Origin = Origin(1);
}

/// A read, and whether the dependency on it passes through a choice between values.
type Member = (EventId, bool);

/// The sets, as a stack that the search cuts back. The first two stay empty.
pub struct Origins(Vec<Vec<Member>>);

impl Origins {
    pub fn new() -> Origins {
        Origins(vec![Vec::new(); 2])
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        if length < self.0.len() {
            self.0.truncate(length);
        }
    }

    pub fn members(&self, origin: Origin) -> &[Member] {
        &self.0[origin.0 as usize]
    }

    pub fn only(&mut self, read: EventId) -> Origin {
        self.add(vec![(read, false)])
    }

    #[inline]
    pub fn union(&mut self, a: Origin, b: Origin) -> Origin {
        if a == b || a == Origin::NONE || b == Origin::NONE {
            Origin(a.0.max(b.0))
        } else {
            self.merged(a, b)
        }
    }

    #[cold]
    fn merged(&mut self, a: Origin, b: Origin) -> Origin {
        self.add([self.members(a), self.members(b)].concat())
    }

    pub fn picked(&mut self, origin: Origin) -> Origin {
        match self.members(origin) {
            [] => origin,
            members => self.add(members.iter().map(|&(read, _)| (read, true)).collect()),
        }
    }

    fn add(&mut self, mut members: Vec<Member>) -> Origin {
        members.sort_unstable();
        members.dedup();
        self.0.push(members);
        Origin(self.0.len() as u32 - 1)
    }
}
