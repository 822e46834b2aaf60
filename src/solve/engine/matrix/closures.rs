//! The acyclicity checks. Each keeps the reflexive transitive closure of its edges, and adds to it.
//!
//! The problem: after each choice, the search has to know whether some graph has gained a cycle, and
//! which later choices would give it one.
//!
//! The idea: keep `reach[e]`, the events that `e` reaches, itself included. A new edge from `a` to
//! `b` closes a cycle if `reach[b]` has `a`. If not, each row that has `a` gains `reach[b]`. That is
//! one pass over the rows, which the compiler turns into a few vector operations. A mark copies the
//! closures, so undo only moves an index.
//!
//! Edges that are plain rf, co or fr under a fixed mask come here straight from the search. A read
//! `r` of the write `w` brings several at once: rf from `w` to `r`, and fr from `r` to each write after
//! `w`. One pass does for all. Let `gained` be what `r` or one of those writes reaches. Then each row
//! that has `w` or `r` gains it.
//!
//! For example, take `a: x = 1; b: y = 1` beside `c: load y; d: load x`, under SC. At first `reach[a]`
//! is `{a, b}` and `reach[c]` is `{c, d}`. When `c` reads `b`, `gained` is `{c, d}`, and the rows of `a` and
//! `b` gain it. Now `d` cannot read the initial x: its fr edge would lead to `a`, and `reach[a]` has `d`.
//!
//! The invariant: while no assertion has failed, each closure is that of the check's edges so far.
//! One pass keeps it, because every new edge starts or ends at `r`. So a new path needs to pass `r`
//! only once: it gets there by old edges, or by those and the rf edge, and goes on within `gained`.
//! There is a new cycle exactly if an fr edge leads back to `r`, or `gained` has `w` and the rf edge
//! is in the check.

use super::store::{Matrix, Store};
use crate::solve::engine::{Candidate, Choice, Row};
use crate::solve::unfold::EventId;
use crate::source::{Result, limits};

/// Closures are padded to a multiple of this many rows, which the compiler updates at once.
const LANES: usize = 8;
/// The most rows to allocate before any mark needs them.
const MOST_RESERVED: usize = 1 << 16;
/// On rows of this many bits, a pass that would add nothing is worth a branch to skip. The tests'
/// programs are all small, and have to take that branch too.
const NARROWEST_SKIPPED: usize = if cfg!(test) { 1 } else { 128 };

/// Which of an event's communication edges are edges of one check.
#[derive(Clone, Copy)]
pub struct Masks<R> {
    pub rf_from: R,
    co_from: R,
    co_to: R,
    pub fr_to: R,
}

pub struct Closures<R> {
    /// The rows of one closure, padded.
    stride: usize,
    checks: usize,
    /// For each check, an entry for each row.
    masks: Vec<Masks<R>>,
    /// A copy of every closure for each mark, the current ones from `top`.
    rows: Vec<R>,
    top: usize,
}

impl<R: Row> Closures<R> {
    pub fn new(events: usize, checks: usize) -> Result<Self> {
        let stride = events.max(1).next_multiple_of(LANES);
        limits::MATRIX_BYTES.check(checks * stride * size_of::<(R, Masks<R>)>())?;
        Ok(Closures {
            stride,
            checks: 0,
            masks: Vec::with_capacity(checks * stride),
            rows: Vec::with_capacity((stride.max(16) * checks * stride).min(MOST_RESERVED)),
            top: 0,
        })
    }

    /// For a circuit that feeds no check.
    pub fn none() -> Self {
        Closures { stride: LANES, checks: 0, masks: Vec::new(), rows: Vec::new(), top: 0 }
    }

    /// Fails once the marks have taken too much memory.
    pub fn check_size(&self) -> Result<()> {
        limits::MATRIX_BYTES.check(size_of_val(&self.rows[..]))
    }

    pub fn checks(&self) -> usize {
        self.checks
    }

