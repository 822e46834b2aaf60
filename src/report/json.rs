//! One JSON object for each record, which can be read back into the same record.

use std::collections::BTreeSet;
use std::io::{self, BufRead, Read, Write};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::herd;
use super::states::{self, Punctuation};
use crate::jobs::semantics::{Answer, Pruned};
use crate::jobs::suite::{Expectation, Failure, Finding, Judgement, Membership, Record};
use crate::outcome::{Conclusion, NoExecution, Outcome, Verdict, Verified};
use crate::program::{IntType, LocationId, Observed, Place, Program, Quantifier, Value};
use crate::source::{Error, ErrorKind, Result, Source};

/// The fields of a line. `docs/suites.md` describes them.
#[serde_with::skip_serializing_none]
#[derive(Default, Serialize, Deserialize)]
struct Line<'a> {
    name: String,
    file: String,
    model: String,
    status: String,
    /// This and the next five are only in a verification.
    verdict: Option<Conclusion>,
    problem: Option<String>,
    reason: Option<String>,
    execution: Option<String>,
    symmetry: Option<bool>,
    aimed: Option<bool>,
    /// This and the next three are `null` in a failed test, and absent from a verdict.
    executions: Option<Option<u128>>,
    positive: Option<Option<u128>>,
    negative: Option<Option<u128>>,
    observation: Option<Option<String>>,
    reachable: Option<bool>,
    validated: Option<bool>,
    flags: BTreeSet<String>,
    unsettled: Option<BTreeSet<String>>,
    no_execution: Option<NoExecution>,
    undefined: Option<bool>,
    cut_off: Option<bool>,
    candidates: Option<u128>,
    nodes: Option<u64>,
    pruned: Option<Pruned>,
    seconds: f64,
    condition: Option<String>,
    hash: Option<String>,
    expectation: Option<String>,
    mismatches: Option<Vec<String>>,
    deferred: Option<Vec<Expectation>>,
    error_kind: Option<String>,
    error: Option<String>,
    diagnostic: Option<String>,
    shard: Option<Membership>,
    columns: Option<Vec<String>>,
    /// The first column, and the one after the last, of each array that is shown whole.
    arrays: Option<Vec<(usize, usize)>>,
    /// Written by `states::write`.
    #[serde(borrow, skip_serializing)]
    states: Option<Vec<&'a RawValue>>,
}

const ERROR_KINDS: [(ErrorKind, &str); 4] = [
    (ErrorKind::Input, "input"),
    (ErrorKind::Unsupported, "unsupported"),
    (ErrorKind::Limit, "limit"),
    (ErrorKind::Timeout, "timeout"),
];

const LONGEST_STRAY_LINE: u64 = 1 << 20;

const OBJECTS: Punctuation =
    Punctuation { open: "{", between_cells: ",", close: "}", between_states: "," };

pub fn write(out: &mut dyn Write, record: &Record) -> io::Result<()> {
    let mut text = serde_json::to_vec(&Line::of(record))?;
    text.pop();
    out.write_all(&text)?;
    match &record.finding {
        Finding::Answer(program, Answer::Counted(outcome, _)) => {
            out.write_all(b",\"states\":[")?;
            let quoted = |text: &str| serde_json::Value::from(text).to_string();
            states::write(out, program, &outcome.states, &OBJECTS, |column, value| {
                let column = &program.observed[column];
                let shown = program.show_value(value, column.integer);
                let shown = if let Value::Int(_) = value { shown } else { quoted(&shown) };
                format!("{}:{shown}", quoted(&column.label))
            })?;
            out.write_all(b"]}\n")
        }
        Finding::Answer(_, Answer::Decided(_)) | Finding::Verification(..) => out.write_all(b"}\n"),
        Finding::Failure(_) => out.write_all(b",\"states\":null}\n"),
    }
}

/// The records of a file, and an error for each line that holds none.
pub fn read(name: &str, mut file: impl BufRead) -> Result<(Vec<Record>, Vec<Error>)> {
    // PowerShell's `>` writes UTF-16. Anything else is read by lines, since it may be very large.
    match file.fill_buf() {
        Ok([0xff, 0xfe, ..] | [0xfe, 0xff, ..]) => {
            read_lines(name, Source::from_reader(name.to_owned(), file)?.text().as_bytes())
        }
        _ => read_lines(name, file),
    }
}

fn read_lines(name: &str, mut file: impl BufRead) -> Result<(Vec<Record>, Vec<Error>)> {
    let (mut records, mut errors, mut bytes) = (Vec::new(), Vec::new(), Vec::new());
    for number in 1.. {
        bytes.clear();
        read_line(&mut file, &mut bytes).map_err(|cause| Error::unreadable(name, &cause))?;
        if bytes.is_empty() {
            break;
        }
        let text = trimmed(&bytes);
        if text.is_empty() {
            continue;
        }
        match serde_json::from_slice(text).map_err(malformed).and_then(Line::into_record) {
            Ok(record) => records.push(record),
            Err(error) if records.is_empty() && !text.starts_with(b"{") => {
                let error = error.with_help("merge reads the output of `drover run --format json`");
                return Err(error.in_file(&format!("{name}:{number}")));
            }
            Err(error) => errors.push(error.in_file(&format!("{name}:{number}"))),
        }
    }
    Ok((records, errors))
}

