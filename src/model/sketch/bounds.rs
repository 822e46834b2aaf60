//! Evaluates a model's rules on a sketch, to a lower and an upper bound on each relation.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use super::{Sketch, Truth};
use crate::model::{Atom, Check, Constant, Effect, Fact, Model, RelationId, Rule, RuleTerm};

/// The tuples to look at before giving up, which proves nothing.
const MOST_WORK: usize = 5_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Datum {
    Figure(usize),
    /// An index into the constants met so far.
    Constant(usize),
    /// Anything, in an upper bound.
    Any,
}

type Tuple = SmallVec<[Datum; 3]>;
type Tuples = IndexSet<Tuple, FxBuildHasher>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Must,
    May,
}

impl Bound {
    fn opposite(self) -> Bound {
        if self == Bound::Must { Bound::May } else { Bound::Must }
    }

    fn admits(self, truth: Truth) -> bool {
        truth.unwrap_or(self == Bound::May)
    }
}

pub struct Bounds<'a> {
    model: &'a Model,
    sketch: &'a Sketch,
    constants: IndexSet<Constant, FxBuildHasher>,
    /// For each relation, by [`Bound`]. A lower bound has only single events.
    tuples: Vec<[Tuples; 2]>,
    work: usize,
}

impl<'a> Bounds<'a> {
    /// Enough to tell what the model must reject. `None` if that takes too long.
    pub fn on_rejections(model: &'a Model, sketch: &'a Sketch) -> Option<Self> {
        let rejecting = model.axioms.iter().filter(|axiom| axiom.effect == Effect::Reject);
        Self::new(model, sketch, rejecting.map(|axiom| (axiom.relation, Bound::Must)).collect())
    }

    /// Whether some tuple of the relation may have the figure in it.
    pub fn may_involve(model: &Model, sketch: &Sketch, id: RelationId, figure: usize) -> bool {
        Bounds::new(model, sketch, vec![(id, Bound::May)]).is_none_or(|bounds| {
            let mut data = bounds.of(id, Bound::May).iter().flatten();
            data.any(|&datum| datum == Datum::Figure(figure) || datum == Datum::Any)
        })
    }

    pub fn must_reject(&self) -> bool {
        self.model.axioms.iter().filter(|axiom| axiom.effect == Effect::Reject).any(|axiom| {
            let mut tuples = self.of(axiom.relation, Bound::Must).iter();
            let is_loop = |tuple: &Tuple| tuple[tuple.len() - 2] == tuple[tuple.len() - 1];
            match axiom.check {
                Check::Empty => tuples.len() > 0,
                Check::Irreflexive => tuples.any(is_loop),
                Check::Acyclic => self.paths(axiom.relation).iter().any(is_loop),
            }
        })
    }

    /// The acyclicity checks in which a path must lead from one event to the other. Each is its
    /// axiom's number, with the names in the relation's leading columns.
    pub fn checks_with_path(&self, from: usize, to: usize) -> Vec<(usize, Vec<Constant>)> {
        let mut checks = Vec::new();
        for (number, axiom) in self.model.axioms.iter().enumerate() {
            if (axiom.effect, axiom.check) != (Effect::Reject, Check::Acyclic) {
                continue;
            }
            for path in self.paths(axiom.relation) {
                let key = path.strip_suffix(&[from, to].map(Datum::Figure)[..]);
                let name = |datum: &Datum| match *datum {
                    Datum::Constant(constant) => Some(self.constants[constant].clone()),
                    _ => None,
                };
                let names = key.and_then(|key| key.iter().map(name).collect());
                checks.extend(names.map(|names| (number, names)));
            }
        }
        checks
    }

    /// The lower bound, closed transitively in its last two columns.
    fn paths(&self, id: RelationId) -> Tuples {
        let edges = self.of(id, Bound::Must);
        let (mut paths, mut extended) = (edges.clone(), 0);
        while let Some(path) = paths.get_index(extended).cloned() {
            let (key, ends) = path.split_at(path.len() - 2);
            for edge in edges.iter().filter(|it| it.starts_with(key) && it[key.len()] == ends[1]) {
                paths.insert([key, &[ends[0], edge[key.len() + 1]]].concat().into());
            }
            extended += 1;
        }
        paths
    }

