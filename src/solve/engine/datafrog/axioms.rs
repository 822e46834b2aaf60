//! Spells each axiom out as rules, so that it fails exactly if one relation has a tuple.

use crate::model::{Atom, Axiom, Builder, Check, Fact, Formula, RelationId, Variables};
use crate::source::Result;

pub fn violation_of(axiom: &Axiom, builder: &mut Builder) -> Result<RelationId> {
    if axiom.check == Check::Empty {
        return Ok(axiom.relation);
    }
    let rel = axiom.relation;
    let keys = builder.model.relation(rel).arity - 2;
    let mut variables = Variables::default();
    let mut variable = |name| variables.add(name, axiom.origin.span);
    let key: Vec<usize> = (0..keys).map(|_| variable("Name")).collect();
    let [first, last, next] = ["First", "Last", "Next"].map(variable);
    let atom = |relation, events: &[usize]| Atom::over(relation, &[&key, events].concat());
    let inf = Atom::over(Fact::Inf, &[first, next]);

    let cycle = builder.auxiliary("cycle".to_owned(), keys + 1);
    // rel(Name, E, E) ==> cycle(Name, E).
    let mut rules = vec![(vec![atom(rel, &[first, first])], atom(cycle, &[first]))];
    if axiom.check == Check::Acyclic {
        let trace = builder.auxiliary("trace".to_owned(), keys + 2);
        // rel(Name, First, Next) ==> inf(First, Next) | trace(Name, First, Next).
        rules.push((vec![atom(rel, &[first, next]), inf.clone()], atom(trace, &[first, next])));
        // trace(Name, First, Last), rel(Name, Last, Next) ==> inf(First, Next) | trace(Name, First, Next).
        rules.push((
            vec![atom(trace, &[first, last]), atom(rel, &[last, next]), inf],
            atom(trace, &[first, next]),
        ));
        // trace(Name, First, Last), rel(Name, Last, First) ==> cycle(Name, First).
        rules.push((
            vec![atom(trace, &[first, last]), atom(rel, &[last, first])],
            atom(cycle, &[first]),
        ));
    }
    for (body, head) in rules {
        let body = Formula::All(body.into_iter().map(Formula::from).collect());
        builder.rule(head, body, variables.clone(), &axiom.origin)?;
    }
    Ok(cycle)
}
