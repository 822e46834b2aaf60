//! drover tells which executions of a small concurrent program a memory model allows.
#![allow(dead_code, unused_imports)]

mod cli;
mod compare;
mod engine;
mod explain;
mod foata;
mod litmus;
mod model;
mod outcome;
mod program;
mod report;
mod rules;
mod search;
mod source;
mod suite;
mod unfold;

#[doc(hidden)]
pub use cli::command_line;

/// The operational semantics behind `drover foata`, for architectures of your own: see
/// [`Architecture`](operational::Architecture).
pub mod operational {
    pub use crate::foata::{Accesses, Action, ActionKind, Architecture, Backlog, Event, Sparc};
    pub use crate::suite::normal_forms;
}
