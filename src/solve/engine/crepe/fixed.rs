//! The edges that the events alone give: preserved program order and barriers.

#![allow(clippy::collapsible_if, reason = "in the code that crepe generates")]

use super::PaperModel::{self, Pso, Sc, Tso};
use super::known::Graph;
use crate::model::Fact;
use crate::program::portable::*;
use crate::solve::engine::facts;
use crate::solve::unfold::{Event, EventId, Skeleton};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Load,
    Store,
}

crepe::crepe! {
    @input struct Under(PaperModel);
    // An access, and whether it orders everything before it and everything after it.
    @input struct Access(usize, Kind, bool, bool);
    @input struct Fence(usize, Kind, Kind);
    @input struct Given(Fact, usize, usize);
    @output struct Rel(Graph, usize, usize);

    struct Barrier(usize, usize);

    Barrier(a, b) <- Fence(f, before, after), Given((Fact::Sb), a, f), Access(a, before, _, _),
        Given((Fact::Sb), f, b), Access(b, after, _, _);
    Barrier(a, b) <- Access(a, _, _, true), Given((Fact::Po), a, b);
    Barrier(a, b) <- Access(b, _, true, _), Given((Fact::Po), a, b);

    Rel(Graph::Uniproc, a, b) <- Given((Fact::Po), a, b), Given((Fact::Loc), a, b);

    Rel(Graph::Global, a, b) <- Barrier(a, b);
    Rel(Graph::Global, a, b) <- Under((Sc)), Given((Fact::Po), a, b);
    Rel(Graph::Global, a, b) <- Under((Tso)), Given((Fact::Po), a, b), Access(a, (Kind::Load), _, _);
    Rel(Graph::Global, a, b) <- Under((Tso)), Given((Fact::Po), a, b), Access(b, (Kind::Store), _, _);
    Rel(Graph::Global, a, b) <- Under((Pso)), Given((Fact::Po), a, b), Access(a, (Kind::Load), _, _);
}

pub fn edges(model: PaperModel, skeleton: &Skeleton) -> Vec<(Graph, usize, usize)> {
    use Kind::{Load, Store};
    let mut run = Crepe::new();
    run.extend([Under(model)]);
    for (id, Event { tags, read, written, .. }) in skeleton.events.iter().enumerate() {
        let orders = |side| tags.intersects(side | STRONG | LOCKED);
        let kinds = read.map(|_| Load).into_iter().chain(written.map(|_| Store));
        run.extend(kinds.map(|kind| Access(id, kind, orders(RELEASE), orders(ACQUIRE))));
        let pairs = [
            (LD_LD, Load, Load),
            (LD_ST, Load, Store),
            (ST_LD, Store, Load),
            (ST_ST, Store, Store),
        ];
        let ordered = pairs.into_iter().filter(|&(tag, ..)| tags.intersects(tag));
        run.extend(ordered.map(|(_, before, after)| Fence(id, before, after)));
    }
    for fact in [Fact::Po, Fact::Sb, Fact::Loc] {
        let pairs = facts::pairs(skeleton, fact, None).into_iter().map(EventId::indexes);
        run.extend(pairs.map(|(a, b)| Given(fact, a, b)));
    }
    let (edges,) = run.run_with_hasher::<rustc_hash::FxBuildHasher>();
    edges.into_iter().map(|Rel(graph, from, to)| (graph, from, to)).collect()
}
