//! `drover verify`

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};

use super::arguments::{FormatName, Tests, seconds};
use super::model::{Engine, Loader};
use super::{Status, batch, environment, output};
use crate::jobs::suite::{Models, Shard};
use crate::jobs::verify::{Doubt, Finding, Request, verify};
use crate::read::llvm;
use crate::report::{picture, verification};
use crate::solve::explain::Inquiry;
use crate::solve::search::Options;
use crate::source::{Remedy, Result};

/// Prove that no execution of any length is bad, or show one that is
#[derive(Args)]
#[command(after_help = "\
An execution is bad if it has the outcome that `exists` names, fails `forall` or an assertion, has a
data race, or leaves a thread waiting for ever.

Examples:
  drover verify -m tso programs/spinlock.yaml
  drover verify -m pso --svg bug.svg programs/spinlock.yaml
  drover verify programs/queue-lock.c -- -DTHREADS=3

Exit status:
  0 holds, 1 violated, 2 bad input or usage, 3 unknown")]
pub struct Arguments {
    /// A test, a C file, a folder of tests, a herd @list, a YAML suite, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "compiler_flags", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// A bundled model, a rule file or a .cat file; repeat it, or use commas, for several [default: the one of
    /// the test's architecture]
    #[arg(short, long = "model", value_name = "NAME|FILE", value_delimiter = ',', value_hint = ValueHint::FilePath)]
    models: Vec<String>,

    /// How to write the results
    #[arg(long, value_enum, default_value = "text")]
    format: Layout,

    /// Try every order of the threads that run the same code
    #[arg(long)]
    no_symmetry: bool,

    /// The bound on loops that neither wait nor retry [default: 32, or less where that takes long]
    #[arg(long, value_name = "N")]
    unroll: Option<usize>,

    /// What the scheduler guarantees. Only `fair` is supported: every thread that can move does so in the end
    #[arg(long = "progress", value_name = "GUARANTEE", default_value = "fair", value_parser = fair_progress)]
    _progress: String,

    /// Draw the bad executions into this SVG file, if there are any
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    svg: Option<PathBuf>,

    /// Threads to use [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,

    /// Give up on a test after this long, and call it unknown
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    /// Run only the Kth of N shares of the tests, or of a single test; `drover merge` joins them
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    #[command(flatten)]
    loader: Loader,

    /// Flags for clang, which compiles the C files
    #[arg(last = true, value_name = "CLANG FLAGS")]
    compiler_flags: Vec<OsString>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Layout {
    /// A line for each test, and each bad execution
    Text,
    /// An object on a line for each test and model
    Json,
    /// A row for each test; with several models, a matrix
    Table,
}

/// A batch with more violations draws only these.
const MOST_PICTURES: usize = 100;

pub fn main(arguments: Arguments) -> Result<Status> {
    let Arguments { mut paths, mut compiler_flags, jobs, timeout, shard, svg, unroll, .. } =
        arguments;
    // Without a C file before it, `--` only ends the options.
    if !paths.iter().any(|path| llvm::compiles(path)) {
        paths.extend(compiler_flags.drain(..).map(PathBuf::from));
    }
    let request = Request { symmetry: !arguments.no_symmetry, unroll };
    let pictures = Mutex::new(Vec::new());
    let verifier = |inquiry: Inquiry| {
        let found = verify(inquiry, request)?;
        let mut pictures = pictures.lock().unwrap_or_else(PoisonError::into_inner);
        if svg.is_some() && pictures.len() < MOST_PICTURES {
            pictures.extend(verification::picture(inquiry, &found));
        }
        let mut verified = verification::describe(inquiry, &found, "--unroll");
        if let (Finding::Unknown(Doubt::Stopped(error)), Some(reason)) =
            (&found.finding, &mut verified.reason)
            && let Some(Remedy::RaiseLimit(key)) = error.remedy()
        {
            *reason += &format!("; {}", environment::how_to_raise(key));
        }
        Ok(verified)
    };
    let format = match arguments.format {
        Layout::Text => FormatName::Herd,
        Layout::Json => FormatName::Json,
        Layout::Table => FormatName::Table,
    };
    let tests = Tests { paths, jobs, timeout, unroll: Options::default().unroll };
    let batch = batch::Arguments { format, expect: Vec::new(), shard, html: None, tests };
    let loader = arguments.loader.for_models(arguments.models.len());
    let load = |name: &str| loader.axiomatic(name, Engine::Matrix, false);
    let variants = loader.test_variants(&arguments.models)?;
    let (models, mode) = (Models::new(&load), batch::Mode::Verification);
    let (mut settings, flags) = (format!("{request:?}"), &compiler_flags);
    settings.extend(flags.iter().map(|flag| format!(" {flag:?}")));
    let status = batch::run_with(
        &batch,
        &models,
        &arguments.models,
        mode,
        &variants,
        Some((&verifier, settings)),
        Some(flags),
    )?;

    let mut pictures = pictures.into_inner().unwrap_or_else(PoisonError::into_inner);
    pictures.sort_by(|left, right| left.title.cmp(&right.title));
    if let Some(path) = svg.filter(|_| !pictures.is_empty()) {
        output::write_file(&path, &picture::svg(&pictures))?;
    }
    Ok(status)
}

fn fair_progress(name: &str) -> std::result::Result<String, String> {
    match name.eq_ignore_ascii_case("fair") {
        true => Ok(name.to_owned()),
        false => {
            Err(format!("drover does not support the progress guarantee `{name}`, only `fair`"))
        }
    }
}
