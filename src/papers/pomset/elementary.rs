//! Programs that finitely many partial strings generate, and their stars.

use indexmap::IndexSet;

use super::{Composition, PartialString};
use crate::source::{Result, limits};

/// Everything that refines one of its generators, of which there is at least one.
#[derive(Clone, Debug)]
pub struct Elementary(IndexSet<PartialString>);

/// One side of a question.
#[derive(Clone, Debug)]
pub struct Operand {
    pub body: Elementary,
    /// The composition under which `body` is repeated any number of times.
    pub star: Option<Composition>,
}

impl From<PartialString> for Elementary {
    fn from(string: PartialString) -> Elementary {
        Elementary(IndexSet::from([string]))
    }
}

impl Elementary {
    pub fn one() -> Elementary {
        PartialString::default().into()
    }

    pub fn generators(&self) -> impl ExactSizeIterator<Item = &PartialString> + Clone {
        self.0.iter()
    }

    pub fn choice(mut self, other: Elementary) -> Result<Elementary> {
        self.0.extend(other.0);
        limits::STRINGS.check(self.0.len())?;
        Ok(self)
    }

    pub fn compose(&self, how: Composition, second: &Elementary) -> Result<Elementary> {
        limits::STRINGS.check(self.0.len().saturating_mul(second.0.len()))?;
        let pairs = itertools::iproduct!(&self.0, &second.0);
        pairs
            .map(|(first, second)| first.compose(how, second))
            .collect::<Result<_>>()
            .map(Elementary)
    }
}
