//! What one class of event does to the relations that are kept, as operations on rows.
//!
//! For each relation they work out the new event's *column*, the events related to it, and its
//! *row*, the older events that it is related to. What the class rules out is folded away: a plain
//! load is in no `sw`, so its `hb` is that of the event before it.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::ClassId;
use super::folding::Folding;
use super::plan::{Goal, OnlinePlan};
use super::terms::{Classes, Given, Growth, Term, TermId};
use crate::solve::engine::Flags;

/// Where the event stands in co, or its source does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Last,
    Anywhere,
    /// It has neither place nor source, and only its column of the plan's `coherence` is wanted.
    Undecided,
}

/// An index into the rows that the steps work on. The first are the [`Input`]s.
pub type Value = u32;

/// What the graph tells the steps of the new event.
#[derive(Clone, Copy)]
pub enum Input {
    Nothing,
    Itself,
    Older,
    /// These three leave the event itself out.
    Loc,
    Int,
    Sb,
    Rmw,
    Rf,
    CoBefore,
    CoAfter,
    FrBefore,
    FrAfter,
    /// The first of six.
    Dependency,
}

pub const INPUTS: usize = Input::Dependency as usize + 6;
pub const NOTHING: Value = Input::Nothing as Value;
pub const ITSELF: Value = Input::Itself as Value;
pub const OLDER: Value = Input::Older as Value;

/// A `usize` is a slot, or the place of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    And(Value, Value),
    Or(Value, Value),
    Without(Value, Value),
    /// The second if the first is not empty.
    When(Value, Value),
    Among(Value, usize),
    /// The union of the columns of these events.
    Before(Value, usize),
    /// The events whose columns meet these.
    After(Value, usize),
    /// These events, and their columns in a transitive relation.
    Closed(Value, usize),
    SetColumn(Value, usize),
    /// Adds the new event to the columns of these.
    SetRow(Value, usize),
    /// Makes the new event a member if the value is not empty.
    Enter(Value, usize),
}

impl Step {
    fn operands(&mut self) -> impl Iterator<Item = &mut Value> {
        use Step::*;
        let (first, second) = match self {
            And(a, b) | Or(a, b) | Without(a, b) | When(a, b) => (a, Some(b)),
            Among(a, _) | Before(a, _) | After(a, _) | Closed(a, _) => (a, None),
            SetColumn(a, _) | SetRow(a, _) | Enter(a, _) => (a, None),
        };
        std::iter::once(first).chain(second)
    }
}

/// What to look at once the steps have run.
#[derive(Clone, Copy)]
pub enum Test {
    /// A cycle through the event in this slot rejects it. `needs_cycle` is the goal's.
    Acyclic {
        slot: usize,
        column: Value,
        row: Value,
        needs_cycle: bool,
    },
    Empty {
        pairs: Value,
        needs_cycle: bool,
    },
    Flag {
        pairs: Value,
        flag: Flags,
    },
}

pub struct Steps {
    /// Each gives the value after the last.
    pub steps: Vec<Step>,
    pub tests: Vec<Test>,
    /// The sets of classes that the event is a member of.
    pub sets: Vec<usize>,
    /// The slots in which its column is empty.
    pub empty_columns: Vec<usize>,
}

/// The events of a value that are of some classes. Putting such tests off lets most of them merge.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Masked {
    value: Value,
    classes: Classes,
}

fn whole(value: Value) -> Masked {
    Masked { value, classes: Classes::MAX }
}

#[derive(Clone, Copy)]
struct Sides {
    column: Masked,
    row: Masked,
}

struct Builder<'a> {
    plan: &'a OnlinePlan,
    class: ClassId,
    position: Position,
    masks: &'a mut IndexSet<Classes>,
    folding: Folding,
    sides: FxHashMap<TermId, Sides>,
    empty_columns: Vec<usize>,
}

impl Steps {
    /// `masks` are the sets of classes whose members are kept, after those of the plan's sets.
    pub fn new(
        plan: &OnlinePlan,
        class: ClassId,
        position: Position,
        masks: &mut IndexSet<Classes>,
    ) -> Steps {
        let (sides, empty_columns) = Default::default();
        let folding = Folding::new(plan.classes[usize::from(class)].reads);
        let mut builder = Builder { plan, class, position, masks, folding, sides, empty_columns };
        let mut tests = Vec::new();
        if position == Position::Undecided {
            plan.coherence.into_iter().for_each(|term| _ = builder.sides(term));
        } else {
            plan.kept.iter().chain(&plan.sets).for_each(|&term| _ = builder.sides(term));
            let stepped = plan.goals.iter().filter(|goal| goal.is_stepped);
            tests.extend(stepped.filter_map(|goal| builder.test(goal)));
        }
        let steps = without_unused(builder.folding.steps.into_iter().collect(), &mut tests);
        Steps { steps, tests, sets: Vec::new(), empty_columns: builder.empty_columns }
    }
}

