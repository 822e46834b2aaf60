//! Sorts a model's axioms by when they can be judged, and picks the relations to keep.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::steps::{Position, Steps};
use super::terms::{EMPTY, Given, Growth, IDENTITY, Term, TermId, Terms, covers};
use super::translation::Translation;
use super::{ClassId, EventClass};
use crate::model::{Model, Vocabulary};
use crate::solve::engine::Flags;
use crate::solve::engine::matrix::compile::{Domains, compile};
use crate::solve::engine::matrix::plans::open_attributes;
use crate::solve::engine::matrix::rewrite::rewrite;
use crate::source::Result;

/// One relation's share of an axiom.
#[derive(Clone, Copy)]
pub struct Goal {
    pub term: TermId,
    /// Whether the relation has to be acyclic, and not empty.
    pub is_acyclicity: bool,
    /// None if it rejects.
    pub flag: Flags,
    /// Whether it can fail only on a cycle in `sb ∪ rf ∪ co ∪ fr`, where an atomic pair is one event.
    pub needs_cycle: bool,
    /// Whether that cycle leaves a pair from its read, and comes back to its write.
    pub tears_pair: bool,
    /// Whether the steps of each event judge it.
    pub is_stepped: bool,
}

/// A model, compiled for the events of one program.
pub struct OnlinePlan {
    pub(super) classes: Vec<EventClass>,
    pub(super) terms: Terms,
    /// Those that need a cycle come first.
    pub(super) goals: Vec<Goal>,
    /// For each term whose columns are kept, their place among an event's.
    pub(super) slots: Vec<Option<usize>>,
    pub(super) kept: Vec<TermId>,
    /// The sets whose members are kept, and are not told by their class.
    pub(super) sets: Vec<TermId>,
    pub(super) co: TermId,
    /// Whether some goal that rejects is left to `evaluation`.
    pub(super) rejects_unstepped: bool,
    /// `(sb ∪ rf)⁺`
    pub(super) causality: TermId,
    /// `sb ∪ rf ∪ co ∪ fr`, if a goal waits for a cycle in it.
    pub(super) paths: Option<TermId>,
    /// An acyclic relation that has all of co and fr.
    pub(super) coherence: Option<TermId>,
    /// Whether that has rfe and `sb ∩ loc` too, so that no thread goes back behind a write that it has seen.
    pub(super) is_sc_per_location: bool,
    /// Relations from a read to the writes of other threads that it cannot read from.
    pub(super) orders: Vec<TermId>,
    /// The closure of the dependencies and rf, if reads may get late sources.
    pub(super) dependence: TermId,
    /// Whether some axiom is beyond this engine, so that another has to judge each execution.
    pub is_partial: bool,
    /// Whether an execution may be rejected although its events were each allowed as they came.
    pub rejects_late: bool,
    /// Whether it may reject every way for an allowed prefix to go on.
    pub may_reject_all: bool,
    /// The flags that only a complete execution shows.
    pub late_flags: Flags,
    steps: Vec<[Steps; 3]>,
    /// How many sets have their members kept: those of `sets`, and then sets of classes.
    pub(super) member_rows: usize,
}

