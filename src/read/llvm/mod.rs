//! C and C++ files, by way of the LLVM IR that clang makes of them.
//!
//! Takes a C file or IR text; gives a `Program` that holds an [`Image`]. Uses `program` and `source`.
//!
//! `outline` and `parser` read the text. `link` follows the uses from `main` on, and takes what the
//! file does not define from `runtime.ll`. `function`, `values`, `calls` and `printing` translate a
//! function, `guards` adds checks for undefined results, and `flow` finds its loops and lays it out.
//! `docs/c.md` says what is refused.

mod calls;
mod clang;
mod debug;
mod flow;
mod function;
mod guards;
mod link;
mod outline;
mod parser;
mod printing;
mod syntax;
mod tokens;
mod types;
mod values;
#[cfg(feature = "cli")]
mod variants;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

#[cfg(feature = "cli")]
pub use variants::{read_changed, read_with_headers};

use debug::Places;
use syntax::Module;

use crate::program::image::{DebugInformation, Image};
use crate::program::{DefaultModel, Program};
use crate::source::{Result, Source, has_extension};

const COMPILED_EXTENSIONS: [&str; 5] = ["c", "cc", "cpp", "cxx", "c++"];

/// Whether its name says that it is a C or C++ file.
pub fn compiles(file: &Path) -> bool {
    has_extension(file, &COMPILED_EXTENSIONS)
}

/// Whether its name says that it is such a file, or IR.
pub fn reads(file: &str) -> bool {
    compiles(Path::new(file)) || has_extension(Path::new(file), &["ll"])
}

/// A C file is compiled from the path that `source` was read from, with these flags for clang.
pub fn read(source: &Arc<Source>, flags: &[OsString]) -> Result<Program> {
    if has_extension(Path::new(source.name()), &["ll"]) {
        return read_ir(source);
    }
    let ir = clang::compile(source.name(), flags).map_err(|error| error.in_file(source.name()))?;
    let module = outline::parse(&ir)?;
    program(&ir, &module, &Places::in_c(source, &module))
}

pub fn read_ir(source: &Arc<Source>) -> Result<Program> {
    program(source, &outline::parse(source)?, &Places::in_ir(source.clone()))
}

fn program<'a>(ir: &Arc<Source>, module: &Module<'a>, places: &Places<'a>) -> Result<Program> {
    let source = &places.source;
    let image = link::link(module, places).map_err(|error| error.in_file(source.name()))?;
    let debug = DebugInformation { text: ir.clone(), member_paths: debug::member_paths };
    let stem = Path::new(source.name()).file_stem().unwrap_or_default();
    Ok(Program {
        name: stem.to_string_lossy().into_owned(),
        dialect: "c",
        default_model: DefaultModel::Bundled("rc11"),
        source: source.clone(),
        image: Some(Arc::new(Image { debug: Some(debug), ..image })),
        ..Program::default()
    })
}
