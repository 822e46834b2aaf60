//! herd7's options, from the command line and from .cfg files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::vocabulary::{DEFAULT_ONLY, IGNORED, IGNORED_SWITCHES, UNSUPPORTED};
use crate::cli::arguments::seconds;
use crate::cli::environment::cat_settings;
use crate::read::cat;
use crate::solve::search;
use crate::source::{Error, Result, Source, limits};

#[derive(Default)]
pub struct Options {
    pub tests: Vec<PathBuf>,
    /// What to print instead of running tests.
    pub query: Option<Query>,
    pub model: Option<String>,
    pub settings: cat::Settings,
    pub macros: Option<PathBuf>,
    pub search: search::Options,
    pub jobs: Option<usize>,
    pub timeout: Option<Duration>,
    pub speedcheck: bool,
    pub exit_on_failure: bool,
    pub names: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
    pub kinds: Vec<PathBuf>,
    pub conditions: Vec<PathBuf>,
    pub renamings: Vec<PathBuf>,
    pub hexadecimal: bool,
    pub shows_reads: bool,
    pub show: Option<Show>,
    pub most_shown: Option<usize>,
    pub pictures: Option<PathBuf>,
    pub suffix: String,
    /// The folders of the .cfg files read, where the files that they name may be.
    configured: Vec<PathBuf>,
}

#[derive(Clone, Copy)]
pub enum Query {
    Help,
    Version,
    Library,
}

/// Which executions to draw.
#[derive(Clone)]
pub enum Show {
    All,
    /// Those in which the condition's formula holds, or fails.
    Formula(bool),
    /// Those that support the condition as a whole.
    Condition,
    /// Those that decide it: the examples of `exists`, and the counterexamples of the others.
    Witnesses,
    /// Those that raise this flag.
    Flag(String),
}

#[rustfmt::skip]
const HANDLED: [&str; 31] = [
    "model", "cat", "conf", "bell", "macros", "I", "set-libdir", "variant", "archcheck", "unroll",
    "timeout", "speedcheck", "skipcheck", "skipchecks", "through", "names", "excl", "kinds", "show",
    "nshow", "showone", "o", "suffix", "exit", "j", "optace", "hexa", "outcomereads", "conds",
    "rename", "showflag",
];

