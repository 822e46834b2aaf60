//! Why no candidate at all ends in an outcome.

use itertools::Itertools;

use super::Inquiry;
use crate::program::{Proposition, Value};
use crate::solve::search::{Options, Solver};
use crate::source::Result;

const MOST_ALTERNATIVES: usize = 8;

pub enum Obstacle {
    /// No write gives the column this value. These are the values that it can have.
    Value { column: usize, wanted: Value, possible: Vec<Value> },
    /// These cannot hold together, though they can without any one of them.
    Conflict(Vec<Proposition>),
    /// No candidate finishes and passes the filter.
    NoCandidate,
}

/// One obstacle for each alternative of the goal.
pub fn obstacles(inquiry: Inquiry, goal: &Proposition) -> Result<Vec<Obstacle>> {
    let (solver, options) = inquiry.weakened(&[])?;
    let reaches = |parts: &[Proposition]| -> Result<bool> {
        let mut found = false;
        inquiry.visit(&solver, &options, Some(&Proposition::All(parts.to_vec())), |_| {
            Ok(std::mem::replace(&mut found, true))
        })?;
        Ok(found)
    };
    if !reaches(&[])? {
        return Ok(vec![Obstacle::NoCandidate]);
    }
    let obstacle = |alternative: Proposition| {
        let mut parts = split(alternative, true);
        for at in (0..parts.len()).rev() {
            let part = parts.remove(at);
            if reaches(&parts)? {
                parts.insert(at, part);
            }
        }
        Ok(match parts[..] {
            [Proposition::Equals(column, wanted)] => Obstacle::Value {
                column,
                wanted,
                possible: values_of(column, inquiry, &solver, &options)?,
            },
            _ => Obstacle::Conflict(parts),
        })
    };
    split(goal.clone(), false).into_iter().take(MOST_ALTERNATIVES).map(obstacle).collect()
}

/// The conjuncts of a formula, or else its disjuncts.
fn split(formula: Proposition, conjuncts: bool) -> Vec<Proposition> {
    let negated = |part| Proposition::Not(Box::new(part));
    let parts = match (formula, conjuncts) {
        (Proposition::All(parts), true) | (Proposition::Any(parts), false) => parts,
        (Proposition::Not(inner), _) => match (*inner, conjuncts) {
            (Proposition::Not(plain), _) => vec![*plain],
            (Proposition::Any(parts), true) | (Proposition::All(parts), false) => {
                parts.into_iter().map(negated).collect()
            }
            (inner, _) => return vec![negated(inner)],
        },
        (other, _) => return vec![other],
    };
    parts.into_iter().flat_map(|part| split(part, conjuncts)).collect()
}

/// The values that a column can end with. Each search asks for one that has not been seen yet.
fn values_of(
    column: usize,
    inquiry: Inquiry,
    solver: &Solver,
    options: &Options,
) -> Result<Vec<Value>> {
    let mut values: Vec<Value> = Vec::new();
    loop {
        let known = values.len();
        let another = Proposition::Not(Box::new(Proposition::Any(
            values.iter().map(|&value| Proposition::Equals(column, value)).collect(),
        )));
        inquiry.visit(solver, options, Some(&another), |execution| {
            values.extend(execution.values.column(column));
            Ok(false)
        })?;
        if values.len() == known {
            return Ok(values.into_iter().sorted().collect());
        }
    }
}