    /// The current closures one after another, the masks of their rows, and the rows in each.
    pub fn layout(&self) -> (&[R], &[Masks<R>], usize) {
        (&self.rows[self.top..][..self.masks.len()], &self.masks, self.stride)
    }

    /// Adds a check with its fixed edges, and its masks over rf, co and fr. False on a cycle.
    pub fn add_check(
        &mut self,
        store: &mut Store<R>,
        fixed: Matrix,
        [rf, co, fr]: [Matrix; 3],
    ) -> bool {
        let (check, rf_inverse, co_inverse) = (self.checks(), store.inverse(rf), store.inverse(co));
        let events = store.rows(fixed).len();
        // The rows past the last event are padding.
        let row = |matrix, event: EventId| {
            if event.index() < events { store.row(matrix, event) } else { R::EMPTY }
        };
        let masks = |event| Masks {
            rf_from: row(rf_inverse, event),
            co_from: row(co_inverse, event),
            co_to: row(co, event),
            fr_to: row(fr, event),
        };
        self.masks.extend(EventId::range(0..self.stride).map(masks));
        self.rows.extend(EventId::range(0..self.stride).map(R::only));
        self.checks += 1;
        // Most edges lead to later events, whose rows are then final already.
        EventId::range(0..self.stride).rev().all(|from| self.add(check, from, row(fixed, from)))
    }

    #[inline]
    pub fn mark(&mut self) {
        let (frame, size) = (self.top, self.masks.len());
        self.top += size;
        if self.rows.len() < self.top + size {
            self.rows.truncate(self.top);
            return self.rows.extend_from_within(frame..);
        }
        self.rows.copy_within(frame..self.top, self.top);
    }

    #[inline]
    pub fn undo(&mut self) {
        self.top -= self.masks.len();
    }

    /// Adds the edges from one event. False on a cycle.
    #[inline]
    pub fn add(&mut self, check: usize, from: EventId, to: R) -> bool {
        add(&mut self.rows[self.top + check * self.stride..][..self.stride], from, to)
    }

    #[inline]
    pub fn add_rf(&mut self, candidate: &Candidate<R>, write: EventId, read: EventId) -> bool {
        let (later, next) = (candidate.co[write], candidate.co_next[write]);
        self.all(|reach, masks| {
            let onward = overwriting(reach, (later, next), masks[read].fr_to);
            let source = R::only(write) & masks[read].rf_from;
            let gained = onward | reach[read];
            let is_known = R::EVENTS >= NARROWEST_SKIPPED
                && !gained.meets(!reach[read])
                && (source.is_empty() || reach[write].has(read));
            if !is_known {
                (source | R::only(read)).extend_rows(reach, gained);
            }
            !onward.has(read) && !gained.meets(source)
        })
    }

    #[inline]
    pub fn add_co(&mut self, candidate: &Candidate<R>, write: EventId, later: R) -> bool {
        self.all(|reach, masks| {
            add(reach, write, later & masks[write].co_to)
                && candidate.rf[write]
                    .events()
                    .all(|read| add(reach, read, later & masks[read].fr_to))
        })
    }

    #[inline]
    fn current(&self) -> impl Iterator<Item = (&[R], &[Masks<R>])> {
        let ranges = (0..self.checks).map(|check| check * self.stride..(check + 1) * self.stride);
        ranges.map(|rows| (&self.rows[self.top..][rows.clone()], &self.masks[rows]))
    }

    #[inline]
    fn all(&mut self, mut update: impl FnMut(&mut [R], &[Masks<R>]) -> bool) -> bool {
        let mut ranges =
            (0..self.checks).map(|check| check * self.stride..(check + 1) * self.stride);
        ranges.all(|rows| update(&mut self.rows[self.top..][rows.clone()], &self.masks[rows]))
    }

