//! The rules of a model that survive dropping the failing rounds of loops.
//!
//! `verify` lets a waiting loop succeed at once, and so never sees an execution in which the loop
//! first fails a few times. That is sound if dropping those rounds from a bad, allowed execution
//! leaves a bad, allowed one.
//!
//! It stays allowed if no relation gains a tuple when events go away. Only a negation can make one
//! gain: `sb(A, B), not (sb(A, M), sb(M, B)) ==> next(A, B)` relates more pairs once `M` is gone.
//! Rules that negate a relation which may look at a dropped event are left out here. The weaker
//! model that remains allows every shortened execution, so what holds under it holds.
//!
//! It stays bad if a flag that is raised on the other events is still raised. For that, the flag's
//! positive atoms must not look at dropped events. Its negated ones may, since they only shrink.

use super::locality::{Columns, Locality, Part, Premise, all_columns};
use super::vocabulary::constant_name;
use super::{Atom, Effect, Fact, Model, RelationId, Rule, Vocabulary};

/// The events that a failing round may have, besides reads.
#[derive(Clone, Debug, Default)]
pub struct Removable {
    /// Updates that write back the value that they read.
    pub writes: bool,
    pub fences: bool,
    pub tags: Vec<String>,
    /// Whether a read that is kept may lose its source, which was one of those updates.
    pub loses_sources: bool,
}

/// The part is the events that are kept.
impl Part for Removable {
    fn inside(&self, fact: Fact, atom: &Atom, given: Columns) -> Columns {
        let is_removable = |name: &str| self.tags.iter().any(|tag| tag == name);
        match fact {
            Fact::Initial => 1,
            Fact::Write if !self.writes => 1,
            Fact::Fence if !self.fences => 1,
            Fact::Tag if constant_name(atom).is_some_and(|name| !is_removable(name)) => 1,
            Fact::Co | Fact::Rmw if !self.writes => 0b11,
            Fact::Rmw if given != 0 => 0b11,
            Fact::Rf if !self.writes => 1,
            Fact::Rf => given >> 1,
            _ => 0,
        }
    }

    /// A dropped branch may have been the only one to depend on an earlier read.
    fn preserves(&self, fact: Fact) -> bool {
        match fact {
            Fact::Index | Fact::Ctrl | Fact::PickCtrl => false,
            Fact::Rf => !self.loses_sources,
            _ => !fact.is_inner(),
        }
    }

    fn preserves_choices(&self) -> bool {
        true
    }
}

/// How a model stands to the dropping of failing rounds.
pub enum Removal {
    Sound,
    /// It is sound for this weaker model.
    SoundFor(Box<Model>),
    /// It might hide a flag that is sought.
    HidesFlag,
}

impl Model {
    /// `sought` are the numbers of the axioms whose flags must not be missed.
    pub fn under_removal(
        &self,
        vocabulary: &Vocabulary,
        removable: &Removable,
        sought: &[usize],
    ) -> Removal {
        let fires = self.firing_rules(vocabulary);
        let relation = |&axiom: &usize| self.axioms[axiom].relation;
        let firing = |id: RelationId| {
            let numbers = self.relation(id).rules.iter().filter(|&&rule| fires[rule]);
            numbers.map(|&rule| &self.rules[rule])
        };

        // What the flags read positively has to stay as it is. All else may only shrink.
        let mut shrinking: Vec<RelationId> = Vec::new();
        let mut pending: Vec<RelationId> = sought.iter().map(relation).collect();
        let mut raises_flag = vec![false; self.relations.len()];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut raises_flag[id.index()], true) {
                for rule in firing(id) {
                    pending.extend(rule.positive.iter().map(|atom| atom.relation));
                    shrinking.extend(rule.negative.iter().map(|atom| atom.relation));
                }
            }
        }
        let rejecting = self.axioms.iter().filter(|axiom| axiom.effect == Effect::Reject);
        let shrinks = self.cone(rejecting.map(|axiom| axiom.relation).chain(shrinking));

        let locality = Locality::new(self, removable, &fires);
        let matters = |rule: usize| shrinks[self.rules[rule].head.relation.index()];
        let counts_events = |rule: &Rule| rule.atoms().any(|it| it.relation == Fact::Index.into());
        let may_gain = |rule: &Rule| counts_events(rule) || !locality.negates_locally(rule);
        let mut dropped: Vec<bool> = (0..self.rules.len())
            .map(|rule| fires[rule] && matters(rule) && may_gain(&self.rules[rule]))
            .collect();
        self.drop_negations_of_dropped(&fires, &mut dropped, matters);

        let loses_rule = (0..self.rules.len())
            .any(|rule| dropped[rule] && raises_flag[self.rules[rule].head.relation.index()]);
        let positive = Locality::ignoring_negations(self, removable, &fires);
        let may_be_hidden = |axiom: &&usize| {
            let atom = positive.whole(relation(axiom));
            let premise = Premise::Inside(all_columns(atom.terms.len()));
            // A cycle can run through any number of failing rounds.
            let is_cycle = self.axioms[**axiom].check == super::Check::Acyclic;
            let can_be_raised = atom.relation.fact().is_some() || firing(atom.relation).count() > 0;
            can_be_raised && (loses_rule || is_cycle || !positive.of_atom(&atom, premise).local)
        };
        match sought.iter().find(may_be_hidden) {
            Some(_) => Removal::HidesFlag,
            None if dropped.contains(&true) => {
                Removal::SoundFor(Box::new(self.without_rules(&dropped)))
            }
            None => Removal::Sound,
        }
    }
}
