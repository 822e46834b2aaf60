//! The Foata mode, for an architecture that the caller defines.

use std::fmt::{self, Display};

use crate::outcome::Monitor;
use crate::papers::foata::{self, Architecture, Letters, Trace};
use crate::read::load::read_program;
use crate::solve::search::Options;
use crate::source::{Result, Source};

/// Gives `visit` each normal form of a test, as in `(ac)(bd)`, and its final state, as in
/// `0:r1=1; 1:r2=1;`. `test` is the text of a YAML program or of a litmus test. A loop's body runs
/// at most twice, and longer runs are left out.
pub fn normal_forms<A: Architecture + ?Sized>(
    architecture: &A,
    test: &str,
    mut visit: impl FnMut(&dyn Display, &dyn Display),
) -> Result<()> {
    let program = read_program(Source::new("test", test))?;
    let letters = Letters::new(&program);
    let mut visit = |trace: Trace| {
        let form = fmt::from_fn(|formatter| formatter.write_str(&letters.spell(&trace)));
        let state = fmt::from_fn(|formatter| formatter.write_str(&program.show_state(trace.state)));
        visit(&form, &state);
        Ok(())
    };
    foata::generate(
        &program,
        architecture,
        Options::default().unroll,
        &Monitor::default(),
        &mut visit,
    )
    .map(drop)
}
