//! Runs a thread symbolically, up to where what it does next depends on a read or a choice.
//!
//! Each arm of such a fork runs the same statement again, knowing one thing more. So a statement
//! takes all its decisions before it changes the path.

use smallvec::SmallVec;

use super::inner::{Detail, ExecutedStatement};
use super::path::{Dependency, Ending, Event, EventKind, Fork, Link, Path, Round};
use super::prefix::Prefix;
use super::symbolic::{Sources, Symbolic, evaluate};
use super::terms::{Term, TermId, Terms};
use super::tree::Arm;
use super::{Unfolding, observed_only};
use crate::program::{BinaryOp, Control, Expr, LocationId, Op, Place, Statement, Tags};
use crate::source::{Result, limits};

pub(super) struct Walk<'a> {
    pub unfolding: &'a Unfolding<'a>,
    pub thread: usize,
    pub terms: &'a mut Terms,
    pub now: Prefix,
}

impl Walk<'_> {
    /// Runs from the start of the thread, or on one arm of the fork that it has stopped at.
    pub fn run(&mut self, from: Option<(Fork, Arm)>) -> Result<Ending> {
        if let Some(Err(ending)) = from.map(|(fork, arm)| self.take_arm(fork, arm)) {
            return Ok(ending);
        }
        let program = self.unfolding.program;
        while let Some(statement) = program.threads[self.thread].code.get(self.now.next) {
            let now = &mut self.now;
            now.steps += 1;
            now.instruction +=
                usize::from(std::mem::replace(&mut now.span, statement.span) != statement.span);
            now.control.retain(|&(end, _)| now.next < end);
            let within_limits = limits::STEPS
                .check(now.steps)
                .and_then(|()| limits::EVENTS.check(now.path.events.len()));
            within_limits.map_err(|error| error.at(&program.source, statement.span))?;
            let (at, instruction, first) = (now.next, now.instruction, now.path.events.len());
            if let Err(ending) = self.arrive().and_then(|()| self.step(&statement.op)) {
                return Ok(ending);
            }
            self.now.has_arrived = false;
            if self.unfolding.detail != Detail::Accesses {
                let Path { trace, events, .. } = &mut self.now.path;
                trace.steps.push(ExecutedStatement {
                    statement: at,
                    instruction,
                    events: first..events.len(),
                });
            }
        }
        Ok(Ending::Finished)
    }

    fn take_arm(&mut self, fork: Fork, arm: Arm) -> Result<(), Ending> {
        self.now.forks += 1;
        match (fork, arm) {
            (Fork::Branch(condition) | Fork::Guard(condition), Arm::Truth(truth)) => {
                self.now.constrain(self.terms, condition, truth);
            }
            (Fork::Choice | Fork::KeepRound, Arm::Truth(choice)) => self.now.choice = Some(choice),
            (Fork::Address(address), Arm::Location(Some(location))) => {
                self.constrain_address(address, location, true);
            }
            (Fork::Address(address), Arm::Location(None)) => {
                for location in self.terms.possible_locations(self.unfolding, address) {
                    self.constrain_address(address, location, false);
                }
                return Err(Ending::BadAddress(address, self.now.span));
            }
            _ => unreachable!("{fork:?} has no arm {arm:?}"),
        }
        Ok(())
    }

    fn constrain_address(&mut self, address: TermId, location: LocationId, truth: bool) {
        let constant = self.term(Term::Constant(self.unfolding.program.memory.address(location)));
        let matches = self.term(Term::Binary(BinaryOp::Equal, address, constant));
        self.now.constrain(self.terms, matches, truth);
    }

    /// What happens once before a statement, however often a fork runs it again.
    fn arrive(&mut self) -> Result<(), Ending> {
        if let (Some(rounds), false) = (&self.unfolding.loops.failing_rounds, self.now.has_arrived)
        {
            self.visit(rounds)?;
            self.now.has_arrived = true;
        }
        Ok(())
    }

    fn step(&mut self, op: &Op) -> Result<(), Ending> {
        match op {
            Op::Assign { target, value } => {
                let mut value = self.evaluate(value);
                value.varies |= self.now.chose_in == Some(self.now.instruction);
                self.now.registers[target.index()] = value;
            }
            Op::Load { target, access, reserves } => self.load(*target, access, *reserves)?,
            Op::Store { access, value, paired, token } => {
                self.store(access, value, *paired, *token)?
            }
            Op::Update(update) => self.update(update)?,
            Op::Fence { tags, addresses } => self.fence(*tags, addresses)?,
            Op::Branch { condition, target, control } => {
                return self.branch(condition, *target, *control);
            }
            Op::Choose { target } => {
                let jumps = self.choose(Fork::Choice)?;
                self.now.chose_in = Some(self.now.instruction);
                let thread = &self.unfolding.program.threads[self.thread];
                if jumps && thread.skips_paired_store(self.now.next, *target) {
                    self.now.path.failed_stores.push(self.now.span);
                }
                return self.jump(if jumps { *target } else { self.now.next + 1 }, true);
            }
            Op::EnterLoop { head } => self.now.jumps_back.retain(|(target, _)| target != head),
            Op::Assume { condition } => {
                let condition = self.evaluate(condition).term;
                if !self.unfolding.loops.ends_at_assumptions {
                    self.assume(condition)?;
                } else if !self.decide(condition, Fork::Branch)? {
                    return Err(Ending::Finished);
                }
            }
            Op::Await { condition } => self.await_last_read(condition)?,
            Op::FailAssertion => _ = self.now.path.failed_assertion.get_or_insert(self.now.span),
            Op::Refuse { cause } => return Err(Ending::Refused(cause.clone(), self.now.span)),
        }
        self.now.next += 1;
        Ok(())
    }

    fn branch(&mut self, condition: &Expr, target: usize, control: Control) -> Result<(), Ending> {
        let is_conditional = !matches!(condition, Expr::Constant(_));
        let mut condition = self.evaluate(condition);
        condition.term = self.terms.as_condition(condition.term, self.now.span);
        // As in herd7, a loop on a counter runs to its end.
        let is_counter =
            is_conditional && !condition.varies && self.terms.constant(condition.term).is_some();
        let taken = self.join_at_once(condition.term, target)
            || self.decide(condition.term, Fork::Branch)?;
        let end = match control {
            Control::None => 0,
            Control::Rest => usize::MAX,
            Control::Until(end) => end,
        };
        match self.now.control.iter_mut().find(|(known, _)| *known == end) {
            Some((_, sources)) => sources.add(&condition.sources),
            None if end > 0 && !condition.sources.0.is_empty() => {
                self.now.control.push((end, condition.sources))
            }
            None => {}
        }
        let repeats = taken && target <= self.now.next;
        if repeats && !is_counter {
            self.now.counted.clear();
        }
        let counts_on = repeats && is_counter && self.has_counted(target);
        self.jump(if taken { target } else { self.now.next + 1 }, !counts_on)
    }

    /// Whether a constant has changed since the loop at `head` last repeated. If none has, the
    /// loop has no counter: it spins on a flag that an earlier branch has set.
    fn has_counted(&mut self, head: usize) -> bool {
        let observed_only = self.unfolding.observed_only(self.thread);
        let registers = self.now.registers.iter().zip(observed_only);
        let constants = registers
            .filter(|(_, is_observed_only)| !**is_observed_only)
            .map(|(held, _)| self.terms.constant(held.term))
            .collect();
        match self.now.counted.iter_mut().find(|(known, _)| *known == head) {
            Some((_, earlier)) => std::mem::replace(earlier, constants) != *earlier,
            None => {
                self.now.counted.push((head, constants));
                true
            }
        }
    }

    /// Takes both ways of a branch as one path, if it skips nothing but assignments to registers
    /// that are only observed.
    fn join_at_once(&mut self, condition: TermId, target: usize) -> bool {
        let (unfolding, number) = (self.unfolding, self.thread);
        let (thread, observed_only) =
            (&unfolding.program.threads[number], || unfolding.observed_only(number));
        let Some(skipped) = observed_only::skipped(thread, self.now.next, target, observed_only)
        else {
            return false;
        };
        for Statement { op, span } in skipped {
            if let Op::Assign { target, value } = op {
                let (old, new) = (
                    self.now.registers[target.index()].term,
                    evaluate(value, &self.now.registers, self.terms, *span).term,
                );
                self.now.registers[target.index()].term =
                    self.term(Term::Select(condition, old, new));
            }
        }
        true
    }

    fn jump(&mut self, target: usize, bounded: bool) -> Result<(), Ending> {
        let now = &mut self.now;
        if target <= now.next {
            let known = now.jumps_back.iter().position(|&(known, _)| known == target);
            let jumps =
                known.map_or(0, |at| now.jumps_back.swap_remove(at).1) + usize::from(bounded);
            if jumps > self.unfolding.loops.unroll {
                return Err(Ending::CutOff(now.span));
            }
            now.last_jump_back = now.span;
            now.jumps_back.push((target, jumps));
            now.instruction += 1;
        }
        now.next = target;
        Ok(())
    }

    fn fence(&mut self, tags: Tags, addresses: &[Expr]) -> Result<(), Ending> {
        let (mut locations, mut sources) = (SmallVec::<[LocationId; 2]>::new(), Sources::default());
        for address in addresses {
            let address = self.evaluate(address);
            locations.push(self.locate(address.term)?);
            sources.add(&address.sources);
        }
        let grace_periods = self.unfolding.loops.grace_periods;
        if grace_periods.is_some_and(|it| tags.intersects(it.waits)) && self.choose(Fork::Choice)? {
            return Err(Ending::AwaitsReaders(locations.first().copied(), self.now.span));
        }
        self.push(Event { kind: EventKind::Fence, tags, locations, ..Event::default() }, &sources);
        Ok(())
    }

    pub fn push(&mut self, event: Event, address: &Sources) -> usize {
        let (now, mut control) = (&mut self.now, Sources::default());
        let id = now.path.events.len();
        now.path.events.push(Event {
            thread: Some(self.thread),
            statement: now.next,
            instruction: now.instruction,
            span: now.span,
            ..event
        });
        now.control.iter().for_each(|(_, sources)| control.add(sources));
        self.depend(Link::Control, &control, id);
        self.depend(Link::Address, address, id);
        id
    }

    pub fn depend(&mut self, link: Link, sources: &Sources, to: usize) {
        let dependency =
            |&(from, picked): &(u16, bool)| Dependency { link, picked, from: from.into(), to };
        self.now.path.dependencies.extend(sources.0.iter().map(dependency));
    }

    pub fn locate(&mut self, address: TermId) -> Result<LocationId, Ending> {
        let known =
            self.now.value(self.terms, address).ok_or(Ending::Forks(Fork::Address(address)))?;
        self.unfolding
            .program
            .memory
            .locate(known)
            .ok_or(Ending::BadAddress(address, self.now.span))
    }

    /// The truth of `condition` on this path. If it is open, the path forks.
    pub fn decide(&mut self, condition: TermId, fork: fn(TermId) -> Fork) -> Result<bool, Ending> {
        self.now.truth(self.terms, condition).ok_or(Ending::Forks(fork(condition)))
    }

    /// The arm that this path takes of a free choice.
    pub fn choose(&mut self, fork: Fork) -> Result<bool, Ending> {
        self.now.choice.take().ok_or(Ending::Forks(fork))
    }

    fn await_last_read(&mut self, condition: &Expr) -> Result<(), Ending> {
        let condition = self.evaluate(condition).term;
        if !self.unfolding.loops.may_get_stuck {
            return self.assume(condition);
        }
        if self.decide(condition, Fork::Branch)? { Ok(()) } else { Err(self.spins_on_last_read()) }
    }

    pub fn spins_on_last_read(&self) -> Ending {
        let Prefix { path, forks, span, .. } = &self.now;
        Ending::Spins(Round { events: path.events.len() - 1, forks: *forks, span: *span })
    }

    pub fn assume(&mut self, condition: TermId) -> Result<(), Ending> {
        match self.now.truth(self.terms, condition) {
            Some(false) => return Err(Ending::Impossible),
            Some(true) => {}
            None => self.now.constrain(self.terms, condition, true),
        }
        Ok(())
    }

    pub fn term(&mut self, term: Term) -> TermId {
        self.terms.add(term, self.now.span)
    }

    pub fn evaluate(&mut self, expr: &Expr) -> Symbolic {
        evaluate(expr, &self.now.registers, self.terms, self.now.span)
    }

    pub fn finish(mut self, ending: Ending) -> Path {
        let mut path = Path { ending, ..std::mem::take(&mut self.now.path) };
        for (column, observed) in self.unfolding.program.observed.iter().enumerate() {
            match observed.place {
                Place::Register { thread, register } if thread == self.thread => {
                    path.registers.push((column, self.now.registers[register.index()].term));
                }
                _ => {}
            }
        }
        path.trace.detail = self.unfolding.detail;
        path.take_terms(self.terms);
        path
    }
}
