//! Every limit on the size of an input. `docs/limits.md` lists them for users.

use std::sync::OnceLock;

use super::{Error, ErrorKind, Result};

pub static FILE_BYTES: Limit =
    Limit::raisable("bytes in a file", 268_435_456, "DROVER_MAX_FILE_BYTES");
pub static PARSED_BYTES: Limit =
    Limit::raisable("bytes in a test, a suite or a model", 10_000_000, "DROVER_MAX_PARSED_BYTES");
pub static ALIAS_GROWTH: Limit = Limit::fixed("times its size that aliases make a YAML file", 16);
pub static NESTING: Limit = Limit::fixed("levels of nesting", 200);
/// This is `serde_yaml`'s own.
pub static YAML_NESTING: Limit = Limit::fixed("nested YAML lists and mappings", 128);
pub static THREADS: Limit = Limit::fixed("threads", 256);
pub static EVENTS: Limit = Limit::fixed("events in an execution", 2048);
pub static LOCATIONS: Limit = Limit::fixed("memory locations", 2048);
pub static TAGS: Limit = Limit::fixed("distinct tags in a test", 128);
pub static STEPS: Limit = Limit::raisable("operations on one path", 100_000, "DROVER_MAX_STEPS");
pub static PATHS: Limit = Limit::raisable("paths through a thread", 100_000, "DROVER_MAX_PATHS");
pub static UNFOLDED: Limit = Limit::raisable(
    "events, dependencies and values on all paths",
    5_000_000,
    "DROVER_MAX_UNFOLDED",
);
pub static STATES: Limit = Limit::raisable("final states", 10_000_000, "DROVER_MAX_STATES");
pub static STATE_VALUES: Limit =
    Limit::raisable("values in all final states", 500_000_000, "DROVER_MAX_STATE_VALUES");
pub static ATOMS: Limit =
    Limit::raisable("atoms and variables in all rules", 500_000, "DROVER_MAX_ATOMS");
pub static RULES: Limit = Limit::raisable("rules in a model", 20_000, "DROVER_MAX_RULES");
pub static TESTS: Limit = Limit::raisable("tests in a run", 10_000_000, "DROVER_MAX_TESTS");
pub static REVISITS: Limit =
    Limit::raisable("repeated lists and linked folders", 20_000, "DROVER_MAX_REVISITS");
pub static OPERATIONS: Limit =
    Limit::raisable("operations in a litmus test", 2_000_000, "DROVER_MAX_OPERATIONS");
pub static CREPE_EVENTS: Limit =
    Limit::raisable("events on the crepe engine", 256, "DROVER_MAX_CREPE_EVENTS");
pub static SYNCHRONISATIONS: Limit = Limit::fixed("lock, unlock and barrier statements", 2048);
pub static FOATA_ACTIONS: Limit = Limit::fixed("actions of a thread in the Foata mode", 128);
pub static FOATA_ARITHMETIC: Limit = Limit::fixed("chained operations in the Foata mode", 2000);
pub static RULE_SIZE: Limit = Limit::fixed("atoms or variables in a rule", 1000);
pub static FLAGS: Limit = Limit::fixed("flags in a model", 128);
pub static MATRIX_BYTES: Limit =
    Limit::raisable("bytes of bit matrices", 1_000_000_000, "DROVER_MAX_MATRIX_BYTES");
pub static TUPLES: Limit = Limit::raisable("tuples in a join", 5_000_000, "DROVER_MAX_TUPLES");
pub static STORED_TUPLES: Limit =
    Limit::raisable("tuples in all relations", 10_000_000, "DROVER_MAX_STORED_TUPLES");
pub static CAT_STEPS: Limit =
    Limit::raisable("steps to load a .cat model", 2_000_000, "DROVER_MAX_CAT_STEPS");
pub static CAT_DEPTH: Limit = Limit::fixed("nested calls and expressions in a .cat model", 5000);
pub static STRING_EVENTS: Limit = Limit::fixed("events in a partial string", 128);
pub static STRINGS: Limit =
    Limit::raisable("partial strings in a program", 20_000, "DROVER_MAX_STRINGS");
pub static STRINGS_BUILT: Limit =
    Limit::raisable("partial strings built for an expression", 200_000, "DROVER_MAX_STRINGS_BUILT");
pub static SMT_EVENTS: Limit = Limit::fixed("guarded events in a formula", 4096);
pub static SMT_TERMS: Limit = Limit::raisable("terms in a formula", 5_000_000, "DROVER_MAX_TERMS");
pub static INCLUDE_DEPTH: Limit = Limit::fixed("nested includes", 64);

/// The most of something that drover accepts.
pub struct Limit {
    what: &'static str,
    default: usize,
    variable: Option<&'static str>,
    value: OnceLock<usize>,
}

impl Limit {
    const fn fixed(what: &'static str, default: usize) -> Limit {
        Limit { what, default, variable: None, value: OnceLock::new() }
    }

    const fn raisable(what: &'static str, default: usize, variable: &'static str) -> Limit {
        Limit { what, default, variable: Some(variable), value: OnceLock::new() }
    }

    pub fn value(&self) -> usize {
        let from_environment = || whole_number(&self.setting()?);
        *self.value.get_or_init(|| from_environment().unwrap_or(self.default))
    }

    fn setting(&self) -> Option<String> {
        std::env::var(self.variable?).ok()
    }

    #[inline]
    pub fn check(&self, amount: usize) -> Result<()> {
        if amount <= self.value() { Ok(()) } else { Err(self.exceeded()) }
    }

    #[cold]
    pub fn exceeded(&self) -> Error {
        let message = format!("past the limit of {} {}", self.value(), self.what);
        let misspelt = self.setting().filter(|setting| whole_number(setting).is_none());
        Error::new(ErrorKind::Limit, message).with_help(match self.variable {
            Some(variable) if let Some(setting) = misspelt => {
                format!("{variable} raises it, but is {setting:?}, which is not a whole number")
            }
            Some(variable) => format!("set the environment variable {variable} to raise it"),
            None => "this limit cannot be raised".to_owned(),
        })
    }
}

/// Digits may be grouped, as they are in the manual.
fn whole_number(text: &str) -> Option<usize> {
    text.trim().replace([',', '_'], "").parse().ok()
}
