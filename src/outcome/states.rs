//! A compact set of final states.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::program::{Memory, Value};
use crate::source::{Result, limits};

/// Integers below this find their code without hashing.
const SMALL: usize = 16;
/// The rows that may be added before duplicates are first removed.
const FIRST_BATCH: usize = 256;

/// Rows of codes, each code an index into one table of the values seen. Codes are packed into
/// words, first column highest, so that sorting the words sorts the rows.
///
/// It is filled, then [`States::sort`]ed, and only then read. Duplicates are removed by sorting
/// whenever the rows have doubled, which is several times faster than a hash table this large.
#[derive(Clone, Debug)]
pub struct States {
    len: usize,
    packing: Packing,
    values: IndexSet<Value, FxBuildHasher>,
    /// The code of each small integer, plus one.
    small: [u32; SMALL],
    words: Vec<u64>,
    /// The number of rows at which duplicates are next removed.
    crowded: usize,
    codes: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Packing {
    columns: usize,
    /// The bits of a code are 2 to this power.
    width: u32,
}

impl Packing {
    fn words(self) -> usize {
        (self.columns << self.width).div_ceil(64)
    }

    /// The word and the shift of a column's code.
    fn place(self, column: usize) -> (usize, usize) {
        let bit = column << self.width;
        (bit / 64, 64 - (1 << self.width) - bit % 64)
    }

    fn unpack(self, row: &[u64]) -> impl Iterator<Item = u32> {
        let mask = u64::MAX >> (64 - (1 << self.width));
        (0..self.columns)
            .map(move |column| self.place(column))
            .map(move |(word, shift)| (row[word] >> shift & mask) as u32)
    }

