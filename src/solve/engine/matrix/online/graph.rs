//! The columns of the relations that are kept, as events come and go.

use std::sync::Arc;

use super::evaluation::{Bound, Evaluation, Scratch};
use super::plan::{Goal, OnlinePlan};
use super::steps::{INPUTS, Input, Position, Step, Steps, Test};
use super::terms::TermId;
use super::{ClassId, Graph, Judgement, NewEvent};
use crate::solve::engine::Row;
use crate::solve::unfold::EventId;

pub struct Columns<R> {
    plan: Arc<OnlinePlan>,
    facts: Facts<R>,
    /// The inputs and the results of the steps.
    values: Vec<R>,
    /// The members of the plan's sets.
    members: Vec<R>,
    /// Each row that an event has added to older columns, with its slot.
    published: Vec<(usize, R)>,
    rivalled: R,
    /// The reads that came without a source.
    late: R,
    flagged_with: R,
    scratch: Scratch<R>,
}

/// What `evaluation` works from.
pub struct Facts<R> {
    pub events: Vec<Entry<R>>,
    /// For each event, a column for each slot.
    columns: Vec<R>,
    slots: usize,
    pub all: R,
    reads: R,
    writes: R,
    initials: R,
}

#[derive(Clone, Copy)]
pub struct Entry<R> {
    pub class: ClassId,
    pub source: Option<EventId>,
    /// The events of its thread up to it, and those on its location.
    thread: R,
    location: R,
    /// Whether no edge led out of it when it came, nor out of the read of its pair.
    is_last: bool,
    /// How many rows had been published before it came.
    published: usize,
}

impl<R: Row> Facts<R> {
    #[inline]
    pub fn column(&self, slot: usize, event: EventId) -> R {
        self.columns[event.index() * self.slots + slot]
    }

    #[inline]
    fn column_mut(&mut self, slot: usize, event: EventId) -> &mut R {
        &mut self.columns[event.index() * self.slots + slot]
    }

    #[inline]
    fn before(&self, slot: usize, events: R) -> R {
        events.events().fold(R::EMPTY, |all, event| all | self.column(slot, event))
    }

    fn after(&self, slot: usize, events: R, among: R) -> R {
        R::of(among.events().filter(|&event| self.column(slot, event).meets(events)))
    }

    /// The events with a path to one of `start`, and those. It gives up on meeting one of `goal`.
    #[inline]
    fn ancestors(&self, slot: usize, start: R, goal: R) -> R {
        let (mut reached, mut new) = (start, start);
        while !new.is_empty() && !new.meets(goal) {
            new = self.before(slot, new) & !reached;
            reached |= new;
        }
        reached
    }

    /// Whether the thread's last access to the event's location is this write, or reads it.
    #[inline]
    fn has_seen(&self, event: &NewEvent, write: EventId) -> bool {
        let ends = event.previous.zip(event.neighbour);
        let own = ends.and_then(|(previous, neighbour)| {
            (self.events[previous].thread & self.events[neighbour].location).last()
        });
        own.is_some_and(|own| own == write || self.events[own].source == Some(write))
    }

    fn last(&self) -> EventId {
        EventId::at(self.events.len() - 1)
    }
}

impl<R: Row> Columns<R> {
    pub fn new(plan: Arc<OnlinePlan>) -> Self {
        let (slots, none) = (plan.kept.len(), R::EMPTY);
        let (events, columns) = (Vec::new(), Vec::new());
        Columns {
            facts: Facts {
                events,
                columns,
                slots,
                all: none,
                reads: none,
                writes: none,
                initials: none,
            },
            values: vec![none; INPUTS + plan.most_steps()],
            members: vec![none; plan.member_rows],
            published: Vec::new(),
            rivalled: none,
            late: none,
            flagged_with: none,
            scratch: Scratch::default(),
            plan,
        }
    }

