//! A .cat file as it is written.

use std::sync::Arc;

use crate::model::{Check, Effect, Origin};

pub type Name = Arc<str>;

pub struct File {
    /// The first word or string, which may name an architecture.
    pub title: Option<(Name, Origin)>,
    /// Where the file says `catdep`: it works out dependencies from register events.
    pub own_dependencies: Option<Origin>,
    /// The variants that its conditions test.
    pub variants: Vec<Name>,
    pub statements: Vec<Statement>,
}

pub struct Statement {
    pub kind: StatementKind,
    pub origin: Origin,
}

pub enum StatementKind {
    Let(Bindings),
    /// `let rec .. when`, whose test has to hold after each round.
    LetWhen(Bindings, Test),
    Test(Consequence, Test),
    Include(Name),
    Procedure {
        name: Name,
        recursive: bool,
        procedure: Arc<Procedure>,
    },
    Call {
        procedure: Expression,
        argument: Expression,
        name: Option<Name>,
    },
    Forall(Name, Expression, Vec<Statement>),
    With(Name, Expression),
    If(Variant, Vec<Statement>, Vec<Statement>),
    Match(Expression, Cases<Vec<Statement>>),
    Enum(Name, Vec<Name>),
    /// `instructions R[..]` or `default R[..]`, in a bell file.
    Form {
        kind: Name,
        annotations: Vec<Expression>,
        is_default: bool,
    },
    /// A statement such as `show`, which only affects herd7's pictures.
    Ignored,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Consequence {
    Required,
    Flag,
    UndefinedUnless,
    Assert,
}

impl Consequence {
    pub fn effect(self) -> Effect {
        match self {
            Consequence::Required => Effect::Reject,
            Consequence::Flag | Consequence::Assert => Effect::Flag,
            Consequence::UndefinedUnless => Effect::Undefined,
        }
    }

    /// What a test with this consequence is reported as.
    pub fn name(self, test: &Test, origin: &Origin) -> String {
        if self == Consequence::Assert { "assertion-failed".to_owned() } else { test.name(origin) }
    }
}

pub struct Test {
    pub negated: bool,
    pub check: Check,
    pub subject: Expression,
    pub name: Option<Name>,
}

impl Test {
    pub fn name(&self, origin: &Origin) -> String {
        let by_line = || format!("line-{}", origin.source.line(origin.span));
        self.name.as_deref().map_or_else(by_line, str::to_owned)
    }
}

pub struct Procedure {
    pub parameter: Pattern,
    pub body: Vec<Statement>,
}

pub struct Bindings {
    pub recursive: bool,
    pub each: Vec<Binding>,
}

pub struct Binding {
    pub pattern: Pattern,
    pub value: Expression,
    pub origin: Origin,
}

/// One name, or those of a tuple. `_` is a name that nothing can read.
pub type Pattern = Vec<Name>;

/// The cases of a `match`, each with its tag, or `None` for the default case.
pub type Cases<T> = Vec<(Option<Name>, T)>;

pub struct Expression {
    pub kind: Box<ExpressionKind>,
    pub origin: Origin,
}

pub enum ExpressionKind {
    Name(Name),
    Tag(Name),
    EmptyRelation,
    Universe,
    Set(Vec<Expression>),
    Tuple(Vec<Expression>),
    Unary(Unary, Expression),
    /// Two operands or more.
    Chain(Binary, Vec<Expression>),
    Apply(Expression, Vec<Expression>),
    Function(Arc<Function>),
    Let(Bindings, Expression),
    Try(Expression, Expression),
    If(Condition, Expression, Expression),
    Match(Expression, Cases<Expression>),
    /// A `match` on a set. The pattern is `member ++ rest`, or names the members before `member` too.
    MatchSet {
        set: Expression,
        if_empty: Expression,
        pattern: Pattern,
        otherwise: Expression,
        /// How often `otherwise` mentions `rest`, the pattern's last name.
        uses_of_rest: usize,
    },
}

pub struct Function {
    pub parameter: Pattern,
    pub body: Expression,
}

#[derive(Clone, Copy)]
pub enum Unary {
    /// `+`, `*` or `?`.
    Closure(char),
    Inverse,
    Complement,
    Identity,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    Union,
    Add,
    Sequence,
    Difference,
    Intersection,
    Product,
}

pub enum Condition {
    Variant(Variant),
    Equal(Expression, Expression),
    Subset(Expression, Expression),
    Member(Expression, Expression),
}

pub enum Variant {
    Named(Name),
    Not(Box<Variant>),
    All(Vec<Variant>),
    Any(Vec<Variant>),
}

impl Variant {
    pub fn holds(&self, given: &[String]) -> bool {
        match self {
            Variant::Named(name) => given.iter().any(|given| given.eq_ignore_ascii_case(name)),
            Variant::Not(inner) => !inner.holds(given),
            Variant::All(parts) => parts.iter().all(|part| part.holds(given)),
            Variant::Any(parts) => parts.iter().any(|part| part.holds(given)),
        }
    }
}
