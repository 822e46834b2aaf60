//! The reader of a partial string given by its events and their order.

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

use super::string::LabelledEvent;
use super::{Composition, Operand, PartialString};
use crate::program::yaml::{Document, Node, Scalar};
use crate::source::{Error, Result, Source, Span, limits};

const KEYS: [&str; 3] = ["events", "order", "repeat"];

/// Each event by its name, with the place that declares it.
type EventsByName<'a> = IndexMap<&'a str, (LabelledEvent, Span)>;

pub fn read(source: Arc<Source>) -> Result<Operand> {
    let document = Document::parse(source)?;
    read_document(&document).map_err(|error| error.in_file(document.source.name()))
}

fn read_document(document: &Document) -> Result<Operand> {
    let (source, fields) = (&document.source, document.fields(&document.root, &KEYS)?);
    let (key, node) = fields.get("events").ok_or_else(|| {
        Error::input("the partial string has no `events`")
            .with_help("write `events: {e0: a, e1: b}`")
    })?;
    let mut events = declare(document, key, node)?;
    if let Some((key, node)) = fields.get("order") {
        node.items().iter().try_for_each(|chain| order(document, key, chain, &mut events))?;
    }
    let string = PartialString::closing(events.values().map(|(event, _)| event.clone()).collect());
    let string = string.map_err(|event| {
        let span = events[event].1;
        source.error(span, format!("the order has a cycle through `{}`", source.slice(span)))
    })?;
    let star = fields.get("repeat").map(|(key, node)| {
        let name = document.scalar(key, node)?;
        Composition::of_star(name.text())
            .ok_or_else(|| source.error(name.span(), "expected `star` or `pstar`"))
    });
    Ok(Operand { body: string.into(), star: star.transpose()? })
}

/// A mapping from names to labels, or a list of names that are their own labels.
fn declare<'a>(document: &Document, key: &Scalar, node: &'a Node) -> Result<EventsByName<'a>> {
    let declared: Vec<(&Scalar, &Node)> = match node {
        Node::Map(entries) => entries.iter().map(|(name, label)| (name, label)).collect(),
        _ => node
            .items()
            .iter()
            .map(|item| document.scalar(key, item).map(|name| (name, item)))
            .try_collect()?,
    };
    let (source, mut events) = (&document.source, EventsByName::new());
    limits::STRING_EVENTS.check(declared.len()).map_err(|error| error.at(source, key.span()))?;
    for (scalar, label) in declared {
        let (name, label) = (scalar.text().trim(), document.scalar(scalar, label)?.text().trim());
        if label.is_empty() {
            let error = source.error(scalar.span(), "this event has no label");
            return Err(error.with_help("write `e0: a`, with a blank after the colon"));
        }
        let event = LabelledEvent {
            label: label.into(),
            name: (name != label).then(|| name.into()),
            earlier: 0,
        };
        if events.insert(name, (event, scalar.span())).is_some() {
            let error = source.error(scalar.span(), format!("the event `{name}` is given twice"));
            return Err(
                error.with_help("two events with one label need names: `events: {e0: a, e1: a}`")
            );
        }
    }
    Ok(events)
}

/// Adds `e0 < e1 < e2` or `[e0, e1, e2]`.
fn order(document: &Document, key: &Scalar, chain: &Node, events: &mut EventsByName) -> Result<()> {
    let mut numbers = Vec::new();
    for item in chain.items() {
        let scalar = document.scalar(key, item)?;
        for name in scalar.text().split('<').map(str::trim) {
            numbers.push(events.get_index_of(name).ok_or_else(|| {
                let error =
                    document.source.error(scalar.span(), format!("there is no event `{name}`"));
                error.suggesting(name, events.keys().copied())
            })?);
        }
    }
    if numbers.len() < 2 {
        let error = document.error(key, chain, "an item of `order` needs at least two events");
        return Err(error.with_help("write `order: [e0 < e1, e2 < e3]`"));
    }
    for (earlier, later) in numbers.into_iter().tuple_windows() {
        events[later].0.earlier |= 1 << earlier;
    }
    Ok(())
}
