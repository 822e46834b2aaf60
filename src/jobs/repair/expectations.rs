//! Brings the `expect` of a YAML program up to date, so that it still passes once it is changed.

use std::sync::Arc;

use super::rewrite::patched;
use crate::program::yaml::{Document, Node};
use crate::read::load::read_program;
use crate::read::rules;
use crate::solve::explain::Inquiry;
use crate::solve::search::{EngineKind, Solver};
use crate::source::{Result, Source};

/// A line whose model does not load, or gives no answer in the time that is left, stays as it is.
pub fn updated(inquiry: Inquiry, text: String) -> Result<String> {
    if inquiry.program.expectations.is_empty() {
        return Ok(text);
    }
    let source = Source::new(inquiry.program.source.name(), text);
    let (program, document) = (read_program(source.clone())?, Document::parse(source.clone())?);
    let observe = |model: &str| {
        let run = |solver: &Solver| solver.run(&program, inquiry.options, inquiry.monitor);
        match model == inquiry.solver.model().name {
            true => run(inquiry.solver),
            false => run(&Solver::new(Arc::new(rules::load(model)?), EngineKind::Matrix)?),
        }
    };
    let mut patches = Vec::new();
    if let Node::Map(fields) = &document.root
        && let Some((_, Node::Map(lines))) = fields.iter().find(|(key, _)| key.text() == "expect")
    {
        for ((model, node), (_, expected)) in lines.iter().zip(&program.expectations) {
            let seen = observe(model.text()).map(|outcome| outcome.observation());
            if let Some(seen) = seen.ok().filter(|seen| seen != expected) {
                let word = format!("{seen:?}").to_ascii_lowercase();
                patches.push((document.scalar(model, node)?.span(), word));
            }
        }
    }
    patches.dedup_by_key(|(span, _)| *span);
    Ok(patched(source.text(), patches))
}
