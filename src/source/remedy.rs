//! What a user can do about an error, apart from how a front end spells that.

use std::fmt;

/// A way out that depends on who calls. It displays in words that hold for any caller, and the
/// command line puts its flags in their place.
#[derive(Clone, Copy, Debug)]
pub enum Remedy {
    AllowMoreTime,
    NameModel,
    NameBundledModel,
    NameIncludeFolder,
    DecideWithoutCounting,
    SequenceAccesses,
    VerifyCFile,
    /// The reader of .cat models takes this way by itself.
    EvaluateModel,
    /// Holds the key of the limit.
    RaiseLimit(&'static str),
}

impl fmt::Display for Remedy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Remedy::AllowMoreTime => "allow more time",
            Remedy::NameModel => "name a model",
            Remedy::NameBundledModel => "name a bundled model, or give the path of a file",
            Remedy::NameIncludeFolder => "add its folder to those that are searched",
            Remedy::DecideWithoutCounting => "look for one execution instead of counting all",
            Remedy::SequenceAccesses => "give each access a statement of its own",
            Remedy::VerifyCFile => "verify it with the drover command",
            Remedy::EvaluateModel => "run the model as it is, on each complete candidate",
            Remedy::RaiseLimit(key) => return write!(formatter, "raise the limit {key}"),
        })
    }
}
