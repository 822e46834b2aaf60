//! `drover models`

use std::io::{self, Write};
use std::path::Path;

use clap::Args;

use super::model::Loader;
use super::{Status, output};
use crate::read::rules::bundled::{self, Bundled, KINDS};
use crate::read::rules::print;
use crate::report::Grid;
use crate::source::{Error, Result};

/// List the bundled models, or print one's rule file
#[derive(Args)]
#[command(
    after_help = "Examples:\n  drover models\n  drover models tso > my-model.chr\n  drover models my-model.cat"
)]
pub struct Arguments {
    /// A bundled model or included file to print, or a .cat or .cfg model to translate
    name: Option<String>,

    #[command(flatten)]
    loader: Loader,
}

pub fn main(arguments: &Arguments) -> Result<Status> {
    match &arguments.name {
        Some(file) if Path::new(file).extension().is_some() => {
            let model = arguments.loader.load(file)?;
            if let Some(evaluator) = &model.evaluator {
                return Err(evaluator.cause().clone());
            }
            if let Some(dialect) = model.splits_updates_of {
                let note =
                    format!("the rules expect each update of a {dialect} test as two events");
                let help = "a rule file gets one, so it may answer differently on a test with C11's updates";
                output::warn(&Error::input(note).in_file(file).with_help(help));
            }
            let rules = print(&model);
            output::print(|out| out.write_all(rules.as_bytes()))?;
        }
        Some(name) => {
            let text = bundled::text(name).ok_or_else(|| {
                Error::input(format!("no bundled model is called `{name}`"))
                    .with_help("`drover models` lists them")
                    .suggesting(name, bundled::models().map(|model| model.name))
            })?;
            output::print(|out| out.write_all(text.as_bytes()))?;
        }
        None => output::print(list)?,
    }
    Ok(Status::Done)
}

fn list(out: &mut dyn Write) -> io::Result<()> {
    let widest = bundled::models().map(|model| model.name.len()).max();
    let grid = Grid::new(Vec::from_iter(widest), 2);
    for (number, (kind, models)) in KINDS.iter().enumerate() {
        writeln!(out, "{}{kind}:", if number > 0 { "\n" } else { "" })?;
        for Bundled { name, text, .. } in *models {
            let summary = text.lines().next().unwrap_or("").trim_start_matches(['%', ' ']);
            grid.write_row(out, &[name, summary])?;
        }
    }
    Ok(())
}
