//! C's expressions, by precedence climbing.

use super::Parser;
use crate::litmus::c::syntax::{Call, Expression, Operator};
use crate::litmus::scanner::is_word_byte;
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
        self.nested(|parser| {
            let left = parser.binary(0)?;
            if parser.scanner.eat("?") {
                let then = parser.expression()?;
                parser.scanner.expect(":")?;
                return Ok(Expression::Conditional(Box::new([left, then, parser.expression()?])));
            }
            let operator = match parser.peek_operator() {
                Some((token, operator, _)) => {
                    parser.scanner.take(token.len() + 1);
                    Some(operator)
                }
                None if parser.scanner.eat("=") => None,
                None => return Ok(left),
            };
            Ok(Expression::Assign(operator, Box::new([left, parser.expression()?])))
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

    fn unary(&mut self) -> Result<Expression<'a>> {
        use Expression::Number;
        if let Some(operator) = self.step() {
            return Ok(Expression::Assign(Some(operator), Box::new([self.operand()?, Number(1)])));
        }
        let prefix = self.scanner.peek();
        if !b"*&!~-+(".contains(&prefix) || self.scanner.at_number() {
            return self.primary().map(|primary| self.postfix(primary));
        }
        self.scanner.take(1);
        if prefix == b'(' {
            let is_cast = self.skip_type();
            let enclosed = (!is_cast).then(|| self.expression()).transpose()?;
            self.scanner.expect(")")?;
            if let Some(enclosed) = enclosed {
                return Ok(self.postfix(enclosed));
            }
        }
        let operand = self.operand()?;
        Ok(match prefix {
            b'*' => Expression::Dereference(Box::new(operand)),
            b'&' => Expression::AddressOf(Box::new(operand)),
            b'!' => Expression::binary(Operator::Equal, operand, Number(0)),
            b'~' => Expression::binary(Operator::Xor, operand, Number(-1)),
            b'-' => Expression::binary(Operator::Subtract, Number(0), operand),
            _ => operand,
        })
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

    fn postfix(&mut self, operand: Expression<'a>) -> Expression<'a> {
        match self.step() {
            Some(operator) => Expression::PostStep(operator, Box::new(operand)),
            None => operand,
        }
    }

    fn primary(&mut self) -> Result<Expression<'a>> {
        if self.scanner.at_number() {
            return self.scanner.number().map(Expression::Number);
        }
        let name = self.scanner.expect_word("an expression")?;
        let tags = if name.starts_with("__") { self.tags()? } else { Vec::new() };
        if !self.scanner.eat("(") {
            return match (name, self.scanner.rest().as_bytes()) {
                _ if !tags.is_empty() => {
                    Ok(Expression::Call(Box::new(Call { name, tags, arguments: Vec::new() })))
                }
                (_, [b'.', ..] | [b'-', b'>', ..]) => Err(self.scanner.unsupported("structures")),
                (_, [b'[', ..]) => {
                    self.scanner.take(1);
                    let cell = Expression::binary(
                        Operator::Add,
                        Expression::Name(name),
                        self.expression()?,
                    );
                    self.scanner.expect("]").map(|()| Expression::Dereference(Box::new(cell)))
                }
                ("true", _) => Ok(Expression::Number(1)),
                ("false" | "NULL", _) => Ok(Expression::Number(0)),
                _ => Ok(Expression::Name(name)),
            };
        }
        let mut arguments = Vec::new();
        while !self.scanner.eat(")") {
            if !arguments.is_empty() {
                self.scanner.expect(",")?;
            }
            arguments.push(self.argument()?);
        }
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
            _ => self.expression(),
        }
    }
}
