//! Lays out the code of a litmus test as herd7 prints it.

use itertools::Itertools;

/// A line for each row, with each column as wide as its widest cell. The hash of a test depends
/// on every blank of this.
pub fn write_rows(columns: &[Vec<String>]) -> String {
    let widths = columns.iter().map(|cells| cells.iter().map(String::len).max().unwrap_or(0));
    let (widths, rows) = (Vec::from_iter(widths), columns.iter().map(Vec::len).max().unwrap_or(0));
    let line = |row: usize| {
        let cell = |(cells, width): (&Vec<String>, &usize)| {
            let cell = cells.get(row).map_or("", String::as_str);
            format!(" {cell}{} ", " ".repeat(width - cell.len()))
        };
        columns.iter().zip(&widths).map(cell).join("|") + ";\n"
    };
    (0..rows).map(line).collect()
}
