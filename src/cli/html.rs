//! `drover run --html`: writes the page as the tests finish.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use super::output::cannot_write;
use crate::jobs::suite::{Batch, Finding, Record};
use crate::outcome::Monitor;
use crate::program::Program;
use crate::report::Summary;
use crate::report::explanation::{Detail, Narrator};
use crate::report::html::{self, Illustration};
use crate::report::picture::{self, Picture};
use crate::solve::explain::Inquiry;
use crate::solve::search::{Options, Solver};
use crate::source::{Error, Result};

/// For one explanation, where `--timeout` sets no other bound.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Page<'a> {
    path: &'a Path,
    file: BufWriter<File>,
    is_empty: bool,
    written: io::Result<()>,
}

impl<'a> Page<'a> {
    pub fn create(path: &'a Path) -> Result<Page<'a>> {
        let mut file =
            BufWriter::new(File::create(path).map_err(|cause| cannot_write(path, &cause))?);
        Ok(Page { path, written: html::write_head(&mut file), file, is_empty: true })
    }

    pub fn add(&mut self, entry: &str) {
        if self.written.is_ok() && !entry.is_empty() {
            self.written =
                html::write_entry(&mut self.file, entry, std::mem::take(&mut self.is_empty));
        }
    }

    pub fn close(mut self, summary: &Summary, seconds: f64, is_whole: bool) -> Result<()> {
        let closed = self
            .written
            .and_then(|()| html::write_tail(&mut self.file, summary, seconds, is_whole));
        closed.and_then(|()| self.file.flush()).map_err(|cause| cannot_write(self.path, &cause))
    }
}

pub fn entry(batch: &Batch, test: usize, records: &[Record]) -> String {
    let source = records.iter().find_map(|record| Some(record.finding.program()?.source.clone()));
    let source = source.or_else(|| batch.entry(test).source().ok()).unwrap_or_default();
    html::entry(records, source.text(), |number| {
        let explained = match &records[number].finding {
            Finding::Answer(program, _) | Finding::Verification(program, _) => {
                batch.with_solver(test, number, program, PATIENCE, |solver, options, monitor| {
                    illustrate(solver, program, options, monitor)
                })
            }
            Finding::Failure(failure) => Err(Error::input(&failure.message)),
        };
        explained.unwrap_or_else(|error| Illustration {
            text: format!("No picture: {}", error.message()),
            svg: None,
        })
    })
}

fn illustrate(
    solver: &Solver,
    program: &Program,
    options: &Options,
    monitor: &Monitor,
) -> Result<Illustration> {
    let inquiry = Inquiry { solver, program, options, monitor };
    let (explanation, narrator) = (
        inquiry.explain()?,
        Narrator { model: solver.model(), program, detail: Detail { causes: 1, depth: 0 } },
    );
    let pictures = Picture::of_explanation(&narrator, inquiry, &explanation)?;
    Ok(Illustration {
        text: narrator.text(&explanation, "--unroll"),
        svg: Some(picture::svg(&pictures)),
    })
}
