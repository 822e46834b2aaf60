//! The facts that a skeleton gives a model. Every engine takes them from here.

use std::ops::Range;

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::Row;
use crate::model::{Constant, Fact};
use crate::program::{IntType, Place, Tags, UnaryOp, Value, ValueKind, VariableId};
use crate::solve::unfold::{
    Event, EventId, InnerLink, Link, Piece, Port, Role, Skeleton, Valuation,
};

pub fn events_where<R: Row>(skeleton: &Skeleton, test: impl Fn(&Event) -> bool) -> R {
    let events = EventId::zip(&skeleton.events);
    events.fold(R::EMPTY, |set, (id, event)| set | R::only(id).when(test(event)))
}

/// A fact of one column.
pub fn set<R: Row>(skeleton: &Skeleton, fact: Fact) -> R {
    if fact.is_inner() {
        let inner = EventId::range(skeleton.outer_events()..skeleton.events.len());
        return R::of(inner.filter(|&id| skeleton.role(id).is_some_and(|role| plays(role, fact))));
    }
    let is_shown = |location| {
        skeleton.program.shown_columns().iter().any(|column| match column.place {
            Place::Memory(first) => {
                skeleton.program.memory.shown_cell(first).any(|it| it == location)
            }
            Place::Register { .. } => false,
        })
    };
    events_where(skeleton, |event| match fact {
        Fact::Read => event.read.is_some(),
        Fact::Write => event.written.is_some(),
        Fact::Fence => event.is_fence(),
        Fact::Initial => event.thread.is_none(),
        Fact::Observed => event.locations.iter().copied().any(is_shown),
        Fact::Event => true,
        _ => unreachable!("{fact:?} is no set"),
    })
}

fn plays(role: Role, fact: Fact) -> bool {
    matches!(
        (role, fact),
        (Role::RegisterRead(..), Fact::RegisterRead)
            | (Role::RegisterRead(_, Port::Address), Fact::AddressOperand)
            | (Role::RegisterRead(_, Port::Data), Fact::DataOperand)
            | (Role::RegisterWrite(_), Fact::RegisterWrite)
            | (Role::Branch, Fact::BranchEvent)
            | (Role::Pick, Fact::PickEvent)
    )
}

/// Relates the events that have one key, each to itself too.
fn equivalence<R: Row, K: Eq + Hash>(rows: &mut [R], key: impl Fn(EventId) -> Option<K>) {
    let mut classes = FxHashMap::<K, R>::default();
    for (id, key) in EventId::range(0..rows.len()).filter_map(|id| Some((id, key(id)?))) {
        *classes.entry(key).or_insert(R::EMPTY) |= R::only(id);
    }
    for class in classes.into_values() {
        class.events().for_each(|id| rows[id] = class);
    }
}

/// Fills `rows` if the fact is about inner events, or if there are some and it extends to them.
fn inner_relation<R: Row>(skeleton: &Skeleton, fact: Fact, rows: &mut [R]) -> bool {
    let (events, inner) = (&skeleton.events, &skeleton.inner);
    let edges = |rows: &mut [R], wanted| {
        let edges = inner.edges.iter().filter(|(link, ..)| *link == wanted);
        edges.for_each(|&(_, from, to)| rows[from] |= R::only(to));
    };
    let fill = |rows: &mut [R], members: &[EventId]| {
        let all = R::of(members.iter().copied());
        members.iter().for_each(|&id| rows[id] = all);
    };
    match fact {
        Fact::IicoData => edges(rows, InnerLink::Data),
        Fact::IicoCtrl => edges(rows, InnerLink::Control),
        Fact::IicoOrder => edges(rows, InnerLink::Order),
        Fact::RfReg => edges(rows, InnerLink::ReadsRegister),
        Fact::SameRegister => equivalence(rows, |id| match skeleton.role(id)? {
            Role::RegisterRead(it, _) | Role::RegisterWrite(it) => Some((events[id].thread, it)),
            Role::Branch | Role::Pick => None,
        }),
        _ if inner.count == 0 => return false,
        Fact::Sb => {
            for sequence in &inner.sequences {
                sequence.iter().rfold(R::EMPTY, |later, &id| {
                    rows[id] = later;
                    later | R::only(id)
                });
            }
            if skeleton.program.tags.has_ranks() {
                remove_unsequenced(skeleton, rows);
            }
        }
        Fact::Int => {
            rows[..skeleton.locations()].fill(R::of(skeleton.initial_writes()));
            inner.sequences.iter().for_each(|sequence| fill(rows, sequence));
        }
        Fact::SameInstruction => {
            skeleton.initial_writes().for_each(|id| rows[id] = R::only(id));
            for sequence in &inner.sequences {
                let runs =
                    sequence.chunk_by(|&a, &b| events[a].instruction == events[b].instruction);
                runs.for_each(|run| fill(rows, run));
            }
        }
        _ => return false,
    }
    true
}

