//! herd's `.litmus` format.
//!
//! Takes a [`Source`]; gives a [`Program`] whose columns, labels and condition text are herd7's.
//! The header, the initial state and the condition are read alike for every dialect, and a dialect
//! only lowers its code. Uses `program` and `source`, and knows nothing of models or the search.

mod assembly;
mod c;
mod columns;
mod condition;
mod draft;
mod header;
mod initial;
mod scanner;
#[cfg(test)]
mod tests;
mod types;

use std::sync::Arc;

use crate::program::Program;
use crate::source::{Result, Source};
use draft::{Dialect, Draft};
use scanner::Scanner;

static DIALECTS: &[&Dialect] = &[
    &assembly::x86::X86,
    &assembly::x86::X86_64,
    &assembly::aarch64::AARCH64,
    &assembly::riscv::RISCV,
    &assembly::ppc::PPC,
    &assembly::arm::ARM,
    &c::C,
];

pub fn read(source: Arc<Source>) -> Result<Program> {
    let mut scanner = Scanner::new(&source);
    read_sections(&mut scanner, &source).map_err(|error| error.at(&source, scanner.last()))
}

/// The name in the header, which a test has even if the rest of it cannot be read.
pub fn name(source: &Source) -> Option<String> {
    header::title(&mut Scanner::new(source)).ok().map(|title| title.name.to_owned())
}

fn read_sections<'a>(scanner: &mut Scanner<'a>, source: &Arc<Source>) -> Result<Program> {
    let title = header::title(scanner)?;
    let mut draft = Draft::new(header::dialect(&title, source)?, source.clone());
    draft.program.name = title.name.to_owned();
    draft.program.metadata = header::metadata(scanner)?;
    initial::read(scanner, &mut draft)?;
    (draft.dialect.read_code)(scanner, &mut draft)?;
    draft.check_initialised_threads()?;
    condition::read(scanner, &mut draft)?;
    Ok(draft.program)
}
