//! Why an outcome is allowed, as text and as JSON.

use itertools::Itertools;

use super::explanation::{Narrator, event_line};
use super::repair;
use crate::jobs::repair::{Diagnosis, Verdict};
use crate::solve::explain::{Explanation, Inquiry};

/// The whole explanation, with the diagnosis right after the execution that it is about.
pub fn text(
    narrator: &Narrator,
    inquiry: Inquiry,
    explanation: &Explanation,
    diagnosis: Option<&Diagnosis>,
    unroll: &str,
) -> String {
    narrator.finding(explanation)
        + &diagnosis.map_or(String::new(), |it| cycle_and_repair(inquiry, it))
        + &narrator.remarks(explanation, unroll)
}

fn cycle_and_repair(inquiry: Inquiry, diagnosis: &Diagnosis) -> String {
    let Diagnosis { scene, cycle, unordered, repair } = diagnosis;
    let model = &inquiry.solver.model().name;
    let mut text = String::new();
    if let Some(&(_, start, _)) = cycle.first() {
        text += "\nSC would reject it for this cycle:\n\n";
        for &(kind, from, to) in cycle {
            let fences =
                (from..to).filter(|&at| !scene.events[at].is_access && !scene.events[at].is_inner);
            let fences =
                fences.map(|it| format!("`{}`", scene.events[it].instruction)).join(" and ");
            let remark = match (unordered.contains(&(from, to)), fences.is_empty()) {
                (false, _) => String::new(),
                (true, true) => format!(", which {model} leaves unordered"),
                (true, false) => {
                    format!(", which {model} leaves unordered: {fences} is not enough")
                }
            };
            text += &format!("  {}\n  │   {}{remark}\n", event_line(scene, from), kind.name());
        }
        text += &format!("  {}   (again)\n", event_line(scene, start));
    }
    text + &match repair {
        Ok(answer) if matches!(answer.verdict, Verdict::Changed) => {
            let first = &answer.repairs[0];
            let kind =
                if answer.stopped.is_some() { "best repair so far" } else { "cheapest repair" };
            format!("\nThe {kind} costs {}:\n{}", first.cost(), repair::changes(first))
        }
        Ok(answer) => match repair::obstacle(inquiry, &answer.verdict) {
            Some(obstacle) => format!("\nThere is no repair: {obstacle}\n"),
            None => String::new(),
        },
        Err(error) => format!("\nNo repair was found: {}.\n", error.message()),
    }
}

/// `text` is the whole explanation.
#[cfg(feature = "cli")]
pub fn json(
    inquiry: Inquiry,
    explanation: &Explanation,
    diagnosis: Option<&Diagnosis>,
    text: &str,
) -> serde_json::Value {
    use serde_json::json;

    use crate::solve::explain::Finding;

    let model = inquiry.solver.model();
    let (verdict, causes, rejection) = match &explanation.finding {
        Finding::Allowed(_) => ("allowed", &[][..], None),
        Finding::Forbidden { causes, rejection, .. } => {
            ("forbidden", &causes[..], rejection.as_ref())
        }
        Finding::Unreachable(_) => ("unreachable", &[][..], None),
    };
    let evaluated = rejection.iter().flat_map(|it| &it.checks).map(|(name, _)| name);
    let derived = causes.iter().map(|cause| &model.axioms[cause.axiom].name);
    let axioms = evaluated.chain(derived).unique().collect_vec();
    let mut object = json!({
        "name": inquiry.program.name,
        "file": inquiry.program.source.name(),
        "model": model.name,
        "verdict": verdict,
        "axioms": axioms,
        "text": text,
        "seconds": inquiry.monitor.elapsed().as_secs_f64(),
    });
    if let Some(Diagnosis { scene, cycle, unordered, repair }) = diagnosis {
        let event = |id: usize| {
            let it = &scene.events[id];
            json!({"name": it.name, "thread": it.thread, "action": it.action, "line": it.line})
        };
        let edges = cycle.iter().map(|&(kind, from, to)| {
            let is_unordered = unordered.contains(&(from, to));
            json!({"relation": kind.name(), "from": event(from), "to": event(to), "unordered": is_unordered})
        });
        object["cycle"] = edges.collect();
        object["remarks"] = json!(scene.remarks);
        object["repair"] =
            json!(repair.as_ref().ok().and_then(|it| it.repairs.first()).map(repair::repair_json));
    }
    object
}
