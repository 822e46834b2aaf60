//! The one place where a file's bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::{Error, Result, limits};

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Span { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span::new(self.start, last.end.max(self.end))
    }
}

impl From<std::ops::Range<usize>> for Span {
    fn from(range: std::ops::Range<usize>) -> Self {
        Span::new(range.start, range.end)
    }
}

/// A named text whose lines all end in `\n`.
#[derive(Debug, Default)]
pub struct Source {
    name: String,
    text: String,
    /// Whether its lines ended in `\r\n` as it was given.
    had_crlf: bool,
    line_starts: OnceLock<Vec<usize>>,
    /// The files that a C file takes code from, each with the offset at which its spans start.
    included: Vec<(usize, Arc<Source>)>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Source> {
        let mut text: String = text.into();
        let mut had_crlf = false;
        if text.contains('\r') {
            had_crlf = text.contains("\r\n");
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        if !text.is_ascii() {
            // Text copied from a web page or a PDF is indented with no-break spaces.
            text = text.replace('\u{a0}', " ");
        }
        Arc::new(Source { name: name.into(), text, had_crlf, ..Source::default() })
    }

    /// The same text, in which spans past the end point into `files`.
    pub fn including(&self, files: Vec<Arc<Source>>) -> Arc<Source> {
        let (name, text, mut end) = (self.name.clone(), self.text.clone(), self.text.len());
        let placed = |file: Arc<Source>| {
            let start = end + 1;
            end = start + file.text.len();
            (start, file)
        };
        let included = files.into_iter().map(placed).collect();
        Arc::new(Source { name, text, included, had_crlf: self.had_crlf, ..Source::default() })
    }

    /// Those files, each with the offset at which its spans start.
    pub fn files(&self) -> impl Iterator<Item = (usize, &Arc<Source>)> {
        self.included.iter().map(|(start, file)| (*start, file))
    }

    /// One of those files, and the offset at which its spans start.
    pub fn included(&self, number: usize) -> (usize, &Source) {
        (self.included[number].0, &self.included[number].1)
    }

    /// The included file that `span` points into, if any, and the span within that.
    pub fn included_at(&self, span: Span) -> Option<(&Source, Span)> {
        let (start, file) = self.included.iter().rfind(|(start, _)| *start <= span.start)?;
        Some((file, Span::new(span.start - start, span.end.saturating_sub(*start))))
    }

    /// `line 7`, or `lock.h:7` in an included file.
    pub fn place(&self, span: Span) -> String {
        match self.included_at(span) {
            Some((file, span)) => format!("{}:{}", file.name, file.line(span)),
            None => format!("line {}", self.line(span)),
        }
    }

    pub fn read(path: &Path) -> Result<Arc<Source>> {
        let name = path.to_str().map_or_else(|| path.display().to_string(), str::to_owned);
        let file = File::open(path).map_err(|cause| Error::unreadable(&name, &cause))?;
        Source::from_reader(name, file)
    }

    pub fn from_reader(name: String, reader: impl Read) -> Result<Arc<Source>> {
        let mut bytes = Vec::with_capacity(4096);
        let most = (limits::FILE_BYTES.value() as u64).saturating_add(1);
        let read = reader.take(most).read_to_end(&mut bytes);
        read.map_err(|cause| Error::unreadable(&name, &cause))?;
        limits::FILE_BYTES.check(bytes.len()).map_err(|error| error.in_file(&name))?;
        Ok(Source::new(name, decode(bytes)))
    }

    /// For a reader that builds a tree, which takes a hundred times the memory of the text.
    pub fn check_size(&self) -> Result<()> {
        limits::PARSED_BYTES.check(self.text.len()).map_err(|error| error.in_file(&self.name))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// A changed form of its text, with the line ends that the user's file has.
    #[cfg(feature = "cli")]
    pub fn with_own_line_ends(&self, text: &str) -> String {
        if self.had_crlf { text.replace('\n', "\r\n") } else { text.to_owned() }
    }

    pub fn slice(&self, span: Span) -> &str {
        let (file, span) = self.included_at(span).unwrap_or((self, span));
        file.text.get(span.start..span.end).unwrap_or("")
    }

    /// The line, counted from 1, on which `span` starts.
    pub fn line(&self, span: Span) -> usize {
        let (file, span) = self.included_at(span).unwrap_or((self, span));
        file.line_starts().partition_point(|&start| start <= span.start)
    }

    /// The span of a line, counted from 1, without its line end.
    pub fn line_span(&self, line: usize) -> Span {
        let starts = self.line_starts();
        let start = starts.get(line.saturating_sub(1)).copied().unwrap_or(self.text.len());
        Span::new(start, starts.get(line.max(1)).map_or(self.text.len(), |next| next - 1))
    }

    /// Bad input at `span`.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Error {
        Error::input(message).at(self, span)
    }

    /// Valid input at `span` that drover does not handle.
    pub fn unsupported(&self, span: Span, message: impl Into<String>) -> Error {
        Error::unsupported(message).at(self, span)
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let after_newlines = self.text.match_indices('\n').map(|(at, _)| at + 1);
            std::iter::once(0).chain(after_newlines).collect()
        })
    }
}

/// Every format is ASCII outside its comments and names, so the choice of a legacy code page
/// cannot change a result.
fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let unmarked_utf16 = match bytes[..] {
        [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    };
    match marked.or(unmarked_utf16) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|legacy| WINDOWS_1252.decode(legacy.as_bytes()).0.into_owned()),
    }
}

/// In any case of letters.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    // Finding the extension is slow beside reading a small test, and most paths end in another letter.
    let last = path.as_os_str().as_encoded_bytes().last().filter(|it| it.is_ascii_alphabetic());
    let may_be =
        |it: &&str| last.is_none_or(|last| it.ends_with(last.to_ascii_lowercase() as char));
    if !extensions.iter().any(may_be) {
        return false;
    }
    let found = path.extension().unwrap_or_default();
    extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let little: Vec<u8> = "a é\r\nb".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = "\u{feff}a é\nb".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [&little[..], &big, b"a \xe9\rb", "\u{feff}a\u{a0}é\nb".as_bytes()] {
            assert_eq!(Source::from_reader("f".into(), bytes).unwrap().text(), "a é\nb");
        }
    }
}
