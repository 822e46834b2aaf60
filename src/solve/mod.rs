//! Finds the executions of one program that one model allows.
//!
//! `unfold` gives the threads' events, `search` chooses rf and co, and `engine` says which choices
//! the model rejects. `execute` does the work of the first two for a C file, and `explain` traces a
//! rejection back to its rules.

pub mod engine;
pub mod execute;
pub mod explain;
pub mod search;
pub mod unfold;
