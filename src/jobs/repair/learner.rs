//! Finds the cheapest choices that are good, by learning a clause from each one that is not.
//!
//! A choice that still has a bad execution is *grown*: it takes every step that leaves it bad. Any
//! good choice must then have one of the steps that were left out, and that is the clause. The next
//! choice to try is the cheapest that meets all clauses, so the first good one is the cheapest.
//!
//! In message passing, the empty choice grows to all steps of the writer and the useless ones of
//! the reader. That gives "the reader acquires, or has a fence between its loads". The acquire alone
//! grows likewise and gives the writer's clause, and the third choice is good.
//!
//! The invariant is that every good choice meets every clause. It rests on one assumption, that
//! strengthening a test allows nothing new. Under a model that breaks it, a cheaper choice may be
//! missed, but a choice is only ever called good after it has itself been tried.

use std::ops::Range;
use std::time::Duration;

use super::lattice::{Choice, Lattice};
use crate::outcome::Monitor;
use crate::source::Result;

/// A search that has taken this long may run out of time, and should then have something to show.
const LONG_SEARCH: Duration = Duration::from_millis(100);

pub struct Learner<'a> {
    lattice: &'a Lattice,
    monitor: &'a Monitor,
    judge: &'a mut dyn FnMut(&Choice) -> Result<bool>,
    /// The choices that the judge has called good, and bad.
    good: Vec<Choice>,
    bad: Vec<Choice>,
    clauses: Vec<Vec<usize>>,
    found: Vec<Choice>,
    wants_fallback: bool,
}

impl<'a> Learner<'a> {
    /// `judge` says whether a choice is good.
    pub fn new(
        lattice: &'a Lattice,
        monitor: &'a Monitor,
        judge: &'a mut dyn FnMut(&Choice) -> Result<bool>,
    ) -> Self {
        let (good, bad, clauses, found) = Default::default();
        Learner { lattice, monitor, judge, good, bad, clauses, found, wants_fallback: false }
    }

    /// Starts from a choice that is known to be good, and improves on it if the search is long.
    pub fn fall_back_on(&mut self, good: Choice) {
        self.good.push(good);
        self.wants_fallback = true;
    }

    /// The cheapest good choice that has been tried.
    pub fn best_so_far(&self) -> Option<&Choice> {
        self.good.iter().min_by_key(|choice| self.lattice.weight(choice))
    }

    /// The cheapest good choice that includes none of those that it gave before.
    pub fn next_minimal(&mut self) -> Result<Option<Choice>> {
        while let Some(mut choice) =
            self.lattice.lightest(&self.clauses, &self.found, self.monitor)?
        {
            if self.good.contains(&choice) || self.ask(&choice)? {
                self.found.push(choice.clone());
                self.wants_fallback = false;
                return Ok(Some(choice));
            }
            self.prepare_fallback()?;
            self.grow(&mut choice, self.lattice.sites())?;
            self.clauses.push(choice.zeroes().collect());
        }
        Ok(None)
    }

    fn ask(&mut self, choice: &Choice) -> Result<bool> {
        self.monitor.poll(0, 0)?;
        let is_good = (self.judge)(choice)?;
        if is_good { &mut self.good } else { &mut self.bad }.push(choice.clone());
        Ok(is_good)
    }

    fn is_good(&mut self, choice: &Choice) -> Result<bool> {
        if self.bad.iter().any(|bad| choice.is_subset(bad)) {
            return Ok(false);
        }
        Ok(self.good.iter().any(|good| good.is_subset(choice)) || self.ask(choice)?)
    }

    /// Most sites do not matter to one bad execution, so it raises many at once, and halves them
    /// only if that makes the choice good.
    fn grow(&mut self, bad: &mut Choice, sites: Range<usize>) -> Result<()> {
        let lattice = self.lattice;
        let raised = lattice.raised(bad, sites.clone());
        if raised == *bad || !self.is_good(&raised)? {
            *bad = raised;
        } else if sites.len() > 1 {
            let middle = sites.start + sites.len() / 2;
            self.grow(bad, sites.start..middle)?;
            self.grow(bad, middle..sites.end)?;
        } else {
            for step in lattice.weakest_first(sites.start) {
                let mut raised = bad.clone();
                lattice.raise(&mut raised, step);
                if raised != *bad && !self.is_good(&raised)? {
                    *bad = raised;
                }
            }
        }
        Ok(())
    }

    fn prepare_fallback(&mut self) -> Result<()> {
        if self.wants_fallback && self.monitor.elapsed() >= LONG_SEARCH {
            self.wants_fallback = false;
            let mut best = self.best_so_far().expect("there is one to fall back on").clone();
            self.shrink(&mut best, self.lattice.sites())?;
        }
        Ok(())
    }

    /// The reverse of [`Learner::grow`].
    fn shrink(&mut self, good: &mut Choice, sites: Range<usize>) -> Result<()> {
        let (lattice, mut lowered) = (self.lattice, good.clone());
        sites.clone().for_each(|site| lowered.remove_range(lattice.steps_of(site)));
        if lowered == *good || self.is_good(&lowered)? {
            *good = lowered;
        } else if sites.len() > 1 {
            let middle = sites.start + sites.len() / 2;
            self.shrink(good, sites.start..middle)?;
            self.shrink(good, middle..sites.end)?;
        } else {
            for step in lattice.weakest_first(sites.start) {
                let mut raised = lowered.clone();
                lattice.raise(&mut raised, step);
                if lattice.weight(&raised) < lattice.weight(good) && self.is_good(&raised)? {
                    *good = raised;
                }
            }
        }
        Ok(())
    }
}
