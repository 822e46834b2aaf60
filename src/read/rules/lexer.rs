//! The tokens of a rule file.

use logos::{FilterResult, Lexer, Logos};

use crate::source::{Cursor, Error, Lexeme, Result, Source, Span, TokenKind};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"%[^\n]*", allow_greedy = true))]
pub enum Token {
    #[regex("[a-z][A-Za-z0-9_]*")]
    Name,
    #[regex(r#"'[^'\n]*'|"[^"\n]*""#)]
    Quoted,
    #[regex("[A-Z_][A-Za-z0-9_]*")]
    Variable,
    #[regex("-?[0-9]+")]
    Number,
    #[token("==>")]
    Propagates,
    #[token("<=>")]
    Simplifies,
    #[token(":-")]
    If,
    #[token(r"\+")]
    Not,
    #[token("=")]
    #[token("==")]
    Equal,
    #[token(r"\=")]
    #[token(r"\==")]
    Different,
    #[token(r"\")]
    Backslash,
    #[regex("[+*?]")]
    Closure,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token("|")]
    Bar,
    #[token("@")]
    At,
    #[token("/")]
    Slash,
    #[token("-")]
    Hyphen,
    #[token(".")]
    Period,
    #[token("/*", skip_block_comment)]
    End,
}

fn skip_block_comment(lexer: &mut Lexer<Token>) -> FilterResult<(), ()> {
    let Some(length) = lexer.remainder().find("*/") else { return FilterResult::Error(()) };
    lexer.bump(length + 2);
    FilterResult::Skip
}

impl TokenKind for Token {
    const END: Token = Token::End;

    fn expected(cursor: &Cursor<Token>, what: &str) -> Error {
        let (source, previous, next) = (cursor.source, cursor.previous(), cursor.peek());
        let found = match next.token {
            Token::End => "the end of the file".to_owned(),
            _ => format!("`{}`", next.text),
        };
        let error =
            source.error(next.span, format!("syntax error: expected {what}, found {found}"));
        let line = source.line(previous.span);
        if previous.token == Token::Close && line < source.line(next.span) {
            return error.with_help(format!("is a `.` missing at the end of line {line}?"));
        }
        error
    }
}

pub fn tokens(source: &Source) -> Result<Cursor<'_, Token>> {
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range);
        let Ok(token) = token else {
            let rest = &source.text()[span.start..];
            let message = match rest.chars().next().expect("a bad token is not empty") {
                '/' => "syntax error: this comment is never closed".to_owned(),
                '\'' | '"' => "syntax error: this quote is not closed on its line".to_owned(),
                other => format!("syntax error: unexpected character `{}`", other.escape_debug()),
            };
            return Err(source.error(span, message));
        };
        tokens.push(Lexeme { token, text: source.slice(span), span });
    }
    Ok(Cursor::new(source, tokens, source.text().len()))
}
