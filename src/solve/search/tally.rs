//! Counts the executions that the last reads complete, at one look-up for each group of them.
//!
//! The problem: 5MP has 20 million executions but only 400,000 final states. Working out the values
//! of each execution, and looking its state up, would cost far more than finding it.
//!
//! The idea: a final state depends on rf and on each location's last write, and not on the rest of
//! co. A *key* numbers all those choices but the last read's, as the digits of one integer. The
//! engine hands over *groups*: a key, and the sources that the model allows for the last read. The
//! [`Memo`] tells, for a key and each source, whether the proposition holds. Values are worked out
//! only for a pair that it does not know.
//!
//! For example, let the reads `a` and `b` have three writes to choose from, and let `b` come last.
//! The group (key 2, sources {0, 1}) stands for the two executions in which `a` reads write 2, and
//! `b` reads write 0 or write 1. The first time, both states are recorded. If another order of the
//! writes gives the group (2, {1, 2}), the memo has source 1, and only source 2 is worked out.
//!
//! The invariant: each pair that the memo knows has had its final state recorded, by this worker or
//! by one that shares the memo. It is sound because executions with one key and one last source
//! have the same values, whatever the rest of co is.

use std::cmp::Reverse;
use std::ops::Range;

use itertools::Itertools;

use super::Flow;
use super::memo::{DenseMemo, Memo, Verdicts};
use super::recorder::Recorder;
use super::schedule::{Choices, Step};
use crate::outcome::Outcome;
use crate::solve::engine::{Completions, Group, OpenRead, Row};
use crate::solve::unfold::{EventId, Mark, Skeleton, TermId, Valuation};

/// A read, or the end of a location, as one digit of a key.
struct Chooser {
    input: TermId,
    /// For each digit, the value of that write.
    values: Vec<TermId>,
    /// The digit's place value.
    scale: u64,
}

/// A digit whose value has been supplied.
struct Supplied {
    /// The keys that have this digit, and the higher ones supplied before it.
    keys: Range<u64>,
    before: Mark,
}

pub struct Tally<'a> {
    skeleton: &'a Skeleton<'a>,
    values: Valuation<'a>,
    /// Highest digit first.
    choosers: Vec<Chooser>,
    /// The leading digits of the last new key, most of which the next one shares.
    supplied: Vec<Supplied>,
    last_input: TermId,
    /// The writes of the last read's location.
    last_writes: Vec<EventId>,
    known: Memo,
    looked_up: Vec<Verdicts>,
    /// The place value of each read's choice, and of each location's last write.
    scales: Vec<u64>,
    /// Each write's number among those of its location.
    digits: Vec<u64>,
}

impl<'a> Tally<'a> {
    /// For the closing `steps` of a search, all reads. `None` if the keys do not fit.
    pub fn new<R: Row>(
        skeleton: &'a Skeleton<'a>,
        values: &Valuation<'a>,
        choices: &Choices<R>,
        steps: &[Step],
        share: impl FnOnce(&dyn Fn() -> DenseMemo) -> DenseMemo,
    ) -> Option<(Self, Completions<R>)> {
        let (events, &Step::Read(last)) = (&skeleton.events, steps.last()?) else { return None };
        let (mut scales, mut digits, mut choosers) =
            (vec![0; events.len()], vec![0; events.len()], Vec::new());
        let writes_at = |initial: EventId| choices.writes[initial] | R::only(initial);
        skeleton.initial_writes().for_each(|initial| {
            writes_at(initial).events().zip(0..).for_each(|(write, digit)| digits[write] = digit)
        });
        // The choices that change most often are the lowest digits, so that their keys lie together.
        let reads = choices.reads.iter().fold(R::EMPTY, |all, &reads| all | reads).without(last);
        let reads = reads.events().sorted_by_key(|&read| {
            Reverse(steps.iter().position(|&step| step == Step::Read(read)))
        });
        let reads = reads.filter_map(|read| {
            Some((read, events[read].read?, skeleton.initial_of(read)?, choices.sources[read]))
        });
        let ends =
            skeleton.finals.iter().zip(skeleton.initial_writes()).filter_map(
                |(&input, initial)| Some((initial, input?, initial, writes_at(initial))),
            );
        let mut next_scale = 1u64;
        for (chooser, input, initial, sources) in reads.chain(ends) {
            let (options, scale) =
                if sources.count() > 1 { (writes_at(initial), next_scale) } else { (sources, 0) };
            choosers.push(Chooser {
                input,
                values: options.events().filter_map(|write| events[write].written).collect(),
                scale: next_scale,
            });
            scales[chooser] = scale;
            next_scale = next_scale.checked_mul(options.count() as u64)?;
        }
        choosers.reverse();
        let open = |step: &Step| match *step {
            Step::Read(read) => {
                Some(OpenRead { read, sources: choices.sources[read], scale: scales[read] })
            }
            _ => None,
        };
        let completions =
            Completions::new(steps.iter().map(open).collect::<Option<_>>()?, digits.clone());
        let last_writes = Vec::from_iter(writes_at(skeleton.initial_of(last)?).events());
        let known = (last_writes.len() <= u32::EVENTS)
            .then(|| Memo::new(next_scale, last_writes.len(), share))?;
        let (values, last_input, looked_up) = (values.clone(), events[last].read?, Vec::new());
        Some((
            Tally {
                skeleton,
                values,
                choosers,
                supplied: Vec::new(),
                last_input,
                last_writes,
                known,
                looked_up,
                scales,
                digits,
            },
            completions,
        ))
    }

