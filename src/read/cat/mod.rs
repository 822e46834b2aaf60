//! herd7's .cat models, with their .bell files.
//!
//! Takes a model's text; gives the same checked `Model` as a rule file does. The text is run once,
//! on terms, and the terms become rules. What has no rules is evaluated on each candidate.
//! Uses `model`, `source` and the names of the dialects.

mod dialects;
mod interpreter;
mod lexer;
mod library;
mod lower;
mod matrix;
mod parser;
mod syntax;
mod terms;
#[cfg(test)]
mod tests;
mod value;
mod variants;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::model::Model;
use crate::source::{Error, Remedy, Result, Source, has_extension};

/// The name of the axioms that say which candidates herd7 generates. They are no checks of the
/// model, and so are never skipped.
pub const CANDIDATE: &str = "candidate";

/// What herd7's options say about a model.
#[derive(Clone, Default)]
pub struct Settings {
    /// Where files are looked for first. Next comes the folder of the file that names them.
    pub folders: Vec<PathBuf>,
    /// A folder that is looked in just before `library`, as herd7 does with its `HERDLIB`.
    pub herdlib: Option<PathBuf>,
    /// herd7's library, which is looked in last.
    pub library: Option<PathBuf>,
    pub variants: Vec<String>,
    /// The variants are meant for several models, so one that this model lacks is only a warning.
    pub shares_variants: bool,
    /// The checks and procedures to leave out.
    pub skipped: Vec<String>,
    /// No check rejects an execution.
    pub ignores_checks: bool,
    pub candidates: Candidates,
    pub bell: Option<PathBuf>,
    /// Lets a model run on tests of another architecture than the one in its title.
    pub any_architecture: bool,
}

/// Which executions are put to a model at all.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Candidates {
    All,
    /// No update reads its own write.
    #[default]
    WithoutSelfReads,
    /// Each thread also sees the writes of a location in one order.
    Coherent,
}

impl Settings {
    /// Refuses a variant that drover cannot honour, or that means nothing to a model whose `if`
    /// tests those in `tested`. Gives warnings.
    pub fn check_variants(&self, model: &str, tested: &[syntax::Name]) -> Result<Vec<Error>> {
        variants::visible(&self.variants)?;
        let mut unknown = variants::unknown(&self.variants, tested, model);
        if unknown.is_empty() || self.shares_variants {
            Ok(unknown)
        } else {
            Err(unknown.remove(0))
        }
    }

    pub fn libraries(&self) -> impl Iterator<Item = PathBuf> {
        self.herdlib.clone().into_iter().chain(self.library.clone())
    }

    pub fn search(&self, name: &Path, beside: Option<&Path>) -> Option<PathBuf> {
        let folders =
            self.folders.iter().cloned().chain(beside.map(Path::to_owned)).chain(self.libraries());
        folders.map(|folder| folder.join(name)).find(|path| path.is_file())
    }

    /// A file that the user names.
    pub fn find(&self, name: &Path) -> Result<PathBuf> {
        let here = name.exists().then(|| name.to_owned());
        here.or_else(|| self.search(name, None)).ok_or_else(|| not_found(name))
    }
}

pub fn is_cat(name: &str) -> bool {
    has_extension(Path::new(name), &["cat"])
}

pub fn load(path: &Path, settings: &Settings) -> Result<Model> {
    match (settings.find(path), path.to_str().and_then(library::file)) {
        (Err(_), Some(built_in)) => interpreter::model(&stem(path), &built_in, settings),
        (found, _) => read(&Source::read(&found?)?, settings),
    }
}

/// A model from its text. The source's name is its path.
pub fn read(source: &Arc<Source>, settings: &Settings) -> Result<Model> {
    interpreter::model(&stem(Path::new(source.name())), source, settings)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn not_found(name: &Path) -> Error {
    Error::input(format!("cannot find the file `{}`", name.display()))
        .with_remedy(Remedy::NameIncludeFolder)
}
