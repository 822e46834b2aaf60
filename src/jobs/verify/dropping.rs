//! The ways to drop the failing rounds of a program's loops, and whether a model permits each.
//!
//! `unfold::rounds` recognises such a round, and `model::removal` holds the argument.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::problem::BadFlags;
use crate::model::sketch::{Bounds, Figure, Sketch};
use crate::model::{Fact, Removable, Removal};
use crate::program::{EventShape, Op, Program, Tags};
use crate::solve::explain::Inquiry;
use crate::solve::search::{Solver, vocabulary};
use crate::solve::unfold::{FailingRounds, Footprints, statements_in_loops};
use crate::source::Result;

/// One choice of which rounds count as failing.
pub struct Dropping {
    pub rounds: FailingRounds,
    removable: Removable,
    /// The axioms whose flags must not be missed.
    sought: Vec<usize>,
}

pub enum Soundness {
    Sound,
    /// A test that holds under this weaker model, without the rounds, holds under the model.
    SoundFor(Box<Solver>),
    Unsound,
}

/// A statement, by thread and index.
type Site = (usize, usize);

impl Dropping {
    /// The rounds that only read, and, if there can be any, also those that write back. The second
    /// kind goes first where a loop has an exchange, which would be cut off without it.
    pub fn all(inquiry: Inquiry, bad_flags: &BadFlags) -> Vec<Dropping> {
        let threads = inquiry.program.threads.iter().enumerate();
        let sites = threads.flat_map(|(number, thread)| {
            statements_in_loops(thread).into_iter().positions(|it| it).map(move |at| (number, at))
        });
        let sites: Vec<Site> = sites.collect();
        let mut droppings = vec![Dropping::new(inquiry, &sites, bad_flags, false)];
        let updates =
            sites.iter().flat_map(|&site| updates_at(inquiry.program, site)).collect_vec();
        let is_atomic = |&(read, write): &_| inquiry.solver.is_atomic(inquiry.program, read, write);
        if !updates.is_empty() && updates.iter().all(is_atomic) {
            droppings.push(Dropping::new(inquiry, &sites, bad_flags, true));
        }
        let always_writes = |&site: &Site| matches!(op_at(inquiry.program, site), Op::Update(it) if it.guard.is_none());
        if sites.iter().any(always_writes) {
            droppings.reverse();
        }
        droppings
    }

    fn new(inquiry: Inquiry, sites: &[Site], bad_flags: &BadFlags, write_back: bool) -> Dropping {
        use Fact::*;
        let (program, model) = (inquiry.program, inquiry.solver.model());
        let keep_dependencies = model.reads_any(&[Addr, Data, Ctrl, PickAddr, PickData, PickCtrl]);
        let mut rounds =
            FailingRounds { write_back, keep_dependencies, ..FailingRounds::default() };
        let (mut tags, mut fences) = (Tags::NONE, false);
        let (footprints, mut known) = (Footprints::of(program), FxHashMap::default());
        for &site in sites {
            for event in removable_events(op_at(program, site), write_back) {
                tags |= event.tags;
                fences |= !event.reads && !event.writes;
                let arity = known
                    .entry(sketch(program, &footprints, site, event))
                    .or_insert_with_key(|sketch| {
                        let relations =
                            bad_flags.axioms.iter().map(|&it| model.axioms[it].relation);
                        let involved =
                            relations.filter(|&id| Bounds::may_involve(model, sketch, id, 0));
                        involved.map(|id| model.relation(id).arity).max()
                    });
                if let Some(arity) = *arity {
                    rounds.suspects.insert(site);
                    rounds.most_kept = rounds.most_kept.max(arity);
                }
            }
        }
        let tags = program.tag_names(tags);
        let removable = Removable { writes: write_back, fences, tags, loses_sources: false };
        Dropping { rounds, removable, sought: bad_flags.axioms.clone() }
    }

    /// `loses_sources` if a read that is kept may have read from a write that is dropped.
    pub fn soundness(&self, inquiry: Inquiry, loses_sources: bool) -> Result<Soundness> {
        // The argument needs all of the model as rules.
        if inquiry.solver.model().evaluator.is_some() {
            return Ok(Soundness::Unsound);
        }
        let removable = Removable { loses_sources, ..self.removable.clone() };
        let (solver, vocabulary) = (inquiry.solver, vocabulary(inquiry.program));
        Ok(match solver.model().under_removal(&vocabulary, &removable, &self.sought) {
            Removal::Sound => Soundness::Sound,
            Removal::SoundFor(model) => Soundness::SoundFor(Box::new(solver.weakened(*model)?)),
            Removal::HidesFlag => Soundness::Unsound,
        })
    }
}

fn op_at(program: &Program, (thread, at): Site) -> &Op {
    &program.threads[thread].code[at].op
}

/// The tags of the read and of the write of each update that the statement may complete.
fn updates_at(program: &Program, site: Site) -> Vec<(Tags, Option<Tags>)> {
    match op_at(program, site) {
        Op::Update(update) if update.single_event => {
            vec![(update.access.tags | update.write_tags, None)]
        }
        Op::Update(update) => vec![(update.access.tags, Some(update.write_tags))],
        Op::Store { access, paired: true, .. } => {
            let ops = program.threads[site.0].code.iter().map(|statement| &statement.op);
            let loads = ops.filter(|op| matches!(op, Op::Load { reserves: true, .. }));
            loads.map(|load| (load.tags(), Some(access.tags))).collect()
        }
        _ => Vec::new(),
    }
}

/// The events that a statement may have in a failing round.
fn removable_events(op: &Op, write_back: bool) -> Vec<EventShape> {
    match op {
        Op::Store { paired, .. } if !(*paired && write_back) => Vec::new(),
        Op::Update(update) if !write_back => {
            let failed = update.guard.as_ref().and_then(|guard| guard.failed_tags);
            Vec::from_iter(failed.map(|tags| EventShape { reads: true, writes: false, tags }))
        }
        _ => op.events().to_vec(),
    }
}

/// The event, as the first figure, among all that the program can do to its location.
fn sketch(program: &Program, footprints: &Footprints, site: Site, event: EventShape) -> Sketch {
    let is_access = |event: &EventShape| event.reads || event.writes;
    let figure = |event: EventShape| Figure {
        reads: Some(event.reads),
        writes: Some(event.writes),
        is_initial: Some(false),
        at_location: is_access(&event).then_some(true),
        tags: program.tag_names(event.tags),
        possible_tags: Some(Vec::new()),
        ..Figure::anything()
    };
    let mut sketch = Sketch { dialect: program.dialect, ..Sketch::default() };
    sketch.add(Figure { is_single: true, in_thread: Some(true), ..figure(event) });
    let initial = figure(EventShape { reads: false, writes: true, tags: Tags::NONE });
    sketch.add(Figure { is_initial: Some(true), in_thread: Some(false), ..initial });
    let possible_tags = Some(program.tag_names(program.used_tags()));
    let at_location = is_access(&event).then_some(false);
    sketch.add(Figure { at_location, possible_tags, ..Figure::anything() });

    let own = footprints.accessed(site.0, site.1);
    let threads = program.threads.iter().enumerate();
    let sites =
        threads.flat_map(|(number, thread)| (0..thread.code.len()).map(move |at| (number, at)));
    let rivals = sites.flat_map(|(thread, at)| {
        let overlaps = !footprints.accessed(thread, at).is_disjoint(own);
        let events = op_at(program, (thread, at)).events().into_iter();
        events.filter(move |event| overlaps || !is_access(event))
    });
    sketch.figures.extend(rivals.unique().map(figure));
    sketch
}
