//! drover tells which executions of a small concurrent program a memory model allows.
//!
//! ```
//! use drover::{Model, Observation, Settings, Test};
//!
//! let test = Test::parse(
//!     "
//! threads:
//!   - '[x] := 1; r0 := [y]'
//!   - '[y] := 1; r1 := [x]'
//! exists: 0:r0=0 /\\ 1:r1=0",
//! )?;
//! let outcome = Model::load("tso")?.run(&test, &Settings::new())?;
//! assert_eq!(outcome.observation(), Observation::Sometimes);
//! assert_eq!(outcome.states().next().unwrap().to_string(), "0:r0=0; 1:r1=0;");
//! # Ok::<(), drover::Error>(())
//! ```
//!
//! [`Model::visit`] goes through the executions one by one.
#![warn(missing_docs)]

mod api;
mod benchmark;
mod cat;
mod cli;
mod compare;
mod engine;
mod explain;
mod foata;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzz;
mod litmus;
mod load;
mod model;
mod outcome;
mod pomset;
mod program;
mod report;
mod rules;
mod search;
mod semantics;
mod smt;
mod source;
mod suite;
mod unfold;

pub use api::{Event, Execution, Model, Outcome, Settings, State, Test};
pub use program::Observation;
pub use source::{Error, ErrorKind};

/// The binary's entry point, and no part of the library's interface.
#[doc(hidden)]
pub use cli::command_line;

/// The operational semantics behind `drover foata`, for architectures of your own: see
/// [`Architecture`](operational::Architecture).
pub mod operational {
    pub use crate::api::normal_forms;
    pub use crate::foata::{Accesses, Action, ActionKind, Architecture, Backlog, Event, Sparc};
}
