//! `drover generate`

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};
use itertools::Itertools;
use serde_json::json;

use super::arguments::{TextOrJson, cores, seconds};
use super::model::Loader;
use super::progress::through_sizes;
use super::{Status, output};
use crate::jobs::generate::{
    Dialect, Feature, Generated, MOST_ACCESSES, Suite, Vocabulary, generate,
};
use crate::outcome::Monitor;
use crate::report::grouped;
use crate::source::Result;

/// Write a model's conformance suite: every forbidden test that any one weakening makes allowed
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover generate -m tso --accesses 4 -o suite
  drover generate -m power --accesses 4 --dialect ppc --allowed -o suite")]
pub struct Arguments {
    /// A bundled model or a model file
    #[arg(short, long, value_name = "NAME|FILE", value_hint = ValueHint::FilePath)]
    model: String,
    /// The most loads and stores in a test. An update counts as two
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=MOST_ACCESSES as i64))]
    accesses: u8,
    /// The language of the tests, and so their fences and orders
    #[arg(long, value_enum, default_value = "yaml")]
    dialect: Dialect,
    /// Also write each weakening of those tests
    #[arg(long)]
    allowed: bool,
    /// Leave these out of the tests
    #[arg(long, value_enum, value_name = "FEATURE", value_delimiter = ',')]
    without: Vec<Feature>,
    /// Write the tests here
    #[arg(short, long, value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    output: PathBuf,
    /// How to report what was written
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    /// Threads to use [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
    /// After this long, write the sizes that are complete
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let Arguments { output: folder, dialect, accesses, allowed, .. } = arguments;
    let solver = arguments.loader.solver(&arguments.model)?;
    let features = Feature::value_variants().iter().filter(|it| !arguments.without.contains(it));
    let vocabulary = Vocabulary::new(*dialect, &features.copied().collect_vec());
    std::fs::create_dir_all(folder).map_err(|cause| output::cannot_write(folder, &cause))?;
    let monitor = Monitor::new(arguments.timeout);
    let Suite { tests, accesses, stopped } =
        through_sizes(arguments.jobs.map_or_else(cores, usize::from), |progress| {
            generate(&solver, &vocabulary, (*accesses).into(), *allowed, &monitor, progress)
        })?;

    let path = |test: &Generated| folder.join(format!("{}.{}", test.name, dialect.extension()));
    tests.iter().try_for_each(|test| output::write_file(&path(test), &test.text))?;
    let kind = |test: &Generated| {
        format!("{} {}\n", test.name, if test.is_allowed { "Allow" } else { "Forbid" })
    };
    output::write_file(&folder.join("kinds.txt"), &tests.iter().map(kind).join(""))?;

    let model = &solver.model().name;
    let count =
        |is_allowed| tests.iter().filter(|test| test.is_allowed == is_allowed).count() as u64;
    let report = match arguments.format {
        TextOrJson::Text => {
            let more = if *allowed {
                format!(" and {} allowed", grouped(count(true)))
            } else {
                String::new()
            };
            let (forbidden, folder) = (grouped(count(false)), folder.display());
            format!(
                "{model}: {forbidden} forbidden{more} tests of up to {accesses} accesses, in {folder}"
            )
        }
        TextOrJson::Json => {
            let entry = |test: &Generated| {
                let file = path(test).display().to_string();
                json!({"name": test.name, "file": file, "accesses": test.accesses, "allowed": test.is_allowed})
            };
            let object = json!({
                "model": model,
                "dialect": dialect.name(),
                "accesses": accesses,
                "complete": stopped.is_none(),
                "tests": tests.iter().map(entry).collect_vec(),
                "seconds": monitor.elapsed().as_secs_f64(),
            });
            object.to_string()
        }
    };
    output::print(|out| writeln!(out, "{report}"))?;
    stopped.map_or(Ok(Status::Done), Err)
}