fn without_unused(mut steps: Vec<Step>, tests: &mut [Test]) -> Vec<Step> {
    let mut tested: Vec<&mut Value> = Vec::new();
    for test in tests {
        match test {
            Test::Acyclic { column, row, .. } => tested.extend([column, row]),
            Test::Empty { pairs, .. } | Test::Flag { pairs, .. } => tested.push(pairs),
        }
    }
    let mut is_used: Vec<bool> = (0..INPUTS + steps.len()).map(|value| value < INPUTS).collect();
    tested.iter().for_each(|value| is_used[**value as usize] = true);
    for (place, step) in steps.iter_mut().enumerate().rev() {
        is_used[INPUTS + place] |=
            matches!(step, Step::SetColumn(..) | Step::SetRow(..) | Step::Enter(..));
        if is_used[INPUTS + place] {
            step.operands().for_each(|value| is_used[*value as usize] = true);
        }
    }
    let numbers: Vec<Value> = is_used
        .iter()
        .scan(0, |next, &is_used| Some(std::mem::replace(next, *next + Value::from(is_used))))
        .collect();
    let values = steps.iter_mut().flat_map(Step::operands).chain(tested);
    values.for_each(|value| *value = numbers[*value as usize]);
    steps
        .into_iter()
        .zip(&is_used[INPUTS..])
        .filter_map(|(step, &is_used)| is_used.then_some(step))
        .collect()
}

