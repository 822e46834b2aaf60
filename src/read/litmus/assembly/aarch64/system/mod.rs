//! AArch64 beyond user level: exceptions, virtual memory, memory tagging and instruction fetch.
//!
//! Takes what the rest of the dialect has read; gives ordinary operations. What the hardware does on
//! its own, such as reading a page-table entry, becomes a load with the tag `implicit`. A fault or a
//! TLBI becomes a fence with tags. The rule files say what they order, so the search knows none of this.
//!
//! A test is read in this way only if it has one of the variants, or uses an exception.

mod declarations;
mod exceptions;
mod faults;
mod fetch;
mod folding;
mod instructions;
mod literals;
mod memory;
mod table;
mod tagging;
mod translation;
mod updates;

use std::collections::BTreeMap;

pub use faults::{Fault, Faults};
pub use instructions::{ELR, TFSR, lower};
pub use literals::{Literal, variable_of};
pub use memory::{Intent, resolve};
pub use table::read_table;

use crate::program::{BinaryOp, Expr, Register, Value, VariableId};
use crate::read::litmus::draft::Draft;
use crate::source::{Error, Result};

/// What is known of a system-level test while it is read.
#[derive(Default)]
pub struct System<'a> {
    /// For each variable, its page-table entry and its tags, once they are named.
    entries: BTreeMap<VariableId, VariableId>,
    tags: BTreeMap<VariableId, VariableId>,
    /// The tags of granules that lie behind a variable, by that and their offset.
    further_tags: BTreeMap<(VariableId, i64), VariableId>,
    /// Values that are only names, such as instructions.
    names: BTreeMap<String, VariableId>,
    /// The variables that the code can reach through translation or a tag check.
    pages: Vec<VariableId>,
    /// The colours that the initial state uses.
    colours: Vec<u8>,
    /// The instructions that may be stored over others, each with where its text starts.
    patches: Vec<(Value, usize)>,
    /// Whether the code accesses bytes or halfwords.
    has_narrow_accesses: bool,
    pub faults: Faults<'a>,
    /// The thread whose column has each label.
    label_owners: BTreeMap<&'a str, Vec<usize>>,
    /// The values of the registers that never change, in the thread that is being lowered.
    fixed_registers: Vec<Option<Value>>,
    site: Site<'a>,
}

/// The instruction that is being lowered.
#[derive(Clone, Default)]
struct Site<'a> {
    labels: Vec<&'a str>,
    /// The thread in whose column it stands. Another may have called it.
    owner: usize,
    is_in_handler: bool,
    has_handler: bool,
    /// The register that says whether it has faulted before, where it is then tried again.
    has_retried: Option<Register>,
}

impl System<'_> {
    fn add_patch(&mut self, instruction: Value, start: usize) {
        if self.patches.iter().all(|known| known.0 != instruction) {
            self.patches.push((instruction, start));
        }
    }

    /// The thread whose label this is, for code in the column of `thread`.
    pub fn owner_of(&self, label: &str) -> usize {
        match self.label_owners.get(label) {
            Some(owners) if !owners.contains(&self.site.owner) => owners[0],
            _ => self.site.owner,
        }
    }
}

impl<'a> Draft<'a> {
    fn system(&mut self) -> &mut System<'a> {
        self.system.as_mut().expect("the test is read as a system-level one")
    }

    /// Fails unless the test is read as a system-level one. The reader then starts again, as one.
    pub fn require_system_level(&self, what: &str) -> Result<()> {
        if self.system.is_some() {
            return Ok(());
        }
        self.needs_system_level.set(self.dialect.name == super::AARCH64.name);
        Err(Error::unsupported(format!("drover supports {what} only in AArch64 tests")))
    }

    pub fn require_variant(&self, is_set: bool, variant: &str, what: &str) -> Result<()> {
        if is_set {
            return Ok(());
        }
        if self.dialect.name != super::AARCH64.name {
            return self.require_system_level(what);
        }
        let error = Error::input(format!("{what} needs the variant `{variant}`"));
        Err(error.with_help(format!("add the line `Variant={variant}` below the test's name")))
    }
}

fn equals(expr: &Expr, value: Value) -> Expr {
    Expr::binary(BinaryOp::Equal, expr.clone(), Expr::Constant(value))
}

fn start_of(variable: VariableId) -> Value {
    Value::Address(variable, 0)
}

/// For conditions that are 0 or 1.
fn either(left: Expr, right: Expr) -> Expr {
    Expr::binary(BinaryOp::Or, left, right)
}

fn both(left: Expr, right: Expr) -> Expr {
    Expr::binary(BinaryOp::And, left, right)
}
