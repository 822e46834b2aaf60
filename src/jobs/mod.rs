//! Work that takes many searches: a proof, a repair, a comparison of models, a suite of tests.

#[cfg(feature = "cli")]
pub mod benchmark;
#[cfg(feature = "cli")]
pub mod compare;
#[cfg(feature = "cli")]
pub mod generate;
pub mod repair;
pub mod semantics;
#[cfg(feature = "cli")]
pub mod suite;
pub mod verify;
