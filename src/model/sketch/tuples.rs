//! The tuples of one bound of a relation.
//!
//! Nearly all are one figure or two, and a sketch has few figures. Those tuples are the bits of one
//! word, so that a join finds its matches with a mask.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Datum<'a> {
    Figure(usize),
    Name(&'a str),
    Number(i64),
    /// Anything, in an upper bound or a pattern.
    Any,
}

impl Datum<'_> {
    pub fn matches(self, other: Datum) -> bool {
        self == Datum::Any || other == Datum::Any || self == other
    }
}

pub type Tuple<'a> = SmallVec<[Datum<'a>; 3]>;

/// The figures that the square has room for.
const SIDE: usize = 8;
const FIRST_ROW: u64 = 0xff;
const FIRST_COLUMN: u64 = 0x0101_0101_0101_0101;

/// All have one length.
#[derive(Clone, Default)]
pub struct Tuples<'a> {
    /// A bit for each pair of figures. A lone figure counts as paired with itself.
    square: u64,
    /// Never empty.
    others: Option<Box<IndexSet<Tuple<'a>, FxBuildHasher>>>,
}

fn bit(tuple: &[Datum]) -> Option<u64> {
    let (row, column) = match *tuple {
        [Datum::Figure(only)] => (only, only),
        [Datum::Figure(first), Datum::Figure(second)] => (first, second),
        _ => return None,
    };
    (row.max(column) < SIDE).then(|| 1 << (row * SIDE + column))
}

impl<'a> Tuples<'a> {
    fn others(&self) -> &indexmap::set::Slice<Tuple<'a>> {
        self.others.as_ref().map_or_else(Default::default, |others| others.as_slice())
    }

    pub fn is_empty(&self) -> bool {
        self.square == 0 && self.others.is_none()
    }

    pub fn contains(&self, tuple: &[Datum<'a>]) -> bool {
        match bit(tuple) {
            Some(bit) => self.square & bit != 0,
            None => self.others.as_ref().is_some_and(|others| others.contains(tuple)),
        }
    }

    pub fn insert(&mut self, tuple: &[Datum<'a>]) {
        match bit(tuple) {
            Some(bit) => self.square |= bit,
            None => _ = self.others.get_or_insert_default().insert(Tuple::from_slice(tuple)),
        }
    }

    /// Says whether that added any.
    pub fn absorb(&mut self, more: Tuples<'a>) -> bool {
        let before = (self.square, self.others().len());
        self.square |= more.square;
        match (&mut self.others, more.others) {
            (Some(own), Some(more)) => own.extend(*more),
            (Some(_), None) => {}
            (own, more) => *own = more,
        }
        before != (self.square, self.others().len())
    }

    /// Calls `visit` on each tuple that matches the pattern.
    #[inline]
    pub fn for_each_like(&self, pattern: &[Datum<'a>], mut visit: impl FnMut(&[Datum<'a>])) {
        let mask = |datum: &Datum, line: u64, step: usize| match *datum {
            Datum::Any => u64::MAX,
            Datum::Figure(figure) if figure < SIDE => line << (step * figure),
            _ => 0,
        };
        if let Some((first, last)) = pattern.first().zip(pattern.last()) {
            let mut bits = self.square & mask(first, FIRST_ROW, SIDE) & mask(last, FIRST_COLUMN, 1);
            while bits != 0 {
                let at = bits.trailing_zeros() as usize;
                bits &= bits - 1;
                visit(&[at / SIDE, at % SIDE].map(Datum::Figure)[..pattern.len()]);
            }
        }
        let matches = |it: &&Tuple| it.iter().zip(pattern).all(|(own, &other)| own.matches(other));
        self.others().iter().filter(matches).for_each(|tuple| visit(tuple));
    }

    /// What it costs to look for matches, apart from those that are found.
    pub fn search_cost(&self) -> usize {
        1 + self.others().len()
    }

    pub fn list(&self, arity: usize) -> Vec<Tuple<'a>> {
        let (mut all, pattern): (_, Tuple) = (Vec::new(), smallvec![Datum::Any; arity]);
        self.for_each_like(&pattern, |tuple| all.push(Tuple::from_slice(tuple)));
        all
    }

    /// Closed transitively in the last two columns, but for paths that pass both figures and names.
    pub fn paths(&self) -> Tuples<'a> {
        let (mut square, mut extended) = (self.square, 0);
        let mut paths = IndexSet::from_iter(self.others().iter().cloned());
        for through in 0..SIDE {
            square |= (square >> through & FIRST_COLUMN) * (square >> (SIDE * through) & FIRST_ROW);
        }
        while let Some(path) = paths.get_index(extended).cloned() {
            let (key, ends) = path.split_at(path.len() - 2);
            let continues = |it: &&Tuple| it.starts_with(key) && it[key.len()] == ends[1];
            for edge in self.others().iter().filter(continues) {
                paths.insert([key, &[ends[0], edge[key.len() + 1]]].concat().into());
            }
            extended += 1;
        }
        Tuples { square, others: (!paths.is_empty()).then(|| Box::new(paths)) }
    }
}