/// Fills the empty `rows` with a fact about pairs of events, other than rf and co.
pub fn relation<R: Row>(
    skeleton: &Skeleton,
    fact: Fact,
    values: Option<&Valuation>,
    rows: &mut [R],
) {
    // A matrix has one row even where there is no event.
    if skeleton.events.is_empty() || inner_relation(skeleton, fact, rows) {
        return;
    }
    let events = &skeleton.events;
    let threads = || skeleton.threads.iter().cloned();
    let mut order = |members: &mut dyn DoubleEndedIterator<Item = EventId>| {
        members.rfold(R::EMPTY, |later, event| {
            rows[event] = later;
            later | R::only(event)
        });
    };
    let (link, with_picks) = match fact {
        Fact::Po | Fact::Sb => {
            let is_member = |&id: &EventId| fact == Fact::Sb || events[id].is_access();
            threads().for_each(|thread| order(&mut EventId::range(thread).filter(is_member)));
            if skeleton.program.tags.has_ranks() {
                remove_unsequenced(skeleton, rows);
            }
            for access in split_accesses(skeleton) {
                access.clone().for_each(|id| rows[id] &= !R::span(access.clone()));
            }
            return;
        }
        Fact::Inf => return order(&mut skeleton.event_ids()),
        Fact::Int => {
            for thread in threads().chain(std::iter::once(0..skeleton.locations())) {
                rows[thread.clone()].fill(R::span(thread));
            }
            return;
        }
        Fact::Loc => {
            let initials = |id: EventId| {
                events[id].locations.iter().filter_map(|&at| skeleton.initial_write(at))
            };
            skeleton
                .event_ids()
                .for_each(|id| initials(id).for_each(|initial| rows[initial] |= R::only(id)));
            for id in skeleton.event_ids().skip(skeleton.locations()) {
                rows[id] = R::of(initials(id)).image(rows);
            }
            return;
        }
        Fact::SameInstruction => {
            let mut first = 0;
            for run in events.chunk_by(|a, b| {
                a.thread.is_some() && (a.thread, a.instruction) == (b.thread, b.instruction)
            }) {
                let run = first..first + run.len();
                first = run.end;
                rows[run.clone()].fill(R::span(run));
            }
            return;
        }
        Fact::OtherPiece => {
            for access in split_accesses(skeleton)
                .filter(|access| events[access.start + 1].piece == Piece::Joined)
            {
                EventId::range(access.clone())
                    .for_each(|id| rows[id] = R::span(access.clone()).without(id));
            }
            return;
        }
        Fact::SameValue => {
            let value = |id| values?.event_value(id);
            for id in skeleton.event_ids().filter(|&id| value(id).is_some()) {
                rows[id] = R::of(skeleton.event_ids().filter(|&other| value(other) == value(id)));
            }
            return;
        }
        Fact::SameTarget => return equivalence(rows, |id| target_of(values?.event_value(id)?)),
        Fact::SameOffset => {
            let address =
                |id: EventId| Some(skeleton.program.memory.address(*events[id].locations.first()?));
            return equivalence(rows, |id| UnaryOp::Offset.apply(address(id)?));
        }
        Fact::SameCode => {
            return equivalence(rows, |id| Some((events[id].thread?, events[id].span.start)));
        }
        Fact::SameAddress => {
            let alias = |id: EventId| events[id].tags.among(skeleton.program.aliases);
            return equivalence(rows, |id| Some((events[id].location()?, alias(id))));
        }
        Fact::SystemSynchronises => {
            for &(earlier, later) in &skeleton.program.scopes.synchronised {
                let later: R = events_where(skeleton, |event| event.thread == Some(later));
                let own = skeleton.event_ids().filter(|&id| events[id].thread == Some(earlier));
                own.for_each(|id| rows[id] |= later);
            }
            return;
        }
        Fact::Rmw => (Link::Rmw, false),
        Fact::Addr | Fact::PickAddr => (Link::Address, fact == Fact::PickAddr),
        Fact::Data | Fact::PickData => (Link::Data, fact == Fact::PickData),
        Fact::Ctrl | Fact::PickCtrl => (Link::Control, fact == Fact::PickCtrl),
        _ => unreachable!("{fact:?} is no relation that a skeleton fixes"),
    };
    for on in
        skeleton.dependencies.iter().filter(|on| on.link == link && (with_picks || !on.picked))
    {
        rows[on.from] |= R::only(on.to);
    }
}

