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
mod remarks;
mod scanner;
#[cfg(test)]
mod tests;
mod types;

use std::sync::Arc;

use crate::program::{Layout, Program, split_mixed};
use crate::source::{Result, Source};
pub use c::HERD_C_MODEL;
use draft::{Dialect, Draft};
use scanner::Scanner;

/// Every dialect. The header of a test picks one, and `cat` reads its sets of dialects from here.
pub static DIALECTS: &[&Dialect] = &[
    &assembly::x86::X86,
    &assembly::x86::X86_64,
    &assembly::aarch64::AARCH64,
    &assembly::riscv::RISCV,
    &assembly::ppc::PPC,
    &assembly::arm::ARM,
    &assembly::mips::MIPS,
    &assembly::bpf::BPF,
    &c::C,
];

/// What the primitives of a C test mean.
#[derive(Default)]
pub struct Primitives {
    /// A .def file, to use instead of the built-in table of the kernel's macros.
    pub macros: Option<Arc<Source>>,
    /// herd7's variant lkmmv1, in which a fully ordered update lies between two fences.
    pub fenced_updates: bool,
}

pub fn check_macros(source: &Source) -> Result<()> {
    c::read_macros(source).map(drop)
}

pub fn read(source: Arc<Source>) -> Result<Program> {
    read_with(source, &Primitives::default())
}

pub fn read_with(source: Arc<Source>, primitives: &Primitives) -> Result<Program> {
    source.check_size()?;
    let macros = primitives.macros.as_deref().map(c::read_macros).transpose()?;
    let kernel = c::Kernel { macros: macros.as_ref(), fenced_updates: primitives.fenced_updates };
    let mut scanner = Scanner::new(&source);
    read_sections(&mut scanner, &source, kernel).map_err(|error| error.at(&source, scanner.last()))
}

/// The name in the header, which a test has even if the rest of it cannot be read.
pub fn name(source: &Source) -> Option<String> {
    header::title(&mut Scanner::new(source)).ok().map(|title| title.name.to_owned())
}

fn read_sections<'a>(
    scanner: &mut Scanner<'a>,
    source: &Arc<Source>,
    kernel: c::Kernel<'a>,
) -> Result<Program> {
    let title = header::title(scanner)?;
    let mut draft = Draft::new(header::dialect(&title, DIALECTS, source)?, source.clone());
    draft.kernel = kernel;
    draft.program.name = title.name.to_owned();
    header::metadata(scanner, &mut draft)?;
    let start = scanner.position();
    initial::read(scanner, &mut draft)?;
    draft.initial_state = scanner.since(start);
    (draft.dialect.read_code)(scanner, &mut draft)?;
    draft.check_initialised_threads()?;
    condition::read(scanner, &mut draft)?;
    if !draft.is_c() {
        let Dialect { is_big_endian, has_atomic_misaligned, word, .. } = *draft.dialect;
        let layout = Layout { is_big_endian, has_atomic_misaligned, word_bytes: word / 8 };
        split_mixed(&mut draft.program, layout, draft.is_mixed)?;
    }
    Ok(draft.program)
}
