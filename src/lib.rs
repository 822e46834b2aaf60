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
//! [`Model::visit`] goes through the executions one by one, [`Model::explain`] says why an outcome
//! is forbidden, [`Model::verify`] proves code with loops, [`Model::repair`] finds the fences that it lacks,
//! and [`Outcome::herd_log`] gives the
//! result as herd7 prints it.
//!
//! The default feature `cli` builds the `drover` command. With `default-features = false` you get
//! the same library without it.
#![warn(missing_docs)]
// The shared modules have parts that only the command line calls.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(feature = "cli")]
mod cli;
#[cfg(all(feature = "cli", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzz;
mod jobs;
mod model;
mod outcome;
mod papers;
#[cfg(all(feature = "playground", any(target_arch = "wasm32", clippy)))]
mod playground;
mod program;
mod read;
mod report;
mod solve;
mod source;

pub use api::{
    Event, Execution, Explanation, Model, Outcome, Repair, Settings, State, Test, Verification,
};
pub use outcome::{Cancellation, Conclusion};
pub use program::Observation;
pub use source::{Error, ErrorKind};

/// The binary's entry point, and no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;

/// The limits on size that [`Settings::limit`] can change. `docs/limits.md` has their defaults.
pub mod limits {
    pub use crate::source::limits::{
        ATOMS, CAT_STEPS, FILE_BYTES, Limit, MATRIX_BYTES, OPERATIONS, PARSED_BYTES, PATHS, RULES,
        STATE_VALUES, STATES, STEPS, STORED_TUPLES, TUPLES, UNFOLDED,
    };
}

/// The operational semantics behind `drover foata`, for architectures of your own: see
/// [`Architecture`](operational::Architecture).
pub mod operational {
    pub use crate::api::normal_forms;
    pub use crate::papers::foata::{
        Accesses, Action, ActionKind, Architecture, Backlog, Event, Sparc,
    };
}
