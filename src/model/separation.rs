//! Whether the reads of one location can choose their sources without regard to any other's.
//!
//! Under some models a plain read synchronises with nothing. What it reads from then matters only
//! to a check on its own location, as in
//!
//! ```text
//! rf(W, R), tag(R, atom), ... ==> synchronises(A, B).
//! rf(A, B) ; from_read(A, B) ; hb(A, B), loc(A, B) ==> coherent(A, B).
//! :- acyclic(coherent).
//! ```
//!
//! The idea is to take one location, whose accesses have only some known tags, and to follow its
//! `rf` edges through the rules. An event is *here* if it has that location. The first rule
//! cannot use such an edge unless `atom` is among the tags. The second can, but its tuple is then
//! here too, and so is any cycle through it.
//!
//! The invariant: a tuple that depends on such an edge has an event that is here, so no tuple, and
//! no violation, depends on the edges of two such locations.

use super::locality::Columns;
use super::vocabulary::constant_name;
use super::{Atom, Check, Fact, Model, RelationId, Rule};

impl Model {
    /// Whether that holds of all locations whose accesses have no other tags than these.
    pub fn separates_locations(&self, tags: &[String]) -> bool {
        if self.evaluator.is_some()
            || !self.orders.is_empty()
            || Fact::ALL.iter().any(|&(fact, _)| fact.needs_values() && self.reads_any(&[fact]))
            || self.relations.iter().any(|it| it.arity >= Columns::BITS as usize)
        {
            return false;
        }
        let mut separation = Separation::new(self, tags);
        let is_used = self.cone(self.axioms.iter().map(|axiom| axiom.relation));
        for stratum in self.strata.iter().filter(|it| is_used[it.relations[0].index()]) {
            let rules = || stratum.relations.iter().flat_map(|&id| self.rules_for(id));
            while rules().fold(false, |changed, rule| separation.shape_by(rule) | changed) {}
            loop {
                let before = separation.anchors.clone();
                if !rules().all(|rule| separation.follow(rule)) {
                    return false;
                }
                if !stratum.recursive || before == separation.anchors {
                    break;
                }
            }
        }
        self.axioms
            .iter()
            .all(|it| it.check != Check::Acyclic || separation.keeps_cycles(it.relation))
    }
}

/// What is known of each relation.
struct Separation<'a> {
    tags: &'a [String],
    /// For each column, those that are here in every tuple in which it is.
    companions: Vec<Vec<Columns>>,
    /// The columns that can be here.
    possible: Vec<Columns>,
    /// If some tuples depend on the location's rf: the columns that are here in all of those.
    anchors: Vec<Option<Columns>>,
}

impl<'a> Separation<'a> {
    /// Derived relations start from the strongest claims, which their rules then weaken.
    fn new(model: &Model, tags: &'a [String]) -> Self {
        let count = model.relations.len();
        let companions = model.relations.iter().map(|it| vec![(1 << it.arity) - 1; it.arity]);
        let (possible, anchors) = (vec![0; count], vec![None; count]);
        let mut separation =
            Separation { tags, companions: companions.collect(), possible, anchors };
        for (fact, _) in Fact::ALL {
            let at = RelationId::from(fact).index();
            if !matches!(fact, Fact::Rf | Fact::Co | Fact::Loc | Fact::SameAddress) {
                separation.companions[at] = (0..fact.arity()).map(|column| 1 << column).collect();
            }
            separation.possible[at] = Columns::MAX;
        }
        separation.anchors[RelationId::from(Fact::Rf).index()] = Some(0b11);
        separation
    }

    /// Weakens `companions` and `possible` to what the rule bears out. True if that changed them.
    fn shape_by(&mut self, rule: &Rule) -> bool {
        let (head, mut has_changed) = (rule.head.relation.index(), false);
        for column in 0..rule.head.terms.len() {
            let Some(here) = self.variables_here(rule, &rule.head, 1 << column) else { continue };
            let before = (self.companions[head][column], self.possible[head]);
            self.companions[head][column] &= columns_here(&rule.head, &here);
            self.possible[head] |= 1 << column;
            has_changed |= before != (self.companions[head][column], self.possible[head]);
        }
        has_changed
    }

    /// Passes a dependence on to the rule's head. False if it may join those of two locations.
    fn follow(&mut self, rule: &Rule) -> bool {
        let dependent = rule.atoms().filter_map(|atom| {
            let anchors = self.anchors[atom.relation.index()]?;
            Some((atom, anchors, self.variables_here(rule, atom, anchors)?))
        });
        let dependent: Vec<_> = dependent.collect();
        for (_, _, here) in &dependent {
            if dependent.iter().any(|(atom, anchors, _)| columns_here(atom, here) & anchors == 0) {
                return false;
            }
            let anchors = &mut self.anchors[rule.head.relation.index()];
            *anchors = Some(anchors.unwrap_or(Columns::MAX) & columns_here(&rule.head, here));
        }
        true
    }

    /// Whether each cycle through a dependent tuple is wholly here.
    fn keeps_cycles(&self, id: RelationId) -> bool {
        let companions = &self.companions[id.index()];
        let (from, edge) = (companions.len() - 2, 0b11 << (companions.len() - 2));
        self.anchors[id.index()].is_none_or(|anchors| {
            anchors & edge != 0 && companions[from..].iter().all(|it| it & edge == edge)
        })
    }

    /// For each variable, whether it must be here if these columns of the atom are. `None` if the
    /// rule cannot fire then.
    fn variables_here(&self, rule: &Rule, atom: &Atom, columns: Columns) -> Option<Vec<bool>> {
        let mut here = vec![false; rule.variables.len()];
        let mut pending = vec![(atom, columns)];
        while let Some((atom, columns)) = pending.pop() {
            for (_, term) in atom.terms.iter().enumerate().filter(|(at, _)| columns >> at & 1 == 1)
            {
                let variable = term.variable()?;
                if std::mem::replace(&mut here[variable], true) {
                    continue;
                }
                for other in &rule.positive {
                    for column in 0..other.terms.len() {
                        if other.terms[column].variable() == Some(variable) {
                            pending.push((other, self.companions_in(other, column)?));
                        }
                    }
                }
            }
        }
        Some(here)
    }

    /// `None` if that column of the atom cannot be here.
    fn companions_in(&self, atom: &Atom, column: usize) -> Option<Columns> {
        let lacks_tag = atom.relation == Fact::Tag.into()
            && constant_name(atom).is_some_and(|name| !self.tags.iter().any(|tag| tag == name));
        let at = atom.relation.index();
        (!lacks_tag && self.possible[at] >> column & 1 == 1).then(|| self.companions[at][column])
    }
}

fn columns_here(atom: &Atom, here: &[bool]) -> Columns {
    let terms = atom.terms.iter().enumerate();
    terms.map(|(at, term)| Columns::from(term.variable().is_some_and(|it| here[it])) << at).sum()
}
