//! Writes each finished test in the chosen format, and keeps the summary of a run.

use std::io::{self, IsTerminal};

use super::progress::Progress;
use super::{Status, output};
use crate::jobs::suite::{Finding, Record};
use crate::report::{Format, Summary, diagnostics};
use crate::source::Result;

/// A test that waits for its turn to be printed.
pub struct Finished {
    /// The text of a small result, which takes far less memory than its records.
    text: Vec<u8>,
    /// The records of a large result, which take far less memory than their text.
    large: Vec<Record>,
    diagnostics: String,
    summary: Summary,
}

const MANY_STATES: usize = 1000;

impl Finished {
    pub fn new(format: &Format, mut records: Vec<Record>) -> Finished {
        let is_large = records.iter().any(|record| match &record.finding {
            Finding::Answer(_, answer) => {
                answer.outcome().is_some_and(|outcome| outcome.states.len() > MANY_STATES)
            }
            Finding::Verification(..) | Finding::Failure(_) => false,
        });
        let (diagnostics, summary) = (diagnostics(&records), Summary::of(&records));
        let mut text = Vec::with_capacity(512);
        if !is_large {
            // Writing to memory does not fail.
            _ = format.write_test(&mut text, &std::mem::take(&mut records));
        }
        Finished { text, large: records, diagnostics, summary }
    }
}

pub struct Printer<'a> {
    format: &'a Format,
    progress: &'a Progress,
    to_terminal: bool,
    pub summary: Summary,
    written: io::Result<()>,
}

impl<'a> Printer<'a> {
    pub fn new(format: &'a Format, progress: &'a Progress) -> Printer<'a> {
        let written = output::write_out(|out| format.write_head(out));
        Printer {
            format,
            progress,
            to_terminal: io::stdout().is_terminal(),
            summary: Summary::default(),
            written,
        }
    }

    /// Whether there is any point in going on.
    pub fn print(&mut self, Finished { text, large, diagnostics, summary }: Finished) -> bool {
        if self.written.is_err() {
            return false;
        }
        let print = || {
            let written = output::write_out(|out| {
                out.write_all(&text)?;
                self.format.write_test(out, &large)
            });
            output::note(&diagnostics);
            written
        };
        self.written = if self.to_terminal || !diagnostics.is_empty() {
            self.progress.aside(print)
        } else {
            print()
        };
        self.summary.absorb(summary);
        self.progress.set_counts(|| self.summary.counts());
        self.written.is_ok()
    }

    pub fn close(self, seconds: f64) -> Result<Status> {
        if self.written.is_ok() {
            output::note(&self.summary.closing(seconds));
        }
        output::forgive_closed_pipe(self.written).map(|()| Status::from(&self.summary))
    }
}
