//! Recognises a round of a loop that changes nothing: a *failing round*.
//!
//! In `while (load(flag) == 0) {}`, a round that reads 0 leaves memory and the thread as they were.
//! Any execution with such a round is an execution without it, plus a read. So the path can end
//! there, and the loop needs no bound. `model::removal` says for which models that is sound.
//!
//! The walk notes each *visit* to a jump target inside a loop. On the next visit, the round between
//! the two has failed if it wrote nothing, or only the values that its updates read, and if every
//! register that still matters is as it was. That may depend on values, as when a weak
//! compare-exchange reloads the value that it expected. The path then forks on the comparison.

use super::loops::FailingRounds;
use super::path::{Ending, Fork, Link, Round};
use super::symbolic::{Sources, Symbolic};
use super::terms::{Term, TermId};
use super::walk::Walk;
use crate::program::BinaryOp;

/// A loop whose state repeats only after more rounds than this is not recognised.
const LONGEST_PERIOD: usize = 4;

/// The state of a thread when it reached a statement.
#[derive(Clone)]
pub struct Visit {
    statement: usize,
    events: usize,
    forks: usize,
    /// Those that are live, in order.
    registers: Vec<Symbolic>,
    reserved: Vec<usize>,
    control: Vec<(usize, Sources)>,
    has_failed_assertion: bool,
}

impl Walk<'_> {
    /// Ends the path if it is back where it was. It runs again after each fork that it takes.
    pub(super) fn visit(&mut self, rounds: &FailingRounds) -> Result<(), Ending> {
        let statement = self.now.next;
        let Some(live) = self.unfolding.liveness(self.thread).at(statement) else { return Ok(()) };
        for earlier in (0..self.now.visits.len()).rev() {
            let visit = self.now.visits[earlier].clone();
            if visit.statement != statement {
                continue;
            }
            let Some(pairs) = self.values_to_compare(&visit, rounds) else { continue };
            if !self.are_equal(&pairs)? {
                continue;
            }
            let mut events = self.now.path.events[visit.events..].iter();
            let is_suspect =
                events.any(|it| rounds.suspects.contains(&(self.thread, it.statement)));
            let may_keep = is_suspect && self.now.path.kept_rounds < rounds.most_kept;
            if may_keep && self.choose(Fork::KeepRound)? {
                self.now.path.kept_rounds += 1;
                self.now.visits.clear();
                break;
            }
            let span = self.now.last_jump_back;
            return Err(Ending::Spins(Round { events: visit.events, forks: visit.forks, span }));
        }
        let now = &mut self.now;
        let is_here = |visit: &Visit| visit.statement == statement;
        if now.visits.iter().filter(|visit| is_here(visit)).count() == LONGEST_PERIOD {
            now.visits.remove(now.visits.iter().position(is_here).expect("they were counted"));
        }
        now.visits.push(Visit {
            statement,
            events: now.path.events.len(),
            forks: now.forks,
            registers: live
                .registers
                .iter()
                .map(|it| now.registers[it.0.index()].clone())
                .collect(),
            reserved: now.reserved.clone(),
            control: now.control.clone(),
            has_failed_assertion: now.path.failed_assertion.is_some(),
        });
        Ok(())
    }

    /// The round since `visit` has failed if each of these pairs is equal. `None` if it has not.
    fn values_to_compare(&self, visit: &Visit, rounds: &FailingRounds) -> Option<Vec<[TermId; 2]>> {
        let (now, live) = (&self.now, self.unfolding.liveness(self.thread).at(visit.statement)?);
        if visit.has_failed_assertion != now.path.failed_assertion.is_some()
            || (live.reservation && visit.reserved != now.reserved)
        {
            return None;
        }
        // Without the round, later events depend on what they did before it. That must be no more.
        let keeps_control = visit.control.iter().all(|(end, before)| {
            now.control.iter().any(|(own_end, after)| own_end >= end && after.includes(before))
        });
        let mut keeps_dependencies = keeps_control;
        let mut pairs = Vec::new();
        for (&(register, value_matters), before) in live.registers.iter().zip(&visit.registers) {
            let after = &now.registers[register.index()];
            keeps_dependencies &= after.sources.extends(&before.sources, visit.events);
            pairs.extend(value_matters.then_some([before.term, after.term]));
        }
        if rounds.keep_dependencies && !keeps_dependencies {
            return None;
        }
        for (id, event) in now.path.events.iter().enumerate().skip(visit.events) {
            let Some(written) = event.written else { continue };
            let mut links = now.path.dependencies.iter();
            let read =
                links.find(|on| on.link == Link::Rmw && on.to == id).map_or(id, |on| on.from);
            let partner = &now.path.events[read];
            if !rounds.write_back || read < visit.events || partner.locations != event.locations {
                return None;
            }
            pairs.push([partner.read?, written]);
        }
        Some(pairs)
    }

    fn are_equal(&mut self, pairs: &[[TermId; 2]]) -> Result<bool, Ending> {
        let mut all_equal = None;
        for &[before, after] in pairs {
            let equal = self.term(Term::Binary(BinaryOp::Equal, before, after));
            all_equal = match (self.now.truth(self.terms, equal), all_equal) {
                (Some(false), _) => return Ok(false),
                (Some(true), so_far) => so_far,
                (None, None) => Some(equal),
                (None, Some(so_far)) => Some(self.term(Term::Binary(BinaryOp::And, so_far, equal))),
            };
        }
        all_equal.map_or(Ok(true), |condition| self.decide(condition, Fork::Branch))
    }
}
