//! A verification as text and as a picture.

use itertools::Itertools;

use super::explanation::{Detail, Narrator, listing};
use super::grouped;
use super::picture::Picture;
use crate::jobs::verify::{Doubt, Finding, Problem, Proof, Verification, Violation};
use crate::outcome::{Conclusion, Verified};
use crate::solve::explain::Inquiry;
use crate::source::Span;

/// Puts a verification into words. `unroll` is the caller's name for the bound on loops.
pub fn describe(inquiry: Inquiry, verification: &Verification, unroll: &str) -> Verified {
    let Verification { finding, executions, nodes, flags } = verification;
    let mut verified = Verified {
        conclusion: Conclusion::Holds,
        problem: None,
        reason: None,
        execution: None,
        executions: *executions,
        is_symmetric: matches!(finding, Finding::Holds(Proof::Exhaustive { is_symmetric: true })),
        is_aimed: matches!(finding, Finding::Holds(Proof::Aimed)),
        nodes: *nodes,
        flags: flags.clone(),
    };
    match finding {
        Finding::Holds(_) => {}
        Finding::Unknown(doubt) => {
            verified.conclusion = Conclusion::Unknown;
            verified.reason = Some(self::doubt(inquiry, doubt, unroll));
        }
        Finding::Violated(violation) => {
            let mut execution = listing(&violation.scene);
            if let Problem::Flag(cause) = &violation.problem {
                execution += &format!("\n{}", narrator(inquiry).cause(cause, "It"));
            }
            verified.conclusion = Conclusion::Violated;
            verified.problem = Some(violation.problem.name(inquiry.solver.model()).to_owned());
            verified.reason = Some(reason(inquiry, violation));
            verified.execution = Some(execution);
        }
    }
    verified
}

/// The bad execution, if there is one.
pub fn picture(inquiry: Inquiry, verification: &Verification) -> Option<Picture> {
    let Finding::Violated(violation) = &verification.finding else { return None };
    let (test, model) = (&inquiry.program.name, &inquiry.solver.model().name);
    let title = format!("{test} under {model}: {}", reason(inquiry, violation));
    Some(match &violation.problem {
        Problem::Flag(cause) => Picture::of_cause(title, &narrator(inquiry), cause),
        _ => Picture::of_scene(title, &violation.scene),
    })
}

pub fn text(test: &str, model: &str, verified: &Verified) -> String {
    let Verified { conclusion, problem, reason, execution, executions, flags, .. } = verified;
    let mut text = format!("{test}: {} under {model}", conclusion.name());
    if let Some(problem) = problem {
        text += &format!(" ({problem})");
    } else if verified.is_aimed {
        text += ", since no choice of reads and writes leads to the outcome";
    } else if *conclusion == Conclusion::Holds {
        let plural = if *executions == 1 { "" } else { "s" };
        let symmetry = if verified.is_symmetric { " up to symmetry" } else { "" };
        text += &format!(", in {} execution{plural}{symmetry}", grouped(*executions));
    }
    text.push('\n');
    text.extend(reason.iter().map(|reason| format!("  {reason}\n")));
    if !flags.is_empty() && *conclusion == Conclusion::Holds {
        text += &format!("  some execution raises: {}\n", flags.iter().join(", "));
    }
    text.extend(execution.iter().map(|execution| format!("\n{execution}\n")));
    text
}

fn narrator(inquiry: Inquiry<'_>) -> Narrator<'_> {
    let detail = Detail { causes: 1, depth: 0 };
    Narrator { model: inquiry.solver.model(), program: inquiry.program, detail }
}

pub(super) fn reason(inquiry: Inquiry, Violation { problem, scene }: &Violation) -> String {
    let place = |span: Span| inquiry.program.source.place(span);
    match problem {
        Problem::Condition => format!("an execution ends in {}", scene.state),
        Problem::Assertion(thread, span) => {
            format!("the assertion at {} fails in P{thread}", place(*span))
        }
        Problem::Deadlock(stuck) => {
            let waits =
                |&(thread, span): &_| format!("P{thread} waits for ever at {}", place(span));
            stuck.iter().map(waits).join(", and ")
        }
        Problem::Memory(error) | Problem::Undefined(error) => located(inquiry, error),
        Problem::BareFlag(_) => {
            format!("an execution raises `{}`", problem.name(inquiry.solver.model()))
        }
        Problem::Flag(cause) => {
            let events = cause.tuples.iter().flat_map(|&step| cause.proof.0[step].events());
            let sites = events.unique().filter_map(|id| {
                let event = &scene.events[id];
                Some(format!("P{} at {}", event.thread?, event.place))
            });
            let sites = sites.collect_vec();
            let place =
                if sites.is_empty() { String::new() } else { format!(": {}", sites.join(" and ")) };
            format!("an execution {}{place}", narrator(inquiry).offence(cause))
        }
    }
}

pub(super) fn doubt(inquiry: Inquiry, doubt: &Doubt, unroll: &str) -> String {
    match doubt {
        Doubt::Loop { span, bound, may_wait } => {
            let place = inquiry.program.source.place(*span);
            let cause = match may_wait {
                true => ", and the model's rules do not let its failing rounds be dropped",
                false => "",
            };
            format!(
                "the loop at {place} was cut off at the bound of {bound}{cause}; \
                 no shorter execution is bad, and {unroll} sets the bound"
            )
        }
        Doubt::ThinAir => {
            "the model allows values out of thin air, which were not all tried".to_owned()
        }
        Doubt::Cycles => {
            "the model allows load buffering and rejects executions for more than a cycle, \
            so some with load buffering may have been missed"
                .to_owned()
        }
        Doubt::Stopped(error) => located(inquiry, error),
    }
}

fn located(inquiry: Inquiry, error: &crate::source::Error) -> String {
    let program = inquiry.program;
    let included =
        error.file().filter(|&file| program.is_c_file() || file != program.source.name());
    match error.line() {
        Some(line) if let Some(file) = included => format!("{} ({file}:{line})", error.message()),
        Some(line) => format!("{} (line {line})", error.message()),
        None => error.message().to_owned(),
    }
}
