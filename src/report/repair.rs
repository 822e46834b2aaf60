//! A repair as text and as JSON.

use itertools::Itertools;

use super::verification::{doubt, reason};
use crate::jobs::repair::{Action, Answer, Change, Direction, Repair, Verdict};
use crate::solve::explain::Inquiry;

/// What was found, without the changed test. `unroll` is the caller's name for the bound on loops.
pub fn summary(inquiry: Inquiry, direction: Direction, answer: &Answer, unroll: &str) -> String {
    let (test, model) = (&inquiry.program.name, &inquiry.solver.model().name);
    let (noun, done) = match direction {
        Direction::Strengthen => ("repair", "repaired"),
        Direction::Weaken => ("weakening", "weakened"),
    };
    let price = |repair: &Repair| match direction {
        Direction::Strengthen => format!("at a cost of {}", repair.cost()),
        Direction::Weaken => format!("which saves {}", -repair.cost()),
    };
    let mut text = match (&answer.verdict, &answer.repairs[..]) {
        (Verdict::Changed, [only]) => {
            format!("{test}: {done} under {model}, {}\n{}", price(only), changes(only))
        }
        (Verdict::Changed, all) => {
            let each = (1..)
                .zip(all)
                .map(|(number, it)| format!("{noun} {number}, {}\n{}", price(it), changes(it)));
            format!("{test}: {} minimal {noun}s under {model}\n{}", all.len(), each.format(""))
        }
        (Verdict::Unchanged, _) if direction == Direction::Strengthen => {
            format!("{test}: needs no repair under {model}\n")
        }
        (Verdict::Unchanged, _) => format!("{test}: no weakening was found under {model}\n"),
        (verdict, _) => {
            let obstacle = obstacle(inquiry, verdict).expect("the other verdicts have one");
            format!("{test}: cannot be {done} under {model}: {obstacle}\n")
        }
    };
    if let Some(open) = &answer.doubt {
        text += &format!("It is not proved: {}.\n", doubt(inquiry, open, unroll));
    }
    if let Some(error) = &answer.stopped {
        text += &format!(
            "This is the best so far, and the search did not finish: {}.\n",
            error.message()
        );
    }
    text
}

/// Why there is no repair, if there is none.
pub fn obstacle(inquiry: Inquiry, verdict: &Verdict) -> Option<String> {
    Some(match verdict {
        Verdict::Changed | Verdict::Unchanged => return None,
        Verdict::Sequential(violation) => {
            format!("no ordering can help, since SC allows it too: {}", reason(inquiry, violation))
        }
        Verdict::BeyondReach(violation) => {
            let problem = violation.problem.name(inquiry.solver.model());
            format!(
                "no ordering can help: with every fence and order on offer, it is still violated ({problem})"
            )
        }
        Verdict::Broken(violation) => {
            format!("it needs a repair first: {}", reason(inquiry, violation))
        }
    })
}

pub fn changes(repair: &Repair) -> String {
    let line = |Change { threads, file, line, action, old, new, .. }: &Change| {
        let action = match action {
            Action::AddBefore => format!("add `{new}` before `{old}`"),
            Action::AddAfter => format!("add `{new}` after `{old}`"),
            Action::Remove => format!("remove `{old}`"),
            Action::Replace => format!("`{old}` becomes `{new}`"),
        };
        let place = file.as_ref().map_or(format!("line {line}"), |file| format!("{file}:{line}"));
        format!("  {}{place}: {action}\n", threads.iter().map(|it| format!("P{it}, ")).join(""))
    };
    repair.changes.iter().map(line).collect()
}

/// As `diff -u` writes it, for `patch`.
#[cfg(feature = "cli")]
pub fn diff(inquiry: Inquiry, repair: &Repair) -> String {
    let source = &inquiry.program.source;
    let of = |old: &crate::source::Source, new: &str| {
        let [before, after] = [old.text(), new].map(|text| old.with_own_line_ends(text));
        let lines = similar::TextDiff::from_lines(&before, &after);
        lines.unified_diff().header(old.name(), old.name()).to_string()
    };
    let files = source.files().filter_map(|(_, old)| {
        Some(of(old, repair.files.iter().find(|new| new.name() == old.name())?.text()))
    });
    if repair.files.is_empty() { of(source, &repair.text) } else { files.collect() }
}

#[cfg(feature = "cli")]
pub fn repair_json(repair: &Repair) -> serde_json::Value {
    let change = |Change { threads, file, line, action, old, new, cost }: &Change| {
        let action = match action {
            Action::AddBefore => "add-before",
            Action::AddAfter => "add-after",
            Action::Remove => "remove",
            Action::Replace => "replace",
        };
        let mut change = serde_json::json!({"threads": threads, "line": line, "action": action, "old": old, "new": new, "cost": cost});
        file.iter().for_each(|file| change["file"] = file[..].into());
        change
    };
    let changes = repair.changes.iter().map(change).collect_vec();
    let mut json =
        serde_json::json!({"cost": repair.cost(), "changes": changes, "test": repair.text});
    repair.files.iter().for_each(|file| json["files"][file.name()] = file.text().into());
    json
}

#[cfg(feature = "cli")]
pub fn json(inquiry: Inquiry, direction: Direction, answer: &Answer) -> serde_json::Value {
    let verdict = match (&answer.verdict, direction) {
        (Verdict::Changed, Direction::Strengthen) => "repaired",
        (Verdict::Changed, Direction::Weaken) => "weakened",
        (Verdict::Unchanged, _) => "unchanged",
        (Verdict::Sequential(_) | Verdict::BeyondReach(_), _) => "impossible",
        (Verdict::Broken(_), _) => "violated",
    };
    let reason = obstacle(inquiry, &answer.verdict)
        .or(answer.stopped.as_ref().map(|error| error.message().to_owned()))
        .or(answer.doubt.as_ref().map(|open| doubt(inquiry, open, "--unroll")));
    serde_json::json!({
        "name": inquiry.program.name,
        "file": inquiry.program.source.name(),
        "model": inquiry.solver.model().name,
        "verdict": verdict,
        "reason": reason,
        "repairs": answer.repairs.iter().map(repair_json).collect_vec(),
        "complete": answer.stopped.is_none(),
        "proved": !answer.repairs.is_empty() && answer.doubt.is_none(),
        "tried": answer.tried,
        "seconds": inquiry.monitor.elapsed().as_secs_f64(),
    })
}
