//! `drover merge`

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::arguments::FormatName;
use super::printer::{Finished, Printer};
use super::progress::Progress;
use super::{Status, output};
use crate::jobs::semantics::Answer;
use crate::jobs::suite::{Finding, Record, merge};
use crate::report::read_json;
use crate::source::{Error, Result};

/// Join the JSON results of shards, and report missing or doubled tests
#[derive(Args)]
#[command(after_help = "\
Example:
  drover run --format json --shard 1/2 tests/ > 1.json
  drover run --format json --shard 2/2 tests/ > 2.json
  drover merge 1.json 2.json")]
pub struct Arguments {
    /// The output of `drover run --format json`, or - for standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,

    /// How to write the results
    #[arg(long, value_enum, default_value = "json")]
    format: FormatName,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let (mut records, mut problems) = (Vec::new(), Vec::new());
    for path in &arguments.files {
        let (read, errors) = read(path)?;
        records.extend(read);
        problems.extend(errors);
    }
    let mut status = problems.iter().map(output::report).max().unwrap_or(Status::Done);
    let seconds = records.iter().map(|record| record.seconds).sum();
    let prunes = records
        .iter()
        .any(|record| matches!(record.finding, Finding::Answer(_, Answer::Counted(_, Some(_)))));
    let merged = merge(records)?;
    let tests = merged.tests.iter().map(|test| {
        (Path::new(&test[0].file), test.iter().map(|record| record.model.as_str()).collect())
    });
    let (format, progress) = (arguments.format.format(tests, prunes), Progress::new(0));
    let mut printer = Printer::new(&format, &progress);
    merged.tests.into_iter().all(|test| printer.print(Finished::new(&format, test)));
    status = status.max(printer.close(seconds)?);
    Ok(merged.problems.iter().map(output::report).fold(status, Status::max))
}

fn read(path: &Path) -> Result<(Vec<Record>, Vec<Error>)> {
    if path == Path::new("-") {
        return read_json("<stdin>", io::stdin().lock());
    }
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| Error::unreadable(&name, &cause))?;
    read_json(&name, BufReader::new(file))
}
