//! `drover refine`

use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::arguments::seconds;
use super::{Status, output};
use crate::outcome::Monitor;
use crate::papers::pomset::{self, Operand, Refinement};
use crate::read::load::YAML_EXTENSIONS;
use crate::report::refinement;
use crate::source::{Result, Source, has_extension};

/// Tell whether one program of partial strings refines another
#[derive(Args)]
#[command(after_help = "\
An expression has letters, 1, X ; Y, X || Y and X + Y, from the tightest to the loosest.
star(X) repeats a whole side in sequence, and pstar(X) concurrently.

Examples:
  drover refine '(a || b) ; (c || d)' '(a ; c) || (b ; d)'
  drover refine 'star(a ; b ; a ; b)' 'star(a || b)'

Exit status:
  0 X refines Y, 1 it does not, 2 bad input or an undecided kind of question, 3 a limit was hit")]
pub struct Arguments {
    /// An expression, or a .yaml file with events and their order
    #[arg(value_name = "X", value_hint = ValueHint::FilePath)]
    refining: String,
    /// The same, for the program that has to contain X
    #[arg(value_name = "Y", value_hint = ValueHint::FilePath)]
    refined: String,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let monitor = Monitor::new(arguments.timeout);
    let (x, y) = (operand("X", &arguments.refining)?, operand("Y", &arguments.refined)?);
    let answer = pomset::refines(&x, &y, &monitor)?;
    output::print(|out| refinement::write(out, &answer))?;
    Ok(match answer {
        Refinement::Holds(_) => Status::Done,
        Refinement::Fails(_) => Status::ExpectationFailed,
    })
}

fn operand(side: &str, argument: &str) -> Result<Operand> {
    match Path::new(argument) {
        path if has_extension(path, &YAML_EXTENSIONS) => pomset::read(Source::read(path)?),
        _ => pomset::parse(&Source::new(side, argument)),
    }
}
