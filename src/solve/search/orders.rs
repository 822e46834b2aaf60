//! Looks for total orders that satisfy the model on a complete candidate.
//!
//! It decides one pair of events at a time, and before each decision fixes every pair that the
//! engine accepts only one way round.

use super::Flow;
use crate::solve::engine::{Candidate, Engine, Flags, Question, Row};
use crate::solve::unfold::EventId;

/// One decision's frame, with room to spare, and how much stack to add when that is not left.
const STACK: (usize, usize) = (256 << 10, 4 << 20);

/// `None` if there is no witness, else the flags that some witness raises.
pub fn search<R: Row>(
    engine: &mut (impl Engine<R> + ?Sized),
    candidate: &Candidate<R>,
    question: Question,
    poll: &mut dyn FnMut() -> Flow,
) -> Flow<Option<Flags>> {
    let (members, wanted) = (engine.orders().to_vec(), question.flags & engine.ordered_flags());
    let later = vec![vec![R::EMPTY; candidate.co.len()]; members.len()];
    let question = Question { ordered: true, ..question };
    let mut search = Search {
        engine,
        candidate,
        question,
        poll,
        members,
        later,
        trail: Vec::new(),
        wanted,
        found: None,
    };
    search.attempt(Search::explore)?;
    Ok(search.found)
}

/// An order, and two of its members.
type Pair = (usize, EventId, EventId);

struct Search<'a, R, E: ?Sized> {
    engine: &'a mut E,
    candidate: &'a Candidate<R>,
    question: Question<'a>,
    poll: &'a mut dyn FnMut() -> Flow,
    members: Vec<R>,
    /// Each order so far, transitively closed.
    later: Vec<Vec<R>>,
    trail: Vec<(usize, EventId, R)>,
    wanted: Flags,
    found: Option<Flags>,
}

impl<R: Row, E: Engine<R> + ?Sized> Search<'_, R, E> {
    fn is_done(&self) -> bool {
        self.found.is_some_and(|flags| self.wanted & !flags == 0)
    }

    fn explore(&mut self) -> Flow {
        if !self.force()? {
            return Ok(());
        }
        // What is left is usually free, so one pass without backing up tends to succeed.
        if self.found.is_none() {
            self.attempt(Search::dive)?;
        }
        let Some((order, a, b)) = self.open_pairs().next() else {
            self.judge();
            return Ok(());
        };
        for pair in [(order, a, b), (order, b, a)] {
            if !self.is_done() {
                self.attempt(|search| match search.add(pair) {
                    true => stacker::maybe_grow(STACK.0, STACK.1, || search.explore()),
                    false => Ok(()),
                })?;
            }
        }
        Ok(())
    }

    fn dive(&mut self) -> Flow {
        for (order, a, b) in Vec::from_iter(self.open_pairs()) {
            if self.is_open((order, a, b)) {
                let pair = if self.accepts((order, a, b))? { (order, a, b) } else { (order, b, a) };
                if !self.add(pair) {
                    return Ok(());
                }
            }
        }
        self.judge();
        Ok(())
    }

    /// False if some pair is accepted neither way round.
    fn force(&mut self) -> Flow<bool> {
        loop {
            let known = self.trail.len();
            for (order, a, b) in Vec::from_iter(self.open_pairs()) {
                for (first, second) in [(b, a), (a, b)] {
                    if self.is_open((order, a, b))
                        && !self.accepts((order, first, second))?
                        && !self.add((order, second, first))
                    {
                        return Ok(false);
                    }
                }
            }
            if self.trail.len() == known {
                return Ok(true);
            }
        }
    }

    fn judge(&mut self) {
        if !self.is_done()
            && let Some(flags) = self.engine.judge(self.candidate, self.question)
        {
            *self.found.get_or_insert(0) |= flags;
        }
    }

    fn open_pairs(&self) -> impl Iterator<Item = Pair> {
        let pairs = self.members.iter().enumerate().flat_map(|(order, members)| {
            members.events().flat_map(move |a| {
                members.events().filter(move |&b| a < b).map(move |b| (order, a, b))
            })
        });
        pairs.filter(|&pair| self.is_open(pair))
    }

    fn is_open(&self, (order, a, b): Pair) -> bool {
        !self.later[order][a].has(b) && !self.later[order][b].has(a)
    }

    fn accepts(&mut self, pair: Pair) -> Flow<bool> {
        self.attempt(|search| Ok(search.add(pair)))
    }

    fn add(&mut self, (order, first, second): Pair) -> bool {
        let onward = self.later[order][second] | R::only(second);
        self.members[order].events().all(|event| {
            let before = self.later[order][event];
            if (event != first && !before.has(first)) || !onward.meets(!before) {
                return true;
            }
            self.trail.push((order, event, before));
            self.later[order][event] |= onward;
            self.engine.assert_order(order, event, onward & !before)
        })
    }

    /// Runs `step`, and takes back what it added.
    fn attempt<T>(&mut self, step: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        (self.poll)()?;
        let known = self.trail.len();
        self.engine.mark();
        let result = step(self);
        self.engine.undo();
        for (order, event, before) in self.trail.drain(known..).rev() {
            self.later[order][event] = before;
        }
        result
    }
}
