//! drover tells which executions of a small concurrent program a memory model allows.
#![allow(dead_code, unused_imports)]

mod cli;
mod litmus;
mod model;
mod outcome;
mod program;
mod report;
mod search;
mod source;
mod suite;

#[doc(hidden)]
pub use cli::command_line;
