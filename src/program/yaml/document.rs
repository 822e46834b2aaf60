//! A YAML file as a tree whose nodes know their place in it. The only user of `serde_yaml`.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::Scalar;
use crate::source::{Error, ErrorKind, Result, Source, Span, limits};

pub struct Document {
    /// The file, with any tabs in its indentation expanded.
    pub source: Arc<Source>,
    pub root: Node,
}

pub enum Node {
    /// Every scalar is text: `1.10` and `no` stay as they were written.
    Scalar(Scalar),
    List(Vec<Node>),
    Map(Vec<(Scalar, Node)>),
}

impl Node {
    /// The place of the first scalar in it.
    pub fn span(&self) -> Option<Span> {
        match self {
            Node::Scalar(scalar) => Some(scalar.span()),
            Node::List(items) => items.iter().find_map(Node::span),
            Node::Map(entries) => entries.first().map(|(key, _)| key.span()),
        }
    }

    /// The items of a list. Anything else stands for a list of itself, and nothing for no items.
    pub fn items(&self) -> &[Node] {
        match self {
            Node::List(items) => items,
            Node::Scalar(scalar) if scalar.text().is_empty() => &[],
            other => std::slice::from_ref(other),
        }
    }
}

/// A mapping whose keys have been checked.
pub struct Fields<'a>(&'a [(Scalar, Node)]);

impl<'a> Fields<'a> {
    pub fn get(&self, name: &str) -> Option<(&'a Scalar, &'a Node)> {
        let found = self.0.iter().find(|(key, _)| key.text().eq_ignore_ascii_case(name));
        found.map(|(key, value)| (key, value))
    }
}

const BRACKET_HELP: &str = "YAML reads text that starts with `[` as a list: put it in single quotes, or on the line after a `|`";

impl Document {
    /// YAML forbids tabs in indentation, but editors put them there. They get the first of the usual
    /// widths that makes the file valid.
    pub fn parse(source: Arc<Source>) -> Result<Document> {
        source.check_size()?;
        let source = without_controls(source);
        if !source.text().contains('\t') {
            return Document::parse_clean(source);
        }
        let parse = |width| Document::parse_clean(expand_tabs(&source, width));
        parse(8).or_else(|error| parse(4).or_else(|_| parse(2)).map_err(|_| error))
    }

    fn parse_clean(source: Arc<Source>) -> Result<Document> {
        check_nesting(&source)?;
        let most = source.text().len().saturating_mul(limits::ALIAS_GROWTH.value());
        let budget = Cell::new(most.max(SMALLEST_BUDGET));
        let reader = NodeReader { source: &source, budget: &budget, last: &Cell::new((0, 0, 0)) };
        let root = reader.deserialize(serde_yaml::Deserializer::from_str(source.text()));
        let root = root.map_err(|error| syntax_error(&source, &error))?;
        Ok(Document { source, root })
    }

    /// An error at `node`, or at its `key` if it is empty.
    pub fn error(&self, key: &Scalar, node: &Node, message: impl Into<String>) -> Error {
        self.source.error(node.span().unwrap_or(key.span()), message)
    }

