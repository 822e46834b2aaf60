//! The reader of YAML suites, which name tests, models and expectations.

use std::path::Path;
use std::sync::Arc;

use super::entry::Plan;
use super::inputs::Inputs;
use super::{Expectation, Expectations};
use crate::jobs::semantics::Semantics;
use crate::program::Observation;
use crate::program::yaml::{Document, Fields, Node, Scalar};
use crate::source::{Error, Result, Source};

/// A suite, or why the file that looks like one is not YAML.
pub struct Suite(Result<Document>);

const SUITE_KEYS: [&str; 6] = ["name", "description", "tests", "model", "models", "expect"];
const ITEM_KEYS: [&str; 5] = ["path", "tests", "model", "models", "expect"];

/// `None` if the file has no key `tests`, and so is a program.
pub fn parse(source: &Arc<Source>) -> Option<Suite> {
    let text = source.text().to_ascii_lowercase();
    if !text.contains("tests") {
        return None;
    }
    let document = Document::parse(source.clone());
    let is_suite = match document.as_ref().map(|document| &document.root) {
        Ok(Node::Map(entries)) => {
            entries.iter().any(|(key, _)| key.text().eq_ignore_ascii_case("tests"))
        }
        Ok(_) => false,
        Err(_) => text.lines().any(|line| line.starts_with("tests:")),
    };
    is_suite.then_some(Suite(document))
}

pub fn add(inputs: &mut Inputs, suite: &Suite, folder: &Path, outer: &Plan) -> Result<()> {
    let document = suite.0.as_ref().map_err(Error::clone)?;
    let fields = document.fields(&document.root, &SUITE_KEYS)?;
    Reader { inputs, document, folder }.section(&fields, outer)
}

struct Reader<'a, 'b> {
    inputs: &'a mut Inputs<'b>,
    document: &'a Document,
    folder: &'a Path,
}

impl Reader<'_, '_> {
    /// The whole suite, or one item with settings of its own.
    fn section(&mut self, fields: &Fields, outer: &Plan) -> Result<()> {
        let plan = Arc::new(self.plan(fields, outer)?);
        for (key, node) in ["path", "tests"].into_iter().filter_map(|key| fields.get(key)) {
            for item in node.items() {
                if let Node::Map(_) = item {
                    let fields = self.document.fields(item, &ITEM_KEYS)?;
                    if fields.get("path").or(fields.get("tests")).is_none() {
                        return Err(self.document.error(key, item, "this item has no `path`"));
                    }
                    self.section(&fields, &plan)?;
                } else {
                    let path = self.document.scalar(key, item)?;
                    if path.text().is_empty() {
                        return Err(self.document.error(key, item, "this item is empty"));
                    }
                    let added = self.inputs.add(self.folder, Path::new(path.text()), &plan);
                    added.map_err(|error| self.place(error, path))?;
                }
            }
        }
        Ok(())
    }

    fn plan(&mut self, fields: &Fields, outer: &Plan) -> Result<Plan> {
        let mut plan = outer.clone();
        let mut names = Vec::new();
        for (key, node) in ["model", "models"].into_iter().filter_map(|key| fields.get(key)) {
            for item in node.items() {
                names.push(self.document.scalar(key, item)?);
            }
        }
        let expectations = match fields.get("expect") {
            Some((_, Node::Map(entries))) => {
                entries.iter().map(|(model, node)| (Some(model), model, node)).collect()
            }
            Some((key, node)) => vec![(None, key, node)],
            None => Vec::new(),
        };
        if names.is_empty() && plan.models.is_empty() {
            names.extend(expectations.iter().filter_map(|&(model, ..)| model));
        }
        if !names.is_empty() && !self.inputs.models_are_fixed {
            plan.models = names.iter().map(|name| self.model(name)).collect::<Result<_>>()?;
        }
        for (model, key, node) in expectations {
            let model = model.map(|model| self.model_name(model, &plan)).transpose()?;
            let expected = self.expectations(self.document.scalar(key, node)?)?;
            // What a suite expects of its own models says nothing about others.
            let scopes = match (model, names.is_empty()) {
                (None, false) => names.iter().map(|name| Some(stem(name))).collect(),
                (model, _) => vec![model],
            };
            plan.expectations.extend(scopes.into_iter().map(|scope| (scope, expected.clone())));
        }
        Ok(plan)
    }

    fn model(&self, name: &Scalar) -> Result<Arc<dyn Semantics>> {
        let file = self.folder.join(name.text());
        let is_file = file.extension().is_some() && file.is_file();
        let argument = if is_file { file.to_string_lossy() } else { name.text().into() };
        self.inputs.models.get(&argument).map_err(|error| self.place(error, name))
    }

    fn model_name(&self, key: &Scalar, plan: &Plan) -> Result<String> {
        let name = stem(key);
        let names = || plan.models.iter().map(|model| model.name());
        if self.inputs.models_are_fixed || names().any(|known| known == name) {
            return Ok(name);
        }
        let error = Error::input(format!("these tests are not run under `{name}`"));
        let help = "`expect` maps models; for one test, give it an item with `path` and `expect`";
        Err(self.place(error.with_help(help).suggesting(&name, names()), key))
    }

    fn expectations(&mut self, value: &Scalar) -> Result<Arc<Expectations>> {
        if let Some(observation) = Observation::from_name(value.text()) {
            return Ok(Arc::new(Expectations::Every(Expectation::observation(observation))));
        }
        let read = Expectations::read(self.folder, Path::new(value.text()));
        let expectations = Arc::new(read.map_err(|error| self.place(error, value))?);
        self.inputs.expectations.push(expectations.clone());
        Ok(expectations)
    }

    fn place(&self, error: Error, at: &Scalar) -> Error {
        error.at(&self.document.source, at.span())
    }
}

/// A model's name, from its name or its file's.
fn stem(model: &Scalar) -> String {
    Path::new(model.text()).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
