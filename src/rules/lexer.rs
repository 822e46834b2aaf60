//! The tokens of a rule file.

use logos::{FilterResult, Lexer, Logos};

use crate::source::{Result, Source, Span};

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

/// The tokens, closed by [`Token::End`].
pub fn tokens(source: &Source) -> Result<Vec<(Token, Span)>> {
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range);
        let Ok(token) = token else {
            let rest = source.text().get(span.start..).unwrap_or_default();
            let message = match rest.chars().next().unwrap_or_default() {
                '/' => "syntax error: this comment is never closed".to_owned(),
                '\'' | '"' => "syntax error: this quote is not closed on its line".to_owned(),
                other => format!("syntax error: unexpected character `{}`", other.escape_debug()),
            };
            return Err(source.error(span, message));
        };
        tokens.push((token, span));
    }
    tokens.push((Token::End, Span::new(source.text().len(), source.text().len())));
    Ok(tokens)
}
