//! A memory model as a checked, stratified Datalog program with axioms.
//!
//! `rules` and `cat` fill a [`Builder`], which gives a [`Model`]. Uses `source`, and knows nothing
//! of programs.

mod facts;

pub use facts::Fact;

pub struct Model {
    pub name: String,
}
