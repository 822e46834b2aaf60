//! `drover herd`, and the binary under the name `herd7`: herd7's own command line.
//!
//! Its options have one dash and take effect in order, so they are not clap's to read.
//!
//! Takes the words after the command; prints herd7's log, and gives an exit status. Uses `suite`,
//! `cat`, `report` and the rest of `cli`.

mod model;
mod options;
mod pictures;
mod reader;
mod reads;
mod vocabulary;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use clap::Args;

pub use model::{configured, configured_variants};

use super::arguments::cores;
use super::printer::{Finished, Printer};
use super::progress::Progress;
use super::{Status, output};
use crate::cli::advice::advise;
use crate::jobs::semantics::{Axiomatic, Semantics};
use crate::jobs::suite::{Batch, Finding, Inputs, Models, Watch, in_order};
use crate::report::Format;
use crate::solve::search::{self, EngineKind, Solver};
use crate::source::{Error, Result};
use options::{Options, Query};
use pictures::Illustrated;
use reader::Reader;

const HELP: &str = include_str!("help.txt");

/// Run tests with herd7's own options, as the binary does when it is called herd7
#[derive(Args)]
#[command(disable_help_flag = true, override_help = HELP)]
pub struct Arguments {
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    pub words: Vec<OsString>,
}

/// The arguments of this process, if it was started under herd7's name.
pub fn as_herd7() -> Option<Arguments> {
    let mut words = std::env::args_os();
    (Path::new(&words.next()?).file_stem()? == "herd7")
        .then(|| Arguments { words: words.collect() })
}

pub fn main(arguments: Arguments) -> Result<Status> {
    let options = Options::parse(arguments.words)?;
    let text = match options.query {
        None => return run(&options),
        Some(Query::Help) => HELP.to_owned(),
        Some(Query::Version) => format!("7.58, Rev: drover {}\n", env!("CARGO_PKG_VERSION")),
        Some(Query::Library) => match options.settings.libraries().last() {
            Some(library) => format!("{}\n", library.display()),
            None => {
                return Err(Error::input("drover's library is built in, and has no folder")
                    .with_help("-set-libdir or the environment variable HERDLIB names herd7's"));
            }
        },
    };
    output::print(|out| out.write_all(text.as_bytes())).map(|()| Status::Done)
}

fn semantics(options: &Options, name: &str) -> Result<Arc<dyn Semantics>> {
    let model = options.load(name)?;
    model.warnings.iter().for_each(output::warn);
    let model = Axiomatic {
        solver: Solver::new(Arc::new(model), EngineKind::Matrix)?,
        verdict_only: false,
    };
    let semantics: Arc<dyn Semantics> = match (options.show.clone(), &options.pictures) {
        (Some(show), Some(folder)) => Arc::new(Illustrated::new(model, show, folder, options)),
        _ => Arc::new(model),
    };
    Ok(if options.shows_reads { Arc::new(reads::Hiding(semantics)) } else { semantics })
}

fn run(options: &Options) -> Result<Status> {
    let started = Instant::now();
    if options.tests.is_empty() {
        return Err(Error::input("no test is named").with_help("-help lists the options"));
    }
    let (reader, load) = (Reader::new(options)?, |name: &str| semantics(options, name));
    let models = Models::new(&load);
    let mut inputs = Inputs::gather(&options.tests, &models, options.model.as_slice(), Vec::new())?;
    inputs.entries.retain(|entry| reader.selects(entry));

    let search = search::Options { jobs: options.jobs.unwrap_or_else(cores), ..options.search };
    let (watch, read) = (Watch::default(), |source| reader.read(source));
    let mut batch = Batch::new(&inputs.entries, &models, &watch, search, options.timeout, advise);
    batch.read_with(&read);
    let progress = Progress::new(batch.tests().len());
    let mut printer = Printer::new(&Format::Herd, &progress);
    let work = |test| {
        let mut records = batch.run(test);
        records.retain(|record| !record.is_interrupted());
        let failed = records.iter().any(|record| matches!(record.finding, Finding::Failure(_)));
        progress.finish_test();
        (Finished::new(&Format::Herd, records), failed)
    };
    let mut goes_on = true;
    let deliver = |(finished, failed): (Finished, bool)| {
        goes_on = goes_on && printer.print(finished) && !(failed && options.exit_on_failure);
        if !goes_on {
            watch.stop();
        }
    };
    progress.during(&watch, || in_order(batch.tests(), search.jobs, &watch, work, deliver))?;
    let status = printer.close(started.elapsed().as_secs_f64())?;
    Ok(progress.interruption().unwrap_or(status))
}
