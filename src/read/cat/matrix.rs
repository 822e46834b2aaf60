//! A relation on the events of one candidate. A set is the identity on its members.

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Matrix {
    events: usize,
    /// Row after row, each of whole words.
    bits: Vec<u64>,
}

impl Matrix {
    pub fn of(events: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Matrix {
        let width = events.div_ceil(64);
        let mut bits = vec![0; events * width];
        pairs.into_iter().for_each(|(from, to)| bits[from * width + to / 64] |= 1 << (to % 64));
        Matrix { events, bits }
    }

    pub fn diagonal(events: usize, members: impl IntoIterator<Item = usize>) -> Matrix {
        Matrix::of(events, members.into_iter().map(|member| (member, member)))
    }

    fn width(&self) -> usize {
        self.events.div_ceil(64)
    }

    pub fn has(&self, from: usize, to: usize) -> bool {
        self.bits[from * self.width() + to / 64] >> (to % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.bits.iter().all(|&word| word == 0)
    }

    pub fn successors(&self, from: usize) -> impl Iterator<Item = usize> {
        let row = &self.bits[from * self.width()..][..self.width()];
        row.iter().enumerate().flat_map(|(at, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            let rests = rests.take_while(|&rest| rest != 0);
            rests.map(move |rest| 64 * at + rest.trailing_zeros() as usize)
        })
    }

    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.events).flat_map(|from| self.successors(from).map(move |to| (from, to)))
    }

    /// The events that have a successor, which for a set are its members.
    pub fn domain(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.events).filter(|&from| self.successors(from).next().is_some())
    }

    pub fn has_loop(&self) -> bool {
        (0..self.events).any(|event| self.has(event, event))
    }

    pub fn combine(&self, other: &Matrix, word: fn(u64, u64) -> u64) -> Matrix {
        let bits = self.bits.iter().zip(&other.bits).map(|(&a, &b)| word(a, b));
        Matrix { events: self.events, bits: bits.collect() }
    }

    pub fn inverse(&self) -> Matrix {
        Matrix::of(self.events, self.pairs().map(|(from, to)| (to, from)))
    }

    pub fn then(&self, next: &Matrix) -> Matrix {
        let (mut result, width) = (Matrix::of(self.events, []), self.width());
        for (from, middle) in self.pairs() {
            (0..width)
                .for_each(|at| result.bits[from * width + at] |= next.bits[middle * width + at]);
        }
        result
    }

    /// Warshall's algorithm.
    pub fn transitive(&self) -> Matrix {
        let (mut result, width) = (self.clone(), self.width());
        for middle in self.domain() {
            for from in 0..self.events {
                for at in 0..if result.has(from, middle) { width } else { 0 } {
                    result.bits[from * width + at] |= result.bits[middle * width + at];
                }
            }
        }
        result
    }
}
