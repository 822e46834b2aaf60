//! The Foata mode as a semantics to run tests under.

use super::{Answer, Pruned, Semantics};
use crate::outcome::Monitor;
use crate::papers::foata::{self, Generated, Sparc, Trace};
use crate::program::Program;
use crate::solve::search::Options;
use crate::source::{Error, Result};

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

#[cfg(test)]
mod tests {
    use std::sync::{Arc, LazyLock};

    use itertools::Itertools;
    use proptest::prelude::*;

    use super::*;
    use crate::program::samples;
    use crate::read::rules;
    use crate::solve::search::{EngineKind, Solver};

    static SOLVERS: LazyLock<[Solver; 4]> = LazyLock::new(|| {
        Sparc::ALL.map(|(name, _)| {
            Solver::new(Arc::new(rules::load(name).unwrap()), EngineKind::Matrix).unwrap()
        })
    });

    #[test]
    fn both_semantics_leave_the_operands_of_c_unordered() {
        for reader in samples::UNSEQUENCED_READERS {
            let program = crate::read::litmus::read(samples::beside_a_writer(reader, 0)).unwrap();
            let (monitor, solver) = (Monitor::default(), &SOLVERS[0]);
            let operational = foata::generate(&program, &Sparc::Sc, 2, &monitor, &mut |_| Ok(()));
            let axiomatic = solver.run(&program, &Options::default(), &monitor).unwrap();
            assert!(operational.unwrap().outcome.states.same_as(&axiomatic.states), "{reader}");
        }
    }

    proptest! {
        #![proptest_config(samples::config(200))]

        #[test]
        fn both_semantics_allow_the_same(threads in prop_oneof![samples::threads(2..=2, 2..=4), samples::threads(3..=3, 1..=2)]) {
            let (program, monitor) = (samples::from_threads(&threads), Monitor::default());
            for ((name, architecture), solver) in Sparc::ALL.iter().zip(&*SOLVERS) {
                let operational = foata::generate(&program, architecture, 2, &monitor, &mut |_| Ok(())).unwrap().outcome;
                let axiomatic = solver.run(&program, &Options::default(), &monitor).unwrap();
                // Beside a false assumption, the rules may see a cut-off that loses nothing. So may a
                // machine that speculates.
                prop_assert!(*name == "rmo" || axiomatic.cut_off || !operational.cut_off, "under {}", name);
                let [operational, axiomatic] = [operational, axiomatic]
                    .map(|outcome| (outcome.states.iter().collect_vec(), outcome.executions(), outcome.cut_off && !program.has_assumptions));
                prop_assert_eq!(operational, axiomatic, "under {}", name);
            }
        }

        #[test]
        fn each_says_so_if_a_higher_bound_has_more_executions(threads in samples::counting_threads(), model in 0..2usize) {
            let (program, monitor) = (samples::from_threads(&threads), Monitor::default());
            let run = |unroll| SOLVERS[model].run(&program, &Options { unroll, ..Options::default() }, &monitor).unwrap();
            let operational = foata::generate(&program, &Sparc::ALL[model].1, 1, &monitor, &mut |_| Ok(())).unwrap().outcome;
            let all = run(3).executions();
            for short in [run(1), operational] {
                prop_assert!(short.cut_off || short.executions() == all);
            }
        }
    }
}
