//! `drover foata`

use std::io;
use std::sync::Arc;

use clap::builder::PossibleValuesParser;
use clap::{Args, ValueHint};

use super::arguments::FormatName;
use super::batch::{self, Mode};
use super::model::{Engine, Loader};
use super::{Status, output};
use crate::jobs::semantics::{Answer, Operational, Semantics};
use crate::jobs::suite::Models;
use crate::outcome::Monitor;
use crate::papers::foata::{Letters, Sparc, Trace};
use crate::program::Program;
use crate::report::foata::{write_key, write_trace};
use crate::solve::search::Options;
use crate::source::{Error, ErrorKind, Result};

/// Run tests on a machine with store buffers, one execution for each class of equivalent ones
#[derive(Args)]
#[command(after_help = "\
Examples:
  drover foata -m tso --traces programs/dekker.yaml
  drover foata -m rmo --compare programs/")]
pub struct Arguments {
    /// The architecture
    #[arg(short, long, value_parser = PossibleValuesParser::new(Sparc::ALL.map(|(name, _)| name)))]
    model: String,

    /// Print each normal form with its final state
    #[arg(long)]
    traces: bool,

    /// Run the rule file of the same name too, and fail if the final states differ
    #[arg(long)]
    compare: bool,

    /// Compare with this model instead
    #[arg(long, value_name = "NAME|FILE", requires = "compare", value_hint = ValueHint::FilePath)]
    against: Option<String>,

    #[command(flatten)]
    batch: batch::Arguments,
}

/// What stands for the operational semantics among the names of models. No file has this name.
const FOATA: &str = "";

pub fn main(mut arguments: Arguments) -> Result<Status> {
    let operational =
        Operational::named(&arguments.model).ok_or_else(|| Error::input("no such architecture"))?;
    let semantics: Arc<dyn Semantics> = if arguments.traces {
        // Traces are printed as they are found, so tests must take turns.
        arguments.batch.tests.jobs = Some(1);
        Arc::new(Printing { operational, as_json: arguments.batch.format == FormatName::Json })
    } else {
        Arc::new(operational)
    };
    let load = |name: &str| match name {
        FOATA => Ok(semantics.clone()),
        _ => Loader::default().axiomatic(name, Engine::Matrix, false),
    };
    let mut names = vec![FOATA.to_owned()];
    names.extend(arguments.compare.then(|| arguments.against.unwrap_or(arguments.model)));
    let mode = if arguments.compare { Mode::Comparison } else { Mode::Operational };
    batch::run(&arguments.batch, &Models::new(&load), &names, mode, &[])
}

struct Printing {
    operational: Operational,
    as_json: bool,
}

impl Semantics for Printing {
    fn name(&self) -> &str {
        self.operational.name()
    }

    fn identity(&self) -> String {
        self.operational.identity()
    }

    fn answer(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Answer> {
        let (letters, name) = (Letters::new(program), &program.name);
        let mut answer = Err(Error::new(ErrorKind::Interrupted, "the output is closed"));
        let written = output::write_out(|out| {
            write_key(out, name, &letters, self.as_json)?;
            let mut written = io::Result::Ok(());
            let mut print = |trace: Trace| {
                let (form, state) = (letters.spell(&trace), program.show_state(trace.state));
                written = write_trace(out, name, &form, &state, self.as_json);
                written
                    .as_ref()
                    .map_err(|_| Error::new(ErrorKind::Interrupted, "the output is closed"))
                    .copied()
            };
            answer = self.operational.answer_visiting(program, options, monitor, &mut print);
            written.and_then(|()| if self.as_json { Ok(()) } else { writeln!(out) })
        });
        output::forgive_closed_pipe(written).and(answer)
    }
}
