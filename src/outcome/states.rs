//! A compact set of final states.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::program::{Memory, Value};
use crate::source::{Result, limits};

/// Rows of codes, each code an index into one table of the values seen.
#[derive(Clone, Debug, Default)]
pub struct States {
    columns: usize,
    len: usize,
    values: IndexSet<Value, FxBuildHasher>,
    codes: Vec<u32>,
    /// Row numbers by the hash of their codes. Sorting empties it; inserting fills it again.
    rows: HashTable<u32>,
}

impl States {
    pub fn new(columns: usize) -> States {
        States { columns, ..States::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds a state, given as one value for each column.
    pub fn insert(&mut self, state: &[Value]) -> Result<()> {
        debug_assert_eq!(state.len(), self.columns);
        let start = self.codes.len();
        for &value in state {
            self.codes.push(self.values.insert_full(value).0 as u32);
        }
        let (codes, columns) = (&self.codes, self.columns);
        let row = |number: u32| &codes[number as usize * columns..][..columns];
        let hash = |&number: &u32| FxBuildHasher.hash_one(row(number));
        for number in self.rows.len() as u32..self.len as u32 {
            self.rows.insert_unique(hash(&number), number, hash);
        }
        let new = self.len as u32;
        if self.rows.find(hash(&new), |&known| row(known) == row(new)).is_some() {
            self.codes.truncate(start);
            return Ok(());
        }
        self.rows.insert_unique(hash(&new), new, hash);
        self.len += 1;
        limits::STATES.check(self.len)
    }

    pub fn absorb(&mut self, other: States) -> Result<()> {
        if self.len == 0 {
            *self = other;
            return Ok(());
        }
        other.iter().try_for_each(|state| self.insert(&state))
    }

    /// Puts the states in herd7's order: column by column, integers before addresses by name.
    pub fn sort(&mut self, memory: &Memory) {
        let key = |value: Value| match value {
            Value::Int(bits) => (None, bits),
            Value::Address(variable, offset) => (Some(&memory.variable(variable).name), offset),
        };
        let unsorted: Vec<Value> = self.values.iter().copied().collect();
        self.values.sort_unstable_by(|&left, &right| key(left).cmp(&key(right)));
        let rank = |value: &Value| self.values.get_index_of(value).unwrap_or_default() as u32;
        let ranks: Vec<u32> = unsorted.iter().map(rank).collect();
        self.codes.iter_mut().for_each(|code| *code = ranks[*code as usize]);
        self.rows = HashTable::new();
        if self.columns > 0 {
            let mut rows: Vec<&[u32]> = self.codes.chunks_exact(self.columns).collect();
            rows.sort_unstable();
            self.codes = rows.concat();
        }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec<Value>> {
        self.coded().map(|row| row.iter().map(|&code| self.values[code as usize]).collect())
    }

    /// The values that [`States::coded`] refers to, so that a writer can format each one once.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> {
        self.values.iter().copied()
    }

    pub fn coded(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        (0..self.len).map(|number| &self.codes[number * self.columns..][..self.columns])
    }
}
