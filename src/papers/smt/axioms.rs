//! A model's axioms as constraints on clocks. The two encodings differ only in from-read.

use super::Encoding;
use super::events::{GuardedEvent, GuardedEvents};
use super::orders::{Order, ProgramOrder};
use super::script::Section;
use super::terms::{FALSE, SmtTerm, SmtTerms, Sort, TRUE};
use super::values::Symbolic;
use crate::outcome::Monitor;
use crate::program::LocationId;
use crate::program::portable::{ACQUIRE, LOCKED, RELEASE, ST_LD, ST_ST, STRONG};
use crate::source::{Result, limits};

pub struct Axioms<'a> {
    pub terms: &'a SmtTerms,
    pub events: &'a GuardedEvents,
    pub orders: &'a [Order],
    pub encoding: Encoding,
}

impl Axioms<'_> {
    pub fn sections(&self, monitor: &Monitor) -> Result<Vec<Section>> {
        let section =
            |title: &str, constrain: &dyn Fn(usize, &mut Vec<SmtTerm>)| -> Result<Section> {
                let mut assertions = Vec::new();
                for event in
                    (0..self.events.all.len()).filter(|&event| self.event(event).location.is_some())
                {
                    constrain(event, &mut assertions);
                    monitor.poll(0, 0)?;
                    limits::SMT_TERMS.check(self.terms.count())?;
                }
                Ok(Section::new(title, assertions))
            };
        Ok(vec![
            section("Program order", &|event, out| self.program_order(event, out))?,
            section("Read-from, and synchronizes-with", &|event, out| self.read_from(event, out))?,
            section("Write coherence", &|event, out| self.coherence(event, out))?,
            match self.encoding {
                Encoding::Cubic => {
                    section("From-read", &|event, out| self.instantiate_from_read(event, out))?
                }
                Encoding::Quadratic => section("Weak read consistency", &|event, out| {
                    self.read_consistency(event, out)
                })?,
            },
            section("Atomicity", &|event, out| self.atomicity(event, out))?,
        ])
    }

    fn event(&self, id: usize) -> &GuardedEvent {
        &self.events.all[id]
    }

    fn clock(&self, order: &Order, event: usize) -> SmtTerm {
        self.terms.variable(Sort::Int, format!("{}{event}", order.clock))
    }

    fn precedes(&self, order: &Order, earlier: usize, later: usize) -> SmtTerm {
        self.terms.before(self.clock(order, earlier), self.clock(order, later))
    }

    /// A write's place in co.
    pub fn rank(&self, write: usize) -> SmtTerm {
        self.clock(&self.orders[0], write)
    }

    fn co(&self, earlier: usize, later: usize) -> SmtTerm {
        self.precedes(&self.orders[0], earlier, later)
    }

    pub fn rf(&self, write: usize, read: usize) -> SmtTerm {
        self.terms.variable(Sort::Bool, format!("rf{write}_{read}"))
    }

    /// Theorem 4's variable: an upper bound of the writes that precede `read`.
    fn supremum(&self, read: usize) -> SmtTerm {
        self.terms.variable(Sort::Int, format!("sup{read}"))
    }

    /// The other writes of the program to the location of `event`.
    fn rivals(&self, event: usize) -> impl Iterator<Item = usize> {
        let writes = self
            .event(event)
            .location
            .into_iter()
            .flat_map(|location| self.events.writes(location).skip(1));
        writes.map(|(write, _)| write).filter(move |&write| write != event)
    }

    /// The orders that have co or fr from one event to the other.
    fn overwrite_orders(&self, from: usize, to: usize) -> impl Iterator<Item = &Order> {
        self.orders.iter().filter(move |order| {
            order.communication.has_overwrite(self.event(from), self.event(to))
        })
    }

    fn program_order(&self, first: usize, out: &mut Vec<SmtTerm>) {
        let (terms, earlier) = (self.terms, self.event(first));
        if earlier.operand.is_some() {
            return self.partial_program_order(first, out);
        }
        let rest = self.events.all.iter().enumerate().skip(first + 1);
        let rest =
            rest.take_while(|(_, later)| later.thread.is_some() && later.thread == earlier.thread);
        for order in self.orders {
            let ProgramOrder::Preserved { to_stores } = order.program_order else {
                // A chain needs no guards: nothing else constrains an event that does not happen.
                let next = rest.clone().find(|(_, later)| match order.program_order {
                    ProgramOrder::SameLocation => later.location == earlier.location,
                    _ => later.location.is_some(),
                });
                out.extend(next.map(|(second, _)| self.precedes(order, first, second)));
                continue;
            };
            // Whether a fence so far keeps later loads, and later stores, behind this store.
            let mut fenced = [FALSE; 2];
            for (second, later) in rest.clone() {
                if later.location.is_none() {
                    for (fenced, tag) in fenced.iter_mut().zip([ST_LD, ST_ST]) {
                        *fenced = terms.or([
                            *fenced,
                            if later.tags.contains(tag) { later.guard } else { FALSE },
                        ]);
                    }
                    continue;
                }
                let always = is_preserved(earlier, later, to_stores);
                let by_fence = [
                    later.read.as_ref().map(|_| fenced[0]),
                    later.written.as_ref().map(|_| fenced[1]),
                ];
                let kept = if always { TRUE } else { terms.or(by_fence.into_iter().flatten()) };
                out.push(terms.implies(
                    terms.and([earlier.guard, later.guard, kept]),
                    self.precedes(order, first, second),
                ));
            }
        }
    }

    /// With unsequenced operands, a thread is no chain, so each pair gets a constraint.
    fn partial_program_order(&self, first: usize, out: &mut Vec<SmtTerm>) {
        let (terms, events, earlier) = (self.terms, self.events, self.event(first));
        let rest =
            (first + 1..events.all.len()).take_while(|&id| self.event(id).thread == earlier.thread);
        let sequenced = rest.filter(|&id| !events.are_unsequenced(first, id));
        let (fences, accesses): (Vec<_>, Vec<_>) =
            sequenced.partition(|&id| self.event(id).location.is_none());
        for (order, second) in itertools::iproduct!(self.orders, accesses) {
            let later = self.event(second);
            let separates = |&&fence: &&usize| {
                let tags = self.event(fence).tags;
                let orders_it = later.read.is_some() && tags.contains(ST_LD)
                    || later.written.is_some() && tags.contains(ST_ST);
                orders_it && fence < second && !events.are_unsequenced(fence, second)
            };
            let kept = match order.program_order {
                ProgramOrder::SameLocation if later.location != earlier.location => FALSE,
                ProgramOrder::Preserved { to_stores }
                    if !is_preserved(earlier, later, to_stores) =>
                {
                    terms.or(fences.iter().filter(separates).map(|&fence| self.event(fence).guard))
                }
                _ => TRUE,
            };
            let both_happen = terms.and([earlier.guard, later.guard, kept]);
            out.push(terms.implies(both_happen, self.precedes(order, first, second)));
        }
    }

    fn read_from(&self, read: usize, out: &mut Vec<SmtTerm>) {
        let (terms, reader) = (self.terms, self.event(read));
        let Some(value) = &reader.read else { return };
        let choices = self.events.sources(read).map(|(write, _)| self.rf(write, read));
        out.push(terms.implies(reader.guard, terms.or(choices)));
        for (write, written) in self.events.sources(read) {
            let writer = self.event(write);
            let orders = self
                .orders
                .iter()
                .filter(|order| order.communication.has_read_from(writer, reader));
            let ordered = orders.map(|order| self.precedes(order, write, read));
            let facts = [writer.guard, reader.guard, terms.same(value, written)];
            out.push(
                terms.implies(self.rf(write, read), terms.and(facts.into_iter().chain(ordered))),
            );
        }
    }

    fn coherence(&self, write: usize, out: &mut Vec<SmtTerm>) {
        let (terms, writer) = (self.terms, self.event(write));
        for other in self.rivals(write).filter(|&other| writer.written.is_some() && other > write) {
            let in_order = |earlier, later| {
                terms.and(
                    self.overwrite_orders(earlier, later)
                        .map(|order| self.precedes(order, earlier, later)),
                )
            };
            let ordered = match writer.thread {
                None => self.co(write, other),
                Some(_) => terms.or([in_order(write, other), in_order(other, write)]),
            };
            out.push(terms.implies(terms.and([writer.guard, self.event(other).guard]), ordered));
        }
    }

    /// Definition 12: if rf(l) = s and s ≺ s', then l ⪯ s'. One constraint for each l, s and s'.
    fn instantiate_from_read(&self, read: usize, out: &mut Vec<SmtTerm>) {
        let terms = self.terms;
        for later in self.rivals(read).filter(|_| self.event(read).read.is_some()) {
            let ordered = terms.and(
                self.overwrite_orders(read, later).map(|order| self.precedes(order, read, later)),
            );
            out.extend(
                self.overwritten(read, later).into_iter().map(|case| terms.implies(case, ordered)),
            );
        }
    }

    /// Definition 13: the store that l reads is an upper bound of the stores that precede l. One
    /// constraint for each l and s.
    fn read_consistency(&self, read: usize, out: &mut Vec<SmtTerm>) {
        let (terms, reader) = (self.terms, self.event(read));
        if reader.read.is_none() {
            return;
        }
        // It is only bounded by the source: an equality would add nothing, and slows the solver.
        let supremum = self.supremum(read);
        for (write, _) in self.events.sources(read) {
            out.push(
                terms.implies(self.rf(write, read), terms.not_after(supremum, self.rank(write))),
            );
        }
        for write in self.rivals(read) {
            let orders = self.overwrite_orders(read, write);
            let precedes = orders
                .map(|order| terms.not_after(self.clock(order, write), self.clock(order, read)));
            let premise = terms.and([reader.guard, self.event(write).guard, terms.or(precedes)]);
            out.push(terms.implies(premise, terms.not_after(self.rank(write), supremum)));
        }
    }

    /// The cases in which `later` happens and overwrites what `read` saw.
    fn overwritten(&self, read: usize, later: usize) -> Vec<SmtTerm> {
        let (terms, happens) = (self.terms, self.event(later).guard);
        match self.encoding {
            Encoding::Quadratic => {
                vec![terms.and([happens, terms.before(self.supremum(read), self.rank(later))])]
            }
            Encoding::Cubic => {
                let sources = self.events.sources(read).filter(|&(write, _)| write != later);
                sources
                    .map(|(write, _)| {
                        terms.and([happens, self.rf(write, read), self.co(write, later)])
                    })
                    .collect()
            }
        }
    }

    fn atomicity(&self, event: usize, out: &mut Vec<SmtTerm>) {
        let terms = self.terms;
        for &(read, write, paired) in self.events.pairs.iter().filter(|pair| pair.0 == event) {
            for other in self
                .rivals(read)
                .filter(|&other| self.event(other).thread != self.event(read).thread)
            {
                let outside =
                    |case| terms.implies(terms.and([paired, case]), self.co(write, other));
                out.extend(self.overwritten(read, other).into_iter().map(outside));
            }
        }
    }

    /// The value of the last write in co.
    pub fn final_value(&self, location: LocationId) -> Option<Symbolic> {
        let terms = self.terms;
        let mut writes = self.events.writes(location);
        let initial = writes.next()?.1.clone();
        Some(writes.fold(initial, |otherwise, (write, value)| {
            let earlier = self
                .rivals(write)
                .map(|other| terms.implies(self.event(other).guard, self.co(other, write)));
            terms.choose(terms.and(earlier.chain([self.event(write).guard])), value, &otherwise)
        }))
    }
}

/// Whether two accesses in program order stay so without a fence between them.
fn is_preserved(earlier: &GuardedEvent, later: &GuardedEvent, to_stores: bool) -> bool {
    earlier.read.is_some()
        || to_stores && later.written.is_some()
        || earlier.tags.intersects(ACQUIRE | STRONG | LOCKED)
        || later.tags.intersects(RELEASE | STRONG | LOCKED)
}
