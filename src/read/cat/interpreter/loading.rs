//! From a model's text to a `Model`: whose conventions it follows, and whether it can be compiled.

use std::sync::Arc;

use super::includes::Files;
use super::{Interpreter, evaluator, is_uncompilable, primitives, uncompilable};
use crate::model::{ASSUMPTION, Extension, Model};
use crate::read::cat::library::{self, Flavour};
use crate::read::cat::syntax::File;
use crate::read::cat::{Settings, parser};
use crate::source::{Error, Result, Source};

/// The tags that say what a system-level test has. All but the first are herd7's variants too.
const FEATURES: [&str; 10] =
    ["system", "vmsa", "memtag", "ifetch", "ets2", "ets3", "exs", "eos", "dic", "idc"];

/// All that a run of the interpreter starts from.
#[derive(Clone)]
pub(super) struct Text {
    pub name: String,
    pub source: Arc<Source>,
    pub file: Arc<File>,
    pub settings: Arc<Settings>,
    pub flavour: Flavour,
    pub files: Arc<Files>,
    /// Those of [`FEATURES`] that the tests have for which it is run.
    pub features: Vec<String>,
}

impl Text {
    /// Whether its title is one that only Dartagnan knows.
    pub fn is_for_gpu(&self) -> bool {
        let is_gpu =
            |title: &str| ["ptx", "vulkan"].iter().any(|it| it.eq_ignore_ascii_case(title));
        !self.settings.any_architecture && self.file.title.as_ref().is_some_and(|it| is_gpu(&it.0))
    }
}

pub fn model(name: &str, source: &Arc<Source>, settings: &Settings) -> Result<Model> {
    let folder = super::folder_of(source);
    let standard = super::includes::find(settings, "stdlib.cat", folder.as_deref())?;
    let mut text = Text {
        name: name.to_owned(),
        source: source.clone(),
        file: Arc::new(parser::parse(source)?),
        settings: Arc::new(settings.clone()),
        flavour: standard.map_or(Flavour::Release, |standard| library::flavour(&standard)),
        files: Arc::default(),
        features: Vec::new(),
    };
    if text.is_for_gpu() {
        text.flavour = Flavour::Dartagnan;
    }
    let (mut compiling, mut result) = compile(&text)?;
    // A model may have been copied away from its standard library. The names that it lacks tell.
    let mut note = None;
    if text.flavour == Flavour::Release {
        if result.as_ref().is_err_and(primitives::is_about_coherence) {
            text.flavour = Flavour::Dartagnan;
            note = Some("the model does not include \"cos.cat\", so it is read as Dartagnan does");
        } else if compiling.lacked_exclusives {
            text.flavour = Flavour::Development;
        }
        if text.flavour != Flavour::Release {
            (compiling, result) = compile(&text)?;
        }
    }
    let mut model = conclude(&text, compiling, result)?;
    model.warnings.extend(note.map(|note| Error::input(note).in_file(source.name())));
    let load = Arc::new(move |features: &[String]| {
        let text = Text { features: features.to_vec(), ..text.clone() };
        let (compiling, result) = compile(&text)?;
        conclude(&text, compiling, result)
    });
    let tags = FEATURES.map(str::to_owned).to_vec();
    Ok(Model { extension: Some(Extension { tags, dialect: Some("aarch64"), load }), ..model })
}

/// The model, from an attempt to compile it.
fn conclude(text: &Text, compiling: Interpreter, result: Result<()>) -> Result<Model> {
    match result {
        Ok(()) => with_fallback(compiling.finish(text, false)?, text),
        Err(cause) if is_uncompilable(&cause) => {
            let mut model = evaluator::model(text, cause.clone())?;
            let help = "the model is evaluated on each complete candidate, which is slow";
            model.warnings.push(cause.with_help(help));
            Ok(model)
        }
        Err(error) => Err(error),
    }
}

fn compile(text: &Text) -> Result<(Interpreter<'static>, Result<()>)> {
    let (mut interpreter, scope) = Interpreter::start(text)?;
    let result = interpreter.run_model(text, scope);
    Ok((interpreter, result))
}

/// Adds the model for the tests on which an assumption of the compiled one may fail.
fn with_fallback(mut model: Model, text: &Text) -> Result<Model> {
    if let Some(assumption) = model.axioms.iter().find(|axiom| axiom.name == ASSUMPTION) {
        let origin = &assumption.origin;
        let cause = uncompilable("going through the members of a set one by one");
        let fallback = evaluator::model(text, cause.at(&origin.source, origin.span))?;
        model.fallback = Some(Arc::new(fallback));
    }
    Ok(model)
}
