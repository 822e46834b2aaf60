//! A straight-line test in no dialect: accesses, what orders them, and an outcome.

use itertools::Itertools;

use super::Vocabulary;
use crate::jobs::repair::ladders::{Rung, is_within, relaxed};

pub const PLAIN: Rung = relaxed("");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Write,
    Read,
    /// An exchange, which counts as two accesses.
    Update,
}

impl Kind {
    pub fn letter(self) -> char {
        match self {
            Kind::Write => 'W',
            Kind::Read => 'R',
            Kind::Update => 'U',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Link {
    Address,
    Data,
    /// A branch just before the access, and before its fences.
    Control,
}

impl Link {
    pub fn name(self) -> &'static str {
        match self {
            Link::Address => "addr",
            Link::Data => "data",
            Link::Control => "ctrl",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Access {
    pub kind: Kind,
    pub location: usize,
    /// What it writes, which no other write to the location does. For a read, 0.
    pub written: i64,
    /// What the outcome has it read.
    pub seen: Option<i64>,
    pub order: Rung,
    /// Those between it and the access before.
    pub fences: Vec<Rung>,
    /// Its dependencies, each on an earlier access of the thread.
    pub links: Vec<(usize, Link)>,
}

impl Access {
    pub fn new(kind: Kind, location: usize, written: i64) -> Access {
        let (fences, links) = Default::default();
        Access { kind, location, written, seen: None, order: PLAIN, fences, links }
    }

    pub fn reads(&self) -> bool {
        self.kind != Kind::Write
    }

    pub fn writes(&self) -> bool {
        self.kind != Kind::Read
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Case {
    pub threads: Vec<Vec<Access>>,
    /// For each location, the final value that the outcome asks for.
    pub finals: Vec<Option<i64>>,
}

impl Case {
    pub fn all(&self) -> impl Iterator<Item = &Access> + Clone {
        self.threads.iter().flatten()
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Access> {
        self.threads.iter_mut().flatten()
    }

    pub fn accesses(&self) -> usize {
        self.all().map(|it| usize::from(it.reads()) + usize::from(it.writes())).sum()
    }

    pub fn fences(&self) -> usize {
        self.all().map(|access| access.fences.len()).sum()
    }

    /// Its fences, orders and dependencies.
    pub fn orderings(&self) -> usize {
        self.fences()
            + self.all().map(|it| it.links.len() + usize::from(it.order != PLAIN)).sum::<usize>()
    }

    pub fn values(&self, location: usize) -> impl Iterator<Item = i64> {
        self.all().filter(move |it| it.writes() && it.location == location).map(|it| it.written)
    }

    /// What each read sees, and then each location's final value.
    pub fn outcome(&self) -> impl Iterator<Item = Option<i64>> {
        self.all().filter(|it| it.reads()).map(|it| it.seen).chain(self.finals.iter().copied())
    }

    pub fn with_outcome(&self, mut values: impl Iterator<Item = Option<i64>>) -> Case {
        let mut case = self.clone();
        let mut next = || values.next().expect("an outcome has a value for each place");
        case.all_mut().filter(|it| it.reads()).for_each(|read| read.seen = next());
        case.finals.fill_with(next);
        case
    }

    pub fn without_orderings(&self) -> Case {
        let mut case = self.clone();
        for it in case.all_mut() {
            *it = Access { seen: it.seen, ..Access::new(it.kind, it.location, it.written) };
        }
        case
    }

    /// With its threads in this order, and its locations and values numbered as they then appear.
    pub fn renamed(&self, order: &[usize]) -> Case {
        let threads = order.iter().map(|&thread| self.threads[thread].clone()).collect();
        let moved = Case { threads, finals: Vec::new() };
        let locations = moved.all().map(|access| access.location).unique().collect_vec();
        let value = |location: usize, old: i64| {
            moved.values(location).position(|it| it == old).map_or(0, |place| place as i64 + 1)
        };
        let mut case = moved.clone();
        for access in case.all_mut() {
            let old = access.location;
            access.location = locations.iter().take_while(|&&it| it != old).count();
            access.written = value(old, access.written);
            access.seen = access.seen.map(|seen| value(old, seen));
        }
        case.finals = locations.iter().map(|&old| Some(value(old, self.finals[old]?))).collect();
        case
    }

    /// Each renaming, whose threads may be in any order.
    pub fn renamings(&self) -> impl Iterator<Item = Case> {
        (0..self.threads.len()).permutations(self.threads.len()).map(|order| self.renamed(&order))
    }

    /// The same for all that differ only in the names of threads, locations and values.
    pub fn canonical(&self) -> Case {
        let kinds = |&thread: &usize| self.threads[thread].iter().map(|it| it.kind).collect_vec();
        let threads = (0..self.threads.len()).sorted_by_cached_key(kinds).collect_vec();
        let alike = threads.chunk_by(|left, right| kinds(left) == kinds(right));
        let orders =
            alike.map(|it| it.iter().copied().permutations(it.len())).multi_cartesian_product();
        orders.map(|order| self.renamed(&order.concat())).min().expect("there is an order")
    }

    fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        self.threads
            .iter()
            .enumerate()
            .flat_map(|(thread, it)| (0..it.len()).map(move |at| (thread, at)))
    }

    /// The tests that lack one of its accesses.
    pub fn subtests(&self) -> impl Iterator<Item = Case> {
        let smaller = self.positions().map(|(thread, at)| self.without(thread, at));
        smaller.filter(|case| !case.threads.is_empty())
    }

    /// Its fences and its branches pass to the next access. The outcome loses what it wrote.
    fn without(&self, thread: usize, at: usize) -> Case {
        let mut case = self.clone();
        let code = &mut case.threads[thread];
        let gone = code.remove(at);
        if let Some(next) = code.get_mut(at) {
            next.fences = gone.fences.iter().chain(&next.fences).copied().unique().collect();
            next.links.extend(gone.links.iter().filter(|link| link.1 == Link::Control));
        }
        for later in &mut code[at..] {
            later.links.retain(|link| link.0 != at);
            later.links.iter_mut().filter(|link| link.0 > at).for_each(|link| link.0 -= 1);
            later.links.sort();
        }
        code.iter_mut().take(1).for_each(|first| first.fences.clear());
        case.threads.retain(|code| !code.is_empty());
        if gone.writes() {
            let is_lost = |value: &mut i64| *value == gone.written;
            let readers = case.all_mut().filter(|it| it.location == gone.location);
            readers.for_each(|it| _ = it.seen.take_if(is_lost));
            let has_choice = case.values(gone.location).count() > 1;
            case.finals[gone.location].take_if(|value| is_lost(value) || !has_choice);
        }
        case.renamed(&Vec::from_iter(0..case.threads.len()))
    }

    /// The tests that are one step weaker: without an access, a fence or a dependency, with the
    /// next weaker fence or order, or with an update as a load and a store.
    pub fn weakenings(&self, vocabulary: &Vocabulary) -> Vec<Case> {
        let mut all = Vec::new();
        for (thread, at) in self.positions() {
            let access = &self.threads[thread][at];
            let mut add = |change: &dyn Fn(&mut Access)| {
                let mut case = self.clone();
                change(&mut case.threads[thread][at]);
                all.push(case);
            };
            for (number, &fence) in access.fences.iter().enumerate() {
                add(&|it| _ = it.fences.remove(number));
                for weaker in just_below(fence, &vocabulary.fences) {
                    add(&|it| it.fences[number] = weaker);
                }
            }
            (0..access.links.len()).for_each(|number| add(&|it| _ = it.links.remove(number)));
            for weaker in just_below(access.order, &vocabulary.orders(access.kind)) {
                add(&|it| it.order = weaker);
            }
            all.extend((access.kind == Kind::Update).then(|| self.split(thread, at, vocabulary)));
        }
        all.extend(self.subtests());
        all
    }

    fn split(&self, thread: usize, at: usize, vocabulary: &Vocabulary) -> Case {
        let mut case = self.clone();
        let code = &mut case.threads[thread];
        let update = code[at].clone();
        let order = |kind| {
            let orders = vocabulary.orders(kind).into_iter();
            let within = orders.filter(|it| is_within(it.strength, update.order.strength));
            within.max_by_key(|it| it.strength).expect("every access has a plain form")
        };
        let links = |kinds: [Link; 2]| {
            update.links.iter().copied().filter(|it| kinds.contains(&it.1)).collect()
        };
        for later in &mut code[at + 1..] {
            later.links.iter_mut().filter(|link| link.0 > at).for_each(|link| link.0 += 1);
        }
        let store = Access::new(Kind::Write, update.location, update.written);
        code.insert(
            at + 1,
            Access {
                order: order(Kind::Write),
                links: links([Link::Address, Link::Data]),
                ..store
            },
        );
        let (order, links) = (order(Kind::Read), links([Link::Address, Link::Control]));
        code[at] = Access { kind: Kind::Read, written: 0, order, links, ..update };
        case
    }
}

fn just_below(rung: Rung, ladder: &[Rung]) -> Vec<Rung> {
    let is_below = |low: &Rung, high: &Rung| low != high && is_within(low.strength, high.strength);
    let below = || ladder.iter().copied().filter(|it| is_below(it, &rung));
    below().filter(|low| !below().any(|high| is_below(low, &high))).collect()
}
