//! The columns of a final state, in herd7's order and spelling.

use std::ops::Range;

use super::draft::Draft;
use super::places::{PlaceName, system_location};
use crate::program::{IntType, Observed, Place};
use crate::source::{Error, Result, Span};

/// The columns of each place, sorted by place. A whole array has one for each cell.
pub struct Columns<'a>(Vec<(PlaceName<'a>, Range<usize>)>);

impl<'a> Columns<'a> {
    /// Fills in `observed` and `shown`.
    pub fn new(
        mut shown: Vec<(PlaceName<'a>, Span)>,
        mut hidden: Vec<(PlaceName<'a>, Span)>,
        draft: &mut Draft<'a>,
    ) -> Result<Self> {
        for places in [&mut shown, &mut hidden] {
            places.sort_unstable();
            places.dedup_by_key(|(place, _)| *place);
        }
        hidden.retain(|(place, _)| shown.binary_search_by_key(place, |(known, _)| *known).is_err());
        let mut columns = Vec::with_capacity(shown.len() + hidden.len());
        for (number, &(place, span)) in shown.iter().chain(&hidden).enumerate() {
            let first = draft.program.observed.len();
            observe(place, draft).map_err(|error| error.at(&draft.program.source, span))?;
            let range = first..draft.program.observed.len();
            if number < shown.len() {
                draft.program.shown = range.end;
                if range.len() > 1 {
                    draft.program.whole_arrays.push(range.clone());
                }
            }
            columns.push((place, range));
        }
        columns.sort_unstable_by_key(|(place, _)| *place);
        Ok(Columns(columns))
    }

    pub fn of(&self, place: PlaceName<'a>) -> Range<usize> {
        self.0[self.0.partition_point(|(known, _)| *known < place)].1.clone()
    }
}

fn observe<'a>(place: PlaceName<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let (name, index) = match place {
        PlaceName::Register(thread, name) => {
            draft.check_thread(thread)?;
            let (register, integer) = *draft.typed_register(thread, name);
            let name = &draft.program.threads[thread].registers[register.index()].0;
            let label = [&thread.to_string(), ":", name].concat();
            let place = Place::Register { thread, register };
            draft.program.observed.push(Observed { label, place, integer });
            return Ok(());
        }
        PlaceName::Variable(name) => (name, None),
        PlaceName::Cell(name, index) => (name, Some(index)),
        _ => return observe_system(place, draft),
    };
    let (variable, shape) = draft.variable(name)?;
    if index.is_some_and(|index| index >= shape.cells.unwrap_or(1)) {
        return Err(Error::input(format!("`{name}` has no such cell")));
    }
    for (cell, location) in draft.program.memory.cells(variable).enumerate() {
        let label = match (index, shape.cells) {
            (Some(wanted), _) if wanted != cell => continue,
            (None, None) => ["[", name, "]"].concat(),
            (None, Some(1)) => name.to_owned(),
            _ => format!("{name}[{cell}]"),
        };
        let place = Place::Memory(location);
        draft.program.observed.push(Observed { label, place, integer: shape.integer });
    }
    Ok(())
}

fn observe_system<'a>(place: PlaceName<'a>, draft: &mut Draft<'a>) -> Result<()> {
    let faults = || &draft.system.as_ref().expect("only a system-level test has faults").faults;
    let in_memory = |label: String, location| Observed {
        label,
        place: Place::Memory(location),
        integer: IntType::I64,
    };
    let observed = match place {
        PlaceName::Fault(fault) => faults().question(fault),
        PlaceName::FaultTaken(number) => faults().answer(number),
        PlaceName::Entry(name) => {
            in_memory(format!("[PTE({name})]"), system_location(place, draft)?)
        }
        PlaceName::Tag(name, offset) => {
            let offset = if offset == 0 { String::new() } else { format!("{offset:+}") };
            in_memory(format!("[tag({name}{offset})]"), system_location(place, draft)?)
        }
        _ => unreachable!("{place:?} is not of the system level"),
    };
    draft.program.observed.push(observed);
    Ok(())
}
