//! One skeleton's bit matrices, side by side in one allocation, and the operations on fixed ones.

use crate::solve::engine::Row;
use crate::solve::unfold::EventId;
use crate::source::limits::{self, Limit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Matrix(u32);

impl Matrix {
    /// Every operation gives this very matrix for an empty result.
    pub const EMPTY: Matrix = Matrix(0);
    pub const FULL: Matrix = Matrix(1);
    pub const IDENTITY: Matrix = Matrix(2);
}

/// The most bytes to allocate before any matrix needs them.
const MOST_RESERVED: usize = 4 << 20;

pub struct Store<R> {
    size: usize,
    rows: Vec<R>,
    /// For each matrix, its rows that are not empty.
    domains: Vec<R>,
    /// The limit on memory, as a number of matrices.
    most: usize,
    /// A limit that was passed. The matrices made since then mean nothing.
    failure: Option<&'static Limit>,
}

impl<R: Row> Store<R> {
    /// It starts with room for the `expected` number of matrices.
    pub fn new(events: usize, expected: usize) -> Self {
        // A relation of no columns needs one row to be true in.
        let size = events.max(1);
        let reserved = expected.min(MOST_RESERVED / (size * size_of::<R>())).max(64);
        let mut store = Store {
            size,
            rows: Vec::with_capacity(reserved * size),
            domains: Vec::with_capacity(reserved),
            most: limits::MATRIX_BYTES.value() / (size * size_of::<R>()),
            failure: None,
        };
        let all = R::span(0..size);
        store.blank();
        store.build(all, |_, _| all);
        store.build(all, |_, event| R::only(event));
        store
    }

    pub fn len(&self) -> usize {
        self.domains.len()
    }

    /// Whether `more` matrices would be within the limit. Once they are not, nothing is.
    pub fn has_room(&mut self, more: usize) -> bool {
        if self.len() + more > self.most {
            self.fail(&limits::MATRIX_BYTES);
        }
        self.failure.is_none()
    }

    /// How many more matrices the limit allows, for work that may be left undone.
    pub fn room(&self) -> usize {
        self.most.saturating_sub(self.len())
    }

    pub fn fail(&mut self, limit: &'static Limit) {
        self.failure.get_or_insert(limit);
    }

    pub fn failure(&self) -> Option<&'static Limit> {
        self.failure
    }

    pub fn truncate(&mut self, len: usize) {
        self.domains.truncate(len);
        self.rows.truncate(len * self.size);
    }

    #[inline]
    pub fn rows(&self, matrix: Matrix) -> &[R] {
        &self.rows[matrix.0 as usize * self.size..][..self.size]
    }

    #[inline]
    pub fn row(&self, matrix: Matrix, event: EventId) -> R {
        self.rows[matrix.0 as usize * self.size + event.index()]
    }

    #[inline]
    pub fn row_mut(&mut self, matrix: Matrix, event: EventId) -> &mut R {
        &mut self.rows[matrix.0 as usize * self.size + event.index()]
    }

    #[inline]
    pub fn domain(&self, matrix: Matrix) -> R {
        self.domains[matrix.0 as usize]
    }

    #[inline]
    pub fn domain_mut(&mut self, matrix: Matrix) -> &mut R {
        &mut self.domains[matrix.0 as usize]
    }

    /// Where `matrix` leads from `events`.
    #[inline]
    pub fn image(&self, matrix: Matrix, events: R) -> R {
        (events & self.domain(matrix)).image(self.rows(matrix))
    }

    /// Those of `events` from which `matrix` leads to one of `targets`.
    #[inline]
    pub fn preimage(&self, matrix: Matrix, events: R, targets: R) -> R {
        targets.rows_meeting(self.rows(matrix), events)
    }

    /// The events to which `matrix` leads.
    pub fn range(&self, matrix: Matrix) -> R {
        self.image(matrix, self.domain(matrix))
    }

    /// The events in any pair of `matrix`.
    pub fn field(&self, matrix: Matrix) -> R {
        self.domain(matrix) | self.range(matrix)
    }

    /// The events that `matrix` relates to themselves.
    pub fn diagonal(&self, matrix: Matrix) -> R {
        R::of(self.domain(matrix).events().filter(|&event| self.row(matrix, event).has(event)))
    }

    /// Whether the two have a pair in common. Rows outside their domains are not read.
    #[inline]
    pub fn meets(&self, a: Matrix, b: Matrix) -> bool {
        let mut rows = (self.domain(a) & self.domain(b)).events();
        rows.any(|event| self.row(a, event).meets(self.row(b, event)))
    }

    /// A new matrix to fill in.
    pub fn blank(&mut self) -> Matrix {
        self.rows.resize(self.rows.len() + self.size, R::EMPTY);
        self.domains.push(R::EMPTY);
        Matrix(self.domains.len() as u32 - 1)
    }

    /// The matrix with these rows, and no others.
    #[inline]
    pub fn build(&mut self, events: R, row: impl Fn(&Self, EventId) -> R) -> Matrix {
        if events.is_empty() {
            return Matrix::EMPTY;
        }
        let (matrix, mut domain) = (self.blank(), R::EMPTY);
        for event in events.events() {
            let row = row(self, event);
            *self.row_mut(matrix, event) = row;
            domain |= R::only(event).when(!row.is_empty());
        }
        self.seal(matrix, domain)
    }

    pub fn fill(&mut self, fill: impl FnOnce(&mut [R])) -> Matrix {
        let matrix = self.blank();
        fill(&mut self.rows[matrix.0 as usize * self.size..]);
        self.seal_scanning(matrix)
    }

    fn seal_scanning(&mut self, matrix: Matrix) -> Matrix {
        let rows = self.rows(matrix).iter().enumerate();
        self.seal(
            matrix,
            rows.fold(R::EMPTY, |domain, (event, row)| {
                domain | R::only(EventId::at(event)).when(!row.is_empty())
            }),
        )
    }

    fn seal(&mut self, matrix: Matrix, domain: R) -> Matrix {
        if domain.is_empty() {
            self.truncate(matrix.0 as usize);
            return Matrix::EMPTY;
        }
        *self.domain_mut(matrix) = domain;
        matrix
    }

    pub fn set(&mut self, events: R) -> Matrix {
        self.build(events, |_, event| R::only(event))
    }

    pub fn product(&mut self, from: R, to: R) -> Matrix {
        if from.is_empty() || to.is_empty() {
            return Matrix::EMPTY;
        }
        let matrix = self.blank();
        let rows = &mut self.rows[matrix.0 as usize * self.size..];
        from.events().for_each(|event| rows[event] = to);
        self.seal(matrix, from)
    }

    pub fn union(&mut self, a: Matrix, b: Matrix) -> Matrix {
        match (a, b) {
            (Matrix::EMPTY, kept) | (kept, Matrix::EMPTY) => kept,
            (Matrix::FULL, _) | (_, Matrix::FULL) => Matrix::FULL,
            _ if a == b => a,
            _ => {
                let (union, start) = (Matrix(self.len() as u32), self.rows.len());
                self.domains.push(self.domain(a) | self.domain(b));
                self.rows
                    .extend_from_within(a.0 as usize * self.size..(a.0 as usize + 1) * self.size);
                let (older, rows) = self.rows.split_at_mut(start);
                let more = &older[b.0 as usize * self.size..];
                rows.iter_mut().zip(more).for_each(|(row, &more)| *row |= more);
                self.seal(union, self.domain(union))
            }
        }
    }

    pub fn intersection(&mut self, a: Matrix, b: Matrix) -> Matrix {
        match (a, b) {
            (Matrix::FULL, kept) | (kept, Matrix::FULL) => kept,
            _ => self.masked_copy(a, b),
        }
    }

    /// The pairs that a matrix which may still change has now, within `mask`.
    pub fn masked_copy(&mut self, pairs: Matrix, mask: Matrix) -> Matrix {
        self.build(self.domain(pairs) & self.domain(mask), |store, event| {
            store.row(pairs, event) & store.row(mask, event)
        })
    }

    pub fn difference(&mut self, a: Matrix, b: Matrix) -> Matrix {
        if !self.domain(a).meets(self.domain(b)) {
            return a;
        }
        self.build(self.domain(a), |store, event| store.row(a, event) & !store.row(b, event))
    }

    pub fn composition(&mut self, a: Matrix, b: Matrix) -> Matrix {
        self.build(self.domain(a), |store, event| store.image(b, store.row(a, event)))
    }

    pub fn inverse(&mut self, a: Matrix) -> Matrix {
        if let Matrix::EMPTY | Matrix::FULL | Matrix::IDENTITY = a {
            return a;
        }
        let inverse = self.blank();
        for from in self.domain(a).events() {
            self.row(a, from).events().for_each(|to| *self.row_mut(inverse, to) |= R::only(from));
        }
        self.seal_scanning(inverse)
    }

    pub fn closure(&mut self, a: Matrix) -> Matrix {
        let closure = self.build(self.domain(a), |store, event| store.row(a, event));
        let domain = self.domain(closure);
        let rows = &mut self.rows[closure.0 as usize * self.size..][..self.size];
        // A path passes only through events that have edges both in and out.
        for through in (domain & domain.image(rows)).events() {
            let onward = rows[through];
            rows.iter_mut().for_each(|row| *row |= onward.when(row.has(through)));
        }
        closure
    }

    pub fn includes(&self, a: Matrix, b: Matrix) -> bool {
        a == b
            || self.domain(b).events().all(|event| !self.row(b, event).meets(!self.row(a, event)))
    }
}
