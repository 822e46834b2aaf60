//! Exit statuses.

use std::process::ExitCode;

use crate::outcome::Conclusion;
use crate::report::Summary;
use crate::source::ErrorKind;

/// Where several apply, the greatest is reported: a failed expectation is never hidden by a test
/// that gave no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done,
    LimitHit,
    BadInput,
    ExpectationFailed,
    /// By the signal of this number.
    Interrupted(u8),
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Status::Done => 0,
            Status::ExpectationFailed => 1,
            Status::BadInput => 2,
            Status::LimitHit => 3,
            Status::Interrupted(signal) => 128 + signal,
        }
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> ExitCode {
        ExitCode::from(status.code())
    }
}

impl From<ErrorKind> for Status {
    fn from(kind: ErrorKind) -> Status {
        match kind {
            ErrorKind::Limit | ErrorKind::Timeout => Status::LimitHit,
            _ => Status::BadInput,
        }
    }
}

impl From<&Summary> for Status {
    fn from(summary: &Summary) -> Status {
        if summary.failed + summary.concluded(Conclusion::Violated) > 0 {
            Status::ExpectationFailed
        } else if summary.refused > 0 {
            Status::BadInput
        } else if summary.over_limit + summary.timed_out + summary.concluded(Conclusion::Unknown)
            > 0
        {
            Status::LimitHit
        } else {
            Status::Done
        }
    }
}
