//! Looks for a cycle among a relation's new edges, without deriving its paths.
//!
//! The `trace` rules derive a dozen tuples for each edge. While it prunes, the engine searches depth
//! first from the new edges instead. That is enough, since the older edges have no cycle.

use std::ops::Range;

use super::table::Table;

#[derive(Default)]
pub struct CycleSearch {
    /// For each event, `2 * search` while it is on the path, and one more once it is finished.
    states: Vec<u64>,
    search: u64,
    /// The events to enter, and those to finish.
    stack: Vec<(u32, bool)>,
    /// The new rows, with those of one graph together.
    rows: Vec<usize>,
}

impl CycleSearch {
    pub fn new(events: usize) -> CycleSearch {
        CycleSearch { states: vec![0; events], ..CycleSearch::default() }
    }

    /// The leading columns of some graph that the `new` rows give a cycle, and an event on it.
    /// `index` is by all columns but the last.
    pub fn find(&mut self, table: &Table, index: usize, new: Range<usize>) -> Option<Vec<u32>> {
        let keys = table.row(new.start).len() - 2;
        let key = |row: usize| &table.row(row)[..keys];
        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        rows.extend(new);
        if keys > 0 {
            rows.sort_unstable_by_key(|&row| key(row));
        }
        let found = rows.chunk_by(|&a, &b| keys == 0 || key(a) == key(b)).find_map(|graph| {
            self.stack.clear();
            self.stack.extend(graph.iter().map(|&row| (table.row(row)[keys + 1], false)));
            let event = self.event_on_cycle(table, index, key(graph[0]))?;
            Some([key(graph[0]), &[event]].concat())
        });
        self.rows = rows;
        found
    }

    /// Searches from the events on the stack.
    fn event_on_cycle(&mut self, table: &Table, index: usize, key: &[u32]) -> Option<u32> {
        self.search += 1;
        let (on_path, finished) = (2 * self.search, 2 * self.search + 1);
        while let Some((event, is_leaving)) = self.stack.pop() {
            let state = &mut self.states[event as usize];
            if is_leaving || *state == finished {
                *state = finished;
                continue;
            }
            *state = on_path;
            self.stack.push((event, true));
            for link in table.matching(index, key.iter().copied().chain([event])) {
                let next = table.row(link.row as usize)[key.len() + 1];
                if self.states[next as usize] == on_path {
                    return Some(next);
                }
                if self.states[next as usize] != finished {
                    self.stack.push((next, false));
                }
            }
        }
        None
    }
}
