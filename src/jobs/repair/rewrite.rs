//! Writes changes into a test's text, and leaves the rest of it as it was.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::read::litmus::TableCell;
use crate::source::{Source, Span};

#[derive(Clone, Debug)]
pub enum Edit {
    Replace(Span, String),
    /// A new instruction or statement, before or after the one at the span.
    Before(Span, String),
    After(Span, String),
    /// Takes out an instruction or a statement.
    Remove(Span),
}

/// How a dialect lays its code out.
pub enum Layout {
    /// The rows of a processor's test.
    Table(Vec<Vec<TableCell>>),
    /// C's statements. Those that are a whole body need braces to get a neighbour.
    C {
        bodies: Vec<Span>,
    },
    Yaml,
    /// A C file with its headers, in which only words are replaced.
    Files,
}

/// All that happens around one instruction or statement.
#[derive(Default)]
struct Surroundings<'e> {
    before: Vec<&'e str>,
    after: Vec<&'e str>,
    is_removed: bool,
}

/// Replacements that do not overlap. Those that start at one place keep their order.
pub type Patches = Vec<(Span, String)>;

/// The empty span at which a patch inserts.
pub fn at(offset: usize) -> Span {
    Span::new(offset, offset)
}

pub fn patched(text: &str, mut patches: Patches) -> String {
    patches.sort_by_key(|(span, _)| *span);
    let (mut result, mut done) = (String::with_capacity(text.len() + 256), 0);
    for (span, new) in &patches {
        assert!(done <= span.start, "two changes overlap");
        result.extend([&text[done..span.start], new]);
        done = span.end;
    }
    result + &text[done..]
}

impl Layout {
    /// Gives the test's text, and for a C file that of each header after it.
    pub fn apply<'e>(&self, source: &Source, edits: impl Iterator<Item = &'e Edit>) -> Vec<String> {
        let (mut around, mut replaced) = (BTreeMap::<Span, Surroundings>::new(), Patches::new());
        for edit in edits {
            match edit {
                Edit::Replace(span, text) => replaced.push((*span, text.clone())),
                Edit::Before(span, text) => around.entry(*span).or_default().before.push(text),
                Edit::After(span, text) => around.entry(*span).or_default().after.push(text),
                Edit::Remove(span) => around.entry(*span).or_default().is_removed = true,
            }
        }
        let text = source.text();
        let patches = match self {
            Layout::Table(rows) => rows
                .iter()
                .flat_map(|row| Row { text, cells: row }.patches(&around, &replaced))
                .collect(),
            Layout::C { bodies } => statements(text, &around, replaced, Some(bodies)),
            Layout::Yaml => statements(text, &around, replaced, None),
            Layout::Files => {
                let files = source.files().map(|(start, file)| {
                    let own = replaced.iter().filter(|(span, _)| {
                        (start..=start + file.text().len()).contains(&span.start)
                    });
                    let own = own.map(|(span, new)| {
                        (Span::new(span.start - start, span.end - start), new.clone())
                    });
                    patched(file.text(), own.collect())
                });
                return files.collect();
            }
        };
        vec![patched(text, patches)]
    }
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |end| end + 1)
}

fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find('\n').map_or(text.len(), |length| offset + length)
}

/// What precedes `offset` on its line, if that is blank.
fn indent(text: &str, offset: usize) -> Option<&str> {
    Some(&text[line_start(text, offset)..offset]).filter(|before| before.trim().is_empty())
}

/// A statement that has a line to itself gets its neighbours on lines of their own. `bodies` is
/// given for C, whose statements include their `;`.
fn statements(
    text: &str,
    around: &BTreeMap<Span, Surroundings>,
    replaced: Patches,
    bodies: Option<&[Span]>,
) -> Patches {
    let (mut openings, mut closings) = (Patches::new(), Patches::new());
    let (terminator, separator) = if bodies.is_some() { (";", " ") } else { ("", "; ") };
    for (&span, Surroundings { before, after, is_removed }) in around {
        let is_body = bodies.is_some_and(|bodies| bodies.contains(&span));
        let (indent, end) =
            (indent(text, span.start).filter(|_| !is_body), line_end(text, span.end));
        let ends_line = text[span.end..end].trim().is_empty();
        if *is_removed {
            openings.push(match indent {
                Some(indent) if ends_line => {
                    (Span::new(span.start - indent.len(), text.len().min(end + 1)), String::new())
                }
                _ if is_body => (span, "{ }".to_owned()),
                _ if bodies.is_none() => (span, "skip".to_owned()),
                _ => (
                    Span::new(
                        span.start,
                        span.end + usize::from(text[span.end..].starts_with(' ')),
                    ),
                    String::new(),
                ),
            });
            continue;
        }
        let between = indent.map_or(separator.to_owned(), |indent| format!("\n{indent}"));
        let opening = before.iter().map(|new| format!("{new}{terminator}{between}")).join("");
        let between = if ends_line { &between } else { separator };
        let closing = after.iter().map(|new| format!("{between}{new}{terminator}")).join("");
        let (open, close) = if is_body { ("{ ", " }") } else { ("", "") };
        openings.push((at(span.start), format!("{open}{opening}")));
        closings.push((at(span.end), closing + close));
    }
    // An inner statement closes before the one around it, and both before the next one opens. A
    // label that is added to a statement comes before all of these.
    closings.reverse();
    let (suffixes, others): (Patches, Patches) = replaced
        .into_iter()
        .partition(|(span, _)| around.keys().any(|it| it.end == span.start) && bodies.is_none());
    [suffixes, closings, openings, others].concat()
}

