//! The tokens of a .cat file.

use logos::{FilterResult, Lexer, Logos};

use crate::source::{Cursor, Error, Lexeme, Result, Source, Span, TokenKind};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(extras = bool)]
#[logos(skip r"\s+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
pub enum Token {
    #[regex("_?[A-Za-z][A-Za-z0-9_.-]*'?")]
    Name,
    #[regex("'_?[A-Za-z][A-Za-z0-9_.-]*'?")]
    Tag,
    #[regex(r#""[^"]*""#)]
    Text,
    /// Punctuation, an operator or a keyword.
    #[regex(r"[(){}\[\]_0|&*~+^\\?=;,]|\|\||&&|\+\+|-1|->")]
    Symbol,
    #[token("(*", skip_comment)]
    End,
}

#[rustfmt::skip]
const KEYWORDS: [&str; 37] = [
    "acyclic", "and", "as", "assert", "begin", "call", "catdep", "debug", "default", "do", "else",
    "empty", "end", "enum", "flag", "forall", "from", "fun", "if", "in", "include", "instructions",
    "irreflexive", "let", "match", "not", "procedure", "rec", "show", "subset", "then", "try",
    "undefined_unless", "unshow", "variant", "when", "with",
];

/// Comments nest, as in herd7. In Dartagnan they do not, so from the first one that would have no
/// end they are read its way. `extras` says whether that has happened.
fn skip_comment(lexer: &mut Lexer<Token>) -> FilterResult<(), ()> {
    let (rest, mut depth, mut at) = (lexer.remainder().as_bytes(), 1usize, 0);
    while depth > 0 {
        match rest.get(at..at + 2) {
            Some(b"(*") if !lexer.extras => (depth, at) = (depth + 1, at + 2),
            Some(b"*)") => (depth, at) = (depth - 1, at + 2),
            Some(_) => at += 1,
            None if !lexer.extras => (lexer.extras, depth, at) = (true, 1, 0),
            None => return FilterResult::Error(()),
        }
    }
    lexer.bump(at);
    FilterResult::Skip
}

impl TokenKind for Token {
    const END: Token = Token::End;

    fn expected(cursor: &Cursor<Token>, what: &str) -> Error {
        cursor.source.error(cursor.peek().span, format!("expected {what}"))
    }
}

pub fn tokens(source: &Source) -> Result<Cursor<'_, Token>> {
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(source.text()).spanned() {
        let span = Span::from(range);
        let text = source.slice(span);
        let token = match token {
            Ok(Token::Name) if KEYWORDS.contains(&text) => Token::Symbol,
            Ok(token) => token,
            Err(()) if text == "(*" => return Err(source.error(span, "this comment has no end")),
            Err(()) if text.starts_with('"') => {
                return Err(source.error(span, "this string has no end"));
            }
            Err(()) => return Err(source.error(span, "unexpected character")),
        };
        tokens.push(Lexeme { token, text, span });
    }
    Ok(Cursor::new(source, tokens, source.text().len()))
}
