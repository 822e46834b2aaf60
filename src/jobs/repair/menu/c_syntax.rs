//! The tokens and the statements of a C test, and the tokens of a C file, with their places. The
//! text is known to be valid, so brackets and keywords are all that has to be followed.

use std::ops::Range;

use crate::source::Span;

pub struct Outline<'t> {
    text: &'t str,
    pub tokens: Vec<Span>,
    /// Inner statements come before those around them.
    pub statements: Vec<Statement>,
}

pub struct Statement {
    /// With its `;`, or with all its bodies.
    pub span: Span,
    pub tokens: Range<usize>,
    /// Whether it is the whole body of an `if` or a loop, without braces.
    pub is_body: bool,
    pub is_simple: bool,
}

impl<'t> Outline<'t> {
    pub fn of(text: &'t str) -> Self {
        let mut outline = Outline { text, tokens: tokens(text), statements: Vec::new() };
        let mut at = 1;
        while at < outline.tokens.len() {
            at = match (outline.word(at - 1), outline.word(at)) {
                (")", "{") => outline.statement(at, false),
                _ => at + 1,
            };
        }
        outline
    }

    /// The tokens of a whole C or C++ file, with those of its directives. It has no statements.
    pub fn of_file(text: &'t str) -> Self {
        Outline { text, tokens: tokens_of_file(text), statements: Vec::new() }
    }

    /// Empty past the end.
    pub fn word(&self, token: usize) -> &'t str {
        self.tokens.get(token).map_or("", |span| &self.text[span.start..span.end])
    }

    pub fn span(&self, tokens: Range<usize>) -> Span {
        self.tokens[tokens.start].to(self.tokens[tokens.end.min(self.tokens.len()) - 1])
    }

    pub fn is_name(&self, token: usize) -> bool {
        self.word(token).starts_with(is_in_word)
    }

    /// The first of `ends` from `at` on that is in no bracket opened since.
    pub fn find(&self, mut at: usize, ends: &[&str]) -> usize {
        let mut depth = 0;
        while at < self.tokens.len() && !(depth == 0 && ends.contains(&self.word(at))) {
            match self.word(at) {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => depth -= 1,
                _ => {}
            }
            at += 1;
        }
        at
    }

    /// The tokens of each argument of the call whose name is at `name`, and the token after it.
    pub fn arguments(&self, name: usize) -> (Vec<Range<usize>>, usize) {
        let (mut arguments, mut at) = (Vec::new(), name + 1);
        while matches!(self.word(at), "(" | ",") {
            let end = self.find(at + 1, &[",", ")"]);
            arguments.extend((end > at + 1).then_some(at + 1..end));
            at = end;
        }
        (arguments, at + 1)
    }

    /// Notes the statement that starts at `start`, and gives the token after it.
    fn statement(&mut self, start: usize, is_body: bool) -> usize {
        let inner = |this: &mut Self, at, is_body| {
            crate::source::with_stack(|| this.statement(at, is_body))
        };
        let after_head = |this: &Self, keyword: usize| this.find(keyword + 2, &[")"]) + 1;
        let (end, is_simple) = match self.word(start) {
            "{" => {
                let mut at = start + 1;
                while !matches!(self.word(at), "}" | "") {
                    at = inner(self, at, false);
                }
                return at + 1;
            }
            "" => return start,
            "case" => return self.find(start, &[":"]) + 1,
            _ if self.word(start + 1) == ":" => return start + 2,
            keyword @ ("if" | "while" | "for" | "switch") => {
                let end = inner(self, after_head(self, start), true);
                let has_else = keyword == "if" && self.word(end) == "else";
                (if has_else { inner(self, end + 1, true) } else { end }, false)
            }
            "do" => {
                let keyword = inner(self, start + 1, true);
                (after_head(self, keyword) + 1, false)
            }
            _ => (self.find(start, &[";"]) + 1, true),
        };
        let span = self.span(start..end);
        self.statements.push(Statement { span, tokens: start..end, is_body, is_simple });
        end
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Words, and single signs. `(*` opens a comment only outside functions.
fn tokens(text: &str) -> Vec<Span> {
    let (mut tokens, mut depth) = (Vec::<Span>::new(), 0);
    // The first line has the test's name, which may be any text.
    let mut at = text.len() - text.trim_start().len();
    at += if text[at..].starts_with("C ") { text[at..].find('\n').unwrap_or(0) } else { 0 };
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let through = |end: &str| rest[1..].find(end).map_or(rest.len(), |at| 1 + at + end.len());
        at += match first {
            _ if first.is_whitespace() => first.len_utf8(),
            '/' if rest.starts_with("//") => through("\n"),
            '/' if rest.starts_with("/*") => through("*/"),
            '(' if depth == 0 && rest.starts_with("(*") => through("*)"),
            '"' | '#' if depth == 0 => through("\n"),
            _ => {
                let word = rest.find(|it| !is_in_word(it)).unwrap_or(rest.len());
                let follows_head =
                    tokens.last().is_some_and(|it| text[it.start..].starts_with(')'));
                match first {
                    '{' if depth > 0 || follows_head => depth += 1,
                    '}' if depth > 0 => depth -= 1,
                    _ => {}
                }
                let length = word.max(first.len_utf8());
                tokens.push(Span::new(at, at + length));
                length
            }
        };
    }
    tokens
}

/// Words, and single signs. A string or a character is one token.
fn tokens_of_file(text: &str) -> Vec<Span> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let through = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| 2 + at + end.len());
        let (length, is_token) = match first {
            '/' if rest.starts_with("//") => (through("\n"), false),
            '/' if rest.starts_with("/*") => (through("*/"), false),
            '"' | '\'' => {
                let mut is_escaped = true;
                let closes = |it: char| {
                    !std::mem::replace(&mut is_escaped, false) && {
                        is_escaped = it == '\\';
                        it == first || it == '\n'
                    }
                };
                (rest.find(closes).map_or(rest.len(), |end| end + 1), true)
            }
            _ => {
                let word = rest.find(|it| !is_in_word(it)).unwrap_or(rest.len());
                (word.max(first.len_utf8()), !first.is_whitespace() && first != '\\')
            }
        };
        tokens.extend(is_token.then_some(Span::new(at, at + length)));
        at += length;
    }
    tokens
}
