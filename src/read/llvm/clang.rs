//! Runs the compiler.

use std::env::consts::EXE_SUFFIX;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use itertools::Itertools;

use crate::source::{Error, Result, Source};

/// They follow the user's flags, and so overrule them. An optimiser would remove accesses and
/// dependencies, and with them executions that another compiler may show.
///
/// Clang would only warn of an order that does not suit its access, and leave the access out. The
/// macro keeps `std::shared_ptr` from reading its two counts as one atomic.
const FLAGS: [&str; 9] = [
    "-Werror=atomic-memory-ordering",
    "-D_GLIBCXX_TSAN=1",
    "-S",
    "-emit-llvm",
    "-g",
    "-O0",
    "-fno-discard-value-names",
    "-o",
    "-",
];

/// Debian's versioned packages install no plain `clang`.
const VERSIONS: std::ops::RangeInclusive<u32> = 15..=30;

/// The IR of the C file `name`.
pub fn compile(name: &str, flags: &[OsString]) -> Result<Arc<Source>> {
    Source::from_reader(format!("{name} (as LLVM IR)"), &run(name, flags, &FLAGS)?[..])
}

/// The files that it is made of, but for the system's headers.
pub fn headers(name: &str, flags: &[OsString]) -> Result<Vec<String>> {
    let rule = run(name, flags, &["-MM", "-MT", "files", "-o", "-"])?;
    // This is a rule for make, which escapes the blanks in a name. No name has a NUL.
    let rule = String::from_utf8_lossy(&rule).replace("\\\n", " ").replace("\\ ", "\0");
    let names = rule.split_whitespace().skip(1);
    Ok(names.map(|name| name.replace('\0', " ").replace("\\#", "#").replace("$$", "$")).collect())
}

/// What the first compiler that is new enough prints.
fn run(name: &str, flags: &[OsString], own_flags: &[&str]) -> Result<Vec<u8>> {
    let compilers = match std::env::var_os("CLANG").filter(|it| !it.is_empty()) {
        Some(chosen) => vec![chosen],
        None => {
            let versioned = VERSIONS.rev().map(|version| format!("clang-{version}").into());
            std::iter::once(OsString::from("clang")).chain(versioned).collect()
        }
    };
    // Clang would take such a name for an option, or for a file of options.
    let path = Path::new(if name.starts_with(['-', '@']) { "." } else { "" }).join(name);
    let mut lack = "was not found";
    for compiler in &compilers {
        let Some(program) = on_path(compiler) else { continue };
        if installed_version(&program).is_some_and(|version| version < *VERSIONS.start()) {
            lack = "is too old here";
            continue;
        }
        let mut command = Command::new(program);
        command.args(flags).args(own_flags).arg(&path).stdin(Stdio::null());
        let output = command
            .output()
            .map_err(|cause| Error::input(format!("cannot run {}: {cause}", compiler.display())))?;
        if !output.status.success() {
            let messages = String::from_utf8_lossy(&output.stderr);
            return Err(Error::input(format!(
                "the file does not compile:\n{}",
                messages.trim_end()
            )));
        }
        if version(&output.stdout).is_some_and(|version| version < *VERSIONS.start()) {
            lack = "is too old here";
            continue;
        }
        return Ok(output.stdout);
    }
    let error = Error::input(format!("a C file needs {}, which {lack}", compilers[0].display()));
    Err(error.with_help(
        "install clang 15 or later, as with `apt install clang-16`, or set CLANG to its path",
    ))
}

/// To look for a file is much quicker than to start each name in turn.
fn on_path(compiler: &OsStr) -> Option<PathBuf> {
    let is_path = Path::new(compiler).components().count() > 1;
    let folders = match is_path {
        true => vec![PathBuf::new()],
        false => std::env::split_paths(&std::env::var_os("PATH")?).collect(),
    };
    let names = [compiler.to_owned(), [compiler, OsStr::new(EXE_SUFFIX)].join(OsStr::new(""))];
    let paths =
        folders.iter().flat_map(|folder| names.iter().dedup().map(|name| folder.join(name)));
    paths.into_iter().find(|path| path.is_file())
}

/// The major version that the compiler's path shows, as `/usr/lib/llvm-14/bin/clang` does. To ask
/// the compiler would take as long as to compile.
fn installed_version(program: &Path) -> Option<u32> {
    let path = program.canonicalize().ok()?;
    path.iter().find_map(|part| part.to_str()?.strip_prefix("llvm-")?.parse().ok())
}

/// The major version of the clang that wrote this IR.
fn version(ir: &[u8]) -> Option<u32> {
    let text = String::from_utf8_lossy(ir);
    text.rsplit_once("clang version ")?.1.split('.').next()?.parse().ok()
}
