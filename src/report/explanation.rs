//! An explanation as text.

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::grouped;
use crate::model::{Axiom, Check, Effect, Fact, Model, RelationId};
use crate::program::{Program, Proposition};
use crate::solve::explain::{
    Cause, Datum, EdgeKind, Explanation, Finding, Link, Obstacle, ProofStepId, Rejection, Scene,
};

const LINE_WIDTH: usize = 100;

/// How much to say.
#[derive(Clone, Copy)]
pub struct Detail {
    pub causes: usize,
    /// The levels of each derivation to print as a tree. At 0, each link gets a summary only.
    pub depth: usize,
}

pub struct Narrator<'a> {
    pub model: &'a Model,
    pub program: &'a Program,
    pub detail: Detail,
}

impl Narrator<'_> {
    pub fn headline(&self, explanation: &Explanation) -> String {
        let (test, model) = (&self.program.name, &self.model.name);
        match (&explanation.finding, explanation.negated) {
            (Finding::Allowed(_), false) => format!("{test}: allowed under {model}"),
            (Finding::Allowed(_), true) => {
                format!("{test}: {model} allows an execution that fails the condition")
            }
            (Finding::Forbidden { .. }, false) => format!("{test}: forbidden under {model}"),
            (Finding::Forbidden { .. }, true) => {
                format!("{test}: a failure of the condition is forbidden under {model}")
            }
            (Finding::Unreachable(_), false) => {
                format!("{test}: no candidate execution reaches the outcome, under any model")
            }
            (Finding::Unreachable(_), true) => {
                format!("{test}: no candidate execution fails the condition, under any model")
            }
        }
    }

    /// The explanation as text. `unroll` is the caller's name for the bound on loops, such as a flag.
    pub fn text(&self, explanation: &Explanation, unroll: &str) -> String {
        self.finding(explanation) + &self.remarks(explanation, unroll)
    }

    pub(super) fn finding(&self, explanation: &Explanation) -> String {
        let mut text = format!(
            "{}\nCondition {}\n\n",
            self.headline(explanation),
            self.program.condition.text
        );
        match &explanation.finding {
            Finding::Allowed(witness) => text += &self::witness(witness),
            Finding::Forbidden { causes, exhaustive, rejection: None } => {
                text += &self.causes(causes, *exhaustive)
            }
            Finding::Forbidden { causes, rejection: Some(rejection), .. } => {
                text += &rejected(rejection);
                for cause in causes.iter().take(self.detail.causes) {
                    text += &format!("\n{}", self.cause(cause, "Another candidate"));
                }
            }
            Finding::Unreachable(obstacles) => obstacles
                .iter()
                .map(|obstacle| self.obstacle(obstacle))
                .unique()
                .for_each(|line| text += &wrapped("", &line)),
        }
        text
    }

    /// The flags that any execution raises, and the executions that are left out.
    pub(super) fn remarks(&self, explanation: &Explanation, unroll: &str) -> String {
        let mut text = String::new();
        for flag in &explanation.flags {
            text += &format!("\n{}", self.cause(flag, "An allowed execution"));
        }
        for &axiom in &explanation.bare_flags {
            text += &format!("\nAn allowed execution {}.\n", self.effect(axiom));
        }
        if explanation.cut_off {
            text += "\nSome executions were cut off in a loop and are left out; ";
            text += &format!("{unroll} raises the bound.\n");
        }
        if explanation.thin_air {
            text += "\nThe model also allows values that justify themselves (out of thin air). Where such a value could be anything, executions are left out.\n";
        }
        text
    }

    fn causes(&self, causes: &[Cause], exhaustive: bool) -> String {
        let total: u64 = causes.iter().map(|cause| cause.candidates).sum();
        let mut text = match (total, causes.len()) {
            (1, _) if exhaustive => String::new(),
            (_, count) => format!(
                "{}{} candidate executions end that way, and fail for {}.\n\n",
                if exhaustive { "" } else { "Not all could be examined. At least " },
                grouped(total),
                if count == 1 { "one cause".to_owned() } else { format!("{count} causes") }
            ),
        };
        let subject = |(number, cause): (usize, &Cause)| match (total, causes.len()) {
            (1, _) if exhaustive => "The one candidate execution that ends that way".to_owned(),
            (_, 1) => "Each".to_owned(),
            _ => format!("Cause {}, in {} of them: it", number + 1, grouped(cause.candidates)),
        };
        text += &causes
            .iter()
            .enumerate()
            .take(self.detail.causes)
            .map(|numbered| self.cause(numbered.1, &subject(numbered)))
            .join("\n");
        if let Some(hidden) = causes.get(self.detail.causes..).filter(|hidden| !hidden.is_empty()) {
            let axioms =
                hidden.iter().map(|cause| &self.model.axioms[cause.axiom].name).unique().join(", ");
            _ = writeln!(
                text,
                "\n--causes {} shows the other {}, in: {axioms}.",
                causes.len(),
                hidden.len()
            );
        }
        text
    }

    /// What the cause does to its axiom, as in "breaks the axiom `tso`".
    pub fn offence(&self, cause: &Cause) -> String {
        self.effect(cause.axiom)
    }

    fn effect(&self, axiom: usize) -> String {
        let Axiom { name, effect, origin, .. } = &self.model.axioms[axiom];
        match effect {
            Effect::Reject => format!("breaks the axiom `{name}` ({origin})"),
            Effect::Flag => format!("raises the flag `{name}` ({origin})"),
            Effect::Refuse => format!("is outside the model, by `{name}` ({origin})"),
            Effect::Undefined => format!("has undefined behaviour, by `{name}` ({origin})"),
        }
    }

    pub(super) fn cause(&self, cause: &Cause, subject: &str) -> String {
        let (axiom, scene) = (&self.model.axioms[cause.axiom], &cause.scene);
        let relation = &self.model.relation(axiom.relation).name;
        let mut text = format!("{subject} {}:\n", self.offence(cause));
        axiom.origin.comment().iter().for_each(|line| _ = writeln!(text, "  {line}"));
        if cause.assumes_orders && axiom.effect == Effect::Reject {
            text += "No choice of the witness orders avoids every axiom. This is with the events in the order of their names.\n";
        }
        match (axiom.check, cause.tuples.first()) {
            // A rule whose head is `false` derives nothing that could be named.
            (Check::Empty, Some(&tuple)) if cause.proof.0[tuple].tuple.is_empty() => {
                let what = if cause.is_cycle() { "this cycle" } else { "these events" };
                _ = writeln!(text, "Its rule{} applies to {what}:", self.place(cause, tuple))
            }
            (Check::Empty, Some(&tuple)) => {
                _ = writeln!(
                    text,
                    "{} holds{}.",
                    self.atom_of(cause, tuple),
                    self.place(cause, tuple)
                )
            }
            _ => _ = writeln!(text, "`{relation}` has this cycle:"),
        }
        text.push('\n');
        let mut shown: Vec<usize> = Vec::new();
        let mut event = |text: &mut String, id: usize, note: &str| {
            _ = writeln!(text, "  {}{note}", event_line(scene, id));
            shown.push(id);
        };
        if cause.is_cycle() {
            for link in &cause.links {
                event(&mut text, link.from, "");
                text += &self.link(cause, link, "  │   ", "");
            }
            event(&mut text, cause.links[0].from, "   (again)");
        } else {
            let tuples = cause.tuples.iter().flat_map(|&step| cause.proof.0[step].events());
            tuples
                .chain(cause.links.iter().flat_map(|link| [link.from, link.to]))
                .unique()
                .for_each(|id| event(&mut text, id, ""));
            for link in &cause.links {
                text += &self.link(
                    cause,
                    link,
                    "      ",
                    &format!("{} → {}: ", scene.events[link.from].name, scene.events[link.to].name),
                );
            }
        }
        let mentioned = cause.proof.0.iter().flat_map(|step| step.events());
        let others = mentioned
            .filter(|id| !shown.contains(id))
            .sorted()
            .dedup()
            .map(|id| format!("  {}\n", event_line(scene, id)))
            .join("");
        if !others.is_empty() {
            _ = write!(text, "\nOther events named above:\n{others}");
        }
        if self.detail.depth > 0 {
            text += "\nDerivation:\n";
            let mut expanded = FxHashSet::default();
            cause.tuples.iter().for_each(|&step| self.tree(cause, step, &mut expanded, &mut text));
        }
        text
    }

    /// The rules that a link passes through, and the facts that it rests on.
    fn link(&self, cause: &Cause, link: &Link, margin: &str, ends: &str) -> String {
        let (model, steps) = (self.model, &cause.proof.0);
        let named =
            link.within.iter().filter(|&&step| !model.relation(steps[step].relation).auxiliary);
        let mut wider = named
            .dedup_by(|&&a, &&b| steps[a].relation == steps[b].relation)
            .map(|&step| {
                format!("{}{}", model.relation(steps[step].relation).name, self.place(cause, step))
            })
            .collect_vec();
        if wider.len() > 3 {
            wider.splice(1..wider.len() - 1, ["…".to_owned()]);
        }
        let wider = wider
            .iter()
            .map(|name| format!(", so {name}"))
            .join("")
            .replace(", so …, so", ", … so");
        let mut text = wrapped(
            margin,
            &format!(
                "{ends}{}{}{wider}",
                link.name(model, &cause.proof),
                self.place(cause, link.step)
            ),
        );
        let facts = cause
            .proof
            .support(&steps[link.step].premises)
            .into_iter()
            .filter(|&step| steps[step].rule.is_none());
        let is_plain_to_see = |&step: &ProofStepId| {
            matches!(
                steps[step].relation.fact(),
                Some(Fact::Event | Fact::Read | Fact::Write | Fact::Fence | Fact::Int)
            )
        };
        let facts =
            facts.filter(|step| !is_plain_to_see(step)).map(|step| self.atom_of(cause, step));
        let absent =
            steps[link.step].absent.iter().filter(|_| steps[link.step].dynamic).map(
                |(relation, tuple)| format!("not {}", self.atom(&cause.scene, *relation, tuple)),
            );
        let reasons = facts.chain(absent).join(", ");
        if !reasons.is_empty() {
            text += &wrapped(&format!("{margin}  "), &format!("because {reasons}"));
        }
        text
    }

    fn tree(
        &self,
        cause: &Cause,
        root: ProofStepId,
        expanded: &mut FxHashSet<ProofStepId>,
        text: &mut String,
    ) {
        let mut pending = vec![(root, 1)];
        while let Some((id, level)) = pending.pop() {
            let (step, indent) = (&cause.proof.0[id], "  ".repeat(level.min(40)));
            let note = match step.rule {
                None => "",
                Some(_) if level >= self.detail.depth => " …",
                Some(_) if !expanded.insert(id) => ", as above",
                Some(_) => {
                    pending.extend(step.premises.iter().rev().map(|&premise| (premise, level + 1)));
                    ", from"
                }
            };
            _ = writeln!(
                text,
                "{indent}{}{}{note}",
                self.atom_of(cause, id),
                self.place(cause, id)
            );
            for (relation, tuple) in step.absent.iter().filter(|_| note == ", from") {
                _ = writeln!(text, "{indent}  not {}", self.atom(&cause.scene, *relation, tuple));
            }
        }
    }

    fn place(&self, cause: &Cause, step: ProofStepId) -> String {
        cause.proof.0[step]
            .rule
            .map_or(String::new(), |rule| format!(" ({})", self.model.rules[rule].origin))
    }

    fn atom_of(&self, cause: &Cause, step: ProofStepId) -> String {
        self.atom(&cause.scene, cause.proof.0[step].relation, &cause.proof.0[step].tuple)
    }

    fn atom(&self, scene: &Scene, relation: RelationId, tuple: &[Datum]) -> String {
        let datum = |datum: &Datum| match datum {
            Datum::Event(event) => scene.events[*event].name.clone(),
            Datum::Constant(constant) => constant.to_string(),
        };
        let name = &self.model.relation(relation).name;
        if tuple.is_empty() {
            name.clone()
        } else {
            format!("{name}({})", tuple.iter().map(datum).join(","))
        }
    }

    fn obstacle(&self, obstacle: &Obstacle) -> String {
        match obstacle {
            Obstacle::NoCandidate => {
                "No execution runs to its end and passes the filter.".to_owned()
            }
            Obstacle::Conflict(parts) if parts.len() == 1 => {
                format!("{} holds with no choice of reads and writes.", self.formula(&parts[0]))
            }
            Obstacle::Conflict(parts) => format!(
                "These values cannot be read together: {}.",
                parts.iter().map(|part| self.formula(part)).join(", ")
            ),
            Obstacle::Value { column, wanted, possible } => {
                let observed = &self.program.observed[*column];
                let show = |value: &_| self.program.show_value(*value, observed.integer);
                let (label, possible) = (&observed.label, possible.iter().map(show).join(" or "));
                format!(
                    "{label}={} cannot be read: no write gives {label} that value. It can be {possible}.",
                    show(wanted)
                )
            }
        }
    }

    fn formula(&self, formula: &Proposition) -> String {
        let column = |column: usize| &self.program.observed[column];
        let joined = |parts: &[Proposition], by| {
            format!("({})", parts.iter().map(|part| self.formula(part)).join(by))
        };
        match formula {
            Proposition::Equals(at, value) => format!(
                "{}={}",
                column(*at).label,
                self.program.show_value(*value, column(*at).integer)
            ),
            Proposition::SameValue(left, right) => {
                format!("{}={}", column(*left).label, column(*right).label)
            }
            Proposition::Not(inner) => format!("not {}", self.formula(inner)),
            Proposition::All(parts) if parts.is_empty() => "true".to_owned(),
            Proposition::Any(parts) if parts.is_empty() => "false".to_owned(),
            Proposition::All(parts) => joined(parts, " /\\ "),
            Proposition::Any(parts) => joined(parts, " \\/ "),
        }
    }
}

