//! Explores the executions of a C file, by running its threads on concrete values.
//!
//! Takes a `Solver` and a `Program` with an image; gives what one search has found. Uses the online
//! engine, and `explain` for the axioms that are beyond that.
//!
//! `search` needs all the threads and locations of a test in advance, and a heap has neither. Here
//! `machine` runs the code, `mapping` turns its accesses into events, and `explorer` makes the
//! choices. `witness` turns a bad execution into the form that the rest of drover shows.

mod explorer;
mod machine;
mod mapping;
#[cfg(test)]
mod tests;
mod witness;

use std::sync::Arc;

pub use explorer::{Lessons, Offence, Search, Searched};
pub use witness::Witness;

use crate::model::{Fact, Model, Vocabulary};
use crate::program::Program;
use crate::program::image::{Image, Instruction};
use crate::solve::engine::{ClassId, OnlinePlan};
use crate::solve::search::{ReadBeforeWrites, Solver, vocabulary};
use crate::source::{Error, Result};
use mapping::{Mapping, Template};

/// A C file under a model, with what the model permits the explorer.
pub struct Subject<'a> {
    program: &'a Program,
    image: &'a Image,
    model: &'a Model,
    mapping: Mapping,
    plan: Arc<OnlinePlan>,
    /// Whether an update's write always comes right after its source in co.
    has_atomic_updates: bool,
    /// Whether `sb ∪ rf` may have a cycle.
    allows_cycles: bool,
    /// Whether a read may even take its value from a later write of its own thread.
    allows_own_future: bool,
    tracks_dependencies: bool,
    has_joins: bool,
    /// Whether a thread may ask which it is.
    asks_for_handles: bool,
    has_assumptions: bool,
}

impl<'a> Subject<'a> {
    pub fn new(program: &'a Program, solver: &'a Solver) -> Result<Subject<'a>> {
        let (image, model) = (program.image.as_deref().expect("it is a C file"), solver.model());
        let mapping = Mapping::new(program, image, model)?;
        let sample = &mapping.sample;
        solver.require_rules(sample, "a C file")?;
        refuse_unfit(solver, sample)?;

        let write_of =
            |template: &Template| template.write.filter(|&write| Some(write) != template.read);
        let tags = |class: Option<ClassId>| class.map(|class| mapping.tags(class));
        let readers =
            || mapping.templates().filter_map(|template| Some((template, tags(template.read)?)));
        let has_atomic_updates =
            readers().filter(|(template, _)| template.write.is_some()).all(|(template, read)| {
                solver.is_atomic_by_cases(sample, read, tags(write_of(template)))
            });

        let writes = mapping.templates().filter_map(|it| Some((0, tags(it.write)?))).collect();
        let (mut forbidding, mut allows_own_future) = (u64::MAX, false);
        for (template, read) in readers() {
            let (is_single, partner) = (template.read == template.write, tags(write_of(template)));
            let read = ReadBeforeWrites {
                thread: 0,
                tags: read,
                writes: is_single,
                partner,
                is_sequenced: true,
                controls: false,
            };
            let causality = solver.causality(sample, read, &writes);
            forbidding &= causality.anywhere;
            allows_own_future |= !causality.precedes_own_writes;
        }
        let allows_cycles = forbidding == 0 || allows_own_future;

        use Fact::*;
        let tracks_dependencies =
            allows_cycles || model.reads_any(&[Addr, Data, Ctrl, PickAddr, PickData, PickCtrl]);
        let plan = Arc::new(OnlinePlan::new(
            model,
            &vocabulary(sample),
            mapping.classes(),
            allows_cycles,
        )?);
        Ok(Subject {
            program,
            image,
            model,
            mapping,
            plan,
            has_atomic_updates,
            allows_cycles,
            allows_own_future,
            tracks_dependencies,
            asks_for_handles: image.symbols.iter().any(|symbol| symbol.name == "pthread_self"),
            has_joins: image.has(|it| matches!(it, Instruction::Join { .. })),
            has_assumptions: image.has(|it| matches!(it, Instruction::Assume(_))),
        })
    }

    pub fn vocabulary(&self) -> Vocabulary {
        vocabulary(&self.mapping.sample)
    }
}

fn refuse_unfit(solver: &Solver, sample: &Program) -> Result<()> {
    let model = solver.model();
    let what = if model.reads_any(&Fact::ON_REGISTERS) || model.reads_any(&Fact::ON_BRANCHES) {
        "asks about registers and branches"
    } else if !model.orders.is_empty() {
        "has a witness order"
    } else if !std::ptr::eq(solver.for_program(sample)?, solver) {
        "includes rules only for some tags"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(format!(
        "the model `{}` {what}, which is not supported for a C file",
        model.name
    )))
}
