//! Which relations look only at a part of an execution.
//!
//! The search judges executions that it has not finished, and `verify` judges executions from
//! which it has dropped the failing rounds of loops. Both need to know when a tuple that holds in a
//! [`Part`] of an execution also holds in the whole, and the reverse.
//!
//! The idea is to follow "this event is inside the part" through a rule's body. Take a part that
//! is a prefix of each thread, and the rule
//!
//! ```text
//! sb(A, F), fence(F), sb(F, B) ==> fenced(A, B).
//! ```
//!
//! If `B` is inside, then so is `F`, which precedes it, and so is `A`. Every derivation of
//! `fenced(A, B)` then uses only events inside: it is *local*. If only `A` is known to be inside,
//! nothing follows. A [`Conclusion`] records such a result, for each relation and each [`Premise`].
//!
//! Recursive relations start from the strongest conclusion, which is weakened until every rule
//! bears it out. That is sound by induction on the height of a derivation.

use smallvec::{SmallVec, smallvec};

use super::{Atom, Fact, Model, Relation, RelationId, Rule, RuleTerm, Stage};

/// Nothing is concluded about a relation with more columns than this.
const MOST_COLUMNS: usize = 5;

/// A set of a relation's columns, as one bit each.
pub type Columns = u32;

/// A way to pick some of an execution's events.
pub trait Part {
    /// The columns of a fact that are inside the part, if those `given` are.
    fn inside(&self, fact: Fact, atom: &Atom, given: Columns) -> Columns;

    /// Whether the fact relates events inside alike in the part and in the whole.
    fn preserves(&self, fact: Fact) -> bool;

    /// Likewise for witness orders, and for negated relations that depend on rf or co.
    fn preserves_choices(&self) -> bool;
}

/// What is known about a derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Premise {
    /// These columns of its tuple are inside.
    Inside(Columns),
    /// It uses rf or co somewhere.
    Dynamic,
}

/// What follows for every derivation that meets a premise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Conclusion {
    pub inside: Columns,
    /// It uses only events inside, and holds in the part exactly if it does in the whole.
    pub local: bool,
}

impl Conclusion {
    const STRONGEST: Conclusion = Conclusion { inside: Columns::MAX, local: true };

    pub fn implies(self, other: Conclusion) -> bool {
        self.inside & other.inside == other.inside && (self.local || !other.local)
    }

    fn common(self, other: Conclusion) -> Conclusion {
        Conclusion { inside: self.inside & other.inside, local: self.local && other.local }
    }
}

/// What is known so far of one derivation by one rule.
pub struct Reasoning<'r> {
    pub rule: &'r Rule,
    /// For each variable, whether it is inside.
    inside: SmallVec<[bool; 16]>,
    /// For each positive atom, whether its derivation is local.
    pub local: SmallVec<[bool; 16]>,
}

impl<'r> Reasoning<'r> {
    pub fn new(rule: &'r Rule) -> Self {
        let (inside, local) =
            (smallvec![false; rule.variables.len()], smallvec![false; rule.positive.len()]);
        Reasoning { rule, inside, local }
    }

    /// A name or a number counts as inside.
    pub fn columns_inside(&self, atom: &Atom) -> Columns {
        let is_inside =
            |term: &RuleTerm| term.variable().is_none_or(|variable| self.inside[variable]);
        let columns = atom.terms.iter().take(MOST_COLUMNS).enumerate();
        columns.map(|(column, term)| Columns::from(is_inside(term)) << column).sum()
    }

    /// Says whether that was news.
    pub fn put_inside(&mut self, atom: &Atom, columns: Columns) -> bool {
        let mut is_news = false;
        for (column, term) in atom.terms.iter().take(MOST_COLUMNS).enumerate() {
            if let (1, Some(variable)) = (columns >> column & 1, term.variable()) {
                is_news |= !std::mem::replace(&mut self.inside[variable], true);
            }
        }
        is_news
    }

    /// Takes in a conclusion about one positive atom, and says whether more is inside now.
    pub fn learn(&mut self, position: usize, conclusion: Conclusion) -> bool {
        self.local[position] |= conclusion.local;
        self.put_inside(&self.rule.positive[position], conclusion.inside)
    }
}

pub struct Locality<'a> {
    pub model: &'a Model,
    part: &'a dyn Part,
    /// For each rule, whether it can fire. The others are ignored.
    pub fires: &'a [bool],
    /// Off, `local` speaks only of the positive atoms of a derivation.
    checks_negations: bool,
    /// For each relation, the conclusion from each set of columns, and last from `Dynamic`.
    conclusions: Vec<Vec<Conclusion>>,
}

impl<'a> Locality<'a> {
    pub fn new(model: &'a Model, part: &'a dyn Part, fires: &'a [bool]) -> Self {
        Self::solve(Locality { model, part, fires, checks_negations: true, conclusions: vec![] })
    }

    pub fn ignoring_negations(model: &'a Model, part: &'a dyn Part, fires: &'a [bool]) -> Self {
        Self::solve(Locality { model, part, fires, checks_negations: false, conclusions: vec![] })
    }

