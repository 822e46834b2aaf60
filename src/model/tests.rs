//! What the builder makes of rules: their normal form, strata and stages, and what it refuses.

use itertools::Itertools;

use super::*;
use crate::source::Result;

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

fn atom(relation: impl Into<RelationId>, variables: &[usize]) -> Formula {
    Atom::over(relation, variables).into()
}

fn all<const N: usize>(parts: [Formula; N]) -> Formula {
    Formula::All(parts.into())
}

fn name(text: &str) -> RuleTerm {
    RuleTerm::Constant(Constant::name(text))
}

/// Adds `head(A, B) :- body`.
fn add_rule(builder: &mut Builder, head: RelationId, body: Formula) -> Result<()> {
    let mut variables = Variables::default();
    for name in ["A", "B", "C"] {
        variables.add(name, Span::default());
    }
    builder.rule(Atom::over(head, &[A, B]), body, variables, &Origin::default())
}

fn define(builder: &mut Builder, name: &str, body: Formula) -> RelationId {
    let head = builder.relation(name.to_owned(), 2);
    add_rule(builder, head, body).unwrap();
    head
}

fn printed(model: &Model) -> Vec<String> {
    let print = |rule: &Rule| {
        let term = |term: &RuleTerm| match term {
            RuleTerm::Variable(variable) => rule.variables[*variable].clone(),
            RuleTerm::Constant(constant) => constant.to_string(),
        };
        let atom = |atom: &Atom| {
            let terms = atom.terms.iter().map(term).join(",");
            format!("{}({terms})", model.relation(atom.relation).name)
        };
        let negative = rule.negative.iter().map(|negated| format!("not {}", atom(negated)));
        let different = rule.different.iter().map(|[a, b]| format!("{}≠{}", term(a), term(b)));
        let body = rule.positive.iter().map(atom).chain(negative).chain(different).join(", ");
        format!("{} :- {body}", atom(&rule.head))
    };
    model.rules.iter().map(print).sorted().collect()
}

/// The plain rules that `r(A, B) :- body` becomes.
fn normal_form(body: Formula) -> Result<Vec<String>> {
    let mut builder = Builder::new("m");
    let head = builder.relation("r".to_owned(), 2);
    add_rule(&mut builder, head, body)?;
    Ok(printed(&builder.finish()?))
}

#[test]
fn a_fact_and_its_relation_have_one_number() {
    let model = Builder::new("m").finish().unwrap();
    for (fact, name) in Fact::ALL {
        assert_eq!(RelationId::from(fact).fact(), Some(fact));
        assert_eq!(model.relation(fact.into()).name, name);
    }
    assert_eq!(RelationId(Fact::ALL.len() as u32).fact(), None);
}

#[test]
fn alternatives_become_rules_and_beside_a_conjunct_a_relation() {
    let either = || Formula::Any(vec![atom(Fact::Rf, &[A, B]), atom(Fact::Co, &[A, B])]);
    assert_eq!(normal_form(either()).unwrap(), ["r(A,B) :- co(A,B)", "r(A,B) :- rf(A,B)"]);
    assert_eq!(
        normal_form(all([either(), atom(Fact::Int, &[A, B])])).unwrap(),
        [
            "part of r(A,B) :- co(A,B)",
            "part of r(A,B) :- rf(A,B)",
            "r(A,B) :- part of r(A,B), int(A,B)"
        ]
    );
}

#[test]
fn equalities_are_substituted_and_inequalities_kept() {
    let same = || Formula::Equal(RuleTerm::Variable(A), RuleTerm::Variable(B));
    let beside_po = |part| normal_form(all([atom(Fact::Po, &[A, B]), part])).unwrap();
    assert_eq!(beside_po(same()), ["r(A,A) :- po(A,A)"]);
    assert_eq!(beside_po(same().negated()), ["r(A,B) :- po(A,B), A≠B"]);
    assert_eq!(beside_po(Formula::Equal(name("ld"), name("ld"))), ["r(A,B) :- po(A,B)"]);
    assert!(beside_po(Formula::Equal(name("ld"), name("st"))).is_empty());
}

#[test]
fn a_variable_under_a_negation_alone_is_existential() {
    let is_last = atom(Fact::Po, &[B, C]).negated();
    assert_eq!(
        normal_form(all([atom(Fact::Po, &[A, B]), is_last])).unwrap(),
        ["part of r(B) :- po(B,C)", "r(A,B) :- po(A,B), not part of r(B)"]
    );
}

