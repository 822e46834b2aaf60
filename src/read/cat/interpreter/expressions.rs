//! Evaluates expressions.

use super::{Interpreter, uncompilable};
use crate::read::cat::dialects::Dialects;
use crate::read::cat::syntax::{Binary, Cases, Condition, Expression, ExpressionKind};
use crate::read::cat::terms::{ALL_EVENTS, CatTerm, CatTermId, NO_EVENTS, NO_PAIRS};
use crate::read::cat::value::{EMPTY, Scope, Value};
use crate::source::{Error, ErrorKind, Result};

/// Beyond this many undecided `if`s inside each other, a recursion is taken to wait for one of them.
const MOST_OPEN_CHOICES: usize = 32;

impl Interpreter<'_> {
    pub(super) fn evaluate(&mut self, expression: &Expression, scope: Scope) -> Result<Value> {
        self.step(&expression.origin, |this| this.value_of(expression, scope.local()))
    }

    fn each(&mut self, expressions: &[Expression], scope: Scope) -> Result<Vec<Value>> {
        expressions.iter().map(|expression| self.evaluate(expression, scope)).collect()
    }

    fn value_of(&mut self, expression: &Expression, mut scope: Scope) -> Result<Value> {
        match &*expression.kind {
            ExpressionKind::Name(name) => self.look_up(name, scope, &expression.origin),
            ExpressionKind::Tag(name) => Ok(Value::Tag(name.clone())),
            ExpressionKind::EmptyRelation => Ok(Value::CatTerm(NO_PAIRS)),
            ExpressionKind::Universe => Ok(Value::CatTerm(ALL_EVENTS)),
            ExpressionKind::Set(members) => self.each(members, scope).and_then(|all| self.set(all)),
            ExpressionKind::Tuple(parts) => {
                self.each(parts, scope).map(|parts| Value::Tuple(self.list(parts)))
            }
            ExpressionKind::Unary(operator, operand) => {
                let operand = self.evaluate(operand, scope)?;
                self.unary(*operator, &operand)
            }
            ExpressionKind::Chain(operator, operands) => {
                let operands = self.each(operands, scope)?;
                self.chain(*operator, operands)
            }
            ExpressionKind::Apply(function, arguments) => {
                let function = self.evaluate(function, scope)?;
                let arguments = self.each(arguments, scope)?;
                arguments
                    .into_iter()
                    .try_fold(function, |function, argument| self.apply(&function, argument))
            }
            ExpressionKind::Function(function) => {
                self.functions.push((function.clone(), scope));
                Ok(Value::Function(self.functions.len() - 1))
            }
            ExpressionKind::Let(bindings, body) => {
                self.bind(bindings, &mut scope)?;
                self.evaluate(body, scope)
            }
            ExpressionKind::Try(body, fallback) => self.attempt(body, fallback, scope),
            ExpressionKind::If(condition, then, otherwise) => {
                let truth = self.truth(condition, scope)?;
                match self.decide(truth) {
                    ALL_EVENTS => self.evaluate(then, scope),
                    NO_EVENTS => self.evaluate(otherwise, scope),
                    _ if self.open_choices == MOST_OPEN_CHOICES => {
                        Err(uncompilable("a recursion whose depth depends on the test"))
                    }
                    truth => {
                        self.open_choices += 1;
                        let both = self
                            .evaluate(then, scope)
                            .and_then(|then| Ok((then, self.evaluate(otherwise, scope)?)));
                        self.open_choices -= 1;
                        both.and_then(|(then, otherwise)| self.choose(truth, &then, &otherwise))
                    }
                }
            }
            ExpressionKind::Match(tag, cases) => {
                let case = self.case(tag, cases, scope)?;
                self.evaluate(case, scope)
            }
            ExpressionKind::MatchSet { set, if_empty, pattern, otherwise, uses_of_rest } => {
                let set = self.evaluate(set, scope)?;
                let members = self.members(&set)?;
                if members.is_empty() {
                    return self.evaluate(if_empty, scope);
                }
                self.split(&members, pattern, &mut scope)?;
                let may_repeat = members.len() > 1 && !self.are_decided(&members);
                if may_repeat
                    && (*uses_of_rest != 1 || !self.is_fold(expression, otherwise, pattern, scope))
                {
                    return Err(uncompilable("a `match` on values that may turn out equal"));
                }
                self.evaluate(otherwise, scope)
            }
        }
    }

    pub(super) fn apply(&mut self, function: &Value, argument: Value) -> Result<Value> {
        match *function {
            Value::Function(number) => {
                let (function, scope) = self.functions[number].clone();
                let mut scope = scope.local();
                self.destructure(&function.parameter, argument, Dialects::ALL, &mut scope)?;
                self.evaluate(&function.body, scope)
            }
            Value::Primitive(name) => self.primitive(name, &argument),
            _ => Err(self.mismatch("a function", function)),
        }
    }

    /// herd7 takes the fallback on a test whose architecture lacks a name in the body. One model
    /// serves every dialect here, so it may need both.
    fn attempt(&mut self, body: &Expression, fallback: &Expression, scope: Scope) -> Result<Value> {
        let was_trying = std::mem::replace(&mut self.is_trying, true);
        let tried = self.apart(|this| this.evaluate(body, scope));
        self.is_trying = was_trying;
        let (value, supplying) = match tried {
            (Err(error), _) if error.kind() == ErrorKind::Input => (EMPTY, Dialects::NONE),
            (value, supplying) => (value?, supplying),
        };
        match self.in_dialect(supplying) {
            ALL_EVENTS => Ok(value),
            NO_EVENTS => self.evaluate(fallback, scope),
            truth => {
                let (other, others) = self.apart(|this| this.evaluate(fallback, scope));
                let (other, others) = match other {
                    Err(error) if error.kind() == ErrorKind::Input => (EMPTY, Dialects::NONE),
                    other => (other?, others),
                };
                self.supplying = self.supplying & (supplying | others);
                self.choose(truth, &value, &other)
            }
        }
    }

    fn choose(&mut self, truth: CatTermId, then: &Value, otherwise: &Value) -> Result<Value> {
        let refusal = |_| uncompilable("a choice of values that depends on the test");
        let [then, otherwise] = self.alike(then, otherwise).map_err(refusal)?;
        Ok(Value::CatTerm(self.terms.choice(truth, then, otherwise)))
    }

    fn truth(&mut self, condition: &Condition, scope: Scope) -> Result<CatTermId> {
        let known = |holds| Ok(if holds { ALL_EVENTS } else { NO_EVENTS });
        let (left, right) = match condition {
            Condition::Variant(variant) => return known(variant.holds(&self.variants)),
            Condition::Equal(left, right)
            | Condition::Subset(left, right)
            | Condition::Member(left, right) => {
                (self.evaluate(left, scope)?, self.evaluate(right, scope)?)
            }
        };
        let (left, right) = (self.settled(left)?, self.settled(right)?);
        let are_terms = [&left, &right]
            .iter()
            .any(|side| matches!(side, Value::CatTerm(_) | Value::Everything));
        let fails = match condition {
            Condition::Member(..) => {
                return known(self.decided_members(&right)?.contains(&left));
            }
            Condition::Equal(..) if are_terms => {
                let [left, right] = self.alike(&left, &right)?;
                self.terms.differ(left, right)
            }
            Condition::Equal(..) => {
                let is_known = |this: &mut Self, side: &Value| match side {
                    Value::Set(_) | Value::Tuple(_) | Value::Orders(_) | Value::Classes(_) => {
                        this.decided_members(side).map(drop)
                    }
                    _ => Ok(()),
                };
                let is_listed = |side: &Value| matches!(side, Value::Set(_));
                if !(is_listed(&left) && is_listed(&right) && (left == EMPTY || right == EMPTY)) {
                    is_known(self, &left).and(is_known(self, &right))?;
                }
                return known(left == right);
            }
            _ if are_terms => {
                let [left, right] = self.alike(&left, &right)?;
                let extra = self.terms.add(CatTerm::Difference(left, right));
                self.terms.is_inhabited(extra)
            }
            _ => return known(self.binary(Binary::Difference, &left, &right)? == EMPTY),
        };
        Ok(self.terms.complement(fails))
    }

    pub(super) fn case<'c, T>(
        &mut self,
        tag: &Expression,
        cases: &'c Cases<T>,
        scope: Scope,
    ) -> Result<&'c T> {
        let value = self.evaluate(tag, scope)?;
        let Value::Tag(tag) = &value else { return Err(self.mismatch("a tag", &value)) };
        self.steps += cases.len();
        let case = cases.iter().find(|(own, _)| own.as_ref().is_none_or(|own| own == tag));
        case.map(|(_, body)| body).ok_or_else(|| Error::input(format!("no case matches `'{tag}`")))
    }
}
