//! A program while it is being read, with the names of its variables and registers.

use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assembly::aarch64::system::System;
use super::c::Kernel;
use super::dialect::Dialect;
use super::variants::Variants;
use super::{refusal, types};
use crate::program::{DefaultModel, IntType, Program, Register, Tags, Thread, Value, VariableId};
use crate::source::{Error, Result, Source, Span, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum RegisterName<'a> {
    Numbered(u8),
    /// `%name`, which stands for some register that the code does not otherwise use.
    Symbolic(&'a str),
    /// A local variable of C.
    Local(&'a str),
    /// One that the lowering needs and no test can name.
    Hidden(&'static str),
}

/// Where a cell of a processor's table stands in the text.
pub struct TableCell {
    pub thread: usize,
    /// Its first word, which may be a label, and the `|` or `;` that ends it.
    pub start: usize,
    pub end: usize,
    /// With its directives.
    pub instructions: Vec<Span>,
}

/// `None` unless they were asked for.
pub type Rows = Option<Vec<Vec<TableCell>>>;

pub struct Draft<'a> {
    pub dialect: &'static Dialect,
    pub program: Program,
    pub kernel: Kernel<'a>,
    /// How many threads have code.
    pub threads: usize,
    variables: FxHashMap<&'a str, Variable>,
    registers: FxHashMap<(usize, RegisterName<'a>), (Register, IntType)>,
    /// The initial values of symbolic registers that are given without a thread.
    pub symbolic_values: FxHashMap<&'a str, Value>,
    /// The thread, name and address of each label whose address is taken.
    pub code_addresses: Vec<(usize, &'a str, Value)>,
    /// Where the initial state names its last thread.
    last_initialised: Option<(usize, Span)>,
    /// The text of the initial state.
    pub initial_state: Span,
    pub variants: Variants,
    /// Present if it is read as a system-level test.
    pub system: Option<Box<System<'a>>>,
    /// Set where reading has failed for want of that.
    pub needs_system_level: Cell<bool>,
    pub rows: Rows,
    operations: usize,
}

struct Variable {
    id: VariableId,
    shape: Shape,
    /// False while nothing has given it a type.
    is_typed: bool,
    /// The tag of the accesses through this name, if it is another address of the variable.
    alias: Tags,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub integer: IntType,
    /// The length, for an array.
    pub cells: Option<usize>,
}

impl<'a> Draft<'a> {
    pub fn new(dialect: &'static Dialect, source: Arc<Source>) -> Self {
        let default_model = DefaultModel::Bundled(dialect.default_model);
        Draft {
            dialect,
            program: Program { dialect: dialect.name, default_model, source, ..Program::default() },
            kernel: Kernel::default(),
            threads: 0,
            variables: FxHashMap::with_capacity_and_hasher(7, Default::default()),
            registers: FxHashMap::with_capacity_and_hasher(28, Default::default()),
            symbolic_values: FxHashMap::default(),
            code_addresses: Vec::new(),
            last_initialised: None,
            initial_state: Span::default(),
            variants: Variants::default(),
            system: None,
            needs_system_level: Cell::new(false),
            rows: None,
            operations: 0,
        }
    }

    /// Counts what an instruction or a macro has been lowered to.
    pub fn count_operations(&mut self, more: usize) -> Result<()> {
        self.operations += more;
        limits::OPERATIONS.check(self.operations)
    }

    pub fn warn_once(&mut self, warning: Error) {
        if self.program.warnings.iter().all(|known| known.message() != warning.message()) {
            self.program.warnings.push(warning);
        }
    }

    /// The variable of this name, which is an `int` if nothing has declared it.
    pub fn variable(&mut self, name: &'a str) -> Result<(VariableId, Shape)> {
        match self.variables.get(name) {
            Some(known) => Ok((known.id, known.shape)),
            None => self.add_variable(name, Shape { integer: types::DEFAULT, cells: None }, false),
        }
    }

    /// The same, which takes the type `integer` unless it has been given one.
    pub fn typed_variable(
        &mut self,
        name: &'a str,
        integer: IntType,
    ) -> Result<(VariableId, Shape)> {
        let Some(known) = self.variables.get_mut(name) else {
            return self.declare(name, Shape { integer, cells: None });
        };
        if !std::mem::replace(&mut known.is_typed, true) {
            known.shape.integer = integer;
            self.program.memory.set_cell_bytes(known.id, integer.bits / 8);
        }
        Ok((known.id, known.shape))
    }

    pub fn variable_type(&self, name: &str) -> Option<IntType> {
        self.variables.get(name).map(|known| known.shape.integer)
    }

    pub fn variable_types(&self) -> Vec<(VariableId, IntType)> {
        self.variables.values().map(|known| (known.id, known.shape.integer)).collect()
    }

    pub fn has_variable(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    pub fn declare(&mut self, name: &'a str, shape: Shape) -> Result<(VariableId, Shape)> {
        self.add_variable(name, shape, true)
    }

    fn add_variable(
        &mut self,
        name: &'a str,
        shape: Shape,
        is_typed: bool,
    ) -> Result<(VariableId, Shape)> {
        let id =
            self.program.memory.declare(name, shape.integer.bits / 8, shape.cells.unwrap_or(1))?;
        self.variables.insert(name, Variable { id, shape, is_typed, alias: Tags::NONE });
        Ok((id, shape))
    }

    /// Makes `name` another name of the variable `target`.
    pub fn add_alias(&mut self, name: &'a str, target: &str, is_new_address: bool) -> Result<()> {
        if self.has_variable(name) {
            return Err(Error::input(format!("`{name}` is declared twice")));
        }
        let Some(&Variable { id, shape, mut alias, .. }) = self.variables.get(target) else {
            return Err(Error::input(format!("`{target}` has to be declared before its alias")));
        };
        if is_new_address {
            alias = self.program.tags.intern(format!("via_{name}"))?;
            self.program.aliases |= alias;
        }
        self.variables.insert(name, Variable { id, shape, is_typed: true, alias });
        Ok(())
    }

    pub fn alias_tag(&self, name: &str) -> Tags {
        self.variables.get(name).map_or(Tags::NONE, |known| known.alias)
    }

    pub fn address(&mut self, name: &'a str) -> Result<Value> {
        Ok(Value::Address(self.variable(name)?.0, 0))
    }

    pub fn code_address(&mut self, thread: usize, label: &'a str) -> Result<Value> {
        let mut known = self.code_addresses.iter();
        if let Some(&(.., address)) = known.find(|known| (known.0, known.1) == (thread, label)) {
            return Ok(address);
        }
        limits::LOCATIONS.check(self.code_addresses.len() + 1)?;
        let (memory, name) = (&mut self.program.memory, format!("label:\"P{thread}:{label}\""));
        let address = match self.variants.ifetch {
            true => Value::Address(memory.declare(&name, 4, 1)?, 0),
            false => memory.declare_label(name),
        };
        self.code_addresses.push((thread, label, address));
        Ok(address)
    }

    /// Makes sure that threads up to this one exist.
    pub fn reach_thread(&mut self, thread: usize) -> Result<()> {
        limits::THREADS.check(thread.saturating_add(1))?;
        if self.program.threads.len() <= thread {
            self.program.threads.resize_with(thread + 1, || Thread {
                hidden: Vec::new(),
                registers: Vec::with_capacity(8),
                code: Vec::with_capacity(12),
            });
        }
        Ok(())
    }

    /// The same for a thread that the initial state names at `span`, before any has code.
    pub fn initialise_thread(&mut self, thread: usize, span: Span) -> Result<()> {
        self.last_initialised = self.last_initialised.max(Some((thread, span)));
        self.reach_thread(thread)
    }

    pub fn check_initialised_threads(&self) -> Result<()> {
        match self.last_initialised {
            Some((thread, span)) => {
                self.check_thread(thread).map_err(|error| error.at(&self.program.source, span))
            }
            None => Ok(()),
        }
    }

    pub fn check_thread(&self, thread: usize) -> Result<()> {
        match thread < self.threads {
            true => Ok(()),
            false => Err(Error::input(format!("the test has no thread {thread}"))),
        }
    }

    pub fn register_name(&self, text: &'a str) -> Result<RegisterName<'a>> {
        let Some(names) = &self.dialect.registers else { return Ok(RegisterName::Local(text)) };
        (names.number)(text).map(RegisterName::Numbered).ok_or_else(|| {
            let dialect = self.dialect.name;
            Error::unsupported(format!("`{text}` is not a general-purpose register of {dialect}"))
        })
    }

    /// Whether the initial state names `%name` as a symbolic register that this thread has.
    pub fn is_symbolic(&self, thread: usize, name: &'a str) -> bool {
        self.symbolic_values.contains_key(name)
            || self.registers.contains_key(&(thread, RegisterName::Symbolic(name)))
    }

    pub fn register(&mut self, thread: usize, name: RegisterName<'a>) -> Register {
        self.typed_register(thread, name).0
    }

    /// A register of a thread that exists, and the type it is shown as.
    pub fn typed_register(
        &mut self,
        thread: usize,
        name: RegisterName<'a>,
    ) -> &mut (Register, IntType) {
        self.registers.entry((thread, name)).or_insert_with(|| {
            let mut initial = None;
            let text = match name {
                RegisterName::Numbered(number) => {
                    let names = self.dialect.registers.as_ref();
                    (names.expect("a dialect that numbers its registers names them").name)(number)
                }
                RegisterName::Symbolic(text) => {
                    initial = self.symbolic_values.get(text).copied();
                    format!("%{text}").into()
                }
                RegisterName::Local(text) => text.to_owned().into(),
                RegisterName::Hidden(text) => text.into(),
            };
            let thread = &mut self.program.threads[thread];
            let register = Register(thread.registers.len() as u32);
            thread.registers.push((text, initial.unwrap_or_default()));
            thread.hidden.extend(matches!(name, RegisterName::Hidden(_)).then_some(register));
            (register, types::DEFAULT)
        })
    }

    /// The type of a register that the initial state or the code has named.
    pub fn register_type(&self, thread: usize, name: RegisterName<'a>) -> Option<IntType> {
        self.registers.get(&(thread, name)).map(|&(_, integer)| integer)
    }

    pub fn register_types(&self) -> Vec<(usize, Register, IntType)> {
        let each = self.registers.iter();
        each.map(|(&(thread, _), &(register, integer))| (thread, register, integer)).collect()
    }

    /// The local variables of a C thread that have been named so far.
    pub fn locals(&self, thread: usize) -> impl Iterator<Item = &'a str> {
        self.registers.keys().filter_map(move |key| match *key {
            (own, RegisterName::Local(name)) if own == thread => Some(name),
            _ => None,
        })
    }

    pub fn is_c(&self) -> bool {
        self.dialect.registers.is_none()
    }

    /// Whether its accesses have sizes, which may differ on one variable.
    pub fn has_widths(&self) -> bool {
        !self.is_c() && !self.is_gpu() && self.dialect.name != "lisa"
    }

    /// Whether the test is in Dartagnan's syntax for GPUs.
    pub fn is_gpu(&self) -> bool {
        matches!(self.dialect.name, "ptx" | "vulkan")
    }

    /// Refuses a number that the machine's registers cannot hold, signed or not.
    pub fn checked_word(&self, bits: i64) -> Result<Value> {
        let word = self.dialect.word;
        match word == 64 || (-1 << (word - 1)..1 << word).contains(&bits) {
            true => Ok(self.word(bits)),
            false => Err(refusal(&format!("{bits}, since integers have {word} bits here"))),
        }
    }

    /// An integer as the machine's registers hold it.
    pub fn word(&self, bits: i64) -> Value {
        IntType::signed(self.dialect.word).cast(Value::Int(bits))
    }
}