#[test]
fn a_variable_has_to_be_bound_in_every_alternative() {
    let in_one = Formula::Any(vec![atom(Fact::Po, &[A, B]), atom(Fact::Read, &[A])]);
    let only_negated = all([atom(Fact::Read, &[A]), atom(Fact::Po, &[A, B]).negated()]);
    for body in [in_one, only_negated] {
        assert_eq!(normal_form(body).unwrap_err().message(), "unbound variable `B`");
    }
}

#[test]
fn a_closure_is_made_once_and_is_recursive() {
    let (mut builder, origin) = (Builder::new("m"), Origin::default());
    let star = builder.closure(Fact::Rf.into(), '*', &origin).unwrap();
    let plus = builder.closure(Fact::Rf.into(), '+', &origin).unwrap();
    let model = builder.finish().unwrap();
    assert_eq!(
        printed(&model),
        [
            "rf*(A,A) :- event(A)",
            "rf*(A,B) :- rf+(A,B)",
            "rf+(A,B) :- rf(A,B)",
            "rf+(A,C) :- rf+(A,B), rf(B,C)"
        ]
    );
    let stratum = |id| model.strata.iter().position(|stratum| stratum.relations == [id]).unwrap();
    assert!(stratum(Fact::Rf.into()) < stratum(plus) && stratum(plus) < stratum(star));
    assert!(model.strata[stratum(plus)].recursive && !model.strata[stratum(star)].recursive);
    assert_eq!(
        model.cone([plus]).iter().positions(|&needed| needed).collect_vec(),
        [RelationId::from(Fact::Rf).index(), plus.index()]
    );
}

#[test]
fn only_a_relation_that_cannot_shrink_is_known_before_the_end() {
    let mut builder = Builder::new("m");
    let pair = |relation: Fact| atom(relation, &[A, B]);
    let less = |kept, removed| all([pair(kept), pair(removed).negated()]);
    let unread = define(&mut builder, "unread", less(Fact::Po, Fact::Rf));
    let expected = [
        (define(&mut builder, "apart", less(Fact::Po, Fact::Loc)), Stage::Static),
        (define(&mut builder, "rfe", less(Fact::Rf, Fact::Int)), Stage::Growing),
        (unread, Stage::Complete),
        (define(&mut builder, "copy", atom(unread, &[A, B])), Stage::Complete),
        (define(&mut builder, "alike", pair(Fact::SameValue)), Stage::Complete),
    ];
    let model = builder.finish().unwrap();
    for (id, stage) in expected {
        assert_eq!(model.relation(id).stage, stage, "{}", model.relation(id).name);
    }
    let is_monotone = |id| model.rules_for(id).all(|rule| model.is_monotone(rule));
    assert_eq!(expected.map(|(id, _)| is_monotone(id)), [true, true, false, true, false]);
}

#[test]
fn negation_through_recursion_is_refused() {
    let mut builder = Builder::new("m");
    let first = builder.relation("first".to_owned(), 2);
    let second = define(&mut builder, "second", atom(first, &[A, B]));
    let body = all([atom(Fact::Po, &[A, B]), atom(second, &[A, B]).negated()]);
    add_rule(&mut builder, first, body).unwrap();
    let error = builder.finish().unwrap_err();
    assert_eq!(error.message(), "negation through recursion, among `first`, `second`");
}

#[test]
fn an_order_grows_and_its_members_have_to_be_static() {
    let order_over = |members: Fact| {
        let mut builder = Builder::new("m");
        let relation = builder.relation("order".to_owned(), members.arity() + 1);
        builder.order(Order { relation, members: members.into(), origin: Origin::default() });
        builder.finish().map(|model| model.relation(relation).clone())
    };
    let order = order_over(Fact::Write).unwrap();
    assert_eq!((order.stage, order.ordered), (Stage::Growing, true));
    assert!(order_over(Fact::Rf).unwrap_err().message().ends_with("but `rf` does"));
}

#[test]
fn a_cycle_can_only_be_sought_among_pairs_of_events() {
    let checking = |check, fact: Fact| {
        let mut builder = Builder::new("m");
        let (name, origin) = Default::default();
        builder.axiom(Axiom {
            name,
            check,
            relation: fact.into(),
            effect: Effect::Reject,
            origin,
        })?;
        builder.finish()
    };
    assert!(
        checking(Check::Acyclic, Fact::Po).is_ok() && checking(Check::Empty, Fact::Tag).is_ok()
    );
    assert!(checking(Check::Acyclic, Fact::Read).unwrap_err().message().contains("two arguments"));
    assert!(
        checking(Check::Acyclic, Fact::Tag).unwrap_err().message().contains("must end in events")
    );
}
