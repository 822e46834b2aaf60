//! Holds a relation of any arity as a family of matrices, and finds the instances of a rule.
//!
//! A [`Key`] picks one matrix of a family. It fixes all columns but the matrix's two *dimensions*:
//!
//! - A name or a number is fixed to each constant that can occur. `mo(P, A, B)` has a matrix for
//!   each processor P.
//! - A value is not known before the search, so an event that has it stands for it. `value(E, V)`
//!   is then the matrix `same_value`. The invariant is that a matrix which has one such event has
//!   all with that value. So two atoms agree on a value exactly if they agree on an event for it.
//! - Of more than two dimensions, the first are *pinned* to each event in turn.
//!
//! An [`Instance`] of a rule fixes its variables in the same way, and picks a matrix for each atom.

use std::collections::BTreeMap;

use super::algebra::NodeId;
use crate::model::{Atom, Constant, Rule, RuleTerm};

/// What the event in a column stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Event,
    /// The value that the event has.
    Value,
}

/// What one matrix has in a column, or one instance in a variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    /// Any event: a dimension of the matrix.
    Open(Kind),
    /// The event with this number.
    Pinned(Kind, usize),
    Constant(Constant),
}

impl Column {
    pub fn kind(&self) -> Option<Kind> {
        match *self {
            Column::Open(kind) | Column::Pinned(kind, _) => Some(kind),
            Column::Constant(_) => None,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self, Column::Open(_))
    }

    /// The more specific of the two, unless nothing can be both.
    pub fn meet<'a>(&'a self, other: &'a Column) -> Option<&'a Column> {
        match (self, other) {
            (Column::Constant(_), _) if other.kind() == Some(Kind::Value) => Some(self),
            (_, Column::Constant(_)) if self.kind() == Some(Kind::Value) => Some(other),
            (Column::Open(kind), _) if other.kind() == Some(*kind) => Some(other),
            (_, Column::Open(kind)) if self.kind() == Some(*kind) => Some(self),
            _ => (self == other).then_some(self),
        }
    }
}

pub type Key = Vec<Column>;
pub type Family = BTreeMap<Key, NodeId>;

/// Why the instances of a rule cannot be listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unlisted {
    TooMany,
    /// A variable has to be pinned, and the number of events was not given.
    NeedsEvents,
}

/// The most instances that the rules of one recursive group, or of one relation, may have.
pub const MOST_INSTANCES: usize = 20_000;

#[derive(Clone)]
pub struct Instance<'r> {
    pub rule: &'r Rule,
    /// What each variable stands for, if it is in use.
    variables: Vec<Option<Column>>,
    /// The matrix of each positive atom.
    pub keys: Vec<Key>,
}