impl Builder<'_> {
    fn among(&self, Masked { value, classes }: Masked, wanted: Classes) -> Masked {
        let (classes, all) = (classes & wanted, self.plan.terms.all_classes);
        match value {
            ITSELF if classes >> self.class & 1 == 1 => whole(ITSELF),
            _ if value == ITSELF || value == NOTHING || classes & all == 0 => whole(NOTHING),
            _ if classes & all == all => whole(value),
            _ => Masked { value, classes },
        }
    }

    fn forced(&mut self, masked: Masked) -> Value {
        if masked == whole(masked.value) {
            return masked.value;
        }
        let set = self.plan.sets.len()
            + self.masks.insert_full(masked.classes & self.plan.terms.all_classes).0;
        self.folding.add(Step::Among(masked.value, set))
    }

    fn or(&mut self, a: Masked, b: Masked) -> Masked {
        match (a.value, b.value) {
            (NOTHING, _) => b,
            (_, NOTHING) => a,
            _ if a.value == b.value => self.among(whole(a.value), a.classes | b.classes),
            _ if a.classes == b.classes => {
                Masked { value: self.folding.add(Step::Or(a.value, b.value)), ..a }
            }
            _ => {
                let (a, b) = (self.forced(a), self.forced(b));
                whole(self.folding.add(Step::Or(a, b)))
            }
        }
    }

    fn and(&mut self, a: Masked, b: Masked) -> Masked {
        let both = whole(self.folding.add(Step::And(a.value, b.value)));
        self.among(both, a.classes & b.classes)
    }

    fn without(&mut self, a: Masked, b: Masked) -> Masked {
        let b = self.forced(b);
        let rest = whole(self.folding.add(Step::Without(a.value, b)));
        self.among(rest, a.classes)
    }

    fn when(&mut self, condition: Masked, then: Masked) -> Masked {
        let condition = self.forced(condition);
        let value = whole(self.folding.add(Step::When(condition, then.value)));
        self.among(value, then.classes)
    }

    /// The events of `events` that are members of a set.
    fn members(&mut self, events: Masked, set: TermId) -> Masked {
        if let Term::Set(classes) = self.plan.terms.term(set) {
            return self.among(events, classes);
        }
        let place = self.plan.sets.iter().position(|&it| it == set).expect("its members are kept");
        let members = whole(self.folding.add(Step::Among(events.value, place)));
        self.among(members, events.classes)
    }

    /// A step on the columns of a term that is kept.
    fn through(&mut self, step: fn(Value, usize) -> Step, events: Masked, term: TermId) -> Masked {
        match self.forced(events) {
            NOTHING => whole(NOTHING),
            events => whole(self.folding.add(step(events, self.plan.slot(term)))),
        }
    }

    fn test(&mut self, goal: &Goal) -> Option<Test> {
        let (Sides { column, row }, needs_cycle) = (self.sides(goal.term), goal.needs_cycle);
        if !goal.is_acyclicity {
            let pairs = self.or(column, row);
            let pairs = self.forced(pairs);
            return (pairs != NOTHING).then_some(match goal.flag {
                0 => Test::Empty { pairs, needs_cycle },
                flag => Test::Flag { pairs, flag },
            });
        }
        let (column, row) = (self.forced(column), self.forced(row));
        let may_close = column != NOTHING && (row != NOTHING || !needs_cycle);
        may_close.then_some(match self.plan.slots[goal.term] {
            Some(slot) => Test::Acyclic { slot, column, row, needs_cycle },
            None => Test::Empty { pairs: column, needs_cycle },
        })
    }

    /// It also brings what is kept of the term up to date.
    fn sides(&mut self, id: TermId) -> Sides {
        if let Some(&sides) = self.sides.get(&id) {
            return sides;
        }
        let (plan, mut sides) = (self.plan, self.work_out(id));
        if matches!(plan.terms.growth(id), Growth::Loop | Growth::Forward) {
            sides.row = whole(NOTHING);
        }
        if let Some(slot) = plan.slots[id] {
            match self.forced(sides.column) {
                NOTHING => self.empty_columns.push(slot),
                column => _ = self.folding.add(Step::SetColumn(column, slot)),
            }
            self.through(Step::SetRow, sides.row, id);
        }
        if let Some(set) = plan.sets.iter().position(|&set| set == id) {
            let column = self.forced(sides.column);
            self.folding.add(Step::Enter(column, set));
        }
        self.sides.insert(id, sides);
        sides
    }

    fn work_out(&mut self, id: TermId) -> Sides {
        let column = |column| Sides { column, row: whole(NOTHING) };
        match self.plan.terms.term(id) {
            Term::Set(classes) => column(self.among(whole(ITSELF), classes)),
            Term::Given(given) => self.given(given),
            Term::Union(a, b) => self.pointwise(a, b, Self::or),
            Term::Intersection(a, b) => self.pointwise(a, b, Self::and),
            Term::Difference(a, b) => self.pointwise(a, b, Self::without),
            Term::Composition(a, b) => self.composition(a, b),
            Term::Inverse(a) => {
                let a = self.sides(a);
                let to_itself = self.and(whole(ITSELF), a.column);
                Sides {
                    column: self.or(a.row, to_itself),
                    row: self.without(a.column, whole(ITSELF)),
                }
            }
            Term::Domain(a) => {
                let a = self.sides(a);
                let any = self.or(a.column, a.row);
                column(self.when(any, whole(ITSELF)))
            }
            Term::Closure(a) => {
                let edges = self.sides(a).column;
                column(self.through(Step::Closed, edges, id))
            }
            Term::Recursive(..) | Term::Unknown => unreachable!("such a term is not kept"),
        }
    }

    fn pointwise(
        &mut self,
        a: TermId,
        b: TermId,
        join: fn(&mut Self, Masked, Masked) -> Masked,
    ) -> Sides {
        let (a, b) = (self.sides(a), self.sides(b));
        Sides { column: join(self, a.column, b.column), row: join(self, a.row, b.row) }
    }

    fn composition(&mut self, a: TermId, b: TermId) -> Sides {
        let (terms, first, second) = (&self.plan.terms, self.sides(a), self.sides(b));
        let column = match (terms.growth(a), terms.growth(b)) {
            _ if second.column == whole(ITSELF) => first.column,
            (Growth::Loop, _) => self.members(second.column, a),
            (_, Growth::Loop) => self.when(second.column, first.column),
            _ => self.through(Step::Before, second.column, a),
        };
        let row = match (terms.growth(a), terms.growth(b)) {
            (Growth::Loop, _) => self.when(first.column, second.row),
            (_, Growth::Loop) => self.members(first.row, b),
            _ => self.through(Step::After, first.row, b),
        };
        Sides { column, row }
    }

    fn given(&mut self, given: Given) -> Sides {
        let class = &self.plan.classes[usize::from(self.class)];
        let (is_decided, is_anywhere) =
            (self.position != Position::Undecided, self.position == Position::Anywhere);
        let (reads, writes) = (class.reads && is_decided, class.writes && is_decided);
        let input =
            |input: Input, is_possible: bool| if is_possible { input as Value } else { NOTHING };
        let mut symmetric = |row: Value, is_reflexive: bool| Sides {
            column: self.or(whole(row), whole(input(Input::Itself, is_reflexive))),
            row: whole(row),
        };
        let (is_access, is_in_thread) = (class.reads || class.writes, !class.is_initial);
        let (column, row) = match given {
            Given::Full => return symmetric(OLDER, true),
            Given::Loc => return symmetric(input(Input::Loc, is_access), is_access),
            Given::Int => return symmetric(Input::Int as Value, true),
            Given::Sb => (input(Input::Sb, is_in_thread), NOTHING),
            Given::Rmw => (input(Input::Rmw, class.pairing.is_some() && class.writes), NOTHING),
            Given::Dependency(kind) if is_in_thread => {
                (Input::Dependency as Value + Value::from(kind), NOTHING)
            }
            Given::Dependency(_) => (NOTHING, NOTHING),
            Given::Rf => (input(Input::Rf, reads), NOTHING),
            Given::Co => {
                (input(Input::CoBefore, writes), input(Input::CoAfter, writes && is_anywhere))
            }
            Given::Fr => {
                (input(Input::FrBefore, writes), input(Input::FrAfter, reads && is_anywhere))
            }
        };
        Sides { column: whole(column), row: whole(row) }
    }
}
