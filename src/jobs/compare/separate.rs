//! Looks for a smallest program on which one model allows what the other does not.

use rayon::prelude::*;

use super::exclusive_states;
use super::shape::{Shape, frames};
use crate::jobs::generate::space::placements;
use crate::jobs::generate::{
    Case, Judge, LOCATION_NAMES, Progress, Vocabulary, among_programs, over_programs,
};
use crate::outcome::{Monitor, States};
use crate::solve::search::{Options, Solver};
use crate::source::Result;

pub const MOST_ACCESSES: usize = LOCATION_NAMES.len();

/// Up to this size, trying every program takes no time worth saving.
pub const ALWAYS_EXHAUSTIVE: usize = 4;

#[derive(Default)]
pub struct Separation {
    /// For each model, a smallest test that it allows and the other forbids.
    pub witnesses: [Option<Case>; 2],
    pub programs: u64,
}

impl Separation {
    /// Adds what was found later in the order of enumeration.
    fn then(self, later: Separation) -> Separation {
        let ([a, b], [later_a, later_b]) = (self.witnesses, later.witnesses);
        Separation {
            witnesses: [a.or(later_a), b.or(later_b)],
            programs: self.programs + later.programs,
        }
    }
}

/// Tries programs of plain accesses and full fences, on the current rayon pool.
///
/// A model forbids an outcome for a cycle, and the accesses that are not on it can go. So a smallest
/// witness can be one cycle, and the other programs are tried only if the search `is_exhaustive`.
pub fn separate(
    solvers: [&Solver; 2],
    most_accesses: usize,
    is_exhaustive: bool,
    monitor: &Monitor,
    progress: Progress,
) -> Result<Separation> {
    let mut found = Separation::default();
    for accesses in 1..=most_accesses.min(MOST_ACCESSES) {
        let (frames, placements) = (Vec::from_iter(frames(accesses)), placements(accesses));
        for (done, frame) in frames.iter().enumerate() {
            progress(accesses, done, frames.len());
            let with_stores = |stores: u32| {
                monitor.poll(0, 0)?;
                let is_tried = |locations: &&Vec<usize>| {
                    is_exhaustive
                        || accesses <= ALWAYS_EXHAUSTIVE
                        || frame.can_be_minimal_cycle(stores, locations)
                };
                let mut shapes = placements
                    .iter()
                    .filter(is_tried)
                    .filter_map(|locations| frame.fill(stores, locations));
                shapes.try_fold(Separation::default(), |found, shape| {
                    Ok(found.then(try_shape(solvers, shape, monitor)?))
                })
            };
            let parts: Result<Vec<Separation>> =
                (0..1u32 << accesses).into_par_iter().map(with_stores).collect();
            found = parts
                .map_err(|error| among_programs(accesses, &error))?
                .into_iter()
                .fold(found, Separation::then);
            if found.witnesses.iter().all(Option::is_some) {
                return Ok(found);
            }
        }
    }
    Ok(found)
}

/// Tries the programs that `generate` does. If one model allows a test that the other forbids, it
/// also allows that test's weakenings, and so one of the other's minimal forbidden tests.
pub fn separate_by_suites(
    solvers: [&Solver; 2],
    most_accesses: usize,
    vocabulary: &Vocabulary,
    monitor: &Monitor,
    progress: Progress,
) -> Result<Separation> {
    let mut found = Separation::default();
    for accesses in 1..=most_accesses {
        let open = (0..2).filter(|&side| found.witnesses[side].is_none()).collect::<Vec<_>>();
        if open.is_empty() {
            break;
        }
        let try_program = |program: &Case| {
            let mut judges = solvers.map(|solver| Judge::new(solver, vocabulary, monitor));
            let mut witnesses = Vec::new();
            for &side in &open {
                for test in judges[1 - side].minimal_tests(program)? {
                    witnesses.extend(judges[side].allows(&test)?.then_some((side, test)));
                }
            }
            Ok(witnesses)
        };
        let all = over_programs(accesses, vocabulary, monitor, progress, try_program)?;
        let witnesses = [0, 1].map(|side| {
            let own = all.iter().flatten().filter(|it| it.0 == side).map(|it| &it.1);
            own.min_by_key(|test| (test.orderings(), test.threads.len())).cloned()
        });
        found = found.then(Separation { witnesses, programs: all.len() as u64 });
    }
    Ok(found)
}

fn try_shape([first, second]: [&Solver; 2], shape: Shape, monitor: &Monitor) -> Result<Separation> {
    let (program, options) = (shape.program()?, Options::default());
    let (first, second) =
        (first.run(&program, &options, monitor)?, second.run(&program, &options, monitor)?);
    let witness = |states: States| states.iter().next().map(|state| shape.case(&state));
    Ok(Separation {
        witnesses: exclusive_states([&first.states, &second.states]).map(witness),
        programs: 1,
    })
}
