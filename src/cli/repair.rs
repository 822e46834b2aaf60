//! `drover repair`

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, ValueHint};
use itertools::Itertools;

use super::arguments::{TextOrJson, read_test, seconds};
use super::model::{Loader, announce_default};
use super::progress::Progress;
use super::{Status, output};
use crate::jobs::repair::{Answer, Compiler, Costs, Direction, Repair, Request, repair};
use crate::jobs::verify;
use crate::program::Program;
use crate::read::llvm;
use crate::report::{self, grouped};
use crate::solve::explain::Inquiry;
use crate::solve::search::{EngineKind, Options, Solver};
use crate::source::{Error, Result, Source, has_extension};

/// Find the cheapest fences and memory orders that forbid an outcome, a race or a failed assertion
#[derive(Args)]
#[command(after_help = "\
It prints the changed test, or a diff if a header changes, and lists the changes on standard error.

Examples:
  drover repair -m pso programs/spinlock.yaml
  drover repair -m tso --weaken --diff programs/mp+fences.yaml
  drover repair programs/queue-lock+relaxed.c -- -DTHREADS=3

Exit status:
  0 done, 1 no ordering can help, 2 bad input or usage, 3 not proved, or the time ran out")]
pub struct Arguments {
    /// A test, a C file, or - for standard input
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

    /// Flags for clang, which compiles a C file
    #[arg(value_name = "CLANG FLAGS")]
    compiler_flags: Vec<OsString>,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let (program, compiler) = read(arguments)?;
    let program = &program;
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
        compiler,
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

fn read(arguments: &Arguments) -> Result<(Program, Option<Compiler>)> {
    let (path, flags) = (&arguments.test, arguments.compiler_flags.clone());
    let refuse = |cause: &str| Err(Error::unsupported(cause).in_file(&path.display().to_string()));
    if has_extension(path, &["ll"]) {
        return refuse("repair needs the C file, and not its IR");
    }
    match llvm::compiles(path) {
        true if arguments.dependencies => refuse("in a C file, repair changes only memory orders"),
        true => {
            let source = Source::read(path)?;
            let program = llvm::read_with_headers(&source, &flags)?;
            let compile =
                move |changed: &[Arc<Source>]| llvm::read_changed(&source, &flags, changed);
            Ok((program, Some(Compiler(Box::new(compile)))))
        }
        false if !flags.is_empty() => refuse("flags for clang need a C file"),
        false => Ok((read_test(path, &arguments.loader.variants)?, None)),
    }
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
    let source = &inquiry.program.source;
    // The test's own text would not show a change to a header.
    let mut files = answer.repairs.iter().flat_map(|repair| &repair.files);
    let shows_diff = arguments.diff || files.any(|file| file.name() != source.name());
    let show = |repair: &Repair| match shows_diff {
        true => report::repair::diff(inquiry, repair),
        false if answer.repairs.len() > 1 => {
            source.with_own_line_ends(&format!("{}\n", repair.text.trim_end()))
        }
        false => source.with_own_line_ends(&repair.text),
    };
    let separator =
        if inquiry.program.dialect == "yaml" && !arguments.diff { "---\n" } else { "\n" };
    let summary = report::repair::summary(inquiry, direction, answer, "--unroll");
    (answer.repairs.iter().map(show).join(separator), summary)
}
