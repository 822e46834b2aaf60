//! Works out while a test is read what its constants settle.
//!
//! Most accesses go through a register that never changes. Their page, their entry and their tag are
//! then known, and need no code. That makes a thread several times shorter.

use super::equals;
use crate::program::{Expr, Value};
use crate::read::litmus::assembly::aarch64::operands::{LINK, number_and_bits};
use crate::read::litmus::assembly::assembler::Assembler;
use crate::source::Result;

impl Assembler<'_, '_> {
    /// Notes the registers that these instructions, each given as its tokens, plainly never write.
    pub(super) fn find_fixed_registers<'t>(&mut self, code: impl Iterator<Item = &'t [&'t str]>) {
        let (mut read, mut others) = (0u64, 0u64);
        for tokens in code {
            for (at, token) in tokens.iter().enumerate() {
                if let Some((number, _)) = number_and_bits(token) {
                    *if only_reads(tokens, at) { &mut read } else { &mut others } |= 1 << number;
                }
            }
        }
        let mut fixed = Vec::new();
        // The others are the zero register, and those that are written without being named.
        for number in (1..LINK).filter(|number| (read & !others) >> number & 1 == 1) {
            let index = self.numbered(number).index();
            fixed.resize(fixed.len().max(index + 1), None);
            fixed[index] = Some(self.draft.program.threads[self.thread].registers[index].1);
        }
        self.draft.system().fixed_registers = fixed;
    }

    /// Its value, if that is the same whenever it is computed, and depends on no event.
    pub(super) fn known(&mut self, expr: &Expr) -> Option<Value> {
        let (fixed, mut is_fixed) = (&self.draft.system().fixed_registers, true);
        expr.for_each_register(&mut |it| {
            is_fixed &= matches!(fixed.get(it.index()), Some(Some(_)))
        });
        is_fixed.then(|| expr.evaluate(fixed)).flatten()
    }

    pub(super) fn may_hold(&mut self, condition: &Expr) -> bool {
        self.known(condition).is_none_or(Value::is_true)
    }

    /// Evaluates `value` now, into a hidden register unless it is known.
    pub(super) fn settle(&mut self, name: &'static str, value: Expr) -> Expr {
        match self.known(&value) {
            Some(known) => Expr::Constant(known),
            None => self.keep(name, value),
        }
    }

    /// The value that `table` pairs with `key`, or 0. It depends on what `key` does.
    pub(super) fn look_up(
        &mut self,
        name: &'static str,
        key: &Expr,
        table: &[(Value, Value)],
    ) -> Expr {
        if let Some(key) = self.known(key) {
            return Expr::Constant(
                table.iter().find(|it| it.0 == key).map_or(Value::ZERO, |it| it.1),
            );
        }
        let found = self.keep(name, key.clone().zeroed());
        for &(known, value) in table {
            self.keep(name, Expr::select(equals(key, known), Expr::Constant(value), found.clone()));
        }
        found
    }

    /// Lowers `body` so that it runs only if `condition` is not 0.
    pub(super) fn when(
        &mut self,
        condition: Expr,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if let Some(known) = self.known(&condition) {
            return if known.is_true() { body(self) } else { Ok(()) };
        }
        let skip = self.skip_if(condition.equals_zero());
        body(self)?;
        self.land(skip);
        Ok(())
    }
}

/// Whether the token at `at` is a base that is not written back, what a store stores, or what is
/// shifted to a page number.
fn only_reads(tokens: &[&str], at: usize) -> bool {
    let is_among = |names: &[&str]| names.iter().any(|it| it.eq_ignore_ascii_case(tokens[0]));
    let is_base = at > 0 && tokens[at - 1] == "[" && tokens.last() == Some(&"]");
    is_base || at == 1 && is_among(&["str", "stlr", "stg"]) || at == 3 && is_among(&["lsr"])
}
