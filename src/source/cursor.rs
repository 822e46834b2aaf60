//! A parser's place in a list of tokens.

use super::{Error, Result, Source, Span, limits};

/// The kinds of token of one language.
pub trait TokenKind: Copy + PartialEq {
    /// What follows the last token.
    const END: Self;

    /// The language's way to say that `what` should have come next.
    fn expected(cursor: &Cursor<Self>, what: &str) -> Error;
}

/// A token, with its text and its place.
#[derive(Clone, Copy)]
pub struct Lexeme<'a, T> {
    pub token: T,
    pub text: &'a str,
    pub span: Span,
}

/// Past the last token it gives [`TokenKind::END`] for ever, so a parser needs no check of bounds.
pub struct Cursor<'a, T> {
    pub source: &'a Source,
    lexemes: Vec<Lexeme<'a, T>>,
    position: usize,
    depth: usize,
}

impl<'a, T: TokenKind> Cursor<'a, T> {
    /// `end` is the offset in `source` at which the text ends.
    pub fn new(source: &'a Source, mut lexemes: Vec<Lexeme<'a, T>>, end: usize) -> Self {
        lexemes.push(Lexeme { token: T::END, text: "", span: Span::new(end, end) });
        Cursor { source, lexemes, position: 0, depth: 0 }
    }

    pub fn all(&self) -> &[Lexeme<'a, T>] {
        &self.lexemes
    }

    /// The index of the next token in [`Cursor::all`].
    pub fn position(&self) -> usize {
        self.position
    }

    /// Goes back to an earlier position.
    pub fn rewind(&mut self, position: usize) {
        assert!(position <= self.position, "a cursor only rewinds to where it has been");
        self.position = position;
    }

    pub fn peek(&self) -> Lexeme<'a, T> {
        self.lexemes[self.position]
    }

    /// The token that comes this many after the next.
    pub fn ahead(&self, distance: usize) -> Lexeme<'a, T> {
        self.lexemes[(self.position + distance).min(self.lexemes.len() - 1)]
    }

    /// The last token taken, or the first one if none has been.
    pub fn previous(&self) -> Lexeme<'a, T> {
        self.lexemes[self.position.saturating_sub(1)]
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.previous().span)
    }

    pub fn advance(&mut self) -> Lexeme<'a, T> {
        let lexeme = self.peek();
        if lexeme.token != T::END {
            self.position += 1;
        }
        lexeme
    }

    /// Takes the next token if it is this one.
    pub fn eat(&mut self, token: T) -> bool {
        let is_next = self.peek().token == token;
        if is_next {
            self.advance();
        }
        is_next
    }

    pub fn expect(&mut self, token: T, what: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(what)) }
    }

    pub fn expected(&self, what: &str) -> Error {
        T::expected(self, what)
    }

    /// Points an error at the next token.
    pub fn locate(&self, error: Error) -> Error {
        error.at(self.source, self.peek().span)
    }

    /// Goes one level down, and gives the level to pass to [`Cursor::ascend`].
    pub fn descend(&mut self) -> Result<usize> {
        self.depth += 1;
        limits::NESTING.check(self.depth).map_err(|error| self.locate(error))?;
        Ok(self.depth - 1)
    }

    pub fn ascend(&mut self, level: usize) {
        self.depth = level;
    }
}
