//! Compiles a C file again with some of its files changed, which stay as they are on the disk.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use super::{clang, read};
use crate::program::Program;
use crate::source::{Error, Result, Source};

/// The program, with the headers among its files that have only macros and so no code to show.
pub fn read_with_headers(source: &Arc<Source>, flags: &[OsString]) -> Result<Program> {
    let program = read(source, flags)?;
    let mut files: Vec<Arc<Source>> =
        program.source.files().map(|(_, file)| file.clone()).collect();
    let identity = |name: &str| Path::new(name).canonicalize().ok();
    for header in
        clang::headers(source.name(), flags).map_err(|error| error.in_file(source.name()))?
    {
        if files.iter().all(|file| identity(file.name()) != identity(&header)) {
            files.push(Source::read(Path::new(&header))?);
        }
    }
    Ok(Program { source: source.including(files), ..program })
}

/// `changed` are new texts, under the names of the files that they replace.
pub fn read_changed(
    source: &Arc<Source>,
    flags: &[OsString],
    changed: &[Arc<Source>],
) -> Result<Program> {
    let failure = |cause: std::io::Error| {
        Error::unsupported(format!("cannot write a temporary file: {cause}"))
    };
    let (folder, mut flags) = (tempfile::tempdir().map_err(failure)?, flags.to_vec());
    for (number, file) in changed.iter().enumerate() {
        if file.name().contains(';') {
            return Err(Error::unsupported("a file with `;` in its path cannot be changed")
                .in_file(file.name()));
        }
        let (copy, mut pair) =
            (folder.path().join(number.to_string()), OsString::from(format!("{};", file.name())));
        std::fs::write(&copy, file.text()).map_err(failure)?;
        pair.push(&copy);
        flags.extend(["-Xclang".into(), "-remap-file".into(), "-Xclang".into(), pair]);
    }
    read(source, &flags)
}