    /// Adds the event to the facts, and gives the steps their inputs.
    #[inline]
    fn enter(&mut self, event: &NewEvent) {
        let (facts, class) = (&mut self.facts, &self.plan.classes[usize::from(event.class)]);
        let itself = R::only(EventId::at(facts.events.len()));
        let only = |event: Option<EventId>| event.map_or(R::EMPTY, R::only);
        let thread = event.previous.map_or(R::EMPTY, |it| facts.events[it].thread);
        let location = event.neighbour.map_or(R::EMPTY, |it| facts.events[it].location);
        let later = R::of(event.later.iter().copied());
        let mut overwritten = location & facts.reads & !self.late;
        if !later.is_empty() {
            let reads_later = |&read: &EventId| only(facts.events[read].source).meets(later);
            overwritten &= !R::of(overwritten.events().filter(reads_later));
        }
        let follows_source = event.source.is_some_and(|source| !later.has(source));

        let inputs: &mut [R; INPUTS] =
            self.values.first_chunk_mut().expect("the inputs come first");
        inputs[Input::Itself as usize] = itself;
        inputs[Input::Older as usize] = facts.all;
        inputs[Input::Loc as usize] = location;
        inputs[Input::Int as usize] = if class.is_initial { facts.initials } else { thread };
        inputs[Input::Sb as usize] = thread;
        inputs[Input::Rmw as usize] = only(event.previous);
        inputs[Input::Rf as usize] = only(event.source);
        inputs[Input::CoBefore as usize] = location & facts.writes & !later;
        inputs[Input::CoAfter as usize] = later;
        inputs[Input::FrBefore as usize] = overwritten | itself.when(follows_source);
        inputs[Input::FrAfter as usize] = R::of(event.overwriters.iter().copied());
        for (input, reads) in inputs[Input::Dependency as usize..]
            .iter_mut()
            .zip(event.dependencies.into_iter().flatten())
        {
            *input = R::of(reads.iter().copied());
        }

        let partner = event.previous.filter(|_| class.pairing.is_some() && class.writes);
        let is_last = event.overwriters.is_empty()
            && event.later.is_empty()
            && partner.is_none_or(|read| facts.events[read].is_last);
        facts.all |= itself;
        facts.reads |= itself.when(class.reads);
        facts.writes |= itself.when(class.writes);
        facts.initials |= itself.when(class.is_initial);
        facts.events.push(Entry {
            class: event.class,
            source: event.source,
            thread: thread | itself,
            location: location | itself,
            is_last,
            published: self.published.len(),
        });
        if facts.columns.len() < facts.events.len() * facts.slots {
            facts.columns.resize(facts.events.len() * facts.slots, R::EMPTY);
        }
    }

    /// Judges the last event by the goals that its steps do not.
    fn judge_the_rest(&mut self) -> Option<Judgement> {
        let Columns { plan, facts, scratch, .. } = self;
        let waits = |goal: &&Goal| !goal.is_stepped && goal.flag == 0;
        if let Some(among) = plan
            .paths
            .and_then(|paths| cycles_through_last(facts, plan.slot(paths), &self.published))
        {
            let mut evaluation = Evaluation::new(plan, facts, scratch, among, Bound::Prefix);
            if plan
                .goals
                .iter()
                .filter(waits)
                .any(|goal| goal.needs_cycle && !goal.tears_pair && evaluation.fails(goal))
            {
                return Some(Judgement::Cyclic);
            }
        }
        let is_last = facts.events[facts.last()].is_last;
        let is_due = |goal: &&Goal| !goal.needs_cycle || goal.tears_pair && !is_last;
        let mut others = plan.goals.iter().filter(waits).filter(is_due).peekable();
        others.peek()?;
        let mut evaluation = Evaluation::new(plan, facts, scratch, facts.all, Bound::Prefix);
        let failed = others.find(|goal| evaluation.fails(goal))?;
        Some(if failed.needs_cycle { Judgement::Cyclic } else { Judgement::Rejected })
    }

    fn judge_goals(&mut self, bound: Bound, is_judged: impl Fn(&Goal) -> bool) -> Judgement {
        let Columns { plan, facts, scratch, .. } = self;
        let (mut evaluation, mut flags) =
            (Evaluation::new(plan, facts, scratch, facts.all, bound), 0);
        for goal in plan.goals.iter().filter(|goal| is_judged(goal) && evaluation.fails(goal)) {
            match goal.flag {
                0 if goal.needs_cycle => return Judgement::Cyclic,
                0 => return Judgement::Rejected,
                flag => flags |= flag,
            }
        }
        Judgement::Allowed(flags)
    }

