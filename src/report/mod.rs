//! Results as text: herd logs, JSON, tables, explanations, pictures and HTML.
//!
//! Takes the records of `suite` and the results of the other jobs; gives text, to whatever writer
//! it is handed. May use every module's result types, and knows nothing of how results were found.

pub mod benchmark;
pub mod bmc;
pub mod explanation;
pub mod foata;
mod grid;
mod herd;
pub mod html;
mod json;
pub mod picture;
pub mod refinement;
mod states;
pub mod strength;
mod summary;
mod table;

use std::io::{self, Write};

pub use grid::{Grid, duration, grouped};
pub use json::read as read_json;
pub use summary::{Summary, diagnostics};
pub use table::Table;

use crate::suite::Record;

pub enum Format {
    Herd,
    Json,
    Table(Table),
    Comparison(foata::Comparison),
}

impl Format {
    /// What comes before the first test.
    pub fn write_head(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Format::Table(table) => table.write_head(out),
            Format::Comparison(comparison) => comparison.write_head(out),
            Format::Herd | Format::Json => Ok(()),
        }
    }

    /// The records of one test, one for each of its models.
    pub fn write_test(&self, out: &mut dyn Write, records: &[Record]) -> io::Result<()> {
        match self {
            Format::Herd => {
                records.iter().try_for_each(|one| herd::write(out, one, records.len() > 1))
            }
            Format::Json => records.iter().try_for_each(|record| json::write(out, record)),
            Format::Table(table) => table.write_test(out, records),
            Format::Comparison(comparison) => comparison.write_test(out, records),
        }
    }
}
