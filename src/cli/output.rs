//! Standard output for results, and standard error for all else.

use std::io::{self, BufWriter, Write};

use super::Status;
use super::advice::advise;
use crate::source::{Error, Result};

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn note(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}

pub fn warn(warning: &Error) {
    note(&format!("{}\n", advise(warning.clone()).as_warning()));
}

/// Shows an error, and gives the exit status that goes with it.
pub fn report(error: &Error) -> Status {
    note(&format!("{}\n", advise(error.clone())));
    error.kind().into()
}

/// Writes results to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    forgive_closed_pipe(write_out(write))
}

pub fn write_out(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out)?;
    out.flush()
}

pub fn write_file(path: &std::path::Path, text: &str) -> Result<()> {
    std::fs::write(path, text).map_err(|cause| cannot_write(path, &cause))
}

pub fn cannot_write(path: &std::path::Path, cause: &io::Error) -> Error {
    Error::input(format!("cannot write {}: {cause}", path.display()))
}

/// A reader that has seen enough, such as `head`, is no error.
pub fn forgive_closed_pipe(written: io::Result<()>) -> Result<()> {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::input(format!("cannot write the results: {cause}")))
        }
        _ => Ok(()),
    }
}
