//! Statements as they were written, with names resolved.

use crate::program::{Expr, Op, Register, Update, VariableId};
use crate::source::Span;

pub type Block = Vec<Written>;

pub struct Written {
    pub kind: Kind,
    /// For `if` and `while`, the keyword and the condition.
    pub span: Span,
}

/// The variables that a lock or a barrier concerns: sorted, and each once.
pub type VariableSet = Vec<VariableId>;

pub enum Kind {
    /// A statement that is one operation.
    Simple(Op),
    /// A read-modify-write, and the register that then gets the old value.
    Update {
        update: Box<Update>,
        target: Option<Register>,
    },
    Assert(Expr),
    If {
        condition: Expr,
        then: Block,
        otherwise: Block,
    },
    While {
        condition: Expr,
        body: Block,
    },
    Lock(VariableSet),
    Unlock(VariableSet),
    /// A barrier that lists no variables is one over all of them.
    Barrier {
        identifier: String,
        variables: VariableSet,
    },
}
