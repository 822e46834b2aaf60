//! `drover bmc`

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum, ValueHint};

use super::arguments::{read_test, seconds};
use super::progress::Progress;
use super::{Status, output};
use crate::jobs::suite::Watch;
use crate::outcome::Monitor;
use crate::papers::smt::{Encoding, Formula, MemoryModel, Options, Process, SolverKind};
use crate::program::Program;
use crate::report::bmc::Check;
use crate::solve::search;
use crate::source::{Error, Result};

/// Decide a test's condition with an SMT solver, or write the formula for one
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover bmc -m tso programs/sb.yaml
  drover bmc -m sc --encoding cubic --emit sb.smt2 programs/sb.yaml")]
pub struct Arguments {
    /// A test, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    test: PathBuf,
    /// sc, tso, pso or sc-relaxed [default: the one of the test's architecture]
    #[arg(short, long, value_name = "NAME")]
    model: Option<String>,
    /// How to say that a load sees no overwritten store
    #[arg(long, value_enum, default_value_t = EncodingName::Quadratic)]
    encoding: EncodingName,
    /// Only write the SMT-LIB script, which is sat if the outcome is reachable; - is standard output
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    emit: Option<PathBuf>,
    /// The solver to run from PATH [default: the first of these that is there]
    #[arg(long, value_enum)]
    solver: Option<SolverName>,
    /// How often the body of a loop may run
    #[arg(long, value_name = "N", default_value_t = search::Options::default().unroll)]
    unroll: usize,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
enum EncodingName {
    /// A least upper bound of the stores before each load
    Quadratic,
    /// The from-read axiom, for each load and two stores
    Cubic,
}

#[derive(Clone, Copy, ValueEnum)]
enum SolverName {
    Z3,
    Cvc5,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let program = &read_test(&arguments.test, &[])?;
    program.refuse_system_level("bmc")?;
    // A signal has to cancel the check, not end the process, or the solver would outlive it.
    let (progress, watch) = (Progress::hidden(), Watch::default());
    let check = |monitor: &Monitor| check(arguments, program, monitor);
    let checked =
        progress.during(&watch, || watch.monitor(&program.name, arguments.timeout, check));
    progress.interruption().map_or(checked.map(|()| Status::Done), Ok)
}

fn check(arguments: &Arguments, program: &Program, monitor: &Monitor) -> Result<()> {
    let model = MemoryModel::from_name(
        arguments.model.as_deref().map_or_else(|| program.bundled_model(), Ok)?,
    )?;
    let encoding = match arguments.encoding {
        EncodingName::Quadratic => Encoding::Quadratic,
        EncodingName::Cubic => Encoding::Cubic,
    };
    let options = Options { model, encoding, unroll: arguments.unroll };
    let formula = Formula::new(program, options, monitor)?;
    let constraints = formula.constraints();
    match &arguments.emit {
        Some(path) if path == Path::new("-") => {
            output::print(|out| out.write_all(formula.script().as_bytes()))?
        }
        Some(path) => {
            output::write_file(path, &formula.script())?;
            output::note(&format!("wrote {constraints} constraints to {}\n", path.display()));
        }
        None => {
            let mut solver = Process::start(arguments.solver.map(|name| match name {
                SolverName::Z3 => SolverKind::Z3,
                SolverName::Cvc5 => SolverKind::Cvc5,
            }))?;
            let started = Instant::now();
            let verdict = formula.check(&mut solver, monitor)?;
            if let Some(why) = verdict.why_none {
                output::warn(&Error::input(why.describe()).in_file(program.source.name()));
            }
            let check = Check {
                program,
                options,
                solver: solver.kind,
                constraints,
                verdict,
                solving: started.elapsed(),
            };
            output::print(|out| check.write(out))?;
        }
    }
    Ok(())
}
