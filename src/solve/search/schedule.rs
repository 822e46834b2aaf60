//! What there is to choose on a skeleton, and in which order.
//!
//! A location goes by the number of its initial write.

use crate::solve::engine::Row;
use crate::solve::unfold::{Deciding, EventId, Influence, Link, Skeleton, Valuation};

/// A divided search is cut where it has about this many branches, before pruning.
const SUBTREES: usize = 4096;

pub struct Choices<R> {
    /// For each location, its writes but the initial one.
    pub writes: Vec<R>,
    /// For each location, the reads whose source is still to be chosen.
    pub reads: Vec<R>,
    /// For each read, the writes whose value does not rule out its path or the goal at once.
    pub sources: Vec<R>,
    /// For each write, the read of the same location that it is atomic with.
    pub partner: Vec<Option<EventId>>,
    /// The locations whose co the explorer has chosen.
    ordered: R,
}

impl<R: Row> Choices<R> {
    /// Every choice that is not `settled`, whatever the values.
    pub fn all(skeleton: &Skeleton, settled: Option<&Deciding>) -> Self {
        let (events, locations) = (&skeleton.events, skeleton.locations());
        let (mut writes, mut reads) = (vec![R::EMPTY; locations], vec![R::EMPTY; locations]);
        let (mut sources, mut partner) = (vec![R::EMPTY; events.len()], vec![None; events.len()]);
        for (id, event) in EventId::zip(events).skip(locations) {
            if let Some(initial) = skeleton.initial_of(id) {
                let is_open = !settled.is_some_and(|settled| settled.decides(event));
                writes[initial] |= R::only(id).when(event.written.is_some());
                reads[initial] |= R::only(id).when(event.read.is_some() && is_open);
                partner[id] = event.read.and(event.written).map(|_| id);
            }
        }
        let pairs = skeleton.dependencies.iter().filter(|on| on.link == Link::Rmw);
        pairs
            .filter(|on| skeleton.initial_of(on.from) == skeleton.initial_of(on.to))
            .for_each(|on| partner[on.to] = Some(on.from));
        for initial in skeleton.initial_writes() {
            for read in reads[initial].events() {
                sources[read] = (writes[initial] | R::only(initial)).without(read);
            }
        }
        let is_ordered = |&initial: &EventId| {
            settled.is_some_and(|settled| settled.is_ordered(events[initial].locations[0]))
        };
        let ordered = R::of(skeleton.initial_writes().filter(is_ordered));
        Choices { writes, reads, sources, partner, ordered }
    }

    /// Those that the values leave. `None` if some read has no source.
    pub fn new(
        skeleton: &Skeleton,
        settled: Option<&Deciding>,
        values: &mut Valuation,
    ) -> Option<Self> {
        let mut choices = Self::all(skeleton, settled);
        for read in choices.reads.iter().flat_map(|reads| reads.events()) {
            let input = skeleton.value_read(read);
            if !values.is_active(input) {
                continue;
            }
            let accepts = |&write: &EventId| {
                let mark = values.mark();
                let accepted = values.supply(input, skeleton.value_written(write));
                values.undo(mark);
                accepted
            };
            choices.sources[read] = R::of(choices.sources[read].events().filter(accepts));
            if choices.sources[read].is_empty() {
                return None;
            }
        }
        Some(choices)
    }

