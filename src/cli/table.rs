//! `drover table`

use std::io::{IsTerminal, stderr};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;

use super::arguments::seconds;
use super::model::{Engine, Loader};
use super::{Status, output};
use crate::jobs::benchmark::{self, Cell, MODELS, PaperModel, Row, herd7};
use crate::jobs::semantics::Operational;
use crate::read::load::read_program;
use crate::report;
use crate::source::{Error, Result, Source};

/// Compute the CHR paper's benchmark table, beside its published figures
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover table --sizes 3 --timeout 5
  drover table --format markdown --svg times.svg")]
pub struct Arguments {
    /// The numbers of threads that pass the message
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "3,4")]
    #[arg(value_parser = clap::value_parser!(u8).range(2..=64))]
    sizes: Vec<u8>,

    /// How to write the table
    #[arg(long, value_enum, default_value = "table")]
    format: TableFormat,

    /// Also draw the times on a log scale, beside the paper's
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    svg: Option<PathBuf>,

    /// The time limit of each cell [default: 60 for drover, 10 for herd7]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum TableFormat {
    /// Aligned columns
    Table,
    /// An object on a line for each cell
    Json,
    /// The same table in Markdown
    Markdown,
    /// A line for each cell, the paper's included
    Csv,
}

/// herd7 needs minutes for each cell of 4MP, so it is not waited for as long.
const OWN_TIMEOUT: Duration = Duration::from_secs(60);
const HERD7_TIMEOUT: Duration = Duration::from_secs(10);

const ENGINES: [(&str, Engine); 3] =
    [("matrix", Engine::Matrix), ("datafrog", Engine::Datafrog), ("crepe", Engine::Crepe)];

#[derive(Clone, Copy)]
enum Column {
    Engine(Engine),
    Foata,
    Herd7,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    // A path that cannot be written should fail now, not after the measurements.
    arguments.svg.iter().try_for_each(|path| output::write_file(path, ""))?;
    let mut columns = ENGINES.map(|(name, engine)| (name, Column::Engine(engine))).to_vec();
    columns.push(("foata", Column::Foata));
    if herd7::is_installed() {
        columns.push(("herd7", Column::Herd7));
    }
    let bar = progress_bar(arguments.sizes.len() * MODELS.len() * columns.len());
    let mut rows = Vec::new();
    for (size, model) in arguments.sizes.iter().map(|&size| size.into()).cartesian_product(&MODELS)
    {
        let mut row =
            Row { size, model: model.name, published: model.published(size), cells: Vec::new() };
        for &(name, column) in &columns {
            bar.set_message(format!("{size}MP under {} on {name}", model.name));
            row.cells.push((name, measure(column, size, model, arguments.timeout)?));
            bar.inc(1);
        }
        if arguments.format == TableFormat::Json {
            bar.suspend(|| output::print(|out| report::benchmark::write_json(out, &row)))?;
        }
        rows.push(row);
    }
    bar.finish_and_clear();
    output::print(|out| match arguments.format {
        TableFormat::Table => report::benchmark::write_table(out, &rows),
        TableFormat::Markdown => report::benchmark::write_markdown(out, &rows),
        TableFormat::Csv => report::benchmark::write_csv(out, &rows),
        TableFormat::Json => Ok(()),
    })?;
    if let Some(path) = &arguments.svg {
        output::write_file(path, &report::chart::svg(&rows))?;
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

fn progress_bar(cells: usize) -> ProgressBar {
    if !stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{bar:20} {pos}/{len}, {elapsed} {wide_msg}");
    let bar = ProgressBar::new(cells as u64).with_style(style.expect("the template is valid"));
    bar.enable_steady_tick(Duration::from_millis(250));
    bar
}

fn measure(
    column: Column,
    size: usize,
    model: &PaperModel,
    timeout: Option<Duration>,
) -> Result<Cell> {
    let test = benchmark::message_passing(size);
    let program = read_program(Source::new(format!("{size}MP.litmus"), &*test))?;
    let own_timeout = timeout.unwrap_or(OWN_TIMEOUT);
    Ok(match column {
        // Without an axiom crepe is never run, so the time would be the search's alone.
        Column::Engine(Engine::Crepe) if !model.has_axioms() => Cell::Absent,
        Column::Engine(engine) => match Loader::default().axiomatic(model.name, engine, false) {
            Ok(semantics) => benchmark::measure(&*semantics, &program, own_timeout),
            Err(error) => Cell::Failed(error),
        },
        Column::Foata => match Operational::named(model.name) {
            Some(foata) => benchmark::measure(&foata, &program, own_timeout),
            None => Cell::Absent,
        },
        Column::Herd7 => herd7::measure(model, &test, timeout.unwrap_or(HERD7_TIMEOUT)),
    })
}
