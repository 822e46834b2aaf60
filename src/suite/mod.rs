//! Many tests at once: finding them, running them in parallel, and judging their results.
//!
//! Takes paths and a way to load models; gives one [`Record`] for each test and model, in input
//! order. Uses `litmus`, `program`, `search` and `outcome`, and prints nothing.

pub mod benchmark;
mod expect;
mod expect_file;
mod inputs;
mod load;
mod merge;
mod operational;
mod record;
mod run;
mod schedule;
mod semantics;
mod shard;
mod suite_file;
mod watch;

pub use expect::Expectation;
pub use expect_file::Expectations;
pub use inputs::{Entry, Inputs};
pub use load::{
    YAML_EXTENSIONS, has_extension, has_test_extension, load_model, name_in, read_program,
    read_program_with,
};
pub use merge::merge;
pub use operational::{Operational, compare, normal_forms};
pub use record::{Answer, Failure, Finding, Judgement, Pruned, Record, verdict_line};
pub use run::Batch;
pub use schedule::{in_order, thread_pool};
pub use semantics::{Axiomatic, Models, Semantics};
pub use shard::{Membership, Shard};
pub use watch::Watch;
