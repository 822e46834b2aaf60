//! The words and signs of the thread language, and a cursor over them.

use logos::Logos;

use crate::program::yaml::Scalar;
use crate::source::{Error, Result, Source, Span, limits};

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

#[derive(Clone, Copy)]
pub struct Lexeme<'a> {
    pub token: Token,
    pub text: &'a str,
    pub span: Span,
}

pub struct Tokens<'a> {
    pub source: &'a Source,
    /// Ends in [`Token::End`].
    lexemes: Vec<Lexeme<'a>>,
    at: usize,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source, pieces: &[&'a Scalar]) -> Result<Tokens<'a>> {
        let (mut lexemes, mut end) = (Vec::new(), Span::default());
        for piece in pieces {
            for (token, range) in Token::lexer(piece.text()).spanned() {
                let text = piece.text().get(range.clone()).unwrap_or("");
                let span = piece.span_of(range);
                let unknown = |()| source.error(span, format!("unexpected character {text:?}"));
                lexemes.push(Lexeme { token: token.map_err(unknown)?, text, span });
            }
            end = Span::new(piece.span().end, piece.span().end);
        }
        lexemes.push(Lexeme { token: Token::End, text: "", span: end });
        Ok(Tokens { source, lexemes, at: 0, depth: 0 })
    }

    pub fn all(&self) -> &[Lexeme<'a>] {
        &self.lexemes
    }

    pub fn peek(&self) -> Lexeme<'a> {
        self.lexemes[self.at]
    }

    pub fn second(&self) -> Token {
        self.lexemes.get(self.at + 1).map_or(Token::End, |lexeme| lexeme.token)
    }

    pub fn advance(&mut self) -> Lexeme<'a> {
        let lexeme = self.peek();
        self.at = (self.at + 1).min(self.lexemes.len() - 1);
        lexeme
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.lexemes[self.at.saturating_sub(1)].span)
    }

    pub fn take(&mut self, token: Token) -> bool {
        self.peek().token == token && self.advance().token == token
    }

    /// Takes a keyword, in either letter case.
    pub fn take_word(&mut self, word: &str) -> bool {
        self.peek().text.eq_ignore_ascii_case(word) && self.take(Token::Name)
    }

    pub fn expect(&mut self, token: Token, what: &str) -> Result<()> {
        if self.take(token) { Ok(()) } else { Err(self.expected(what)) }
    }

    pub fn end(&mut self) -> Result<()> {
        self.expect(Token::End, "nothing more")
    }

    pub fn expected(&self, what: &str) -> Error {
        let Lexeme { token, text, span } = self.peek();
        self.source.error(
            span,
            match token {
                Token::End => format!("expected {what}, but the text ends"),
                _ => format!("expected {what}, found `{text}`"),
            },
        )
    }

    pub fn name(&mut self, what: &str) -> Result<(&'a str, Span)> {
        let Lexeme { text, span, .. } = self.peek();
        self.expect(Token::Name, what).map(|()| (text, span))
    }

    /// Takes an integer with its sign, if one comes next.
    pub fn integer(&mut self) -> Result<Option<i64>> {
        let negative = self.second() == Token::Number && self.take(Token::Minus);
        let Lexeme { text, span, .. } = self.peek();
        if !self.take(Token::Number) {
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

    /// Goes one level down, and gives the level to pass to [`Tokens::ascend`].
    pub fn descend(&mut self) -> Result<usize> {
        self.depth += 1;
        limits::NESTING
            .check(self.depth)
            .map_err(|error| error.at(self.source, self.peek().span))?;
        Ok(self.depth - 1)
    }

    pub fn ascend(&mut self, level: usize) {
        self.depth = level;
    }
}
