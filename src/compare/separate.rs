//! Looks for a smallest program on which one model allows what the other does not.

use rayon::prelude::*;

use super::exclusive_states;
use super::shape::{LOCATION_NAMES, Shape, frames, placements};
use crate::outcome::{Monitor, States};
use crate::program::Value;
use crate::search::{Options, Solver};
use crate::source::{Error, Result};

pub const MOST_ACCESSES: usize = LOCATION_NAMES.len();

/// A program, and a final state of it that only one model allows.
pub struct Witness {
    pub shape: Shape,
    pub state: Vec<Value>,
}

#[derive(Default)]
pub struct Separation {
    /// For each model, a smallest program on which it allows more than the other.
    pub witnesses: [Option<Witness>; 2],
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

/// Runs on the current rayon pool. `progress` is told the number of accesses reached, and how much
/// of that size is done, out of how much.
pub fn separate(
    solvers: [&Solver; 2],
    most_accesses: usize,
    monitor: &Monitor,
    progress: impl Fn(usize, usize, usize),
) -> Result<Separation> {
    let mut found = Separation::default();
    for accesses in 1..=most_accesses.min(MOST_ACCESSES) {
        let (frames, placements) = (Vec::from_iter(frames(accesses)), placements(accesses));
        for (done, frame) in frames.iter().enumerate() {
            progress(accesses, done, frames.len());
            let with_stores = |stores: u32| {
                let mut shapes =
                    placements.iter().filter_map(|locations| frame.fill(stores, locations));
                shapes.try_fold(Separation::default(), |found, shape| {
                    Ok(found.then(try_shape(solvers, shape, monitor)?))
                })
            };
            let parts: Result<Vec<Separation>> =
                (0..1u32 << accesses).into_par_iter().map(with_stores).collect();
            found = parts
                .map_err(|error| in_search(&error, accesses))?
                .into_iter()
                .fold(found, Separation::then);
            if found.witnesses.iter().all(Option::is_some) {
                return Ok(found);
            }
        }
    }
    Ok(found)
}

/// The generated programs have no file for an error to name.
fn in_search(error: &Error, accesses: usize) -> Error {
    let message =
        format!("the search, among the programs of {accesses} accesses: {}", error.message());
    Error::new(error.kind(), message)
}

fn try_shape([first, second]: [&Solver; 2], shape: Shape, monitor: &Monitor) -> Result<Separation> {
    let (program, options) = (shape.program()?, Options::default());
    let (first, second) =
        (first.run(&program, &options, monitor)?, second.run(&program, &options, monitor)?);
    let witness =
        |states: States| states.iter().next().map(|state| Witness { shape: shape.clone(), state });
    Ok(Separation {
        witnesses: exclusive_states([&first.states, &second.states]).map(witness),
        programs: 1,
    })
}
