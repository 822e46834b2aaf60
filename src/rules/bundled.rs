//! The files of `rules/`, built into the binary.

use std::sync::Arc;

use crate::source::Source;

pub struct Bundled {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! bundle {
    ($($name:literal,)*) => {
        &[$(Bundled { name: $name, text: include_str!(concat!("../../rules/", $name, ".chr")) }),*]
    };
}

/// Whole models. The first comment line of each is its summary.
#[rustfmt::skip]
pub const MODELS: &[Bundled] = bundle![
    "generic",
    "sc",
    "tso",
    "pso",
    "rmo",
    "power",
    "armv7",
    "aarch64",
    "riscv",
    "rc11",
    "lkmm",
    "sc-relaxed",
    "sc-star",
    "pc-star",
    "pso-star",
    "rcsc-star",
];

/// Parts that models include.
#[rustfmt::skip]
pub const PARTS: &[Bundled] = bundle![
    "atomicity",
    "cycle",
    "general_conditions",
    "generic_model",
    "herding_cats",
    "lkmm_locks",
    "lkmm_plain",
    "lkmm_rcu",
    "sequenced",
    "uniproc",
];

pub fn all() -> impl Iterator<Item = &'static Bundled> {
    MODELS.iter().chain(PARTS)
}

pub fn text(name: &str) -> Option<&'static str> {
    all().find(|file| file.name == name).map(|file| file.text)
}

pub(super) fn source(name: &str) -> Option<Arc<Source>> {
    text(name).map(|text| Source::new(format!("{name}.chr"), text))
}
