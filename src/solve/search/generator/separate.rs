//! Counts executions one location at a time, where `model::separation` shows that this is sound.
//!
//! Six racy reads of each of six locations have 2^36 ways to choose, and only 6 · 2^6 if each
//! location is tried alone. The engine judges only whole candidates, so the search first finds one
//! that is allowed, and then varies the reads of each location while the others stay as they are.

use std::ops::ControlFlow;

use indexmap::IndexMap;

use super::{Generator, SMALLEST_TALLIED};
use crate::program::Tags;
use crate::solve::engine::{Engine, Row};
use crate::solve::search::Flow;
use crate::solve::search::product::{Factor, Product};
use crate::solve::search::schedule::Choices;
use crate::solve::search::worker::Worker;
use crate::solve::unfold::{EventId, Skeleton, Valuation};

/// The reads that are worth choosing separately, by location. Their values are only shown.
pub fn separable_reads<R: Row>(
    worker: &Worker,
    skeleton: &Skeleton,
    values: &Valuation,
    choices: &Choices<R>,
) -> Vec<R> {
    let solver = worker.job.solver;
    let (mut tags, mut groups) = (Tags::NONE, Vec::new());
    if !solver.owns_shortcuts() || !solver.shortcuts.separates_locations(skeleton.program, tags) {
        return groups;
    }
    // A fence that names several locations would join them.
    if skeleton.events.iter().any(|event| event.locations.len() > 1) {
        return groups;
    }
    let updates = R::of(choices.partner.iter().flatten().copied());
    for initial in skeleton.initial_writes() {
        let reads = (choices.reads[initial] & !updates).events();
        let reads = R::of(reads.filter(|&read| !values.is_active(skeleton.value_read(read))));
        let location = skeleton.events[initial].location();
        let accesses = skeleton.events.iter().filter(|event| event.location() == location);
        let wider = accesses.fold(tags, |tags, event| tags | event.tags);
        if !reads.is_empty() && solver.shortcuts.separates_locations(skeleton.program, wider) {
            tags = wider;
            groups.push(reads);
        }
    }
    let options = groups.iter().flat_map(|it| it.events()).map(|it| choices.sources[it].count());
    let candidates = options.fold(1, |all: u128, more| all.saturating_mul(more as u128));
    if groups.len() < 2 || candidates < SMALLEST_TALLIED { Vec::new() } else { groups }
}

impl<R: Row, E: Engine<R> + ?Sized> Generator<'_, '_, '_, '_, R, E> {
    /// Takes all steps from `at`, which are the separable reads.
    #[inline(never)]
    pub(super) fn count_separately(&mut self, at: usize) -> Flow {
        let groups = self.agenda.separable.clone();
        let reads = groups.iter().flat_map(|group| group.events());
        let open: Vec<_> = reads.map(|read| (read, self.sources(read))).collect();
        let mut base = None;
        _ = self.each_allowed(at, &open, &mut |this| {
            let rf = &this.asserted.candidate.rf;
            let chosen = |&(read, sources): &(EventId, R)| {
                (read, R::of(sources.events().filter(|&write| rf[write].has(read))))
            };
            if this.recorder.has_values(&this.agenda.values)? {
                let state = this.agenda.values.final_state().collect();
                base = Some((Vec::from_iter(open.iter().map(chosen)), state));
            }
            Ok(ControlFlow::Break(()))
        })?;
        let Some((chosen, state)) = base else { return Ok(()) };
        let mut product = Product { base: state, factors: Vec::new() };
        self.add_factors(at, &groups, [&open, &chosen], &mut product.factors)?;
        if product.factors.len() < groups.len() {
            let failure = self.asserted.engine.failure();
            return Err(failure.expect("a part of an allowed candidate is allowed").into());
        }
        let worker = &mut *self.worker;
        let (positive, negative) = worker.products.expand(
            product,
            &self.skeleton.program.condition.proposition,
            &mut worker.outcome.states,
            &|| worker.job.monitor.poll(0, 0),
        )?;
        Ok(self.recorder.count(positive, negative)?)
    }

    /// Lets the reads of each group choose among their `open` sources, while those of the others have
    /// their `chosen` one. Each half of the groups is held once for all the groups of the other.
    fn add_factors(
        &mut self,
        at: usize,
        groups: &[R],
        [open, chosen]: [&[(EventId, R)]; 2],
        factors: &mut Vec<Factor>,
    ) -> Flow {
        let within = |reads: &[(EventId, R)], groups: &[R]| {
            let is_within = |(read, _): &(EventId, R)| groups.iter().any(|group| group.has(*read));
            Vec::from_iter(reads.iter().copied().filter(is_within))
        };
        if let [group] = *groups {
            factors.push(self.factor(at, group, &within(open, groups))?);
            return Ok(());
        }
        let (first, second) = groups.split_at(groups.len() / 2);
        for (varied, held) in [(first, second), (second, first)] {
            _ = self.each_choice(at, &within(chosen, held), &mut |this| {
                this.add_factors(at, varied, [open, chosen], factors).map(ControlFlow::Continue)
            })?;
        }
        Ok(())
    }

    /// What the reads of `group` may show. They are the last `reads` without a source.
    fn factor(&mut self, at: usize, group: R, reads: &[(EventId, R)]) -> Flow<Factor> {
        let skeleton = self.skeleton;
        let is_own = |&column: &usize| {
            group.events().any(|read| skeleton.value_read(read) == skeleton.columns[column])
        };
        let columns: Vec<usize> = (0..skeleton.program.shown).filter(is_own).collect();
        let mut options = IndexMap::new();
        _ = self.each_allowed(at, reads, &mut |this| {
            let value =
                |&column| this.agenda.values.column(column).expect("its source has a value");
            *options.entry(columns.iter().map(value).collect()).or_insert(0) += 1;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(Factor { columns, options: options.into_iter().collect() })
    }

    /// Completes the candidate with these reads, and visits each result that the model allows.
    fn each_allowed(
        &mut self,
        at: usize,
        reads: &[(EventId, R)],
        visit: &mut dyn FnMut(&mut Self) -> Flow<ControlFlow<()>>,
    ) -> Flow<ControlFlow<()>> {
        self.each_choice(at, reads, &mut |this| {
            let Some(flags) = this.judge()? else { return Ok(ControlFlow::Continue(())) };
            this.worker.flags |= flags;
            visit(this)
        })
    }

    /// Gives each read one of its sources, and visits the choices to which nothing objects. It leaves
    /// the engine as it was.
    fn each_choice(
        &mut self,
        at: usize,
        reads: &[(EventId, R)],
        visit: &mut dyn FnMut(&mut Self) -> Flow<ControlFlow<()>>,
    ) -> Flow<ControlFlow<()>> {
        let mut flow = ControlFlow::Continue(());
        let Some((&(read, sources), rest)) = reads.split_first() else { return visit(self) };
        self.asserted.engine.mark();
        self.branch(at, sources, |this, write| {
            if flow.is_continue()
                && this.agenda.supply(read, write)
                && this.asserted.add_rf(write, read)
            {
                flow = this.each_choice(at, rest, visit)?;
            }
            this.asserted.remove_rf(write, read);
            Ok(())
        })?;
        self.asserted.engine.undo();
        Ok(flow)
    }
}
