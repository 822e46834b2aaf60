//! `drover repair`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, ValueHint};
use itertools::Itertools;

use super::arguments::{TextOrJson, read_test, seconds};
use super::model::{Loader, announce_default};
use super::progress::Progress;
use super::{Status, output};
use crate::explain::Inquiry;
use crate::load::has_extension;
use crate::repair::{Answer, Costs, Direction, Repair, Request, repair};
use crate::report::{self, grouped};
use crate::search::{EngineKind, Options, Solver};
use crate::source::{Error, Result, Source};
use crate::verify;

/// Find the cheapest fences and memory orders that forbid an outcome, a race or a failed assertion
#[derive(Args)]
#[command(after_help = "\
It prints the changed test, and lists the changes on standard error.

Examples:
  drover repair -m pso programs/spinlock.yaml
  drover repair -m tso --weaken --diff programs/mp+fences.yaml

Exit status:
  0 done, 1 no ordering can help, 2 bad input or usage, 3 not proved, or the time ran out")]
pub struct Arguments {
    /// A test, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    test: PathBuf,
    /// A bundled model or a model file [default: the one of the test's architecture]
    #[arg(short, long, value_name = "NAME|FILE", value_hint = ValueHint::FilePath)]
    model: Option<String>,
    /// For correct code, find the weakest orders and the fewest fences with which it still holds
    #[arg(long)]
    weaken: bool,
    /// List every minimal repair, the cheapest first
    #[arg(long)]
    all: bool,
    /// Let a repair add control and address dependencies
    #[arg(long, conflicts_with = "weaken")]
    dependencies: bool,
    /// Print a unified diff instead of the test
    #[arg(long, conflicts_with = "format")]
    diff: bool,
    /// A YAML map from kinds of ordering, or fences, to their costs
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    costs: Option<PathBuf>,
    /// How to write the result
    #[arg(long, value_enum, default_value = "text")]
    format: TextOrJson,
    /// The bound on loops that neither wait nor retry [default: as for verify]
    #[arg(long, value_name = "N")]
    unroll: Option<usize>,
    /// After this long, give the best repair so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    if has_extension(&arguments.test, &["c"]) {
        let error = Error::unsupported("repair does not handle whole C files");
        let error = error.in_file(&arguments.test.display().to_string());
        return Err(error.with_help("write its threads as a C litmus test"));
    }
    let program = &read_test(&arguments.test, &arguments.loader.variants)?;
    let name = arguments.model.as_deref().map_or_else(|| program.bundled_model(), Ok)?;
    if arguments.model.is_none() {
        announce_default(name, output::note);
    }
    let solver = &Solver::new(Arc::new(arguments.loader.load(name)?), EngineKind::Matrix)?;
    let costs = arguments.costs.as_deref().map(|path| Costs::read(Source::read(path)?));
    let request = Request {
        direction: if arguments.weaken { Direction::Weaken } else { Direction::Strengthen },
        all: arguments.all,
        dependencies: arguments.dependencies,
        costs: costs.transpose()?.unwrap_or_default(),
        verification: verify::Request { unroll: arguments.unroll, ..verify::Request::default() },
    };
    let (progress, options) = (Progress::new(1), &Options::default());
    let show = |tried: u64| progress.set_counts(|| format!("in {} variants", grouped(tried)));
    let result = progress.alone(&program.name, arguments.timeout, |monitor| {
        let inquiry = Inquiry::new(solver, program, options, monitor)?;
        let answer = repair(inquiry, &request, &show)?;
        Ok((printed(arguments, inquiry, request.direction, &answer), answer))
    });
    let ((results, notes), answer) = match (result, progress.interruption()) {
        (Err(_), Some(status)) => return Ok(status),
        (result, _) => result?,
    };
    output::print(|out| out.write_all(results.as_bytes()))?;
    output::note(&notes);
    Ok(progress.interruption().unwrap_or(match answer {
        Answer { repairs, .. } if repairs.is_empty() => Status::ExpectationFailed,
        Answer { doubt: None, stopped: None, .. } => Status::Done,
        _ => Status::LimitHit,
    }))
}

/// For standard output and for standard error.
fn printed(
    arguments: &Arguments,
    inquiry: Inquiry,
    direction: Direction,
    answer: &Answer,
) -> (String, String) {
    if arguments.format == TextOrJson::Json {
        return (format!("{}\n", report::repair::json(inquiry, direction, answer)), String::new());
    }
    let show = |repair: &Repair| match arguments.diff {
        true => report::repair::diff(inquiry, repair),
        false if answer.repairs.len() > 1 => format!("{}\n", repair.text.trim_end()),
        false => repair.text.clone(),
    };
    let separator =
        if inquiry.program.dialect == "yaml" && !arguments.diff { "---\n" } else { "\n" };
    let summary = report::repair::summary(inquiry, direction, answer, "--unroll");
    (answer.repairs.iter().map(show).join(separator), summary)
}
