//! `match` on a set of values.
//!
//! Two terms in a set may be equal on some execution, and herd7 then has one member where drover
//! has two. It also orders them by their pairs. Neither matters to a fold with `|`, `&` or `++`.
//! Any other `match` on such a set waits for a candidate.

use super::Interpreter;
use crate::read::cat::dialects::Dialects;
use crate::read::cat::syntax::{Binary, Expression, ExpressionKind, Pattern};
use crate::read::cat::value::{EMPTY, Scope, Value};
use crate::source::Result;

impl Interpreter<'_> {
    /// Binds a set pattern's last two names to the first of `members`, and to the others.
    pub(super) fn split(
        &mut self,
        members: &[Value],
        pattern: &Pattern,
        scope: &mut Scope,
    ) -> Result<()> {
        let parts = [EMPTY, members[0].clone(), self.set(members[1..].to_vec())?];
        for (name, part) in pattern.iter().rev().zip(parts.into_iter().rev()) {
            self.definitions.define(scope, name, part, Dialects::ALL);
        }
        Ok(())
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
