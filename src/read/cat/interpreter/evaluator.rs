//! A model that cannot be compiled whole, as rules that prune and an evaluator that decides.
//!
//! The evaluator runs the model's text on each complete candidate. A `with` makes it run again for
//! each choice, like an odometer: the last `with` that has a choice left takes its next one.
//!
//! The rules come from one more run on terms, which passes over what it cannot compile. There a
//! `with` gives the empty relation, the least that it could be. A check that can only fail more as
//! that relation grows is kept, since a candidate that fails it fails under every choice.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;

use super::candidate::Candidate;
use super::{Interpreter, Mode, Text, is_uncompilable};
use crate::model::{ASSUMPTION, Check, Effect, Evaluator, Fact, Facts, Judgement, Model, Origin};
use crate::read::cat::dialects::Dialects;
use crate::read::cat::lexer::tokens;
use crate::read::cat::lower::Demand;
use crate::read::cat::syntax::{Consequence, Statement, StatementKind};
use crate::read::cat::terms::{CatTerm, CatTermId, Kind, NO_EVENTS, NO_PAIRS};
use crate::read::cat::value::{Scope, Value};
use crate::source::{Error, ErrorKind, Result, Source, limits};

/// What the run that makes the pruning rules has met.
#[derive(Clone, Default)]
pub(super) struct Bound {
    /// The terms that stand for what a `with` chooses.
    pub unknowns: Vec<CatTermId>,
    /// A definition has been passed over, so that later names may mean something else.
    pub is_lost: bool,
    flags: Vec<(String, Effect, Origin)>,
    reads: Vec<Fact>,
}

struct TextEvaluator {
    text: Text,
    /// As it is after the predefined names, which are the same for every candidate.
    start: (Interpreter<'static>, Scope),
    /// Each flag's name and effect, with the number of its axiom.
    flags: Vec<((String, Effect), usize)>,
    reads: Vec<Fact>,
    cause: Error,
}

pub(super) fn model(text: &Text, cause: Error) -> Result<Model> {
    let start = Interpreter::start(text)?;
    let (mut bounding, scope) = start.clone();
    bounding.mode = Mode::Bound(Bound::default());
    bounding.run_model(text, scope)?;
    let Mode::Bound(Bound { flags, reads, .. }) = std::mem::take(&mut bounding.mode) else {
        unreachable!("a run keeps its mode")
    };
    // These axioms never fail by themselves. They give the evaluator's flags their names.
    for (name, effect, origin) in flags {
        if !bounding.demands.iter().any(|known| (&known.name, known.effect) == (&name, effect)) {
            bounding.demands.push(Demand {
                name,
                check: Check::Empty,
                term: NO_EVENTS,
                effect,
                origin,
            });
        }
    }
    let mut model = bounding.finish(text, true)?;
    let flags = model.axioms.iter().map(|axiom| (axiom.name.clone(), axiom.effect)).zip(0..);
    let (text, flags) = (text.clone(), flags.collect());
    model.evaluator = Some(Arc::new(TextEvaluator { text, start, flags, reads, cause }));
    Ok(model)
}

impl Evaluator for TextEvaluator {
    fn judge(&self, facts: &dyn Facts, goes_on: &mut dyn FnMut() -> bool) -> Result<Judgement> {
        let (start, scope) = &self.start;
        let mut judgement = Judgement::default();
        let mut run: Interpreter = start.clone();
        let mut candidate = Box::new(Candidate::new(facts));
        while goes_on() {
            (run.mode, run.dialects) =
                (Mode::Evaluate(candidate), Dialects::named(facts.dialect()));
            run.run_model(&self.text, *scope)?;
            limits::CAT_STEPS.check(run.terms.count())?;
            let Mode::Evaluate(ended) = std::mem::take(&mut run.mode) else {
                unreachable!("a run keeps its mode")
            };
            candidate = ended;
            let raised = std::mem::take(&mut candidate.raised);
            if !std::mem::take(&mut candidate.is_rejected) {
                judgement.ways += 1;
                let all =
                    judgement.raised.iter().copied().chain(raised.iter().map(|it| self.axiom(it)));
                judgement.raised = all.unique().collect();
            }
            while let Some(left) = candidate.choices.last_mut() {
                left.pop();
                if !left.is_empty() {
                    break;
                }
                candidate.choices.pop();
            }
            if candidate.choices.is_empty() {
                break;
            }
            candidate.reached = 0;
            run.restart(start);
        }
        Ok(Judgement { failed: candidate.failed, ..judgement })
    }

    fn reads(&self, fact: Fact) -> bool {
        self.reads.contains(&fact)
    }

