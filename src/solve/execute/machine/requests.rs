//! What a thread asks of the explorer, and what it gets back.

use super::words::UnsetBytes;
use super::{CellId, ObjectId, Origin, Word};
use crate::program::image::{Operator, Order};
use crate::source::Error;
use crate::source::limits::{self, Limit};

#[derive(Clone, Copy, Debug)]
pub enum Request {
    Access(Access),
    Fence(Order),
    Spawn {
        function: u64,
        argument: Word,
    },
    Join(u64),
    Exit(Word),
    Choose,
    /// While `main` is alone, whether a weak compare-exchange fails for no reason. The reply `succeeds` if not.
    MayFail,
    /// A round of a loop has changed nothing. It began when there were so many events.
    Spin {
        events: u32,
        has_choice: bool,
        /// Whether it has failed only after a [`Request::MayFail`].
        is_spurious: bool,
    },
    FalseAssumption,
    /// A loop has gone round as often as the bound allows.
    CutOff,
    Fault(Fault),
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub cell: CellId,
    pub order: Order,
    pub action: Action,
    pub address: Origin,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Load,
    Store(Content, Origin),
    Update { operator: Operator, bits: u8, operand: Word },
    CompareExchange { expected: Word, new: Word, failure: Order, is_weak: bool },
}

/// What a write leaves in a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Content {
    pub bits: u64,
    pub unset: UnsetBytes,
    pub life: Life,
}

/// To allocate an object and to free it are writes, so that a model sees what races with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u32)]
pub enum Life {
    #[default]
    Written,
    Allocated,
    Freed,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reply {
    /// What a read has got, or any other result.
    pub content: Content,
    pub origin: Origin,
    /// Whether a compare-exchange has written.
    pub succeeds: bool,
}

/// Why the thread cannot go on from the instruction that it is at.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// The instruction is a `Fail`, and says why.
    Stated,
    OutOfBounds {
        pointer: u64,
        bytes: u32,
    },
    /// It accesses an object that is freed, or frees it again.
    Freed {
        object: ObjectId,
        frees: bool,
    },
    /// It frees a cell whose other thread's write may come later.
    WrittenAfterFree(ObjectId),
    InvalidFree,
    Uninitialised {
        object: ObjectId,
        offset: u32,
    },
    /// A branch, an address or an atomic depends on a variable that was never set.
    Undefined,
    Constant(ObjectId),
    NoFunction(u64),
    NoThread,
    DivisionByZero,
    MixedSizes,
    MisalignedAtomic,
    Limit(&'static Limit),
}

impl Action {
    /// What it writes after reading `old`. `None` for a load, and for a compare-exchange that fails.
    #[inline]
    pub fn written(self, old: Content) -> Option<Content> {
        let bits = match self {
            Action::Load => None,
            Action::Store(content, _) => return Some(content),
            Action::Update { operator, bits, operand } => {
                operator.apply(old.bits, operand.bits, bits)
            }
            Action::CompareExchange { expected, new, .. } => {
                (old.bits == expected.bits).then_some(new.bits)
            }
        };
        Some(Content { bits: bits?, ..Content::default() })
    }
}

impl Fault {
    /// For the limit on memory, the only one that an allocation can pass.
    pub(super) fn out_of_memory(_: Error) -> Fault {
        Fault::Limit(&limits::C_BYTES)
    }
}
