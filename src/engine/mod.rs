//! Holds a candidate's facts, derives from them, and says when an axiom is violated.
//!
//! Takes a `Model` once and a `Skeleton` per path; gives an [`Engine`] that the search asserts
//! into, marks and undoes. Uses `model`, `rules` and `unfold`, and knows no dialect and no model by name.

mod candidate;
pub mod crepe;
pub mod datafrog;
pub mod facts;
pub mod matrix;
mod row;

pub use candidate::Candidate;
pub use row::{Row, Wide, Widest};

use crate::model::{Effect, Model};
use crate::source::Error;
use crate::unfold::Valuation;

/// The model's flags, as one bit each in the order of [`flag_axioms`].
pub type Flags = u128;

/// The numbers of the axioms that report instead of rejecting.
pub fn flag_axioms(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.axioms.len()).filter(|&axiom| model.axioms[axiom].effect != Effect::Reject)
}

pub fn flags_with(model: &Model, effect: Effect) -> Flags {
    let bits = flag_axioms(model).enumerate();
    bits.filter(|&(_, axiom)| model.axioms[axiom].effect == effect).map(|(bit, _)| 1 << bit).sum()
}

/// The bit of an axiom in [`Flags`]; none if it rejects.
fn flag_bit(model: &Model, axiom: usize) -> Flags {
    flag_axioms(model).position(|flag| flag == axiom).map_or(0, |bit| 1 << bit)
}

/// What is asked about a complete choice of rf and co.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub values: &'a Valuation<'a>,
    /// Whether to judge the axioms that depend on the witness orders, or the others.
    pub ordered: bool,
    /// The flags still worth looking for.
    pub flags: Flags,
}

/// A choice that remains to be made.
#[derive(Clone, Copy, Debug)]
pub enum Choice<R> {
    /// One of these sources for this read. Its location's co is complete.
    Source(usize, R),
    /// An order for these writes, the last of a location that nothing reads.
    Order(R),
}

/// An assertion returns false only if no completion of the candidate is allowed. After that, the
/// caller undoes before it asserts again. Each assertion is already recorded in the `candidate`
/// that comes with it.
///
/// The provided methods are hints, which an engine need not give.
pub trait Engine<R: Row> {
    fn mark(&mut self);

    /// Returns to the last mark, and removes it.
    fn undo(&mut self);

    fn assert_rf(&mut self, candidate: &Candidate<R>, write: usize, read: usize) -> bool;

    fn assert_co(&mut self, candidate: &Candidate<R>, write: usize, later: R) -> bool;

    /// `None` if the model forbids the complete candidate, else the flags that it raises.
    fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags>;

    /// The members of each witness order.
    fn orders(&self) -> &[R] {
        &[]
    }

    fn assert_order(&mut self, _order: usize, _earlier: usize, _later: R) -> bool {
        true
    }

    /// The flags that depend on a witness order.
    fn ordered_flags(&self) -> Flags {
        0
    }

    /// Leaves out flags that no candidate raises.
    fn possible_flags(&self) -> Flags {
        Flags::MAX
    }

    /// A limit that was hit, after which the engine's answers mean nothing.
    fn failure(&mut self) -> Option<Error> {
        None
    }

    /// Those of `sources` that `read` may still read from.
    fn possible_sources(&self, _candidate: &Candidate<R>, _read: usize, sources: R) -> R {
        sources
    }

    /// Some of the writes that can only come after `write` in co. It is cheaper than
    /// [`Engine::cannot_precede`], and finds fewer.
    fn must_follow(&self, _write: usize) -> R {
        R::EMPTY
    }

    /// Those of `writes` that `write` can no longer precede in co.
    fn cannot_precede(&self, _candidate: &Candidate<R>, _write: usize, _writes: R) -> R {
        R::EMPTY
    }

    /// Whether every source that [`Engine::possible_sources`] keeps can be asserted once co is
    /// complete, and [`Engine::judge`] has nothing to add.
    fn is_exact(&self) -> bool {
        self.allows_everything()
    }

    /// An exact engine's closures, on which the last reads can be enumerated directly.
    fn exact_closures(&self) -> Option<&matrix::Closures<R>> {
        None
    }

    fn allows_everything(&self) -> bool {
        false
    }

    /// For an exact engine: whether every combination of the choices is allowed.
    fn are_independent(&self, _candidate: &Candidate<R>, _choices: &[Choice<R>]) -> bool {
        self.allows_everything()
    }
}
