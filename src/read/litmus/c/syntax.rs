//! The syntax tree of a C function or macro.

use std::sync::Arc;

use super::types::Type;
use crate::source::{Error, Span};

#[derive(Debug)]
pub struct Function<'a> {
    pub result: Type,
    pub parameters: Vec<Parameter<'a>>,
    pub body: Vec<Statement<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub span: Span,
}

/// A type as it is written.
#[derive(Clone, Debug)]
pub enum TypeName<'a> {
    Known(Type),
    /// `typeof(expression)`, and how many stars follow it.
    Of(Arc<Expression<'a>>, u32),
    /// `__auto_type`: that of the initial value.
    Inferred,
}

#[derive(Debug)]
pub enum Expression<'a> {
    Number(i64, Type),
    Name(&'a str),
    Dereference(Box<Expression<'a>>),
    AddressOf(Box<Expression<'a>>),
    Binary(Operator, Box<[Expression<'a>; 2]>),
    Conditional(Box<[Expression<'a>; 3]>),
    /// `place = value`, or `place += value` and its kin.
    Assign(Option<Operator>, Box<[Expression<'a>; 2]>),
    /// `place++` or `place--`.
    PostStep(Operator, Box<Expression<'a>>),
    Cast(TypeName<'a>, Box<Expression<'a>>),
    SizeOf(TypeName<'a>),
    Comma(Box<[Expression<'a>; 2]>),
    /// GCC's `({ .. })`, which has the value of its last statement.
    Block(Vec<Statement<'a>>),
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
    Declaration(Vec<Declarator<'a>>),
    Block(Vec<Statement<'a>>),
    If(Expression<'a>, Box<Statement<'a>>, Option<Box<Statement<'a>>>),
    Loop(Box<Loop<'a>>),
    Switch(Expression<'a>, Vec<Statement<'a>>),
    /// `case value:`, or `default:`.
    Case(Option<Expression<'a>>),
    Label(&'a str),
    Jump(Target<'a>),
    Return(Option<Expression<'a>>),
}

/// Where a jump leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target<'a> {
    Break,
    Continue,
    Return,
    Label(&'a str),
}

#[derive(Debug)]
pub struct Declarator<'a> {
    pub name: &'a str,
    pub ty: TypeName<'a>,
    pub value: Option<Expression<'a>>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Loop<'a> {
    pub condition: Expression<'a>,
    /// Whether the condition is tested before the first round, which it is not for `do`.
    pub tests_first: bool,
    pub body: Statement<'a>,
    /// The third clause of `for`.
    pub step: Option<Statement<'a>>,
}

impl<'a> Expression<'a> {
    pub fn int(number: i64) -> Self {
        Expression::Number(number, Type::INT)
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Expression::Binary(operator, Box::new([left, right]))
    }
}

impl Call<'_> {
    pub fn unknown(&self) -> Error {
        let (name, count) = (self.name, self.arguments.len());
        Error::unsupported(format!("drover knows no primitive `{name}` with {count} arguments"))
    }
}