    /// What a read, or the end of a location, adds to the key by choosing `write`.
    pub fn key(&self, chooser: EventId, write: EventId) -> u64 {
        self.scales[chooser] * self.digits[write]
    }

    pub fn count<R: Row>(
        &mut self,
        groups: &[Group<R>],
        recorder: &mut Recorder,
        outcome: &mut Outcome,
    ) -> Flow {
        let (mut positive, mut negative) = (0, 0);
        // A loop this short lets many look-ups wait for memory at once.
        let mut looked_up = std::mem::take(&mut self.looked_up);
        looked_up.extend(groups.iter().map(|&(key, _)| self.known.get(key)));
        for (&(key, sources), mut known) in groups.iter().zip(looked_up.drain(..)) {
            let sources = self
                .last_writes
                .iter()
                .rfold(0, |bits, &write| bits << 1 | u32::from(sources.has(write)));
            if sources.meets(!(known.0 | known.1)) {
                known = self.learn(key, sources, recorder, outcome)?;
            }
            positive += (sources & !known.1).count();
            negative += (sources & !known.0).count();
        }
        self.looked_up = looked_up;
        Ok(recorder.count(positive as u128, negative as u128)?)
    }

    #[cold]
    fn learn(
        &mut self,
        key: u64,
        sources: u32,
        recorder: &mut Recorder,
        outcome: &mut Outcome,
    ) -> Flow<Verdicts> {
        let (mut known, possible) = (self.known.get(key), self.supply_digits(key));
        let values = &mut self.values;
        for source in (sources & !(known.0 | known.1)).events() {
            let mark = values.mark();
            let supplied = possible
                && self.skeleton.events[self.last_writes[source]]
                    .written
                    .is_some_and(|written| values.supply(self.last_input, written));
            let holds = (supplied && recorder.has_values(values)?)
                .then(|| recorder.record(values, outcome))
                .transpose()?;
            values.undo(mark);
            known = (
                known.0 | u32::only(source).when(holds != Some(false)),
                known.1 | u32::only(source).when(holds != Some(true)),
            );
        }
        self.known.set(key, known);
        Ok(known)
    }

    /// False if the values of the key's choices rule it out.
    fn supply_digits(&mut self, key: u64) -> bool {
        while let Some(stale) = self.supplied.pop_if(|digit| !digit.keys.contains(&key)) {
            self.values.undo(stale.before);
        }
        for Chooser { input, values: options, scale } in &self.choosers[self.supplied.len()..] {
            let higher = self.supplied.last().map_or(0, |digit| digit.keys.start);
            let (digit, before) = ((key - higher) / scale, self.values.mark());
            if !self.values.supply(*input, options[digit as usize]) {
                self.values.undo(before);
                return false;
            }
            let start = higher + digit * scale;
            self.supplied.push(Supplied { keys: start..start + scale, before });
        }
        true
    }
}
