//! Terms and the checks on them, as the rules and axioms of a model.
//!
//! A term gets a relation if it has a name, is used twice, or cannot be part of a conjunction.

use super::terms::{ALL_EVENTS, CatTerm, CatTermId, CatTerms, IDENTITY, Kind};
use crate::model::{
    Atom, Axiom, Builder, Check, Constant, Effect, Fact, Formula, Order, Origin, RelationId,
    RuleTerm, Variables,
};
use crate::source::Result;

/// The terms that one rule's body may take in. The rest get relations of their own.
const TERMS_IN_A_RULE: usize = 24;

/// An axiom over a term.
#[derive(Clone)]
pub struct Demand {
    pub name: String,
    pub check: Check,
    pub term: CatTermId,
    pub effect: Effect,
    pub origin: Origin,
}

pub fn lower(builder: &mut Builder, terms: &CatTerms, demands: Vec<Demand>) -> Result<()> {
    let mut uses = vec![0; terms.count()];
    let mut pending = Vec::from_iter(demands.iter().map(|demand| demand.term));
    while let Some(id) = pending.pop() {
        uses[id] += 1;
        if uses[id] == 1 {
            pending.extend(terms.operands(id));
        }
    }
    let relations = vec![None; terms.count()];
    let mut lowering = Lowering { builder, terms, uses, relations, undefined: Vec::new() };
    for Demand { name, check, term, effect, origin } in demands {
        let owner = Owner { name: name.clone(), origin: origin.clone() };
        let relation = lowering.relation(term, &owner);
        lowering.builder.axiom(Axiom { name, check, relation, effect, origin })?;
        while let Some((term, relation, owner)) = lowering.undefined.pop() {
            lowering.define(term, relation, &owner)?;
        }
    }
    Ok(())
}

/// The `let` or the check that a term is written in.
#[derive(Clone)]
struct Owner {
    name: String,
    origin: Origin,
}

struct Lowering<'a> {
    builder: &'a mut Builder,
    terms: &'a CatTerms,
    uses: Vec<usize>,
    relations: Vec<Option<RelationId>>,
    undefined: Vec<(CatTermId, RelationId, Owner)>,
}

/// A rule's body while it is being written.
struct Body<'a> {
    owner: &'a Owner,
    variables: Variables,
    parts: Vec<Formula>,
    /// Variables that may be any event.
    events: Vec<usize>,
    terms: usize,
    middles: usize,
}

impl Body<'_> {
    fn middle(&mut self) -> usize {
        self.middles += 1;
        self.variables.add(&format!("M{}", self.middles), self.owner.origin.span)
    }
}

fn equal(a: usize, b: usize) -> Formula {
    Formula::Equal(RuleTerm::Variable(a), RuleTerm::Variable(b))
}

fn attribute(fact: Fact, event: usize, name: &str) -> Formula {
    let terms = [RuleTerm::Variable(event), RuleTerm::Constant(Constant::name(name))];
    Atom::new(fact, terms).into()
}

