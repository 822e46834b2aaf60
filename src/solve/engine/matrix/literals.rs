//! One instance of a rule as an expression of the algebra.
//!
//! It turns each atom into a [`Literal`] over variables that all range over events, for `body` to
//! reduce. A pinned event or a constant value becomes a new variable with a condition on it.

use itertools::Itertools;

use super::algebra::{Algebra, EMPTY, IDENTITY, Node, NodeId};
use super::body::{Literal, reduce};
use super::family::{Column, Family, Instance, Key, Kind};
use super::values::ValueTest;
use crate::model::{Atom, Fact, RuleTerm};

/// `None` if the body needs a join of too many variables.
pub fn expression<'f>(
    algebra: &mut Algebra,
    instance: &Instance,
    family: impl Fn(&Atom) -> &'f Family,
) -> Option<NodeId> {
    let rule = instance.rule;
    let stand_ins = stand_ins(instance);
    let mut body =
        Body { algebra, instance, fresh: stand_ins.len(), stand_ins, literals: Vec::new() };
    for (atom, key) in rule.positive.iter().zip(&instance.keys) {
        body.add_atom(atom, key, family(atom)[key]);
    }
    for atom in &rule.negative {
        for (key, &node) in instance.matrices_for(atom, family(atom)) {
            let mut columns = atom.terms.iter().zip(key);
            if columns.all(|(term, column)| instance.column(term).meet(column).is_some()) {
                body.add_negated_atom(atom, key, node)?;
            }
        }
    }
    rule.different.iter().for_each(|[left, right]| body.add_difference(left, right));
    let head = body.head();
    body.drop_implied_values();
    reduce(body.algebra, body.literals, &head)
}

/// For each variable, the one that takes its place. In `value(E, V)`, E can stand for V unless V
/// is in the head, which has to get every event with that value.
fn stand_ins(instance: &Instance) -> Vec<usize> {
    let rule = instance.rule;
    let mut stand_ins: Vec<usize> = (0..rule.variables.len()).collect();
    for atom in rule.positive.iter().filter(|atom| atom.relation == Fact::Value.into()) {
        if let [RuleTerm::Variable(event), RuleTerm::Variable(value)] = atom.terms[..]
            && atom.terms.iter().all(|term| instance.column(term).is_open())
            && !rule.head.variables().contains(&value)
        {
            stand_ins[value] = event;
        }
    }
    stand_ins
}

struct Body<'a> {
    algebra: &'a mut Algebra,
    instance: &'a Instance<'a>,
    stand_ins: Vec<usize>,
    /// The next variable that is not in use.
    fresh: usize,
    literals: Vec<Literal>,
}