    fn precedes_last(&self, term: TermId, event: EventId) -> bool {
        self.facts.column(self.plan.slot(term), self.facts.last()).has(event)
    }
}

#[inline]
fn run<R: Row>(
    steps: &Steps,
    facts: &mut Facts<R>,
    values: &mut [R],
    members: &mut [R],
    published: &mut Vec<(usize, R)>,
) {
    let event = facts.last();
    let itself = R::only(event);
    steps.sets.iter().for_each(|&set| members[set] |= itself);
    steps.empty_columns.iter().for_each(|&slot| *facts.column_mut(slot, event) = R::EMPTY);
    for (place, &step) in (INPUTS..).zip(&steps.steps) {
        let value = |value: u32| values[value as usize];
        values[place] = match step {
            Step::And(a, b) => value(a) & value(b),
            Step::Or(a, b) => value(a) | value(b),
            Step::Without(a, b) => value(a) & !value(b),
            Step::When(a, b) => value(b).when(!value(a).is_empty()),
            Step::Among(a, set) => value(a) & members[set],
            Step::Before(a, slot) => facts.before(slot, value(a)),
            Step::After(a, slot) => facts.after(slot, value(a), facts.all.without(event)),
            Step::Closed(a, slot) => {
                // The newest event covers the most of the others.
                let (mut closed, mut left) = (value(a), value(a).without(event));
                while let Some(newest) = left.last() {
                    closed |= facts.column(slot, newest);
                    left = left.without(newest) & !facts.column(slot, newest);
                }
                closed
            }
            Step::SetColumn(a, slot) => {
                *facts.column_mut(slot, event) = value(a);
                continue;
            }
            Step::SetRow(a, slot) => {
                if !value(a).is_empty() {
                    value(a).events().for_each(|older| *facts.column_mut(slot, older) |= itself);
                    published.push((slot, value(a)));
                }
                continue;
            }
            Step::Enter(a, set) => {
                members[set] |= itself.when(!value(a).is_empty());
                continue;
            }
        };
    }
}

/// The events on the cycles through the last one, if there are any.
fn cycles_through_last<R: Row>(
    facts: &Facts<R>,
    slot: usize,
    published: &[(usize, R)],
) -> Option<R> {
    let own = &published[facts.events[facts.last()].published..];
    let &(_, successors) = own.iter().find(|&&(of, _)| of == slot)?;
    let ancestors = facts.ancestors(slot, R::only(facts.last()), R::EMPTY);
    let (mut on_cycles, mut new) = (R::EMPTY, successors & ancestors);
    while !new.is_empty() {
        on_cycles |= new;
        new = facts.after(slot, new, ancestors & !on_cycles);
    }
    (!on_cycles.is_empty()).then_some(on_cycles)
}

impl<R: Row> Graph for Columns<R> {
    fn capacity(&self) -> usize {
        R::EVENTS
    }

    fn push(&mut self, event: &NewEvent) -> Judgement {
        self.enter(event);
        let Columns { plan, facts, values, members, published, .. } = self;
        let is_last = facts.events[facts.last()].is_last;
        let steps =
            plan.steps(event.class, if is_last { Position::Last } else { Position::Anywhere });
        run(steps, facts, values, members, published);

        let last = facts.last();
        self.late |= R::only(last).when(event.source.is_none() && facts.reads.has(last));
        if !self.late.is_empty() {
            // An event with no edge out of it closes no cycle.
            return self.judge_goals(Bound::LateSources, |goal| {
                goal.flag == 0 && !(is_last && goal.needs_cycle)
            });
        }
        let mut flags = 0;
        for &test in &steps.tests {
            let (fails, needs_cycle) = match test {
                Test::Acyclic { slot, column, row, needs_cycle } => {
                    let ends = values[row as usize] | R::only(last);
                    (facts.ancestors(slot, values[column as usize], ends).meets(ends), needs_cycle)
                }
                Test::Empty { pairs, needs_cycle } => {
                    (!values[pairs as usize].is_empty(), needs_cycle)
                }
                Test::Flag { pairs, flag } => {
                    if !values[pairs as usize].is_empty() {
                        (flags, self.flagged_with) = (flags | flag, values[pairs as usize]);
                    }
                    continue;
                }
            };
            if fails {
                return if needs_cycle { Judgement::Cyclic } else { Judgement::Rejected };
            }
        }
        if plan.rejects_unstepped
            && let Some(rejection) = self.judge_the_rest()
        {
            return rejection;
        }
        Judgement::Allowed(flags)
    }