    fn pack(self, codes: impl Iterator<Item = u32>, words: &mut Vec<u64>) {
        let (mut word, mut free) = (0, 64);
        for code in codes {
            free -= 1 << self.width;
            word |= u64::from(code) << free;
            if free == 0 {
                words.push(word);
                (word, free) = (0, 64);
            }
        }
        words.extend((free < 64).then_some(word));
    }
}

impl Default for States {
    fn default() -> Self {
        States::new(0)
    }
}

impl States {
    pub fn new(columns: usize) -> States {
        let (len, values, small, words, codes) = Default::default();
        States {
            len,
            packing: Packing { columns, width: 0 },
            values,
            small,
            words,
            crowded: FIRST_BATCH,
            codes,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    /// Adds a state, given as one value for each column.
    pub fn insert(&mut self, state: &[Value]) -> Result<()> {
        debug_assert_eq!(state.len(), self.packing.columns);
        self.codes.clear();
        for &value in state {
            let code = self.code(value);
            self.codes.push(code);
        }
        self.widen();
        self.packing.pack(self.codes.iter().copied(), &mut self.words);
        self.len += 1;
        self.keep_small()
    }

    pub fn absorb(&mut self, mut other: States) -> Result<()> {
        if self.len < other.len {
            std::mem::swap(self, &mut other);
        }
        let own: Vec<u32> = other.values().map(|value| self.code(value)).collect();
        self.widen();
        other
            .coded()
            .for_each(|row| self.packing.pack(row.map(|code| own[code as usize]), &mut self.words));
        self.len += other.len;
        self.keep_small()
    }

    #[inline]
    fn code(&mut self, value: Value) -> u32 {
        match value {
            Value::Int(small) if (small as u64) < SMALL as u64 => {
                let known = &mut self.small[small as usize];
                if *known == 0 {
                    *known = self.values.insert_full(value).0 as u32 + 1;
                }
                *known - 1
            }
            _ => self.values.insert_full(value).0 as u32,
        }
    }

    /// Makes room for the codes of all values seen.
    fn widen(&mut self) {
        while self.values.len() as u64 > 1 << (1 << self.packing.width) {
            self.repack(Packing { width: self.packing.width + 1, ..self.packing }, |code| code);
        }
    }

    fn keep_small(&mut self) -> Result<()> {
        if self.len < self.crowded { Ok(()) } else { self.remove_duplicates() }
    }

    fn remove_duplicates(&mut self) -> Result<()> {
        let size = self.packing.words();
        match size {
            0 => {}
            1 => {
                self.words.sort_unstable();
                self.words.dedup();
            }
            _ => sort_rows(&mut self.words, size),
        }
        self.len = self.words.len().checked_div(size).unwrap_or(self.len.min(1));
        // Near a limit it looks more often, so that memory stays near that of the limit.
        let columns = self.packing.columns.max(1);
        let most = limits::STATES.value().min(limits::STATE_VALUES.value() / columns);
        self.crowded = (2 * self.len).min(most).max(self.len + self.len / 8) + FIRST_BATCH;
        limits::STATES.check(self.len)?;
        limits::STATE_VALUES.check(self.len.saturating_mul(columns))
    }

    fn repack(&mut self, packing: Packing, recode: impl Fn(u32) -> u32) {
        let mut words = Vec::with_capacity(self.len * packing.words());
        self.coded().for_each(|row| packing.pack(row.map(&recode), &mut words));
        (self.packing, self.words) = (packing, words);
    }

    /// Puts the states in herd7's order: column by column, integers before addresses by name.
    pub fn sort(&mut self, memory: &Memory) -> Result<()> {
        let key = |value: Value| match value {
            Value::Int(bits) => (None, bits),
            Value::Address(variable, offset) => (Some(&memory.variable(variable).name), offset),
        };
        let unsorted: Vec<Value> = self.values().collect();
        self.values.sort_unstable_by(|&left, &right| key(left).cmp(&key(right)));
        let rank =
            |value: &Value| self.values.get_index_of(value).expect("sorting loses none") as u32;
        let ranks: Vec<u32> = unsorted.iter().map(rank).collect();
        if !ranks.is_sorted() {
            self.repack(self.packing, |code| ranks[code as usize]);
        }
        self.small = Default::default();
        self.remove_duplicates()
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec<Value>> {
        self.coded().map(|row| row.map(|code| self.values[code as usize]).collect())
    }

    /// The values that [`States::coded`] refers to, so that a writer can format each one once.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> {
        self.values.iter().copied()
    }

    pub fn coded(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = u32>> {
        (0..self.len).map(|number| self.packing.unpack(self.row(number)))
    }

    fn row(&self, number: usize) -> &[u64] {
        let size = self.packing.words();
        &self.words[number * size..][..size]
    }

    /// For two sorted sets: the states that `other` lacks, in order.
    pub fn without(&self, other: &States) -> States {
        let foreign = Vec::from_iter(self.values().map(|value| other.values.get_index_of(&value)));
        let mut sought = Vec::new();
        let mut theirs = (0..other.len).map(|number| other.row(number)).peekable();
        let mut rest =
            States { values: self.values.clone(), packing: self.packing, ..States::new(0) };
        for row in (0..self.len).map(|number| self.row(number)) {
            let codes = || self.packing.unpack(row).map(|code| foreign[code as usize]);
            if codes().all(|code| code.is_some()) {
                sought.clear();
                other.packing.pack(codes().flatten().map(|code| code as u32), &mut sought);
                while theirs.next_if(|&theirs| theirs < &sought[..]).is_some() {}
                if theirs.peek() == Some(&&sought[..]) {
                    continue;
                }
            }
            rest.words.extend_from_slice(row);
            rest.len += 1;
        }
        rest
    }

    /// Whether both have the same states. Both must be sorted.
    pub fn same_as(&self, other: &States) -> bool {
        self.len == other.len
            && self.values().eq(other.values())
            && self.coded().flatten().eq(other.coded().flatten())
    }
}

/// Sorts rows of `size` words and keeps one of each, with no second copy of them.
fn sort_rows(words: &mut Vec<u64>, size: usize) {
    let row = |number: usize| number * size..(number + 1) * size;
    let mut order = Vec::from_iter(0..words.len() / size);
    order.sort_unstable_by_key(|&number| &words[row(number)]);
    for first in 0..order.len() {
        // Each cycle of the permutation is followed once.
        let mut at = first;
        while let source = std::mem::replace(&mut order[at], at)
            && source != first
        {
            row(at).zip(row(source)).for_each(|(own, other)| words.swap(own, other));
            at = source;
        }
    }
    let mut kept = 0;
    for number in 0..order.len() {
        if kept == 0 || words[row(number)] != words[row(kept - 1)] {
            words.copy_within(row(number), kept * size);
            kept += 1;
        }
    }
    words.truncate(kept * size);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::program::samples::config(60))]

        #[test]
        fn it_is_a_sorted_set(states in (0..70usize, prop_oneof![0..4i64, 1..400i64]).prop_flat_map(|(columns, most)| vec(vec((-1..most).prop_map(Value::Int), columns), 1..700))) {
            let mut halves = [0, 1].map(|_| States::new(states[0].len()));
            for (number, state) in states.iter().chain(&states[..states.len() / 2]).enumerate() {
                halves[number % 2].insert(state).unwrap();
            }
            halves.iter_mut().for_each(|half| half.sort(&Memory::default()).unwrap());
            let [even, odd] = halves.each_ref().map(|half| BTreeSet::from_iter(half.iter()));
            let [mut all, other] = halves;
            prop_assert_eq!(Vec::from_iter(all.without(&other).iter()), Vec::from_iter(&even - &odd));
            all.absorb(other).unwrap();
            all.sort(&Memory::default()).unwrap();
            prop_assert_eq!(Vec::from_iter(all.iter()), Vec::from_iter(BTreeSet::from_iter(states)));
        }
    }
}