struct Row<'a> {
    text: &'a str,
    cells: &'a [TableCell],
}

impl Row<'_> {
    /// New instructions go into new rows, whose other cells are empty.
    fn patches(&self, around: &BTreeMap<Span, Surroundings>, replaced: &Patches) -> Patches {
        let (text, columns) = (self.text, self.cells.len());
        let (mut above, mut below) = (vec![Vec::new(); columns], vec![Vec::new(); columns]);
        let (mut patches, mut emptied) = (Patches::new(), 0);
        let nothing = Surroundings::default();
        for (column, cell) in self.cells.iter().enumerate() {
            for &span in &cell.instructions {
                let new = replaced.iter().find(|(old, _)| *old == span).map(|(_, new)| &new[..]);
                if new.is_none() && !around.contains_key(&span) {
                    continue;
                }
                let Surroundings { before, after, is_removed } =
                    around.get(&span).unwrap_or(&nothing);
                let own = if *is_removed { "" } else { new.unwrap_or(&text[span.start..span.end]) };
                let all = before.iter().chain([&own]).chain(after).map(|&it| it.to_owned());
                let kept = if cell.instructions.len() > 1 {
                    if *is_removed { "nop".to_owned() } else { all.collect_vec().join("; ") }
                } else if cell.start < span.start {
                    // What is new has to come after the cell's label.
                    below[column].extend(all);
                    below[column].remove(0)
                } else {
                    above[column].extend(before.iter().map(|&it| it.to_owned()));
                    below[column].extend(after.iter().map(|&it| it.to_owned()));
                    emptied +=
                        usize::from(*is_removed && text[span.end..cell.end].trim().is_empty());
                    own.to_owned()
                };
                patches.push(self.keeping_width(span, kept));
            }
        }
        if patches.is_empty() {
            return patches;
        }
        let (start, end) = (self.cells[0].start, self.cells[columns - 1].end + 1);
        let (first, last) = (line_start(text, start), line_end(text, end));
        let rest = text[end..last].trim();
        let filled = self.cells.iter().filter(|cell| cell.start < cell.end).count();
        let is_bare = text[first..last].matches(|it: char| !it.is_whitespace()).count()
            == columns
                + patches
                    .iter()
                    .map(|(span, _)| {
                        text[span.start..span.end].split_whitespace().map(str::len).sum::<usize>()
                    })
                    .sum::<usize>();
        if emptied == filled && is_bare {
            return vec![(Span::new(first, text.len().min(last + 1)), String::new())];
        }
        let top = if indent(text, start).is_some() { first } else { start };
        let is_remark = rest.starts_with(['#', '@'])
            || rest.starts_with("//")
            || (rest.starts_with("(*") && rest.find("*)") == Some(rest.len() - 2));
        let bottom = if rest.is_empty() || is_remark { last } else { end };
        patches.insert(0, (at(top), self.rows(&above).map(|row| row + "\n").collect()));
        patches.push((at(bottom), self.rows(&below).map(|row| format!("\n{row}")).collect()));
        patches
    }

    /// Takes up or gives back blanks, so that the next `|` stays where it is.
    fn keeping_width(&self, span: Span, new: String) -> (Span, String) {
        let rest = &self.text[span.end..];
        let blanks = rest.len() - rest.trim_start_matches(' ').len();
        let (old, is_padded) = (span.end - span.start, blanks > 0 || rest.starts_with('|'));
        let width = if is_padded { (old + blanks).max(new.len() + blanks.min(1)) } else { 0 };
        (Span::new(span.start, span.end + blanks), format!("{new:width$}"))
    }

    /// Rows with this one's widths, that hold these instructions of each column.
    fn rows(&self, columns: &[Vec<String>]) -> impl Iterator<Item = String> {
        let cell = move |row: usize, column: usize| {
            let TableCell { start, end, .. } = self.cells[column];
            let previous = column.checked_sub(1).map_or(0, |left| self.cells[left].end + 1);
            let from = previous.max(line_start(self.text, end));
            let old = &self.text[from..end];
            let margin =
                self.text.get(from..start).filter(|it| it.trim().is_empty()).unwrap_or(" ");
            match columns[column].get(row) {
                Some(new) => format!("{:1$}", format!("{margin}{new} "), old.chars().count()),
                None => old.chars().map(|it| if it == '\t' { it } else { ' ' }).collect(),
            }
        };
        let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
        (0..rows).map(move |row| (0..columns.len()).map(|column| cell(row, column)).join("|") + ";")
    }
}
