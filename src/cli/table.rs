//! `drover table`

use std::io::{IsTerminal, stderr};
use std::time::Duration;

use clap::{Args, ValueEnum};
use indicatif::ProgressBar;
use itertools::Itertools;

use super::arguments::seconds;
use super::model::{Engine, Loader};
use super::{Status, output};
use crate::benchmark::{self, Cell, MODELS, PaperModel, Row, herd7};
use crate::load::read_program;
use crate::report;
use crate::semantics::Operational;
use crate::source::{Error, Result, Source};

/// Compute the CHR paper's benchmark table, beside its published figures
#[derive(Args)]
#[command(after_help = "Example:\n  drover table --sizes 3 --timeout 5")]
pub struct Arguments {
    /// The numbers of threads that pass the message
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "3,4")]
    #[arg(value_parser = clap::value_parser!(u8).range(2..=64))]
    sizes: Vec<u8>,

    /// How to write the table
    #[arg(long, value_enum, default_value = "table")]
    format: TableFormat,

    /// The time limit of each cell
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "10")]
    timeout: Duration,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TableFormat {
    Table,
    Json,
}

const ENGINES: [(&str, Engine); 3] =
    [("matrix", Engine::Matrix), ("datafrog", Engine::Datafrog), ("crepe", Engine::Crepe)];

pub fn main(arguments: &Arguments) -> Result<Status> {
    let with_herd7 = herd7::is_installed();
    let count = (arguments.sizes.len() * MODELS.len()) as u64;
    let bar = if stderr().is_terminal() { ProgressBar::new(count) } else { ProgressBar::hidden() };
    bar.tick();
    let mut rows = Vec::new();
    for (&size, model) in arguments.sizes.iter().cartesian_product(&MODELS) {
        let row = row(size.into(), model, arguments.timeout, with_herd7)?;
        if arguments.format == TableFormat::Json {
            bar.suspend(|| output::print(|out| report::benchmark::write_json(out, &row)))?;
        }
        rows.push(row);
        bar.inc(1);
    }
    bar.finish_and_clear();
    if arguments.format == TableFormat::Table {
        output::print(|out| report::benchmark::write_table(out, &rows))?;
    }
    let mut status = Status::Done;
    for row in &rows {
        for (_, cell) in &row.cells {
            if let Cell::Failed(error) = cell {
                output::warn(error);
            }
        }
        if !row.counts().all_equal() {
            output::report(&Error::input(format!(
                "the engines disagree on {}MP under {}",
                row.size, row.model
            )));
            status = Status::ExpectationFailed;
        }
    }
    Ok(status)
}

fn row(size: usize, model: &PaperModel, timeout: Duration, with_herd7: bool) -> Result<Row> {
    let test = benchmark::message_passing(size);
    let program = read_program(Source::new(format!("{size}MP.litmus"), &*test))?;
    let mut cells = Vec::new();
    for (name, engine) in ENGINES {
        cells.push((
            name,
            match Loader::default().axiomatic(model.name, engine, false) {
                Ok(semantics) => benchmark::measure(&*semantics, &program, timeout),
                Err(error) => Cell::Failed(error),
            },
        ));
    }
    let foata =
        Operational::named(model.name).map(|foata| benchmark::measure(&foata, &program, timeout));
    cells.push(("foata", foata.unwrap_or(Cell::Absent)));
    if with_herd7 {
        cells.push(("herd7", herd7::measure(model, &test, timeout)));
    }
    Ok(Row { size, model: model.name, published: model.published(size), cells })
}
