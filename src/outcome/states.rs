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

    /// The bits of one code.
    fn mask(self) -> u64 {
        u64::MAX >> (64 - (1 << self.width))
    }

    fn unpack(self, row: &[u64]) -> impl Iterator<Item = u32> {
        self.unpack_from(0, row)
    }

    fn unpack_from(self, first: usize, row: &[u64]) -> impl Iterator<Item = u32> {
        let mask = self.mask();
        (first..self.columns)
            .map(move |column| self.place(column))
            .map(move |(word, shift)| (row[word] >> shift & mask) as u32)
    }

    /// The columns at the start in which two rows agree.
    fn common(self, a: &[u64], b: &[u64]) -> usize {
        let differences = a.iter().zip(b).map(|(a, b)| a ^ b);
        match differences.enumerate().find(|&(_, bits)| bits != 0) {
            Some((word, bits)) => (64 * word + bits.leading_zeros() as usize) >> self.width,
            None => self.columns,
        }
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

    /// A way to add many states, each of which is much like the one before. It starts at `state`.
    pub fn editor(&mut self, state: &[Value]) -> Editor<'_> {
        let row = vec![0; self.packing.words()];
        let mut editor = Editor { states: self, row };
        state.iter().enumerate().for_each(|(column, &value)| editor.set(column, value));
        editor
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

    /// Replaces each code by its entry in `new`.
    fn recode(&mut self, new: &[u32]) {
        let (packing, bits) = (self.packing, 1 << self.packing.width);
        if bits > u8::BITS || self.words.len() < FIRST_BATCH {
            return self.repack(packing, |code| new[code as usize]);
        }
        // A table translates all the codes of a byte at once.
        let table: [u8; 256] = std::array::from_fn(|byte| {
            let old = |shift: u32| byte >> shift & packing.mask() as usize;
            let moved = |shift: u32| new.get(old(shift)).map_or(0, |&code| (code as u8) << shift);
            (0..u8::BITS).step_by(bits as usize).map(moved).sum()
        });
        let (last, shift) = packing.place(packing.columns - 1);
        for row in self.words.chunks_mut(packing.words()) {
            for word in &mut *row {
                *word = u64::from_le_bytes(word.to_le_bytes().map(|byte| table[usize::from(byte)]));
            }
            row[last] &= u64::MAX << shift;
        }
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
            self.recode(&ranks);
        }
        self.small = Default::default();
        self.remove_duplicates()
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec<Value>> {
        self.coded().map(|row| row.map(|code| self.values[code as usize]).collect())
    }

    /// The values that [`States::changes`] refers to, so that a writer can format each one once.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> {
        self.values.iter().copied()
    }

    /// For each state, the first column in which it differs from the one before, and its codes from
    /// there on.
    pub fn changes(&self) -> impl Iterator<Item = (usize, impl Iterator<Item = u32>)> {
        (0..self.len).map(|number| {
            let (row, before) = (self.row(number), number.checked_sub(1));
            let first = before.map_or(0, |before| self.packing.common(self.row(before), row));
            (first, self.packing.unpack_from(first, row))
        })
    }

    fn coded(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = u32>> {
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

/// One packed state, which is changed a column at a time.
pub struct Editor<'a> {
    states: &'a mut States,
    row: Vec<u64>,
}

impl Editor<'_> {
    #[inline]
    pub fn set(&mut self, column: usize, value: Value) {
        let (code, packing) = (u64::from(self.states.code(value)), self.states.packing);
        if code > packing.mask() {
            self.states.widen();
            let narrow = std::mem::take(&mut self.row);
            self.states.packing.pack(packing.unpack(&narrow), &mut self.row);
        }
        let packing = self.states.packing;
        let (word, shift) = packing.place(column);
        self.row[word] = self.row[word] & !(packing.mask() << shift) | code << shift;
    }

    /// Adds the state as it is now.
    pub fn insert(&mut self) -> Result<()> {
        self.states.words.extend_from_slice(&self.row);
        self.states.len += 1;
        self.states.keep_small()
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
                if number % 3 == 0 {
                    let mut editor = halves[number % 2].editor(&states[0]);
                    state.iter().enumerate().for_each(|(column, &value)| editor.set(column, value));
                    editor.insert().unwrap();
                } else {
                    halves[number % 2].insert(state).unwrap();
                }
            }
            halves.iter_mut().for_each(|half| half.sort(&Memory::default()).unwrap());
            let [even, odd] = halves.each_ref().map(|half| BTreeSet::from_iter(half.iter()));
            let [mut all, other] = halves;
            prop_assert_eq!(Vec::from_iter(all.without(&other).iter()), Vec::from_iter(&even - &odd));
            all.absorb(other).unwrap();
            all.sort(&Memory::default()).unwrap();
            let (values, mut state) = (Vec::from_iter(all.values()), Vec::new());
            for ((first, codes), expected) in all.changes().zip(all.iter()) {
                state.truncate(first);
                state.extend(codes.map(|code| values[code as usize]));
                prop_assert_eq!(&state, &expected);
            }
            prop_assert_eq!(Vec::from_iter(all.iter()), Vec::from_iter(BTreeSet::from_iter(states)));
        }
    }
}