impl OnlinePlan {
    /// With `late_sources`, a read may get its source from [`super::Graph::set_source`].
    pub fn new(
        model: &Model,
        vocabulary: &Vocabulary,
        classes: Vec<EventClass>,
        late_sources: bool,
    ) -> Result<OnlinePlan> {
        let model = rewrite(&model.for_vocabulary(vocabulary), true);
        let is_closed = |&axiom: &usize| open_attributes(&model, &[axiom]).is_empty();
        let axioms: Vec<usize> = (0..model.axioms.len()).filter(is_closed).collect();
        let compiled = compile(&model, &axioms, &Domains::default())?;

        let mut terms = Terms::new(classes.len());
        let (algebra, dialect, known) =
            (&compiled.algebra, vocabulary.dialect, FxHashMap::default());
        let mut translation =
            Translation { algebra, classes: &classes, dialect, terms: &mut terms, known };
        let goals = compiled.goals.iter().map(|goal| {
            let acyclic = goal.acyclic.filter(|_| goal.flag == 0);
            let term = translation.term(acyclic.unwrap_or(goal.violation));
            Goal {
                term,
                is_acyclicity: acyclic.is_some(),
                flag: goal.flag,
                needs_cycle: false,
                tears_pair: false,
                is_stepped: false,
            }
        });
        let mut goals: Vec<Goal> = goals.filter(|goal| goal.term != EMPTY).collect();

        let mut union_of = |givens: &[Given]| {
            givens.iter().fold(EMPTY, |all, &given| {
                let part = terms.given(given);
                terms.union(all, part)
            })
        };
        let (causes, co) = (union_of(&[Given::Sb, Given::Rf]), union_of(&[Given::Co]));
        let paths = union_of(&[Given::Sb, Given::Rf, Given::Co, Given::Fr]);
        let depends = union_of(&[
            Given::Rf,
            Given::Dependency(3),
            Given::Dependency(4),
            Given::Dependency(5),
        ]);
        let paths = terms.difference(paths, IDENTITY);
        let (causality, dependence) = (terms.closure(causes), terms.closure(depends));
        let orders = if late_sources { orders(&mut terms, &goals) } else { Vec::new() };
        terms.analyse(classes.iter().any(|class| class.reads && class.writes));
        goals.iter_mut().for_each(|goal| classify(goal, &terms));
        goals.sort_by_key(|goal| !goal.needs_cycle);

        let traits = |goal: &Goal| terms.traits[goal.term];
        let is_coherence = |goal: &&Goal| {
            let covered = terms.covers(goal.term, &mut FxHashMap::default());
            goal.is_acyclicity
                && goal.is_stepped
                && goal.needs_cycle
                && traits(goal).is_positive
                && covered & (covers::CO | covers::FR) == covers::CO | covers::FR
        };
        let is_partial = axioms.len() < model.axioms.len()
            || !compiled.misfits.is_empty()
            || goals.iter().any(|goal| !traits(goal).is_known);
        let coherence = goals.iter().find(is_coherence).map(|goal| goal.term);
        let mut plan = OnlinePlan {
            coherence,
            is_sc_per_location: coherence
                .is_some_and(|term| terms.covers(term, &mut FxHashMap::default()) == covers::ALL),
            paths: goals
                .iter()
                .any(|goal| goal.needs_cycle && !goal.tears_pair && !goal.is_stepped)
                .then_some(paths),
            rejects_late: is_partial
                || goals.iter().any(|goal| goal.flag == 0 && !traits(goal).is_lasting),
            late_flags: goals
                .iter()
                .filter(|goal| !goal.is_stepped)
                .fold(0, |all, goal| all | goal.flag),
            rejects_unstepped: goals.iter().any(|goal| goal.flag == 0 && !goal.is_stepped),
            may_reject_all: is_partial
                || goals
                    .iter()
                    .any(|goal| goal.flag == 0 && !(goal.needs_cycle && traits(goal).is_lasting)),
            slots: vec![None; terms.len()],
            steps: Vec::new(),
            member_rows: 0,
            kept: Vec::new(),
            sets: Vec::new(),
            classes,
            terms,
            goals,
            co,
            causality,
            orders,
            dependence,
            is_partial,
        };
        let further = [causality].into_iter().chain(plan.paths).chain(plan.orders.clone());
        let further = further.chain([dependence, co].into_iter().filter(|_| late_sources));
        plan.choose_what_to_keep(further.collect(), late_sources);
        plan.compile_steps();
        Ok(plan)
    }

    fn compile_steps(&mut self) {
        let (mut masks, positions) =
            (IndexSet::new(), [Position::Last, Position::Anywhere, Position::Undecided]);
        let of_class = |class| {
            positions.map(|position| Steps::new(self, class as ClassId, position, &mut masks))
        };
        let mut all: Vec<[Steps; 3]> = (0..self.classes.len()).map(of_class).collect();
        for (class, steps) in all.iter_mut().enumerate() {
            let own = (self.sets.len()..).zip(&masks).filter(|(_, mask)| *mask >> class & 1 == 1);
            steps
                .iter_mut()
                .for_each(|steps| steps.sets = own.clone().map(|(set, _)| set).collect());
        }
        (self.steps, self.member_rows) = (all, self.sets.len() + masks.len());
    }

