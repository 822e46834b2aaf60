//! The tokens of a line of IR.

use logos::Logos;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n]+")]
pub enum Token<'a> {
    #[regex(r#"%([-a-zA-Z$._0-9]+|"[^"]*")"#, |lexer| &lexer.slice()[1..])]
    Local(&'a str),
    #[regex(r#"@([-a-zA-Z$._0-9]+|"[^"]*")"#, |lexer| &lexer.slice()[1..])]
    Global(&'a str),
    #[regex(r"![a-zA-Z._0-9]*", |lexer| &lexer.slice()[1..])]
    Metadata(&'a str),
    /// A keyword, a number or a label.
    #[regex(r"[-+#a-zA-Z$._0-9]+")]
    Word(&'a str),
    /// With its quotes.
    #[regex(r#""[^"]*""#)]
    Text(&'a str),
    #[regex(r"[\[\](){}<>,=*:;]")]
    Mark(&'a str),
    Other,
}

/// Those before the comment.
pub fn tokens(line: &str) -> Vec<Token<'_>> {
    let all = Token::lexer(line).map(|token| token.unwrap_or(Token::Other));
    all.take_while(|&token| token != Token::Mark(";")).collect()
}

/// The bytes of a quoted string, in which `\0A` is a line feed and `\\` a backslash.
pub fn unescaped(quoted: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (quoted.trim_matches('"').as_bytes(), Vec::new());
    while let [first, after @ ..] = rest {
        let code =
            after.get(..2).and_then(|it| u8::from_str_radix(str::from_utf8(it).ok()?, 16).ok());
        let (byte, length) = match (first, code) {
            (b'\\', Some(code)) => (code, 3),
            (b'\\', None) if after.first() == Some(first) => (b'\\', 2),
            _ => (*first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

/// A symbol's name as its C or C++ source has it.
pub fn demangled(name: &str) -> String {
    let symbol = name.starts_with("_Z").then(|| cpp_demangle::Symbol::new(name).ok()).flatten();
    symbol.and_then(|symbol| symbol.demangle().ok()).unwrap_or_else(|| name.to_owned())
}