/// A result can be of any length, but a line that is none is not read to its end.
fn read_line(file: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<()> {
    file.take(LONGEST_STRAY_LINE).read_until(b'\n', bytes)?;
    if !bytes.ends_with(b"\n") && trimmed(bytes).starts_with(b"{") {
        file.read_until(b'\n', bytes)?;
    }
    Ok(())
}

fn trimmed(line: &[u8]) -> &[u8] {
    line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii()
}

fn malformed(cause: impl ToString) -> Error {
    Error::input(format!("not a result of drover: {}", cause.to_string().replace(" line 1", "")))
}

impl Line<'_> {
    fn of(record: &Record) -> Line<'static> {
        let Record { name, file, model, seconds, finding, judgement, shard } = record;
        let mut line = Line {
            name: name.clone(),
            file: file.clone(),
            model: model.clone(),
            seconds: *seconds,
            shard: shard.clone(),
            ..Line::default()
        };
        match finding {
            Finding::Answer(program, answer) => line.set_answer(program, answer),
            Finding::Verification(_, verified) => line.set_verified(verified.clone()),
            Finding::Failure(failure) => line.set_failure(failure),
        }
        match judgement {
            Judgement::Unchecked => {}
            Judgement::Passed => line.expectation = Some("passed".into()),
            Judgement::Failed(lines) => {
                (line.expectation, line.mismatches) = (Some("failed".into()), Some(lines.clone()));
            }
            Judgement::Deferred(expected) => line.deferred = Some(expected.clone()),
        }
        line
    }

    fn set_answer(&mut self, program: &Program, answer: &Answer) {
        self.status = "ok".into();
        self.reachable = Some(answer.reachable());
        self.validated = Some(answer.validated(program.condition.quantifier));
        self.flags = answer.flags().clone();
        self.no_execution = answer.why_none();
        (self.undefined, self.cut_off) = (Some(answer.undefined()), Some(answer.cut_off()));
        self.condition = Some(program.condition.text.clone());
        self.hash = herd::hash(program).map(str::to_owned);
        match answer {
            Answer::Counted(outcome, pruned) => {
                self.executions = Some(Some(outcome.executions()));
                (self.positive, self.negative) =
                    (Some(Some(outcome.positive)), Some(Some(outcome.negative)));
                self.observation = Some(Some(outcome.observation().name().into()));
                self.candidates = pruned.is_none().then_some(outcome.candidates);
                (self.nodes, self.pruned) = (Some(outcome.nodes), *pruned);
                self.columns = Some(
                    program.shown_columns().iter().map(|column| column.label.clone()).collect(),
                );
                let arrays = program.whole_arrays.iter().map(|array| (array.start, array.end));
                self.arrays = Some(Vec::from_iter(arrays)).filter(|arrays| !arrays.is_empty());
            }
            Answer::Decided(verdict) => {
                self.nodes = Some(verdict.nodes);
                self.unsettled = Some(verdict.unsettled.clone());
            }
        }
    }

    fn set_verified(&mut self, verified: Verified) {
        self.status = "ok".into();
        (self.verdict, self.problem) = (Some(verified.conclusion), verified.problem);
        (self.reason, self.execution) = (verified.reason, verified.execution);
        (self.symmetry, self.aimed) = (Some(verified.is_symmetric), Some(verified.is_aimed));
        (self.executions, self.nodes) = (Some(Some(verified.executions)), Some(verified.nodes));
        self.flags = verified.flags;
    }

    fn verification(&mut self, conclusion: Conclusion) -> Result<Finding> {
        let verified = Verified {
            conclusion,
            problem: self.problem.take(),
            reason: self.reason.take(),
            execution: self.execution.take(),
            executions: self
                .executions
                .flatten()
                .ok_or_else(|| malformed("it has no executions"))?,
            is_symmetric: self.symmetry == Some(true),
            is_aimed: self.aimed == Some(true),
            nodes: self.nodes.unwrap_or(0),
            flags: std::mem::take(&mut self.flags),
        };
        Ok(Finding::Verification(Arc::default(), verified))
    }

    fn set_failure(&mut self, failure: &Failure) {
        self.status = if failure.kind == ErrorKind::Timeout { "timeout" } else { "error" }.into();
        (self.executions, self.positive, self.negative) = (Some(None), Some(None), Some(None));
        self.observation = Some(None);
        let kind = ERROR_KINDS.into_iter().find(|&(kind, _)| kind == failure.kind);
        self.error_kind = kind.map(|(_, name)| name.into());
        (self.error, self.diagnostic) =
            (Some(failure.message.clone()), Some(failure.diagnostic.clone()));
    }

    fn into_record(mut self) -> Result<Record> {
        if self.shard.as_ref().is_some_and(|shard| !shard.is_valid()) {
            return Err(malformed("its place in the run is impossible"));
        }
        let finding = match self.verdict {
            _ if self.status != "ok" => self.failure(),
            Some(conclusion) => self.verification(conclusion)?,
            None => self.answer()?,
        };
        let judgement = match (self.deferred, self.mismatches, self.expectation) {
            (Some(expected), ..) => Judgement::Deferred(expected),
            (_, Some(lines), _) => Judgement::Failed(lines),
            (.., Some(_)) => Judgement::Passed,
            _ => Judgement::Unchecked,
        };
        let Line { name, file, model, seconds, shard, .. } = self;
        Ok(Record { name, file, model, seconds, finding, judgement, shard })
    }

    fn failure(&mut self) -> Finding {
        let kind =
            ERROR_KINDS.into_iter().find(|(_, name)| self.error_kind.as_deref() == Some(name));
        Finding::Failure(Failure {
            kind: kind.map_or(ErrorKind::Input, |(kind, _)| kind),
            message: self.error.take().unwrap_or_default(),
            diagnostic: self.diagnostic.take().unwrap_or_default(),
        })
    }

    /// The answer, and as much of its program as a report shows.
    fn answer(&mut self) -> Result<Finding> {
        let mut program = Program { name: self.name.clone(), ..Program::default() };
        program.metadata.extend(self.hash.take().map(|hash| (herd::HASH_KEY.to_owned(), hash)));
        program.condition.text =
            self.condition.take().ok_or_else(|| malformed("it has no condition"))?;
        let is_written = |kind: &Quantifier| program.condition.text.starts_with(kind.keyword());
        program.condition.quantifier =
            Quantifier::ALL.into_iter().find(is_written).unwrap_or(Quantifier::Forall);
        let (flags, nodes) = (std::mem::take(&mut self.flags), self.nodes.unwrap_or(0));
        let [reachable, validated, undefined, cut_off] =
            [self.reachable, self.validated, self.undefined, self.cut_off]
                .map(|truth| truth == Some(true));
        let Some((positive, negative)) = self.positive.flatten().zip(self.negative.flatten())
        else {
            let (unsettled, why_none) =
                (self.unsettled.take().unwrap_or_default(), self.no_execution);
            let verdict = Verdict {
                reachable,
                validated,
                cut_off,
                flags,
                unsettled,
                why_none,
                undefined,
                nodes,
            };
            return Ok(Finding::Answer(Arc::new(program), Answer::Decided(verdict)));
        };
        let column =
            |label| Observed { label, place: Place::Memory(LocationId(0)), integer: IntType::I64 };
        program.observed = self.columns.take().into_iter().flatten().map(column).collect();
        program.shown = program.observed.len();
        for &(start, end) in self.arrays.iter().flatten() {
            if start >= end || end > program.shown {
                return Err(malformed("an array lies outside its columns"));
            }
            program.whole_arrays.push(start..end);
        }
        let candidates = self.candidates.unwrap_or(0);
        let mut outcome = Outcome {
            flags,
            undefined,
            cut_off,
            why_none: self.no_execution,
            candidates,
            nodes,
            ..Outcome::new(program.shown)
        };
        outcome.count(positive, negative)?;
        for state in self.states.iter().flatten() {
            outcome.states.insert(&read_state(&mut program, state)?)?;
        }
        outcome.states.sort(&program.memory)?;
        Ok(Finding::Answer(Arc::new(program), Answer::Counted(Box::new(outcome), self.pruned)))
    }
}

fn read_state(program: &mut Program, state: &RawValue) -> Result<Vec<Value>> {
    let cells: IndexMap<String, serde_json::Value> =
        serde_json::from_str(state.get()).map_err(malformed)?;
    let Program { observed, memory, .. } = program;
    let value = |column: &mut Observed| {
        let cell = cells.get(&column.label).unwrap_or(&serde_json::Value::Null);
        if let Some(signed) = cell.as_i64() {
            return Ok(Value::Int(signed));
        }
        if let Some(unsigned) = cell.as_u64() {
            column.integer.signed = false;
            return Ok(Value::Int(unsigned as i64));
        }
        let address =
            cell.as_str().ok_or_else(|| malformed(format!("a state has no {}", column.label)))?;
        let split = address
            .rfind(['+', '-'])
            .and_then(|at| Some((&address[..at], address[at..].parse().ok()?)));
        let (name, offset) = split.unwrap_or((address, 0));
        Ok(Value::Address(memory.find_or_declare(name)?, offset))
    };
    observed.iter_mut().map(value).collect()
}
