//! The command line: arguments, exit status and progress. The only code that prints.
//!
//! Takes the arguments; gives an exit status. A file for each subcommand. May use every other module.

mod advice;
mod arguments;
mod batch;
mod bmc;
mod check;
mod compare;
mod completions;
mod environment;
mod explain;
mod foata;
mod generate;
mod herd;
mod html;
mod merge;
mod model;
mod models;
mod output;
mod printer;
mod progress;
mod refine;
mod repair;
mod run;
mod status;
mod table;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use status::Status;

/// Tells which executions of a small concurrent program a memory model allows.
#[derive(Parser)]
#[command(
    name = "drover",
    version,
    after_help = "\
Example:
  drover run --model tso programs/sb.yaml

Exit status:
  0 done, 1 an expectation failed, 2 bad input or usage, 3 a limit or time-out was hit"
)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Verify(verify::Arguments),
    Explain(explain::Arguments),
    Repair(repair::Arguments),
    Check(check::Arguments),
    Models(models::Arguments),
    Table(table::Arguments),
    Foata(foata::Arguments),
    Compare(compare::Arguments),
    Generate(generate::Arguments),
    Refine(refine::Arguments),
    Bmc(bmc::Arguments),
    Herd(herd::Arguments),
    Merge(merge::Arguments),
    Completions(completions::Arguments),
}

/// Runs the `drover` command on the arguments of this process.
pub fn command_line() -> ExitCode {
    let command = herd::as_herd7().map_or_else(|| CommandLine::parse().command, Command::Herd);
    environment::limits().enforce(|| execute(command)).into()
}

fn execute(command: Command) -> Status {
    let result = match command {
        Command::Herd(arguments) => herd::main(arguments),
        Command::Run(arguments) => run::main(&arguments),
        Command::Verify(arguments) => verify::main(arguments),
        Command::Explain(arguments) => explain::main(&arguments),
        Command::Repair(arguments) => repair::main(&arguments),
        Command::Check(arguments) => check::main(&arguments),
        Command::Models(arguments) => models::main(&arguments),
        Command::Table(arguments) => table::main(&arguments),
        Command::Foata(arguments) => foata::main(arguments),
        Command::Compare(arguments) => compare::main(&arguments),
        Command::Generate(arguments) => generate::main(&arguments),
        Command::Refine(arguments) => refine::main(&arguments),
        Command::Bmc(arguments) => bmc::main(&arguments),
        Command::Merge(arguments) => merge::main(&arguments),
        Command::Completions(arguments) => completions::main(&arguments),
    };
    result.unwrap_or_else(|error| output::report(&error))
}
