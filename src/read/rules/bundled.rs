//! The files of `rules/`, built into the binary.

use std::sync::Arc;

use crate::source::Source;

pub struct Bundled {
    pub name: &'static str,
    pub text: &'static str,
    /// The files of herd7 that this model stands in for, where they are not found.
    pub herd_files: &'static [&'static str],
}

macro_rules! bundle {
    ($($name:literal $(for $($file:literal)|+)?,)*) => {
        &[$(Bundled {
            name: $name,
            text: include_str!(concat!("../../../rules/", $name, ".chr")),
            herd_files: &[$($($file),+)?],
        }),*]
    };
}

/// Whole models, by kind. The first comment line of each is its summary.
#[rustfmt::skip]
pub const KINDS: &[(&str, &[Bundled])] = &[
    ("Processors and virtual machines", bundle![
        "tso" for "tso.cat" | "x86tso.cat" | "x86tso-mixed.cat" | "mips-tso.cat",
        "aarch64" for "aarch64.cat",
        "armv7" for "arm.cat",
        "power" for "ppc.cat",
        "riscv" for "riscv.cat",
        "riscv-zalasr",
        "riscv-tso" for "riscv-tso.cat",
        "mips" for "mips.cat",
        "bpf" for "bpf.cat",
    ]),
    ("GPUs", bundle![
        "ptx",
        "vulkan",
    ]),
    ("Languages", bundle![
        "cpp20",
        "rc11" for "rc11.cat",
        "imm",
        "lkmm",
    ]),
    ("Textbook models", bundle![
        "generic",
        "sc" for "sc.cat",
        "pso",
        "rmo",
        "ra",
        "sra",
    ]),
    ("Models of single papers", bundle![
        "sc-relaxed",
        "sc-star",
        "pc-star",
        "pso-star",
        "rcsc-star",
    ]),
];

/// Pairs of models that read one specification in two ways, each with what sets it apart.
const READINGS: &[[(&str, &str); 2]] = &[[
    ("riscv", "annotations on plain loads and stores are RCpc, as in herd7"),
    ("riscv-zalasr", "`lw.aq` and `sw.rl` are the RCsc instructions of Zalasr"),
]];

/// Parts that models include.
#[rustfmt::skip]
pub const PARTS: &[Bundled] = bundle![
    "aarch64_exceptions",
    "aarch64_ifetch",
    "aarch64_mte",
    "aarch64_vmsa",
    "atomicity",
    "c_atomics",
    "control_barriers",
    "cycle",
    "general_conditions",
    "generic_model",
    "herding_cats",
    "lkmm_locks",
    "lkmm_plain",
    "lkmm_rcu",
    "partial_sc",
    "sequenced",
    "uniproc",
];

pub fn models() -> impl Iterator<Item = &'static Bundled> {
    KINDS.iter().flat_map(|(_, models)| *models)
}

pub fn all() -> impl Iterator<Item = &'static Bundled> {
    models().chain(PARTS)
}

/// The other model for the specification that `name` models, and what sets that one apart.
pub fn other_reading(name: &str) -> Option<(&'static str, &'static str)> {
    let pair = READINGS.iter().find(|pair| pair.iter().any(|(own, _)| *own == name))?;
    pair.iter().copied().find(|(other, _)| *other != name)
}

pub fn text(name: &str) -> Option<&'static str> {
    all().find(|file| file.name == name).map(|file| file.text)
}

pub(super) fn source(name: &str) -> Option<Arc<Source>> {
    text(name).map(|text| Source::new(format!("{name}.chr"), text))
}