/// Fills the empty `rows` with the pairs of events whose threads share a scope of this level.
pub fn same_scope<R: Row>(skeleton: &Skeleton, level: &Constant, rows: &mut [R]) {
    let Constant::Name(level) = level else { return };
    for instance in skeleton.program.scopes.instances().iter().filter(|it| *it.level == **level) {
        let is_inside = |thread| instance.threads.contains(&thread);
        let members: R = events_where(skeleton, |event| event.thread.is_some_and(is_inside));
        members.events().for_each(|id| rows[id] = members);
    }
}

/// The same as a list.
pub fn pairs_in_scope(skeleton: &Skeleton, level: &Constant) -> Vec<(EventId, EventId)> {
    listed(skeleton, |rows| same_scope(skeleton, level, rows))
}

/// Every name or number that a fact other than `value` may have in its
/// [`Fact::constant_column`]. Some may be repeated.
pub fn constants(skeleton: &Skeleton, fact: Fact) -> Vec<Constant> {
    match fact {
        Fact::SameScope => skeleton.program.scopes.levels().map(Constant::name).collect(),
        Fact::ValueKind => value_kinds(skeleton).iter().map(|it| Constant::name(it.0)).collect(),
        _ => skeleton.event_ids().flat_map(|id| attribute(skeleton, fact, None, id)).collect(),
    }
}

/// The events of each access that has several. They are not in program order.
fn split_accesses<'s>(skeleton: &'s Skeleton) -> impl Iterator<Item = Range<usize>> + 's {
    let events =
        if skeleton.program.memory.layout().is_some() { &skeleton.events[..] } else { &[] };
    let accesses = events.chunk_by(|_, next| next.piece != Piece::First).scan(0, |end, access| {
        *end += access.len();
        Some(*end - access.len()..*end)
    });
    accesses.filter(|access| access.len() > 1)
}

/// Takes out of program order the pairs of one instruction whose ranks go the other way.
fn remove_unsequenced<R: Row>(skeleton: &Skeleton, rows: &mut [R]) {
    let events = &skeleton.events;
    let rank = |id: EventId| skeleton.program.tags.rank_of(events[id].tags);
    for id in skeleton.threads.iter().cloned().flat_map(EventId::range) {
        let is_sequenced = |&later: &EventId| {
            events[later].instruction != events[id].instruction || rank(id) <= rank(later)
        };
        rows[id] = R::of(rows[id].events().filter(is_sequenced));
    }
}

