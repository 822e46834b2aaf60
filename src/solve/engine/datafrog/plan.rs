//! Orders each rule's joins, once for each atom that may bring the new tuples.

use std::ops::Range;

use indexmap::IndexSet;
use itertools::Itertools;

use super::axioms::violation_of;
use crate::model::{Atom, Builder, Check, Constant, Model, RelationId, Rule, RuleTerm, Stage};
use crate::solve::engine::{Flags, flag_bit};
use crate::source::Result;

/// Events are numbered below this, and names and numbers from it.
pub const FIRST_CONSTANT: u32 = 1 << 16;
/// A longer rule gets one join, since one for each atom takes the square of its length.
const LONGEST_SEMI_NAIVE: usize = 12;

pub struct Plan {
    /// The model with its axioms spelled out as rules.
    pub model: Model,
    pub(super) violations: Vec<Violation>,
    pub(super) rules: Vec<PlannedRule>,
    pub(super) strata: Vec<PlannedStratum>,
    /// For each relation, the joins that its new tuples set off: a rule, and which of its joins.
    pub(super) readers: Vec<Vec<(usize, usize)>>,
    pub(super) graphs: Vec<Graph>,
    /// For each relation, the columns by which it is looked up. The first index has them all.
    pub(super) indexes: Vec<Vec<Vec<usize>>>,
    pub(super) constants: IndexSet<Constant>,
    /// The latest stage of any rule or fact in use, but those that spell `acyclic` out.
    pub(super) last_stage: Stage,
    used: Vec<bool>,
}

pub(super) struct PlannedStratum {
    pub rules: Range<usize>,
    /// The stage by which all its tuples are derived.
    pub stage: Stage,
    pub is_ordered: bool,
    /// Whether its rules are those of an `acyclic`, for which a [`Graph`] can stand in.
    pub spells_out_cycles: bool,
}

/// A relation that has to be acyclic.
pub(super) struct Graph {
    pub edges: RelationId,
    /// The index of `edges` by all columns but the last.
    pub index: usize,
    /// The relation that has a tuple if there is a cycle.
    pub cycles: RelationId,
}

pub(super) struct Violation {
    pub relation: RelationId,
    /// The bit of its flag, or 0 if it rejects.
    pub flag: Flags,
    pub ordered: bool,
}

pub(super) struct PlannedRule {
    /// Its place in [`Plan::rules`].
    pub number: usize,
    pub head: RelationId,
    pub columns: Vec<Operand>,
    pub variables: usize,
    /// The earliest stage at which the rule may run and is worth running. It can be later than
    /// its head's.
    pub stage: Stage,
    /// One for each positive atom, which is its first step, or else a single naive one.
    pub joins: Vec<PlannedJoin>,
}

pub(super) struct PlannedJoin {
    /// The tests that need no variable.
    pub tests: Vec<Filter>,
    pub steps: Vec<JoinStep>,
    /// The relations of the positive atoms. If one is empty, so is the result.
    pub needed: Vec<RelationId>,
    /// It runs over everything when any of its relations grows, not over what is new in its first.
    pub is_naive: bool,
}

pub(super) struct JoinStep {
    pub relation: RelationId,
    /// The columns that are known beforehand, their index, and what they must hold. The first step
    /// scans its rows, and has no use for the index.
    pub key_columns: Vec<usize>,
    pub index: usize,
    pub key: Vec<Operand>,
    /// The other columns, each with the variable that it binds.
    pub binds: Vec<(usize, usize)>,
    pub tests: Vec<Filter>,
    /// Variables that are needed no longer. Clearing them merges bindings that differ only there.
    pub finished: Vec<usize>,
}

pub(super) enum Filter {
    Present(RelationId, Vec<Operand>),
    Absent(RelationId, Vec<Operand>),
    Different(Operand, Operand),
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

