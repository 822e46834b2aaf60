//! What a model's rules ask about, and which of them a program's events can make fire.

use super::{ASSUMPTION, Atom, Constant, Effect, Fact, Model, RelationId, RuleTerm};

/// What a program's events can be, as far as it decides which rules matter.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Vocabulary {
    pub dialect: &'static str,
    /// The tags that some event may have. `None` for any.
    pub tags: Option<Vec<String>>,
    /// Whether the read and the write of an `rmw` pair may be two instructions.
    pub has_reservations: bool,
    pub has_pieces: bool,
}

impl Vocabulary {
    fn rules_out(&self, atom: &Atom) -> bool {
        match (atom.relation.fact(), constant_name(atom)) {
            (Some(Fact::Tag), Some(name)) => {
                self.tags.as_ref().is_some_and(|tags| tags.iter().all(|tag| tag != name))
            }
            (Some(Fact::Dialect), Some(name)) => name != self.dialect,
            (Some(Fact::OtherPiece), _) => !self.has_pieces,
            _ => false,
        }
    }
}

/// The name that an atom such as `tag(E, release)` ends in.
pub(super) fn constant_name(atom: &Atom) -> Option<&str> {
    match atom.terms.last()? {
        RuleTerm::Constant(Constant::Name(name)) => Some(name),
        _ => None,
    }
}

impl Model {
    /// Whether an axiom's verdict may depend on one of these facts.
    pub fn reads_any(&self, facts: &[Fact]) -> bool {
        let used = self.cone(self.axioms.iter().map(|axiom| axiom.relation));
        let is_evaluated = |fact| self.evaluator.as_ref().is_some_and(|it| it.reads(fact));
        facts.iter().any(|&fact| used[RelationId::from(fact).index()] || is_evaluated(fact))
    }

    /// Whether some rule asks for this tag.
    pub fn reads_tag(&self, name: &str) -> bool {
        let mut atoms = self.rules.iter().flat_map(|rule| rule.atoms());
        atoms.any(|atom| atom.relation == Fact::Tag.into() && constant_name(atom) == Some(name))
    }

    /// Whether one of the vocabulary's tags can matter to an axiom that is more than a flag.
    pub fn asks_for_tags(&self, vocabulary: &Vocabulary) -> bool {
        let model = self.for_vocabulary(vocabulary);
        let axioms = model.axioms.iter().filter(|axiom| axiom.effect != Effect::Flag);
        let used = model.cone(axioms.map(|axiom| axiom.relation));
        let rules = model.rules.iter().filter(|rule| used[rule.head.relation.index()]);
        rules
            .flat_map(|rule| rule.atoms())
            .any(|atom| atom.relation == Fact::Tag.into() && !vocabulary.rules_out(atom))
    }

    /// For each rule, whether some execution in this vocabulary might make it fire.
    pub(super) fn firing_rules(&self, vocabulary: &Vocabulary) -> Vec<bool> {
        let mut fires = vec![false; self.rules.len()];
        let mut has_tuples = vec![false; self.relations.len()];
        has_tuples[..Fact::ALL.len()].fill(true);
        self.orders.iter().for_each(|order| has_tuples[order.relation.index()] = true);
        for stratum in &self.strata {
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for &id in &stratum.relations {
                    for &rule in &self.relation(id).rules {
                        let may_hold = |atom: &Atom| {
                            has_tuples[atom.relation.index()] && !vocabulary.rules_out(atom)
                        };
                        if !fires[rule] && self.rules[rule].positive.iter().all(may_hold) {
                            (fires[rule], has_tuples[id.index()]) = (true, true);
                            has_changed = stratum.recursive;
                        }
                    }
                }
            }
        }
        fires
    }

    /// Whether a program in this vocabulary might break an [`ASSUMPTION`].
    pub fn needs_fallback(&self, vocabulary: &Vocabulary) -> bool {
        let fires = self.firing_rules(vocabulary);
        let mut assumptions = self.axioms.iter().filter(|axiom| axiom.name == ASSUMPTION);
        assumptions.any(|it| self.relation(it.relation).rules.iter().any(|&rule| fires[rule]))
    }

    /// A copy without the rules that no program in this vocabulary makes fire.
    pub fn for_vocabulary(&self, vocabulary: &Vocabulary) -> Model {
        let idle: Vec<bool> = self.firing_rules(vocabulary).iter().map(|fires| !fires).collect();
        self.without_rules(&idle)
    }

    /// A copy without the rules that are `dropped`.
    pub(super) fn without_rules(&self, dropped: &[bool]) -> Model {
        let mut model = Model { rules: Vec::new(), ..self.clone() };
        model.relations.iter_mut().for_each(|relation| relation.rules.clear());
        for (rule, _) in self.rules.iter().zip(dropped).filter(|(_, dropped)| !**dropped) {
            model.relations[rule.head.relation.index()].rules.push(model.rules.len());
            model.rules.push(rule.clone());
        }
        model
    }

    /// For each relation, whether it may have lost tuples along with the rules that are `dropped`.
    pub(super) fn damaged_relations(&self, fires: &[bool], dropped: &[bool]) -> Vec<bool> {
        let mut damaged = vec![false; self.relations.len()];
        for stratum in &self.strata {
            let rules = stratum.relations.iter().flat_map(|&id| &self.relation(id).rules);
            let reads_damaged =
                |rule: usize| self.rules[rule].atoms().any(|atom| damaged[atom.relation.index()]);
            let mut orders = self.orders.iter().filter(|it| it.relation == stratum.relations[0]);
            let is_damaged = orders.any(|order| damaged[order.members.index()])
                || rules.copied().any(|rule| fires[rule] && (dropped[rule] || reads_damaged(rule)));
            stratum.relations.iter().for_each(|id| damaged[id.index()] = is_damaged);
        }
        damaged
    }

    /// Dropping a rule shrinks a relation, and so would grow those that negate it. This drops the
    /// rules that do, among those for which `matters` holds.
    pub(super) fn drop_negations_of_dropped(
        &self,
        fires: &[bool],
        dropped: &mut [bool],
        matters: impl Fn(usize) -> bool,
    ) {
        let damaged = self.damaged_relations(fires, dropped);
        for (number, rule) in self.rules.iter().enumerate() {
            let negates_damaged = rule.negative.iter().any(|atom| damaged[atom.relation.index()]);
            dropped[number] |= fires[number] && negates_damaged && matters(number);
        }
    }
}
