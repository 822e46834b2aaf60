//! The cheapest change that leaves a test without a bad execution, or the weakest form that has none.
//!
//! Takes a `Solver` and a `Program`; gives an [`Answer`], with the changed text. Uses `verify` to
//! judge each variant, and so knows no model.
//!
//! The `menu` lists what can be changed in the text. `variants` makes a `lattice` of that, in which
//! the `learner` looks for the cheapest choice that is good.

mod costs;
mod diagnosis;
mod expectations;
pub mod ladders;
mod lattice;
mod learner;
mod menu;
mod rewrite;
#[cfg(test)]
mod tests;
mod variants;

use std::sync::Arc;

pub use costs::{Class, Costs};
pub use diagnosis::{Diagnosis, diagnose};
pub use lattice::{Choice, Lattice, Step};
pub use learner::Learner;

use crate::jobs::verify::{self, Doubt, Finding, Violation, screen};
use crate::program::Program;
use crate::read::rules;
use crate::solve::explain::Inquiry;
use crate::solve::search::{EngineKind, Solver};
use crate::source::{Error, ErrorKind, Result, Source};
use variants::Variants;

/// The most repairs that are listed when all are asked for.
pub const MOST_REPAIRS: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Direction {
    #[default]
    Strengthen,
    Weaken,
}

/// What the caller decides.
#[derive(Default)]
pub struct Request {
    pub direction: Direction,
    /// Every minimal repair, and not only the cheapest.
    pub all: bool,
    pub dependencies: bool,
    pub costs: Costs,
    pub verification: verify::Request,
    /// A C file needs one.
    pub compiler: Option<Compiler>,
}

/// Compiles a C file with new texts for some of its files.
pub struct Compiler(pub Box<Compile>);

type Compile = dyn Fn(&[Arc<Source>]) -> Result<Program> + Send + Sync;

pub struct Answer {
    pub verdict: Verdict,
    /// The cheapest comes first. There is one at least, if the verdict is `Changed` or `Unchanged`.
    pub repairs: Vec<Repair>,
    /// Why the first repair is not proved, although it has no bad execution within the bounds.
    pub doubt: Option<Doubt>,
    /// What ended the search early. A cheaper repair, or more of them, may then exist.
    pub stopped: Option<Error>,
    /// How many variants of the test were verified.
    pub tried: u64,
}

pub enum Verdict {
    Changed,
    /// It needs no repair, or cannot be weakened.
    Unchanged,
    /// Even SC has this bad execution.
    Sequential(Box<Violation>),
    /// SC has none, but the strongest variant has this one.
    BeyondReach(Box<Violation>),
    /// It was to be weakened, and already has this bad execution.
    Broken(Box<Violation>),
}

#[derive(Clone, Debug)]
pub struct Repair {
    pub text: String,
    /// For a C file, each file that changes, with its new text.
    pub files: Vec<Arc<Source>>,
    pub changes: Vec<Change>,
}

impl Repair {
    /// It is negative for a weakening.
    pub fn cost(&self) -> i64 {
        self.changes.iter().map(|change| change.cost).sum()
    }
}

#[derive(Clone, Debug)]
pub struct Change {
    pub threads: Vec<usize>,
    /// For a C file, which may have the change in a header.
    pub file: Option<String>,
    /// In the test as it was given.
    pub line: usize,
    pub action: Action,
    /// What is replaced, or stands beside the gap.
    pub old: String,
    /// It is empty if a fence goes.
    pub new: String,
    pub cost: i64,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    AddBefore,
    AddAfter,
    Replace,
    Remove,
}

