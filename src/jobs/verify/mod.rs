//! Looks for one bad execution of any length, or proves that there is none.
//!
//! Takes a `Solver` and a `Program`; gives a [`Verification`]. Uses `search` to search, `model` to
//! learn which reductions are sound, and `explain` to describe a violation.
//!
//! A test with loops may need several *passes*, each a search with other reductions. A pass proves
//! the test if it finds nothing, cuts no loop off, and its reductions are sound for the model. A
//! violation counts only if a pass finds it under the model itself, and not a weaker one.
//!
//! The first passes allow long loops, and give up at the first that is longer still. Only when none
//! of them settles the test do the passes with short loops follow, which can only find violations.

mod c_file;
mod dropping;
mod problem;
mod symmetry;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

pub use problem::{Problem, Violation};

use crate::outcome::THIN_AIR_FLAG;
use crate::program::{Proposition, Quantifier};
use crate::solve::explain::Inquiry;
use crate::solve::search::{
    Contents, End, Execution, Options, Reductions, Refutation, Searched, Solver,
};
use crate::solve::unfold::{GracePeriods, Loops, statements_in_loops};
use crate::source::{Error, ErrorKind, Result, Span};
use dropping::{Dropping, Soundness};
use problem::BadFlags;

/// The rounds of a loop that a proof may follow, unless the caller says otherwise.
const LONG_LOOP: usize = 32;
/// After a search for violations with fewer choices than this, one with longer loops follows.
const CHEAP_SEARCH: u64 = 5000;

/// What the caller decides.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// Whether threads that run the same code are explored once for each class of executions.
    pub symmetry: bool,
    /// The bound on the loops that need one. Without it, the passes choose their own.
    pub unroll: Option<usize>,
}

impl Default for Request {
    fn default() -> Self {
        Request { symmetry: true, unroll: None }
    }
}

pub struct Verification {
    pub finding: Finding,
    /// The executions that the last pass looked at.
    pub executions: u128,
    pub nodes: u64,
    /// The other flags that some allowed execution raises. Reductions may hide more.
    pub flags: BTreeSet<String>,
}

pub enum Finding {
    Holds(Proof),
    Violated(Box<Violation>),
    Unknown(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// Every execution was tried, but for those that the reductions leave out.
    Exhaustive { is_symmetric: bool },
    /// Only the choices that could lead to the bad outcome were tried.
    Aimed,
}

/// Why a test is not proved, although no violation was found.
#[derive(Debug)]
pub enum Doubt {
    /// The loop at `span` can repeat more often than `bound`. It `may_wait` if the model's rules
    /// kept the passes from dropping the rounds that change nothing.
    Loop {
        span: Span,
        bound: usize,
        may_wait: bool,
    },
    ThinAir,
    /// The search of a C file cannot be sure of all cycles through program order and rf.
    Cycles,
    /// The time ran out, or a limit was hit.
    Stopped(Error),
}

/// What one pass shows.
enum Pass {
    Settles(Finding),
    CutOff(Span),
    /// It found no violation that the model allows, but its reductions do not prove anything.
    Inconclusive,
}

struct Verifier<'a> {
    inquiry: Inquiry<'a>,
    /// After the first pass, each part of a split test searches all of it: the parts may differ in
    /// which passes they need.
    is_first_pass: bool,
    derives_flags: bool,
    bad_outcome: Proposition,
    bad_flags: BadFlags,
    symmetric: Vec<Vec<usize>>,
    executions: u128,
    nodes: u64,
    flags: BTreeSet<String>,
}

pub fn verify(inquiry: Inquiry, request: Request) -> Result<Verification> {
    verify_with(inquiry, request, true)
}

/// As [`verify`], but it does not derive why a flag is raised, which takes longer than a small search.
pub fn screen(inquiry: Inquiry, request: Request) -> Result<Finding> {
    verify_with(inquiry, request, false).map(|verification| verification.finding)
}

