//! Shared variables, and the locations they occupy.

use std::ops::Range;

use super::{Value, VariableId};
use crate::source::{Result, limits};

/// A scalar variable, one cell of an array, or a piece of a variable that is accessed at mixed sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LocationId(pub u32);

impl LocationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// The distance in bytes from one cell to the next.
    pub cell_bytes: u8,
    pub cells: u32,
    pub first: LocationId,
    /// If it is split, the offset of each piece, and then that of its end. Its locations are then
    /// the pieces, and not the cells.
    pub cuts: Vec<u32>,
}

impl Variable {
    pub fn is_split(&self) -> bool {
        !self.cuts.is_empty()
    }

    pub fn bytes(&self) -> u32 {
        self.cuts.last().copied().unwrap_or(self.cells * u32::from(self.cell_bytes))
    }

    fn locations(&self) -> u32 {
        if self.is_split() { self.cuts.len() as u32 - 1 } else { self.cells }
    }
}

/// How a processor lays a value out in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub is_big_endian: bool,
    /// The bytes in a register, which holds a value of that size with its sign extended.
    pub word_bytes: u8,
    /// A misaligned access is single-copy atomic if it stays within an aligned block of this size.
    pub atomic_block: u32,
}

impl Layout {
    pub fn is_atomic(self, access: &Range<u32>) -> bool {
        access.start.is_multiple_of(access.len() as u32)
            || access.start / self.atomic_block == (access.end - 1) / self.atomic_block
    }

