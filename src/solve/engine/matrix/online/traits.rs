//! What holds of a term in every execution, from which the plan tells when its axiom can fail.

use super::terms::{Given, Growth, IDENTITY, Term, TermId, Terms};

/// What depends on recursion is found by a fixed point, from these best cases down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traits {
    pub is_static: bool,
    /// Each pair is a path, maybe empty, in `sb ∪ rf ∪ co ∪ fr`, and rests only on events of such paths.
    pub is_directed: bool,
    /// It is directed, and the path is never empty.
    pub is_strict: bool,
    pub is_irreflexive: bool,
    /// It negates nothing that depends on rf or co.
    pub is_positive: bool,
    /// It negates nothing that a later event can change.
    pub is_lasting: bool,
    pub is_known: bool,
}

const BEST: Traits = Traits {
    is_static: true,
    is_directed: true,
    is_strict: true,
    is_irreflexive: true,
    is_positive: true,
    is_lasting: true,
    is_known: true,
};

impl Terms {
    /// `has_single_updates` if one event may both read and write, and so be in `fr` with itself.
    pub fn analyse(&mut self, has_single_updates: bool) {
        self.traits = vec![BEST; self.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for id in 0..self.len() {
                let traits = self.traits_of(id, has_single_updates);
                has_changed |= std::mem::replace(&mut self.traits[id], traits) != traits;
            }
        }
    }

    fn traits_of(&self, id: TermId, has_single_updates: bool) -> Traits {
        let (term, of) = (self.term(id), |id: TermId| self.traits[id]);
        let all = |test: fn(Traits) -> bool| term.operands().all(|it| test(of(it)));
        let mut own = Traits {
            is_static: all(|it| it.is_static),
            is_directed: all(|it| it.is_directed),
            is_strict: all(|it| it.is_strict),
            is_irreflexive: all(|it| it.is_irreflexive),
            is_positive: all(|it| it.is_positive),
            is_lasting: all(|it| it.is_lasting),
            is_known: all(|it| it.is_known),
        };
        // A mask gains pairs only with an event at their end, so it need not be directed itself.
        let is_mask = |id: TermId| self.growth(id) != Growth::General;
        match term {
            Term::Set(classes) => {
                (own.is_strict, own.is_irreflexive) = (classes == 0, classes == 0)
            }
            Term::Given(Given::Full | Given::Loc | Given::Int) => {
                (own.is_directed, own.is_irreflexive) = (false, false)
            }
            Term::Given(Given::Fr) if has_single_updates => {
                (own.is_static, own.is_strict, own.is_irreflexive) = (false, false, false);
            }
            Term::Given(given) => {
                own.is_static = !matches!(given, Given::Rf | Given::Co | Given::Fr)
            }
            Term::Union(..) => {}
            Term::Intersection(a, b) => {
                own.is_directed |=
                    of(a).is_directed && is_mask(b) || of(b).is_directed && is_mask(a);
                own.is_strict = of(a).is_strict || of(b).is_strict;
                own.is_irreflexive = of(a).is_irreflexive || of(b).is_irreflexive;
            }
            Term::Difference(a, b) => {
                let is_reflexive = b == IDENTITY || self.term(b) == Term::Given(Given::Int);
                (own.is_directed, own.is_strict) = (of(a).is_directed, of(a).is_strict);
                own.is_irreflexive = of(a).is_irreflexive || is_reflexive;
                own.is_positive &= of(b).is_static;
                own.is_lasting &= is_mask(b);
            }
            Term::Composition(a, b) => {
                own.is_strict = of(a).is_strict || of(b).is_strict;
                own.is_irreflexive = [(a, b), (b, a)].iter().any(|&(set, other)| {
                    self.growth(set) == Growth::Loop && of(other).is_irreflexive
                });
            }
            Term::Inverse(_) => own.is_directed = false,
            Term::Domain(_) => {
                (own.is_directed, own.is_strict, own.is_irreflexive) = (false, false, false)
            }
            Term::Closure(_) => own.is_irreflexive = false,
            Term::Recursive(group, place) => own = of(self.definition(group, place)),
            Term::Unknown => own.is_known = false,
        }
        own.is_directed |= self.growth(id) == Growth::Loop;
        own.is_strict = own.is_directed
            && (own.is_irreflexive || own.is_strict && self.growth(id) != Growth::Loop);
        own
    }
}
