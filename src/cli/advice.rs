//! The flags and environment variables that mend an error, which the library does not know of.

use super::environment;
use crate::source::{Error, Remedy, limits};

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
        Remedy::VerifyCFile => "`drover verify` and `drover repair` take C files",
        Remedy::EvaluateModel => "`drover run` evaluates the model on each complete candidate",
        Remedy::RaiseLimit(key) => &environment::how_to_raise(key),
    };
    error.with_help(help)
}

/// As [`advise`], for a run that lists the final states and could do without them.
pub fn advise_on_listing(error: Error) -> Error {
    let is_on_states =
        |key| [limits::STATES.key(), limits::STATE_VALUES.key()].contains(&Some(key));
    let way_on = match error.remedy() {
        Some(Remedy::AllowMoreTime) => "raise --timeout".to_owned(),
        Some(Remedy::RaiseLimit(key)) if is_on_states(key) => environment::how_to_raise(key),
        _ => return advise(error),
    };
    error.with_help(format!("--verdict decides the condition without listing states; or {way_on}"))
}
