//! Text in aligned columns, and numbers for people to read.

use std::io::{self, Write};

/// The widths of a table's columns. The first few hold words and are set left, the rest right.
pub struct Grid {
    widths: Vec<usize>,
    left_columns: usize,
}

impl Grid {
    pub fn new(widths: Vec<usize>, left_columns: usize) -> Grid {
        Grid { widths, left_columns }
    }

    /// Writes `rows` in columns as wide as they need.
    pub fn write_fitted(
        out: &mut dyn Write,
        rows: &[Vec<String>],
        left_columns: usize,
    ) -> io::Result<()> {
        let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
        let width = |column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell: &String| cell.chars().count())
                .max()
        };
        let grid = Grid::new((0..columns).filter_map(width).collect(), left_columns);
        rows.iter().try_for_each(|row| grid.write_row(out, row))
    }

    /// Cells past the last column follow unaligned.
    pub fn write_row(&self, out: &mut dyn Write, cells: &[impl AsRef<str>]) -> io::Result<()> {
        let mut line = String::new();
        for (column, cell) in cells.iter().enumerate() {
            let cell = cell.as_ref().replace(char::is_control, " ");
            let width = self.widths.get(column).copied().unwrap_or(0);
            let padding = " ".repeat(width.saturating_sub(cell.chars().count()));
            let [first, second] =
                if column < self.left_columns { [&cell, &padding] } else { [&padding, &cell] };
            line.extend([first, second, "  "]);
        }
        writeln!(out, "{}", line.trim_end())
    }
}

/// `81,882`
pub fn grouped(number: impl Into<u128>) -> String {
    let mut text = number.into().to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

/// `0.25 ms`, `31.4 ms`, `2.70 s`
pub fn duration(seconds: f64) -> String {
    let (amount, unit) = if seconds < 1.0 { (seconds * 1e3, "ms") } else { (seconds, "s") };
    let decimals = usize::from(amount < 10.0) + usize::from(amount < 100.0);
    format!("{amount:.decimals$} {unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(
            [0u32, 678, 2258, 225_000_000].map(grouped),
            ["0", "678", "2,258", "225,000,000"]
        );
        assert_eq!(
            [0.00025, 0.0314, 2.7, 747.0].map(duration),
            ["0.25 ms", "31.4 ms", "2.70 s", "747 s"]
        );
    }
}
