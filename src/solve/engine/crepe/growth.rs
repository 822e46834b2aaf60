//! The rules that run at each assertion, and derive only what its facts add.
//!
//! The problem: a run of crepe starts from nothing, and copies each input into its own tables.
//!
//! The idea: pass the closure so far by reference, as the single input `Before`, and let the rules
//! look things up in it. They derive the edges that the new facts give, and keep only those that no
//! path covers yet. For example, a read of a write that it already follows derives no rf edge.
//!
//! The invariant: before a run, `Known` has exactly the paths of the edges so far, and no cycle. So a
//! new cycle alternates between new edges and known paths, and `Trace` follows those.

#![allow(clippy::collapsible_if, reason = "in the code that crepe generates")]

use std::hash::{Hash, Hasher};

use super::known::Graph::{self, Global, Uniproc};
use super::known::Known;
use super::known::Relation::{Co, Int, Paths, Rf};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NewFact {
    Rf(usize, usize),
    Co(usize, usize),
    /// An edge that the events alone give.
    Edge(Graph, usize, usize),
}

/// A run has only one, so any two are equal.
#[derive(Clone, Copy)]
struct View<'a>(&'a Known);

impl PartialEq for View<'_> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for View<'_> {}

impl Hash for View<'_> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl View<'_> {
    fn lacks(self, graph: Graph, from: usize, to: usize) -> bool {
        !self.0.has(Paths(graph), from, to)
    }

    fn leads(self, graph: Graph, from: usize, to: usize) -> bool {
        from == to || self.0.has(Paths(graph), from, to)
    }
}

crepe::crepe! {
    @input struct Before<'a>(View<'a>);
    @input struct New(NewFact);
    // An edge that is no known path.
    @output struct Rel(Graph, usize, usize);
    @output struct Violated();

    // A path from the start of one new edge to the end of another, which stays above its start.
    struct Trace(Graph, usize, usize);

    Rel(graph, a, b) <- New(fact), let NewFact::Edge(graph, a, b) = fact, Before(known),
        (known.lacks(graph, a, b));
    Rel(graph, w, r) <- New(fact), let NewFact::Rf(w, r) = fact, Before(known),
        for graph in [Uniproc, Global], (graph == Uniproc || !known.0.has(Int, w, r)),
        (known.lacks(graph, w, r));
    Rel(graph, w, later) <- New(fact), let NewFact::Co(w, later) = fact, Before(known),
        for graph in [Uniproc, Global], (known.lacks(graph, w, later));
    // fr, from a new rf pair or a new co pair.
    Rel(graph, r, later) <- New(fact), let NewFact::Rf(w, r) = fact, Before(known),
        for later in known.0.successors(Co, w), (r != later),
        for graph in [Uniproc, Global], (known.lacks(graph, r, later));
    Rel(graph, r, later) <- New(fact), let NewFact::Co(w, later) = fact, Before(known),
        for r in known.0.successors(Rf, w), (r != later),
        for graph in [Uniproc, Global], (known.lacks(graph, r, later));

    Trace(graph, first, next) <- Rel(graph, first, last), Rel(graph, from, next), (first < from),
        Before(known), (known.leads(graph, last, from));
    Trace(graph, first, next) <- Trace(graph, first, last), Rel(graph, from, next), (first < from),
        Before(known), (known.leads(graph, last, from));
    Violated() <- Rel(graph, first, last), Before(known), (known.leads(graph, last, first));
    Violated() <- Trace(graph, first, last), Before(known), (known.leads(graph, last, first));

    // Another thread's write falls inside an atomic pair.
    Violated() <- Before(known), for &(r, w) in &known.0.atomic_pairs,
        for source in known.0.predecessors(Rf, r), for between in known.0.successors(Co, source),
        (known.0.has(Co, between, w)), (!known.0.has(Int, r, between));
}

/// Adds the facts and what follows from them. False on a violation.
pub fn add(known: &mut Known, facts: impl Iterator<Item = NewFact>) -> bool {
    let mut run = Crepe::new();
    for fact in facts {
        match fact {
            NewFact::Rf(write, read) => known.insert(Rf, write, read),
            NewFact::Co(write, later) => known.insert(Co, write, later),
            NewFact::Edge(..) => {}
        }
        run.extend([New(fact)]);
    }
    run.extend([Before(View(known))]);
    let (edges, violations) = run.run_with_hasher::<rustc_hash::FxBuildHasher>();
    if violations.is_empty() {
        edges.into_iter().for_each(|Rel(graph, from, to)| known.insert_path(graph, from, to));
    }
    violations.is_empty()
}
