//! `-show` with `-o`: a DOT file of each test's executions.

use std::path::{Path, PathBuf};

use super::options::{Options, Show};
use super::reader::formula;
use crate::cli::output;
use crate::jobs::semantics::{Answer, Axiomatic, Semantics};
use crate::outcome::Monitor;
use crate::program::{Program, Quantifier};
use crate::report::picture::{Picture, dot};
use crate::solve::explain::Inquiry;
use crate::solve::search;
use crate::source::{Error, Result};

/// Without `-nshow`. A large test has millions of executions.
const MOST_SHOWN: usize = 1000;

/// A model that also draws each test that it answers.
pub struct Illustrated {
    model: Axiomatic,
    show: Show,
    most: Option<usize>,
    folder: PathBuf,
    suffix: String,
}

impl Illustrated {
    pub fn new(model: Axiomatic, show: Show, folder: &Path, options: &Options) -> Illustrated {
        let (most, suffix) = (options.most_shown, options.suffix.clone());
        Illustrated { model, show, most, folder: folder.to_owned(), suffix }
    }

    fn draw(&self, inquiry: Inquiry) -> Result<()> {
        let program = inquiry.program;
        let goal = match self.show {
            Show::All | Show::Flag(_) => None,
            Show::Formula(truth) => Some(truth),
            Show::Condition => Some(program.condition.quantifier != Quantifier::NotExists),
            Show::Witnesses => Some(program.condition.quantifier != Quantifier::Forall),
        };
        let goal = goal.map(|truth| formula(program, truth));
        let most = self.most.unwrap_or(MOST_SHOWN);
        let mut scenes = match &self.show {
            Show::Flag(name) => inquiry.executions_raising(name, most.saturating_add(1))?,
            _ => inquiry.executions(goal.as_ref(), most.saturating_add(1))?.0,
        };
        if self.most.is_none() && scenes.len() > most {
            let note = format!("only the first {most} executions are drawn; -nshow sets how many");
            output::warn(&Error::input(note).in_file(program.source.name()));
        }
        scenes.truncate(most);
        let title = format!("{} under {}", program.name, self.name());
        let pictures =
            Vec::from_iter(scenes.iter().map(|scene| Picture::of_scene(title.clone(), scene)));
        let stem = Path::new(program.source.name()).file_stem().unwrap_or_default().display();
        // As from herd7, each execution is a graph of its own.
        let graphs: String = pictures.chunks(1).map(dot).collect();
        output::write_file(&self.folder.join(format!("{stem}{}.dot", self.suffix)), &graphs)
    }
}

impl Semantics for Illustrated {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn identity(&self) -> String {
        self.model.identity()
    }

    fn answer(
        &self,
        program: &Program,
        options: &search::Options,
        monitor: &Monitor,
    ) -> Result<Answer> {
        let answer = self.model.answer(program, options, monitor)?;
        self.draw(Inquiry::new(&self.model.solver, program, options, monitor)?)?;
        Ok(answer)
    }
}
