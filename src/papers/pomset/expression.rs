//! The reader of expressions such as `star(a ; b || c + 1)`.

use logos::Logos;

use super::{Composition, Elementary, Operand, PartialString};
use crate::source::{Cursor, Error, Lexeme, Result, Source, Span, TokenKind, limits};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
enum Token {
    #[regex(r"[\p{L}_][\p{L}0-9_']*")]
    Letter,
    #[regex("[0-9]+")]
    Number,
    #[token(";")]
    Then,
    #[token("||")]
    #[token("‖")]
    #[token("∥")]
    Beside,
    #[token("+")]
    Or,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    Unknown,
    End,
}

/// From the loosest to the tightest. Choice is no composition.
const OPERATORS: [(Token, Option<Composition>); 3] = [
    (Token::Or, None),
    (Token::Beside, Some(Composition::Concurrent)),
    (Token::Then, Some(Composition::Sequential)),
];

const SYNTAX: &str =
    "an expression has letters, `1`, `;`, `||`, `+`, parentheses, `star(X)` and `pstar(X)`";

impl TokenKind for Token {
    const END: Token = Token::End;

    fn expected(cursor: &Cursor<Token>, what: &str) -> Error {
        cursor.source.error(cursor.peek().span, format!("expected {what}")).with_help(SYNTAX)
    }
}

pub fn parse(source: &Source) -> Result<Operand> {
    let lexemes = Token::lexer(source.text()).spanned().map(|(token, range)| {
        let span = Span::from(range);
        Lexeme { token: token.unwrap_or(Token::Unknown), text: source.slice(span), span }
    });
    let tokens = Cursor::new(source, lexemes.collect(), source.text().len());
    let mut parser = Parser { tokens, work: 0 };
    let operand = parser.operators(0, 0)?;
    parser.tokens.expect(Token::End, "an operator")?;
    Ok(operand)
}

struct Parser<'a> {
    tokens: Cursor<'a, Token>,
    /// The strings built so far.
    work: usize,
}

impl Parser<'_> {
    fn operators(&mut self, level: usize, depth: usize) -> Result<Operand> {
        let Some(&(operator, composition)) = OPERATORS.get(level) else { return self.atom(depth) };
        let mut left = self.operators(level + 1, depth)?;
        while self.tokens.eat(operator) {
            let span = self.tokens.previous().span;
            let right = self.operators(level + 1, depth)?;
            left = self
                .combine(composition, left, right)
                .map_err(|error| error.at(self.tokens.source, span))?;
        }
        Ok(left)
    }

    fn combine(
        &mut self,
        how: Option<Composition>,
        left: Operand,
        right: Operand,
    ) -> Result<Operand> {
        let (left, right) = (elementary(left)?, elementary(right)?);
        let added = right.generators().len();
        self.work +=
            if how.is_some() { added.saturating_mul(left.generators().len()) } else { added };
        let body = match how {
            Some(how) => left.compose(how, &right)?,
            None => left.choice(right)?,
        };
        limits::STRINGS_BUILT.check(self.work)?;
        Ok(Operand { body, star: None })
    }

    fn atom(&mut self, depth: usize) -> Result<Operand> {
        let (source, Lexeme { token, text, span }) = (self.tokens.source, self.tokens.peek());
        limits::NESTING.check(depth).map_err(|error| error.at(source, span))?;
        let body = match token {
            Token::Letter if let Some(how) = Composition::of_star(text) => {
                self.tokens.advance();
                let body = elementary(self.parenthesised(depth)?)
                    .map_err(|error| error.at(source, span))?;
                return Ok(Operand { body, star: Some(how) });
            }
            Token::Letter => PartialString::letter(text).into(),
            Token::Number if text == "1" => Elementary::one(),
            Token::Number if text == "0" => {
                return Err(source
                    .unsupported(span, "`0` has no string, so it is not an elementary program"));
            }
            Token::Open => return self.parenthesised(depth),
            _ => return Err(self.tokens.expected("a letter, `1` or `(`")),
        };
        self.tokens.advance();
        Ok(Operand { body, star: None })
    }

    fn parenthesised(&mut self, depth: usize) -> Result<Operand> {
        self.tokens.expect(Token::Open, "`(`")?;
        let inner = self.operators(0, depth + 1)?;
        self.tokens.expect(Token::Close, "an operator or `)`")?;
        Ok(inner)
    }
}

fn elementary(operand: Operand) -> Result<Elementary> {
    match operand.star {
        None => Ok(operand.body),
        Some(how) => Err(Error::unsupported(format!("`{}` must be around a whole side", how.star()))
            .with_help("Theorem 2 decides stars of elementary programs, and a program with a star inside is not elementary")),
    }
}
