//! What the tally has learnt about each key. It is only a cache: an entry that is lost or never
//! made costs time, and changes no count.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use hashbrown::HashTable;

/// The most keys that get an entry each. Only the pages in use take memory.
const MOST_DENSE: u64 = 1 << 24;
/// Past this, a sparse memo starts again: forgetting only costs time.
const MOST_SPARSE: usize = 3 << 20;

/// By the last read's source, as a bit for each write of its location: where the proposition holds,
/// and where it does not. A source that gives no execution is in both.
pub type Verdicts = (u32, u32);

pub type DenseMemo = Arc<Vec<AtomicU16>>;

pub enum Memo {
    /// Shared by the threads on one skeleton, so that each final state is worked out once. A thread
    /// that misses another's entry only repeats its work.
    Dense(DenseMemo),
    Sparse(HashTable<(u64, Verdicts)>),
}

impl Memo {
    /// `share` gives the dense memo that another thread has made, or else keeps this one.
    pub fn new(
        keys: u64,
        writes: usize,
        share: impl FnOnce(&dyn Fn() -> DenseMemo) -> DenseMemo,
    ) -> Memo {
        if keys > MOST_DENSE || writes > 8 {
            return Memo::Sparse(HashTable::new());
        }
        // Built from zeroed integers, which the system hands out without touching them.
        Memo::Dense(share(&|| {
            Arc::new(vec![0; keys as usize].into_iter().map(AtomicU16::new).collect())
        }))
    }

    #[inline]
    pub fn get(&self, key: u64) -> Verdicts {
        match self {
            Memo::Dense(entries) => {
                entries[key as usize].load(Relaxed).to_le_bytes().map(u32::from).into()
            }
            Memo::Sparse(table) => {
                table.find(hash(key), |entry| entry.0 == key).map_or((0, 0), |entry| entry.1)
            }
        }
    }

    pub fn set(&mut self, key: u64, verdicts: Verdicts) {
        match self {
            Memo::Dense(entries) => entries[key as usize]
                .store(u16::from_le_bytes([verdicts.0 as u8, verdicts.1 as u8]), Relaxed),
            Memo::Sparse(table) => {
                if table.len() >= MOST_SPARSE {
                    table.clear();
                }
                table
                    .entry(hash(key), |entry| entry.0 == key, |entry| hash(entry.0))
                    .insert((key, verdicts));
            }
        }
    }
}

/// Keeps neighbouring keys in one cache line or two. The table takes its tags from the top bits.
#[inline]
fn hash(key: u64) -> u64 {
    let (block, place) = ((key >> 3).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_right(32), key & 7);
    block.wrapping_add(place) ^ place << 61
}