impl Options {
    pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Options> {
        let mut options = Options { settings: cat_settings(), ..Options::default() };
        options.settings.folders.push(PathBuf::new());
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            let name = argument.to_str().and_then(|text| text.strip_prefix('-'));
            match name.filter(|name| !name.is_empty()) {
                None => options.tests.push(argument.into()),
                Some("help" | "-help" | "h") => options.query = Some(Query::Help),
                Some("version" | "-version") => options.query = Some(Query::Version),
                Some("libdir") => options.query = Some(Query::Library),
                Some("c11") => match options.settings.find(Path::new("cpp11.cfg")) {
                    Ok(_) => options.set("conf", "cpp11.cfg")?,
                    // The rest of that file names C11's macros, which are built in, and styles.
                    Err(_) => options.set("model", "c11_partialSC.cat")?,
                },
                Some(name) if IGNORED_SWITCHES.contains(&name) => {}
                Some(name) => {
                    let takes_value = |name: &str| known().any(|known| known == name);
                    let value = if takes_value(name) { arguments.next() } else { Some("".into()) };
                    let value =
                        value.ok_or_else(|| Error::input(format!("-{name} needs a value")))?;
                    options.set(name, &value.to_string_lossy())?;
                }
            }
        }
        options.settings.folders.append(&mut options.configured);
        Ok(options)
    }

    /// The options of one .cfg file, on top of `settings`.
    pub fn from_configuration(path: &str, settings: cat::Settings) -> Result<Options> {
        let mut options = Options { settings, ..Options::default() };
        options.set("conf", path)?;
        options.settings.folders.append(&mut options.configured);
        Ok(options)
    }

    /// Each line is an option's name and its value.
    fn configure(&mut self, name: &Path) -> Result<()> {
        let beside = self.configured.last().map(|folder| folder.join(name));
        let path = self
            .settings
            .find(name)
            .or_else(|error| beside.filter(|path| path.exists()).ok_or(error))?;
        let source = Source::read(&path)?;
        self.configured.push(path.parent().unwrap_or(Path::new("")).to_owned());
        limits::INCLUDE_DEPTH.check(self.configured.len())?;
        for (number, line) in (1..).zip(source.text().lines().map(str::trim)) {
            let (name, value) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
            let name = if name == "include" { "I" } else { name };
            if !name.is_empty() && !name.starts_with(['#', '%']) {
                let located = |error: Error| error.at(&source, source.line_span(number));
                self.set(name, value.trim()).map_err(located)?;
            }
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let wrong =
            |expected: &str| Error::input(format!("-{name} takes {expected}, not `{value}`"));
        let truth = || value.parse::<bool>().map_err(|_| wrong("true or false"));
        let number = || value.parse::<usize>().map_err(|_| wrong("a number"));
        let list =
            || value.split(',').map(|item| item.trim().to_owned()).filter(|item| !item.is_empty());
        match (name, value) {
            ("model" | "cat", _) => self.model = Some(value.to_owned()),
            ("conf", _) => self.configure(Path::new(value))?,
            ("bell", _) => self.settings.bell = Some(value.into()),
            ("macros", _) => self.macros = Some(value.into()),
            ("I", _) => self.settings.folders.push(
                match (value.strip_prefix('+'), &self.settings.library) {
                    (Some(folder), Some(library)) => library.join(folder),
                    _ => value.into(),
                },
            ),
            ("set-libdir", _) => self.settings.library = Some(value.into()),
            ("variant", _) => self.settings.variants.extend(list()),
            ("archcheck", _) => self.settings.any_architecture = !truth()?,
            ("unroll", _) => self.search.unroll = number()?,
            ("j", _) => self.jobs = Some(number()?.clamp(1, 4096)),
            ("timeout", "none") => self.timeout = None,
            ("timeout", _) => self.timeout = Some(seconds(value).map_err(|_| wrong("seconds"))?),
            ("speedcheck", _) => self.speedcheck = value == "fast" || truth()?,
            ("skipcheck" | "skipchecks", _) => self.settings.skipped.extend(list()),
            ("optace", _) => {
                self.settings.candidates = match &*value.to_ascii_lowercase() {
                    "false" => cat::Candidates::All,
                    "iico" => cat::Candidates::WithoutSelfReads,
                    "true" => cat::Candidates::Coherent,
                    _ => return Err(wrong("true, false or iico")),
                };
            }
            ("through", "all" | "invalid" | "none") => {
                self.settings.ignores_checks = value != "none"
            }
            ("through", _) => return Err(wrong("all, invalid or none")),
            ("exit", _) => self.exit_on_failure = truth()?,
            ("names", _) => self.names.push(value.into()),
            ("excl", _) => self.excluded.push(value.into()),
            ("kinds", _) => self.kinds.push(value.into()),
            ("conds", _) => self.conditions.push(value.into()),
            ("rename", _) => self.renamings.push(value.into()),
            ("hexa", _) => self.hexadecimal = truth()?,
            ("outcomereads", _) => self.shows_reads = truth()?,
            ("showflag", _) => self.show = Some(Show::Flag(value.to_owned())),
            ("show", "none") => self.show = None,
            ("show", "all") => self.show = Some(Show::All),
            ("show", "prop" | "neg") => self.show = Some(Show::Formula(value == "prop")),
            ("show", "cond") => self.show = Some(Show::Condition),
            ("show", "wit") => self.show = Some(Show::Witnesses),
            ("show", _) => return Err(wrong("prop, neg, cond, wit, all or none")),
            ("nshow", _) => self.most_shown = Some(number()?),
            ("showone", _) => self.most_shown = truth()?.then_some(1).or(self.most_shown),
            ("o", "-") => return Err(Error::unsupported("drover does not support `-o -`")),
            ("o", _) => self.pictures = Some(value.into()),
            ("suffix", _) => value.clone_into(&mut self.suffix),
            _ if IGNORED.contains(&name) || DEFAULT_ONLY.contains(&(name, value)) => {}
            _ => return Err(refusal(name, value)),
        }
        Ok(())
    }
}

/// The options that take a value.
fn known() -> impl Iterator<Item = &'static str> {
    let defaults = DEFAULT_ONLY.iter().map(|&(name, _)| name);
    HANDLED.iter().chain(IGNORED).copied().chain(defaults)
}

fn refusal(name: &str, value: &str) -> Error {
    if let Some((_, default)) = DEFAULT_ONLY.iter().find(|(known, _)| *known == name) {
        return Error::unsupported(format!("drover does not support `-{name} {value}`")).with_help(
            format!("it would change the output: only `-{name} {default}` is accepted"),
        );
    }
    match UNSUPPORTED.contains(&name) {
        true => Error::unsupported(format!("drover does not support `-{name}`")),
        false => Error::input(format!("unknown option `-{name}`")).suggesting(name, known()),
    }
}