impl Lowering<'_> {
    fn arity(&self, id: CatTermId) -> usize {
        if self.terms.kind(id) == Kind::Set { 1 } else { 2 }
    }

    fn stands_alone(&self, id: CatTermId) -> bool {
        let is_small = matches!(
            self.terms.get(id),
            CatTerm::Identity(_)
                | CatTerm::Inverse(_)
                | CatTerm::Product(..)
                | CatTerm::Tagged(_)
                | CatTerm::Closure(..)
        );
        self.terms.names.contains_key(&id) || self.uses[id] > 1 && !is_small
    }

    fn relation(&mut self, id: CatTermId, outer: &Owner) -> RelationId {
        if let CatTerm::Fact(fact) = *self.terms.get(id) {
            return fact.into();
        }
        if let Some(known) = self.relations[id] {
            return known;
        }
        let (relation, owner) = match self.terms.names.get(&id) {
            Some((name, origin)) => (
                self.builder.relation(name.to_string(), self.arity(id)),
                Owner { name: name.to_string(), origin: origin.clone() },
            ),
            None => {
                let name = format!("part of {}", outer.name);
                (self.builder.auxiliary(name, self.arity(id)), outer.clone())
            }
        };
        self.relations[id] = Some(relation);
        self.undefined.push((id, relation, owner));
        relation
    }

    fn define(&mut self, id: CatTermId, relation: RelationId, owner: &Owner) -> Result<()> {
        if let CatTerm::Witness(members, _) = *self.terms.get(id) {
            let members = self.relation(members, owner);
            self.builder.order(Order { relation, members, origin: owner.origin.clone() });
            return Ok(());
        }
        let whole = self.terms.definitions.get(&id).copied().unwrap_or(id);
        let opens = |part| part == id || !self.stands_alone(part);
        for alternative in self.terms.alternatives(whole, opens) {
            let mut variables = Variables::default();
            let ends = ["A", "B"].map(|name| variables.add(name, owner.origin.span));
            let (parts, events) = (Vec::new(), Vec::new());
            let mut body = Body { owner, variables, parts, events, terms: 0, middles: 0 };
            match *self.terms.get(alternative) {
                CatTerm::InDialect(dialects) if alternative == id => {
                    let each = dialects.names().map(|name| attribute(Fact::Dialect, ends[0], name));
                    body.parts.push(Formula::Any(each.collect()));
                }
                _ if alternative == id => self.expand(id, ends, &mut body)?,
                _ => self.conjoin(alternative, ends, &mut body)?,
            }
            let Body { variables, mut parts, events, .. } = body;
            for event in events {
                let binds = |part: &Formula| matches!(part, Formula::Atom(atom) if atom.variables().any(|bound| bound == event));
                if !parts.iter().any(binds) {
                    parts.push(Atom::over(Fact::Event, &[event]).into());
                }
            }
            let head = Atom::over(relation, &ends[..self.arity(id)]);
            self.builder.rule(head, Formula::All(parts), variables, &owner.origin)?;
        }
        Ok(())
    }

    /// Adds to `body` the condition that the pair of variables `ends` is in the term. If the term is
    /// a set, the condition is that the first of them is.
    fn conjoin(&mut self, id: CatTermId, ends: [usize; 2], body: &mut Body) -> Result<()> {
        body.terms += 1;
        if id > IDENTITY && (self.stands_alone(id) || body.terms > TERMS_IN_A_RULE) {
            let atom = self.atom(id, ends, body.owner);
            body.parts.push(atom);
            return Ok(());
        }
        self.expand(id, ends, body)
    }

    fn expand(
        &mut self,
        id: CatTermId,
        ends @ [from, to]: [usize; 2],
        body: &mut Body,
    ) -> Result<()> {
        let terms = self.terms;
        let mut both = |first, at_first, second, at_second, body: &mut Body| {
            self.conjoin(first, at_first, body)?;
            self.conjoin(second, at_second, body)
        };
        let part = match *terms.get(id) {
            _ if id == ALL_EVENTS => {
                body.events.push(from);
                return Ok(());
            }
            CatTerm::Intersection(a, b) => return both(a, ends, b, ends, body),
            CatTerm::Product(a, b) => return both(a, ends, b, [to, from], body),
            CatTerm::Sequence(a, b) => {
                let middle = body.middle();
                return both(a, [from, middle], b, [middle, to], body);
            }
            CatTerm::Inverse(a) => return self.conjoin(a, [to, from], body),
            CatTerm::Domain(a) => return self.conjoin(a, [from, body.middle()], body),
            CatTerm::Identity(a) => {
                self.conjoin(a, ends, body)?;
                equal(to, from)
            }
            CatTerm::Difference(a, b) => {
                self.conjoin(a, ends, body)?;
                self.atom(b, ends, body.owner).negated()
            }
            CatTerm::Tagged(ref tag) => attribute(Fact::Tag, from, tag),
            CatTerm::SameScope(ref level) => {
                let level = RuleTerm::Constant(Constant::name(level));
                let terms = vec![level, RuleTerm::Variable(from), RuleTerm::Variable(to)];
                Atom::new(Fact::SameScope, terms).into()
            }
            CatTerm::OfKind(ref kind) => attribute(Fact::ValueKind, from, kind),
            CatTerm::At(ref location) => attribute(Fact::Location, from, location),
            CatTerm::Closure(base, sign) => {
                let base = self.relation(base, body.owner);
                Atom::over(self.builder.closure(base, sign, &body.owner.origin)?, &ends).into()
            }
            _ => self.atom(id, ends, body.owner),
        };
        body.parts.push(part);
        Ok(())
    }

    fn atom(&mut self, id: CatTermId, ends: [usize; 2], owner: &Owner) -> Formula {
        match id {
            IDENTITY => equal(ends[0], ends[1]),
            _ => Atom::over(self.relation(id, owner), &ends[..self.arity(id)]).into(),
        }
    }
}
