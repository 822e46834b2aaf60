//! Runs a thread symbolically, along all its paths at once.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::control::{Dependent, Point, Registers, State, loop_extents};
use super::events::{GuardedEvent, GuardedEvents, OperandOrder};
use super::terms::{FALSE, SmtTerm, SmtTerms, Sort, TRUE};
use super::values::Symbolic;
use crate::outcome::Monitor;
use crate::program::{
    Access, Expr, LocationId, Op, Program, Register, Statement, Tags, Update, Value, VariableId,
};
use crate::solve::unfold::refuse_mixed_sizes;
use crate::source::{Error, Result, Span, limits};

pub const ILLEGAL: &str =
    "an allowed execution divides by zero, or does arithmetic that has no meaning on an address";

/// The locations that an address may be, each with the condition for it.
type Places = Vec<(LocationId, SmtTerm)>;

/// Runs every thread, and gives the events of all its paths.
pub fn guarded_events(
    terms: &SmtTerms,
    program: &Program,
    unroll: usize,
    monitor: &Monitor,
) -> Result<GuardedEvents> {
    limits::THREADS.check(program.threads.len())?;
    let memory = &program.memory;
    let initial = |location| GuardedEvent {
        thread: None,
        guard: TRUE,
        location: Some(location),
        read: None,
        written: Some(terms.value(memory.initial(location))),
        tags: Tags::NONE,
        bytes: 0,
        span: Span::default(),
        operand: None,
    };
    // What a load may point to depends on the stores, so run again until no store adds to it.
    let mut stored: Vec<BTreeSet<VariableId>> = vec![BTreeSet::new(); memory.locations().len()];
    loop {
        let mut events = GuardedEvents {
            all: memory.locations().map(initial).collect(),
            ..GuardedEvents::default()
        };
        for thread in 0..program.threads.len() {
            Executor::new(terms, program, thread, unroll, &stored, &mut events).run(monitor)?;
        }
        let mut grew = false;
        for event in &events.all {
            if let (Some(location), Some(value)) = (event.location, &event.written) {
                value
                    .targets
                    .iter()
                    .for_each(|&target| grew |= stored[location.index()].insert(target));
            }
        }
        if !grew {
            let accesses = events.all.iter().filter_map(|event| {
                Some((event.location?, event.bytes, event.written.is_some(), event.span))
            });
            refuse_mixed_sizes(program, accesses)?;
            return Ok(events);
        }
    }
}

struct Executor<'a> {
    terms: &'a SmtTerms,
    program: &'a Program,
    thread: usize,
    code: &'a [Statement],
    unroll: usize,
    /// For each location, the variables whose addresses it may hold.
    stored: &'a [BTreeSet<VariableId>],
    events: &'a mut GuardedEvents,
    loops: BTreeMap<usize, Range<usize>>,
    pending: BTreeMap<Point, State>,
    /// The paths that have finished or been cut off.
    end: Option<State>,
    span: Span,
    /// The rounds of the loops around the current statement.
    rounds: BTreeMap<usize, usize>,
    steps: usize,
}

impl<'a> Executor<'a> {
    fn new(
        terms: &'a SmtTerms,
        program: &'a Program,
        thread: usize,
        unroll: usize,
        stored: &'a [BTreeSet<VariableId>],
        events: &'a mut GuardedEvents,
    ) -> Self {
        let code = &program.threads[thread].code;
        let (loops, pending, span) = (loop_extents(code), BTreeMap::new(), Span::default());
        Executor {
            terms,
            program,
            thread,
            code,
            unroll,
            stored,
            events,
            loops,
            pending,
            span,
            rounds: BTreeMap::new(),
            end: None,
            steps: 0,
        }
    }

    fn run(mut self, monitor: &Monitor) -> Result<()> {
        let (terms, program) = (self.terms, self.program);
        let registers = program.threads[self.thread].registers.iter();
        let registers = registers.map(|&(_, value)| (terms.value(value), Dependent::Never));
        let start = State { guard: TRUE, registers: Registers::new(registers) };
        self.pending.insert(Point::default(), start.clone());
        let mut finished = FALSE;
        while let Some((point, state)) = self.pending.pop_first() {
            match self.code.get(point.next) {
                None => {
                    finished = terms.rejoin(finished, state.guard);
                    self.stop(state);
                }
                Some(statement) => {
                    monitor.poll(0, 0)?;
                    (self.span, self.steps) = (statement.span, self.steps + 1);
                    if program.tags.has_ranks() {
                        self.rounds.clone_from(&point.rounds);
                    }
                    limits::STEPS
                        .check(self.steps)
                        .and_then(|()| limits::SMT_EVENTS.check(self.events.all.len()))
                        .and_then(|()| limits::SMT_TERMS.check(terms.count()))
                        .and_then(|()| self.step(&statement.op, point, state))
                        .map_err(|error| error.at(&program.source, statement.span))?;
                }
            }
        }
        let registers = self.end.unwrap_or(start).registers.values();
        self.events.finished.push((finished, registers));
        Ok(())
    }

