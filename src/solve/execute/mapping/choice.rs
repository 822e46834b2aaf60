//! Picks the mapping for a model.
//!
//! A model that names no architecture may still be a processor's. Given C's orders, which it never
//! asks about, it would find every lock broken. So the fences that it asks for decide.

use itertools::Itertools;

use super::processors::{TARGETS, Target};
use super::{Operation, compiled};
use crate::model::{Fact, Model, Vocabulary};
use crate::program::TagNames;
use crate::program::image::Order;
use crate::program::portable::FULL_FENCE;
use crate::source::{Error, Result};

/// `None` if the model is to see C's own orders.
pub fn target_of(model: &Model) -> Result<Option<Target>> {
    let named = |dialect: &str| {
        let dialect = if dialect == "x86" { "x86_64" } else { dialect };
        TARGETS.into_iter().find(|target| target.0 == dialect)
    };
    match model.c_mapping.as_deref() {
        Some("c") => return Ok(None),
        Some(dialect) => return named(dialect).map(Some).ok_or_else(|| unmapped(model, dialect)),
        None => {}
    }
    let taken: Vec<Target> = match model.dialects.first().map(String::as_str) {
        Some("c") => return Ok(None),
        Some(first) if named(first).is_none() && !takes_c(model) => {
            return Err(unmapped(model, first));
        }
        Some(_) => model.dialects.iter().filter_map(|it| named(it)).unique_by(|it| it.0).collect(),
        None if !model.reads_any(&[Fact::Tag]) => return Ok(None),
        None => TARGETS.to_vec(),
    };
    let mut known = Vec::new();
    for &target in &taken {
        known.extend(knows_fences(model, Some(target))?.then_some(Some(target)));
    }
    if !takes_c(model) {
        return Ok(known.first().map_or(Some(taken[0]), |&first| first));
    }
    known.extend((known.is_empty() || knows_fences(model, None)?).then_some(None));
    match known[..] {
        [only] => Ok(only),
        _ => Err(ambiguous(model, &known)),
    }
}

fn takes_c(model: &Model) -> bool {
    model.dialects.is_empty() || model.dialects.iter().any(|dialect| dialect == "c")
}

pub fn dialect_of(target: Option<Target>) -> &'static str {
    target.map_or("c", |(dialect, ..)| dialect)
}

/// Whether the model asks for a fence of this mapping by its own name, and not by a portable tag.
fn knows_fences(model: &Model, target: Option<Target>) -> Result<bool> {
    let (mut names, mut tags) = (TagNames::default(), Vec::new());
    for order in [Order::Acquire, Order::Release, Order::AcquireRelease, Order::Sequential] {
        let fences = compiled(target, Operation::Fence, order, &mut names)?.events;
        let own = fences.iter().flat_map(|fence| names.names(fence.tags));
        tags.extend(
            own.filter(|&name| !FULL_FENCE.intersects(names.find(name))).map(str::to_owned),
        );
    }
    let (dialect, tags) = (dialect_of(target), Some(tags));
    Ok(model.asks_for_tags(&Vocabulary {
        dialect,
        tags,
        has_reservations: true,
        has_pieces: false,
    }))
}

fn unmapped(model: &Model, dialect: &str) -> Error {
    let message =
        format!("the model `{}` is for {dialect}, to which C's atomics are not mapped", model.name);
    let help = format!("there are mappings to {}", TARGETS.iter().map(|it| it.0).join(", "));
    Error::unsupported(message).with_help(help)
}

fn ambiguous(model: &Model, targets: &[Option<Target>]) -> Error {
    let message = format!(
        "the model `{}` knows the fences of {}, so its mapping of C is not clear",
        model.name,
        targets.iter().copied().map(dialect_of).join(" and ")
    );
    Error::unsupported(message).with_help(
        "name one, with `:- c_mapping(NAME).` in a rule file, or as the title of a .cat file",
    )
}
