//! herd's `.litmus` format.
//!
//! Takes a [`Source`]; gives a [`Program`] whose columns, labels and condition text are herd7's.
//! The header, the initial state and the condition are read alike for every dialect, and a dialect
//! only lowers its code. Uses `program` and `source`, and knows nothing of models or the search.

mod assembly;
mod bell;
mod c;
mod columns;
mod condition;
mod dialect;
mod draft;
mod formula;
mod hash;
mod header;
mod initial;
mod places;
mod remarks;
mod rows;
mod scanner;
#[cfg(test)]
mod tests;
mod types;
mod variants;

use std::sync::Arc;

use crate::program::{Layout, Program, Sections, split_mixed};
use crate::source::{Error, Result, Source};
pub use c::HERD_C_MODEL;
use dialect::Dialect;
pub use draft::TableCell;
use draft::{Draft, Rows};
pub use hash::hash;
pub use rows::write_rows;
use scanner::Scanner;
use variants::Variants;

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
    &assembly::gpu::PTX,
    &assembly::gpu::VULKAN,
    &assembly::lisa::LISA,
    &c::C,
];

/// What the primitives and the instructions of a test mean.
#[derive(Default)]
pub struct Primitives {
    /// A .def file, to use instead of the built-in table of the kernel's macros.
    pub macros: Option<Arc<Source>>,
    /// herd7's variant lkmmv1, in which a fully ordered update lies between two fences.
    pub fenced_updates: bool,
    /// herd7's variants, to which the test's own are added.
    pub variants: Vec<String>,
}

impl Primitives {
    pub fn under(variants: &[String]) -> Primitives {
        Primitives { variants: variants.to_vec(), ..Primitives::default() }
    }

    /// For reading `program` again, or a test that is made from it.
    pub fn like(program: &Program) -> Primitives {
        Primitives { variants: program.variants.clone(), ..Primitives::default() }
    }
}

pub fn check_macros(source: &Source) -> Result<()> {
    c::read_macros(source).map(drop)
}

pub fn read(source: Arc<Source>) -> Result<Program> {
    read_with(source, &Primitives::default())
}

pub fn read_with(source: Arc<Source>, primitives: &Primitives) -> Result<Program> {
    read_noting(source, primitives, &mut None)
}

/// The rows of a processor's test, for whoever rewrites it.
pub fn table(program: &Program) -> Result<Vec<Vec<TableCell>>> {
    let mut rows = Some(Vec::new());
    read_noting(program.source.clone(), &Primitives::like(program), &mut rows)?;
    Ok(rows.expect("the reader hands the rows back"))
}

fn read_noting(source: Arc<Source>, primitives: &Primitives, rows: &mut Rows) -> Result<Program> {
    source.check_size()?;
    let macros = primitives.macros.as_deref().map(c::read_macros).transpose()?;
    let kernel = c::Kernel { macros: macros.as_ref(), fenced_updates: primitives.fenced_updates };
    let (variants, mut is_system_level) = (Variants::among(&primitives.variants), false);
    loop {
        let mut scanner = Scanner::new(&source);
        let located = |error: Error, scanner: &Scanner| error.at(&source, scanner.last());
        let mut draft = read_header(&mut scanner, &source, variants)
            .map_err(|error| located(error, &scanner))?;
        draft.kernel = kernel;
        draft.program.variants.clone_from(&primitives.variants);
        draft.rows = rows.as_ref().map(|_| Vec::new());
        match read_sections(&mut scanner, &mut draft, is_system_level) {
            Ok(()) => {
                *rows = draft.rows;
                return Ok(draft.program);
            }
            // Only the code or the condition may show that a test uses exceptions.
            Err(_) if draft.needs_system_level.get() && !is_system_level => is_system_level = true,
            Err(error) => return Err(located(error, &scanner)),
        }
    }
}

/// The name in the header, which a test has even if the rest of it cannot be read.
pub fn name(source: &Source) -> Option<String> {
    header::title(&mut Scanner::new(source)).ok().map(|title| title.name.to_owned())
}

fn read_header<'a>(
    scanner: &mut Scanner<'a>,
    source: &Arc<Source>,
    variants: Variants,
) -> Result<Draft<'a>> {
    let title = header::title(scanner)?;
    let mut draft = Draft::new(header::dialect(&title, DIALECTS, source)?, source.clone());
    (draft.program.name, draft.variants) = (title.name.to_owned(), variants);
    header::metadata(scanner, &mut draft)?;
    Ok(draft)
}

fn read_sections<'a>(
    scanner: &mut Scanner<'a>,
    draft: &mut Draft<'a>,
    is_system_level: bool,
) -> Result<()> {
    if is_system_level {
        draft.system = Some(Box::default());
    } else if draft.variants.is_system_level() {
        draft.require_system_level("the variants vmsa, memtag and ifetch")?;
    }
    let start = scanner.position();
    match draft.is_gpu() {
        true => assembly::gpu::initial::read(scanner, draft)?,
        false => initial::read(scanner, draft)?,
    }
    draft.initial_state = scanner.since(start);
    draft.program.sections =
        Some(Sections { initial: start, code: scanner.position(), ..Sections::default() });
    (draft.dialect.read_code)(scanner, draft)?;
    draft.check_initialised_threads()?;
    condition::read(scanner, draft)?;
    let (dialect, variants) = (draft.dialect, draft.variants);
    if !draft.has_widths() {
        return Ok(());
    }
    let atomic_block = match (variants.unaligned, dialect.has_atomic_misaligned) {
        (true, _) => u32::MAX,
        (false, true) => 16,
        (false, false) => 1,
    };
    let layout =
        Layout { is_big_endian: dialect.is_big_endian, word_bytes: dialect.word / 8, atomic_block };
    split_mixed(&mut draft.program, layout, variants.mixed)
}

/// The error for valid input that has `what`.
fn refusal(what: &str) -> Error {
    Error::unsupported(format!("drover does not support {what}"))
}
