//! Shared variables, and the locations they occupy.

use super::{Value, VariableId};
use crate::source::{Result, limits};

/// A scalar variable, or one cell of an array.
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
}

#[derive(Clone, Debug, Default)]
pub struct Memory {
    variables: Vec<Variable>,
    locations: Vec<(VariableId, Value)>,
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
        });
        self.locations.extend(std::iter::repeat_n((id, Value::ZERO), cells));
        Ok(id)
    }

    /// Adds a name that has an address but no location, as a label in code does.
    pub fn declare_label(&mut self, name: String) -> Value {
        let first = LocationId(self.locations.len() as u32);
        self.variables.push(Variable { name, cell_bytes: 1, cells: 0, first });
        Value::Address(VariableId(self.variables.len() as u32 - 1), 0)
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

    pub fn cells(&self, id: VariableId) -> impl Iterator<Item = LocationId> + use<> {
        let Variable { first, cells, .. } = *self.variable(id);
        (first.0..first.0 + cells).map(LocationId)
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
        let variable = self.variable(self.owner(location));
        let offset = i64::from(location.0 - variable.first.0) * i64::from(variable.cell_bytes);
        Value::Address(self.owner(location), offset)
    }

    /// The location that starts exactly at `address`.
    pub fn locate(&self, address: Value) -> Option<LocationId> {
        let Value::Address(id, offset) = address else { return None };
        let variable = self.variable(id);
        let stride = i64::from(variable.cell_bytes);
        let cell = u32::try_from(offset / stride).ok()?;
        (offset % stride == 0 && cell < variable.cells).then(|| LocationId(variable.first.0 + cell))
    }

    /// `x`, or `t[1]` for a cell of an array.
    pub fn name(&self, location: LocationId) -> String {
        let variable = self.variable(self.owner(location));
        match variable.cells {
            1 => variable.name.clone(),
            _ => format!("{}[{}]", variable.name, location.0 - variable.first.0),
        }
    }
}