impl<'r> Instance<'r> {
    /// `family` gives the keys that each atom's relation has.
    pub fn all_of<'f>(
        rule: &'r Rule,
        family: impl Fn(&Atom) -> &'f Family,
        events: Option<usize>,
    ) -> Result<Vec<Instance<'r>>, Unlisted> {
        let variables = vec![None; rule.variables.len()];
        let mut instances = vec![Instance { rule, variables, keys: Vec::new() }];
        for atom in &rule.positive {
            let keys = family(atom);
            instances = bounded(instances.iter().flat_map(|instance| {
                instance.matrices_for(atom, keys).filter_map(|(key, _)| instance.with(atom, key))
            }))?;
        }
        instances.retain(|instance| {
            rule.different.iter().all(|[left, right]| {
                let left = instance.column(left);
                left.is_open() || left != instance.column(right)
            })
        });
        // A negated atom and the head need their pinned columns fixed too.
        for atom in rule.negative.iter().chain([&rule.head]) {
            for _ in 2..atom.terms.len() {
                if instances.iter().any(|instance| instance.next_to_pin(atom).is_some()) {
                    let events = events.ok_or(Unlisted::NeedsEvents)?;
                    instances = bounded(instances.iter().flat_map(|it| it.pinned(atom, events)))?;
                }
            }
        }
        Ok(instances)
    }

    pub fn column(&self, term: &RuleTerm) -> Column {
        match term {
            RuleTerm::Constant(constant) => Column::Constant(constant.clone()),
            RuleTerm::Variable(variable) => {
                self.variables[*variable].clone().expect("the positive atoms bind every variable")
            }
        }
    }

    /// The matrix that the instance adds to. Its last two dimensions are open even if the instance
    /// has pinned them, so that a binary relation stays one matrix.
    pub fn head_key(&self) -> Key {
        let mut key: Key = self.rule.head.terms.iter().map(|term| self.column(term)).collect();
        let dimensions = key.iter_mut().rev().filter_map(|column| Some((column.kind()?, column)));
        dimensions.take(2).for_each(|(kind, column)| *column = Column::Open(kind));
        key
    }

    /// The matrices that the atom may match. A fixed column saves looking at most of the others.
    pub fn matrices_for<'f>(
        &self,
        atom: &Atom,
        family: &'f Family,
    ) -> Box<dyn Iterator<Item = (&'f Key, &'f NodeId)> + 'f> {
        let known = |term: &RuleTerm| match term {
            RuleTerm::Variable(variable) => self.variables[*variable].clone(),
            RuleTerm::Constant(_) => Some(self.column(term)),
        };
        if atom.relation.fact().is_some_and(|fact| fact.is_attribute() && !fact.needs_values())
            && let Some(constant @ Column::Constant(_)) = known(&atom.terms[1])
        {
            let key = vec![Column::Open(Kind::Event), constant];
            return Box::new(family.get_key_value(&key).into_iter());
        }
        let first = match atom.terms.first().and_then(known) {
            Some(first @ (Column::Constant(_) | Column::Pinned(Kind::Event, _))) => first,
            _ => return Box::new(family.iter()),
        };
        // The keys that are less specific than `first` sort before those of its sort.
        let is_constant = first.kind().is_none();
        let wider = family.iter().take_while(move |(key, _)| {
            if is_constant { key[0].kind().is_some() } else { key[0].is_open() }
        });
        let equal = family.range(vec![first.clone()]..).take_while(move |(key, _)| key[0] == first);
        Box::new(wider.chain(equal))
    }

    /// The instance in which the next atom is the matrix `key`, if its variables allow that.
    fn with(&self, atom: &Atom, key: &Key) -> Option<Instance<'r>> {
        let mut variables = self.variables.clone();
        for (term, column) in atom.terms.iter().zip(key) {
            match term {
                RuleTerm::Constant(constant) => {
                    _ = Column::Constant(constant.clone()).meet(column)?
                }
                RuleTerm::Variable(variable) => {
                    let known = variables[*variable].get_or_insert_with(|| column.clone());
                    *known = known.meet(column)?.clone();
                }
            }
        }
        let keys = self.keys.iter().chain([key]).cloned().collect();
        Some(Instance { rule: self.rule, variables, keys })
    }

    /// An open variable of the atom that is not among its last two dimensions.
    fn next_to_pin(&self, atom: &Atom) -> Option<(usize, Kind)> {
        let columns = atom.variables().map(|it| (it, self.column(&RuleTerm::Variable(it))));
        let mut dimensions: Vec<_> =
            columns.filter(|(_, column)| column.kind().is_some()).collect();
        dimensions.truncate(dimensions.len().saturating_sub(2));
        dimensions.into_iter().find_map(|(variable, column)| match column {
            Column::Open(kind) => Some((variable, kind)),
            _ => None,
        })
    }

    fn pinned(&self, atom: &Atom, events: usize) -> Vec<Instance<'r>> {
        let Some((variable, kind)) = self.next_to_pin(atom) else { return vec![self.clone()] };
        let pin = |event| {
            let mut instance = self.clone();
            instance.variables[variable] = Some(Column::Pinned(kind, event));
            instance
        };
        (0..events).map(pin).collect()
    }
}

fn bounded<'r>(
    instances: impl Iterator<Item = Instance<'r>>,
) -> Result<Vec<Instance<'r>>, Unlisted> {
    // Long rules get fewer instances, so that their memory is bounded too.
    let (mut listed, mut size) = (Vec::new(), 0);
    for instance in instances {
        size += 1 + (instance.variables.len() + instance.keys.len()) / 32;
        if size > MOST_INSTANCES {
            return Err(Unlisted::TooMany);
        }
        listed.push(instance);
    }
    Ok(listed)
}
