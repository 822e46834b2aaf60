//! `with .. from`: the coherence order, which the search generates, and witness orders.

use super::Interpreter;
use crate::cat::CANDIDATE;
use crate::cat::terms::{IDENTITY, Kind, Term, TermId};
use crate::cat::value::Value;
use crate::model::{Check, Effect, Fact, Origin};
use crate::source::{Error, Result};

impl Interpreter<'_> {
    pub(super) fn choose_from(&mut self, choices: &Value, origin: &Origin) -> Result<Value> {
        let Value::Orders { members, base, per_location } = *choices else {
            return match &self.members(choices)?[..] {
                [only] => Ok(only.clone()),
                _ => Err(Error::unsupported("`with` chooses only among orders in drover")
                    .with_help("it takes linearisations, generate_orders and generate_cos")),
            };
        };
        let [co, loc, writes] =
            [Fact::Co, Fact::Loc, Fact::Write].map(|fact| self.terms.add(Term::Fact(fact)));
        let mut required = self.terms.alternatives(base, |_| true);
        let mut comparable = self.terms.add(Term::Product(members, members));
        if per_location {
            comparable = self.terms.add(Term::Intersection(comparable, loc));
        }
        // `co0` ties an order to the final state. It is the part of `co` that herd7 picks first.
        let is_coherence = per_location
            && !self.has_coherence
            && self.is_part_of(members, writes)
            && required.iter().any(|&part| self.is_part_of(part, co));
        let order = if is_coherence {
            self.has_coherence = true;
            required.retain(|&part| !self.is_part_of(part, co));
            if members == writes { co } else { self.terms.add(Term::Intersection(co, comparable)) }
        } else {
            self.notes.insert(format!(
                "the order at {origin} is a witness: drover counts an execution once, \
                 and herd7 once for each order that fits"
            ));
            let witness = self.terms.add(Term::Witness(members, self.terms.count()));
            match per_location {
                true => self.terms.add(Term::Intersection(witness, loc)),
                false => witness,
            }
        };
        // The order is total, so it has a pair unless it has the opposite one. This form prunes.
        let required = self.terms.union(Kind::Relation, required);
        let required = self.terms.add(Term::Intersection(required, comparable));
        let opposite = self.terms.add(Term::Inverse(order));
        let excluded = self.terms.add(Term::Union(opposite, IDENTITY));
        let violations = self.terms.add(Term::Intersection(required, excluded));
        self.demand(CANDIDATE, Check::Empty, violations, Effect::Reject, origin);
        Ok(Value::Term(order))
    }

    fn is_part_of(&self, part: TermId, whole: TermId) -> bool {
        match *self.terms.get(part) {
            Term::Intersection(a, b) => a == whole || b == whole,
            Term::Difference(a, _) => a == whole,
            _ => part == whole,
        }
    }
}
