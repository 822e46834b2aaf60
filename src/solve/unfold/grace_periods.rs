//! RCU's grace periods, as far as a thread can be stuck in one.
//!
//! A grace period waits for the read-side critical sections that are open. So it never ends if its
//! own thread is inside one, or if a thread that is inside one never leaves.

use super::path::{Event, Path};
use crate::program::{LocationId, Op, Program, Tags, Thread};

/// The tags of the events that wait, and of those that open and close a section.
#[derive(Clone, Copy, Debug)]
pub struct GracePeriods {
    pub waits: Tags,
    opens: Tags,
    closes: Tags,
}

impl GracePeriods {
    /// `None` if the program has no grace period, or if it plainly leaves every section.
    pub fn that_may_not_end(program: &Program) -> Option<GracePeriods> {
        let either = |plain, sleepable| program.tags.find(plain) | program.tags.find(sleepable);
        let periods = GracePeriods {
            waits: either("sync_rcu", "sync_srcu"),
            opens: either("rcu_lock", "srcu_lock"),
            closes: either("rcu_unlock", "srcu_unlock"),
        };
        let may_stay = program.threads.iter().any(|thread| periods.may_stay_inside(thread));
        (program.used_tags().intersects(periods.waits) && may_stay).then_some(periods)
    }

    fn may_stay_inside(&self, thread: &Thread) -> bool {
        let (mut depth, mut depths) = (0i64, Vec::with_capacity(thread.code.len() + 1));
        for statement in &thread.code {
            depths.push(depth);
            depth += self.change(statement.op.tags());
        }
        depths.push(depth);
        let may_stay = |(at, op): (usize, &Op)| {
            let waits = op.may_block() || op.tags().intersects(self.waits);
            let is_inside = depths[at] != 0;
            let is_unruly = |to: usize| depths[to] != depths[at] || (is_inside && to <= at);
            (is_inside && waits) || op.target().is_some_and(is_unruly)
        };
        depth != 0 || thread.code.iter().map(|statement| &statement.op).enumerate().any(may_stay)
    }

    fn change(&self, tags: Tags) -> i64 {
        i64::from(tags.intersects(self.opens)) - i64::from(tags.intersects(self.closes))
    }

    /// Whether the paths together leave a section open. SRCU has its own sections for each
    /// location, and one thread may close what another has opened.
    pub fn has_open_section<'p>(
        &self,
        paths: impl Iterator<Item = &'p Path>,
        location: Option<LocationId>,
    ) -> bool {
        let is_concerned = |event: &&Event| event.location() == location;
        let depth = |path: &Path| -> i64 {
            path.events.iter().filter(is_concerned).map(|event| self.change(event.tags)).sum()
        };
        match location {
            Some(_) => paths.map(depth).sum::<i64>() > 0,
            None => paths.map(depth).any(|depth| depth > 0),
        }
    }
}
