//! The ways to strengthen a test, ordered by strength, and the cheapest that meets some clauses.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::ladders::{Strength, is_within};
use crate::outcome::Monitor;
use crate::source::Result;

/// A set of steps that has, with each step, the weaker ones of its site. So one choice is at least
/// as strong as another if it is a superset.
pub type Choice = FixedBitSet;

/// One thing that can be done at a site.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub strength: Strength,
    pub cost: u32,
}

#[derive(Default)]
pub struct Lattice {
    steps: Vec<Step>,
    /// For each step, its site.
    site_of: Vec<usize>,
    /// Each site's steps, and whether they exclude each other, as the orders of one access do.
    sites: Vec<(Range<usize>, bool)>,
}

impl Lattice {
    /// Steps are numbered as they are added. Within a site, no two may be equally strong.
    pub fn add_site(&mut self, steps: impl IntoIterator<Item = Step>, is_exclusive: bool) {
        let first = self.steps.len();
        self.steps.extend(steps);
        self.site_of.resize(self.steps.len(), self.sites.len());
        self.sites.push((first..self.steps.len(), is_exclusive));
    }

    pub fn sites(&self) -> Range<usize> {
        0..self.sites.len()
    }

    pub fn steps_of(&self, site: usize) -> Range<usize> {
        self.sites[site].0.clone()
    }

    pub fn bottom(&self) -> Choice {
        Choice::with_capacity(self.steps.len())
    }

    fn is_below(&self, weaker: usize, stronger: usize) -> bool {
        is_within(self.steps[weaker].strength, self.steps[stronger].strength)
    }

    /// Takes `step` too, unless its site already has one that excludes it.
    pub fn raise(&self, choice: &mut Choice, step: usize) {
        let (site, is_exclusive) = self.sites[self.site_of[step]].clone();
        if !is_exclusive || site.clone().all(|own| !choice[own] || self.is_below(own, step)) {
            choice.extend(site.filter(|&own| self.is_below(own, step)));
        }
    }

    /// `choice`, with these sites as strong as they can be.
    pub fn raised(&self, choice: &Choice, sites: impl IntoIterator<Item = usize>) -> Choice {
        let mut choice = choice.clone();
        for site in sites {
            self.weakest_first(site).rev().for_each(|step| self.raise(&mut choice, step));
        }
        choice
    }

    pub fn weakest_first(&self, site: usize) -> impl DoubleEndedIterator<Item = usize> {
        self.steps_of(site).sorted_by_key(|&step| self.steps[step].strength.count_ones())
    }

    /// The steps of a choice that no other of its steps implies: those that are written down.
    pub fn taken(&self, choice: &Choice) -> impl Iterator<Item = usize> {
        choice.ones().filter(|&step| {
            let mut site = self.steps_of(self.site_of[step]);
            !site.any(|other| other != step && choice[other] && self.is_below(step, other))
        })
    }

    /// Of two steps that cost the same, the weaker weighs less.
    fn weight_of(&self, step: usize) -> u64 {
        let Step { strength, cost } = self.steps[step];
        (u64::from(cost) << 20) + 16 + u64::from(strength.count_ones())
    }

    pub fn weight(&self, choice: &Choice) -> u64 {
        self.taken(choice).map(|step| self.weight_of(step)).sum()
    }

    /// The lightest choice that has a step of each clause, and includes none of `blocked`.
    pub fn lightest(
        &self,
        clauses: &[Vec<usize>],
        blocked: &[Choice],
        monitor: &Monitor,
    ) -> Result<Option<Choice>> {
        let mut cover = Cover { lattice: self, clauses, blocked, monitor, best: None };
        cover.extend(&self.bottom(), self.bottom(), 0)?;
        Ok(cover.best.map(|(choice, _)| choice))
    }
}

/// Branch and bound for a hitting set of least weight.
struct Cover<'a> {
    lattice: &'a Lattice,
    clauses: &'a [Vec<usize>],
    blocked: &'a [Choice],
    monitor: &'a Monitor,
    best: Option<(Choice, u64)>,
}

impl Cover<'_> {
    /// Branches on the open clause with the fewest steps. A step that one branch has tried is
    /// `banned` in those after it, so that no choice is met twice.
    fn extend(&mut self, choice: &Choice, mut banned: FixedBitSet, weight: u64) -> Result<()> {
        self.monitor.poll(1, 0)?;
        if self.blocked.iter().any(|found| found.is_subset(choice)) {
            return Ok(());
        }
        let lattice = self.lattice;
        let open = self.clauses.iter().filter(|clause| !clause.iter().any(|&step| choice[step]));
        let mut open = open
            .map(|clause| clause.iter().copied().filter(|&step| !banned[step]).collect_vec())
            .collect_vec();
        open.sort_by_key(Vec::len);
        let Some(least) = self.least_to_add(&open) else { return Ok(()) };
        if self.best.as_ref().is_some_and(|(_, best)| weight + least >= *best) {
            return Ok(());
        }
        let Some(clause) = open.into_iter().next() else {
            self.best = Some((choice.clone(), weight));
            return Ok(());
        };
        for step in clause.into_iter().sorted_by_key(|&step| lattice.weight_of(step)) {
            let (mut wider, mut excluded) = (choice.clone(), banned.clone());
            lattice.raise(&mut wider, step);
            if let (site, true) = &lattice.sites[lattice.site_of[step]] {
                excluded.insert_range(site.clone());
            }
            crate::source::with_stack(|| {
                self.extend(&wider, excluded, weight + lattice.weight_of(step))
            })?;
            banned.insert(step);
        }
        Ok(())
    }

    /// Clauses that share no step each need one of their own. `None` if one cannot be met.
    fn least_to_add(&self, open: &[Vec<usize>]) -> Option<u64> {
        let (mut used, mut least) = (self.lattice.bottom(), 0);
        for clause in open {
            let lightest = clause.iter().map(|&step| self.lattice.weight_of(step)).min()?;
            if !clause.iter().any(|&step| used[step]) {
                used.extend(clause.iter().copied());
                least += lightest;
            }
        }
        Some(least)
    }
}