        let whole = |relation: &crate::model::Relation| vec![(0..relation.arity).collect()];
        let indexes = model.relations.iter().map(whole).collect();
        let mut planner = Planner { indexes, constants: IndexSet::new() };

        let (mut graphs, mut spells_out_cycles) = (Vec::new(), vec![false; model.relations.len()]);
        for (&number, violation) in axioms.iter().zip(&violations) {
            let (edges, cycles) = (source.axioms[number].relation, violation.relation);
            if source.axioms[number].check == Check::Acyclic {
                let index = planner.index(edges, (0..model.relation(edges).arity - 1).collect());
                graphs.push(Graph { edges, index, cycles });
                let added = model.inputs(cycles).filter(|it| it.index() >= source.relations.len());
                added.chain([cycles]).for_each(|added| spells_out_cycles[added.index()] = true);
            }
        }

        let (mut rules, mut strata) = (Vec::new(), Vec::new());
        let mut last_stage = Stage::Growing;
        for stratum in model.strata.iter().filter(|stratum| used[stratum.relations[0].index()]) {
            let (first, start) = (stratum.relations[0].index(), rules.len());
            let (relation, spells_out_cycles) = (&model.relations[first], spells_out_cycles[first]);
            let is_early = prunes[first] && !spells_out_cycles;
            for rule in stratum.relations.iter().flat_map(|&id| model.rules_for(id)) {
                let stage = match relation.stage {
                    Stage::Static => Stage::Static,
                    _ if is_early && model.is_monotone(rule) => Stage::Growing,
                    _ => Stage::Complete,
                };
                rules.push(planner.rule(rules.len(), rule, stage));
            }
            let stage =
                rules[start..].iter().map(|rule| rule.stage).fold(relation.stage, Stage::max);
            if !spells_out_cycles {
                last_stage = last_stage.max(stage);
            }
            let is_ordered = relation.ordered;
            strata.push(PlannedStratum {
                rules: start..rules.len(),
                stage,
                is_ordered,
                spells_out_cycles,
            });
        }
        strata.retain(|stratum| !stratum.rules.is_empty());

        let mut readers = vec![Vec::new(); model.relations.len()];
        for rule in &rules {
            for (at, join) in rule.joins.iter().enumerate() {
                let triggers = if join.is_naive { &join.needed[..] } else { &join.needed[at..=at] };
                for relation in triggers.iter().unique() {
                    readers[relation.index()].push((rule.number, at));
                }
            }
        }
        let Planner { indexes, constants } = planner;
        Ok(Plan {
            model,
            violations,
            rules,
            strata,
            readers,
            graphs,
            indexes,
            constants,
            last_stage,
            used,
        })
    }

    pub(super) fn uses(&self, relation: RelationId) -> bool {
        self.used[relation.index()]
    }
}

struct Planner {
    indexes: Vec<Vec<Vec<usize>>>,
    constants: IndexSet<Constant>,
}

/// The parts of a rule's body that a join has yet to use.
struct Unused<'r> {
    positive: Vec<&'r Atom>,
    negative: Vec<&'r Atom>,
    different: Vec<&'r [RuleTerm; 2]>,
}

impl Planner {
    fn index(&mut self, relation: RelationId, columns: Vec<usize>) -> usize {
        let indexes = &mut self.indexes[relation.index()];
        indexes.iter().position(|known| *known == columns).unwrap_or_else(|| {
            indexes.push(columns);
            indexes.len() - 1
        })
    }

    fn rule(&mut self, number: usize, rule: &Rule, stage: Stage) -> PlannedRule {
        let joins = match rule.positive.len() {
            atoms @ 1..=LONGEST_SEMI_NAIVE => (0..atoms).map(|at| self.join(rule, at)).collect(),
            _ => vec![PlannedJoin { is_naive: true, ..self.join(rule, 0) }],
        };
        let (head, columns) = (rule.head.relation, self.operands(&rule.head.terms));
        PlannedRule { number, head, columns, variables: rule.variables.len(), stage, joins }
    }

