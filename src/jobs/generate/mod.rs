//! A model's conformance suite: every forbidden test that any one weakening makes allowed.
//!
//! Takes a `Solver` and a [`Vocabulary`]; gives named tests. The criterion is that of Lustig, Wright,
//! Papakonstantinou and Giroux (ASPLOS 2017). `space` lists the programs, `minimal` finds the tests
//! over each, and `dialect` writes them. Uses `repair`'s search, and prints nothing.

mod case;
mod dialect;
mod minimal;
mod names;
pub mod space;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use itertools::Itertools;
use rayon::prelude::*;

pub use case::{Access, Case, Kind};
pub use dialect::{Dialect, LOCATION_NAMES};
pub use minimal::Judge;

use crate::jobs::repair::Class;
use crate::jobs::repair::ladders::{self, Rung};
use crate::outcome::Monitor;
use crate::solve::search::Solver;
use crate::source::{Error, Limits, Result};
use case::PLAIN;
use names::Namer;

pub const MOST_ACCESSES: usize = 8;

/// What tests may have beside plain loads, stores and full fences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Feature {
    /// Acquire, release and the like
    Labels,
    /// Address, data and control dependencies
    Dependencies,
    /// Atomic exchanges
    Updates,
    /// Fences that order only some accesses
    Fences,
}

pub struct Vocabulary {
    pub dialect: Dialect,
    fences: Vec<Rung>,
    labels: bool,
    dependencies: bool,
    updates: bool,
}

impl Vocabulary {
    /// With those of the features that the dialect has.
    pub fn new(dialect: Dialect, features: &[Feature]) -> Vocabulary {
        let is_wanted =
            |it: &Rung| features.contains(&Feature::Fences) || it.class == Some(Class::FullFence);
        Vocabulary {
            dialect,
            fences: ladders::fences(dialect.name()).iter().copied().filter(is_wanted).collect(),
            labels: features.contains(&Feature::Labels),
            dependencies: features.contains(&Feature::Dependencies) && dialect != Dialect::X86_64,
            updates: features.contains(&Feature::Updates)
                && ![Dialect::Ppc, Dialect::Arm].contains(&dialect),
        }
    }

    /// With the plain one.
    fn orders(&self, kind: Kind) -> Vec<Rung> {
        let ladder: &[Rung] = match (self.dialect, kind) {
            _ if !self.labels => &[],
            (Dialect::Yaml, _) => &ladders::LABELS,
            (Dialect::Aarch64, Kind::Read) => &ladders::AARCH64_LOADS,
            (Dialect::Aarch64, Kind::Write) => &ladders::AARCH64_STORES,
            (Dialect::Aarch64, Kind::Update) => &ladders::AARCH64_ATOMICS,
            (Dialect::Riscv, Kind::Update) => &ladders::RISCV_ATOMICS,
            _ => &[],
        };
        let suits = |it: &Rung| {
            it.class.is_some() && ladders::suits(it, kind != Kind::Write, kind != Kind::Read)
        };
        std::iter::once(PLAIN).chain(ladder.iter().copied().filter(suits)).collect()
    }
}

/// Is told the number of accesses reached, and how much of that size is done, out of how much.
pub type Progress<'a> = &'a (dyn Fn(usize, usize, usize) + Sync);

/// What `work` finds over each program of this size, in order. It runs on the current rayon pool.
pub fn over_programs<T: Send>(
    accesses: usize,
    vocabulary: &Vocabulary,
    monitor: &Monitor,
    progress: Progress,
    work: impl Fn(&Case) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let programs = space::programs(accesses, vocabulary.updates, monitor)?;
    let (done, limits) = (AtomicUsize::new(0), Limits::in_force());
    let counted = |program| {
        progress(accesses, done.fetch_add(1, Relaxed), programs.len());
        limits.enforce(|| work(program))
    };
    programs.par_iter().map(counted).collect()
}

/// The error from a generated program, which has no file for it to name.
pub fn among_programs(accesses: usize, error: &Error) -> Error {
    let noun = if accesses == 1 { "access" } else { "accesses" };
    Error::new(
        error.kind(),
        format!("among the programs of {accesses} {noun}: {}", error.message()),
    )
}

pub struct Generated {
    pub name: String,
    pub text: String,
    pub accesses: usize,
    pub is_allowed: bool,
}

pub struct Suite {
    /// The forbidden ones come first, by size.
    pub tests: Vec<Generated>,
    /// The size up to which it has every test.
    pub accesses: usize,
    /// What kept it from the size that was asked for.
    pub stopped: Option<Error>,
}

pub fn generate(
    solver: &Solver,
    vocabulary: &Vocabulary,
    most_accesses: usize,
    with_allowed: bool,
    monitor: &Monitor,
    progress: Progress,
) -> Result<Suite> {
    let (mut forbidden, mut accesses, mut stopped) = (Vec::new(), 0, None);
    let minimal = |program: &Case| Judge::new(solver, vocabulary, monitor).minimal_tests(program);
    while accesses < most_accesses && stopped.is_none() {
        match over_programs(accesses + 1, vocabulary, monitor, progress, minimal) {
            Ok(found) => {
                forbidden.extend(found.into_iter().flatten());
                accesses += 1;
            }
            Err(error) if error.is_stop() => stopped = Some(error),
            Err(error) => return Err(error),
        }
    }
    let weakenings =
        forbidden.iter().filter(|_| with_allowed).flat_map(|it| it.weakenings(vocabulary));
    let asks_something = |case: &Case| case.outcome().any(|value| value.is_some());
    let allowed =
        weakenings.filter(asks_something).map(|case| case.canonical()).unique().collect_vec();
    let mut namer = Namer::default();
    let all =
        forbidden.iter().map(|case| (case, false)).chain(allowed.iter().map(|case| (case, true)));
    let tests = all.map(|(case, is_allowed)| {
        let (name, case) = namer.name(case);
        Generated {
            text: vocabulary.dialect.write(&case, &name),
            name,
            accesses: case.accesses(),
            is_allowed,
        }
    });
    Ok(Suite { tests: tests.collect(), accesses, stopped })
}
