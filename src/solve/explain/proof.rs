//! Finds, for a derived tuple, a small derivation from the facts.
//!
//! The engine records only the order in which tuples were derived. A tuple then follows, by some
//! rule, from tuples that came before it, and that rule is searched for here.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{Atom, Constant, Model, RelationId, Rule, RuleTerm, Stage};
use crate::solve::engine::datafrog::{History, Tuple};
use crate::source::with_stack;

/// Past this many ways through a part of a rule's body, a way is kept only if it can lead somewhere
/// new. The derivation found may then not be the smallest.
const MOST_ALIKE: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    Event(usize),
    Constant(Constant),
}

pub type ProofStepId = usize;

#[derive(Clone, Debug)]
pub struct ProofStep {
    pub relation: RelationId,
    pub tuple: Vec<Datum>,
    /// An index into the model's rules, or `None` for a fact.
    pub rule: Option<usize>,
    /// One for each positive atom of the rule.
    pub premises: Vec<ProofStepId>,
    /// One for each negative atom: a tuple that does not hold.
    pub absent: Vec<(RelationId, Vec<Datum>)>,
    /// The number of steps in its derivation, counting a shared premise at each use.
    pub size: u64,
    /// Whether the derivation uses rf, co, a value or an order.
    pub dynamic: bool,
}

impl ProofStep {
    pub fn events(&self) -> impl Iterator<Item = usize> {
        self.tuple.iter().filter_map(|datum| match datum {
            Datum::Event(event) => Some(*event),
            Datum::Constant(_) => None,
        })
    }

    /// Its two events, if it has just two.
    pub fn edge(&self) -> Option<(usize, usize)> {
        itertools::Itertools::collect_tuple(self.events())
    }
}

/// Steps, each after its premises.
#[derive(Clone, Debug, Default)]
pub struct Proof(pub Vec<ProofStep>);

impl Proof {
    /// The steps that `roots` rest on, each once, in the order in which a reader meets them.
    pub fn support(&self, roots: &[ProofStepId]) -> Vec<ProofStepId> {
        let (mut pending, mut seen) =
            (Vec::from_iter(roots.iter().rev().copied()), indexmap::IndexSet::new());
        while let Some(step) = pending.pop() {
            if seen.insert(step) {
                pending.extend(self.0[step].premises.iter().rev());
            }
        }
        seen.into_iter().collect()
    }

    /// Drops all other steps, and renumbers `roots`.
    pub fn retain(&mut self, roots: &mut [ProofStepId]) {
        let mut kept = self.support(roots);
        kept.sort_unstable();
        let new = |step: &mut ProofStepId| *step = kept.partition_point(|earlier| earlier < step);
        self.0 = kept.iter().map(|&step| self.0[step].clone()).collect();
        self.0.iter_mut().flat_map(|step| &mut step.premises).chain(roots).for_each(new);
    }
}

pub struct Prover<'a> {
    model: &'a Model,
    history: &'a History,
    /// For each relation, its tuples and when each was derived.
    times: Vec<FxHashMap<&'a Tuple, usize>>,
    /// The tuples of a relation that have some value in some column.
    index: FxHashMap<(RelationId, usize, u32), Vec<&'a Tuple>>,
    proved: FxHashMap<(RelationId, &'a Tuple), ProofStepId>,
    pub proof: Proof,
}

type Bindings = Vec<Option<u32>>;

impl<'a> Prover<'a> {
    pub fn new(model: &'a Model, history: &'a History) -> Self {
        let (mut times, mut index) =
            (vec![FxHashMap::default(); model.relations.len()], FxHashMap::<_, Vec<_>>::default());
        for (time, (relation, tuples)) in history.batches.iter().enumerate() {
            for tuple in tuples {
                times[relation.index()].insert(tuple, time);
                tuple.iter().enumerate().for_each(|(column, &value)| {
                    index.entry((*relation, column, value)).or_default().push(tuple)
                });
            }
        }
        Prover {
            model,
            history,
            times,
            index,
            proved: FxHashMap::default(),
            proof: Proof::default(),
        }
    }

