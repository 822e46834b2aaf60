//! Why an outcome is forbidden, or how it is allowed.

use std::fmt;

use crate::jobs::repair::diagnose;
use crate::report::diagnosis;
use crate::report::explanation::{Detail, Narrator};
use crate::report::picture::{self, Picture};
use crate::solve::explain::{Finding, Inquiry};
use crate::source::Result;

/// What [`Model::explain`](crate::Model::explain) found. It displays as text, with every cause.
#[derive(Clone, Debug)]
pub struct Explanation {
    is_allowed: bool,
    text: String,
    svg: String,
}

impl Explanation {
    pub(super) fn new(inquiry: Inquiry) -> Result<Explanation> {
        let found = inquiry.explain()?;
        let detail = Detail { causes: usize::MAX, depth: 0 };
        let narrator = Narrator { model: inquiry.solver.model(), program: inquiry.program, detail };
        let why = diagnose(inquiry, &found)?;
        Ok(Explanation {
            is_allowed: matches!(found.finding, Finding::Allowed(_)),
            text: diagnosis::text(&narrator, inquiry, &found, why.as_ref(), "`Settings::unroll`"),
            svg: picture::svg(&Picture::of_explanation(&narrator, inquiry, &found)?),
        })
    }

    /// Whether the model allows an execution in which the condition's formula holds or, under
    /// `forall`, one in which it fails.
    pub fn is_allowed(&self) -> bool {
        self.is_allowed
    }

    /// An SVG document that draws the allowed execution, or a forbidden one for each cause.
    pub fn svg(&self) -> &str {
        &self.svg
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
