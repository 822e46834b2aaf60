//! Expressions.

use std::sync::Arc;

use super::Parser;
use super::statements::check;
use crate::read::cat::lexer::Token;
use crate::read::cat::syntax::{Binary, Condition, Expression, ExpressionKind, Function, Unary};
use crate::source::Result;

/// From the loosest to the tightest.
const OPERATORS: [(&str, Binary); 6] = [
    ("|", Binary::Union),
    ("++", Binary::Add),
    (";", Binary::Sequence),
    ("\\", Binary::Difference),
    ("&", Binary::Intersection),
    ("*", Binary::Product),
];

impl Parser<'_> {
    pub(super) fn spanning(&self, start: usize, kind: ExpressionKind) -> Expression {
        Expression { kind: Box::new(kind), origin: self.since(start) }
    }

    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(Self::open_expression)
    }

    fn open_expression(&mut self) -> Result<Expression> {
        let start = self.tokens.position();
        let kind = if self.eat("let") {
            ExpressionKind::Let(self.bindings()?, self.after("in")?)
        } else if self.eat("fun") {
            let (parameter, body) = (self.pattern()?, self.after("->")?);
            ExpressionKind::Function(Arc::new(Function { parameter, body }))
        } else if self.eat("try") {
            ExpressionKind::Try(self.expression()?, self.after("with")?)
        } else if self.eat("if") {
            ExpressionKind::If(self.condition()?, self.after("then")?, self.after("else")?)
        } else if self.eat("match") {
            self.matching()?
        } else {
            let mut parts = self.separated(",", |parser| parser.chain(0))?;
            if parts.len() == 1 {
                return Ok(parts.remove(0));
            }
            ExpressionKind::Tuple(parts)
        };
        Ok(self.spanning(start, kind))
    }

    fn after(&mut self, symbol: &str) -> Result<Expression> {
        self.expect(symbol)?;
        self.expression()
    }

    fn condition(&mut self) -> Result<Condition> {
        if self.starts_variant() {
            return self.variant().map(Condition::Variant);
        }
        let left = self.expression()?;
        Ok(match self.symbol(0) {
            "subset" => Condition::Subset(left, self.after("subset")?),
            "in" => Condition::Member(left, self.after("in")?),
            _ => Condition::Equal(left, self.after("=")?),
        })
    }

    /// What stands between `match` and the first case.
    pub(super) fn scrutinee(&mut self) -> Result<Expression> {
        let scrutinee = self.expression()?;
        self.expect("with")?;
        self.eat("||");
        Ok(scrutinee)
    }

    fn matching(&mut self) -> Result<ExpressionKind> {
        let set = self.scrutinee()?;
        if self.token(0) == Token::Tag || self.symbol(1) == "->" {
            return Ok(ExpressionKind::Match(set, self.cases(Self::expression)?));
        }
        let empty_case = |parser: &mut Self| {
            parser.expect("{")?;
            parser.expect("}")?;
            parser.after("->")
        };
        let first = (self.symbol(0) == "{").then(|| empty_case(self)).transpose()?;
        if first.is_some() {
            self.expect("||")?;
        }
        let mut pattern = vec![self.parameter()?];
        if self.eat("|") {
            pattern.push(self.parameter()?);
        }
        self.expect("++")?;
        let (rest, start) = (self.parameter()?, self.tokens.position());
        let otherwise = self.after("->")?;
        let lexemes = &self.tokens.all()[start..self.tokens.position()];
        let uses_of_rest = lexemes.iter().filter(|lexeme| *lexeme.text == *rest).count();
        pattern.push(rest);
        let if_empty = match first {
            Some(first) => first,
            None => self.expect("||").and_then(|()| empty_case(self))?,
        };
        self.expect("end")?;
        Ok(ExpressionKind::MatchSet { set, if_empty, pattern, otherwise, uses_of_rest })
    }

    pub(super) fn chain(&mut self, level: usize) -> Result<Expression> {
        let Some(&(symbol, operator)) = OPERATORS.get(level) else { return self.unary() };
        let start = self.tokens.position();
        let mut operands = self.separated(symbol, |parser| parser.chain(level + 1))?;
        Ok(match operands.len() {
            1 => operands.remove(0),
            _ => self.spanning(start, ExpressionKind::Chain(operator, operands)),
        })
    }

    fn unary(&mut self) -> Result<Expression> {
        let start = self.tokens.position();
        if self.eat("~") {
            let operand = self.nested(Self::unary)?;
            return Ok(self.spanning(start, ExpressionKind::Unary(Unary::Complement, operand)));
        }
        let (outer, mut operand) = (self.nesting.start_operand(), self.application()?);
        while let Some(operator) = self.postfix()? {
            self.nesting.sink_operand().map_err(|error| self.tokens.locate(error))?;
            operand = self.spanning(start, ExpressionKind::Unary(operator, operand));
        }
        self.nesting.end_operand(outer);
        Ok(operand)
    }

    fn postfix(&mut self) -> Result<Option<Unary>> {
        let complement_follows = self.symbol(1) == "~" && check(self.symbol(2)).is_none();
        let operator = match self.symbol(0) {
            "+" => Unary::Closure('+'),
            "?" => Unary::Closure('?'),
            "*" if !self.starts_atom(1) && !complement_follows => Unary::Closure('*'),
            "^" => {
                self.tokens.advance();
                return self.expect("-1").map(|()| Some(Unary::Inverse));
            }
            _ => return Ok(None),
        };
        self.tokens.advance();
        Ok(Some(operator))
    }

    fn starts_atom(&self, distance: usize) -> bool {
        matches!(self.token(distance), Token::Name | Token::Tag)
            || matches!(self.symbol(distance), "0" | "_" | "{" | "(" | "[" | "begin")
    }

    fn application(&mut self) -> Result<Expression> {
        let (start, is_name) = (self.tokens.position(), self.token(0) == Token::Name);
        let (function, mut arguments) = (self.atom()?, Vec::new());
        while is_name && self.starts_atom(0) {
            arguments.push(self.atom()?);
        }
        Ok(match arguments.is_empty() {
            true => function,
            false => self.spanning(start, ExpressionKind::Apply(function, arguments)),
        })
    }

    pub(super) fn atom(&mut self) -> Result<Expression> {
        if !self.starts_atom(0) {
            return Err(self.tokens.expected("an expression"));
        }
        let (start, token, text) = (self.tokens.position(), self.token(0), self.advance());
        let mut enclosed = |close| {
            let inner = self.expression()?;
            self.expect(close).map(|()| inner)
        };
        let kind = match (token, &*text) {
            (Token::Name, _) => ExpressionKind::Name(text),
            (Token::Tag, _) => ExpressionKind::Tag(text),
            (_, "0") => ExpressionKind::EmptyRelation,
            (_, "_") => ExpressionKind::Universe,
            (_, "[") => ExpressionKind::Unary(Unary::Identity, enclosed("]")?),
            (_, "begin") => return enclosed("end"),
            (_, "{") => {
                ExpressionKind::Set(self.list("}", |parser| parser.nested(|inner| inner.chain(0)))?)
            }
            _ if self.eat(")") => ExpressionKind::Tuple(Vec::new()),
            _ => return self.expression().and_then(|inner| self.expect(")").map(|()| inner)),
        };
        Ok(self.spanning(start, kind))
    }
}
