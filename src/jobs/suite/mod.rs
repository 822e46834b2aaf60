//! Many tests at once: finding them, running them in parallel, and judging their results.
//!
//! Takes paths and a way to load models; gives one [`Record`] for each test and model, in input
//! order. Uses `load` and `semantics`, and prints nothing.

mod cross_check;
mod entry;
mod expect;
mod expect_file;
mod inputs;
mod merge;
mod models;
mod record;
mod run;
mod schedule;
mod shard;
mod suite_file;
mod watch;

pub use cross_check::cross_check;
pub use entry::Entry;
pub use expect::{Expectation, Judgement};
pub use expect_file::Expectations;
pub use inputs::Inputs;
pub use merge::merge;
pub use models::Models;
pub use record::{Failure, Finding, Record};
pub use run::{Batch, Verifier};
pub use schedule::{in_order, thread_pool};
pub use shard::{Membership, Shard};
pub use watch::Watch;
