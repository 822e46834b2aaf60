//! The operators, and the types that they need.

use super::{Interpreter, Mode, uncompilable};
use crate::read::cat::syntax::{Binary, Unary};
use crate::read::cat::terms::{CatTerm, CatTermId, Kind, is_empty};
use crate::read::cat::value::{EMPTY, Value};
use crate::source::{Error, Result, limits};

fn describe(kind: Kind) -> &'static str {
    if kind == Kind::Set { "a set of events" } else { "a relation" }
}

impl Interpreter<'_> {
    pub(super) fn mismatch(&self, expected: &str, found: &Value) -> Error {
        // What a `with` has chosen is only taken to be a relation.
        if matches!(&self.mode, Mode::Bound(bound) if !bound.unknowns.is_empty()) {
            return uncompilable("an operation on a choice");
        }
        let found = match *found {
            Value::CatTerm(term) => describe(self.terms.kind(term)),
            Value::Everything => "a set of events or a relation",
            Value::Tag(_) => "a tag",
            Value::Tuple(_) => "a tuple",
            Value::Set(_) => "a set of values",
            Value::Function(_) | Value::Primitive(_) => "a function",
            Value::Procedure(_) => "a procedure",
            Value::Orders(_) => "a set of relations",
            Value::Classes(_) => "a set of classes",
            Value::Event(_) => "an event",
            Value::Pair(..) => "a pair of events",
            Value::Refused(_) => "a faulty definition",
        };
        Error::input(format!("expected {expected}, but this is {found}"))
    }

    pub(super) fn term(&self, value: &Value, kind: Kind) -> Result<CatTermId> {
        match *value {
            Value::CatTerm(term) if self.terms.kind(term) == kind => Ok(term),
            Value::CatTerm(term) if is_empty(term) => Ok(kind.nothing()),
            EMPTY => Ok(kind.nothing()),
            Value::Everything => Ok(kind.everything()),
            _ => Err(self.mismatch(describe(kind), value)),
        }
    }

    /// Whether the operands are sets or relations, by the first that cannot be taken for both.
    pub(super) fn kind_of(&self, values: &[&Value]) -> Kind {
        let terms = values.iter().filter_map(|value| match value {
            Value::CatTerm(term) => Some(*term),
            _ => None,
        });
        terms
            .min_by_key(|&term| is_empty(term))
            .map_or(Kind::Relation, |term| self.terms.kind(term))
    }

    /// Both values as terms of one kind: two sets of events, or two relations.
    pub(super) fn alike(&self, left: &Value, right: &Value) -> Result<[CatTermId; 2]> {
        let kind = self.kind_of(&[left, right]);
        Ok([self.term(left, kind)?, self.term(right, kind)?])
    }

    /// The members of a set or tuple, if it is known which of them are equal.
    pub(super) fn decided_members(&mut self, value: &Value) -> Result<Vec<Value>> {
        let mut members = match *value {
            Value::Tuple(list) => self.lists[list].clone(),
            _ => self.members(value)?,
        };
        members.sort();
        match self.are_decided(&members) {
            true => Ok(members),
            false => Err(uncompilable("a comparison of values other than tags")),
        }
    }

    pub(super) fn are_decided(&self, members: &[Value]) -> bool {
        self.is_evaluating() || members.iter().all(|member| matches!(member, Value::Tag(_)))
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: &Value) -> Result<Value> {
        let term = match operator {
            Unary::Closure(sign) => CatTerm::Closure(self.term(operand, Kind::Relation)?, sign),
            Unary::Inverse => CatTerm::Inverse(self.term(operand, Kind::Relation)?),
            Unary::Identity => CatTerm::Identity(self.term(operand, Kind::Set)?),
            Unary::Complement if *operand == EMPTY => return Ok(Value::Everything),
            Unary::Complement if *operand == Value::Everything => return Ok(EMPTY),
            Unary::Complement => {
                let kind = self.kind_of(&[operand]);
                CatTerm::Difference(kind.everything(), self.term(operand, kind)?)
            }
        };
        Ok(Value::CatTerm(self.terms.add(term)))
    }

    /// Evaluates `a op b op c ..` for the values `operands`.
    pub(super) fn chain(&mut self, operator: Binary, mut operands: Vec<Value>) -> Result<Value> {
        if operator == Binary::Add
            && let Some(set) = operands.pop()
        {
            operands.extend(self.members(&set)?);
            return self.set(operands);
        }
        let first = operands.remove(0);
        operands.iter().try_fold(first, |left, right| {
            limits::CAT_STEPS.check(self.steps)?;
            self.binary(operator, &left, right)
        })
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: &Value,
        right: &Value,
    ) -> Result<Value> {
        let is_listed =
            |value: &Value| matches!(value, Value::Set(_) | Value::Orders(_) | Value::Classes(_));
        let are_listed = is_listed(left) && is_listed(right);
        let both = |kind| Ok::<_, Error>([self.term(left, kind)?, self.term(right, kind)?]);
        let (combine, [a, b]): (fn(_, _) -> _, _) = match operator {
            Binary::Add => return self.chain(operator, vec![left.clone(), right.clone()]),
            Binary::Sequence => (CatTerm::Sequence, both(Kind::Relation)?),
            Binary::Product => (CatTerm::Product, both(Kind::Set)?),
            Binary::Union if are_listed => {
                let members = [self.members(left)?, self.members(right)?].concat();
                return self.set(members);
            }
            _ if are_listed => {
                let (mut kept, others) =
                    (self.decided_members(left)?, self.decided_members(right)?);
                self.steps += kept.len() + others.len();
                let is_shared = |member: &Value| others.binary_search(member).is_ok();
                kept.retain(|member| is_shared(member) == (operator == Binary::Intersection));
                return self.set(kept);
            }
            Binary::Union => (CatTerm::Union, self.alike(left, right)?),
            Binary::Intersection => (CatTerm::Intersection, self.alike(left, right)?),
            Binary::Difference => (CatTerm::Difference, self.alike(left, right)?),
        };
        let result = self.terms.add(combine(a, b));
        let has_kind = matches!(operator, Binary::Sequence | Binary::Product)
            || [left, right].iter().any(|operand| matches!(operand, Value::CatTerm(_)));
        Ok(match has_kind {
            true => Value::CatTerm(result),
            false if is_empty(result) => EMPTY,
            false => Value::Everything,
        })
    }
}
