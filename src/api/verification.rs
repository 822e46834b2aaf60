//! A proof that no execution is bad, or one that is.

use std::fmt;

use crate::jobs::verify::{Request, verify};
use crate::outcome::{Conclusion, Verified};
use crate::report::{picture, verification};
use crate::solve::explain::Inquiry;
use crate::source::Result;

/// What [`Model::verify`](crate::Model::verify) found. It displays as `drover verify` prints it.
#[derive(Clone, Debug)]
pub struct Verification {
    verified: Verified,
    text: String,
    svg: Option<String>,
}

impl Verification {
    pub(super) fn new(inquiry: Inquiry, request: Request) -> Result<Verification> {
        let found = verify(inquiry, request)?;
        let verified = verification::describe(inquiry, &found, "`Settings::unroll`");
        Ok(Verification {
            text: verification::text(
                &inquiry.program.name,
                &inquiry.solver.model().name,
                &verified,
            ),
            svg: verification::picture(inquiry, &found).map(|drawn| picture::svg(&[drawn])),
            verified,
        })
    }

    /// Whether the test holds.
    pub fn conclusion(&self) -> Conclusion {
        self.verified.conclusion
    }

    /// What a violation is: `condition`, `assertion`, `data-race`, `deadlock`, `memory`, or the name
    /// of a flag that the model calls undefined.
    pub fn problem(&self) -> Option<&str> {
        self.verified.problem.as_deref()
    }

    /// A sentence on what is wrong, or on the bound or the time-out that left the test open.
    pub fn reason(&self) -> Option<&str> {
        self.verified.reason.as_deref()
    }

    /// The executions that were tried.
    pub fn executions(&self) -> u128 {
        self.verified.executions
    }

    /// An SVG document that draws the bad execution.
    pub fn svg(&self) -> Option<&str> {
        self.svg.as_deref()
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
