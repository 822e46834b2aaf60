//! The CHR paper's Generic, SC, TSO and PSO as a `crepe!` rule set.
//!
//! It shares neither the parser nor the planner with the other engines, which makes it their
//! oracle. crepe starts from nothing on each run, so undo is only forgetting the last facts.

use itertools::Itertools;

use super::{Candidate, Engine, Flags, Question, Row, Widest, facts};
use crate::model::{Fact, Model};
use crate::program::portable;
use crate::source::{Error, Result, limits};
use crate::unfold::{Event, Skeleton};
use rule_set::{Access, Crepe, Edge, Fence, Under};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PaperModel {
    Generic,
    Sc,
    Tso,
    Pso,
}

impl PaperModel {
    /// The one whose bundled rules and axioms are those of `model`.
    pub fn matching(model: &Model) -> Result<PaperModel> {
        let content = |model: &Model| {
            let rules = model.rules.iter().map(|rule| {
                (
                    rule.head.clone(),
                    rule.positive.clone(),
                    rule.negative.clone(),
                    rule.different.clone(),
                )
            });
            let axioms =
                model.axioms.iter().map(|axiom| (axiom.check, axiom.relation, axiom.effect));
            (rules.collect_vec(), axioms.collect_vec(), model.orders.len())
        };
        let known =
            [("generic", Self::Generic), ("sc", Self::Sc), ("tso", Self::Tso), ("pso", Self::Pso)];
        for (name, paper_model) in known {
            if content(&crate::rules::load(name)?) == content(model) {
                return Ok(paper_model);
            }
        }
        let message = format!(
            "the crepe engine cannot run `{}`: it has only the bundled generic, sc, tso and pso compiled in",
            model.name
        );
        Err(Error::unsupported(message).with_help("the matrix and datafrog engines run any model"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Load,
    Store,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Graph {
    Uniproc,
    Global,
}

#[allow(clippy::collapsible_if, reason = "in the code that crepe generates")]
mod rule_set {
    use super::PaperModel::{self, Pso, Sc, Tso};
    use super::{Fact, Graph, Kind};

    crepe::crepe! {
        @input pub(super) struct Under(pub PaperModel);
        // An access, and whether it orders everything before it and everything after it.
        @input pub(super) struct Access(pub usize, pub Kind, pub bool, pub bool);
        @input pub(super) struct Fence(pub usize, pub Kind, pub Kind);
        @input pub(super) struct Edge(pub Fact, pub usize, pub usize);
        @output pub(super) struct Violated(pub usize);

        struct Fr(usize, usize);
        struct Barrier(usize, usize);
        struct Rel(Graph, usize, usize);
        struct Trace(Graph, usize, usize);

        Fr(r, later) <- Edge((Fact::Rf), w, r), Edge((Fact::Co), w, later), (r != later);

        Barrier(a, b) <- Fence(f, before, after), Edge((Fact::Sb), a, f), Access(a, before, _, _),
            Edge((Fact::Sb), f, b), Access(b, after, _, _);
        Barrier(a, b) <- Access(a, _, _, true), Edge((Fact::Po), a, b);
        Barrier(a, b) <- Access(b, _, true, _), Edge((Fact::Po), a, b);

        Violated(r) <- Edge((Fact::Rmw), r, w), Fr(r, between), Edge((Fact::Co), between, w),
            !Edge((Fact::Int), r, between);

        Rel(Graph::Uniproc, a, b) <- Edge((Fact::Po), a, b), Edge((Fact::Loc), a, b);
        Rel(Graph::Uniproc, a, b) <- Edge((Fact::Rf), a, b);
        Rel(Graph::Uniproc, a, b) <- Edge((Fact::Co), a, b);
        Rel(Graph::Uniproc, a, b) <- Fr(a, b);

        Rel(Graph::Global, a, b) <- Edge((Fact::Co), a, b);
        Rel(Graph::Global, a, b) <- Fr(a, b);
        Rel(Graph::Global, a, b) <- Barrier(a, b);
        Rel(Graph::Global, a, b) <- Edge((Fact::Rf), a, b), !Edge((Fact::Int), a, b);
        Rel(Graph::Global, a, b) <- Under((Sc)), Edge((Fact::Po), a, b);
        Rel(Graph::Global, a, b) <- Under((Tso)), Edge((Fact::Po), a, b), Access(a, (Kind::Load), _, _);
        Rel(Graph::Global, a, b) <- Under((Tso)), Edge((Fact::Po), a, b), Access(b, (Kind::Store), _, _);
        Rel(Graph::Global, a, b) <- Under((Pso)), Edge((Fact::Po), a, b), Access(a, (Kind::Load), _, _);

        Trace(graph, first, next) <- Rel(graph, first, next), (first < next);
        Trace(graph, first, next) <- Trace(graph, first, last), Rel(graph, last, next), (first < next);
        Violated(first) <- Trace(graph, first, last), Rel(graph, last, first);
        Violated(a) <- Rel(_, a, b), (a == b);
    }
}

pub struct CrepeEngine {
    model: PaperModel,
    accesses: Vec<Access>,
    fences: Vec<Fence>,
    edges: Vec<Edge>,
    marks: Vec<usize>,
}

impl CrepeEngine {
    pub fn new(model: PaperModel, skeleton: &Skeleton) -> Result<CrepeEngine> {
        use Kind::{Load, Store};
        use portable::*;
        // No time-out can stop one run of the rules.
        if model != PaperModel::Generic {
            limits::CREPE_EVENTS.check(skeleton.events.len())?;
        }
        let (mut accesses, mut fences) = (Vec::new(), Vec::new());
        for (id, Event { tags, read, written, .. }) in skeleton.events.iter().enumerate() {
            let orders = |side| tags.intersects(side | STRONG | LOCKED);
            let kinds = read.map(|_| Load).into_iter().chain(written.map(|_| Store));
            accesses.extend(kinds.map(|kind| Access(id, kind, orders(RELEASE), orders(ACQUIRE))));
            let pairs = [
                (LD_LD, Load, Load),
                (LD_ST, Load, Store),
                (ST_LD, Store, Load),
                (ST_ST, Store, Store),
            ];
            let ordered = pairs.into_iter().filter(|&(tag, ..)| tags.intersects(tag));
            fences.extend(ordered.map(|(_, before, after)| Fence(id, before, after)));
        }
        let edges = |fact| {
            facts::pairs(skeleton, fact, None).into_iter().map(move |(a, b)| Edge(fact, a, b))
        };
        let edges = [Fact::Po, Fact::Sb, Fact::Loc, Fact::Int, Fact::Rmw]
            .into_iter()
            .flat_map(edges)
            .collect();
        Ok(CrepeEngine { model, accesses, fences, edges, marks: Vec::new() })
    }

    fn is_consistent(&self) -> bool {
        if self.allows_everything() {
            return true;
        }
        let mut run = Crepe::new();
        run.extend([Under(self.model)]);
        run.extend(&self.accesses);
        run.extend(&self.fences);
        run.extend(&self.edges);
        run.run_with_hasher::<rustc_hash::FxBuildHasher>().0.is_empty()
    }
}

impl Engine<Widest> for CrepeEngine {
    fn mark(&mut self) {
        self.marks.push(self.edges.len());
    }

    fn undo(&mut self) {
        self.edges.truncate(self.marks.pop().unwrap_or(usize::MAX));
    }

    fn assert_rf(&mut self, _: &Candidate<Widest>, write: usize, read: usize) -> bool {
        self.edges.push(Edge(Fact::Rf, write, read));
        self.is_consistent()
    }

    fn assert_co(&mut self, _: &Candidate<Widest>, write: usize, later: Widest) -> bool {
        self.edges.extend(later.events().map(|later| Edge(Fact::Co, write, later)));
        self.is_consistent()
    }

    fn judge(&mut self, _: &Candidate<Widest>, _: Question) -> Option<Flags> {
        Some(0)
    }

    fn allows_everything(&self) -> bool {
        self.model == PaperModel::Generic
    }
}
