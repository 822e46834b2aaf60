//! What a run says beside its results: each failure as it comes, and the totals at the end.

use std::fmt::Write;

use itertools::Itertools;

use super::{duration, grouped};
use crate::jobs::semantics::{Answer, Pruned};
use crate::jobs::suite::{Finding, Judgement, Membership, Record};
use crate::outcome::Conclusion;
use crate::source::ErrorKind;

/// The errors, mismatches and warnings of one test, each ending in a line end.
pub fn diagnostics(records: &[Record]) -> String {
    let of_record = |record: &Record| {
        let Record { name, model, file, .. } = record;
        let mut text = String::new();
        let is_part = record.shard.as_ref().is_some_and(Membership::is_part);
        match &record.finding {
            Finding::Failure(failure) if failure.kind == ErrorKind::Timeout => {
                _ = writeln!(text, "error: {name} under {model} {} ({file})", failure.message);
                let advice = failure.diagnostic.lines().filter(|it| it.contains("help: --verdict"));
                advice.for_each(|line| _ = writeln!(text, "{line}"));
            }
            Finding::Failure(failure) => _ = writeln!(text, "{}", failure.diagnostic),
            Finding::Verification(_, verified) => {
                if verified.is_vacuous() && !is_part {
                    _ = writeln!(
                        text,
                        "warning: {file}: under {model}, no execution is allowed, so the test holds for no good reason"
                    );
                }
            }
            Finding::Answer(program, answer) => {
                if answer.cut_off() {
                    let bound =
                        if program.unroll.is_some() { "its Unroll= line" } else { "--unroll" };
                    let advice = format!("so states may be missing; {bound} raises the bound");
                    let proof = if program.may_spin() {
                        ", and `drover verify` needs none for a loop that waits or retries"
                    } else {
                        ""
                    };
                    _ = writeln!(text, "warning: {file}: a loop was cut off, {advice}{proof}");
                }
                if let Some(why) = answer.why_none().filter(|_| !is_part) {
                    _ = writeln!(text, "warning: {file}: under {model}, {}", why.describe());
                }
            }
        }
        if let Judgement::Failed(lines) = &record.judgement {
            _ = writeln!(text, "FAILED {name} under {model} ({file})\n  {}", lines.join("\n  "));
        }
        text
    };
    let program = records.iter().find_map(|record| record.finding.program());
    let warnings = program.into_iter().flat_map(|program| &program.warnings);
    let warnings = warnings.map(|warning| warning.as_warning() + "\n");
    warnings.chain(records.iter().map(of_record).dedup()).collect()
}

/// Counts of records, one for each test and model.
#[derive(Default)]
pub struct Summary {
    pub passed: u64,
    pub failed: u64,
    /// Answered, with nothing expected.
    pub unchecked: u64,
    /// Bad or unsupported input.
    pub refused: u64,
    pub over_limit: u64,
    pub timed_out: u64,
    /// The verifications, in the order of [`Conclusion`].
    conclusions: [u64; 3],
    /// The normal executions and pruned prefixes of an operational semantics.
    traces: Option<(u128, Pruned)>,
    /// Slowest first.
    slowest: Vec<(f64, String)>,
}

const SLOWEST_SHOWN: usize = 3;

impl Summary {
    pub fn of(records: &[Record]) -> Summary {
        let mut summary = Summary::default();
        for record in records {
            *match (&record.finding, &record.judgement) {
                (Finding::Failure(failure), _) => match failure.kind {
                    ErrorKind::Timeout => &mut summary.timed_out,
                    ErrorKind::Limit => &mut summary.over_limit,
                    _ => &mut summary.refused,
                },
                (Finding::Verification(_, verified), _) => {
                    &mut summary.conclusions[verified.conclusion as usize]
                }
                (_, Judgement::Passed) => &mut summary.passed,
                (_, Judgement::Failed(_)) => &mut summary.failed,
                _ => &mut summary.unchecked,
            } += 1;
            if let Finding::Answer(_, Answer::Counted(outcome, Some(pruned))) = &record.finding {
                summary.add_traces(outcome.executions(), *pruned);
            }
            let name = match records {
                [_] => record.name.clone(),
                _ => format!("{} under {}", record.name, record.model),
            };
            summary.slowest.push((record.seconds, name));
        }
        summary
    }

    pub fn absorb(&mut self, other: Summary) {
        self.passed += other.passed;
        self.failed += other.failed;
        self.unchecked += other.unchecked;
        self.refused += other.refused;
        self.over_limit += other.over_limit;
        self.timed_out += other.timed_out;
        self.conclusions.iter_mut().zip(other.conclusions).for_each(|(own, more)| *own += more);
        if let Some((normal, pruned)) = other.traces {
            self.add_traces(normal, pruned);
        }
        self.slowest.extend(other.slowest);
        self.slowest.sort_by(|(left, _), (right, _)| right.total_cmp(left));
        self.slowest.truncate(SLOWEST_SHOWN);
    }

    fn add_traces(&mut self, normal: u128, pruned: Pruned) {
        let (all_normal, all) = self.traces.get_or_insert_default();
        *all_normal = all_normal.saturating_add(normal);
        all.abnormal = all.abnormal.saturating_add(pruned.abnormal);
        all.failed_assertions = all.failed_assertions.saturating_add(pruned.failed_assertions);
    }

    pub fn concluded(&self, conclusion: Conclusion) -> u64 {
        self.conclusions[conclusion as usize]
    }

    pub fn total(&self) -> u64 {
        let answered =
            self.passed + self.failed + self.unchecked + self.conclusions.iter().sum::<u64>();
        answered + self.refused + self.over_limit + self.timed_out
    }

    /// `370 passed, 1 failed, 2 with no expectation, 0 refused, 0 timed out`.
    pub fn counts(&self) -> String {
        let Summary { passed, failed, unchecked, timed_out, .. } = self;
        if let [holds, unknown, violated] = self.conclusions
            && holds + unknown + violated > 0
        {
            let refused = self.refused + self.over_limit;
            return format!(
                "{holds} proved, {violated} violated, {unknown} unknown, {refused} refused"
            );
        }
        let answered = match (passed + failed, unchecked) {
            (0, _) => format!("{unchecked} answered with no expectation"),
            (_, 0) => format!("{passed} passed, {failed} failed"),
            _ => format!("{passed} passed, {failed} failed, {unchecked} with no expectation"),
        };
        format!("{answered}, {} refused, {timed_out} timed out", self.refused + self.over_limit)
    }

    /// The closing lines. A lone result speaks for itself.
    pub fn closing(&self, seconds: f64) -> String {
        let mut text = String::new();
        if let Some((normal, Pruned { abnormal, failed_assertions })) = self.traces {
            let [normal, abnormal, failed] =
                [normal, abnormal.into(), failed_assertions.into()].map(grouped);
            _ = writeln!(
                text,
                "{normal} normal executions; prefixes pruned: {abnormal} abnormal, {failed} by assertions"
            );
        }
        if self.total() > 1 {
            text += &self.describe(seconds);
        }
        text
    }

    pub fn describe(&self, seconds: f64) -> String {
        let slowest =
            self.slowest.iter().map(|(seconds, name)| format!("{name} ({})", duration(*seconds)));
        format!(
            "{} results in {}: {}\nslowest: {}\n",
            self.total(),
            duration(seconds),
            self.counts(),
            slowest.format(", ")
        )
    }
}
