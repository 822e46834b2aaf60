//! Splits the variables that a test accesses at mixed sizes into pieces.
//!
//! A variable is cut wherever one of its accesses starts or ends, and nowhere else. Each piece is a
//! location, and an access has one event for each piece that it covers. If `x` has 8 bytes, and one
//! thread stores all of them while another loads bytes 4 and 5, the pieces are `x@0..3`, `x@4..5`
//! and `x@6..7`. The store is three events, and the load is one.
//!
//! The invariant: every access covers a piece wholly or not at all. So all bytes of a piece are read
//! from one write, and have one order in co, as they would if each byte were a location.

use std::collections::BTreeSet;
use std::ops::Range;

use itertools::Itertools;

use super::reach::{Reach, Reachable};
use super::{IntType, Layout, Memory, Place, Program, Value, VariableId};
use crate::source::{Error, Result};

/// A value has at most this many bytes, and so does a piece.
const WIDEST: u32 = 8;

/// `is_asked_for` if the test says that it is mixed. A narrow access to a wide variable then takes
/// the bytes at its address, and not the variable's low bits, even if no other access is wider.
pub fn split_mixed(program: &mut Program, layout: Layout, is_asked_for: bool) -> Result<()> {
    if has_one_width(program) || takes_whole_cells(program) {
        return Ok(());
    }
    let reaches = Reachable::of(program).accesses.into_iter();
    let mut by_variable = reaches.into_group_map_by(|reach| reach.variable);
    by_variable.retain(|&id, reaches| is_mixed(&program.memory, id, reaches, is_asked_for));
    if by_variable.is_empty() {
        return Ok(());
    }
    let split = |id| {
        let Some(reaches) = by_variable.get(&id) else { return Ok(None) };
        let cuts = cuts(program, layout, id, reaches)?;
        let pieces = cuts.iter().tuple_windows().map(|(&start, &end)| start..end);
        let values = pieces.map(|piece| initial_value(&program.memory, layout, id, piece));
        let values = values
            .collect::<Result<_>>()
            .map_err(|error| error.at(&program.source, reaches[0].span))?;
        Ok(Some((cuts, values)))
    };
    let memory = program.memory.with_pieces(layout, split)?;
    for observed in &mut program.observed {
        if let Place::Memory(location) = &mut observed.place {
            let moved = memory.locate(program.memory.address(*location));
            *location = moved.expect("a shown cell starts a piece");
        }
    }
    program.memory = memory;
    Ok(())
}

/// Most tests are settled by this: scalars only, and every access takes one whole.
fn has_one_width(program: &Program) -> bool {
    let statements = program.threads.iter().flat_map(|thread| &thread.code);
    match statements.filter_map(|statement| Some(statement.op.access()?.bytes)).all_equal_value() {
        Ok(bytes) => {
            program.memory.variables().iter().all(|it| it.cells <= 1 && it.cell_bytes <= bytes)
        }
        Err(widths) => widths.0.is_none(),
    }
}

/// Whether every access has a constant address, and takes just the cell that is there.
fn takes_whole_cells(program: &Program) -> bool {
    let memory = &program.memory;
    let statements = program.threads.iter().flat_map(|thread| &thread.code);
    statements.filter_map(|statement| statement.op.access()).all(|access| {
        let cell = access.address.constant().and_then(|address| memory.locate(address));
        cell.is_some_and(|it| memory.variable(memory.owner(it)).cell_bytes == access.bytes)
    })
}

