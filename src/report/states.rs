//! Writes final states fast: a test may have millions, over a handful of values.

use std::io::{self, Write};

use crate::outcome::States;
use crate::program::{Program, Value};

/// The text around states and between their cells.
pub struct Punctuation {
    pub open: &'static str,
    pub between_cells: &'static str,
    pub close: &'static str,
    pub between_states: &'static str,
}

const CHUNK_BYTES: usize = 1 << 16;
/// The most cells whose text is kept. A table of every column by every value could fill memory.
const MOST_KEPT: usize = 1 << 18;

/// Calls `cell` once for each column and each value that the column takes, unless they are very many.
pub fn write(
    out: &mut dyn Write,
    program: &Program,
    states: &States,
    punctuation: &Punctuation,
    cell: impl Fn(usize, Value) -> String,
) -> io::Result<()> {
    let (columns, values) = (program.shown_columns(), Vec::from_iter(states.values()));
    let mut cells = vec![String::new(); columns.len().saturating_mul(values.len()).min(MOST_KEPT)];
    let mut chunk = Vec::with_capacity(CHUNK_BYTES.min(states.len() * 64));
    // A state keeps the text of the columns that it starts with in common with the one before.
    let (mut line, mut starts) = (Vec::with_capacity(128), vec![0; columns.len() + 1]);
    for (number, (first, codes)) in states.changes().enumerate() {
        line.truncate(starts[first]);
        for (column, code) in (first..).zip(codes) {
            let mut unkept = String::new();
            let text = cells.get_mut(code as usize * columns.len() + column).unwrap_or(&mut unkept);
            if text.is_empty() {
                *text = cell(column, values[code as usize]);
                text.insert_str(0, if column > 0 { punctuation.between_cells } else { "" });
            }
            line.extend_from_slice(text.as_bytes());
            starts[column + 1] = line.len();
        }
        if number > 0 {
            chunk.extend_from_slice(punctuation.between_states.as_bytes());
        }
        chunk.extend_from_slice(punctuation.open.as_bytes());
        chunk.extend_from_slice(&line);
        chunk.extend_from_slice(punctuation.close.as_bytes());
        if chunk.len() >= CHUNK_BYTES {
            out.write_all(&chunk)?;
            chunk.clear();
        }
    }
    out.write_all(&chunk)
}
