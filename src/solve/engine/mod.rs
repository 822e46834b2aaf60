//! Holds a candidate's facts, derives from them, and says when an axiom is violated.
//!
//! Takes a `Model` once and a `Skeleton` for each combination of paths; gives an [`Engine`] that the
//! search asserts into, marks and undoes. Uses `model`, `rules` and `unfold`, and knows no dialect.
//! Only `crepe` knows models by name.

mod candidate;
pub mod crepe;
pub mod datafrog;
pub mod facts;
mod hints;
pub mod matrix;
mod row;

pub use candidate::Candidate;
pub use hints::{Choice, Hints};
pub use matrix::completions::{Completions, Group, OpenRead, Sink};
pub use matrix::online::{
    ClassId, Dependencies, EventClass, Graph, Judgement, NewEvent, OnlinePlan, Pairing,
};
pub use row::{Row, Wide, Widest};

use crate::model::{Effect, Model};
use crate::solve::unfold::{EventId, Valuation};
use crate::source::Error;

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

/// The bit of an axiom in [`Flags`]; 0 if it rejects.
pub fn flag_bit(model: &Model, axiom: usize) -> Flags {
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

/// A model on one skeleton. The search asserts rf and co edges into it, and takes them back in the
/// opposite order.
///
/// An assertion returns false only if no completion of the candidate is allowed. After that, the
/// caller undoes before it asserts again. Each assertion is already recorded in the `candidate`
/// that comes with it.
pub trait Engine<R: Row>: Hints<R> {
    fn mark(&mut self);

    /// Returns to the last mark, and removes it.
    fn undo(&mut self);

    fn assert_rf(&mut self, candidate: &Candidate<R>, write: EventId, read: EventId) -> bool;

    fn assert_co(&mut self, candidate: &Candidate<R>, write: EventId, later: R) -> bool;

    /// Shows the values known so far. The caller may leave this out, and so may an engine, since
    /// [`Engine::judge`] sees every value.
    fn assert_values(&mut self, _values: &Valuation) -> bool {
        true
    }

    /// `None` if the model forbids the complete candidate, else the flags that it raises.
    fn judge(&mut self, candidate: &Candidate<R>, question: Question) -> Option<Flags>;

    /// The members of each witness order.
    fn orders(&self) -> &[R];

    fn assert_order(&mut self, order: usize, earlier: EventId, later: R) -> bool;

    /// A limit that was hit, after which the engine's answers mean nothing.
    fn failure(&mut self) -> Option<Error>;
}
