//! Turns users' files into programs and models.
//!
//! `litmus` and `llvm` give a `Program`, `rules` and `cat` give a `Model`, and `load` picks among them.
//! The readers know nothing of the search.

pub mod cat;
pub mod litmus;
pub mod llvm;
pub mod load;
pub mod rules;
