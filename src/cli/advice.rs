//! The flags and environment variables that mend an error, which the library does not know of.

use super::environment;
use crate::source::{Error, Remedy};

/// The error as the command line shows it.
pub fn advise(error: Error) -> Error {
    let Some(remedy) = error.remedy() else { return error };
    let help = match remedy {
        Remedy::AllowMoreTime => "raise --timeout",
        Remedy::NameModel => "name one with --model",
        Remedy::NameBundledModel => "`drover models` lists the bundled models",
        Remedy::NameIncludeFolder => {
            "name its folder with -I, or in the environment variable HERDLIB"
        }
        Remedy::DecideWithoutCounting => "--verdict decides the condition without counting",
        Remedy::SequenceAccesses => "give each access a statement of its own, or use `drover run`",
        Remedy::RaiseLimit(key) => &environment::how_to_raise(key),
    };
    error.with_help(help)
}
