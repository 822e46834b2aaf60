//! The options that several commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};

use super::output;
use crate::program::Program;
use crate::read::litmus::Primitives;
use crate::read::load::read_program_with;
use crate::report::{Format, Table};
use crate::solve::search::Options;
use crate::source::{Result, Source};

/// Which tests to run, and within what bounds.
#[derive(Args)]
pub struct Tests {
    /// A test, a folder of tests, a herd @list, a YAML suite, or - for standard input
    #[arg(value_name = "PATH", required = true, value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,

    /// Threads to use [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub jobs: Option<u16>,

    /// Give up on a test after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,

    /// How often the body of a loop may run
    #[arg(long, value_name = "N", default_value_t = Options::default().unroll)]
    pub unroll: usize,
}

impl Tests {
    pub fn options(&self) -> Options {
        Options {
            unroll: self.unroll,
            jobs: self.jobs.map_or_else(cores, usize::from),
            ..Options::default()
        }
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}

/// The one test of a command: a file, or `-` for standard input.
pub fn read_test(path: &Path, variants: &[String]) -> Result<Program> {
    let source = match path == Path::new("-") {
        true => Source::from_reader("<stdin>".to_owned(), std::io::stdin().lock())?,
        false => Source::read(path)?,
    };
    let program = read_program_with(source, &Primitives::under(variants))?;
    program.warnings.iter().for_each(output::warn);
    Ok(program)
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("expected a number of seconds above 0")
}

/// For a command with one result.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TextOrJson {
    /// For people
    Text,
    /// One object
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum FormatName {
    /// The log of herd7
    Herd,
    /// An object on a line for each test and model
    Json,
    /// A row for each test; with several models, a matrix
    Table,
}

impl FormatName {
    /// The arguments are those of [`Table::new`].
    pub fn format<'a>(
        self,
        tests: impl Iterator<Item = (&'a Path, Vec<&'a str>)>,
        prunes: bool,
    ) -> Format {
        match self {
            FormatName::Herd => Format::Herd,
            FormatName::Json => Format::Json,
            FormatName::Table => Format::Table(Table::new(tests, prunes)),
        }
    }
}
