//! The locations and names that a system-level test has beside its variables: page-table entries,
//! allocation tags, frames, colours and instructions. Each is declared when it is first used.

use super::literals::{COLOURS, DEFAULT_BITS, GRANULE_BYTES, GREEN, colours, instruction_text};
use super::start_of;
use crate::program::{Value, VariableId};
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result};

const MOST_COLOURS: usize = 16;
const PAGE_BYTES: i64 = 4096;

impl<'a> Draft<'a> {
    /// A value that is only its name.
    pub(super) fn named(&mut self, name: String, has_fields: bool) -> VariableId {
        let system = self.system.as_mut().expect("the test is read as a system-level one");
        let declare = |name: &String| self.program.memory.declare_name(name.clone(), has_fields);
        *system.names.entry(name).or_insert_with_key(declare)
    }

    /// What a descriptor that maps to the variable is made from.
    pub(super) fn frame(&mut self, variable: &str) -> VariableId {
        self.named(format!("PA({variable})"), true)
    }

    pub(super) fn colour(&mut self, colour: u8) -> Value {
        Value::Address(self.named(":".to_owned(), false), colour.into())
    }

    pub(super) fn instruction(&mut self, text: &str) -> Value {
        start_of(self.named(instruction_text(text), false))
    }

    /// Gives its number. The test's own colours are names in memory, where `show` finds them.
    pub(super) fn use_colour(&mut self, name: &str) -> Result<u8> {
        self.require_variant(self.variants.memtag, "memtag", "a colour")?;
        if !COLOURS.contains(&name) {
            self.named(format!(":{name}"), false);
        }
        let place =
            colours(&self.program.memory).take(MOST_COLOURS).position(|known| known == name);
        let colour = place
            .ok_or_else(|| Error::input("a tag has four bits, so there are only 16 colours"))?
            as u8
            + 1;
        let used = &mut self.system().colours;
        used.extend((!used.contains(&colour)).then_some(colour));
        Ok(colour)
    }

    /// The variable that holds the page-table entry of the variable `name`.
    pub fn entry(&mut self, name: &'a str) -> Result<VariableId> {
        self.require_variant(self.variants.vmsa, "vmsa", "a page-table entry")?;
        let variable = self.variable(name)?.0;
        self.entry_of(variable)
    }

    pub(super) fn entry_of(&mut self, variable: VariableId) -> Result<VariableId> {
        if let Some(&known) = self.system().entries.get(&variable) {
            return Ok(known);
        }
        let name = self.program.memory.variable(variable).name.clone();
        let initial = Value::Address(self.frame(&name), DEFAULT_BITS);
        let entry = self.declare_filled(&format!("PTE({name})"), 8, 1, initial)?;
        self.system().entries.insert(variable, entry);
        Ok(entry)
    }

    /// The variable that holds a colour for each granule of the variable `name`.
    pub fn allocation_tags(&mut self, name: &'a str) -> Result<VariableId> {
        self.require_variant(self.variants.memtag, "memtag", "an allocation tag")?;
        let variable = self.variable(name)?.0;
        self.tags_of(variable)
    }

    pub(super) fn tags_of(&mut self, variable: VariableId) -> Result<VariableId> {
        if let Some(&known) = self.system().tags.get(&variable) {
            return Ok(known);
        }
        let declared = self.program.memory.variable(variable);
        let (name, granules) =
            (format!("tag({})", declared.name), declared.bytes().div_ceil(GRANULE_BYTES));
        let green = self.colour(GREEN);
        let tags = self.declare_filled(&name, 1, granules as usize, green)?;
        self.system().tags.insert(variable, tags);
        Ok(tags)
    }

    /// The variable for the colour at this address, if that lies on a variable's page but behind it.
    pub(super) fn further_tag(&mut self, address: Value) -> Result<Option<VariableId>> {
        let Value::Address(page, offset @ 0..PAGE_BYTES) = address else { return Ok(None) };
        let start = offset & -i64::from(GRANULE_BYTES);
        let variable = self.program.memory.variable(page);
        let (name, is_inside) =
            (format!("tag({}+{start})", variable.name), start < variable.bytes().into());
        if is_inside || !self.system().pages.contains(&page) {
            return Ok(None);
        }
        if !self.system().further_tags.contains_key(&(page, start)) {
            let green = self.colour(GREEN);
            let tag = self.declare_filled(&name, 1, 1, green)?;
            self.system().further_tags.insert((page, start), tag);
        }
        Ok(Some(self.system().further_tags[&(page, start)]))
    }

    fn declare_filled(
        &mut self,
        name: &str,
        bytes: u8,
        cells: usize,
        initial: Value,
    ) -> Result<VariableId> {
        let memory = &mut self.program.memory;
        let variable = memory.declare(name, bytes, cells)?;
        memory.cells(variable).for_each(|cell| memory.set_initial(cell, initial));
        Ok(variable)
    }
}
