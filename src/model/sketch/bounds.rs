//! Evaluates a model's rules on a sketch, to a lower and an upper bound on each relation.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::tuples::{Datum, Tuple, Tuples};
use super::{Sketch, Truth};
use crate::model::{Atom, Check, Constant, Effect, Fact, Model, RelationId, Rule, RuleTerm};

/// The tuples to look at before giving up, which proves nothing.
const MOST_WORK: usize = 5_000_000;
const MOST_ATOMS: usize = 256;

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
    /// For each relation, by [`Bound`]. A lower bound has only single events.
    tuples: Vec<[Tuples<'a>; 2]>,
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
            let tuples = bounds.of(id, Bound::May).list(model.relation(id).arity);
            tuples.iter().flatten().any(|datum| datum.matches(Datum::Figure(figure)))
        })
    }

    pub fn must_reject(&self) -> bool {
        self.model.axioms.iter().filter(|axiom| axiom.effect == Effect::Reject).any(|axiom| {
            let tuples = self.of(axiom.relation, Bound::Must);
            let has_loop = |tuples: &Tuples| {
                let listed = tuples.list(self.model.relation(axiom.relation).arity);
                listed.iter().any(|tuple| tuple[tuple.len() - 2] == tuple[tuple.len() - 1])
            };
            match axiom.check {
                Check::Empty => !tuples.is_empty(),
                Check::Irreflexive => has_loop(tuples),
                Check::Acyclic => has_loop(&tuples.paths()),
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
            let arity = self.model.relation(axiom.relation).arity;
            for path in self.of(axiom.relation, Bound::Must).paths().list(arity) {
                let key = path.strip_suffix(&[from, to].map(Datum::Figure)[..]);
                let name = |datum: &Datum| match *datum {
                    Datum::Name(name) => Some(Constant::name(name)),
                    Datum::Number(number) => Some(Constant::Number(number)),
                    _ => None,
                };
                let names = key.and_then(|key| key.iter().map(name).collect());
                checks.extend(names.map(|names| (number, names)));
            }
        }
        checks
    }

    fn of(&self, id: RelationId, bound: Bound) -> &Tuples<'a> {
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
        let tuples = model.relations.iter().map(|_| Default::default()).collect();
        let mut bounds = Bounds { model, sketch, tuples, work: 0 };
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
            let mut found = id.fact().map(|fact| self.given(fact, bound)).unwrap_or_default();
            if bound == Bound::May && model.orders.iter().any(|it| it.relation == id) {
                found.insert(&vec![Datum::Any; model.relation(id).arity]);
            }
            for rule in model.rules_for(id) {
                self.work += self.apply(rule, bound, &mut found);
                if self.work > MOST_WORK {
                    return None;
                }
            }
            grew |= self.tuples[id.index()][bound as usize].absorb(found);
        }
        Some(grew)
    }

    fn given(&self, fact: Fact, bound: Bound) -> Tuples<'a> {
        let (sketch, mut tuples) = (self.sketch, Tuples::default());
        let is_listed = |&figure: &usize| bound == Bound::May || sketch.figures[figure].is_single;
        let figures = (0..sketch.figures.len()).filter(is_listed);
        for from in figures.clone() {
            let first = Datum::Figure(from);
            if fact.is_attribute() {
                self.attribute(fact, from, bound, |value| tuples.insert(&[first, value]));
            } else if fact.arity() == 1 {
                bound.admits(sketch.has(fact, from)).then(|| tuples.insert(&[first]));
            } else {
                // A sketch says nothing of scopes, so their level may be any.
                for to in figures.clone().filter(|&to| bound.admits(sketch.relates(fact, from, to)))
                {
                    tuples.insert(&[Datum::Any, first, Datum::Figure(to)][3 - fact.arity()..]);
                }
            }
        }
        tuples
    }

    fn attribute(&self, fact: Fact, figure: usize, bound: Bound, mut add: impl FnMut(Datum<'a>)) {
        let sketch = self.sketch;
        let (tags, possible) =
            (&sketch.figures[figure].tags, &sketch.figures[figure].possible_tags);
        match (fact, bound, possible) {
            (Fact::Dialect, ..) => add(Datum::Name(sketch.dialect)),
            (Fact::Op, ..) => [("ld", Fact::Read), ("st", Fact::Write), ("fence", Fact::Fence)]
                .into_iter()
                .filter(|&(_, kind)| bound.admits(sketch.has(kind, figure)))
                .for_each(|(name, _)| add(Datum::Name(name))),
            (Fact::Tag, Bound::Must, _) => tags.iter().for_each(|tag| add(Datum::Name(tag))),
            (Fact::Tag, Bound::May, Some(more)) => {
                tags.iter().chain(more).for_each(|tag| add(Datum::Name(tag)))
            }
            (_, Bound::Must, _) => {}
            (_, Bound::May, _) => add(Datum::Any),
        }
    }

    /// Adds what the rule derives to `found`, and gives the work done.
    fn apply(&self, rule: &'a Rule, bound: Bound, found: &mut Tuples<'a>) -> usize {
        if rule.positive.iter().any(|atom| self.of(atom.relation, bound).is_empty()) {
            return 0;
        }
        let mut atoms = SmallVec::<[Selection; 6]>::new();
        for atom in &rule.positive {
            let selection = self.select(atom, bound);
            if selection.tuples.is_empty() {
                return 0;
            }
            atoms.push(selection);
        }
        // The join recurses once for each atom.
        if atoms.len() > MOST_ATOMS {
            return MOST_WORK + 1;
        }
        let mut binding: SmallVec<[Datum; 8]> = smallvec![Datum::Any; rule.variables.len()];
        let mut join = Join { bounds: self, rule, bound, found, work: 0 };
        join.bind(&atoms, &mut binding);
        join.work
    }

    fn select(&self, atom: &'a Atom, bound: Bound) -> Selection<'_, 'a> {
        let (all, variables) =
            (self.of(atom.relation, bound), SmallVec::from_iter(atom.variables()));
        if variables.len() == atom.terms.len() {
            return Selection { variables, tuples: Cow::Borrowed(all) };
        }
        let (mut tuples, pattern) = (Tuples::default(), values(&atom.terms, |_| Datum::Any));
        all.for_each_like(&pattern, |tuple| {
            let open = tuple.iter().zip(&pattern).filter(|(_, wanted)| **wanted == Datum::Any);
            tuples.insert(&Tuple::from_iter(open.map(|(&datum, _)| datum)));
        });
        Selection { variables, tuples: Cow::Owned(tuples) }
    }
}

