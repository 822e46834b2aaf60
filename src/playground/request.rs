//! What the page asks.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use crate::jobs::verify;
use crate::solve::search::Options;
use crate::source::Source;

#[derive(Deserialize)]
#[serde(tag = "job", rename_all = "lowercase")]
pub enum Request {
    Catalogue,
    Read(Question),
    Fitting(Question),
    Run(Question),
    Explain(Question),
    Verify(Question),
    Repair(Question),
}

#[derive(Deserialize)]
pub struct Question {
    pub test: TextFile,
    pub model: ModelChoice,
    unroll: Option<usize>,
    pub derivations: bool,
    seconds: Option<u32>,
}

/// The extension of its name picks the reader.
#[derive(Clone, PartialEq, Eq, Hash, Deserialize)]
pub struct TextFile {
    pub name: String,
    text: String,
}

#[derive(Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ModelChoice {
    Bundled(String),
    File(TextFile),
}

impl Question {
    /// The texts that the user can edit.
    pub fn sources(&self) -> Vec<Arc<Source>> {
        match &self.model {
            ModelChoice::Bundled(_) => vec![self.test.source()],
            ModelChoice::File(model) => vec![self.test.source(), model.source()],
        }
    }

    pub fn options(&self) -> Options {
        let defaults = Options::default();
        Options { unroll: self.unroll.unwrap_or(defaults.unroll), ..defaults }
    }

    pub fn verification(&self) -> verify::Request {
        verify::Request { unroll: self.unroll, ..verify::Request::default() }
    }

    pub fn timeout(&self) -> Option<Duration> {
        self.seconds.map(|seconds| Duration::from_secs(seconds.into()))
    }
}

impl TextFile {
    pub fn source(&self) -> Arc<Source> {
        Source::new(&self.name, &self.text)
    }
}

impl ModelChoice {
    pub fn file_name(&self) -> String {
        match self {
            ModelChoice::Bundled(name) => format!("{name}.chr"),
            ModelChoice::File(file) => file.name.clone(),
        }
    }
}