    fn solve(mut self) -> Self {
        let model = self.model;
        let strongest = |arity: usize| vec![Conclusion::STRONGEST; premises(arity).count()];
        self.conclusions = model.relations.iter().map(|it| strongest(it.arity)).collect();
        let fires = |relation: &Relation| relation.rules.iter().any(|&rule| self.fires[rule]);
        let has_rules = Vec::from_iter(model.relations.iter().map(fires));
        for stratum in &model.strata {
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for &id in stratum.relations.iter().filter(|id| has_rules[id.index()]) {
                    let found = premises(model.relation(id).arity).map(|it| self.of_rules(id, it));
                    let found: Vec<Conclusion> = found.collect();
                    has_changed |= stratum.recursive && found != self.conclusions[id.index()];
                    self.conclusions[id.index()] = found;
                }
            }
        }
        self
    }

    /// The rules of a relation that can fire, by number.
    pub fn firing_rules(&self, id: RelationId) -> impl Iterator<Item = usize> + use<'a> {
        let fires = self.fires;
        self.model.relation(id).rules.iter().copied().filter(move |&rule| fires[rule])
    }

    fn of_rules(&self, id: RelationId, premise: Premise) -> Conclusion {
        let rules = self.firing_rules(id).map(|rule| &self.model.rules[rule]);
        let cases = rules.flat_map(|rule| self.cases(rule, premise));
        let conclusions = cases.map(|(mut reasoning, _)| self.conclude(&mut reasoning));
        conclusions.fold(Conclusion::STRONGEST, Conclusion::common)
    }

    /// The ways in which a derivation by `rule` meets the premise. A dynamic derivation has a case
    /// for each atom that may be the dynamic one, which comes with it.
    pub fn cases<'r>(
        &self,
        rule: &'r Rule,
        premise: Premise,
    ) -> SmallVec<[(Reasoning<'r>, Option<usize>); 1]> {
        if let Premise::Inside(columns) = premise {
            let mut reasoning = Reasoning::new(rule);
            reasoning.put_inside(&rule.head, columns);
            return smallvec![(reasoning, None)];
        }
        let atoms = rule.positive.iter().enumerate();
        let dynamic = atoms.filter(|(_, atom)| !self.is_static(atom));
        let case = |(position, atom): (usize, &Atom)| {
            let mut reasoning = Reasoning::new(rule);
            reasoning.learn(position, self.of_atom(atom, Premise::Dynamic));
            (reasoning, Some(position))
        };
        dynamic.map(case).collect()
    }

    /// Draws all that follows from what is known, and gives the result for the rule's head.
    pub fn conclude(&self, reasoning: &mut Reasoning) -> Conclusion {
        let (rule, mut has_changed) = (reasoning.rule, true);
        while std::mem::take(&mut has_changed) {
            for (position, atom) in rule.positive.iter().enumerate() {
                let premise = Premise::Inside(reasoning.columns_inside(atom));
                has_changed |= reasoning.learn(position, self.of_atom(atom, premise));
            }
        }
        let local = reasoning.local.iter().all(|&local| local)
            && (!self.checks_negations || self.negates_locally(rule));
        Conclusion { inside: reasoning.columns_inside(&rule.head), local }
    }

    /// Whether each negated atom, on events inside, fails in the part exactly if it does in the whole.
    pub fn negates_locally(&self, rule: &Rule) -> bool {
        rule.negative.iter().all(|atom| {
            (self.is_static(atom) || self.part.preserves_choices())
                && self.of_atom(atom, Premise::Inside(all_columns(atom.terms.len()))).local
        })
    }

    fn is_static(&self, atom: &Atom) -> bool {
        self.model.relation(atom.relation).stage == Stage::Static
    }

    pub fn of_atom(&self, atom: &Atom, premise: Premise) -> Conclusion {
        let (id, all) = (atom.relation, all_columns(atom.terms.len()));
        let given = match premise {
            Premise::Inside(columns) => columns,
            Premise::Dynamic => 0,
        };
        if let Some(fact) = id.fact() {
            let mut inside = given | self.part.inside(fact, atom, given);
            if let Some(column) = fact.constant_column() {
                inside |= 1 << column;
            }
            return Conclusion { inside, local: inside & all == all && self.part.preserves(fact) };
        }
        if let Some(order) = self.model.orders.iter().find(|order| order.relation == id) {
            let members = Premise::Inside(all_columns(atom.terms.len() - 1));
            let is_preserved = self.part.preserves_choices()
                && self.of_atom(&self.whole(order.members), members).local;
            return Conclusion { inside: given, local: given == all && is_preserved };
        }
        let known = &self.conclusions[id.index()];
        match premise {
            _ if known.is_empty() => Conclusion { inside: given, local: false },
            Premise::Inside(columns) => known[columns as usize],
            Premise::Dynamic => known[known.len() - 1],
        }
    }

    /// An atom that stands for any tuple of the relation.
    pub fn whole(&self, id: RelationId) -> Atom {
        Atom::new(id, (0..self.model.relation(id).arity).map(RuleTerm::Variable))
    }
}

pub fn all_columns(arity: usize) -> Columns {
    (1 << arity.min(MOST_COLUMNS + 1)) - 1
}

fn premises(arity: usize) -> impl Iterator<Item = Premise> {
    let all = (0..=all_columns(arity)).map(Premise::Inside).chain([Premise::Dynamic]);
    all.filter(move |_| arity <= MOST_COLUMNS)
}
