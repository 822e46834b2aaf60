//! What each way of ordering accesses costs.

use std::sync::Arc;

use super::ladders;
use crate::program::yaml::{Document, Node};
use crate::source::{Error, Result, Source};

/// A kind of ordering, which has one cost in every dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Class {
    Control,
    Address,
    Consume,
    AcquirePc,
    Acquire,
    Release,
    AcqRel,
    SeqCst,
    InstructionFence,
    NarrowFence,
    HalfFence,
    LightFence,
    StoreLoadFence,
    WideFence,
    FullFence,
    Marking,
}

/// In the order of [`Class`].
const DEFAULTS: [(&str, u32); 16] = [
    ("control-dependency", 1),
    ("address-dependency", 2),
    ("consume", 1),
    ("acquire-pc", 2),
    ("acquire", 3),
    ("release", 3),
    ("acq-rel", 5),
    ("seq-cst", 8),
    ("instruction-fence", 3),
    ("narrow-fence", 4),
    ("half-fence", 5),
    ("light-fence", 6),
    ("store-load-fence", 7),
    ("wide-fence", 9),
    ("full-fence", 10),
    ("marking", 20),
];

const HIGHEST: u32 = 1_000_000;

/// The costs that the user has given. All others are the default ones.
#[derive(Clone, Debug, Default)]
pub struct Costs {
    /// By the name of a class or the text of a fence. `None` is never proposed.
    given: Vec<(String, Option<u32>)>,
}

impl Costs {
    /// Reads a YAML map from classes and fences to numbers, or to `never`.
    pub fn read(source: Arc<Source>) -> Result<Costs> {
        let document = Document::parse(source)?;
        let source = &document.source;
        let Node::Map(entries) = &document.root else {
            let error = Error::input("a table of costs has lines such as `full-fence: 20`");
            return Err(error.in_file(source.name()));
        };
        let known = || DEFAULTS.iter().map(|row| row.0).chain(ladders::all_fences());
        let mut given = Vec::new();
        for (key, node) in entries {
            let Some(name) = known().find(|name| ladders::same_text(name, key.text())) else {
                let message = format!("`{}` is no kind of ordering, and no fence", key.text());
                return Err(source.error(key.span(), message).suggesting(key.text(), known()));
            };
            let value = document.scalar(key, node)?;
            let cost = match value.text().parse() {
                Ok(cost) if cost <= HIGHEST => Some(cost),
                _ if value.text().eq_ignore_ascii_case("never") => None,
                _ => {
                    let message =
                        format!("expected a whole number from 0 to {HIGHEST}, or `never`");
                    return Err(source.error(value.span(), message));
                }
            };
            given.push((name.to_owned(), cost));
        }
        Ok(Costs { given })
    }

    /// The cost of `text`, which orders in these ways. `None` if it may not be proposed.
    pub fn of(&self, text: &str, classes: &[Class]) -> Option<u32> {
        let given = |name: &str| {
            self.given.iter().find(|(own, _)| ladders::same_text(own, name)).map(|row| row.1)
        };
        let of_class = |&class: &Class| {
            let (name, default) = DEFAULTS[class as usize];
            given(name).unwrap_or(Some(default))
        };
        given(text).unwrap_or_else(|| classes.iter().map(of_class).sum())
    }
}
