//! The passes for a C file, which `execute` searches.
//!
//! They are those of any test, but which failing rounds a model has to permit is known only once a
//! search has met them.

use super::problem::BadFlags;
use super::{
    CHEAP_SEARCH, Doubt, Finding, LONG_LOOP, Problem, Proof, Request, Verification, Violation,
};
use crate::model::{Model, Removal};
use crate::read::llvm;
use crate::solve::execute::{Lessons, Offence, Search, Searched, Subject, Witness};
use crate::solve::explain::{Examiner, Inquiry, Scene};
use crate::solve::search::Options;
use crate::source::{Error, ErrorKind, Result, Source};

/// A search of a C file makes this many choices in the time that one of a litmus test makes one.
const CHEAPER: u64 = 100;

/// While searches are cheap, the bound on loops grows up to this.
const LONGEST_LOOP: usize = 128;

struct Verifier<'a> {
    inquiry: Inquiry<'a>,
    subject: Subject<'a>,
    lessons: Lessons,
    bad_flags: BadFlags,
    derives_flags: bool,
    /// What the last search has counted, with the nodes of all.
    last: Searched,
}

pub fn verify(inquiry: Inquiry, request: Request, derives_flags: bool) -> Result<Verification> {
    let in_file = |error: Error| error.in_file(inquiry.program.source.name());
    let mut lessons = Lessons::default();
    lessons.is_asymmetric = !request.symmetry;
    let (subject, bad_flags) = (
        Subject::new(inquiry.program, inquiry.solver).map_err(in_file)?,
        BadFlags::of(inquiry.solver.model()),
    );
    let mut verifier =
        Verifier { inquiry, subject, lessons, bad_flags, derives_flags, last: Searched::default() };
    let finding = match verifier.run_passes(request.unroll).map_err(in_file) {
        Err(error) if matches!(error.kind(), ErrorKind::Timeout | ErrorKind::Limit) => {
            verifier.last.executions = inquiry.monitor.executions().into();
            Finding::Unknown(Doubt::Stopped(error))
        }
        finding => finding?,
    };
    let Searched { executions, nodes, flags, .. } = verifier.last;
    // A read declines for what its whole subtree shows, so each part of a split test searches all.
    let executions = if inquiry.options.part.0 == 0 { executions } else { 0 };
    Ok(Verification { finding, executions, nodes, flags })
}

