//! Sets the Foata mode's final states against those of the rules.

use super::{Expectation, Finding, Record};
use crate::jobs::semantics::Answer;

/// Judges the operational record of a test by the final states of its axiomatic record.
pub fn cross_check(operational: &mut Record, axiomatic: &mut Record) {
    let (Finding::Answer(program, found), Finding::Answer(_, Answer::Counted(reference, _))) =
        (&operational.finding, &axiomatic.finding)
    else {
        return;
    };
    let states = reference.states.iter().map(|state| program.show_state(&state)).collect();
    let differences =
        Expectation { states: Some(states), ..Expectation::default() }.differences(program, found);
    if differences.is_empty() {
        axiomatic.judgement.add(Vec::new());
    }
    let lines = differences.into_iter().map(|line| {
        line.replacen("gained", "only Foata allows", 1).replacen("lost", "only the rules allow", 1)
    });
    operational.judgement.add(lines.collect());
}
