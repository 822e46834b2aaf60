//! `with .. from`: the coherence order, which the search generates, and witness orders.

use super::{Interpreter, Mode, uncompilable};
use crate::model::{Check, Effect, Fact, Origin};
use crate::read::cat::CANDIDATE;
use crate::read::cat::terms::{CatTerm, CatTermId, IDENTITY, Kind, NO_PAIRS};
use crate::read::cat::value::{Orders, Value};
use crate::source::Result;

impl Interpreter<'_> {
    pub(super) fn choose_from(&mut self, choices: &Value, origin: &Origin) -> Result<Value> {
        let Value::Orders(Orders { members, base, per_location, classes }) = *choices else {
            if self.is_evaluating() {
                return self.branch(choices);
            }
            return match &self.members(choices)?[..] {
                [only] => Ok(only.clone()),
                _ => Err(uncompilable("`with` on a set that is not one of orders")),
            };
        };
        let [co, loc, writes] =
            [Fact::Co, Fact::Loc, Fact::Write].map(|fact| self.terms.add(CatTerm::Fact(fact)));
        let mut required = self.terms.alternatives(base, |_| true);
        let mut comparable = self.terms.add(CatTerm::Product(members, members));
        if per_location {
            comparable = self.terms.add(CatTerm::Intersection(comparable, loc));
        }
        // `co0` ties an order to the final state. It is the part of `co` that herd7 picks first.
        let is_coherence = per_location
            && classes.is_none()
            && !self.has_coherence
            && self.is_part_of(members, writes)
            && required.iter().any(|&part| self.is_part_of(part, co));
        let order = if is_coherence {
            self.has_coherence = true;
            required.retain(|&part| !self.is_part_of(part, co));
            if members == writes {
                co
            } else {
                self.terms.add(CatTerm::Intersection(co, comparable))
            }
        } else if self.is_evaluating() {
            return self.branch(choices);
        } else if !matches!(self.mode, Mode::Compile) || !self.terms.is_static(members) {
            return Err(uncompilable("an order on a set that depends on rf or co"));
        } else {
            self.notes.insert(format!(
                "the order at {origin} is a witness: drover counts an execution once, \
                 and herd7 once for each order that fits"
            ));
            let witness = self.terms.add(CatTerm::Witness(members, self.terms.count()));
            match classes {
                Some(classes) => self.order_of_classes(witness, classes, origin),
                None if per_location => self.terms.add(CatTerm::Intersection(witness, loc)),
                None => witness,
            }
        };
        // The order is total, so it has a pair unless it has the opposite one. This form prunes.
        let opposite = self.terms.add(CatTerm::Inverse(order));
        let excluded = self.terms.add(CatTerm::Union(opposite, IDENTITY));
        let pairs = self.terms.union(Kind::Relation, required);
        // A path counts even if it leaves the set, or the location, on its way.
        let has_no_detour = pairs == NO_PAIRS
            || per_location && members == writes && self.joins_writes_of_one_location(base);
        let paths = (!has_no_detour).then(|| self.terms.add(CatTerm::Closure(base, '+')));
        for required in std::iter::once(pairs).chain(paths) {
            let required = self.terms.add(CatTerm::Intersection(required, comparable));
            let violations = self.terms.add(CatTerm::Intersection(required, excluded));
            self.demand(CANDIDATE, Check::Empty, violations, Effect::Reject, origin);
        }
        Ok(Value::CatTerm(order))
    }

    /// An order on events orders their classes if it keeps each class together.
    fn order_of_classes(
        &mut self,
        witness: CatTermId,
        classes: CatTermId,
        origin: &Origin,
    ) -> CatTermId {
        let between = self.terms.add(CatTerm::Difference(witness, classes));
        let widened = self.terms.add(CatTerm::Sequence(between, classes));
        let order = self.terms.add(CatTerm::Sequence(classes, widened));
        let both_ways = self.terms.add(CatTerm::Sequence(order, witness));
        self.demand(CANDIDATE, Check::Irreflexive, both_ways, Effect::Reject, origin);
        order
    }

    /// Whether the term's syntax proves that each of its pairs is two writes to one location. That
    /// holds of the usual bases of coherence orders.
    fn joins_writes_of_one_location(&self, relation: CatTermId) -> bool {
        // Each bit is a property that all pairs of a term are known to have. A set counts as the
        // identity on its members.
        const FROM_WRITE: u8 = 1;
        const TO_WRITE: u8 = 2;
        const LOCAL: u8 = 4;
        const ALL: u8 = FROM_WRITE | TO_WRITE | LOCAL;
        let ends = |from: u8, to: u8| from & FROM_WRITE | to & TO_WRITE;
        let mut sure: Vec<u8> = Vec::with_capacity(relation + 1);
        for term in 0..=relation {
            sure.push(match *self.terms.get(term) {
                CatTerm::Empty(_) | CatTerm::Fact(Fact::Co | Fact::Write | Fact::Initial) => ALL,
                CatTerm::Fact(Fact::Rf) => FROM_WRITE | LOCAL,
                CatTerm::Fact(Fact::Loc) => LOCAL,
                CatTerm::Union(a, b) => sure[a] & sure[b],
                CatTerm::Intersection(a, b) => sure[a] | sure[b],
                CatTerm::Difference(a, _) | CatTerm::Closure(a, '+') => sure[a],
                CatTerm::Identity(a) => sure[a] | LOCAL,
                CatTerm::Product(a, b) => ends(sure[a], sure[b]),
                CatTerm::Sequence(a, b) => ends(sure[a], sure[b]) | sure[a] & sure[b] & LOCAL,
                CatTerm::Inverse(a) => ends(sure[a] >> 1, sure[a] << 1) | sure[a] & LOCAL,
                _ => 0,
            });
        }
        sure[relation] == ALL
    }

    fn is_part_of(&self, part: CatTermId, whole: CatTermId) -> bool {
        match *self.terms.get(part) {
            CatTerm::Intersection(a, b) => a == whole || b == whole,
            CatTerm::Difference(a, _) => a == whole,
            _ => part == whole,
        }
    }
}
