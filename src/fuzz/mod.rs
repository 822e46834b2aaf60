//! Feeds arbitrary bytes to one of the readers, and runs what it accepts for a moment. An error is
//! a fine answer; a panic, a hang or two answers that differ is a fault.
//!
//! Takes the bytes from a target in `.ci/fuzz`, or a mutation of one of `tests/seeds`. May use every
//! module but `cli`, and is built only for tests and for `cargo fuzz`.

mod exercise;
#[cfg(test)]
mod tests;

use std::hint::black_box;
use std::io::sink;
use std::sync::Arc;

use exercise::Comparisons;

use crate::jobs::{repair, suite};
use crate::papers::pomset;
use crate::program::yaml;
use crate::read::litmus::Primitives;
use crate::read::{cat, litmus, llvm, rules};
use crate::report::{Format, Summary, read_json, refinement};
use crate::source::{Result, Source};

const NAME: &str = "fuzz/input";

const MACRO_USER: &str = "C sample
{ }
P0(int *x, int *y) { int r0 = READ(*x); WRITE(*y, r0); }
P1(int *x, int *y) { WRITE(*x, SWAP(y, 2)); }
exists (0:r0=1)";

/// `reader` is the name of a folder of `tests/seeds`.
pub fn feed(reader: &str, bytes: &[u8]) {
    feed_counting(reader, bytes, &mut Comparisons::default());
}

fn feed_counting(reader: &str, bytes: &[u8], comparisons: &mut Comparisons) {
    let source = Source::from_reader(NAME.to_owned(), bytes);
    if let Err(error) = source.and_then(|source| read(reader, source, comparisons)) {
        black_box(error.to_string());
    }
}

fn read(reader: &str, source: Arc<Source>, comparisons: &mut Comparisons) -> Result<()> {
    match reader {
        "litmus" => exercise::test(litmus::read(source)?, comparisons),
        "c" => exercise::test(
            litmus::read(Source::new(NAME, format!("C {}", source.text())))?,
            comparisons,
        ),
        "macros" => {
            let primitives =
                Primitives { macros: Some(source), fenced_updates: true, variants: Vec::new() };
            exercise::test(
                litmus::read_with(Source::new("sample", MACRO_USER), &primitives)?,
                comparisons,
            )
        }
        "llvm" => exercise::c_file(&llvm::read_ir(&source)?),
        "threads" => exercise::test(yaml::read(source)?, comparisons),
        "rules" => exercise::model(rules::read(source, None)?, comparisons),
        "cat" => exercise::model(cat::read(&source, &cat::Settings::default())?, comparisons),
        "costs" => exercise::costs(repair::Costs::read(source)?),
        "refine" => refine(source.text()),
        "results" => merge(source.text()),
        _ => exercise::expectations(&suite::Expectations::of_text(source)?),
    }
}

/// The two sides stand before and after an `@`.
fn refine(text: &str) -> Result<()> {
    let (x, y) = text.split_once('@').unwrap_or((text, text));
    let [x, y] = [x, y].map(|side| Source::new(NAME, side)).map(|side| {
        if side.text().contains(':') { pomset::read(side) } else { pomset::parse(&side) }
    });
    _ = refinement::write(&mut sink(), &pomset::refines(&x?, &y?, &exercise::moment())?);
    Ok(())
}

fn merge(text: &str) -> Result<()> {
    for test in suite::merge(read_json(NAME, text.as_bytes())?.0)?.tests {
        black_box(Summary::of(&test).closing(0.0));
        _ = [Format::Herd, Format::Json].map(|format| format.write_test(&mut sink(), &test));
    }
    Ok(())
}
