//! An allowed execution, as a visitor sees it.

use crate::engine::{Candidate, Flags, Row};
use crate::unfold::{Skeleton, Valuation};

pub struct Execution<'a> {
    pub skeleton: &'a Skeleton<'a>,
    pub values: &'a Valuation<'a>,
    /// As (write, read).
    pub rf: Vec<(usize, usize)>,
    /// Transitively closed.
    pub co: Vec<(usize, usize)>,
    pub flags: Flags,
}

impl<'a> Execution<'a> {
    pub(super) fn new<R: Row>(
        skeleton: &'a Skeleton<'a>,
        values: &'a Valuation<'a>,
        candidate: &Candidate<R>,
        flags: Flags,
    ) -> Self {
        let pairs = |rows: &[R]| {
            rows.iter()
                .enumerate()
                .flat_map(|(from, row)| row.events().map(move |to| (from, to)))
                .collect()
        };
        Execution {
            skeleton,
            values,
            rf: pairs(&candidate.readers),
            co: pairs(&candidate.later),
            flags,
        }
    }
}