    fn choose_what_to_keep(&mut self, roots: Vec<TermId>, late_sources: bool) {
        let is_general = |plan: &Self, id: TermId| plan.terms.growth(id) == Growth::General;
        roots.iter().for_each(|&root| self.keep(root));
        let mut pending: Vec<(TermId, bool)> =
            roots.into_iter().map(|root| (root, false)).collect();
        for goal in self.goals.clone() {
            if !is_general(self, goal.term) && (goal.is_acyclicity || late_sources) {
                self.keep(goal.term);
            }
            pending.push((goal.term, true));
        }
        // Each term comes with whether `evaluation` may be asked for it.
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some((id, is_asked)) = pending.pop() {
            if !seen.insert((id, is_asked)) {
                continue;
            }
            let term = self.terms.term(id);
            let is_worked_out = is_general(self, id)
                || is_asked && late_sources && !self.terms.traits[id].is_static;
            let group = if let Term::Recursive(group, _) = term {
                &self.terms.groups[&group][..]
            } else {
                &[]
            };
            let operands: Vec<TermId> =
                term.operands().chain(group.iter().map(|it| it.1)).collect();
            for operand in operands {
                if is_worked_out && !is_general(self, operand) {
                    self.keep(operand);
                }
                pending.push((operand, is_worked_out));
            }
            match term {
                _ if is_general(self, id) => {}
                Term::Composition(a, b) => {
                    match [a, b].into_iter().find(|&it| self.terms.growth(it) == Growth::Loop) {
                        Some(set) if matches!(self.terms.term(set), Term::Set(_)) => {}
                        Some(set) => self.sets.extend((!self.sets.contains(&set)).then_some(set)),
                        None if self.terms.growth(id) == Growth::Forward => self.keep(a),
                        None => [a, b].into_iter().for_each(|it| self.keep(it)),
                    }
                }
                Term::Closure(_) => self.keep(id),
                _ => {}
            }
        }
    }

    /// A set of classes needs no columns, since each event's class is known.
    fn keep(&mut self, id: TermId) {
        if self.slots[id].is_none() && !matches!(self.terms.term(id), Term::Set(_)) {
            self.slots[id] = Some(self.kept.len());
            self.kept.push(id);
        }
    }

    pub(super) fn most_steps(&self) -> usize {
        self.steps.iter().flatten().fold(0, |most, own| most.max(own.steps.len()))
    }

    pub(super) fn slot(&self, id: TermId) -> usize {
        self.slots[id].expect("the relation is kept")
    }

    #[inline]
    pub(super) fn steps(&self, class: ClassId, position: Position) -> &Steps {
        &self.steps[usize::from(class)][position as usize]
    }
}

fn classify(goal: &mut Goal, terms: &Terms) {
    let is_strict = |id: TermId| terms.traits[id].is_strict;
    // A pair in both relations is a path there and a path back.
    let closes = |forth: TermId, back: TermId| match terms.term(back) {
        Term::Inverse(back) => {
            [forth, back].iter().all(|&it| terms.traits[it].is_directed)
                && (is_strict(forth) || is_strict(back))
        }
        _ => back == IDENTITY && is_strict(forth),
    };
    let tears = |pairs: TermId, path: TermId| match terms.term(path) {
        Term::Composition(out, back) => {
            terms.is_within_rmw(pairs) && is_strict(out) && is_strict(back)
        }
        _ => false,
    };
    goal.is_stepped = terms.growth(goal.term) != Growth::General;
    match terms.term(goal.term) {
        _ if goal.flag != 0 => {}
        _ if goal.is_acyclicity => goal.needs_cycle = is_strict(goal.term),
        Term::Intersection(a, b) => {
            goal.tears_pair = tears(a, b) || tears(b, a);
            goal.needs_cycle = goal.tears_pair || closes(a, b) || closes(b, a);
        }
        _ => {}
    }
}

/// A read cannot take its value from another thread's write that it precedes in an acyclic relation
/// with rfe in it.
fn orders(terms: &mut Terms, goals: &[Goal]) -> Vec<TermId> {
    let mut orders = Vec::new();
    for goal in goals.iter().filter(|goal| goal.is_acyclicity) {
        if terms.covers(goal.term, &mut FxHashMap::default()) & covers::RFE != 0 {
            let edges = terms.forward_part(goal.term, &mut FxHashMap::default());
            orders.push(terms.closure(edges));
        }
    }
    orders.retain(|&order| terms.growth(order) == Growth::Forward);
    orders
}
