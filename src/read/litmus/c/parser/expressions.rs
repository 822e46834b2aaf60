//! C's expressions, by precedence climbing.

use std::sync::Arc;

use super::Parser;
use crate::read::litmus::c::syntax::{Call, Expression, Operator, TypeName};
use crate::read::litmus::scanner::is_word_byte;
use crate::source::Result;

/// Each with how tightly it binds. A token comes before those that it starts with.
const OPERATORS: [(&str, Operator, u8); 18] = [
    ("==", Operator::Equal, 6),
    ("!=", Operator::NotEqual, 6),
    ("+", Operator::Add, 9),
    ("-", Operator::Subtract, 9),
    ("*", Operator::Multiply, 10),
    ("/", Operator::Divide, 10),
    ("%", Operator::Remainder, 10),
    ("<<", Operator::ShiftLeft, 8),
    (">>", Operator::ShiftRight, 8),
    ("<=", Operator::LessOrEqual, 7),
    (">=", Operator::GreaterOrEqual, 7),
    ("<", Operator::Less, 7),
    (">", Operator::Greater, 7),
    ("&&", Operator::LogicalAnd, 2),
    ("||", Operator::LogicalOr, 1),
    ("&", Operator::And, 5),
    ("^", Operator::Xor, 4),
    ("|", Operator::Or, 3),
];

