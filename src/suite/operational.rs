//! The Foata mode as a semantics to run tests under, and its comparison with the rules.

use std::fmt::{self, Display};

use super::{Answer, Expectation, Finding, Pruned, Record, Semantics, read_program};
use crate::foata::{self, Architecture, Generated, Letters, Sparc, Trace};
use crate::outcome::Monitor;
use crate::program::Program;
use crate::search::Options;
use crate::source::{Error, Result, Source};

#[derive(Clone, Copy)]
pub struct Operational {
    name: &'static str,
    architecture: Sparc,
}

impl Operational {
    pub fn named(name: &str) -> Option<Operational> {
        let found = Sparc::ALL.into_iter().find(|&(known, _)| known == name);
        found.map(|(name, architecture)| Operational { name, architecture })
    }

    pub fn answer_visiting(
        &self,
        program: &Program,
        options: &Options,
        monitor: &Monitor,
        visit: &mut dyn FnMut(Trace) -> Result<()>,
    ) -> Result<Answer> {
        if options.part.1 > 1 {
            return Err(Error::unsupported(
                "the Foata mode does not split a single test into shards",
            ));
        }
        let Generated { outcome, abnormal, failed_assertions } =
            foata::generate(program, &self.architecture, options.unroll, monitor, visit)?;
        Ok(Answer::Counted(Box::new(outcome), Some(Pruned { abnormal, failed_assertions })))
    }
}

impl Semantics for Operational {
    fn name(&self) -> &str {
        self.name
    }

    fn identity(&self) -> String {
        "foata".to_owned()
    }

    fn answer(&self, program: &Program, options: &Options, monitor: &Monitor) -> Result<Answer> {
        self.answer_visiting(program, options, monitor, &mut |_| Ok(()))
    }
}

/// Judges the operational record of a test by the final states of its axiomatic record.
pub fn compare(operational: &mut Record, axiomatic: &mut Record) {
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

/// Gives `visit` each normal form of a test, as in `(ac)(bd)`, and its final state, as in
/// `0:r1=1; 1:r2=1;`. `test` is the text of a YAML program or of a litmus test. A loop's body runs
/// at most twice, and longer runs are left out.
pub fn normal_forms<A: Architecture + ?Sized>(
    architecture: &A,
    test: &str,
    mut visit: impl FnMut(&dyn Display, &dyn Display),
) -> Result<()> {
    let program = read_program(Source::new("test", test))?;
    let letters = Letters::new(&program);
    let mut visit = |trace: Trace| {
        let form = fmt::from_fn(|formatter| formatter.write_str(&letters.spell(&trace)));
        let state = fmt::from_fn(|formatter| formatter.write_str(&program.show_state(trace.state)));
        visit(&form, &state);
        Ok(())
    };
    foata::generate(
        &program,
        architecture,
        Options::default().unroll,
        &Monitor::default(),
        &mut visit,
    )
    .map(drop)
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, LazyLock};

    use itertools::Itertools;
    use proptest::prelude::*;

    use super::*;
    use crate::program::samples;
    use crate::rules;
    use crate::search::{EngineKind, Solver};

    static SOLVERS: LazyLock<[Solver; 4]> = LazyLock::new(|| {
        Sparc::ALL.map(|(name, _)| {
            Solver::new(Arc::new(rules::load(name).unwrap()), EngineKind::Auto).unwrap()
        })
    });

    proptest! {
        #![proptest_config(samples::config(200))]

        #[test]
        fn both_semantics_allow_the_same(threads in prop_oneof![samples::threads(2..=2, 2..=4), samples::threads(3..=3, 1..=2)]) {
            let (program, monitor) = (samples::from_threads(&threads), Monitor::default());
            for ((name, architecture), solver) in Sparc::ALL.iter().zip(&*SOLVERS) {
                let operational = foata::generate(&program, architecture, 2, &monitor, &mut |_| Ok(())).unwrap().outcome;
                let axiomatic = solver.run(&program, &Options::default(), &monitor).unwrap();
                let [operational, axiomatic] = [operational, axiomatic]
                    .map(|outcome| (outcome.states.iter().collect_vec(), outcome.executions(), outcome.cut_off));
                prop_assert_eq!(operational, axiomatic, "under {}", name);
            }
        }
    }
}
