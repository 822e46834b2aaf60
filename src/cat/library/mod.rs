//! The .cat files built into the binary: herd7's predefined names, and its common includes.
//!
//! Takes the name in an `include`; gives the text that stands in for it. Uses only `source`.

use std::sync::Arc;

use crate::source::Source;

const PREFIX: &str = "built-in ";

macro_rules! text {
    ($name:literal) => {
        ($name, include_str!($name))
    };
}

pub struct File {
    pub source: Arc<Source>,
    /// herd7's file builds rf or co event by event, so this one is used even where that is found.
    pub overrides: bool,
}

pub fn predefined() -> Arc<Source> {
    source(text!("predefined.cat"))
}

/// The stand-in for an include.
pub fn file(name: &str) -> Option<File> {
    let text = match name {
        "cos.cat" | "cos-no-opt.cat" => text!("cos.cat"),
        "cos-opt.cat" | "cos-ok-opt.cat" => text!("cos-opt.cat"),
        "cross.cat" => text!("cross.cat"),
        "lock.cat" => text!("lock.cat"),
        "filters.cat" => text!("filters.cat"),
        "fences.cat" => text!("fences.cat"),
        "x86fences.cat" => text!("x86fences.cat"),
        "ppcfences.cat" => text!("ppcfences.cat"),
        "armfences.cat" => text!("armfences.cat"),
        "aarch64fences.cat" => text!("aarch64fences.cat"),
        _ => return None,
    };
    Some(File { source: source(text), overrides: matches!(name, "cross.cat" | "lock.cat") })
}

pub fn has(source: &Source) -> bool {
    source.name().starts_with(PREFIX)
}

fn source((name, text): (&str, &str)) -> Arc<Source> {
    Source::new(format!("{PREFIX}{name}"), text)
}
