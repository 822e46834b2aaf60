//! The memory models, each as the orders that it wants acyclic. They restate the rule files of the
//! same names, and tests hold the two together.

use itertools::Itertools;

use super::events::GuardedEvent;
use crate::program::portable::{ACQUIRE, LOCKED, RELEASE, STRONG};
use crate::program::{LocationId, Program, Tags};
use crate::source::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MemoryModel {
    Sc,
    Tso,
    Pso,
    ScRelaxed,
}

/// A union of relations that has no cycle exactly if clocks can be found that rise along it.
pub struct Order {
    /// The stem of its clocks' names.
    pub clock: String,
    pub program_order: ProgramOrder,
    pub communication: Communication,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ProgramOrder {
    All,
    SameLocation,
    /// The pairs that start at a load or cross a barrier and, if `to_stores`, those that end at a store.
    Preserved {
        to_stores: bool,
    },
}

#[derive(Clone, Copy)]
pub enum Communication {
    /// rf, co and fr.
    All,
    /// The same, less rf within a thread: a store may be forwarded.
    Global,
    /// rf alone.
    ReadsFrom,
    /// rf, co and fr between releases and acquires, and between any accesses to `and_on`. `sync` is
    /// the tag of the accesses inside locks and barriers.
    Synchronizing { sync: Tags, and_on: Option<LocationId> },
}

impl Communication {
    /// Whether co or fr between these two, which share a location, is part of the order.
    pub fn has_overwrite(self, from: &GuardedEvent, to: &GuardedEvent) -> bool {
        match self {
            Communication::All | Communication::Global => true,
            Communication::ReadsFrom => false,
            Communication::Synchronizing { sync, and_on } => {
                from.location == and_on || synchronizes(from, sync) && synchronizes(to, sync)
            }
        }
    }

    pub fn has_read_from(self, write: &GuardedEvent, read: &GuardedEvent) -> bool {
        match self {
            Communication::All | Communication::ReadsFrom => true,
            Communication::Global => write.thread != read.thread,
            Communication::Synchronizing { .. } => self.has_overwrite(write, read),
        }
    }
}

fn synchronizes(event: &GuardedEvent, sync: Tags) -> bool {
    event.tags.intersects(STRONG | LOCKED | sync)
        || event.read.is_some() && event.tags.intersects(ACQUIRE)
        || event.written.is_some() && event.tags.intersects(RELEASE)
}

impl MemoryModel {
    pub const ALL: [MemoryModel; 4] = [Self::Sc, Self::Tso, Self::Pso, Self::ScRelaxed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sc => "sc",
            Self::Tso => "tso",
            Self::Pso => "pso",
            Self::ScRelaxed => "sc-relaxed",
        }
    }

    pub fn from_name(name: &str) -> Result<MemoryModel> {
        Self::ALL.into_iter().find(|model| model.name() == name).ok_or_else(|| {
            let known = Self::ALL.map(Self::name).join(", ");
            Error::unsupported(format!("bmc has no encoding of the model `{name}`")).with_help(
                format!("give --model one of {known}; `drover run --verdict` takes any model"),
            )
        })
    }

    /// The model's acyclic orders. The first has all of rf, co and fr, so its clocks on a location's
    /// writes are co.
    pub(super) fn orders(self, program: &Program, events: &[GuardedEvent]) -> Vec<Order> {
        let order = |clock: &str, program_order, communication| Order {
            clock: clock.to_owned(),
            program_order,
            communication,
        };
        let uniproc = order("uniproc", ProgramOrder::SameLocation, Communication::All);
        match self {
            Self::Sc => vec![order("clock", ProgramOrder::All, Communication::All)],
            Self::Tso | Self::Pso => {
                let preserved = ProgramOrder::Preserved { to_stores: self == Self::Tso };
                vec![uniproc, order("clock", preserved, Communication::Global)]
            }
            // Happens-before is partial, and clocks are total. Each location with a plain access
            // gets clocks of its own, so that they order nothing for the other locations.
            Self::ScRelaxed => {
                let sync = program.tags.find("sync");
                let plain = events
                    .iter()
                    .filter(|event| event.thread.is_some() && !synchronizes(event, sync));
                let views = plain.filter_map(|event| event.location).unique().map(Some);
                let happens_before = |and_on: Option<LocationId>| {
                    let clock = and_on
                        .map_or("clock".to_owned(), |location| format!("view{}_", location.0));
                    order(&clock, ProgramOrder::All, Communication::Synchronizing { sync, and_on })
                };
                let causal = order("causal", ProgramOrder::All, Communication::ReadsFrom);
                [uniproc, causal, happens_before(None)]
                    .into_iter()
                    .chain(views.map(happens_before))
                    .collect()
            }
        }
    }
}
