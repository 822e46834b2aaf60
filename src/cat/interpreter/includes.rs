//! Which file an `include` runs. A built-in one stands in only for a file that is missing, or that
//! it imitates: a user's own is run.

use std::path::Path;
use std::sync::Arc;

use super::Interpreter;
use crate::cat::dialects::Dialects;
use crate::cat::library;
use crate::cat::syntax::Name;
use crate::cat::terms::{CatTerm, Kind};
use crate::cat::value::Scope;
use crate::model::{Check, Effect, Origin};
use crate::source::{Error, ErrorKind, Result, Source, limits};

impl Interpreter<'_> {
    pub(super) fn include(
        &mut self,
        name: &Name,
        scope: &mut Scope,
        origin: &Origin,
    ) -> Result<()> {
        limits::INCLUDE_DEPTH.check(self.open_includes + 1)?;
        let own = self.find(name)?.filter(|found| !library::imitates(name, found));
        let source = own.or_else(|| library::file(name));
        let source = source.ok_or_else(|| crate::cat::not_found(Path::new(&**name)))?;
        let is_built_in = library::has(&source);
        self.replaced.extend((is_built_in && !library::has(&origin.source)).then(|| name.clone()));
        if &**name == "lock.cat" {
            self.check_locks(is_built_in, origin)?;
        }
        // As in herd7, a file runs each time that it is included.
        self.steps += source.text().len() / 4;
        self.open_includes += 1;
        self.run_source(&source, scope).map_err(|error| with_way_out(error, name, &source))?;
        self.open_includes -= 1;
        Ok(())
    }

    /// herd7 runs the first `stdlib.cat` that it finds before each model.
    pub(super) fn run_own_standard_library(&mut self, scope: &mut Scope) -> Result<()> {
        let name = "stdlib.cat";
        match self.find(name)?.filter(|found| !library::imitates(name, found)) {
            Some(own) => self.run_source(&own, scope),
            None => Ok(()),
        }
    }

    fn find(&self, name: &str) -> Result<Option<Arc<Source>>> {
        let path = self.settings.search(Path::new(name), self.folder.as_deref());
        let source = path.map(|path| Source::read(&path)).transpose();
        source.map_err(|error| Error::new(error.kind(), format!("{name}: {}", error.message())))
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

/// An edited copy of a file that drover imitates fails on constructs that the original has too.
/// This adds to such an error the advice on how to get the built-in file instead.
fn with_way_out(error: Error, name: &str, source: &Source) -> Error {
    let has_stand_in = !library::has(source) && library::file(name).is_some();
    match error.kind() {
        ErrorKind::Unsupported if has_stand_in => error.with_help(format!(
            "this is no {name} that drover knows: without the file, the built-in one stands in"
        )),
        _ => error,
    }
}
