//! The systems of the other papers, which give a second opinion.
//!
//! They share no code with `solve::engine` or `solve::search`.

pub mod foata;
#[cfg(feature = "cli")]
pub mod pomset;
#[cfg(feature = "cli")]
pub mod smt;
