//! A rule file as it was written.

use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ClauseKind {
    Directive(Call),
    /// `:- chr_constraint r/2, s/3.`
    Declare(Vec<(Call, usize)>),
    /// `Body ==> Guard | Heads.`, `Head :- Body.` or a fact. The head `false` rejects.
    Derive {
        name: Option<String>,
        body: Goal,
        heads: Vec<Call>,
    },
    /// `Pattern <=> Guard | true.`
    Exclude {
        pattern: Call,
        guard: Goal,
    },
}

/// `name`, `name(arguments)` or `name+(arguments)`.
#[derive(Clone, Debug)]
pub struct Call {
    pub name: String,
    pub closure: Option<char>,
    pub arguments: Vec<Argument>,
    /// The span of the name, without the arguments.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Argument {
    Variable(String, Span),
    Number(i64, Span),
    /// A name, or an `i(..)` pattern.
    Call(Call),
}

#[derive(Clone, Debug)]
pub enum Goal {
    Call(Call),
    Equal(Argument, Argument),
    Not(Box<Goal>),
    All(Vec<Goal>),
    Any(Vec<Goal>),
}

impl Call {
    pub fn is(&self, name: &str) -> bool {
        self.name == name && self.arguments.is_empty()
    }

    pub fn is_false(&self) -> bool {
        self.is("false") || self.is("fail")
    }

    /// Whether the two are written alike, with no `_` that could tell them apart.
    pub fn same_as(&self, other: &Call) -> bool {
        let same = |pair: (&Argument, &Argument)| match pair {
            (Argument::Variable(a, _), Argument::Variable(b, _)) => a == b && a != "_",
            (Argument::Number(a, _), Argument::Number(b, _)) => a == b,
            (Argument::Call(a), Argument::Call(b)) => a.same_as(b),
            _ => false,
        };
        (&self.name, self.closure, self.arguments.len())
            == (&other.name, other.closure, other.arguments.len())
            && self.arguments.iter().zip(&other.arguments).all(same)
    }
}

impl Argument {
    pub fn span(&self) -> Span {
        match self {
            Argument::Variable(_, span) | Argument::Number(_, span) => *span,
            Argument::Call(call) => call.span,
        }
    }

    pub fn as_name(&self) -> Option<&Call> {
        match self {
            Argument::Call(call) if call.arguments.is_empty() => Some(call),
            _ => None,
        }
    }

    pub fn for_each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match self {
            Argument::Variable(name, _) => visit(name),
            Argument::Number(..) => {}
            Argument::Call(call) => {
                call.arguments.iter().for_each(|inner| inner.for_each_variable(visit))
            }
        }
    }
}

impl Goal {
    pub const TRUE: Goal = Goal::All(Vec::new());

    pub fn for_each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match self {
            Goal::Call(call) => {
                call.arguments.iter().for_each(|argument| argument.for_each_variable(visit))
            }
            Goal::Equal(left, right) => {
                [left, right].iter().for_each(|side| side.for_each_variable(visit))
            }
            Goal::Not(inner) => inner.for_each_variable(visit),
            Goal::All(parts) | Goal::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_variable(visit))
            }
        }
    }

    /// Its conjuncts, if each is a plain call.
    pub fn calls(&self) -> Option<Vec<&Call>> {
        match self {
            Goal::Call(call) if call.closure.is_none() => Some(vec![call]),
            Goal::All(parts) => {
                Some(parts.iter().map(Goal::calls).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
}
