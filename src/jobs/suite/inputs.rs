//! From the paths that a user names to the list of tests.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;
use walkdir::WalkDir;

use super::entry::{Entry, Group, Plan};
use super::{Expectations, Models, suite_file};
use crate::read::load::{YAML_EXTENSIONS, has_test_extension, is_yaml};
use crate::source::{Error, Result, Source, has_extension, limits};

/// Every test of a run, in order.
pub struct Inputs<'a> {
    pub entries: Vec<Entry>,
    /// Every source of expectations that some plan holds.
    pub expectations: Vec<Arc<Expectations>>,
    pub(super) models: &'a Models<'a>,
    /// The command line names the models, so suites do not.
    pub(super) models_are_fixed: bool,
    /// The lists and suites being read, outermost first.
    open: Vec<PathBuf>,
    read_before: FxHashSet<PathBuf>,
    /// How often a list or folder has been reached again. It is limited, since two ways to one list
    /// at each of a few levels would take exponential time to follow.
    revisits: usize,
    paths_named: usize,
}

const STANDARD_INPUT: &str = "<stdin>";

impl<'a> Inputs<'a> {
    pub fn gather(
        paths: &[PathBuf],
        models: &'a Models<'a>,
        model_names: &[String],
        expectations: Vec<Arc<Expectations>>,
    ) -> Result<Inputs<'a>> {
        let plan = Arc::new(Plan {
            models: model_names.iter().map(|name| models.get(name)).collect::<Result<_>>()?,
            expectations: expectations.iter().map(|shared| (None, shared.clone())).collect(),
        });
        let (entries, open, read_before, revisits, paths_named) = Default::default();
        let models_are_fixed = !model_names.is_empty();
        let mut inputs = Inputs {
            entries,
            expectations,
            models,
            models_are_fixed,
            open,
            read_before,
            revisits,
            paths_named,
        };
        for path in paths {
            match path.to_str() {
                Some("-") => inputs.add_standard_input(&plan, false)?,
                Some("@-") => inputs.add_standard_input(&plan, true)?,
                _ => inputs.add(Path::new(""), path, &plan)?,
            }
        }
        if inputs.entries.is_empty() {
            let help = "a folder is searched for .litmus, .yaml and .yml files";
            return Err(Error::input("no tests were found").with_help(help));
        }
        Ok(inputs)
    }

    /// Adds whatever `name`, written in a file of `folder`, stands for.
    pub(super) fn add(&mut self, folder: &Path, name: &Path, plan: &Arc<Plan>) -> Result<()> {
        self.paths_named += 1;
        limits::TESTS.check(self.paths_named.max(self.entries.len()))?;
        let mut path = folder.join(name);
        if !path.exists() {
            // `@file` marks any file as a list, and a list may have been written on Windows.
            let text = name.to_string_lossy().replace('\\', "/");
            match text.strip_prefix('@').map(|list| folder.join(list)) {
                Some(list) if list.exists() => return self.add_list_file(&list, plan),
                _ if folder.join(&text).exists() => path = folder.join(text),
                _ => {}
            }
        }
        if path.is_dir() {
            self.add_folder(path, plan)?;
        } else if path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"@")) {
            self.add_list_file(&path, plan)?;
        } else if let Some(suite) = suite_in(&path) {
            self.within(&path, |inputs, folder| suite_file::add(inputs, &suite, folder, plan))?;
        } else {
            self.push(&path, plan, None);
        }
        Ok(())
    }

    fn push(&mut self, path: &Path, plan: &Arc<Plan>, read_ahead: Option<Result<Arc<Source>>>) {
        let (folder, name) =
            path.parent().zip(path.file_name()).unwrap_or((Path::new(""), path.as_ref()));
        let group = match self.entries.last().map(|last| &last.group) {
            Some(last)
                if last.folder == folder
                    && Arc::ptr_eq(&last.plan, plan)
                    && last.read_ahead.is_none()
                    && read_ahead.is_none() =>
            {
                last.clone()
            }
            _ => Arc::new(Group { folder: folder.to_owned(), plan: plan.clone(), read_ahead }),
        };
        self.entries.push(Entry { group, relative: Path::new(name).into() });
    }

    /// Adds the tests below `folder` in the order of their names, which no file system changes.
    /// Hidden files are left out, and so are suites, which would name the same tests again.
    fn add_folder(&mut self, folder: PathBuf, plan: &Arc<Plan>) -> Result<()> {
        let is_hidden = |name: &OsStr| name.as_encoded_bytes().starts_with(b".");
        let walk = WalkDir::new(&folder).follow_links(true).into_iter();
        let (mut names, mut failures) = (Vec::<Box<Path>>::new(), Vec::new());
        for found in walk.filter_entry(|found| found.depth() == 0 || !is_hidden(found.file_name()))
        {
            match found {
                Ok(file) if file.file_type().is_file() && is_test(file.path()) => {
                    names.push(file.path().strip_prefix(&folder).unwrap_or(file.path()).into());
                }
                Ok(link) if link.path_is_symlink() && link.file_type().is_dir() => {
                    self.revisit().map_err(|error| error.in_file(&folder.to_string_lossy()))?;
                }
                Ok(_) => {}
                // A link back into the folder leads to nothing new.
                Err(cause) if cause.loop_ancestor().is_some() => {}
                Err(cause) => {
                    let path = cause.path().unwrap_or(&folder).to_owned();
                    if path.is_dir() || is_test(&path) {
                        failures.push((path, format!("cannot read: {cause}")));
                    }
                }
            }
        }
        names.sort_unstable_by(|left, right| left.as_os_str().cmp(right.as_os_str()));
        let group = Arc::new(Group { folder, plan: plan.clone(), read_ahead: None });
        self.entries
            .extend(names.into_iter().map(|relative| Entry { group: group.clone(), relative }));
        failures.sort_unstable();
        for (path, cause) in failures {
            self.push(&path, plan, Some(Err(Error::input(cause))));
        }
        limits::TESTS.check(self.entries.len())
    }

    fn revisit(&mut self) -> Result<()> {
        self.revisits += 1;
        limits::REVISITS.check(self.revisits)
    }

    fn add_list_file(&mut self, path: &Path, plan: &Arc<Plan>) -> Result<()> {
        let list = Source::read(path)?;
        self.within(path, |inputs, folder| inputs.add_list(&list, folder, plan))
    }

    fn add_list(&mut self, list: &Source, folder: &Path, plan: &Arc<Plan>) -> Result<()> {
        for (number, name) in listed_names(list) {
            let added = self.add(folder, Path::new(name), plan);
            added.map_err(|error| error.at(list, list.line_span(number)))?;
        }
        Ok(())
    }

    /// A test, a suite, or a list as `find` prints one.
    fn add_standard_input(&mut self, plan: &Arc<Plan>, is_list: bool) -> Result<()> {
        let source = Source::from_reader(STANDARD_INPUT.into(), std::io::stdin().lock())?;
        let first = listed_names(&source).next();
        if is_list || first.is_some_and(|(_, name)| Path::new(name).exists()) {
            self.add_list(&source, Path::new(""), plan)
        } else if let Some(suite) = is_yaml(&source).then(|| suite_file::parse(&source)).flatten() {
            suite_file::add(self, &suite, Path::new(""), plan)
        } else {
            self.push(Path::new(STANDARD_INPUT), plan, Some(Ok(source)));
            Ok(())
        }
    }

    /// Reads a list or a suite, whose paths are relative to its folder.
    fn within(
        &mut self,
        file: &Path,
        read: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) -> Result<()> {
        let identity = file.canonicalize().unwrap_or_else(|_| file.to_owned());
        if self.open.contains(&identity) {
            return Err(Error::input(format!("{} includes itself", file.display())));
        }
        if !self.read_before.insert(identity.clone()) {
            self.revisit()?;
        }
        self.open.push(identity);
        limits::INCLUDE_DEPTH.check(self.open.len())?;
        read(self, file.parent().unwrap_or(Path::new("")))?;
        self.open.pop();
        Ok(())
    }
}

/// The names in a list, with their line numbers.
fn listed_names(list: &Source) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..).zip(list.text().lines().map(str::trim));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

fn suite_in(path: &Path) -> Option<suite_file::Suite> {
    let is_yaml_file = has_extension(path, &YAML_EXTENSIONS) && path.is_file();
    suite_file::parse(&is_yaml_file.then(|| Source::read(path))?.ok()?)
}

fn is_test(path: &Path) -> bool {
    has_test_extension(path) && suite_in(path).is_none()
}
