//! Rule files: Datalog in CHR's notation.
//!
//! Takes a model's name or text; gives a checked `Model`. Uses `model` and `source`, and knows
//! nothing of programs.

pub mod bundled;
mod clause;
mod cycle_check;
mod include;
mod lexer;
mod lint;
mod lower;
mod parser;
mod print;
mod relations;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

pub use print::print;

use crate::model::{Extension, Model};
use crate::source::{Error, Remedy, Result, Source};

/// The bundled model of this name, or else the rule file at this path.
pub fn load(name_or_path: &str) -> Result<Model> {
    if let Some(source) = bundled::source(name_or_path) {
        return assemble(name_or_path.to_owned(), source, include::Home::Bundled, Vec::new());
    }
    let path = Path::new(name_or_path);
    if !path.exists() && path.extension().is_none() && path.components().count() <= 1 {
        let unknown = Error::input(format!(
            "unknown model `{name_or_path}`: no bundled model or file has that name"
        ));
        let unknown = unknown.with_remedy(Remedy::NameBundledModel);
        return Err(unknown.suggesting(name_or_path, bundled::models().map(|model| model.name)));
    }
    read(Source::read(path)?, path.parent())
}

/// A model from its text. Includes are looked for in `folder`, then among the bundled files.
pub fn read(source: Arc<Source>, folder: Option<&Path>) -> Result<Model> {
    let stem = Path::new(source.name()).file_stem().unwrap_or_default();
    let name = stem.to_string_lossy().into_owned();
    let home =
        folder.map_or(include::Home::Nowhere, |folder| include::Home::Folder(folder.to_owned()));
    assemble(name, source, home, Vec::new())
}

/// The model for the tests that have the tags `present`.
fn assemble(
    name: String,
    source: Arc<Source>,
    home: include::Home,
    present: Vec<String>,
) -> Result<Model> {
    let (files, tags) = include::gather(source.clone(), &home, &present)?;
    let model = lower::model(&name, &files)?;
    let load = Arc::new(move |more: &[String]| {
        assemble(name.clone(), source.clone(), home.clone(), [&present, more].concat())
    });
    let extension = (!tags.is_empty()).then_some(Extension { tags, dialect: None, load });
    Ok(Model { extension, ..model })
}