    fn stop(&mut self, state: State) {
        match &mut self.end {
            Some(end) => end.merge(self.terms, &state),
            None => self.end = Some(state),
        }
    }

    fn step(&mut self, op: &Op, mut point: Point, mut state: State) -> Result<()> {
        let terms = self.terms;
        match op {
            Op::Assign { target, value } => {
                let (value, dependent) = state.evaluate(terms, value);
                let dependent = if point.chose { Dependent::Always } else { dependent };
                state.registers.set(*target, (value, dependent));
            }
            Op::Load { target, access, reserves } => {
                let places = self.locate(&mut state, &access.address);
                let value = self.receive(&mut state, &places, *target);
                let loads = self.access(&places, state.guard, access, Some(&value), None);
                if *reserves {
                    if !std::mem::replace(&mut point.reserving, true) {
                        point.reserved.clear();
                    }
                    point.reserved.push(loads);
                }
            }
            Op::Store { access, value, paired, token } => {
                let places = self.locate(&mut state, &access.address);
                let value = self.legal(&mut state, value);
                let stores = self.access(&places, state.guard, access, None, Some(&value));
                if *paired && !point.reserved.is_empty() {
                    self.pair(&point.reserved.remove(0), &stores);
                }
                if let Some(token) = token {
                    state.registers.set(*token, (terms.value(Value::ZERO), Dependent::Always));
                }
            }
            Op::Update(update) => self.update(&mut state, update),
            Op::Fence { tags, addresses } => {
                addresses.iter().for_each(|address| _ = self.locate(&mut state, address));
                self.events.all.push(self.event(state.guard, *tags));
            }
            Op::Branch { condition, target, .. } => {
                let counts = *target <= point.next && self.is_bounded(&state, condition)?;
                let taken = terms.is_true(&self.legal(&mut state, condition));
                self.fork(&point, &mut state, taken, *target, counts);
            }
            Op::Choose { target } => {
                point.chose = true;
                let taken =
                    terms.variable(Sort::Bool, format!("choice{}_{}", self.thread, self.steps));
                self.fork(&point, &mut state, taken, *target, true);
            }
            Op::EnterLoop { head } => _ = point.rounds.remove(head),
            Op::Assume { condition } | Op::Await { condition } => {
                let holds = terms.is_true(&self.legal(&mut state, condition));
                let fails = terms.and([state.guard, terms.not(holds)]);
                let is_stated = self.program.has_assumptions && !op.may_block();
                self.events.false_assumptions.extend(is_stated.then_some(fails));
                if is_stated || op.may_block() {
                    self.events.hold_ups.push((self.thread, fails));
                }
                state.guard = terms.and([state.guard, holds]);
            }
            Op::FailAssertion => {
                let cause = "bounded model checking does not handle `assert`";
                self.fault(&mut state, TRUE, || Error::unsupported(cause));
            }
            Op::Refuse { cause } => self.fault(&mut state, TRUE, || Error::unsupported(cause)),
        }
        let next = point.next + 1;
        self.go(point, state, next);
        Ok(())
    }

    /// Whether a backward jump on `condition` counts against `--unroll`.
    fn is_bounded(&self, state: &State, condition: &Expr) -> Result<bool> {
        let (value, dependent) = state.evaluate(self.terms, condition);
        match dependent {
            _ if matches!(condition, Expr::Constant(_)) => Ok(true),
            Dependent::Always => Ok(true),
            Dependent::Never if self.terms.known_value(&value).is_some() => Ok(false),
            _ => Err(Error::unsupported(
                "bmc cannot encode a loop on a counter that differs from path to path",
            )
            .with_help("`drover run --verdict` takes each path on its own")),
        }
    }

    /// Sends the paths on which `taken` holds to `target`, and leaves the others in `state`.
    fn fork(
        &mut self,
        point: &Point,
        state: &mut State,
        taken: SmtTerm,
        target: usize,
        counts: bool,
    ) {
        let terms = self.terms;
        let (mut point, jumping) =
            (point.clone(), State { guard: terms.and([state.guard, taken]), ..state.clone() });
        state.guard = terms.and([state.guard, terms.not(taken)]);
        if target <= point.next && counts {
            let rounds = point.rounds.entry(target).or_default();
            *rounds += 1;
            if *rounds > self.unroll {
                self.events.cut_offs.push((self.thread, jumping.guard));
                return self.stop(jumping);
            }
        }
        self.go(point, jumping, target);
    }

    fn go(&mut self, mut point: Point, state: State, next: usize) {
        if state.guard == FALSE {
            return;
        }
        if next <= point.next || self.code.get(next).is_none_or(|next| next.span != self.span) {
            (point.reserving, point.chose) = (false, false);
        }
        point.next = next;
        point
            .rounds
            .retain(|head, _| self.loops.get(head).is_some_and(|inside| inside.contains(&next)));
        match self.pending.entry(point) {
            Entry::Vacant(free) => _ = free.insert(state),
            Entry::Occupied(mut known) => known.get_mut().merge(self.terms, &state),
        }
    }