    fn pop(&mut self) -> bool {
        let (last, facts) = (self.facts.last(), &mut self.facts);
        let (entry, others) = (facts.events.pop().expect("there is an event"), !R::only(last));
        while self.published.len() > entry.published
            && let Some((slot, row)) = self.published.pop()
        {
            row.events().for_each(|older| *facts.column_mut(slot, older) &= others);
        }
        let was_rivalled = self.rivalled.has(last);
        self.members.iter_mut().for_each(|set| *set &= others);
        for set in [
            &mut facts.all,
            &mut facts.reads,
            &mut facts.writes,
            &mut facts.initials,
            &mut self.rivalled,
            &mut self.late,
        ] {
            *set &= others;
        }
        was_rivalled
    }

    fn hidden_writes(&mut self, event: &NewEvent, co: &[EventId]) -> usize {
        let (Some(coherence), [_, .., newest]) =
            (self.plan.coherence.filter(|_| self.late.is_empty()), co)
        else {
            return 0;
        };
        if self.plan.is_sc_per_location && self.facts.has_seen(event, *newest) {
            return co.len() - 1;
        }
        self.enter(event);
        let Columns { plan, facts, values, members, published, .. } = self;
        run(plan.steps(event.class, Position::Undecided), facts, values, members, published);
        let slot = plan.slot(coherence);
        let earlier = facts.ancestors(slot, facts.column(slot, facts.last()), R::only(*newest));
        self.pop();
        co.iter().rposition(|&write| earlier.has(write)).unwrap_or(0)
    }

    fn note_rival(&mut self, previous: Option<EventId>, neighbour: EventId) {
        let (facts, slot) = (&self.facts, self.plan.slot(self.plan.causality));
        let causes =
            previous.map_or(R::EMPTY, |previous| facts.column(slot, previous) | R::only(previous));
        self.rivalled |= facts.events[neighbour].location & facts.reads & !causes;
    }

    fn causes(&self, from: EventId, to: EventId) -> bool {
        self.facts.column(self.plan.slot(self.plan.causality), to).has(from)
    }

    fn last_depends_on(&self, event: EventId) -> bool {
        self.precedes_last(self.plan.dependence, event)
    }

    fn set_source(&mut self, read: EventId, source: Option<EventId>) {
        assert!(self.late.has(read), "the read came without a source");
        self.facts.events[read].source = source;
    }

    fn judge_again(&mut self) -> Judgement {
        self.judge_goals(Bound::LateSources, |goal| goal.flag == 0)
    }

    fn judge_as_complete(&mut self) -> Judgement {
        match self.late.is_empty() {
            true => self.judge_goals(Bound::Complete, |goal| !goal.is_stepped),
            false => self.judge_goals(Bound::CompleteWithLateSources, |_| true),
        }
    }

    fn may_read_later(&mut self, read: EventId) -> bool {
        let write = self.facts.last();
        let is_external = !self.facts.events[write].thread.has(read);
        if !self.precedes_last(self.plan.causality, read)
            || is_external && self.plan.orders.iter().any(|&order| self.precedes_last(order, read))
        {
            return false;
        }
        let Columns { plan, facts, scratch, .. } = self;
        let (slot, ends) = (plan.slot(plan.causality), R::only(read) | R::only(write));
        let between = facts.after(slot, R::only(read), facts.column(slot, write)) | ends;
        let source = facts.events[read].source.replace(write);
        let mut evaluation = Evaluation::new(plan, facts, scratch, between, Bound::WithoutCo);
        let is_rejected = plan.goals.iter().any(|goal| goal.needs_cycle && evaluation.fails(goal));
        facts.events[read].source = source;
        !is_rejected
    }

    fn flagged_with(&self) -> Option<EventId> {
        self.flagged_with.without(self.facts.last()).last()
    }
}
