//! Symbolic values: expressions over what the reads return.

use std::ops::{Index, IndexMut, Range};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::Unfolding;
use super::footprints::cells;
use crate::program::{BinaryOp, IntType, LocationId, Memory, UnaryOp, Value};
use crate::source::Span;

/// An index into a list of terms, in which operands come before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(u32);

impl TermId {
    pub(super) fn at(index: usize) -> TermId {
        TermId(index.try_into().expect("the limit on steps bounds the terms"))
    }

    /// The terms of a list of this length.
    pub(super) fn all(count: usize) -> impl DoubleEndedIterator<Item = TermId> {
        (0..count).map(TermId::at)
    }

    /// Its number once its list is appended to one of `earlier` terms.
    pub(super) fn after(self, earlier: usize) -> TermId {
        TermId::at(earlier + self.index())
    }

    /// Its number once only the terms `kept`, in ascending order, are left.
    pub(super) fn among(self, kept: &[TermId]) -> TermId {
        TermId::at(kept.binary_search(&self).expect("a term in use is kept"))
    }

    #[inline]
    fn index(self) -> usize {
        self.0 as usize
    }
}

impl<T> Index<TermId> for Vec<T> {
    type Output = T;

    #[inline]
    fn index(&self, term: TermId) -> &T {
        &self[term.index()]
    }
}

impl<T> IndexMut<TermId> for Vec<T> {
    #[inline]
    fn index_mut(&mut self, term: TermId) -> &mut T {
        &mut self[term.index()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Constant(Value),
    /// What rf supplies: the value of a read, or the final value of a location. The number only
    /// tells the reads of a thread apart.
    Input(usize),
    Unary(UnaryOp, TermId),
    Binary(BinaryOp, TermId, TermId),
    Select(TermId, TermId, TermId),
}

impl Term {
    pub fn operands(self) -> SmallVec<[TermId; 3]> {
        match self {
            Term::Constant(_) | Term::Input(_) => smallvec![],
            Term::Unary(_, a) => smallvec![a],
            Term::Binary(_, a, b) => smallvec![a, b],
            Term::Select(a, b, c) => smallvec![a, b, c],
        }
    }

    pub fn renumbered(self, new: impl Fn(TermId) -> TermId) -> Term {
        match self {
            Term::Constant(_) | Term::Input(_) => self,
            Term::Unary(op, a) => Term::Unary(op, new(a)),
            Term::Binary(op, a, b) => Term::Binary(op, new(a), new(b)),
            Term::Select(a, b, c) => Term::Select(new(a), new(b), new(c)),
        }
    }

    /// Its value, from those of its operands. `None` if one is unknown or the operation is illegal.
    pub fn evaluate(self, operand: impl Fn(TermId) -> Option<Value>) -> Option<Value> {
        match self {
            Term::Constant(value) => Some(value),
            Term::Input(_) => None,
            Term::Unary(op, a) => op.apply(operand(a)?),
            Term::Binary(op, a, b) => op.apply(operand(a)?, operand(b)?),
            Term::Select(a, b, c) => operand(if operand(a)?.is_true() { b } else { c }),
        }
    }
}

/// The terms that `roots` are built from, themselves included, in ascending order.
pub fn reachable(
    roots: impl IntoIterator<Item = TermId>,
    term: impl Fn(TermId) -> Term,
) -> Vec<TermId> {
    let mut pending: std::collections::BinaryHeap<TermId> = roots.into_iter().collect();
    let mut found = Vec::with_capacity(pending.len());
    while let Some(id) = pending.pop() {
        if found.last() != Some(&id) {
            found.push(id);
            pending.extend(term(id).operands());
        }
    }
    found.reverse();
    found
}

/// The value of the bytes `whole` of a split variable, from those of its pieces.
pub fn joined(
    memory: &Memory,
    whole: &Range<u32>,
    pieces: Vec<(LocationId, TermId)>,
    add: &mut dyn FnMut(Term) -> TermId,
) -> TermId {
    let layout = memory.layout().expect("a variable is split");
    let mut value = add(Term::Constant(Value::ZERO));
    for (location, piece) in pieces {
        let shift =
            add(Term::Constant(Value::Int(layout.shift(whole, &memory.extent(location)).into())));
        let placed = add(Term::Binary(BinaryOp::ShiftLeft, piece, shift));
        value = add(Term::Binary(BinaryOp::Or, value, placed));
    }
    if whole.len() != usize::from(layout.word_bytes) {
        return value;
    }
    add(Term::Unary(UnaryOp::Cast(IntType::signed(8 * layout.word_bytes)), value))
}

/// What one piece gets of a value that is stored in the bytes `whole`.
pub fn piece_of(
    memory: &Memory,
    whole: &Range<u32>,
    piece: LocationId,
    value: TermId,
    add: &mut dyn FnMut(Term) -> TermId,
) -> TermId {
    let (layout, extent) = (memory.layout().expect("a variable is split"), memory.extent(piece));
    let shift = add(Term::Constant(Value::Int(layout.shift(whole, &extent).into())));
    let shifted = add(Term::Binary(BinaryOp::ShiftRightUnsigned, value, shift));
    add(Term::Unary(UnaryOp::Cast(IntType::unsigned(8 * extent.len() as u8)), shifted))
}

/// One term with its operands, to be evaluated again and again from the values of reads.
#[derive(Clone, Debug)]
pub struct Calculation(Vec<Term>);

impl Calculation {
    pub fn of(terms: &[(Term, Span)], root: TermId) -> Calculation {
        let kept = reachable([root], |id| terms[id.index()].0);
        let renumbered = |id: &TermId| terms[id.index()].0.renumbered(|it| it.among(&kept));
        Calculation(kept.iter().map(renumbered).collect())
    }

    /// The reads that it needs, by their place in their thread.
    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|term| match *term {
            Term::Input(read) => Some(read),
            _ => None,
        })
    }

