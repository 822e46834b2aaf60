//! Joins the records of a run's shards into the records of the whole run.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Expectation, Finding, Judgement, Membership, Record};
use crate::jobs::semantics::Answer;
use crate::outcome::Outcome;
use crate::program::{Program, Quantifier, Value};
use crate::source::{Error, Result};

#[derive(Default)]
pub struct Merged {
    /// For each test, its record under each model.
    pub tests: Vec<Vec<Record>>,
    /// What is missing or doubled.
    pub problems: Vec<Error>,
}

/// How many missing shards are named.
const SHOWN: usize = 10;

pub fn merge(records: Vec<Record>) -> Result<Merged> {
    let Some(first) = records.first() else {
        return Err(Error::input("the files hold no results"));
    };
    let run = |record: &Record| {
        record.shard.as_ref().map(|shard| (shard.run.clone(), shard.count, shard.tests))
    };
    let expected = run(first);
    if let Some(stranger) = records.iter().find(|record| run(record) != expected) {
        let message = format!("{} and {} come from different runs", first.file, stranger.file);
        return Err(Error::input(message).with_help(
            "every shard needs the same paths, models, options, N and version of drover",
        ));
    }
    match first.shard.clone() {
        Some(membership) => join_shards(records, &membership),
        None => Ok(concatenate(records)),
    }
}

fn doubled(record: &Record) -> Error {
    let message =
        format!("doubled: {} under {} has more than one result", record.name, record.model);
    Error::input(message).in_file(&record.file)
}

/// Joins records that come from no shard. Nothing in them tells whether a test is missing.
fn concatenate(records: Vec<Record>) -> Merged {
    let (mut merged, mut seen) = (Merged::default(), FxHashSet::default());
    for record in records {
        if !seen.insert((record.file.clone(), record.model.clone())) {
            merged.problems.push(doubled(&record));
        } else if let Some(test) =
            merged.tests.last_mut().filter(|test| test[0].file == record.file)
        {
            test.push(record);
        } else {
            merged.tests.push(vec![record]);
        }
    }
    merged
}

fn join_shards(records: Vec<Record>, run: &Membership) -> Result<Merged> {
    let mut placed = Vec::from_iter(
        records
            .into_iter()
            .map(|mut record| (record.shard.take().expect("all are of one run"), record)),
    );
    placed.sort_by_key(|(place, _)| (place.test, place.model, place.number));
    let mut merged = Merged::default();
    placed.dedup_by(|(later, record), (earlier, _)| {
        merged.problems.extend((later == earlier).then(|| doubled(record)));
        later == earlier
    });
    // A test, or a part of the only test, is present if it is so under each of its models.
    let units = placed.iter().map(|(place, _)| {
        (if run.is_part() { place.number - 1 } else { place.test }, place.models)
    });
    let present = units.counts().into_iter().filter(|((_, models), count)| count == models);
    let present: FxHashSet<usize> = present.map(|((unit, _), _)| unit).collect();
    merged.problems.extend(missing(&present, run));
    if run.is_part() && present.len() < run.count {
        return Ok(merged);
    }
    for (_, test) in &placed.into_iter().chunk_by(|(place, _)| place.test) {
        let mut records = Vec::new();
        for (_, parts) in &test.chunk_by(|(place, _)| place.model) {
            records.extend(add_up(parts.map(|(_, record)| record))?);
        }
        merged.tests.push(records);
    }
    Ok(merged)
}

fn missing(present: &FxHashSet<usize>, run: &Membership) -> Option<Error> {
    let (total, what) =
        if run.is_part() { (run.count, "parts of the test") } else { (run.tests, "tests") };
    let count = total.checked_sub(present.len()).filter(|&count| count > 0)?;
    let absent =
        || (0..total).filter(|unit| !present.contains(unit)).take(SHOWN * run.count.min(1000));
    let list = |mut items: Vec<String>| {
        if items.len() > SHOWN {
            items.splice(SHOWN.., ["...".to_owned()]);
        }
        items.join(", ")
    };
    let numbers = list(absent().map(|unit| (unit + 1).to_string()).collect());
    let shards = absent().map(|unit| unit % run.count + 1).sorted().dedup();
    let shards = list(shards.map(|shard| format!("{shard}/{}", run.count)).collect());
    let error = Error::input(format!("missing: {count} of {total} {what}, numbered {numbers}"));
    Some(error.with_help(format!("their results come from --shard {shards}")))
}

/// The record of a test from those of its parts. If one part failed, the test did.
fn add_up(mut parts: impl Iterator<Item = Record>) -> Result<Option<Record>> {
    let Some(mut sum) = parts.next() else { return Ok(None) };
    for part in parts {
        sum.seconds = ((sum.seconds + part.seconds) * 1e6).round() / 1e6;
        match (&mut sum.finding, part.finding) {
            (Finding::Answer(program, total), Finding::Answer(other, answer)) => {
                add_answer(Arc::make_mut(program), total, &other, answer)?;
            }
            (Finding::Verification(_, total), Finding::Verification(_, part)) => total.absorb(part),
            (Finding::Failure(_), _) => {}
            (_, failure @ Finding::Failure(_)) => sum.finding = failure,
            _ => return Err(different_options(&sum.name)),
        }
    }
    if let Judgement::Deferred(expected) = &sum.judgement {
        sum.judgement = match &mut sum.finding {
            Finding::Answer(program, answer) => {
                if let Answer::Counted(outcome, _) = answer {
                    outcome.states.sort(&program.memory)?;
                }
                Expectation::judge(expected, program, answer)
            }
            Finding::Verification(..) | Finding::Failure(_) => Judgement::Unchecked,
        };
    }
    Ok(Some(sum))
}

fn add_answer(
    program: &mut Program,
    total: &mut Answer,
    other: &Program,
    answer: Answer,
) -> Result<()> {
    match (total, answer) {
        (Answer::Counted(total, _), Answer::Counted(mut part, _))
            if program.shown == other.shown =>
        {
            let states = std::mem::replace(&mut part.states, Outcome::new(program.shown).states);
            for mut state in states.iter() {
                // Each record numbers the variables in its states by itself.
                for value in &mut state {
                    if let Value::Address(variable, _) = value {
                        *variable = program
                            .memory
                            .find_or_declare(&other.memory.variable(*variable).name)?;
                    }
                }
                total.states.insert(&state)?;
            }
            for (column, other) in program.observed.iter_mut().zip(&other.observed) {
                column.integer.signed &= other.integer.signed;
            }
            total.absorb(*part)
        }
        (Answer::Decided(total), Answer::Decided(part)) => {
            let exists = program.condition.quantifier == Quantifier::Exists;
            total.reachable |= part.reachable;
            total.validated =
                if exists { total.reachable } else { total.validated && part.validated };
            total.cut_off = (total.cut_off || part.cut_off) && total.validated != exists;
            total.flags.extend(part.flags);
            total.unsettled.extend(part.unsettled);
            total.unsettled.retain(|flag| !total.flags.contains(flag));
            total.why_none = total.why_none.and(part.why_none);
            total.undefined |= part.undefined;
            total.nodes = total.nodes.saturating_add(part.nodes);
            Ok(())
        }
        _ => Err(different_options(&program.name)),
    }
}

fn different_options(test: &str) -> Error {
    Error::input(format!("the parts of {test} were run with different options"))
}
