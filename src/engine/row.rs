//! A set of events as machine words: one row of a bit matrix.

use std::fmt::Debug;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Not};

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

    fn only(event: usize) -> Self;

    fn has(self, event: usize) -> bool;

    fn count(self) -> usize;

    /// Removes the least event.
    fn pop(&mut self) -> Option<usize>;

    #[inline]
    fn is_empty(self) -> bool {
        self == Self::EMPTY
    }

    #[inline]
    fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[inline]
    fn without(self, event: usize) -> Self {
        self & !Self::only(event)
    }

    /// Itself if `condition`, else empty, in a form that compiles without a branch.
    #[inline]
    fn when(self, condition: bool) -> Self {
        std::hint::select_unpredictable(condition, self, Self::EMPTY)
    }

    #[inline]
    fn events(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || self.pop())
    }

    fn of(events: impl IntoIterator<Item = usize>) -> Self {
        events.into_iter().fold(Self::EMPTY, |row, event| row | Self::only(event))
    }

    /// The union of the rows of `matrix` that this set names.
    #[inline]
    fn image(self, matrix: &[Self]) -> Self {
        self.events().fold(Self::EMPTY, |union, event| union | matrix[event])
    }
}

macro_rules! word_row {
    ($word:ty) => {
        impl Row for $word {
            const EVENTS: usize = <$word>::BITS as usize;
            const EMPTY: Self = 0;

            #[inline]
            fn only(event: usize) -> Self {
                1 << event
            }

            #[inline]
            fn has(self, event: usize) -> bool {
                self >> event & 1 == 1
            }

            #[inline]
            fn count(self) -> usize {
                self.count_ones() as usize
            }

            #[inline]
            fn pop(&mut self) -> Option<usize> {
                let least = (*self != 0).then(|| self.trailing_zeros() as usize);
                *self &= self.wrapping_sub(1);
                least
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

impl<const WORDS: usize> Row for Wide<WORDS> {
    const EVENTS: usize = 64 * WORDS;
    const EMPTY: Self = Wide([0; WORDS]);

    #[inline]
    fn only(event: usize) -> Self {
        let mut row = Self::EMPTY;
        row.0[event / 64] = 1 << (event % 64);
        row
    }

    #[inline]
    fn has(self, event: usize) -> bool {
        self.0[event / 64].has(event % 64)
    }

    fn count(self) -> usize {
        self.0.iter().map(|word| word.count()).sum()
    }

    #[inline]
    fn pop(&mut self) -> Option<usize> {
        self.0.iter_mut().enumerate().find_map(|(at, word)| Some(64 * at + word.pop()?))
    }

    #[inline]
    fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }
}

macro_rules! wide_operator {
    ($operator:ident, $method:ident, $assign:ident, $assign_method:ident) => {
        impl<const WORDS: usize> $operator for Wide<WORDS> {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Wide(std::array::from_fn(|at| self.0[at].$method(other.0[at])))
            }
        }

        impl<const WORDS: usize> $assign for Wide<WORDS> {
            #[inline]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    };
}

wide_operator!(BitAnd, bitand, BitAndAssign, bitand_assign);
wide_operator!(BitOr, bitor, BitOrAssign, bitor_assign);

impl<const WORDS: usize> Not for Wide<WORDS> {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        Wide(self.0.map(|word| !word))
    }
}
