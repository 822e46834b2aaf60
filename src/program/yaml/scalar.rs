//! The text of a YAML scalar, and where in the file each part of it stands.

use crate::source::{Source, Span};

pub struct Scalar {
    text: String,
    /// Pairs of an offset in the text and the offset in the file, wherever the two drift apart.
    /// The first anchor is that of offset 0 of the text.
    anchors: Vec<(usize, usize)>,
}

/// The longest escape, `\UXXXXXXXX`.
const LONGEST_ESCAPE: usize = 10;

impl Scalar {
    /// The scalar that starts at `start` in the file, and that YAML reads as `text`.
    pub(super) fn aligned(source: &Source, start: usize, text: String) -> Scalar {
        let file = source.text();
        let mut at = skip_properties(file, start);
        let style = file.as_bytes().get(at).copied();
        match style {
            Some(b'|' | b'>') => at += file[at..].find('\n').unwrap_or(0),
            Some(b'"' | b'\'') => at += 1,
            _ => {}
        }
        let mut scalar = Scalar { text: String::with_capacity(text.len()), anchors: vec![(0, at)] };
        for character in text.chars() {
            if !character.is_whitespace() {
                let rest = &file[at..];
                let blank = &rest[..rest.len() - rest.trim_start().len()];
                // A folded line end still has to end a comment.
                if style == Some(b'>') && blank.contains('\n') && scalar.text.ends_with(' ') {
                    scalar.text.pop();
                    scalar.text.push('\n');
                }
                let visible = rest.char_indices().filter(|(_, found)| !found.is_whitespace());
                let mut near = visible.take(LONGEST_ESCAPE);
                if let Some((skipped, _)) = near.find(|&(_, found)| found == character) {
                    at += skipped;
                    if scalar.offset(scalar.text.len()) != at {
                        scalar.anchors.push((scalar.text.len(), at));
                    }
                    at += character.len_utf8();
                } else {
                    at += blank.len();
                }
            }
            scalar.text.push(character);
        }
        scalar
    }

    /// The unquoted word at `start`, which may be empty.
    pub(super) fn word(source: &Source, start: usize) -> Scalar {
        let start = skip_properties(source.text(), start);
        let rest = &source.text()[start..];
        let word =
            rest.split([' ', '\n', ',', ']', '}']).next().unwrap_or("").trim_end_matches(':');
        let text = if matches!(word, "~" | "null") { "" } else { word };
        Scalar { text: text.to_owned(), anchors: vec![(0, start)] }
    }

    /// The text, without blanks at its end.
    pub fn text(&self) -> &str {
        self.text.trim_end()
    }

    pub fn span(&self) -> Span {
        self.span_of(0..self.text().len())
    }

    /// Where a range of the text stands in the file.
    pub fn span_of(&self, range: std::ops::Range<usize>) -> Span {
        let start = self.offset(range.start);
        Span::new(start, if range.is_empty() { start } else { self.offset(range.end - 1) + 1 })
    }

    fn offset(&self, in_text: usize) -> usize {
        let (from, in_file) = match self.anchors.last() {
            Some(&last) if last.0 <= in_text => last,
            _ => self.anchors[self.anchors.partition_point(|&(from, _)| from <= in_text) - 1],
        };
        in_file + (in_text - from)
    }
}

/// Skips an `&anchor` and a `!!tag`.
fn skip_properties(file: &str, start: usize) -> usize {
    let mut rest = &file[start..];
    while rest.starts_with(['&', '!']) {
        rest = rest.trim_start_matches(|character: char| !character.is_whitespace()).trim_start();
    }
    file.len() - rest.len()
}
