//! The cycle for which SC would reject an execution.

use std::collections::VecDeque;

use itertools::Itertools;

use super::{EdgeKind, Scene};

pub type Edge = (EdgeKind, usize, usize);

impl Scene {
    /// A shortest cycle of `po`, `rf`, `co` and `fr` between accesses, from its first event.
    pub fn sequential_cycle(&self) -> Option<Vec<Edge>> {
        let leaving = (0..self.events.len()).map(|event| self.leaving(event)).collect_vec();
        let through = |start: usize| {
            let mut arrivals: Vec<Option<Edge>> = vec![None; leaving.len()];
            let mut frontier = VecDeque::from([start]);
            while arrivals[start].is_none() {
                for &edge in &leaving[frontier.pop_front()?] {
                    if arrivals[edge.2].is_none() {
                        arrivals[edge.2] = Some(edge);
                        frontier.push_back(edge.2);
                    }
                }
            }
            let earlier = |edge: &Edge| arrivals[edge.1].filter(|_| edge.1 != start);
            let mut cycle = std::iter::successors(arrivals[start], earlier).collect_vec();
            cycle.reverse();
            Some(cycle)
        };
        (0..leaving.len()).filter_map(through).min_by_key(Vec::len)
    }

    /// A scene keeps only the next event in `po`, `co` and `fr`. This has all the later ones.
    fn leaving(&self, from: usize) -> Vec<Edge> {
        let events = &self.events;
        if !events[from].is_access {
            return Vec::new();
        }
        let next = |kind, from| self.pairs(kind).find(|pair| pair.0 == from).map(|pair| pair.1);
        let writes = |kind| {
            let later = std::iter::successors(next(kind, from), |&write| next(EdgeKind::Co, write));
            later.filter(|&write| write != from).map(move |write| (kind, from, write))
        };
        let thread = events[from].thread;
        let later =
            (from + 1..events.len()).filter(|&to| thread.is_some() && events[to].thread == thread);
        let po = later.filter(|&to| events[to].is_access).map(|to| (EdgeKind::Po, from, to));
        let rf = self.edges.iter().copied().filter(|edge| (edge.0, edge.1) == (EdgeKind::Rf, from));
        po.chain(rf).chain(writes(EdgeKind::Co)).chain(writes(EdgeKind::Fr)).collect()
    }

    /// Whether the two have the same accesses, `rf` and `co`, whatever their fences and annotations.
    pub fn communicates_like(&self, other: &Scene) -> bool {
        let essence = |scene: &Scene| {
            let accesses = scene.events.iter().positions(|event| event.is_access).collect_vec();
            let number = |event: usize| accesses.partition_point(|&earlier| earlier < event);
            let edges = [EdgeKind::Rf, EdgeKind::Co].map(|kind| {
                let pairs = scene.pairs(kind).filter(|pair| scene.events[pair.0].is_access);
                pairs.map(|(from, to)| (number(from), number(to))).collect_vec()
            });
            let events = accesses.iter().map(|&at| &scene.events[at]);
            (events.map(|event| (event.thread, event.action.clone())).collect_vec(), edges)
        };
        essence(self) == essence(other)
    }
}
