//! Events, the actions that they are phases of, and backlogs.

/// A set of actions of one processor, by their numbers.
pub(super) type ActionSet = u128;

/// The numbers in a set, lowest first.
pub(super) fn members(mut set: ActionSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        lowest
    })
}

/// Kinds of memory access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Accesses {
    /// Those that read.
    pub loads: bool,
    /// Those that write.
    pub stores: bool,
}

impl Accesses {
    /// Whether `action` is of one of these kinds.
    pub fn include(self, action: &Action) -> bool {
        self.loads && action.reads() || self.stores && action.writes()
    }
}

/// What an action does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActionKind {
    /// Arithmetic between registers.
    Operation,
    /// A load, or a compare-and-swap that fails.
    Load,
    /// A store.
    Store,
    /// An atomic read-modify-write.
    Update,
    /// The record of a decision.
    Assertion {
        /// It comes from a branch, so that later actions have a control dependency on it.
        controls: bool,
    },
    /// Asks that some accesses before it precede some accesses after it.
    Fence {
        /// Those before it.
        earlier: Accesses,
        /// Those after it.
        later: Accesses,
    },
}

/// One run of one instruction. It takes effect at its last event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Action {
    /// What it does.
    pub kind: ActionKind,
    /// The number of the location that it accesses.
    pub location: Option<u32>,
    /// It is an access that asks to precede all later ones.
    pub acquires: bool,
    /// It is an access that asks to follow all earlier ones.
    pub releases: bool,
    /// The earlier actions whose results it needs.
    pub(super) sources: ActionSet,
    pub(super) statement: u32,
}

impl Action {
    pub(super) fn new(kind: ActionKind, statement: usize) -> Action {
        let statement = statement as u32;
        Action { kind, location: None, acquires: false, releases: false, sources: 0, statement }
    }

    /// Whether it reads memory.
    pub fn reads(&self) -> bool {
        matches!(self.kind, ActionKind::Load | ActionKind::Update)
    }

    /// Whether it writes memory.
    pub fn writes(&self) -> bool {
        matches!(self.kind, ActionKind::Store | ActionKind::Update)
    }

    /// Whether both access one location.
    pub fn shares_location(&self, other: &Action) -> bool {
        self.location.is_some() && self.location == other.location
    }

    /// The paper's `crxw`: both access one location, and at least one writes.
    pub fn conflicts_with(&self, other: &Action) -> bool {
        self.shares_location(other) && (self.writes() || other.writes())
    }
}

/// A phase of an action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The paper's `pid`.
    pub processor: usize,
    /// The paper's `eid`: the action's number in its processor, which both its events have.
    pub id: usize,
    /// It completes the action that a main event began.
    pub is_shadow: bool,
    /// What happens.
    pub action: Action,
}

impl Event {
    /// The paper's `dataDep`: `later`, of the same processor, needs a value that this one's action
    /// gives. Registers are renamed, so that writing one again disturbs no earlier reader.
    pub fn feeds(&self, later: &Event) -> bool {
        later.action.sources >> self.id & 1 == 1
    }
}

/// The shadow events that a processor has yet to complete.
#[derive(Clone, Copy)]
pub struct Backlog<'a> {
    /// The shadow event of each action begun, whether or not it has one.
    pub(super) shadows: &'a [Event],
    pub(super) pending: ActionSet,
}

impl<'a> Backlog<'a> {
    /// The pending shadow events, oldest first.
    pub fn iter(self) -> impl Iterator<Item = &'a Event> {
        members(self.pending).map(move |id| &self.shadows[id])
    }

    /// The part that is older than `event`, of the same processor.
    pub fn older_than(self, event: &Event) -> Backlog<'a> {
        Backlog { pending: self.pending & ((1 << event.id) - 1), ..self }
    }

    /// The pending write from which `event`, a read, takes its value instead of from memory.
    pub fn forwarding_to(self, event: &Event) -> Option<&'a Event> {
        let older = self.older_than(event).iter();
        older
            .filter(|write| write.action.writes() && write.action.shares_location(&event.action))
            .last()
    }
}
