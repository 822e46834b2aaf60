//! A set of events as machine words: one row of a bit matrix.

use std::fmt::Debug;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not, Range};

use crate::solve::unfold::EventId;

pub trait Row:
    Copy
    + Eq
    + Debug
    + Send
    + Sync
    + 'static
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Not<Output = Self>
    + BitAndAssign
    + BitOrAssign
{
    const EVENTS: usize;
    const EMPTY: Self;

    fn only(event: EventId) -> Self;

    fn has(self, event: EventId) -> bool;

    fn count(self) -> usize;

    /// Removes the least event.
    fn pop(&mut self) -> Option<EventId>;

    /// The greatest event.
    fn last(self) -> Option<EventId>;

    #[inline]
    fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    #[inline]
    fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[inline]
    fn without(self, event: EventId) -> Self {
        self & !Self::only(event)
    }

    /// Itself if `condition`, else empty, in a form that compiles without a branch.
    #[inline]
    fn when(self, condition: bool) -> Self {
        std::hint::select_unpredictable(condition, self, Self::EMPTY)
    }

    #[inline]
    fn events(mut self) -> impl Iterator<Item = EventId> {
        std::iter::from_fn(move || self.pop())
    }

    fn of(events: impl IntoIterator<Item = EventId>) -> Self {
        events.into_iter().fold(Self::EMPTY, |row, event| row | Self::only(event))
    }

    fn span(places: Range<usize>) -> Self {
        Self::of(EventId::range(places))
    }

    /// Adds `gained` to each of `rows` that meets this set.
    #[inline]
    fn extend_rows(self, rows: &mut [Self], gained: Self) {
        for row in rows {
            *row |= gained.when(row.meets(self));
        }
    }

    /// Those of the events `among` whose row of `matrix` meets this set.
    #[inline]
    fn rows_meeting(self, matrix: &[Self], mut among: Self) -> Self {
        let mut meeting = Self::EMPTY;
        while let Some(event) = among.pop() {
            meeting |= Self::only(event).when(self.meets(matrix[event]));
        }
        meeting
    }

    /// The union of the rows of `matrix` that this set names.
    #[inline]
    fn image(mut self, matrix: &[Self]) -> Self {
        let mut union = Self::EMPTY;
        while let Some(event) = self.pop() {
            union |= matrix[event];
        }
        union
    }
}

macro_rules! word_row {
    ($word:ty) => {
        impl Row for $word {
            const EVENTS: usize = <$word>::BITS as usize;
            const EMPTY: Self = 0;

            #[inline]
            fn only(event: EventId) -> Self {
                1 << event.index()
            }

            #[inline]
            fn has(self, event: EventId) -> bool {
                self >> event.index() & 1 == 1
            }

            #[inline]
            fn count(self) -> usize {
                self.count_ones() as usize
            }

            #[inline]
            fn pop(&mut self) -> Option<EventId> {
                let least = (*self != 0).then(|| EventId::at(self.trailing_zeros() as usize));
                *self &= self.wrapping_sub(1);
                least
            }

            #[inline]
            fn last(self) -> Option<EventId> {
                self.checked_ilog2().map(|bit| EventId::at(bit as usize))
            }
        }
    };
}

word_row!(u32);
word_row!(u64);
word_row!(u128);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wide<const WORDS: usize>([u64; WORDS]);

/// Holds as many events as `limits::EVENTS` allows.
pub type Widest = Wide<32>;

macro_rules! wide_row {
    ($words:literal, #[$inline:meta]) => {
        impl Row for Wide<$words> {
            const EVENTS: usize = 64 * $words;
            const EMPTY: Self = Wide([0; $words]);

            #[$inline]
            fn only(event: EventId) -> Self {
                let mut row = Self::EMPTY;
                row.0[event.index() / 64] = 1 << (event.index() % 64);
                row
            }

            #[inline]
            fn has(self, event: EventId) -> bool {
                self.0[event.index() / 64] >> (event.index() % 64) & 1 == 1
            }

            #[$inline]
            fn count(self) -> usize {
                self.0.iter().map(|word| word.count()).sum()
            }

            #[$inline]
            fn pop(&mut self) -> Option<EventId> {
                let mut words = self.0.iter_mut().enumerate();
                words.find_map(|(at, word)| Some(EventId::at(64 * at + word.pop()?.index())))
            }

            #[$inline]
            fn last(self) -> Option<EventId> {
                let mut words = self.0.iter().enumerate().rev();
                words.find_map(|(at, &word)| Some(EventId::at(64 * at + Row::last(word)?.index())))
            }

            #[$inline]
            fn is_empty(self) -> bool {
                self.0.iter().fold(0, |any, word| any | word) == 0
            }

            #[$inline]
            fn when(self, condition: bool) -> Self {
                if condition { self } else { Self::EMPTY }
            }

            /// Only the words that hold the set, which is an event or two, are looked at.
            #[$inline]
            fn extend_rows(self, rows: &mut [Self], gained: Self) {
                for (at, &word) in self.0.iter().enumerate().filter(|(_, word)| **word != 0) {
                    rows.iter_mut().filter(|row| row.0[at].meets(word)).for_each(|row| {
                        row.0.iter_mut().zip(&gained.0).for_each(|(own, more)| *own |= more)
                    });
                }
            }
        }

        impl Not for Wide<$words> {
            type Output = Self;
            #[$inline]
            fn not(self) -> Self {
                Wide(self.0.map(|word| !word))
            }
        }

        wide_row!($words, #[$inline], BitAnd, bitand, BitAndAssign, bitand_assign);
        wide_row!($words, #[$inline], BitOr, bitor, BitOrAssign, bitor_assign);
    };
    ($words:literal, #[$inline:meta], $operator:ident, $method:ident, $assign:ident, $assign_method:ident) => {
        impl $operator for Wide<$words> {
            type Output = Self;
            #[$inline]
            fn $method(mut self, other: Self) -> Self {
                self.$assign_method(other);
                self
            }
        }

        impl $assign for Wide<$words> {
            #[$inline]
            fn $assign_method(&mut self, other: Self) {
                self.0.iter_mut().zip(&other.0).for_each(|(word, other)| word.$assign_method(other));
            }
        }
    };
}

wide_row!(4, #[inline]);
// Unrolling rows this wide into every caller doubles the time to build, for little speed.
wide_row!(32, #[inline(never)]);
