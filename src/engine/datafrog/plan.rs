//! Orders each rule's joins, once for each atom that may bring the new tuples.

use indexmap::IndexSet;

use super::axioms::violation_of;
use crate::engine::{Flags, flag_bit};
use crate::model::{Atom, Builder, Constant, Model, RelationId, Rule, RuleTerm, Stage};
use crate::source::Result;

/// Events are numbered below this, and names and numbers from it.
pub const FIRST_CONSTANT: u32 = 1 << 16;
/// A longer rule gets one join, since one for each atom takes the square of its length.
const LONGEST_SEMI_NAIVE: usize = 12;

pub struct Plan {
    /// The model with its axioms spelled out as rules.
    pub model: Model,
    pub(super) violations: Vec<Violation>,
    pub(super) strata: Vec<Vec<PlannedRule>>,
    /// The ways that joins look a relation up: by these columns.
    pub(super) indexes: IndexSet<(RelationId, Vec<usize>)>,
    pub(super) constants: IndexSet<Constant>,
    used: Vec<bool>,
}

pub(super) struct Violation {
    pub relation: RelationId,
    /// None if it rejects.
    pub flag: Flags,
    pub ordered: bool,
}

pub(super) struct PlannedRule {
    pub head: RelationId,
    pub columns: Vec<Operand>,
    pub variables: usize,
    /// The earliest stage at which the rule may run and is worth running. It can be later than
    /// its head's.
    pub stage: Stage,
    /// One for each positive atom, which is its first step, or else a single naive one.
    pub joins: Vec<Join>,
}

pub(super) struct Join {
    /// The tests that need no variable.
    pub tests: Vec<Test>,
    pub steps: Vec<Step>,
    /// It runs over everything when any of its relations grows, not over what is new in its first.
    pub is_naive: bool,
}

impl Join {
    /// Grows when the join has to run again, given the batches of each relation.
    pub fn height(&self, batches: impl Fn(RelationId) -> usize) -> usize {
        let mut heights = self.steps.iter().map(|step| batches(step.relation));
        if self.is_naive { 1 + heights.sum::<usize>() } else { heights.next().unwrap_or(0) }
    }
}

pub(super) struct Step {
    pub relation: RelationId,
    pub index: usize,
    pub key: Vec<Operand>,
    /// The other columns, each with the variable that it binds.
    pub binds: Vec<(usize, usize)>,
    pub tests: Vec<Test>,
    /// Variables that are needed no longer. Clearing them merges bindings that differ only there.
    pub finished: Vec<usize>,
}

pub(super) enum Test {
    Absent(RelationId, Vec<Operand>),
    Different(Vec<Operand>),
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Variable(usize),
    Constant(u32),
}

impl Plan {
    /// Plans the axioms with these numbers, and the rules that feed them.
    pub fn new(source: &Model, axioms: &[usize]) -> Result<Plan> {
        let mut builder = Builder::extending(source);
        let violation = |&number: &usize| {
            let axiom = &source.axioms[number];
            let relation = violation_of(axiom, &mut builder)?;
            Ok(Violation {
                relation,
                flag: flag_bit(source, number),
                ordered: source.relation(axiom.relation).ordered,
            })
        };
        let violations: Vec<Violation> = axioms.iter().map(violation).collect::<Result<_>>()?;
        let model = builder.finish()?;
        let used = model.cone(violations.iter().map(|violation| violation.relation));
        let prunes = model.cone(
            violations
                .iter()
                .filter(|violation| violation.flag == 0)
                .map(|violation| violation.relation),
        );

        let mut planner = Planner::default();
        let mut plan_rule = |rule: &Rule| {
            let stage = match model.relation(rule.head.relation).stage {
                Stage::Static => Stage::Static,
                _ if prunes[rule.head.relation.index()] && model.is_monotone(rule) => {
                    Stage::Growing
                }
                _ => Stage::Complete,
            };
            planner.rule(rule, stage)
        };
        let strata = model.strata.iter().filter(|stratum| used[stratum.relations[0].index()]);
        let strata = strata.map(|stratum| {
            stratum
                .relations
                .iter()
                .flat_map(|&id| model.rules_for(id))
                .map(&mut plan_rule)
                .collect()
        });
        let strata = strata.filter(|rules: &Vec<PlannedRule>| !rules.is_empty()).collect();
        Ok(Plan {
            model,
            violations,
            strata,
            indexes: planner.indexes,
            constants: planner.constants,
            used,
        })
    }

