//! The rules of a model that may reject an execution before its threads have finished.
//!
//! The search chooses rf and co among the events that have happened so far, the *prefix*. It asks
//! an engine that was set up for a guess at how each thread goes on. A rejection has to hold
//! however the threads really go on, so it may rest only on events of the prefix.
//!
//! Most models have that property as they are written. In `acyclic(sb ∪ rf)`, an edge that ends in
//! the prefix also starts there, and a cycle needs an rf edge, which lies in the prefix. So the
//! whole cycle does. The rule `tag(L, lock), not unlocked_later(L) ==> bad(L)` lacks it, since the
//! unlock may be still to come. Such rules are left out here. That only shrinks the relations, so
//! the result rejects less, and the whole model judges each finished execution.
//!
//! One case remains for the caller: a violation that uses no rf or co at all may lie in the guess.
//! The engine finds it when it is set up.

use rustc_hash::FxHashSet;

use super::locality::{Columns, Conclusion, Locality, Part, Premise, Reasoning, all_columns};
use super::{Atom, Check, Effect, Fact, Model, RelationId, Vocabulary};

/// The first events of each thread, with all the rf and co edges chosen so far.
struct Prefix {
    has_reservations: bool,
}

impl Part for Prefix {
    fn inside(&self, fact: Fact, _: &Atom, given: Columns) -> Columns {
        use Fact::*;
        match fact {
            Rf | Co => 0b11,
            Rmw if given != 0 && !self.has_reservations => 0b11,
            Po | Sb | Rmw | Addr | Data | Ctrl | PickAddr | PickData | PickCtrl => given >> 1,
            IicoData | IicoCtrl | IicoOrder | RfReg => given >> 1,
            _ => 0,
        }
    }

    fn preserves(&self, fact: Fact) -> bool {
        !fact.needs_values()
    }

    fn preserves_choices(&self) -> bool {
        false
    }
}

/// A conclusion that every rule kept for a relation has to bear out.
type Demand = (RelationId, Premise, Conclusion);

const LOCAL: Conclusion = Conclusion { inside: 0, local: true };

/// The part of a model that is sound on a prefix.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PrefixPart {
    axioms: Vec<usize>,
    dropped: Vec<bool>,
}

impl Model {
    /// `None` if all of the model is sound on a prefix.
    ///
    /// `wider` is the part for a vocabulary that includes this one. The two agree on the rules that
    /// cannot fire here, so that many vocabularies get one part, which is compiled once.
    pub fn part_for_prefixes(
        &self,
        vocabulary: &Vocabulary,
        wider: Option<&PrefixPart>,
    ) -> Option<PrefixPart> {
        let fires = self.firing_rules(vocabulary);
        let rejects = |&number: &usize| self.axioms[number].effect == Effect::Reject;
        let mut axioms = Vec::from_iter((0..self.axioms.len()).filter(rejects));
        let drops_nothing = |part: &PrefixPart| {
            part.axioms == axioms && part.dropped.iter().zip(&fires).all(|(a, b)| !(a & b))
        };
        if wider.is_some_and(drops_nothing) {
            return None;
        }
        let prefix = Prefix { has_reservations: vocabulary.has_reservations };
        let locality = Locality::new(self, &prefix, &fires);
        let rejecting = axioms.len();

        let mut pending: Vec<Demand> = Vec::new();
        axioms.retain(|&number| {
            let axiom = &self.axioms[number];
            let demands = axiom_demands(axiom.check, &locality.whole(axiom.relation));
            let can_be_met = is_derived(self, axiom.relation)
                || demands.iter().all(|&demand| is_met(&locality, demand));
            pending.extend(demands);
            can_be_met
        });
        let (mut seen, mut dropped) = (FxHashSet::default(), vec![false; self.rules.len()]);
        while let Some(demand) = pending.pop() {
            if is_met(&locality, demand) || !seen.insert(demand) {
                continue;
            }
            for rule in locality.firing_rules(demand.0) {
                match demands_on_body(&locality, rule, demand) {
                    Some(more) => pending.extend(more),
                    None => dropped[rule] = true,
                }
            }
        }
        if axioms.len() == rejecting && !dropped.contains(&true) {
            return None;
        }
        self.drop_negations_of_dropped(&fires, &mut dropped, |_| true);
        for rule in (0..self.rules.len()).filter(|&rule| !fires[rule]) {
            dropped[rule] = wider.is_some_and(|wider| wider.dropped[rule]);
        }
        Some(PrefixPart { axioms, dropped })
    }

    pub fn reduced_to(&self, part: &PrefixPart) -> Model {
        let axioms = part.axioms.iter().map(|&number| self.axioms[number].clone()).collect();
        Model { axioms, ..self.without_rules(&part.dropped) }
    }
}

fn axiom_demands(check: Check, atom: &Atom) -> Vec<Demand> {
    match check {
        Check::Empty => vec![
            (atom.relation, Premise::Dynamic, LOCAL),
            (atom.relation, Premise::Inside(all_columns(atom.terms.len())), LOCAL),
        ],
        // A cycle with a dynamic edge meets the prefix, and going backward it cannot leave it.
        Check::Acyclic | Check::Irreflexive => vec![
            (atom.relation, Premise::Dynamic, Conclusion { inside: start(atom), local: false }),
            (atom.relation, Premise::Inside(end(atom)), LOCAL),
        ],
    }
}

/// The column that an edge of the relation starts from. A set has only one.
fn start(atom: &Atom) -> Columns {
    (end(atom) >> 1).max(1)
}

fn end(atom: &Atom) -> Columns {
    all_columns(atom.terms.len()).div_ceil(2)
}

fn is_derived(model: &Model, id: RelationId) -> bool {
    id.fact().is_none() && model.orders.iter().all(|order| order.relation != id)
}

fn is_met(locality: &Locality, (id, premise, conclusion): Demand) -> bool {
    locality.of_atom(&locality.whole(id), premise).implies(conclusion)
}

/// What the relations in a rule's body must give up for the rule to meet a demand on its head.
/// `None` if nothing would do.
fn demands_on_body(locality: &Locality, rule: usize, demand: Demand) -> Option<Vec<Demand>> {
    let (model, (_, premise, wanted)) = (locality.model, demand);
    let (rule, mut demands) = (&model.rules[rule], Vec::new());
    if wanted.local && !locality.negates_locally(rule) {
        return None;
    }
    let mut demand_of = |reasoning: &mut Reasoning, position: usize, premise, conclusion| {
        demands.push((rule.positive[position].relation, premise, conclusion));
        reasoning.learn(position, conclusion);
    };
    for (mut reasoning, mut dynamic) in locality.cases(rule, premise) {
        while !locality.conclude(&mut reasoning).implies(wanted) {
            let can_give_way = |position: &usize| {
                !reasoning.local[*position] && is_derived(model, rule.positive[*position].relation)
            };
            let inside = |position: usize| reasoning.columns_inside(&rule.positive[position]);
            let ends_inside =
                |&position: &usize| inside(position) & end(&rule.positive[position]) != 0;
            if let Some(position) = (0..rule.positive.len()).filter(can_give_way).find(ends_inside)
            {
                let premise = Premise::Inside(inside(position));
                let inside = all_columns(rule.positive[position].terms.len());
                demand_of(&mut reasoning, position, premise, Conclusion { inside, local: true });
            } else {
                let position = dynamic.take().filter(can_give_way)?;
                let inside = start(&rule.positive[position]);
                let conclusion = Conclusion { inside, local: false };
                demand_of(&mut reasoning, position, Premise::Dynamic, conclusion);
            }
        }
    }
    Some(demands)
}
