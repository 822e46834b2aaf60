//! Finds and parses the files that a rule file includes, each once.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::syntax::{Argument, Call, Clause, ClauseKind};
use super::{bundled, parser};
use crate::source::{Result, Source, Span, limits};

pub struct File {
    pub source: Arc<Source>,
    pub clauses: Vec<Clause>,
    /// A bundled file serves many models, so what one leaves unused is no fault.
    pub bundled: bool,
}

/// Where a file came from, which is where its includes are looked for first.
#[derive(Clone)]
pub enum Home {
    Bundled,
    Folder(PathBuf),
    Nowhere,
}

/// The file and all it includes, each included file before its includer. It passes over each
/// `include_if` whose tag is not among `tags`, and gives those.
pub fn gather(
    source: Arc<Source>,
    home: &Home,
    tags: &[String],
) -> Result<(Vec<File>, Vec<String>)> {
    let mut gatherer = Gatherer { tags, ..Gatherer::default() };
    gatherer.visit(source, home)?;
    Ok((gatherer.files, gatherer.awaited_tags))
}

#[derive(Default)]
struct Gatherer<'a> {
    tags: &'a [String],
    awaited_tags: Vec<String>,
    files: Vec<File>,
    done: Vec<Identity>,
    /// The chain of includes that led here, with each file's name.
    open: Vec<(Identity, String)>,
}

#[derive(PartialEq)]
enum Identity {
    Bundled(String),
    Path(PathBuf),
}

fn identify(source: &Source, home: &Home) -> Identity {
    let path = Path::new(source.name());
    match home {
        Home::Bundled => Identity::Bundled(source.name().to_owned()),
        _ => Identity::Path(path.canonicalize().unwrap_or_else(|_| path.to_owned())),
    }
}

impl Gatherer<'_> {
    fn visit(&mut self, source: Arc<Source>, home: &Home) -> Result<()> {
        self.open.push((identify(&source, home), source.name().to_owned()));
        let clauses = parser::parse(&source)?;
        for clause in &clauses {
            match &clause.kind {
                ClauseKind::Directive(call) if call.name == "include" => {
                    self.include(&source, home, call.span, &call.arguments)?
                }
                ClauseKind::Directive(call) if call.name == "include_if" => {
                    let tag = call.arguments.first().and_then(|tag| tag.as_name());
                    let usage =
                        || source.error(call.span, "`include_if` takes a tag and a file's name");
                    let tag = tag.filter(|_| call.arguments.len() == 2).ok_or_else(usage)?;
                    if self.tags.contains(&tag.name) {
                        self.include(&source, home, call.span, &call.arguments[1..])?
                    } else {
                        self.awaited_tags.push(tag.name.clone());
                    }
                }
                _ => {}
            }
        }
        self.done.extend(self.open.pop().map(|(identity, _)| identity));
        self.files.push(File { source, clauses, bundled: matches!(home, Home::Bundled) });
        Ok(())
    }

    fn include(
        &mut self,
        from: &Source,
        home: &Home,
        span: Span,
        arguments: &[Argument],
    ) -> Result<()> {
        let name = match arguments {
            [only] => only.as_name(),
            _ => None,
        };
        let name = name.ok_or_else(|| {
            from.error(span, "`include` takes one name, such as `uniproc` or `'my file.chr'`")
        })?;
        limits::INCLUDE_DEPTH.check(self.open.len()).map_err(|error| error.at(from, name.span))?;
        let (source, home) = find(from, home, name)?;
        let identity = identify(&source, &home);
        if let Some(first) = self.open.iter().position(|(open, _)| *open == identity) {
            let chain: Vec<&str> = self.open[first..].iter().map(|(_, name)| &**name).collect();
            let message = format!("include cycle: {} -> {}", chain.join(" -> "), source.name());
            return Err(from.error(name.span, message));
        }
        if self.done.contains(&identity) { Ok(()) } else { self.visit(source, &home) }
    }
}

fn find(from: &Source, home: &Home, name: &Call) -> Result<(Arc<Source>, Home)> {
    let stem = name.name.strip_suffix(".chr").unwrap_or(&name.name);
    let bundled = bundled::source(stem);
    if let Home::Folder(folder) = home {
        let mut paths = [".chr", ".pl", ""]
            .into_iter()
            .map(|extension| folder.join(format!("{}{extension}", name.name)));
        // A user's `tso.chr` that includes `tso` extends the bundled one.
        let extends_bundled = |path: &PathBuf| bundled.is_some() && path == Path::new(from.name());
        if let Some(path) = paths.find(|path| path.is_file() && !extends_bundled(path)) {
            let folder = path.parent().unwrap_or(folder).to_owned();
            return Ok((Source::read(&path)?, Home::Folder(folder)));
        }
    }
    bundled.map(|source| (source, Home::Bundled)).ok_or_else(|| {
        let message = format!(
            "cannot include `{}`: no such file beside this one, and none bundled",
            name.name
        );
        from.error(name.span, message).suggesting(stem, bundled::all().map(|file| file.name))
    })
}