/// The tuples that have an atom's constants, without those columns.
struct Selection<'b, 'a> {
    variables: SmallVec<[usize; 3]>,
    tuples: Cow<'b, Tuples<'a>>,
}

/// One application of a rule.
struct Join<'b, 'a> {
    bounds: &'b Bounds<'a>,
    rule: &'a Rule,
    bound: Bound,
    found: &'b mut Tuples<'a>,
    work: usize,
}

impl<'a> Join<'_, 'a> {
    /// Tries each way to match the atoms. An unbound variable is `Any`, and is so again afterwards.
    fn bind(&mut self, atoms: &[Selection<'_, 'a>], binding: &mut [Datum<'a>]) {
        let Some((Selection { variables, tuples }, rest)) = atoms.split_first() else {
            return self.conclude(binding);
        };
        self.work += tuples.search_cost();
        if self.work > MOST_WORK {
            return;
        }
        let pattern = Tuple::from_iter(variables.iter().map(|&variable| binding[variable]));
        tuples.for_each_like(&pattern, |tuple| {
            if unify(variables.iter().copied().zip(tuple), binding) {
                self.bind(rest, binding);
            }
            variables.iter().zip(&pattern).for_each(|(&variable, &old)| binding[variable] = old);
        });
    }

    fn conclude(&mut self, binding: &[Datum<'a>]) {
        let (Join { bounds, rule, bound, .. }, bound_to) = (&*self, |it: usize| binding[it]);
        let fails = |atom: &'a Atom| {
            let tuples = bounds.of(atom.relation, bound.opposite());
            let (pattern, mut may_hold) = (values(&atom.terms, bound_to), false);
            match bound {
                Bound::Must => tuples.for_each_like(&pattern, |_| may_hold = true),
                Bound::May => may_hold = tuples.contains(&pattern),
            }
            !may_hold
        };
        let may_differ = |pair: &'a [RuleTerm; 2]| match values(pair, bound_to)[..] {
            [Datum::Figure(a), Datum::Figure(b)] => a != b || !bounds.sketch.figures[a].is_single,
            [a, b] => a != b || a == Datum::Any,
            _ => unreachable!("two terms have two values"),
        };
        if rule.negative.iter().all(fails) && rule.different.iter().all(may_differ) {
            self.found.insert(&values(&rule.head.terms, bound_to));
        }
        self.work += 1;
    }
}

/// False if a variable that occurs twice would get two values.
fn unify<'t, 'a: 't>(
    pairs: impl Iterator<Item = (usize, &'t Datum<'a>)>,
    binding: &mut [Datum<'a>],
) -> bool {
    let mut known = pairs.filter(|(_, datum)| **datum != Datum::Any);
    known.all(|(variable, &datum)| std::mem::replace(&mut binding[variable], datum).matches(datum))
}

#[inline]
fn values<'a>(terms: &'a [RuleTerm], variable: impl Fn(usize) -> Datum<'a>) -> Tuple<'a> {
    let value = |term: &'a RuleTerm| match term {
        RuleTerm::Variable(number) => variable(*number),
        RuleTerm::Constant(Constant::Name(name)) => Datum::Name(name),
        RuleTerm::Constant(Constant::Number(number)) => Datum::Number(*number),
    };
    terms.iter().map(value).collect()
}
