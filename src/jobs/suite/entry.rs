//! One test of a run: where its text is, and what it is run under.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Expectations;
use crate::jobs::semantics::Semantics;
use crate::source::{Result, Source};

/// What some tests are run under, and what is expected of them.
#[derive(Clone, Default)]
pub struct Plan {
    /// If this is empty, each test runs under its default model.
    pub models: Vec<Arc<dyn Semantics>>,
    /// Each source of expectations, with the name of the model that it is for, or `None` for all.
    pub expectations: Vec<(Option<String>, Arc<Expectations>)>,
}

/// What the tests of one folder share, so that a long list stays small.
pub struct Group {
    pub folder: PathBuf,
    pub plan: Arc<Plan>,
    /// For a test that cannot be read later: standard input, or a folder that cannot be listed.
    pub read_ahead: Option<Result<Arc<Source>>>,
}

/// One test.
pub struct Entry {
    pub(super) group: Arc<Group>,
    pub(super) relative: Box<Path>,
}

impl Entry {
    pub fn path(&self) -> PathBuf {
        self.group.folder.join(&self.relative)
    }

    pub fn file_name(&self) -> &OsStr {
        self.relative.file_name().unwrap_or_default()
    }

    pub fn plan(&self) -> &Plan {
        &self.group.plan
    }

    pub fn source(&self) -> Result<Arc<Source>> {
        self.group.read_ahead.clone().unwrap_or_else(|| Source::read(&self.path()))
    }
}