    /// `node`, the value of `key`, as text.
    pub fn scalar<'a>(&self, key: &Scalar, node: &'a Node) -> Result<&'a Scalar> {
        let found =
            |what| self.error(key, node, format!("`{}` needs text, not {what}", key.text()));
        match node {
            Node::Scalar(scalar) => Ok(scalar),
            Node::List(_) => Err(found("a list").with_help(BRACKET_HELP)),
            Node::Map(_) => Err(found("a mapping").with_help(
                "YAML reads `: ` as the end of a key: put the text on the line after a `|`",
            )),
        }
    }

    /// `node`, the value of `key`, as a mapping such as `example`.
    pub fn entries<'a>(
        &self,
        key: &Scalar,
        node: &'a Node,
        example: &str,
    ) -> Result<&'a [(Scalar, Node)]> {
        match node {
            Node::Map(entries) => Ok(entries),
            _ if node.items().is_empty() => Ok(&[]),
            _ => Err(self
                .error(key, node, format!("`{}` needs a mapping", key.text()))
                .with_help(format!("write it as in `{}: {example}`", key.text()))),
        }
    }

    /// `node` as a mapping with no keys but the `known` ones.
    pub fn fields<'a>(&self, node: &'a Node, known: &[&str]) -> Result<Fields<'a>> {
        let keys = || format!("the keys are {}", known.join(", "));
        let Node::Map(entries) = node else {
            let span = node.span().unwrap_or_default();
            return Err(self.source.error(span, "expected `key: value` lines").with_help(keys()));
        };
        let mut seen = FxHashSet::default();
        for (key, _) in entries {
            let name = key.text().to_ascii_lowercase();
            if !known.contains(&name.as_str()) {
                let error = self.source.error(key.span(), format!("unknown key `{}`", key.text()));
                return Err(error.with_help(keys()).suggesting(&name, known.iter().copied()));
            }
            if !seen.insert(name) {
                return Err(self
                    .source
                    .error(key.span(), format!("`{}` is given twice", key.text())));
            }
        }
        Ok(Fields(entries))
    }
}

/// A comment in an unknown code page decodes to characters that YAML forbids or takes as line ends.
fn without_controls(source: Arc<Source>) -> Arc<Source> {
    let is_control = |character| matches!(character, '\u{80}'..='\u{9f}' | '\u{2028}' | '\u{2029}');
    match !source.text().is_ascii() && source.text().contains(is_control) {
        true => Source::new(source.name(), source.text().replace(is_control, "\u{fffd}")),
        false => source,
    }
}

fn expand_tabs(source: &Source, tab: usize) -> Arc<Source> {
    let mut text = String::new();
    for line in source.text().split_inclusive('\n') {
        let rest = line.trim_start_matches([' ', '\t']);
        let indentation = line[..line.len() - rest.len()].bytes();
        let width = indentation
            .fold(0, |at, byte| if byte == b'\t' { (at / tab + 1) * tab } else { at + 1 });
        text.extend(std::iter::repeat_n(' ', width));
        text.push_str(&rest.replace('\t', " "));
    }
    Source::new(source.name(), text)
}

/// The YAML scanner takes quadratic time in the depth of brackets.
fn check_nesting(source: &Source) -> Result<()> {
    let mut depth = 0usize;
    for (at, byte) in source.text().bytes().enumerate() {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => continue,
        }
        limits::NESTING.check(depth).map_err(|error| error.at(source, Span::new(at, at + 1)))?;
    }
    Ok(())
}

fn syntax_error(source: &Source, cause: &serde_yaml::Error) -> Error {
    let text = cause.to_string();
    let error = match text.split(" at line ").next().unwrap_or(&text) {
        cause if cause.ends_with(TOO_MANY_ALIASES) => limits::ALIAS_GROWTH.exceeded(),
        cause if cause.ends_with("recursion limit exceeded") => limits::YAML_NESTING.exceeded(),
        cause => Error::input(format!("invalid YAML: {cause}")),
    };
    let Some(location) = cause.location() else { return error.in_file(source.name()) };
    let line = source.line_span(location.line());
    let at = advance(source, line.start, location.column().saturating_sub(1));
    let error = error.at(source, Span::new(at, at));
    let line = source.slice(line).trim_start();
    let value = line.strip_prefix("- ").or(line.split_once(": ").map(|(_, value)| value));
    match value.unwrap_or(line).trim_start().chars().next() {
        _ if error.kind() == ErrorKind::Limit => error,
        Some('[') if line.contains('=') => error.with_help(BRACKET_HELP),
        Some('"') if line.contains('\\') => {
            error.with_help("`\\` starts an escape in double quotes: use single quotes")
        }
        _ => error,
    }
}

