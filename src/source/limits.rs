//! Every limit on the size of an input. `docs/limits.md` lists them for users.
//!
//! A [`Limit`] names something that an input can make large, and has a default. A caller who wants
//! other bounds passes [`Limits`]. They hold for the work that runs inside [`Limits::enforce`],
//! which saves handing them to each of the many functions that check one.

use std::cell::RefCell;

use super::{Error, ErrorKind, Remedy, Result};

/// The size of any file that is read.
pub static FILE_BYTES: Limit = Limit::raisable("bytes in a file", 268_435_456, "FILE_BYTES");
/// The size of a test or a model.
pub static PARSED_BYTES: Limit =
    Limit::raisable("bytes in a test, a suite or a model", 10_000_000, "PARSED_BYTES");
pub static ALIAS_GROWTH: Limit = Limit::fixed("times its size that aliases make a YAML file", 16);
pub static NESTING: Limit = Limit::fixed("levels of nesting", 200);
/// This is `serde_yaml`'s own.
pub static YAML_NESTING: Limit = Limit::fixed("nested YAML lists and mappings", 128);
pub static SCOPE_DEPTH: Limit = Limit::fixed("scopes around one thread", 16);
pub static THREADS: Limit = Limit::fixed("threads", 256);
pub static EVENTS: Limit = Limit::fixed("events in an execution", 2048);
pub static LOCATIONS: Limit = Limit::fixed("memory locations", 2048);
pub static TAGS: Limit = Limit::fixed("distinct tags in a test", 128);
/// The operations on one path through a thread.
pub static STEPS: Limit = Limit::raisable("operations on one path", 100_000, "STEPS");
/// The paths through one thread.
pub static PATHS: Limit = Limit::raisable("paths through a thread", 100_000, "PATHS");
/// The events, dependencies and values on all paths together.
pub static UNFOLDED: Limit =
    Limit::raisable("events, dependencies and values on all paths", 5_000_000, "UNFOLDED");
/// The distinct final states of a test.
pub static STATES: Limit = Limit::raisable("final states", 10_000_000, "STATES");
/// The values in all final states together.
pub static STATE_VALUES: Limit =
    Limit::raisable("values in all final states", 500_000_000, "STATE_VALUES");
/// The atoms and variables in all rules of a model.
pub static ATOMS: Limit = Limit::raisable("atoms and variables in all rules", 500_000, "ATOMS");
/// The rules of a model, once their alternatives are expanded.
pub static RULES: Limit = Limit::raisable("rules in a model", 20_000, "RULES");
pub static TESTS: Limit = Limit::raisable("tests in a run", 10_000_000, "TESTS");
pub static REVISITS: Limit =
    Limit::raisable("repeated lists and linked folders", 20_000, "REVISITS");
/// The operations that a litmus test is lowered to.
pub static OPERATIONS: Limit =
    Limit::raisable("operations in a litmus test", 2_000_000, "OPERATIONS");
pub static CREPE_EVENTS: Limit = Limit::raisable("events on the crepe engine", 256, "CREPE_EVENTS");
pub static SYNCHRONISATIONS: Limit = Limit::fixed("lock, unlock and barrier statements", 2048);
pub static FOATA_ACTIONS: Limit = Limit::fixed("actions of a thread in the Foata mode", 128);
pub static FOATA_ARITHMETIC: Limit = Limit::fixed("chained operations in the Foata mode", 2000);
pub static RULE_SIZE: Limit = Limit::fixed("atoms or variables in a rule", 1000);
pub static FLAGS: Limit = Limit::fixed("flags in a model", 128);
/// The bit matrices of each thread of a search, in bytes.
pub static MATRIX_BYTES: Limit =
    Limit::raisable("bytes of bit matrices", 1_000_000_000, "MATRIX_BYTES");
/// The events that one join over bit rows tries for its variables.
pub static JOIN_STEPS: Limit = Limit::raisable("steps in a join", 200_000_000, "JOIN_STEPS");
/// The tuples in one Datalog join.
pub static TUPLES: Limit = Limit::raisable("tuples in a join", 5_000_000, "TUPLES");
/// The tuples in all Datalog relations together.
pub static STORED_TUPLES: Limit =
    Limit::raisable("tuples in all relations", 10_000_000, "STORED_TUPLES");
/// The steps of the interpreter that loads a `.cat` model.
pub static CAT_STEPS: Limit = Limit::raisable("steps to load a .cat model", 2_000_000, "CAT_STEPS");
pub static CAT_DEPTH: Limit = Limit::fixed("nested calls and expressions in a .cat model", 5000);
pub static STRING_EVENTS: Limit = Limit::fixed("events in a partial string", 128);
pub static STRINGS: Limit = Limit::raisable("partial strings in a program", 20_000, "STRINGS");
pub static STRINGS_BUILT: Limit =
    Limit::raisable("partial strings built for an expression", 200_000, "STRINGS_BUILT");
