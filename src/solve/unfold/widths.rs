//! Refuses the mixed-size accesses that the code alone did not show, so that nothing was split.

use super::Event;
use crate::program::{LocationId, Program, Value};
use crate::source::{Result, Span};

/// Each access is its location, its width, whether it writes, and its place.
pub fn refuse_mixed_sizes(
    program: &Program,
    mut accesses: impl Iterator<Item = (LocationId, u8, bool, Span)>,
) -> Result<()> {
    program.refuse_mixed_sizes("bmc")?;
    let mut widths = Widths::new(program);
    accesses.try_for_each(|access| widths.add(access))
}

/// The width at which each location has been accessed so far, or 0.
pub struct Widths<'a> {
    program: &'a Program,
    bytes: Vec<u8>,
}

impl<'a> Widths<'a> {
    pub fn new(program: &'a Program) -> Self {
        Widths { program, bytes: vec![0; program.memory.locations().len()] }
    }

    pub fn add_events(&mut self, events: &[Event]) -> Result<()> {
        let access = |it: &Event| Some((it.location()?, it.bytes, it.written.is_some(), it.span));
        events.iter().filter_map(access).try_for_each(|access| self.add(access))
    }

    fn add(&mut self, (location, bytes, writes, span): (LocationId, u8, bool, Span)) -> Result<()> {
        if bytes == 0 || self.program.memory.is_piece(location) {
            return Ok(());
        }
        let (program, memory, widths) = (self.program, &self.program.memory, &mut self.bytes);
        let variable = memory.variable(memory.owner(location));
        // A narrow store would have to keep the upper bytes of the initial value.
        let keeps_upper_bytes = writes
            && bytes < variable.cell_bytes
            && matches!(memory.initial(location), Value::Int(bits) if bits >> (8 * bytes) != 0);
        let other = match std::mem::replace(&mut widths[location.index()], bytes) {
            _ if keeps_upper_bytes => variable.cell_bytes,
            0 if variable.cells > 1 && bytes > variable.cell_bytes => variable.cell_bytes,
            0 => bytes,
            earlier => earlier,
        };
        if other != bytes {
            let name = memory.name(location);
            let message = format!(
                "mixed-size accesses are not supported where the code does not show them: `{name}` has {bytes} bytes here and {other} elsewhere"
            );
            return Err(program.source.unsupported(span, message));
        }
        Ok(())
    }
}
