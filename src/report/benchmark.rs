//! The CHR paper's table, with our figures beside the published ones.

use std::io::{self, Write};

use itertools::Itertools;
use serde_json::json;

use super::{Grid, duration, grouped};
use crate::benchmark::{Cell, Row};

pub fn write_table(out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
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
    Grid::write_fitted(out, &lines, 2)?;
    if rows.iter().any(Row::is_misprinted) {
        writeln!(out, "* A misprint in the paper: nMP has (n!)^2 (n+1)^2n generic executions.")?;
    }
    if rows.iter().flat_map(|row| &row.cells).any(|(_, cell)| matches!(cell, Cell::TimedOut(_))) {
        writeln!(out, "> The time limit was reached. --timeout raises ours.")?;
    }
    Ok(())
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
