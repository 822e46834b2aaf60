//! Refuses mixed-size accesses, which no engine models.

use crate::program::{LocationId, Program, Value};
use crate::source::{Result, Span};

/// Each access is its location, its width, whether it writes, and its place.
pub fn refuse_mixed_sizes(
    program: &Program,
    accesses: impl Iterator<Item = (LocationId, u8, bool, Span)>,
) -> Result<()> {
    let memory = &program.memory;
    let mut widths = vec![0; memory.locations().len()];
    for (location, bytes, writes, span) in accesses.filter(|access| access.1 > 0) {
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
                "mixed-size accesses are not supported: `{name}` has {bytes} bytes here and {other} elsewhere"
            );
            return Err(program.source.unsupported(span, message));
        }
    }
    Ok(())
}
