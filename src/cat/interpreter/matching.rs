//! `match` on a set of values.
//!
//! Two terms in a set may be equal on some execution, and herd7 then has one member where drover
//! has two. It also orders them by their pairs. Neither matters to a fold with `|`, `&` or `++`.

use super::Interpreter;
use crate::cat::dialects::Dialects;
use crate::cat::syntax::{Binary, Expression, ExpressionKind, Pattern};
use crate::cat::terms::{ALL_EVENTS, CatTerm, CatTermId, Kind, NO_EVENTS};
use crate::cat::value::{EMPTY, Scope, Value};
use crate::model::{Check, Effect, Origin};
use crate::source::Result;

impl Interpreter<'_> {
    /// Binds a set pattern's last two names to the first of `members`, and to the others.
    pub(super) fn split(&mut self, members: &[Value], pattern: &Pattern, scope: &mut Scope) {
        let parts = [EMPTY, members[0].clone(), Value::Set(self.list(members[1..].to_vec()))];
        for (name, part) in pattern.iter().rev().zip(parts.into_iter().rev()) {
            self.definitions.define(scope, name, part, Dialects::ALL);
        }
    }

    /// Whether `case` is like `f first | again rest`, where the body of `again` is `matching`.
    pub(super) fn is_fold(
        &mut self,
        matching: &Expression,
        case: &Expression,
        pattern: &Pattern,
        scope: Scope,
    ) -> bool {
        let ExpressionKind::Chain(Binary::Union | Binary::Intersection | Binary::Add, operands) =
            &*case.kind
        else {
            return false;
        };
        operands.iter().any(|operand| {
            let ExpressionKind::Apply(function, arguments) = &*operand.kind else { return false };
            let Some(names) = names_in(arguments) else { return false };
            let mut own = names.iter().filter(|name| pattern.iter().any(|part| **part == ***name));
            own.next().is_some_and(|name| pattern.last().is_some_and(|rest| **rest == **name))
                && own.next().is_none()
                && self.has_body(function, matching, scope)
        })
    }

    fn has_body(&mut self, function: &Expression, body: &Expression, scope: Scope) -> bool {
        let Ok(Value::Function(number)) = self.evaluate(function, scope) else { return false };
        let mut own = &self.functions[number].0.body;
        while let ExpressionKind::Function(inner) = &*own.kind {
            own = &inner.body;
        }
        std::ptr::eq(own, body)
    }

    /// Refuses the tests in which the first of the members equals another.
    pub(super) fn require_distinct(&mut self, members: &[Value], origin: &Origin) -> Result<()> {
        let mut repeats = NO_EVENTS;
        for other in &members[1..] {
            let equal = self.are_equal(&members[0], other, origin)?;
            repeats = self.terms.union(Kind::Set, [repeats, equal]);
        }
        if repeats != NO_EVENTS {
            self.notes.insert(format!(
                "the `match` at {origin} may take the members of a set in another order than \
                 herd7's, and a test that makes two of them equal is refused"
            ));
        }
        self.demand("equal-members", Check::Empty, repeats, Effect::Refuse, origin);
        Ok(())
    }

    /// Whether the two values are equal, as a truth value: the set of all events, or the empty set.
    fn are_equal(&mut self, left: &Value, right: &Value, origin: &Origin) -> Result<CatTermId> {
        self.step(origin, |this| match (left, right) {
            _ if left == right => Ok(ALL_EVENTS),
            (&Value::Tuple(left), &Value::Tuple(right)) => {
                let mut parts = this.lists[left].clone().into_iter().zip(this.lists[right].clone());
                parts.try_fold(ALL_EVENTS, |all, (left, right)| {
                    let equal = this.are_equal(&left, &right, origin)?;
                    Ok(this.terms.add(CatTerm::Intersection(all, equal)))
                })
            }
            (Value::Set(_), Value::Set(_)) => {
                this.decided_members(left).and(this.decided_members(right)).map(|_| NO_EVENTS)
            }
            _ => Ok(this.alike(left, right).map_or(NO_EVENTS, |[left, right]| {
                let differ = this.terms.differ(left, right);
                this.terms.complement(differ)
            })),
        })
    }
}

/// The names that `arguments` are, alone or in tuples, if they are nothing else.
fn names_in(arguments: &[Expression]) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    for argument in arguments {
        match &*argument.kind {
            ExpressionKind::Name(name) => names.push(&**name),
            ExpressionKind::Tuple(parts) => names.extend(names_in(parts)?),
            _ => return None,
        }
    }
    Some(names)
}
