//! Why an outcome is allowed: the cycle that SC would reject, and where the model breaks it.

use std::time::Duration;

use super::lattice::Choice;
use super::variants::Variants;
use super::{Answer, Request, repair};
use crate::solve::explain::{Edge, EdgeKind, Explanation, Finding, Inquiry, Scene};
use crate::source::{ErrorKind, Result};

/// The executions with the outcome among which the one at hand is looked for.
const MOST_EXECUTIONS: usize = 20_000;

/// One allowed execution is quickly found, but a repair has to be proved, which may take for ever.
const MOST_TIME: Duration = Duration::from_secs(5);

pub struct Diagnosis {
    pub scene: Scene,
    /// It is empty if the execution has none.
    pub cycle: Vec<Edge>,
    /// The pairs of the cycle, each in one thread, that the model does not keep in order.
    pub unordered: Vec<(usize, usize)>,
    /// An error here does not spoil the rest.
    pub repair: Result<Answer>,
}

/// `None` unless the outcome is allowed.
pub fn diagnose(inquiry: Inquiry, explanation: &Explanation) -> Result<Option<Diagnosis>> {
    let Finding::Allowed(scene) = &explanation.finding else { return Ok(None) };
    let inquiry = Inquiry { monitor: &inquiry.monitor.within(MOST_TIME), ..inquiry };
    let (request, cycle) = (Request::default(), scene.sequential_cycle().unwrap_or_default());
    let (unordered, repair) = match unordered(inquiry, &request, scene, &cycle) {
        Ok(unordered) => (unordered, repair(inquiry, &request, &|_| {})),
        Err(error) => (Vec::new(), Err(error)),
    };
    match repair {
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        repair => Ok(Some(Diagnosis { scene: scene.clone(), cycle, unordered, repair })),
    }
}

/// A pair is to blame if the execution survives when all else in the test is as strong as it can
/// be, but not when the pair is too.
fn unordered(
    inquiry: Inquiry,
    request: &Request,
    scene: &Scene,
    cycle: &[Edge],
) -> Result<Vec<(usize, usize)>> {
    let variants = Variants::new(inquiry.program, request)?;
    let survives = |choice: &Choice| -> Result<bool> {
        let inquiry = Inquiry { program: &variants.program(choice)?, ..inquiry };
        let (mut is_found, mut seen) = (false, 0);
        inquiry.visit(inquiry.solver, inquiry.options, Some(&inquiry.goal().0), |execution| {
            is_found = Scene::of(execution).communicates_like(scene);
            seen += 1;
            Ok(!is_found && seen < MOST_EXECUTIONS)
        })?;
        Ok(is_found)
    };
    let mut pairs = Vec::new();
    if cycle.is_empty() || survives(&variants.strongest())? {
        return Ok(pairs);
    }
    for &(_, from, to) in cycle.iter().filter(|edge| edge.0 == EdgeKind::Po) {
        let (first, second) = (&scene.events[from], &scene.events[to]);
        let thread = first.thread.expect("program order is within a thread");
        if survives(&variants.strongest_but_between(thread, first.span, second.span))? {
            pairs.push((from, to));
        }
    }
    Ok(pairs)
}
