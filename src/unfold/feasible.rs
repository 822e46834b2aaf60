//! Drops the paths that need a value no write can give.
//!
//! The sets of values start as "anything" and shrink, so a path that only a cycle of values could
//! justify is kept, for the search to flag.

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use super::path::Path;
use super::terms::{Term, TermId, reachable};
use crate::program::{Program, Value};
use crate::source::Result;

const ROUNDS: usize = 4;
const MOST_VALUES: usize = 12;
/// Narrowing costs a path's terms once for each value of each read.
const MOST_TERMS: usize = 400;

/// The values something may have, or `None` for any.
type Possible = Option<SmallVec<[Value; 2]>>;

pub(super) fn retain(
    program: &Program,
    threads: &mut [Vec<Path>],
    poll: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let memory = &program.memory;
    let mut stored: Vec<Possible> = vec![None; memory.locations().len()];
    for _ in 0..ROUNDS {
        let mut next: Vec<Possible> =
            memory.locations().map(|at| Some(smallvec![memory.initial(at)])).collect();
        for paths in threads.iter_mut() {
            poll()?;
            paths.retain(|path| {
                let Some(values) = possible_values(path, &stored) else { return false };
                for event in &path.events {
                    if let (Some(written), Some(location)) = (event.written, event.location()) {
                        let known = &mut next[location.index()];
                        *known = union(known, &values[written]);
                    }
                }
                true
            });
        }
        if next == stored {
            break;
        }
        stored = next;
    }
    Ok(())
}

/// What each of the path's terms may be, or `None` if the path cannot be taken.
fn possible_values(path: &Path, stored: &[Possible]) -> Option<Vec<Possible>> {
    let mut values: Vec<Possible> = vec![None; path.terms.len()];
    for event in &path.events {
        if let (Some(read), Some(location)) = (event.read, event.location()) {
            values[read].clone_from(&stored[location.index()]);
        }
    }
    let term = |id: TermId| path.terms[id].0;
    let tested = reachable(path.constraints.iter().map(|&(condition, _)| condition), term);
    let inputs = tested
        .iter()
        .filter(|&&id| matches!(term(id), Term::Input(_)) && tested.len() <= MOST_TERMS);
    for &read in inputs {
        let Some(mut options) = values[read].take() else { continue };
        options.retain(|&mut option| {
            values[read] = Some(smallvec![option]);
            compute(path, tested.iter().copied(), &mut values);
            path.constraints.iter().all(|&(condition, truth)| {
                values[condition]
                    .as_ref()
                    .is_none_or(|possible| possible.iter().any(|value| value.is_true() == truth))
            })
        });
        if options.is_empty() {
            return None;
        }
        values[read] = Some(options);
    }
    compute(path, 0..path.terms.len(), &mut values);
    Some(values)
}

fn compute(path: &Path, terms: impl Iterator<Item = TermId>, values: &mut [Possible]) {
    for id in terms {
        values[id] = match path.terms[id].0 {
            Term::Input(_) => continue,
            Term::Constant(value) => Some(smallvec![value]),
            Term::Unary(op, a) => {
                values[a].as_ref().and_then(|a| gather(a.iter().map(|&a| op.apply(a))))
            }
            Term::Binary(op, a, b) => {
                values[a].as_ref().zip(values[b].as_ref()).and_then(|(a, b)| {
                    gather(a.iter().cartesian_product(b).map(|(&a, &b)| op.apply(a, b)))
                })
            }
            Term::Select(_, a, b) => union(&values[a], &values[b]),
        };
    }
}

fn union(left: &Possible, right: &Possible) -> Possible {
    gather(left.as_ref()?.iter().chain(right.as_ref()?).copied().map(Some))
}

/// An illegal result counts as any value, so that the path survives to report it.
fn gather(results: impl Iterator<Item = Option<Value>>) -> Possible {
    let mut values: SmallVec<[Value; 2]> = results.collect::<Option<_>>()?;
    values.sort_unstable();
    values.dedup();
    (values.len() <= MOST_VALUES).then_some(values)
}