    fn of(&self, id: RelationId, bound: Bound) -> &Tuples {
        &self.tuples[id.index()][bound as usize]
    }

    fn new(
        model: &'a Model,
        sketch: &'a Sketch,
        mut pending: Vec<(RelationId, Bound)>,
    ) -> Option<Self> {
        let mut needed = vec![[false; 2]; model.relations.len()];
        while let Some((id, bound)) = pending.pop() {
            if !std::mem::replace(&mut needed[id.index()][bound as usize], true) {
                for rule in model.rules_for(id) {
                    pending.extend(rule.positive.iter().map(|it| (it.relation, bound)));
                    pending.extend(rule.negative.iter().map(|it| (it.relation, bound.opposite())));
                }
            }
        }
        let terms = model.rules.iter().flat_map(|rule| {
            let atoms = rule.atoms().chain([&rule.head]);
            atoms.flat_map(|atom| &atom.terms).chain(rule.different.iter().flatten())
        });
        let constants = terms.filter_map(|term| match term {
            RuleTerm::Constant(constant) => Some(constant.clone()),
            RuleTerm::Variable(_) => None,
        });
        let tuples = vec![Default::default(); model.relations.len()];
        let mut bounds = Bounds { model, sketch, constants: constants.collect(), tuples, work: 0 };
        for stratum in &model.strata {
            for bound in [Bound::Must, Bound::May] {
                if needed[stratum.relations[0].index()][bound as usize] {
                    while bounds.extend(&stratum.relations, bound)? && stratum.recursive {}
                }
            }
        }
        Some(bounds)
    }

    /// Applies each rule of the relations once, and says whether one of them grew.
    fn extend(&mut self, relations: &[RelationId], bound: Bound) -> Option<bool> {
        let (model, mut grew) = (self.model, false);
        for &id in relations {
            let mut found = Vec::new();
            if let Some(fact) = id.fact() {
                found = self.given(fact, bound);
            } else if bound == Bound::May && model.orders.iter().any(|it| it.relation == id) {
                found.push(smallvec![Datum::Any; model.relation(id).arity]);
            }
            for rule in model.rules_for(id) {
                if rule.positive.iter().all(|atom| !self.of(atom.relation, bound).is_empty()) {
                    self.work += self.join(rule, bound, &mut found)?;
                }
            }
            let known = &mut self.tuples[id.index()][bound as usize];
            found.into_iter().for_each(|tuple| grew |= known.insert(tuple));
        }
        Some(grew)
    }

    fn given(&mut self, fact: Fact, bound: Bound) -> Vec<Tuple> {
        let sketch = self.sketch;
        let is_listed = |&figure: &usize| bound == Bound::May || sketch.figures[figure].is_single;
        let figures = (0..sketch.figures.len()).filter(is_listed);
        if fact.is_attribute() {
            let tuples = figures.flat_map(|figure| {
                let values = self.attribute(fact, figure, bound).into_iter();
                values.map(move |value| smallvec![Datum::Figure(figure), value])
            });
            return tuples.collect();
        }
        if fact == Fact::SameScope {
            // A sketch says nothing of scopes.
            let pairs = figures.clone().cartesian_product(figures).filter(|_| bound == Bound::May);
            let tuple = |(a, b)| smallvec![Datum::Any, Datum::Figure(a), Datum::Figure(b)];
            return pairs.map(tuple).collect();
        }
        let tuples = std::iter::repeat_n(figures, fact.arity()).multi_cartesian_product();
        let truth = |tuple: &[usize]| match *tuple {
            [from, to] => sketch.relates(fact, from, to),
            _ => sketch.has(fact, tuple[0]),
        };
        let admitted = tuples.filter(|tuple| bound.admits(truth(tuple)));
        admitted.map(|tuple| tuple.into_iter().map(Datum::Figure).collect()).collect()
    }

