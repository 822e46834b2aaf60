//! Expressions over registers, with C's operators and precedence, and addresses.

use super::parse::Parser;
use super::tokens::Token;
use crate::program::{BinaryOp, Expr, Value};
use crate::source::{Error, Result, Span, limits};

/// What a name that is not a register means.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    /// An ordinary expression, in which the bare name of a location is a mistake.
    Value,
    /// A location's address.
    Address,
}

/// An expression and its height, which a chain of operators raises without any recursion here.
type Tree = (Expr, usize);

type Combine = fn(Expr, Expr) -> Expr;

fn truth(value: Expr) -> Expr {
    Expr::binary(BinaryOp::NotEqual, value, Expr::int(0))
}

/// An operator's precedence and meaning.
fn operator(token: Token) -> Option<(u8, Combine)> {
    use BinaryOp::*;
    Some(match token {
        Token::Or => (1, |a, b| Expr::select(a, Expr::int(1), truth(b))),
        Token::And => (2, |a, b| Expr::select(a, truth(b), Expr::int(0))),
        Token::Bar => (3, |a, b| Expr::binary(Or, a, b)),
        Token::Caret => (4, |a, b| Expr::binary(Xor, a, b)),
        Token::Ampersand => (5, |a, b| Expr::binary(And, a, b)),
        Token::Equal => (6, |a, b| Expr::binary(Equal, a, b)),
        Token::NotEqual => (6, |a, b| Expr::binary(NotEqual, a, b)),
        Token::Less => (7, |a, b| Expr::binary(Less, a, b)),
        Token::Greater => (7, |a, b| Expr::binary(Less, b, a)),
        Token::LessOrEqual => (7, |a, b| Expr::binary(Less, b, a).equals_zero()),
        Token::GreaterOrEqual => (7, |a, b| Expr::binary(Less, a, b).equals_zero()),
        Token::ShiftLeft => (8, |a, b| Expr::binary(ShiftLeft, a, b)),
        Token::ShiftRight => (8, |a, b| Expr::binary(ShiftRight, a, b)),
        Token::Plus => (9, |a, b| Expr::binary(Add, a, b)),
        Token::Minus => (9, |a, b| Expr::binary(Sub, a, b)),
        Token::Star => (10, |a, b| Expr::binary(Mul, a, b)),
        Token::Slash => (10, |a, b| Expr::binary(Div, a, b)),
        Token::Percent => (10, |a, b| Expr::binary(Rem, a, b)),
        _ => return None,
    })
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expr> {
        Ok(self.chain(Context::Value, 0)?.0)
    }

    /// `[x]`, `[r0]`, `[t + r0]` or `[t[r0]]`.
    pub fn bracketed_address(&mut self) -> Result<Expr> {
        Ok(self.in_brackets(Context::Address)?.0)
    }

    /// An address, with or without its brackets.
    pub fn address_argument(&mut self) -> Result<Expr> {
        match self.tokens.peek().token {
            Token::OpenBracket => self.bracketed_address(),
            _ => Ok(self.chain(Context::Address, 0)?.0),
        }
    }

    pub fn at_operator(&self) -> bool {
        operator(self.tokens.peek().token).is_some()
    }

    pub fn load_in_expression(&self, span: Span) -> Error {
        let error = self.tokens.source.error(span, "a load cannot be part of an expression");
        error.with_help("load into a register first, as in `r0 := [x]`")
    }

    fn in_brackets(&mut self, context: Context) -> Result<Tree> {
        self.tokens.expect(Token::OpenBracket, "`[`")?;
        let inner = self.chain(context, 0)?;
        self.tokens.expect(Token::CloseBracket, "`]`")?;
        Ok(inner)
    }

    /// Operands joined by operators that bind tighter than `floor`.
    fn chain(&mut self, context: Context, floor: u8) -> Result<Tree> {
        let level = self.tokens.descend()?;
        let (mut left, mut height) = self.operand(context)?;
        while let Some((precedence, combine)) = operator(self.tokens.peek().token)
            && precedence > floor
        {
            let span = self.tokens.advance().span;
            let (right, right_height) = self.chain(context, precedence)?;
            (left, height) = (combine(left, right), height.max(right_height) + 1);
            limits::NESTING.check(height).map_err(|error| error.at(self.tokens.source, span))?;
        }
        self.tokens.ascend(level);
        Ok((left, height))
    }

    fn operand(&mut self, context: Context) -> Result<Tree> {
        if let Some(integer) = self.tokens.integer()? {
            return Ok((Expr::int(integer), 0));
        }
        let first = self.tokens.peek();
        let prefix: fn(Expr) -> Expr = match first.token {
            Token::Minus => |operand| Expr::binary(BinaryOp::Sub, Expr::int(0), operand),
            Token::Tilde => |operand| Expr::binary(BinaryOp::Xor, operand, Expr::int(-1)),
            Token::Bang => Expr::equals_zero,
            Token::OpenParen => {
                self.tokens.advance();
                let inner = self.chain(context, 0)?;
                return self.tokens.expect(Token::CloseParen, "`)`").map(|()| inner);
            }
            Token::Ampersand => {
                self.tokens.advance();
                return self.variable(context);
            }
            Token::Name => return self.named(context),
            Token::OpenBracket => return Err(self.load_in_expression(first.span)),
            _ => return Err(self.tokens.expected("a value")),
        };
        self.tokens.advance();
        let (operand, height) = self.chain(context, u8::MAX)?;
        Ok((prefix(operand), height + 1))
    }

    fn named(&mut self, context: Context) -> Result<Tree> {
        let name = self.tokens.peek();
        if let Some(register) = self.names.register(self.thread, name.text) {
            self.tokens.advance();
            return Ok((register.into(), 0));
        }
        if let Some(truth) = ["false", "true"].iter().position(|word| self.tokens.eat_word(word)) {
            return Ok((Expr::int(truth as i64), 0));
        }
        if context == Context::Address {
            return self.variable(context);
        }
        let (text, thread) = (name.text, self.thread);
        if self.tokens.second() == Token::OpenParen {
            let error =
                self.tokens.source.error(name.span, format!("`{text}(...)` is not a value"));
            return Err(error.with_help("`swap`, `fetch_add` and `cas` stand alone after `:=`"));
        }
        let message = format!("thread {thread} never sets a register `{text}`");
        let help = format!(
            "set it with `:=` or in `init`; if it is a location, `[{text}]` loads it and `&{text}` is its address"
        );
        Err(self.tokens.source.error(name.span, message).with_help(help))
    }

    /// A variable's address. Only in an address can `[` start an index: after a value, it starts
    /// the next statement.
    fn variable(&mut self, context: Context) -> Result<Tree> {
        let (name, span) = self.tokens.name("a location")?;
        let variable = self.names.add_variable(self.program, name, 1, span)?;
        let base = Expr::Constant(Value::Address(variable, 0));
        if context == Context::Value || self.tokens.peek().token != Token::OpenBracket {
            return Ok((base, 0));
        }
        let (index, height) = self.in_brackets(Context::Value)?;
        Ok((Expr::binary(BinaryOp::Add, base, index), height + 1))
    }
}