    pub(super) fn uses(&self, relation: RelationId) -> bool {
        self.used[relation.index()]
    }
}

#[derive(Default)]
struct Planner {
    indexes: IndexSet<(RelationId, Vec<usize>)>,
    constants: IndexSet<Constant>,
}

impl Planner {
    fn rule(&mut self, rule: &Rule, stage: Stage) -> PlannedRule {
        let joins = match rule.positive.len() {
            atoms @ 1..=LONGEST_SEMI_NAIVE => (0..atoms).map(|at| self.join(rule, at)).collect(),
            _ => vec![Join { is_naive: true, ..self.join(rule, 0) }],
        };
        let columns = self.operands(&rule.head.terms);
        PlannedRule {
            head: rule.head.relation,
            columns,
            variables: rule.variables.len(),
            stage,
            joins,
        }
    }

    fn join(&mut self, rule: &Rule, first: usize) -> Join {
        let mut bound = vec![false; rule.variables.len()];
        let mut atoms: Vec<&Atom> = rule.positive.iter().collect();
        let absent = rule.negative.iter().map(|atom| (Some(atom.relation), &atom.terms[..]));
        let mut tests: Vec<_> =
            absent.chain(rule.different.iter().map(|pair| (None, &pair[..]))).collect();
        let mut join = Join {
            tests: self.ready_tests(&mut tests, &bound),
            steps: Vec::with_capacity(atoms.len()),
            is_naive: false,
        };
        let mut live: Vec<usize> = Vec::new();
        let mut next = (first < atoms.len()).then_some(first);
        while let Some(at) = next {
            let atom = atoms.remove(at);
            let (keyed, free): (Vec<usize>, Vec<usize>) =
                (0..atom.terms.len()).partition(|&column| is_known(&atom.terms[column], &bound));
            let key = self.operands(keyed.iter().map(|&column| &atom.terms[column]));
            let binds = free
                .into_iter()
                .filter_map(|column| Some((column, atom.terms[column].variable()?)))
                .collect();
            let is_new = |&variable: &usize| !std::mem::replace(&mut bound[variable], true);
            live.extend(atom.variables().filter(is_new));
            let ready = self.ready_tests(&mut tests, &bound);

            let later = atoms
                .iter()
                .flat_map(|atom| &atom.terms)
                .chain(tests.iter().flat_map(|test| test.1));
            let mut needed = vec![false; bound.len()];
            let variables = later.chain(&rule.head.terms).filter_map(RuleTerm::variable);
            variables.for_each(|variable| needed[variable] = true);
            let finished = live.extract_if(.., |variable| !needed[*variable]).collect();
            let index = self.indexes.insert_full((atom.relation, keyed)).0;
            join.steps.push(Step {
                relation: atom.relation,
                index,
                key,
                binds,
                tests: ready,
                finished,
            });

            // Next the atom that only filters, else one that joins, else any.
            next = (0..atoms.len()).min_by_key(|&at| {
                let free = atoms[at].variables().filter(|&variable| !bound[variable]).count();
                (free > 0 && free == atoms[at].variables().count(), free)
            });
        }
        join
    }

    fn ready_tests(
        &mut self,
        tests: &mut Vec<(Option<RelationId>, &[RuleTerm])>,
        bound: &[bool],
    ) -> Vec<Test> {
        let ready =
            tests.extract_if(.., |(_, terms)| terms.iter().all(|term| is_known(term, bound)));
        let test = |(relation, terms)| match relation {
            Some(relation) => Test::Absent(relation, self.operands(terms)),
            None => Test::Different(self.operands(terms)),
        };
        ready.map(test).collect()
    }

    fn operands<'a>(&mut self, terms: impl IntoIterator<Item = &'a RuleTerm>) -> Vec<Operand> {
        let operand = |term: &RuleTerm| match term {
            RuleTerm::Variable(variable) => Operand::Variable(*variable),
            RuleTerm::Constant(constant) => Operand::Constant(
                FIRST_CONSTANT + self.constants.insert_full(constant.clone()).0 as u32,
            ),
        };
        terms.into_iter().map(operand).collect()
    }
}

fn is_known(term: &RuleTerm, bound: &[bool]) -> bool {
    term.variable().is_none_or(|variable| bound[variable])
}