/// `progress` is told how many variants have been tried.
pub fn repair(inquiry: Inquiry, request: &Request, progress: &dyn Fn(u64)) -> Result<Answer> {
    let program = inquiry.program;
    let unchanged =
        Repair { text: program.source.text().to_owned(), files: Vec::new(), changes: Vec::new() };
    let answer =
        |verdict, repairs, doubt| Answer { verdict, repairs, doubt, stopped: None, tried: 1 };
    let variants = &Variants::new(program, request)?;
    let given = settled(screen(inquiry, request.verification)?)?;
    let examine = |choice: &Choice| {
        let program = &variants.program(choice)?;
        settled(screen(Inquiry { program, ..inquiry }, request.verification)?)
    };
    let strongest = match (request.direction, given) {
        (Direction::Weaken, Finding::Violated(violation)) => {
            return Ok(answer(Verdict::Broken(violation), Vec::new(), None));
        }
        (Direction::Weaken, given) => given,
        (Direction::Strengthen, Finding::Violated(_)) => examine(&variants.strongest())?,
        (Direction::Strengthen, given) => {
            return Ok(answer(Verdict::Unchanged, vec![unchanged], doubt(given)));
        }
    };

    // Where a proof can be had, nothing less will do.
    let needs_proof = matches!(strongest, Finding::Holds(_));
    let mut tried = 2;
    let mut judge = |choice: &Choice| {
        tried += 1;
        progress(tried);
        let program = &match variants.program(choice) {
            // A macro of a C file has been given an order that does not suit one of its uses.
            Err(error) if error.kind() == ErrorKind::Input => return Ok(false),
            program => program?,
        };
        match screen(Inquiry { program, ..inquiry }, request.verification).and_then(settled) {
            Ok(Finding::Holds(_)) => Ok(true),
            Ok(Finding::Unknown(_)) => Ok(!needs_proof),
            Ok(Finding::Violated(_)) => Ok(false),
            // The variant has an illegal value, or the model does not cover it.
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Unsupported) => {
                Ok(false)
            }
            Err(error) => Err(error),
        }
    };
    let mut learner = Learner::new(&variants.lattice, inquiry.monitor, &mut judge);
    if !matches!(strongest, Finding::Violated(_)) {
        learner.fall_back_on(variants.strongest());
    }
    let (choices, stopped) = collect(&mut learner, request.all)?;
    let mut repairs = Vec::with_capacity(choices.len());
    for choice in &choices {
        let text = expectations::updated(inquiry, variants.text(choice))?;
        repairs.push(Repair {
            text,
            files: variants.files(choice),
            changes: variants.changes(choice),
        });
    }
    let (verdict, doubt) = match (repairs.first(), strongest) {
        (None, Finding::Violated(violation)) => (hopeless(inquiry, request, violation)?, None),
        (None, _) => unreachable!("a good choice is known"),
        (Some(first), strongest) if first.changes.is_empty() => {
            (Verdict::Unchanged, doubt(strongest))
        }
        (Some(_), strongest) => (Verdict::Changed, doubt(strongest)),
    };
    Ok(Answer { verdict, repairs, doubt, stopped, tried })
}

/// The minimal choices, or the best so far with the error that ended the search.
fn collect(learner: &mut Learner, all: bool) -> Result<(Vec<Choice>, Option<Error>)> {
    let mut choices = Vec::new();
    while all || choices.is_empty() {
        match learner.next_minimal() {
            Ok(Some(_)) if choices.len() == MOST_REPAIRS => {
                let message = format!("there are more than {MOST_REPAIRS} minimal repairs");
                return Ok((choices, Some(Error::new(ErrorKind::Limit, message))));
            }
            Ok(Some(choice)) => choices.push(choice),
            Ok(None) => break,
            Err(error) if error.is_stop() || error.kind() == ErrorKind::Limit => {
                if choices.is_empty() {
                    choices.push(learner.best_so_far().ok_or_else(|| error.clone())?.clone());
                }
                return Ok((choices, Some(error)));
            }
            Err(error) => return Err(error),
        }
    }
    if choices.is_empty() {
        // Under a model in which a stronger test allows more, the clauses may exclude it.
        choices.extend(learner.best_so_far().cloned());
    }
    Ok((choices, None))
}

/// A verification that was stopped says nothing of the variant.
fn settled(finding: Finding) -> Result<Finding> {
    match finding {
        Finding::Unknown(Doubt::Stopped(error)) => Err(error),
        finding => Ok(finding),
    }
}

fn doubt(finding: Finding) -> Option<Doubt> {
    if let Finding::Unknown(doubt) = finding { Some(doubt) } else { None }
}

/// Why there is no repair, given what is left of the problem in the strongest variant.
fn hopeless(inquiry: Inquiry, request: &Request, remaining: Box<Violation>) -> Result<Verdict> {
    if matches!(remaining.problem, verify::Problem::BareFlag(_)) {
        return Ok(Verdict::BeyondReach(remaining));
    }
    let solver = &Solver::new(Arc::new(rules::load("sc")?), EngineKind::Matrix)?;
    Ok(match settled(screen(Inquiry { solver, ..inquiry }, request.verification)?)? {
        Finding::Violated(violation) => Verdict::Sequential(violation),
        _ => Verdict::BeyondReach(remaining),
    })
}
