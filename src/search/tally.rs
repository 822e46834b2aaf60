//! Counts the executions that the last reads complete, at one look-up for each group of them.
//!
//! The final state depends on rf and on the last writes, and not on the rest of co. A key numbers
//! all those choices but the last read's. Values are worked out only for a key that is new.

use std::cmp::Reverse;

use hashbrown::HashTable;
use itertools::Itertools;

use super::Flow;
use super::recorder::Recorder;
use super::schedule::{Choices, Step};
use crate::engine::Row;
use crate::engine::matrix::{Completions, Group, OpenRead};
use crate::outcome::Outcome;
use crate::unfold::{Skeleton, TermId, Valuation};

/// Past this, it starts again: forgetting only costs time.
const MOST_BYTES: usize = 48 << 20;

/// The sources with which the proposition holds, and those with which it does not. A source that
/// gives no execution is in both.
type Verdicts<R> = (R, R);

/// A read, or the end of a location, as one digit of a key.
struct Chooser {
    input: TermId,
    /// For each digit, the value of that write.
    values: Vec<TermId>,
}

pub struct Tally<'a, R> {
    skeleton: &'a Skeleton<'a>,
    /// With nothing supplied.
    values: Valuation<'a>,
    choosers: Vec<Chooser>,
    last_input: TermId,
    known: HashTable<(u64, Verdicts<R>)>,
    looked_up: Vec<Verdicts<R>>,
    /// The place value of each read's choice, and of each location's last write.
    scales: Vec<u64>,
    /// Each write's number among those of its location.
    digits: Vec<u64>,
}

impl<'a, R: Row> Tally<'a, R> {
    /// For the closing `steps` of a search, all reads. `None` if the keys do not fit.
    pub fn new(
        skeleton: &'a Skeleton<'a>,
        values: &Valuation<'a>,
        choices: &Choices<R>,
        steps: &[Step],
    ) -> Option<(Self, Completions<R>)> {
        let (events, &Step::Read(last)) = (&skeleton.events, steps.last()?) else { return None };
        let (mut scales, mut digits, mut choosers) =
            (vec![0; events.len()], vec![0; events.len()], Vec::new());
        let writes_at = |location: usize| choices.writes[location] | R::only(location);
        (0..skeleton.locations()).for_each(|location| {
            writes_at(location).events().zip(0..).for_each(|(write, digit)| digits[write] = digit)
        });
        // The choices that change most often are the lowest digits, so that their keys lie together.
        let reads = choices.reads.iter().fold(R::EMPTY, |all, &reads| all | reads).without(last);
        let reads = reads.events().sorted_by_key(|&read| {
            Reverse(steps.iter().position(|&step| step == Step::Read(read)))
        });
        let reads = reads.filter_map(|read| {
            Some((read, events[read].read?, skeleton.initial_of(read)?, choices.sources[read]))
        });
        let ends = skeleton.finals.iter().zip(0..).filter_map(|(&input, location)| {
            Some((location, input?, location, writes_at(location)))
        });
        let mut next_scale = 1u64;
        for (chooser, input, location, sources) in reads.chain(ends) {
            let (options, scale) =
                if sources.count() > 1 { (writes_at(location), next_scale) } else { (sources, 0) };
            choosers.push(Chooser {
                input,
                values: options.events().filter_map(|write| events[write].written).collect(),
            });
            scales[chooser] = scale;
            next_scale = next_scale.checked_mul(options.count() as u64)?;
        }
        let open = |step: &Step| match *step {
            Step::Read(read) => {
                Some(OpenRead { read, sources: choices.sources[read], scale: scales[read] })
            }
            _ => None,
        };
        let completions =
            Completions::new(steps.iter().map(open).collect::<Option<_>>()?, digits.clone());
        let (values, last_input, known) = (values.clone(), events[last].read?, HashTable::new());
        Some((
            Tally {
                skeleton,
                values,
                choosers,
                last_input,
                known,
                looked_up: Vec::new(),
                scales,
                digits,
            },
            completions,
        ))
    }

    /// What a read, or the end of a location, adds to the key by choosing `write`.
    pub fn key(&self, chooser: usize, write: usize) -> u64 {
        self.scales[chooser] * self.digits[write]
    }

    pub fn count(
        &mut self,
        groups: &[Group<R>],
        recorder: &mut Recorder,
        outcome: &mut Outcome,
    ) -> Flow {
        let (mut positive, mut negative) = (0, 0);
        // A loop this short lets many look-ups wait for memory at once.
        let mut looked_up = std::mem::take(&mut self.looked_up);
        looked_up.extend(groups.iter().map(|&(key, _)| self.look_up(key)));
        for (&(key, sources), mut known) in groups.iter().zip(looked_up.drain(..)) {
            if sources.meets(!(known.0 | known.1)) {
                known = self.learn(key, sources, recorder, outcome)?;
            }
            positive += (sources & !known.1).count();
            negative += (sources & !known.0).count();
        }
        self.looked_up = looked_up;
        Ok(recorder.count(positive as u128, negative as u128)?)
    }

    #[inline]
    fn look_up(&self, key: u64) -> Verdicts<R> {
        self.known
            .find(hash(key), |entry| entry.0 == key)
            .map_or((R::EMPTY, R::EMPTY), |entry| entry.1)
    }

    #[cold]
    fn learn(
        &mut self,
        key: u64,
        sources: R,
        recorder: &mut Recorder,
        outcome: &mut Outcome,
    ) -> Flow<Verdicts<R>> {
        let (mut known, mut digits) = (self.look_up(key), key);
        let (root, values) = (self.values.mark(), &mut self.values);
        let possible = self.choosers.iter().all(|Chooser { input, values: options }| {
            let digit = digits % options.len() as u64;
            digits /= options.len() as u64;
            values.supply(*input, options[digit as usize])
        });
        for write in (sources & !(known.0 | known.1)).events() {
            let mark = values.mark();
            let supplied = possible
                && self.skeleton.events[write]
                    .written
                    .is_some_and(|written| values.supply(self.last_input, written));
            let holds = (supplied && recorder.has_values(values)?)
                .then(|| recorder.record(values, outcome))
                .transpose()?;
            values.undo(mark);
            known = (
                known.0 | R::only(write).when(holds != Some(false)),
                known.1 | R::only(write).when(holds != Some(true)),
            );
        }
        values.undo(root);
        if self.known.len() * size_of::<(u64, Verdicts<R>)>() >= MOST_BYTES {
            self.known.clear();
        }
        self.known
            .entry(hash(key), |entry| entry.0 == key, |entry| hash(entry.0))
            .insert((key, known));
        Ok(known)
    }
}

/// Keeps neighbouring keys in one cache line or two. The table takes its tags from the top bits.
#[inline]
fn hash(key: u64) -> u64 {
    let (block, place) = ((key >> 3).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_right(32), key & 7);
    block.wrapping_add(place) ^ place << 61
}