    fn attribute(&mut self, fact: Fact, figure: usize, bound: Bound) -> Vec<Datum> {
        let sketch = self.sketch;
        let (tags, possible) =
            (&sketch.figures[figure].tags, &sketch.figures[figure].possible_tags);
        let names: Vec<&str> = match (fact, bound, possible) {
            (Fact::Dialect, ..) => vec![sketch.dialect],
            (Fact::Op, ..) => [("ld", Fact::Read), ("st", Fact::Write), ("fence", Fact::Fence)]
                .into_iter()
                .filter(|&(_, kind)| bound.admits(sketch.has(kind, figure)))
                .map(|(name, _)| name)
                .collect(),
            (Fact::Tag, Bound::Must, _) => tags.iter().map(String::as_str).collect(),
            (Fact::Tag, Bound::May, Some(more)) => {
                tags.iter().chain(more).map(String::as_str).collect()
            }
            (_, Bound::Must, _) => Vec::new(),
            (_, Bound::May, _) => return vec![Datum::Any],
        };
        let datum = |name| Datum::Constant(self.constants.insert_full(Constant::name(name)).0);
        names.into_iter().map(datum).collect()
    }

    /// Adds what the rule derives to `found`, and gives the work done.
    fn join(&self, rule: &Rule, bound: Bound, found: &mut Vec<Tuple>) -> Option<usize> {
        // An unbound variable matches anything, as `Any` does.
        let mut bindings: Vec<Tuple> = vec![smallvec![Datum::Any; rule.variables.len()]];
        let mut work = 0;
        for atom in &rule.positive {
            let tuples = self.of(atom.relation, bound);
            work += bindings.len() * tuples.len();
            if self.work + work > MOST_WORK {
                return None;
            }
            let pairs = bindings.iter().cartesian_product(tuples);
            bindings = pairs.filter_map(|(known, tuple)| self.unify(atom, tuple, known)).collect();
        }
        for binding in bindings {
            let values = |terms: &[RuleTerm]| -> Tuple {
                terms.iter().map(|term| self.value(term, &binding)).collect()
            };
            let fails = |atom: &Atom| {
                let tuples = self.of(atom.relation, bound.opposite());
                match bound {
                    Bound::Must => tuples.iter().all(|it| self.unify(atom, it, &binding).is_none()),
                    Bound::May => !tuples.contains(&values(&atom.terms)),
                }
            };
            let may_differ = |pair: &[RuleTerm; 2]| match values(pair)[..] {
                [Datum::Figure(a), Datum::Figure(b)] => a != b || !self.sketch.figures[a].is_single,
                [Datum::Constant(a), Datum::Constant(b)] => a != b,
                _ => true,
            };
            if rule.negative.iter().all(fails) && rule.different.iter().all(may_differ) {
                found.push(values(&rule.head.terms));
            }
        }
        Some(work)
    }

    fn unify(&self, atom: &Atom, tuple: &Tuple, binding: &Tuple) -> Option<Tuple> {
        let agrees = |(term, &datum): (&RuleTerm, &Datum)| {
            let known = self.value(term, binding);
            known == datum || known == Datum::Any || datum == Datum::Any
        };
        if !atom.terms.iter().zip(tuple).all(agrees) {
            return None;
        }
        let mut binding = binding.clone();
        for (term, &datum) in atom.terms.iter().zip(tuple).filter(|(_, it)| **it != Datum::Any) {
            if let RuleTerm::Variable(variable) = *term {
                // A variable may occur twice in the atom.
                if ![Datum::Any, datum].contains(&std::mem::replace(&mut binding[variable], datum))
                {
                    return None;
                }
            }
        }
        Some(binding)
    }

    fn value(&self, term: &RuleTerm, binding: &Tuple) -> Datum {
        match term {
            RuleTerm::Variable(variable) => binding[*variable],
            RuleTerm::Constant(constant) => Datum::Constant(
                self.constants.get_index_of(constant).expect("the rules' constants are listed"),
            ),
        }
    }
}
