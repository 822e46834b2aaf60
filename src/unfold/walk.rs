//! Runs a thread symbolically, forking wherever what it does next depends on a read.

use std::cell::{Cell, OnceCell};
use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::path::{Dependency, Ending, Event, Link, Path};
use super::prefix::Prefix;
use super::symbolic::{Sources, Symbolic, evaluate};
use super::terms::{Term, TermId, Terms, reachable};
use super::{base, bystanders};
use crate::program::{
    Access, BinaryOp, Control, Expr, LocationId, Op, Place, Program, Register, Statement, Tags,
    Update, Value, VariableId,
};
use crate::source::{Result, Span, limits};

pub(super) struct Walker<'a> {
    pub program: &'a Program,
    pub unroll: usize,
    /// The variables whose address a read may return.
    pub escaped: &'a BTreeSet<VariableId>,
    pub poll: &'a dyn Fn() -> Result<()>,
    /// The sizes of all paths so far, in every thread.
    pub unfolded: Cell<usize>,
}

/// Why a prefix goes no further.
enum Stop {
    Ends(Ending),
    Impossible,
}

impl Walker<'_> {
    pub fn paths(&self, thread: usize) -> Result<Vec<Path>> {
        let (program, mut terms) = (self.program, Terms::default());
        let constant = |&(_, value): &(_, Value)| {
            Symbolic::constant(terms.add(Term::Constant(value), Span::default()))
        };
        let registers = program.threads[thread].registers.iter().map(constant).collect();
        let now = Prefix::new(registers);
        let mut walk = Walk {
            walker: self,
            thread,
            terms,
            now,
            forks: Vec::new(),
            waiting: 0,
            bystanders: OnceCell::new(),
        };
        let mut paths = Vec::new();
        for walked in 1.. {
            if let Stop::Ends(ending) = walk.run()? {
                let path = walk.finish(ending);
                self.unfolded.update(|size| size + path.size());
                paths.push(path);
            }
            limits::PATHS
                .check(walked + walk.forks.len())
                .map_err(|error| error.at(&program.source, walk.now.span))?;
            let Some(fork) = walk.forks.pop() else { break };
            walk.waiting -= fork.size();
            walk.now = fork;
            (self.poll)()?;
        }
        Ok(paths)
    }
}

struct Walk<'a> {
    walker: &'a Walker<'a>,
    thread: usize,
    terms: Terms,
    now: Prefix,
    forks: Vec<Prefix>,
    /// The sizes of the forks.
    waiting: usize,
    bystanders: OnceCell<Vec<bool>>,
}

