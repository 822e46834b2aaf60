//! What debug information tells: the C statement of an instruction, and the names of fields.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::{Instruction, Module};
use super::tokens::unescaped;
use crate::source::{Source, Span, limits};

/// The text that a program's spans point into.
pub struct Places<'a> {
    pub source: Arc<Source>,
    /// By metadata node. Absent if the text is the IR itself.
    statements: Option<FxHashMap<&'a str, Span>>,
}

impl<'a> Places<'a> {
    pub fn in_ir(source: Arc<Source>) -> Self {
        Places { source, statements: None }
    }

    /// Reads the files that `main_file` takes code from.
    pub fn in_c(main_file: &Arc<Source>, module: &Module<'a>) -> Self {
        let nodes = module.instructions().filter_map(|it| it.debug).unique();
        let located = nodes.filter_map(|node| Some((node, module.file_of(node)?))).collect_vec();
        let identity = std::fs::canonicalize(main_file.name()).ok();
        // The file comes once more as an included one, so that its places have its name too.
        let (mut included, mut files) = (vec![main_file.clone()], FxHashMap::default());
        for file in located.iter().map(|&(_, file)| file).unique() {
            let Some(path) = module.path(file).filter(|path| path.is_file()) else { continue };
            if path.canonicalize().ok() == identity {
                files.insert(file, 0);
            } else if !is_system_header(&path)
                && let Ok(text) = Source::read(&path)
            {
                files.insert(file, included.len());
                included.push(text);
            }
        }
        let source = main_file.including(included);
        let statement = |(node, file)| {
            let (start, text) = source.included(*files.get(file)?);
            let line = text.line_span(module.number(node, "line").filter(|&line| line > 0)?);
            let own =
                statement_around(text.slice(line), module.number(node, "column").unwrap_or(1));
            let start = start + line.start;
            Some((node, Span::new(start + own.start, start + own.end)))
        };
        let statements = Some(located.into_iter().filter_map(statement).collect());
        Places { source, statements }
    }

    pub fn of(&self, instruction: &Instruction) -> Option<Span> {
        match &self.statements {
            Some(statements) => statements.get(instruction.debug?).copied(),
            None => Some(instruction.span),
        }
    }
}

/// What such a header does is shown at the user's call.
fn is_system_header(path: &Path) -> bool {
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let text = path.to_string_lossy();
    ["/usr/include/", "/include/c++/", "/lib/clang/"].iter().any(|part| text.contains(part))
}

/// See [`crate::program::image::MemberPaths`].
pub fn member_paths(ir: &Source, scalars: &[(&str, u32)]) -> Vec<Option<String>> {
    let module = super::outline::parse(ir).expect("the text has been read before");
    scalars.iter().map(|&(variable, offset)| module.member_path(variable, offset)).collect()
}

/// The part of a line between the semicolons and braces around a column.
fn statement_around(line: &str, column: usize) -> Span {
    let (ends, at) = ([';', '{', '}'], line.floor_char_boundary(column.saturating_sub(1)));
    let start = line[..at].rfind(ends).map_or(0, |end| end + 1);
    let text = line[start..line[at..].find(ends).map_or(line.len(), |end| at + end)].trim_end();
    // A destructor runs at a closing brace, which is in no statement.
    let (start, text) = if text.is_empty() { (0, line.trim_end()) } else { (start, text) };
    Span::new(start + text.len() - text.trim_start().len(), start + text.len())
}

impl<'a> Module<'a> {
    /// The value after `key:` in a node, without the `!` of a reference.
    fn field(&self, node: &str, key: &str) -> Option<&'a str> {
        let text: &'a str = self.metadata.get(node)?;
        let mut starts =
            text.match_indices(key).filter(|(at, _)| text[..*at].ends_with(['(', ' ']));
        let value = starts.find_map(|(at, _)| text[at + key.len()..].strip_prefix(": "))?;
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.trim_start_matches('!').split([',', ')']).next(),
        }
    }

    fn number(&self, node: &str, key: &str) -> Option<usize> {
        self.field(node, key)?.parse().ok()
    }

    fn elements(&self, node: &str) -> Option<impl Iterator<Item = &'a str> + use<'a>> {
        let list: &'a str = self.metadata.get(self.field(node, "elements")?)?;
        Some(list.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty()))
    }

    fn file_of(&self, location: &str) -> Option<&'a str> {
        self.field(self.field(location, "scope")?, "file")
    }

    fn path(&self, file: &str) -> Option<PathBuf> {
        let text = |key| String::from_utf8(unescaped(self.field(file, key)?)).ok();
        let name = PathBuf::from(text("filename")?);
        Some(if name.is_file() { name } else { PathBuf::from(text("directory")?).join(name) })
    }

    /// Follows typedefs and qualifiers, which have no size, to the type that they stand for.
    fn underlying(&self, ty: &'a str) -> Option<(&'a str, usize)> {
        let chain = std::iter::successors(Some(ty), |ty| self.field(ty, "baseType"));
        chain.take(limits::IR_NESTING.value()).find_map(|ty| Some((ty, self.number(ty, "size")?)))
    }

    /// The name that the C file has for a variable.
    pub fn variable_name(&self, variable: &str) -> Option<&'a str> {
        self.field(self.field(variable, "var").unwrap_or(variable), "name")
    }

    /// The names of the members of all structs.
    pub fn member_names(&self) -> FxHashSet<&'a str> {
        let members = self.metadata.iter().filter(|(_, text)| text.contains("DW_TAG_member"));
        members
            .filter_map(|(node, _)| self.field(node, "name"))
            .filter(|it| !is_reserved(it))
            .collect()
    }

    /// As in `.nodes[2].next`, for the scalar so many bytes into a variable.
    fn member_path(&self, variable: &str, offset: u32) -> Option<String> {
        let mut ty = self.field(self.field(variable, "var").unwrap_or(variable), "type")?;
        let (mut path, mut bit) = (String::new(), offset as usize * 8);
        for _ in 0..limits::IR_NESTING.value() {
            let (whole, mut size) = self.underlying(ty)?;
            match self.field(whole, "tag") {
                Some("DW_TAG_array_type") => {
                    for range in self.elements(whole)? {
                        size = size.checked_div(self.number(range, "count")?)?;
                        path += &format!("[{}]", bit.checked_div(size)?);
                        bit %= size;
                    }
                    ty = self.field(whole, "baseType")?;
                }
                Some("DW_TAG_structure_type" | "DW_TAG_class_type") => {
                    let start = |member| self.number(member, "offset").unwrap_or(0);
                    let holds_bit = |&member: &&'a str| {
                        let is_data = matches!(
                            self.field(member, "tag"),
                            Some("DW_TAG_member" | "DW_TAG_inheritance")
                        );
                        let into = bit.checked_sub(start(member)).zip(self.underlying(member));
                        is_data
                            && into.is_some_and(|(into, (_, size))| into < size)
                            && !self.metadata[member].contains("DIFlagStaticMember")
                    };
                    let member = self.elements(whole)?.find(holds_bit)?;
                    let name = self.field(member, "name").filter(|name| !is_reserved(name));
                    path.extend(name.map(|name| format!(".{name}")));
                    (ty, bit) = (self.field(member, "baseType")?, bit - start(member));
                }
                _ => break,
            }
        }
        Some(if bit == 0 { path } else { format!("{path}+{}", bit / 8) })
    }
}

/// A member of this name is a library's, as the `_M_i` inside a `std::atomic` is.
fn is_reserved(name: &str) -> bool {
    name.starts_with("__") || name.starts_with("_M_")
}
