//! The tuples of one relation, in the order of their derivation, with hash indexes.
//!
//! An index chains the rows of each bucket from the newest to the oldest. So the row that undo
//! removes is always at the head of its chains, and both adding and removing take constant time.

/// The end of a chain.
const NONE: u32 = u32::MAX;
const FEWEST_BUCKETS: usize = 64;

/// One row's place in an index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Link {
    pub row: u32,
    older: u32,
    hash: u32,
}

struct Index<'a> {
    columns: &'a [usize],
    /// The newest row of each bucket. Their number is a power of two, or zero while there is no row.
    buckets: Vec<u32>,
    links: Vec<Link>,
}

pub struct Table<'a> {
    arity: usize,
    cells: Vec<u32>,
    /// The first is by all columns.
    indexes: Vec<Index<'a>>,
}

#[inline]
fn hash(key: impl Iterator<Item = u32>) -> u32 {
    let mix = |hash: u64, cell| (hash + u64::from(cell)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16;
    (key.fold(1, mix) >> 16) as u32
}

impl<'a> Table<'a> {
    /// `indexes` has the columns of each. The first has all of them, in order.
    pub fn new(indexes: &'a [Vec<usize>]) -> Self {
        let index =
            |columns: &'a Vec<usize>| Index { columns, buckets: Vec::new(), links: Vec::new() };
        Table {
            arity: indexes[0].len(),
            cells: Vec::new(),
            indexes: indexes.iter().map(index).collect(),
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.indexes[0].links.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.cells[row * self.arity..][..self.arity]
    }

    /// The rows that have `key` in the columns of one index.
    #[inline]
    pub fn matching(
        &self,
        index: usize,
        key: impl Iterator<Item = u32> + Clone,
    ) -> impl Iterator<Item = &Link> {
        let (index, hash) = (&self.indexes[index], hash(key.clone()));
        let mut next = index.buckets.get(index.bucket(hash)).copied().unwrap_or(NONE);
        let chain = std::iter::from_fn(move || {
            let link = index.links.get(next as usize)?;
            next = link.older;
            Some(link)
        });
        chain.filter(move |link| {
            let cell = |column: usize| self.cells[link.row as usize * self.arity + column];
            link.hash == hash
                && index.columns.iter().zip(key.clone()).all(|(&at, it)| cell(at) == it)
        })
    }

    #[inline]
    pub fn contains(&self, tuple: impl Iterator<Item = u32> + Clone) -> bool {
        self.matching(0, tuple).next().is_some()
    }

    /// Does nothing if the tuple is there already.
    #[inline]
    pub fn insert(&mut self, tuple: &[u32]) {
        if self.contains(tuple.iter().copied()) {
            return;
        }
        tuple.iter().for_each(|&cell| self.cells.push(cell));
        for index in &mut self.indexes {
            index.push(hash(index.columns.iter().map(|&column| tuple[column])));
        }
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.cells.truncate(len * self.arity);
        for index in &mut self.indexes {
            for link in index.links[len..].iter().rev() {
                let bucket = index.bucket(link.hash);
                index.buckets[bucket] = link.older;
            }
            index.links.truncate(len);
        }
    }
}

impl Index<'_> {
    #[inline]
    fn bucket(&self, hash: u32) -> usize {
        hash as usize & self.buckets.len().wrapping_sub(1)
    }

    #[inline]
    fn push(&mut self, hash: u32) {
        if 2 * self.links.len() >= self.buckets.len() {
            self.grow();
        }
        let (row, bucket) = (self.links.len() as u32, self.bucket(hash));
        let older = std::mem::replace(&mut self.buckets[bucket], row);
        self.links.push(Link { row, older, hash });
    }

    #[cold]
    fn grow(&mut self) {
        self.buckets = vec![NONE; FEWEST_BUCKETS.max(4 * self.buckets.len())];
        for row in 0..self.links.len() {
            let bucket = self.bucket(self.links[row].hash);
            self.links[row].older = std::mem::replace(&mut self.buckets[bucket], row as u32);
        }
    }
}
