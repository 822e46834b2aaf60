//! What each name in a program stands for: a register of one thread, or a shared variable.

use std::borrow::Cow;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::program::{Program, Register, VariableId};
use crate::source::{Result, Source, Span};

/// The names that the user wrote. Lowering adds registers and variables that are not here.
pub struct Names {
    pub registers: Vec<IndexMap<String, (Register, Span), FxBuildHasher>>,
    pub variables: IndexMap<String, VariableId, FxBuildHasher>,
}

/// `R1` and `r1` are one register. Other names keep their letter case.
fn spelling(name: &str) -> Cow<'_, str> {
    match name.strip_prefix('R') {
        Some(number) if number.parse::<u32>().is_ok() => format!("r{number}").into(),
        _ => name.into(),
    }
}

impl Names {
    pub fn new(threads: usize) -> Names {
        Names { registers: vec![IndexMap::default(); threads], variables: IndexMap::default() }
    }

    pub fn register(&self, thread: usize, name: &str) -> Option<Register> {
        self.registers[thread].get(&*spelling(name)).map(|&(register, _)| register)
    }

    pub fn add_register(
        &mut self,
        program: &mut Program,
        thread: usize,
        name: &str,
        span: Span,
    ) -> Register {
        self.register(thread, name).unwrap_or_else(|| {
            let name = spelling(name).into_owned();
            let register = program.threads[thread].add_register(name.clone());
            self.registers[thread].insert(name, (register, span));
            register
        })
    }

    /// The variable of this name, which gets `cells` cells if it is new.
    pub fn add_variable(
        &mut self,
        program: &mut Program,
        name: &str,
        cells: usize,
        span: Span,
    ) -> Result<VariableId> {
        if let Some(&variable) = self.variables.get(name) {
            return Ok(variable);
        }
        let declared = program.memory.declare(name, 0, cells);
        let variable = declared.map_err(|error| error.at(&program.source, span))?;
        self.variables.insert(name.to_owned(), variable);
        Ok(variable)
    }

    /// Catches `x := 1` written for `[x] := 1`.
    pub fn check_distinct(&self, source: &Source) -> Result<()> {
        let mut registers = self.registers.iter().flatten();
        let Some((name, &(_, span))) =
            registers.find(|(name, _)| self.variables.contains_key(*name))
        else {
            return Ok(());
        };
        let error =
            source.error(span, format!("`{name}` is a register here and a location elsewhere"));
        Err(error.with_help(format!("a store is written `[{name}] := ...`")))
    }
}