impl Verifier<'_> {
    fn run_passes(&mut self, unroll: Option<usize>) -> Result<Finding> {
        let (long, longest) = (unroll.unwrap_or(LONG_LOOP), unroll.unwrap_or(LONGEST_LOOP));
        let mut earlier = match self.pass(long, true) {
            Ok(finding @ Finding::Unknown(Doubt::Loop { .. })) => Ok(finding),
            // Shorter loops may stay within the limit.
            Err(error) if error.kind() == ErrorKind::Limit => Err(error),
            settled => return settled,
        };
        let mut bound = unroll.unwrap_or(Options::default().unroll);
        loop {
            let nodes = self.last.nodes;
            let finding = match self.pass(bound, false) {
                Err(error) if error.kind() == ErrorKind::Limit => return earlier,
                finding => finding?,
            };
            let may_go_on = bound < longest && self.last.nodes - nodes < CHEAPER * CHEAP_SEARCH;
            if !may_go_on || !matches!(finding, Finding::Unknown(Doubt::Loop { .. })) {
                return Ok(finding);
            }
            (bound, earlier) = (longest.min(bound + bound.div_ceil(2).max(1)), Ok(finding));
        }
    }

    fn pass(&mut self, unroll: usize, stops_at_cut_off: bool) -> Result<Finding> {
        let (monitor, bad_flags) = (self.inquiry.monitor, self.bad_flags.all);
        let search = Search {
            monitor,
            unroll,
            stops_at_cut_off,
            drops_failing_rounds: true,
            bad_flags,
            knows_races: self.bad_flags.races != 0,
        };
        let finding = self.search(search)?;
        if !matches!(finding, Finding::Holds(_)) || self.permits_dropping(search)? {
            return Ok(finding);
        }
        self.search(Search { drops_failing_rounds: false, ..search })
    }

    /// Whether the test holds in spite of the rounds that the last search has dropped.
    fn permits_dropping(&mut self, search: Search) -> Result<bool> {
        let Some(dropped) = self.last.dropped.take() else { return Ok(true) };
        let Inquiry { program, solver, .. } = self.inquiry;
        if dropped.writes && !self.updates_pass_order_on(search)? {
            return Ok(false);
        }
        let weaker = match solver.model().under_removal(
            &self.subject.vocabulary(),
            &dropped,
            &self.bad_flags.axioms,
        ) {
            Removal::Sound => return Ok(true),
            Removal::HidesFlag => return Ok(false),
            Removal::SoundFor(weaker) => solver.weakened(*weaker)?,
        };
        let search = Search { stops_at_cut_off: true, ..search };
        match Subject::new(program, &weaker)?.explore(search, &mut self.lessons) {
            Ok(searched) => Ok(searched.violation.is_none()
                && searched.cut_off.is_none()
                && !searched.may_miss_cycles),
            // The weaker model may allow what is refused.
            Err(error) if !error.is_stop() => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// A read from an update that writes back is stood for by one from that update's source. This
    /// asks whether the latter has no more order, as it would in a model without release sequences.
    fn updates_pass_order_on(&self, search: Search) -> Result<bool> {
        let holds = |between: &str| {
            let text = include_str!("message_passing.ll").replace("; between", between);
            let program = llvm::read_ir(&Source::new("message_passing.ll", text))?;
            let searched = Subject::new(&program, self.inquiry.solver)?
                .explore(search, &mut Lessons::default())?;
            Ok::<_, Error>(searched.violation.is_none())
        };
        Ok(holds("atomicrmw or ptr @flag, i32 0 monotonic")? || !holds("")?)
    }

    fn search(&mut self, search: Search) -> Result<Finding> {
        let searched = self.subject.explore(search, &mut self.lessons)?;
        self.last = Searched { nodes: self.last.nodes + searched.nodes, ..searched };
        Ok(match (self.last.violation.take(), self.last.cut_off) {
            (Some((offence, witness)), _) => Finding::Violated(Box::new(violation(
                self.inquiry.solver.model(),
                offence,
                witness,
                self.derives_flags,
            )?)),
            (None, Some(span)) => Finding::Unknown(Doubt::Loop {
                span,
                bound: search.unroll,
                may_wait: !search.drops_failing_rounds,
            }),
            (None, None) if self.last.may_miss_cycles => Finding::Unknown(Doubt::Cycles),
            (None, None) => {
                Finding::Holds(Proof::Exhaustive { is_symmetric: self.last.is_symmetric })
            }
        })
    }
}

fn violation(
    model: &Model,
    offence: Offence,
    witness: Witness,
    derives_flags: bool,
) -> Result<Violation> {
    witness.show(|execution| {
        let problem = match offence {
            Offence::Assertion(thread, span) => Problem::Assertion(thread, span),
            Offence::Deadlock(stuck) => Problem::Deadlock(stuck),
            Offence::Memory(error) => Problem::Memory(error),
            Offence::Undefined(error) => Problem::Undefined(error),
            Offence::Flag(axiom) if !derives_flags => Problem::BareFlag(axiom),
            Offence::Flag(axiom) => {
                let cause = Examiner::new(model, axiom)?.examine(execution)?;
                Problem::Flag(Box::new(cause.expect("the engines agree on a flag")))
            }
        };
        let mut scene = Scene::of(execution);
        scene.remarks.extend_from_slice(&witness.remarks);
        Ok(Violation { problem, scene })
    })
}
