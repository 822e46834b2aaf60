//! The .cat files built into the binary: herd7's predefined names, and its common includes.
//!
//! Takes the name in an `include`; gives the text that stands in for it. Uses `lexer`, `litmus`
//! and `source`.

use std::hash::Hasher;
use std::sync::Arc;

use fnv::FnvHasher;

use super::lexer::tokens;
use crate::read::litmus::DIALECTS;
use crate::source::Source;

const PREFIX: &str = "built-in ";

macro_rules! texts {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!($name))),*]
    };
}

/// Each stands in for herd7's file of its name, where no such file is found.
pub const FILES: &[(&str, &str)] = texts![
    "aarch64fences.cat",
    "armfences.cat",
    "c11_partialSC.cat",
    "cos-no-opt.cat",
    "cos-ok-opt.cat",
    "cos-opt.cat",
    "cos.cat",
    "cross.cat",
    "dartagnan-kernel.cat",
    "fences.cat",
    "filters.cat",
    "lock.cat",
    "mipsfences.cat",
    "ppcfences.cat",
    "x86fences.cat",
];

/// The published files that are replaced even where they are found, each with its [`digest`].
/// drover cannot run them, since they build rf or co event by event or look inside instructions.
#[rustfmt::skip]
const IMITATED: &[(&str, u64)] = &[
    ("cross.cat", 0x9f77_3d01_ede9_fcac),  // herdtools7, since 2015
    ("lock.cat", 0x45c2_90b6_1895_3eaf),   // herdtools7, August 2017
    ("lock.cat", 0x4274_23d2_3d23_20e4),   // herdtools7, November 2017
    ("lock.cat", 0x6895_509c_5b5b_b3d3),   // Linux, before SRCU's events were accesses
    ("lock.cat", 0xd9e0_67c4_9fc5_717f),   // the same, with the stable series' fix of `rf-ru`
    ("lock.cat", 0x548e_810e_58bb_7165),   // Linux, with SRCU's accesses
    ("lock.cat", 0x1875_7cae_83fe_af91),   // the same, with that fix
    ("lock.cat", 0x9adb_f062_83c2_839c),   // Linux 6.12, and herdtools7's catalogue of 2026
    ("lock.cat", 0xb310_18ad_880a_4bc6),   // Dat3M, where it is a stub
    ("stdlib.cat", 0xb47a_6f32_c301_6003), // herdtools7, August 2020
    ("stdlib.cat", 0x907e_d53b_02c2_f992), // October 2020
    ("stdlib.cat", 0x2867_57f6_e75c_9e4f), // August 2021
    ("stdlib.cat", 0xf060_c7d6_5c45_b1ca), // March 2022
    ("stdlib.cat", 0xf041_0cfc_1bf5_0a88), // June 2022, and 7.58
    ("stdlib.cat", DEVELOPMENT_LIBRARY),
    ("stdlib.cat", 0x2c89_c7ed_ea93_1c27), // its copy for the Arm manual
    ("stdlib.cat", DARTAGNAN_LIBRARY),
];

/// The digests of `stdlib.cat` in herdtools7 of June 2026, and in Dat3M.
const DEVELOPMENT_LIBRARY: u64 = 0xaf71_7fc3_57fe_5bd1;
const DARTAGNAN_LIBRARY: u64 = 0x1841_d8e1_a140_8cb0;

/// Whose predefined names a model is written for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    /// herd7 7.58.
    Release,
    /// herdtools7 since then, where the exclusive accesses are `EX`, and no longer in `X`.
    Development,
    Dartagnan,
}

/// The flavour of the models that lie beside this `stdlib.cat`.
pub fn flavour(standard: &Source) -> Flavour {
    match digest(standard) {
        Some(DEVELOPMENT_LIBRARY) => Flavour::Development,
        Some(DARTAGNAN_LIBRARY) => Flavour::Dartagnan,
        _ => Flavour::Release,
    }
}

/// The checks of the kernel's lock.cat that are part of what a lock is in drover.
pub const CHECKS_OF_LOCKS: [&str; 3] = ["lock-nest", "nested-is-locked", "unmatched-locks"];

/// What stands in for `stdlib.cat`, and for the names that herd7 defines before it.
pub fn predefined(flavour: Flavour, is_for_gpu: bool) -> Vec<Arc<Source>> {
    let mut text = include_str!("predefined.cat").to_owned();
    // Where several dialects have a set of one name, each test gets its own dialect's.
    for dialect in DIALECTS {
        for (set, tag) in dialect.cat_sets {
            let own = format!("_only({{'{}}}, _tag '{tag})", dialect.name);
            text += &format!("let {set} = try {own} with try {set} with _only({{}}, emptyset)\n");
        }
    }
    let mut sources = vec![source("predefined.cat", &text)];
    if flavour == Flavour::Dartagnan {
        sources.push(source("dartagnan.cat", include_str!("dartagnan.cat")));
    }
    if is_for_gpu {
        sources.push(source("dartagnan-gpu.cat", include_str!("dartagnan-gpu.cat")));
    }
    sources
}

/// What runs after those for a system-level test.
pub fn system_level() -> Arc<Source> {
    source("system.cat", include_str!("system.cat"))
}

pub fn file(name: &str) -> Option<Arc<Source>> {
    FILES.iter().find(|(own, _)| *own == name).map(|(name, text)| source(name, text))
}

/// Whether `found` is, comments and layout apart, a file that the built-in `name` imitates.
pub fn imitates(name: &str, found: &Source) -> bool {
    let mut digests = IMITATED.iter().filter(|(own, _)| *own == name).peekable();
    digests.peek().is_some() && digest(found).is_some_and(|own| digests.any(|known| known.1 == own))
}

pub fn has(source: &Source) -> bool {
    source.name().starts_with(PREFIX)
}

fn source(name: &str, text: &str) -> Arc<Source> {
    Source::new(format!("{PREFIX}{name}"), text)
}

/// FNV-1a of the file's tokens, with a blank after each.
fn digest(source: &Source) -> Option<u64> {
    source.check_size().ok()?;
    let tokens = tokens(source).ok()?;
    let mut hasher = FnvHasher::default();
    for lexeme in tokens.all() {
        hasher.write(lexeme.text.as_bytes());
        hasher.write_u8(b' ');
    }
    Some(hasher.finish())
}
