//! SMT terms, each stored once and folded where that is free.

use std::cell::RefCell;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// An index into [`SmtTerms`], where operands come before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SmtTerm(pub usize);

pub const FALSE: SmtTerm = SmtTerm(0);
pub const TRUE: SmtTerm = SmtTerm(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Bool,
    Int,
    /// 64 bits.
    Word,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(i64),
    /// Its name holds no text of the user's.
    Variable(String),
    Apply(&'static str, SmallVec<[SmtTerm; 3]>),
}

/// Every term of a formula. Adding one takes `&self`, so that calls nest as the formula does.
pub struct SmtTerms(RefCell<IndexSet<(Sort, Node), FxBuildHasher>>);

impl SmtTerms {
    pub fn new() -> SmtTerms {
        let truths = [0, 1].map(|truth| (Sort::Bool, Node::Constant(truth)));
        SmtTerms(RefCell::new(truths.into_iter().collect()))
    }

    pub fn count(&self) -> usize {
        self.0.borrow().len()
    }

    pub fn get(&self, term: SmtTerm) -> (Sort, Node) {
        self.0.borrow()[term.0].clone()
    }

    fn add(&self, sort: Sort, node: Node) -> SmtTerm {
        SmtTerm(self.0.borrow_mut().insert_full((sort, node)).0)
    }

    pub fn constant(&self, sort: Sort, value: i64) -> SmtTerm {
        self.add(sort, Node::Constant(value))
    }

    pub fn word(&self, bits: i64) -> SmtTerm {
        self.constant(Sort::Word, bits)
    }

    /// Two calls with the same name give the same variable.
    pub fn variable(&self, sort: Sort, name: String) -> SmtTerm {
        self.add(sort, Node::Variable(name))
    }

    pub fn apply(&self, sort: Sort, function: &'static str, operands: &[SmtTerm]) -> SmtTerm {
        self.add(sort, Node::Apply(function, operands.into()))
    }

    pub fn known(&self, term: SmtTerm) -> Option<i64> {
        match self.0.borrow()[term.0].1 {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn operands<const N: usize>(&self, function: &str, term: SmtTerm) -> Option<[SmtTerm; N]> {
        match &self.0.borrow()[term.0].1 {
            Node::Apply(applied, operands) if *applied == function => operands[..].try_into().ok(),
            _ => None,
        }
    }

    pub fn not(&self, term: SmtTerm) -> SmtTerm {
        match term {
            TRUE => FALSE,
            FALSE => TRUE,
            _ if let Some([inner]) = self.operands("not", term) => inner,
            _ => self.apply(Sort::Bool, "not", &[term]),
        }
    }

    pub fn and(&self, parts: impl IntoIterator<Item = SmtTerm>) -> SmtTerm {
        self.connect("and", TRUE, parts)
    }

    pub fn or(&self, parts: impl IntoIterator<Item = SmtTerm>) -> SmtTerm {
        self.connect("or", FALSE, parts)
    }

    fn connect(
        &self,
        name: &'static str,
        unit: SmtTerm,
        parts: impl IntoIterator<Item = SmtTerm>,
    ) -> SmtTerm {
        let mut parts: SmallVec<[SmtTerm; 4]> =
            parts.into_iter().filter(|&part| part != unit).collect();
        parts.dedup();
        match parts[..] {
            [] => unit,
            [one] => one,
            _ if parts.contains(&self.not(unit)) => self.not(unit),
            _ => self.apply(Sort::Bool, name, &parts),
        }
    }

    /// The disjunction of two guards. For the two arms of one branch, `g ∧ c` and `g ∧ ¬c`, it is `g`.
    pub fn rejoin(&self, left: SmtTerm, right: SmtTerm) -> SmtTerm {
        match (self.operands("and", left), self.operands("and", right)) {
            _ if left == self.not(right) => TRUE,
            (Some([before, one]), Some([same, other]))
                if before == same && one == self.not(other) =>
            {
                before
            }
            _ => self.or([left, right]),
        }
    }

    pub fn implies(&self, premise: SmtTerm, conclusion: SmtTerm) -> SmtTerm {
        match (premise, conclusion) {
            (FALSE, _) | (_, TRUE) => TRUE,
            (TRUE, _) => conclusion,
            (_, FALSE) => self.not(premise),
            _ => self.apply(Sort::Bool, "=>", &[premise, conclusion]),
        }
    }

    pub fn ite(&self, condition: SmtTerm, then: SmtTerm, otherwise: SmtTerm) -> SmtTerm {
        match (condition, then, otherwise) {
            (TRUE, ..) => then,
            _ if condition == FALSE || then == otherwise => otherwise,
            (_, TRUE, FALSE) => condition,
            (_, FALSE, TRUE) => self.not(condition),
            _ => self.apply(self.get(then).0, "ite", &[condition, then, otherwise]),
        }
    }

    pub fn equal(&self, left: SmtTerm, right: SmtTerm) -> SmtTerm {
        let is_known = |term| self.known(term).is_some();
        match self.operands("ite", left) {
            _ if left == right => TRUE,
            _ if is_known(left) && is_known(right) => FALSE,
            Some([condition, then, otherwise])
                if [then, otherwise, right].into_iter().all(is_known) =>
            {
                self.ite(condition, self.equal(then, right), self.equal(otherwise, right))
            }
            _ => self.apply(Sort::Bool, "=", &[left, right]),
        }
    }

    /// The constraint that the clock `earlier` is less than the clock `later`.
    pub fn before(&self, earlier: SmtTerm, later: SmtTerm) -> SmtTerm {
        self.apply(Sort::Bool, "<", &[earlier, later])
    }

    pub fn not_after(&self, earlier: SmtTerm, later: SmtTerm) -> SmtTerm {
        self.apply(Sort::Bool, "<=", &[earlier, later])
    }
}
