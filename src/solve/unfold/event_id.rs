//! The numbers of a skeleton's events.

use std::ops::{Index, IndexMut, Range};

/// An event of a skeleton: its place in the list of events, and its bit in a row.
///
/// An event of a path, whose skeleton is not known yet, has a plain index instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(usize);

impl EventId {
    #[inline]
    pub const fn at(index: usize) -> EventId {
        EventId(index)
    }

    #[inline]
    pub const fn index(self) -> usize {
        self.0
    }

    /// An edge as two plain numbers, for code that knows no skeleton.
    pub fn indexes((from, to): (EventId, EventId)) -> (usize, usize) {
        (from.0, to.0)
    }

    /// The events at these places.
    #[inline]
    pub fn range(places: Range<usize>) -> impl DoubleEndedIterator<Item = EventId> + Clone {
        places.map(EventId)
    }

    /// Pairs each event with its entry in a table that has one for each.
    #[inline]
    pub fn zip<T>(table: &[T]) -> impl DoubleEndedIterator<Item = (EventId, &T)> + Clone {
        table.iter().enumerate().map(|(index, entry)| (EventId(index), entry))
    }
}

macro_rules! indexed_by_events {
    ($table:ty) => {
        impl<T> Index<EventId> for $table {
            type Output = T;

            #[inline]
            fn index(&self, event: EventId) -> &T {
                &self[event.0]
            }
        }

        impl<T> IndexMut<EventId> for $table {
            #[inline]
            fn index_mut(&mut self, event: EventId) -> &mut T {
                &mut self[event.0]
            }
        }
    };
}

indexed_by_events!([T]);
indexed_by_events!(Vec<T>);
