//! A cursor over a test's text. It always rests on a token: each step skips the blanks and
//! comments that follow what it took.

use super::{refusal, remarks};
use crate::source::{Error, Result, Source, Span};

#[derive(Clone)]
pub struct Scanner<'a> {
    source: &'a Source,
    text: &'a str,
    at: usize,
    last: Span,
    /// Whether `(*` opens a comment, which it does not inside a C function.
    ml_comments: bool,
    /// What opens a comment in the dialect's assembler, while the table of instructions is read.
    remark_marker: Option<&'static str>,
}

#[inline]
pub fn is_word_byte(byte: u8) -> bool {
    const TABLE: &[bool; 256] = &{
        let (mut table, mut byte) = ([false; 256], 0_u8);
        while byte.is_ascii() {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Source) -> Self {
        let (text, last) = (source.text(), Span::default());
        let mut scanner =
            Scanner { source, text, at: 0, last, ml_comments: true, remark_marker: None };
        scanner.skip_blanks();
        scanner
    }

    /// Takes effect after the next token.
    pub fn allow_ml_comments(&mut self, allowed: bool) {
        self.ml_comments = allowed;
    }

    /// Takes effect after the next token.
    pub fn set_remark_marker(&mut self, marker: Option<&'static str>) {
        self.remark_marker = marker;
    }

    /// What stands between the last token taken and the next.
    pub fn gap(&self) -> &'a str {
        &self.text[self.last.end..self.at]
    }

    pub fn position(&self) -> usize {
        self.at
    }

    /// The last token taken.
    pub fn last(&self) -> Span {
        self.last
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        Span::new(start, self.last.end.max(start))
    }

    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The next byte, or 0 at the end.
    pub fn peek(&self) -> u8 {
        self.byte(self.at)
    }

    pub fn at_end(&self) -> bool {
        self.at == self.text.len()
    }

    /// Takes `length` bytes, which must end on a character boundary.
    pub fn take(&mut self, length: usize) -> &'a str {
        let taken = &self.text[self.at..self.at + length];
        self.last = Span::new(self.at, self.at + length);
        self.at += length;
        if matches!(self.peek(), 0..=b' ' | b'(' | b'/' | b'#' | b'@') {
            self.skip_blanks();
        }
        taken
    }

    /// Takes a word or a number, or else one character.
    pub fn skip_token(&mut self) -> &'a str {
        self.take(self.next_token().end - self.at)
    }

    /// Returns to a position at which it has been.
    pub fn go_to(&mut self, position: usize) {
        (self.at, self.last) = (position, Span::new(position, position));
    }

    pub fn peek_while(&self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        &rest[..rest.bytes().position(|byte| !wanted(byte)).unwrap_or(rest.len())]
    }

    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.text.as_bytes()[self.at..].starts_with(token.as_bytes());
        if found {
            self.take(token.len());
        }
        found
    }

    #[inline]
    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// The identifier that comes next, or "".
    pub fn peek_word(&self) -> &'a str {
        if self.peek().is_ascii_digit() { "" } else { self.peek_while(is_word_byte) }
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let length = self.peek_word().len();
        (length > 0).then(|| self.take(length))
    }

    pub fn expect_word(&mut self, what: &str) -> Result<&'a str> {
        self.word().ok_or_else(|| self.expected(what))
    }

    /// The name of a register, which may start with `$`, as in `$2`.
    pub fn register_word(&mut self) -> Result<&'a str> {
        let Some(name) = self.rest().strip_prefix('$') else {
            return self.expect_word("a register");
        };
        Ok(self.take(1 + name.bytes().take_while(|&byte| is_word_byte(byte)).count()))
    }

    #[inline]
    pub fn eat_word(&mut self, word: &str) -> bool {
        let may_be = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        may_be && self.peek_word() == word && self.eat(word)
    }

    /// Takes `word` in either letter case.
    pub fn eat_keyword(&mut self, word: &str) -> bool {
        let found = self.peek_word().eq_ignore_ascii_case(word);
        if found {
            self.take(word.len());
        }
        found
    }

    pub fn at_number(&self) -> bool {
        self.byte(self.at + usize::from(self.peek() == b'-')).is_ascii_digit()
    }

    /// A decimal, `0x` or `0b` integer that fits 64 bits, signed or not.
    pub fn number(&mut self) -> Result<i64> {
        if !self.at_number() {
            return Err(self.expected("a number"));
        }
        let negative = self.eat("-");
        let text = self.take(self.peek_while(is_word_byte).len());
        let (digits, radix) = match text.trim_end_matches(['u', 'U', 'l', 'L']) {
            digits if matches!(digits.get(..2), Some("0x" | "0X")) => (&digits[2..], 16),
            digits if matches!(digits.get(..2), Some("0b" | "0B")) => (&digits[2..], 2),
            digits => (digits, 10),
        };
        match u64::from_str_radix(digits, radix) {
            Ok(size) if !negative => Ok(size as i64),
            Ok(size) if size <= 1 << 63 => Ok((size as i64).wrapping_neg()),
            _ => Err(self.error(self.last, format!("`{text}` is not a 64-bit integer"))),
        }
    }

    /// Takes `+8` or `-8` if it comes next, as after a symbol.
    pub fn offset(&mut self) -> Result<i64> {
        match self.eat("+") || self.peek() == b'-' {
            true => self.number(),
            false => Ok(0),
        }
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        self.source.error(span, message)
    }

    /// Refuses `what`, which comes next.
    pub fn unsupported(&self, what: &str) -> Error {
        refusal(what).at(self.source, self.next_token())
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let span = self.next_token();
        let message = match self.source.slice(span) {
            _ if self.comment_length() == Some(None) => "this comment is never closed".to_owned(),
            "" => format!("expected {what}, found the end of the file"),
            found => format!("expected {what}, found `{}`", found.escape_debug()),
        };
        self.error(span, message)
    }

    fn next_token(&self) -> Span {
        let character = self.rest().chars().next().map_or(0, char::len_utf8);
        Span::new(self.at, self.at + self.peek_while(is_word_byte).len().min(80).max(character))
    }

    fn byte(&self, at: usize) -> u8 {
        self.text.as_bytes().get(at).copied().unwrap_or(0)
    }

    /// Stops at a comment that is never closed, so that the error points to where it opens.
    #[inline(never)]
    fn skip_blanks(&mut self) {
        let (bytes, mut at) = (self.text.as_bytes(), self.at);
        loop {
            while matches!(bytes.get(at), Some(b' ' | b'\t' | b'\n' | 0x0c)) {
                at += 1;
            }
            self.at = at;
            let may_open_comment = matches!(bytes.get(at), Some(b'(' | b'/' | b'#' | b'@'));
            match may_open_comment.then(|| self.comment_length()) {
                Some(Some(Some(length))) => at += length,
                _ => return,
            }
        }
    }

    pub fn at_unclosed_comment(&self) -> bool {
        self.comment_length() == Some(None)
    }

    /// `None` if no comment opens here, and `Some(None)` if one opens and never closes.
    #[inline(never)]
    fn comment_length(&self) -> Option<Option<usize>> {
        let rest = self.rest();
        if let Some(marker) = self.remark_marker
            && let previous = self.byte(self.last.end.saturating_sub(1))
            && let Some(length) = remarks::length(marker, previous, self.gap(), rest)
        {
            return Some(Some(length));
        }
        match rest.as_bytes() {
            [b'/', b'/', ..] => Some(Some(rest.find('\n').unwrap_or(rest.len()))),
            [b'/', b'*', ..] => Some(rest[2..].find("*/").map(|end| end + 4)),
            [b'(', b'*', ..] if self.ml_comments => Some(nested_comment_length(rest.as_bytes())),
            _ => None,
        }
    }
}

pub fn nested_comment_length(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (2, 1_usize);
    while depth > 0 {
        match text.get(at..at + 2)? {
            b"(*" => (at, depth) = (at + 2, depth + 1),
            b"*)" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}