/// The names or numbers that an attribute, such as `tag`, pairs with an event.
pub fn attribute(
    skeleton: &Skeleton,
    fact: Fact,
    values: Option<&Valuation>,
    id: EventId,
) -> Vec<Constant> {
    let (program, event) = (skeleton.program, &skeleton.events[id]);
    let number =
        |number: Option<usize>| vec![Constant::Number(number.map_or(-1, |number| number as i64))];
    match fact {
        Fact::Tag => program.tags.names(event.tags).map(Constant::name).collect(),
        Fact::Thread => number(event.thread),
        Fact::Index => {
            number(event.thread.map(|thread| id.index() - skeleton.threads[thread].start))
        }
        Fact::Op => ["ld", "st", "fence"]
            .into_iter()
            .filter(|op| has_op(event, op))
            .map(Constant::name)
            .collect(),
        Fact::Dialect => vec![Constant::name(program.dialect)],
        Fact::Location => {
            event.locations.iter().map(|&at| Constant::name(&program.memory.name(at))).collect()
        }
        Fact::ValueKind => {
            let Some(value) = values.and_then(|it| it.event_value(id)) else { return Vec::new() };
            let kinds = value_kinds(skeleton).iter().filter(|it| it.1(&program.memory, value));
            kinds.map(|it| Constant::name(it.0)).collect()
        }
        Fact::Value => {
            let value = values.and_then(|values| values.event_value(id));
            Vec::from_iter(value.map(|value| constant_of(skeleton, value)))
        }
        _ => unreachable!("{fact:?} is no attribute"),
    }
}

fn value_kinds(skeleton: &Skeleton) -> &'static [ValueKind] {
    skeleton.program.notation.map_or(&[], |notation| notation.kinds)
}

pub fn is_of_kind(skeleton: &Skeleton, value: Value, kind: &Constant) -> bool {
    let Constant::Name(name) = kind else { return false };
    value_kinds(skeleton).iter().any(|it| *it.0 == **name && it.1(&skeleton.program.memory, value))
}

/// The variable that a value points into.
pub fn target_of(value: Value) -> Option<VariableId> {
    match value {
        Value::Address(variable, _) => Some(variable),
        Value::Int(_) => None,
    }
}

/// A value as rules see it: a number, or the name of an address.
pub fn constant_of(skeleton: &Skeleton, value: Value) -> Constant {
    match value {
        Value::Int(number) => Constant::Number(number),
        address => Constant::name(&skeleton.program.show_value(address, IntType::I64)),
    }
}

/// The events that a static attribute pairs with `constant`.
pub fn having<R: Row>(skeleton: &Skeleton, fact: Fact, constant: &Constant) -> R {
    match (fact, constant) {
        (Fact::Tag, Constant::Name(name)) => match skeleton.program.tags.find(name) {
            Tags::NONE => R::EMPTY,
            tag => events_where(skeleton, |event| event.tags.intersects(tag)),
        },
        (Fact::Dialect, Constant::Name(name)) => {
            R::span(0..skeleton.events.len()).when(**name == *skeleton.program.dialect)
        }
        (Fact::Op, Constant::Name(op)) => events_where(skeleton, |event| has_op(event, op)),
        _ => R::of(
            skeleton
                .event_ids()
                .filter(|&id| attribute(skeleton, fact, None, id).contains(constant)),
        ),
    }
}

fn has_op(event: &Event, op: &str) -> bool {
    match op {
        "ld" => event.read.is_some(),
        "st" => event.written.is_some(),
        _ => op == "fence" && event.is_fence(),
    }
}

/// The pairs of a fact about two events.
pub fn pairs(
    skeleton: &Skeleton,
    fact: Fact,
    values: Option<&Valuation>,
) -> Vec<(EventId, EventId)> {
    listed(skeleton, |rows| relation(skeleton, fact, values, rows))
}

fn listed(skeleton: &Skeleton, fill: impl FnOnce(&mut [super::Widest])) -> Vec<(EventId, EventId)> {
    let mut rows = vec![super::Widest::EMPTY; skeleton.events.len()];
    fill(&mut rows);
    EventId::zip(&rows).flat_map(|(from, row)| row.events().map(move |to| (from, to))).collect()
}
