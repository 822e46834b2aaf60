//! herd7's variants, each either honoured or refused.
//!
//! A name that herd7 lacks is accepted only if the model tests it with `if`, so that a misspelt
//! variant is never ignored.

use super::syntax::Name;
use crate::source::{Error, Result};

/// These act through a model's `if`, or on how a test is read. The built-in files test the first four.
#[rustfmt::skip]
const FOR_MODELS: &[&str] = &[
    "cos-opt", "lkmmv1", "lkmmv2", "optrfrmw", "eis", "eos", "ets", "ets2", "ets3", "exs", "test",
    "ifetch", "kvm", "memtag", "mte", "self", "tagmem", "unaligned", "vmsa",
];

/// Beyond a model's `if`, these only tune herd7, ask for what drover does anyway, or concern
/// instructions that it refuses.
#[rustfmt::skip]
const WITHOUT_EFFECT: &[&str] = &[
    "asl0", "asl1", "asl_0", "asl_1", "aslv0", "aslv1", "mixed", "neon", "nv2", "oldsolver", "sme", "strict",
    "sve", "warn",
];

/// These say what follows a fault. No model sees them.
#[rustfmt::skip]
const FOR_FAULTS: &[&str] = &[
    "asym", "asymmetric", "async", "asynchronous", "fatal", "faulttonext", "handled", "imprecise",
    "precise", "skip", "sync", "synchronous",
];

/// These change the events of herd7's instructions, or the executions that it keeps.
#[rustfmt::skip]
const REFUSED: &[&str] = &[
    "acqrelasfence", "amox0", "asl", "asl+aarch64", "asl+aarch64+udf", "asl+exp", "asl+experimental",
    "asl_aarch64", "aslaarch64", "asltype+check", "asltype+silence", "asltype+warn", "back",
    "backcompat", "constrainedunpredictable", "cu", "cutoff", "deps", "dontcheckmixed", "exp",
    "fullscdepend", "instance", "instances", "instr", "lrscdiffok",
    "morello", "nobranch", "noptebranch", "normw", "notweakpred",
    "notweakpredicated", "oota", "phantomonload", "pte-squared", "pte2", "s128", "scdepend",
    "specialx0", "splittedrmw", "success", "switchdepscresult", "switchdepscwrite",
    "telechat", "x0",
];

/// The names that herd7 has for one variant.
const SYNONYMS: [&[&str]; 3] =
    [&["vmsa", "kvm"], &["memtag", "mte", "tagmem"], &["ifetch", "self"]];

/// The variants as a model's `if` sees them, unless one is refused.
pub fn visible(given: &[String]) -> Result<Vec<String>> {
    let mut visible = Vec::from_iter(given.iter().map(|variant| plain(variant)));
    if let Some(at) = visible.iter().position(|name| REFUSED.contains(&&**name)) {
        let cause = format!("drover does not support the variant `{}`", given[at]);
        return Err(Error::unsupported(cause).with_help("it changes what herd7's instructions do"));
    }
    visible.retain(|name| !FOR_FAULTS.contains(&&**name));
    for names in SYNONYMS {
        if visible.iter().any(|name| names.contains(&&**name)) {
            visible.extend(names.iter().map(|&name| name.to_owned()));
        }
    }
    Ok(visible)
}

/// An error for each variant that neither herd7 has nor the model tests.
pub fn unknown(given: &[String], tested: &[Name], model: &str) -> Vec<Error> {
    let known = || {
        let herd = [FOR_MODELS, WITHOUT_EFFECT, FOR_FAULTS, REFUSED].into_iter().flatten().copied();
        herd.chain(tested.iter().map(|name| &**name))
    };
    let is_unknown = |variant: &&String| {
        let name = plain(variant);
        !is_numbered(&name) && !known().any(|known| known.eq_ignore_ascii_case(&name))
    };
    let error = |variant: &String| {
        Error::input(format!("neither herd7 nor the model `{model}` has a variant `{variant}`"))
            .suggesting(variant, known())
    };
    given.iter().filter(is_unknown).map(error).collect()
}

/// In lower case, and without the vector length of `sve:256`.
fn plain(variant: &str) -> String {
    let name = variant.to_ascii_lowercase();
    match name.split_once(':') {
        Some((family @ ("sve" | "sme"), bits)) if bits.parse::<u16>().is_ok() => family.to_owned(),
        _ => name,
    }
}

/// herd7 leaves `T00` to `T99` to the authors of models.
fn is_numbered(name: &str) -> bool {
    matches!(name.as_bytes(), [b't', b'0'..=b'9', b'0'..=b'9'])
}
