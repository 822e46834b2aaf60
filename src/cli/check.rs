//! `drover check`

use std::path::Path;

use clap::{Args, ValueHint};

use super::model::Loader;
use super::{Status, output};
use crate::read::load::{has_test_extension, read_program};
use crate::solve::engine::matrix::advice;
use crate::source::{Result, Source};

/// Load models or tests without running them, and report errors, warnings and slow rules
#[derive(Args)]
#[command(after_help = "Example:\n  drover check my-model.chr")]
pub struct Arguments {
    /// A rule file, a .cat or .cfg model, or a .litmus or .yaml test
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::FilePath)]
    files: Vec<String>,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    let mut status = Status::Done;
    for file in &arguments.files {
        match count_warnings(file, &arguments.loader.for_models(arguments.files.len())) {
            Ok(0) => output::print(|out| writeln!(out, "{file}: ok"))?,
            Ok(1) => output::print(|out| writeln!(out, "{file}: ok, with 1 warning"))?,
            Ok(count) => output::print(|out| writeln!(out, "{file}: ok, with {count} warnings"))?,
            Err(error) => status = status.max(output::report(&error)),
        }
    }
    Ok(status)
}

fn count_warnings(file: &str, loader: &Loader) -> Result<usize> {
    if has_test_extension(Path::new(file)) {
        return read_program(Source::read(Path::new(file))?).map(|_| 0);
    }
    let model = loader.load(file)?;
    let slow_rules = advice(&model)?;
    slow_rules.iter().for_each(output::warn);
    Ok(model.warnings.len() + slow_rules.len())
}
