//! Follows values through rf as it is chosen, and says when a path or a goal becomes impossible.

use std::collections::VecDeque;

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::terms::{Term, TermId};
use super::{Ending, EventId, Skeleton};
use crate::program::{BinaryOp, Proposition, Value};
use crate::source::Error;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Slot {
    #[default]
    Unknown,
    Known(Value),
    /// The result of an illegal operation, which is this term.
    Illegal(TermId),
}

/// What has to happen when a term gets its value.
#[derive(Clone, Debug, Default)]
struct Uses {
    users: SmallVec<[TermId; 4]>,
    must_be_true: bool,
    must_be_false: bool,
    in_goal: bool,
    written: bool,
    observed: bool,
    /// Any of the above but `observed`.
    active: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Mark {
    known: usize,
    waiting: usize,
    illegal: Option<TermId>,
}

/// Made with only the constants known. [`Valuation::supply`] adds a value, and
/// [`Valuation::undo`] takes it back, whether or not it was accepted.
#[derive(Clone)]
pub struct Valuation<'a> {
    skeleton: &'a Skeleton<'a>,
    goals: &'a [&'a Proposition],
    slots: Vec<Slot>,
    uses: Vec<Uses>,
    known: Vec<TermId>,
    /// Inputs whose source had no value yet, as (source, input).
    waiting: Vec<(TermId, TermId)>,
    /// An illegal operation whose result is stored, tested or observed.
    illegal: Option<TermId>,
}