    /// How many of a location's writes are still to be placed in co.
    fn unplaced(&self, initial: EventId) -> usize {
        if self.ordered.has(initial) { 0 } else { self.writes[initial].count() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Choose the source of this read.
    Read(EventId),
    /// Choose the last write of the location with this initial write.
    Last(EventId),
    /// Choose the next write of that location, front to back.
    Place(EventId),
    /// Choose the source of the read that is atomic with the write just placed here.
    Partner(EventId),
    /// Add the co edges whose opposite has become impossible.
    Force,
}

pub struct Schedule {
    pub steps: Vec<Step>,
    /// From this step on, no choice can change a value that matters.
    pub inert_from: usize,
    /// From this step on, there are only reads whose values nothing tests.
    pub untested_from: usize,
    /// The executions that each one found stands for. `None` if that does not fit.
    pub weight: Option<u128>,
}

/// What the order of steps should serve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    Enumerate,
    /// Reach a goal or a dead end soon.
    Find,
    /// The model allows everything, so a choice that changes no value is only a factor.
    Multiply,
}

impl Schedule {
    pub fn new<R: Row>(
        skeleton: &Skeleton,
        choices: &Choices<R>,
        values: &Valuation,
        strategy: Strategy,
    ) -> Schedule {
        let influences = values.influences();
        let influence = |read: EventId| {
            skeleton.events[read].read.map(|term| influences[term]).unwrap_or_default()
        };
        let reads_where = |reads: R, test: &dyn Fn(EventId) -> bool| {
            R::of(reads.events().filter(|&read| test(read)))
        };
        let mut pending = choices.reads.iter().fold(R::EMPTY, |all, &reads| all | reads);
        let mut schedule = Schedule {
            steps: Vec::with_capacity(2 * skeleton.events.len()),
            inert_from: 0,
            untested_from: 0,
            weight: Some(1),
        };

        // A read with one source costs no branch, and prunes all that follows.
        let is_narrow = |read: EventId| {
            let initial = skeleton.initial_of(read).expect("a read has a location");
            let (sources, writes) =
                (choices.sources[read].count(), choices.writes[initial].count());
            sources == 1 || (strategy == Strategy::Find && 2 * sources <= writes + 1)
        };
        let narrow = reads_where(pending, &is_narrow);
        schedule.read(&mut pending, narrow);
        schedule.steps.sort_by_key(|step| width(*step, choices));
        schedule
            .steps
            .extend((strategy == Strategy::Find && !narrow.is_empty()).then_some(Step::Force));

        // Atomic updates first: their order settles much of the others'.
        let mut locations: Vec<EventId> = skeleton.initial_writes().collect();
        let partners = |initial: EventId| {
            R::of(choices.writes[initial].events().filter_map(|write| choices.partner[write]))
        };
        locations.sort_by_key(|&initial| partners(initial).is_empty());
        let is_inert = |initial: &EventId| {
            skeleton.finals[*initial].is_none() && choices.reads[*initial].is_empty()
        };
        for &initial in locations.iter().filter(|initial| !is_inert(initial)) {
            schedule.steps.extend(skeleton.finals[initial].map(|_| Step::Last(initial)));
            let writes = choices.unplaced(initial);
            if strategy == Strategy::Multiply {
                (1..=writes)
                    .take(writes.saturating_sub(skeleton.finals[initial].iter().len()))
                    .for_each(|factor| schedule.multiply(factor));
            } else if writes > 1 {
                let partners = partners(initial) & pending;
                let with_partner = (!partners.is_empty()).then_some(Step::Partner(initial));
                (0..writes).for_each(|_| {
                    schedule.steps.extend([Step::Place(initial)].into_iter().chain(with_partner))
                });
                pending &= !partners;
            }
            schedule.read(
                &mut pending,
                reads_where(choices.reads[initial], &|read| {
                    influence(read).tested && strategy != Strategy::Find
                }),
            );
        }
        if strategy == Strategy::Find {
            // Going backward from the goal, a source that cannot give the value fails at once.
            values
                .reads_behind_goals()
                .into_iter()
                .for_each(|read| schedule.read(&mut pending, R::only(read)));
        }
        let relevant = reads_where(pending, &|read| influence(read) != Influence::default());
        schedule.read(&mut pending, relevant);

        schedule.inert_from = schedule.steps.len();
        for initial in locations.into_iter().filter(is_inert) {
            match choices.unplaced(initial) {
                writes if strategy == Strategy::Multiply => {
                    (1..=writes).for_each(|factor| schedule.multiply(factor))
                }
                0 | 1 => {}
                writes => schedule.steps.extend(std::iter::repeat_n(Step::Place(initial), writes)),
            }
        }
        match strategy {
            Strategy::Multiply => {
                pending.events().for_each(|read| schedule.multiply(choices.sources[read].count()))
            }
            _ => schedule.steps.extend(pending.events().map(Step::Read)),
        }
        let is_untested =
            |step: &Step| matches!(*step, Step::Read(read) if !influence(read).tested);
        schedule.untested_from =
            schedule.steps.iter().rposition(|step| !is_untested(step)).map_or(0, |last| last + 1);
        schedule
    }

    /// Moves the steps of these reads to the end. Only for a search that counts one by one.
    pub fn put_last<R: Row>(&mut self, reads: R) {
        self.steps.sort_by_key(|step| matches!(*step, Step::Read(read) if reads.has(read)));
    }

    fn read<R: Row>(&mut self, pending: &mut R, reads: R) {
        self.steps.extend((reads & *pending).events().map(Step::Read));
        *pending &= !reads;
    }

    fn multiply(&mut self, factor: usize) {
        self.weight = self.weight.and_then(|weight| weight.checked_mul(factor as u128));
    }

    /// The step at which to divide the search: not past `latest`.
    pub fn dividing_step<R: Row>(&self, choices: &Choices<R>, latest: usize) -> usize {
        let mut branches: f64 = 1.0;
        let enough = |step: &Step| {
            branches *= match *step {
                // The geometric mean of n, n - 1, .. 1 is about n / e, and pruning leaves less.
                Step::Place(initial) => (choices.writes[initial].count() as f64 / 2.5).max(1.0),
                step => width(step, choices) as f64,
            };
            branches > SUBTREES as f64
        };
        self.steps[..latest].iter().position(enough).unwrap_or(latest)
    }
}

/// The most options that a step other than `Place` can have, once atomicity has had its say.
fn width<R: Row>(step: Step, choices: &Choices<R>) -> usize {
    match step {
        Step::Read(read) => choices.sources[read].count(),
        Step::Last(initial) => choices.writes[initial].count().max(1),
        Step::Place(_) | Step::Partner(_) | Step::Force => 1,
    }
}
