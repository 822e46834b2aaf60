//! Picks the reader for a test or a model.
//!
//! Takes a text or a name; gives a `Program` or a `Model`. It is the only module that knows all the
//! readers: `litmus`, `llvm`, `program::yaml`, `rules` and `cat`.

use std::path::Path;
use std::sync::Arc;

use crate::model::Model;
use crate::program::{Program, yaml};
use crate::read::litmus::{self, Primitives};
use crate::read::{cat, llvm, rules};
use crate::source::{Error, Remedy, Result, Source, has_extension};

pub fn read_program(source: Arc<Source>) -> Result<Program> {
    if is_yaml(&source) { yaml::read(source) } else { litmus::read(source) }
}

pub fn read_program_with(source: Arc<Source>, primitives: &Primitives) -> Result<Program> {
    if llvm::reads(source.name()) && name_in(&source).is_none() {
        let error = Error::unsupported("a C file has no final states to list or to explain");
        return Err(error.in_file(source.name()).with_remedy(Remedy::VerifyCFile));
    }
    if is_yaml(&source) { yaml::read(source) } else { litmus::read_with(source, primitives) }
}

/// A bundled model, a rule file or a .cat file.
pub fn load_model(name_or_path: &str, settings: &cat::Settings) -> Result<Model> {
    if cat::is_cat(name_or_path) {
        return cat::load(Path::new(name_or_path), settings);
    }
    let mut model = rules::load(name_or_path)?;
    model.warnings.extend(settings.check_variants(&model.name, &[])?);
    Ok(model)
}

/// The name of a test that does not load, if it got as far as naming itself.
pub fn name_in(source: &Arc<Source>) -> Option<String> {
    if is_yaml(source) { yaml::name(source.clone()) } else { litmus::name(source) }
}

pub fn has_test_extension(path: &Path) -> bool {
    has_extension(path, &["litmus"]) || has_extension(path, &YAML_EXTENSIONS)
}

pub const YAML_EXTENSIONS: [&str; 2] = ["yaml", "yml"];

/// The extension tells. Where there is none, as with a pipe, the keys do.
pub fn is_yaml(source: &Source) -> bool {
    let path = Path::new(source.name());
    let is_key = |word: &str| {
        let name = word.strip_suffix(':').map(|name| name.trim_matches(['"', '\'']));
        matches!(name, Some("threads" | "tests"))
    };
    let starts_with_key = |line: &str| line.split_inclusive(':').next().is_some_and(is_key);
    has_extension(path, &YAML_EXTENSIONS)
        || !has_extension(path, &["litmus"])
            && (source.text().lines().any(|line| starts_with_key(line.trim_start()))
                || source.text().trim_start().starts_with('{'))
}