    fn cause(&self) -> &Error {
        &self.cause
    }
}

impl TextEvaluator {
    /// An `undefined_unless` may have taken the name of a call, which changes nothing in a log.
    fn axiom(&self, flag: &(String, Effect)) -> usize {
        let named = self.flags.iter().find(|(known, _)| known == flag);
        let found = named.or_else(|| self.flags.iter().find(|((_, effect), _)| *effect == flag.1));
        found.expect("each flag in the text has an axiom").1
    }
}

impl fmt::Debug for TextEvaluator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the evaluator of {}", self.text.source.name())
    }
}

impl Interpreter<'_> {
    /// Forgets a run, but for the terms and lists that the remaining choices refer to.
    fn restart(&mut self, start: &Interpreter) {
        self.definitions.truncate_to(&start.definitions);
        self.functions.truncate(start.functions.len());
        self.procedures.truncate(start.procedures.len());
        self.refusals.truncate(start.refusals.len());
        (self.has_coherence, self.supplying) = (start.has_coherence, start.supplying);
        self.steps = start.steps;
    }

    /// The value of the next `with` in this run, if an earlier run has listed its choices.
    pub(super) fn repeated_choice(&mut self) -> Option<Value> {
        let candidate = self.candidate()?;
        let chosen = candidate.choices.get(candidate.reached)?.last()?.clone();
        candidate.reached += 1;
        Some(chosen)
    }

    /// Takes one of `choices`, and leaves the others to later runs.
    pub(super) fn branch(&mut self, choices: &Value) -> Result<Value> {
        if let Some(chosen) = self.repeated_choice() {
            return Ok(chosen);
        }
        let members = self.members(choices)?;
        let candidate = self.candidate().expect("only an evaluation branches");
        candidate.is_rejected |= members.is_empty();
        let chosen = members.last().cloned().unwrap_or(Value::CatTerm(NO_PAIRS));
        candidate.choices.push(members);
        candidate.reached += 1;
        Ok(chosen)
    }

    /// Compiles on as if the term were empty, if it is so on every test that lacks some tags. That
    /// keeps such tests fast under a model that enumerates, say, orders of cache maintenance.
    pub(super) fn assume_empty(&mut self, term: CatTermId) -> bool {
        let Some(origin) = self.statement.clone() else { return false };
        let assumes = matches!(self.mode, Mode::Compile) && self.terms.needs_tags(term);
        if assumes {
            self.demand(ASSUMPTION, Check::Empty, term, Effect::Refuse, &origin);
        }
        assumes
    }

    /// While bounding, goes on after a statement that has failed for want of a candidate.
    pub(super) fn pass_over(
        &mut self,
        statement: &Statement,
        scope: &mut Scope,
        error: Error,
    ) -> Result<()> {
        let Mode::Bound(bound) = &mut self.mode else { return Err(error) };
        if !(is_uncompilable(&error) || bound.is_lost && error.kind() != ErrorKind::Limit) {
            return Err(error);
        }
        match &statement.kind {
            StatementKind::With(name, _) => {
                let unknown =
                    self.terms.add(CatTerm::Recursive(Kind::Relation, self.terms.count()));
                self.terms.definitions.insert(unknown, NO_PAIRS);
                bound.unknowns.push(unknown);
                self.definitions.define(scope, name, Value::CatTerm(unknown), Dialects::ALL);
            }
            StatementKind::Test(..) | StatementKind::Call { .. } | StatementKind::Forall(..) => {}
            _ => bound.is_lost = true,
        }
        Ok(())
    }
}

impl Bound {
    /// Notes what a file's text shows, since the run may pass over any part of it.
    pub fn survey(
        &mut self,
        statements: &[Statement],
        source: &Source,
        has_registers: bool,
    ) -> Result<()> {
        self.reads.extend(has_registers.then_some(Fact::RfReg));
        for lexeme in tokens(source)?.all() {
            match lexeme.text {
                "si" | "sm" => self.reads.push(Fact::OtherPiece),
                "B" | "BCC" | "BR" | "PoD" | "PRED" => self.reads.push(Fact::BranchEvent),
                _ => {}
            }
        }
        let mut pending = Vec::from_iter(statements.iter().rev());
        while let Some(Statement { kind, origin }) = pending.pop() {
            match kind {
                StatementKind::Test(Consequence::Required, _) => {}
                StatementKind::Test(consequence, test) => {
                    let name = consequence.name(test, origin);
                    self.flags.push((name, consequence.effect(), origin.clone()));
                }
                StatementKind::Procedure { procedure, .. } => pending.extend(&procedure.body),
                StatementKind::Forall(_, _, body) => pending.extend(body),
                StatementKind::If(_, then, otherwise) => {
                    pending.extend(then.iter().chain(otherwise))
                }
                StatementKind::Match(_, cases) => pending.extend(cases.iter().flat_map(|it| &it.1)),
                _ => {}
            }
        }
        Ok(())
    }
}
