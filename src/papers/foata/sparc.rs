//! The architectures of the paper's section 4, with its fences.

use super::{Action, ActionKind, Architecture, Backlog, Event};

/// The SPARC hierarchy, strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sparc {
    /// Sequential consistency: every action is one event.
    Sc,
    /// Total store order: stores wait in one queue.
    Tso,
    /// Partial store order: stores wait in a queue for each location.
    Pso,
    /// Relaxed memory order: every action waits, and only dependencies order them.
    Rmo,
}

impl Sparc {
    pub(crate) const ALL: [(&'static str, Sparc); 4] =
        [("sc", Sparc::Sc), ("tso", Sparc::Tso), ("pso", Sparc::Pso), ("rmo", Sparc::Rmo)];

    /// Whether the event is the last of its action.
    fn completes(self, event: &Event) -> bool {
        event.is_shadow || !self.shadows(&event.action)
    }

    /// Whether the event reaches memory, which a read that the backlog serves does not.
    fn is_global(self, backlog: Backlog, event: &Event) -> bool {
        self.completes(event) && (event.action.writes() || backlog.forwarding_to(event).is_none())
    }
}

/// What fences and labels ask for, on any architecture.
fn is_fenced(a: &Action, b: &Action) -> bool {
    let is_access = |action: &Action| action.reads() || action.writes();
    match (a.kind, b.kind) {
        (ActionKind::Fence { later, .. }, _) => later.include(b),
        (_, ActionKind::Fence { earlier, .. }) => earlier.include(a),
        _ => (a.acquires || b.releases) && is_access(a) && is_access(b),
    }
}

impl Architecture for Sparc {
    fn shadows(&self, action: &Action) -> bool {
        match self {
            Sparc::Sc => false,
            Sparc::Tso | Sparc::Pso => {
                matches!(action.kind, ActionKind::Store | ActionKind::Fence { .. })
            }
            Sparc::Rmo => true,
        }
    }

    fn same_dep(&self, a: &Event, b: &Event) -> bool {
        // Holding up a main event would hold up all that follow it, so it is the last event of an
        // action that waits.
        if !a.is_shadow || !self.completes(b) {
            return false;
        }
        let (older, newer) = (&a.action, &b.action);
        let overwrites = newer.writes() && older.shares_location(newer);
        let controls = older.kind == ActionKind::Assertion { controls: true } && newer.writes();
        is_fenced(older, newer)
            || match self {
                Sparc::Sc => true,
                Sparc::Tso => older.writes() && newer.writes(),
                Sparc::Pso => overwrites,
                Sparc::Rmo => overwrites || a.feeds(b) || controls,
            }
    }

    fn diff_dep(&self, x: Backlog, y: Backlog, a: &Event, b: &Event) -> bool {
        a.action.conflicts_with(&b.action) && self.is_global(x, a) && self.is_global(y, b)
    }

    fn may_depend(&self, event: &Event, action: &Action) -> bool {
        let location = action.location.or(event.action.location);
        self.completes(event)
            && (action.reads() || action.writes())
            && event.action.conflicts_with(&Action { location, ..*action })
    }
}
