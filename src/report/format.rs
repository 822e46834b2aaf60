//! The formats in which a batch writes its results.

use std::io::{self, Write};

use super::{Table, foata, herd, json, verification};
use crate::jobs::suite::{Finding, Record};

pub enum Format {
    /// herd7's log, and plain text for a verification.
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
                for record in records {
                    match &record.finding {
                        Finding::Answer(program, answer) => {
                            let model = (records.len() > 1).then_some(record.model.as_str());
                            herd::write(out, program, answer, record.seconds, model)?;
                        }
                        Finding::Verification(_, verified) => {
                            out.write_all(
                                verification::text(&record.name, &record.model, verified)
                                    .as_bytes(),
                            )?;
                        }
                        // As in herd7, a test without an answer gets no entry.
                        Finding::Failure(_) => {}
                    }
                }
                Ok(())
            }
            Format::Json => records.iter().try_for_each(|record| json::write(out, record)),
            Format::Table(table) => table.write_test(out, records),
            Format::Comparison(comparison) => comparison.write_test(out, records),
        }
    }
}
