//! `drover explain`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use itertools::Itertools;

use super::arguments::{TextOrJson, read_test, seconds};
use super::model::{Loader, announce_default};
use super::progress::Progress;
use super::{Status, output};
use crate::jobs::repair::diagnose;
use crate::read::rules::bundled;
use crate::report::diagnosis;
use crate::report::explanation::{Detail, Narrator, witness};
use crate::report::picture::{self, Picture};
use crate::solve::explain::{Explanation, Finding, Inquiry};
use crate::solve::search::Options;
use crate::source::Result;

/// Say why a model forbids a test's outcome, or how it allows it and what would forbid it
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover explain -m tso programs/p1.yaml
  drover explain -m tso --full --svg p1.svg programs/p1.yaml")]
pub struct Arguments {
    /// A test, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    test: PathBuf,
    /// A bundled model or a model file [default: the one of the test's architecture]
    #[arg(short, long, value_name = "NAME|FILE", value_hint = ValueHint::FilePath)]
    model: Option<String>,
    /// Draw the executions into this SVG file
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    svg: Option<PathBuf>,
    /// Write them to this file for Graphviz
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    dot: Option<PathBuf>,
    /// Show every allowed execution instead, up to N of them
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, default_missing_value = "100")]
    all: Option<NonZeroUsize>,
    /// Show up to N causes
    #[arg(long, value_name = "N", default_value = "4")]
    causes: NonZeroUsize,
    /// Print N levels of each derivation, rule by rule
    #[arg(long, value_name = "N", default_value_t = 0)]
    depth: usize,
    /// Show every cause, with its whole derivation
    #[arg(long, conflicts_with_all = ["causes", "depth"])]
    full: bool,
    /// How often the body of a loop may run
    #[arg(long, value_name = "N", default_value_t = Options::default().unroll)]
    unroll: usize,
    /// How to write the explanation
    #[arg(long, value_enum, default_value = "text", conflicts_with = "all")]
    format: TextOrJson,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let program =
        &read_test(&arguments.test, &arguments.loader.test_variants(arguments.model.as_slice())?)?;
    let name = arguments.model.as_deref().map_or_else(|| program.bundled_model(), Ok)?;
    if arguments.model.is_none() {
        announce_default(name, output::note);
    }
    let solver = &arguments.loader.solver(name)?;
    let options = &Options { unroll: arguments.unroll, ..Options::default() };
    let progress = Progress::new(1);
    let explained = progress.alone(&program.name, arguments.timeout, |monitor| {
        let inquiry = Inquiry::new(solver, program, options, monitor)?;
        match arguments.all {
            Some(most) => all_executions(inquiry, most.get()),
            None => explain(arguments, name, inquiry),
        }
    });
    if let Some(status) = progress.interruption() {
        return Ok(status);
    }
    let (text, pictures) = explained?;
    output::print(|out| out.write_all(text.as_bytes()))?;
    arguments.svg.iter().try_for_each(|path| output::write_file(path, &picture::svg(&pictures)))?;
    arguments.dot.iter().try_for_each(|path| output::write_file(path, &picture::dot(&pictures)))?;
    Ok(Status::Done)
}

fn explain(arguments: &Arguments, name: &str, inquiry: Inquiry) -> Result<(String, Vec<Picture>)> {
    let Inquiry { solver, program, .. } = inquiry;
    let (causes, depth) = if arguments.full {
        (usize::MAX, usize::MAX)
    } else {
        (arguments.causes.get(), arguments.depth)
    };
    let narrator = Narrator { model: solver.model(), program, detail: Detail { causes, depth } };
    let explanation = inquiry.explain()?;
    let wants_pictures = arguments.svg.is_some() || arguments.dot.is_some();
    let pictures = wants_pictures
        .then(|| Picture::of_explanation(&narrator, inquiry, &explanation))
        .transpose()?;
    let found = diagnose(inquiry, &explanation)?;
    let text = diagnosis::text(&narrator, inquiry, &explanation, found.as_ref(), "--unroll")
        + &other_reading(name, inquiry, &explanation)?;
    let printed = match arguments.format {
        TextOrJson::Text => text,
        TextOrJson::Json => {
            format!("{}\n", diagnosis::json(inquiry, &explanation, found.as_ref(), &text))
        }
    };
    Ok((printed, pictures.unwrap_or_default()))
}

/// A closing remark, if another bundled reading of the model's specification has another answer.
fn other_reading(model: &str, inquiry: Inquiry, explanation: &Explanation) -> Result<String> {
    let Some((other, difference)) = bundled::other_reading(model) else { return Ok(String::new()) };
    let solver = &Loader::default().solver(other)?;
    let allows = Inquiry { solver, ..inquiry }.allows_outcome()?;
    if allows == matches!(explanation.finding, Finding::Allowed(_)) {
        return Ok(String::new());
    }
    let verb = if allows { "allows" } else { "forbids" };
    Ok(format!("\nThe model {other} {verb} this outcome. There, {difference}.\n"))
}

fn all_executions(inquiry: Inquiry, most: usize) -> Result<(String, Vec<Picture>)> {
    let (mut scenes, _) = inquiry.executions(None, most.saturating_add(1))?;
    let (test, model) = (&inquiry.program.name, &inquiry.solver.model().name);
    let headline = match scenes.len() {
        count if count > most => {
            format!("{test}: the first {most} executions that {model} allows; --all=N shows more")
        }
        count => format!("{test}: all {count} executions that {model} allows"),
    };
    scenes.truncate(most);
    let draw = |(number, scene)| {
        Picture::of_scene(format!("{test} under {model}, execution {number}"), scene)
    };
    Ok((
        format!("{headline}\n\n{}", scenes.iter().map(witness).join("\n")),
        (1..).zip(&scenes).map(draw).collect(),
    ))
}
