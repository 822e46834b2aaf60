//! The result of one test under one model.

use std::sync::Arc;

use super::{Judgement, Membership};
use crate::jobs::semantics::Answer;
use crate::outcome::Verified;
use crate::program::Program;
use crate::source::{Error, ErrorKind};

pub struct Record {
    pub name: String,
    pub file: String,
    /// Empty if the test failed before it could pick one.
    pub model: String,
    pub seconds: f64,
    pub finding: Finding,
    pub judgement: Judgement,
    pub shard: Option<Membership>,
}

impl Record {
    pub fn is_interrupted(&self) -> bool {
        matches!(&self.finding, Finding::Failure(failure) if failure.kind == ErrorKind::Interrupted)
    }
}

pub enum Finding {
    Answer(Arc<Program>, Answer),
    Verification(Arc<Program>, Verified),
    Failure(Failure),
}

impl Finding {
    pub fn program(&self) -> Option<&Arc<Program>> {
        match self {
            Finding::Answer(program, _) | Finding::Verification(program, _) => Some(program),
            Finding::Failure(_) => None,
        }
    }
}

pub struct Failure {
    pub kind: ErrorKind,
    /// The cause alone.
    pub message: String,
    /// The cause with its place, as a terminal shows it.
    pub diagnostic: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure {
            kind: error.kind(),
            message: error.message().into(),
            diagnostic: error.to_string(),
        }
    }
}
