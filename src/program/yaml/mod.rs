//! The reader of YAML programs.
//!
//! Takes a `Source`; gives a [`Program`], or for other YAML files a [`Document`]. The text of
//! threads and conditions goes to `language`.

mod document;
mod scalar;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

pub use document::{Document, Fields, Node};
pub use scalar::Scalar;

use super::language::{self, Initial, Question};
use super::{Observation, Program, Quantifier, Scopes};
use crate::source::{Error, Result, Source, limits};

const KEYS: [&str; 11] = [
    "name",
    "description",
    "init",
    "threads",
    "scopes",
    "locations",
    "filter",
    "exists",
    "~exists",
    "forall",
    "expect",
];

pub fn read(source: Arc<Source>) -> Result<Program> {
    let document = Document::parse(source)?;
    let program = read_document(&document);
    program.map_err(|error| error.in_file(document.source.name()))
}

/// The name of a program that may not load.
pub fn name(source: Arc<Source>) -> Option<String> {
    let document = Document::parse(source).ok()?;
    let Node::Map(entries) = &document.root else { return None };
    let (key, value) = entries.iter().find(|(key, _)| key.text() == "name")?;
    Some(one_word(document.scalar(key, value).ok()?.text()))
}

fn read_document(document: &Document) -> Result<Program> {
    let source = &document.source;
    let fields = document.fields(&document.root, &KEYS)?;
    let text_of = |name| fields.get(name).map(|(key, node)| document.scalar(key, node)).transpose();
    let stem = Path::new(source.name()).file_stem().unwrap_or_default().to_string_lossy();
    let name = text_of("name")?.map(Scalar::text).filter(|name| !name.is_empty());
    let mut program = Program {
        name: one_word(name.unwrap_or(&stem)),
        dialect: "yaml",
        source: source.clone(),
        ..Program::default()
    };
    let threads = threads(document, &fields)?;
    let names = language::read_threads(&mut program, &initial_state(document, &fields)?, &threads)?;
    if let Some(tree) = text_of("scopes")? {
        let scopes = Scopes::parse(tree.text(), threads.len());
        program.scopes = scopes.map_err(|error| error.at(source, tree.span()))?;
    }

    let mut question = Question { filter: text_of("filter")?, ..Question::default() };
    for quantifier in Quantifier::ALL {
        if let Some(text) = text_of(quantifier.keyword())?
            && question.condition.replace((quantifier, text)).is_some()
        {
            let message = "a program has only one of `exists`, `~exists` and `forall`";
            return Err(source.error(text.span(), message));
        }
    }
    if let Some((key, node)) = fields.get("locations") {
        question.locations = scalars(document, key, node)?;
    }
    language::read_question(&mut program, &names, &question)?;

    if let Some((key, node)) = fields.get("expect") {
        for (model, node) in document.entries(key, node, "{sc: never, tso: sometimes}")? {
            let word = document.scalar(model, node)?;
            let observation = Observation::from_name(word.text()).ok_or_else(|| {
                source.error(word.span(), "expected `never`, `sometimes` or `always`")
            })?;
            program.expectations.push((model.text().to_owned(), observation));
        }
    }
    Ok(program)
}

/// A herd log ends a test's name at the first blank.
fn one_word(name: &str) -> String {
    name.trim().replace(|character: char| character.is_whitespace() || character.is_control(), "_")
}

fn scalars<'a>(document: &Document, key: &Scalar, node: &'a Node) -> Result<Vec<&'a Scalar>> {
    node.items().iter().map(|item| document.scalar(key, item)).collect()
}

/// Each thread as its pieces of text: one block, or a list of statements.
fn threads<'a>(document: &Document, fields: &Fields<'a>) -> Result<Vec<Vec<&'a Scalar>>> {
    let example = "write `threads:`, and under it `- |` and the statements of each thread";
    let (key, threads) = match fields.get("threads") {
        Some((key, Node::List(threads))) if !threads.is_empty() => (key, threads),
        Some((key, node)) => {
            return Err(document.error(key, node, "`threads` needs a list").with_help(example));
        }
        None => return Err(Error::input("the program has no `threads`").with_help(example)),
    };
    limits::THREADS.check(threads.len()).map_err(|error| error.at(&document.source, key.span()))?;
    threads.iter().map(|thread| scalars(document, key, thread)).collect()
}

fn initial_state<'a>(document: &Document, fields: &Fields<'a>) -> Result<Vec<Initial<'a>>> {
    let Some((key, node)) = fields.get("init") else { return Ok(Vec::new()) };
    let entries = document.entries(key, node, "{x: 0, y: 1}")?.iter();
    entries
        .map(|(place, node)| {
            let values = scalars(document, place, node)?;
            if values.is_empty() {
                let error = document.source.error(place.span(), "no initial value is given");
                return Err(error.with_help("write `x: 1`, with a blank after the colon"));
            }
            Ok(Initial { place, values })
        })
        .collect()
}
