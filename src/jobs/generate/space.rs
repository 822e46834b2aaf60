//! The programs of a given size that can hold a minimal cycle, once each up to renaming.

use itertools::Itertools;

use super::case::{Access, Case, Kind};
use crate::outcome::Monitor;
use crate::source::Result;

/// Each way to write `total` as a sum of descending parts, none above `largest`.
pub fn partitions(total: usize, largest: usize) -> Vec<Vec<usize>> {
    if total == 0 {
        return vec![Vec::new()];
    }
    let with_first = |first: usize| {
        partitions(total - first, first).into_iter().map(move |rest| [vec![first], rest].concat())
    };
    (1..=total.min(largest)).flat_map(with_first).collect()
}

/// Each way to give locations to so many accesses.
pub fn placements(accesses: usize) -> Vec<Vec<usize>> {
    (0..accesses).fold(vec![Vec::new()], |shorter, _| {
        let extend = |used: Vec<usize>| {
            (0..=used.iter().max().map_or(0, |last| last + 1))
                .map(move |next| [&used[..], &[next]].concat())
        };
        shorter.into_iter().flat_map(extend).collect()
    })
}

/// Whether one cycle can pass through all accesses. It follows program order forward, and goes
/// either way between two accesses to a location, of which one writes. `stores` has a bit for each
/// access that writes.
pub fn can_be_one_cycle(lengths: &[usize], stores: u32, locations: &[usize]) -> bool {
    let count = locations.len();
    let mut reach = [0u32; u32::BITS as usize];
    let mut start = 0;
    for length in lengths {
        (start..start + length - 1).for_each(|access| reach[access] |= 2 << access);
        start += length;
    }
    for (left, right) in itertools::iproduct!(0..count, 0..count) {
        let conflicts =
            locations[left] == locations[right] && (stores >> left | stores >> right) & 1 == 1;
        reach[left] |= u32::from(conflicts || left == right) << right;
    }
    for (through, from) in itertools::iproduct!(0..count, 0..count) {
        if reach[from] >> through & 1 == 1 {
            reach[from] |= reach[through];
        }
    }
    reach[..count].iter().all(|row| row.count_ones() as usize == count)
}

/// They have no orderings and no outcome.
pub fn programs(accesses: usize, with_updates: bool, monitor: &Monitor) -> Result<Vec<Case>> {
    let mut found = indexmap::IndexSet::new();
    for updates in 0..=if with_updates { accesses / 2 } else { 0 } {
        let count = accesses - updates;
        let all = [Kind::Write, Kind::Read, Kind::Update];
        let mixes = std::iter::repeat_n(all, count).multi_cartesian_product();
        let mixes =
            mixes.filter(|mix| mix.iter().filter(|&&it| it == Kind::Update).count() == updates);
        let placements = placements(count);
        for (kinds, lengths) in mixes.cartesian_product(partitions(count, count)) {
            monitor.poll(0, 0)?;
            let stores = kinds.iter().positions(|&it| it != Kind::Read).map(|at| 1 << at).sum();
            let connected = placements.iter().filter(|it| can_be_one_cycle(&lengths, stores, it));
            found.extend(
                connected.map(|locations| program(&lengths, &kinds, locations).canonical()),
            );
        }
    }
    Ok(found.into_iter().collect())
}

pub fn program(lengths: &[usize], kinds: &[Kind], locations: &[usize]) -> Case {
    let access = |(value, (&kind, &location))| {
        Access::new(kind, location, if kind == Kind::Read { 0 } else { value })
    };
    let mut accesses = (1..).zip(kinds.iter().zip(locations)).map(access);
    let threads = lengths.iter().map(|&length| accesses.by_ref().take(length).collect()).collect();
    Case { threads, finals: vec![None; locations.len()] }
}

/// The program with each value for each read, and for each location that has several writes.
pub fn outcomes(program: &Case) -> impl Iterator<Item = Case> {
    let seen = program.all().filter(|it| it.reads()).map(|read| {
        let others = program.values(read.location).filter(|&value| value != read.written);
        std::iter::once(0).chain(others).map(Some).collect_vec()
    });
    let finals = (0..program.finals.len()).map(|location| {
        let values = program.values(location).map(Some).collect_vec();
        if values.len() > 1 { values } else { vec![None] }
    });
    let outcomes = seen.chain(finals).collect_vec().into_iter().multi_cartesian_product();
    outcomes.map(|values| program.with_outcome(values.into_iter()))
}
