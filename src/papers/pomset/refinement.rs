//! Program refinement, with stars by Theorem 2.
//!
//! The theorem reduces X* ⊆ Y* to finding each string x of X in Yᵏ for some k up to |x| over the
//! size of Y's smallest string. Each string of Y uses up events of x, which gives that bound.

use itertools::Itertools;

use super::string::Set;
use super::{Composition, Elementary, Operand, PartialString, members, morphism};
use crate::outcome::Monitor;
use crate::source::{Error, Result};

#[derive(Debug)]
pub enum Refinement {
    /// One match for each generator of X.
    Holds(Vec<Match>),
    /// A string of X that Y lacks.
    Fails(PartialString),
}

/// Why a string of X is in Y.
#[derive(Debug)]
pub struct Match {
    pub refining: PartialString,
    /// A generator of Y, or under a star a composition of some.
    pub refined: PartialString,
    /// For each event of `refined`, its image in `refining`.
    pub morphism: Vec<usize>,
}

/// Whether every string of `x` is one of `y`.
pub fn refines(x: &Operand, y: &Operand, monitor: &Monitor) -> Result<Refinement> {
    check_conditions(x, y)?;
    let mut matches = Vec::new();
    for string in x.body.generators() {
        let found = match y.star {
            None => in_elementary(string, &y.body, monitor)?,
            Some(Composition::Sequential) => in_sequence(string, &y.body, monitor)?,
            Some(Composition::Concurrent) => {
                let parts = y.body.generators().collect_vec();
                beside(string, &PartialString::default(), &parts, monitor)?
            }
        };
        let Some((refined, morphism)) = found else { return Ok(Refinement::Fails(string.clone())) };
        matches.push(Match { refining: string.clone(), refined, morphism });
    }
    Ok(Refinement::Holds(matches))
}

fn check_conditions(x: &Operand, y: &Operand) -> Result<()> {
    let refuse = |reason: String, help| {
        Err(Error::unsupported(format!("outside the conditions of Theorem 2: {reason}"))
            .with_help(help))
    };
    match (x.star, y.star) {
        (Some(left), None) => refuse(
            format!("X is under `{}` and Y is not", left.star()),
            "put both sides under the same star, or only Y",
        ),
        (Some(left), Some(right)) if left != right => refuse(
            format!("X is under `{}` and Y under `{}`", left.star(), right.star()),
            "put both sides under the same star, or only Y",
        ),
        (_, Some(right)) if y.body.generators().any(|string| string.size() == 0) => refuse(
            format!("the program under Y's `{}` contains 1, the empty string", right.star()),
            "a star has the empty string anyway: leave it out of the choice",
        ),
        _ => Ok(()),
    }
}

/// A string that is refined, and the morphism from it.
type Found = Option<(PartialString, Vec<usize>)>;

fn in_elementary(string: &PartialString, program: &Elementary, monitor: &Monitor) -> Result<Found> {
    for generator in program.generators() {
        if let Some(morphism) = morphism::find(generator, string, monitor)? {
            return Ok(Some((generator.clone(), morphism)));
        }
    }
    Ok(None)
}

/// A string that refines y₁ ; … ; yₖ falls into k runs of its own sequential factors.
fn in_sequence(string: &PartialString, program: &Elementary, monitor: &Monitor) -> Result<Found> {
    let factors = string.factors(Composition::Sequential, string.all());
    let sizes: Vec<usize> = program.generators().map(PartialString::size).unique().collect();
    // For each number of factors, how that prefix is in the star.
    let mut prefixes: Vec<Found> = vec![Some(Default::default())];
    for end in 1..=factors.len() {
        let (mut run, mut found): (Set, Found) = (0, None);
        for start in (0..end).rev() {
            run |= factors[start];
            if let Some((prefix, images)) = &prefixes[start]
                && sizes.contains(&(run.count_ones() as usize))
                && let Some((last, morphism)) =
                    in_elementary(&string.restrict(run), program, monitor)?
            {
                let events = members(run).collect_vec();
                let images =
                    images.iter().copied().chain(morphism.iter().map(|&image| events[image]));
                found = Some((prefix.compose(Composition::Sequential, &last)?, images.collect()));
                break;
            }
        }
        prefixes.push(found);
    }
    Ok(prefixes.pop().flatten())
}

/// Adds `parts` to `chosen` in every multiset that gives the labels of `string`.
fn beside(
    string: &PartialString,
    chosen: &PartialString,
    parts: &[&PartialString],
    monitor: &Monitor,
) -> Result<Found> {
    if chosen.size() == string.size() {
        return Ok(
            morphism::find(chosen, string, monitor)?.map(|morphism| (chosen.clone(), morphism))
        );
    }
    let labels =
        |string: &PartialString| string.events().iter().map(|event| event.label.clone()).counts();
    let mut missing = labels(string);
    labels(chosen).into_iter().for_each(|(label, used)| *missing.entry(label).or_default() -= used);
    let fits = |part: &&PartialString| {
        labels(part)
            .iter()
            .all(|(label, needed)| missing.get(label).is_some_and(|left| needed <= left))
    };
    let mut parts = parts.iter().copied().filter(fits).collect_vec();
    // Some part has to supply each missing label, so only the suppliers of the scarcest are tried.
    let supplies = |part: &PartialString, label: &str| {
        part.events().iter().any(|event| &*event.label == label)
    };
    let wanted = missing.iter().filter(|&(_, &left)| left > 0).map(|(label, _)| label);
    let Some(scarcest) = wanted
        .min_by_key(|&label| (parts.iter().filter(|part| supplies(part, label)).count(), label))
    else {
        return Ok(None);
    };
    while let Some(next) = parts.iter().position(|part| supplies(part, scarcest)) {
        monitor.poll(1, 0)?;
        let more = chosen.compose(Composition::Concurrent, parts[next])?;
        if let Some(found) = beside(string, &more, &parts, monitor)? {
            return Ok(Some(found));
        }
        parts.remove(next);
    }
    Ok(None)
}
