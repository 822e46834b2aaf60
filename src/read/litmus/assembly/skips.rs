//! Branches and choices within one instruction, which need no label.

use super::assembler::Assembler;
use crate::program::{Control, Expr, Op};

/// A branch or choice within an instruction, whose target is not yet known.
#[must_use]
pub struct Skip(usize);

impl Assembler<'_, '_> {
    /// Skips the rest of a conditional branch or call, with the dependency that a branch gives.
    pub fn skip_branch_if(&mut self, condition: Expr) -> Skip {
        self.emit(Op::Branch { condition, target: 0, control: Control::Rest });
        Skip(self.here() - 1)
    }

    /// Skips ahead within the instruction if `condition` is not 0. It gives no dependency.
    pub fn skip_if(&mut self, condition: Expr) -> Skip {
        self.emit(Op::Branch { condition, target: 0, control: Control::None });
        Skip(self.here() - 1)
    }

    pub fn skip(&mut self) -> Skip {
        self.skip_if(Expr::int(1))
    }

    /// Emits a nondeterministic branch: one execution skips ahead, and another goes on.
    pub fn may_skip(&mut self) -> Skip {
        self.emit(Op::Choose { target: 0 });
        Skip(self.here() - 1)
    }

    /// Makes `skip` lead to the next statement.
    pub fn land(&mut self, skip: Skip) {
        self.draft.program.threads[self.thread].land(skip.0);
    }
}