impl Body<'_> {
    fn push(&mut self, node: NodeId, variables: Vec<usize>, positive: bool) {
        self.literals.push(Literal { node, variables, positive });
    }

    fn push_test(&mut self, test: ValueTest, variables: Vec<usize>) {
        let node = self.algebra.add(Node::Value(test));
        self.push(node, variables, true);
    }

    /// A variable that ranges over the events which stand for the term.
    fn variable(&mut self, term: &RuleTerm) -> usize {
        match (term, self.instance.column(term)) {
            (RuleTerm::Variable(variable), Column::Open(_)) => self.stand_ins[*variable],
            (_, fixed) => {
                self.fresh += 1;
                self.require(self.fresh - 1, &fixed);
                self.fresh - 1
            }
        }
    }

    fn require(&mut self, variable: usize, fixed: &Column) {
        let node = match fixed {
            Column::Pinned(_, event) => Node::Event(*event),
            Column::Constant(constant) => Node::Value(ValueTest::Is(constant.clone())),
            Column::Open(_) => unreachable!("an open column requires nothing"),
        };
        let node = self.algebra.add(node);
        self.push(node, vec![variable], true);
    }

    fn add_atom(&mut self, atom: &Atom, key: &Key, node: NodeId) {
        if atom.relation == Fact::Value.into()
            && let value @ Column::Constant(_) = self.instance.column(&atom.terms[1])
        {
            let event = self.variable(&atom.terms[0]);
            return self.require(event, &value);
        }
        let mut dimensions = Vec::new();
        for (term, column) in atom.terms.iter().zip(key) {
            if column.is_open() {
                dimensions.push(self.variable(term));
            } else if self.instance.column(term) != *column {
                let variable = self.variable(term);
                self.require(variable, column);
            }
        }
        self.push(node, dimensions, true);
    }

    /// Says that the atom is not in the matrix `key`.
    fn add_negated_atom(&mut self, atom: &Atom, key: &Key, node: NodeId) -> Option<()> {
        let outer = std::mem::take(&mut self.literals);
        self.add_atom(atom, key, node);
        let inner = std::mem::replace(&mut self.literals, outer);
        if let [Literal { node, variables, .. }] = &inner[..] {
            // These negations have a form that only grows.
            match self.algebra.node(*node).clone() {
                Node::Value(ValueTest::Same) => {
                    self.push_test(ValueTest::NotSame, variables.clone())
                }
                Node::Value(ValueTest::Is(it)) => {
                    self.push_test(ValueTest::IsNot(it), variables.clone())
                }
                Node::Value(ValueTest::OfKind(it, true)) => {
                    self.push_test(ValueTest::OfKind(it, false), variables.clone())
                }
                Node::Value(ValueTest::SameTarget(true)) => {
                    self.push_test(ValueTest::SameTarget(false), variables.clone())
                }
                _ => self.push(*node, variables.clone(), false),
            }
            return Some(());
        }
        let variables = inner.iter().flat_map(|literal| literal.variables.iter().copied());
        let shared = variables.filter(|&it| it < self.stand_ins.len()).unique().collect_vec();
        assert!(shared.len() <= 2, "the instance has pinned the atom's other dimensions");
        let node = reduce(self.algebra, inner, &shared)?;
        self.push(node, shared, false);
        Some(())
    }

    fn add_difference(&mut self, left: &RuleTerm, right: &RuleTerm) {
        let columns = [left, right].map(|term| self.instance.column(term));
        match (columns[0].kind(), columns[1].kind(), &columns[1]) {
            (Some(Kind::Event), Some(Kind::Event), _) => {
                let variables = vec![self.variable(left), self.variable(right)];
                self.push(IDENTITY, variables, false);
            }
            (Some(Kind::Value), Some(Kind::Value), _) => {
                let variables = vec![self.variable(left), self.variable(right)];
                self.push_test(ValueTest::Different, variables);
            }
            (Some(Kind::Value), _, Column::Constant(constant)) => {
                let variables = vec![self.variable(left)];
                self.push_test(ValueTest::IsNot(constant.clone()), variables);
            }
            (None, Some(Kind::Value), _) => self.add_difference(right, left),
            _ if columns[0] == columns[1] => self.push(EMPTY, Vec::new(), true),
            _ => {}
        }
    }

    /// The variables of the head's dimensions.
    fn head(&mut self) -> Vec<usize> {
        let instance = self.instance;
        let mut head = Vec::new();
        for (term, column) in instance.rule.head.terms.iter().zip(instance.head_key()) {
            let Column::Open(kind) = column else { continue };
            let variable = self.variable(term);
            // A pinned or repeated value would reach the head as only one of its events.
            if kind == Kind::Value && (!instance.column(term).is_open() || head.contains(&variable))
            {
                self.fresh += 1;
                self.push_test(ValueTest::Same, vec![variable, self.fresh - 1]);
                head.push(self.fresh - 1);
            } else {
                head.push(variable);
            }
        }
        head
    }

    /// Leaves out "E has a value" where E's value is compared with another.
    fn drop_implied_values(&mut self) {
        let needs_values = |literal: &Literal| {
            let node = self.algebra.node(literal.node);
            literal.positive && matches!(node, Node::Value(ValueTest::Same | ValueTest::Different))
        };
        let is_comparison = |it: &&Literal| needs_values(it) && !it.variables.iter().all_equal();
        let comparisons = self.literals.iter().filter(is_comparison);
        let compared: Vec<usize> = comparisons.flat_map(|it| it.variables.clone()).collect();
        self.literals.retain(|literal| {
            let is_same = *self.algebra.node(literal.node) == Node::Value(ValueTest::Same);
            !matches!(literal.variables[..], [a, b] if a == b && is_same && literal.positive && compared.contains(&a))
        });
    }
}
