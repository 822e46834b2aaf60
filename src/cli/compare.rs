//! `drover compare`

use clap::{Args, ValueHint};

use super::advice::advise;
use super::arguments::{Tests, TextOrJson};
use super::model::{Engine, Loader};
use super::progress::{Progress, through_sizes};
use super::{Status, output};
use crate::jobs::compare::{ALWAYS_EXHAUSTIVE, MOST_ACCESSES, separate, separate_by_suites};
use crate::jobs::generate::{self, Dialect, Feature, Vocabulary};
use crate::jobs::suite::{Batch, Failure, Finding, Inputs, Models, Watch, in_order};
use crate::outcome::Monitor;
use crate::read::litmus::Primitives;
use crate::read::load::read_program_with;
use crate::report::strength::{
    Contrast, Names, Scope, separation_json, write_conclusion, write_separation,
};
use crate::source::{Error, Result};

/// Tell which of two models is the stronger, on given tests or on all small programs
#[derive(Args)]
#[command(
    mut_arg("paths", |paths| paths.required(false).required_unless_present("search")),
    after_help = "\
Examples:
  drover compare sc tso programs/
  drover compare tso pso --search 4
  drover compare power armv7 --search 4 --with fences,dependencies"
)]
pub struct Arguments {
    /// A bundled model or a model file
    #[arg(value_name = "A", value_hint = ValueHint::FilePath)]
    first: String,
    /// The model to compare it with
    #[arg(value_name = "B", value_hint = ValueHint::FilePath)]
    second: String,
    /// Try the programs of up to this many accesses, and print a smallest one that tells the
    /// models apart in each direction
    #[arg(long, value_name = "EVENTS", conflicts_with = "paths", value_parser = clap::value_parser!(u8).range(1..=MOST_ACCESSES as i64))]
    search: Option<u8>,
    /// Let the search use these too
    #[arg(
        long = "with",
        value_enum,
        value_name = "FEATURE",
        value_delimiter = ',',
        requires = "search",
        conflicts_with = "paths"
    )]
    features: Vec<Feature>,
    /// Search the programs of this language [default: yaml]
    #[arg(long, value_enum, requires = "search", conflicts_with = "paths")]
    dialect: Option<Dialect>,
    /// Also try the plain programs that cannot be one cycle
    #[arg(long, requires = "search", conflicts_with_all = ["paths", "features", "dialect"])]
    exhaustive: bool,
    /// How to write the result of a search
    #[arg(long, value_enum, default_value = "text", conflicts_with = "paths")]
    format: TextOrJson,
    #[command(flatten)]
    tests: Tests,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let names = [arguments.first.as_str(), arguments.second.as_str()];
    match arguments.search {
        Some(accesses) => search(names, accesses.into(), arguments),
        None => on_tests(names, &arguments.tests, &arguments.loader.for_models(2)),
    }
}

fn on_tests(names: Names, tests: &Tests, loader: &Loader) -> Result<Status> {
    let load = |name: &str| loader.axiomatic(name, Engine::Matrix, false);
    let (models, options, watch) = (Models::new(&load), tests.options(), Watch::default());
    let inputs = Inputs::gather(&tests.paths, &models, &names.map(str::to_owned), Vec::new())?;
    let primitives = Primitives::under(&loader.test_variants(&names.map(str::to_owned))?);
    let read = |source| read_program_with(source, &primitives);
    let mut batch = Batch::new(&inputs.entries, &models, &watch, options, tests.timeout, advise);
    batch.read_with(&read);
    let progress = Progress::new(inputs.entries.len());
    let work = |test| {
        let records = batch.run(test);
        progress.finish_test();
        let contrast = Contrast::of(&records);
        let failure = records.into_iter().find_map(|record| match record.finding {
            Finding::Failure(failure) => Some(failure),
            Finding::Answer(..) | Finding::Verification(..) => None,
        });
        (contrast, failure)
    };
    let (mut compared, mut allow_more, mut status, mut written) = (0, [0; 2], Status::Done, Ok(()));
    let deliver = |(contrast, failure): (Option<Contrast>, Option<Failure>)| {
        if let Some(failure) = failure.filter(|_| !watch.is_stopped()) {
            progress.aside(|| output::note(&format!("{}\n", failure.diagnostic)));
            status = status.max(failure.kind.into());
        }
        if let Some(contrast) = contrast.filter(|_| written.is_ok()) {
            compared += 1;
            let allows_more = contrast.allows_more();
            allow_more = [0, 1].map(|side| allow_more[side] + usize::from(allows_more[side]));
            written = progress.aside(|| output::write_out(|out| contrast.write(out, names)));
            if written.is_err() {
                watch.stop();
            }
        }
    };
    progress.during(&watch, || in_order(batch.tests(), options.jobs, &watch, work, deliver))?;
    output::forgive_closed_pipe(written)?;
    if compared > 0 && !watch.is_stopped() {
        output::print(|out| write_conclusion(out, names, compared, allow_more))?;
    }
    if compared < inputs.entries.len() && status != Status::Done {
        output::note(&format!(
            "{} of {} tests could not be compared\n",
            inputs.entries.len() - compared,
            inputs.entries.len()
        ));
    }
    Ok(progress.interruption().unwrap_or(status))
}

fn search(names: Names, accesses: usize, arguments: &Arguments) -> Result<Status> {
    let Arguments { tests, features, dialect, exhaustive, .. } = arguments;
    let loader = arguments.loader.for_models(2);
    let solvers = [&loader.solver(names[0])?, &loader.solver(names[1])?];
    let is_plain = features.is_empty() && dialect.is_none();
    if !is_plain && accesses > generate::MOST_ACCESSES {
        let most = generate::MOST_ACCESSES;
        return Err(Error::input(format!(
            "with --with or --dialect, the search takes up to {most} accesses"
        )));
    }
    let (monitor, dialect) = (Monitor::new(tests.timeout), dialect.unwrap_or(Dialect::Yaml));
    let found = through_sizes(tests.options().jobs, |progress| match is_plain {
        true => separate(solvers, accesses, *exhaustive, &monitor, progress),
        false => separate_by_suites(
            solvers,
            accesses,
            &Vocabulary::new(dialect, features),
            &monitor,
            progress,
        ),
    })?;
    let programs = match is_plain {
        true if *exhaustive || accesses <= ALWAYS_EXHAUSTIVE => {
            "of plain loads, stores and full fences"
        }
        true => {
            "of plain loads, stores and full fences, less those that cannot be one minimal cycle"
        }
        false => "that can be one cycle, each with all the orderings that were asked for",
    };
    let scope = Scope { accesses, dialect, programs };
    output::print(|out| match arguments.format {
        TextOrJson::Text => write_separation(out, names, &scope, &found),
        TextOrJson::Json => writeln!(
            out,
            "{}",
            separation_json(names, &scope, &found, monitor.elapsed().as_secs_f64())
        ),
    })?;
    Ok(Status::Done)
}