fn verify_with(inquiry: Inquiry, request: Request, derives_flags: bool) -> Result<Verification> {
    let program = inquiry.program;
    if program.is_c_file() {
        return c_file::verify(inquiry, request, derives_flags);
    }
    // A variant of a test may need other rules than the test did.
    let inquiry = Inquiry { solver: inquiry.solver.for_program(program)?, ..inquiry };
    let model = inquiry.solver.model();
    let proposition = program.condition.proposition.clone();
    let mut verifier = Verifier {
        inquiry,
        is_first_pass: true,
        derives_flags,
        bad_outcome: match program.condition.quantifier {
            Quantifier::Exists | Quantifier::NotExists => proposition,
            Quantifier::Forall => Proposition::Not(Box::new(proposition)),
        },
        bad_flags: BadFlags::of(model),
        symmetric: if request.symmetry { symmetry::classes(program, model) } else { Vec::new() },
        executions: 0,
        nodes: 0,
        flags: BTreeSet::new(),
    };
    let finding = match verifier.run_passes(request.unroll) {
        Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Limit) => {
            verifier.executions = inquiry.monitor.executions().into();
            Finding::Unknown(Doubt::Stopped(error))
        }
        finding => finding?,
    };
    let Verifier { executions, nodes, flags, .. } = verifier;
    Ok(Verification { finding, executions, nodes, flags })
}