    fn join(&mut self, rule: &Rule, first: usize) -> PlannedJoin {
        let mut bound = vec![false; rule.variables.len()];
        let mut unused = Unused {
            positive: rule.positive.iter().collect(),
            negative: rule.negative.iter().collect(),
            different: rule.different.iter().collect(),
        };
        let mut next = (first < unused.positive.len()).then(|| unused.positive.remove(first));
        let mut join = PlannedJoin {
            tests: self.ready_tests(&mut unused, &bound),
            steps: Vec::new(),
            needed: rule.positive.iter().map(|atom| atom.relation).collect(),
            is_naive: false,
        };
        let mut live: Vec<usize> = Vec::new();
        while let Some(atom) = next {
            let (key_columns, free): (Vec<usize>, Vec<usize>) =
                (0..atom.terms.len()).partition(|&column| is_known(&atom.terms[column], &bound));
            let key = self.operands(key_columns.iter().map(|&column| &atom.terms[column]));
            let binds = free
                .into_iter()
                .filter_map(|column| Some((column, atom.terms[column].variable()?)))
                .collect();
            let is_new = |&variable: &usize| !std::mem::replace(&mut bound[variable], true);
            live.extend(atom.variables().filter(is_new));
            let tests = self.ready_tests(&mut unused, &bound);

            let atoms = unused.positive.iter().chain(&unused.negative).copied().chain([&rule.head]);
            let terms = atoms
                .flat_map(|atom| &atom.terms)
                .chain(unused.different.iter().copied().flatten());
            let mut needed = vec![false; bound.len()];
            terms.filter_map(RuleTerm::variable).for_each(|variable| needed[variable] = true);
            let finished = live.extract_if(.., |variable| !needed[*variable]).collect();
            let relation = atom.relation;
            let index =
                if join.steps.is_empty() { 0 } else { self.index(relation, key_columns.clone()) };
            join.steps.push(JoinStep { relation, key_columns, index, key, binds, tests, finished });

            // Next an atom that joins with what is bound, and else any.
            let cheapest = unused.positive.iter().position_min_by_key(|atom| {
                let free = atom.variables().filter(|&variable| !bound[variable]).count();
                (free == atom.variables().count(), free)
            });
            next = cheapest.map(|at| unused.positive.remove(at));
        }
        join
    }

    /// Takes out the parts whose variables are all bound.
    fn ready_tests(&mut self, unused: &mut Unused, bound: &[bool]) -> Vec<Filter> {
        let is_ready = |terms: &[RuleTerm]| terms.iter().all(|term| is_known(term, bound));
        let mut tests = Vec::new();
        for [left, right] in unused.different.extract_if(.., |pair| is_ready(&pair[..])) {
            tests.push(Filter::Different(self.operand(left), self.operand(right)));
        }
        for atom in unused.positive.extract_if(.., |atom| is_ready(&atom.terms)) {
            tests.push(Filter::Present(atom.relation, self.operands(&atom.terms)));
        }
        for atom in unused.negative.extract_if(.., |atom| is_ready(&atom.terms)) {
            tests.push(Filter::Absent(atom.relation, self.operands(&atom.terms)));
        }
        tests
    }

    fn operands<'a>(&mut self, terms: impl IntoIterator<Item = &'a RuleTerm>) -> Vec<Operand> {
        terms.into_iter().map(|term| self.operand(term)).collect()
    }

    fn operand(&mut self, term: &RuleTerm) -> Operand {
        match term {
            RuleTerm::Variable(variable) => Operand::Variable(*variable),
            RuleTerm::Constant(constant) => Operand::Constant(
                FIRST_CONSTANT + self.constants.insert_full(constant.clone()).0 as u32,
            ),
        }
    }
}

fn is_known(term: &RuleTerm, bound: &[bool]) -> bool {
    term.variable().is_none_or(|variable| bound[variable])
}
