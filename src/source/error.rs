//! The one error type: a cause, its place, and how to mend it.

use std::fmt;

use annotate_snippets::{Level, Renderer, Snippet};

use super::{Remedy, Source, Span};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why drover gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is wrong or unreadable.
    Input,
    /// The input is valid, but uses something that drover does not handle.
    Unsupported,
    /// The input is past one of drover's limits.
    Limit,
    /// The time allowed ran out.
    Timeout,
    /// The run was cancelled.
    Interrupted,
}

/// An error. It displays as a message that names the file, line and cause.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    excerpt: Option<Excerpt>,
    help: Option<String>,
    /// What `help` stands for, if a front end may want to say it in its own words.
    remedy: Option<Remedy>,
}

#[derive(Clone, Debug)]
struct Excerpt {
    line: usize,
    /// Where `text` starts in the file.
    offset: usize,
    text: String,
    marked: Span,
}

/// Bytes kept on each side of the caret, since a generated file can be one very long line.
const EXCERPT_CONTEXT: usize = 400;
const LONGEST_SUGGESTED: usize = 100;

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Error(Box::new(Details {
            kind,
            message,
            file: None,
            excerpt: None,
            help: None,
            remedy: None,
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::Input, message)
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Error::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn unreadable(file: &str, cause: &std::io::Error) -> Self {
        Error::input(format!("cannot read the file: {cause}")).in_file(file)
    }

    /// Points the error at `span`, unless it already has a line.
    pub(crate) fn at(mut self, source: &Source, span: Span) -> Self {
        if self.0.excerpt.is_some() {
            return self;
        }
        let (source, span) = source.included_at(span).unwrap_or((source, span));
        let text = source.text();
        let floor = |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at));
        // The end of the file is shown as the end of its last line of text.
        let start = floor(span.start.min(text.trim_end().len())).unwrap_or(0);
        let line = source.line(Span::new(start, start));
        let whole = source.line_span(line);
        let from = floor(whole.start.max(start.saturating_sub(EXCERPT_CONTEXT))).unwrap_or(0);
        let to = floor(whole.end.min(start + EXCERPT_CONTEXT)).unwrap_or(start);
        let end = floor(span.end.clamp(start, to)).unwrap_or(start);
        // One byte for one, so that the offsets hold and no escape code reaches a terminal.
        let shown = text[from..to].replace(|c: char| c.is_ascii_control(), " ");
        let marked = Span::new(start - from, end - from);
        self.0.file = Some(source.name().to_owned());
        self.0.excerpt = Some(Excerpt { line, offset: from, text: shown, marked });
        self
    }

    /// Names the file, unless the error already has one.
    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file.get_or_insert_with(|| name.to_owned());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self.0.remedy = None;
        self
    }

    pub(crate) fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.0.help = Some(remedy.to_string());
        self.0.remedy = Some(remedy);
        self
    }

    pub(crate) fn remedy(&self) -> Option<Remedy> {
        self.0.remedy
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub(crate) fn suggesting<'a>(
        self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        match nearest_name(name, known) {
            Some(nearest) => self.with_help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// Why there is no answer.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the run was stopped from outside, through no fault of the input.
    pub(crate) fn is_stop(&self) -> bool {
        matches!(self.0.kind, ErrorKind::Timeout | ErrorKind::Interrupted)
    }

    /// The cause alone, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The part of that line at fault, as a span of the file.
    #[cfg_attr(not(feature = "playground"), allow(dead_code))]
    pub(crate) fn span(&self) -> Option<Span> {
        let Excerpt { offset, marked, .. } = self.0.excerpt.as_ref()?;
        Some(Span::new(offset + marked.start, offset + marked.end))
    }

    #[cfg_attr(not(feature = "playground"), allow(dead_code))]
    pub(crate) fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The full text, headed "warning" instead of "error".
    pub(crate) fn as_warning(&self) -> String {
        self.render(Level::Warning)
    }

    fn render(&self, level: Level) -> String {
        let Details { message, file, excerpt, help, .. } = &*self.0;
        let title = match (file, excerpt) {
            (Some(file), None) => format!("{file}: {message}"),
            _ => message.clone(),
        };
        let mut report = level.title(&title);
        let padded = excerpt.as_ref().map(|excerpt| format!("{} ", excerpt.text));
        if let (Some(file), Some(excerpt), Some(padded)) = (file, excerpt, &padded) {
            let Span { start, end } = excerpt.marked;
            let one_character = padded[start..].chars().next().map_or(0, char::len_utf8);
            let caret = level.span(start..end.max(start + one_character));
            let snippet = Snippet::source(padded).line_start(excerpt.line).origin(file);
            report = report.snippet(snippet.annotation(caret));
        }
        if let Some(help) = help {
            report = report.footer(Level::Help.title(help));
        }
        let wide_enough_to_cut_nothing = 8 * EXCERPT_CONTEXT;
        Renderer::plain().term_width(wide_enough_to_cut_nothing).render(report).to_string()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.render(Level::Error))
    }
}

impl std::error::Error for Error {}

/// The known name that `name` most likely misspells.
fn nearest_name<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance takes time in the product of the lengths.
    let scored = known
        .into_iter()
        .filter(|known| name.len().max(known.len()) <= LONGEST_SUGGESTED)
        .map(|known| (strsim::osa_distance(&name.to_lowercase(), &known.to_lowercase()), known));
    scored
        .filter(|&(distance, _)| distance <= (name.len() / 2).max(1))
        .min()
        .map(|(_, known)| known)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_file_line_and_caret() {
        let source = Source::new("m.chr", "one\ntwo thrée\n");
        let text = source.error(Span::new(8, 14), "bad").to_string();
        assert!(text.contains("m.chr:2:5") && text.contains("    ^^^^^"), "{text}");
    }

    #[test]
    fn any_span_can_be_shown() {
        let source = Source::new("f", "é\n\n\tλx\n");
        for (start, end) in itertools::iproduct!(0..12, 0..12) {
            assert!(source.error(Span::new(start, end), "bad").to_string().contains('^'));
        }
    }
}
