//! Enumerates the sources of the last reads on the closures alone. This is the inner loop of a
//! large test, so it keeps no trail and tracks no values.

use std::ops::ControlFlow;

use super::closures::{Closures, Masks, overwriting};
use crate::solve::engine::{Candidate, Row};
use crate::solve::unfold::EventId;

/// The groups handed over at once, so that their look-ups wait for memory together.
const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub struct OpenRead<R> {
    pub read: EventId,
    pub sources: R,
    /// Its source adds that write's digit, times this, to the key.
    pub scale: u64,
}

/// Executions that differ only in the source of the last read: their key, and those sources.
pub type Group<R> = (u64, R);

/// Takes a batch of groups, and the number of nodes since the last batch.
pub type Sink<'a, R> = &'a mut dyn FnMut(&[Group<R>], u64) -> ControlFlow<()>;

/// Made once for a skeleton, and run for each choice of co and of the earlier reads.
pub struct Completions<R> {
    reads: Vec<OpenRead<R>>,
    digits: Vec<u64>,
    /// For each read, the sources left to try and the key so far.
    levels: Vec<Group<R>>,
    /// For each read, the closures before its source is chosen.
    frames: Vec<R>,
    /// The inverse of co.
    earlier: Vec<R>,
    /// For each read, its masks in each check.
    masks: Vec<Masks<R>>,
    queue: Queue<R>,
}

impl<R: Row> Completions<R> {
    /// `reads` is not empty, and `digits` has an entry for each event.
    pub fn new(reads: Vec<OpenRead<R>>, digits: Vec<u64>) -> Self {
        let (levels, queue) = (
            vec![(0, R::EMPTY); reads.len()],
            Queue { groups: Vec::with_capacity(BATCH), nodes: 0 },
        );
        let (frames, earlier, masks) = Default::default();
        Completions { reads, digits, levels, frames, earlier, masks, queue }
    }

    /// co is complete, and the closures are exact.
    pub(super) fn run(
        &mut self,
        closures: &Closures<R>,
        candidate: &Candidate<R>,
        key: u64,
        sink: Sink<R>,
    ) -> ControlFlow<()> {
        vectorised(self, closures, candidate, key, sink)
    }

    pub fn flush(&mut self, sink: Sink<R>) -> ControlFlow<()> {
        self.queue.flush(sink)
    }

    #[inline(always)]
    fn portable(
        &mut self,
        closures: &Closures<R>,
        candidate: &Candidate<R>,
        key: u64,
        sink: Sink<R>,
    ) -> ControlFlow<()> {
        let (rows, masks, padded) = closures.layout();
        // A length that is known when compiling unrolls into plain vector operations.
        let stride = if R::EVENTS <= 64 { R::EVENTS } else { padded };
        let (checks, last) = (closures.checks(), self.reads.len() - 1);
        self.frames.resize(stride * checks * self.reads.len(), R::EMPTY);
        self.masks.clear();
        for (check, closure) in rows.chunks_exact(padded).enumerate() {
            self.frames[check * stride..][..padded].copy_from_slice(closure);
        }
        self.masks.extend(
            self.reads.iter().flat_map(|open| {
                (0..checks).map(|check| masks[check * padded + open.read.index()])
            }),
        );
        self.earlier.clear();
        self.earlier.resize(stride, R::EMPTY);
        for (write, later) in EventId::zip(&candidate.co) {
            later.events().for_each(|later| self.earlier[later] |= R::only(write));
        }

        let Completions { reads, digits, levels, frames, masks, earlier, queue } = self;
        let (reads, digits, levels, frames, masks, earlier) = (
            &reads[..],
            &digits[..],
            &mut levels[..],
            &mut frames[..],
            &masks[..],
            &earlier[..stride],
        );
        let (later, guesses) = (&candidate.co[..], &candidate.co_next[..]);
        let narrow = |sources: R, check: usize| {
            sources
                & !excluded(
                    &frames[check * stride..][..stride],
                    masks[check],
                    earlier,
                    reads[0].read,
                )
        };
        let (mut key, mut options) = (key, (0..checks).fold(reads[0].sources, narrow));
        if last == 0 {
            return queue.push(key, options, sink);
        }
        let mut depth = 0usize;
        loop {
            let Some(write) = options.pop() else {
                let Some(above) = depth.checked_sub(1) else { return ControlFlow::Continue(()) };
                (depth, (key, options)) = (above, levels[above]);
                continue;
            };
            queue.nodes += 1;
            let (now, next) = (reads[depth], reads[depth + 1]);
            let mut sources = next.sources;
            let (above, below) = frames.split_at_mut((depth + 1) * checks * stride);
            let closures = above[depth * checks * stride..]
                .chunks_exact(stride)
                .zip(below.chunks_exact_mut(stride));
            for ((before, after), at) in closures.zip(depth * checks..) {
                add_source(
                    before,
                    after,
                    masks[at],
                    (write, now.read),
                    (later[write], guesses[write]),
                );
                sources &= !excluded(after, masks[at + checks], earlier, next.read);
            }
            let extended = key + now.scale * digits[write];
            if depth + 1 == last {
                queue.push(extended, sources, sink)?;
            } else {
                levels[depth] = (key, options);
                (depth, key, options) = (depth + 1, extended, sources);
            }
        }
    }
}

