//! The stack that compiled code expects, for a thread whose stack pointer the test leaves at 0.

use super::assembler::Assembler;
use crate::program::{Op, Register, Value};
use crate::source::Result;

const CELLS_BELOW: usize = 16;
const CELLS_ABOVE: usize = 4;

impl Assembler<'_, '_> {
    /// Says that the current instruction takes its address from the stack pointer.
    pub fn use_stack(&mut self, pointer: Register) {
        self.stack_pointer = Some(pointer);
    }

    /// Gives the thread an array of its own if the statements from `first` on need one. Its cells
    /// have the width of this first access.
    pub(super) fn provide_stack(&mut self, first: usize) -> Result<()> {
        let Some(pointer) = self.stack_pointer.take() else { return Ok(()) };
        let program = &mut self.draft.program;
        let thread = &mut program.threads[self.thread];
        let width = thread.code[first..].iter().find_map(|statement| match &statement.op {
            Op::Load { access, .. } | Op::Store { access, .. } => Some(access.bytes),
            Op::Update(update) => Some(update.access.bytes),
            _ => None,
        });
        if let (Some(bytes), initial @ &mut Value::ZERO) =
            (width, &mut thread.registers[pointer.index()].1)
        {
            let name = format!("P{}:stack", self.thread);
            let stack = program.memory.declare(&name, bytes, CELLS_BELOW + CELLS_ABOVE)?;
            *initial = Value::Address(stack, CELLS_BELOW as i64 * i64::from(bytes));
        }
        Ok(())
    }
}
