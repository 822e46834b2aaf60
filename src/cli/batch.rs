//! Runs a batch of tests and prints the results as they come.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use clap::{Args, ValueHint};

use super::advice::{advise, advise_on_listing};
use super::arguments::{FormatName, Tests};
use super::html::{self, Page};
use super::model::announce_default;
use super::printer::{Finished, Printer};
use super::progress::Progress;
use super::{Status, output};
use crate::jobs::suite::{
    Batch, Entry, Expectations, Inputs, Models, Shard, Verifier, Watch, cross_check, in_order,
};
use crate::read::litmus::Primitives;
use crate::read::llvm;
use crate::read::load::read_program_with;
use crate::report::Format;
use crate::report::foata::Comparison;
use crate::source::{Error, Result, Source};

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// How to write the results
    #[arg(long, value_enum, default_value = "herd")]
    pub format: FormatName,

    /// Compare with a herd log, a herd kinds file, or the tests' `Result:` lines (`comments`)
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub expect: Vec<PathBuf>,

    /// Run only the Kth of N shares of the tests, or of a single test; `drover merge` joins them
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,

    /// Also write one page with every result, and a picture for each failed expectation
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub tests: Tests,
}

/// What kind of semantics the models are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Axiomatic,
    /// Axiomatic, without states or counts.
    Verdict,
    Operational,
    /// An operational one, and then the axiomatic one that it has to agree with.
    Comparison,
    /// Axiomatic, for executions of any length.
    Verification,
}

pub fn run(
    arguments: &Arguments,
    models: &Models,
    model_names: &[String],
    mode: Mode,
    variants: &[String],
) -> Result<Status> {
    run_with(arguments, models, model_names, mode, variants, None, None)
}

/// With a verifier comes the text of its settings, which the shards of one run have to share.
/// C files are read only if there are `compiler_flags`.
pub fn run_with(
    arguments: &Arguments,
    models: &Models,
    model_names: &[String],
    mode: Mode,
    variants: &[String],
    verifier: Option<(Verifier, String)>,
    compiler_flags: Option<&[OsString]>,
) -> Result<Status> {
    let started = Instant::now();
    let expectations =
        arguments.expect.iter().map(|name| Expectations::read(Path::new(""), name).map(Arc::new));
    let inputs = Inputs::gather(
        &arguments.tests.paths,
        models,
        model_names,
        expectations.collect::<Result<_>>()?,
    )?;
    let (options, watch) = (arguments.tests.options(), Watch::default());
    let primitives = Primitives::under(variants);
    let read = |source: Arc<Source>| match compiler_flags {
        Some(flags) if llvm::reads(source.name()) => llvm::read(&source, flags),
        _ => read_program_with(source, &primitives),
    };
    let advise = if mode == Mode::Axiomatic { advise_on_listing } else { advise };
    let mut batch =
        Batch::new(&inputs.entries, models, &watch, options, arguments.tests.timeout, advise);
    batch.read_with(&read);
    let mut settings = format!("{mode:?} {variants:?}");
    if let Some((verifier, its_settings)) = verifier {
        batch.verify_with(verifier);
        settings += &its_settings;
    }
    if let Some(shard) = arguments.shard {
        if shard.splits_a_test(inputs.entries.len()) && arguments.format != FormatName::Json {
            let error =
                Error::input("--shard splits a single test, and one part of it is no answer");
            return Err(
                error.with_help("add --format json, and join the parts with `drover merge`")
            );
        }
        if shard.splits_a_test(inputs.entries.len()) && arguments.html.is_some() {
            return Err(Error::input(
                "--html cannot show one part of a test that --shard has split",
            ));
        }
        batch.restrict_to(shard, &settings);
    }
    let tests = inputs.entries.iter().map(file_and_models);
    let format = match (mode, arguments.format) {
        (Mode::Comparison, FormatName::Json) => Format::Json,
        (Mode::Comparison, _) => Format::Comparison(Comparison::new(tests.map(|(file, _)| file))),
        (_, name) => name.format(tests, mode == Mode::Operational),
    };
    let mut page = arguments.html.as_deref().map(Page::create).transpose()?;
    let progress = Progress::new(batch.tests().len());
    let mut printer = Printer::new(&format, &progress);
    let work = |test| {
        let mut records = batch.run(test);
        if let (Mode::Comparison, [operational, axiomatic]) = (mode, &mut records[..]) {
            cross_check(operational, axiomatic);
        }
        records.retain(|record| !record.is_interrupted());
        // herd7 reads no C files, so it has no default for them.
        if let ([], [record]) = (&batch.entry(test).plan().models[..], &records[..])
            && !llvm::reads(&record.file)
        {
            announce_default(&record.model, |note| progress.aside(|| output::note(note)));
        }
        let entry = arguments.html.as_ref().map(|_| html::entry(&batch, test, &records));
        let finished = Finished::new(&format, records);
        progress.finish_test();
        (finished, entry)
    };
    let deliver = |(finished, entry): (Finished, Option<String>)| {
        page.as_mut().zip(entry).into_iter().for_each(|(page, entry)| page.add(&entry));
        if !printer.print(finished) {
            watch.stop();
        }
    };
    progress.during(&watch, || in_order(batch.tests(), options.jobs, &watch, work, deliver))?;
    if !watch.is_stopped() && arguments.shard.is_none_or(|shard| shard.count == 1) {
        inputs
            .expectations
            .iter()
            .filter_map(|source| source.unmatched())
            .for_each(|warning| output::warn(&warning));
    }
    let seconds = started.elapsed().as_secs_f64();
    page.map(|page| page.close(&printer.summary, seconds, !watch.is_stopped())).transpose()?;
    let status = printer.close(seconds)?;
    Ok(progress.interruption().map_or(status, |interrupted| {
        output::note("interrupted: the output holds the tests that had finished\n");
        interrupted
    }))
}

fn file_and_models(entry: &Entry) -> (&Path, Vec<&str>) {
    (Path::new(entry.file_name()), entry.plan().models.iter().map(|model| model.name()).collect())
}
