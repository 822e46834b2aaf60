//! Counts the executions that the last reads complete, at one look-up for each group of them.
//!
//! The final state depends on rf and on the last writes, and not on the rest of co. A key numbers
//! all those choices but the last read's. Values are worked out only for a key that is new.

use rustc_hash::FxHashMap;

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
    scale: u64,
    /// For each digit, the value of that write.
    values: Vec<TermId>,
}

pub struct Tally<'a, R> {
    skeleton: &'a Skeleton<'a>,
    /// With nothing supplied.
    values: Valuation<'a>,
    choosers: Vec<Chooser>,
    last_input: TermId,
    known: FxHashMap<u64, Verdicts<R>>,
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
        let mut next_scale = 1u64;
        for (location, &writes) in choices.writes.iter().enumerate() {
            let writes = writes | R::only(location);
            writes.events().zip(0..).for_each(|(write, digit)| digits[write] = digit);
            let reads = choices.reads[location]
                .without(last)
                .events()
                .filter_map(|read| Some((read, events[read].read?, choices.sources[read])));
            for (chooser, input, sources) in
                reads.chain(skeleton.finals[location].map(|input| (location, input, writes)))
            {
                let (options, scale) =
                    if sources.count() > 1 { (writes, next_scale) } else { (sources, 0) };
                choosers.push(Chooser {
                    input,
                    scale,
                    values: options.events().filter_map(|write| events[write].written).collect(),
                });
                scales[chooser] = scale;
                next_scale = next_scale.checked_mul(options.count() as u64)?;
            }
        }
        let open = |step: &Step| match *step {
            Step::Read(read) => {
                Some(OpenRead { read, sources: choices.sources[read], scale: scales[read] })
            }
            _ => None,
        };
        let completions =
            Completions::new(steps.iter().map(open).collect::<Option<_>>()?, digits.clone());
        let (values, last_input, known) =
            (values.clone(), events[last].read?, FxHashMap::default());
        Some((Tally { skeleton, values, choosers, last_input, known, scales, digits }, completions))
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
        for &(key, sources) in groups {
            let mut known = self.known.get(&key).copied().unwrap_or((R::EMPTY, R::EMPTY));
            if sources.meets(!(known.0 | known.1)) {
                known = self.learn(key, sources, known, recorder, outcome)?;
            }
            positive += (sources & !known.1).count();
            negative += (sources & !known.0).count();
        }
        Ok(recorder.count(positive as u128, negative as u128)?)
    }

    #[cold]
    fn learn(
        &mut self,
        key: u64,
        sources: R,
        mut known: Verdicts<R>,
        recorder: &mut Recorder,
        outcome: &mut Outcome,
    ) -> Flow<Verdicts<R>> {
        let (root, values) = (self.values.mark(), &mut self.values);
        let possible = self.choosers.iter().all(|Chooser { input, scale, values: options }| {
            values.supply(
                *input,
                options[(key.checked_div(*scale).unwrap_or(0) % options.len() as u64) as usize],
            )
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
        self.known.insert(key, known);
        Ok(known)
    }
}
