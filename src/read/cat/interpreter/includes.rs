//! Which file an `include` runs. A built-in one stands in only for a file that is missing, or that
//! it imitates: a user's own is run.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::{Interpreter, is_uncompilable};
use crate::model::{ASSUMPTION, Check, Effect, Origin};
use crate::read::cat::dialects::Dialects;
use crate::read::cat::syntax::{File, Name};
use crate::read::cat::terms::{CatTerm, Kind};
use crate::read::cat::value::Scope;
use crate::read::cat::{Settings, library, parser};
use crate::source::{Error, Result, Source, limits};

type FolderAndName = (Option<PathBuf>, String);
type Parsed = Arc<(Arc<Source>, File)>;

/// What each name has led to from each folder, so that a file is read once however often it runs.
#[derive(Default)]
pub(super) struct Files(Mutex<FxHashMap<FolderAndName, Option<Parsed>>>);

impl Interpreter<'_> {
    fn parsed(
        &self,
        name: &str,
        read: impl FnOnce() -> Result<Option<Arc<Source>>>,
    ) -> Result<Option<Parsed>> {
        let mut files = self.files.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (self.folder.clone(), name.to_owned());
        if let Some(known) = files.get(&key) {
            return Ok(known.clone());
        }
        let parse = |source| parser::parse(&source).map(|file| Arc::new((source, file)));
        let parsed = read()?.map(parse).transpose()?;
        files.insert(key, parsed.clone());
        Ok(parsed)
    }

    fn find_own(&self, name: &str) -> Result<Option<Arc<Source>>> {
        let found = find(&self.settings, name, self.folder.as_deref())?;
        Ok(found.filter(|found| !library::imitates(name, found)))
    }

    pub(super) fn include(
        &mut self,
        name: &Name,
        scope: &mut Scope,
        origin: &Origin,
    ) -> Result<()> {
        limits::INCLUDE_DEPTH.check(self.open_includes + 1)?;
        let parsed =
            self.parsed(name, || Ok(self.find_own(name)?.or_else(|| library::file(name))))?;
        let (source, file) =
            &*parsed.ok_or_else(|| crate::read::cat::not_found(Path::new(&**name)))?;
        let is_built_in = library::has(source);
        self.replaced.extend((is_built_in && !library::has(&origin.source)).then(|| name.clone()));
        if &**name == "lock.cat" && !self.is_evaluating() {
            self.check_locks(is_built_in, origin)?;
        }
        // As in herd7, a file runs each time that it is included.
        self.steps += source.text().len() / 4;
        self.open_includes += 1;
        let earlier = self.demands.len();
        let result = self.run_file(file, source, scope);
        let enumerates = result.as_ref().is_err_and(is_uncompilable)
            || self.demands[earlier..].iter().any(|demand| demand.name == ASSUMPTION);
        if &**name == "lock.cat" && enumerates {
            return Err(edited_locks());
        }
        result?;
        self.open_includes -= 1;
        Ok(())
    }

    /// herd7 runs the first `stdlib.cat` that it finds before each model, and then the bell.
    pub(super) fn run_preamble(&mut self, scope: &mut Scope) -> Result<()> {
        if let Some(own) = self.parsed("stdlib.cat", || self.find_own("stdlib.cat"))? {
            self.run_file(&own.1, &own.0, scope)?;
        }
        let read = |bell: &PathBuf| Source::read(&self.settings.find(bell)?);
        // No include has quotes in its name.
        if let Some(bell) =
            self.parsed("\"bell\"", || self.settings.bell.as_ref().map(read).transpose())?
        {
            self.in_bell = true;
            self.run_file(&bell.1, &bell.0, scope)?;
            self.in_bell = false;
            self.finish_bell(*scope)?;
        }
        Ok(())
    }

    /// herd7 leaves it to lock.cat what a lock does. In drover it always excludes other threads.
    fn check_locks(&mut self, is_built_in: bool, origin: &Origin) -> Result<()> {
        if is_built_in {
            let mut skipped = self.settings.skipped.iter();
            return match skipped.find(|name| library::CHECKS_OF_LOCKS.contains(&name.as_str())) {
                Some(name) => Err(Error::unsupported(format!("drover cannot leave out `{name}`"))),
                None => Ok(()),
            };
        }
        let tags =
            ["lkr", "ul", "lf", "rl", "ru"].map(|tag| self.terms.add(CatTerm::Tagged(tag.into())));
        let (locks, in_c) =
            (self.terms.union(Kind::Set, tags), self.in_dialect(Dialects::named("c")));
        let locks = self.terms.add(CatTerm::Intersection(locks, in_c));
        self.demand("spinlock-under-own-lock-cat", Check::Empty, locks, Effect::Refuse, origin);
        Ok(())
    }
}

pub(super) fn find(
    settings: &Settings,
    name: &str,
    beside: Option<&Path>,
) -> Result<Option<Arc<Source>>> {
    let source =
        settings.search(Path::new(name), beside).map(|path| Source::read(&path)).transpose();
    source.map_err(|error| Error::new(error.kind(), format!("{name}: {}", error.message())))
}

/// An edited copy of the kernel's lock.cat chooses rf for locks, which in drover have theirs already.
/// Evaluating it would reject their executions, so it is refused.
fn edited_locks() -> Error {
    Error::unsupported("drover cannot run a lock.cat that goes through events one by one")
        .with_help(
            "this is no lock.cat that drover knows: without the file, the built-in one stands in",
        )
}
