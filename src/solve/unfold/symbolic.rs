//! What a register holds on a path: a term, and the events that it depends on.

use smallvec::SmallVec;

use super::terms::{Term, TermId, Terms};
use crate::program::{Expr, Value};
use crate::source::Span;

/// Events of the path, in ascending order, each with whether the dependency is only a pick.
#[derive(Debug, Default)]
pub struct Sources(pub SmallVec<[(u16, bool); 4]>);

impl Clone for Sources {
    /// `SmallVec`'s own copies one element at a time.
    #[inline]
    fn clone(&self) -> Self {
        Sources(SmallVec::from_slice(&self.0))
    }
}

impl Sources {
    pub fn of(event: usize) -> Sources {
        Sources(smallvec::smallvec![(event as u16, false)])
    }

    /// Whether it has each of the other's dependencies, and as strongly.
    pub fn includes(&self, other: &Sources) -> bool {
        other.0.iter().all(|&(event, picked)| {
            self.0.iter().any(|&(own, weak)| own == event && weak <= picked)
        })
    }

    /// Whether it is `other`, but for further events from `first_new` on.
    pub fn extends(&self, other: &Sources, first_new: usize) -> bool {
        self.0.iter().filter(|(event, _)| usize::from(*event) < first_new).eq(&other.0)
    }

    pub fn add(&mut self, other: &Sources) {
        if !other.0.is_empty() {
            self.0.extend_from_slice(&other.0);
            self.0.sort();
            self.0.dedup_by_key(|(event, _)| *event);
        }
    }
}

#[derive(Clone, Debug)]
pub struct Symbolic {
    pub term: TermId,
    pub sources: Sources,
    /// An event or an `Op::Choose` has a part in the value, even if the term is a constant on
    /// this path, as a store-conditional's result is.
    pub varies: bool,
}

impl Symbolic {
    pub fn constant(term: TermId) -> Symbolic {
        Symbolic { term, sources: Sources::default(), varies: false }
    }

    pub fn given_by(events: std::ops::Range<usize>, term: TermId) -> Symbolic {
        let sources = Sources(events.map(|event| (event as u16, false)).collect());
        Symbolic { term, sources, varies: true }
    }
}

pub fn evaluate(expr: &Expr, registers: &[Symbolic], terms: &mut Terms, span: Span) -> Symbolic {
    let (mut sources, mut varies) = (Sources::default(), false);
    let mut operand = |expr: &Expr| {
        let value = evaluate(expr, registers, terms, span);
        sources.add(&value.sources);
        varies |= value.varies;
        value.term
    };
    let term = match expr {
        Expr::Register(register) => return registers[register.index()].clone(),
        Expr::Untracked(inner) => {
            return Symbolic { term: operand(inner), sources: Sources::default(), varies: false };
        }
        Expr::Zeroed(inner) => {
            operand(inner);
            varies = false;
            Term::Constant(Value::ZERO)
        }
        Expr::Picked(inner) => {
            let term = operand(inner);
            sources.0.iter_mut().for_each(|(_, picked)| *picked = true);
            return Symbolic { term, sources, varies };
        }
        Expr::Depending(pair) => {
            let [term, _] = pair.each_ref().map(operand);
            return Symbolic { term, sources, varies };
        }
        Expr::Constant(value) => Term::Constant(*value),
        Expr::Unary(op, inner) => Term::Unary(*op, operand(inner)),
        Expr::Binary(op, pair) => Term::Binary(*op, operand(&pair[0]), operand(&pair[1])),
        Expr::Select(three) => {
            Term::Select(operand(&three[0]), operand(&three[1]), operand(&three[2]))
        }
    };
    Symbolic { term: terms.add(term, span), sources, varies }
}
