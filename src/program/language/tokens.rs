//! The words and signs of the thread language.

use logos::Logos;

use crate::program::yaml::Scalar;
use crate::source::{Cursor, Error, Lexeme, Result, Source, Span, TokenKind};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"(#|//)[^\n]*", allow_greedy = true))]
#[rustfmt::skip]
pub enum Token {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")] Name,
    #[regex("[0-9][A-Za-z0-9_]*")] Number,
    #[token(":=")] Assign,
    #[token(":")] Colon,
    #[token(";")] Semicolon,
    #[token(",")] Comma,
    #[token("@")] At,
    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("*")] Star,
    #[token("/")] Slash,
    #[token("%")] Percent,
    #[token("&")] Ampersand,
    #[token("|")] Bar,
    #[token("^")] Caret,
    #[token("~")] Tilde,
    #[token("!")] Bang,
    #[token("<<")] ShiftLeft,
    #[token(">>")] ShiftRight,
    #[token("=")] #[token("==")] Equal,
    #[token("!=")] #[token("<>")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,
    #[token("&&")] #[token("/\\")] And,
    #[token("||")] #[token("\\/")] Or,
    #[token("=>")] Implies,
    End,
}

impl TokenKind for Token {
    const END: Token = Token::End;

    fn expected(cursor: &Tokens, what: &str) -> Error {
        let Lexeme { token, text, span } = cursor.peek();
        cursor.source.error(
            span,
            match token {
                Token::End => format!("expected {what}, but the text ends"),
                _ => format!("expected {what}, found `{text}`"),
            },
        )
    }
}

pub type Tokens<'a> = Cursor<'a, Token>;

impl<'a> Tokens<'a> {
    /// The tokens of these pieces of a YAML file, one after the other.
    pub fn read(source: &'a Source, pieces: &[&'a Scalar]) -> Result<Tokens<'a>> {
        let (mut lexemes, mut end) = (Vec::new(), 0);
        for piece in pieces {
            for (token, range) in Token::lexer(piece.text()).spanned() {
                let text = &piece.text()[range.clone()];
                let span = piece.span_of(range);
                let unknown = |()| source.error(span, format!("unexpected character {text:?}"));
                lexemes.push(Lexeme { token: token.map_err(unknown)?, text, span });
            }
            end = piece.span().end;
        }
        Ok(Cursor::new(source, lexemes, end))
    }

    pub fn second(&self) -> Token {
        self.ahead(1).token
    }

    /// Takes a keyword, in either letter case.
    pub fn eat_word(&mut self, word: &str) -> bool {
        self.peek().text.eq_ignore_ascii_case(word) && self.eat(Token::Name)
    }

    pub fn end(&mut self) -> Result<()> {
        self.expect(Token::End, "nothing more")
    }

    pub fn name(&mut self, what: &str) -> Result<(&'a str, Span)> {
        let Lexeme { text, span, .. } = self.peek();
        self.expect(Token::Name, what).map(|()| (text, span))
    }

    /// Takes an integer with its sign, if one comes next.
    pub fn integer(&mut self) -> Result<Option<i64>> {
        let negative = self.second() == Token::Number && self.eat(Token::Minus);
        let Lexeme { text, span, .. } = self.peek();
        if !self.eat(Token::Number) {
            return Ok(None);
        }
        let (digits, radix) = match text.split_at_checked(2) {
            Some(("0x" | "0X", digits)) => (digits, 16),
            Some(("0b" | "0B", digits)) => (digits, 2),
            _ => (text, 10),
        };
        let bits = u64::from_str_radix(&digits.replace('_', ""), radix)
            .map_err(|_| self.source.error(span, format!("`{text}` is not a 64-bit integer")))?;
        Ok(Some(if negative { (bits as i64).wrapping_neg() } else { bits as i64 }))
    }

    /// Takes the `0:` or `P0:` before a register, if one comes next.
    pub fn thread_prefix(&mut self, threads: usize) -> Result<Option<usize>> {
        if self.second() != Token::Colon {
            return Ok(None);
        }
        let Lexeme { text, span, .. } = self.advance();
        self.advance();
        match text.strip_prefix(['P', 'p']).unwrap_or(text).parse() {
            Ok(thread) if thread < threads => Ok(Some(thread)),
            _ => Err(self
                .source
                .error(span, format!("there is no thread {text}"))
                .with_help(format!("the threads are numbered from 0 to {}", threads - 1))),
        }
    }
}
