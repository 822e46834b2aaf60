//! Executions as the field draws them: a column for each thread, with labelled edges.
//!
//! Takes an explanation or a scene of `explain`; gives a [`Picture`], as SVG or DOT. Uses
//! `explain`, `program` and `source`.

mod dot;
mod layout;
mod svg;

use std::ops::RangeInclusive;

use itertools::Itertools;

pub use dot::dot;
pub use svg::svg;

use super::explanation::{Narrator, failure};
use crate::program::{Instance, Scopes};
use crate::solve::explain::{Cause, EdgeKind, Explanation, Finding, Inquiry, Scene};
use crate::source::Result;

const LONGEST_INSTRUCTION: usize = 44;
const ORDERING_COLOUR: &str = "#00695c";

pub struct Picture {
    pub title: String,
    /// The heading of each column, and its events from the top.
    columns: Vec<(String, Vec<Node>)>,
    /// The scopes that hold the columns. Each comes before those inside it.
    groups: Vec<Group>,
    arrows: Vec<Arrow>,
}

/// A scope, whose threads have their columns side by side.
struct Group {
    label: String,
    columns: RangeInclusive<usize>,
    /// How many groups lie around it.
    depth: usize,
}

struct Node {
    event: usize,
    heading: String,
    instruction: String,
    stressed: bool,
}

struct Arrow {
    from: usize,
    to: usize,
    label: String,
    colour: &'static str,
    stressed: bool,
}

fn colour(kind: EdgeKind) -> &'static str {
    match kind {
        EdgeKind::Po => "#555555",
        EdgeKind::Rf => "#c62828",
        EdgeKind::Co => "#1565c0",
        EdgeKind::Fr => "#d97700",
        EdgeKind::Rmw | EdgeKind::Addr | EdgeKind::Data | EdgeKind::Ctrl => "#6a1b9a",
    }
}

impl Picture {
    /// The witness or each cause, and then each flag. With neither witness nor cause, some allowed
    /// execution shows what the program does instead.
    pub fn of_explanation(
        narrator: &Narrator,
        inquiry: Inquiry,
        explanation: &Explanation,
    ) -> Result<Vec<Picture>> {
        let (headline, mut pictures) = (narrator.headline(explanation), Vec::new());
        let of_cause = |lead: &str, cause: &Cause| {
            Picture::of_cause(format!("{lead} {}", narrator.offence(cause)), narrator, cause)
        };
        match &explanation.finding {
            Finding::Allowed(witness) => pictures.push(Picture::of_scene(headline, witness)),
            Finding::Forbidden { causes, rejection, .. } => {
                pictures.extend(
                    causes
                        .iter()
                        .take(narrator.detail.causes)
                        .map(|cause| of_cause(&format!("{headline}; this"), cause)),
                );
                pictures.extend(rejection.iter().map(|it| {
                    Picture::of_scene(format!("{headline}; this {}", failure(it)), &it.scene)
                }));
            }
            Finding::Unreachable(_) => pictures.push(match inquiry.executions(None, 1)?.0.pop() {
                Some(other) => Picture::of_scene(format!("{headline}; this is another"), &other),
                None => Picture {
                    title: headline,
                    columns: Vec::new(),
                    groups: Vec::new(),
                    arrows: Vec::new(),
                },
            }),
        }
        pictures.extend(
            explanation
                .flags
                .iter()
                .map(|flag| of_cause(&format!("{}: this execution", narrator.program.name), flag)),
        );
        Ok(pictures)
    }

    pub fn of_scene(title: String, scene: &Scene) -> Picture {
        Picture::new(title, scene, Vec::new(), &[])
    }

    pub(super) fn of_cause(title: String, narrator: &Narrator, cause: &Cause) -> Picture {
        let kinds = [EdgeKind::Rf, EdgeKind::Co, EdgeKind::Fr];
        let arrow = |link: &crate::solve::explain::Link| {
            let label = link.name(narrator.model, &cause.proof);
            let kind = kinds
                .into_iter()
                .find(|kind| label.strip_prefix(kind.name()).is_some_and(|rest| rest.len() <= 1));
            Arrow {
                from: link.from,
                to: link.to,
                label,
                colour: kind.map_or(ORDERING_COLOUR, colour),
                stressed: true,
            }
        };
        let events =
            cause.tuples.iter().flat_map(|&step| cause.proof.0[step].events()).collect_vec();
        Picture::new(title, &cause.scene, cause.links.iter().map(arrow).collect(), &events)
    }

    fn new(title: String, scene: &Scene, stressed: Vec<Arrow>, culprits: &[usize]) -> Picture {
        let is_stressed = |event: usize| {
            culprits.contains(&event)
                || stressed.iter().any(|arrow| [arrow.from, arrow.to].contains(&event))
        };
        let node = |event: usize| {
            let described = &scene.events[event];
            let mut instruction: String =
                described.instruction.chars().take(LONGEST_INSTRUCTION).collect();
            instruction.extend((instruction.len() < described.instruction.len()).then_some('…'));
            Node {
                event,
                heading: format!("{}: {}", described.name, described.action),
                instruction,
                stressed: is_stressed(event),
            }
        };
        // An initial write is implied by the value read and by fr, unless the cause runs through it.
        let is_drawn = |&event: &usize| scene.events[event].is_always_shown() || is_stressed(event);
        let column = |thread: Option<usize>| {
            let events = (0..scene.events.len())
                .filter(|&event| scene.events[event].thread == thread)
                .filter(is_drawn);
            (
                thread.map_or("initial".to_owned(), |thread| format!("P{thread}")),
                events.map(node).collect_vec(),
            )
        };
        let by_scope =
            (0..scene.threads).sorted_by_key(|&it| scene.scopes.around(it).collect_vec());
        let (threads, columns): (Vec<_>, Vec<_>) = [None]
            .into_iter()
            .chain(by_scope.map(Some))
            .map(|thread| (thread, column(thread)))
            .filter(|(_, (_, nodes))| !nodes.is_empty())
            .unzip();
        let groups = groups(&scene.scopes, &threads);
        let edges = scene.edges.iter().filter(|(_, from, to)| is_drawn(from) && is_drawn(to));
        // Of the edges between two events of a thread, the most telling stands for the rest.
        let edges = edges
            .sorted_by_key(|edge| edge.0 == EdgeKind::Po)
            .map(|&(kind, from, to)| Arrow {
                from,
                to,
                label: kind.name().to_owned(),
                colour: colour(kind),
                stressed: false,
            })
            .collect_vec();
        let arrows =
            stressed.into_iter().chain(edges).unique_by(|arrow| (arrow.from, arrow.to)).collect();
        Picture { title, columns, groups, arrows }
    }
}

/// `threads` has the thread of each column.
fn groups(scopes: &Scopes, threads: &[Option<usize>]) -> Vec<Group> {
    let group = |(at, instance): (usize, &Instance)| {
        let is_inside =
            |thread: &Option<usize>| thread.is_some_and(|it| instance.threads.contains(&it));
        let columns = threads.iter().position(is_inside)?..=threads.iter().rposition(is_inside)?;
        let depth = scopes.around(instance.threads[0]).take_while(|&outer| outer != at).count();
        Some(Group { label: format!("{} {}", instance.level, instance.number), columns, depth })
    };
    let groups = scopes.instances().iter().enumerate().filter_map(group);
    groups.sorted_by_key(|group| (*group.columns.start(), group.depth)).collect()
}
