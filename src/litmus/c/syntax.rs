//! The syntax tree of a C thread or macro. Types and casts leave no trace in it.

use crate::source::Span;

#[derive(Debug)]
pub enum Expression<'a> {
    Number(i64),
    Name(&'a str),
    Dereference(Box<Expression<'a>>),
    AddressOf(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    /// `place = value`, or `place += value` and its kin.
    Assign(Option<Operator>, Box<[Expression<'a>; 2]>),
    /// `place++` or `place--`.
    PostStep(Operator, Box<Expression<'a>>),
    Call(Box<Call<'a>>),
    /// An operator as an argument, as in `__atomic_op(X, +, V)`.
    Operator(Operator),
}

#[derive(Debug)]
pub struct Call<'a> {
    pub name: &'a str,
    /// What stands in braces in `__load{once}(*x)`, spelled as tags are: `rcu-lock` is `rcu_lock`.
    pub tags: Vec<String>,
    pub arguments: Vec<Expression<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    AndNot,
    Xor,
    Or,
    LogicalAnd,
    LogicalOr,
}

#[derive(Debug)]
pub struct Statement<'a> {
    pub kind: Kind<'a>,
    /// For an `if` or a loop, only the part that holds its condition.
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind<'a> {
    Expression(Expression<'a>),
    Block(Vec<Statement<'a>>),
    If(Expression<'a>, Box<Statement<'a>>, Option<Box<Statement<'a>>>),
    Loop(Box<Loop<'a>>),
    Break,
    Continue,
    Return,
}

#[derive(Debug)]
pub struct Loop<'a> {
    pub condition: Expression<'a>,
    /// False for `do`.
    pub tests_first: bool,
    pub body: Statement<'a>,
    /// The third clause of `for`.
    pub step: Option<Statement<'a>>,
}

impl<'a> Expression<'a> {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Expression::Binary(operator, Box::new([left, right]))
    }
}