impl Verifier<'_> {
    fn run_passes(&mut self, unroll: Option<usize>) -> Result<Finding> {
        let Inquiry { program, solver, .. } = self.inquiry;
        if !program.threads.iter().any(|thread| statements_in_loops(thread).contains(&true)) {
            return match self.pass(solver, &self.reductions(0), false)? {
                Pass::Settles(finding) => Ok(finding),
                _ => unreachable!("code without loops is never cut off"),
            };
        }
        let droppings = Dropping::all(self.inquiry, &self.bad_flags);
        let long = unroll.unwrap_or(program.loop_bound(0).max(LONG_LOOP));
        match self.passes_with_bound(&droppings, long, true) {
            Ok(Finding::Unknown(Doubt::Loop { .. })) => {}
            // Shorter loops may stay within the limit.
            Err(error) if error.kind() == ErrorKind::Limit => {}
            settled => return settled,
        }
        let mut bound = unroll.unwrap_or(program.loop_bound(Options::default().unroll));
        let mut earlier = None;
        loop {
            let nodes = self.nodes;
            let finding = match (self.passes_with_bound(&droppings, bound, false), earlier) {
                (Err(error), Some(earlier)) if error.kind() == ErrorKind::Limit => {
                    return Ok(earlier);
                }
                (finding, _) => finding?,
            };
            let may_go_on = bound < long && self.nodes - nodes < CHEAP_SEARCH;
            if !may_go_on || !matches!(finding, Finding::Unknown(Doubt::Loop { .. })) {
                return Ok(finding);
            }
            (bound, earlier) = (long.min(bound + bound.div_ceil(2).max(1)), Some(finding));
        }
    }

    /// Tries each way of dropping failing rounds, and plain unrolling if one proves nothing.
    fn passes_with_bound(
        &mut self,
        droppings: &[Dropping],
        bound: usize,
        stops_at_cut_off: bool,
    ) -> Result<Finding> {
        let (mut cut_off, mut is_inconclusive) = (None, false);
        for dropping in droppings {
            match self.pass_dropping(dropping, bound, stops_at_cut_off)? {
                Pass::Settles(finding) => return Ok(finding),
                Pass::CutOff(span) => cut_off = Some(span),
                Pass::Inconclusive => is_inconclusive = true,
            }
        }
        if is_inconclusive {
            match self.pass(self.inquiry.solver, &self.reductions(bound), stops_at_cut_off)? {
                Pass::Settles(finding) => return Ok(finding),
                Pass::CutOff(span) => cut_off = Some(span),
                Pass::Inconclusive => unreachable!("plain unrolling is sound for every model"),
            }
        }
        let span = cut_off.expect("a pass that settles nothing is cut off or followed by another");
        Ok(Finding::Unknown(Doubt::Loop { span, bound, may_wait: is_inconclusive }))
    }

    /// A read that is kept may have had a dropped write as its source. The model is then not told
    /// of its source, and the pass starts again, until it meets no more such reads.
    fn pass_dropping(
        &mut self,
        dropping: &Dropping,
        bound: usize,
        stops_at_cut_off: bool,
    ) -> Result<Pass> {
        let solver = self.inquiry.solver;
        let mut exact = self.reductions(bound);
        exact.loops.failing_rounds = Some(dropping.rounds.clone());
        let mut hidden = Contents::default();
        loop {
            let weaker = match dropping.soundness(self.inquiry, !hidden.is_empty())? {
                Soundness::Sound => None,
                Soundness::SoundFor(weaker) => Some(weaker),
                Soundness::Unsound => break,
            };
            let is_exact = weaker.is_none() && hidden.is_empty();
            let reductions = Reductions { hidden, orders_updates: !is_exact, ..exact.clone() };
            let solver = weaker.as_deref().unwrap_or(solver);
            let (searched, violation) = match self.search(solver, &reductions, stops_at_cut_off) {
                // The weaker model may allow a fault, or raise a flag, that the model does not.
                Err(error) if !is_exact && !error.is_stop() => break,
                result => result?,
            };
            let lost = searched.notes.read_from_dropped_writes();
            hidden = reductions.hidden;
            match self.judge(searched, violation) {
                Pass::Settles(Finding::Holds(_)) if !lost.is_subset(&hidden) => hidden.extend(lost),
                Pass::Settles(Finding::Violated(_) | Finding::Unknown(_)) if !is_exact => break,
                pass => {
                    self.flags.retain(|_| is_exact);
                    return Ok(pass);
                }
            }
        }
        Ok(match self.pass(solver, &exact, stops_at_cut_off)? {
            Pass::Settles(Finding::Holds(_)) | Pass::CutOff(_) => Pass::Inconclusive,
            pass => pass,
        })
    }

    /// With plain unrolling.
    fn reductions(&self, unroll: usize) -> Reductions {
        let grace_periods = GracePeriods::that_may_not_end(self.inquiry.program);
        Reductions {
            loops: Loops { unroll, may_get_stuck: true, grace_periods, ..Loops::default() },
            symmetric: self.symmetric.clone(),
            ..Reductions::default()
        }
    }

    fn pass(
        &mut self,
        solver: &Solver,
        reductions: &Reductions,
        stops_at_cut_off: bool,
    ) -> Result<Pass> {
        let (searched, violation) = self.search(solver, reductions, stops_at_cut_off)?;
        Ok(self.judge(searched, violation))
    }

    fn search(
        &mut self,
        solver: &Solver,
        reductions: &Reductions,
        stops_at_cut_off: bool,
    ) -> Result<(Searched, Option<Violation>)> {
        let Inquiry { program, monitor, options, .. } = self.inquiry;
        let (found, derives_flags) = (Mutex::new(None), self.derives_flags);
        let report = |execution: &Execution, offence| {
            let violation = Violation::new(solver.model(), execution, offence, derives_flags)?;
            found.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(violation);
            Ok(())
        };
        let refutation = Refutation {
            outcome: &self.bad_outcome,
            flags: self.bad_flags.all,
            lasting_flags: self.bad_flags.races,
            stops_at_cut_off,
            report: &report,
        };
        // What failing rounds write back has to be known for the whole test.
        let writes_back = reductions.loops.failing_rounds.as_ref().is_some_and(|it| it.write_back);
        let is_split = std::mem::take(&mut self.is_first_pass) && !writes_back;
        let options = Options { part: if is_split { options.part } else { (0, 1) }, ..*options };
        let mut searched = solver.refute(program, &options, monitor, reductions, refutation)?;
        if !is_split && self.inquiry.options.part.0 > 0 {
            // The first part counts them.
            (searched.outcome.positive, searched.outcome.negative) = (0, 0);
        }
        Ok((searched, found.into_inner().unwrap_or_else(PoisonError::into_inner)))
    }

    fn judge(&mut self, searched: Searched, violation: Option<Violation>) -> Pass {
        let Searched { end, outcome, notes, .. } = searched;
        self.executions = outcome.executions();
        self.nodes = self.nodes.saturating_add(outcome.nodes);
        self.flags = outcome.flags;
        match (violation, notes.cut_off_at) {
            (Some(violation), _) => Pass::Settles(Finding::Violated(Box::new(violation))),
            (None, Some(span)) => Pass::CutOff(span),
            _ if self.flags.contains(THIN_AIR_FLAG) => {
                Pass::Settles(Finding::Unknown(Doubt::ThinAir))
            }
            (None, None) => {
                assert_eq!(end, End::Exhausted, "a search stops only at a violation or a cut-off");
                let exhaustive = Proof::Exhaustive { is_symmetric: !self.symmetric.is_empty() };
                Pass::Settles(Finding::Holds(if notes.is_aimed {
                    Proof::Aimed
                } else {
                    exhaustive
                }))
            }
        }
    }
}