struct Queue<R> {
    groups: Vec<Group<R>>,
    nodes: u64,
}

impl<R: Row> Queue<R> {
    #[inline(always)]
    fn push(&mut self, key: u64, sources: R, sink: Sink<R>) -> ControlFlow<()> {
        self.nodes += sources.count() as u64;
        self.groups.push((key, sources));
        if self.groups.len() < BATCH { ControlFlow::Continue(()) } else { self.flush(sink) }
    }

    #[inline(never)]
    fn flush(&mut self, sink: Sink<R>) -> ControlFlow<()> {
        let flow = sink(&self.groups, std::mem::take(&mut self.nodes));
        self.groups.clear();
        flow
    }
}

/// The closure with an rf edge, and the fr edges to the writes `later` than its source.
#[inline(always)]
fn add_source<R: Row>(
    before: &[R],
    after: &mut [R],
    masks: Masks<R>,
    (write, read): (EventId, EventId),
    later: (R, EventId),
) {
    let gained = before[read] | overwriting(before, later, masks.fr_to);
    let through = (R::only(write) & masks.rf_from) | R::only(read);
    for (before, after) in before.iter().zip(after) {
        *after = *before | gained.when(before.meets(through));
    }
}

/// The same code, compiled for wider vectors too, and chosen when the program runs.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn vectorised<R: Row>(
    completions: &mut Completions<R>,
    closures: &Closures<R>,
    candidate: &Candidate<R>,
    key: u64,
    sink: Sink<R>,
) -> ControlFlow<()> {
    completions.portable(closures, candidate, key, sink)
}

/// The writes that `read` precedes in one check, and those overwritten before it.
#[inline(always)]
fn excluded<R: Row>(reach: &[R], masks: Masks<R>, earlier: &[R], read: EventId) -> R {
    let (mut excluded, mut overwriters) = (reach[read] & masks.rf_from, masks.fr_to);
    while let Some(write) = overwriters.pop() {
        excluded |= earlier[write].when(reach[write].has(read));
    }
    excluded
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::store::{Matrix, Store};
    use super::*;
    use crate::program::samples::config;

    proptest! {
        #![proptest_config(config(100))]

        /// Events 0 to 3 write one location in that order, and 4 to 9 read it.
        #[test]
        fn vector_and_portable_code_agree(edges in prop::collection::vec((1..20usize, 1..20usize), 0..12)) {
            let (mut store, mut candidate, mut closures) = (Store::<u32>::new(20, 0), Candidate::new(20), Closures::new(20, 1).unwrap());
            closures.add_check(&mut store, Matrix::EMPTY, [Matrix::FULL; 3]);
            for write in EventId::range(0..3) {
                candidate.co[write] = u32::span(write.index() + 1..4);
                closures.add_co(&candidate, write, candidate.co[write]);
            }
            edges.iter().for_each(|&(a, b)| assert!(a == b || closures.add(0, EventId::at(a.min(b)), u32::only(EventId::at(a.max(b))))));
            let reads: Vec<_> = (4..10).map(|read| OpenRead { read: EventId::at(read), sources: 0b1111, scale: 1 << (2 * read) }).collect();
            let [vector, portable] = [Completions::run, Completions::portable].map(|run| {
                let (mut completions, mut found) = (Completions::new(reads.clone(), (0..20).collect()), Vec::new());
                let mut sink = |groups: &[Group<u32>], _|{ found.extend_from_slice(groups); ControlFlow::Continue(()) };
                _ = run(&mut completions, &closures, &candidate, 0, &mut sink);
                _ = completions.flush(&mut sink);
                found
            });
            prop_assert!(!vector.is_empty());
            prop_assert_eq!(vector, portable);
        }
    }
}
