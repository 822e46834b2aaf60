//! The CHR paper's table, with our figures beside the published ones.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::json;

use super::{Grid, duration, grouped};
use crate::jobs::benchmark::{Cell, Row, Time};

/// The columns that hold words, and are set left.
const WORD_COLUMNS: usize = 2;

pub fn write_table(out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
    Grid::write_fitted(out, &lines(rows), WORD_COLUMNS)?;
    notes(rows).iter().try_for_each(|note| writeln!(out, "{note}"))
}

pub fn write_markdown(out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
    let escaped = |text: &str| text.replace('*', "\\*").replace('>', "\\>");
    let lines = lines(rows);
    let columns = lines[0].len();
    for (number, line) in lines.iter().enumerate() {
        let cells = line.iter().map(|cell| escaped(cell)).pad_using(columns, |_| String::new());
        writeln!(out, "| {} |", cells.format(" | "))?;
        if number == 0 {
            writeln!(
                out,
                "|{}{}",
                "---|".repeat(WORD_COLUMNS),
                "--:|".repeat(columns - WORD_COLUMNS)
            )?;
        }
    }
    notes(rows).iter().try_for_each(|note| writeln!(out, "\n{}", escaped(note)))
}

/// A line for each cell. The seconds of a `timeout` are the limit.
pub fn write_csv(out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
    writeln!(out, "test,model,engine,status,executions,seconds")?;
    for row in rows {
        let start = format!("{}MP,{}", row.size, row.model);
        for Time { engine, seconds, executions } in row.times() {
            match executions {
                Some(executions) => writeln!(out, "{start},{engine},ok,{executions},{seconds}")?,
                None => writeln!(out, "{start},{engine},timeout,,{seconds}")?,
            }
        }
        for (engine, _) in row.cells.iter().filter(|(_, cell)| matches!(cell, Cell::Failed(_))) {
            writeln!(out, "{start},{engine},error,,")?;
        }
    }
    Ok(())
}

/// The heads, and then the text of each row's cells.
fn lines(rows: &[Row]) -> Vec<Vec<String>> {
    let engines = rows.iter().take(1).flat_map(|row| &row.cells).map(|&(engine, _)| engine);
    let heads = ["test", "model", "executions"].into_iter().chain(engines);
    let heads = heads.chain(["paper: executions", "paper: CHR", "paper: Herd"]);
    let mut lines = vec![heads.map(str::to_owned).collect_vec()];
    for row in rows {
        let counts = row.counts().unique().map(grouped).join(" or ");
        let counts = if counts.is_empty() { "-".to_owned() } else { counts };
        let mut line = vec![format!("{}MP", row.size), row.model.to_owned(), counts];
        line.extend(row.cells.iter().map(|(_, cell)| match cell {
            Cell::Done { seconds, .. } => duration(*seconds),
            Cell::TimedOut(limit) => format!("> {} s", limit.as_secs_f64()),
            Cell::Absent => "-".to_owned(),
            Cell::Failed(_) => "error".to_owned(),
        }));
        if let Some(published) = row.published {
            let mark = if row.is_misprinted() { "* " } else { "" };
            line.push(format!("{mark}{}", grouped(published.executions)));
            let time = |seconds: Option<f64>| {
                seconds.map_or("> 1 h".to_owned(), |seconds| format!("{seconds} s"))
            };
            line.extend([published.chr, published.herd].map(time));
        }
        lines.push(line);
    }
    lines
}

fn notes(rows: &[Row]) -> Vec<&'static str> {
    let cells = || rows.iter().flat_map(|row| &row.cells).map(|(_, cell)| cell);
    let mut notes = Vec::new();
    if rows.iter().any(Row::is_misprinted) {
        notes.push("* A misprint in the paper: nMP has (n!)^2 (n+1)^2n generic executions.");
    }
    if cells().any(|cell| matches!(cell, Cell::TimedOut(_))) {
        notes.push("> The time limit was reached. --timeout raises ours.");
    }
    if cells().any(|cell| matches!(cell, Cell::Absent)) {
        notes.push(
            "A dash: generic has no axiom for crepe to run, and is no machine for the Foata mode.",
        );
    }
    notes
}

/// An object for each cell.
pub fn write_json(out: &mut dyn Write, row: &Row) -> io::Result<()> {
    let paper = row.published.map(|published| {
        json!({
            "executions": published.executions,
            "misprint": row.is_misprinted(),
            "chr_seconds": published.chr,
            "herd_seconds": published.herd,
        })
    });
    for (engine, cell) in &row.cells {
        let (status, executions, seconds) = match cell {
            Cell::Done { executions, seconds } => ("ok", executions.to_string(), Some(*seconds)),
            Cell::TimedOut(limit) => ("timeout", "null".to_owned(), Some(limit.as_secs_f64())),
            Cell::Failed(_) => ("error", "null".to_owned(), None),
            Cell::Absent => continue,
        };
        // Scripts that read this format know the matrix engine as `auto`.
        let engine = if *engine == "matrix" { "auto" } else { engine };
        let (size, model, seconds, paper) = (row.size, row.model, json!(seconds), json!(paper));
        write!(
            out,
            r#"{{"name":"{size}MP","model":"{model}","engine":"{engine}","status":"{status}","#
        )?;
        writeln!(out, r#""executions":{executions},"seconds":{seconds},"paper":{paper}}}"#)?;
    }
    Ok(())
}
