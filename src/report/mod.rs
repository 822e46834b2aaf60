//! Results as text: herd logs, JSON, tables, explanations, pictures and HTML.
//!
//! Takes the records of `suite` and the results of the other jobs; gives text, to whatever writer
//! it is handed. May use every module's result types, and knows nothing of how results were found.

pub mod diagnosis;
pub mod explanation;
mod grid;
pub mod herd;
pub mod picture;
pub mod repair;
mod states;
pub mod verification;

pub use grid::{Grid, duration, grouped};

#[cfg(feature = "cli")]
pub mod benchmark;
#[cfg(feature = "cli")]
pub mod bmc;
#[cfg(feature = "cli")]
pub mod chart;
#[cfg(feature = "cli")]
pub mod foata;
#[cfg(feature = "cli")]
mod format;
#[cfg(feature = "cli")]
pub mod html;
#[cfg(feature = "cli")]
mod json;
#[cfg(feature = "cli")]
pub mod profile;
#[cfg(feature = "cli")]
pub mod refinement;
#[cfg(feature = "cli")]
pub mod strength;
#[cfg(feature = "cli")]
mod summary;
#[cfg(feature = "cli")]
mod table;

#[cfg(feature = "cli")]
pub use {
    format::Format,
    json::read as read_json,
    summary::{Summary, diagnostics},
    table::Table,
};