    pub fn tuples(&self, relation: RelationId) -> Vec<&'a Tuple> {
        let mut tuples: Vec<&Tuple> = self.times[relation.index()].keys().copied().collect();
        tuples.sort_unstable();
        tuples
    }

    /// Adds the smallest derivation of `tuple`, which must be in the relation, to the proof.
    pub fn prove(&mut self, relation: RelationId, tuple: &'a Tuple) -> ProofStepId {
        if let Some(&known) = self.proved.get(&(relation, tuple)) {
            return known;
        }
        let (model, time) = (self.model, self.times[relation.index()][tuple]);
        let dynamic = model.relation(relation).stage != Stage::Static;
        let mut best = ProofStep {
            relation,
            tuple: self.data(tuple),
            rule: None,
            premises: Vec::new(),
            absent: Vec::new(),
            size: 1,
            dynamic,
        };
        for &number in &model.relation(relation).rules {
            let rule = &model.rules[number];
            for (bindings, tuples) in self.instances(rule, tuple, time) {
                let prove =
                    |(atom, tuple): (&Atom, _)| with_stack(|| self.prove(atom.relation, tuple));
                let premises: Vec<ProofStepId> =
                    rule.positive.iter().zip(tuples).map(prove).collect();
                let size = premises
                    .iter()
                    .fold(1u64, |size, &premise| size.saturating_add(self.proof.0[premise].size));
                if best.rule.is_none() || size < best.size {
                    let absent = rule
                        .negative
                        .iter()
                        .map(|atom| {
                            (atom.relation, self.data(&self.ground(&atom.terms, &bindings)))
                        })
                        .collect();
                    let dynamic = premises.iter().any(|&premise| self.proof.0[premise].dynamic)
                        || !model.is_monotone(rule);
                    best =
                        ProofStep { rule: Some(number), premises, absent, size, dynamic, ..best };
                }
            }
        }
        self.proof.0.push(best);
        self.proved.insert((relation, tuple), self.proof.0.len() - 1);
        self.proof.0.len() - 1
    }

    /// The ways for the rule to give `head` from tuples derived before `time`.
    fn instances(&self, rule: &Rule, head: &Tuple, time: usize) -> Vec<(Bindings, Vec<&'a Tuple>)> {
        let start = self.unify(&rule.head, head, &vec![None; rule.variables.len()]);
        let mut partial: Vec<Bindings> = start.into_iter().collect();
        let mut atoms: Vec<&Atom> = rule.positive.iter().collect();
        while let Some(sample) = partial.first() {
            let free = |atom: &Atom| {
                atom.variables().filter(|&variable| sample[variable].is_none()).count()
            };
            let Some(next) = (0..atoms.len()).min_by_key(|&at| {
                (free(atoms[at]) > 0 && free(atoms[at]) == atoms[at].terms.len(), free(atoms[at]))
            }) else {
                break;
            };
            let atom = atoms.remove(next);
            let extend = |bindings: &Bindings| {
                let known = atom.terms.iter().enumerate().find_map(|(column, term)| {
                    Some((atom.relation, column, self.value(term, bindings)?))
                });
                let tuples = known.map_or_else(
                    || self.tuples(atom.relation),
                    |key| self.index.get(&key).cloned().unwrap_or_default(),
                );
                let earlier = tuples
                    .into_iter()
                    .filter(|tuple| self.times[atom.relation.index()][tuple] < time);
                earlier.filter_map(|tuple| self.unify(atom, tuple, bindings)).collect::<Vec<_>>()
            };
            let extended = partial.iter().flat_map(extend);
            let needed = still_needed(rule, &atoms);
            let mut seen = FxHashSet::default();
            let is_kept = |(number, bindings): &(usize, Bindings)| {
                seen.insert(Vec::from_iter(needed.iter().map(|&variable| bindings[variable])))
                    || *number < MOST_ALIKE
            };
            partial = extended.enumerate().filter(is_kept).map(|(_, kept)| kept).collect();
        }
        let find = |atom: &Atom, bindings: &Bindings| {
            Some(
                *self.times[atom.relation.index()]
                    .get_key_value(&self.ground(&atom.terms, bindings))?
                    .0,
            )
        };
        let holds = |bindings: &Bindings| {
            rule.negative.iter().all(|atom| find(atom, bindings).is_none())
                && rule
                    .different
                    .iter()
                    .all(|[left, right]| self.value(left, bindings) != self.value(right, bindings))
        };
        let with_tuples = |bindings: Bindings| {
            let matched = |atom| find(atom, &bindings).expect("each positive atom has matched");
            let tuples = rule.positive.iter().map(matched).collect();
            (bindings, tuples)
        };
        partial.into_iter().filter(holds).map(with_tuples).collect()
    }

    fn unify(&self, atom: &Atom, tuple: &Tuple, bindings: &Bindings) -> Option<Bindings> {
        let mut bindings = bindings.clone();
        for (term, &value) in atom.terms.iter().zip(tuple) {
            if let RuleTerm::Variable(variable) = *term {
                bindings[variable].get_or_insert(value);
            }
            if self.value(term, &bindings) != Some(value) {
                return None;
            }
        }
        Some(bindings)
    }

    fn value(&self, term: &RuleTerm, bindings: &Bindings) -> Option<u32> {
        match term {
            RuleTerm::Variable(variable) => bindings[*variable],
            RuleTerm::Constant(constant) => self.history.code(constant),
        }
    }

    fn ground(&self, terms: &[RuleTerm], bindings: &Bindings) -> Tuple {
        terms.iter().filter_map(|term| self.value(term, bindings)).collect()
    }

    fn data(&self, tuple: &Tuple) -> Vec<Datum> {
        let datum = |&code: &u32| {
            self.history
                .constant(code)
                .map_or(Datum::Event(code as usize), |constant| Datum::Constant(constant.clone()))
        };
        tuple.iter().map(datum).collect()
    }
}

/// The variables of the atoms still to match, and of the rule's tests.
fn still_needed(rule: &Rule, to_match: &[&Atom]) -> Vec<usize> {
    let atoms = to_match.iter().copied().chain(&rule.negative).flat_map(Atom::variables);
    atoms.chain(rule.different.iter().flatten().filter_map(RuleTerm::variable)).collect()
}
