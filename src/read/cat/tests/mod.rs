//! The language, construct by construct, and random expressions against direct evaluation.

mod evaluation;
mod language;
mod random;
mod registers;

use std::sync::Arc;

use super::Settings;
use crate::model::Model;
use crate::solve::search::{EngineKind, Solver};
use crate::source::{Result, Source};

/// `text` follows a title and `include "cos.cat"`.
fn compile(text: &str) -> Result<Model> {
    let variants = vec!["mine".to_owned()];
    let settings = Settings { variants, shares_variants: true, ..Settings::default() };
    super::read(&Source::new("m.cat", format!("\"m\" include \"cos.cat\"\n{text}")), &settings)
}

/// The model on the fast engine, and its printed rule file on datafrog.
fn solvers(text: &str) -> [Solver; 2] {
    let model = compile(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let rules = crate::read::rules::print(&model);
    let printed = crate::read::rules::read(Source::new("m.chr", &rules), None)
        .unwrap_or_else(|error| panic!("{error}\n{rules}"));
    [(model, EngineKind::Matrix), (printed, EngineKind::Datafrog)]
        .map(|(model, engine)| Solver::new(Arc::new(model), engine).unwrap())
}
