//! The search for a monotonic bijective morphism.
//!
//! It covers the target's events from the earliest on. Each event of the source keeps the set of
//! events that it may still map to, so a dead end shows as soon as one such set is empty.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::string::{Set, set_of};
use super::{Composition, PartialString, members};
use crate::outcome::Monitor;
use crate::source::Result;

/// Past this many, the dead ends are forgotten, to bound memory.
const REMEMBERED: usize = 50_000;

/// For each event of `source`, its image in `target`. There is one exactly if `target` refines `source`.
pub fn find(
    source: &PartialString,
    target: &PartialString,
    monitor: &Monitor,
) -> Result<Option<Vec<usize>>> {
    monitor.poll(0, 0)?;
    if source.size() != target.size() || sorted_labels(source) != sorted_labels(target) {
        return Ok(None);
    }
    let [source_later, target_later] = [source, target]
        .map(|string| (0..string.size()).map(|event| string.later(event)).collect_vec());
    let (needed, offered) =
        (surroundings(source, &source_later), surroundings(target, &target_later));
    let images = |event: usize| {
        set_of((0..target.size()).filter(|&image| {
            source.events()[event].label == target.events()[image].label
                && needed[event]
                    .iter()
                    .zip(&offered[image])
                    .all(|(needed, offered)| needed <= offered)
        }))
    };
    let candidates = (0..source.size()).map(images).collect_vec();
    if candidates.contains(&0) {
        return Ok(None);
    }

    let parts = source.factors(Composition::Concurrent, source.all());
    let shapes = parts.iter().map(|&part| source.restrict(part)).collect_vec();
    let shape = |part: usize| {
        shapes.iter().position(|shape| *shape == shapes[part]).expect("it equals itself")
    };
    let mut search = Search {
        source,
        source_later,
        target_later,
        schedule: (0..target.size())
            .sorted_by_key(|&event| target.events()[event].earlier.count_ones())
            .collect(),
        parts: parts.iter().enumerate().map(|(number, &part)| (shape(number), part)).collect(),
        dead_ends: FxHashSet::default(),
        images: vec![0; source.size()],
        monitor,
    };
    Ok(search.extend(source.all(), &candidates)?.then_some(search.images))
}

fn sorted_labels(string: &PartialString) -> Vec<&str> {
    string.events().iter().map(|event| &*event.label).sorted().collect()
}

/// For each event, how many events of each label lie before it and after it.
fn surroundings(string: &PartialString, later: &[Set]) -> Vec<Vec<u32>> {
    let with_label =
        |label: &str| set_of(string.events().iter().positions(|event| &*event.label == label));
    let labelled = sorted_labels(string).into_iter().dedup().map(with_label).collect_vec();
    let counts = |sides: [Set; 2]| {
        labelled.iter().flat_map(|set| sides.map(|side| (side & set).count_ones())).collect()
    };
    string
        .events()
        .iter()
        .zip(later)
        .map(|(event, &later)| counts([event.earlier, later]))
        .collect()
}

struct Search<'a> {
    source: &'a PartialString,
    source_later: Vec<Set>,
    target_later: Vec<Set>,
    /// The target's events, each after those that precede it.
    schedule: Vec<usize>,
    /// The source's concurrent parts, each with a number that equal ones share.
    parts: Vec<(usize, Set)>,
    dead_ends: FxHashSet<Vec<Set>>,
    images: Vec<usize>,
    monitor: &'a Monitor,
}

impl Search<'_> {
    /// Maps the events of `open`, each to one of its `candidates`.
    fn extend(&mut self, open: Set, candidates: &[Set]) -> Result<bool> {
        let remaining = open.count_ones();
        let Some(&image) = self.schedule.get(self.schedule.len() - remaining as usize) else {
            return Ok(true);
        };
        self.monitor.poll(1, 0)?;
        let covered = members(open).fold(0, |covered, event| covered | candidates[event]);
        if covered.count_ones() < remaining || members(open).any(|event| candidates[event] == 0) {
            return Ok(false);
        }
        let state = self.up_to_symmetry(candidates);
        if self.dead_ends.contains(&state) {
            return Ok(false);
        }
        let ready = members(open).filter(|&event| {
            candidates[event] >> image & 1 == 1 && self.source.events()[event].earlier & open == 0
        });
        // Two events with the same candidates and the same successors are interchangeable.
        for event in
            ready.unique_by(|&event| (candidates[event], self.source_later[event])).collect_vec()
        {
            let mut narrowed = candidates.iter().map(|set| set & !(1 << image)).collect_vec();
            members(self.source_later[event])
                .for_each(|later| narrowed[later] &= self.target_later[image]);
            (narrowed[event], self.images[event]) = (0, image);
            if self.extend(open & !(1 << event), &narrowed)? {
                return Ok(true);
            }
        }
        if self.dead_ends.len() >= REMEMBERED {
            self.dead_ends.clear();
        }
        self.dead_ends.insert(state);
        Ok(false)
    }

    /// A key for the search's state. Two states get the same key if exchanging equal concurrent
    /// parts of the source turns one into the other.
    fn up_to_symmetry(&self, candidates: &[Set]) -> Vec<Set> {
        let parts = self.parts.iter().map(|&(shape, part)| {
            (shape, members(part).map(|event| candidates[event]).collect_vec())
        });
        parts.sorted().flat_map(|(_, candidates)| candidates).collect()
    }
}