    /// Leaves out a source that the read precedes, and one overwritten before the read.
    #[inline]
    pub fn possible_sources(&self, candidate: &Candidate<R>, read: EventId, sources: R) -> R {
        let (mut too_late, mut seen) = (R::EMPTY, R::EMPTY);
        for (reach, masks) in self.current() {
            too_late |= reach[read] & masks[read].rf_from;
            let overwriters = masks[read].fr_to.events();
            seen |= overwriters
                .fold(R::EMPTY, |seen, write| seen | R::only(write).when(reach[write].has(read)));
        }
        sources & !too_late & !candidate.overwritten_by(sources, seen)
    }

    #[inline]
    pub fn must_follow(&self, write: EventId) -> R {
        self.current()
            .fold(R::EMPTY, |later, (reach, masks)| later | (reach[write] & masks[write].co_from))
    }

    #[inline]
    pub fn cannot_precede(&self, candidate: &Candidate<R>, write: EventId, writes: R) -> R {
        let mut earlier = R::EMPTY;
        for (reach, masks) in self.current() {
            let mut exclude = |from: EventId, to: R| {
                (writes & to)
                    .events()
                    .for_each(|other| earlier |= R::only(other).when(reach[other].has(from)))
            };
            exclude(write, masks[write].co_to);
            candidate.rf[write].events().for_each(|read| exclude(read, masks[read].fr_to));
        }
        earlier
    }

    /// A new cycle has to run through the edges of two choices or more. So the choices are
    /// independent if, in each check, the paths from one choice to another form no cycle.
    pub fn are_independent(&self, candidate: &Candidate<R>, choices: &[Choice<R>]) -> bool {
        self.current().all(|(reach, masks)| {
            // For each choice, where a path can enter its edges, and where it can get from them.
            let mut ports: Vec<(R, R)> = Vec::with_capacity(choices.len());
            for &choice in choices {
                match choice {
                    Choice::Order(writes)
                        if writes
                            .events()
                            .any(|write| reach[write].meets(writes.without(write))) =>
                    {
                        return false;
                    }
                    Choice::Order(writes) => ports.push((writes, writes.image(reach))),
                    Choice::Source(read, sources) => {
                        // rf and then fr is co, which an exact check already has.
                        let has_predecessor = reach.iter().filter(|row| row.has(read)).count() > 1;
                        let overwriters = (sources.image(&candidate.co) & masks[read].fr_to)
                            .when(has_predecessor);
                        let sources =
                            (sources & masks[read].rf_from).when(reach[read] != R::only(read));
                        ports.push((
                            sources | R::only(read),
                            reach[read] | overwriters.image(reach),
                        ));
                    }
                }
            }
            let leads_nowhere = |ports: &[(R, R)], at: usize| {
                (0..ports.len()).all(|other| other == at || !ports[at].1.meets(ports[other].0))
            };
            while let Some(last) = (0..ports.len()).rfind(|&at| leads_nowhere(&ports, at)) {
                ports.swap_remove(last);
            }
            ports.is_empty()
        })
    }
}

#[inline]
fn add<R: Row>(reach: &mut [R], from: EventId, to: R) -> bool {
    let gained = reachable(reach, to & !reach[from].without(from));
    if !gained.is_empty() {
        R::only(from).extend_rows(reach, gained);
    }
    !gained.has(from)
}

/// What a read reaches by its fr edges to the writes `later`, of which `next` is likely the first.
#[inline(always)]
pub fn overwriting<R: Row>(reach: &[R], (later, next): (R, EventId), fr_to: R) -> R {
    let guessed = reach[next].when((later & fr_to).has(next));
    guessed | reachable(reach, later & fr_to & !guessed)
}

#[inline(always)]
fn reachable<R: Row>(reach: &[R], mut from: R) -> R {
    let mut reached = R::EMPTY;
    while let Some(event) = from.pop() {
        reached |= reach[event];
        from &= !reached;
    }
    reached
}
