//! What a run found.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::jobs::semantics::Answer;
use crate::program::{Observation, Program, Value};
use crate::report::herd;

/// The result of one test under one model.
#[derive(Clone, Debug)]
pub struct Outcome {
    program: Arc<Program>,
    found: crate::outcome::Outcome,
    elapsed: Duration,
}

impl Outcome {
    pub(super) fn new(
        program: Arc<Program>,
        found: crate::outcome::Outcome,
        elapsed: Duration,
    ) -> Outcome {
        Outcome { program, found, elapsed }
    }

    /// The number of allowed executions.
    pub fn executions(&self) -> u128 {
        self.found.executions()
    }

    /// Those in which the condition's formula holds, whatever its quantifier.
    pub fn positive(&self) -> u128 {
        self.found.positive
    }

    /// How often the condition's formula holds.
    pub fn observation(&self) -> Observation {
        self.found.observation()
    }

    /// The distinct final states, in the order of herd7's log.
    pub fn states(&self) -> impl ExactSizeIterator<Item = State<'_>> {
        self.found.states.iter().map(|values| State { program: &self.program, values })
    }

    /// The flags that some allowed execution raises, such as `data-race`.
    pub fn flags(&self) -> impl Iterator<Item = &str> {
        self.found.flags.iter().map(String::as_str)
    }

    /// Whether some allowed execution has undefined behaviour.
    pub fn is_undefined(&self) -> bool {
        self.found.undefined
    }

    /// Whether some execution was cut off in a loop, so that states may be missing.
    pub fn is_cut_off(&self) -> bool {
        self.found.cut_off
    }

    /// The test's entry in the log of herd7.
    ///
    /// ```
    /// use drover::{Model, Settings, Test};
    ///
    /// let test = Test::parse("{name: RW, threads: ['[x] := 1', 'r0 := [x]'], exists: '1:r0=1'}")?;
    /// let log = Model::load("sc")?.run(&test, &Settings::new())?.herd_log();
    /// assert!(log.starts_with("Test RW Allowed\nStates 2\n1:r0=0;\n1:r0=1;\nOk\n"));
    /// assert!(log.contains("Observation RW Sometimes 1 1\n"));
    /// # Ok::<(), drover::Error>(())
    /// ```
    pub fn herd_log(&self) -> String {
        let answer = Answer::Counted(Box::new(self.found.clone()), None);
        let mut log = Vec::new();
        herd::write(&mut log, &self.program, &answer, self.elapsed.as_secs_f64(), None)
            .expect("writing to memory does not fail");
        String::from_utf8(log).expect("the log is written from strings")
    }
}

/// A final state. It displays as a line of herd7's log, such as `0:r0=1; [x]=2;`.
#[derive(Clone)]
pub struct State<'a> {
    pub(super) program: &'a Program,
    pub(super) values: Vec<Value>,
}

impl State<'_> {
    /// The value of a place such as `0:r0` or `[x]`, as the log prints it: an integer, or the name
    /// of a location. `None` if the test does not show that place.
    pub fn value(&self, place: &str) -> Option<String> {
        let mut columns = self.program.shown_columns().iter().zip(&self.values);
        columns
            .find(|(column, _)| column.label == place)
            .map(|(column, &value)| self.program.show_value(value, column.integer))
    }

    /// Whether the condition's formula holds in it, whatever its quantifier.
    pub fn is_positive(&self) -> bool {
        self.program.condition.proposition.holds(&self.values)
    }
}

impl fmt::Display for State<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.program.show_state(&self.values))
    }
}

impl fmt::Debug for State<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