pub static SMT_EVENTS: Limit = Limit::fixed("guarded events in a formula", 4096);
pub static SMT_TERMS: Limit = Limit::raisable("terms in a formula", 5_000_000, "TERMS");
pub static IR_NESTING: Limit = Limit::fixed("nested types or constants in a C file", 64);
pub static IR_SCALARS: Limit = Limit::fixed("scalars in a value of a C file", 256);
/// For each function, its blocks times its registers.
pub static IR_LIVENESS: Limit =
    Limit::raisable("blocks times values in a function", 1_000_000_000, "IR_LIVENESS");
pub static C_STEPS: Limit =
    Limit::raisable("instructions in one run of a thread", 5_000_000, "C_STEPS");
pub static C_CALLS: Limit = Limit::raisable("nested calls", 1000, "C_CALLS");
pub static C_CHOICES: Limit = Limit::fixed("free choices in one run of a thread", 2048);
pub static C_CELLS: Limit = Limit::fixed("shared locations in all executions", 65_535);
pub static C_BYTES: Limit = Limit::raisable("bytes in all objects", 100_000_000, "C_BYTES");
pub static INCLUDE_DEPTH: Limit = Limit::fixed("nested includes", 64);

/// The most of something that drover accepts.
#[derive(Debug)]
pub struct Limit {
    what: &'static str,
    default: usize,
    /// Its name in [`Limits`], if a caller may change it.
    key: Option<&'static str>,
}

impl Limit {
    const fn fixed(what: &'static str, default: usize) -> Limit {
        Limit { what, default, key: None }
    }

    const fn raisable(what: &'static str, default: usize, key: &'static str) -> Limit {
        Limit { what, default, key: Some(key) }
    }

    pub(crate) fn key(&self) -> Option<&'static str> {
        self.key
    }

    /// The bound in force on this thread.
    #[inline]
    pub(crate) fn value(&self) -> usize {
        let changed = self.key.and_then(|key| IN_FORCE.with_borrow(|limits| limits.get(key)));
        changed.unwrap_or(self.default)
    }

    #[inline]
    pub(crate) fn check(&self, amount: usize) -> Result<()> {
        if amount <= self.value() { Ok(()) } else { Err(self.exceeded()) }
    }

    #[cold]
    pub(crate) fn exceeded(&self) -> Error {
        let message = format!("past the limit of {} {}", self.value(), self.what);
        let error = Error::new(ErrorKind::Limit, message);
        match self.key {
            Some(key) => error.with_remedy(Remedy::RaiseLimit(key)),
            None => error.with_help("this limit cannot be raised"),
        }
    }
}

/// The bounds that a caller has put in place of the defaults, each under its limit's key.
#[derive(Clone, Debug, Default)]
pub struct Limits(Vec<(String, usize)>);

thread_local! {
    static IN_FORCE: RefCell<Limits> = const { RefCell::new(Limits(Vec::new())) };
}

impl Limits {
    /// Those of this thread. Whoever starts another thread has to enforce them there too.
    pub fn in_force() -> Limits {
        IN_FORCE.with_borrow(Limits::clone)
    }

    pub fn set(&mut self, key: &str, most: usize) {
        self.0.retain(|(known, _)| known != key);
        self.0.push((key.to_owned(), most));
    }

    fn get(&self, key: &str) -> Option<usize> {
        self.0.iter().find(|(known, _)| known == key).map(|&(_, most)| most)
    }

    /// Runs `work` within these bounds. The earlier ones return afterwards, even after a panic.
    pub fn enforce<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Limits);

        impl Drop for Restore {
            fn drop(&mut self) {
                IN_FORCE.set(std::mem::take(&mut self.0));
            }
        }

        let _restore = Restore(IN_FORCE.replace(self.clone()));
        work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changed_bounds_hold_inside_enforce_and_nowhere_else() {
        let mut limits = Limits::default();
        limits.set("STATES", 3);
        limits.set("STATES", 7);
        limits.enforce(|| {
            assert_eq!([STATES.value(), PATHS.value()], [7, PATHS.default]);
            assert_eq!(Limits::default().enforce(|| STATES.value()), STATES.default);
            assert!(STATES.check(7).is_ok() && STATES.check(8).is_err());
        });
        assert!(std::panic::catch_unwind(|| limits.enforce(|| panic!())).is_err());
        assert_eq!(STATES.value(), STATES.default);
    }
}
