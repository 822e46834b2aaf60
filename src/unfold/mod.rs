//! The paths through each thread: their events, symbolic values and dependencies.
//!
//! Takes a `Program`; gives [`Skeleton`]s, each one path from every thread, and a [`Valuation`] that
//! follows values through rf. Uses `program` and `source`, and knows no dialect and no model.

mod bystanders;
mod feasible;
mod path;
mod prefix;
mod skeleton;
mod symbolic;
mod terms;
mod valuation;
mod walk;
mod widths;

use std::collections::BTreeSet;

pub use path::{Ending, Event, Link};
pub use skeleton::Skeleton;
pub use terms::TermId;
pub use valuation::{Influence, Mark, Valuation};
pub use widths::refuse_mixed_sizes;

use crate::program::{Program, Value, VariableId};
use crate::source::{Error, Result, limits};
use path::Path;

/// Every path of every thread that values might allow.
pub struct Unfolding<'a> {
    program: &'a Program,
    threads: Vec<Vec<Path>>,
}

impl<'a> Unfolding<'a> {
    /// `poll` is called now and then, and stops the work if it fails.
    pub fn new(program: &'a Program, unroll: usize, poll: &dyn Fn() -> Result<()>) -> Result<Self> {
        limits::THREADS.check(program.threads.len())?;
        let memory = &program.memory;
        let mut escaped: BTreeSet<VariableId> =
            memory.locations().filter_map(|at| base(memory.initial(at))).collect();
        let mut threads = loop {
            let walker =
                walk::Walker { program, unroll, escaped: &escaped, poll, unfolded: 0.into() };
            let threads = (0..program.threads.len()).map(|thread| walker.paths(thread));
            let threads: Vec<Vec<Path>> = threads.collect::<Result<_>>()?;
            let paths = || threads.iter().flatten();
            let known = escaped.len();
            if paths().any(|path| matches!(path.ending, Ending::BadAddress(..))) {
                escaped.extend(paths().flat_map(Path::stored_addresses));
            }
            if escaped.len() == known {
                break threads;
            }
        };
        if threads.iter().any(|paths| paths.len() > 1) {
            feasible::retain(program, &mut threads, poll)?;
        }
        let events = threads.iter().flatten().flat_map(|path| &path.events);
        let accesses = events.filter_map(|event| {
            Some((event.location()?, event.bytes, event.written.is_some(), event.span))
        });
        refuse_mixed_sizes(program, accesses)?;
        Ok(Unfolding { program, threads })
    }

    pub fn has(&self, gravity: Gravity) -> bool {
        self.threads.iter().flatten().any(|path| path.ending.gravity() == gravity)
    }

    /// Visits each choice of one path per thread whose gravest ending is `gravity`.
    pub fn for_each_skeleton<E: From<Error>>(
        &self,
        gravity: Gravity,
        mut visit: impl FnMut(&Skeleton<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let ends = |path: &Path| path.ending.gravity();
        // The first thread whose path is that grave; the threads before it are less so.
        let firsts = if gravity == Gravity::Finished { 1 } else { self.threads.len() };
        for first in 0..firsts {
            let fits = |thread: usize, path: &Path| match thread.cmp(&first) {
                std::cmp::Ordering::Less => ends(path) < gravity,
                std::cmp::Ordering::Equal => ends(path) == gravity,
                std::cmp::Ordering::Greater => ends(path) <= gravity,
            };
            if self
                .threads
                .get(first)
                .is_some_and(|paths| !paths.iter().any(|path| fits(first, path)))
            {
                continue;
            }
            let threads = self.threads.iter().enumerate();
            let options =
                threads.map(|(thread, paths)| paths.iter().filter(move |path| fits(thread, path)));
            for paths in itertools::Itertools::multi_cartesian_product(options) {
                visit(&Skeleton::new(self.program, &paths)?)?;
            }
        }
        Ok(())
    }
}

/// How a skeleton ends, from the best case to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gravity {
    Finished,
    CutOff,
    Faulty,
}

fn base(value: Value) -> Option<VariableId> {
    match value {
        Value::Address(variable, _) => Some(variable),
        Value::Int(_) => None,
    }
}
