//! What each axiom of a model has cost and rejected, as a table.

use std::io::{self, Write};

use itertools::Itertools;

use super::{Grid, duration, grouped};
use crate::solve::engine::matrix::Profile;

/// The dearest axiom comes first.
pub fn write(out: &mut dyn Write, model: &str, profile: &Profile) -> io::Result<()> {
    let mut rows = profile.rows();
    if rows.is_empty() {
        return writeln!(out, "profile of {model}: it has no axiom");
    }
    rows.sort_by_key(|(_, measurement)| std::cmp::Reverse(measurement.time));
    let heads = ["axiom", "where", "time", "pruned", "rejected late", "alone"];
    let mut lines = vec![heads.map(str::to_owned).to_vec()];
    for (axioms, measurement) in rows {
        let mut line = vec![
            axioms.iter().map(|axiom| &axiom.name).unique().join(", "),
            axioms[0].origin.to_string(),
            duration(measurement.time.as_secs_f64()),
        ];
        line.extend(
            [measurement.pruned, measurement.rejected_late, measurement.alone].map(grouped),
        );
        lines.push(line);
    }
    writeln!(out, "profile of {model}:")?;
    Grid::write_fitted(out, &lines, 2)
}
