//! The grammar of .cat and .bell files.
//!
//! Takes a `Source`; gives the tree of [`syntax`](super::syntax). Uses `lexer`, and follows no include.

mod expressions;
mod statements;

use std::sync::Arc;

use super::lexer::{Token, tokens};
use super::syntax::{File, Name};
use crate::model::Origin;
use crate::source::{Cursor, Lexeme, Nesting, Result, Source, with_stack};

pub fn parse(source: &Arc<Source>) -> Result<File> {
    source.check_size()?;
    let (nesting, variants) = Default::default();
    let mut parser = Parser { source, tokens: tokens(source)?, nesting, variants };
    let is_title = |parser: &Parser| matches!(parser.token(0), Token::Name | Token::Text);
    let title = is_title(&parser).then(|| (parser.advance(), parser.since(0)));
    if is_title(&parser) {
        parser.advance();
    }
    let start = parser.tokens.position();
    let own_dependencies = parser.eat("catdep").then(|| parser.since(start));
    let statements = parser.statements()?;
    match parser.token(0) {
        Token::End => Ok(File { title, own_dependencies, variants: parser.variants, statements }),
        _ => Err(parser.tokens.expected("a statement, such as `let` or `acyclic`")),
    }
}

struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Cursor<'a, Token>,
    nesting: Nesting,
    variants: Vec<Name>,
}

impl<'a> Parser<'a> {
    fn token(&self, distance: usize) -> Token {
        self.tokens.ahead(distance).token
    }

    /// The text of a coming token if it is a symbol, and else nothing.
    fn symbol(&self, distance: usize) -> &'a str {
        match self.tokens.ahead(distance) {
            Lexeme { token: Token::Symbol, text, .. } => text,
            _ => "",
        }
    }

    /// Takes a token, and gives its text without the quotes of a string or a tag.
    fn advance(&mut self) -> Name {
        let Lexeme { token, text, .. } = self.tokens.advance();
        Name::from(match token {
            Token::Text => text.trim_matches('"'),
            Token::Tag => &text[1..],
            _ => text,
        })
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.symbol(0) == symbol && self.tokens.eat(Token::Symbol)
    }

    fn expect(&mut self, symbol: &str) -> Result<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.tokens.expected(&format!("`{symbol}`"))) }
    }

    fn take(&mut self, token: Token, what: &str) -> Result<Name> {
        if self.token(0) == token { Ok(self.advance()) } else { Err(self.tokens.expected(what)) }
    }

    fn name(&mut self) -> Result<Name> {
        self.take(Token::Name, "a name")
    }

    /// From the token numbered `start` to the last one taken.
    fn since(&self, start: usize) -> Origin {
        Origin::new(self.source, self.tokens.since(self.tokens.all()[start].span))
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads items separated by commas, and then the symbol `close`.
    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let items = if self.symbol(0) == close { Vec::new() } else { self.separated(",", item)? };
        self.expect(close)?;
        Ok(items)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.nesting.descend().map_err(|error| self.tokens.locate(error))?;
        let read = with_stack(|| read(self));
        self.nesting.ascend(outer);
        read
    }
}