    /// `None` if a read that it needs has no value yet, or if an operation is illegal.
    pub fn evaluate(&self, reads: &[Option<Value>]) -> Option<Value> {
        let mut values: SmallVec<[Option<Value>; 16]> = SmallVec::new();
        for &term in &self.0 {
            values.push(match term {
                Term::Input(read) => reads[read],
                _ => term.evaluate(|operand| values[operand.index()]),
            });
        }
        values.pop().expect("a calculation has its root")
    }
}

/// One thread's terms, each stored once, with the instruction that first computed it.
#[derive(Clone)]
pub struct Terms(IndexMap<Term, Span, FxBuildHasher>);

impl Default for Terms {
    fn default() -> Self {
        Terms(IndexMap::with_capacity_and_hasher(14, FxBuildHasher))
    }
}

impl Terms {
    pub fn with_span(&self, id: TermId) -> (Term, Span) {
        let (&term, &span) =
            self.0.get_index(id.index()).expect("a term's number comes from this table");
        (term, span)
    }

    pub fn get(&self, id: TermId) -> Term {
        self.with_span(id).0
    }

    pub fn constant(&self, id: TermId) -> Option<Value> {
        match self.get(id) {
            Term::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Folds what it can: tests make false dependencies such as `x ^ x`, whose value must be known
    /// before any read's is.
    pub fn add(&mut self, term: Term, span: Span) -> TermId {
        use BinaryOp::*;
        let zero = |id| self.constant(id) == Some(Value::ZERO);
        let term = match term {
            _ if let Some(value) = term.evaluate(|id| self.constant(id)) => Term::Constant(value),
            Term::Binary(Xor | Sub | NotEqual | Less | LessUnsigned, a, b) if a == b => {
                Term::Constant(Value::ZERO)
            }
            Term::Binary(Equal, a, b) if a == b => Term::Constant(true.into()),
            Term::Binary(And | Or, a, b) if a == b => return a,
            Term::Binary(And | Mul, a, b) if zero(a) || zero(b) => Term::Constant(Value::ZERO),
            Term::Binary(Add | Sub | Or | Xor, a, b) if zero(b) => return a,
            Term::Binary(Add | Or | Xor, a, b) if zero(a) => return b,
            Term::Unary(cast @ UnaryOp::Cast(_), a) if matches!(self.get(a), Term::Unary(inner, _) if inner == cast) =>
            {
                return a;
            }
            Term::Unary(cast @ UnaryOp::Cast(IntType { bits: bits @ (8 | 16), .. }), a)
                if let Some(low) = self.low_part(a, bits) =>
            {
                return self.add(Term::Unary(cast, low), span);
            }
            Term::Binary(op @ (Equal | NotEqual), a, b) if zero(b) => {
                match self.sides_of_difference(a, span) {
                    Some([left, right]) => return self.add(Term::Binary(op, left, right), span),
                    None => term,
                }
            }
            Term::Select(_, a, b) if a == b => return a,
            Term::Select(condition, a, b) if let Some(known) = self.constant(condition) => {
                return if known.is_true() { a } else { b };
            }
            _ => term,
        };
        let entry = self.0.entry(term);
        let id = TermId::at(entry.index());
        entry.or_insert(span);
        id
    }

    /// The locations that `address` may be the address of.
    pub fn possible_locations(&self, unfolding: &Unfolding, address: TermId) -> Vec<LocationId> {
        let mut locations = unfolding.footprints().escaped.clone();
        let parts = reachable([address], |id| self.get(id));
        for constant in parts.into_iter().filter_map(|id| self.constant(id)) {
            locations.union_with(&cells(&unfolding.program.memory, constant));
        }
        locations.ones().map(|location| LocationId(location as u32)).collect()
    }

    /// A term with the same truth.
    pub fn as_condition(&mut self, id: TermId, span: Span) -> TermId {
        match self.sides_of_difference(id, span) {
            Some([left, right]) => self.add(Term::Binary(BinaryOp::NotEqual, left, right), span),
            None => id,
        }
    }

    /// Two terms that are equal exactly if this one is 0. Compilers compare pointers by testing
    /// `p - q` or `p ^ q`, which has no value if they point into two variables.
    fn sides_of_difference(&mut self, id: TermId, span: Span) -> Option<[TermId; 2]> {
        let (cast, difference) = match self.get(id) {
            Term::Unary(cast @ UnaryOp::Cast(IntType { bits: 32, .. }), inner) => {
                (Some(cast), inner)
            }
            _ => (None, id),
        };
        let Term::Binary(BinaryOp::Sub | BinaryOp::Xor, left, right) = self.get(difference) else {
            return None;
        };
        Some(
            [left, right].map(|side| cast.map_or(side, |op| self.add(Term::Unary(op, side), span))),
        )
    }

    /// `low`, if the term is `old & mask | low` and the mask clears the low `bits`. That is x86's
    /// write to a part of a register, whose other bits have no value if it held an address.
    fn low_part(&self, id: TermId, bits: u8) -> Option<TermId> {
        let (kept, low) = match self.get(id) {
            Term::Binary(BinaryOp::Or, kept, low) => (kept, low),
            // `| 0` has been folded away.
            _ => (id, TermId::at(self.0.get_index_of(&Term::Constant(Value::ZERO))?)),
        };
        let Term::Binary(BinaryOp::And, _, mask) = self.get(kept) else { return None };
        let cleared = IntType::unsigned(bits).cast(self.constant(mask)?) == Value::ZERO;
        cleared.then_some(low)
    }
}
