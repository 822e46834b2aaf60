//! A path so far, and what its constraints say about values.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path::Path;
use super::rounds::Visit;
use super::symbolic::{Sources, Symbolic};
use super::terms::{Term, TermId, Terms};
use crate::program::{BinaryOp, Value};
use crate::source::Span;

/// How far into a term the values that a path has pinned are followed.
const PINNED_DEPTH: usize = 6;

/// A path up to the statement `next`.
#[derive(Clone, Default)]
pub struct Prefix {
    pub path: Path,
    pub next: usize,
    pub steps: usize,
    pub span: Span,
    pub instruction: usize,
    pub registers: Vec<Symbolic>,
    /// Terms whose value the constraints fix.
    pinned: FxHashMap<TermId, Value>,
    /// Terms that the constraints make true, whatever their value.
    nonzero: FxHashSet<TermId>,
    /// The branches in force, by the statement at which each ends.
    pub control: Vec<(usize, Sources)>,
    pub jumps_back: Vec<(usize, usize)>,
    /// For each loop on a counter, by its head, the constants in the registers when it last repeated.
    pub counted: Vec<(usize, Vec<Option<Value>>)>,
    /// The last instruction that made a choice.
    pub chose_in: Option<usize>,
    /// The reserving loads of the last instruction that had any, until paired stores use them up.
    pub reserved: Vec<usize>,
    /// The forks that it has passed.
    pub forks: usize,
    /// The arm to take at the choice that it has stopped at.
    pub choice: Option<bool>,
    pub last_jump_back: Span,
    /// The latest visits to the jump targets inside loops.
    pub visits: Vec<Visit>,
    /// Whether the visit to the statement `next` has been noted.
    pub has_arrived: bool,
}

impl Prefix {
    pub fn new(registers: Vec<Symbolic>) -> Prefix {
        Prefix { registers, ..Prefix::default() }
    }

    /// Whether `condition` holds on this path, if that is settled.
    pub fn truth(&self, terms: &Terms, condition: TermId) -> Option<bool> {
        let decided = || self.nonzero.contains(&condition).then_some(true);
        self.value(terms, condition).map(Value::is_true).or_else(decided)
    }

    pub fn value(&self, terms: &Terms, id: TermId) -> Option<Value> {
        self.value_within(terms, id, PINNED_DEPTH)
    }

    fn value_within(&self, terms: &Terms, id: TermId, depth: usize) -> Option<Value> {
        let operand = |operand| self.value_within(terms, operand, depth.checked_sub(1)?);
        self.pinned.get(&id).copied().or_else(|| terms.get(id).evaluate(operand))
    }

    pub fn size(&self) -> usize {
        self.path.size() + self.registers.len()
    }

    pub fn constrain(&mut self, terms: &Terms, mut condition: TermId, mut truth: bool) {
        self.path.constraints.push((condition, truth));
        self.nonzero.extend(truth.then_some(condition));
        loop {
            let Term::Binary(op @ (BinaryOp::Equal | BinaryOp::NotEqual), left, right) =
                terms.get(condition)
            else {
                return self.pinned.extend((!truth).then_some((condition, Value::ZERO)));
            };
            self.pinned.insert(condition, truth.into());
            let equal = truth == (op == BinaryOp::Equal);
            match terms.constant(right) {
                Some(Value::ZERO) => (condition, truth) = (left, !equal),
                Some(value) if equal => return self.pinned.extend([(left, value)]),
                _ => return,
            }
        }
    }
}
