//! Remembers what the last read's sources led to, so that most executions cost one look-up.
//!
//! The final state depends on rf and on the last writes, and not on the rest of co. The key numbers
//! all those choices but the last read's.

use rustc_hash::FxHashMap;

use super::schedule::{Choices, Schedule, Step};
use crate::engine::Row;
use crate::unfold::Skeleton;

/// Past this, it starts again: forgetting only costs time.
const MOST_BYTES: usize = 48 << 20;

/// The sources with which the proposition holds, and those with which it does not. A source that
/// gives no execution is in both.
#[derive(Clone, Copy)]
pub struct Verdicts<R> {
    pub positive: R,
    pub negative: R,
}

pub struct Tally<R> {
    /// The place value of each read's choice, or of a location's last write.
    scales: Vec<u64>,
    /// Each write's number among those of its location.
    digits: Vec<u64>,
    known: FxHashMap<u64, Verdicts<R>>,
}

impl<R: Row> Tally<R> {
    /// One whose keys are all 0.
    pub fn unused(events: usize) -> Self {
        Tally { scales: vec![0; events], digits: vec![0; events], known: FxHashMap::default() }
    }

    /// `None` if the last step is no read, or the keys do not fit.
    pub fn new(skeleton: &Skeleton, choices: &Choices<R>, schedule: &Schedule) -> Option<Self> {
        let &Step::Read(last) = schedule.steps.last()? else { return None };
        let (mut tally, mut scale) = (Tally::unused(skeleton.events.len()), 1u64);
        for (location, writes) in choices.writes.iter().enumerate() {
            writes.events().zip(1..).for_each(|(write, digit)| tally.digits[write] = digit);
            let reads = choices.reads[location]
                .without(last)
                .events()
                .filter(|&read| choices.sources[read].count() > 1);
            for chooser in reads.chain(skeleton.finals[location].map(|_| location)) {
                tally.scales[chooser] = scale;
                scale = scale.checked_mul(writes.count() as u64 + 1)?;
            }
        }
        Some(tally)
    }

    /// What a read, or a location's end, adds to the key by choosing `write`.
    #[inline]
    pub fn key(&self, chooser: usize, write: usize) -> u64 {
        self.scales[chooser] * self.digits[write]
    }

    #[inline]
    pub fn get(&self, key: u64) -> Verdicts<R> {
        self.known.get(&key).copied().unwrap_or(Verdicts { positive: R::EMPTY, negative: R::EMPTY })
    }

    pub fn set(&mut self, key: u64, verdicts: Verdicts<R>) {
        if self.known.len() * size_of::<(u64, Verdicts<R>)>() >= MOST_BYTES {
            self.known.clear();
        }
        self.known.insert(key, verdicts);
    }
}
