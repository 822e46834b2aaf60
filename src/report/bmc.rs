//! The result of `drover bmc`.

use std::io::{self, Write};
use std::time::Duration;

use itertools::Itertools;

use crate::papers::smt::{Options, SolverKind, Verdict, Witness};
use crate::program::{IntType, Program};

pub struct Check<'a> {
    pub program: &'a Program,
    pub options: Options,
    pub solver: SolverKind,
    pub constraints: usize,
    pub verdict: Verdict,
    pub solving: Duration,
}

impl Check<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Check { program, options, verdict, .. } = self;
        let name = &program.name;
        writeln!(out, "Test {name} under {}", options.model.name())?;
        let looped = if verdict.cut_off { "Loop " } else { "" };
        writeln!(out, "{looped}{}", if verdict.validated { "Ok" } else { "No" })?;
        writeln!(out, "Unsettled flags: bmc looks for no data race, and for no other flag")?;
        writeln!(out, "Condition {}", program.condition.text)?;
        let reachable = if verdict.witness.is_some() { "Reachable" } else { "Unreachable" };
        writeln!(out, "Verdict {name} {reachable}")?;
        for (title, witness) in
            [("Witness", &verdict.witness), ("Counterexample", &verdict.counterexample)]
        {
            if let Some(witness) = witness {
                writeln!(out, "{title} {}", program.show_state(&witness.state))?;
                write_steps(out, program, witness)?;
            }
        }
        writeln!(out, "Constraints {} ({} encoding)", self.constraints, options.encoding.name())?;
        writeln!(out, "Time {name} {:.3} ({})", self.solving.as_secs_f64(), self.solver.name())
    }
}

fn write_steps(
    out: &mut dyn Write,
    program: &Program,
    Witness { steps, .. }: &Witness,
) -> io::Result<()> {
    let show = |value| program.show_value(value, IntType::I64);
    let event = |step: usize| format!("e{}", step + 1);
    for (number, step) in steps.iter().enumerate() {
        let location = program.memory.name(step.location);
        let read = step.read.map(|(value, source)| {
            format!(
                "reads {location}={} from {}",
                show(value),
                source.map_or("init".to_owned(), event)
            )
        });
        let written = step.written.map(|(value, _)| format!("writes {location}={}", show(value)));
        let (action, line) =
            (read.into_iter().chain(written).join(" and "), program.source.line(step.span));
        writeln!(out, "  {}: thread {}, line {line}, {action}", event(number), step.thread)?;
    }
    let writes = steps
        .iter()
        .enumerate()
        .filter_map(|(number, step)| Some((step.location, step.written?.1, number)));
    for (location, writes) in &writes.sorted().chunk_by(|&(location, ..)| location) {
        let order = writes.map(|(.., number)| event(number)).join(" < ");
        writeln!(out, "  co of {}: init < {order}", program.memory.name(location))?;
    }
    Ok(())
}
