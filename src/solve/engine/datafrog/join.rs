//! Runs one join of a rule, as datafrog's leapjoins over the tables.
//!
//! The first atom is scanned. Each further one extends a datafrog `Relation` of bindings, with a
//! leaper that proposes the matching rows of a table and one that applies the rule's tests.

use std::cell::Cell;
use std::ops::Range;

use datafrog::{Leaper, Relation, ValueFilter};
use smallvec::{SmallVec, smallvec};

use super::plan::{Filter, JoinStep, Operand, PlannedJoin, PlannedRule};
use super::table::{Link, Table};
use crate::source::{Result, limits};

/// A value for each of a rule's variables.
type Bindings = SmallVec<[u32; 6]>;
/// Against the limit on a join, a binding counts once for each so many variables.
const TUPLE_VARIABLES: usize = 32;

/// The heads that a join has derived, one after another. Some may be known already.
#[derive(Default)]
pub struct Heads {
    cells: Vec<u32>,
    count: usize,
}

impl Heads {
    pub fn tuples(&self, arity: usize) -> impl Iterator<Item = &[u32]> {
        (0..self.count).map(move |at| &self.cells[at * arity..][..arity])
    }

    #[inline]
    fn add(&mut self, rule: &PlannedRule, binding: &[u32]) {
        self.cells.extend(values(&rule.columns, binding));
        self.count += 1;
    }
}

/// Fills `heads` with what follows from these `rows` of the join's first atom. `most` is the limit
/// on the tuples of one step.
pub fn run(
    tables: &[Table],
    (rule, join): (&PlannedRule, &PlannedJoin),
    rows: Range<usize>,
    most: usize,
    heads: &mut Heads,
) -> Result<()> {
    heads.cells.clear();
    heads.count = 0;
    let mut binding: Bindings = smallvec![0; rule.variables];
    let is_empty = |relation: &crate::model::RelationId| tables[relation.index()].is_empty();
    if join.needed.iter().any(is_empty) || !passes(tables, &join.tests, &binding) {
        return Ok(());
    }
    let Some((first, others)) = join.steps.split_first() else {
        heads.add(rule, &binding);
        return Ok(());
    };
    let most = most / rule.variables.div_ceil(TUPLE_VARIABLES).max(1);
    if rows.len() > most {
        return Err(limits::TUPLES.exceeded());
    }
    let mut found = Vec::new();
    for row in rows.map(|row| tables[first.relation.index()].row(row)) {
        let mut constants = first.key_columns.iter().zip(values(&first.key, &[]));
        if constants.all(|(&column, constant)| row[column] == constant)
            && bind(tables, first, row, &mut binding)
        {
            if others.is_empty() {
                heads.add(rule, &binding);
            } else {
                found.push(without_finished(first, binding.clone()));
            }
        }
    }
    if found.is_empty() {
        return Ok(());
    }
    let mut bindings = Relation::from_vec(found);
    for step in others {
        bindings = extend(tables, step, &bindings, most)?;
    }
    bindings.iter().for_each(|binding| heads.add(rule, binding));
    Ok(())
}

fn extend(
    tables: &[Table],
    step: &JoinStep,
    bindings: &Relation<Bindings>,
    most: usize,
) -> Result<Relation<Bindings>> {
    let (table, proposed) = (&tables[step.relation.index()], Cell::new(0));
    let row = |link: &Link| table.row(link.row as usize);
    let matches = Matches { table, step, proposed: &proposed, most };
    let tests = ValueFilter::from(|binding: &Bindings, link: &Link| {
        bind(tables, step, row(link), &mut Bindings::from_slice(binding))
    });
    let extended = Relation::from_leapjoin(bindings, (matches, tests), |binding, link| {
        let mut binding = Bindings::from_slice(binding);
        step.binds.iter().for_each(|&(column, variable)| binding[variable] = row(link)[column]);
        without_finished(step, binding)
    });
    if proposed.get() > most { Err(limits::TUPLES.exceeded()) } else { Ok(extended) }
}

/// Proposes the rows of a table that agree with a binding, until there have been too many.
struct Matches<'a> {
    table: &'a Table<'a>,
    step: &'a JoinStep,
    proposed: &'a Cell<usize>,
    most: usize,
}

impl<'a> Leaper<'a, Bindings, Link> for Matches<'a> {
    /// Only this leaper can propose, so the count need not be near the truth.
    fn count(&mut self, _: &Bindings) -> usize {
        usize::from(self.proposed.get() <= self.most)
    }

    fn propose(&mut self, binding: &Bindings, links: &mut Vec<&'a Link>) {
        links.extend(self.table.matching(self.step.index, values(&self.step.key, binding)));
        self.proposed.set(self.proposed.get() + links.len());
    }

    fn intersect(&mut self, _: &Bindings, _: &mut Vec<&'a Link>) {
        unreachable!("a filter never proposes")
    }
}

/// Binds the step's variables to the row, and gives whether the tests then pass.
#[inline]
fn bind(tables: &[Table], step: &JoinStep, row: &[u32], binding: &mut [u32]) -> bool {
    step.binds.iter().for_each(|&(column, variable)| binding[variable] = row[column]);
    // A variable may stand in two columns.
    step.binds.iter().all(|&(column, variable)| binding[variable] == row[column])
        && passes(tables, &step.tests, binding)
}

#[inline]
fn without_finished(step: &JoinStep, mut binding: Bindings) -> Bindings {
    step.finished.iter().for_each(|&variable| binding[variable] = 0);
    binding
}

#[inline]
fn passes(tables: &[Table], tests: &[Filter], binding: &[u32]) -> bool {
    tests.iter().all(|test| match test {
        Filter::Present(relation, columns) => {
            tables[relation.index()].contains(values(columns, binding))
        }
        Filter::Absent(relation, columns) => {
            !tables[relation.index()].contains(values(columns, binding))
        }
        Filter::Different(left, right) => value(left, binding) != value(right, binding),
    })
}

#[inline]
fn value(operand: &Operand, binding: &[u32]) -> u32 {
    match *operand {
        Operand::Variable(variable) => binding[variable],
        Operand::Constant(constant) => constant,
    }
}

#[inline]
fn values(operands: &[Operand], binding: &[u32]) -> impl Iterator<Item = u32> + Clone {
    operands.iter().map(move |operand| value(operand, binding))
}
