//! The cheapest change that leaves a test without a bad execution.

use std::fmt;

use crate::jobs::repair::{Request, repair};
use crate::jobs::verify;
use crate::report::repair::summary;
use crate::solve::explain::Inquiry;
use crate::source::Result;

/// What [`Model::repair`](crate::Model::repair) found. It displays as the list of changes, or as the
/// reason that no change can help.
#[derive(Clone, Debug)]
pub struct Repair {
    text: Option<String>,
    is_cheapest: bool,
    is_proved: bool,
    summary: String,
}

impl Repair {
    pub(super) fn new(inquiry: Inquiry, verification: verify::Request) -> Result<Repair> {
        let request = Request { verification, ..Request::default() };
        let answer = repair(inquiry, &request, &|_| {})?;
        let text = answer.repairs.first().map(|repair| repair.text.clone());
        Ok(Repair {
            is_cheapest: text.is_some() && answer.stopped.is_none(),
            is_proved: text.is_some() && answer.doubt.is_none(),
            summary: summary(inquiry, request.direction, &answer, "`Settings::unroll`"),
            text,
        })
    }

    /// The repaired test, in its own dialect and layout. It is the test as it was if that needs no
    /// repair, and `None` if no ordering can help.
    pub fn text(&self) -> Option<&str> {
        self.text.as_deref()
    }

    /// Whether there is a repair, and the search for a cheaper one ran to its end.
    pub fn is_cheapest(&self) -> bool {
        self.is_cheapest
    }

    /// Whether there is a repair, and it holds for executions of any length.
    pub fn is_proved(&self) -> bool {
        self.is_proved
    }
}

impl fmt::Display for Repair {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.summary)
    }
}