impl<'a> Parser<'_, 'a> {
    pub fn expression(&mut self) -> Result<Expression<'a>> {
        let (outer, mut left) = (self.nesting.start_operand(), self.assignment()?);
        while self.scanner.eat(",") {
            self.nesting.sink_operand()?;
            left = Expression::Comma(Box::new([left, self.assignment()?]));
        }
        self.nesting.end_operand(outer);
        Ok(left)
    }

    /// An expression without a comma of its own.
    pub fn assignment(&mut self) -> Result<Expression<'a>> {
        self.nested(|parser| {
            let left = parser.binary(0)?;
            if parser.scanner.eat("?") {
                let then = parser.expression()?;
                parser.scanner.expect(":")?;
                return Ok(Expression::Conditional(Box::new([left, then, parser.assignment()?])));
            }
            let operator = match parser.peek_operator() {
                Some((token, operator, _)) => {
                    parser.scanner.take(token.len() + 1);
                    Some(operator)
                }
                None if parser.scanner.eat("=") => None,
                None => return Ok(left),
            };
            Ok(Expression::Assign(operator, Box::new([left, parser.assignment()?])))
        })
    }

    fn peek_operator(&self) -> Option<(&'static str, Operator, u8)> {
        if matches!(self.scanner.peek(), b';' | b',' | b')') {
            return None;
        }
        OPERATORS.into_iter().find(|(token, ..)| self.scanner.rest().starts_with(token))
    }

    /// Stops before an operator that binds less tightly than `least`, and before `+=` and its kin.
    fn binary(&mut self, least: u8) -> Result<Expression<'a>> {
        let (outer, mut left) = (self.nesting.start_operand(), self.unary()?);
        while let Some((token, operator, binding)) = self.peek_operator() {
            if binding < least || self.scanner.rest()[token.len()..].starts_with('=') {
                break;
            }
            self.scanner.take(token.len());
            self.nesting.sink_operand()?;
            let right = self.nested(|parser| parser.binary(binding + 1))?;
            left = Expression::binary(operator, left, right);
        }
        self.nesting.end_operand(outer);
        Ok(left)
    }

    pub(super) fn unary(&mut self) -> Result<Expression<'a>> {
        let int = Expression::int;
        if let Some(operator) = self.step() {
            return Ok(Expression::Assign(Some(operator), Box::new([self.operand()?, int(1)])));
        }
        let prefix = self.scanner.peek();
        if prefix == b's' && self.eat_keyword("sizeof") {
            return self.size_of();
        }
        if let Some(ty) = self.type_in_parentheses()? {
            return Ok(Expression::Cast(ty, Box::new(self.operand()?)));
        }
        if !b"*&!~-+".contains(&prefix) {
            return self.postfix();
        }
        self.scanner.take(1);
        let operand = self.operand()?;
        Ok(match prefix {
            b'*' => Expression::Dereference(Box::new(operand)),
            b'&' => Expression::AddressOf(Box::new(operand)),
            b'!' => Expression::binary(Operator::Equal, operand, int(0)),
            b'~' => Expression::binary(Operator::Xor, operand, int(-1)),
            b'-' => Expression::binary(Operator::Subtract, int(0), operand),
            _ => Expression::binary(Operator::Add, int(0), operand),
        })
    }

    fn size_of(&mut self) -> Result<Expression<'a>> {
        Ok(Expression::SizeOf(match self.type_in_parentheses()? {
            Some(ty) => ty,
            None => TypeName::Of(Arc::new(self.operand()?), 0),
        }))
    }

    fn operand(&mut self) -> Result<Expression<'a>> {
        self.nested(Self::unary)
    }

    fn step(&mut self) -> Option<Operator> {
        let increments = self.scanner.eat("++");
        (increments || self.scanner.eat("--")).then_some(if increments {
            Operator::Add
        } else {
            Operator::Subtract
        })
    }

    fn postfix(&mut self) -> Result<Expression<'a>> {
        let (outer, mut operand) = (self.nesting.start_operand(), self.primary()?);
        loop {
            operand = if let Some(operator) = self.step() {
                Expression::PostStep(operator, Box::new(operand))
            } else if self.scanner.eat("[") {
                let cell = Expression::binary(Operator::Add, operand, self.expression()?);
                self.scanner.expect("]")?;
                Expression::Dereference(Box::new(cell))
            } else if let [b'.', ..] | [b'-', b'>', ..] = self.scanner.rest().as_bytes() {
                let refusal = self.scanner.unsupported("structures");
                return Err(refusal.with_help("give each member a variable of its own"));
            } else {
                self.nesting.end_operand(outer);
                return Ok(operand);
            };
            self.nesting.sink_operand()?;
        }
    }

    fn primary(&mut self) -> Result<Expression<'a>> {
        if let Some(constant) = self.constant()? {
            return Ok(constant);
        }
        if self.scanner.eat("(") {
            let enclosed = match self.scanner.peek() {
                b'{' => Expression::Block(self.block()?),
                _ => self.expression()?,
            };
            return self.scanner.expect(")").map(|()| enclosed);
        }
        let name = self.scanner.expect_word("an expression")?;
        let tags = if name.starts_with("__") { self.tags()? } else { Vec::new() };
        let arguments = match self.scanner.eat("(") {
            true => self.list(Self::argument)?,
            false if tags.is_empty() => {
                self.note_variable(name);
                return Ok(Expression::Name(name));
            }
            false => Vec::new(),
        };
        Ok(Expression::Call(Box::new(Call { name, tags, arguments })))
    }

    fn tags(&mut self) -> Result<Vec<String>> {
        let mut tags = Vec::new();
        while self.scanner.eat(if tags.is_empty() { "{" } else { "," }) {
            let tag = self.scanner.peek_while(|byte| is_word_byte(byte) || byte == b'-');
            tags.push(self.scanner.take(tag.len()).to_ascii_lowercase().replace('-', "_"));
        }
        if !tags.is_empty() {
            self.scanner.expect("}")?;
        }
        Ok(tags)
    }

    fn argument(&mut self) -> Result<Expression<'a>> {
        let operator = match self.scanner.rest().starts_with("&~") {
            true => Some(("&~", Operator::AndNot, 0)),
            false => self.peek_operator(),
        };
        match operator {
            Some((token, operator, _))
                if self.scanner.rest()[token.len()..].trim_start().starts_with(',') =>
            {
                self.scanner.take(token.len());
                Ok(Expression::Operator(operator))
            }
            _ => self.assignment(),
        }
    }
}