impl<'a> Valuation<'a> {
    /// `None` if the constants alone rule out the path or one of `goals`.
    pub fn new(skeleton: &'a Skeleton<'a>, goals: &'a [&'a Proposition]) -> Option<Self> {
        let count = skeleton.terms.len();
        let mut uses = Vec::from_iter(std::iter::repeat_with(Uses::default).take(count));
        for (user, (term, _)) in TermId::all(count).zip(&skeleton.terms) {
            term.operands().into_iter().for_each(|operand| uses[operand].users.push(user));
        }
        for &(term, truth) in &skeleton.constraints {
            *if truth { &mut uses[term].must_be_true } else { &mut uses[term].must_be_false } =
                true;
        }
        goals.iter().for_each(|goal| {
            goal.for_each_column(&mut |column| uses[skeleton.columns[column]].in_goal = true)
        });
        skeleton
            .events
            .iter()
            .filter_map(|event| event.written)
            .for_each(|term| uses[term].written = true);
        skeleton.columns.iter().for_each(|&term| uses[term].observed = true);
        for used in &mut uses {
            used.active = !used.users.is_empty() || used.is_tested() || used.written;
        }
        let (slots, known) = (vec![Slot::Unknown; count], Vec::with_capacity(count));
        let mut valuation =
            Valuation { skeleton, goals, slots, uses, known, waiting: Vec::new(), illegal: None };
        for (id, (term, _)) in TermId::all(count).zip(&skeleton.terms) {
            if let Term::Constant(value) = term {
                valuation.set(id, Slot::Known(*value));
            }
        }
        (valuation.propagate(0) && valuation.goals_may_hold()).then_some(valuation)
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { known: self.known.len(), waiting: self.waiting.len(), illegal: self.illegal }
    }

    #[inline]
    pub fn undo(&mut self, mark: Mark) {
        for &term in &self.known[mark.known..] {
            self.slots[term] = Slot::Unknown;
        }
        self.known.truncate(mark.known);
        self.waiting.truncate(mark.waiting);
        self.illegal = mark.illegal;
    }

    /// Gives `input` the value of `source`, now or once that is known. False if the path or a goal
    /// cannot hold with it.
    #[inline]
    pub fn supply(&mut self, input: TermId, source: TermId) -> bool {
        if self.slots[source] == Slot::Unknown {
            self.waiting.push((source, input));
            return true;
        }
        self.set(input, self.slots[source]);
        !self.uses[input].active || self.propagate(self.known.len() - 1)
    }

    pub fn value(&self, term: TermId) -> Option<Value> {
        match self.slots[term] {
            Slot::Known(value) => Some(value),
            _ => None,
        }
    }

    /// What the event writes, or else what it reads.
    pub fn event_value(&self, event: EventId) -> Option<Value> {
        let event = &self.skeleton.events[event];
        self.value(event.written.or(event.read)?)
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> Option<Value> {
        let value = self.value(self.skeleton.columns[column])?;
        Some(self.skeleton.program.observed[column].integer.cast(value))
    }

    /// The shown columns, once every read that they need has its value.
    #[inline]
    pub fn final_state(&self) -> impl Iterator<Item = Value> {
        let shown = 0..self.skeleton.program.shown;
        shown.map(|column| self.column(column).expect("a finished execution has its final values"))
    }

    /// For each term, how its value can matter.
    pub fn influences(&self) -> Vec<Influence> {
        let mut influences = vec![Influence::default(); self.uses.len()];
        for (id, used) in TermId::all(self.uses.len()).rev().map(|id| (id, &self.uses[id])) {
            let mut own = Influence {
                tested: used.is_tested(),
                written: used.written,
                observed: used.observed,
            };
            for user in used.users.iter().map(|&user| influences[user]) {
                own.tested |= user.tested;
                own.written |= user.written;
                own.observed |= user.observed;
            }
            influences[id] = own;
        }
        influences
    }

    /// The reads whose values the goals are computed from, nearest first. From each, it goes on
    /// to the reads that feed the writes of its location.
    pub fn reads_behind_goals(&self) -> Vec<EventId> {
        let Skeleton { events, terms, finals, .. } = self.skeleton;
        let mut pending: VecDeque<TermId> =
            TermId::all(terms.len()).filter(|&term| self.uses[term].in_goal).collect();
        let (mut seen, mut reads) = (vec![false; terms.len()], Vec::new());
        while let Some(term) = pending.pop_front() {
            if std::mem::replace(&mut seen[term], true) {
                continue;
            }
            pending.extend(terms[term].0.operands());
            if matches!(terms[term].0, Term::Input(_)) {
                let read = events.iter().position(|event| event.read == Some(term));
                let reader = read.or_else(|| finals.iter().position(|&last| last == Some(term)));
                let location = reader.and_then(|reader| events[reader].location());
                let sources = events.iter().filter(|event| event.location() == location);
                pending.extend(sources.filter_map(|event| event.written));
                reads.extend(read.map(EventId::at));
            }
        }
        reads
    }

    /// Whether anything is computed from the term, or asked of it.
    pub fn is_active(&self, term: TermId) -> bool {
        self.uses[term].active
    }

    /// Whether some choice of rf might make a value wait for itself.
    pub fn may_be_cyclic(&self) -> bool {
        self.uses.iter().zip(&self.slots).any(|(used, slot)| used.written && *slot == Slot::Unknown)
    }

    /// With every input supplied: whether some value is still waiting for itself. A cycle of mere
    /// copies does not count unless the value is tested, shown or stored in another form: any value
    /// satisfies it, and none matters. Reads without an [`Influence`] need not have been supplied.
    pub fn is_cyclic(&self) -> bool {
        let is_open = |term: TermId| self.slots[term] == Slot::Unknown;
        let is_copy = |term: TermId| matches!(self.skeleton.terms[term].0, Term::Input(_));
        let matters = |(term, used): (TermId, &Uses)| {
            is_open(term) && (used.is_tested() || used.observed || (used.written && !is_copy(term)))
        };
        self.waiting.iter().any(|&(_, input)| is_open(input))
            && TermId::all(self.uses.len()).zip(&self.uses).any(matters)
    }

    /// For a valuation that [is cyclic](Self::is_cyclic): an input on a cycle, and the values to try
    /// for it. These are 0, those that the test sets against an open value, and one that is new.
    /// Where such values are only copied and compared for equality, any other behaves as the new one.
    pub fn free_input(&self) -> (TermId, Vec<Value>) {
        let Skeleton { terms, program, .. } = self.skeleton;
        let is_open = |term: &TermId| self.slots[*term] == Slot::Unknown;
        let awaited = |&term: &TermId| match terms[term].0 {
            Term::Input(_) => self.waiting.iter().find(|it| it.1 == term).map(|it| it.0),
            other => other.operands().into_iter().find(is_open),
        };
        let start = self.waiting.iter().map(|&(_, input)| input).find(is_open);
        // Each open term waits for another, so after this many steps the walk is on a cycle.
        let mut walk = std::iter::successors(start, awaited).skip(terms.len());
        let input = walk.find(|&term| matches!(terms[term].0, Term::Input(_)));

        let mut values = IndexSet::from([Value::ZERO]);
        for proposition in program.filter.iter().chain([&program.condition.proposition]) {
            proposition.for_each_value(&mut |value| _ = values.insert(value));
        }
        let operands =
            TermId::all(terms.len()).filter(is_open).flat_map(|it| terms[it].0.operands());
        let known = operands.chain(self.skeleton.columns.iter().copied());
        values.extend(known.filter_map(|term| self.value(term)));
        values.extend((1..).map(Value::Int).find(|value| !values.contains(value)));
        (input.expect("a cycle of values passes through a read"), values.into_iter().collect())
    }

    /// Gives an input on a cycle a value. False if the cycle does not bring that value back to it,
    /// or if the path or a goal cannot hold with it.
    pub fn invent(&mut self, input: TermId, value: Value) -> bool {
        self.set(input, Slot::Known(value));
        self.propagate(self.known.len() - 1)
            && self.waiting.iter().all(|&(source, input)| {
                self.slots[source] == Slot::Unknown || self.slots[source] == self.slots[input]
            })
    }

    /// What is wrong with the execution, if the model allows it.
    #[inline]
    pub fn fault(&self) -> Option<Error> {
        match (self.illegal, &self.skeleton.ending) {
            (Some(_), _) | (_, Ending::BadAddress(..) | Ending::Refused(..)) => {
                self.describe_fault()
            }
            _ => None,
        }
    }

    /// Whether the fault is an access outside every variable. One inside a variable, where no
    /// location starts, is a mixed-size access instead.
    pub fn is_out_of_bounds(&self) -> bool {
        let (None, Ending::BadAddress(address, _)) = (self.illegal, &self.skeleton.ending) else {
            return false;
        };
        self.value(*address).is_some_and(|address| match address {
            Value::Int(_) => true,
            Value::Address(variable, offset) => {
                let variable = self.skeleton.program.memory.variable(variable);
                !(0..i64::from(variable.bytes())).contains(&offset)
            }
        })
    }

    #[cold]
    fn describe_fault(&self) -> Option<Error> {
        let program = self.skeleton.program;
        let show = |value| program.show_value(value, crate::program::IntType::I64);
        if let Some(id) = self.illegal {
            let (term, span) = self.skeleton.terms[id];
            let operands: Vec<Value> =
                term.operands().iter().filter_map(|&operand| self.value(operand)).collect();
            let cause = match operands.iter().any(|value| matches!(value, Value::Address(..))) {
                true => "does arithmetic that has no meaning on an address",
                false => "divides by zero",
            };
            let operands: Vec<String> = operands.into_iter().map(show).collect();
            let message =
                format!("an allowed execution {cause} (operands: {})", operands.join(", "));
            return Some(program.source.error(span, message));
        }
        match &self.skeleton.ending {
            Ending::Refused(cause, span) => Some(program.source.unsupported(*span, cause.clone())),
            Ending::BadAddress(address, span) => Some(match self.value(*address)? {
                integer @ Value::Int(_) => {
                    let message = format!(
                        "an allowed execution dereferences the integer {}, which is not an address",
                        show(integer)
                    );
                    program.source.error(*span, message)
                }
                label if program.memory.is_label(label) => {
                    let message = format!(
                        "an allowed execution accesses the code at {}, which needs the variant `ifetch` of AArch64",
                        show(label)
                    );
                    program.source.unsupported(*span, message)
                }
                address => {
                    let message = format!(
                        "an allowed execution accesses {}, where no location fits: out of bounds, or a mixed-size access that the code does not show",
                        show(address)
                    );
                    program.source.unsupported(*span, message)
                }
            }),
            _ => None,
        }
    }

    #[inline]
    fn set(&mut self, term: TermId, slot: Slot) {
        self.slots[term] = slot;
        self.known.push(term);
    }

    /// Draws the consequences of `known[from..]`, which grows meanwhile.
    fn propagate(&mut self, mut from: usize) -> bool {
        let mut goal_changed = false;
        while let Some(&term) = self.known.get(from) {
            from += 1;
            let (used, slot) = (&self.uses[term], self.slots[term]);
            match slot {
                Slot::Known(value) if used.rules_out(value) => return false,
                Slot::Illegal(cause) if used.is_tested() || used.written || used.observed => {
                    self.illegal = Some(cause)
                }
                _ => {}
            }
            goal_changed |= used.in_goal;
            for at in 0..if used.written { self.waiting.len() } else { 0 } {
                let (source, input) = self.waiting[at];
                if source == term && self.slots[input] == Slot::Unknown {
                    self.set(input, slot);
                }
            }
            for at in 0..self.uses[term].users.len() {
                let user = self.uses[term].users[at];
                if self.slots[user] == Slot::Unknown {
                    match self.compute(user) {
                        Slot::Unknown => {}
                        result => self.set(user, result),
                    }
                }
            }
        }
        !goal_changed || self.goals_may_hold()
    }

    fn compute(&self, id: TermId) -> Slot {
        let result = |value: Option<Value>| value.map_or(Slot::Illegal(id), Slot::Known);
        match self.skeleton.terms[id].0 {
            Term::Constant(_) | Term::Input(_) => Slot::Unknown,
            Term::Unary(op, a) => match self.slots[a] {
                Slot::Known(a) => result(op.apply(a)),
                other => other,
            },
            Term::Binary(op, a, b) => match (op, self.slots[a], self.slots[b]) {
                (_, Slot::Known(a), Slot::Known(b)) => result(op.apply(a, b)),
                (BinaryOp::And | BinaryOp::Mul, Slot::Known(Value::ZERO), _)
                | (BinaryOp::And | BinaryOp::Mul, _, Slot::Known(Value::ZERO)) => {
                    Slot::Known(Value::ZERO)
                }
                // Waiting for both keeps the result the same in whichever order they come.
                (_, Slot::Unknown, _) | (_, _, Slot::Unknown) => Slot::Unknown,
                (_, illegal @ Slot::Illegal(_), _) | (_, _, illegal) => illegal,
            },
            Term::Select(condition, a, b) => match self.slots[condition] {
                Slot::Known(condition) => self.slots[if condition.is_true() { a } else { b }],
                other => other,
            },
        }
    }

    fn goals_may_hold(&self) -> bool {
        self.goals.iter().all(|goal| goal.evaluate(&|column| self.column(column)) != Some(false))
    }
}

impl Uses {
    fn rules_out(&self, value: Value) -> bool {
        if value.is_true() { self.must_be_false } else { self.must_be_true }
    }

    fn is_tested(&self) -> bool {
        self.must_be_true || self.must_be_false || self.in_goal
    }
}

/// Where a value, or one computed from it in the same thread, ends up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Influence {
    /// In a branch, an address, the filter or the goal.
    pub tested: bool,
    pub written: bool,
    pub observed: bool,
}
