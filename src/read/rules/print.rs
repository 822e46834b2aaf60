//! Any model as a rule file that loads to the same model.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lower::AXIOMS;
use crate::model::{Atom, Axiom, Check, Constant, Effect, Model, RelationId, Rule, RuleTerm};

/// Names that mean something else in a rule file.
const RESERVED: [&str; 10] =
    ["as", "chr_constraint", "cycle", "fail", "false", "i", "not", "rel", "trace", "true"];

pub fn print(model: &Model) -> String {
    let mut printer = Printer {
        model,
        names: Vec::new(),
        taken: FxHashSet::default(),
        copies: FxHashMap::default(),
    };
    printer.taken.extend(RESERVED.map(str::to_owned));
    for relation in &model.relations {
        let name = printer.fresh(&relation.name);
        printer.names.push(name);
    }
    let mut lines = vec![format!("% The model {}, as rules.", model.name.escape_debug())];
    if !model.dialects.is_empty() {
        lines.push(format!(":- dialects({}).", model.dialects.join(", ")));
    }
    lines.extend(model.c_mapping.iter().map(|dialect| format!(":- c_mapping({dialect}).")));
    let used = model.cone(model.axioms.iter().map(|axiom| axiom.relation));
    let mut cited = String::new();
    for &id in model.strata.iter().flat_map(|stratum| &stratum.relations) {
        if id.fact().is_none() && used[id.index()] {
            printer.relation(id, &mut cited, &mut lines);
        }
    }
    lines.push(String::new());
    model.axioms.iter().for_each(|axiom| printer.axiom(axiom, &mut lines));
    lines.join("\n") + "\n"
}

struct Printer<'a> {
    model: &'a Model,
    names: Vec<String>,
    taken: FxHashSet<String>,
    /// The last number that was put after each name to tell it from another.
    copies: FxHashMap<String, usize>,
}

impl Printer<'_> {
    /// A name like `wanted` that needs no quotes, and that nothing else has.
    fn fresh(&mut self, wanted: &str) -> String {
        let wanted = wanted.strip_prefix("part of ").map_or(wanted.to_owned(), |whole| {
            let closures = whole.trim_end_matches(['+', '*', '?']).len();
            format!("{}_part{}", &whole[..closures], &whole[closures..])
        });
        let spelt = wanted.replace('+', "_plus").replace('*', "_star").replace('?', "_maybe");
        let mut base = spelt.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !base.starts_with(|c: char| c.is_ascii_lowercase()) {
            base.insert(0, 'r');
        }
        let (copies, mut name) = (self.copies.entry(base.clone()).or_insert(1), base.clone());
        while !self.taken.insert(name.clone()) {
            *copies += 1;
            name = format!("{base}_{copies}");
        }
        name
    }

    /// Prints a relation's rules. `cited` is the last place of origin printed, which is not repeated.
    fn relation(&self, id: RelationId, cited: &mut String, lines: &mut Vec<String>) {
        let (name, relation) = (&self.names[id.index()], self.model.relation(id));
        if let Some(order) = self.model.orders.iter().find(|order| order.relation == id) {
            lines.push(format!(":- order({name}, {}).", self.names[order.members.index()]));
        } else if relation.rules.is_empty() {
            lines.push(format!(":- chr_constraint {name}/{}.", relation.arity));
        }
        for rule in self.model.rules_for(id) {
            let place = rule.origin.to_string();
            if place != *cited {
                lines.push(format!("\n% {}", place.escape_debug()));
                *cited = place;
            }
            lines.push(self.rule(rule));
        }
    }

    fn rule(&self, rule: &Rule) -> String {
        let compared = rule.different.iter().flatten().filter_map(RuleTerm::variable);
        let uses =
            rule.atoms().chain([&rule.head]).flat_map(Atom::variables).chain(compared).counts();
        let term = |term: &RuleTerm| match term {
            RuleTerm::Variable(variable) if uses[variable] == 1 => "_".to_owned(),
            RuleTerm::Variable(variable) => match &rule.variables[*variable] {
                name if name != "_"
                    && rule.variables.iter().filter(|other| *other == name).count() == 1 =>
                {
                    name.clone()
                }
                _ => format!("V_{variable}"),
            },
            RuleTerm::Constant(Constant::Name(name)) => quoted(name),
            RuleTerm::Constant(number) => number.to_string(),
        };
        let atom = |atom: &Atom| match (&self.names[atom.relation.index()], &atom.terms[..]) {
            (name, []) => name.clone(),
            (name, terms) => format!("{name}({})", terms.iter().map(term).join(", ")),
        };
        let negative = rule.negative.iter().map(|negated| format!("not {}", atom(negated)));
        let different = rule.different.iter().map(|[a, b]| format!("{} \\= {}", term(a), term(b)));
        let body = rule.positive.iter().map(atom).chain(negative).chain(different).join(", ");
        format!("{} ==> {}.", if body.is_empty() { "true" } else { &body }, atom(&rule.head))
    }

    fn axiom(&mut self, axiom: &Axiom, lines: &mut Vec<String>) {
        let (mut relation, mut check) = (self.names[axiom.relation.index()].clone(), axiom.check);
        // A rule file's flags only ask whether a relation is empty.
        if axiom.effect != Effect::Reject && check != Check::Empty {
            let (looped, closure) =
                (self.fresh("looped"), if check == Check::Acyclic { "+" } else { "" });
            lines.push(format!("{relation}{closure}(A, A) ==> {looped}(A)."));
            (relation, check) = (looped, Check::Empty);
        }
        let directives = AXIOMS.iter().filter(|known| (known.1, known.2) == (check, axiom.effect));
        lines.extend(directives.map(|(directive, ..)| {
            format!(":- {directive}({relation}, {}).", quoted(&axiom.name))
        }));
    }
}

fn quoted(name: &str) -> String {
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match name {
        _ if is_plain => name.to_owned(),
        _ if name.contains('\'') => format!("\"{}\"", name.replace(['"', '\n'], " ")),
        _ => format!("'{}'", name.replace('\n', " ")),
    }
}