/// What an evaluator says of a candidate, as in "fails the check `external` (aarch64.cat:9)".
pub(super) fn failure(rejection: &Rejection) -> String {
    let mut checks = rejection.checks.iter().map(|(name, origin)| format!("`{name}` ({origin})"));
    match rejection.checks.is_empty() {
        true => "leaves a `with` nothing to choose from".to_owned(),
        false => format!("fails the check {}", checks.join(" or ")),
    }
}

fn rejected(rejection: &Rejection) -> String {
    format!(
        "This candidate execution ends that way. Whatever the model chooses, it {}.\n\
         That part of the model is evaluated and has no rules, so no cycle can be shown.\n\n{}",
        failure(rejection),
        listing(&rejection.scene)
    )
}

pub fn witness(scene: &Scene) -> String {
    format!("This execution ends in {}\n\n{}", scene.state, listing(scene))
}

/// The events of each thread, and then rf and co.
pub(super) fn listing(scene: &Scene) -> String {
    let mut text = String::new();
    let name = |event: usize| &scene.events[event].name;
    for id in (0..scene.events.len()).filter(|&id| scene.events[id].is_always_shown()) {
        _ = writeln!(text, "  {}", event_line(scene, id));
    }
    let rf = scene
        .pairs(EdgeKind::Rf)
        .sorted_by_key(|&(_, read)| read)
        .map(|(write, read)| format!("{}→{}", name(write), name(read)))
        .join(", ");
    let next = |&write: &usize| {
        scene.pairs(EdgeKind::Co).find(|&(earlier, _)| earlier == write).map(|(_, later)| later)
    };
    let initial = (0..scene.events.len())
        .filter(|id| scene.events[*id].thread.is_none() && next(id).is_some());
    let co = initial
        .map(|first| std::iter::successors(Some(first), next).map(name).join("→"))
        .join(", ");
    let or_none = |edges: String| if edges.is_empty() { "none".to_owned() } else { edges };
    text + "\n"
        + &wrapped("  ", &format!("rf: {}", or_none(rf)))
        + &wrapped("  ", &format!("co: {}", or_none(co)))
        + &scene.remarks.iter().map(|remark| wrapped("  ", remark)).join("")
}

pub(super) fn event_line(scene: &Scene, id: usize) -> String {
    let event = &scene.events[id];
    let width = scene.events.iter().map(|event| event.action.chars().count()).max().unwrap_or(0);
    // The name of an initial write may take the place of the thread.
    match event.thread {
        Some(thread) => format!(
            "{:2}  P{thread}  {:width$}  {}   ({})",
            event.name, event.action, event.instruction, event.place
        ),
        None => format!("{:7} {:width$}  the initial value", event.name, event.action),
    }
}

/// Breaks `text` after its commas, and starts each line with `margin`.
fn wrapped(margin: &str, text: &str) -> String {
    let mut lines = vec![margin.to_owned()];
    for piece in text.split_inclusive(", ") {
        match lines.last_mut() {
            Some(line)
                if line == margin || line.chars().count() + piece.chars().count() <= LINE_WIDTH =>
            {
                *line += piece
            }
            _ => lines.push(format!("{margin}  {piece}")),
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}
