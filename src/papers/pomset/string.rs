//! Partial strings: labelled partial orders.

use std::sync::Arc;

use crate::source::{Result, limits};

/// A set of events, a bit for each. `limits::STRING_EVENTS` is its width.
pub type Set = u128;

pub fn members(mut set: Set) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

pub fn set_of(events: impl IntoIterator<Item = usize>) -> Set {
    events.into_iter().fold(0, |set, event| set | 1 << event)
}

/// Sequential or concurrent composition, for either of which the paper writes ⋈.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Composition {
    Sequential,
    Concurrent,
}

impl Composition {
    /// The name of its least fixed point.
    pub fn star(self) -> &'static str {
        match self {
            Composition::Sequential => "star",
            Composition::Concurrent => "pstar",
        }
    }

    pub fn of_star(name: &str) -> Option<Composition> {
        [Composition::Sequential, Composition::Concurrent]
            .into_iter()
            .find(|how| how.star() == name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LabelledEvent {
    pub label: Arc<str>,
    /// What a file calls it. Refinement ignores it.
    pub name: Option<Arc<str>>,
    /// Every event that strictly precedes it.
    pub earlier: Set,
}

/// Labelled events in a strict partial order. The default is the empty string.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PartialString {
    events: Vec<LabelledEvent>,
}

impl PartialString {
    pub fn letter(label: &str) -> PartialString {
        PartialString {
            events: vec![LabelledEvent { label: label.into(), name: None, earlier: 0 }],
        }
    }

    /// Closes the order transitively. Fails with an event that then precedes itself.
    pub fn closing(mut events: Vec<LabelledEvent>) -> Result<PartialString, usize> {
        for middle in 0..events.len() {
            let earlier = events[middle].earlier;
            events
                .iter_mut()
                .filter(|event| event.earlier >> middle & 1 == 1)
                .for_each(|event| event.earlier |= earlier);
        }
        let string = PartialString { events };
        (0..string.size()).find(|&event| string.precedes(event, event)).map_or(Ok(string), Err)
    }

    pub fn compose(&self, how: Composition, second: &PartialString) -> Result<PartialString> {
        limits::STRING_EVENTS.check(self.size() + second.size())?;
        let inherited = if how == Composition::Sequential { self.all() } else { 0 };
        let moved = |event: &LabelledEvent| LabelledEvent {
            earlier: event.earlier << self.size() | inherited,
            ..event.clone()
        };
        Ok(PartialString {
            events: self.events.iter().cloned().chain(second.events.iter().map(moved)).collect(),
        })
    }

    pub fn events(&self) -> &[LabelledEvent] {
        &self.events
    }

    pub fn size(&self) -> usize {
        self.events.len()
    }

    pub fn all(&self) -> Set {
        set_of(0..self.size())
    }

    pub fn precedes(&self, earlier: usize, later: usize) -> bool {
        self.events[later].earlier >> earlier & 1 == 1
    }

    pub fn later(&self, event: usize) -> Set {
        set_of((0..self.size()).filter(|&later| self.precedes(event, later)))
    }

    /// The events of `set`, renumbered in their order.
    pub fn restrict(&self, set: Set) -> PartialString {
        let event = |kept: usize| {
            let earlier = members(set).enumerate().filter(|&(_, other)| self.precedes(other, kept));
            LabelledEvent {
                earlier: set_of(earlier.map(|(number, _)| number)),
                ..self.events[kept].clone()
            }
        };
        PartialString { events: members(set).map(event).collect() }
    }

    /// Splits `set` into as many parts as possible that compose to it. Sequential ones come in their order.
    pub fn factors(&self, how: Composition, set: Set) -> Vec<Set> {
        let (mut parts, mut rest) = (Vec::new(), set);
        while let Some(first) = members(rest).next() {
            let (mut part, mut pending) = (1 << first, vec![first]);
            while let Some(event) = pending.pop() {
                let ordered = self.events[event].earlier | self.later(event);
                let joined =
                    rest & !part & if how == Composition::Concurrent { ordered } else { !ordered };
                part |= joined;
                pending.extend(members(joined));
            }
            rest &= !part;
            parts.push(part);
        }
        if how == Composition::Sequential {
            parts.sort_by_key(|&part| {
                (self.events[part.trailing_zeros() as usize].earlier & !part).count_ones()
            });
        }
        parts
    }
}