impl Walk<'_> {
    fn run(&mut self) -> Result<Stop> {
        let program = self.walker.program;
        while let Some(statement) = program.threads[self.thread].code.get(self.now.next) {
            let now = &mut self.now;
            now.steps += 1;
            now.instruction +=
                usize::from(std::mem::replace(&mut now.span, statement.span) != statement.span);
            now.control.retain(|&(end, _)| now.next < end);
            let within_limits = limits::STEPS
                .check(now.steps)
                .and_then(|()| limits::UNFOLDED.check(self.walker.unfolded.get() + self.waiting))
                .and_then(|()| limits::EVENTS.check(now.path.events.len()));
            within_limits.map_err(|error| error.at(&program.source, statement.span))?;
            if let Err(stop) = self.step(&statement.op) {
                return Ok(stop);
            }
        }
        Ok(Stop::Ends(Ending::Finished))
    }

    /// A fork runs the same statement again with one more constraint, so a statement takes all its
    /// decisions before it changes the path.
    fn step(&mut self, op: &Op) -> Result<(), Stop> {
        match op {
            Op::Assign { target, value } => {
                let mut value = self.evaluate(value);
                value.varies |= self.now.chose_in == Some(self.now.instruction);
                self.now.registers[target.index()] = value;
            }
            Op::Load { target, access, reserves } => {
                let (event, address) = self.access(access)?;
                let load = self.read(event, &address, *target);
                if *reserves {
                    let Prefix { reserved, path, instruction, .. } = &mut self.now;
                    reserved.retain(|&earlier| path.events[earlier].instruction == *instruction);
                    reserved.push(load);
                }
            }
            Op::Store { access, value, paired, token } => {
                let (event, address) = self.access(access)?;
                let value = self.evaluate(value);
                let partner =
                    (*paired && !self.now.reserved.is_empty()).then(|| self.now.reserved.remove(0));
                let store = self.write(event, &address, &value, partner);
                if let Some(token) = token {
                    let term = self.term(Term::Constant(Value::ZERO));
                    self.now.registers[token.index()] = Symbolic::given_by(store, term);
                }
            }
            Op::Update(update) => self.update(update)?,
            Op::Fence { tags, addresses } => self.fence(*tags, addresses)?,
            Op::Branch { condition, target, control } => {
                return self.branch(condition, *target, *control);
            }
            Op::Choose { target } => {
                self.now.chose_in = Some(self.now.instruction);
                let mut goes_on = self.now.clone();
                goes_on.next += 1;
                self.fork(goes_on);
                return self.jump(*target, true);
            }
            Op::EnterLoop { head } => self.now.jumps_back.retain(|(target, _)| target != head),
            Op::Assume { condition } => {
                let condition = self.evaluate(condition).term;
                self.assume(condition)?;
            }
            Op::Refuse { cause } => {
                return Err(Stop::Ends(Ending::Refused(cause.clone(), self.now.span)));
            }
        }
        self.now.next += 1;
        Ok(())
    }

    fn branch(&mut self, condition: &Expr, target: usize, control: Control) -> Result<(), Stop> {
        let is_conditional = !matches!(condition, Expr::Constant(_));
        let mut condition = self.evaluate(condition);
        condition.term = self.terms.as_condition(condition.term, self.now.span);
        // As in herd7, a loop on a counter runs to its end.
        let is_counter =
            is_conditional && !condition.varies && self.terms.constant(condition.term).is_some();
        let taken = self.join_at_once(condition.term, target) || self.decide(condition.term);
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
        let thread = &self.walker.program.threads[self.thread];
        let bystanders = self.bystanders.get_or_init(|| bystanders::of(thread));
        let registers = self.now.registers.iter().zip(bystanders);
        let constants = registers
            .filter(|(_, is_bystander)| !**is_bystander)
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

    /// Takes both ways of a branch as one path, if it skips nothing but assignments to bystanders.
    fn join_at_once(&mut self, condition: TermId, target: usize) -> bool {
        let thread = &self.walker.program.threads[self.thread];
        let Some(skipped) = thread.code.get(self.now.next + 1..target) else { return false };
        let is_bystander = |register: Register| {
            self.bystanders.get_or_init(|| bystanders::of(thread))[register.index()]
        };
        if !skipped.iter().all(
            |statement| matches!(statement.op, Op::Assign { target, .. } if is_bystander(target)),
        ) {
            return false;
        }
        for Statement { op, span } in skipped {
            if let Op::Assign { target, value } = op {
                let (old, new) = (
                    self.now.registers[target.index()].term,
                    evaluate(value, &self.now.registers, &mut self.terms, *span).term,
                );
                self.now.registers[target.index()].term =
                    self.term(Term::Select(condition, old, new));
            }
        }
        true
    }

    fn jump(&mut self, target: usize, bounded: bool) -> Result<(), Stop> {
        let now = &mut self.now;
        if target <= now.next {
            let known = now.jumps_back.iter().position(|&(known, _)| known == target);
            let jumps =
                known.map_or(0, |at| now.jumps_back.swap_remove(at).1) + usize::from(bounded);
            if jumps > self.walker.unroll {
                return Err(Stop::Ends(Ending::CutOff));
            }
            now.jumps_back.push((target, jumps));
            now.instruction += 1;
        }
        now.next = target;
        Ok(())
    }

    fn update(&mut self, update: &Update) -> Result<(), Stop> {
        let (mut event, address) = self.access(&update.access)?;
        if let Some(guard) = &update.guard {
            let old = self.input(self.now.path.events.len());
            let overwritten = std::mem::replace(&mut self.now.registers[update.old.index()], old);
            let condition = self.evaluate(&guard.condition).term;
            self.now.registers[update.old.index()] = overwritten;
            match guard.failed_tags {
                None => self.assume(condition)?,
                Some(_) if self.decide(condition) => {}
                Some(tags) => {
                    self.read(Event { tags, ..event }, &address, update.old);
                    return Ok(());
                }
            }
        }
        let read = self.read(event.clone(), &address, update.old);
        let mut value = self.evaluate(&update.value);
        if update.single_event {
            value.sources.0.retain(|(source, _)| usize::from(*source) != read);
            self.depend(Link::Data, &value.sources, read);
            let event = &mut self.now.path.events[read];
            (event.written, event.tags) = (Some(value.term), event.tags | update.write_tags);
        } else {
            event.tags = update.write_tags;
            self.write(event, &address, &value, Some(read));
        }
        Ok(())
    }

    fn fence(&mut self, tags: Tags, addresses: &[Expr]) -> Result<(), Stop> {
        let (mut locations, mut sources) = (SmallVec::new(), Sources::default());
        for address in addresses {
            let address = self.evaluate(address);
            locations.push(self.locate(address.term)?);
            sources.add(&address.sources);
        }
        self.push(Event { tags, locations, ..Event::default() }, &sources);
        Ok(())
    }

    /// The event without its values, and what its address depends on.
    fn access(&mut self, access: &Access) -> Result<(Event, Sources), Stop> {
        let address = self.evaluate(&access.address);
        let locations = smallvec::smallvec![self.locate(address.term)?];
        Ok((
            Event { tags: access.tags, bytes: access.bytes, locations, ..Event::default() },
            address.sources,
        ))
    }

    fn read(&mut self, event: Event, address: &Sources, target: Register) -> usize {
        let value = self.input(self.now.path.events.len());
        let read = self.push(Event { read: Some(value.term), ..event }, address);
        self.now.registers[target.index()] = value;
        read
    }

    fn write(
        &mut self,
        event: Event,
        address: &Sources,
        value: &Symbolic,
        partner: Option<usize>,
    ) -> usize {
        let write = self.push(Event { written: Some(value.term), ..event }, address);
        self.depend(Link::Data, &value.sources, write);
        self.depend(Link::Rmw, &partner.map(Sources::of).unwrap_or_default(), write);
        write
    }

    fn push(&mut self, event: Event, address: &Sources) -> usize {
        let (now, mut control) = (&mut self.now, Sources::default());
        let id = now.path.events.len();
        now.path.events.push(Event {
            thread: Some(self.thread),
            instruction: now.instruction,
            span: now.span,
            ..event
        });
        now.control.iter().for_each(|(_, sources)| control.add(sources));
        self.depend(Link::Control, &control, id);
        self.depend(Link::Address, address, id);
        id
    }

    fn depend(&mut self, link: Link, sources: &Sources, to: usize) {
        let dependency =
            |&(from, picked): &(u16, bool)| Dependency { link, picked, from: from.into(), to };
        self.now.path.dependencies.extend(sources.0.iter().map(dependency));
    }

    /// Takes one path for each location that `address` may be, and one on which it is none.
    fn locate(&mut self, address: TermId) -> Result<LocationId, Stop> {
        let memory = &self.walker.program.memory;
        let bad_address = Stop::Ends(Ending::BadAddress(address, self.now.span));
        if let Some(known) = self.now.value(&self.terms, address) {
            return memory.locate(known).ok_or(bad_address);
        }
        let parts = reachable([address], |id| self.terms.get(id));
        let mut variables = self.walker.escaped.clone();
        variables.extend(parts.into_iter().filter_map(|id| self.terms.constant(id).and_then(base)));
        for location in variables.into_iter().flat_map(|variable| memory.cells(variable)) {
            let candidate = self.term(Term::Constant(memory.address(location)));
            let matches = self.term(Term::Binary(BinaryOp::Equal, address, candidate));
            if self.decide(matches) {
                return Ok(location);
            }
        }
        Err(bad_address)
    }

    /// The truth of `condition` on this path. If it is open, a fork takes it to be true.
    fn decide(&mut self, condition: TermId) -> bool {
        self.now.truth(&self.terms, condition).unwrap_or_else(|| {
            let mut fork = self.now.clone();
            fork.constrain(&self.terms, condition, true);
            self.fork(fork);
            self.now.constrain(&self.terms, condition, false);
            false
        })
    }

    fn fork(&mut self, fork: Prefix) {
        self.waiting += fork.size();
        self.forks.push(fork);
    }

    fn assume(&mut self, condition: TermId) -> Result<(), Stop> {
        match self.now.truth(&self.terms, condition) {
            Some(false) => return Err(Stop::Impossible),
            Some(true) => {}
            None => self.now.constrain(&self.terms, condition, true),
        }
        Ok(())
    }

    fn input(&mut self, read: usize) -> Symbolic {
        Symbolic::given_by(read, self.term(Term::Input(read)))
    }

    fn term(&mut self, term: Term) -> TermId {
        self.terms.add(term, self.now.span)
    }

    fn evaluate(&mut self, expr: &Expr) -> Symbolic {
        evaluate(expr, &self.now.registers, &mut self.terms, self.now.span)
    }

    fn finish(&mut self, ending: Ending) -> Path {
        let mut path = Path { ending, ..std::mem::take(&mut self.now.path) };
        for (column, observed) in self.walker.program.observed.iter().enumerate() {
            match observed.place {
                Place::Register { thread, register } if thread == self.thread => {
                    path.registers.push((column, self.now.registers[register.index()].term));
                }
                _ => {}
            }
        }
        path.take_terms(&self.terms);
        path
    }
}
