//! `drover completions`

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{CommandLine, Status, output};
use crate::source::Result;

/// Print a script that makes a shell complete drover's commands and options
#[derive(Args)]
#[command(after_help = "\
Example:
  drover completions bash > ~/.local/share/bash-completion/completions/drover")]
pub struct Arguments {
    shell: Shell,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut CommandLine::command(), "drover", &mut script);
    output::print(|out| out.write_all(&script)).map(|()| Status::Done)
}