/// The offset that lies `characters` after `start`.
fn advance(source: &Source, start: usize, characters: usize) -> usize {
    let rest = source.text().get(start..).unwrap_or("");
    start + rest.char_indices().nth(characters).map_or(rest.len(), |(offset, _)| offset)
}

/// The bytes that even the shortest file may grow to by its aliases.
const SMALLEST_BUDGET: usize = 1 << 20;
/// `serde_yaml`'s words for too many aliases. A spent budget gives the same.
const TOO_MANY_ALIASES: &str = "repetition limit exceeded";

#[derive(Clone, Copy)]
struct NodeReader<'a> {
    source: &'a Source,
    /// The bytes of nodes that may still be made.
    budget: &'a Cell<usize>,
    /// The line, column and offset of the last scalar, so that one long line is walked once.
    last: &'a Cell<(usize, usize, usize)>,
}

impl NodeReader<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let left = self.budget.get().checked_sub(bytes + 1);
        self.budget.set(left.ok_or_else(|| E::custom(TOO_MANY_ALIASES))?);
        Ok(())
    }

    /// The offset named by an error that ends in "at line L column C". The first has no such end.
    fn offset_of(self, error: &str) -> usize {
        let place = || {
            let (line, column) = error.rsplit_once(" at line ")?.1.split_once(" column ")?;
            Some((line.parse().ok()?, column.parse().ok()?))
        };
        let (line, column): (usize, usize) = place().unwrap_or((1, 1));
        let (from_column, from) = match self.last.get() {
            (last, before, offset) if last == line && before <= column => (before, offset),
            _ => (1, self.source.line_span(line).start),
        };
        let offset = advance(self.source, from, column.saturating_sub(from_column));
        self.last.set((line, column, offset));
        offset
    }
}

impl<'de> DeserializeSeed<'de> for NodeReader<'_> {
    type Value = Node;

    /// `serde_yaml` tells a place only in an error. So the visitor sets each scalar aside and
    /// fails, and the failure is caught here for its place.
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        let mut found = None;
        let result = deserializer.deserialize_any(NodeVisitor { reader: self, found: &mut found });
        let (Err(error), Some(found)) = (&result, found) else { return result };
        let start = self.offset_of(&error.to_string());
        let scalar = match found {
            Found::Text(text) => Scalar::aligned(self.source, start, text),
            Found::Word => Scalar::word(self.source, start),
        };
        self.spend(scalar.text().len())?;
        Ok(Node::Scalar(scalar))
    }
}

enum Found {
    Text(String),
    /// A number, a truth value or nothing.
    Word,
}

struct NodeVisitor<'a> {
    reader: NodeReader<'a>,
    found: &'a mut Option<Found>,
}

impl NodeVisitor<'_> {
    fn set_aside<E: de::Error>(self, found: Found) -> Result<Node, E> {
        *self.found = Some(found);
        Err(E::custom(""))
    }
}

macro_rules! visit_words {
    ($($method:ident($($kind:ty)?))*) => {$(
        fn $method<E: de::Error>(self $(, _: $kind)?) -> Result<Node, E> {
            self.set_aside(Found::Word)
        }
    )*};
}

impl<'de> Visitor<'de> for NodeVisitor<'_> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("text, a list or a mapping (put text that starts with `!` in quotes)")
    }

    visit_words! {
        visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128)
        visit_f64(f64) visit_unit()
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        Ok(Node::Map(Vec::new()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.set_aside(Found::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        self.reader.spend(0)?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.reader)? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        self.reader.spend(0)?;
        let mut entries = Vec::new();
        while let Some(key) = map.next_key_seed(self.reader)? {
            let Node::Scalar(key) = key else {
                return Err(de::Error::custom(
                    "a key is a list or a mapping: write `x`, not `[x]`",
                ));
            };
            entries.push((key, map.next_value_seed(self.reader)?));
        }
        Ok(Node::Map(entries))
    }
}
