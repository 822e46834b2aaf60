//! Partial strings and their refinement, after Horn and Kroening, "On partial order semantics for
//! SAT/SMT-based symbolic encodings of weak memory concurrency", sections 2 and 3.
//!
//! Takes expressions or YAML files; gives a [`Refinement`]. Uses `source`, `outcome`'s monitor and
//! `program`'s YAML documents, and knows nothing of memory models.
//!
//! | in the paper | here |
//! |---|---|
//! | partial string, `;` and `‖` (Definitions 1 and 2) | [`PartialString`] |
//! | monotonic bijective morphism (Definition 3) | `morphism` |
//! | elementary program (Definition 7) | [`Elementary`] |
//! | least fixed point reduction (Theorem 2) | [`refines`] |

mod elementary;
mod expression;
mod morphism;
mod refinement;
mod string;
#[cfg(test)]
mod tests;
mod yaml;

pub use elementary::{Elementary, Operand};
pub use expression::parse;
pub use refinement::{Match, Refinement, refines};
pub use string::{Composition, PartialString, members};
pub use yaml::read;
