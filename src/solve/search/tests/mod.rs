//! The search and the engines, set against known values and against each other.

mod agreement;
mod known_values;
mod language;
mod product;
pub mod random_rules;
mod separation;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{EngineKind, Options, Solver};
use crate::model::Model;
use crate::outcome::{Monitor, Outcome};
use crate::program::{Program, Value};
use crate::source::{Result, Source};

/// Of the bundled models for YAML, those with witness orders, which suit only tiny programs, or those without.
pub fn bundled_names(with_orders: bool) -> Vec<&'static str> {
    let names = crate::read::rules::bundled::models().map(|model| model.name);
    let suits = |model: &Model| {
        let takes_yaml = model.dialects.is_empty() || model.dialects.iter().any(|it| it == "yaml");
        takes_yaml && model.orders.is_empty() != with_orders
    };
    names.filter(|name| suits(&bundled(name))).collect()
}

pub fn bundled(name: &str) -> Arc<Model> {
    Arc::new(crate::read::rules::load(name).unwrap())
}

pub fn model(rules: &str) -> Arc<Model> {
    Arc::new(
        crate::read::rules::read(Source::new("m.chr", rules), None)
            .unwrap_or_else(|error| panic!("{error}\n{rules}")),
    )
}

pub fn yaml(text: &str) -> Program {
    crate::program::yaml::read(Source::new("t.yaml", text))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn run(
    model: &Arc<Model>,
    engine: EngineKind,
    program: &Program,
    options: Options,
) -> Result<Outcome> {
    Solver::new(model.clone(), engine)?.run(program, &options, &Monitor::default())
}

fn auto(model: &Arc<Model>, program: &Program) -> Outcome {
    run(model, EngineKind::Matrix, program, Options::default()).unwrap()
}

/// Every candidate, judged only when it is complete.
fn unpruned(model: &Arc<Model>, program: &Program) -> Outcome {
    let options = Options { prune: false, ..Options::default() };
    product::by_product_of_paths(model, EngineKind::Datafrog, program, options).unwrap()
}

/// All of an outcome that does not depend on how it was found.
#[derive(Debug, PartialEq)]
struct Answer {
    states: Vec<Vec<Value>>,
    counts: (u128, u128),
    flags: BTreeSet<String>,
    undefined_and_cut_off: (bool, bool),
}

fn answer(outcome: Outcome) -> Answer {
    Answer {
        states: outcome.states.iter().collect(),
        counts: (outcome.positive, outcome.negative),
        flags: outcome.flags,
        undefined_and_cut_off: (outcome.undefined, outcome.cut_off),
    }
}