    /// The bits of `whole`'s value that lie below those of its `part`.
    pub fn shift(self, whole: &Range<u32>, part: &Range<u32>) -> u32 {
        8 * if self.is_big_endian { whole.end - part.end } else { part.start - whole.start }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Memory {
    variables: Vec<Variable>,
    locations: Vec<(VariableId, Value)>,
    /// Present if some variable is split.
    layout: Option<Layout>,
}

impl Memory {
    /// Adds a variable of `cells` locations, each 0 at first. `cell_bytes` is 0 in a language
    /// whose pointers count cells.
    pub fn declare(&mut self, name: &str, cell_bytes: u8, cells: usize) -> Result<VariableId> {
        let mark = if cell_bytes == 0 && cells > 1 { VariableId::COUNTS_CELLS } else { 0 };
        let (cell_bytes, cells) = (cell_bytes.max(1), cells.max(1));
        limits::LOCATIONS.check(self.locations.len().saturating_add(cells))?;
        let id = VariableId(self.variables.len() as u32 | mark);
        let first = LocationId(self.locations.len() as u32);
        self.variables.push(Variable {
            name: name.to_owned(),
            cell_bytes,
            cells: cells as u32,
            first,
            cuts: Vec::new(),
        });
        self.locations.extend(std::iter::repeat_n((id, Value::ZERO), cells));
        Ok(id)
    }

    /// Adds a name that has an address but no location, as a label in code does.
    pub fn declare_label(&mut self, name: String) -> Value {
        Value::Address(self.declare_name(name, false), 0)
    }

    /// Whether it is the address of a label in a litmus test's code, and of no location.
    pub fn is_label(&self, address: Value) -> bool {
        let Value::Address(id, _) = address else { return false };
        self.variable(id).cells == 0 && self.variable(id).name.starts_with("label:")
    }

    /// See [`VariableId::has_fields`].
    pub fn declare_name(&mut self, name: String, has_fields: bool) -> VariableId {
        let first = LocationId(self.locations.len() as u32);
        self.variables.push(Variable { name, cell_bytes: 1, cells: 0, first, cuts: Vec::new() });
        VariableId(
            (self.variables.len() as u32 - 1) | if has_fields { VariableId::HAS_FIELDS } else { 0 },
        )
    }

    pub fn find(&self, name: &str) -> Option<VariableId> {
        let position = self.variables.iter().position(|variable| variable.name == name)?;
        let Variable { first, cells, .. } = self.variables[position];
        Some(if cells > 0 { self.owner(first) } else { VariableId(position as u32) })
    }

    /// The variable of this name, which is a new scalar if there is none.
    pub fn find_or_declare(&mut self, name: &str) -> Result<VariableId> {
        self.find(name).map_or_else(|| self.declare(name, 1, 1), Ok)
    }

    pub fn set_cell_bytes(&mut self, id: VariableId, cell_bytes: u8) {
        self.variables[id.index()].cell_bytes = cell_bytes;
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.index()]
    }

    pub fn locations(&self) -> impl ExactSizeIterator<Item = LocationId> + use<> {
        (0..self.locations.len() as u32).map(LocationId)
    }

    /// The variable's cells or, if it is split, its pieces.
    pub fn cells(&self, id: VariableId) -> impl Iterator<Item = LocationId> + use<> {
        let variable = self.variable(id);
        (variable.first.0..variable.first.0 + variable.locations()).map(LocationId)
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Present if the test has mixed-size accesses.
    pub fn layout(&self) -> Option<Layout> {
        self.layout
    }

    pub fn is_piece(&self, location: LocationId) -> bool {
        self.layout.is_some() && self.variable(self.owner(location)).is_split()
    }

    /// The bytes of its variable that a location has.
    pub fn extent(&self, location: LocationId) -> Range<u32> {
        let variable = self.variable(self.owner(location));
        let (number, stride) = (location.0 - variable.first.0, u32::from(variable.cell_bytes));
        match variable.cuts.get(number as usize..) {
            Some([start, end, ..]) => *start..*end,
            _ => number * stride..(number + 1) * stride,
        }
    }

    /// The pieces that make up so many bytes from the piece `first` on, if some do.
    pub fn pieces(
        &self,
        first: LocationId,
        bytes: u8,
    ) -> Option<impl Iterator<Item = LocationId> + Clone + use<>> {
        let variable = self.variable(self.owner(first));
        let end =
            variable.cuts.binary_search(&(self.extent(first).start + u32::from(bytes))).ok()?;
        Some((first.0..variable.first.0 + end as u32).map(LocationId))
    }

    /// The locations of the cell that starts at `first`, for a cell that a final state shows.
    pub fn shown_cell(
        &self,
        first: LocationId,
    ) -> impl Iterator<Item = LocationId> + Clone + use<> {
        let bytes = self.variable(self.owner(first)).cell_bytes;
        let pieces = self
            .is_piece(first)
            .then(|| self.pieces(first, bytes).expect("a shown cell is cut out"));
        (first.0..first.0 + pieces.map_or(1, Iterator::count) as u32).map(LocationId)
    }

    /// This memory with some variables split. `split` gives a variable's cuts, and the initial value
    /// of each piece.
    pub(super) fn with_pieces(
        &self,
        layout: Layout,
        mut split: impl FnMut(VariableId) -> Result<Option<(Vec<u32>, Vec<Value>)>>,
    ) -> Result<Memory> {
        let mut memory = Memory { layout: Some(layout), ..Memory::default() };
        for (number, variable) in self.variables.iter().enumerate() {
            let (id, first) =
                (VariableId(number as u32), LocationId(memory.locations.len() as u32));
            let unsplit = || (Vec::new(), self.cells(id).map(|cell| self.initial(cell)).collect());
            let (cuts, values) = split(id)?.unwrap_or_else(unsplit);
            memory.variables.push(Variable { first, cuts, ..variable.clone() });
            memory.locations.extend(values.into_iter().map(|value| (id, value)));
            limits::LOCATIONS.check(memory.locations.len())?;
        }
        Ok(memory)
    }

    pub fn initial(&self, location: LocationId) -> Value {
        self.locations[location.index()].1
    }

    pub fn set_initial(&mut self, location: LocationId, value: Value) {
        self.locations[location.index()].1 = value;
    }

    pub fn owner(&self, location: LocationId) -> VariableId {
        self.locations[location.index()].0
    }

    pub fn address(&self, location: LocationId) -> Value {
        Value::Address(self.owner(location), self.extent(location).start.into())
    }

    /// The location that starts exactly at `address`.
    pub fn locate(&self, address: Value) -> Option<LocationId> {
        let Value::Address(id, offset) = address else { return None };
        let variable = self.variable(id);
        if let Some((_, starts)) = variable.cuts.split_last() {
            let piece = starts.binary_search(&u32::try_from(offset).ok()?).ok()?;
            return Some(LocationId(variable.first.0 + piece as u32));
        }
        let stride = i64::from(variable.cell_bytes);
        let cell = u32::try_from(offset / stride).ok()?;
        (offset % stride == 0 && cell < variable.cells).then(|| LocationId(variable.first.0 + cell))
    }

    /// `x`, or `t[1]` for a cell of an array, or `x@4..7` for those bytes of `x`.
    pub fn name(&self, location: LocationId) -> String {
        let variable = self.variable(self.owner(location));
        let Range { start, end } = self.extent(location);
        match variable.cells {
            _ if variable.is_split() && end - start == 1 => format!("{}@{start}", variable.name),
            _ if variable.is_split() => format!("{}@{start}..{}", variable.name, end - 1),
            1 => variable.name.clone(),
            _ => format!("{}[{}]", variable.name, location.0 - variable.first.0),
        }
    }
}