    fn update(&mut self, state: &mut State, update: &Update) {
        let (terms, access) = (self.terms, &update.access);
        let places = self.locate(state, &access.address);
        let old = self.receive(state, &places, update.old);
        let mut failed = FALSE;
        if let Some(guard) = &update.guard {
            let succeeds = terms.is_true(&self.legal(state, &guard.condition));
            if let Some(tags) = guard.failed_tags {
                failed = terms.and([state.guard, terms.not(succeeds)]);
                self.access(&places, failed, &Access { tags, ..access.clone() }, Some(&old), None);
            } else {
                let waits = terms.and([state.guard, terms.not(succeeds)]);
                self.events.hold_ups.push((self.thread, waits));
            }
            state.guard = terms.and([state.guard, succeeds]);
        }
        let new = self.legal(state, &update.value);
        if update.single_event {
            let both = Access { tags: access.tags | update.write_tags, ..access.clone() };
            self.access(&places, state.guard, &both, Some(&old), Some(&new));
        } else {
            let write = Access { tags: update.write_tags, ..access.clone() };
            let reads = self.access(&places, state.guard, access, Some(&old), None);
            let writes = self.access(&places, state.guard, &write, None, Some(&new));
            self.pair(&reads, &writes);
        }
        state.guard = terms.rejoin(state.guard, failed);
    }

    /// Ends the paths on which `condition` holds with an error.
    fn fault(&mut self, state: &mut State, condition: SmtTerm, error: impl FnOnce() -> Error) {
        let (terms, source) = (self.terms, &self.program.source);
        let reached = terms.and([state.guard, condition]);
        if reached != FALSE {
            self.events.faults.push((self.thread, reached, error().at(source, self.span)));
            state.guard = terms.and([state.guard, terms.not(condition)]);
        }
    }

    /// The value of an expression that is stored or tested, and so has to have one.
    fn legal(&mut self, state: &mut State, expr: &Expr) -> Symbolic {
        let (value, _) = state.evaluate(self.terms, expr);
        self.fault(state, value.illegal, || Error::input(ILLEGAL));
        Symbolic { illegal: FALSE, ..value }
    }

    fn locate(&mut self, state: &mut State, address: &Expr) -> Places {
        let (terms, memory) = (self.terms, &self.program.memory);
        let address = self.legal(state, address);
        let cells = address.targets.iter().flat_map(|&variable| memory.cells(variable));
        let places = cells.map(|cell| (cell, terms.is(&address, memory.address(cell))));
        let places: Places = places.filter(|&(_, here)| here != FALSE).collect();
        let nowhere = terms.not(terms.or(places.iter().map(|&(_, here)| here)));
        self.fault(state, nowhere, || {
            Error::input("an allowed execution accesses an address outside every location")
        });
        places
    }

    /// Puts the unknown result of a read of `places` into `target`.
    fn receive(&self, state: &mut State, places: &Places, target: Register) -> Symbolic {
        let targets = places.iter().flat_map(|(place, _)| &self.stored[place.index()]);
        let value = self.terms.unknown(self.events.all.len(), &targets.copied().collect());
        state.registers.set(target, (value.clone(), Dependent::Always));
        value
    }

    fn event(&self, guard: SmtTerm, tags: Tags) -> GuardedEvent {
        let (thread, span) = (Some(self.thread), self.span);
        let names = &self.program.tags;
        let operand = names
            .has_ranks()
            .then(|| OperandOrder { rank: names.rank_of(tags), rounds: self.rounds.clone() });
        GuardedEvent {
            thread,
            guard,
            location: None,
            read: None,
            written: None,
            tags,
            bytes: 0,
            span,
            operand,
        }
    }

    fn access(
        &mut self,
        places: &Places,
        guard: SmtTerm,
        access: &Access,
        read: Option<&Symbolic>,
        written: Option<&Symbolic>,
    ) -> Vec<usize> {
        let first = self.events.all.len();
        for &(location, here) in places.iter().filter(|_| guard != FALSE) {
            self.events.all.push(GuardedEvent {
                location: Some(location),
                read: read.cloned(),
                written: written.cloned(),
                bytes: access.bytes,
                ..self.event(self.terms.and([guard, here]), access.tags)
            });
        }
        (first..self.events.all.len()).collect()
    }

    fn pair(&mut self, reads: &[usize], writes: &[usize]) {
        let GuardedEvents { all, pairs, .. } = &mut *self.events;
        for (&read, &write) in itertools::iproduct!(reads, writes) {
            if all[read].location == all[write].location {
                pairs.push((read, write, self.terms.and([all[read].guard, all[write].guard])));
            }
        }
    }
}