fn is_mixed(memory: &Memory, id: VariableId, reaches: &[Reach], is_asked_for: bool) -> bool {
    let variable = memory.variable(id);
    let (stride, size) = (i64::from(variable.cell_bytes), i64::from(variable.bytes()));
    let widest = reaches.iter().map(|reach| i64::from(reach.bytes)).max().unwrap_or(0);
    let is_inside =
        |reach: &&Reach| reach.offset.is_none_or(|at| (0..size.max(widest)).contains(&at));
    let inside = || reaches.iter().filter(is_inside);
    let is_irregular = |reach: &Reach| {
        let is_narrow = reach.bytes < variable.cell_bytes;
        let keeps_upper_bytes = |cell| matches!(memory.initial(cell), Value::Int(bits) if bits >> (8 * reach.bytes) != 0);
        let mut cells = memory.cells(id).filter(|&cell| {
            reach.offset.is_none_or(|at| memory.address(cell) == Value::Address(id, at))
        });
        reach.offset.is_some_and(|at| at % stride != 0 || at >= size)
            || (variable.cells > 1 && reach.bytes > variable.cell_bytes)
            || (is_narrow && (is_asked_for || reach.writes && cells.any(keeps_upper_bytes)))
    };
    // The cells of an array may each have a width of their own.
    let places = inside().map(|reach| (reach.offset, reach.bytes)).unique().collect_vec();
    let has_two_widths = places.iter().array_combinations().any(|[one, other]| {
        one.1 != other.1 && (one.0 == other.0 || one.0.is_none() || other.0.is_none())
    });
    variable.cells > 0 && (has_two_widths || inside().any(is_irregular))
}

fn cuts(program: &Program, layout: Layout, id: VariableId, reaches: &[Reach]) -> Result<Vec<u32>> {
    let (memory, variable) = (&program.memory, program.memory.variable(id));
    // As for any scalar, a wider access finds zeros above it.
    let at_start = reaches.iter().filter(|reach| reach.offset.is_none_or(|at| at == 0));
    let widest = at_start.map(|reach| u32::from(reach.bytes)).max().filter(|_| variable.cells == 1);
    let size = variable.bytes().max(widest.unwrap_or(0));
    let mut cuts: BTreeSet<u32> = (0..size).step_by(WIDEST as usize).chain([size]).collect();
    for observed in &program.observed {
        if let Place::Memory(cell) = observed.place
            && memory.owner(cell) == id
        {
            cuts.extend([memory.extent(cell).start, memory.extent(cell).end]);
        }
    }
    for reach in reaches {
        let bytes = u32::from(reach.bytes);
        let Some(offset) = reach.offset else {
            cuts.extend((0..size).step_by(bytes as usize));
            continue;
        };
        let Some(start) = u32::try_from(offset).ok().filter(|&start| start < size) else {
            continue;
        };
        if layout.is_atomic(&(start..start + bytes)) {
            cuts.extend([start, size.min(start + bytes)]);
        } else if reach.is_exclusive && start + bytes <= size {
            let cause = "drover does not support a misaligned atomic or exclusive access";
            return Err(program.source.unsupported(reach.span, cause));
        } else {
            cuts.extend(start..=size.min(start + bytes));
        }
    }
    Ok(Vec::from_iter(cuts))
}

fn initial_value(
    memory: &Memory,
    layout: Layout,
    id: VariableId,
    piece: Range<u32>,
) -> Result<Value> {
    let mut bits = 0;
    for cell in memory.cells(id) {
        let extent = memory.extent(cell);
        let shared = piece.start.max(extent.start)..piece.end.min(extent.end);
        match memory.initial(cell) {
            _ if shared.is_empty() => {}
            address @ Value::Address(..) if piece == extent => return Ok(address),
            Value::Address(..) => {
                let name = &memory.variable(id).name;
                return Err(Error::unsupported(format!(
                    "`{name}` holds an address, and is accessed at mixed sizes"
                )));
            }
            Value::Int(whole) => {
                let width = IntType::unsigned(8 * shared.len() as u8);
                if let Value::Int(part) =
                    width.cast(Value::Int(whole >> layout.shift(&extent, &shared)))
                {
                    bits |= part << layout.shift(&piece, &shared);
                }
            }
        }
    }
    Ok(Value::Int(bits))
}
